//! What goes in, and what is refused.

use std::sync::Arc;

use isoerg::prelude::*;
use isoerg::{Builder, Error};
use nalgebra::{DVector, Vector2};

use crate::support::*;

const NOT_FINITE: [f64; 3] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY];

fn builder() -> Builder<'static> {
    Integrator::builder(formula(OSCILLATOR))
}

#[track_caller]
fn assert_refused(builder: Builder<'_>, words: &str) {
    assert!(refusal(builder.start(0.0, [1.0, 0.0]), words).is_bad_input());
}

#[test]
fn a_start_may_be_any_sequence_of_numbers() {
    let (array, vector) = ([1.0, 2.0], DVector::from_vec(vec![1.0, 2.0]));
    let runs = [
        builder().start(0.0, array),
        builder().start(0.0, &array[..]),
        builder().start(0.0, Vec::from(array)),
        builder().start(0.0, &vector),
        builder().start(0.0, vector.rows(0, 2)),
        builder().start(0.0, &Vector2::from(array)),
        builder().start(0.0, (1..=2).map(f64::from)),
    ];
    runs.into_iter()
        .for_each(|run| assert_eq!(run.unwrap().state(), array));
}

#[test]
fn a_run_can_move_to_another_thread() {
    let system: Arc<dyn Hamiltonian> = Arc::new(formula(FALL));
    let builder = Integrator::builder(system).event(Event::new("ground", |_, y| y[0]));
    let mut run = builder.start(0.0, [2.0, 0.0]).unwrap();
    let zeros = std::thread::spawn(move || run.advance_to(3.0).map(|_| run.take_events()));
    assert_eq!(zeros.join().unwrap().unwrap().len(), 1);
}

#[test]
fn a_bad_start_is_named() {
    for bad in NOT_FINITE {
        refusal(builder().start(bad, [1.0, 0.0]), "the start time");
        refusal(builder().start(0.0, [bad, 0.0]), "q1 is");
        refusal(builder().start(0.0, [0.0, bad]), "p1 is");
    }
    for length in [0, 1, 3] {
        refusal(
            builder().start(0.0, vec![1.0; length]),
            &format!("{length} numbers"),
        );
    }
    refusal(builder().start(0.0, [1e200, 0.0]), "H is inf");
    refusal(
        Integrator::builder(formula(KEPLER)).start(0.0, [0.0; 4]),
        "H is",
    );
    refusal(
        Integrator::builder(formula("p^2 + sqrt(q)")).start(0.0, [0.0; 2]),
        "∂H/∂q1",
    );
    for dimension in [0, 3] {
        let system = ByHand::new(dimension, |_| 0.0, |_, gradient| gradient.fill(0.0));
        refusal(
            Integrator::builder(system).start(0.0, vec![0.0; dimension]),
            "the dimension",
        );
    }
}

#[test]
fn a_bad_setting_is_named() {
    for bad in NOT_FINITE.into_iter().chain([0.0, -0.0, -0.1]) {
        assert_refused(builder().step(bad), "the step");
        assert_refused(builder().tolerance(bad), "the tolerance");
        assert_refused(builder().max_step(bad), "the longest step");
        refusal(Method::fitted2(bad), "frequency");
    }
    for bad in [1e-21, 1.0] {
        assert_refused(builder().tolerance(bad), "the tolerance");
    }
    for bad in [0, 65, usize::MAX] {
        assert_refused(builder().nodes(bad), "nodes");
    }
    for bad in [0, u32::MAX] {
        assert_refused(builder().max_iterations(bad), "iteration");
    }
    assert_refused(builder().step(0.1).tolerance(1e-6), "not both");
    assert_refused(builder().step(0.2).max_step(0.1), "the longest step");
    assert_refused(builder().method(method("gauss:2")).nodes(3), "nodes");
    assert_refused(builder().method(method("fitted2:1")).step(3.2), "pole");
    assert_refused(builder().method(method("fitted4:2")).step(3.2), "pole");
    assert_refused(
        builder().method(method("matrix:2")).allow_uncertified(true),
        "inconsistent",
    );
    let driven = Integrator::builder(formula(DRIVEN));
    assert_refused(driven.method(method("fitted4:1")), "depend on time");
    refusal(builder().step(1e-17).start(1.0, [1.0, 0.0]), "the step");
    refusal(
        builder().max_step(1e-17).start(1.0, [1.0, 0.0]),
        "the longest step",
    );
}

