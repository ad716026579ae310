//! The energy of two orbits under AVF collocation, and under Gauss Runge–Kutta of the same order
//! and step.
//!
//! `cargo run --release --example energy_drift [PICTURE]`

mod support;

use std::f64::consts::TAU;
use std::ops::ControlFlow;
use std::time::Instant;

use isoerg::catalogue::{Kepler, NBody};
use isoerg::prelude::*;
use isoerg_plot::{Envelope, Figure, Panel, Series};

/// Both methods have twice this order.
const DEGREE: usize = 4;

struct Orbit<'a> {
    name: &'a str,
    system: &'a dyn Problem,
    /// The name and the length of the unit in which the time is shown.
    unit: (&'a str, f64),
    /// The step and the end time, in that unit.
    step: f64,
    end: f64,
}

fn main() -> support::Outcome {
    let picture = support::Picture::from_arguments("energy-drift.png")?;
    let orbits = [
        Orbit {
            name: "Outer solar system",
            system: &NBody::outer_solar_system(),
            unit: ("years", 365.25),
            step: 1.0,
            end: 1e5,
        },
        Orbit {
            name: "Kepler, e = 0.6",
            system: &Kepler::new(0.6)?,
            unit: ("orbits", TAU),
            step: 0.015,
            end: 1e4,
        },
    ];
    let methods = [
        ("AVF collocation", Method::avf(DEGREE)?),
        ("Gauss Runge–Kutta", Method::gauss(DEGREE)?),
    ];

    let title = format!("Two methods of order {}, on the same steps", 2 * DEGREE);
    println!("{title}\n");
    println!("orbit               method               steps  relative energy error  seconds");
    let mut figure = Figure::new().title(title);
    for orbit in &orbits {
        let mut panel = Panel::new(orbit.name)
            .x_label(orbit.unit.0)
            .y_label("relative energy error")
            .log_y()
            .include_y([1e-16, 1e-7]);
        for (name, method) in &methods {
            panel = panel.series(follow(orbit, name, method)?);
        }
        figure = figure.panel(panel);
    }
    picture.save(&figure)
}

/// Prints a row of the table, and returns the curve of the energy error.
fn follow(orbit: &Orbit<'_>, name: &str, method: &Method) -> Result<Series, isoerg::Error> {
    let unit = orbit.unit.1;
    let mut run = Integrator::builder(orbit.system)
        .method(method.clone())
        .step(orbit.step * unit)
        .start(0.0, orbit.system.start())?;

    let (energy, clock) = (run.energy(), Instant::now());
    let mut errors = Envelope::new(400);
    run.advance_with(orbit.end * unit, |step| {
        errors.push(step.time() / unit, (step.energy_error() / energy).abs());
        ControlFlow::Continue(())
    })?;

    let (report, seconds) = (run.report(), clock.elapsed().as_secs_f64());
    println!(
        "{:<18}  {name:<17}  {:>7}  {:>21.1e}  {seconds:>7.2}",
        orbit.name, report.steps, report.relative_energy_error_max
    );
    Ok(Series::line(name, errors.points()))
}
