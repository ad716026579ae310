//! Why a system could not be made, and the checks that find out.

use std::ops::RangeInclusive;

/// Why a system could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The catalogue has no system of this name.
    #[error("there is no system `{name}`: {}", advice(*nearest, known))]
    #[non_exhaustive]
    UnknownSystem {
        /// The name that was given.
        name: String,
        /// The most similar name, if any is similar.
        nearest: Option<&'static str>,
        /// The names of all systems.
        known: Vec<&'static str>,
    },
    /// The system has no parameter of this name.
    #[error("`{system}` has no parameter `{name}`: {}", advice(*nearest, known))]
    #[non_exhaustive]
    UnknownParameter {
        /// The system's name.
        system: &'static str,
        /// The name that was given.
        name: String,
        /// The most similar name, if any is similar.
        nearest: Option<&'static str>,
        /// The names of the system's parameters.
        known: Vec<&'static str>,
    },
    /// A number is outside its range.
    #[error("{name} must be {expected}, but is {}", short(*value))]
    #[non_exhaustive]
    OutOfRange {
        /// What the number means.
        name: &'static str,
        /// The number that was given.
        value: f64,
        /// The numbers that are allowed.
        expected: String,
    },
    /// Two bodies start in the same place, where the energy is infinite.
    #[error("the bodies at indices {first} and {second} start in the same place: move one")]
    #[non_exhaustive]
    Collision {
        /// The index of one body.
        first: usize,
        /// The index of the other.
        second: usize,
    },
}

/// Lets `?` pass this error on from a function that also runs the integrator.
///
/// ```
/// fn comet() -> Result<isoerg_hamiltonian::Kepler, isoerg_core::Error> {
///     Ok(isoerg_hamiltonian::Kepler::new(1.5)?)
/// }
///
/// let error = comet().unwrap_err();
/// assert!(error.is_bad_input() && error.to_string().contains("eccentricity"));
/// ```
impl From<Error> for isoerg_core::Error {
    fn from(error: Error) -> Self {
        Self::System(Box::new(error))
    }
}

fn advice(nearest: Option<&str>, known: &[&str]) -> String {
    match nearest {
        Some(name) => format!("did you mean `{name}`?"),
        None if known.is_empty() => "it takes none".into(),
        None => format!("choose from {}", known.join(", ")),
    }
}

/// Whole numbers without a point, and very large or small ones with an exponent.
fn short(x: f64) -> String {
    let text = format!("{x:?}");
    text.strip_suffix(".0").unwrap_or(&text).into()
}

/// The bound on a physical parameter. Its fourth power is still far from overflow.
pub(crate) const LARGEST: f64 = 1e60;
pub(crate) const ANY_SIGN: RangeInclusive<f64> = -LARGEST..=LARGEST;
pub(crate) const POSITIVE: RangeInclusive<f64> = 1e-60..=LARGEST;

/// The most sites of a lattice or a grid.
pub(crate) const MOST_SITES: usize = 10_000_000;

pub(crate) fn within(
    name: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
) -> Result<f64, Error> {
    if range.contains(&value) {
        return Ok(value);
    }
    let expected = format!("from {} to {}", short(*range.start()), short(*range.end()));
    Err(Error::OutOfRange {
        name,
        value,
        expected,
    })
}

/// `value` as a count. Callers convert with `as f64`, which is exact for every count in range.
pub(crate) fn whole(
    name: &'static str,
    value: f64,
    range: RangeInclusive<usize>,
) -> Result<usize, Error> {
    let count = value as usize;
    if count as f64 == value && range.contains(&count) {
        return Ok(count);
    }
    let expected = format!("a whole number from {} to {}", range.start(), range.end());
    Err(Error::OutOfRange {
        name,
        value,
        expected,
    })
}

/// The number of sites of a lattice or a grid that needs at least `fewest`.
pub(crate) fn sites(n: f64, fewest: usize) -> Result<usize, Error> {
    whole("the size n", n, fewest..=MOST_SITES)
}
