//! From a row of starts to a row of ends.

use std::collections::HashSet;
use std::convert::Infallible;
use std::ops::ControlFlow;

use isoerg_core::{Ensemble, Integrator, Stop};
use serde::{Deserialize, Serialize};

use super::WINDOW_BYTES;
use super::columns::Column;
use crate::alarm::Alarm;
use crate::failure::{Failure, quoted, require};
use crate::model::Model;
use crate::problem::{Problem, Settings};
use crate::table::Cells;
use crate::variables::Variables;

/// All that a machine needs to run members.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Job {
    pub(super) problem: Problem,
    pub(super) columns: Vec<Column>,
    /// The values of a member that can start.
    pub(super) pattern: Vec<f64>,
    pub(super) threads: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Status {
    End,
    Event,
    Failed,
    Interrupted,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Outcome {
    pub(super) status: Status,
    /// From the time to the number of steps; empty cells if the member did not start.
    pub(super) cells: Cells,
    /// The error, or else the warnings.
    pub(super) message: String,
    pub(super) steps: u64,
    pub(super) energy_error: f64,
}

impl Job {
    fn numbers<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = (&'a Column, f64)> {
        self.columns
            .iter()
            .filter(|column| column.is_number())
            .zip(values.iter().copied())
    }

    /// The problem's parameters, and after them the member's.
    fn parameters(&self, values: &[f64]) -> Vec<(String, f64)> {
        let own = self
            .numbers(values)
            .filter_map(|(column, value)| match column {
                Column::Parameter(name) => Some((name.clone(), value)),
                _ => None,
            });
        self.problem.param.iter().cloned().chain(own).collect()
    }

    fn model(&self) -> Result<Model, Failure> {
        Model::new(&self.problem, &self.parameters(&self.pattern))
    }

    /// Starts the pattern's run, to see whether it can be done.
    pub(super) fn rehearse(&self, settings: &Settings) -> Result<(), Failure> {
        let model = self.model()?;
        let mut seen = HashSet::new();
        for column in &self.columns {
            if let Column::Variable(name) = column {
                let is_new = seen.insert(model.variables().index(name)?);
                require(
                    is_new,
                    format_args!("there are two columns for {}", quoted(name)),
                )?;
            }
        }
        self.start(&model, settings, &self.pattern).map(drop)
    }

    /// The member's run and its end time.
    fn start<'m>(
        &self,
        model: &'m Model,
        settings: &Settings,
        values: &[f64],
    ) -> Result<(Integrator<'m>, f64), Failure> {
        let (mut time, mut state) = (
            self.problem.start_time(),
            model.partial_start(&self.problem)?,
        );
        for (column, value) in self.numbers(values) {
            match column {
                Column::Variable(name) => state[model.variables().index(name)?] = value,
                Column::Time => time = value,
                _ => {}
            }
        }
        if let Some(index) = state.iter().position(|y| y.is_nan()) {
            let name = model.variables().name(index);
            return Err(Failure::Input(format!(
                "nothing gives the start of {name}: add a column, or give --{}",
                &name[..1]
            )));
        }
        let until = self.problem.end_time(time)?;
        Ok((settings.apply(model.builder()).start(time, state)?, until))
    }
}

/// Runs members on this machine.
pub(super) struct Runner<'a> {
    pub(super) job: &'a Job,
    model: Model,
    settings: Settings<'a>,
    alarm: Alarm,
}

impl<'a> Runner<'a> {
    pub(super) fn new(job: &'a Job, alarm: Alarm) -> Result<Self, Failure> {
        Ok(Self {
            job,
            model: job.model()?,
            settings: Settings::new(&job.problem)?,
            alarm,
        })
    }

    pub(super) fn variables(&self) -> Variables {
        self.model.variables()
    }

    /// How many members may await their turn, where `threads` are at work.
    pub(super) fn window(&self, threads: usize) -> usize {
        let bytes_per_member = 256 + 32 * self.variables().dimension;
        (WINDOW_BYTES / bytes_per_member).max(4 * threads)
    }

    pub(super) fn run(
        &self,
        members: impl IntoIterator<Item = Vec<f64>>,
        mut deliver: impl FnMut(Outcome) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        let threads = crate::options::threads(self.job.threads);
        let ensemble = Ensemble::new()
            .threads(threads)
            .window(self.window(threads));
        let member = |values: Vec<f64>| {
            Ok::<_, Infallible>(
                self.member(&values)
                    .unwrap_or_else(|failure| self.refused(failure.to_string())),
            )
        };
        Ok(ensemble.for_each(members, member, |_, outcome| {
            deliver(outcome.unwrap_or_else(|panic| self.refused(panic.to_string())))
        })?)
    }

    fn member(&self, values: &[f64]) -> Result<Outcome, Failure> {
        let (problem, parameters) = (&self.job.problem, self.job.parameters(values));
        let varies = parameters.len() > problem.param.len();
        let varied = varies
            .then(|| self.model.vary(problem, &parameters))
            .transpose()?;
        let model = varied.as_ref().unwrap_or(&self.model);
        require(
            model.variables() == self.variables(),
            "its state is not as long as the first member's",
        )?;
        let (mut run, until) = self.job.start(model, &self.settings, values)?;
        let stop = run.advance_with(until, |_| match self.alarm.is_interrupted() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        });
        let report = run.report();
        let warnings = || {
            report
                .warnings
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()
                .join("; ")
        };
        let (status, message) = match stop {
            Ok(Stop::End) => (Status::End, warnings()),
            Ok(Stop::Event) => (Status::Event, warnings()),
            Ok(_) => (Status::Interrupted, String::new()),
            Err(error) => (Status::Failed, error.to_string()),
        };
        let (steps, energy_error, mut cells) =
            (report.steps, report.energy_error_max, Cells::default());
        cells
            .number(run.time())
            .numbers(run.state())
            .numbers(&[report.energy_initial, energy_error])
            .text(&steps.to_string());
        Ok(Outcome {
            status,
            cells,
            message,
            steps,
            energy_error,
        })
    }

    /// The outcome of a member that did not start.
    fn refused(&self, message: String) -> Outcome {
        let mut cells = Cells::default();
        cells
            .text("")
            .texts((0..self.variables().dimension).map(|_| ""))
            .texts(["", "", "0"]);
        Outcome {
            status: Status::Failed,
            cells,
            message,
            steps: 0,
            energy_error: 0.0,
        }
    }
}
