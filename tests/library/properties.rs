//! The theorem, tried on random methods and random polynomials.

use fastrand::Rng;
use isoerg::prelude::*;
use isoerg::{Error, Guarantee, Matrix};

use crate::reference::energy_change;
use crate::support::*;

/// The Legendre form V of a symmetric, consistent method, in quarters. Unless the rest of its first
/// column is zero, C(τ) ≠ τ.
fn symmetric_form(random: &mut Rng, degree: usize) -> Vec<Vec<(i64, i64)>> {
    let entries: Vec<i64> = (0..degree * degree).map(|_| random.i64(-8..=8)).collect();
    // A row of zeros makes W singular.
    let empty = random.usize(1..=2 * degree);
    let entry = |i: usize, j: usize| match (i.min(j), i.max(j)) {
        (0, 0) => (1, 1),
        _ if i == empty || j == empty => (0, 1),
        (low, high) => (entries[low * degree + high], 4),
    };
    (0..degree)
        .map(|i| (0..degree).map(|j| entry(i, j)).collect())
        .collect()
}

fn method_from(form: &[Vec<(i64, i64)>]) -> Method {
    let matrix = Matrix::from_legendre(&Matrix::from_fractions(form).unwrap()).unwrap();
    Method::from_matrix(&matrix).unwrap()
}

/// An oscillator with small random terms of up to this degree, which may mix q and p.
fn polynomial(random: &mut Rng, freedoms: usize, degree: usize) -> Traced {
    let letters = if random.bool() { "q" } else { "qp" };
    let mut terms: Vec<_> = (1..=freedoms)
        .map(|i| format!("(p{i}^2 + q{i}^2)/2"))
        .collect();
    for _ in 0..4 {
        let mut term = uniform(random, -0.1, 0.1).to_string();
        for _ in 0..random.usize(1..=degree) {
            let letter = letters.as_bytes()[random.usize(..letters.len())] as char;
            term += &format!("*{letter}{}", random.usize(1..=freedoms));
        }
        terms.push(term);
    }
    formula(&terms.join(" + "))
}

#[test]
fn a_symmetric_method_keeps_any_polynomial() {
    each(
        crossed(&[("", Pace::Step(0.1))], &Vec::from_iter(0..40)),
        |(setup, seed)| {
            let random = &mut Rng::with_seed(seed);
            let (degree, freedoms) = (random.usize(1..=6), random.usize(1..=3));
            let method = method_from(&symmetric_form(random, degree));
            let system = polynomial(random, freedoms, 6);
            let start = (0..2 * freedoms).map(|_| uniform(random, -0.6, 0.6));
            let mut run = setup
                .builder(&system)
                .method(method)
                .start(0.0, start)
                .unwrap();
            run.advance_to(3.0).unwrap();
            assert_small!(run.report().energy_error_max, 2e-15);
            let is_exact = run.report().guarantee == Guarantee::Exact;
            assert_eq!(is_exact, setup.form == Form::Full);
        },
    );
}

#[test]
fn an_unsymmetric_method_runs_only_if_allowed_and_then_meets_its_witness() {
    each(
        crossed(&[DEFAULTS], &Vec::from_iter(0..20)),
        |(setup, seed)| {
            let random = &mut Rng::with_seed(seed);
            let degree = random.usize(2..=5);
            let mut form = symmetric_form(random, degree);
            let row = random.usize(1..degree);
            form[row][random.usize(..row)].0 += 1;
            let method = method_from(&form);

            let builder = setup.builder(&formula(OSCILLATOR)).method(method.clone());
            let error = refusal(builder.start(0.0, [1.0, 0.0]), "allow uncertified");
            assert!(matches!(error, Error::Uncertified { .. }) && !error.is_bad_input());

            let witness = method.certificate().witness().unwrap();
            let change = energy_change(setup, &method, witness.hamiltonian(), witness.step());
            assert!(witness.energy_change().abs() > 1e-6);
            assert_small!(change - witness.energy_change(), 1e-14);
        },
    );
}
