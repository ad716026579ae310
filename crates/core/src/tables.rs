//! [`Operators`] rounded to `f64` and laid out for vector products.
//!
//! A coefficient that is wrong in its last bit is wrong in the same way at every step, and the
//! energy then drifts linearly. So each table that shapes the result comes in two parts, whose sum
//! is right to more than `f64` holds. That serves every method, time-symmetric or not, under any
//! sequence of steps.

use nalgebra::DMatrix;
use qd::Quad;

use crate::operators::{Exact, Operators};
use crate::simd::Aligned;

/// The most nodes that a rule may have.
pub(crate) const MAX_NODES: usize = 64;

/// The widths that the kernels are compiled for, and the node counts that the automatic choice uses.
pub(crate) const WIDTHS: [usize; 7] = [4, 8, 16, 24, 32, 48, MAX_NODES];

/// The narrowest width that holds `count` lanes, or else the widest.
pub(crate) fn width_for(count: usize) -> usize {
    WIDTHS.into_iter().find(|&width| width >= count).unwrap_or(MAX_NODES)
}

/// A table as the sum of two.
#[derive(Debug)]
pub(crate) struct Parts {
    pub(crate) high: Aligned,
    pub(crate) low: Aligned,
}

/// What fills the lanes past a column's end.
#[derive(Clone, Copy)]
enum Padding {
    Zero,
    /// Spare node lanes repeat the last node, so that they stay within the domain of H.
    Repeat,
}

/// Stores a matrix column after column, `height` by `columns`, keeping `part` of each entry.
fn pack(
    matrix: &Exact,
    (height, columns): (usize, usize),
    padding: Padding,
    part: impl Fn(Quad) -> f64,
) -> Aligned {
    let mut packed = Aligned::zeros(height * columns);
    for (source, target) in matrix.column_iter().zip(packed.chunks_exact_mut(height)) {
        for (row, entry) in target.iter_mut().enumerate() {
            *entry = match (source.get(row), padding) {
                (Some(&x), _) => part(x),
                (None, Padding::Repeat) => part(source[source.len() - 1]),
                (None, Padding::Zero) => 0.0,
            };
        }
    }
    packed
}

impl Parts {
    /// The nearest `f64` and the rest: for a table whose low part is applied only now and then.
    fn rounded(matrix: &Exact, shape: (usize, usize), padding: Padding) -> Self {
        let high = pack(matrix, shape, padding, |x| x.0);
        Self { high, low: pack(matrix, shape, padding, |x| x.1) }
    }

    /// The leading 26 bits and the rest. The low product then lies far above the last bit of the
    /// high one, so that adding the two cannot round it away, with or without fused arithmetic.
    fn halved(matrix: &Exact, shape: (usize, usize), padding: Padding) -> Self {
        let head = |x: Quad| f64::from_bits(x.0.to_bits() & !((1 << 27) - 1));
        let high = pack(matrix, shape, padding, head);
        Self { high, low: pack(matrix, shape, padding, |x| (x.0 - head(x)) + x.1) }
    }
}

/// All that a step needs of a method and a rule.
#[derive(Debug)]
pub(crate) struct Tables {
    pub(crate) degree: usize,
    pub(crate) nodes: usize,
    pub(crate) lanes: usize,
    /// The lanes in a row over the nodes or over the modes.
    pub(crate) width: usize,
    /// How much the stage map can magnify round-off: 1 for collocation.
    pub(crate) amplification: f64,
    /// The nodes c.
    pub(crate) abscissae: Aligned,
    pub(crate) analyse: Aligned,
    /// The Runge–Kutta matrix A, from the field at the nodes to the stages.
    pub(crate) first_order: Parts,
    /// The weights b.
    pub(crate) weights: Parts,
    /// A², from the force at the nodes to the positions.
    pub(crate) second_order: Parts,
    /// A·1, from the initial velocity to the positions.
    pub(crate) drift: Parts,
    /// bᵀA, from the force at the nodes to the final position.
    pub(crate) position_weights: Parts,
    /// Σb = C(1), as a double-double: 1 for a consistent method.
    pub(crate) total_weight: Quad,
    /// The lanes in a row of γ.
    pub(crate) modal_width: usize,
    pub(crate) project: Parts,
    pub(crate) integrate: Parts,
    pub(crate) mix: DMatrix<f64>,
    /// See [`Operators::newton`].
    pub(crate) newton: DMatrix<f64>,
}

impl Tables {
    pub(crate) fn new(operators: &Operators, lanes: usize) -> Self {
        let Operators { rule, analyse, mix, project, integrate } = operators;
        let (s, k) = (mix.nrows(), rule.nodes.len());
        let (width, modal_width) = (width_for(k.max(s)), width_for(s));
        let (square, column) = ((width, width), (width, 1));

        let a = integrate * project;
        let a_squared = integrate * (operators.newton() * project);
        let b = Exact::from_fn(k, 1, |m, _| project[(0, m)]);
        let ones = Exact::from_element(k, 1, Quad::ONE);
        let row_sums = a.map(|x| x.0.abs()).column_sum();
        let nodes = Exact::from_column_slice(k, 1, &rule.nodes);
        Self {
            degree: s,
            nodes: k,
            lanes,
            width,
            amplification: row_sums.max().max(1.0),
            abscissae: pack(&nodes, column, Padding::Repeat, |x| x.0),
            analyse: pack(analyse, square, Padding::Zero, |x| x.0),
            first_order: Parts::rounded(&a, square, Padding::Repeat),
            weights: Parts::halved(&b, column, Padding::Zero),
            second_order: Parts::rounded(&a_squared, square, Padding::Repeat),
            drift: Parts::halved(&(&a * &ones), column, Padding::Repeat),
            position_weights: Parts::halved(&(a.transpose() * &b), column, Padding::Zero),
            total_weight: b.iter().fold(Quad::ZERO, |sum, &weight| sum + weight),
            modal_width,
            project: Parts::halved(project, (modal_width, k), Padding::Zero),
            integrate: Parts::halved(integrate, (width, s), Padding::Repeat),
            mix: mix.map(|x| x.0),
            newton: operators.newton().map(|x| x.0),
        }
    }

    /// The modes that `analyse` gives.
    pub(crate) fn modes(&self) -> usize {
        self.nodes.max(self.degree)
    }
}

/// The maps between s modes and the s-point rule, at whose nodes a Poisson system's B is taken.
#[derive(Debug)]
pub(crate) struct PoissonTables {
    /// Lⱼ(cᵢ).
    pub(crate) evaluate: Parts,
    /// ∫₀^cᵢ Lⱼ.
    pub(crate) integrate: Parts,
    /// (2j + 1) bᵢ Lⱼ(cᵢ).
    pub(crate) analyse: Parts,
}

impl PoissonTables {
    pub(crate) fn new(s: usize) -> Self {
        let operators = Operators::new(Exact::identity(s, s), s);
        let halved = |matrix: &Exact| Parts::halved(matrix, (s, s), Padding::Zero);
        Self {
            evaluate: halved(&operators.rule.legendre(s)),
            integrate: halved(&operators.integrate),
            analyse: halved(&operators.analyse),
        }
    }
}
