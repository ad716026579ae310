//! A Poincaré section of the Hénon–Heiles system, by events: where each orbit rises through q₁ = 0.
//!
//! `cargo run --release --example poincare [PICTURE]`

mod support;

use isoerg::prelude::*;
use isoerg_plot::{Figure, Panel, Series};

/// At this energy, islands of regular motion lie in a chaotic sea.
const ENERGY: f64 = 1.0 / 8.0;

fn main() -> support::Outcome {
    let picture = support::Picture::from_arguments("poincare.png")?;
    let system = Traced::parse("(p1^2 + p2^2 + q1^2 + q2^2)/2 + q1^2*q2 - q2^3/3")?;
    let mut panel = Panel::new(format!("Hénon–Heiles at H = {ENERGY}, on q₁ = 0"))
        .x_label("q₂")
        .y_label("p₂");

    println!("   q2     p2  crossings  largest |q1|  largest energy error");
    for (q2, p2) in [
        (-0.1, 0.0),
        (0.1, 0.0),
        (0.2, 0.0),
        (-0.2, 0.0),
        (0.0, 0.23),
        (0.0, -0.23),
        (0.0, 0.3),
        (0.0, -0.3),
    ] {
        let p1 = (2.0 * (ENERGY - system.energy(&[0.0, q2, 0.0, p2]))).sqrt();
        let mut run = Integrator::builder(&system)
            .event(Event::new("section", |_, y| y[0]).rising())
            .start(0.0, [0.0, q2, p1, p2])?;
        run.advance_to(3e4)?;

        let states = || run.events().iter().map(|crossing| crossing.state());
        let miss = states().map(|y| y[0].abs()).fold(0.0, f64::max);
        let errors = states().map(|y| (system.energy(y) - ENERGY).abs());
        let (count, error) = (states().len(), errors.fold(0.0, f64::max));
        println!("{q2:>5.2}  {p2:>5.2}  {count:>9}  {miss:>12.1e}  {error:>20.1e}");
        panel = panel.series(Series::scatter("", states().map(|y| (y[1], y[3]))));
    }
    picture.save(&Figure::new().panel(panel))
}
