//! Decimal points and decimal commas, which must not be taken for marks between thousands.

use crate::failure::quoted;
use crate::number;

/// Reads a file's numbers with either mark as the decimal one, and says at the end whether the
/// file as a whole bears that out.
#[derive(Default)]
pub(super) struct Decimals {
    point: Evidence,
    comma: Evidence,
    has_integer: bool,
}

#[derive(Default)]
struct Evidence {
    /// The first number with this mark, and its line.
    first: Option<(u64, String)>,
    /// Whether it stands somewhere where it cannot part thousands.
    is_decimal: bool,
    /// Whether a number with it ends in 0, which decimals beside bare integers would not.
    is_padded: bool,
}

impl Decimals {
    pub(super) fn read(&mut self, text: &str, line: u64) -> Result<f64, String> {
        let (mark, evidence) = if text.contains(',') {
            (',', &mut self.comma)
        } else {
            ('.', &mut self.point)
        };
        let value = match mark {
            ',' => number::literal(&text.replace(',', ".")).or_else(|_| number::literal(text))?,
            _ => number::literal(text)?,
        };
        if let Some((whole, fraction)) = text.trim_start_matches(['+', '-', '−']).split_once(mark)
        {
            let could_group = (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && fraction.len() == 3
                && fraction.bytes().all(|byte| byte.is_ascii_digit());
            evidence.is_decimal |= !could_group;
            evidence.is_padded |= fraction.ends_with('0');
            evidence.first.get_or_insert_with(|| (line, quoted(text)));
        } else {
            self.has_integer = true;
        }
        Ok(value)
    }

    /// Semicolons between cells come from places where a point parts thousands.
    pub(super) fn confirm(&self, delimiter: u8) -> Result<(), String> {
        let doubt = |(line, text): &(u64, String)| {
            Err(format!(
                "line {line}: the mark in {text} may part thousands or decimals: \
                 write the number without it, or with one more decimal"
            ))
        };
        let points_may_group = match delimiter {
            b';' => true,
            b',' => false,
            _ => self.point.is_padded && self.has_integer,
        };
        match (&self.point.first, &self.comma.first) {
            (Some((line, point)), Some((other, comma))) => Err(format!(
                "line {line} has {point}, but line {other} has {comma}: use one decimal mark, and none between thousands"
            )),
            (Some(first), _) if points_may_group && !self.point.is_decimal => doubt(first),
            (_, Some(first)) if !self.comma.is_decimal => doubt(first),
            _ => Ok(()),
        }
    }
}
