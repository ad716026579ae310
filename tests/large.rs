//! Large stiff systems: every storage of Newton's matrix, the default settings, and threads.

#[path = "common/limited.rs"]
mod limited;

use std::f64::consts::PI;

use isoerg::autodiff::Expr;
use isoerg::catalogue::{Fput, Schrodinger, SineGordon};
use isoerg::prelude::*;
use isoerg::{Builder, Error, Report};

use crate::limited::{Limited, Optional};

fn finish(builder: Builder<'_>, start: &[f64], until: f64) -> (Vec<f64>, Report) {
    let mut run = builder.start(0.0, start).unwrap();
    run.advance_to(until).unwrap();
    (run.state().to_vec(), run.report())
}

fn fixed<'a>(system: impl Hamiltonian + 'a, method: &str, step: f64) -> Builder<'a> {
    Integrator::builder(system)
        .method(method.parse().unwrap())
        .step(step)
}

/// The largest difference of two positions, over the largest position.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (&a[..a.len() / 2], &b[..b.len() / 2]);
    let differences = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    differences.fold(0.0, f64::max) / b.iter().map(|b| b.abs()).fold(0.0, f64::max)
}

#[track_caller]
fn assert_quick_and_conserving(report: &Report, most_iterations: u64) {
    assert!(report.relative_energy_error_max < 1e-13, "{report}");
    assert!(report.work.newton_iterations > 0, "{report}");
    assert!(
        report.work.iterations <= most_iterations * report.steps,
        "{report}"
    );
}

#[test]
fn the_breather_converges_with_the_grid_at_no_more_work_per_point() {
    let errors = [2_499, 9_999].map(|n| {
        let wave = SineGordon::new(n).unwrap();
        let (end, report) = finish(fixed(&wave, "avf:4", 0.25), &wave.start(), 10.0);
        assert_quick_and_conserving(&report, 7);
        assert!(report.work.factorisations <= 10, "{report}");
        distance(&end, &wave.exact(10.0).unwrap())
    });
    approx::assert_abs_diff_eq!(errors[0] / errors[1], 16.0, epsilon = 0.1);
}

#[test]
fn the_soliton_on_its_ring_converges_with_the_grid() {
    let errors = [1_000, 4_000].map(|n| {
        let ring = Schrodinger::new(n).unwrap();
        let (end, report) = finish(fixed(&ring, "avf:4", 0.05), &ring.start(), 1.0);
        assert_quick_and_conserving(&report, 14);
        distance(&end, &ring.exact(1.0).unwrap())
    });
    approx::assert_abs_diff_eq!(errors[0] / errors[1], 16.0, epsilon = 0.2);
}

/// Unit masses on a torus, bound to their neighbours, with a wave that is a normal mode.
fn torus(width: usize, height: usize, stiffness: f64) -> (Traced, Vec<f64>, f64) {
    let n = width * height;
    let system = Traced::new(n, |q, p| {
        let site = |i: usize| {
            let (right, up) = (i / width * width + (i + 1) % width, (i + width) % n);
            p[i].powi(2) / 2.0
                + stiffness / 2.0 * ((q[right] - q[i]).powi(2) + (q[up] - q[i]).powi(2))
        };
        (0..n).map(site).sum::<Expr>()
    });
    let wave = (0..n).map(|i| (2.0 * PI * (i % width) as f64 / width as f64).cos());
    let frequency = 2.0 * stiffness.sqrt() * (PI / width as f64).sin();
    (
        system.unwrap(),
        wave.chain(vec![0.0; n]).collect(),
        frequency,
    )
}

#[test]
fn traced_rings_and_membranes_follow_their_normal_mode() {
    // Both are past the limit on dense matrices, with differences or without.
    for (width, height) in [(5_000, 1), (150, 30)] {
        let (system, start, frequency) = torus(width, height, 1e4);
        let exact: Vec<f64> = start.iter().map(|q| q * 2_f64.cos()).collect();
        // The exact matrix of a linear system solves it at once; differences have eight digits.
        for (system, most_iterations) in [
            (&system as &dyn Hamiltonian, 3),
            (&Limited(&system, &[Optional::Pattern]), 9),
        ] {
            let builder = fixed(system, "avf:4", 0.25 / frequency).solver(Solver::Newton);
            let (end, report) = finish(builder, &start, 2.0 / frequency);
            assert_quick_and_conserving(&report, most_iterations);
            assert!(
                distance(&end, &exact) < 1e-11,
                "{:e}",
                distance(&end, &exact)
            );
        }
    }
}

#[test]
fn a_dense_matrix_past_the_limit_is_refused_with_advice() {
    let (system, start, _) = torus(3_000, 1, 1.0);
    let builder = fixed(Limited(&system, &[]), "avf:2", 0.1).solver(Solver::Newton);
    let error = builder
        .start(0.0, &start)
        .and_then(|mut run| run.advance_to(1.0))
        .unwrap_err();
    assert!(
        matches!(error, Error::TooLarge { order: 6_000, .. }),
        "{error}"
    );
    assert!(error.to_string().contains("hessian_pattern"));
}

