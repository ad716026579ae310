//! Passes over the components of a large system, on rayon.

use rayon::prelude::*;

/// The components that make a task worth handing to another thread.
const CHUNK: usize = 2048;

/// Whether work would be shared. With one thread, handing it over is only a delay.
pub(crate) fn has_threads() -> bool {
    rayon::current_num_threads() > 1
}

/// Calls `pass` on runs of rows, each with the index of its first row, and returns the largest
/// result. The result must not depend on where the runs are cut.
#[inline]
pub(crate) fn for_rows(
    values: &mut [f64],
    row_length: usize,
    pass: impl Fn(usize, &mut [f64]) -> f64 + Sync,
) -> f64 {
    if values.len() < 4 * CHUNK * row_length || !has_threads() {
        return pass(0, values);
    }
    let chunks = values.par_chunks_mut(CHUNK * row_length).enumerate();
    chunks
        .map(|(index, chunk)| pass(index * CHUNK, chunk))
        .reduce(|| 0.0, f64::max)
}
