//! Points and forms where a careless derivative or rewrite goes wrong.

use isoerg_autodiff::{Expr, Traced};
use isoerg_core::Hamiltonian;

use crate::{assert_close, gradient, gradients, hessian};

fn both_ways(text: &str, n: f64) -> [Traced; 2] {
    [true, false].map(|machine_code| {
        let builder = Traced::builder()
            .machine_code(machine_code)
            .parameter("n", n);
        builder.allow_unused_parameters(true).parse(text).unwrap()
    })
}

#[track_caller]
fn assert_slope(text: &str, n: f64, q: f64, expected: f64) {
    for system in both_ways(text, n) {
        let mut y = vec![0.0; system.dimension()];
        y[0] = q;
        assert!(system.energy(&y).is_finite(), "{text}");
        for gradient in gradients(&system, &y) {
            assert_close(&gradient[..1], &[expected], 4.0, text);
            assert!(gradient.iter().all(|x| x.is_finite()), "{text}");
        }
    }
}

#[test]
fn powers_are_flat_at_zero() {
    let powers = [
        "q^4",
        "q^2.0",
        "q^1.5",
        "q^2.3",
        "q^100",
        "q^0",
        "q*sqrt(q)",
        "sqrt(q)^3",
        "q/3*sqrt(q)",
        "(-q)^1.5",
        "-q*sqrt(-q)",
        "abs(q)^1.5",
        "q*abs(q)",
        "(q^2)^1.5",
        "abs(q)",
    ];
    powers
        .iter()
        .for_each(|text| assert_slope(text, 0.0, 0.0, 0.0));
}

#[test]
fn an_exponent_can_be_a_parameter() {
    for (n, slope) in [(0.0, 0.0), (1.0, 1.0), (1.5, 0.0), (2.0, 0.0), (4.0, 0.0)] {
        assert_slope("q^n", n, 0.0, slope);
    }
    assert_slope("q^n", 3.0, -2.0, 12.0);
    assert_slope("q^(2 + p)", 0.0, 0.0, 0.0);
}

#[test]
fn smooth_functions_of_a_distance_are_flat_at_the_origin() {
    for form in [
        "R^2",
        "R^3",
        "R*R*R",
        "R^1.5",
        "cos(R)",
        "exp(-R^2)",
        "(n*R)^3",
        "cosh(R/n)",
    ] {
        assert_slope(&form.replace('R', "sqrt(q1^2 + q2^2)"), 3.0, 0.0, 0.0);
        assert_slope(&form.replace('R', "hypot(q1, n*q2)"), 3.0, 0.0, 0.0);
    }
    assert_slope("sqrt(q1^2 + q2^2)", 0.0, 1e-150, 1.0);
}

#[test]
fn tails_neither_overflow_nor_lose_their_digits() {
    for text in ["1/(1 + exp(q))", "1/cosh(q)^2", "tanh(q)", "1/sinh(q)"] {
        assert_slope(text, 0.0, 800.0, 0.0);
    }
    assert_slope("tanh(q)", 0.0, 30.0, 4.0 * (-60.0_f64).exp());
    let near_one = 1.0 - 2.0_f64.powi(-40);
    assert_slope(
        "atanh(q)",
        0.0,
        near_one,
        2.0_f64.powi(40) / (1.0 + near_one),
    );
    for system in both_ways("exp(q)/(1 + exp(q))", 0.0) {
        assert!(gradient(&system, &[400.0, 0.0])[0].abs() < 1e-15);
    }
}

#[test]
fn rewrites_keep_the_domain_and_the_digits() {
    assert_slope("sqrt(q^2)", 0.0, -3.0, -1.0);
    assert_slope("(q^2)^1.5", 0.0, -2.0, -12.0);
    assert_slope("(q^4)^0.25", 0.0, -2.0, -1.0);
    assert_slope("sqrt(q*(q - 5))", 0.0, -4.0, -13.0 / 12.0);
    assert_slope("(1e200*q)*(1e200*q)", 0.0, 1e-200, 2e200);
    assert_slope("(q - 1e8 + 1e-8)^2", 0.0, 1e8, 2e-8);
    for system in both_ways("q/49 - 1 + p", 0.0) {
        assert_eq!(system.energy(&[49.0, 0.0]), 0.0);
    }
    for system in both_ways("atan2(p - q, -1) + atan2(q - p, -1)", 0.0) {
        assert_eq!(system.energy(&[1.0, 1.0]), std::f64::consts::TAU);
    }
}

