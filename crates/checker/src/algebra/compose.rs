//! Writing a polynomial as a polynomial in another.

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::number::{denominator, lcm, ratio};
use super::{Budget, Poly};

/// The ρ of highest degree in which all of `polys` are polynomials, and multiples of those
/// polynomials. Each of `polys` must vanish at 0, and not everywhere.
pub(crate) fn common(polys: &[Poly], budget: &mut Budget) -> Option<(Poly, Vec<Poly>)> {
    let first = polys.first()?;
    let divides_all = |d: &usize| polys.iter().all(|poly| poly.degree().is_multiple_of(*d));
    'degrees: for degree in (2..=first.degree()).rev().filter(divides_all) {
        let inner = inner_candidate(first, degree, budget)?;
        let mut outers = Vec::new();
        for poly in polys {
            match outer(poly, &inner, budget)? {
                Some(outer) => outers.push(outer),
                None => continue 'degrees,
            }
        }
        return Some((inner, outers));
    }
    Some((Poly::of([0, 1]), polys.to_vec()))
}

/// The only possible `inner` of this degree, up to scale, with inner(0) = 0 and `poly` a
/// polynomial in it: the polynomial part of the (n/degree)-th root of `poly`, for n its degree.
/// `poly` must vanish at 0.
pub(crate) fn inner_candidate(poly: &Poly, degree: usize, budget: &mut Budget) -> Option<Poly> {
    let (n, power) = (poly.degree(), poly.degree() / degree);
    if power == 1 {
        return Some(poly.primitive());
    }
    budget.gcds(degree * degree / 2, degree * poly.bits() / 2)?;
    // The series of the root in 1/τ follows from power · root′ · poly = root · poly′.
    let mut root = vec![RBig::ONE];
    for k in 1..degree {
        let terms = root.iter().enumerate().map(|(j, r)| {
            r * RBig::from(poly.coefficient(n + j - k) * (IBig::from(k - j) - power * j))
        });
        let sum = terms.fold(RBig::ZERO, |sum, term| sum + term);
        root.push(sum * ratio(1, poly.leading() * (k * power)));
    }
    root.push(RBig::ZERO);
    Some(cleared(root.into_iter().rev().collect()))
}

/// A multiple of the `outer` with poly = outer ∘ inner, or `Some(None)` if there is none.
/// `inner` must vanish at 0.
pub(crate) fn outer(poly: &Poly, inner: &Poly, budget: &mut Budget) -> Option<Option<Poly>> {
    let mut powers = vec![Poly::of([1])];
    for k in 0..poly.degree() / inner.degree() {
        powers.push(powers[k].times(inner, budget)?);
    }
    // Throughout, a multiple of `poly` equals rest + outer ∘ inner.
    let (mut rest, mut outer) = (poly.clone(), vec![IBig::ZERO; powers.len()]);
    while !rest.is_zero() {
        if !rest.degree().is_multiple_of(inner.degree()) {
            return Some(None);
        }
        let k = rest.degree() / inner.degree();
        budget.gcds(1, rest.bits().max(powers[k].bits()))?;
        budget.products(3 * poly.degree(), rest.bits(), powers[k].bits())?;
        let factor = ratio(rest.leading().clone(), powers[k].leading().clone());
        let scale = denominator(&factor);
        rest = &rest.scaled(&scale) - &powers[k].scaled(factor.numerator());
        outer.iter_mut().for_each(|c| *c *= &scale);
        outer[k] = factor.numerator().clone();
    }
    Some(Some(Poly::new(outer)))
}

fn cleared(coefficients: Vec<RBig>) -> Poly {
    let common = coefficients
        .iter()
        .fold(IBig::ONE, |common, c| lcm(&common, &denominator(c)));
    Poly::of(
        coefficients
            .iter()
            .map(|c| c.numerator() * (&common / c.denominator())),
    )
}
