//! What a section has found, and its way into results/ and docs/benchmarks.md.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use isoerg_plot::Figure;

use crate::table::Table;

const PAGE: &str = "docs/benchmarks.md";

/// The root of the repository.
pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

#[derive(Default)]
pub(crate) struct Report {
    tables: Vec<Table>,
    data: Vec<Table>,
    figures: Vec<(&'static str, Figure)>,
}

impl Report {
    /// A table for the terminal, the page and a file.
    pub(crate) fn table(&mut self, table: Table) {
        println!("{}\n\n{table}", table.name);
        self.tables.push(table);
    }

    /// A table that is too long for anything but a file.
    pub(crate) fn data(&mut self, table: Table) {
        self.data.push(table);
    }

    pub(crate) fn figure(&mut self, name: &'static str, figure: Figure) {
        self.figures.push((name, figure));
    }

    pub(crate) fn into_bounds(self) -> impl Iterator<Item = Table> {
        let tables = self.tables.into_iter();
        tables.filter(|table| table.name.ends_with("-bounds"))
    }

    pub(crate) fn save(&self) -> Result<()> {
        let (page, results) = (root().join(PAGE), root().join("results"));
        let text = fs::read_to_string(&page).with_context(|| format!("cannot read {PAGE}"))?;
        let text = self.tables.iter().try_fold(text, with_table)?;
        fs::create_dir_all(&results).context("cannot create results/")?;
        for table in self.tables.iter().chain(&self.data) {
            replace(&results.join(format!("{}.csv", table.name)), &table.csv()?)?;
        }
        for (name, figure) in &self.figures {
            figure.save(results.join(format!("{name}.png")))?;
        }
        replace(&page, text.as_bytes())
    }
}

/// The page with this table between its markers.
fn with_table(page: String, table: &Table) -> Result<String> {
    let (opening, closing) = (
        format!("<!-- {} -->", table.name),
        format!("<!-- /{} -->", table.name),
    );
    let parts = page.split_once(&opening).and_then(|(before, rest)| {
        let (_, after) = rest.split_once(&closing)?;
        Some((before, after))
    });
    let (before, after) =
        parts.with_context(|| format!("{PAGE} lacks the markers {opening} and {closing}"))?;
    Ok(format!("{before}{opening}\n\n{table}\n{closing}{after}"))
}

/// Writes the file whole or not at all.
fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let partial = path.with_extension("partial");
    let outcome = fs::write(&partial, bytes).and_then(|()| fs::rename(&partial, path));
    if outcome.is_err() {
        let _ = fs::remove_file(&partial);
    }
    outcome.with_context(|| format!("cannot write {}", path.display()))
}
