//! The names of the state's entries.

use std::fmt;

use crate::failure::{Failure, quoted};

/// q1… and p1… if the system is canonical, and otherwise y1….
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Variables {
    pub(crate) dimension: usize,
    pub(crate) canonical: bool,
}

impl Variables {
    pub(crate) fn name(self, index: usize) -> String {
        let freedoms = self.dimension / 2;
        match self.canonical {
            true if index < freedoms => format!("q{}", index + 1),
            true => format!("p{}", index - freedoms + 1),
            false => format!("y{}", index + 1),
        }
    }

    pub(crate) fn names(self) -> impl Iterator<Item = String> {
        (0..self.dimension).map(move |index| self.name(index))
    }

    pub(crate) fn index(self, name: &str) -> Result<usize, Failure> {
        let freedoms = self.dimension / 2;
        let place = match (variable(name), self.canonical) {
            (Some(('q', number)), true) => Some((number, 0, freedoms)),
            (Some(('p', number)), true) => Some((number, freedoms, freedoms)),
            (Some(('y', number)), false) => Some((number, 0, self.dimension)),
            _ => None,
        };
        match place {
            Some((None, offset, 1)) => Ok(offset),
            Some((Some(number), offset, count)) if number <= count => Ok(offset + number - 1),
            _ => Err(Failure::Input(format!(
                "there is no variable {}: they are {self}",
                quoted(name)
            ))),
        }
    }
}

impl fmt::Display for Variables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.canonical, self.dimension / 2) {
            (true, 1) => write!(f, "q1 and p1"),
            (true, n) => write!(f, "q1 to q{n} and p1 to p{n}"),
            (false, _) => write!(f, "y1 to y{}", self.dimension),
        }
    }
}

/// The letter and the number of a name like `q12`. A bare `q` or `p` has no number.
pub(crate) fn variable(name: &str) -> Option<(char, Option<usize>)> {
    let (letter, digits) = (name.chars().next()?, name.strip_prefix(['q', 'p', 'y'])?);
    if digits.is_empty() {
        return (letter != 'y').then_some((letter, None));
    }
    let number = digits
        .parse()
        .ok()
        .filter(|&number| number > 0 && !digits.starts_with('+'))?;
    Some((letter, Some(number)))
}
