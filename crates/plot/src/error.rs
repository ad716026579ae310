//! Why a figure could not be saved.

use std::io;
use std::path::PathBuf;

/// Why a figure could not be saved. The data are never the reason.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file's name does not say which format to write.
    #[error("cannot tell the format of the figure `{}`: end its name in .svg or .png", path.display())]
    #[non_exhaustive]
    Extension {
        /// The path that was given.
        path: PathBuf,
    },
    /// The file could not be written. An earlier file of that name is intact.
    #[error("cannot write the figure `{}`: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The path that was given.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The figure has no panels, or too many.
    #[error("a figure needs from 1 to {most} panels, but this one has {count}")]
    #[non_exhaustive]
    PanelCount {
        /// The panels that it has.
        count: usize,
        /// The most that it may have.
        most: usize,
    },
}
