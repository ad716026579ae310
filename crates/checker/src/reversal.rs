//! Time symmetry: whether a step of −h undoes a step of h.
//!
//! The adjoint method has the Legendre form (−1)ⁱ⁺ʲ Vᵢⱼ, so a V with the pattern of a chessboard
//! is sufficient. It is not necessary, since different kernels can give one method: a refusal
//! needs a tree on which the method and its adjoint differ.

use dashu_ratio::RBig;

use crate::algebra::{Budget, Poly, Square, compose};
use crate::kernel::columns;
use crate::order::Structure;
use crate::trees::Tree;
use crate::weights::{Integrals, Weights};
use crate::{Matrix, legendre};

/// Trees up to this size are all tried; of larger ones, only the probes.
const ALL_TREES: usize = 8;

pub(crate) fn is_symmetric(matrix: &Matrix) -> Option<bool> {
    let v = matrix.legendre();
    if *v == adjoint(v) {
        return Some(true);
    }
    let is_disguised = plain_form(matrix.powers(), &mut Budget::new())
        .map(|m| legendre::from_powers(&m))
        .is_some_and(|v| v == adjoint(&v));
    if is_disguised {
        return Some(true);
    }
    let reversed = legendre::to_powers(&adjoint(v));
    let [mut own, mut other] =
        [matrix.powers(), &reversed].map(|m| Weights::new(m, Integrals::Exact));
    let budget = &mut Budget::new();
    for nodes in Structure::of(v).least_order() + 1..=ALL_TREES.max(2 * v.size() + 1) {
        let trees: Vec<Tree> = match nodes {
            ..=ALL_TREES => Tree::all(nodes).into_iter().collect(),
            _ => Tree::probes(nodes).collect(),
        };
        for tree in &trees {
            if own.defect(tree, budget)? != other.defect(tree, budget)? {
                return Some(false);
            }
        }
    }
    None
}

fn adjoint(v: &Square) -> Square {
    v.with_numerators(|i, j| &v.row(i)[j] * if (i + j) % 2 == 0 { 1 } else { -1 })
}

/// If A(τ, ζ) = Ã(ρ(τ), ρ(ζ)) ρ′(ζ) with ρ(1) = 1 and ρ of degree 2 or more, the matrix of Ã,
/// which gives the same method.
///
/// Then M = R M̃ Rᵀ, where column k of R holds the coefficients of ρᵏρ′. The rows of R at those
/// polynomials' degrees form a triangle, whose inverse recovers M̃.
fn plain_form(m: &Square, budget: &mut Budget) -> Option<Square> {
    let mut polys = [columns(m), columns(&m.transposed())].concat();
    polys.sort_by_key(Poly::degree);
    let (inner, _) = compose::common(&polys, budget)?;
    let (d, end) = (inner.degree(), inner.at(&RBig::ONE));
    if d == 1 || end.is_zero() {
        return None;
    }
    let size = m.size() / d;
    budget.gcds(4 * size.pow(3), m.bits() + 2 * size * inner.bits())?;
    let place = |k: usize| d * (k + 1) - 1;
    let mut basis = vec![inner.derivative()];
    for k in 1..size {
        basis.push(&basis[k - 1] * &inner);
    }
    let solve = |mut rest: Vec<RBig>| {
        for k in (0..size).rev() {
            let weight = &rest[k] / RBig::from(basis[k].leading().clone());
            for (i, entry) in rest.iter_mut().enumerate().take(k) {
                *entry -= &weight * RBig::from(basis[k].coefficient(place(i)).clone());
            }
            rest[k] = weight * end.pow(k as isize + 1);
        }
        rest
    };
    let half: Vec<Vec<RBig>> = (0..size)
        .map(|j| solve((0..size).map(|i| m.entry(place(i), place(j))).collect()))
        .collect();
    let rows = (0..size).flat_map(|i| solve(half.iter().map(|c| c[i].clone()).collect()));
    Square::from_entries(size, &rows.collect::<Vec<_>>(), &crate::matrix::LIMIT)
}
