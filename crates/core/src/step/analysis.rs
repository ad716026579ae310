//! The Legendre modes of a solved step, which feed the error estimate, the node count, the next
//! start values and the stage polynomial.

use std::cell::Cell;

use super::Attempt;
use super::blocks::{self, Blocked, product};
use super::cursor::Cursor;
use super::scales::{self, larger};
use super::workspace::Workspace;
use crate::model::Model;
use crate::simd::Vector;

/// Sets the scales, the modes and the spectrum of `to`, whose state is known.
#[inline]
pub(crate) fn analyse(attempt: &Attempt<'_>, space: &mut Workspace, to: &mut Cursor) {
    let width = space.tables.width;
    if to.spectrum.len() != width {
        to.spectrum.resize(width, 0.0);
        to.modes.resize(attempt.model.mode_rows() * width, 0.0);
    }
    blocks::dispatch(space.layout, Analyse { attempt, space, to });
    if space.tables.nodes <= 2 {
        add_next_mode(attempt, space.tables.nodes, to);
    }
}

/// The modes in the spectrum of a rule with this many nodes.
#[inline(always)]
pub(crate) fn known_modes(nodes: usize) -> usize {
    nodes + usize::from(nodes <= 2)
}

/// What a unit in a row of modes does to the state in one step, relative to its scale. A force
/// counts also by the position that it moves, or a light body's orbit would go unseen.
#[inline(always)]
pub(super) fn leverage(model: &Model<'_>, weights: &[f64], step: f64, row: usize) -> f64 {
    let weight = match &model.inverse_masses {
        Some(mu) => larger(
            weights[mu.len() + row],
            (step * mu[row]).abs() * weights[row],
        ),
        None => weights[row],
    };
    // A component that is zero has a vast weight, and zero times infinity is NaN.
    -larger(-step.abs() * weight, -1e300)
}

struct Analyse<'s, 'a> {
    attempt: &'s Attempt<'a>,
    space: &'s mut Workspace,
    to: &'s mut Cursor,
}

impl Blocked for Analyse<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector, const B: usize>(self) {
        let Self {
            attempt: &Attempt {
                model, from, step, ..
            },
            space,
            to,
        } = self;
        to.energy_scale = scales::weigh(model, space, &from.y, &to.y, &mut to.weights);
        let (table, sources) = (space.tables.analyse.vectors(), space.sources().vectors());
        let (count, width) = (model.mode_rows(), B * V::LANES);
        let mut spectrum = [V::from(0.0); B];
        let modes = Cell::from_mut(&mut to.modes[..]).as_slice_of_cells();
        for first in (0..count).step_by(2) {
            let rows = [first, (first + 1).min(count - 1)];
            let pair = [
                model.source(model.rows - count + rows[0]),
                model.source(model.rows - count + rows[1]),
            ];
            // Indexed first: a bounds check after the product would make the compiler spill it.
            let leverages = [
                leverage(model, &to.weights, step, rows[0]),
                leverage(model, &to.weights, step, rows[1]),
            ];
            let targets = [
                &modes[rows[0] * width..][..width],
                &modes[rows[1] * width..][..width],
            ];
            let sums = product::<V, B>(table, sources, model.rows, [pair[0].0, pair[1].0]);
            for r in 0..2 {
                for (block, sum) in sums[r].into_iter().enumerate() {
                    let signed = sum * pair[r].1;
                    for (target, &mode) in targets[r][block * V::LANES..].iter().zip(signed.lanes())
                    {
                        target.set(mode);
                    }
                    spectrum[block] = spectrum[block].max(sum.abs() * leverages[r]);
                }
            }
        }
        to.spectrum.copy_from_slice(bytemuck::cast_slice(&spectrum));
    }
}

/// One or two nodes give too few modes to estimate an error, so the next one is taken from the
/// change of the highest since the last step.
fn add_next_mode(attempt: &Attempt<'_>, nodes: usize, to: &mut Cursor) {
    let Attempt {
        model, from, step, ..
    } = *attempt;
    let (top, before) = (nodes - 1, from.last.size);
    let rescale = if top == 0 { 1.0 } else { step / before };
    let factor = step.abs() / (step.abs() + before.abs()) / (2 * top + 1) as f64;
    let next = |row: usize| {
        let change = to.modes_of(row)[top] - rescale * from.modes_of(row)[top];
        factor * change.abs() * leverage(model, &to.weights, step, row)
    };
    let largest = (0..model.mode_rows()).map(next).fold(0.0, f64::max);
    // After a much shorter step the difference is magnified round-off.
    to.spectrum[nodes] = if rescale.abs() <= 1e3 { largest } else { 0.0 };
}
