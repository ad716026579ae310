//! Samples, observers, monitors, changes of pace and reports.

use std::ops::ControlFlow;

use isoerg::prelude::*;
use isoerg::{Error, Sample, Warning};

use crate::support::*;

const CHOICES: [(&str, Pace); 5] = [
    ("avf:2", Pace::Step(0.25)),
    ("avf:1", Pace::Step(0.1)),
    ("fitted4:1", Pace::Step(0.3)),
    ("avf:3", Pace::Tolerance(1e-7)),
    DEFAULTS,
];

fn oscillator(step: f64) -> Integrator<'static> {
    Integrator::builder(formula(OSCILLATOR))
        .step(step)
        .start(0.0, [1.0, 0.0])
        .unwrap()
}

#[test]
fn samples_keep_the_energy_and_leave_the_trajectory_alone() {
    let systems = [
        (HENON_HEILES, &HENON_HEILES_START[..], 1.0),
        (PENDULUM, &[2.0, 0.0], -1.0),
    ];
    each(
        crossed(&CHOICES, &systems),
        |(setup, (hamiltonian, start, sign))| {
            let system = formula(hamiltonian);
            let mut run = setup.start(&system, start);
            let times: Vec<f64> = (0..=400).map(|i| sign * 0.0625 * f64::from(i)).collect();
            let samples: Vec<Sample> = run.samples(&times).collect::<Result<_, _>>().unwrap();
            assert_eq!(samples.iter().map(Sample::time).collect::<Vec<_>>(), times);
            for sample in &samples {
                assert_eq!(sample.energy(), system.energy(sample.state()));
                assert_small!(sample.energy() / samples[0].energy() - 1.0, 1e-14);
            }
            for sample in [&samples[7], &samples[222], &samples[400]] {
                assert_eq!(
                    setup.run(&system, start, sample.time()).state(),
                    sample.state()
                );
            }
            assert_eq!(
                run.report().steps,
                setup.run(&system, start, 25.0 * sign).report().steps
            );
        },
    );
}

#[test]
fn the_stage_polynomial_is_cheaper_and_worse() {
    let system = formula(HENON_HEILES);
    each(setups(&CHOICES[..1]), |setup| {
        let mut run = setup.start(&system, &HENON_HEILES_START);
        let (mut before, mut worst) = (HENON_HEILES_START.to_vec(), 0.0_f64);
        run.advance_with(25.0, |step| {
            let at = |back: f64| step.stage_polynomial(step.time() - back);
            assert_small!(distance(&at(0.25).unwrap(), &before), 1e-15);
            assert_small!(distance(&at(0.0).unwrap(), step.state()), 1e-16);
            worst = worst.max((system.energy(&at(0.0625).unwrap()) - step.energy()).abs());
            for outside in [0.26, -0.01, f64::NAN] {
                assert!(matches!(at(outside), Err(Error::OutOfRange { .. })));
            }
            before = step.state().to_vec();
            ControlFlow::Continue(())
        })
        .unwrap();
        assert!((1e-6..1e-4).contains(&worst), "{worst:e}");
    });
}

#[test]
fn samples_may_repeat_but_not_turn_back() {
    let mut run = oscillator(0.3);
    let items: Vec<_> = run.samples([0.0, 1.0, 1.0, 0.5, 2.0]).collect();
    assert_eq!(
        items.iter().map(Result::is_ok).collect::<Vec<_>>(),
        [true, true, true, false]
    );
    refusal(
        run.samples([f64::NAN]).next().unwrap(),
        "the time of a sample",
    );
    assert_eq!(run.time(), 1.0);
    assert_eq!(
        run.samples((0..).map(|i| 1.0 - f64::from(i)))
            .take(3)
            .count(),
        3
    );
    assert_eq!(run.time(), -1.0);
}

