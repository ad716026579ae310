//! Measured orders, and the extremes of degree and nodes.

use isoerg::catalogue::{Oscillator, Pendulum};
use isoerg::prelude::*;
use isoerg::{Guarantee, InstructionSet};

use crate::support::*;

/// Asserts the order that the errors of two runs show, the second with half the step.
#[track_caller]
pub(crate) fn assert_order(order: u32, step: f64, error_at: impl Fn(f64) -> f64) {
    let (coarse, fine) = (error_at(step), error_at(step / 2.0));
    assert!(fine > 1e3 * f64::EPSILON, "round-off dominates: {fine:e}");
    assert_small!((coarse / fine).log2() - f64::from(order), 0.2);
}

/// The largest error at the whole times up to 8. One time alone may hit a zero of the error.
fn pendulum_error(builder: isoerg::Builder<'_>) -> f64 {
    let pendulum = Pendulum::default();
    let mut run = builder.start(0.0, pendulum.start()).unwrap();
    let errors = run.samples((1..=8).map(f64::from)).map(|sample| {
        let sample = sample.unwrap();
        distance(sample.state(), &pendulum.exact(sample.time()).unwrap())
    });
    size(&errors.collect::<Vec<_>>())
}

#[test]
fn every_method_has_its_stated_order() {
    let methods = [
        ("avf:1", 2, 16),
        ("avf:2", 4, 8),
        ("avf:3", 6, 4),
        ("avf:4", 8, 2),
        ("gauss:1", 2, 16),
        ("gauss:2", 4, 8),
        ("gauss:3", 6, 4),
        ("gauss:4", 8, 3),
        ("parallel4", 4, 16),
        ("parallel4:1", 4, 16),
        ("parallel6", 6, 16),
        ("fitted2:0.5", 2, 16),
        ("fitted4:0.5", 4, 8),
        (SQUARE_ABSCISSA, 4, 32),
        ("matrix:-2/3 0; 0 20/3", 2, 64),
        ("matrix:4 -5; -7 12", 1, 256),
        ("matrix:9 -32 24; -40 192 -168; 36 -192 180", 3, 64),
    ];
    let system = formula(PENDULUM);
    each(
        crossed(&[DEFAULTS], &methods),
        |(setup, (name, order, steps_per_unit))| {
            let method = method(name);
            assert_eq!(method.order(), order);
            assert_order(order, 1.0 / f64::from(steps_per_unit), |step| {
                let builder = setup.builder(&system).method(method.clone());
                pendulum_error(builder.allow_uncertified(true).step(step))
            });
        },
    );
}

#[test]
fn fitted_methods_are_exact_on_their_oscillator() {
    let oscillator = Oscillator::new(3.0).unwrap();
    let system = formula("p^2/2 + 9*q^2/2");
    let choices = [
        ("fitted2:3", Pace::Step(0.25)),
        ("fitted4:3", Pace::Step(0.4)),
        ("fitted4:3", Pace::Step(1e-3)),
        ("fitted4:3", Pace::Tolerance(1e-4)),
    ];
    let mut cases = crossed(&choices, &[10.1, -10.1]);
    // Near the poles at ωh = π and 2π, sweeps diverge.
    let long = [
        ("fitted2:3", Pace::Step(0.9)),
        ("fitted4:3", Pace::Step(1.8)),
    ];
    cases.extend(
        crossed(&long, &[10.1])
            .into_iter()
            .filter(|c| c.0.solver != Solver::FixedPoint),
    );
    each(cases, |(setup, end)| {
        let run = setup.run(&system, &oscillator.start(), end);
        assert_small!(
            distance(run.state(), &oscillator.exact(end).unwrap()),
            1e-13
        );
    });
}

/// One step on the pendulum from (2, 1), by the kernel's definition with the two-point rule.
fn step_by_definition(method: &Method, h: f64) -> [f64; 2] {
    let matrix = method.certificate().matrix().to_nalgebra();
    let kernel = |tau: f64, zeta: f64| {
        let term = |i: usize, j: usize, m: f64| {
            tau.powi(i as i32 + 1) / (i + 1) as f64 * m * zeta.powi(j as i32)
        };
        matrix.map_with_location(term).sum()
    };
    let nodes = [-1.0, 1.0].map(|side| 0.5 + side / 12_f64.sqrt());
    let stage = |tau: f64, [a, b]: [[f64; 2]; 2]| {
        let [u, v] = nodes.map(|zeta| h / 2.0 * kernel(tau, zeta));
        [
            2.0 + u * a[1] + v * b[1],
            1.0 - u * a[0].sin() - v * b[0].sin(),
        ]
    };
    stage(
        1.0,
        (0..100).fold([[0.0; 2]; 2], |stages, _| {
            nodes.map(|tau| stage(tau, stages))
        }),
    )
}

#[test]
fn fewer_nodes_than_the_degree_follow_the_definition() {
    let choices = ["avf:3", "avf:4", "avf:5", "parallel4", SQUARE_ABSCISSA]
        .map(|name| (name, Pace::Step(0.25)));
    each(setups(&choices), |setup| {
        let mut run = setup
            .builder(&formula(PENDULUM))
            .nodes(2)
            .start(0.0, [2.0, 1.0])
            .unwrap();
        run.advance_to(0.25).unwrap();
        // The powers of τ in the definition cancel, and cost it a few digits.
        assert_small!(
            distance(run.state(), &step_by_definition(run.method(), 0.25)),
            1e-11
        );
        assert_eq!(run.report().guarantee, Guarantee::None);
        refusal(run.set_tolerance(1e-6), "as many nodes");
    });
}

#[test]
fn the_highest_degrees_are_right_to_round_off() {
    let (pendulum, system) = (Pendulum::default(), formula(PENDULUM));
    let sets: Vec<_> = InstructionSet::available().collect();
    let choices = [
        ("avf:17", Pace::Step(2.0)),
        ("avf:32", Pace::Step(4.0)),
        ("avf:32", Pace::Default),
        ("gauss:32", Pace::Step(4.0)),
    ];
    each(crossed(&choices, &sets), |(setup, set)| {
        let builder = setup.builder(&system).instruction_set(set);
        let mut run = builder.start(0.0, pendulum.start()).unwrap();
        run.advance_to(12.0).unwrap();
        assert_small!(distance(run.state(), &pendulum.exact(12.0).unwrap()), 2e-13);
    });
}

#[test]
fn every_node_count_gives_the_same_step_once_it_is_exact() {
    let system = formula(HENON_HEILES);
    let sets: Vec<_> = InstructionSet::available().collect();
    each(
        crossed(&[("avf:2", Pace::Step(0.25))], &sets),
        |(setup, set)| {
            let end_with = |nodes: usize| {
                let builder = setup.builder(&system).instruction_set(set).nodes(nodes);
                let mut run = builder.start(0.0, HENON_HEILES_START).unwrap();
                run.advance_to(1.0).unwrap();
                assert_eq!(run.report().nodes, nodes);
                run.state().to_vec()
            };
            let exact = end_with(3);
            (4..=64).for_each(|nodes| assert_small!(distance(&end_with(nodes), &exact), 5e-16));
        },
    );
}
