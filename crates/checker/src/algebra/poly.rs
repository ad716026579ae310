//! Polynomials with integer coefficients.

use std::ops::{Add, Mul, Sub};

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::Budget;
use super::number::{self, denominator, ratio};

/// Coefficients from the constant term up; the last is not zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Poly(Vec<IBig>);

impl Poly {
    pub(crate) fn new(mut coefficients: Vec<IBig>) -> Self {
        while coefficients.last().is_some_and(IBig::is_zero) {
            coefficients.pop();
        }
        Self(coefficients)
    }

    pub(crate) fn of<T: Into<IBig>>(coefficients: impl IntoIterator<Item = T>) -> Self {
        Self::new(coefficients.into_iter().map(Into::into).collect())
    }

    pub(crate) fn coefficients(&self) -> &[IBig] {
        &self.0
    }

    pub(crate) fn coefficient(&self, power: usize) -> &IBig {
        static ZERO: IBig = IBig::ZERO;
        self.0.get(power).unwrap_or(&ZERO)
    }

    pub(crate) fn leading(&self) -> &IBig {
        self.coefficient(self.degree())
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The degree, taken as 0 for the zero polynomial.
    pub(crate) fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub(crate) fn bits(&self) -> usize {
        number::bits(&self.0)
    }

    pub(crate) fn scaled(&self, factor: &IBig) -> Self {
        Self::of(self.0.iter().map(|c| c * factor))
    }

    /// The length in bits of a bound on the slope over [0, 1].
    pub(crate) fn slope_bits(&self) -> usize {
        self.bits() + 2 * (self.degree() + 1).ilog2() as usize + 2
    }

    /// x ↦ self(`factor`·x).
    pub(crate) fn stretched(&self, factor: &IBig) -> Self {
        Self::of(self.0.iter().enumerate().map(|(n, c)| c * factor.pow(n)))
    }

    /// Divides by a common factor of the coefficients.
    pub(crate) fn divided(&self, divisor: &IBig) -> Self {
        Self::of(self.0.iter().map(|c| c / divisor))
    }

    /// The positive multiple whose coefficients have no common factor.
    pub(crate) fn primitive(&self) -> Self {
        self.divided(&number::gcd(&self.0))
    }

    pub(crate) fn derivative(&self) -> Self {
        Self::of(self.0.iter().enumerate().skip(1).map(|(n, c)| c * n))
    }

    pub(crate) fn times(&self, other: &Self, budget: &mut Budget) -> Option<Self> {
        let terms = |p: &Self| p.0.iter().filter(|c| !c.is_zero()).count();
        budget.products(terms(self) * other.0.len(), self.bits(), other.bits())?;
        Some(self * other)
    }

    /// The value at x, times x's denominator to the power of the degree.
    pub(crate) fn cleared_at(&self, x: &RBig) -> IBig {
        let (mut value, mut power, below) = (IBig::ZERO, IBig::ONE, denominator(x));
        for c in self.0.iter().rev() {
            value = value * x.numerator() + c * &power;
            power *= &below;
        }
        value
    }

    pub(crate) fn at(&self, x: &RBig) -> RBig {
        ratio(self.cleared_at(x), denominator(x).pow(self.degree()))
    }

    pub(crate) fn sign_at(&self, x: &RBig) -> i8 {
        number::sign(&self.cleared_at(x))
    }

    /// The remainder of cⁿ·self by `divisor`, where c is the divisor's leading coefficient and
    /// n is one more than the difference of the degrees. It has integer coefficients.
    pub(crate) fn pseudo_remainder(&self, divisor: &Self, budget: &mut Budget) -> Option<Self> {
        let mut rest = self.0.clone();
        while rest.len() > divisor.degree() {
            budget.products(2 * rest.len(), number::bits(&rest), divisor.bits())?;
            let top = rest.pop()?;
            rest.iter_mut().for_each(|c| *c *= divisor.leading());
            for (c, d) in rest.iter_mut().rev().zip(divisor.0.iter().rev().skip(1)) {
                *c -= &top * d;
            }
        }
        Some(Self::new(rest))
    }

    fn zip_with(&self, other: &Self, combine: impl Fn(&IBig, &IBig) -> IBig) -> Self {
        let powers = 0..self.0.len().max(other.0.len());
        Self::of(powers.map(|n| combine(self.coefficient(n), other.coefficient(n))))
    }
}

impl Add for &Poly {
    type Output = Poly;

    fn add(self, other: Self) -> Poly {
        self.zip_with(other, |a, b| a + b)
    }
}

impl Sub for &Poly {
    type Output = Poly;

    fn sub(self, other: Self) -> Poly {
        self.zip_with(other, |a, b| a - b)
    }
}

impl Mul for &Poly {
    type Output = Poly;

    fn mul(self, other: Self) -> Poly {
        let mut product = vec![IBig::ZERO; self.0.len() + other.0.len()];
        for (i, a) in self.0.iter().enumerate().filter(|(_, a)| !a.is_zero()) {
            for (sum, b) in product[i..].iter_mut().zip(&other.0) {
                *sum += a * b;
            }
        }
        Poly::new(product)
    }
}
