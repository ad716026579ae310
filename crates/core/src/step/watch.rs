//! The node count, and the watch on the energy that sets it.

use serde::{Deserialize, Serialize};

use super::cursor::Cursor;
use crate::estimate::{log2, quadrature_error};
use crate::model::Model;
use crate::tables::{MAX_NODES, WIDTHS, width_for};
use crate::{Method, verify};

/// How the nodes are chosen, and so what can be said about the energy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Quadrature {
    /// The count, or the least if it is automatic.
    pub(crate) nodes: usize,
    pub(crate) is_automatic: bool,
    pub(crate) is_polynomial: bool,
    /// Whether the rule is exact for this polynomial H.
    pub(crate) is_exact: bool,
    /// Whether a step that changes the energy is a failure.
    pub(crate) keeps_energy: bool,
}

impl Quadrature {
    pub(crate) fn new(method: &Method, degree: Option<u32>, given: Option<usize>) -> Self {
        let s = method.degree();
        let exact = degree.map(|nu| (s * nu.max(2) as usize).div_ceil(2));
        let fixed = given
            .or(method.is_gauss().then_some(s))
            .or(exact.filter(|&k| k <= MAX_NODES));
        let is_exact = fixed.zip(exact).is_some_and(|(k, exact)| k >= exact);
        let is_automatic = fixed.is_none();
        Self {
            // Lanes cost the same whether they are used or not.
            nodes: fixed.unwrap_or_else(|| width_for(if s < 6 { s + 2 } else { s })),
            is_automatic,
            is_polynomial: degree.is_some(),
            is_exact,
            keeps_energy: method.certificate().is_certified() && (is_exact || is_automatic),
        }
    }
}

/// What the watch has learnt.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Watch {
    pub(crate) nodes: usize,
    /// Round-off in H beyond what its value and gradient suggest.
    noise: f64,
    /// The steps in a row that fewer nodes would have served.
    calm: u32,
    /// How often the count was raised. Each time it is lowered less readily.
    raises: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Accept,
    /// Take the step again with the new node count.
    Repeat,
    Refuse,
}

/// A solved step, as the watch sees it.
pub(crate) struct Evidence<'s> {
    pub(crate) model: &'s Model<'s>,
    pub(crate) to: &'s Cursor,
    /// The defect that round-off usually stays below.
    pub(crate) round_off: f64,
    /// The systematic relative error that is too small to matter.
    pub(crate) bias_allowed: f64,
    /// log₂ of a bound on the step's error, and so on the rule's.
    pub(crate) log_error: f64,
    /// The size of the defect with the last node count, if this is a repeat.
    pub(crate) earlier: Option<f64>,
}

impl Watch {
    pub(crate) fn new(quadrature: Quadrature) -> Self {
        Self {
            nodes: quadrature.nodes,
            ..Self::default()
        }
    }

    pub(crate) fn fits(&self, quadrature: Quadrature) -> bool {
        let is_raised = self.nodes > quadrature.nodes && WIDTHS.contains(&self.nodes);
        self.nodes == quadrature.nodes || (quadrature.is_automatic && is_raised)
    }

    #[inline]
    pub(crate) fn judge(&mut self, quadrature: Quadrature, evidence: &Evidence<'_>) -> Verdict {
        let Evidence {
            to,
            round_off,
            bias_allowed,
            log_error,
            ..
        } = *evidence;
        let is_kept = !quadrature.keeps_energy || to.last.defect.abs() <= round_off + self.noise;
        if !is_kept && !self.learn_noise(quadrature, evidence) {
            return if quadrature.is_automatic && self.raise() {
                Verdict::Repeat
            } else {
                Verdict::Refuse
            };
        }
        // Forgetting slowly lets the watch tighten again when the orbit moves on.
        self.noise = if self.noise > 1e-3 * round_off {
            0.999 * self.noise
        } else {
            0.0
        };
        if !quadrature.is_automatic {
            return Verdict::Accept;
        }
        // A defect below round-off cannot be seen in H, yet adds up. The spectrum shows it.
        let allowed = log2(bias_allowed);
        if log_error > allowed
            && quadrature_error(&to.spectrum, self.nodes) > allowed
            && self.raise()
        {
            return Verdict::Repeat;
        }
        if self.nodes > quadrature.nodes {
            let fewer = self.fewer(quadrature);
            let would_serve = quadrature_error(&to.spectrum, fewer) < allowed - 2.0;
            self.calm = if would_serve {
                self.calm.saturating_add(1)
            } else {
                0
            };
            if self.calm >= 4 << self.raises.min(8) {
                (self.nodes, self.calm) = (fewer, 0);
            }
        }
        Verdict::Accept
    }

    /// The next lower count, if the count was raised.
    #[inline]
    pub(crate) fn fewer(&self, quadrature: Quadrature) -> usize {
        WIDTHS
            .into_iter()
            .rfind(|&width| width < self.nodes)
            .unwrap_or(0)
            .max(quadrature.nodes)
    }

    pub(crate) fn raise(&mut self) -> bool {
        let can = self.nodes < MAX_NODES;
        if can {
            self.nodes = width_for(self.nodes + 1);
            (self.calm, self.raises) = (0, self.raises.saturating_add(1));
        }
        can
    }

    /// Whether a defect that more nodes do not shrink is round-off after all.
    #[cold]
    fn learn_noise(&mut self, quadrature: Quadrature, evidence: &Evidence<'_>) -> bool {
        let Evidence {
            model,
            to,
            round_off,
            earlier,
            ..
        } = *evidence;
        let defect = to.last.defect.abs();
        let nodes_may_help = quadrature.is_automatic
            && self.nodes < MAX_NODES
            && earlier.is_none_or(|earlier| defect < earlier / 4.0);
        if nodes_may_help {
            return false;
        }
        let plausible = if quadrature.is_exact { 256.0 } else { 64.0 } * round_off;
        let noise = if defect <= plausible {
            Some(defect)
        } else {
            verify::hidden_noise(model, &to.y, defect)
        };
        self.noise = noise.map_or(self.noise, |noise| 2.0 * noise.max(defect));
        noise.is_some()
    }
}
