//! Timed runs of isoerg, and their errors.

use std::time::Instant;

use anyhow::Result;
use isoerg::Report;
use isoerg::catalogue::SineGordon;
use isoerg::prelude::*;

/// Where the sine-Gordon runs end: just short of one period of the breather.
pub(crate) const UNTIL: f64 = 10.0;

pub(crate) struct Run {
    /// By the wall clock, with the set-up and the checks before the first step.
    pub(crate) seconds: f64,
    pub(crate) state: Vec<f64>,
    pub(crate) report: Report,
}

/// Does `work` on a pool of this many threads.
pub(crate) fn on_threads<T: Send>(
    threads: usize,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()?
        .install(work)
}

/// Runs from `start` to `until` with the settings in `builder`.
pub(crate) fn timed(builder: isoerg::Builder<'_>, start: &[f64], until: f64) -> Result<Run> {
    let clock = Instant::now();
    let mut run = builder.start(0.0, start)?;
    run.advance_to(until)?;
    let seconds = clock.elapsed().as_secs_f64();
    Ok(Run {
        seconds,
        state: run.state().to_vec(),
        report: run.report(),
    })
}

/// A run to [`UNTIL`] with fixed steps and Newton's method.
pub(crate) fn fixed(system: &dyn Problem, method: &str, step: f64, threads: usize) -> Result<Run> {
    on_threads(threads, || {
        let builder = Integrator::builder(system).method(method.parse()?);
        timed(
            builder.step(step).solver(Solver::Newton),
            &system.start(),
            UNTIL,
        )
    })
}

/// The quickest of each case's runs. The cases take turns, so that a slow spell of the machine
/// meets all alike.
pub(crate) fn quickest<C, const N: usize>(
    rounds: usize,
    cases: [C; N],
    run: impl Fn(&C) -> Result<Run>,
) -> Result<Vec<Run>> {
    let mut best = cases.iter().map(&run).collect::<Result<Vec<_>>>()?;
    for _ in 1..rounds {
        for (best, case) in best.iter_mut().zip(&cases) {
            best.seconds = best.seconds.min(run(case)?.seconds);
        }
    }
    Ok(best)
}

/// The state of the grid's own motion at [`UNTIL`], by a method of order 20.
pub(crate) fn reference(wave: &SineGordon) -> Result<Vec<f64>> {
    Ok(fixed(wave, "avf:10", 0.125, 2)?.state)
}

/// The largest error of a position over the largest position, or the same of the momenta if that
/// is more.
pub(crate) fn error(state: &[f64], reference: &[f64]) -> f64 {
    let largest = |values: &mut dyn Iterator<Item = f64>| {
        values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
    };
    let halves = state
        .chunks(state.len() / 2)
        .zip(reference.chunks(state.len() / 2));
    largest(&mut halves.map(|(found, exact)| {
        largest(&mut found.iter().zip(exact).map(|(a, b)| a - b))
            / largest(&mut exact.iter().copied())
    }))
}
