//! Designing a method of a given degree and order.
//!
//! W = Iη ⊕ (any symmetric block) preserves energy and has order 2η, and its leading error is
//! that of AVF collocation times 1 less the block's first entry. On y′ = λy the same factor is
//! fixed by the eigenvalues of W X, and a diagonal W can give those any values. So the search
//! runs over the eigenvalues, where being real is no constraint, and a diagonal block, which
//! also makes the method time-symmetric, loses nothing.

mod search;

use dashu_ratio::RBig;

use self::search::Search;
use crate::algebra::number::to_f64;
use crate::matrix::check_degree;
use crate::{Certificate, Error, Matrix, read};

/// A request for the energy-preserving method of a degree and an order that has the smallest
/// leading error.
///
/// The order is a minimum: where the degree allows a higher one, the smallest error is none, and
/// the result has the higher order. So with no other demand the result is AVF collocation.
///
/// ```
/// use isoerg_checker::Design;
///
/// let certificate = Design::new(3, 4).real_eigenvalues(true).find()?;
/// assert!(certificate.is_certified() && certificate.order() == 4);
///
/// // This is Miyatake and Butcher's family, just past the θ at which the eigenvalues turn real.
/// let theta = certificate.matrix().orthonormal_form()[(2, 2)] / -60.0;
/// assert!(0.77705 < theta && theta < 0.7775);
/// # Ok::<(), isoerg_checker::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Design {
    degree: usize,
    order: u32,
    real_eigenvalues: bool,
    separation: f64,
}

impl Design {
    /// The highest degree for which real eigenvalues are searched. Their error grows steeply with
    /// the order: at degree 9 it is 10¹⁰ times that of AVF collocation.
    pub const MAX_REAL_DEGREE: usize = 10;

    /// Asks for a method of this degree, and of this order or more.
    pub fn new(degree: usize, order: u32) -> Self {
        Self {
            degree,
            order,
            real_eigenvalues: false,
            separation: 0.01,
        }
    }

    /// Demands that the Newton matrix have real, distinct eigenvalues, so that a Newton step
    /// splits into independent real systems. That limits the order to the degree plus one.
    #[must_use]
    pub fn real_eigenvalues(mut self, demanded: bool) -> Self {
        self.real_eigenvalues = demanded;
        self
    }

    /// The least gap between real eigenvalues, as a fraction of the largest: from 10⁻⁴ to 0.5,
    /// and 0.01 unless set. The error is smallest where two of them meet, but the split into
    /// independent systems is ill-conditioned there.
    #[must_use]
    pub fn separation(mut self, separation: f64) -> Self {
        self.separation = separation;
        self
    }

    /// Searches, rounds the best method to short decimals, and certifies it.
    ///
    /// The order and the eigenvalues' being real and distinct are proved. That no method has a
    /// smaller error is not: the search is local, from many starts that are always the same.
    ///
    /// # Errors
    /// A setting is out of range, or no such method was found.
    pub fn find(&self) -> Result<Certificate, Error> {
        self.check()?;
        if !self.real_eigenvalues || self.degree == 1 {
            return Ok(Certificate::new(&Matrix::avf(self.degree)?));
        }
        let halves = self.order.div_ceil(2) as usize..=self.degree.div_ceil(2);
        let attempt = |eta| {
            // The margin leaves room for rounding.
            let eigenvalues = Search::new(self.degree, eta, self.separation * 1.001).run()?;
            self.rounded(eta, &diagonal_with(&eigenvalues)?)
        };
        halves.rev().find_map(attempt).ok_or(Error::NoDesign {
            degree: self.degree,
            order: self.order,
        })
    }

