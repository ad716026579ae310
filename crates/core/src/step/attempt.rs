//! One trial: solve the stages, measure the result, and put it to each test.

use super::{Snapshot, Stepper};
use crate::base::Failure;
use crate::measure::{self, StagePolynomial, quadrature_error};
use crate::policy::{self, Trial};
use crate::simd::Lanewise;
use crate::stages::{Attempt, Record};
use crate::system::{Equations, verify};

/// What a trial that passed has shown, besides its record.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    /// log₂ of the estimated error; for a fixed step perhaps only a bound on it.
    pub(super) log_error: f64,
    /// log₂ of the rule's relative error, if the nodes are automatic.
    pub(super) log_rule_error: f64,
    /// See [`Memory::energy_noise`](crate::policy::Memory::energy_noise).
    pub(super) energy_noise: f64,
    /// What the sweeps of any tangents allow, and the modes that round-off hides.
    pub(super) most_growth: f64,
    /// Known for a step of Newton's method.
    pub(super) stiffness: Option<f64>,
    /// A kept function that had to be left uncorrected.
    pub(super) uncorrected: Option<usize>,
}

/// What the spectrum of a solved trial tells, in the terms of [`Measured`].
struct Estimate {
    log_error: f64,
    most_growth: f64,
    stiffness: Option<f64>,
}

#[inline(always)]
fn stages_of<'a>(
    equations: &'a Equations<'a>,
    from: &'a Snapshot,
    trial: &Trial,
    ceilings: &'a [f64],
) -> Attempt<'a> {
    Attempt {
        equations,
        from: &from.state,
        last: &from.last,
        count: from.statistics.steps,
        step: trial.step,
        is_cold: trial.is_cold || from.last.size == 0.0,
        ceilings: if trial.has_coarser_scales {
            ceilings
        } else {
            &[]
        },
    }
}

