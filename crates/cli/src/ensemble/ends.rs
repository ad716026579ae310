//! The CSV of an ensemble's ends, and its tally.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use indicatif::ProgressBar;
use serde::Serialize;

use super::columns::Column;
use super::member::{Outcome, Status};
use super::starts::Row;

use crate::console;
use crate::failure::Failure;
use crate::options::Options;
use crate::table::{Cells, Mark, Table};
use crate::variables::Variables;

/// The columns after the state.
pub(super) const RESULTS: [&str; 5] = [
    "energy_initial",
    "energy_error_max",
    "steps",
    "status",
    "message",
];

pub(super) struct Ends<'a> {
    table: Table,
    columns: &'a [Column],
    /// The first cells of each member that is under way.
    heads: VecDeque<Cells>,
    tally: Tally,
    first_failure: Option<String>,
    written: Result<(), Failure>,
    bar: ProgressBar,
    began: Instant,
}

/// Scripts rely on these names.
#[derive(Default, Serialize)]
struct Tally {
    members: u64,
    finished: u64,
    failed: u64,
    warned: u64,
    steps: u64,
    energy_error_max: f64,
    seconds: f64,
}

impl<'a> Ends<'a> {
    pub(super) fn open(
        options: &Options,
        columns: &'a [Column],
        variables: Variables,
        members: u64,
    ) -> Result<Self, Failure> {
        let mut table = Table::open(
            options.output.as_deref().unwrap_or(Path::new("-")),
            Mark::default(),
        )?;
        let labels = columns.iter().filter_map(|column| match column {
            Column::Label(name) => Some(name),
            _ => None,
        });
        let parameters = columns.iter().filter_map(|column| match column {
            Column::Parameter(name) => Some(name),
            _ => None,
        });
        table
            .cells()
            .text("member")
            .texts(labels.chain(parameters))
            .text("t")
            .texts(variables.names())
            .texts(RESULTS)
            .end_row();
        Ok(Self {
            table,
            columns,
            heads: VecDeque::new(),
            tally: Tally {
                members,
                ..Tally::default()
            },
            first_failure: None,
            written: Ok(()),
            bar: console::progress(members, "{pos}/{len} members"),
            began: Instant::now(),
        })
    }

    /// Notes a member that is about to run, and returns its values.
    pub(super) fn expect(&mut self, row: Row) -> Vec<f64> {
        let number = self.tally.finished + self.heads.len() as u64 + 1;
        let mut head = Cells::default();
        head.text(&number.to_string()).texts(&row.labels);
        for (column, &value) in self
            .columns
            .iter()
            .filter(|column| column.is_number())
            .zip(&row.values)
        {
            if matches!(column, Column::Parameter(_)) {
                head.number(value);
            }
        }
        self.heads.push_back(head);
        row.values
    }

    /// Writes the row of the earliest member under way.
    pub(super) fn add(&mut self, outcome: Outcome) -> ControlFlow<()> {
        let status = match outcome.status {
            Status::End => "end",
            Status::Event => "event",
            Status::Failed => "failed",
            Status::Interrupted => return ControlFlow::Break(()),
        };
        let head = self.heads.pop_front().unwrap_or_default();
        self.table
            .cells()
            .append(&head)
            .append(&outcome.cells)
            .texts([status, &outcome.message])
            .end_row();
        self.count(&outcome);
        self.bar.inc(1);
        // A write costs far less than a member, and the next member may take hours.
        self.written = self.table.flush();
        if self.written.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }

    fn count(&mut self, outcome: &Outcome) {
        let tally = &mut self.tally;
        tally.finished += 1;
        tally.steps += outcome.steps;
        tally.energy_error_max = tally.energy_error_max.max(outcome.energy_error);
        if outcome.status == Status::Failed {
            tally.failed += 1;
            self.first_failure
                .get_or_insert_with(|| format!("member {}: {}", tally.finished, outcome.message));
        } else if !outcome.message.is_empty() {
            tally.warned += 1;
        }
    }

    pub(super) fn finish(mut self, options: &Options) -> Result<(), Failure> {
        self.bar.finish_and_clear();
        self.written?;
        self.table.flush()?;
        self.tally.seconds = self.began.elapsed().as_secs_f64();
        let Tally {
            members,
            finished,
            failed,
            warned,
            steps,
            energy_error_max,
            seconds,
        } = self.tally;
        let text = format_args!(
            "{finished} members, {steps} steps, {seconds:.3} s; the largest energy error is {energy_error_max:.1e}"
        );
        options.report(text, &self.tally)?;
        if warned > 0 {
            console::note(format_args!(
                "warning: {warned} of {finished} members have warnings, in the column `message`"
            ));
        }
        match self.first_failure {
            _ if finished < members => Err(Failure::Run(format!(
                "interrupted after {finished} of {members} members"
            ))),
            Some(first) => Err(Failure::Run(format!(
                "{failed} of {members} members failed; the first is {first}"
            ))),
            None => Ok(()),
        }
    }
}
