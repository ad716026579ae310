//! Counterexamples: a Hamiltonian whose energy one step of the method changes.

use std::fmt;

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use dashu_ratio::RBig;

use crate::algebra::number::{brief, dot, ratio, to_f64};
use crate::algebra::{Budget, RatioPoly, Square};
use crate::moments::column_limit;
use crate::weights::{abscissa, unit_moments};

/// A polynomial Hamiltonian, a start and a step for which the method changes the energy.
///
/// The stage equations of these Hamiltonians are triangular, so they have one solution for any
/// step, and the change is known exactly.
///
/// ```
/// use isoerg_checker::Certificate;
///
/// let certificate = Certificate::new(&"4 -5; -7 12".parse()?);
/// let witness = certificate.witness().expect("M is not symmetric");
/// assert_eq!(witness.hamiltonian(), "p + q^2/2");
/// assert_eq!(witness.energy_change_text(), "-1/6");
/// # Ok::<(), isoerg_checker::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Witness {
    hamiltonian: String,
    origin: Vec<f64>,
    degree: usize,
    change: RBig,
    change_text: String,
}

impl Witness {
    /// H as a formula in `q` and `p`, or in `q1`, `q2`, `p1` and `p2`.
    pub fn hamiltonian(&self) -> &str {
        &self.hamiltonian
    }

    /// The degree of H as a polynomial.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The positions at the start.
    pub fn q(&self) -> &[f64] {
        &self.origin
    }

    /// The momenta at the start.
    pub fn p(&self) -> &[f64] {
        &self.origin
    }

    /// The size of the step.
    pub fn step(&self) -> f64 {
        1.0
    }

    /// The size of the step, exactly.
    pub fn step_text(&self) -> &str {
        "1"
    }

    /// H after the step less H before it, rounded to the nearest `f64`.
    pub fn energy_change(&self) -> f64 {
        to_f64(&self.change)
    }

    /// H after the step less H before it, as an exact integer or fraction. It is never zero.
    pub fn energy_change_text(&self) -> &str {
        &self.change_text
    }

    pub(crate) fn change(&self) -> &RBig {
        &self.change
    }

    /// The witness of lowest degree, with one degree of freedom if that is enough.
    ///
    /// With D = M − Mᵀ, one step from the origin changes H = p + qᵏ⁺¹/(k + 1) by ΦₖᵀDΦ₀. If
    /// DΦ₀ = 0, it changes H = p₁ + q₁ᵃq₂ + q₁ᵇp₂ by ΦₐᵀDΦ_b. So a witness exists
    /// whenever D ≠ 0 and Φ has full rank. `columns` leading columns must span Φ's range.
    pub(crate) fn find(m: &Square, columns: impl FnOnce() -> usize) -> Option<Self> {
        let mut form = SkewForm::new(m);
        if let Some(witness) = form.one_freedom(1)? {
            return Some(witness);
        }
        let last = columns().min(column_limit(m.size()));
        // When DΦ₀ = 0 there is no need for the high powers of C, which are costly.
        if !form.d.times_vector(&form.columns[0]).numerator.is_zero() {
            for k in 2..=last {
                if let Some(witness) = form.one_freedom(k)? {
                    return Some(witness);
                }
            }
            return None;
        }
        for (a, b) in (2..=last).flat_map(|b| (1..b).map(move |a| (a, b))) {
            let change = form.value(a, b)?;
            if !change.is_zero() {
                let formula = format!("p1 + {}*q2 + {}*p2", power("q1", a), power("q1", b));
                return Some(Self::new(formula, 2, b + 1, change));
            }
        }
        None
    }

    /// The change for Gauss Runge–Kutta is its rule's error on τ²ˢ: s!⁴ / ((2s + 1) (2s)!²).
    pub(crate) fn gauss(s: usize) -> Self {
        let binomial = (1..=s).fold(IBig::ONE, |product, k| product * (s + k) / k);
        Self::of_power(2 * s, ratio(1, binomial.pow(2) * (2 * s + 1)))
    }

    fn of_power(k: usize, change: RBig) -> Self {
        Self::new(format!("p + q^{0}/{0}", k + 1), 1, k + 1, change)
    }

    fn new(hamiltonian: String, freedoms: usize, degree: usize, change: RBig) -> Self {
        let change_text = change.to_string();
        Self {
            hamiltonian,
            origin: vec![0.0; freedoms],
            degree,
            change,
            change_text,
        }
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (formula, change) = (&self.hamiltonian, brief(&self.change));
        write!(
            f,
            "one step of size 1 from the origin changes H = {formula} by {change}"
        )
    }
}

fn power(variable: &str, exponent: usize) -> String {
    if exponent == 1 {
        variable.into()
    } else {
        format!("{variable}^{exponent}")
    }
}

/// The form ΦₐᵀDΦ_b, with the columns of Φ made as they are needed.
struct SkewForm {
    d: Square,
    c: RatioPoly,
    /// C to the power of the last column.
    power: RatioPoly,
    columns: Vec<RatioPoly>,
    budget: Budget,
}

impl SkewForm {
    fn new(m: &Square) -> Self {
        let columns = vec![unit_moments(m.size())];
        Self {
            d: m.skew(),
            c: abscissa(m),
            power: RatioPoly::one(),
            columns,
            budget: Budget::new(),
        }
    }

    fn value(&mut self, a: usize, b: usize) -> Option<RBig> {
        let s = self.d.size();
        while self.columns.len() <= a.max(b) {
            self.power = self.c.times(&self.power, &mut self.budget)?;
            self.columns.push(self.power.moments(s, &mut self.budget)?);
        }
        let (left, right) = (&self.columns[a], &self.columns[b]);
        self.budget
            .products(s * s, self.d.bits(), right.numerator.bits())?;
        self.budget
            .products(s, left.numerator.bits(), right.numerator.bits())?;
        let image = self.d.times_vector(right);
        let product = dot(
            left.numerator.coefficients(),
            image.numerator.coefficients(),
        );
        if !product.is_zero() {
            self.budget.gcds(1, product.bit_len())?;
        }
        Some(ratio(product, &left.denominator * image.denominator))
    }

    fn one_freedom(&mut self, k: usize) -> Option<Option<Witness>> {
        let change = self.value(k, 0)?;
        Some((!change.is_zero()).then(|| Witness::of_power(k, change)))
    }
}
