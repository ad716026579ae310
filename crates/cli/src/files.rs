//! Reading inputs, and making sure that an output harms nothing.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::failure::{Failure, require};

/// Whether the path stands for standard input or output.
pub(crate) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, Failure> {
    if is_dash(path) {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(
        File::open(path).map_err(|error| unreadable(path, &error))?,
    ))
}

/// The whole file, unless it is longer than `mebibytes`.
pub(crate) fn read(path: &Path, mebibytes: u64) -> Result<Vec<u8>, Failure> {
    let (limit, mut bytes) = (mebibytes << 20, Vec::new());
    let read = open(path)?.take(limit + 1).read_to_end(&mut bytes);
    let length = read.map_err(|error| unreadable(path, &error))? as u64;
    let path = path.display();
    require(
        length <= limit,
        format_args!("{path} is longer than the limit of {mebibytes} MiB"),
    )?;
    Ok(bytes)
}

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Failure {
    Failure::Input(format!("cannot read {}: {error}", path.display()))
}

pub(crate) fn unwritable(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

/// The absolute path without links, of a file that need not exist yet.
pub(crate) fn resolve(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else {
            break;
        };
        path.pop();
        path.push(target);
    }
    let directory = path.parent().and_then(|parent| parent.canonicalize().ok());
    let resolved = directory
        .zip(path.file_name())
        .map(|(directory, name)| directory.join(name));
    resolved.unwrap_or(path)
}

pub(crate) fn is_same(a: &Path, b: &Path) -> bool {
    // Comparing identities opens both, which would block on a named pipe.
    let is_linked = || a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false);
    resolve(a) == resolve(b) || is_linked()
}

/// Whether what is written there goes to standard output.
pub(crate) fn is_stdout(path: &Path) -> bool {
    use same_file::Handle;
    let handles = || Handle::from_path(path).ok().zip(Handle::stdout().ok());
    let is_redirected = || path.is_file() && handles().is_some_and(|(a, b)| a == b);
    is_dash(path) || path == Path::new("/dev/stdout") || is_redirected()
}

/// A path, if one was given, and what to call it.
pub(crate) type Role<'a> = (&'a str, Option<&'a Path>);

/// Refuses an output that is also an input or another output.
pub(crate) fn require_distinct(inputs: &[Role], outputs: &[Role]) -> Result<(), Failure> {
    for (index, &(role, output)) in outputs.iter().enumerate() {
        let Some(output) = output else { continue };
        let inputs = inputs.iter().filter(|input| !input.1.is_some_and(is_dash));
        for &(other_role, other) in inputs.chain(&outputs[..index]) {
            let clash = |other| is_same(output, other) || is_stdout(output) && is_stdout(other);
            let path = output.display();
            let message =
                format_args!("{role} and {other_role} are the same file, {path}: rename one");
            require(!other.is_some_and(clash), message)?;
        }
    }
    Ok(())
}

/// Checks, before the work, that a file can be put at `path`. It leaves nothing behind.
pub(crate) fn require_replaceable(path: &Path) -> Result<(), Failure> {
    draft(path)
        .map(drop)
        .map_err(|error| Failure::Input(unwritable(path, &error)))
}

/// Writes the file whole or not at all.
pub(crate) fn replace(path: &Path, text: &str) -> Result<(), Failure> {
    let written = draft(path).and_then(|mut file| {
        file.write_all(text.as_bytes())?;
        file.as_file().sync_all()?;
        Ok(file.persist(resolve(path))?)
    });
    written
        .map(drop)
        .map_err(|error| Failure::Run(unwritable(path, &error)))
}

fn draft(path: &Path) -> io::Result<NamedTempFile> {
    let is_directory = path.to_string_lossy().ends_with(std::path::is_separator);
    let found = fs::metadata(path).ok();
    if is_dash(path) || is_directory || found.as_ref().is_some_and(|found| !found.is_file()) {
        return Err(io::Error::other("it is not an ordinary file"));
    } else if found.is_some_and(|found| found.permissions().readonly()) {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let target = resolve(path);
    let directory = target.parent().ok_or(io::ErrorKind::NotFound)?;
    // `File::create_new` gives ordinary permissions, where `tempfile` would give private ones.
    tempfile::Builder::new().make_in(directory, |path| File::create_new(path))
}
