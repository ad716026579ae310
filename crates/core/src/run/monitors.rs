//! The user's other invariants.

use serde::{Deserialize, Serialize};

use crate::Error;

type Invariant<'a> = Box<dyn Fn(&[f64]) -> f64 + Send + Sync + 'a>;

pub(super) struct Monitor<'a> {
    pub(super) name: String,
    pub(super) invariant: Invariant<'a>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub(super) name: String,
    pub(super) initial: f64,
    pub(super) error_max: f64,
    /// When it first was NaN or infinite.
    pub(super) not_finite_at: Option<f64>,
}

pub(super) struct Monitors<'a> {
    invariants: Vec<Invariant<'a>>,
    pub(super) readings: Vec<Reading>,
}

impl<'a> Monitors<'a> {
    pub(super) fn new(monitors: Vec<Monitor<'a>>, y: &[f64]) -> Result<Self, Error> {
        let (mut invariants, mut readings) = (Vec::new(), Vec::new());
        for Monitor { name, invariant } in monitors {
            let initial = invariant(y);
            if !initial.is_finite() {
                return Err(Error::InvalidStart {
                    quantity: format!("the monitor `{name}`"),
                    value: initial,
                });
            }
            invariants.push(invariant);
            readings.push(Reading {
                name,
                initial,
                error_max: 0.0,
                not_finite_at: None,
            });
        }
        Ok(Self {
            invariants,
            readings,
        })
    }

    #[inline]
    pub(super) fn read(&mut self, t: f64, y: &[f64]) {
        for (invariant, reading) in self.invariants.iter().zip(&mut self.readings) {
            let error = (invariant(y) - reading.initial).abs();
            if error.is_finite() {
                reading.error_max = reading.error_max.max(error);
            } else {
                reading.not_finite_at.get_or_insert(t);
            }
        }
    }
}
