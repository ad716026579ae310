//! Figures for isoerg's examples, benchmarks and command.
//!
//! A [`Figure`] is a grid of [`Panel`]s, each with some [`Series`]. It is saved as SVG or PNG, with
//! no system library or font. [`Envelope`] and [`Subsample`] thin a run of any length to a number
//! of points that is worth drawing.
//!
//! ```
//! use isoerg_plot::{Envelope, Figure, Panel, Series};
//!
//! let mut errors = Envelope::new(500);
//! for step in 0..100_000 {
//!     let t = f64::from(step) / 10.0;
//!     errors.push(t, 1e-16 * t.sqrt() * t.sin().abs());
//! }
//! let panel = Panel::new("Energy error")
//!     .x_label("t")
//!     .log_y()
//!     .series(Series::line("order 8", errors.points()));
//!
//! # let directory = tempfile::tempdir().unwrap();
//! # let path = directory.path().join("error.svg");
//! Figure::new().panel(panel).save(path)?;
//! # Ok::<(), isoerg_plot::Error>(())
//! ```

mod axis;
mod error;
mod figure;
mod file;
mod legend;
mod panel;
mod render;
mod scene;
mod series;
mod style;
mod text;
mod thinning;

pub use error::Error;
pub use figure::Figure;
pub use file::check_path;
pub use panel::Panel;
pub use series::Series;
pub use thinning::{Envelope, Subsample};
