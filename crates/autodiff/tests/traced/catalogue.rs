//! Every catalogue system, written again as H alone.

use isoerg_autodiff::{Expr, Traced, TracedBuilder, Variables};
use isoerg_core::internal::BatchProbe;
use isoerg_core::{Hamiltonian, InstructionSet};
use isoerg_hamiltonian::{Entry, Problem, build, catalogue};

use crate::{assert_close, gradient, gradients, hessian};

const SOLAR_MASSES: [f64; 6] = [
    1.00000597682,
    0.000954786104043,
    0.000285583733151,
    0.0000437273164546,
    0.0000517759138449,
    1.0 / 1.3e8,
];

fn squares(x: &[Expr]) -> Expr {
    x.iter().map(|x| x * x).sum()
}

pub(crate) fn gravity(v: &Variables, constant: f64, masses: &[f64]) -> Expr {
    let axes = v.q().len() / masses.len();
    let q: Vec<_> = v.q().chunks(axes).collect();
    let kinetic = v
        .p()
        .chunks(axes)
        .zip(masses)
        .map(|(p, m)| squares(p) / (2.0 * m));
    let mut energy: Expr = kinetic.sum();
    for i in 0..masses.len() {
        for j in 0..i {
            let square: Expr = (0..axes).map(|k| (q[i][k] - q[j][k]).powi(2)).sum();
            energy -= constant * masses[i] * masses[j] / square.sqrt();
        }
    }
    energy
}

/// The differences of neighbours, between fixed ends.
pub(crate) fn stretches(q: &[Expr]) -> impl Iterator<Item = Expr> {
    let at = |i: usize| q.get(i).copied().unwrap_or_default();
    (0..=q.len()).map(move |i| at(i) - at(i.wrapping_sub(1)))
}

fn lattice(name: &str, v: &Variables) -> Expr {
    let (q, p, n) = (v.q(), v.p(), v.q().len());
    let ring = || (0..n).map(|i| (i, (i + 1) % n));
    match name {
        "outer-solar-system" => gravity(v, 2.95912208286e-4, &SOLAR_MASSES),
        "figure-eight" => gravity(v, 1.0, &[1.0; 3]),
        "fput" => {
            let (alpha, beta) = (v.parameter("alpha"), v.parameter("beta"));
            let spring = |d: Expr| d * d / 2.0 + alpha * d.powi(3) / 3.0 + beta * d.powi(4) / 4.0;
            squares(p) / 2.0 + stretches(q).map(spring).sum::<Expr>()
        }
        "toda" => squares(p) / 2.0 + ring().map(|(i, j)| (q[i] - q[j]).exp() - 1.0).sum::<Expr>(),
        "sine-gordon" => {
            let dx = 80.0 / (n + 1) as f64;
            let strain: Expr = stretches(q).map(|d| d * d).sum();
            (squares(p) + strain) / (2.0 * dx) + dx * q.iter().map(|q| 1.0 - q.cos()).sum::<Expr>()
        }
        "schrodinger" => {
            let dx = 80.0 / n as f64;
            let site = |(i, j): (usize, usize)| {
                squares(&[q[j] - q[i], p[j] - p[i]]) / (2.0 * dx * dx)
                    - squares(&[q[i], p[i]]).powi(2) / (2.0 * dx)
            };
            ring().map(site).sum()
        }
        _ => panic!("`{name}` has no traced twin"),
    }
}

fn twin(entry: &Entry, hand: &dyn Problem, builder: TracedBuilder<'_>) -> Traced {
    let parameters = entry.parameters().iter();
    let builder = parameters.fold(builder, |b, p| b.parameter(p.name(), p.default_value()));
    let builder = builder.allow_unused_parameters(true);
    let text = entry.hamiltonian();
    match entry.name() {
        "rigid-body" => builder
            .structure("0 -y3 y2; y3 0 -y1; -y2 y1 0")
            .parse(text),
        "lotka-volterra" => builder.structure("0, y1*y2; -y2*y1, 0").parse(text),
        name if text.starts_with("sum") => builder
            .degrees_of_freedom(hand.dimension() / 2)
            .trace(|v| lattice(name, v)),
        _ => builder.parse(text),
    }
    .unwrap()
}

