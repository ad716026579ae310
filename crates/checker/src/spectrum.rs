//! The eigenvalues of the small matrix W X in the Newton matrix I − h (W X) ⊗ J.

use dashu_int::IBig;
use nalgebra::Complex;

use crate::algebra::number::lcm;
use crate::algebra::{Budget, Poly, Square, complex_roots, real_roots};

/// The eigenvalues of W X, where simplified Newton on the stages has the matrix I − h (W X) ⊗ J.
///
/// If they are real and distinct, a Newton step splits into s independent real systems. That is
/// decided exactly, from the characteristic polynomial, however close two of them are.
///
/// ```
/// use isoerg_checker::{Certificate, Matrix};
///
/// for (theta, splits) in [("0.77705039405613", false), ("0.77705039405614", true)] {
///     let certificate = Certificate::new(&Matrix::parallel4(theta)?);
///     assert_eq!(certificate.spectrum().unwrap().is_real_and_distinct(), splits);
/// }
/// # Ok::<(), isoerg_checker::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Spectrum {
    real: usize,
    is_real: bool,
    is_distinct: bool,
    eigenvalues: Option<Vec<Complex<f64>>>,
}

impl Spectrum {
    /// The s eigenvalues to the precision of `f64`, by rising real part, with conjugates side by
    /// side. It is `None` if one is beyond about 10^±135, or they take too much work.
    pub fn eigenvalues(&self) -> Option<&[Complex<f64>]> {
        self.eigenvalues.as_deref()
    }

    /// How many eigenvalues are real, counted with their multiplicity.
    pub fn real_count(&self) -> usize {
        self.real
    }

    /// Whether no eigenvalue is repeated.
    pub fn is_distinct(&self) -> bool {
        self.is_distinct
    }

    /// Whether all eigenvalues are real, and none is repeated.
    pub fn is_real_and_distinct(&self) -> bool {
        self.is_real && self.is_distinct
    }

    /// From the Legendre form V.
    pub(crate) fn of(v: &Square) -> Option<Self> {
        let budget = &mut Budget::new();
        let poly = newton_matrix(v).characteristic(budget)?;
        let zeros = poly.coefficients().iter().position(|c| !c.is_zero())?;
        let factors =
            Poly::new(poly.coefficients()[zeros..].to_vec()).squarefree_factors(budget)?;
        let counts = factors.iter().map(|f| real_roots::count(f, budget));
        let counts: Vec<usize> = counts.collect::<Option<_>>()?;
        let real = zeros + counts.iter().zip(1..).map(|(n, m)| n * m).sum::<usize>();
        Some(Self {
            real,
            is_real: real == v.size(),
            is_distinct: zeros <= 1 && factors.len() <= 1,
            eigenvalues: values(zeros, &factors, &counts, budget),
        })
    }
}

fn values(
    zeros: usize,
    factors: &[Poly],
    real_counts: &[usize],
    budget: &mut Budget,
) -> Option<Vec<Complex<f64>>> {
    let mut values = vec![Complex::default(); zeros];
    for ((factor, &real), multiplicity) in factors.iter().zip(real_counts).zip(1..) {
        values.extend(complex_roots::find(factor, real, budget)?.repeat(multiplicity));
    }
    values.sort_by(|a, b| (a.re.total_cmp(&b.re)).then(a.im.abs().total_cmp(&b.im.abs())));
    Some(values)
}

/// V G with Gⱼᵢ = ∫₀¹ Lⱼ(τ) ∫₀^τ Lᵢ dτ, which is rational and similar to W X.
fn newton_matrix(v: &Square) -> Square {
    let beside = |k: usize| IBig::from(2 * (4 * k * k - 1));
    let common = (1..v.size()).fold(IBig::from(2), |common, k| lcm(&common, &beside(k)));
    v.times_transposed(&Square::from_fn(v.size(), common.clone(), |i, j| {
        match (i, j) {
            (0, 0) => &common / 2,
            _ if j == i + 1 => &common / beside(j),
            _ if i == j + 1 => -&common / beside(i),
            _ => IBig::ZERO,
        }
    }))
}
