//! What the catalogue knows about a system beyond H.

use std::fmt;
use std::sync::Arc;

use isoerg_core::Hamiltonian;

/// A system with a standard start, and what is known about its motion.
pub trait Problem: Hamiltonian + fmt::Debug {
    /// The standard state at t = 0.
    fn start(&self) -> Vec<f64>;

    /// The known constants of the motion, other than H.
    fn invariants(&self) -> Vec<Invariant> {
        Vec::new()
    }

    /// The state at time `t` on the way from [`start`](Self::start), or `None` if there is no
    /// closed form or `t` is not finite.
    ///
    /// Unless the system says otherwise, the error is that of changing `t` by a few ulp.
    fn exact(&self, t: f64) -> Option<Vec<f64>> {
        let _ = t;
        None
    }
}

type StateFunction = dyn Fn(&[f64]) -> f64 + Send + Sync;

/// A named function of the state that the true motion keeps constant.
///
/// ```
/// use isoerg_hamiltonian::{Kepler, Problem};
///
/// let kepler = Kepler::default();
/// let invariant = &kepler.invariants()[0];
/// assert_eq!(invariant.name(), "angular momentum");
/// assert_eq!(invariant.value(&kepler.start()), 0.8);
/// ```
#[derive(Clone)]
pub struct Invariant {
    name: String,
    value: Arc<StateFunction>,
}

impl Invariant {
    /// Names a function of the state.
    pub fn new(
        name: impl Into<String>,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let (name, value) = (name.into(), Arc::new(value));
        Self { name, value }
    }

    /// What it is called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value at `y`, which must be a whole state of its system.
    pub fn value(&self, y: &[f64]) -> f64 {
        (self.value)(y)
    }
}

impl fmt::Debug for Invariant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Invariant").field(&self.name).finish()
    }
}

/// The state, unless the time or a phase was too large for it to be one.
pub(crate) fn finite(state: Vec<f64>) -> Option<Vec<f64>> {
    state.iter().all(|y| y.is_finite()).then_some(state)
}
