//! Turns the bytes of a text file into a string.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::Error;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Every line ends in `\n`.
///
/// # Errors
/// The bytes are in a code page, which cannot be told from another, or are not text.
pub fn decode(bytes: &[u8]) -> Result<String, Error> {
    let (text, is_damaged) = decode_lossily(bytes)?;
    match text.find(char::REPLACEMENT_CHARACTER) {
        Some(place) if is_damaged => Err(Error::Text {
            line: line_at(&text, place),
            reason: "the text is not valid UTF-8 or UTF-16: save the file as UTF-8".into(),
        }),
        _ => Ok(text),
    }
}

/// Like [`decode`], but replaces what is not valid by U+FFFD, and says whether it did.
pub(crate) fn decode_lossily(bytes: &[u8]) -> Result<(String, bool), Error> {
    let (text, _, is_damaged) = unmarked_encoding(bytes).decode(bytes);
    let text = with_plain_line_ends(&text);
    match text.find('\0') {
        Some(place) => Err(Error::Text {
            line: line_at(&text, place),
            reason: "this is not UTF-8 or UTF-16 text: save it as plain text or CSV, in UTF-8"
                .into(),
        }),
        None => Ok((text, is_damaged)),
    }
}

pub(crate) fn with_plain_line_ends(text: &str) -> String {
    // DOS programs end a file with Ctrl-Z.
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}');
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// In UTF-16, every other byte of ASCII text is zero.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let zeros = |start| {
        bytes
            .iter()
            .skip(start)
            .step_by(2)
            .filter(|&&b| b == 0)
            .count()
    };
    match (zeros(0), zeros(1)) {
        (_, odd) if 4 * odd > bytes.len() => UTF_16LE,
        (even, _) if 4 * even > bytes.len() => UTF_16BE,
        _ => UTF_8,
    }
}

fn line_at(text: &str, place: usize) -> usize {
    text[..place].matches('\n').count() + 1
}
