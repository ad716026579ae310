//! The clock, the last step, and running backward.

use isoerg::prelude::*;

use crate::support::*;

#[test]
fn the_last_step_is_neither_a_sliver_nor_missing() {
    let spans = [
        (0.0, 1.0, 0.1, 10),
        (0.0, 1.0, 0.3, 4),
        (0.0, 0.9, 0.3, 3),
        (0.0, 0.3, 0.1, 3),
        (0.0, 2.1, 0.7, 3),
        (0.0, -1.0, 0.1, 10),
        (1.0, 0.0, 0.1, 10),
        (-0.7, 0.7, 0.1, 14),
        (0.0, 1.0, 1.0 / 49.0, 49),
        (0.0, 1e-300, 0.1, 1),
        (0.0, 1.0 + 1e-12, 0.1, 11),
        (1e9 + 0.1, 1e9 + 1.2, 0.1, 11),
        (0.0, 0.0, 0.1, 0),
    ];
    each(
        crossed(&[("avf:8", Pace::Default)], &spans),
        |(setup, (from, to, step, steps))| {
            let mut run = setup
                .builder(&formula(OSCILLATOR))
                .step(step)
                .start(from, [1.0, 0.0])
                .unwrap();
            let times = observed_times(&mut run, to);
            assert_eq!(
                (times.len(), run.report().steps, run.time()),
                (steps, steps as u64, to)
            );
            assert_eq!(times.last().unwrap_or(&to), &to);
            let (sin, cos) = (to - from).sin_cos();
            assert_small!(
                distance(run.state(), &[cos, -sin]),
                1e-15 + f64::EPSILON * from.abs()
            );
        },
    );
}

#[test]
fn any_decimal_multiple_of_a_decimal_step_takes_that_many_steps() {
    let (system, mut random) = (formula(FALL), fastrand::Rng::with_seed(2));
    let draw = |_| {
        (
            random.i32(-2000..2000),
            random.i32(1..1000),
            random.i32(-60..60),
        )
    };
    each((0..1000).map(draw), |(from, step, count)| {
        let decimal = |thousandths: i32| f64::from(thousandths) / 1000.0;
        let builder = Integrator::builder(&system).step(decimal(step));
        let mut run = builder.start(decimal(from), [0.0, 0.0]).unwrap();
        run.advance_to(decimal(from + count * step)).unwrap();
        assert_eq!(run.report().steps, u64::from(count.unsigned_abs()));
        run.set_step(0.1).unwrap();
        assert_eq!(
            observed_times(&mut run, decimal(from + count * step + 300)).len(),
            3
        );
    });
}

#[test]
fn a_million_steps_keep_the_clock() {
    let builder = Integrator::builder(formula("p^2/2"))
        .method(method("avf:1"))
        .step(0.1);
    let mut run = builder.start(0.0, [0.0, 1.0]).unwrap();
    let times = observed_times(&mut run, 1e5);
    assert_eq!(times.len(), 1_000_000);
    for (t, count) in times.into_iter().zip(1..) {
        assert_small!(t - f64::from(count) / 10.0, f64::EPSILON * t);
    }
    assert_small!(run.state()[0] - 1e5, 1e5 * f64::EPSILON);
    (0..1_000_000).for_each(|_| _ = run.step_by(0.1).unwrap());
    assert_small!(run.time() - 2e5, 2e5 * f64::EPSILON);
}

#[test]
fn a_late_start_costs_no_accuracy() {
    let mut cases = crossed(&[DEFAULTS, ("avf:8", Pace::Step(0.7))], &[1e9, -1e12, 1e15]);
    // Here an ulp of the time is about as long as a step.
    cases.extend(crossed(&[DEFAULTS], &[1e16, -1e16]));
    each(cases, |(setup, from)| {
        let mut run = setup
            .builder(&formula(OSCILLATOR))
            .start(from, [1.0, 0.0])
            .unwrap();
        run.advance_to(from + 10.0).unwrap();
        assert_small!(distance(run.state(), &[10_f64.cos(), -10_f64.sin()]), 1e-14);
    });
}

#[test]
fn running_back_returns_to_the_start() {
    let choices = [
        DEFAULTS,
        ("avf:1", Pace::Step(0.1)),
        ("avf:2", Pace::Step(0.25)),
        ("gauss:2", Pace::Step(0.25)),
        ("parallel4", Pace::Step(0.1)),
        ("fitted4:1", Pace::Step(0.25)),
        ("avf:8", Pace::Step(0.3)),
    ];
    each(crossed(&choices, &[10.0, -10.0]), |(setup, end)| {
        let mut run = setup.run(&formula(HENON_HEILES), &HENON_HEILES_START, end);
        assert!(distance(run.state(), &HENON_HEILES_START) > 0.1);
        let times = [vec![end], observed_times(&mut run, 0.0)].concat();
        assert!(
            times.windows(2).all(|t| (t[0] - t[1]) * end > 0.0),
            "{times:?}"
        );
        assert_eq!(times.last(), Some(&0.0));
        assert_small!(distance(run.state(), &HENON_HEILES_START), 5e-15);
    });
}
