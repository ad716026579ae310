//! Cohen and Hairer's method for y′ = B(y)∇H (BIT 51, 2011).
//!
//! The gradient is projected onto s modes first, and B is applied to that projection at the s
//! Gauss points. Projecting the whole field instead would lose H.

use super::Attempt;
use crate::operators::{Exact, Operators};
use crate::tables::{Padding, Parts};

pub(crate) struct PoissonMap {
    degree: usize,
    /// Lⱼ(cᵢ).
    evaluate: Parts,
    /// ∫₀^cᵢ Lⱼ.
    integrate: Parts,
    /// (2j + 1) bᵢ Lⱼ(cᵢ).
    analyse: Parts,
    /// B times the projected gradient: for each component, a row over the points.
    products: Vec<f64>,
    scratch: [Vec<f64>; 3],
}

impl PoissonMap {
    pub(crate) fn new(s: usize, rows: usize) -> Self {
        let operators = Operators::new(Exact::identity(s, s), s);
        // Transposed, so that each row of a map is stored in one piece.
        let table = |matrix: &Exact| Parts::halved(&matrix.transpose(), (s, s), Padding::Zero);
        Self {
            degree: s,
            evaluate: table(&operators.rule.legendre(s)),
            integrate: table(&operators.integrate),
            analyse: table(&operators.analyse),
            products: vec![0.0; rows * s],
            scratch: std::array::from_fn(|_| vec![0.0; rows]),
        }
    }

    /// Turns `modes`, those of the gradient, into the residual of `gamma`. Rows have `width` entries.
    pub(crate) fn residual(
        &mut self,
        attempt: &Attempt<'_>,
        gamma: &[f64],
        modes: &mut [f64],
        width: usize,
    ) {
        let Attempt {
            model, from, step, ..
        } = *attempt;
        let s = self.degree;
        let apply = |table: &Parts, row: usize, values: &[f64]| {
            let dot = |part: &[f64]| {
                part[row * s..][..s]
                    .iter()
                    .zip(values)
                    .map(|(a, x)| a * x)
                    .sum::<f64>()
            };
            dot(&table.high) + dot(&table.low)
        };
        let [y, gradient, product] = &mut self.scratch;
        for point in 0..s {
            for (i, (gamma, modes)) in gamma
                .chunks_exact(width)
                .zip(modes.chunks_exact(width))
                .enumerate()
            {
                y[i] = from.y[i] + (step * apply(&self.integrate, point, gamma) + from.carry[i]);
                gradient[i] = apply(&self.evaluate, point, modes);
            }
            model.structure_product(y, gradient, product);
            for (row, &value) in self.products.chunks_exact_mut(s).zip(&*product) {
                row[point] = value;
            }
        }
        let rows = modes.chunks_exact_mut(width).zip(gamma.chunks_exact(width));
        for ((residual, gamma), products) in rows.zip(self.products.chunks_exact(s)) {
            for j in 0..s {
                residual[j] = apply(&self.analyse, j, products) - gamma[j];
            }
        }
    }
}
