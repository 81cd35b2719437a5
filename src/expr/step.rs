//! Expressions as a straight list of steps, which is what the interpreter and the JIT compiler
//! start from.

use super::curve::Curve;
use super::graph::Graph;
use super::node::{Id, Node};
use super::ops::{Binary, Unary, select};
use super::symbol::{Symbol, Uses};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::sync::Arc;

/// One node, with its operands as positions in the list.
#[derive(Clone, Debug)]
pub enum Step {
    Constant(f64),
    Symbol(Symbol),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
    Lookup {
        curve: Arc<Curve>,
        slope: bool,
        at: usize,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Tape {
    pub steps: Vec<Step>,
    /// This many steps come first, and are the same at every point.
    pub uniform: usize,
    /// The label of each step.
    pub tags: Vec<Option<u32>>,
    /// The step that gives each output.
    pub results: Vec<usize>,
}

/// The value of each step.
pub type StepValues = SmallVec<[f64; 64]>;

impl Step {
    pub fn operands(&self) -> SmallVec<[usize; 3]> {
        match *self {
            Step::Constant(_) | Step::Symbol(_) => smallvec![],
            Step::Unary(_, a) | Step::Lookup { at: a, .. } => smallvec![a],
            Step::Binary(_, a, b) => smallvec![a, b],
            Step::Select(condition, a, b) => smallvec![condition, a, b],
        }
    }

    #[inline]
    fn compute(&self, values: &[f64], symbol: &impl Fn(Symbol) -> f64) -> f64 {
        match *self {
            Step::Constant(value) => value,
            Step::Symbol(name) => symbol(name),
            Step::Unary(op, a) => op.apply(values[a]),
            Step::Binary(op, a, b) => op.apply(values[a], values[b]),
            Step::Select(condition, a, b) => select(values[condition], values[a], values[b]),
            Step::Lookup {
                ref curve,
                slope,
                at,
            } => curve.at(values[at], slope),
        }
    }
}

impl Tape {
    pub fn new(graph: &Graph, outputs: &[Id]) -> Tape {
        let varies = |id: Id| graph.uses(id).any(Uses::VARYING);
        let mut order = graph.reach(outputs, |_| true);
        // Freezing matters only to derivatives, so it takes no step.
        let frozen: Vec<Id> = order
            .extract_if(.., |id| {
                matches!(graph.node(*id), Node::Unary(Unary::Frozen, _))
            })
            .collect();
        order.sort_by_key(|&id| varies(id));
        let mut position: FxHashMap<Id, usize> = order.iter().copied().zip(0..).collect();
        for id in frozen {
            let operand = graph.node(id).operands()[0];
            position.insert(id, position[&operand]);
        }
        let step = |&id: &Id| match graph.node(id) {
            Node::Constant(bits) => Step::Constant(f64::from_bits(bits)),
            Node::Symbol(symbol) => Step::Symbol(symbol),
            Node::Unary(op, a) => Step::Unary(op, position[&a]),
            Node::Binary(op, a, b) => Step::Binary(op, position[&a], position[&b]),
            Node::Select(condition, a, b) => {
                Step::Select(position[&condition], position[&a], position[&b])
            }
            Node::Lookup { curve, slope, at } => Step::Lookup {
                curve: graph.curve(curve).clone(),
                slope,
                at: position[&at],
            },
            // As in `Graph::compute`.
            Node::Apply(..) => Step::Constant(f64::NAN),
        };
        Tape {
            steps: order.iter().map(step).collect(),
            uniform: order.partition_point(|&id| !varies(id)),
            tags: order.iter().map(|&id| graph.tag_of(id)).collect(),
            results: outputs.iter().map(|id| position[id]).collect(),
        }
    }

    /// Completes the first `count` steps at one point. The caller holds the list, which would be
    /// costly to move.
    pub fn evaluate(&self, count: usize, symbol: &impl Fn(Symbol) -> f64, values: &mut StepValues) {
        let known = values.len();
        values.resize(count, 0.0);
        let values = values.as_mut_slice();
        for (i, step) in self.steps[..count].iter().enumerate().skip(known) {
            values[i] = step.compute(values, symbol);
        }
    }
}
