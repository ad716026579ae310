//! The time of one step, by system, method, solver and instruction set.
//!
//! `cargo bench -p isoerg-bench --bench step -- [FILTER]`

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Bencher, Criterion, criterion_group, criterion_main};
use isoerg::catalogue::{DoublePendulum, Fput, HenonHeiles, Kepler, NBody};
use isoerg::prelude::*;
use isoerg::{Builder, InstructionSet};

/// Times the steps of one run, so that they begin from the last step's polynomial as real ones do.
fn steps(bencher: &mut Bencher<'_>, builder: Builder<'_>, start: &[f64], size: f64) {
    let mut run = builder.step(size).start(0.0, start).expect("it is valid");
    let mut taken = 0;
    bencher.iter_custom(|count| {
        taken += count;
        let clock = Instant::now();
        run.advance_to(taken as f64 * size).expect("it converges");
        black_box(run.state());
        clock.elapsed()
    });
}

fn method(name: &str) -> Method {
    name.parse().expect("the method exists")
}

fn catalogue(criterion: &mut Criterion) {
    let problems: [(&str, &dyn Problem, f64); 5] = [
        ("kepler", &Kepler::default(), 0.05),
        ("henon-heiles", &HenonHeiles::default(), 0.5),
        ("double-pendulum", &DoublePendulum::default(), 0.05),
        ("fput", &Fput::default(), 0.5),
        ("outer-solar-system", &NBody::default(), 200.0),
    ];
    for (name, system, size) in problems {
        let (mut group, start) = (criterion.benchmark_group(name), system.start());
        let builder = |name| Integrator::builder(system).method(method(name));
        for name in ["gauss:4", "avf:2", "avf:4", "avf:12"] {
            group.bench_function(name, |b| steps(b, builder(name), &start, size));
        }
        group.bench_function("avf:4, newton", |b| {
            steps(b, builder("avf:4").solver(Solver::Newton), &start, size);
        });
        for set in InstructionSet::available().filter(|&set| set != InstructionSet::best()) {
            group.bench_function(format!("avf:4, {set}"), |b| {
                steps(b, builder("avf:4").instruction_set(set), &start, size);
            });
        }
    }
}

fn formula(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("kepler from H alone");
    let start = Kepler::default().start();
    for (name, machine_code) in [("machine code", true), ("interpreted", false)] {
        let traced = Traced::builder().machine_code(machine_code);
        let system = traced.parse("(p1^2 + p2^2)/2 - 1/sqrt(q1^2 + q2^2)");
        let system = system.expect("the formula is valid");
        let builder = || Integrator::builder(&system).method(method("avf:4"));
        group.bench_function(name, |b| steps(b, builder(), &start, 0.05));
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .nresamples(10_000);
    targets = catalogue, formula
}
criterion_main!(benches);
