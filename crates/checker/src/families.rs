//! Named methods. Each has a diagonal Legendre form W.

use dashu_ratio::RBig;

use crate::algebra::number::ratio;
use crate::matrix::{check_degree, square};
use crate::read::parameter;
use crate::{Error, Matrix};

impl Matrix {
    /// Average-vector-field collocation of degree s and order 2s (Hairer 2010): W = I, and M is
    /// the inverse of the Hilbert matrix.
    ///
    /// # Errors
    /// The degree is not from 1 to [`Self::MAX_DEGREE`].
    pub fn avf(s: usize) -> Result<Self, Error> {
        check_degree(s)?;
        Self::diagonal(&vec![RBig::ONE; s])
    }

    /// The method of degree 3 and order 4 of Miyatake and Butcher (2016): W = diag(1, 1, −60θ).
    ///
    /// For θ > 0.77705039405613… its Newton matrix has real, distinct eigenvalues, so a Newton
    /// step splits into three independent real systems. Its leading error is 60θ + 1 times
    /// that of `avf(2)`. θ is exact text, such as `"0.78"` or `"39/50"`.
    ///
    /// # Errors
    /// `theta` is not a number.
    pub fn parallel4(theta: &str) -> Result<Self, Error> {
        let theta = parameter("theta", theta)?;
        Self::diagonal(&[RBig::ONE, RBig::ONE, theta * RBig::from(-60)])
    }

    /// A method of degree 5 and order 6 whose Newton matrix has real, distinct eigenvalues:
    /// W = diag(1, 1, 1, −13000, −1.753). Its leading error is 13001 times that of `avf(3)`.
    pub fn parallel6() -> Self {
        Self::diagonal(&[
            RBig::ONE,
            RBig::ONE,
            RBig::ONE,
            RBig::from(-13_000),
            ratio(-1753, 1000),
        ])
        .expect("five short entries are within every limit")
    }

    /// M from the diagonal of W, where A(τ, ζ) = Σ Wⱼⱼ (∫₀^τ Pⱼ) Pⱼ(ζ) with Pⱼ the orthonormal
    /// Legendre polynomials on [0, 1]. The entries are exact text.
    ///
    /// ```
    /// use isoerg_checker::Matrix;
    ///
    /// assert_eq!(Matrix::from_legendre_diagonal(&["1", "1", "-46.8"])?, Matrix::parallel4("39/50")?);
    /// # Ok::<(), isoerg_checker::Error>(())
    /// ```
    pub fn from_legendre_diagonal(w: &[impl AsRef<str>]) -> Result<Self, Error> {
        check_degree(w.len())?;
        let entries = w
            .iter()
            .map(|text| parameter("the diagonal of W", text.as_ref()));
        Self::diagonal(&entries.collect::<Result<Vec<_>, _>>()?)
    }

    pub(crate) fn diagonal(w: &[RBig]) -> Result<Self, Error> {
        Self::from_v(square(&vec![w; w.len()], |entry, (i, j)| {
            Ok(if i == j {
                entry * RBig::from(2 * j + 1)
            } else {
                RBig::ZERO
            })
        })?)
    }
}
