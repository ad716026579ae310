//! Where the examples put their pictures.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

use isoerg_plot::Figure;

pub(crate) type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// A path that is known to take a picture.
pub(crate) struct Picture(PathBuf);

impl Picture {
    /// The path given on the command line, or else `name` under `target/`.
    pub(crate) fn from_arguments(name: &str) -> Outcome<Self> {
        let mut arguments = env::args_os().skip(1);
        let path = match (arguments.next(), arguments.next()) {
            (Some(path), None) => path.into(),
            (Some(_), Some(_)) => return Err("give at most one argument: a PNG or SVG path".into()),
            (None, _) => {
                fs::create_dir_all("target")?;
                Path::new("target").join(name)
            }
        };
        isoerg_plot::check_path(&path).map_err(|error| error.to_string())?;
        Ok(Self(path))
    }

    pub(crate) fn save(&self, figure: &Figure) -> Outcome {
        figure.save(&self.0).map_err(|error| error.to_string())?;
        println!("\nThe picture is in {}", self.0.display());
        Ok(())
    }
}
