//! After a trial has passed: count it, and let the policies plan the next step.

use super::attempt::Measured;
use super::{Snapshot, Statistics, Stepper};
use crate::base::{larger, scatter};
use crate::measure::{quadrature_error, step_near, stride};
use crate::policy::{self, Iteration, Trial};
use crate::simd::Lanewise;
use crate::system::verify;

impl Stepper<'_> {
    /// Sets the statistics and the memory of `to`.
    #[inline(always)]
    pub(super) fn commit(
        &mut self,
        from: &Snapshot,
        trial: &Trial,
        measured: Measured,
        to: &mut Snapshot,
    ) {
        to.statistics = self.count(from, trial, measured, to);
        to.memory = from.memory;
        to.sides.enter(&from.sides);
        to.memory.energy_noise = measured.energy_noise;
        match trial.iteration {
            Iteration::Sweeps => to.memory.solver.after_sweeps(),
            Iteration::Newton { renews_matrix } => {
                let iterations = f64::from(to.last.iterations);
                to.memory.solver.after_newton(iterations, renews_matrix);
                if let Some(stiffness) = measured.stiffness {
                    let is_second_order = self.equations.is_second_order();
                    to.memory.solver.mind_stiffness(
                        stiffness,
                        to.last.known_spectrum(),
                        is_second_order,
                    );
                }
            }
        }
        let growth = trial.log_tolerance.map(|log_tolerance| {
            policy::growth_for_error(measured.log_error, log_tolerance, self.estimator.order)
        });
        let allowed = self.choose_nodes(growth, measured, to);
        if trial.is_adaptive() {
            self.choose_step(from, allowed.smaller(measured.most_growth), to);
        }
    }

    #[inline(always)]
    fn count(
        &mut self,
        from: &Snapshot,
        trial: &Trial,
        measured: Measured,
        to: &Snapshot,
    ) -> Statistics {
        let mut statistics = from.statistics;
        let energy_error = (to.state.energy - statistics.energy_initial).abs();
        statistics.steps += 1;
        statistics.was_noisy |= to.last.is_noisy;
        statistics.uncorrected = statistics
            .uncorrected
            .or(measured.uncorrected.map(|index| index as u16));
        statistics.energy_error_max = larger(energy_error, statistics.energy_error_max);
        statistics.energy_scale_max = larger(to.last.energy_scale, statistics.energy_scale_max);
        statistics.nodes_max = statistics.nodes_max.max(to.last.nodes);
        if policy::is_unresolved(trial, measured.log_error) {
            if statistics.unresolved == 0 {
                statistics.unresolved_from = from.state.clock.high;
            }
            statistics.unresolved += 1;
        }
        // Where H stops being the polynomial, a step is shortened or changes the energy.
        let was_troubled =
            trial.step != trial.planned || measured.energy_noise > from.memory.energy_noise;
        if was_troubled && self.quadrature.is_exact && !statistics.doubts_degree {
            let ends = [&from.state.y[..], &to.state.y[..]];
            let (stretch, scratch) = (
                trial.planned / trial.step,
                &mut self.solvers.space().values.scratch,
            );
            statistics.doubts_degree =
                !verify::degree_along(&self.equations, ends, stretch, scratch);
        }
        statistics
    }

    /// Sets the next node count. Returns what is left of the `growth` that the tolerance allows.
    #[inline(always)]
    fn choose_nodes(&self, growth: Option<f64>, measured: Measured, to: &mut Snapshot) -> f64 {
        if !self.quadrature.is_automatic {
            return growth.unwrap_or(0.0);
        }
        let (nodes, steps) = (to.last.nodes, to.statistics.steps as i64 as f64);
        let room = |nodes: usize, log_error: f64| policy::growth_for_rule(log_error, nodes, steps);
        let (fewer, more) = (
            self.quadrature.fewer_than(nodes),
            self.quadrature.worth_more_than(nodes, growth.is_some()),
        );
        let choice = policy::choose_nodes(
            growth,
            fewer.map(|fewer| room(fewer, quadrature_error(&to.last.spectrum, fewer))),
            room(nodes, measured.log_rule_error),
            (nodes, more.is_some()),
        );
        let changed = (fewer.filter(|_| choice.takes_fewer)).or(more.filter(|_| choice.takes_more));
        to.memory.nodes = changed.unwrap_or(nodes);
        choice.growth
    }

    #[inline(always)]
    fn choose_step(&self, from: &Snapshot, allowed: f64, to: &mut Snapshot) {
        let (equations, last, memory) = (&self.equations, &to.last, &mut to.memory);
        let size = last.size.abs();
        let mut growth = memory.steps.forecast(size, allowed);
        let sweeps = self.comparable_sweeps(last.useful_sweeps());
        let mut by_sweeps = policy::growth_for_sweeps(sweeps, self.estimator.order);
        let is_free = policy::is_free_flight(last.spectrum[1]);
        if is_free || last.is_noisy {
            let stride = stride(
                equations,
                [&from.state.y[..], &to.state.y[..]],
                &last.weights,
            );
            // What lies ahead of an H that switches is known.
            if is_free && equations.piece().is_none() {
                growth = growth.min(policy::growth_in_free_flight(stride));
            }
            if policy::is_at_rest(stride, last.spectrum[0]) && !last.by_newton {
                let nearby = step_near(equations, &to.state.y);
                by_sweeps = by_sweeps.min((nearby / (2.0 * size)).quick_log2());
            }
        }
        growth = growth.min(match last.by_newton {
            true => policy::growth_for_newton(last.iterations.into(), self.estimator.order),
            false => by_sweeps,
        });
        let jitter = scatter(to.statistics.steps);
        memory.steps.plan(size, growth, last.by_newton, jitter);
    }
}
