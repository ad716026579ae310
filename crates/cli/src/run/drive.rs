//! The loop that advances a run between rows, checkpoints and glances at the clock.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use isoerg_core::{Error, Integrator, Stop};

use super::grid::{Grid, Target};
use super::record::Record;
use super::saved::Saver;
use crate::alarm::Alarm;
use crate::console;
use crate::failure::{Failure, require};

const BAR_LENGTH: f64 = 1e6;
/// Steps can grow without bound, as in free flight, so the first few prove nothing.
const STEPS_TO_JUDGE: u64 = 10_000;

pub(super) enum Ending {
    End,
    Event,
    Interrupted,
    Failed(Error),
}

pub(super) struct Driver<'a> {
    until: f64,
    /// No event can end the run before `until`.
    must_reach: bool,
    grid: Option<Grid>,
    saver: Option<Saver<'a>>,
    alarm: Alarm,
    integrating: Duration,
}

impl<'a> Driver<'a> {
    pub(super) fn new(
        until: f64,
        must_reach: bool,
        grid: Option<Grid>,
        saver: Option<Saver<'a>>,
        alarm: Alarm,
    ) -> Self {
        Self {
            until,
            must_reach,
            grid,
            saver,
            alarm,
            integrating: Duration::ZERO,
        }
    }

    /// Fails only if the input is refused or an output cannot be written.
    pub(super) fn drive(
        &mut self,
        run: &mut Integrator,
        record: &mut Record,
    ) -> Result<Ending, Failure> {
        let (bar, from) = (console::progress(BAR_LENGTH as u64, "{msg}"), run.time());
        let first_step = run.report().steps;
        let end = Target {
            time: self.until,
            is_sample: false,
        };
        loop {
            let target = self
                .grid
                .as_ref()
                .map_or(end, |grid| grid.target(self.until));
            let outcome = self.advance(run, record, target.time)?;
            record.take_zeros(run);
            let stop = match outcome {
                Err(error) if error.is_bad_input() => return Err(error.into()),
                Err(error) => return Ok(Ending::Failed(error)),
                Ok(stop) => stop,
            };
            let is_at_sample = target.is_sample && run.time() == target.time;
            if is_at_sample || stop == Stop::Event {
                record.row(run.time(), run.state(), run.energy());
            }
            if let Some(grid) = self.grid.as_mut().filter(|_| is_at_sample) {
                grid.pass();
            }
            record.spill()?;
            if stop == Stop::Event {
                return Ok(Ending::Event);
            } else if run.time() == self.until {
                return Ok(Ending::End);
            } else if !self.alarm.answer() {
                continue;
            } else if self.alarm.is_interrupted() {
                return Ok(Ending::Interrupted);
            } else if self.is_in_doubt(
                run.time() - from,
                run.report().steps.saturating_sub(first_step),
            )? {
                continue;
            }
            record.flush()?;
            if self.saver.as_ref().is_some_and(Saver::is_due) {
                self.save(run, record)?;
            }
            bar.set_position(((run.time() - from) / (self.until - from) * BAR_LENGTH) as u64);
            bar.set_message(format!("t = {:.4e}", run.time()));
        }
    }

    /// Whether steps like those so far would be lost in the round-off of the end time. Files are
    /// left alone while that is so, and if it stays so the end time is refused.
    fn is_in_doubt(&self, span: f64, steps: u64) -> Result<bool, Failure> {
        let (until, mean) = (self.until, span.abs() / steps.max(1) as f64);
        let in_doubt = self.must_reach && until.abs() + mean == until.abs();
        let message = format_args!("--until {until:?} is out of reach of steps of {mean:.1e}");
        require(!in_doubt || steps < STEPS_TO_JUDGE, message).map(|()| in_doubt)
    }

    fn advance(
        &mut self,
        run: &mut Integrator,
        record: &mut Record,
        time: f64,
    ) -> Result<Result<Stop, Error>, Failure> {
        let pause = |now: bool| {
            if now {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let (alarm, with_row) = (&self.alarm, self.grid.is_none());
        let (began, mut recording, mut written) = (Instant::now(), Duration::ZERO, Ok(()));
        let outcome = if record.watches_steps(with_row) {
            run.advance_with(time, |step| {
                let began = Instant::now();
                written = record.step(step, with_row);
                recording += began.elapsed();
                pause(written.is_err() || alarm.is_ringing())
            })
        } else {
            run.advance_with(time, |_| pause(alarm.is_ringing()))
        };
        self.integrating += began.elapsed().saturating_sub(recording);
        written.map(|()| outcome)
    }

    pub(super) fn save(&mut self, run: &Integrator, record: &mut Record) -> Result<(), Failure> {
        self.saver
            .as_mut()
            .map_or(Ok(()), |saver| saver.save(run, record))
    }

    /// The time spent on the integration alone.
    pub(super) fn seconds(&self) -> f64 {
        self.integrating.as_secs_f64()
    }
}
