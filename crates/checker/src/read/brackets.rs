//! Matrices in brackets: `[4 -6; -6 12]`, `array([[4, -6], [-6, 12]])` and `{{4, -6}, {-6, 12}}`.

use super::lines::Line;
use super::{Rows, quoted, unquoted};
use crate::Error;

/// Functions that only make a matrix of their argument.
const CONSTRUCTORS: [&str; 6] = ["array", "asarray", "matrix", "Array", "Matrix", "tensor"];

/// Element types that Julia writes before the bracket.
const TYPES: [&str; 9] = [
    "Any", "Real", "Int", "Int32", "Int64", "BigInt", "Float32", "Float64", "BigFloat",
];

/// The rows, or `None` if the first line opens no bracket.
pub(super) fn rows<'a>(lines: &[Line<'a>]) -> Result<Option<Rows<'a>>, Error> {
    let Some((&first, others)) = lines.split_first() else {
        return Ok(None);
    };
    let Some(start) = first.text.find('[').or_else(|| first.text.find('{')) else {
        return Ok(None);
    };
    let (prefix, text) = first.text.split_at(start);
    let mut reader = Reader {
        in_call: is_call(prefix.trim()).ok_or_else(|| first.error(not_applied(prefix)))?,
        ..Reader::default()
    };
    for &line in [Line { text, ..first }].iter().chain(others) {
        reader.read(line).map_err(|reason| line.error(reason))?;
    }
    let last = others.last().unwrap_or(&first);
    reader
        .finish()
        .map(Some)
        .map_err(|reason| last.error(reason))
}

/// Whether the text before the bracket opens a call, or `None` if it may change the matrix.
fn is_call(prefix: &str) -> Option<bool> {
    match prefix.strip_suffix('(') {
        Some(function) => {
            let (module, name) = function.split_once('.').unwrap_or(("", function));
            (module.chars().all(char::is_alphabetic) && CONSTRUCTORS.contains(&name))
                .then_some(true)
        }
        None => {
            let element = prefix
                .strip_prefix("Rational{")
                .and_then(|rest| rest.strip_suffix('}'));
            (prefix.is_empty() || TYPES.contains(&element.unwrap_or(prefix))).then_some(false)
        }
    }
}

fn not_applied(text: &str) -> String {
    let text = quoted(text.trim());
    format!("{text} stands outside the brackets: give only the matrix, with its final entries")
}

#[derive(Default)]
struct Reader<'a> {
    rows: Rows<'a>,
    row: Vec<&'a str>,
    /// The closing brackets that are due.
    open: Vec<char>,
    in_call: bool,
    /// The last mark or entry; an entry is `'0'`.
    last: char,
    has_commas: bool,
    /// Whatever follows the last bracket.
    suffix: String,
}

impl<'a> Reader<'a> {
    fn read(&mut self, line: Line<'a>) -> Result<(), String> {
        let mut rest = line.text.trim();
        // Sage brackets each row, and nothing else.
        let is_next_row = rest.starts_with('[') && self.suffix.is_empty();
        let mut is_inside = !self.open.is_empty() || self.last == '\0' || is_next_row;
        while let Some(c) = rest.chars().next().filter(|_| is_inside) {
            if rest == "..." && self.open.len() == 1 && self.last != ']' {
                // MATLAB's continuation.
                return Ok(());
            }
            let is_mark = |c: char| c.is_whitespace() || "[]{},;".contains(c);
            let length = if is_mark(c) {
                self.mark(c)?;
                c.len_utf8()
            } else {
                let entry = rest.split(is_mark).next().unwrap_or(rest);
                self.entry(entry)?;
                entry.len()
            };
            rest = &rest[length..];
            is_inside = !self.open.is_empty();
        }
        self.suffix.push_str(rest);
        // NumPy wraps long rows, but those have brackets of their own.
        if self.open.len() == 1 {
            self.end_row();
            self.last = '\n';
        }
        Ok(())
    }

    fn entry(&mut self, entry: &'a str) -> Result<(), String> {
        if self.open.len() == 1 && matches!(self.last, ']' | '}') {
            return Err(not_applied(entry));
        }
        self.row.push(unquoted(entry));
        self.last = '0';
        Ok(())
    }

    fn mark(&mut self, c: char) -> Result<(), String> {
        match c {
            '[' | '{' if self.open.len() == 2 => return Err("the brackets nest too deeply".into()),
            '[' | '{' if !self.row.is_empty() => return Err(not_applied(&self.row.join(" "))),
            '[' if self.last == ']' && self.has_commas && !self.open.is_empty() => {
                return Err(
                    "lists side by side may be rows or columns: put commas between rows".into(),
                );
            }
            '[' => self.open.push(']'),
            '{' => self.open.push('}'),
            ']' | '}' if self.open.pop() != Some(c) => {
                return Err(format!("`{c}` closes no bracket"));
            }
            ';' if self.open.len() == 2 => return Err("a row in brackets holds a `;`".into()),
            ']' | '}' | ';' => self.end_row(),
            ',' if matches!(self.last, ',' | '[' | '{') => self.row.push(""),
            ',' => self.has_commas = true,
            _ => return Ok(()),
        }
        self.last = c;
        Ok(())
    }

    fn end_row(&mut self) {
        if !self.row.is_empty() {
            self.rows.push(std::mem::take(&mut self.row));
        }
    }

    fn finish(self) -> Result<Rows<'a>, String> {
        if let Some(bracket) = self.open.last() {
            return Err(format!("the closing `{bracket}` is missing"));
        }
        let suffix: String = self.suffix.split_whitespace().collect();
        let suffix = suffix.trim_end_matches([';', ',']);
        let is_harmless = match suffix.strip_suffix(')') {
            Some(arguments) => self.in_call && (arguments.is_empty() || is_dtype(arguments)),
            None if self.in_call && suffix.is_empty() => {
                return Err("the closing `)` is missing".into());
            }
            None => ["", "//MatrixForm"].contains(&suffix),
        };
        is_harmless
            .then_some(self.rows)
            .ok_or_else(|| not_applied(&self.suffix))
    }
}

fn is_dtype(arguments: &str) -> bool {
    let is_name = |name: &str| {
        name.chars()
            .all(|c| c.is_alphanumeric() || "._'\"".contains(c))
    };
    arguments.strip_prefix(",dtype=").is_some_and(is_name)
}
