//! Long, deep and dense inputs, and the limits.

use isoerg_autodiff::{Expr, Traced};
use isoerg_core::{Hamiltonian, InstructionSet};
use isoerg_hamiltonian::NBody;

use crate::catalogue::{gravity, stretches};
use crate::{assert_close, gradient, gradients};

/// Recursion over any of these inputs would overflow this stack.
fn on_a_small_stack(test: fn()) {
    let thread = std::thread::Builder::new().stack_size(256 * 1024);
    thread.spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_long_sum_is_added_pairwise() {
    on_a_small_stack(|| {
        let terms: Vec<_> = (1..=100_000).map(|i| format!("q{i}^2/10")).collect();
        let system = Traced::parse(&terms.join(" + ")).unwrap();
        let y = vec![1.0; 200_000];
        // One term after another would be off by 6000 ulp.
        assert_close(&[system.energy(&y)], &[1e4], 4.0, "H");
        assert_eq!(gradient(&system, &y)[99_999..100_001], [0.2, 0.0]);
    });
}

#[test]
fn deep_nesting_works_up_to_the_limit() {
    on_a_small_stack(|| {
        let nested = |depth| format!("{}q{}", "sin(".repeat(depth), ")".repeat(depth));
        let system = Traced::parse(&nested(10_000)).unwrap();
        let value = (0..10_000).fold(1.0_f64, |x, _| x.sin());
        assert_eq!(system.energy(&[1.0, 0.0]), value);
        assert!(
            gradients(&system, &[0.0; 2])
                .iter()
                .all(|g| g == &[1.0, 0.0])
        );
        for text in [
            nested(10_001),
            "-".repeat(1_000_000),
            "q^".repeat(1_000_000),
        ] {
            let message = Traced::parse(&text).unwrap_err().to_string();
            assert!(message.contains("deeper than 10000"), "{message}");
        }
        let message = Traced::parse(&"q+".repeat(10_000_001))
            .unwrap_err()
            .to_string();
        assert!(message.contains("to 20000000"), "{message}");
    });
}

#[test]
fn a_long_chain_has_a_banded_hessian() {
    let n = 10_000;
    let chain = Traced::new(n, |q, p| {
        let kinetic: Expr = p.iter().map(|p| p * p / 2.0).sum();
        kinetic + stretches(q).map(|d| d.powi(4) / 4.0).sum::<Expr>()
    });
    let chain = chain.unwrap();
    let pattern = chain.hessian_pattern().unwrap();
    assert!(pattern.len() == 3 * n - 1 && pattern.iter().all(|(i, j)| i - j <= 1));
    let y: Vec<_> = (0..2 * n).map(|i| (i % 2) as f64).collect();
    for gradient in gradients(&chain, &y) {
        assert_eq!(gradient[n - 3..n + 2], [2.0, -2.0, 2.0, 0.0, 1.0]);
    }
}

#[test]
fn a_large_dense_hessian_is_declined() {
    let mean_field = |n| Traced::new(n, |q, _| q.iter().sum::<Expr>().powi(4)).unwrap();
    assert_eq!(mean_field(100).hessian_pattern().unwrap().len(), 5050);
    let large = mean_field(5000);
    assert!(large.hessian_pattern().is_none() && !large.hessian(&[0.0; 10_000], &mut []));
}

#[test]
fn many_bodies_keep_few_values_alive() {
    let mut rng = fastrand::Rng::with_seed(3);
    let body = |_| (1.0 + rng.f64(), [(); 3].map(|()| rng.f64()), [0.0; 3]);
    let bodies: Vec<_> = (0..80).map(body).collect();
    let masses: Vec<_> = bodies.iter().map(|body| body.0).collect();
    let builder = Traced::builder().degrees_of_freedom(240);
    let traced = builder.trace(|v| gravity(v, 1.0, &masses)).unwrap();
    let y: Vec<_> = bodies
        .iter()
        .flat_map(|body| body.1)
        .chain([1.0; 240])
        .collect();
    let expected = gradient(&NBody::new(1.0, &bodies).unwrap(), &y);
    gradients(&traced, &y)
        .iter()
        .for_each(|found| assert_close(found, &expected, 16.0, "forces"));
    // A value for each of the 3160 pairs would not fit into the frame of a generated routine.
    let has_vectors = InstructionSet::best() != InstructionSet::Portable;
    assert_eq!(
        traced.runs_machine_code(InstructionSet::best()),
        has_vectors
    );
}

#[test]
fn a_routine_too_wide_for_the_stack_is_interpreted() {
    let n = 5000;
    // Each exponential waits for the whole sum.
    let system = Traced::new(n, |q, _| q.iter().map(|q| q.exp()).sum::<Expr>().ln()).unwrap();
    for gradient in gradients(&system, &vec![0.0; 2 * n]) {
        assert_eq!(gradient[..n], vec![1.0 / n as f64; n]);
    }
    assert!(!system.runs_machine_code(InstructionSet::best()));
}
