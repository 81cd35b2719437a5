//! Expressions as a straight list of steps, which is what the interpreter and the JIT compiler
//! start from.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::curve::Curve;
use super::graph::Graph;
use super::node::{Id, Node};
use super::ops::{Binary, Contraction, Unary, select};
use super::symbol::{Symbol, Uses};

/// One node, with its operands as positions in the list.
#[derive(Clone, Debug)]
pub enum Step {
    Constant(f64),
    Symbol(Symbol),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Contracted(Contraction, [usize; 3]),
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
            Step::Contracted(_, [a, b, c]) | Step::Select(a, b, c) => smallvec![a, b, c],
        }
    }

    #[inline]
    fn compute(&self, values: &[f64], symbol: &impl Fn(Symbol) -> f64) -> f64 {
        match *self {
            Step::Constant(value) => value,
            Step::Symbol(name) => symbol(name),
            Step::Unary(op, a) => op.apply(values[a]),
            Step::Binary(op, a, b) => op.apply(values[a], values[b]),
            Step::Contracted(op, [a, b, c]) => op.apply(values[a], values[b], values[c]),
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

    /// How many times each step is read.
    pub fn read_counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.steps.len()];
        for step in self
            .steps
            .iter()
            .flat_map(Step::operands)
            .chain(self.results.iter().copied())
        {
            counts[step] += 1;
        }
        counts
    }

    /// Takes each varying product that only one sum reads into that sum.
    pub fn contract(&mut self) {
        let counts = self.read_counts();
        for sum in self.uniform..self.steps.len() {
            let ways = match self.steps[sum] {
                Step::Binary(Binary::Add, a, b) => {
                    [(Contraction::Add, b, a), (Contraction::Add, a, b)]
                }
                Step::Binary(Binary::Sub, a, b) => {
                    [(Contraction::SubFrom, b, a), (Contraction::Sub, a, b)]
                }
                _ => continue,
            };
            for (op, product, c) in ways {
                if let Step::Binary(Binary::Mul, a, b) = self.steps[product]
                    && product >= self.uniform
                    && counts[product] == 1
                {
                    self.steps[sum] = Step::Contracted(op, [a, b, c]);
                    // Nothing reads it any more.
                    self.steps[product] = Step::Constant(f64::NAN);
                    break;
                }
            }
        }
    }

    /// Completes the first `count` steps at one point. The caller holds the list, which would be
    /// costly to move.
    pub fn evaluate(&self, count: usize, symbol: &impl Fn(Symbol) -> f64, values: &mut StepValues) {
        let known = values.len();
        values.resize(count, 0.0);
        self.fill(known, symbol, values);
    }

    /// Works out all but the first `known` of `values`.
    #[inline]
    pub fn fill(&self, known: usize, symbol: &impl Fn(Symbol) -> f64, values: &mut [f64]) {
        for i in known..values.len() {
            values[i] = self.steps[i].compute(values, symbol);
        }
    }
}
