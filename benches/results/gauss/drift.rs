//! The energy and the other invariants over a long run.

use std::ops::ControlFlow;

use anyhow::{Context, Result};
use isoerg::prelude::*;
use isoerg::{Drift, Report as RunReport};
use isoerg_plot::{Envelope, Figure, Panel, Series};

use super::{Case, Family, by_order};
use crate::orbit::largest;
use crate::report::Report;
use crate::table::{Table, error};

/// The invariants that the catalogue gives by components.
const VECTORS: [&str; 3] = ["angular momentum", "momentum", "Runge-Lenz"];

pub(super) fn run(report: &mut Report, cases: &[Case]) -> Result<()> {
    let mut table = by_order("gauss-invariants", &["Problem", "Invariant", "Method"]);
    let header = ["Problem", "Method", "Step", "t", "Energy error"];
    let mut data = Table::new("gauss-energy", 2, header);
    let mut figure = Figure::new().title("Energy error over time, by method and order");
    for case in cases {
        let (title, (step, until)) = (case.orbit.title, case.long);
        let mut panel = Panel::new(format!("{title}, step {step}"))
            .x_label("t")
            .y_label("relative energy error")
            .log_y();
        let mut rows = Vec::new();
        for family in Family::BOTH {
            let mut errors = Vec::new();
            for method in family.methods()? {
                let (curve, account) = follow(case, &method)
                    .with_context(|| format!("running {method} on {title}"))?;
                for &(t, energy) in &curve {
                    let numbers = [step.to_string(), format!("{t:.3e}"), error(energy)];
                    data.row(
                        [title.into(), method.to_string()]
                            .into_iter()
                            .chain(numbers),
                    );
                }
                panel = panel.series(family.dress(&method, |name| Series::line(name, curve)));
                errors.push(relative_errors(&case.orbit.start, &account));
            }
            rows.push((family, errors));
        }
        let problem = format!("{title}, step {step}, to t = {until:.0}");
        for (i, (invariant, _)) in rows[0].1[0].iter().enumerate() {
            for (family, errors) in &rows {
                let labels = [&problem, *invariant, family.name()].map(String::from);
                let errors = errors.iter().map(|errors| error(errors[i].1));
                table.row(labels.into_iter().chain(errors));
            }
        }
        figure = figure.panel(panel);
    }
    report.table(table);
    report.data(data);
    report.figure("gauss-energy", figure);
    Ok(())
}

/// The envelope of the relative energy error, and the report.
fn follow(case: &Case, method: &Method) -> Result<(Vec<(f64, f64)>, RunReport)> {
    let (system, (step, until)) = (&*case.orbit.system, case.long);
    let mut builder = Integrator::builder(system).method(method.clone());
    for invariant in system.invariants() {
        builder = builder.monitor(invariant.name().to_owned(), move |y| invariant.value(y));
    }
    let mut run = builder.step(step).start(0.0, &case.orbit.start)?;
    let (energy, mut curve) = (run.energy(), Envelope::new(48));
    run.advance_with(until, |step| {
        curve.push(step.time(), (step.energy_error() / energy).abs());
        ControlFlow::Continue(())
    })?;
    Ok((curve.points(), run.report()))
}

/// Each invariant's largest error over its size. The momentum is zero, and is measured by its terms.
fn relative_errors(start: &[f64], report: &RunReport) -> Vec<(&'static str, f64)> {
    let vector = |name: &'static str| {
        let of_it = |drift: &&Drift| drift.name.starts_with(name);
        let components: Vec<&Drift> = report.monitors.iter().filter(of_it).collect();
        let size = match name {
            "momentum" => largest(start[start.len() / 2..].iter().copied()),
            _ => largest(components.iter().map(|drift| drift.initial)),
        };
        let error = largest(components.iter().map(|drift| drift.error_max));
        (!components.is_empty()).then_some((name, error / size))
    };
    let energy = [("energy", report.relative_energy_error_max)].into_iter();
    energy
        .chain(VECTORS.into_iter().filter_map(vector))
        .collect()
}