#[test]
fn adaptive_steps_factor_no_large_dense_matrix() {
    let (wave, ring) = (
        SineGordon::new(600).unwrap(),
        Schrodinger::new(300).unwrap(),
    );
    for system in [&wave as &dyn Problem, &ring] {
        for (offered, tolerance) in [(&[][..], 1e-16), (&[], 1e-6), (&[Optional::Masses], 1e-6)] {
            let builder = Integrator::builder(Limited(system, offered)).tolerance(tolerance);
            let mut run = builder.start(0.0, system.start()).unwrap();
            assert!(
                run.samples((1..30).map(|i| 0.11 * f64::from(i)))
                    .all(|sample| sample.is_ok())
            );
            assert_eq!(run.report().work.factorisations, 0, "{}", run.report());
        }
    }
}

#[test]
fn newton_and_sweeps_agree_on_a_nonlinear_ring() {
    let ring = Fput::periodic(300)
        .unwrap()
        .with_springs(0.25, 1.0)
        .unwrap();
    let start: Vec<f64> = (0..600).map(|i| 0.3 * f64::from(i * i).sin()).collect();
    for method in ["avf:3", "avf:20", "parallel4"] {
        let [newton, sweeps] = [Solver::Newton, Solver::FixedPoint]
            .map(|solver| finish(fixed(&ring, method, 0.05).solver(solver), &start, 1.0).0);
        assert!(distance(&newton, &sweeps) < 1e-13, "{method}");
    }
}

#[test]
fn default_steps_follow_the_wave_and_not_the_grid() {
    let (wave, ring) = (
        SineGordon::new(10_000).unwrap(),
        Schrodinger::new(4_000).unwrap(),
    );
    // Steps that resolved the grid's fastest wave would be several times as many.
    // The soliton sheds ever fainter and faster waves, of which those below 1e-12 go unresolved.
    let cases = [
        (&wave as &dyn Problem, 3.0, 40, 1e-13),
        (&ring, 1.0, 60, 1e-12),
    ];
    for (system, until, most_steps, bound) in cases {
        let (end, report) = finish(Integrator::builder(system), &system.start(), until);
        assert!(
            report.steps <= most_steps && report.relative_energy_error_max < 1e-13,
            "{report}"
        );
        let (finer, _) = finish(fixed(system, "avf:8", until / 96.0), &system.start(), until);
        assert!(
            distance(&end, &finer) < bound,
            "{:e}",
            distance(&end, &finer)
        );
    }
}

#[test]
fn round_off_that_gathers_in_stiff_components_rejects_few_steps() {
    let ring = Schrodinger::new(4_000).unwrap();
    let (_, report) = finish(Integrator::builder(&ring), &ring.start(), 4.0);
    assert!(
        report.steps < 130 && report.work.rejected_steps < 20,
        "{report}"
    );
    assert_quick_and_conserving(&report, 10);
    assert!(report.relative_energy_error_max < 3e-15, "{report}");
}

#[test]
fn sweeps_do_not_return_to_excite_the_waves_of_a_mildly_stiff_grid() {
    for n in [512, 700] {
        let ring = Schrodinger::new(n).unwrap();
        let (_, report) = finish(Integrator::builder(&ring), &ring.start(), 4.0);
        assert!(
            report.steps < 150 && report.work.rejected_steps < 8,
            "{report}"
        );
        assert_quick_and_conserving(&report, 8);
    }
}

#[test]
fn a_long_chain_leaves_rest_though_its_force_is_mostly_cancellation() {
    let chain = Fput::new(3_000).unwrap().with_springs(0.0, 0.0).unwrap();
    let mut run = Integrator::builder(&chain)
        .start(0.0, chain.start())
        .unwrap();
    let mut steps = 0..100;
    let until = 1e3;
    let stop = run.advance_with(until, |_| match steps.next() {
        Some(_) => std::ops::ControlFlow::Continue(()),
        None => std::ops::ControlFlow::Break(()),
    });
    assert_eq!(stop.unwrap(), Stop::End, "{}", run.report());
    let swing = (2.0 * (PI / 6_002.0).sin() * until).cos();
    let exact: Vec<f64> = chain.start().iter().map(|q| q * swing).collect();
    assert!(distance(run.state(), &exact) < 1e-12);
}

#[test]
fn the_bits_depend_neither_on_the_threads_nor_on_a_restart() {
    let (wave, ring) = (
        SineGordon::new(9_001).unwrap(),
        Schrodinger::new(4_201).unwrap(),
    );
    let (membrane, ripple, _) = torus(40, 30, 1e3);
    let cases: [(&dyn Hamiltonian, Vec<f64>, Option<&str>); 5] = [
        (&wave, wave.start(), Some("avf:5")),
        (&wave, wave.start(), Some("parallel4")),
        (&wave, wave.start(), None),
        (&ring, ring.start(), Some("avf:4")),
        (&membrane, ripple, Some("avf:4")),
    ];
    for (system, start, method) in cases {
        let builder = || {
            method.map_or(Integrator::builder(system), |method| {
                fixed(system, method, 0.1).solver(Solver::Newton)
            })
        };
        let pool = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
        };
        let alone = pool(1).install(|| finish(builder(), &start, 0.6).0);
        let shared = pool(3).install(|| {
            let mut run = builder().start(0.0, &start).unwrap();
            run.advance_to(0.35).unwrap();
            let mut run = Integrator::builder(system)
                .resume(&run.checkpoint())
                .unwrap();
            run.advance_to(0.6).unwrap();
            run.state().to_vec()
        });
        assert!(alone == shared, "{method:?}");
    }
}
