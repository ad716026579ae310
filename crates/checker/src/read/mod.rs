//! Reads a matrix from text.

mod number;

use std::str::FromStr;

use dashu_ratio::RBig;

use crate::matrix::square;
use crate::{Error, Matrix};

impl FromStr for Matrix {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let rows = text
            .split([';', '\n'])
            .map(|row| row.split_whitespace().collect::<Vec<_>>());
        let rows: Vec<_> = rows.filter(|row| !row.is_empty()).collect();
        Self::from_powers(square(&rows, |entry, _| number::parse(entry))?)
    }
}

pub(crate) fn scalar(text: &str) -> Result<RBig, String> {
    number::parse(text.trim())
}
