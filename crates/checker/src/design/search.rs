//! The real eigenvalues that give order 2η with the smallest error.
//!
//! An energy-preserving method multiplies the solution of y′ = λy by Π (1 + xᵢz)/(1 − xᵢz), where
//! z = hλ and the xᵢ are the eigenvalues. With the power sums pₖ = Σ xᵢᵏ, its logarithm is
//! 2 Σ pₖzᵏ/k over odd k. So order 2η needs p₁ = 1/2 and p₃ = … = p₂η₋₁ = 0, and the next sum is
//! the error. Scaling meets the first condition, and a projection the others.

use std::f64::consts::TAU;

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use dashu_ratio::RBig;
use nalgebra::{DMatrix, DVector};

use crate::algebra::number::to_f64;

/// The cost of a point that cannot be projected. It is finite because the solver averages costs.
const INFEASIBLE: f64 = 1e6;

/// How closely the order conditions are met.
const TOLERANCE: f64 = 1e-14;

/// A point g stands for the eigenvalues x₀ = −1 and xᵢ₊₁ = xᵢ + separation + gᵢ², up to scale.
#[derive(Clone, Copy, Debug)]
pub(super) struct Search {
    degree: usize,
    eta: usize,
    separation: f64,
}

impl Search {
    pub(super) fn new(degree: usize, eta: usize, separation: f64) -> Self {
        Self {
            degree,
            eta,
            separation,
        }
    }

    /// The best eigenvalues found, up to scale.
    pub(super) fn run(self) -> Option<Vec<RBig>> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut starts: Vec<(f64, Vec<f64>)> = (0..2000)
            .filter_map(|_| self.settle(&self.start(&mut random)))
            .collect();
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A simplex collapses in a narrow valley, so each descent starts afresh a few times.
        let descend = |(_, start): (f64, Vec<f64>)| {
            [0.05, 0.01, 0.002]
                .into_iter()
                .try_fold((INFEASIBLE, start), |(_, at), size| self.descend(&at, size))
        };
        let ends = starts.into_iter().take(6).filter_map(descend);
        let (_, best) = ends.min_by(|a, b| a.0.total_cmp(&b.0))?;
        self.polished(&self.eigenvalues(&best))
    }

    /// One more projection, with exact residuals: W is far more sensitive to them than the
    /// eigenvalues are.
    fn polished(self, x: &[f64]) -> Option<Vec<RBig>> {
        let exact = |x: &f64| RBig::try_from(*x).ok();
        let start: Vec<RBig> = x.iter().map(exact).collect::<Option<_>>()?;
        let residual = DVector::from_fn(self.eta - 1, |k, _| {
            let powers = start.iter().map(|x| x.pow(2 * k as isize + 3));
            to_f64(&powers.fold(RBig::ZERO, |sum, power| sum + power))
        });
        let jacobian = DMatrix::from_fn(self.eta - 1, x.len(), |k, i| {
            (2 * k + 3) as f64 * x[i].powi(2 * k as i32 + 2)
        });
        let step = shortest_solution(&jacobian, &residual)?;
        start
            .iter()
            .zip(&step)
            .map(|(x, step)| Some(x - exact(step)?))
            .collect()
    }

    /// For n = 2η − 1 and any φ, the points cos((φ + 2πk)/n) make all odd power sums below the
    /// n-th vanish. Solutions lie around them, so a start is those points, shaken.
    fn start(self, random: &mut fastrand::Rng) -> Vec<f64> {
        let (n, phase, shake) = (2 * self.eta - 1, TAU * random.f64(), random.f64().powi(2));
        let mut x: Vec<f64> = (0..self.degree)
            .map(|k| match (k < n, random.f64() - 0.5) {
                (true, noise) => ((phase + TAU * k as f64) / n as f64).cos() + shake * noise,
                (false, noise) => 2.0 * noise,
            })
            .collect();
        x.sort_by(f64::total_cmp);
        let largest = x.iter().fold(0.0, |largest, x| x.abs().max(largest));
        let gap = |pair: &[f64]| (pair[1] - pair[0]) / largest - self.separation;
        x.windows(2).map(|pair| gap(pair).abs().sqrt()).collect()
    }

    fn descend(self, start: &[f64], size: f64) -> Option<(f64, Vec<f64>)> {
        let mut simplex = vec![start.to_vec(); start.len() + 1];
        (0..start.len()).for_each(|i| simplex[i][i] += size);
        let solver = NelderMead::new(simplex).with_sd_tolerance(1e-12).ok()?;
        let executor = Executor::new(self, solver).configure(|state| state.max_iters(600));
        self.settle(executor.run().ok()?.state().get_best_param()?)
    }

    /// The logarithm of the error at a nearby point that has the order, and that point.
    fn settle(self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        let point = self.project(point)?;
        let x = self.eigenvalues(&point);
        let (power, trace) = (2 * self.eta + 1, power_sum(&x, 1).abs());
        // The sums are known only to the tolerance. Without it, eigenvalues in pairs ±x would seem
        // to have no error, though they cannot be scaled to a consistent method.
        let error = (power_sum(&x, power).abs() + 100.0 * TOLERANCE) / trace.powi(power as i32);
        let is_sound = error.is_finite() && x.iter().all(|x| x.abs() <= 1.0);
        is_sound.then(|| (error.ln(), point))
    }

    /// Gauss–Newton steps of least length towards the order conditions.
    fn project(self, point: &[f64]) -> Option<Vec<f64>> {
        let mut g = DVector::from_column_slice(point);
        for _ in 0..25 {
            let x = self.eigenvalues(g.as_slice());
            let residual = DVector::from_fn(self.eta - 1, |k, _| power_sum(&x, 2 * k + 3));
            if residual.iter().all(|r| r.abs() < TOLERANCE) {
                return Some(g.as_slice().to_vec());
            }
            let jacobian = DMatrix::from_fn(self.eta - 1, g.len(), |k, i| {
                2.0 * g[i] * (2 * k + 3) as f64 * power_sum(&x[i + 1..], 2 * k + 2)
            });
            g -= shortest_solution(&jacobian, &residual)?;
        }
        None
    }

    fn eigenvalues(self, point: &[f64]) -> Vec<f64> {
        let mut x = vec![-1.0];
        for (i, g) in point.iter().enumerate() {
            x.push(x[i] + self.separation + g * g);
        }
        x
    }
}

impl CostFunction for Search {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, point: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.settle(point).map_or(INFEASIBLE, |(cost, _)| cost))
    }
}

fn shortest_solution(a: &DMatrix<f64>, b: &DVector<f64>) -> Option<DVector<f64>> {
    Some(a.tr_mul(&(a * a.transpose()).cholesky()?.solve(b)))
}

fn power_sum(x: &[f64], power: usize) -> f64 {
    x.iter().map(|x| x.powi(power as i32)).sum()
}
