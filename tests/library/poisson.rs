//! Systems whose structure matrix is not the canonical one.

use isoerg::catalogue::{LotkaVolterra, RigidBody};
use isoerg::prelude::*;
use isoerg::{Guarantee, Structure};

use crate::order::assert_order;
use crate::support::*;

pub(crate) fn with_structure(structure: &str, hamiltonian: &str) -> Traced {
    Traced::builder()
        .structure(structure)
        .parse(hamiltonian)
        .unwrap()
}

pub(crate) fn quartic_body() -> Traced {
    with_structure(
        "0 -y3 y2; y3 0 -y1; -y2 y1 0",
        "y1^2/4 + y2^2/2 + 3*y3^2/4 + y1^4/4",
    )
}

/// The classical Runge–Kutta method in short steps, which shares nothing with the library.
fn runge_kutta<const N: usize>(f: fn([f64; N]) -> [f64; N], mut y: [f64; N], end: f64) -> [f64; N] {
    let h = end / 40_000.0;
    let moved = |y: [f64; N], by: f64, k: [f64; N]| std::array::from_fn(|i| y[i] + by * k[i]);
    for _ in 0..40_000 {
        let k1 = f(y);
        let k2 = f(moved(y, h / 2.0, k1));
        let k3 = f(moved(y, h / 2.0, k2));
        let k4 = f(moved(y, h, k3));
        y = moved(
            y,
            h / 6.0,
            std::array::from_fn(|i| k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]),
        );
    }
    y
}

#[test]
fn a_quartic_rigid_body_has_full_order_and_keeps_both_invariants() {
    let euler = |[a, b, c]: [f64; 3]| {
        let g = [a / 2.0 + a * a * a, b, 1.5 * c];
        [
            b * g[2] - c * g[1],
            c * g[0] - a * g[2],
            a * g[1] - b * g[0],
        ]
    };
    let start = [1.1_f64.cos(), 0.0, 1.1_f64.sin()];
    let (system, exact) = (quartic_body(), runge_kutta(euler, start, 8.0));
    let orders = [(1, 0.125), (2, 0.25), (3, 0.5)];
    each(crossed(&[DEFAULTS], &orders), |(setup, (degree, step))| {
        assert_order(2 * degree as u32, step, |step| {
            let builder = setup.builder(&system).method(Method::avf(degree).unwrap());
            let builder = builder.monitor("|y|²", |y| y.iter().map(|y| y * y).sum());
            let mut run = builder.step(step).start(0.0, start).unwrap();
            run.advance_to(8.0).unwrap();
            let error = distance(run.state(), &exact);
            run.advance_to(100.0).unwrap();
            assert_small!(energy_error(&run), 1e-14);
            assert_small!(run.report().monitors[0].error_max, 5e-14);
            error
        });
    });
    let body = RigidBody::default().with_quartic(1.0).unwrap();
    let mut run = Integrator::builder(body).start(0.0, start).unwrap();
    run.advance_to(8.0).unwrap();
    assert_small!(distance(run.state(), &exact), 1e-13);
    assert_eq!(run.report().guarantee, Guarantee::Exact);
}

#[test]
fn predators_and_prey_stay_on_their_cycle() {
    let system = with_structure("0, y1*y2; -y1*y2, 0", "y1 - ln(y1) + y2 - 2*ln(y2)");
    let exact = runge_kutta(|[u, v]| [u * (v - 2.0), v * (1.0 - u)], [2.0, 3.0], 5.0);
    each(setups(&[DEFAULTS, ("avf:6", Pace::Step(0.1))]), |setup| {
        assert_small!(
            distance(setup.run(&system, &[2.0, 3.0], 5.0).state(), &exact),
            2e-13
        );
    });
    // From the second start, both populations fall by many orders of magnitude.
    let choices = [
        DEFAULTS,
        ("avf:2", Pace::Step(0.02)),
        ("", Pace::Tolerance(1e-4)),
    ];
    each(
        crossed(&choices, &[[2.0, 3.0], [20.0, 1.0]]),
        |(setup, start)| {
            assert_small!(energy_error(&setup.run(&system, &start, 100.0)), 1e-13);
        },
    );
    let mut run = Integrator::builder(LotkaVolterra::default())
        .start(0.0, [2.0, 3.0])
        .unwrap();
    run.advance_to(5.0).unwrap();
    assert_small!(distance(run.state(), &exact), 2e-13);
}

#[test]
fn any_method_runs_a_constant_structure_even_of_odd_order() {
    let system = with_structure(
        "0 -3 2; 3 0 -1; -2 1 0",
        "(y1^2 + y2^2 + y3^2)/2 + cos(y1)/2",
    );
    assert_eq!(system.structure(), Structure::Constant);
    let field = |[a, b, c]: [f64; 3]| {
        let a = a - a.sin() / 2.0;
        [2.0 * c - 3.0 * b, 3.0 * a - c, b - 2.0 * a]
    };
    let start = [1.0, 0.5, -0.25];
    let exact = runge_kutta(field, start, 2.0);
    let choices = [
        DEFAULTS,
        ("avf:2", Pace::Step(0.005)),
        ("parallel4", Pace::Step(0.002)),
        ("fitted4:3", Pace::Step(0.005)),
    ];
    each(setups(&choices), |setup| {
        let run = setup.run(&system, &start, 2.0);
        let bound = if setup.pace == Pace::Default {
            1e-13
        } else {
            1e-8
        };
        assert_small!(distance(run.state(), &exact), bound);
        assert_small!(energy_error(&run), 1e-14);
        let y = run.state();
        assert_small!(y[0] + 2.0 * y[1] + 3.0 * y[2] - 1.25, 1e-14);
    });
}

#[test]
fn a_structure_matrix_and_time_go_together() {
    // y₁ + iy₂ turns through the angle ∫ y₃ (1 + cos t) dt, and y₃ = 2 stays as it is.
    let hamiltonian = "(y1^2 + y2^2)*(1 + cos(t))/2";
    let structures = ["0 -y3 0; y3 0 0; 0 0 0", "0 -2 0; 2 0 0; 0 0 0"];
    each(
        crossed(&[DEFAULTS, ("avf:6", Pace::Step(0.1))], &structures),
        |(setup, structure)| {
            let run = setup.run(
                &with_structure(structure, hamiltonian),
                &[1.0, 0.0, 2.0],
                5.0,
            );
            let (sin, cos) = (2.0 * (5.0 + 5_f64.sin())).sin_cos();
            assert_small!(distance(run.state(), &[cos, sin, 2.0]), 1e-13);
        },
    );
}

#[test]
fn a_poisson_system_refuses_methods_that_would_lose_its_energy() {
    each(["parallel4", "fitted2:1", SQUARE_ABSCISSA], |name| {
        let builder = Integrator::builder(quartic_body())
            .method(method(name))
            .step(0.1);
        assert!(refusal(builder.start(0.0, [1.0, 0.0, 1.0]), "Poisson").is_bad_input());
    });
}
