//! The size of the first adaptive step. It knows no units, and not the end time, which must not
//! change the trajectory.

use crate::model::Model;
use crate::verify;

/// The part of their size by which the positions move in a first step, or in free flight.
pub(crate) const STRIDE: f64 = 1.0 / 8.0;

pub(crate) fn first_step(model: &Model<'_>, y: &[f64]) -> f64 {
    let (own, nearby) = (gentle_step(model, y), nearby_step(model, y));
    // Stiffness alone does not part them so far, but a field of round-off does.
    if own > 1e5 * nearby { nearby } else { own }
}

/// A step that suits the forces around `y`, of which an equilibrium itself tells nothing.
#[cold]
pub(crate) fn nearby_step(model: &Model<'_>, y: &[f64]) -> f64 {
    gentle_step(model, &verify::generic_point(model, y))
}

/// The longest power of two over which an Euler step bends H by a small part of its scale.
fn gentle_step(model: &Model<'_>, y: &[f64]) -> f64 {
    const RANGE: i32 = 400;

    let (mut gradient, mut field, mut moved, mut there) =
        (y.to_vec(), y.to_vec(), y.to_vec(), y.to_vec());
    model.field(y, &mut gradient, &mut field);
    let energy_scale: f64 = y.iter().zip(&gradient).map(|(y, g)| (y * g).abs()).sum();
    let largest = |values: &[f64]| {
        values[model.groups()[0].clone()]
            .iter()
            .fold(0.0, |m: f64, x| m.max(x.abs()))
    };
    let (size, speed) = (largest(y), largest(&field));
    let (mut short, mut long) = (-RANGE, RANGE);
    while long - short > 1 {
        let middle = short.midpoint(long);
        let step = f64::from(middle).exp2();
        for ((moved, y), f) in moved.iter_mut().zip(y).zip(&field) {
            *moved = y + step * f;
        }
        model.gradient(&moved, &mut there);
        let bends = there
            .iter()
            .zip(&gradient)
            .zip(&field)
            .map(|((a, b), f)| ((a - b) * step * f).abs());
        let is_gentle = bends.sum::<f64>() <= energy_scale / 16.0
            && (size == 0.0 || step * speed <= STRIDE * size);
        *(if is_gentle { &mut short } else { &mut long }) = middle;
    }
    // With no scale to go by, the controller finds one within a few steps.
    let is_informed = energy_scale > 0.0 && short > -RANGE && long < RANGE;
    f64::from(if is_informed { short } else { -10 }).exp2()
}
