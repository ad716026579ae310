//! A run as a checkpoint holds it, and the way back.

use serde::{Deserialize, Serialize};

use super::monitors::Reading;
use super::settings::Settings;
use super::{Integrator, Work};
use crate::control::Control;
use crate::events::Memory;
use crate::model::Model;
use crate::step::Cursor;
use crate::{Checkpoint, Error, verify};

/// No run lives to count this far.
const MOST_COUNT: u64 = 1 << 62;

/// Format version 1. The names of these fields, and of all within them, are that format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Contents {
    pub(crate) settings: Settings,
    system: Fingerprint,
    trunk: Cursor,
    branch: Option<Cursor>,
    direction: f64,
    origin: f64,

    events: Memory,
    monitors: Vec<Reading>,
    work: Work,
    pub(crate) attachment: String,
}

impl Contents {
    pub(crate) fn here(&self) -> &Cursor {
        self.branch.as_ref().unwrap_or(&self.trunk)
    }

    /// `None` if it is shorter than the system.
    pub(crate) fn state(&self) -> Option<&[f64]> {
        self.here().y.get(..self.system.dimension)
    }

    /// Whether a run could have left this. The checksum does not stop an edit, and one that makes
    /// no sense must not overflow a count or send the steps on an endless way.
    fn is_coherent(&self, model: &Model<'_>, control: &Control) -> bool {
        let rounding = |t: f64| 8.0 * f64::EPSILON * (t.abs() + self.origin.abs());
        let is_sound = |cursor: &Cursor| {
            let Cursor {
                time,
                clock,
                tally,
                energy,
                ..
            } = *cursor;
            let mut parts = cursor.y.iter().zip(&cursor.carry);
            (time - clock.high).abs() + clock.low.abs() <= rounding(time)
                && parts.all(|(y, carry)| carry.abs() <= 1e-9 * y.abs())
                && (model.energy(&cursor.y) - energy).abs()
                    <= 1e-6 * (energy.abs() + cursor.energy_scale)
                && control.size(cursor) > 0.0
                && cursor.last.nodes <= cursor.spectrum.len()
                && tally.steps.max(tally.unresolved) < MOST_COUNT
        };
        let (trunk, here, work) = (&self.trunk, self.here(), self.work);
        let counts = [
            work.rejected_steps,
            work.iterations,
            work.newton_iterations,
            work.gradient_evaluations,
            work.factorisations,
        ];
        [-1.0, 0.0, 1.0].contains(&self.direction)
            && is_sound(trunk)
            && is_sound(here)
            && (here.time - trunk.time).abs() <= 2.0 * control.size(trunk) + rounding(here.time)
            && counts.iter().all(|&count| count < MOST_COUNT)
    }
}

/// H and the field at one point in no special position, by which a system is known again.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Fingerprint {
    dimension: usize,
    point: Vec<f64>,
    energy: f64,
    field: Vec<f64>,
}

impl Fingerprint {
    /// Also returns the size of the terms in H.
    fn at(model: &Model<'_>, point: Vec<f64>) -> (Self, f64) {
        let (mut gradient, mut field) = (point.clone(), point.clone());
        model.field(&point, &mut gradient, &mut field);
        // The run may have ended on the very edge of the domain, and JSON has no infinity.
        field
            .iter_mut()
            .filter(|f| !f.is_finite())
            .for_each(|f| *f = 0.0);
        let energy = model.energy(&point);
        let scale = energy.abs()
            + point
                .iter()
                .zip(gradient)
                .map(|(y, g)| (y * g).abs())
                .sum::<f64>();
        (
            Self {
                dimension: model.dimension,
                point,
                energy,
                field,
            },
            scale,
        )
    }

    /// Another machine or release may round differently, so it need not match to the bit.
    fn matches(&self, model: &Model<'_>) -> bool {
        if [self.point.len(), self.field.len()] != [model.rows; 2] {
            return false;
        }
        let (found, scale) = Self::at(model, self.point.clone());
        let largest = self.field.iter().fold(0.0, |m: f64, f| m.max(f.abs()));
        let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * a.abs() + 1e-13 * largest;
        let rounding = 64.0 * f64::EPSILON * (model.rows as f64).sqrt() * scale;
        (found.energy - self.energy).abs() <= rounding
            && self.field.iter().zip(&found.field).all(agree)
    }
}

impl Integrator<'_> {
    /// All that is needed to go on from here later, with [`Builder::resume`](crate::Builder::resume).
    pub fn checkpoint(&self) -> Checkpoint {
        let (model, place) = (&self.stepper.model, &self.place);
        let contents = Contents {
            settings: self.settings.clone(),
            system: Fingerprint::at(model, verify::generic_point(model, &place.here().y)).0,
            trunk: (*place.trunk).clone(),
            branch: place.is_on_branch.then(|| (*place.branch).clone()),
            direction: place.direction,
            origin: place.origin,

            events: self.events.memory.clone(),
            monitors: self.monitors.readings.clone(),
            work: self.stepper.solvers.work,
            attachment: String::new(),
        };
        Checkpoint {
            contents: Box::new(contents),
        }
    }

    pub(super) fn restore(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        let (stored, model) = (&*checkpoint.contents, &self.stepper.model);
        let refuse = |reason: &str| {
            Err(Error::Checkpoint {
                reason: reason.into(),
            })
        };
        if !stored.system.matches(model) {
            return refuse("it is for another system, or other parameters");
        }
        let fits = |cursor: &Cursor| {
            cursor.has_shape(model.rows, model.mode_rows())
                && cursor.watch.fits(self.stepper.quadrature)
        };
        if !(fits(&stored.trunk) && fits(stored.here())) {
            return refuse("it is for a system with other masses or another polynomial degree");
        }
        if !stored.is_coherent(model, &self.control) {
            return refuse("it is damaged (its parts contradict each other)");
        }
        if !self.events.recognises(&stored.events, model.dimension) {
            return refuse("it was made with other events");
        }
        if !stored.monitors.iter().map(|m| &m.name).eq(self
            .monitors
            .readings
            .iter()
            .map(|m| &m.name))
        {
            return refuse("it was made with other monitors");
        }
        let place = &mut self.place;
        (*place.trunk, *place.branch) = (stored.trunk.clone(), stored.here().clone());
        (place.is_on_branch, place.direction, place.origin) =
            (stored.branch.is_some(), stored.direction, stored.origin);

        self.events.memory.clone_from(&stored.events);
        self.monitors.readings.clone_from(&stored.monitors);
        self.stepper.solvers.work = stored.work;
        Ok(())
    }
}