#[test]
fn an_observer_sees_every_step_and_may_stop_without_harm() {
    let system = formula(PENDULUM);
    each(setups(&CHOICES), |setup| {
        let mut run = setup.start(&system, &[2.0, 0.0]);
        let (mut time, mut energy, mut steps) = (0.0, run.energy(), 0);
        while run.time() < 10.0 {
            let stop = run.advance_with(10.0, |step| {
                assert_small!(step.time() - time - step.size(), 4e-15);
                assert_eq!(step.energy_defect(), step.energy() - energy);
                assert_eq!(step.energy_error(), step.energy() + 2_f64.cos());
                assert!(step.iterations() > 0 && step.nodes() > 0 && step.error_estimate() < 1e-2);
                (time, energy, steps) = (step.time(), step.energy(), steps + 1);
                ControlFlow::Break(())
            });
            assert_eq!((stop.unwrap(), run.time()), (Stop::Observer, time));
        }
        let unbroken = setup.run(&system, &[2.0, 0.0], 10.0);
        assert_eq!(
            (run.state(), steps),
            (unbroken.state(), unbroken.report().steps)
        );
    });
}

#[test]
fn the_pace_can_change_anywhere() {
    let mut run = oscillator(0.25);
    run.advance_to(0.375).unwrap();
    run.set_step(0.125).unwrap();
    assert_eq!(observed_times(&mut run, 0.7), [0.5, 0.625, 0.7]);
    run.step_by(0.3).unwrap();
    run.step_by(-0.25).unwrap();
    assert_eq!(observed_times(&mut run, 1.0), [0.875, 1.0]);
    run.set_tolerance(1e-16).unwrap();
    run.advance_to(5.0).unwrap();
    run.step_by(1e-9).unwrap();
    run.advance_to(10.0).unwrap();
    run.set_step(0.5).unwrap();
    assert_eq!(observed_times(&mut run, 9.0), [9.5, 9.0]);
    assert_small!(distance(run.state(), &[9_f64.cos(), -9_f64.sin()]), 1e-14);
}

#[test]
fn monitors_show_their_drift_and_own_up_to_nan() {
    let builder = Integrator::builder(formula(FALL))
        .step(0.5)
        .monitor("p", |y| y[1]);
    let mut run = builder
        .monitor("root", |y| y[0].sqrt())
        .start(0.0, [1.0, 0.0])
        .unwrap();
    run.advance_to(3.0).unwrap();
    let report = run.report();
    assert_eq!(
        (&*report.monitors[0].name, report.monitors[1].initial),
        ("p", 1.0)
    );
    assert_small!(report.monitors[0].error_max - 3.0, 1e-15);
    assert_small!(report.monitors[1].error_max - (1.0 - 0.5_f64.sqrt()), 1e-15);
    assert!(
        matches!(&report.warnings[..], [Warning::MonitorNotFinite { name, t: 1.5, .. }] if name == "root")
    );
    assert!(!report.to_string().contains("NaN"));

    let builder = Integrator::builder(formula(FALL)).monitor("root", |y| y[0].sqrt());
    refusal(builder.start(0.0, [-1.0, 0.0]), "`root`");
}

#[test]
fn the_report_counts_the_work() {
    let system = formula(HENON_HEILES);
    each(setups(&[("avf:4", Pace::Step(0.5))]), |setup| {
        let mut run = setup.start(&system, &HENON_HEILES_START);
        let (mut iterations, mut worst) = (0, 0.0_f64);
        run.advance_with(100.0, |step| {
            iterations += u64::from(step.iterations());
            worst = worst.max(step.energy_error().abs());
            ControlFlow::Continue(())
        })
        .unwrap();
        let report = run.report();
        assert_eq!(
            (report.time, report.steps, report.energy_error_max),
            (100.0, 200, worst)
        );
        assert_eq!(
            report.relative_energy_error_max,
            worst / report.energy_initial
        );
        let (work, by_newton) = (report.work, setup.solver == Solver::Newton);
        assert!(
            (iterations..20 * 200).contains(&work.iterations),
            "{report}"
        );
        assert!(work.gradient_evaluations >= 4 * work.iterations);
        assert_eq!(
            (work.newton_iterations > 0, work.factorisations > 0),
            (by_newton, by_newton)
        );
        assert!(report.to_string().contains("avf:4, order 8, certified"));
    });
}
