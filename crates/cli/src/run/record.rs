//! What is kept of a run: its rows, the zeros of its events and its figure.

use std::path::Path;

use isoerg_core::{Integrator, Step};
use serde::{Deserialize, Serialize};

use super::figure::Sketch;
use super::saved::{History, Place};
use crate::failure::Failure;
use crate::model::Model;
use crate::options::Options;
use crate::table::{Cells, Table};

/// A zero of an event's formula, as the JSON report and checkpoints hold it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Zero {
    pub(super) t: f64,
    pub(super) state: Vec<f64>,
    pub(super) formula: String,
    pub(super) rising: bool,
    pub(super) stopping: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Zeros {
    pub(super) count: u64,
    /// All but those that went to a file; those that stop the run are always here.
    pub(super) listed: Vec<Zero>,
}

pub(super) struct Record<'a> {
    model: &'a Model,
    trajectory: Option<Table>,
    events: Option<Table>,
    sketch: Option<Sketch<'a>>,
    history: History,
}

impl<'a> Record<'a> {
    pub(super) fn open(
        options: &Options,
        model: &'a Model,
        history: History,
        sketch: Option<Sketch<'a>>,
    ) -> Result<Self, Failure> {
        let open = |path: Option<&Path>, kept: &Option<Place>, last_columns: &[&str]| {
            let Some(path) = path else { return Ok(None) };
            let mut table = Table::open(path, kept.as_ref().map(Place::mark).unwrap_or_default())?;
            if table.is_empty() {
                table
                    .cells()
                    .text("t")
                    .texts(model.variables().names())
                    .texts(last_columns)
                    .end_row();
            }
            Ok::<_, Failure>(Some(table))
        };
        let trajectory = open(options.output.as_deref(), &history.trajectory, &["energy"])?;
        let events = open(
            options.event_output.as_deref(),
            &history.events,
            &["formula", "direction"],
        )?;
        Ok(Self {
            model,
            trajectory,
            events,
            sketch,
            history,
        })
    }

    /// A new trajectory begins with the start.
    pub(super) fn begin(&mut self, run: &Integrator, until: f64) {
        if self.history.trajectory.is_none() {
            self.history.last_row = None;
            self.row(run.time(), run.state(), run.energy());
        }
        if until != run.time() {
            self.history.backward = until < run.time();
        }
    }

    /// Adds a row to the trajectory, unless its last row is for this time.
    pub(super) fn row(&mut self, t: f64, state: &[f64], energy: f64) {
        if let Some(table) = &mut self.trajectory
            && self.history.last_row.replace(t) != Some(t)
        {
            table
                .cells()
                .number(t)
                .numbers(state)
                .number(energy)
                .end_row();
        }
    }

    pub(super) fn watches_steps(&self, with_row: bool) -> bool {
        self.sketch.is_some() || with_row && self.trajectory.is_some()
    }

    pub(super) fn step(&mut self, step: &Step, with_row: bool) -> Result<(), Failure> {
        if let Some(sketch) = &mut self.sketch {
            sketch.add(step);
        }
        if with_row {
            self.row(step.time(), step.state(), step.energy());
        }
        self.spill()
    }

    pub(super) fn take_zeros(&mut self, run: &mut Integrator) {
        for crossing in run.take_events() {
            let zero = Zero {
                t: crossing.time(),
                state: crossing.state().into(),
                formula: crossing.name().into(),
                rising: crossing.is_rising(),
                stopping: self.model.stops_at(crossing.event()),
            };
            if let Some(table) = &mut self.events {
                zero.write(table.cells());
            }
            self.history.zeros.count += 1;
            if self.events.is_none() || zero.stopping {
                self.history.zeros.listed.push(zero);
            }
        }
    }

    fn tables(&mut self) -> impl Iterator<Item = &mut Table> {
        self.trajectory.iter_mut().chain(&mut self.events)
    }

    pub(super) fn spill(&mut self) -> Result<(), Failure> {
        self.tables().try_for_each(Table::spill)
    }

    pub(super) fn flush(&mut self) -> Result<(), Failure> {
        self.tables().try_for_each(Table::flush)
    }

    /// Puts every row on the disk, and says how to go on from there.
    pub(super) fn secure(&mut self, checkpoint: &Path) -> Result<&History, Failure> {
        let place = |table: &mut Option<Table>| {
            let secured = table.as_mut().map(Table::secure).transpose()?.flatten();
            Ok::<_, Failure>(secured.map(|(path, mark)| Place::new(path, mark, checkpoint)))
        };
        self.history.trajectory = place(&mut self.trajectory)?;
        self.history.events = place(&mut self.events)?;
        Ok(&self.history)
    }

    /// Ends the trajectory with the last state. Written after the last checkpoint, this row is
    /// one that a resumed run takes back, as an unbroken run would not have it.
    pub(super) fn finish(&mut self, run: &Integrator) -> Result<(), Failure> {
        self.row(run.time(), run.state(), run.energy());
        self.flush()
    }

    pub(super) fn draw(&self) -> Result<(), Failure> {
        self.sketch.as_ref().map_or(Ok(()), Sketch::save)
    }

    pub(super) fn zeros(&self) -> &Zeros {
        &self.history.zeros
    }
}

impl Zero {
    pub(super) fn direction(&self) -> &'static str {
        if self.rising { "rising" } else { "falling" }
    }

    fn write(&self, cells: &mut Cells) {
        cells
            .number(self.t)
            .numbers(&self.state)
            .texts([&self.formula, self.direction()])
            .end_row();
    }
}