    fn check(&self) -> Result<(), Error> {
        check_degree(self.degree)?;
        let refuse = |name, reason| Err(Error::Parameter { name, reason });
        let Self { degree, order, .. } = *self;
        let (highest, kind) = match self.real_eigenvalues {
            // Nørsett and Wolfbrandt's barrier s + 1, and the order is even.
            true => (degree.div_ceil(2) * 2, " with real eigenvalues"),
            false => (2 * degree, ""),
        };
        if !(1..=highest).contains(&(order as usize)) {
            let range = format!("degree {degree}{kind} allows 1 to {highest}");
            return refuse("order", format!("it is {order}, but {range}"));
        }
        if self.real_eigenvalues && degree > Self::MAX_REAL_DEGREE {
            let limit = Self::MAX_REAL_DEGREE;
            let range = format!("real eigenvalues are searched only up to degree {limit}");
            return refuse("degree", format!("it is {degree}, but {range}"));
        }
        if !(1e-4..=0.5).contains(&self.separation) {
            let reason = format!("it is {}, but must be from 0.0001 to 0.5", self.separation);
            return refuse("separation", reason);
        }
        Ok(())
    }

    /// The method with the fewest digits that still meets the demands.
    fn rounded(&self, eta: usize, w: &[f64]) -> Option<Certificate> {
        (5..=16).find_map(|decimals| {
            let block = w[eta..].iter().map(|x| format!("{x:.decimals$e}"));
            let mut diagonal = vec![RBig::ONE; eta];
            for entry in block {
                diagonal.push(read::parameter("W", &entry).ok()?);
            }
            Some(Certificate::new(&Matrix::diagonal(&diagonal).ok()?)).filter(|c| self.accepts(c))
        })
    }

    fn accepts(&self, certificate: &Certificate) -> bool {
        let spectrum = certificate.spectrum().filter(|s| s.is_real_and_distinct());
        spectrum.and_then(|s| s.eigenvalues()).is_some_and(|all| {
            let largest = all.iter().map(|z| z.re.abs()).fold(0.0, f64::max);
            all.windows(2)
                .all(|pair| pair[1].re - pair[0].re >= self.separation * largest)
        })
    }
}

/// The diagonal W, with W₀₀ = 1, for which W X has a multiple of these eigenvalues.
///
/// W X is tridiagonal, so the determinants Tⱼ of the trailing blocks of I − z W X obey
/// Tⱼ = Tⱼ₊₁ + bⱼ z² Tⱼ₊₂, with bⱼ = WⱼWⱼ₊₁/(4(4(j + 1)² − 1)). The even and odd parts of the whole
/// determinant start the recurrence, as in Routh's test.
fn diagonal_with(eigenvalues: &[RBig]) -> Option<Vec<f64>> {
    let (s, trace) = (
        eigenvalues.len(),
        eigenvalues.iter().fold(RBig::ZERO, |sum, x| sum + x),
    );
    let scale = (!trace.is_zero()).then(|| RBig::ONE / (&trace + &trace))?;
    let mut determinant = vec![RBig::ZERO; 2 * s + 2];
    determinant[0] = RBig::ONE;
    for x in eigenvalues {
        let x = x * &scale;
        for k in (1..=s).rev() {
            determinant[k] = &determinant[k] - &determinant[k - 1] * &x;
        }
    }
    let normalised =
        |t: Vec<RBig>| (!t[0].is_zero()).then(|| t.iter().map(|c| c / &t[0]).collect());
    let part = |parity| {
        normalised(
            determinant
                .iter()
                .skip(parity)
                .step_by(2)
                .cloned()
                .collect(),
        )
    };
    let (mut upper, mut lower): (Vec<RBig>, Vec<RBig>) = (part(0)?, part(1)?);
    let mut w = vec![1.0];
    for j in 1..s {
        let rest: Vec<RBig> = upper
            .iter()
            .zip(&lower)
            .skip(1)
            .map(|(a, b)| a - b)
            .collect();
        w.push(to_f64(&rest[0]) * (4 * (4 * j * j - 1)) as f64 / w[j - 1]);
        (upper, lower) = (lower, normalised(rest)?);
    }
    Some(w)
}
