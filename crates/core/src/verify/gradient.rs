//! The check of a gradient against its energy.

use std::ops::Range;

use super::line::{Comparison, Line};
use crate::Error;
use crate::model::Model;
use crate::random::scatter;

/// Up to this many components are checked one by one; more are checked in as many ranges.
const RANGES: usize = 64;

/// A relative mismatch below this passes, so that a careful finite difference does.
const TOLERANCE: f64 = 1e-7;

pub(super) fn check(model: &Model<'_>, y: &[f64], sizes: &[f64]) -> Result<(), Error> {
    let n = model.arguments;
    // Each range costs a few gradients, so a large system gets fewer.
    let length = n.div_ceil(if n <= 16 * RANGES { RANGES } else { 2 });
    let mut ranges = (0..n)
        .step_by(length)
        .map(|first| first..n.min(first + length));
    ranges
        .find_map(|range| culprit(model, y, sizes, range))
        .map_or(Ok(()), Err)
}

/// Narrows a range with a wrong component down to that component.
fn culprit(model: &Model<'_>, y: &[f64], sizes: &[f64], range: Range<usize>) -> Option<Error> {
    let mut direction = vec![0.0; y.len()];
    for i in range.clone() {
        let random = scatter(!(i as u64));
        direction[i] = sizes[i] * (0.5_f64.copysign(random) + random / 2.0);
    }
    let (length, found) = disagreement(&Line {
        model,
        origin: y,
        direction: &direction,
    })?;
    let Range { start, end } = range;
    if end - start > 1 {
        let middle = start.midpoint(end);
        let halves = [start..middle, middle..end];
        return halves
            .into_iter()
            .find_map(|half| culprit(model, y, sizes, half));
    }
    let distance = length * direction[start];
    Some(Error::WrongGradient {
        index: start,
        name: model.name(start),
        given: found.predicted / distance,
        measured: found.actual / distance,
    })
}

/// Evidence against the gradient: mismatches on two segments that neither the quadrature nor
/// round-off explains. The first segment on which both ways agree closely clears it.
fn disagreement(line: &Line<'_>) -> Option<(f64, Comparison)> {
    let mut suspected = false;
    for length in [1e-2, 1e-3, 1e-4, 1e-5, 1e-7, 1e-9, 1e-11] {
        let Some(found) = line.compare(length) else {
            continue;
        };
        let allowed = TOLERANCE * (found.actual.abs() + found.predicted.abs());
        if found.mismatch() <= allowed {
            return None;
        }
        let unexplained = found.mismatch() > allowed + 16.0 * found.uncertainty;
        if unexplained && suspected {
            return line
                .hidden_noise(found.mismatch())
                .is_none()
                .then_some((length, found));
        }
        suspected = unexplained;
    }
    None
}
