//! Square rational matrices, kept as integers over one denominator.

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::number::{self, denominator, dot, lcm, ratio};
use super::{Poly, RatioPoly};

/// In lowest terms, so that equal matrices are stored alike.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Square {
    size: usize,
    numerators: Vec<IBig>,
    denominator: IBig,
}

impl Square {
    pub(crate) fn from_fn(
        size: usize,
        mut denominator: IBig,
        numerator: impl Fn(usize, usize) -> IBig,
    ) -> Self {
        let mut numerators: Vec<IBig> = (0..size * size)
            .map(|n| numerator(n / size, n % size))
            .collect();
        number::cancel(&mut numerators, &mut denominator);
        Self {
            size,
            numerators,
            denominator,
        }
    }

    /// From row-major entries, or `None` as soon as their common denominator reaches `limit`.
    pub(crate) fn from_entries(size: usize, entries: &[RBig], limit: &IBig) -> Option<Self> {
        let common = entries.iter().try_fold(IBig::ONE, |common, x| {
            Some(lcm(&common, &denominator(x))).filter(|common| common < limit)
        })?;
        Some(Self::from_fn(size, common.clone(), |i, j| {
            let x = &entries[i * size + j];
            x.numerator() * (&common / x.denominator())
        }))
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    pub(crate) fn denominator(&self) -> &IBig {
        &self.denominator
    }

    pub(crate) fn numerators(&self) -> &[IBig] {
        &self.numerators
    }

    /// The numerators of row i.
    pub(crate) fn row(&self, i: usize) -> &[IBig] {
        &self.numerators[i * self.size..][..self.size]
    }

    pub(crate) fn entry(&self, i: usize, j: usize) -> RBig {
        ratio(self.row(i)[j].clone(), self.denominator.clone())
    }

    /// Every (row, column), row by row.
    pub(crate) fn places(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let size = self.size;
        (0..size * size).map(move |n| (n / size, n % size))
    }

    pub(crate) fn bits(&self) -> usize {
        number::bits(&self.numerators)
    }

    /// The matrix over the same denominator with other numerators.
    pub(crate) fn with_numerators(&self, numerator: impl Fn(usize, usize) -> IBig) -> Self {
        Self::from_fn(self.size, self.denominator.clone(), numerator)
    }

    pub(crate) fn transposed(&self) -> Self {
        self.with_numerators(|i, j| self.row(j)[i].clone())
    }

    /// self − selfᵀ.
    pub(crate) fn skew(&self) -> Self {
        self.with_numerators(|i, j| &self.row(i)[j] - &self.row(j)[i])
    }

    /// self · otherᵀ.
    pub(crate) fn times_transposed(&self, other: &Self) -> Self {
        let denominator = &self.denominator * &other.denominator;
        Self::from_fn(self.size, denominator, |i, j| {
            dot(self.row(i), other.row(j))
        })
    }

    /// basis · self · basisᵀ.
    pub(crate) fn congruent(&self, basis: &Self) -> Self {
        basis.times_transposed(&basis.times_transposed(self))
    }

    pub(crate) fn times_vector(&self, vector: &RatioPoly) -> RatioPoly {
        let rows = (0..self.size).map(|i| dot(self.row(i), vector.numerator.coefficients()));
        RatioPoly {
            numerator: Poly::of(rows),
            denominator: &self.denominator * &vector.denominator,
        }
    }
}
