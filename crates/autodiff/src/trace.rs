//! Records what a closure computes.
//!
//! The graph under construction belongs to the thread, so that an expression can be a plain
//! `Copy` handle. A misused handle gives a faulty value, which spreads like NaN to the result.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::MOST_OPERATIONS;
use crate::graph::{Graph, Op, Ref};
use crate::scope::{Coordinates, Parameters};
use crate::{Error, Expr};

struct Recording {
    id: u64,
    graph: Graph,
}

thread_local! {
    static CURRENT: RefCell<Option<Recording>> = const { RefCell::new(None) };
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Value {
    Number(f64),
    Node { recording: u64, node: Ref },
    Faulty(Fault),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    Stray,
    NotFinite(f64),
    TooLarge,
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Stray => Self::StrayExpression {},
            Fault::NotFinite(value) => Self::NotFinite {
                value,
                context: String::new(),
            },
            Fault::TooLarge => Self::Size {
                name: "the number of operations",
                value: MOST_OPERATIONS + 1,
                limit: MOST_OPERATIONS,
            },
        }
    }
}

impl Value {
    pub(crate) fn negated(mut self) -> Self {
        match &mut self {
            Self::Number(x) => *x = -*x,
            Self::Node { node, .. } => *node = -*node,
            Self::Faulty(_) => {}
        }
        self
    }

    pub(crate) fn combine(self, op: Op, other: Self) -> Self {
        if let (Self::Number(a), Self::Number(b)) = (self, other) {
            return Self::Number(op.evaluate(a, b));
        }
        let result = record(|recording| {
            let (a, b) = (recording.node(self)?, recording.node(other)?);
            let result = recording.graph.combine(op, a, b);
            Ok(recording.value(result))
        });
        result.unwrap_or_else(Self::Faulty)
    }
}

fn record<T>(work: impl FnOnce(&mut Recording) -> Result<T, Fault>) -> Result<T, Fault> {
    let result = CURRENT.try_with(|current| current.borrow_mut().as_mut().map(work));
    result.ok().flatten().unwrap_or(Err(Fault::Stray))
}

impl Recording {
    fn node(&mut self, value: Value) -> Result<Ref, Fault> {
        match value {
            Value::Faulty(fault) => Err(fault),
            _ if self.graph.len() > MOST_OPERATIONS => Err(Fault::TooLarge),
            Value::Number(x) if x.is_finite() => Ok(self.graph.number(x)),
            Value::Number(x) => Err(Fault::NotFinite(x)),
            Value::Node { recording, node } if recording == self.id => Ok(node),
            Value::Node { .. } => Err(Fault::Stray),
        }
    }

    fn value(&self, node: Ref) -> Value {
        let recording = self.id;
        let number = self.graph.as_number(node);
        number.map_or(Value::Node { recording, node }, Value::Number)
    }
}

/// What a closure can build H from: the state, the time and the parameters.
///
/// See [`TracedBuilder::trace`](crate::TracedBuilder::trace).
#[derive(Debug)]
pub struct Variables {
    coordinates: Coordinates,
    y: Vec<Expr>,
    t: Expr,
    values: Vec<Expr>,
    parameters: RefCell<Parameters>,
    mistake: RefCell<Option<Error>>,
}

impl Variables {
    /// The positions. Asking for them in a system with a structure matrix makes the build fail.
    pub fn q(&self) -> &[Expr] {
        self.half(0)
    }

    /// The momenta. Asking for them in a system with a structure matrix makes the build fail.
    pub fn p(&self) -> &[Expr] {
        self.half(1)
    }

    /// The whole state: q and then p, unless the system has a structure matrix.
    pub fn y(&self) -> &[Expr] {
        &self.y
    }

    /// The time. An H that uses it runs in extended phase space.
    pub fn t(&self) -> Expr {
        self.t
    }

    /// A parameter that was declared to the builder. Any other name makes the build fail.
    pub fn parameter(&self, name: &str) -> Expr {
        let mut parameters = self.parameters.borrow_mut();
        if let Some(index) = parameters.mention(name) {
            return self.values[index];
        }
        let mut mistake = self.mistake.borrow_mut();
        mistake.get_or_insert_with(|| parameters.unknown(name));
        Expr::from(1.0)
    }

    fn half(&self, which: usize) -> &[Expr] {
        if let Coordinates::Canonical(freedoms) = self.coordinates {
            return &self.y[which * freedoms..][..freedoms];
        }
        self.mistake.borrow_mut().get_or_insert(Error::Unsupported {
            reason: "a system with a structure matrix has no q and p: use y",
        });
        &self.y
    }
}

/// Puts back the enclosing recording, even if the closure panics.
struct Outer(Option<Recording>);

impl Drop for Outer {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

/// Runs `closure`, and adds what it returns to `graph`.
pub(crate) fn trace(
    graph: &mut Graph,
    coordinates: Coordinates,
    parameters: &mut Parameters,
    closure: impl FnOnce(&Variables) -> Vec<Expr>,
) -> Result<Vec<Ref>, Error> {
    static NEXT_ID: AtomicU64 = AtomicU64::new(0);
    let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
    let expr = |node| {
        Expr(Value::Node {
            recording: id,
            node,
        })
    };
    let dimension = coordinates.dimension();
    let variables = Variables {
        coordinates,
        y: (0..dimension).map(|i| expr(graph.variable(i))).collect(),
        t: expr(graph.variable(dimension)),
        values: (0..parameters.names().count())
            .map(|i| expr(graph.parameter(i)))
            .collect(),
        parameters: RefCell::new(std::mem::take(parameters)),
        mistake: RefCell::new(None),
    };
    let lent = std::mem::replace(graph, Graph::new());
    let _outer = Outer(CURRENT.replace(Some(Recording { id, graph: lent })));
    let results = closure(&variables);

    *parameters = variables.parameters.into_inner();
    variables.mistake.into_inner().map_or(Ok(()), Err)?;
    Ok(record(|recording| {
        let roots = results.iter().map(|expr| recording.node(expr.0)).collect();
        std::mem::swap(graph, &mut recording.graph);
        roots
    })?)
}
