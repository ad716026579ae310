//! An eccentric orbit with adaptive steps, and Gauss Runge–Kutta on the very same steps.
//!
//! A symplectic method bounds the energy error only while its step is constant. AVF collocation
//! keeps the energy on any steps. Gauss keeps the angular momentum on any, which AVF does not.
//!
//! `cargo run --release --example eccentric [PICTURE]`

mod support;

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use isoerg::catalogue::Kepler;
use isoerg::prelude::*;
use isoerg_plot::{Envelope, Figure, Panel, Series};

const ECCENTRICITY: f64 = 0.95;
const ORBITS: f64 = 1000.0;
const DEGREE: usize = 3;
const TOLERANCE: f64 = 1e-8;

fn main() -> support::Outcome {
    let picture = support::Picture::from_arguments("eccentric.png")?;
    let kepler = Kepler::new(ECCENTRICITY)?;
    let builder = |method| {
        Integrator::builder(&kepler)
            .method(method)
            .monitor("angular momentum", |y| y[0] * y[3] - y[1] * y[2])
    };
    let start = kepler.start();
    let relative = |energy: f64| (energy / kepler.energy(&start) - 1.0).abs();

    let mut avf = builder(Method::avf(DEGREE)?)
        .tolerance(TOLERANCE)
        .start(0.0, &start)?;
    let (mut sizes, mut first_orbit) = (Vec::new(), Vec::new());
    let mut avf_errors = Envelope::logarithmic(400);
    avf.advance_with(ORBITS * TAU, |step| {
        sizes.push(step.size());
        avf_errors.push(step.time() / TAU, relative(step.energy()));
        if step.time() < TAU {
            first_orbit.push((step.state()[0], step.state()[1]));
        }
        ControlFlow::Continue(())
    })?;

    let mut gauss = builder(Method::gauss(DEGREE)?).start(0.0, &start)?;
    let mut gauss_errors = Envelope::logarithmic(400);
    for &size in &sizes {
        gauss.step_by(size)?;
        gauss_errors.push(gauss.time() / TAU, relative(gauss.energy()));
    }

    println!(
        "{ORBITS} orbits with e = {ECCENTRICITY}, in {} steps\n",
        sizes.len()
    );
    println!("method   relative energy error  angular momentum error  position error");
    for run in [&avf, &gauss] {
        print_row(&kepler, run);
    }

    let late = |errors: Envelope| errors.points().into_iter().filter(|&(t, _)| t >= 1.0);
    let steps = Panel::new("The steps of the first orbit")
        .x_label("q₁")
        .y_label("q₂")
        .equal_aspect()
        .series(Series::scatter("", first_orbit).colour(6));
    let errors = Panel::new(format!("Order {}, on the same steps", 2 * DEGREE))
        .x_label("orbits")
        .y_label("relative energy error")
        .log_x()
        .log_y()
        .series(Series::line("AVF collocation", late(avf_errors)))
        .series(Series::line("Gauss Runge–Kutta", late(gauss_errors)));
    picture.save(&Figure::new().panel(steps).panel(errors))
}

fn print_row(kepler: &Kepler, run: &Integrator<'_>) {
    let (report, q) = (run.report(), run.state());
    let exact = kepler.exact(run.time()).expect("the time is finite");
    println!(
        "{:<7}  {:>21.1e}  {:>22.1e}  {:>14.1e}",
        report.method,
        report.relative_energy_error_max,
        report.monitors[0].error_max,
        (q[0] - exact[0]).hypot(q[1] - exact[1])
    );
}
