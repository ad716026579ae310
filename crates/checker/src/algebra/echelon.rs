//! Exact linear independence, by elimination without fractions.

use super::{Budget, Poly};

/// A basis of a space of polynomials, in order of their degrees, which all differ.
#[derive(Debug, Default)]
pub(crate) struct Echelon(Vec<Poly>);

impl Echelon {
    /// Adds `poly` to the space, and says whether the space grew.
    pub(crate) fn insert(&mut self, poly: &Poly, budget: &mut Budget) -> Option<bool> {
        let mut rest = poly.clone();
        while !rest.is_zero() {
            let terms = rest.degree() + 1;
            budget.gcds(1, rest.bits())?;
            budget.products(2 * terms, rest.bits() / 2, rest.bits() / 2)?;
            rest = rest.primitive();
            match self.0.binary_search_by_key(&rest.degree(), Poly::degree) {
                Ok(place) => {
                    let row = &self.0[place];
                    budget.products(2 * terms, rest.bits(), row.bits())?;
                    rest = &rest.scaled(row.leading()) - &row.scaled(rest.leading());
                }
                Err(place) => {
                    self.0.insert(place, rest);
                    return Some(true);
                }
            }
        }
        Some(false)
    }

    pub(crate) fn basis(&self) -> &[Poly] {
        &self.0
    }
}
