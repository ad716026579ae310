//! The values at the quadrature nodes. Nothing here outlives a step but the memory.

use std::sync::Arc;

use rayon::prelude::*;

use super::Attempt;
use super::convergence::Convergence;
use crate::batch::Layout;
use crate::model::Model;
use crate::parallel;
use crate::random::scatter;
use crate::simd::{Aligned, Register, Task, Vector};
use crate::tables::{MAX_NODES, Tables};
use crate::{InstructionSet, Structure};

pub(crate) struct Workspace {
    pub(crate) tables: Arc<Tables>,
    /// The step that the tables were made for, which matters only to a fitted method.
    pub(crate) step: f64,
    pub(crate) layout: Layout,
    pub(crate) states: Aligned,
    pub(crate) gradients: Aligned,
    /// S∇H. A canonical field is read from the gradients instead, and this is empty.
    pub(crate) fields: Aligned,
    pub(crate) sizes: Vec<f64>,
    pub(crate) slopes: Vec<f64>,
    pub(crate) scratch: Vec<f64>,
    /// The same for each block, once they are evaluated side by side.
    block_scratch: Vec<Vec<f64>>,
    /// Bounds on the weights, for a step that the field's round-off kept from converging.
    pub(crate) ceilings: Vec<f64>,
}

impl Workspace {
    pub(crate) fn new(
        model: &Model<'_>,
        tables: Arc<Tables>,
        step: f64,
        set: InstructionSet,
    ) -> Self {
        let (register, rows) = (Register::for_run(set, tables.width), model.rows);
        let blocks = tables.width / register.lanes();
        let layout = Layout {
            register,
            nodes: tables.nodes,
            blocks,
            rows,
        };
        let mut gradients = Aligned::zeros(layout.len());
        if model.depends_on_time() {
            (0..tables.width).for_each(|node| gradients[layout.index(rows - 1, node)] = 1.0);
        }
        let is_canonical = model.structure == Structure::Canonical;
        Self {
            tables,
            step,
            layout,
            states: Aligned::zeros(layout.len()),
            gradients,
            fields: Aligned::zeros(if is_canonical { 0 } else { layout.len() }),
            sizes: vec![0.0; rows],
            slopes: vec![0.0; rows],
            scratch: vec![0.0; 3 * rows],
            block_scratch: Vec::new(),
            ceilings: Vec::new(),
        }
    }

    /// Evaluates the gradient at the states, and with a constant S the field.
    #[inline(always)]
    pub(crate) fn evaluate(&mut self, model: &Model<'_>, positions_only: bool) {
        if self.layout.blocks > 1 && parallel::is_shared(model.mode_rows()) {
            self.share_blocks(model, positions_only);
        } else {
            let Self {
                layout,
                states,
                gradients,
                scratch,
                ..
            } = self;
            model.gradient_batch(*layout, positions_only, states, gradients, scratch);
        }
        if model.structure == Structure::Constant {
            self.layout.register.dispatch(ConstantField(self, model));
        }
    }

    /// Evaluates the gradient with a batch for each block of nodes, on rayon.
    #[inline(never)]
    fn share_blocks(&mut self, model: &Model<'_>, positions_only: bool) {
        let (whole, lanes) = (self.layout, self.layout.register.lanes());
        let (length, room) = (whole.rows * lanes, 2 * whole.rows);
        self.block_scratch
            .resize_with(whole.blocks, || vec![0.0; room]);
        let blocks = self
            .states
            .par_chunks(length)
            .zip(self.gradients.par_chunks_mut(length));
        blocks.zip(&mut self.block_scratch).enumerate().for_each(
            |(block, ((states, gradients), scratch))| {
                let nodes = whole.nodes.saturating_sub(block * lanes).min(lanes);
                let layout = Layout {
                    nodes,
                    blocks: 1,
                    ..whole
                };
                model.gradient_batch(layout, positions_only, states, gradients, scratch);
            },
        );
    }

    /// Evaluates B(y)∇H from the states and gradients.
    pub(crate) fn evaluate_poisson_field(&mut self, model: &Model<'_>) {
        let (y, rest) = self.scratch.split_at_mut(model.rows);
        let (gradient, field) = rest.split_at_mut(model.rows);
        for node in 0..self.layout.nodes {
            for row in 0..model.rows {
                let index = self.layout.index(row, node);
                (y[row], gradient[row]) = (self.states[index], self.gradients[index]);
            }
            model.structure_product(y, gradient, field);
            for (row, &value) in field.iter().enumerate() {
                self.fields[self.layout.index(row, node)] = value;
            }
        }
    }

    /// The rows that [`Model::source`] refers to.
    #[inline(always)]
    pub(crate) fn sources(&self) -> &Aligned {
        if self.fields.is_empty() {
            &self.gradients
        } else {
            &self.fields
        }
    }
}

struct ConstantField<'s, 'a>(&'s mut Workspace, &'s Model<'a>);

impl Task for ConstantField<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self(space, model) = self;
        let gradients = space.gradients.vectors::<V>().chunks_exact(model.rows);
        let fields = space.fields.vectors_mut::<V>().chunks_exact_mut(model.rows);
        for (gradient, field) in gradients.zip(fields) {
            for (row, field) in field.iter_mut().enumerate() {
                *field = V::from(0.0);
                for &(column, entry) in model.skew.row(row) {
                    *field = gradient[column].mul_add(entry.into(), *field);
                }
            }
        }
    }
}

const DITHERS: usize = 256;

/// Relative perturbations of up to an ulp, for all iterates but the last.
///
/// Rounded iterations have several fixed points, and stop at the one on the side that they come
/// from. That side is much the same at every step, so the energy would drift. Dither makes the
/// mean of the iterates converge as it would in exact arithmetic.
pub(crate) struct Dither {
    position: usize,
    is_off: bool,
}

impl Dither {
    /// A noisy field would magnify it, so it is left out there, and where that is not known yet.
    /// A start that is right already comes from no side, so an equilibrium stays exact.
    #[inline(always)]
    pub(crate) fn new(attempt: &Attempt<'_>) -> Self {
        let position = (scatter(attempt.from.tally.steps).to_bits() >> 24) as usize;
        Self {
            position,
            is_off: attempt.is_cold
                || attempt.from.last.is_noisy
                || attempt.from.last.iterations <= 1,
        }
    }

    /// One perturbation for each node; zeros from when the iteration nears its end or stalls.
    #[inline(always)]
    pub(crate) fn next(&mut self, convergence: &Convergence) -> &'static [f64] {
        // The second half mirrors the first, so that the mean is exactly zero. Zeros follow.
        static TABLE: [f64; DITHERS + 2 * MAX_NODES] = {
            let mut table = [0.0; DITHERS + 2 * MAX_NODES];
            let mut i = 0;
            while i < DITHERS + MAX_NODES {
                let value = f64::EPSILON * scatter((i % (DITHERS / 2)) as u64);
                table[i] = if i % DITHERS < DITHERS / 2 {
                    value
                } else {
                    -value
                };
                i += 1;
            }
            table
        };
        self.position = (self.position + 37) % DITHERS;
        self.is_off |=
            convergence.is_nearly_done() | (convergence.iterations > convergence.productive);
        &TABLE[if self.is_off {
            DITHERS + MAX_NODES
        } else {
            self.position
        }..][..MAX_NODES]
    }
}
