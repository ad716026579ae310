//! The polynomials A, B and C of a method.

use std::fmt;

use dashu_int::IBig;
use dashu_int::ops::Abs;
use dashu_ratio::RBig;

use crate::algebra::number::{exact, lcm_up_to, ratio, to_f64};
use crate::algebra::{Budget, Poly, RatioPoly, Square};
use crate::moments::column_limit;
use crate::weights::abscissa;
use crate::{Error, Matrix, read};

/// The kernel A(τ, ζ) of a method, whose stages are Y(τ) = y₀ + h ∫₀¹ A(τ, ζ) f(Y(ζ)) dζ.
///
/// ```
/// use isoerg_checker::Matrix;
///
/// let kernel = Matrix::avf(2)?.kernel();
/// assert_eq!(kernel.to_string(), "τ (4 - 6 ζ) + τ² (-3 + 6 ζ)");
/// assert_eq!(kernel.a_at("1/2")?.to_string(), "5/4 - 3/2 ζ");
/// assert_eq!(kernel.b().to_string(), "1");
/// assert_eq!(kernel.c().to_string(), "τ");
/// assert_eq!(kernel.moment_column(1).unwrap(), ["1/2", "1/3"]);
/// # Ok::<(), isoerg_checker::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Kernel(Matrix);

impl Matrix {
    /// The polynomials A, B and C that this matrix defines.
    pub fn kernel(&self) -> Kernel {
        Kernel(self.clone())
    }
}

impl Kernel {
    /// A(τ, ·), a polynomial in ζ. τ is exact text, such as `"0.25"` or `"1/3"`.
    ///
    /// # Errors
    /// `tau` is not a number.
    pub fn a_at(&self, tau: &str) -> Result<Polynomial, Error> {
        Ok(self.section(&read::parameter("tau", tau)?))
    }

    /// The weight B(ζ) = A(1, ζ).
    pub fn b(&self) -> Polynomial {
        self.section(&RBig::ONE)
    }

    /// The abscissa C(τ) = ∫₀¹ A(τ, ζ) dζ. The method is consistent if C(1) = 1.
    pub fn c(&self) -> Polynomial {
        let c = abscissa(self.0.powers());
        Polynomial::new('τ', (0..=c.numerator.degree()).map(|n| c.coefficient(n)))
    }

    /// Column k of the moment matrix Φ as exact text: ∫₀¹ τⁱ C(τ)ᵏ dτ for i < s.
    ///
    /// It is `None` if k is beyond 4s + 8, or the numbers are too long to compute.
    pub fn moment_column(&self, k: usize) -> Option<Vec<String>> {
        let (s, c, budget) = (
            self.0.degree(),
            abscissa(self.0.powers()),
            &mut Budget::new(),
        );
        if k > column_limit(s) {
            return None;
        }
        let power = (0..k).try_fold(RatioPoly::one(), |power, _| c.times(&power, budget))?;
        let column = power.moments(s, budget)?;
        budget.gcds(s, column.numerator.bits())?;
        Some((0..s).map(|i| column.coefficient(i).to_string()).collect())
    }

    fn section(&self, tau: &RBig) -> Polynomial {
        let m = self.0.powers();
        let scale = RBig::from(m.denominator() * lcm_up_to(m.size()));
        Polynomial::new('ζ', (0..m.size()).map(|j| column(m, j).at(tau) / &scale))
    }
}

/// Writes A(τ, ζ) by powers of τ.
impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let m = self.0.powers();
        let rows = (0..m.size()).filter_map(|i| {
            let scale = m.denominator() * (i + 1);
            let row = m.row(i).iter().map(|x| ratio(x.clone(), scale.clone()));
            let (row, tau) = (Polynomial::new('ζ', row), power('τ', i + 1));
            match row.coefficients.as_slice() {
                [] => None,
                [only] if only.is_one() => Some(tau),
                _ => Some(format!("{tau} ({row})")),
            }
        });
        let sum = rows.collect::<Vec<_>>().join(" + ");
        f.write_str(if sum.is_empty() { "0" } else { &sum })
    }
}

/// A polynomial in one variable with exact rational coefficients.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Polynomial {
    variable: char,
    coefficients: Vec<RBig>,
}

impl Polynomial {
    /// The coefficients as exact text, from the constant term to the last that is not zero.
    pub fn coefficients_text(&self) -> Vec<String> {
        self.coefficients.iter().map(RBig::to_string).collect()
    }

    /// The exact value at x, rounded once, or `None` if x is not finite.
    pub fn at(&self, x: f64) -> Option<f64> {
        let x = RBig::try_from(x).ok()?;
        let terms = self.coefficients.iter().rev();
        Some(to_f64(&terms.fold(RBig::ZERO, |sum, c| sum * &x + c)))
    }

    fn new(variable: char, coefficients: impl Iterator<Item = RBig>) -> Self {
        let mut coefficients: Vec<RBig> = coefficients.collect();
        while coefficients.pop_if(|c| c.is_zero()).is_some() {}
        Self {
            variable,
            coefficients,
        }
    }
}

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.coefficients.is_empty() {
            return f.write_str("0");
        }
        let terms = self.coefficients.iter().enumerate();
        for (place, (n, c)) in terms.filter(|(_, c)| !c.is_zero()).enumerate() {
            let signs = if place == 0 {
                ["", "-"]
            } else {
                [" + ", " - "]
            };
            let (sign, size) = (signs[usize::from(*c < RBig::ZERO)], exact(&c.clone().abs()));
            match n {
                0 => write!(f, "{sign}{size}")?,
                _ if size == "1" => write!(f, "{sign}{}", power(self.variable, n))?,
                _ => write!(f, "{sign}{size} {}", power(self.variable, n))?,
            }
        }
        Ok(())
    }
}

fn power(variable: char, exponent: usize) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let digits = exponent.to_string().into_bytes().into_iter();
    let raised = digits.map(|digit| RAISED[usize::from(digit - b'0')]);
    let shown = raised.filter(|_| exponent > 1);
    [variable].into_iter().chain(shown).collect()
}

/// The coefficient of ζʲ in A, times M's denominator and the least common multiple of 1, …, s.
fn column(m: &Square, j: usize) -> Poly {
    let multiple = lcm_up_to(m.size());
    let terms = (0..m.size()).map(|i| &m.row(i)[j] * (&multiple / (i + 1)));
    Poly::of([IBig::ZERO].into_iter().chain(terms))
}

/// Multiples of those coefficients of A(τ, ·) that are not zero, as polynomials in τ.
pub(crate) fn columns(m: &Square) -> Vec<Poly> {
    let all = (0..m.size()).map(|j| column(m, j).primitive());
    all.filter(|column| !column.is_zero()).collect()
}
