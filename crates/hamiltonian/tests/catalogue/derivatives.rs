use std::collections::HashSet;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use isoerg_core::internal::BatchProbe;
use isoerg_core::{Hamiltonian, InstructionSet};
use isoerg_hamiltonian::{Problem, SineGordon};

use crate::{
    along, assert_close, derivative, direction, dot, gradient, norm, problems, scales, state,
};

fn scaled(gradient: &[f64], scales: &[f64]) -> Vec<f64> {
    gradient
        .iter()
        .zip(scales)
        .map(|(g, scale)| g * scale)
        .collect()
}

#[test]
fn the_gradient_is_the_derivative_of_the_energy() {
    for problem in problems() {
        let y = state(&*problem, 1);
        let (g, size) = (gradient(&*problem, &y), problem.energy(&y).abs());
        for seed in 10..20 {
            let d = direction(&*problem, seed);
            let slope = derivative(|s| vec![problem.energy(&along(&y, &d, s))])[0];
            assert_abs_diff_eq!(dot(&g, &d), slope, epsilon = 1e-11 * (size + slope.abs()));
        }
    }
}

#[test]
fn batches_agree_with_single_states_on_every_instruction_set() {
    for problem in problems() {
        let scales = scales(&*problem);
        let states: Vec<_> = (0..11).map(|seed| state(&*problem, seed)).collect();
        for (set, nodes) in InstructionSet::available().flat_map(|set| [(set, 3), (set, 11)]) {
            for positions_only in [false, problem.inverse_masses().is_some()] {
                let mut probe = BatchProbe::new(set, &states[..nodes]).unwrap();
                probe.evaluate(&*problem, positions_only);
                let read = &scales[..scales.len() / if positions_only { 2 } else { 1 }];
                for (node, y) in states[..nodes].iter().enumerate() {
                    let expected = scaled(&gradient(&*problem, y), read);
                    assert_close(
                        &scaled(&probe.gradient(node), read),
                        &expected,
                        2e-15,
                        &*problem,
                    );
                }
            }
        }
    }
}

#[test]
fn the_hessian_in_its_pattern_is_the_derivative_of_the_gradient() {
    for problem in problems() {
        let pattern = problem.hessian_pattern().unwrap();
        assert!(pattern.iter().all(|(row, column)| row >= column));
        assert_eq!(pattern.iter().collect::<HashSet<_>>().len(), pattern.len());

        let (y, scales) = (state(&*problem, 2), scales(&*problem));
        let mut values = vec![f64::NAN; pattern.len()];
        assert!(problem.hessian(&y, &mut values));
        assert!(
            !values.contains(&0.0),
            "the pattern is too wide: {problem:?}"
        );
        for seed in 10..14 {
            let d = direction(&*problem, seed);
            let mut product = vec![0.0; y.len()];
            for (&(row, column), value) in pattern.iter().zip(&values) {
                product[row] += value * d[column];
                if row != column {
                    product[column] += value * d[row];
                }
            }
            let expected = derivative(|s| scaled(&gradient(&*problem, &along(&y, &d, s)), &scales));
            assert_close(&scaled(&product, &scales), &expected, 1e-11, &*problem);
        }
    }
}

#[test]
fn the_masses_give_the_whole_dependence_on_the_momenta() {
    for problem in problems() {
        let Some(inverse_masses) = problem.inverse_masses() else {
            continue;
        };
        let y = state(&*problem, 3);
        let (q, p) = y.split_at(inverse_masses.len());
        let at_rest = [q, &vec![0.0; q.len()]].concat();
        let velocity = scaled(p, &inverse_masses);
        let expected = [&gradient(&*problem, &at_rest)[..q.len()], &velocity].concat();
        assert_eq!(gradient(&*problem, &y), expected);

        let (kinetic, potential) = (dot(p, &velocity) / 2.0, problem.energy(&at_rest));
        let epsilon = 1e-15 * (kinetic + potential.abs());
        assert_abs_diff_eq!(problem.energy(&y), kinetic + potential, epsilon = epsilon);
    }
}

#[test]
fn the_degree_is_the_order_of_the_last_difference_that_is_not_zero() {
    for problem in problems() {
        let (y, d) = (state(&*problem, 4), direction(&*problem, 5));
        let sample = |k: i32| problem.energy(&along(&y, &d, f64::from(k) / 4.0));
        let mut differences: Vec<_> = (-4..=4).map(sample).collect();
        let size = norm(&differences);
        let degree = (0..8).find(|_| {
            differences = differences
                .windows(2)
                .map(|pair| pair[1] - pair[0])
                .collect();
            norm(&differences) < 1e-13 * size
        });
        assert_eq!(problem.polynomial_degree(), degree, "{problem:?}");
    }
}

#[test]
fn the_structure_is_skew() {
    for problem in problems() {
        let (y, u, v) = (
            state(&*problem, 6),
            direction(&*problem, 7),
            direction(&*problem, 8),
        );
        let form = |a: &[f64], b: &[f64]| {
            let mut product = vec![f64::NAN; y.len()];
            problem.structure_product(&y, b, &mut product);
            dot(a, &product)
        };
        assert_ne!(form(&u, &v), 0.0);
        assert_relative_eq!(
            form(&u, &v),
            -form(&v, &u),
            epsilon = 0.0,
            max_relative = 1e-13
        );
    }
}

/// The mirror image has the same energy, but is summed in the opposite order.
#[test]
fn the_energy_of_a_fine_grid_is_summed_to_a_few_ulp() {
    let wave = SineGordon::new(100_000).unwrap();
    let mut y = wave.exact(1.0).unwrap();
    y.chunks_mut(100_000).for_each(|half| half.rotate_left(777));
    let energy = wave.energy(&y);
    assert_abs_diff_eq!(energy, 12.8, epsilon = 1e-6);
    y.chunks_mut(100_000).for_each(<[f64]>::reverse);
    assert_relative_eq!(wave.energy(&y), energy, max_relative = 2.0 * f64::EPSILON);
}
