//! The one loop that drives a run.
//!
//! The steps form a *trunk* that depends on no end time. A time between two of them is reached by
//! a *branch*: one shorter step from the trunk, which nothing later builds on.

use std::mem::swap;
use std::ops::ControlFlow;

use super::{Integrator, Step, Stop};
use crate::control::{self, Stepping};
use crate::error::{Error, require, require_finite};
use crate::step::{Clock, Cursor};

type Observer<'o> = &'o mut dyn FnMut(&Step<'_>) -> ControlFlow<()>;

/// Adaptive runs check this often that their end can be reached.
const STEPS_PER_CHECK: u64 = 1 << 14;

/// Where a run is.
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
            super::require_movement(self.control.stepping, end)?;
        }
        self.face((end - self.time()).signum())?;
        let (snap, mut taken) = (self.snap(end), 0_u64);
        if self.place.trunk.clock.until(end).abs() <= snap {
            (self.place.trunk.time, self.place.is_on_branch) = (end, false);
        }
        while self.time() != end {
            let growth = self.grow(end, snap)?;
            let Some(stop) = self.accept(growth)? else {
                continue;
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
            if taken.is_multiple_of(STEPS_PER_CHECK) && must_reach {
                let mean = (self.time() - self.place.origin).abs() / taken as f64;
                let expected = "near enough for this system's steps to reach";
                require(end.abs() + mean > end.abs(), "the end time", end, expected)?;
            }
        }
        Ok(Stop::End)
    }

    pub(super) fn single_step(&mut self, size: f64) -> Result<Stop, Error> {
        self.face(size.signum())?;
        self.place.graft();
        control::force(&mut self.stepper, &self.place.trunk, size, &mut self.spare)?;
        Ok(self.accept(Growth::Trunk)?.unwrap_or(Stop::End))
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
            if left >= -snap || spare.time == end {
                return Ok(Growth::Trunk);
            }
            // The longer step passed, so the shorter one is accurate whatever its estimate said.
            control::force(stepper, trunk, remaining, spare)?;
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
