//! What the names in the header of a file of starts stand for.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::ends::RESULTS;
use crate::failure::{nearest, quoted};
use crate::model::{catalogue_parameters, names};
use crate::problem::Problem;
use crate::variables::variable;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Column {
    Variable(String),
    Parameter(String),
    /// The time at the start.
    Time,
    /// Text that is copied to the ends.
    Label(String),
    /// A result of an earlier run, or a column without a name.
    Ignored,
}

impl Column {
    pub(super) fn is_number(&self) -> bool {
        matches!(self, Self::Variable(_) | Self::Parameter(_) | Self::Time)
    }
}

/// The names that a header may use.
pub(super) struct Vocabulary<'a> {
    /// With the names of functions too, which the formula's reader refuses as parameters.
    parameters: HashSet<&'a str>,
}

impl<'a> Vocabulary<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let formulas = problem
            .hamiltonian
            .iter()
            .chain(&problem.structure)
            .chain(&problem.stop_at);
        let own = problem
            .system
            .iter()
            .flat_map(|system| catalogue_parameters(system));
        let all = formulas
            .flat_map(|formula| names(formula))
            .chain(own.map(|parameter| parameter.name()));
        Self {
            parameters: all
                .filter(|&name| name != "t" && variable(name).is_none())
                .collect(),
        }
    }

    pub(super) fn column(&self, name: &str) -> Option<Column> {
        let plain = name.to_lowercase();
        Some(match &*plain {
            _ if self.parameters.contains(name) => Column::Parameter(name.into()),
            _ if variable(&plain).is_some() => Column::Variable(plain),
            // `T` is as likely to mean the end.
            _ if name == "t" => Column::Time,
            "name" | "id" | "label" => Column::Label(plain),
            "member" | "" => Column::Ignored,
            _ if name == "energy" || RESULTS.contains(&name) => Column::Ignored,
            _ => return None,
        })
    }

    pub(super) fn header(&self, cells: &[&str]) -> Result<Vec<Column>, String> {
        let mut seen = HashSet::new();
        let column = |name: &&str| match self.column(name) {
            Some(column) if column == Column::Ignored || seen.insert(column.clone()) => Ok(column),
            Some(_) => Err(format!("there are two columns {}", quoted(name))),
            None => Err(format!(
                "unknown column {}: {}",
                quoted(name),
                self.advice(name)
            )),
        };
        cells.iter().map(column).collect()
    }

    fn advice(&self, name: &str) -> String {
        let mut known: Vec<_> = self.parameters.iter().copied().collect();
        known.sort_unstable();
        match nearest(name, known) {
            Some(known) => format!("did you mean `{known}`?"),
            None => {
                "a column is a variable such as `q1`, a parameter, the start time `t`, or a `name`"
                    .into()
            }
        }
    }
}
