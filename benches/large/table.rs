//! A table that prints as Markdown and is saved as CSV.

use std::path::Path;
use std::{fmt, fs};

use anyhow::Result;

/// The heading, and then the rows.
pub(crate) struct Table(Vec<Vec<String>>);

impl Table {
    pub(crate) fn new(columns: &[&str]) -> Self {
        Self(vec![columns.iter().map(ToString::to_string).collect()])
    }

    pub(crate) fn push(&mut self, cells: &[&dyn fmt::Display]) {
        self.0.push(cells.iter().map(ToString::to_string).collect());
    }

    /// Writes the file `name` in `results/`.
    pub(crate) fn save(&self, name: &str) -> Result<()> {
        let mut text = csv::Writer::from_writer(Vec::new());
        self.0.iter().try_for_each(|row| text.write_record(row))?;
        let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../results");
        fs::create_dir_all(&directory)?;
        Ok(fs::write(directory.join(name), text.into_inner()?)?)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            self.0
                .iter()
                .map(|row| row[column].len())
                .max()
                .unwrap_or(0)
        };
        for (index, row) in self.0.iter().enumerate() {
            for (column, cell) in row.iter().enumerate() {
                write!(f, "| {cell:0$} ", width(column))?;
            }
            writeln!(f, "|")?;
            if index == 0 {
                writeln!(f, "{}|", "|---".repeat(row.len()))?;
            }
        }
        Ok(())
    }
}
