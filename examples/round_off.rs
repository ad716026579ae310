//! Round-off as a random walk: the energy error of 16 Hénon–Heiles orbits over three million steps.
//!
//! Unbiased rounding errors add up like the square root of the number of steps (Brouwer's law),
//! and biased ones like the number itself.
//!
//! `cargo run --release --example round_off [PICTURE]`

mod support;

use isoerg::catalogue::HenonHeiles;
use isoerg::prelude::*;
use isoerg_plot::{Figure, Panel, Series};

const ORBITS: u32 = 16;
const STEP: f64 = 0.5;
const STEPS: f64 = 3e6;
/// The error is read this often in each of the last `DECADES` decades of steps.
const READINGS: i32 = 10;
const DECADES: i32 = 3;

const ERROR_BOUND: f64 = 2e-13;
const EXPONENT_BOUND: f64 = 0.65;

fn main() -> support::Outcome {
    let picture = support::Picture::from_arguments("round-off.png")?;
    let counts: Vec<f64> = (-DECADES * READINGS..=0)
        .map(|n| (STEPS * 10_f64.powf(f64::from(n) / f64::from(READINGS))).round())
        .collect();

    let mut squares = vec![0.0; counts.len()];
    for orbit in 0..ORBITS {
        for (sum, error) in squares.iter_mut().zip(errors(orbit, &counts)?) {
            *sum += error * error;
        }
    }
    let rms = squares.iter().map(|sum| (sum / f64::from(ORBITS)).sqrt());
    let curve: Vec<(f64, f64)> = counts.into_iter().zip(rms).collect();

    println!("  steps  rms relative energy error");
    for (steps, error) in curve.iter().step_by(READINGS as usize) {
        println!("{steps:>7}  {error:>25.1e}");
    }
    let (first, last) = (curve[0], curve[curve.len() - 1]);
    let exponent = exponent(&curve);
    println!("\nerror at the end  {:.1e} (bound {ERROR_BOUND:e})", last.1);
    println!("growth exponent   {exponent:.2} (bound {EXPONENT_BOUND})");

    let law = |power: f64| [first, (last.0, first.1 * (last.0 / first.0).powf(power))];
    let panel = Panel::new(format!("{ORBITS} Hénon–Heiles orbits, avf:4, h = {STEP}"))
        .x_label("steps")
        .y_label("rms relative energy error")
        .log_x()
        .log_y()
        .series(Series::markers("measured", curve))
        .series(Series::line("a random walk", law(0.5)).dashed())
        .series(Series::line("a drift", law(1.0)).dashed());
    picture.save(&Figure::new().panel(panel))?;

    if last.1 <= ERROR_BOUND && exponent <= EXPONENT_BOUND {
        Ok(())
    } else {
        Err("round-off is beyond its bounds".into())
    }
}

/// The relative energy errors of one orbit after these numbers of steps.
fn errors(orbit: u32, counts: &[f64]) -> Result<Vec<f64>, isoerg::Error> {
    let mut run = Integrator::builder(HenonHeiles::default())
        .method(Method::avf(4)?)
        .step(STEP)
        .start(0.0, [0.0, 0.1, 0.35 + 1e-3 * f64::from(orbit), 0.1])?;
    let energy = run.energy();
    run.samples(counts.iter().map(|count| count * STEP))
        .map(|sample| Ok((sample?.energy() - energy) / energy))
        .collect()
}

/// The least-squares slope of ln y against ln x.
fn exponent(curve: &[(f64, f64)]) -> f64 {
    let mean = curve.iter().map(|(x, _)| x.ln()).sum::<f64>() / curve.len() as f64;
    let covariance: f64 = curve.iter().map(|(x, y)| (x.ln() - mean) * y.ln()).sum();
    let variance: f64 = curve.iter().map(|(x, _)| (x.ln() - mean).powi(2)).sum();
    covariance / variance
}
