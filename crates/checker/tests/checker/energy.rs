//! Verdicts and witnesses against steps that are really taken, in the basis of powers.

use approx::assert_abs_diff_eq;
use isoerg_checker::{Certificate, Matrix};

use crate::{certify, random_consistent};

/// A coefficient, and the exponents of q₁, q₂, p₁ and p₂.
type Term = (f64, [i32; 4]);

fn value(h: &[Term], y: [f64; 4]) -> f64 {
    let term = |(c, powers): &Term| (0..4).fold(*c, |product, n| product * y[n].powi(powers[n]));
    h.iter().map(term).sum()
}

fn derivative(h: &[Term], n: usize) -> Vec<Term> {
    let lowered = |&(c, mut powers): &Term| {
        powers[n] -= 1;
        (powers[n] >= 0).then(|| (c * f64::from(powers[n] + 1), powers))
    };
    h.iter().filter_map(lowered).collect()
}

/// The nodes and weights of the 40-point Gauss rule on [0, 1].
fn rule() -> Vec<(f64, f64)> {
    let node = |i: i32| {
        let (mut x, mut slope) = (
            (std::f64::consts::PI * (f64::from(i) + 0.75) / 40.5).cos(),
            0.0,
        );
        for _ in 0..6 {
            let (below, top) = (1..40).map(f64::from).fold((1.0, x), |(a, b), k| {
                (b, ((2.0 * k + 1.0) * x * b - k * a) / (k + 1.0))
            });
            slope = 40.0 * (x * top - below) / (x * x - 1.0);
            x -= top / slope;
        }
        ((x + 1.0) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..40).map(node).collect()
}

fn energy_change(matrix: &Matrix, h: &[Term], start: [f64; 4], step: f64) -> f64 {
    let (m, s, rule) = (matrix.to_nalgebra(), matrix.degree(), rule());
    let field =
        [(2, 1.0), (3, 1.0), (0, -1.0), (1, -1.0)].map(|(n, sign)| (derivative(h, n), sign));
    let mut slopes = nalgebra::DMatrix::<f64>::zeros(s, 4);
    let stage = |slopes: &nalgebra::DMatrix<f64>, tau: f64| {
        let term = |i: usize, n| slopes[(i, n)] * tau.powi(i as i32 + 1) / (i + 1) as f64;
        std::array::from_fn(|n| start[n] + step * (0..s).map(|i| term(i, n)).sum::<f64>())
    };
    for _ in 0..25 {
        let moment = |j: usize, n: usize| {
            let (f, sign) = &field[n];
            let term = |&(c, b): &(f64, f64)| b * c.powi(j as i32) * value(f, stage(&slopes, c));
            sign * rule.iter().map(term).sum::<f64>()
        };
        slopes = &m * nalgebra::DMatrix::from_fn(s, 4, moment);
    }
    value(h, stage(&slopes, 1.0)) - value(h, start)
}

fn parsed(formula: &str) -> Vec<Term> {
    let term = |text: &str| {
        let (product, divisor) = text.split_once('/').unwrap_or((text, "1"));
        let mut powers = [0; 4];
        for factor in product.split('*') {
            let (name, power) = factor.split_once('^').unwrap_or((factor, "1"));
            let place = ["q1", "q2", "p1", "p2"]
                .iter()
                .position(|n| n.starts_with(name));
            powers[place.unwrap()] = power.parse().unwrap();
        }
        (1.0 / divisor.parse::<f64>().unwrap(), powers)
    };
    formula.split(" + ").map(term).collect()
}

fn assert_witness_is_true(c: &Certificate) {
    let witness = c.witness().unwrap_or_else(|| panic!("{}", c.matrix()));
    let change = energy_change(
        c.matrix(),
        &parsed(witness.hamiltonian()),
        [0.0; 4],
        witness.step(),
    );
    assert!(change.abs() > 1e-7, "{}", c.matrix());
    assert_abs_diff_eq!(change, witness.energy_change(), epsilon = 1e-11);
}

#[test]
fn an_unsymmetric_matrix_has_a_true_witness() {
    let mut random = fastrand::Rng::with_seed(1);
    let all = (0..60).map(|n| Certificate::new(&random_consistent(&mut random, 2 + n % 3, false)));
    let unsymmetric: Vec<_> = all.filter(|c| !c.is_symmetric()).collect();
    assert!(unsymmetric.len() > 40);
    unsymmetric.iter().for_each(assert_witness_is_true);
    assert_witness_is_true(&certify("9 -32 24; -40 192 -168; 36 -192 180"));
}

#[test]
fn a_witness_is_true_when_the_rank_is_deficient() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut found = 0;
    for _ in 0..150 {
        // C(1) = 0, and C is symmetric about 1/2.
        let mut v = [[0; 4]; 4].map(|row| row.map(|_| random.i64(-1..=1)));
        (v[0][0], v[2][0], v[1][0]) = (0, 0, 3);
        let m = Matrix::from_legendre(&Matrix::from_integers(&v).unwrap()).unwrap();
        let c = Certificate::new(&m);
        assert!(c.moment_rank() < 4);
        if c.witness().is_some() {
            assert_witness_is_true(&c);
            found += 1;
        }
    }
    assert!(found > 50);
}

#[test]
fn a_symmetric_matrix_keeps_a_random_polynomial() {
    let mut random = fastrand::Rng::with_seed(3);
    for n in 0..24 {
        let term = |_| (random.f64() - 0.5, [0; 4].map(|_| random.i32(0..3)));
        let h: Vec<Term> = (0..6).map(term).collect();
        let start = [0.9, -0.8, 0.7, 1.0];
        let symmetric = random_consistent(&mut random, 1 + n % 4, true);
        assert!(Certificate::new(&symmetric).is_certified());
        assert_abs_diff_eq!(
            energy_change(&symmetric, &h, start, 0.05),
            0.0,
            epsilon = 1e-13
        );
        assert!(energy_change(&crate::matrix("4 -5; -7 12"), &h, start, 0.05).abs() > 1e-9);
    }
}
