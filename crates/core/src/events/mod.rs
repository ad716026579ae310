//! Events: the zeros of functions of (t, y).
//!
//! On a cheap path near the orbit, a step is cut into pieces on which the function is
//! monotone. Each change of sign is then located on true steps aside, so an event's state is as
//! accurate as any step's and keeps H.

mod chebyshev;
mod locate;
mod path;
mod pieces;

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::step::{Cursor, Stepper};
use locate::{Aside, Span};
use pieces::Curve;

type Function<'a> = Box<dyn Fn(f64, &[f64]) -> f64 + Send + Sync + 'a>;

/// A function of the time and the state whose zeros a run records, or stops at.
///
/// A zero counts where the function changes sign or is exactly zero, but not at the start.
///
/// ```
/// # use isoerg_core::{Event, Hamiltonian, Integrator, Stop};
/// # struct Fall;
/// # impl Hamiltonian for Fall {
/// #     fn dimension(&self) -> usize { 2 }
/// #     fn energy(&self, y: &[f64]) -> f64 { y[1] * y[1] / 2.0 + y[0] }
/// #     fn gradient(&self, y: &[f64], g: &mut [f64]) { g.copy_from_slice(&[1.0, y[1]]) }
/// # }
/// let ground = Event::new("ground", |_t, y| y[0]).falling().stopping();
/// let mut run = Integrator::builder(Fall).event(ground).start(0.0, [2.0, 0.0])?;
/// assert_eq!(run.advance_to(10.0)?, Stop::Event);
/// assert!((run.time() - 2.0).abs() < 1e-14);
/// # Ok::<(), isoerg_core::Error>(())
/// ```
#[must_use = "an event does nothing until it is given to a builder"]
pub struct Event<'a> {
    name: String,
    function: Function<'a>,
    /// Whether only rising zeros count, or only falling ones.
    only_rising: Option<bool>,
    stops: bool,
}

impl<'a> Event<'a> {
    /// An event that records every zero of `function`.
    pub fn new(
        name: impl Into<String>,
        function: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'a,
    ) -> Self {
        Self {
            name: name.into(),
            function: Box::new(function),
            only_rising: None,
            stops: false,
        }
    }

    /// Counts only the zeros at which the function rises with t, in a backward run too.
    pub fn rising(self) -> Self {
        Self {
            only_rising: Some(true),
            ..self
        }
    }

    /// Counts only the zeros at which the function falls with t, in a backward run too.
    pub fn falling(self) -> Self {
        Self {
            only_rising: Some(false),
            ..self
        }
    }

    /// Stops the run at each zero. Going on does not meet that zero again.
    pub fn stopping(self) -> Self {
        Self {
            stops: true,
            ..self
        }
    }

    fn value(&self, t: f64, y: &[f64]) -> Result<f64, Error> {
        let value = (self.function)(t, y);
        // An infinity keeps its sign: it may be a pole that a point happened to hit.
        if value.is_nan() {
            Err(self.error(t, "is not a number"))
        } else {
            Ok(value.clamp(-1e300, 1e300))
        }
    }

    fn error(&self, t: f64, reason: &'static str) -> Error {
        Error::Event {
            name: self.name.clone(),
            t,
            reason,
        }
    }
}

impl fmt::Debug for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("name", &self.name)
            .field("stops", &self.stops)
            .finish_non_exhaustive()
    }
}

/// A zero of an [`Event`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Crossing {
    event: usize,
    name: String,
    time: f64,
    state: Vec<f64>,
    is_rising: bool,
}

impl Crossing {
    /// Which event it belongs to, counting from 0 in the order in which they were added.
    pub fn event(&self) -> usize {
        self.event
    }

    /// That event's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The time of the zero.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The state at that time.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// Whether the function rises with t there.
    pub fn is_rising(&self) -> bool {
        self.is_rising
    }
}

/// What is known of an event at the present time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Trail {
    /// The function's value; zero if its sign is yet to be seen.
    value: f64,
    /// The time of the last zero, and the distance from it within which a sign is only round-off.
    last_zero: Option<(f64, f64)>,
}

impl Trail {
    fn is_at_zero(&self, t: f64) -> bool {
        self.last_zero
            .is_some_and(|(zero, radius)| (t - zero).abs() <= radius)
    }

    fn restart(&mut self, event: &Event<'_>, t: f64, y: &[f64]) -> Result<(), Error> {
        if self.is_at_zero(t) {
            self.value = 0.0;
        } else {
            (self.value, self.last_zero) = (event.value(t, y)?, None);
        }
        Ok(())
    }
}

/// The part of [`Events`] that a checkpoint holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Memory {
    names: Vec<String>,
    trails: Vec<Trail>,
    pub(crate) crossings: Vec<Crossing>,
}

pub(crate) struct Events<'a> {
    events: Vec<Event<'a>>,
    pub(crate) memory: Memory,
    curve: Curve,
    /// The trails while a step is scanned, which count only if all goes well.
    trails: Vec<Trail>,
    side: Option<Box<Cursor>>,
}

