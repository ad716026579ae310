//! Where a polynomial curve that is not a curve in some ρ(τ) meets itself.
//!
//! The pairs (x, y) are the finitely many common zeros of the coordinates' divided differences
//! (f(x) − f(y))/(x − y). Eliminating y leaves a polynomial whose roots include every x, and by
//! symmetry every y. It remains to test the pairs of its roots.

use dashu_int::IBig;
use dashu_int::ops::Abs;
use dashu_ratio::RBig;

use super::PRECISION;
use crate::algebra::modular::{PRIMES, Prime};
use crate::algebra::number::{gcd, ratio};
use crate::algebra::{Bivariate, Budget, Poly, Root};

/// A pair in [0, 1] to `precision` bits, or `Some(None)` if there is none. The degrees of
/// `curve` must rise.
pub(super) fn find(
    curve: &[Poly],
    precision: usize,
    budget: &mut Budget,
) -> Option<Option<[RBig; 2]>> {
    if curve[0].degree() == 1 || has_surely_no_complex_pair(curve) {
        return Some(None);
    }
    let candidates = eliminant(curve, budget)?.squarefree(budget)?;
    let mut roots = Root::within(&candidates, budget)?;
    // Wide bounds make the exact test cheaper, so a copy is refined.
    let points = roots
        .iter()
        .map(|root| point(curve, root.clone(), budget))
        .collect::<Option<Vec<_>>>()?;
    for (i, j) in (0..roots.len()).flat_map(|j| (0..j).map(move |i| (i, j))) {
        if are_close(curve, &points[i], &points[j])
            && meets(curve, roots[i].clone(), &roots[j], budget)?
        {
            let [a, b] = [i, j].map(|n| roots[n].approximation(precision, budget));
            return Some(Some([a?, b?]));
        }
    }
    Some(None)
}

/// A polynomial, not zero, that vanishes at both members of every pair.
fn eliminant(curve: &[Poly], budget: &mut Budget) -> Option<Poly> {
    let (first, others) = (Bivariate::divided_difference(&curve[0]), &curve[1..]);
    // Each coordinate may share a factor with the first, but few of their combinations can.
    let combinations = (1..).map(|weight| combination(others, weight));
    let mut common = Poly::default();
    // A second eliminant removes nearly all the roots that belong to no pair.
    let mut wanted = others.len().min(2);
    for other in others.iter().cloned().chain(combinations) {
        let next = first.eliminant(&Bivariate::divided_difference(&other), budget)?;
        wanted -= usize::from(!next.is_zero());
        common = common.gcd(&next, budget)?;
        if wanted == 0 {
            break;
        }
    }
    Some(common)
}

fn combination(polys: &[Poly], weight: u64) -> Poly {
    let add = |sum: Poly, f| &sum.scaled(&weight.into()) + f;
    polys.iter().fold(Poly::default(), add)
}

/// The curve's point at a parameter within 2^−`PRECISION` of `root`.
fn point(curve: &[Poly], mut root: Root, budget: &mut Budget) -> Option<Vec<RBig>> {
    let x = root.approximation(PRECISION, budget)?;
    let coordinate = |f: &Poly| {
        budget.gcds(2, f.bits() + f.degree() * PRECISION)?;
        Some(f.at(&x))
    };
    curve.iter().map(coordinate).collect()
}

/// False if two such points are further apart than their errors can explain.
fn are_close(curve: &[Poly], a: &[RBig], b: &[RBig]) -> bool {
    curve.iter().zip(a.iter().zip(b)).all(|(f, (a, b))| {
        (a - b).abs() <= ratio(IBig::from(2) << f.slope_bits(), IBig::ONE << PRECISION)
    })
}

/// Whether the curve has the same point at two different roots of the eliminant.
fn meets(curve: &[Poly], mut x: Root, y: &Root, budget: &mut Budget) -> Option<bool> {
    let mut partners = Bivariate::divided_difference(&curve[0]);
    for f in &curve[1..] {
        partners = partners.gcd_at(&Bivariate::divided_difference(f), &x, budget)?;
    }
    let [low, high] = y.bounds();
    if y.is_exact() {
        return x.is_root_of(&partners.at(&low), budget);
    }
    // Every partner of x is a root of the eliminant, so only y can be one between its bounds. In
    // the product of these two, every partner has an odd multiplicity, and so changes the sign.
    let repeated = partners.gcd_at(&partners.derivative(), &x, budget)?;
    let mut sign = 1;
    for factor in [partners, repeated] {
        sign *= x.sign_of(&factor.at(&low), budget)? * x.sign_of(&factor.at(&high), budget)?;
    }
    Some(sign < 0)
}

/// A curve in three or more dimensions hardly ever meets itself, even at complex parameters, and
/// two resultants that are coprime modulo a prime prove it without long integers.
fn has_surely_no_complex_pair(curve: &[Poly]) -> bool {
    let (prime, f) = (PRIMES[0], &curve[0]);
    let is_coprime = |g: &&Poly| gcd([&f.degree().into(), &g.degree().into()]).is_one();
    let Some(g) = curve.iter().find(is_coprime).filter(|_| curve.len() > 2) else {
        return false;
    };
    let first = modular_resultant(prime, f, g);
    // At its highest possible degree, it has lost no root to infinity modulo the prime.
    first.len() == (f.degree() - 1) * (g.degree() - 1) + 1
        && prime.residue(f.leading()) != 0
        && prime.resultant(first, modular_resultant(prime, f, &combination(curve, 7))) != 0
}

/// The resultant in y of two divided differences.
fn modular_resultant(prime: Prime, f: &Poly, g: &Poly) -> Vec<u64> {
    let residues = [f, g].map(|poly| prime.residues(poly));
    let at = |x: u64| {
        let [a, b] = residues.each_ref().map(|poly| {
            let mut quotient = poly.get(1..).unwrap_or_default().to_vec();
            for k in (1..quotient.len()).rev() {
                quotient[k - 1] = prime.mul_add(quotient[k], x, quotient[k - 1]);
            }
            quotient
        });
        prime.resultant(a, b)
    };
    let degree = (f.degree() - 1) * (g.degree() - 1);
    prime.interpolate((0..=degree as u64).map(at).collect())
}