impl Stepper<'_> {
    /// Sets the state and the record of `to`.
    #[inline(always)]
    pub(super) fn attempt(
        &mut self,
        from: &Snapshot,
        trial: &Trial,
        to: &mut Snapshot,
    ) -> Result<Measured, Failure> {
        if trial.is_adaptive() && trial.step.abs() < policy::shortest_step(from.state.time) {
            return Err(Failure::TooShort);
        }
        let estimate = self.solve(from, trial, to)?;
        if self.is_stiff(from, trial, to) {
            return Err(Failure::Stiff);
        }
        self.check_error(from, trial, estimate.log_error)?;
        let log_error = self.check_features(from, trial, estimate.log_error, to)?;
        let uncorrected = match &mut self.keeper {
            Some(keeper) => {
                let attempt = stages_of(&self.equations, from, trial, &self.ceilings);
                keeper.keep(&mut self.solvers, (&attempt, trial), log_error.exp2(), to)?
            }
            None => None,
        };
        let log_rule_error = self.check_rule(from, trial, to)?;
        let energy_noise = self.check_energy(from, trial, to)?;
        if self.passes_singularity(from, trial, log_error, to) {
            return Err(Failure::Singularity);
        }
        let (log_error, most_growth) = match self.carrier {
            Some(_) => self.carry_tangents(from, trial, log_error, to)?,
            None => (log_error, f64::INFINITY),
        };
        Ok(Measured {
            most_growth: most_growth.smaller(estimate.most_growth),
            stiffness: estimate.stiffness,
            uncorrected,
            log_error,
            log_rule_error,
            energy_noise,
        })
    }

    /// Solves the stages, and finds the energy and the spectrum. The error is apart from the
    /// field's own round-off.
    #[inline(always)]
    fn solve(
        &mut self,
        from: &Snapshot,
        trial: &Trial,
        to: &mut Snapshot,
    ) -> Result<Estimate, Failure> {
        let (equations, Snapshot { state, last, .. }) = (&self.equations, to);
        let attempt = &stages_of(equations, from, trial, &self.ceilings);
        self.solvers.solve(attempt, trial, (state, last))?;
        state.set_clock(from.state.clock.plus(trial.step), equations.time_row());
        state.energy = equations.energy(&state.y);
        measure::analyse(attempt, self.solvers.space(), &state.y, last);
        self.solvers.amend_modes(last);
        (last.defect, last.is_noisy) = (state.energy - from.state.energy, false);
        if !(last.defect + last.energy_scale).is_finite() {
            return Err(Failure::NotFinite);
        }

        let limit = policy::log_error_limit(trial.log_tolerance);
        let stiffness =
            (last.by_newton).then(|| measure::stiffness(equations, &self.solvers.newton, last));
        let error_of = |step: &Record, spectrum: &[f64]| {
            if trial.is_adaptive() {
                return self.estimator.error(spectrum);
            }
            match self.estimator.error_above(spectrum, limit) {
                log_error if log_error > limit && equations.is_second_order() => {
                    let stride =
                        measure::stride(equations, [&from.state.y, &state.y], &step.weights);
                    self.estimator.error_with_stride(spectrum, stride)
                }
                log_error => log_error,
            }
        };
        let mut estimate = Estimate {
            log_error: error_of(last, last.known_spectrum()),
            most_growth: f64::INFINITY,
            stiffness,
        };
        let suspicion = policy::Suspicion {
            was_noisy: from.last.is_noisy,
            is_inaccurate: estimate.log_error > limit,
        };
        if !suspicion.calls_for_probe(last.known_spectrum()) {
            return Ok(estimate);
        }
        let noise = self.probe.noise(attempt, stiffness, &state.y, last);
        let reduction = (stiffness.filter(|_| trial.is_adaptive() && last.is_noisy))
            .map(policy::log_order_reduction);
        if let Some(noise) = noise {
            if let Some(reduction) = reduction {
                let log_error = error_of(last, noise.with_first_hidden(last.known_spectrum()));
                estimate.most_growth = policy::growth_for_hidden_mode(
                    log_error + reduction,
                    limit,
                    self.estimator.order,
                );
            }
            noise.remove(last);
            let initial =
                from.statistics.energy_scale_initial + from.statistics.energy_initial.abs();
            if policy::is_collision(noise.size, &last.spectrum, [initial, last.energy_scale]) {
                // No adaptive step is short enough to go on.
                return Err(match trial.is_adaptive() {
                    true => Failure::TooShort,
                    false => Failure::Singularity,
                });
            }
        }
        estimate.log_error = error_of(last, last.known_spectrum()) + reduction.unwrap_or(0.0);
        Ok(estimate)
    }

    #[inline(always)]
    fn is_stiff(&mut self, from: &Snapshot, trial: &Trial, to: &Snapshot) -> bool {
        let (last, sweeps) = (&to.last, self.comparable_sweeps(to.last.useful_sweeps()));
        let spectrum = last.known_spectrum();
        let is_stiff = policy::shows_stiffness(sweeps, trial.has_stalled, spectrum, last.is_noisy);
        // Adaptive steps are kept short enough instead.
        let is_slow = !trial.is_adaptive() && policy::magnifies_round_off(sweeps);
        // A side step among adaptive ones is no worse than they are, and worth no costly matrix.
        let is_fixed = from.memory.steps.next == 0.0;
        (is_stiff || is_slow)
            && trial.may_leave_sweeps()
            && self.has_choice()
            && ((is_slow && is_fixed) || self.solvers.newton.is_cheap(&self.equations))
    }

    #[inline(always)]
    fn check_error(&self, from: &Snapshot, trial: &Trial, log_error: f64) -> Result<(), Failure> {
        let Some(log_tolerance) = trial.log_tolerance else {
            return Ok(());
        };
        if log_error <= policy::log_error_limit(trial.log_tolerance)
            || self.is_negligible(from, trial)
        {
            return Ok(());
        }
        let growth = policy::growth_for_error(log_error, log_tolerance, self.estimator.order);
        Err(Failure::Inaccurate { growth })
    }

    #[cold]
    fn is_negligible(&self, from: &Snapshot, trial: &Trial) -> bool {
        let (part, order) = (trial.step / trial.planned, self.estimator.order);
        (trial.log_tolerance)
            .is_some_and(|log_tolerance| policy::is_negligible(part, log_tolerance, order))
            && self.equations.has_group_of_zeros(&from.state.y)
    }

    /// A term that may hide between two nodes cuts an adaptive step, and makes the error of a fixed
    /// one unknown. Returns that error.
    #[inline(always)]
    fn check_features(
        &mut self,
        from: &Snapshot,
        trial: &Trial,
        log_error: f64,
        to: &Snapshot,
    ) -> Result<f64, Failure> {
        let is_fixed = from.memory.steps.next == 0.0;
        // A side step lies within an adaptive one that has passed.
        if !(trial.is_adaptive() || is_fixed) {
            return Ok(log_error);
        }
        let (equations, ends) = (&self.equations, [&from.state.y[..], &to.state.y]);
        let mut all = equations.features.iter().chain(&equations.more_features);
        match all.find_map(|features| {
            self.lookout
                .hiding_place(features, self.solvers.space(), ends)
        }) {
            None => Ok(log_error),
            Some(_) if !trial.is_adaptive() => Ok(log_error.max(0.0)),
            Some(_) if policy::passes_features(trial.step, trial.planned, from.state.time) => {
                Ok(log_error)
            }
            Some(tau) => Err(Failure::Inaccurate {
                growth: policy::growth_before(tau),
            }),
        }
    }

    /// Returns the round-off within H to allow for from now on.
    #[inline(always)]
    fn check_energy(
        &mut self,
        from: &Snapshot,
        trial: &Trial,
        to: &Snapshot,
    ) -> Result<f64, Failure> {
        let (defect, known_noise) = (to.last.defect, from.memory.energy_noise);
        let check = policy::EnergyCheck::new(
            (to.last.energy_scale, to.state.energy),
            self.equations.rows,
            self.solvers.space().tables.amplification,
        );
        if !self.quadrature.keeps_energy || check.passes(defect, known_noise) {
            return Ok(check.remembered(known_noise));
        }
        let may_raise = self
            .quadrature
            .to_test(trial.nodes, trial.is_adaptive())
            .is_some();
        let hidden_noise = || verify::hidden_noise(&self.equations, &to.state.y, defect.abs());
        let noise = check.explain(
            defect,
            may_raise.then_some(trial.earlier_defect),
            hidden_noise,
        );
        noise.ok_or(Failure::Defect {
            defect,
            nodes: trial.nodes,
        })
    }

    /// A defect below round-off cannot be seen in H, yet adds up. The spectrum shows it.
    #[inline(always)]
    fn check_rule(&self, from: &Snapshot, trial: &Trial, to: &Snapshot) -> Result<f64, Failure> {
        if !self.quadrature.is_automatic {
            return Ok(f64::NEG_INFINITY);
        }
        let log_rule_error = quadrature_error(&to.last.spectrum, trial.nodes);
        let steps = from.statistics.steps as i64 as f64;
        if !policy::is_coarse(log_rule_error, steps, trial.is_adaptive())
            || self.is_negligible(from, trial)
        {
            Ok(log_rule_error)
        } else if self
            .quadrature
            .worth_more_than(trial.nodes, trial.is_adaptive())
            .is_some()
        {
            Err(Failure::CoarseRule)
        } else if trial.is_adaptive() {
            let growth = policy::growth_for_rule(log_rule_error, trial.nodes, steps);
            Err(Failure::Inaccurate { growth })
        } else {
            Ok(log_rule_error)
        }
    }

    /// The step must resolve the tangents too: at an equilibrium the orbit itself has no error.
    /// Returns log₂ of the error of both, and the growth that the tangents allow.
    #[inline(never)]
    fn carry_tangents(
        &mut self,
        from: &Snapshot,
        trial: &Trial,
        log_error: f64,
        to: &mut Snapshot,
    ) -> Result<(f64, f64), Failure> {
        let (Some(carrier), Some(before), Some(after)) =
            (&mut self.carrier, &from.tangents, &mut to.tangents)
        else {
            return Ok((log_error, f64::INFINITY));
        };
        let step = (
            &from.state,
            trial.step,
            &to.last.weights[..],
            !trial.is_adaptive(),
        );
        let verdict = carrier.carry(
            (&self.equations, self.solvers.space(), self.estimator),
            step,
            before,
            after,
        )?;
        let log_error = log_error.max(verdict.log_error);
        self.check_error(from, trial, log_error)?;
        Ok((log_error, policy::growth_for_overshoot(verdict.overshoot)))
    }

    /// A step whose energy is checked shows a singularity by its defect, and a polynomial has none.
    /// Any other is searched for one if it does not resolve the orbit.
    #[inline(always)]
    fn passes_singularity(
        &self,
        from: &Snapshot,
        trial: &Trial,
        log_error: f64,
        to: &Snapshot,
    ) -> bool {
        let is_safe = self.quadrature.keeps_energy || self.equations.degree.is_some();
        if is_safe || !policy::is_unresolved(trial, log_error) {
            return false;
        }
        let mut polynomial = StagePolynomial::default();
        self.polynomial(to, &mut polynomial);
        let peak = polynomial.energy_peak(&self.equations, from.state.energy);
        policy::is_pole(peak, from.last.energy_scale + from.state.energy.abs())
    }
}
