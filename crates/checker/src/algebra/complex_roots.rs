//! All roots of a polynomial, to the precision of `f64`.
//!
//! Aberth's iteration, with the polynomial evaluated exactly: in floating point, the eigenvalues
//! of a method of high degree would have no correct digit.

use std::f64::consts::TAU;

use dashu_int::IBig;
use nalgebra::Complex;

use super::number::{bits, log2};
use super::{Budget, Poly};

/// Roots must lie between 2 to the power of minus and plus this, so that their squares are finite.
const RANGE: f64 = 450.0;

/// The roots of a polynomial that has `real` real roots, no repeated root, and none at 0.
pub(crate) fn find(poly: &Poly, real: usize, budget: &mut Budget) -> Option<Vec<Complex<f64>>> {
    let mut roots = starts(poly)?;
    let mut moving: Vec<usize> = (0..roots.len()).collect();
    let scaled_slope = &poly.derivative() * &Poly::of([0, 1]);
    while !moving.is_empty() {
        for i in std::mem::take(&mut moving) {
            let z = roots[i];
            let [value, slope] = evaluate([poly, &scaled_slope], z, budget)?;
            let others = roots.iter().filter(|&&other| other != z);
            let repulsion: Complex<f64> = others.map(|other| z / (z - other)).sum();
            let step = value / (slope - value * repulsion);
            roots[i] = Some(z - z * step).filter(|z| size(*z).is_normal())?;
            moving.extend((size(step) > 1e-15).then_some(i));
        }
    }
    Some(paired(roots, real))
}

fn size(z: Complex<f64>) -> f64 {
    z.re.hypot(z.im)
}

/// Points on circles whose radii come from the Newton polygon, after Bini.
fn starts(poly: &Poly) -> Option<Vec<Complex<f64>>> {
    let height = |k: usize| log2(poly.coefficient(k));
    let mut points = Vec::new();
    while points.len() < poly.degree() {
        let from = points.len();
        let (slope, to) = (from + 1..=poly.degree())
            .filter(|&k| !poly.coefficient(k).is_zero())
            .map(|k| ((height(k) - height(from)) / (k - from) as f64, k))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|(slope, _)| slope.abs() < RANGE)?;
        points.extend((from..to).map(|k| {
            // The offset keeps the points off the real axis, which they could not leave.
            let angle = TAU * k as f64 / (to - from) as f64 + 0.7 + from as f64;
            Complex::new(angle.cos(), angle.sin()) * (-slope).exp2()
        }));
    }
    Some(points)
}

/// The values at z of two polynomials of one degree, both times the same power of two.
fn evaluate(polys: [&Poly; 2], z: Complex<f64>, budget: &mut Budget) -> Option<[Complex<f64>; 2]> {
    let exponent = Some(size(z).log2()).filter(|e| e.abs() < RANGE + 50.0)? as isize - 60;
    let (up, down) = (exponent.max(0) as usize, (-exponent).max(0) as usize);
    let [a, b] = [z.re, z.im].map(|x| IBig::from((x * (-exponent as f64).exp2()) as i64) << up);
    let n = polys[0].degree();
    budget.products(16 * n, 60 + up, polys[0].bits() + n * (60 + up).max(down))?;
    let values = polys.map(|poly| {
        let terms = poly.coefficients().iter().rev().enumerate();
        terms.fold([IBig::ZERO, IBig::ZERO], |[re, im], (k, c)| {
            [&re * &a - &im * &b + (c << (k * down)), re * &b + im * &a]
        })
    });
    let dropped = bits(values.as_flattened()).saturating_sub(200);
    Some(values.map(|parts| {
        let [re, im] = parts.map(|x| (x >> dropped).to_f64().value());
        Complex::new(re, im)
    }))
}

/// Makes the real roots exactly real, and the others exactly conjugate.
fn paired(mut roots: Vec<Complex<f64>>, real: usize) -> Vec<Complex<f64>> {
    roots.sort_by(|a, b| (a.im.abs() / size(*a)).total_cmp(&(b.im.abs() / size(*b))));
    let mut complex = roots.split_off(real);
    roots.iter_mut().for_each(|z| z.im = 0.0);
    complex.sort_by(|a, b| b.im.total_cmp(&a.im));
    for &z in &complex[..complex.len() / 2] {
        let is_noise = z.re.abs() < f64::EPSILON * z.im;
        let z = Complex::new(if is_noise { 0.0 } else { z.re }, z.im);
        roots.extend([z, z.conj()]);
    }
    roots
}
