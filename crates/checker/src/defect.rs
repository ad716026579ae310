//! How far a matrix is from being symmetric and consistent.

use std::fmt;

use dashu_int::ops::{Abs, UnsignedAbs};
use dashu_ratio::RBig;

use crate::Matrix;
use crate::algebra::number::{brief, ratio, to_f64};
use crate::weights::abscissa;

/// How far a matrix is from being symmetric and consistent.
///
/// ```
/// use isoerg_checker::{Certificate, Matrix};
///
/// let rounded: Matrix = "-0.6667 0; 0 6.6667".parse()?;
/// let certificate = Certificate::new(&rounded);
/// assert!(certificate.defect().is_some_and(|defect| defect.is_rounding_size()));
/// assert!(Certificate::new(&rounded.nearest_certified()?).is_certified());
/// # Ok::<(), isoerg_checker::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Defect {
    pub(crate) asymmetry: RBig,
    /// Where the asymmetry is largest, counted from 1.
    place: (usize, usize),
    pub(crate) inconsistency: RBig,
    is_rounding_size: bool,
}

impl Defect {
    /// The largest |Mᵢⱼ − Mⱼᵢ|.
    pub fn asymmetry(&self) -> f64 {
        to_f64(&self.asymmetry)
    }

    /// C(1) − 1.
    pub fn inconsistency(&self) -> f64 {
        to_f64(&self.inconsistency)
    }

    /// Whether rounding could explain both defects: each is at most 10⁻⁴ of the entries that
    /// make it up, and the matrix is not one of integers that `f64` holds exactly.
    pub fn is_rounding_size(&self) -> bool {
        self.is_rounding_size
    }

    pub(crate) fn of(matrix: &Matrix) -> Self {
        let m = matrix.powers();
        let d = m.skew();
        let (i, j) = d
            .places()
            .max_by_key(|&(i, j)| ((&d.row(i)[j]).unsigned_abs(), j))
            .unwrap_or_default();
        let asymmetry = d.entry(i, j).abs();
        let inconsistency = abscissa(m).at_one() - RBig::ONE;

        let sizes = m.with_numerators(|i, j| m.row(i)[j].clone().abs());
        let largest = sizes.numerators().iter().max().cloned().unwrap_or_default();
        let is_small =
            |defect: &RBig, size: RBig| defect.clone().abs() * RBig::from(10_000) <= size;
        let is_rounding_size = !(m.denominator().is_one() && m.bits() <= 53)
            && is_small(&asymmetry, ratio(largest, sizes.denominator().clone()))
            && is_small(&inconsistency, abscissa(&sizes).at_one());
        Self {
            asymmetry,
            place: (i + 1, j + 1),
            inconsistency,
            is_rounding_size,
        }
    }

    /// The asymmetry and the inconsistency in words, each unless it is zero.
    pub(crate) fn faults(&self) -> [Option<String>; 2] {
        let size = |defect: &RBig| (!defect.is_zero()).then(|| brief(defect));
        let (i, j) = self.place;
        [
            size(&self.asymmetry)
                .map(|x| format!("entries ({i}, {j}) and ({j}, {i}) differ by {x}")),
            size(&self.inconsistency).map(|x| format!("C(1) - 1 is {x}")),
        ]
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let faults = ["symmetric", "consistent"].into_iter().zip(self.faults());
        let faults = faults.filter_map(|(name, fault)| Some(format!("not {name} ({})", fault?)));
        write!(f, "M is {}", faults.collect::<Vec<_>>().join(" and "))
    }
}
