//! The rank of the moment matrix Φ, whose column k is (∫₀¹ τⁱ C(τ)ᵏ dτ) for i < s.

use dashu_ratio::RBig;

use crate::algebra::modular::{PRIMES, Prime};
use crate::algebra::{Budget, Echelon, Poly, RatioPoly, compose};

/// The first `columns` columns of Φ, from k = 1, are proved to have rank `rank` or more.
#[derive(Clone, Debug)]
pub(crate) struct Rank {
    pub(crate) rank: usize,
    /// The k of `rank` independent columns.
    pub(crate) pivots: Vec<usize>,
    /// Whether it is also proved that Φ has no higher rank, and that no fewer columns reach it.
    pub(crate) is_exact: bool,
}

impl Rank {
    pub(crate) fn of(abscissa: &RatioPoly, s: usize) -> Self {
        let c = abscissa.numerator.primitive();
        let mut budget = Budget::new();
        let most = s - known_nullity(&c, s, &mut budget).unwrap_or(0);
        let mut pivots = Vec::new();
        for prime in PRIMES {
            let found = modular_pivots(prime, &c, s, most);
            if found.len() > pivots.len() || (found.len() == pivots.len() && found < pivots) {
                pivots = found;
            }
            if pivots.iter().copied().eq(1..=most) {
                return Self {
                    rank: most,
                    pivots,
                    is_exact: true,
                };
            }
        }
        // A column that was skipped may depend on the others only modulo the primes.
        match exact_pivots(&c, s, most, &mut budget) {
            Some(exact) => Self {
                rank: exact.len(),
                is_exact: exact.len() == most,
                pivots: exact,
            },
            None => Self {
                rank: pivots.len(),
                pivots,
                is_exact: false,
            },
        }
    }

    pub(crate) fn columns(&self) -> usize {
        self.pivots.last().copied().unwrap_or(0)
    }
}

/// How many columns are searched. The theorem says that finitely many suffice, but not how many.
pub(crate) fn column_limit(s: usize) -> usize {
    4 * s + 8
}

/// The dimension of a space of polynomials of degree below s that all columns annihilate.
///
/// If C is a polynomial in ρ and ρ(0) = ρ(1), then ∫ (ρʲ)′ Cᵏ = 0 for all j and k. Pakovich and
/// Muzychuk (2009) show that such polynomials span all the solutions; there are none if C(1) ≠ 0.
fn known_nullity(c: &Poly, s: usize, budget: &mut Budget) -> Option<usize> {
    if c.is_zero() {
        return Some(s);
    }
    if c.sign_at(&RBig::ONE) != 0 {
        return Some(0);
    }
    let mut space = Echelon::default();
    for degree in (2..=c.degree()).filter(|&d| c.degree().is_multiple_of(d)) {
        let inner = compose::inner_candidate(c, degree, budget)?;
        if inner.sign_at(&RBig::ONE) == 0 && compose::outer(c, &inner, budget)?.is_some() {
            let mut power = Poly::of([1]);
            for _ in 0..s / degree {
                power = power.times(&inner, budget)?;
                space.insert(&power, budget)?;
            }
        }
    }
    Some(space.basis().len())
}

fn modular_pivots(prime: Prime, c: &Poly, s: usize, most: usize) -> Vec<usize> {
    let c = prime.residues(c);
    let reciprocals = prime.reciprocals((column_limit(s) + 1) * s + 1);
    let (mut power, mut basis) = (vec![1], Vec::new());
    let independent = (1..=column_limit(s)).filter(|_| {
        power = prime.product(&c, &power);
        prime.extend(
            &mut basis,
            (0..s)
                .map(|i| prime.dot(&power, &reciprocals[i..]))
                .collect(),
        )
    });
    independent.take(most).collect()
}

fn exact_pivots(c: &Poly, s: usize, most: usize, budget: &mut Budget) -> Option<Vec<usize>> {
    let (mut power, mut space, mut pivots) = (RatioPoly::one(), Echelon::default(), Vec::new());
    for k in 1..=column_limit(s) {
        if pivots.len() == most {
            break;
        }
        power.numerator = c.times(&power.numerator, budget)?;
        if space.insert(&power.moments(s, budget)?.numerator, budget)? {
            pivots.push(k);
        }
    }
    Some(pivots)
}
