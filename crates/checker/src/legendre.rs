//! The change between powers of τ and the shifted Legendre polynomials Lⱼ, with Lⱼ(1) = 1.
//!
//! The kernel is A(τ, ζ) = Σ Vᵢⱼ (∫₀^τ Lᵢ) Lⱼ(ζ). Unlike its orthonormal form
//! Wᵢⱼ = Vᵢⱼ / √((2i + 1)(2j + 1)), V is rational.

use dashu_int::IBig;

use crate::algebra::number::lcm_up_to;
use crate::algebra::{Poly, Square};

/// Lⱼ(τ) = Σₖ (−1)ʲ⁺ᵏ C(j, k) C(j + k, k) τᵏ.
pub(crate) fn polynomial(j: usize) -> Poly {
    let mut coefficients = vec![IBig::NEG_ONE.pow(j)];
    for k in 0..j {
        coefficients.push(-(&coefficients[k] * ((j - k) * (j + k + 1))) / ((k + 1) * (k + 1)));
    }
    Poly::new(coefficients)
}

/// M from V.
pub(crate) fn to_powers(v: &Square) -> Square {
    let basis: Vec<Poly> = (0..v.size()).map(polynomial).collect();
    v.congruent(&Square::from_fn(v.size(), IBig::ONE, |k, j| {
        basis[j].coefficient(k).clone()
    }))
}

/// V from M, by τᵏ = Σⱼ (2j + 1) k!² / ((k − j)! (k + j + 1)!) Lⱼ(τ).
pub(crate) fn from_powers(m: &Square) -> Square {
    let s = m.size();
    let multiple = lcm_up_to(2 * s);
    let integrals: Vec<Vec<IBig>> = (0..s)
        .map(|k| {
            let mut row = vec![&multiple / (k + 1)];
            for j in 0..s {
                row.push(&row[j] * k.saturating_sub(j) / (k + j + 2));
            }
            row
        })
        .collect();
    m.congruent(&Square::from_fn(s, multiple, |j, k| {
        &integrals[k][j] * (2 * j + 1)
    }))
}
