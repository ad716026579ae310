//! A method's elementary weights: what it makes of each rooted tree.

use std::collections::BTreeMap;

use dashu_ratio::RBig;

use crate::algebra::number::ratio;
use crate::algebra::{Budget, Poly, RatioPoly, Square};
use crate::legendre;
use crate::trees::Tree;

/// How a method takes its integrals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Integrals {
    /// Exactly: a continuous-stage method.
    Exact,
    /// By the Gauss rule with s nodes: an ordinary Runge–Kutta method.
    Gauss,
}

/// The weights of one method, each computed once.
pub(crate) struct Weights<'a> {
    m: &'a Square,
    /// The polynomial that vanishes at the nodes, if there are nodes.
    nodes: Option<Poly>,
    stages: BTreeMap<Tree, RatioPoly>,
}

impl<'a> Weights<'a> {
    pub(crate) fn new(m: &'a Square, integrals: Integrals) -> Self {
        let nodes = (integrals == Integrals::Gauss).then(|| legendre::polynomial(m.size()));
        Self {
            m,
            nodes,
            stages: BTreeMap::new(),
        }
    }

    /// The product of the stage weights of the subtrees at the root.
    pub(crate) fn integrand(&mut self, tree: &Tree, budget: &mut Budget) -> Option<RatioPoly> {
        tree.children()
            .iter()
            .try_fold(RatioPoly::one(), |product, child| {
                self.stage(child, budget)?.times(&product, budget)
            })
    }

    /// The stage weight ∫ A(τ, ζ) g(ζ) dζ, where g is the tree's integrand.
    pub(crate) fn stage(&mut self, tree: &Tree, budget: &mut Budget) -> Option<&RatioPoly> {
        if !self.stages.contains_key(tree) {
            let mut integrand = self.integrand(tree, budget)?;
            if let Some(nodes) = &self.nodes {
                // The remainder has the same values at the nodes, and the rule is exact for it.
                integrand = integrand.remainder(nodes, budget)?;
            }
            let s = self.m.size();
            let moments = integrand.moments(s, budget)?;
            budget.products(s * s, self.m.bits(), moments.numerator.bits())?;
            let slope = self.m.times_vector(&moments);
            budget.gcds(3, slope.numerator.bits())?;
            self.stages.insert(tree.clone(), slope.integral());
        }
        self.stages.get(tree)
    }

    /// The tree's weight less that of the exact solution.
    pub(crate) fn defect(&mut self, tree: &Tree, budget: &mut Budget) -> Option<RBig> {
        Some(self.stage(tree, budget)?.at_one() - ratio(1, tree.density()))
    }
}

/// The abscissa polynomial C(τ) = ∫ A(τ, ζ) dζ.
pub(crate) fn abscissa(m: &Square) -> RatioPoly {
    m.times_vector(&unit_moments(m.size())).integral()
}

/// Φ₀ = (1, 1/2, …, 1/s).
pub(crate) fn unit_moments(s: usize) -> RatioPoly {
    let multiple = crate::algebra::number::lcm_up_to(s);
    RatioPoly::new((1..=s).map(|n| &multiple / n).collect(), multiple)
}
