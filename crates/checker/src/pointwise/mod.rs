//! Pointwise reducibility: two parameters τ₁ ≠ τ₂ in [0, 1] with A(τ₁, ·) = A(τ₂, ·).
//!
//! The coefficients of A(τ, ·) trace a polynomial curve, and the question is whether it meets
//! itself. It does so along whole arcs if they are all polynomials in one ρ(τ) that turns back,
//! and otherwise at finitely many points.

mod isolated;

use std::fmt;

use dashu_int::IBig;
use dashu_ratio::RBig;

use crate::algebra::modular::PRIMES;
use crate::algebra::number::{denominator, ratio, simplest_near, to_f64};
use crate::algebra::{Budget, Echelon, Poly, Root, Square, compose};
use crate::kernel::columns;
use crate::weights::abscissa;

/// The bits to which an irrational parameter is computed.
const PRECISION: usize = 128;

/// Two different parameters in [0, 1] whose stage values are equal for every problem.
///
/// ```
/// use isoerg_checker::Certificate;
///
/// // Example 1 of Miyatake's paper: Φ has full rank, and yet Y(0) = Y(1/2).
/// let certificate = Certificate::new(&"-1 0 0 0; 3 2 0 0; 6 -12 0 0; -8 16 0 0".parse()?);
/// assert_eq!(certificate.moment_rank(), 4);
/// let pair = certificate.equivalent_pair().expect("the method is reducible");
/// assert_eq!(pair.values(), [0.0, 0.5]);
/// assert_eq!(pair.to_string(), "0 and 1/2");
/// # Ok::<(), isoerg_checker::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct EquivalentPair {
    values: [RBig; 2],
    is_exact: bool,
}

impl EquivalentPair {
    /// τ₁ < τ₂, each rounded to `f64`.
    pub fn values(&self) -> [f64; 2] {
        self.values.each_ref().map(to_f64)
    }

    /// τ₁ and τ₂ as exact text, if both are short fractions.
    pub fn exact_text(&self) -> Option<[String; 2]> {
        self.is_exact
            .then(|| self.values.each_ref().map(RBig::to_string))
    }

    pub(crate) fn exactly(values: [RBig; 2]) -> Self {
        Self {
            values,
            is_exact: true,
        }
    }

    fn near(mut values: [RBig; 2], curve: &[Poly]) -> Self {
        values.sort();
        let radius = ratio(1, IBig::ONE << (PRECISION - 16));
        let [a, b] = values.each_ref().map(|x| simplest_near(x, &radius));
        let is_short = denominator(&a).max(denominator(&b)) < IBig::ONE << 48;
        if is_short && a != b && meets(curve, &a, &b) {
            return Self::exactly([a, b]);
        }
        Self {
            values,
            is_exact: false,
        }
    }
}

impl fmt::Display for EquivalentPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded = || self.values().map(|x| format!("about {x:?}"));
        let [a, b] = self.exact_text().unwrap_or_else(rounded);
        write!(f, "{a} and {b}")
    }
}

/// A pair with equal kernels, or `Some(None)` if it is proved that there is none.
pub(crate) fn find(m: &Square, budget: &mut Budget) -> Option<Option<EquivalentPair>> {
    let c = abscissa(m).numerator;
    if is_surely_invertible(m) || (!c.is_zero() && turning_pair(&c, budget)?.is_none()) {
        return Some(None);
    }
    let curve = columns(m);
    if let Some(pair) = simple_pair(&curve) {
        return Some(Some(EquivalentPair::exactly(pair)));
    }
    let mut space = Echelon::default();
    for column in &curve {
        space.insert(column, budget)?;
    }
    let pair = any_pair(space.basis(), budget)?;
    Some(pair.map(|pair| EquivalentPair::near(pair, &curve)))
}

/// If M is invertible, τ itself is a combination of the curve's coordinates.
fn is_surely_invertible(m: &Square) -> bool {
    let (prime, mut basis) = (PRIMES[0], Vec::new());
    let residues = |i| m.row(i).iter().map(|x| prime.residue(x)).collect();
    (0..m.size()).all(|i| prime.extend(&mut basis, residues(i)))
}

fn meets(curve: &[Poly], a: &RBig, b: &RBig) -> bool {
    curve.iter().all(|f| f.at(a) == f.at(b))
}

/// The simplest pair among the fractions with small denominators, which is the one to show.
fn simple_pair(curve: &[Poly]) -> Option<[RBig; 2]> {
    let mut seen: Vec<(RBig, RBig)> = Vec::new();
    for (above, below) in (1..=24).flat_map(|below| (0..=below).map(move |above| (above, below))) {
        let b = ratio(above, below);
        if denominator(&b) != below.into() {
            continue;
        }
        let height = curve.first().map_or(RBig::ZERO, |f| f.at(&b));
        if let Some((a, _)) = seen
            .iter()
            .find(|(a, other)| *other == height && meets(curve, a, &b))
        {
            return Some([a.min(&b).clone(), a.max(&b).clone()]);
        }
        seen.push((b, height));
    }
    None
}

/// `basis` is not empty, and its degrees rise.
fn any_pair(basis: &[Poly], budget: &mut Budget) -> Option<Option<[RBig; 2]>> {
    let (inner, outers) = compose::common(basis, budget)?;
    if let Some(pair) = turning_pair(&inner, budget)? {
        return Some(Some(pair));
    }
    // ρ/ρ(1) maps [0, 1] onto itself one to one, so it can serve as the parameter.
    let end = inner.cleared_at(&RBig::ONE);
    let curve: Vec<Poly> = outers
        .iter()
        .map(|f| f.stretched(&end).primitive())
        .collect();
    // Where ρ is flat, inverting it loses this many bits.
    let pair = isolated::find(&curve, PRECISION * inner.degree(), budget)?;
    Some(pair.map(|pair| pair.map(|level| preimage(&inner, &level))))
}

/// Two parameters at which `f` takes one value, or `Some(None)` if it is strictly monotone.
fn turning_pair(f: &Poly, budget: &mut Budget) -> Option<Option<[RBig; 2]>> {
    let factors = f.derivative().squarefree_factors(budget)?;
    let mut turns = Vec::new();
    for odd in factors.iter().step_by(2) {
        turns.extend(Root::inside(odd, budget)?);
    }
    let Some(mut turn) = turns.pop() else {
        return Some(None);
    };
    // Every point close enough to the turn has a partner on its other side.
    let mut depth = 4;
    loop {
        let a = turn.approximation(depth, budget)? - ratio(1, IBig::ONE << depth);
        let level = f.at(&a);
        let gap = &f.scaled(&denominator(&level)) - &Poly::of([level.numerator().clone()]);
        let gap = gap.squarefree(budget)?;
        let is_other = |root: &Root| matches!(root.bounds(), [low, high] if a < low || high < a);
        let partner = Root::within(&gap, budget)?.into_iter().find(is_other);
        if let Some(mut b) = partner.filter(|_| a >= RBig::ZERO) {
            return Some(Some([a, b.approximation(PRECISION, budget)?]));
        }
        depth *= 2;
    }
}

/// The τ with f(τ) = `level`·f(1), for a monotone f with f(0) = 0.
fn preimage(f: &Poly, level: &RBig) -> RBig {
    let (end, mut low) = (f.at(&RBig::ONE), RBig::ZERO);
    for depth in 0..=PRECISION {
        let middle = &low + ratio(1, IBig::ONE << depth);
        if middle <= RBig::ONE && f.at(&middle) / &end <= *level {
            low = middle;
        }
    }
    low
}
