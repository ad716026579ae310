//! The section `gauss`: AVF collocation against Gauss Runge–Kutta, at orders 2 to 16.
//!
//! Both run on the same engine, with the same care. Gauss is the case with as many nodes as stages.

mod drift;
mod work;

use std::f64::consts::TAU;

use anyhow::{Result, ensure};
use isoerg::catalogue::{DoublePendulum, Fput, HenonHeiles, Kepler, NBody};
use isoerg::prelude::*;
use isoerg_plot::Series;

use crate::orbit::Orbit;
use crate::report::Report;
use crate::table::Table;

const DEGREES: usize = 8;

struct Case {
    /// A short run, for the position error and the time.
    orbit: Orbit,
    /// The first step of the short runs.
    coarsest: f64,
    /// The step and the end of a long run, for the invariants.
    long: (f64, f64),
}

impl Case {
    fn new(
        title: &'static str,
        system: impl Problem + 'static,
        until: f64,
        coarsest: f64,
        long: (f64, f64),
    ) -> Result<Self> {
        Ok(Self {
            orbit: orbit(title, Box::new(system), until, coarsest)?,
            coarsest,
            long,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    Avf,
    Gauss,
}

impl Family {
    const BOTH: [Self; 2] = [Self::Avf, Self::Gauss];

    fn name(self) -> &'static str {
        match self {
            Self::Avf => "AVF",
            Self::Gauss => "Gauss",
        }
    }

    /// Its methods, by rising order.
    fn methods(self) -> Result<Vec<Method>, isoerg::Error> {
        let method = match self {
            Self::Avf => Method::avf,
            Self::Gauss => Method::gauss,
        };
        (1..=DEGREES).map(method).collect()
    }

    /// A colour for each order, and dashes for Gauss.
    fn dress(self, method: &Method, series: impl FnOnce(String) -> Series) -> Series {
        let series = series(format!("{} {}", self.name(), method.order()));
        let series = series.colour(method.degree() - 1);
        match self {
            Self::Avf => series,
            Self::Gauss => series.dashed(),
        }
    }
}

pub(crate) fn run(report: &mut Report) -> Result<()> {
    #[rustfmt::skip]
    let cases = [
        Case::new("Kepler", Kepler::default(), 20.0 * TAU, 0.8, (0.1, 1e3 * TAU))?,
        Case::new("Hénon–Heiles", HenonHeiles::default(), 500.0, 8.0, (0.5, 3e4))?,
        Case::new("Double pendulum", DoublePendulum::default(), 10.0, 0.5, (0.05, 2e3))?,
        Case::new("FPUT", Fput::default(), 500.0, 8.0, (1.0, 2e4))?,
        Case::new("Solar system", NBody::default(), 2e5, 3200.0, (300.0, 1e7))?,
    ];
    drift::run(report, &cases)?;
    work::run(report, &cases)
}

/// Finds the end at order 32, where both families must agree although their steps differ.
fn orbit(
    title: &'static str,
    system: Box<dyn Problem>,
    until: f64,
    coarsest: f64,
) -> Result<Orbit> {
    let start = system.start();
    let end_by = |method, step| -> Result<Vec<f64>> {
        let builder = Integrator::builder(&*system).method(method).step(step);
        let mut run = builder.start(0.0, &start)?;
        run.advance_to(until)?;
        Ok(run.state().to_vec())
    };
    let end = end_by(Method::avf(16)?, coarsest / 16.0)?;
    let check = end_by(Method::gauss(16)?, coarsest / 23.0)?;
    let orbit = Orbit {
        title,
        end: system.exact(until).unwrap_or(end),
        system,
        start,
        until,
    };
    let doubt = orbit.position_error(&check);
    ensure!(
        doubt < work::FLOOR,
        "the end of {title} is in doubt by {doubt:.1e}"
    );
    Ok(orbit)
}

/// A table with a column for each order.
fn by_order(name: &str, labels: &[&str]) -> Table {
    let orders = (1..=DEGREES).map(|degree| format!("Order {}", 2 * degree));
    let header = labels.iter().map(|&label| label.into()).chain(orders);
    Table::new(name, labels.len(), header)
}
