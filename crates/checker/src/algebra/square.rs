//! Square rational matrices, kept as integers over one denominator.

use dashu_int::IBig;
use dashu_ratio::RBig;

use super::number::{self, denominator, dot, lcm, ratio};
use super::{Budget, Poly, RatioPoly};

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

    /// A multiple of the characteristic polynomial, by Berkowitz's method without divisions.
    pub(crate) fn characteristic(&self, budget: &mut Budget) -> Option<Poly> {
        let (n, bits) = (self.size, self.bits());
        let filled = self.numerators.iter().filter(|x| !x.is_zero()).count();
        budget.products(filled * n * n / 4, bits, 2 * n * bits / 5)?;
        budget.gcds(4, n * bits)?;
        // That of the leading block of r rows, from the highest power down.
        let mut falling = vec![IBig::ONE];
        for r in 0..n {
            let mut column: Vec<IBig> = (0..r).map(|i| self.row(i)[r].clone()).collect();
            let mut factor = vec![IBig::ONE, -&self.row(r)[r]];
            for _ in 0..r {
                factor.push(-dot(self.row(r), &column));
                column = (0..r).map(|i| dot(self.row(i), &column)).collect();
            }
            factor.reverse();
            falling = (0..r + 2)
                .map(|k| dot(&factor[r + 1 - k..], &falling))
                .collect();
        }
        falling.reverse();
        Some(Poly::new(falling).stretched(&self.denominator).primitive())
    }

    pub(crate) fn times_vector(&self, vector: &RatioPoly) -> RatioPoly {
        let rows = (0..self.size).map(|i| dot(self.row(i), vector.numerator.coefficients()));
        RatioPoly {
            numerator: Poly::of(rows),
            denominator: &self.denominator * &vector.denominator,
        }
    }
}