#[test]
fn constants_along_a_long_path_do_not_overflow() {
    let builder = Traced::builder().degrees_of_freedom(1).parameter("k", 1e4);
    let system = builder.trace(|v| {
        let step = |x: Expr, _| (x.atan() * 1e-4).tan() * v.parameter("k");
        (0..200).fold(v.q()[0], step)
    });
    assert_close(
        &gradient(&system.unwrap(), &[0.0; 2]),
        &[1.0, 0.0],
        200.0,
        "slope",
    );
}

#[test]
fn leaving_the_domain_gives_nan() {
    for system in both_ways("p^2/2 + q^1.5", 0.0) {
        assert!(system.energy(&[-1.0, 0.0]).is_nan());
        assert!(
            gradients(&system, &[-1.0, 0.0])
                .iter()
                .all(|g| g[0].is_nan())
        );
    }
}

#[test]
fn the_hessian_is_right_or_declined() {
    let at_zero = |text| hessian(&Traced::parse(text).unwrap(), &[0.0; 2]).map(|h| h[0]);
    assert_eq!(at_zero("q^2"), Some(2.0));
    assert_eq!(at_zero("q^4"), Some(0.0));
    assert_eq!(at_zero("(1 - exp(-q))^2"), Some(2.0));
    assert_eq!(at_zero("q^1.5"), None);
    for text in [
        "cos(hypot(q, p))",
        "cos(abs(q))",
        "1/(1 + (q*abs(q))^2) - q^2/2",
    ] {
        assert!(at_zero(text).is_none_or(|entry| entry == -1.0), "{text}");
    }
}

#[test]
fn masses_are_found_however_they_are_written() {
    let masses = |text| both_ways(text, 4.0)[0].inverse_masses();
    for text in [
        "p^2/8 + q",
        "p*p/(2*n)",
        "0.125*p**2 - cos(q)",
        "(p/n)^2*n/2",
        "(p^2 + q^2)/8 - q^3",
        "p^2/16 + q + p^2/16",
        "-(q - p^2/8)",
        "p*(p/8)",
        "(p/2)^2/2 + q*t",
        "abs(p)^2/8",
        "((p + q)^2 + (p - q)^2)/16",
    ] {
        assert_eq!(masses(text), Some(vec![0.25]), "{text}");
    }
    assert_eq!(masses("hypot(p1, p2)^2/2 + p2^2"), Some(vec![1.0, 3.0]));
    assert_eq!(masses("(p1 + p2)^2 + (p1 - p2)^2"), Some(vec![4.0, 4.0]));
    for text in [
        "q^2",
        "p",
        "(p - 1)^2",
        "p^2 + n*p",
        "p^2 + abs(p)",
        "p^2 + p*q",
        "q*p^2",
        "p^2*exp(t)",
        "p^4",
        "-p^2",
        "(p1 + p2)^2",
        "p1^2 + q2",
        "sqrt(1 + p^2)",
        "p^2*(n - 4)",
    ] {
        assert_eq!(masses(text), None, "{text}");
    }
}

#[test]
fn degrees_follow_the_form_and_the_parameters() {
    for (text, degree) in [
        ("3", Some(0)),
        ("(q*p + 1)^3/n", Some(6)),
        ("q^2.0*sin(n)", Some(2)),
        ("q^n", Some(4)),
        ("q^(n/8)", None),
        ("q^2 + (n - 4)*cos(q)", Some(2)),
        ("q^2*t", Some(3)),
        ("hypot(q, p)^4", Some(4)),
        ("p/q", None),
        ("q^-2", None),
        ("abs(q)", None),
        ("2^q", None),
        ("(q^100000 + 1)^100000", None),
    ] {
        assert_eq!(
            both_ways(text, 4.0)[0].polynomial_degree(),
            degree,
            "{text}"
        );
    }
}
