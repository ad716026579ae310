//! Choosing the format, and replacing a file all at once.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Error;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Svg,
    Png,
}

/// Checks, before a long run, that a figure can be saved at `path`: that its name ends in `.svg`
/// or `.png`, and that a file can be made there. It leaves nothing behind.
///
/// ```
/// assert!(isoerg_plot::check_path("orbit.pdf").is_err());
/// ```
pub fn check_path(path: impl AsRef<Path>) -> Result<(), Error> {
    with_draft(path.as_ref(), |_, _| Ok(()))
}

/// Replaces the file with what `encode` returns.
pub(crate) fn save(
    path: &Path,
    encode: impl FnOnce(Format) -> io::Result<Vec<u8>>,
) -> Result<(), Error> {
    with_draft(path, |draft, format| draft.commit(&encode(format)?))
}

fn with_draft(
    path: &Path,
    work: impl FnOnce(Draft, Format) -> io::Result<()>,
) -> Result<(), Error> {
    let format = match path.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("svg") => Format::Svg,
        Some(extension) if extension.eq_ignore_ascii_case("png") => Format::Png,
        _ => return Err(Error::Extension { path: path.into() }),
    };
    let outcome = Draft::open(path).and_then(|draft| work(draft, format));
    outcome.map_err(|cause| Error::Write {
        path: path.into(),
        cause,
    })
}

/// A temporary file beside its target, removed unless it is committed.
struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    fn open(path: &Path) -> io::Result<Self> {
        // `Path` overlooks a final separator, but the rename at the end would not.
        if path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        // Through a link, so that the rename replaces the file and not the link.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let earlier = match fs::metadata(&target) {
            Ok(found) if !found.is_file() => return Err(io::Error::other("it is not a file")),
            Ok(found) if found.permissions().readonly() => {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
            Ok(found) => Some(found.permissions()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        // `File::create_new` gives ordinary permissions, where `tempfile` would give private ones.
        let directory = target.parent().unwrap_or(&target);
        let file =
            tempfile::Builder::new().make_in(directory, |path| fs::File::create_new(path))?;
        if let Some(permissions) = earlier {
            file.as_file().set_permissions(permissions)?;
        }
        Ok(Self { file, target })
    }

    fn commit(self, bytes: &[u8]) -> io::Result<()> {
        self.file.as_file().write_all(bytes)?;
        self.file.as_file().sync_all()?;
        self.file.persist(&self.target)?;
        Ok(())
    }
}
