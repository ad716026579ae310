//! What is proved about one method.

use std::sync::{Arc, OnceLock};

use dashu_ratio::RBig;

use crate::algebra::Budget;
use crate::moments::Rank;
use crate::order::{self, Order, Structure};
use crate::weights::{Integrals, Weights, abscissa};
use crate::{Defect, EquivalentPair, Error, LeadingError, Matrix, Spectrum, Witness};
use crate::{pointwise, reversal};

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

/// What the verdict on energy rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Grounds {
    /// M is symmetric, which is sufficient whatever the rank, even without consistency.
    Sufficiency,
    /// M is consistent but not symmetric. The full theorem applies: the moment matrix has full
    /// rank, so symmetry is necessary too.
    Theorem,
    /// The theorem does not apply, but a witness shows that energy is not preserved.
    Witness,
    /// The theorem does not apply, and no witness was found.
    Undecided,
}

#[derive(Debug, Default)]
struct Findings {
    leading_error: OnceLock<Option<LeadingError>>,
    pair: OnceLock<Option<Option<EquivalentPair>>>,
    spectrum: OnceLock<Option<Spectrum>>,
    time_symmetric: OnceLock<Option<bool>>,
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
        match self.grounds() {
            Grounds::Sufficiency => Some(true),
            Grounds::Theorem | Grounds::Witness => Some(false),
            Grounds::Undecided => None,
        }
    }

    /// What [`Self::energy_preserving`] rests on.
    pub fn grounds(&self) -> Grounds {
        match self.integrals {
            Integrals::Exact if self.symmetric => Grounds::Sufficiency,
            Integrals::Exact if self.consistent => Grounds::Theorem,
            _ if self.witness().is_some() => Grounds::Witness,
            _ => Grounds::Undecided,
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

    /// The first tree whose order condition fails and the size of the leading error, unless the
    /// search ended before it found that tree.
    pub fn leading_error(&self) -> Option<&LeadingError> {
        let find = || {
            let failure = self.searched_order().failure.as_ref()?;
            let v = (self.integrals == Integrals::Exact).then(|| self.matrix.legendre());
            Some(LeadingError::new(&mut self.weights(), failure, v))
        };
        self.found.leading_error.get_or_init(find).as_ref()
    }

    /// Whether a step of −h always undoes a step of h, or `None` if that is undecided.
    pub fn time_symmetric(&self) -> Option<bool> {
        *self.found.time_symmetric.get_or_init(|| {
            // A time-symmetric method has an even order.
            if self.order() % 2 == 1 && self.order_is_exact() {
                return Some(false);
            }
            reversal::is_symmetric(&self.matrix)
        })
    }

    /// The eigenvalues of the Newton matrix, unless M's entries are too long for its degree.
    pub fn spectrum(&self) -> Option<&Spectrum> {
        let find = || Spectrum::of(self.matrix.legendre());
        self.found.spectrum.get_or_init(find).as_ref()
    }

    /// Whether two different τ in [0, 1] have the same stage value for every problem, or `None`
    /// if that is undecided.
    ///
    /// This is another question than the rank of Φ: it depends on the whole kernel, and a
    /// consistent method can be reducible although its Φ has full rank.
    pub fn pointwise_reducible(&self) -> Option<bool> {
        self.pair().as_ref().map(Option::is_some)
    }

    /// Two such τ, if the method is pointwise reducible.
    pub fn equivalent_pair(&self) -> Option<&EquivalentPair> {
        self.pair().as_ref()?.as_ref()
    }

    fn pair(&self) -> &Option<Option<EquivalentPair>> {
        self.found.pair.get_or_init(|| {
            let m = self.matrix.powers();
            if abscissa(m).numerator.is_zero() {
                // With C = 0 no stage ever leaves y₀.
                return Some(Some(EquivalentPair::exactly([RBig::ZERO, RBig::ONE])));
            }
            let pair = pointwise::find(m, &mut Budget::new())?;
            // Different kernels give different stages only if the powers of C tell them apart.
            (pair.is_some() || self.consistent || self.moment_rank() == m.size()).then_some(pair)
        })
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
