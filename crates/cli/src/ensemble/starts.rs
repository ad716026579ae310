//! The CSV of an ensemble's starts, as people and spreadsheets save it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use csv::{ReaderBuilder, StringRecord};

use super::columns::{Column, Vocabulary};
use super::decimals::Decimals;
use super::spool::spool;
use crate::failure::{Failure, quoted};
use crate::number;
use crate::problem::Problem;

/// One member's input.
pub(super) struct Row {
    /// Those of the columns of numbers, in their order.
    pub(super) values: Vec<f64>,
    pub(super) labels: Vec<String>,
}

pub(super) struct Starts {
    text: File,
    layout: Layout,
    count: u64,
}

struct Layout {
    columns: Vec<Column>,
    names: Vec<String>,
    delimiter: u8,
    /// The header's line, and the offset of the next.
    line: u64,
    body: u64,
}

impl Starts {
    /// Checks the whole file, so that a slip in its last row costs no time and harms no output.
    pub(super) fn read(path: &Path, problem: &Problem) -> Result<Self, Failure> {
        let checked = Self::check(spool(path)?, &Vocabulary::new(problem));
        checked.map_err(|reason| Failure::Input(reason).about(path.display()))
    }

    fn check(mut text: File, vocabulary: &Vocabulary) -> Result<Self, String> {
        let layout = Layout::find(&mut text, vocabulary)?;
        let (mut decimals, mut count) = (Decimals::default(), 0);
        for record in layout
            .records(&mut text)
            .map_err(|error| error.to_string())?
        {
            count += u64::from(layout.row(record, &mut decimals)?.is_some());
        }
        decimals.confirm(layout.delimiter)?;
        Ok(Self {
            text,
            layout,
            count,
        })
    }

    pub(super) fn columns(&self) -> &[Column] {
        &self.layout.columns
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    pub(super) fn rows(&mut self) -> Result<impl Iterator<Item = Result<Row, Failure>>, Failure> {
        let (layout, mut decimals) = (&self.layout, Decimals::default());
        let records = layout
            .records(&mut self.text)
            .map_err(|error| Failure::Run(error.to_string()))?;
        Ok(records.filter_map(move |record| {
            layout
                .row(record, &mut decimals)
                .map_err(Failure::Run)
                .transpose()
        }))
    }
}

type Record = (u64, csv::Result<StringRecord>);

impl Layout {
    /// The header is the first line that is mostly known names. Titles may stand above it.
    fn find(text: &mut File, vocabulary: &Vocabulary) -> Result<Self, String> {
        text.rewind().map_err(|error| error.to_string())?;
        let (mut body, mut complaint) = (0, None);
        for (line, content) in (1..).zip(BufReader::new(text).lines()) {
            let content = content.map_err(|error| error.to_string())?;
            body += content.len() as u64 + 1;
            // NumPy writes its header as a comment.
            let uncommented = content.trim_start_matches([' ', '#']);
            let is_comment = content.trim_start().starts_with('#');
            let (delimiter, record) = split(uncommented);
            let names = cells(&record, delimiter);
            let written = || names.iter().filter(|name| !name.is_empty());
            let known = written()
                .filter(|name| vocabulary.column(name).is_some())
                .count();
            let is_number = |cell: &&&str| number::literal(&cell.replace(',', ".")).is_ok();
            match vocabulary
                .header(&names)
                .map_err(|reason| format!("line {line}: {reason}"))
            {
                Ok(columns) if columns.iter().any(Column::is_number) => {
                    let names = names.into_iter().map(String::from).collect();
                    return Ok(Self {
                        columns,
                        names,
                        delimiter,
                        line,
                        body,
                    });
                }
                _ if is_comment || written().count() == 0 => {}
                // Nothing that may be a member is passed over as a title.
                _ if 2 * written().filter(is_number).count() >= written().count()
                    && delimiter != b' '
                    || written().all(|cell| is_number(&cell)) =>
                {
                    break;
                }
                Err(reason) if 2 * known > written().count() => return Err(reason),
                outcome => complaint = outcome.err(),
            }
        }
        Err(complaint.unwrap_or_else(|| {
            "the starts need a header that names variables or parameters, such as `q1,p1`".into()
        }))
    }

