//! Common factors and repeated factors of polynomials.

use dashu_int::IBig;

use super::modular::PRIMES;
use super::{Budget, Poly, number};

impl Poly {
    /// The value at 2^`width`: the coefficients side by side in one integer.
    pub(crate) fn packed(&self, width: usize) -> IBig {
        let terms = self.coefficients().iter().rev();
        terms.fold(IBig::ZERO, |value, c| (value << width) + c)
    }

    /// Undoes [`Self::packed`], if every coefficient had fewer than `width` bits.
    pub(crate) fn unpacked(value: &IBig, width: usize) -> Self {
        let (half, mask) = (IBig::ONE << (width - 1), (IBig::ONE << width) - 1);
        let (mut rest, mut digits) = (value.clone(), Vec::new());
        while !rest.is_zero() {
            rest += &half;
            digits.push((&rest & &mask) - &half);
            rest >>= width;
        }
        Self::new(digits)
    }

    /// The quotient by a primitive `divisor`, or `Some(None)` if it leaves a remainder.
    fn quotient(&self, divisor: &Self, budget: &mut Budget) -> Option<Option<Self>> {
        let mut rest = self.coefficients().to_vec();
        let mut quotient = vec![IBig::ZERO; rest.len().saturating_sub(divisor.degree())];
        let products = quotient.len() * (divisor.degree() + 2);
        budget.products(products, self.bits(), divisor.bits())?;
        for (shift, q) in quotient.iter_mut().enumerate().rev() {
            *q = &rest[shift + divisor.degree()] / divisor.leading();
            for (c, d) in rest[shift..].iter_mut().zip(divisor.coefficients()) {
                *c -= &*q * d;
            }
            if !rest[shift + divisor.degree()].is_zero() {
                return Some(None);
            }
        }
        Some(rest.iter().all(IBig::is_zero).then(|| Self::new(quotient)))
    }

    /// The primitive greatest common divisor, up to its sign.
    ///
    /// This is the method of Char, Geddes and Gonnet: the divisor of the packed integers unpacks
    /// to that of the polynomials, whenever it unpacks to a divisor of both.
    pub(crate) fn gcd(&self, other: &Self, budget: &mut Budget) -> Option<Self> {
        if self.is_surely_coprime_to(other) {
            return Some(Self::of([1]));
        }
        budget.gcds(4, self.bits().max(other.bits()))?;
        let (a, b) = (self.primitive(), other.primitive());
        if a.is_zero() || b.is_zero() {
            return Some(&a + &b);
        }
        let mut width = a.bits().min(b.bits()) + 16;
        loop {
            let length = |p: &Self| p.degree() * width + p.bits();
            budget.gcds(1, length(&a).max(length(&b)))?;
            let common = number::gcd([&a.packed(width), &b.packed(width)]);
            let divisor = Self::unpacked(&common, width).primitive();
            if a.quotient(&divisor, budget)?.is_some() && b.quotient(&divisor, budget)?.is_some() {
                return Some(divisor);
            }
            width *= 2;
        }
    }

    fn is_surely_coprime_to(&self, other: &Self) -> bool {
        let prime = PRIMES[0];
        prime.residue(self.leading()) != 0
            && prime.resultant(prime.residues(self), prime.residues(other)) != 0
    }

    /// The polynomial with the same roots, each of them simple. `self` must not be zero.
    pub(crate) fn squarefree(&self, budget: &mut Budget) -> Option<Self> {
        let repeated = self.gcd(&self.derivative(), budget)?;
        Some(self.quotient(&repeated, budget)??.primitive())
    }

    /// Entry n has the roots of multiplicity n + 1, as simple roots. `self` must not be zero.
    pub(crate) fn squarefree_factors(&self, budget: &mut Budget) -> Option<Vec<Self>> {
        let mut repeated = self.gcd(&self.derivative(), budget)?;
        let mut roots = self.quotient(&repeated, budget)??;
        let mut factors = Vec::new();
        while roots.degree() > 0 {
            let deeper = roots.gcd(&repeated, budget)?;
            factors.push(roots.quotient(&deeper, budget)??);
            repeated = repeated.quotient(&deeper, budget)??;
            roots = deeper;
        }
        Some(factors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factors_are_sorted_by_multiplicity() {
        let (a, b) = (Poly::of([-2, 0, 1]), Poly::of([-1, 3]));
        let product = &(&a * &b) * &(&b * &b);
        let factors = product.squarefree_factors(&mut Budget::new()).unwrap();
        let positive = factors.iter().map(|f| f.scaled(&f.leading().signum()));
        assert_eq!(positive.collect::<Vec<_>>(), [a, Poly::of([1]), b]);
    }

    #[test]
    fn packing_keeps_signs() {
        let poly = Poly::of([-127, 0, 127, -1, 5, -90]);
        assert_eq!(Poly::unpacked(&poly.packed(8), 8), poly);
    }
}
