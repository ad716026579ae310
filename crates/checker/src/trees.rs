//! Rooted trees, which index the order conditions.

use std::collections::BTreeSet;
use std::fmt;

use dashu_int::IBig;

/// A rooted tree, as the sorted list of the subtrees at its root.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tree(Vec<Tree>);

impl Tree {
    /// A root with `leaves` leaves.
    pub(crate) fn bush(leaves: usize) -> Self {
        Self(vec![Self::default(); leaves])
    }

    /// The bush with this many nodes, then each bush that carries one other bush.
    ///
    /// If C(τ) = τ, their conditions read off the entries of the Legendre form one by one.
    pub(crate) fn probes(nodes: usize) -> impl Iterator<Item = Self> {
        let carriers = (1..nodes.saturating_sub(1))
            .map(move |a| Self::bush(nodes - 2 - a).with(Self::bush(a)));
        [Self::bush(nodes - 1)].into_iter().chain(carriers)
    }

    /// Every tree with this many nodes, the bush first.
    pub(crate) fn all(nodes: usize) -> BTreeSet<Self> {
        (1..nodes).fold([Self::default()].into(), |trees, _| {
            trees.iter().flat_map(Self::grown).collect()
        })
    }

    /// Every tree that one more leaf can make of this one.
    fn grown(&self) -> Vec<Self> {
        let mut trees = vec![self.clone().with(Self::default())];
        for i in 0..self.0.len() {
            let mut rest = self.clone();
            let child = rest.0.remove(i);
            trees.extend(
                child
                    .grown()
                    .into_iter()
                    .map(|grown| rest.clone().with(grown)),
            );
        }
        trees
    }

    /// The tree with one more subtree at its root.
    pub(crate) fn with(mut self, child: Self) -> Self {
        self.0
            .insert(self.0.partition_point(|other| *other < child), child);
        self
    }

    pub(crate) fn children(&self) -> &[Self] {
        &self.0
    }

    pub(crate) fn nodes(&self) -> usize {
        1 + self.0.iter().map(Self::nodes).sum::<usize>()
    }

    /// γ: the exact solution's weight is 1/γ.
    pub(crate) fn density(&self) -> IBig {
        self.0.iter().map(Self::density).product::<IBig>() * self.nodes()
    }

    /// σ: the number of the tree's automorphisms.
    pub(crate) fn symmetry(&self) -> IBig {
        let runs = self.0.chunk_by(PartialEq::eq);
        runs.flat_map(|run| {
            run.iter()
                .zip(1usize..)
                .map(|(child, k)| child.symmetry() * k)
        })
        .product()
    }
}

/// Butcher's notation: `t` is a node, brackets hang subtrees on a new root, and `^` repeats one.
impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return f.write_str("t");
        }
        let runs = self.0.chunk_by(PartialEq::eq).map(|run| match run.len() {
            1 => run[0].to_string(),
            n => format!("{}^{n}", run[0]),
        });
        write!(f, "[{}]", runs.collect::<Vec<_>>().join(" "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_agree_with_cayley() {
        for (nodes, count) in (1..).zip([1, 1, 2, 4, 9, 20, 48, 115]) {
            let trees = Tree::all(nodes);
            assert_eq!(trees.len(), count);
            let factorial: IBig = (1..=nodes).map(IBig::from).product();
            let labelled: IBig = trees.iter().map(|t| &factorial / t.symmetry()).sum();
            assert_eq!(labelled, IBig::from(nodes).pow(nodes - 1));
            let increasing: IBig = trees
                .iter()
                .map(|t| &factorial / t.symmetry() / t.density())
                .sum();
            assert_eq!(increasing, factorial / nodes);
            assert!(Tree::probes(nodes).all(|probe| trees.contains(&probe)));
        }
    }
}
