//! Tables, as Markdown and as CSV, and how numbers are written in them.

use std::fmt;

use anyhow::Result;

pub(crate) struct Table {
    /// The stem of its file, and its name between the markers of the page.
    pub(crate) name: String,
    /// How many leading columns hold words, and so are aligned on the left.
    labels: usize,
    /// The first is the header.
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(
        name: &str,
        labels: usize,
        header: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            name: name.into(),
            labels,
            rows: vec![header.into_iter().map(Into::into).collect()],
        }
    }

    /// Cells that are missing at the end stay empty.
    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item = impl Into<String>>) {
        let mut row: Vec<String> = cells.into_iter().map(Into::into).collect();
        assert!(row.len() <= self.rows[0].len(), "more cells than columns");
        row.resize(self.rows[0].len(), String::new());
        self.rows.push(row);
    }

    pub(crate) fn csv(&self) -> Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in &self.rows {
            writer.write_record(row)?;
        }
        Ok(writer.into_inner()?)
    }
}

/// Markdown, padded so that it reads well in a terminal too.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            let lengths = self.rows.iter().map(|row| row[column].chars().count());
            lengths.fold(3, usize::max)
        };
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        let rule = widths.iter().enumerate().map(|(column, &width)| {
            "-".repeat(width - 1) + if column < self.labels { "-" } else { ":" }
        });
        let rule: Vec<String> = rule.collect();
        for row in [&self.rows[0], &rule].into_iter().chain(&self.rows[1..]) {
            for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
                if column < self.labels {
                    write!(f, "| {cell:<width$} ")?;
                } else {
                    write!(f, "| {cell:>width$} ")?;
                }
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

/// Three significant digits, or all of a whole part that is longer.
pub(crate) fn figure(value: f64) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

pub(crate) fn milliseconds(seconds: f64) -> String {
    figure(1e3 * seconds)
}

pub(crate) fn error(value: f64) -> String {
    format!("{value:.1e}")
}

pub(crate) fn yes_or_no(answer: bool) -> String {
    if answer { "yes" } else { "no" }.into()
}
