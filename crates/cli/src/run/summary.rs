//! The report of a run, for people and as JSON.

use std::fmt;

use isoerg_core::{Guarantee, Report, Work};
use serde::Serialize;

use super::drive::Ending;
use super::record::{Zero, Zeros};
use crate::console;
use crate::failure::Failure;
use crate::options::Options;
use crate::variables::Variables;

/// People are shown no more entries of q or p than this.
const MOST_SHOWN: usize = 24;
/// The width of the names in a printed [`Report`].
const LABEL: usize = 14;

pub(super) struct Summary<'a> {
    pub(super) state: &'a [f64],
    pub(super) energy: f64,
    pub(super) report: Report,
    pub(super) variables: Variables,
    pub(super) ending: &'a Ending,
    pub(super) seconds: f64,
    pub(super) zeros: &'a Zeros,
}

/// Scripts rely on these names.
#[derive(Serialize)]
struct Json<'a> {
    status: &'static str,
    error: Option<String>,
    t: f64,
    state: &'a [f64],
    steps: u64,
    seconds: f64,
    energy: f64,
    energy_initial: f64,
    energy_error_max: f64,
    relative_energy_error_max: f64,
    energy_preserving: bool,
    guarantee: String,
    depends_on_time: bool,
    method: String,
    order: u32,
    certified: bool,
    nodes: usize,
    instruction_set: String,
    #[serde(flatten)]
    work: &'a Work,
    monitors: Vec<Monitor<'a>>,
    warnings: Vec<String>,
    event_count: u64,
    events: &'a [Zero],
}

#[derive(Serialize)]
struct Monitor<'a> {
    name: &'a str,
    initial: f64,
    error_max: f64,
}

impl Summary<'_> {
    pub(super) fn print(&self, options: &Options) -> Result<(), Failure> {
        options.report(self, &self.json())?;
        self.report
            .warnings
            .iter()
            .for_each(|warning| console::note(format_args!("warning: {warning}")));
        Ok(())
    }

    fn json(&self) -> Json<'_> {
        let report = &self.report;
        let (status, error) = match self.ending {
            Ending::End => ("end", None),
            Ending::Event => ("event", None),
            Ending::Interrupted => ("interrupted", None),
            Ending::Failed(error) => ("failed", Some(error.to_string())),
        };

        let monitors = report.monitors.iter().map(|drift| Monitor {
            name: &drift.name,
            initial: drift.initial,
            error_max: drift.error_max,
        });
        Json {
            status,
            error,
            t: report.time,
            state: self.state,
            steps: report.steps,
            seconds: self.seconds,
            energy: self.energy,
            energy_initial: report.energy_initial,
            energy_error_max: report.energy_error_max,
            relative_energy_error_max: report.relative_energy_error_max,
            energy_preserving: report.guarantee != Guarantee::None,
            guarantee: report.guarantee.to_string(),
            depends_on_time: report.depends_on_time,
            method: report.method.to_string(),
            order: report.method.order(),
            certified: report.method.certificate().is_certified(),
            nodes: report.nodes,
            instruction_set: report.instruction_set.to_string(),
            work: &report.work,
            monitors: monitors.collect(),
            warnings: report.warnings.iter().map(ToString::to_string).collect(),
            event_count: self.zeros.count,
            events: &self.zeros.listed,
        }
    }

    /// q and p, or y, each with its name.
    fn parts(&self, state: &[f64]) -> Vec<(&'static str, String)> {
        let (q, p) = state.split_at(state.len() / 2);
        match self.variables.canonical {
            true => vec![("q", list(q)), ("p", list(p))],
            false => vec![("y", list(state))],
        }
    }
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut report = self.report.clone();
        report.warnings.clear();
        write!(f, "{}", report.to_string().trim_end())?;
        let mut line = |name: &str, value: &dyn fmt::Display| write!(f, "\n{name:<LABEL$}{value}");
        line("seconds", &format_args!("{:.3}", self.seconds))?;
        for (name, values) in self.parts(self.state) {
            line(name, &values)?;
        }
        if self.zeros.count > 0 {
            line("events", &self.zeros.count)?;
        }
        for zero in &self.zeros.listed {
            write!(
                f,
                "\n  t = {:?}: {} {}",
                zero.t,
                zero.formula,
                zero.direction()
            )?;
            self.parts(&zero.state)
                .iter()
                .try_for_each(|(name, values)| write!(f, "; {name} = {values}"))?;
            f.write_str(if zero.stopping {
                "; the run stopped here"
            } else {
                ""
            })?;
        }
        Ok(())
    }
}

fn list(values: &[f64]) -> String {
    let shown = values
        .iter()
        .take(MOST_SHOWN)
        .map(|value| format!("{value:?}"));
    let rest =
        (values.len() > MOST_SHOWN).then(|| format!("… ({} in all: see --json)", values.len()));
    shown.chain(rest).collect::<Vec<_>>().join(", ")
}
