//! The linear algebra of simplified Newton: (I − hT ⊗ J) z = r, with T the method's s × s matrix
//! and J the Jacobian of the field.
//!
//! The whole matrix is never formed. [`elimination`] removes the momenta, or the time and its
//! conjugate, and [`splitting`] turns what is left into a few systems I − σK of the order of the
//! state. [`plan`] chooses how to factor those from the pattern of K.

mod band;
mod differences;
mod elimination;
mod factors;
mod jacobian;
mod ordering;
mod pattern;
mod plan;
mod scalar;
mod shifted;
mod splitting;
#[cfg(test)]
mod tests;

use nalgebra::DMatrix;

use crate::model::Model;
use crate::step::{Failure, Linearisation};
use crate::tables::Tables;
use elimination::Elimination;
use jacobian::Jacobian;
use plan::{DENSE_LIMIT, Plan};
use shifted::Systems;
use splitting::Splitting;

/// Newton's matrix, factored. It takes no memory until it is first prepared.
#[derive(Default)]
pub(crate) struct Newton {
    /// How often the matrix has been factored, since the caller last reset this.
    pub(crate) factorisations: u64,
    factored: Option<Box<Factored>>,
}

/// Whether Newton's matrix is within the limits on its size.
pub(crate) fn is_affordable(model: &Model<'_>) -> bool {
    jacobian::order(model) <= DENSE_LIMIT || Factored::new(model).is_ok()
}

impl Newton {
    /// Factors the matrix, unless that is done. The factors depend on `at` and on `tables.newton`
    /// alone, and not on earlier calls, which lets a stored run resume bit for bit.
    pub(crate) fn prepare(
        &mut self,
        model: &Model<'_>,
        tables: &Tables,
        at: &Linearisation,
    ) -> Result<(), Failure> {
        let factored = match &mut self.factored {
            Some(factored) => factored,
            empty => empty.insert(Box::new(Factored::new(model)?)),
        };
        if factored.holds(&tables.newton, at) {
            return Ok(());
        }
        self.factorisations += 1;
        factored.factor(model, &tables.newton, at)
    }

    /// Overwrites a residual with its correction. It has a row of `width` numbers for each
    /// component: s modes, and then zeros.
    pub(crate) fn solve(&mut self, model: &Model<'_>, residual: &mut [f64], width: usize) {
        let factored = self
            .factored
            .as_mut()
            .expect("the matrix is prepared first");
        match width {
            4 => factored.solve::<4>(model, residual),
            8 => factored.solve::<8>(model, residual),
            16 => factored.solve::<16>(model, residual),
            24 => factored.solve::<24>(model, residual),
            32 => factored.solve::<32>(model, residual),
            _ => unreachable!("no method has rows of {width} modes"),
        }
    }
}

struct Factored {
    jacobian: Jacobian,
    plan: Plan,
    systems: Systems,
    elimination: Elimination,
    /// The T that `systems` are split by.
    method: DMatrix<f64>,
    /// Where the factors were made. Its point is empty while they are not valid.
    at: Linearisation,
}

impl Factored {
    fn new(model: &Model<'_>) -> Result<Self, Failure> {
        let jacobian = Jacobian::new(model)?;
        Ok(Self {
            plan: Plan::new(jacobian.pattern())?,
            jacobian,
            systems: Systems::default(),
            elimination: Elimination::default(),
            method: DMatrix::zeros(0, 0),
            at: Linearisation::default(),
        })
    }

    fn holds(&self, method: &DMatrix<f64>, at: &Linearisation) -> bool {
        self.at.step == at.step
            && is_same(&self.at.point, &at.point)
            && is_same(&self.at.weights, &at.weights)
            && is_same(self.method.as_slice(), method.as_slice())
    }

    fn factor(
        &mut self,
        model: &Model<'_>,
        method: &DMatrix<f64>,
        at: &Linearisation,
    ) -> Result<(), Failure> {
        self.at.point.clear();
        let is_second_order = model.inverse_masses.is_some();
        if !is_same(self.method.as_slice(), method.as_slice()) {
            let splitting = Splitting::new(method).ok_or(Failure::Singular)?;
            self.systems.split(splitting, is_second_order);
            self.method = method.clone();
        }
        self.jacobian.evaluate(model, at)?;
        self.plan.assemble(model, &self.jacobian);
        self.elimination.set(method, at.step);
        let factor = at.step * if is_second_order { at.step } else { 1.0 };
        self.systems.factor(&self.plan, &self.jacobian, factor)?;
        self.at.copy_from(at);
        Ok(())
    }

    fn solve<const W: usize>(&mut self, model: &Model<'_>, residual: &mut [f64]) {
        let Self {
            jacobian,
            plan,
            systems,
            elimination,
            ..
        } = self;
        let (kept, eliminated) = residual.split_at_mut(plan.order() * W);
        elimination.reduce::<W>(model, jacobian, kept, eliminated);
        systems.solve::<W>(plan, jacobian, kept);
        elimination.recover::<W>(model, jacobian, kept, eliminated);
    }
}

/// Equality of the bits, which is quicker than that of the numbers and tells 0 from −0.
fn is_same(a: &[f64], b: &[f64]) -> bool {
    bytemuck::cast_slice::<f64, u64>(a) == bytemuck::cast_slice::<f64, u64>(b)
}