impl<'a> Events<'a> {
    pub(crate) fn new(events: Vec<Event<'a>>, t: f64, y: &[f64]) -> Result<Self, Error> {
        let trail = |event: &Event<'_>| match event.value(t, y) {
            Ok(value) => Ok(Trail {
                value,
                last_zero: None,
            }),
            Err(_) => Err(Error::InvalidStart {
                quantity: format!("the event `{}`", event.name),
                value: f64::NAN,
            }),
        };
        let trails = events.iter().map(trail).collect::<Result<_, _>>()?;
        let names = events.iter().map(|event| event.name.clone()).collect();
        let memory = Memory {
            names,
            trails,
            crossings: Vec::new(),
        };
        Ok(Self {
            events,
            memory,
            curve: Curve::default(),
            trails: Vec::new(),
            side: None,
        })
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    pub(crate) fn can_stop(&self) -> bool {
        self.events.iter().any(|event| event.stops)
    }

    pub(crate) fn recognises(&self, memory: &Memory, dimension: usize) -> bool {
        let count = self.events.len();
        let fits = |zero: &Crossing| zero.event < count && zero.state.len() == dimension;
        memory.names == self.memory.names
            && memory.trails.len() == count
            && memory.crossings.iter().all(fits)
    }

    /// Takes the signs afresh when the run turns round.
    pub(crate) fn turn(&mut self, t: f64, y: &[f64]) -> Result<(), Error> {
        let mut pairs = self.memory.trails.iter_mut().zip(&self.events);
        pairs.try_for_each(|(trail, event)| trail.restart(event, t, y))
    }

    /// Records the zeros in the step `from` → `to` that lie after `now`. At one that stops the run,
    /// it moves `to` there and returns `true`.
    pub(crate) fn scan(
        &mut self,
        stepper: &mut Stepper<'_>,
        from: &Cursor,
        now: f64,
        to: &mut Cursor,
    ) -> Result<bool, Error> {
        let (dimension, size) = (stepper.model.dimension, to.last.size);
        let span = Span {
            clock: from.clock,
            size,
            now,
            end: to.time,
        };
        let side = self.side.get_or_insert_with(|| Box::new(to.clone()));
        let mut aside = Aside {
            stepper,
            from,
            to,
            side,
            span,
        };
        self.curve.set(&mut aside)?;
        self.trails.clone_from(&self.memory.trails);
        let (mut zeros, radius) = (Vec::new(), radius(&span));
        for (event, trail) in self.events.iter().enumerate().zip(&mut self.trails) {
            trail.value = follow(event, *trail, &mut self.curve, &mut aside, &mut zeros)?;
        }

        zeros.sort_by(|a, b| a.0.total_cmp(&b.0));
        let stop = zeros
            .iter()
            .find(|zero| self.events[zero.1.event].stops)
            .map(|zero| zero.0);
        zeros.retain(|zero| stop.is_none_or(|stop| (zero.0 - stop) * size.abs() <= radius));
        for (_, crossing) in &zeros {
            self.trails[crossing.event].last_zero = Some((crossing.time, radius));
        }
        if let Some(tau) = stop {
            let at = aside.visit(tau)?.clone();
            for (trail, event) in self.trails.iter_mut().zip(&self.events) {
                trail.restart(event, at.time, &at.y[..dimension])?;
            }
            *to = at;
        }
        std::mem::swap(&mut self.trails, &mut self.memory.trails);
        self.memory
            .crossings
            .extend(zeros.into_iter().map(|zero| zero.1));
        Ok(stop.is_some())
    }
}

/// The distance from a zero within which a sign is only round-off.
fn radius(span: &Span) -> f64 {
    1e-13 * span.size.abs() + 2.0 * f64::EPSILON * span.end.abs()
}

/// Adds one event's zeros to `zeros`, each with its τ. Returns the function's last value.
fn follow(
    (index, event): (usize, &Event<'_>),
    mut trail: Trail,
    curve: &mut Curve,
    aside: &mut Aside<'_, '_>,
    zeros: &mut Vec<(f64, Crossing)>,
) -> Result<f64, Error> {
    let (span, dimension) = (aside.span, aside.stepper.model.dimension);
    let mut last = (curve.start(), trail.value);
    for &(tau, estimate) in curve.breakpoints(event)? {
        if trail.is_at_zero(span.time(tau)) {
            continue;
        }
        let next = (tau, estimate.map_or_else(|| aside.value(event, tau), Ok)?);
        let is_rising = (last.1 < 0.0) == (span.size > 0.0);
        if last.1 != 0.0
            && last.1.signum() * next.1 <= 0.0
            && event.only_rising.is_none_or(|only| only == is_rising)
            && let Some(root) = aside.locate(event, last, next)?
        {
            let at = aside.visit(root)?;
            let (name, time, state) = (event.name.clone(), at.time, at.y[..dimension].to_vec());
            zeros.push((
                root,
                Crossing {
                    event: index,
                    name,
                    time,
                    state,
                    is_rising,
                },
            ));
            trail.last_zero = Some((time, radius(&span)));
        }
        last = next;
    }
    Ok(last.1)
}
