//! Polynomials with rational coefficients, kept over one denominator.

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::number::{self, dot, lcm_up_to, ratio};
use super::{Budget, Poly};

/// `numerator / denominator`, with a positive denominator. It also serves as a rational vector.
#[derive(Clone, Debug)]
pub(crate) struct RatioPoly {
    pub(crate) numerator: Poly,
    pub(crate) denominator: IBig,
}

impl RatioPoly {
    pub(crate) fn new(mut numerators: Vec<IBig>, mut denominator: IBig) -> Self {
        number::cancel(&mut numerators, &mut denominator);
        Self {
            numerator: Poly::new(numerators),
            denominator,
        }
    }

    pub(crate) fn one() -> Self {
        Self::new(vec![IBig::ONE], IBig::ONE)
    }

    pub(crate) fn coefficient(&self, power: usize) -> RBig {
        ratio(
            self.numerator.coefficient(power).clone(),
            self.denominator.clone(),
        )
    }

    pub(crate) fn at_one(&self) -> RBig {
        let sum: IBig = self.numerator.coefficients().iter().sum();
        ratio(sum, self.denominator.clone())
    }

    pub(crate) fn times(&self, other: &Self, budget: &mut Budget) -> Option<Self> {
        Some(Self {
            numerator: self.numerator.times(&other.numerator, budget)?,
            denominator: &self.denominator * &other.denominator,
        })
    }

    pub(crate) fn remainder(&self, divisor: &Poly, budget: &mut Budget) -> Option<Self> {
        let steps = self
            .numerator
            .coefficients()
            .len()
            .saturating_sub(divisor.degree());
        Some(Self {
            numerator: self.numerator.pseudo_remainder(divisor, budget)?,
            denominator: &self.denominator * divisor.leading().pow(steps),
        })
    }

    /// The antiderivative that vanishes at 0.
    pub(crate) fn integral(&self) -> Self {
        let terms = self.numerator.coefficients();
        let multiple = lcm_up_to(terms.len());
        let raised = terms.iter().zip(1usize..).map(|(c, n)| c * (&multiple / n));
        let numerators = [IBig::ZERO].into_iter().chain(raised).collect();
        Self::new(numerators, &self.denominator * multiple)
    }

    /// The vector of ∫₀¹ τⁱ·self dτ for i < `count`.
    pub(crate) fn moments(&self, count: usize, budget: &mut Budget) -> Option<Self> {
        let terms = self.numerator.coefficients();
        let last = terms.len() + count;
        // The least common multiple of 1, …, n has about 1.44 n bits.
        budget.products((count + 8) * last, self.numerator.bits(), 3 * last / 2)?;
        let multiple = lcm_up_to(last);
        let reciprocals: Vec<IBig> = (1..=last).map(|n| &multiple / n).collect();
        Some(Self {
            numerator: Poly::of((0..count).map(|i| dot(terms, &reciprocals[i..]))),
            denominator: &self.denominator * multiple,
        })
    }
}