/// Calls `check` with each system's name, its two forms, and states near its start.
fn each_system(check: impl Fn(&str, &dyn Problem, &Traced, &[Vec<f64>])) {
    let mut rng = fastrand::Rng::with_seed(1);
    for entry in catalogue() {
        let is_grid = matches!(entry.name(), "sine-gordon" | "schrodinger");
        let hand = build(entry.name(), if is_grid { &[("n", 100.0)] } else { &[] }).unwrap();
        let noise = if entry.name() == "outer-solar-system" {
            0.0
        } else {
            0.1
        };
        let mut near = |y: f64| y * (1.0 + 0.1 * rng.f64()) + noise * rng.f64();
        let states: Vec<Vec<_>> = (0..64)
            .map(|_| hand.start().into_iter().map(&mut near).collect())
            .collect();
        for machine_code in [true, false] {
            let traced = twin(entry, &*hand, Traced::builder().machine_code(machine_code));
            check(entry.name(), &*hand, &traced, &states);
        }
    }
}

#[test]
fn values_and_derivatives_match() {
    each_system(|name, hand, traced, states| {
        for y in &states[..8] {
            assert_close(&[traced.energy(y)], &[hand.energy(y)], 32.0, name);
            for found in gradients(traced, y) {
                assert_close(&found, &gradient(hand, y), 16.0, name);
            }
            let [found, expected] =
                [traced as &dyn Hamiltonian, hand].map(|s| hessian(s, y).unwrap());
            assert_close(&found, &expected, 16.0, name);
            let [found, expected] = [traced as &dyn Hamiltonian, hand].map(|system| {
                let mut product = vec![f64::NAN; y.len()];
                let mut reversed = states[63].clone();
                reversed.reverse();
                system.structure_product(y, &reversed, &mut product);
                product
            });
            assert_close(&found, &expected, 16.0, name);
        }
    });
}

#[test]
fn forms_match() {
    each_system(|name, hand, traced, _| {
        assert_eq!(traced.dimension(), hand.dimension(), "{name}");
        assert_eq!(traced.structure(), hand.structure(), "{name}");
        assert_eq!(
            traced.polynomial_degree(),
            hand.polynomial_degree(),
            "{name}"
        );
        assert!(!traced.depends_on_time(), "{name}");
        let [found, expected] = [traced.inverse_masses(), hand.inverse_masses()];
        assert_eq!(found.is_some(), expected.is_some(), "{name}");
        for (found, expected) in found.iter().flatten().zip(expected.iter().flatten()) {
            assert_close(&[*found], &[*expected], 1.0, name);
        }
        let places = hand.hessian_pattern().unwrap();
        let is_sparse = traced
            .hessian_pattern()
            .unwrap()
            .iter()
            .all(|p| places.contains(p));
        assert!(is_sparse, "{name}");
    });
}

#[test]
fn batches_match_for_every_count_of_nodes() {
    each_system(|name, hand, traced, states| {
        let expected: Vec<_> = states.iter().map(|y| gradient(hand, y)).collect();
        let n = hand.dimension() / 2;
        let without_momenta = |y: &Vec<f64>| [&y[..n], &vec![f64::NAN; n]].concat();
        let positions: Vec<_> = states.iter().map(without_momenta).collect();
        for (set, nodes) in InstructionSet::available().flat_map(|s| (1..=64).map(move |k| (s, k)))
        {
            let what = format!("{name} on {set} with {nodes} nodes");
            let mut probe = BatchProbe::new(set, &states[..nodes]).unwrap();
            probe.evaluate(traced, false);
            (0..nodes).for_each(|m| assert_close(&probe.gradient(m), &expected[m], 16.0, &what));
            if hand.inverse_masses().is_some() {
                let mut probe = BatchProbe::new(set, &positions[..nodes]).unwrap();
                probe.evaluate(traced, true);
                for (m, expected) in expected[..nodes].iter().enumerate() {
                    assert_close(&probe.gradient(m)[..n], &expected[..n], 16.0, &what);
                }
            }
        }
    });
}
