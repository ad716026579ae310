//! The choice of a method: the parallel ones against collocation, and no choice at all.

use anyhow::Result;
use isoerg::Batch;
use isoerg::catalogue::{Fput, Schrodinger, SineGordon};
use isoerg::prelude::*;

use crate::run::{UNTIL, error, fixed, on_threads, quickest, reference, timed};
use crate::table::Table;

/// The step of the parallel methods.
const STEP: f64 = 0.125;

pub(crate) fn parallel_against_collocation() -> Result<Table> {
    let mut table = Table::new(&[
        "matrix",
        "method",
        "steps",
        "error",
        "seconds on one thread",
        "on two",
    ]);
    let (long, short) = (SineGordon::new(10_000)?, SineGordon::new(800)?);
    let cases: [(&str, &dyn Problem, _); 2] =
        [("band", &long, &long), ("dense", &Opaque(&short), &short)];
    for (matrix, system, wave) in cases {
        let exact = reference(wave)?;
        for (parallel, collocation) in [("parallel4", "avf:2"), ("parallel6", "avf:3")] {
            let error_of =
                |method: &str, step: f64| Ok(error(&fixed(wave, method, step, 2)?.state, &exact));
            let matching = longest_step(error_of(parallel, STEP)?, |step| {
                error_of(collocation, step)
            })?;
            for (method, step) in [
                (parallel, STEP),
                (collocation, STEP),
                (collocation, matching),
            ] {
                let runs = quickest(2, [1, 2], |&threads| fixed(system, method, step, threads))?;
                let [one, two] = [0, 1].map(|i| format!("{:.3}", runs[i].seconds));
                let error = format!("{:.1e}", error(&runs[0].state, &exact));
                table.push(&[&matrix, &method, &runs[0].report.steps, &error, &one, &two]);
            }
        }
    }
    Ok(table)
}

/// The longest step that divides the run and errs by no more than `allowed`, as [`STEP`] does.
fn longest_step(allowed: f64, error_at: impl Fn(f64) -> Result<f64>) -> Result<f64> {
    let (mut too_few, mut enough) = (8_u32, (UNTIL / STEP) as u32);
    while enough - too_few > 1 {
        let steps = too_few.midpoint(enough);
        let is_enough = error_at(UNTIL / f64::from(steps))? <= allowed;
        *(if is_enough { &mut enough } else { &mut too_few }) = steps;
    }
    Ok(UNTIL / f64::from(enough))
}

/// A system that keeps its Hessian to itself, so that Newton's matrix is dense.
#[derive(Debug)]
struct Opaque<'a>(&'a SineGordon);

impl Hamiltonian for Opaque<'_> {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn energy(&self, y: &[f64]) -> f64 {
        self.0.energy(y)
    }

    fn gradient(&self, y: &[f64], gradient: &mut [f64]) {
        self.0.gradient(y, gradient);
    }

    fn gradient_batch(&self, batch: &mut Batch<'_>) {
        self.0.gradient_batch(batch);
    }

    fn inverse_masses(&self) -> Option<Vec<f64>> {
        self.0.inverse_masses()
    }
}

impl Problem for Opaque<'_> {
    fn start(&self) -> Vec<f64> {
        self.0.start()
    }
}

pub(crate) fn defaults() -> Result<Table> {
    let mut table = Table::new(&[
        "system",
        "until",
        "steps",
        "rejected",
        "iterations",
        "by Newton",
        "seconds",
        "energy error",
    ]);
    let cases: [(&str, &dyn Problem, f64); 7] = [
        ("sine-Gordon, n = 1e3", &SineGordon::new(1_000)?, UNTIL),
        ("sine-Gordon, n = 1e4", &SineGordon::new(10_000)?, UNTIL),
        ("sine-Gordon, n = 1e4", &SineGordon::new(10_000)?, 200.0),
        ("sine-Gordon, n = 1e5", &SineGordon::new(100_000)?, UNTIL),
        ("Schrödinger, n = 512", &Schrodinger::new(512)?, UNTIL),
        ("Schrödinger, n = 1e4", &Schrodinger::new(10_000)?, UNTIL),
        ("FPUT, n = 1e4", &Fput::new(10_000)?, 1e4),
    ];
    for (name, system, until) in cases {
        let run = on_threads(1, || {
            timed(Integrator::builder(system), &system.start(), until)
        })?;
        let (seconds, report) = (format!("{:.3}", run.seconds), run.report);
        let (work, drift) = (
            report.work,
            format!("{:.1e}", report.relative_energy_error_max),
        );
        table.push(&[
            &name,
            &until,
            &report.steps,
            &work.rejected_steps,
            &work.iterations,
            &work.newton_iterations,
            &seconds,
            &drift,
        ]);
    }
    Ok(table)
}
