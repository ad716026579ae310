//! The figures that isoerg is held to, beside their bounds.

use std::fmt;

use isoerg::InstructionSet;

use crate::orbit::Reference;
use crate::table::{Table, figure};

#[derive(Clone, Copy)]
pub(crate) enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

impl Bound {
    pub(crate) fn admits(self, value: f64) -> bool {
        match self {
            Self::AtLeast(bound) => value >= bound,
            Self::AtMost(bound) => value <= bound,
        }
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtLeast(bound) => write!(f, "≥ {bound}"),
            Self::AtMost(bound) => write!(f, "≤ {bound}"),
        }
    }
}

pub(crate) fn verdict(is_met: bool) -> String {
    if is_met { "met" } else { "MISSED" }.into()
}

/// A table with a ratio for each reference orbit, and their geometric mean.
pub(crate) struct Ratios(Table);

impl Ratios {
    pub(crate) fn new(section: &str, labels: [&str; 2], references: &[Reference]) -> Self {
        let titles = references.iter().map(|reference| reference.orbit.title);
        let header = labels.into_iter().chain(titles);
        let header = header.chain(["Mean", "Bound", "Verdict"]);
        Self(Table::new(&format!("{section}-bounds"), 2, header))
    }

    /// The bounds, on `each` ratio and on their `mean`, hold for the default instruction set only.
    /// A row with no ratio at all is left out, unless it has a bound.
    pub(crate) fn row(
        &mut self,
        labels: [&str; 2],
        ratios: &[Option<f64>],
        set: InstructionSet,
        each: Option<Bound>,
        mean: Option<Bound>,
    ) {
        let [each, mean] = [each, mean].map(|b| b.filter(|_| set == InstructionSet::best()));
        let known: Vec<f64> = ratios.iter().flatten().copied().collect();
        let product: f64 = known.iter().product();
        let average = (known.len() == ratios.len()).then(|| product.powf(1.0 / known.len() as f64));
        let bounds = [("each", each), ("mean", mean)].into_iter();
        let bounds: Vec<_> = bounds
            .filter_map(|(of, bound)| Some(format!("{of} {}", bound?)))
            .collect();
        let verdict = match average {
            _ if bounds.is_empty() && known.is_empty() => return,
            _ if bounds.is_empty() => String::new(),
            None => "not measured".into(),
            Some(average) => verdict(
                each.is_none_or(|bound| known.iter().all(|&ratio| bound.admits(ratio)))
                    && mean.is_none_or(|bound| bound.admits(average)),
            ),
        };
        let figures = ratios.iter().copied().chain([average]);
        let figures = figures.map(|ratio| ratio.map_or(String::new(), figure));
        let labels = labels.map(String::from).into_iter();
        self.0
            .row(labels.chain(figures).chain([bounds.join(", "), verdict]));
    }

    pub(crate) fn into_table(self) -> Table {
        self.0
    }
}
