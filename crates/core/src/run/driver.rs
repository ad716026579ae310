//! The way of a run to an end time, step by step.

use std::mem::swap;
use std::ops::ControlFlow;

use super::position::{Kind, Position};
use super::{Integrator, Step, Stop};
use crate::base::{Clock, Error, require, require_finite};

use crate::policy;
use crate::step::{CHATTER, Request, Stepping};
use crate::system::verify;

type Observer<'o> = &'o mut dyn FnMut(&Step<'_>) -> ControlFlow<()>;

/// Runs check this often that they are getting somewhere.
pub(crate) const STEPS_PER_CHECK: u64 = 1 << 12;

/// A step that fails is halved this often in search of a stop before the trouble.
const HALVINGS: u32 = 32;

/// An end time.
#[derive(Clone, Copy)]
struct End {
    time: f64,
    /// A main step that misses it by no more than this ends on it.
    slack: f64,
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
            self.settings.require_movement(self.pace.stepping, end)?;
        }
        self.set_direction((end - self.time()).signum());
        let end = End {
            time: end,
            slack: self.pace.slack(self.position.origin, end),
        };
        if self.position.main.state.clock.until(end.time).abs() <= end.slack {
            (self.position.main.state.time, self.position.is_on_side) = (end.time, false);
        }
        let (mut taken, mut switched) = (0_u64, (0, self.time()));
        while self.time() != end.time {
            let before = self.time();
            if self.position.pending.is_none() {
                if self.stepper.equations.piece().is_some() {
                    self.check_chatter(&mut switched, must_reach.then_some(end.time))?;
                }
                self.begin_step(end)
                    .or_else(|error| self.stop_before_trouble(end, error))?;
            }
            let stop = self.move_toward(end)?;
            if self.time() == before && stop == Stop::End {
                continue;
            }
            self.read_monitors();
            let flow = observer
                .as_mut()
                .map(|observer| observer(&self.last_step()));
            if stop == Stop::Event {
                return Ok(stop);
            } else if flow == Some(ControlFlow::Break(())) {
                return Ok(Stop::Observer);
            }
            taken += 1;
            if self.position.main.statistics.steps % STEPS_PER_CHECK == STEPS_PER_CHECK - 1 {
                let must_reach = must_reach || policy::has_outrun_steps(self.time());
                self.check_progress(must_reach.then_some(end.time), taken)?;
            }
        }
        Ok(Stop::End)
    }

    pub(super) fn single_step(&mut self, size: f64) -> Result<Stop, Error> {
        self.set_direction(size.signum());
        self.restart();
        let (mut rest, mut stop, mut switched) = (size, Stop::End, (0, self.time()));
        // Switches cut it into several.
        while rest != 0.0 && stop == Stop::End {
            self.check_chatter(&mut switched, Some(self.time() + rest))?;
            self.solve(Request::Exact(rest), None)?;
            self.dense.begin(true);
            self.scan(Kind::Main)?;
            rest = self.position.next.sides.rest;
            stop = match self.events.next_stop() {
                Some(zero) => self.stop_at(zero)?,
                None => self.finish_step(),
            };
        }
        self.read_monitors();
        // No sequence of steps leads past a stop within this one.
        self.restart();
        Ok(stop)
    }

    /// Lets the main steps begin anew from the present.
    pub(super) fn restart(&mut self) {
        if self.position.is_on_side {
            let here = self.position.here();
            let y = &here.y[..self.stepper.equations.dimension];
            self.events.restart(here.time, y);
        }
        self.position.restart();
    }

    fn set_direction(&mut self, direction: f64) {
        if direction == -self.position.direction {
            self.restart();
            let here = self.position.here();
            self.events.turn(here.time);
            let y = &here.y[..self.stepper.equations.dimension];
            self.events.restart(here.time, y);
        }
        self.position.direction = direction;
    }

    /// Takes the next main step, or if `end` lies within it, perhaps only a side step to there.
    #[inline]
    fn begin_step(&mut self, end: End) -> Result<(), Error> {
        let (main, direction) = (&self.position.main, self.position.direction);
        let remaining = main.state.clock.until(end.time);
        let passes_end = self.pace.planned(main) > remaining.abs() + end.slack;
        if passes_end && !self.looks_past_end() {
            let landing = self.step_to(end.time);
            if !matches!(landing, Ok(false)) {
                return landing.map(drop);
            }
        }
        self.solve(self.pace.request(&self.position.main, direction), Some(end))
            .and_then(|()| self.scan(Kind::Main))
            // The trouble may lie past the end.
            .or_else(|error| match passes_end && self.step_to(end.time)? {
                true => Ok(()),
                false => Err(error),
            })
    }

    /// Whether to take a main step that passes the end time. Fixed steps need it only for events,
    /// switches or dense output. A hand-written H that depends on time may not be defined there.
    fn looks_past_end(&self) -> bool {
        let equations = &self.stepper.equations;
        (!self.events.is_empty() || self.expects_dense_output() || equations.piece().is_some())
            && !equations.has_closure_of_time()
    }

    /// Whether the next main step may have dense output. For fixed steps that is told from the last.
    fn expects_dense_output(&self) -> bool {
        let (rows, last) = (self.stepper.equations.rows, &self.position.main.last);
        let is_accurate = || {
            policy::suits_dense_output(
                rows,
                last.by_newton,
                Some(self.stepper.error_estimate(last)),
            )
        };
        // Tangents have none.
        (self.pace.is_adaptive() || (last.size != 0.0 && is_accurate()))
            && self.stepper.carrier.is_none()
    }

    /// Takes a side step to the time `t`, unless adaptive steps find that too long.
    fn step_to(&mut self, t: f64) -> Result<bool, Error> {
        let size = self.position.main.state.clock.until(t);
        self.solve(self.pace.at_most(size), None)?;
        let next = &mut *self.position.next;
        if next.last.size != size {
            return Ok(false);
        }
        (next.state.clock, next.state.time) = (Clock::at(t), t);
        // The end time, not the orbit, made this step short.
        next.memory.steps = self.position.main.memory.steps;
        self.scan(Kind::Side).map(|()| true)
    }

    #[inline]
    fn solve(&mut self, request: Request, end: Option<End>) -> Result<(), Error> {
        let position = &mut self.position;
        (position.pending, position.is_interpolated) = (None, false);
        self.dense.begin(!self.pace.is_adaptive());
        self.stepper
            .main_step(&position.main, request, &mut position.next)?;
        let state = &mut position.next.state;
        if let Some(end) = end.filter(|end| state.clock.until(end.time).abs() <= end.slack) {
            state.time = end.time;
        }
        Ok(())
    }

    /// Finds the zeros within the step that was just solved, which is then pending.
    #[inline]
    fn scan(&mut self, kind: Kind) -> Result<(), Error> {
        // The state at a time must not depend on whether there are events.
        let is_main = kind == Kind::Main;
        if !(is_main && (self.events.is_empty() || self.expects_dense_output())) {
            self.dense.forgo();
        }
        if !self.events.is_empty() {
            let is_whole = is_main && self.is_scanned_whole();
            let (position, here) = (&self.position, self.position.here());
            let y = &here.y[..self.stepper.equations.dimension];
            let pause = (position.is_on_side && !is_whole).then_some(y);
            let ends = (&*position.main, &*position.next);
            self.events
                .scan((&mut self.stepper, &mut self.dense), ends, here.time, pause)?;
        }
        self.position.pending = Some(kind);
        Ok(())
    }

    /// Whether the main step that was just solved tells the zeros between any two pauses within
    /// it. If it does not resolve the orbit, side steps may be far from it.
    fn is_scanned_whole(&self) -> bool {
        let Position { main, next, .. } = &self.position;
        self.looks_past_end() && next.statistics.unresolved == main.statistics.unresolved
    }

    /// Moves through the pending step to a stopping event, to `end`, or to the step's own end.
    #[inline]
    fn move_toward(&mut self, end: End) -> Result<Stop, Error> {
        let position = &mut self.position;
        let left = position.direction * position.next.state.clock.until(end.time);
        if left.abs() <= end.slack {
            position.next.state.time = end.time;
        }
        let stop = self.events.next_stop();
        if let Some(zero) = stop.filter(|&(_, t)| position.lead(t, end.time) <= 0.0) {
            return self.stop_at(zero);
        }
        // An adaptive step whose time only rounds to the end has not reached it.
        let is_short = left > 0.0 && position.next.state.time != end.time;
        if is_short || left.abs() <= end.slack {
            return Ok(self.finish_step());
        }
        let size = position.main.state.clock.until(end.time);
        let tau = size / position.next.last.size;
        if !(self.events.is_empty() || self.is_scanned_whole() || self.pace.is_adaptive()) {
            return self.step_to(end.time).map(|_| Stop::End);
        }
        if self.interpolate(tau, Clock::at(end.time), end.time) {
            return Ok(self.reach_zeros(false));
        }
        match self.side_step(Request::Exact(size)) {
            Ok(()) => Ok(self.move_aside(Clock::at(end.time), end.time, false)),
            Err(error) if !self.pace.is_adaptive() => Err(error),
            Err(_) if left > 0.0 => Ok(self.finish_step()),
            // It has met trouble that the main step leapt over, and shorter steps will too.
            Err(_) => {
                self.solve(self.pace.at_most(size / 2.0), None)?;
                self.scan(Kind::Main).map(|()| Stop::End)
            }
        }
    }

    #[inline]
    fn finish_step(&mut self) -> Stop {
        let is_main = self.position.pending == Some(Kind::Main);
        self.position.finish_step();
        let stop = self.reach_zeros(true);
        if is_main {
            self.events.finish_step();
        }
        stop
    }

    /// Moves to the zero at this τ of the pending step.
    fn stop_at(&mut self, (tau, time): (f64, f64)) -> Result<Stop, Error> {
        if tau == 1.0 {
            return Ok(self.finish_step());
        }

        let time = match self.position.lead(time, self.time()) > 0.0 {
            true => time,
            false => self.time(),
        };
        let clock = (self.position.main.state.clock).plus(tau * self.position.next.last.size);
        if self.interpolate(tau, clock, time) {
            return Ok(self.reach_zeros(true));
        }
        self.side_step(Request::part_of(&self.position.next, tau))?;
        Ok(self.move_aside(self.spare.state.clock, time, true))
    }

    /// Moves to this τ of the pending main step by its dense output, if that keeps the energy.
    #[inline]
    fn interpolate(&mut self, tau: f64, clock: Clock, time: f64) -> bool {
        if !self.expects_dense_output() {
            return false;
        }
        let (position, state) = (&mut self.position, &mut self.spare.state);
        let ends = (&*position.main, &*position.next);
        let is_dense = self
            .dense
            .visit(&mut self.stepper, ends, (tau, clock), state);
        if is_dense {
            state.time = time;
            position.interpolate(state);
        }
        is_dense
    }

    fn side_step(&mut self, request: Request) -> Result<(), Error> {
        self.stepper
            .step(&self.position.main, request, &mut self.spare)
    }

    /// Makes the side step that was just solved the present.
    fn move_aside(&mut self, clock: Clock, time: f64, is_stop: bool) -> Stop {
        let position = &mut self.position;
        (self.spare.state.clock, self.spare.state.time) = (clock, time);
        swap(&mut position.side, &mut self.spare);
        (position.is_on_side, position.is_interpolated) = (true, false);
        position.pending = position.pending.filter(|&kind| kind == Kind::Main);
        self.reach_zeros(is_stop)
    }

    #[inline]
    fn reach_zeros(&mut self, takes_nearby: bool) -> Stop {
        let here = self.position.here();
        let y = &here.y[..self.stepper.equations.dimension];
        match self.events.reach(here.time, y, takes_nearby) {
            true => Stop::Event,
            false => Stop::End,
        }
    }

    #[inline]
    fn read_monitors(&mut self) {
        let here = self.position.here();
        self.monitors
            .read(here.time, &here.y[..self.stepper.equations.dimension]);
        self.kept.read(&self.stepper.equations, here);
    }

    /// Looks for a side step that holds a stopping event before the trouble in a step, such as a
    /// planet's surface before its centre. Without one, `error` stands.
    #[cold]
    fn stop_before_trouble(&mut self, end: End, error: Error) -> Result<(), Error> {
        let (clock, direction) = (self.position.main.state.clock, self.position.direction);
        let size = match (&error, self.pace.stepping) {
            _ if !self.events.can_stop() => return Err(error),
            (_, Stepping::Step(size)) => size,
            (Error::Event { .. }, _) => self.position.next.last.size.abs(),
            (_, Stepping::Tolerance(_)) => return Err(error),
        };
        let mut bad = direction * size.min(clock.until(end.time).abs());
        let mut good = clock.until(self.time());
        for _ in 0..HALVINGS {
            let size = good.midpoint(bad);
            let step = self.solve(Request::Exact(size), None);
            match step.and_then(|()| self.scan(Kind::Side)) {
                Ok(()) if self.events.next_stop().is_some() => return Ok(()),
                Ok(()) => good = size,
                Err(_) => bad = size,
            }
        }
        self.position.pending = None;
        Err(error)
    }

    /// Ends a run whose switches come too fast. It counts the steps `since` it last looked, and keeps
    /// the time of that.
    fn check_chatter(&self, since: &mut (u64, f64), end: Option<f64>) -> Result<(), Error> {
        let (main, t) = (&self.position.main, self.time());
        since.0 += 1;
        if since.0 < STEPS_PER_CHECK {
            return Ok(());
        }
        let mean = (t - std::mem::replace(since, (0, t)).1).abs() / STEPS_PER_CHECK as f64;
        let is_chatter = policy::is_chatter(
            mean,
            self.pace.smooth_step(main),
            end.map(|end| (end - t).abs()),
        );
        match is_chatter && main.sides.is_on_surface {
            true => Err(Error::Switch { t, reason: CHATTER }),
            false => Ok(()),
        }
    }

    /// Ends a run that would crawl on for ever, after `taken` steps toward `end`.
    #[cold]
    fn check_progress(&self, end: Option<f64>, taken: u64) -> Result<(), Error> {
        // Under a wrong gradient, adaptive steps shrink until each defect passes for round-off.
        if self.has_lost_energy() {
            verify::gradient_at_time(
                &self.stepper.equations,
                &self.position.here().y,
                self.time(),
            )?;
        }
        end.map_or(Ok(()), |end| {
            let mean = (self.time() - self.position.origin).abs() / taken as f64;
            let can_reach = taken < 3 * STEPS_PER_CHECK || end.abs() + mean > end.abs();
            require(
                can_reach,
                "the end time",
                end,
                "near enough for this system's steps to reach",
            )
        })
    }
}
