//! The one loop that drives a run.
//!
//! The steps form a *trunk* that depends on no end time. A time between two of them is reached by
//! a *branch*: one shorter step from the trunk, which nothing later builds on.

use std::mem::swap;
use std::ops::ControlFlow;

use super::{Integrator, Step, Stop};
use crate::control::{self, Control, Stepping};
use crate::error::{Error, require, require_finite};
use crate::step::{Clock, Cursor, Stepper};
use crate::verify;

type Observer<'o> = &'o mut dyn FnMut(&Step<'_>) -> ControlFlow<()>;

/// Runs check this often that they are getting somewhere.
const STEPS_PER_CHECK: u64 = 1 << 12;

/// A step that fails is halved this often in search of a stop before the trouble.
const HALVINGS: u32 = 32;

/// Where a run is.
#[derive(Clone)]
pub(super) struct Place {
    pub(super) trunk: Box<Cursor>,
    pub(super) branch: Box<Cursor>,
    pub(super) is_on_branch: bool,
    /// 1 or −1; zero before the first step.
    pub(super) direction: f64,
    /// The time from which the steps have been alike.
    pub(super) origin: f64,
}

impl Place {
    #[inline]
    pub(super) fn here(&self) -> &Cursor {
        if self.is_on_branch {
            &self.branch
        } else {
            &self.trunk
        }
    }

    /// Lets the trunk grow from the present state.
    pub(super) fn graft(&mut self) {
        if std::mem::take(&mut self.is_on_branch) {
            swap(&mut self.trunk, &mut self.branch);
        }
        self.origin = self.trunk.time;
        // The new steps count from the time that the user saw, not from a clock that nearly met it.
        if self.trunk.clock.high != self.origin {
            self.trunk.clock = Clock::at(self.origin);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Growth {
    Trunk,
    Branch,
}

impl Integrator<'_> {
    pub(super) fn drive(
        &mut self,
        end: f64,
        mut observer: Option<Observer<'_>>,
    ) -> Result<Stop, Error> {
        require_finite("the end time", end)?;
        if end == self.time() {
            return Ok(Stop::End);
        }
        // With a stopping event, a vast end time is a way to say "never".
        let must_reach = !self.events.can_stop();
        if must_reach {
            self.settings.require_movement(self.control.stepping, end)?;
        }
        self.face((end - self.time()).signum())?;
        let (snap, mut taken) = (self.snap(end), 0_u64);
        if self.place.trunk.clock.until(end).abs() <= snap {
            (self.place.trunk.time, self.place.is_on_branch) = (end, false);
        }
        while self.time() != end {
            let stop = match self.grow(end, snap).and_then(|growth| self.accept(growth)) {
                Ok(Some(stop)) => stop,
                Ok(None) => continue,
                Err(error) => self.stop_short(end, error)?,
            };
            let flow = observer
                .as_mut()
                .map(|observer| observer(&self.last_step()));
            if stop == Stop::Event {
                return Ok(stop);
            } else if flow == Some(ControlFlow::Break(())) {
                return Ok(Stop::Observer);
            }
            taken += 1;
            if self.place.trunk.tally.steps % STEPS_PER_CHECK == STEPS_PER_CHECK - 1 {
                self.check_progress(must_reach.then_some(end), taken)?;
            }
        }
        Ok(Stop::End)
    }

    /// Ends a run that would crawl on for ever, after `taken` steps toward `end`.
    #[cold]
    fn check_progress(&self, end: Option<f64>, taken: u64) -> Result<(), Error> {
        // Under a wrong gradient, adaptive steps shrink until each defect passes for round-off.
        if self.has_lost_energy() {
            verify::gradient_at_time(&self.stepper.model, &self.place.here().y, self.time())?;
        }
        end.map_or(Ok(()), |end| {
            let mean = (self.time() - self.place.origin).abs() / taken as f64;
            let can_reach = taken < 3 * STEPS_PER_CHECK || end.abs() + mean > end.abs();
            require(
                can_reach,
                "the end time",
                end,
                "near enough for this system's steps to reach",
            )
        })
    }

    /// Looks for a stopping event before the trouble in a step, such as a planet's surface before
    /// its centre. Without one, the run stays as it was and `error` stands.
    #[cold]
    fn stop_short(&mut self, end: f64, error: Error) -> Result<Stop, Error> {
        let (trunk, direction) = (&self.place.trunk, self.place.direction);
        let mut bad = match (&error, self.control.stepping) {
            _ if !self.events.can_stop() => return Err(error),
            (Error::Event { .. }, _) => self.spare.last.size,
            (_, Stepping::Step(size)) => direction * size.min(trunk.clock.until(end).abs()),
            (_, Stepping::Tolerance(_)) => return Err(error),
        };
        let mut good = trunk.clock.until(self.time());
        let before = (
            self.place.clone(),
            self.events.memory.clone(),
            self.monitors.readings.clone(),
        );
        for _ in 0..HALVINGS {
            let step = good.midpoint(bad);
            if (self.place.trunk.clock.plus(step).high - self.time()) * direction <= 0.0 {
                break;
            }
            let stepped =
                control::force(&mut self.stepper, &self.place.trunk, step, &mut self.spare);
            match stepped.and_then(|()| self.accept(Growth::Branch)) {
                Ok(Some(Stop::Event)) => return Ok(Stop::Event),
                Ok(_) => good = step,
                Err(_) => bad = step,
            }
        }
        (self.place, self.events.memory, self.monitors.readings) = before;
        Err(error)
    }

    pub(super) fn single_step(&mut self, size: f64) -> Result<Stop, Error> {
        self.face(size.signum())?;
        self.place.graft();
        control::force(&mut self.stepper, &self.place.trunk, size, &mut self.spare)?;
        let stop = self.accept(Growth::Trunk)?;
        // No sequence of steps leads past a stop within this one.
        self.place.graft();
        Ok(stop.unwrap_or(Stop::End))
    }

    fn face(&mut self, direction: f64) -> Result<(), Error> {
        if direction == -self.place.direction {
            let here = self.place.here();
            self.events
                .turn(here.time, &here.y[..self.stepper.model.dimension])?;
            self.place.graft();
        }
        self.place.direction = direction;
        Ok(())
    }

    /// How far fixed steps may miss `end` by the rounding of the step and of the times alone.
    /// Ten steps of 0.1 end on 1, with no sliver of an eleventh.
    fn snap(&self, end: f64) -> f64 {
        let Stepping::Step(size) = self.control.stepping else {
            return 0.0;
        };
        let origin = self.place.origin;
        (f64::EPSILON * ((end - origin).abs() + end.abs() / 2.0 + origin.abs() / 2.0))
            .min(size / 8.0)
    }

    /// Writes the next step toward `end` into the spare cursor.
    #[inline]
    fn grow(&mut self, end: f64, snap: f64) -> Result<Growth, Error> {
        let Self {
            stepper,
            control,
            place,
            spare,
            ..
        } = self;
        let (trunk, direction) = (&*place.trunk, place.direction);
        let remaining = trunk.clock.until(end);
        let is_near = control.size(trunk) > remaining.abs() + snap;
        if !(is_near && control.land(stepper, trunk, remaining, spare)?) {
            control.advance(stepper, trunk, direction, spare)?;
            let left = direction * spare.clock.until(end);
            if left.abs() <= snap {
                spare.time = end;
            }
            let is_fixed = matches!(control.stepping, Stepping::Step(_));
            let is_settled = if spare.time == end {
                is_fixed || left == 0.0
            } else {
                left > 0.0
            };
            if is_settled || !cut_to(stepper, control, trunk, remaining, spare)? {
                return Ok(Growth::Trunk);
            }
        }
        (spare.clock, spare.time) = (Clock::at(end), end);
        Ok(Growth::Branch)
    }

    /// Makes the spare cursor count, or the event that stops the run within its step. Returns
    /// `None` if the step ends behind the present, where a branch has already been.
    #[inline]
    fn accept(&mut self, mut growth: Growth) -> Result<Option<Stop>, Error> {
        let Self {
            stepper,
            place,
            spare,
            events,
            ..
        } = self;
        let now = place.here().time;
        if (spare.time - now) * place.direction <= 0.0 {
            swap(&mut place.trunk, spare);
            return Ok(None);
        }
        let mut stop = Stop::End;
        if !events.is_empty() && events.scan(stepper, &place.trunk, now, spare)? {
            (growth, stop) = (Growth::Branch, Stop::Event);
        }
        place.is_on_branch = growth == Growth::Branch;
        swap(
            if place.is_on_branch {
                &mut place.branch
            } else {
                &mut place.trunk
            },
            spare,
        );
        let here = place.here();
        self.monitors
            .read(here.time, &here.y[..stepper.model.dimension]);
        Ok(Some(stop))
    }
}

/// Replaces a step that has passed its tests with one of exactly `size`. If that shows that the
/// longer one leapt over a feature of H, it takes a step toward the feature and returns `false`.
#[cold]
fn cut_to(
    stepper: &mut Stepper<'_>,
    control: &Control,
    from: &Cursor,
    size: f64,
    to: &mut Cursor,
) -> Result<bool, Error> {
    let forced = control::force(stepper, from, size, to);
    let Stepping::Tolerance(tolerance) = control.stepping else {
        return forced.map(|()| true);
    };
    // A somewhat worse estimate is only the estimate's own scatter.
    if forced.is_ok()
        && (Step { stepper, end: to }).error_estimate() <= (1e4 * tolerance).max(1e-12)
    {
        return Ok(true);
    }
    let careful = Control::new(stepper, control.stepping, Some(size.abs() / 2.0));
    careful
        .advance(stepper, from, size.signum(), to)
        .map(|()| false)
}
