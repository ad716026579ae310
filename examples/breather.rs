//! A breather of the sine-Gordon equation on 10,000 points, in steps that are 60 radians of the
//! grid's fastest wave. An explicit method would need ten times as many to stay stable.
//!
//! `cargo run --release --example breather [PICTURE]`

mod support;

use std::ops::ControlFlow;

use isoerg::catalogue::SineGordon;
use isoerg::prelude::*;
use isoerg_plot::{Figure, Panel, Series};

fn main() -> support::Outcome {
    let picture = support::Picture::from_arguments("breather.png")?;
    let wave = SineGordon::new(10_000)?;
    let grid = wave.grid();
    let mut run = Integrator::builder(&wave)
        .method(Method::avf(4)?)
        .step(0.25)
        .start(0.0, wave.start())?;
    let energy = run.energy();

    let mut shapes = Panel::new("The wave").x_label("x").y_label("u");
    let (mut centre, mut errors) = (vec![(0.0, 0.0)], Vec::new());
    println!("    t  largest |u|  distance from the equation's breather");
    for t in [0.5, 1.0, 2.5, 6.0, 8.0, 100.0] {
        run.advance_with(t, |step| {
            centre.push((step.time(), step.state()[grid.len() / 2]));
            errors.push((step.time(), step.energy_error() / energy));
            ControlFlow::Continue(())
        })?;
        let u = &run.state()[..grid.len()];
        let exact = wave.exact(t).ok_or("the breather has a closed form")?;
        let height = u.iter().map(|u| u.abs()).fold(0.0, f64::max);
        let distance = u
            .iter()
            .zip(exact)
            .map(|(a, b)| (a - b).abs())
            .fold(0.0, f64::max);
        println!("{t:>5}  {height:>11.4}  {distance:>37.1e}");
        let points = grid.iter().copied().zip(u.iter().copied());
        shapes = shapes.series(Series::line(
            format!("t = {t}"),
            points.filter(|(x, _)| x.abs() < 10.0),
        ));
    }
    println!("\n{}", run.report());

    let centre = Panel::new("Its centre")
        .x_label("t")
        .y_label("u(0)")
        .series(Series::line("", centre));
    let errors = Panel::new("Relative energy error")
        .x_label("t")
        .series(Series::scatter("", errors));
    let figure = Figure::new().title("A sine-Gordon breather: 10,000 points, avf:4, h = 0.25");
    picture.save(&figure.columns(3).panel(shapes).panel(centre).panel(errors))
}
