//! The linear algebra of simplified Newton iterations.

use crate::model::Model;
use crate::step::{Failure, Linearisation};
use crate::tables::Tables;

#[derive(Default)]
pub(crate) struct Newton {
    pub(crate) factorisations: u64,
}

impl Newton {
    pub(crate) fn prepare(
        &mut self,
        model: &Model<'_>,
        _: &Tables,
        _: &Linearisation,
    ) -> Result<(), Failure> {
        Err(if model.rows > 0 {
            Failure::TooLarge {
                order: model.rows,
                limit: 0,
            }
        } else {
            Failure::Singular
        })
    }

    pub(crate) fn solve(&mut self, _: &Model<'_>, _: &mut [f64], _: usize) {}
}

pub(crate) fn is_affordable(_: &Model<'_>) -> bool {
    false
}
