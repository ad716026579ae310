//! Which of the point and the comma marks decimals, and which groups thousands.
//!
//! One entry such as `0,5` or `1,234.5` settles it for the whole matrix. Without one, `1,200` is
//! refused, and so is `1.200` where there is a sign of a locale that would mean 1200.

use super::{Rows, quoted};

/// These never mark decimals.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

pub(super) struct Marks {
    /// The decimal mark, unless it is in doubt.
    decimal: Option<char>,
}

impl Marks {
    /// `separator` stands between the cells of a spreadsheet.
    pub(super) fn of(rows: &Rows, separator: Option<char>) -> Self {
        let cells = || rows.iter().flat_map(|row| row.iter().take(rows.len()));
        let guess = || {
            // Three decimals are written either in every cell or without zeros at the end.
            let is_padded = cells().any(|cell| cell.contains('.') && cell.ends_with('0'));
            let has_integer = cells().any(|cell| cell.parse::<i64>().is_ok_and(|n| n != 0));
            let is_doubtful = separator == Some(';')
                || (separator.is_some() && is_padded && has_integer)
                || cells().any(|cell| cell.contains(','));
            (!is_doubtful).then_some('.')
        };
        let decimal = cells().find_map(|cell| evidence(cell)).or_else(guess);
        Self { decimal }
    }

    /// The cell with a decimal point, and with no groups.
    pub(super) fn plain(&self, cell: &str) -> Result<String, String> {
        if !cell.contains(|c: char| c.is_ascii_digit()) {
            return Ok(cell.into());
        }
        let Some(decimal) = self.decimal else {
            return match (reading(cell, '.'), reading(cell, ',')) {
                (Some(a), Some(b)) if a != b => Err(format!(
                    "{} may mean {} or {}: write it without a group separator, or with another \
                     number of decimals",
                    quoted(cell),
                    quoted(&a),
                    quoted(&b)
                )),
                (a, b) => Ok(a.or(b).unwrap_or_else(|| cell.into())),
            };
        };
        match (reading(cell, decimal), reading(cell, other(decimal))) {
            (None, Some(_)) => Err(format!(
                "{} does not use `{decimal}` as its decimal mark, but an earlier entry does",
                quoted(cell)
            )),
            (plain, _) => Ok(plain.unwrap_or_else(|| cell.into())),
        }
    }
}

/// Whether the cell is one number whose digits are in groups.
pub(super) fn is_grouped(cell: &str) -> bool {
    reading(cell, '.').or_else(|| reading(cell, ',')).is_some()
}

fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// The decimal mark, if the cell can be read with only one of them.
fn evidence(cell: &str) -> Option<char> {
    match (reading(cell, '.'), reading(cell, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

/// The cell in plain form, if its marks make sense with this decimal mark.
fn reading(cell: &str, decimal: char) -> Option<String> {
    let is_spacer = |c: char| c == other(decimal) || SPACERS.contains(&c);
    let plain = |part: &str| {
        let (whole, fraction) = part.split_at(part.find(decimal).unwrap_or(part.len()));
        let fraction = fraction.replacen(decimal, ".", 1);
        let mut groups = whole.trim_start_matches(['+', '-']).split(is_spacer);
        let has_digits = |group: &str, least| {
            (least..=3).contains(&group.len()) && group.bytes().all(|b| b.is_ascii_digit())
        };
        let is_sound = !whole.contains(is_spacer)
            || (groups
                .next()
                .is_some_and(|g| has_digits(g, 1) && !g.starts_with('0'))
                && groups.all(|g| has_digits(g, 3)));
        let has_stray = |c: char| c == decimal || is_spacer(c);
        // Mathematica's precision mark has a point of its own.
        let digits = fraction
            .get(1..)
            .unwrap_or("")
            .split('`')
            .next()
            .unwrap_or("");
        (is_sound && !digits.contains(has_stray)).then(|| whole.replace(is_spacer, "") + &fraction)
    };
    let parts: Option<Vec<String>> = cell.splitn(3, '/').map(plain).collect();
    Some(parts?.join("/"))
}
