//! What is proved about one method.

use std::sync::{Arc, OnceLock};

use dashu_ratio::RBig;

use crate::algebra::Budget;
use crate::moments::Rank;
use crate::order::{self, Order, Structure};
use crate::weights::{Integrals, Weights, abscissa};
use crate::{Defect, Error, Matrix, Witness};

/// What exact arithmetic proves about a method: whether it preserves energy, why, and its order.
///
/// Making one decides symmetry and consistency. Everything else is computed when it is first
/// asked for, and shared among clones. Each search has a fixed allowance of work, the same on
/// every machine; one that runs out answers `None` or with a lower bound, and never guesses.
///
/// ```
/// use isoerg_checker::{Certificate, Matrix};
///
/// let certificate = Certificate::new(&Matrix::avf(3)?);
/// assert!(certificate.is_certified());
/// assert_eq!(certificate.order(), 6);
/// println!("{certificate}");
/// # Ok::<(), isoerg_checker::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Certificate {
    matrix: Matrix,
    pub(crate) integrals: Integrals,
    symmetric: bool,
    consistent: bool,
    found: Arc<Findings>,
}

#[derive(Debug, Default)]
struct Findings {
    defect: OnceLock<Defect>,
    order: OnceLock<Order>,
    rank: OnceLock<Rank>,
    witness: OnceLock<Option<Witness>>,
}

impl Certificate {
    /// Examines the continuous-stage method with this matrix.
    pub fn new(matrix: &Matrix) -> Self {
        let m = matrix.powers();
        Self {
            matrix: matrix.clone(),
            integrals: Integrals::Exact,
            symmetric: m.places().all(|(i, j)| m.row(i)[j] == m.row(j)[i]),
            consistent: abscissa(m).at_one() == RBig::ONE,
            found: Arc::default(),
        }
    }

    /// Gauss Runge–Kutta with s stages: `Matrix::avf(s)` with its integrals replaced by the
    /// s-point rule. It has order 2s, and does not preserve energy.
    #[doc(hidden)]
    pub fn gauss(s: usize) -> Result<Self, Error> {
        Ok(Self {
            integrals: Integrals::Gauss,
            ..Self::new(&Matrix::avf(s)?)
        })
    }

    /// The matrix M.
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// Whether the method both preserves energy and solves the right equation: M is symmetric
    /// and consistent.
    pub fn is_certified(&self) -> bool {
        self.symmetric && self.consistent && self.integrals == Integrals::Exact
    }

    /// Whether M = Mᵀ.
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// Whether C(1) = 1.
    pub fn is_consistent(&self) -> bool {
        self.consistent
    }

    /// Whether the method preserves every Hamiltonian. Only a method that is neither symmetric
    /// nor consistent can be undecided.
    pub fn energy_preserving(&self) -> Option<bool> {
        if self.symmetric {
            Some(self.integrals == Integrals::Exact)
        } else {
            (self.consistent || self.witness().is_some()).then_some(false)
        }
    }

    /// A Hamiltonian whose energy the method changes.
    pub fn witness(&self) -> Option<&Witness> {
        let find = || match self.integrals {
            Integrals::Gauss => Some(Witness::gauss(self.matrix.degree())),
            Integrals::Exact if self.symmetric => None,
            Integrals::Exact => Witness::find(self.matrix.powers(), || self.moment_columns()),
        };
        self.found.witness.get_or_init(find).as_ref()
    }

    /// How far M is from being symmetric and consistent, unless it is both.
    pub fn defect(&self) -> Option<&Defect> {
        let is_sound = self.symmetric && self.consistent;
        (!is_sound).then(|| self.found.defect.get_or_init(|| Defect::of(&self.matrix)))
    }

    /// One sentence that says why the method is not certified, or `None` if it is.
    pub fn refusal(&self) -> Option<String> {
        let Some(defect) = self.defect() else {
            let witness = self.witness()?;
            return Some(format!(
                "Gauss Runge–Kutta does not preserve energy: {witness}"
            ));
        };
        Some(match self.witness() {
            _ if defect.is_rounding_size() => format!(
                "{defect}, by so little that rounding may be the cause: give exact fractions, or \
                 take the nearest certified matrix"
            ),
            Some(witness) => format!("{defect}: {witness}"),
            None if self.consistent => format!("{defect}, so it does not preserve energy"),
            None => format!("{defect}, so it solves the wrong equation"),
        })
    }

    /// The classical order, or a lower bound if [`Self::order_is_exact`] is false. An
    /// inconsistent method has order 0.
    pub fn order(&self) -> u32 {
        let order = if self.has_highest_order() {
            2 * self.matrix.degree()
        } else {
            self.searched_order().proved
        };
        order as u32
    }

    /// Whether the method is proved to have no higher order than [`Self::order`].
    pub fn order_is_exact(&self) -> bool {
        self.has_highest_order() || self.searched_order().failure.is_some()
    }

    /// The rank of the moment matrix Φ, whose column k = 1, 2, … is (∫₀¹ τⁱ C(τ)ᵏ dτ) for i < s.
    /// Miyatake's theorem says that it is s for every consistent method; here it is computed.
    pub fn moment_rank(&self) -> usize {
        self.rank().rank
    }

    /// The fewest leading columns of Φ that reach [`Self::moment_rank`]. It can exceed s.
    pub fn moment_columns(&self) -> usize {
        self.rank().columns()
    }

    /// The numbers k of independent columns of Φ, which prove its rank.
    pub fn moment_pivots(&self) -> &[usize] {
        &self.rank().pivots
    }

    /// False if all that is proved is that the first [`Self::moment_columns`] columns have rank
    /// [`Self::moment_rank`] or more.
    pub fn moment_rank_is_exact(&self) -> bool {
        self.rank().is_exact
    }

    fn rank(&self) -> &Rank {
        let m = self.matrix.powers();
        self.found
            .rank
            .get_or_init(|| Rank::of(&abscissa(m), m.size()))
    }

    /// No order exceeds 2s, since the stability function is a ratio of polynomials of degree s.
    fn has_highest_order(&self) -> bool {
        Structure::of(self.matrix.legendre()).least_order() == 2 * self.matrix.degree()
    }

    fn searched_order(&self) -> &Order {
        self.found.order.get_or_init(|| {
            let least = Structure::of(self.matrix.legendre()).least_order();
            order::find(&mut self.weights(), least, &mut Budget::new())
        })
    }

    fn weights(&self) -> Weights<'_> {
        Weights::new(self.matrix.powers(), self.integrals)
    }
}