#[test]
fn a_bad_call_is_named_and_changes_nothing() {
    each(setups(&[DEFAULTS, ("avf:2", Pace::Step(0.3))]), |setup| {
        let system = formula(OSCILLATOR);
        let mut run = setup.run(&system, &[1.0, 0.0], 1.0);
        for bad in NOT_FINITE {
            refusal(run.advance_to(bad), "the end time");
        }
        for bad in NOT_FINITE.into_iter().chain([0.0, 1e-17, -1e-17]) {
            refusal(run.step_by(bad), "the step");
            refusal(run.set_step(bad), "the step");
        }
        refusal(run.set_tolerance(f64::NAN), "the tolerance");
        run.advance_to(2.0).unwrap();
        assert_eq!(run.state(), setup.run(&system, &[1.0, 0.0], 2.0).state());
    });
}

#[test]
fn an_end_that_the_steps_can_never_reach_is_refused() {
    let builders = [
        (builder().step(1e-300), 1.0),
        (builder().max_step(1e-300), 1.0),
        (builder().step(0.1), 1e300),
        (builder(), -1e300),
    ];
    each(builders, |(builder, end)| {
        let mut run = builder.start(0.0, [1.0, 0.0]).unwrap();
        assert!(matches!(run.advance_to(end), Err(Error::Invalid { .. })));
    });
}

#[test]
fn a_body_that_flies_off_does_not_wait_for_ever_for_its_event() {
    let free = formula("p^2/2");
    let builder =
        || Integrator::builder(&free).event(free.formula("q").unwrap().event("back").stopping());
    let mut run = builder().start(0.0, [1.0, 1.0]).unwrap();
    assert!(matches!(run.advance_to(1e300), Err(Error::Invalid { .. })));
    let ends = Survey::new(builder())
        .collect(0.0, [[1.0, 1.0], [1.0, -1.0]], 1e300)
        .unwrap();
    assert!(ends[0].time() < 1e300 && (ends[1].time() - 1.0).abs() < 1e-14);
}

#[test]
fn a_force_that_passes_through_zero_draws_no_warning_from_a_short_rule() {
    let pendulum = formula("p^2/2 - cos(q)");
    each(["gauss:2", "gauss:3"], |method| {
        let is_warned = [0.1, 1.5].map(|step| {
            let builder = Integrator::builder(&pendulum).method(method.parse().unwrap());
            let mut run = builder.step(step).start(0.0, [2.0, 0.0]).unwrap();
            run.advance_to(100.0).unwrap();
            !run.report().warnings.is_empty()
        });
        assert_eq!(is_warned, [false, true]);
    });
}

#[test]
fn methods_print_as_they_parse() {
    let names = [
        "avf:32",
        "gauss:1",
        "parallel4",
        "parallel4:4/5",
        "parallel6",
        "fitted2:0.1",
        "fitted4:1e-7",
        SQUARE_ABSCISSA,
    ];
    each(names, |name| assert_eq!(method(name).to_string(), name));
    assert_eq!(method(" AVF : 3 ").to_string(), "avf:3");
    let bad = [
        "",
        "avf",
        "avf:0",
        "avf:33",
        "avf:-1",
        "avf:2.5",
        "gauss:0",
        "gauss:99999999999",
        "rk4",
        "parallel4:",
        "parallel6:1",
        "fitted2",
        "fitted4:nan",
        "matrix:",
        "matrix:1 2",
        "matrix:1e300",
    ];
    each(bad, |name| {
        assert!(name.parse::<Method>().unwrap_err().is_bad_input())
    });
}
