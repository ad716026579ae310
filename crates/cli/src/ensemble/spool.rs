//! A private copy of a text file, which can be read twice in little memory even if it came
//! through a pipe.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::failure::{Failure, require};
use crate::files;

const LONGEST_LINE: usize = 1 << 30;

/// The text in UTF-8, each line ending in `\n`. What is not valid becomes U+FFFD.
pub(super) fn spool(path: &Path) -> Result<File, Failure> {
    let unreadable = |error| files::unreadable(path, &error);
    let unwritable = |error| {
        Failure::Run(format!(
            "cannot copy the starts to a temporary file: {error}"
        ))
    };
    let mut source = decoded(files::open(path)?).map_err(unreadable)?;
    let mut copy = BufWriter::new(tempfile::tempfile().map_err(unwritable)?);
    let (mut chunk, mut previous, mut line_length) = (Vec::new(), 0, 0);
    while (&mut source)
        .take(1 << 16)
        .read_to_end(&mut chunk)
        .map_err(unreadable)?
        > 0
    {
        chunk.retain_mut(|byte| {
            let is_second_half = (previous, *byte) == (b'\r', b'\n');
            previous = *byte;
            // DOS programs end a file with Ctrl-Z.
            if matches!(*byte, b'\r' | b'\x1a') {
                *byte = b'\n';
            }
            line_length = if *byte == b'\n' { 0 } else { line_length + 1 };
            !is_second_half
        });
        let path = path.display();
        require(
            !chunk.contains(&0),
            format_args!("{path} is not text: save it as CSV, in UTF-8"),
        )?;
        require(
            line_length <= LONGEST_LINE,
            format_args!("{path} has a line of more than 1 GiB"),
        )?;
        copy.write_all(&chunk).map_err(unwritable)?;
        chunk.clear();
    }
    copy.write_all(b"\n").map_err(unwritable)?;
    copy.into_inner()
        .map_err(|error| unwritable(error.into_error()))
}

fn decoded(mut source: impl Read) -> io::Result<impl Read> {
    let mut head = Vec::new();
    source.by_ref().take(2).read_to_end(&mut head)?;
    let unmarked = match head[..] {
        [1..=u8::MAX, 0] => UTF_16LE,
        [0, 1..=u8::MAX] => UTF_16BE,
        _ => UTF_8,
    };
    let mut builder = DecodeReaderBytesBuilder::new();
    builder
        .encoding(Some(unmarked))
        .bom_override(true)
        .strip_bom(true);
    Ok(builder.build(io::Cursor::new(head).chain(source)))
}
