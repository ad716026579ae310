//! The first term of the local error.

use dashu_ratio::RBig;

use crate::algebra::number::{ratio, to_f64};
use crate::algebra::{Budget, Square};
use crate::order::Structure;
use crate::trees::Tree;
use crate::weights::Weights;

/// The norm takes every tree, and there are 1842 of this size.
const MOST_NODES: usize = 11;

/// The first term of the local error of a method of order p.
///
/// It is hᵖ⁺¹ Σ e(t) F(t)/σ(t) over the rooted trees t with p + 1 nodes. F(t) is the elementary
/// differential, σ(t) the tree's symmetry, and e(t) the method's weight less the exact 1/γ(t).
///
/// ```
/// use isoerg_checker::{Certificate, Matrix};
///
/// let certificate = Certificate::new(&Matrix::parallel4("0.78")?);
/// let error = certificate.leading_error().expect("the order is known exactly");
/// assert_eq!(error.tree(), "[t [t^2]]");
/// assert_eq!(error.relative_to_avf(), Some(47.8));
/// # Ok::<(), isoerg_checker::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct LeadingError {
    tree: String,
    pub(crate) defect: RBig,
    norm: Option<f64>,
    pub(crate) factor: Option<RBig>,
}

impl LeadingError {
    /// A smallest tree whose order condition fails, in Butcher's notation: `t` is a node,
    /// brackets hang subtrees on a new root, and `^` repeats a subtree.
    pub fn tree(&self) -> &str {
        &self.tree
    }

    /// e(t) for that tree, rounded to `f64`.
    pub fn defect(&self) -> f64 {
        to_f64(&self.defect)
    }

    /// e(t) for that tree, as an exact integer or fraction. It is never zero.
    pub fn defect_text(&self) -> String {
        self.defect.to_string()
    }

    /// The Euclidean norm of e(t)/σ(t) over all trees with p + 1 nodes. It is `None` above
    /// order 10, where they are too many, and if it is out of the range of `f64`.
    pub fn norm(&self) -> Option<f64> {
        self.norm
    }

    /// The factor by which the whole term exceeds that of AVF collocation of the same order 2η.
    /// It is known at any order if W = Iη ⊕ (a block): it is 1 less the block's first entry.
    pub fn relative_to_avf(&self) -> Option<f64> {
        self.factor.as_ref().map(to_f64).filter(|x| x.is_normal())
    }

    pub(crate) fn new(weights: &mut Weights, failure: &(Tree, RBig), v: Option<&Square>) -> Self {
        let (tree, defect) = failure;
        Self {
            tree: tree.to_string(),
            defect: defect.clone(),
            norm: norm(weights, tree.nodes()),
            factor: v.and_then(|v| factor(v, tree.nodes() - 1)),
        }
    }
}

fn norm(weights: &mut Weights, nodes: usize) -> Option<f64> {
    if nodes > MOST_NODES {
        return None;
    }
    let (mut norm, budget) = (0.0f64, &mut Budget::new());
    for tree in Tree::all(nodes) {
        norm = norm.hypot(to_f64(&(weights.defect(&tree, budget)? / tree.symmetry())));
    }
    Some(norm).filter(|norm| norm.is_normal())
}

/// An entry Wᵢⱼ outside Iη first shows in trees with i + j + 1 nodes, and linearly, so of the
/// block only its first entry reaches the leading term.
fn factor(v: &Square, order: usize) -> Option<RBig> {
    let Structure { columns, rows, .. } = Structure::of(v);
    let eta = columns.min(rows);
    (eta > 0 && order == 2 * eta).then(|| match eta == v.size() {
        true => RBig::ONE,
        false => RBig::ONE - v.entry(eta, eta) * ratio(1, 2 * eta + 1),
    })
}