    fn records<'a>(
        &self,
        text: &'a mut File,
    ) -> io::Result<impl Iterator<Item = Record> + use<'a>> {
        text.seek(SeekFrom::Start(self.body))?;
        let (mut reader, header) = (reader(text, self.delimiter), self.line);
        Ok(std::iter::from_fn(move || {
            let mut record = StringRecord::new();
            let read = reader.read_record(&mut record);
            // The reader has passed the line's end, which `spool` gives to the last line too.
            let line = header + reader.position().line() - 1;
            read.map(|found| found.then_some(record))
                .transpose()
                .map(|record| (line, record))
        }))
    }

    /// `None` for a comment or an empty row.
    fn row(&self, (line, record): Record, decimals: &mut Decimals) -> Result<Option<Row>, String> {
        let record = record.map_err(|error| format!("line {line}: {error}"))?;
        let cells = cells(&record, self.delimiter);
        let is_label =
            matches!(self.columns[0], Column::Label(_)) && cells.len() == self.columns.len();
        if cells.iter().all(|cell| cell.is_empty()) || !is_label && is_comment(cells[0]) {
            return Ok(None);
        }
        let found = cells.len();
        let needed = self
            .names
            .iter()
            .rposition(|name| !name.is_empty())
            .map_or(0, |last| last + 1);
        if found < needed || cells[needed..].iter().any(|cell| !cell.is_empty()) {
            return Err(format!(
                "line {line} has {found} cells, but the header names {needed}"
            ));
        }
        let mut row = Row {
            values: Vec::new(),
            labels: Vec::new(),
        };
        for ((cell, column), name) in cells.into_iter().zip(&self.columns).zip(&self.names) {
            let place = |reason: &str| format!("line {line}, column {}: {reason}", quoted(name));
            match column {
                _ if cell.contains('\n') => {
                    return Err(place("a quotation runs over the end of a line"));
                }
                Column::Ignored => {}
                _ if cell.contains(char::REPLACEMENT_CHARACTER) => {
                    return Err(place("save the file as UTF-8"));
                }
                Column::Label(_) => row.labels.push(cell.into()),
                _ if cell.is_empty() => return Err(place("the number is missing")),
                _ => row
                    .values
                    .push(decimals.read(cell, line).map_err(|reason| place(&reason))?),
            }
        }
        Ok(Some(row))
    }
}

/// A spreadsheet's errors, such as `#N/A` and `####`, are cells and not comments.
fn is_comment(cell: &str) -> bool {
    let rest = cell.strip_prefix('#');
    rest.is_some_and(|rest| {
        rest.is_empty() || rest.contains(|c: char| c.is_lowercase() || c == ' ')
    })
}

fn reader<R: Read>(text: R, delimiter: u8) -> csv::Reader<R> {
    ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text)
}

/// One line's delimiter and fields.
fn split(line: &str) -> (u8, StringRecord) {
    let delimiter = b";\t,|"
        .iter()
        .copied()
        .find(|&mark| line.contains(char::from(mark)));
    // A single column may have decimal commas, which a space leaves whole.
    let delimiter = delimiter.unwrap_or(b' ');
    let record = reader(line.as_bytes(), delimiter).records().next();
    (delimiter, record.and_then(Result::ok).unwrap_or_default())
}

/// Any number of spaces is one delimiter.
fn cells(record: &StringRecord, delimiter: u8) -> Vec<&str> {
    let fields = record
        .iter()
        .filter(|field| delimiter != b' ' || !field.is_empty());
    fields
        .map(|field| {
            field.trim_matches(|c: char| c != '\n' && c.is_whitespace() || c == '\u{feff}')
        })
        .collect()
}
