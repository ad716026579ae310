//! Polynomials in x and y: eliminating y, and common factors at one algebraic x.

use dashu_int::IBig;
use dashu_int::ops::{Abs, BitTest};
use dashu_ratio::RBig;

use super::number::{self, denominator};
use super::{Budget, Poly, Root};

/// A polynomial in y whose coefficients, from the constant term up, are polynomials in x.
#[derive(Clone, Debug)]
pub(crate) struct Bivariate(Vec<Poly>);

impl Bivariate {
    /// (f(x) − f(y)) / (x − y).
    pub(crate) fn divided_difference(f: &Poly) -> Self {
        let tails = (1..=f.degree()).map(|k| Poly::new(f.coefficients()[k..].to_vec()));
        Self(tails.collect())
    }

    /// The derivative by y.
    pub(crate) fn derivative(&self) -> Self {
        let terms = self.0.iter().enumerate().skip(1);
        Self(terms.map(|(k, c)| c.scaled(&k.into())).collect())
    }

    /// A positive multiple of the polynomial in x that is left at this y.
    pub(crate) fn at(&self, y: &RBig) -> Poly {
        let terms = self.0.iter().rev().enumerate();
        terms.fold(Poly::default(), |sum, (k, c)| {
            &sum.scaled(y.numerator()) + &c.scaled(&denominator(y).pow(k))
        })
    }

    /// A polynomial that vanishes at the x of every common zero. It is zero only if the two have
    /// a common factor.
    pub(crate) fn eliminant(&self, other: &Self, budget: &mut Budget) -> Option<Poly> {
        let last = self.remainders(other, budget)?.pop()?;
        Some(match last.0.as_slice() {
            [constant] => constant.clone(),
            _ => Poly::default(),
        })
    }

    /// The greatest common divisor, up to a factor, of the polynomials in y that are left at `x`.
    pub(crate) fn gcd_at(&self, other: &Self, x: &Root, budget: &mut Budget) -> Option<Self> {
        let (mut a, mut b) = (self.clone(), other.clone());
        'restart: loop {
            (a, b) = (a.simplified_at(x, budget)?, b.simplified_at(x, budget)?);
            if b.0.is_empty() {
                return Some(a);
            }
            // The remainders stay valid at x up to the first whose leading term vanishes there.
            for next in a.remainders(&b, budget)? {
                (a, b) = (b, next);
                if x.is_root_of(b.0.last()?, budget)? {
                    continue 'restart;
                }
            }
            return Some(b);
        }
    }

    /// The same polynomial at `x`, up to a factor, with short coefficients and its true degree.
    fn simplified_at(mut self, x: &Root, budget: &mut Budget) -> Option<Self> {
        while !self.0.is_empty() && x.is_root_of(self.0.last()?, budget)? {
            self.0.pop();
        }
        let modulus = x.poly();
        let steps = |c: &Poly| c.coefficients().len().saturating_sub(modulus.degree());
        let most = self.0.iter().map(steps).max().unwrap_or(0);
        for c in &mut self.0 {
            let scale = modulus.leading().pow(most - steps(c));
            *c = c.pseudo_remainder(modulus, budget)?.scaled(&scale);
        }
        budget.gcds(4, self.norm_bits())?;
        let content = number::gcd(self.0.iter().flat_map(Poly::coefficients));
        Some(Self(self.0.iter().map(|c| c.divided(&content)).collect()))
    }

    /// Collins's subresultant sequence in y, from the one of lower degree to the last that is
    /// not zero. Neither may be zero.
    ///
    /// Its coefficients are determinants of known size, so x can be replaced by a power of two
    /// and the work left to the multiplication of long integers.
    fn remainders(&self, other: &Self, budget: &mut Budget) -> Option<Vec<Self>> {
        if self.0.len() < other.0.len() {
            return other.remainders(self, budget);
        }
        let width = self.norm_bits() * other.0.len() + other.norm_bits() * self.0.len() + 2;
        let pack = |p: &Self| Poly::of(p.0.iter().map(|c| c.packed(width)));
        let (mut a, mut b) = (pack(self), pack(other));
        let (mut g, mut h) = (IBig::ONE, IBig::ONE);
        let mut sequence = vec![other.clone()];
        while b.degree() > 0 {
            let gap = a.degree() - b.degree();
            let rest = a.pseudo_remainder(&b, budget)?;
            if rest.is_zero() {
                break;
            }
            let divisor = g * h.pow(gap);
            budget.products(2 * b.degree(), rest.bits(), divisor.bit_len())?;
            (a, b) = (b, rest.divided(&divisor));
            g = a.leading().clone();
            h = g.pow(gap) * &h / h.pow(gap);
            budget.sums(a.degree() * (b.bits() / width + 1), b.bits())?;
            let terms = b.coefficients().iter();
            sequence.push(Self(terms.map(|c| Poly::unpacked(c, width)).collect()));
        }
        Some(sequence)
    }

    /// The length in bits of the sum of the coefficients' sizes.
    fn norm_bits(&self) -> usize {
        let terms = self.0.iter().flat_map(Poly::coefficients);
        terms.map(|c| c.clone().abs()).sum::<IBig>().bit_len()
    }
}
