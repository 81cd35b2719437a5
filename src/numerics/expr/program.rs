//! Compiles expressions: what is the same at every point is computed once, and the rest becomes register code that
//! `machine` runs over batches of points.

use super::codegen::{Code, generate};
use super::graph::{Curve, Graph, Id, Node, Slot, Symbol, Uses};
use super::machine;
use super::ops::{Binary, Unary, select};
use super::store::{Array, Store};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;

/// One node, with its operands as positions in the program's list.
#[derive(Clone, Debug)]
pub enum Step {
    Constant(f64),
    Symbol(Symbol),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
    Lookup(Arc<Curve>, bool, usize),
}

impl Step {
    pub fn operands(&self) -> SmallVec<[usize; 3]> {
        match *self {
            Step::Constant(_) | Step::Symbol(_) => SmallVec::new(),
            Step::Unary(_, a) | Step::Lookup(_, _, a) => SmallVec::from_slice(&[a]),
            Step::Binary(_, a, b) => SmallVec::from_slice(&[a, b]),
            Step::Select(c, a, b) => SmallVec::from_slice(&[c, a, b]),
        }
    }

    #[inline]
    fn compute(&self, values: &[f64], symbol: &impl Fn(Symbol) -> f64) -> f64 {
        match *self {
            Step::Constant(value) => value,
            Step::Symbol(name) => symbol(name),
            Step::Unary(op, a) => op.apply(values[a]),
            Step::Binary(op, a, b) => op.apply(values[a], values[b]),
            Step::Select(c, a, b) => select(values[c], values[a], values[b]),
            Step::Lookup(ref curve, slope, a) => curve.at(values[a], slope),
        }
    }
}

/// The operation that first gave something other than a finite number.
#[derive(Clone, Debug)]
pub struct Culprit {
    pub tag: Option<u32>,
    /// What went wrong, such as "the square root of -0.2".
    pub reason: String,
    pub is_overflow: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The steps that are the same at every point come first.
    steps: Vec<Step>,
    uniform: usize,
    tags: Vec<Option<u32>>,
    results: Vec<usize>,
    code: Code,
}

type Scalars = SmallVec<[f64; 64]>;

/// Points in one task of a threaded run.
const TASK: usize = 16 * 1024;

impl Program {
    pub fn compile(graph: &Graph, outputs: &[Id]) -> Program {
        let varies = |id: Id| graph.uses(id).any(Uses::VARYING);
        let mut order = graph.reach(outputs, |_| true);
        let thawed = |id: Id| if let Node::Unary(Unary::Frozen, inner) = graph.node(id) { Some(inner) } else { None };
        let frozen: Vec<Id> = order.extract_if(.., |id| thawed(*id).is_some()).collect();
        order.sort_by_key(|&id| varies(id));
        let mut position: FxHashMap<Id, usize> = order.iter().enumerate().map(|(i, &id)| (id, i)).collect();
        for id in frozen {
            position.extend(thawed(id).map(|inner| (id, position[&inner])));
        }
        let step = |&id: &Id| match graph.node(id) {
            Node::Constant(bits) => Step::Constant(f64::from_bits(bits)),
            Node::Symbol(symbol) => Step::Symbol(symbol),
            Node::Unary(op, a) => Step::Unary(op, position[&a]),
            Node::Binary(op, a, b) => Step::Binary(op, position[&a], position[&b]),
            Node::Select(c, a, b) => Step::Select(position[&c], position[&a], position[&b]),
            Node::Lookup { curve, slope, at } => Step::Lookup(graph.curve(curve).clone(), slope, position[&at]),
            Node::Apply(..) => Step::Constant(f64::NAN),
        };
        let mut program = Program {
            steps: order.iter().map(step).collect(),
            uniform: order.partition_point(|&id| !varies(id)),
            tags: order.iter().map(|&id| graph.tag_of(id)).collect(),
            results: outputs.iter().map(|id| position[id]).collect(),
            ..Program::default()
        };
        program.code = generate(&program.steps, program.uniform, &program.results);
        program
    }

    /// The symbols that vary, in the order in which `run` wants their columns.
    pub fn inputs(&self) -> &[Symbol] {
        &self.code.inputs
    }

    fn values(&self, count: usize, symbol: &impl Fn(Symbol) -> f64) -> Scalars {
        let mut values = Scalars::with_capacity(count);
        for step in &self.steps[..count] {
            let value = step.compute(&values, symbol);
            values.push(value);
        }
        values
    }

    /// The outputs at a single point.
    pub fn at(&self, symbol: impl Fn(Symbol) -> f64) -> SmallVec<[f64; 8]> {
        let values = self.values(self.steps.len(), &symbol);
        self.results.iter().map(|&result| values[result]).collect()
    }

    /// Fills `outputs` from one column for each of `inputs()`, all of one length.
    pub fn run(&self, uniform: impl Fn(Symbol) -> f64, inputs: &[&[f64]], outputs: &mut [&mut [f64]]) {
        let length = outputs.first().map_or(0, |output| output.len());
        if length < machine::GROUP {
            for i in 0..length {
                let values = self.at(|symbol| {
                    self.inputs()
                        .iter()
                        .position(|&input| input == symbol)
                        .map_or_else(|| uniform(symbol), |input| inputs[input][i])
                });
                outputs.iter_mut().zip(values).for_each(|(output, value)| output[i] = value);
            }
            return;
        }
        let scalars = self.values(self.uniform, &uniform);
        let execute = |first: usize, outputs: &mut [&mut [f64]]| {
            machine::execute(&self.code.instructions, self.code.registers, &scalars, inputs, first, outputs)
        };
        if length < 2 * TASK || rayon::current_num_threads() == 1 {
            return execute(0, outputs);
        }
        let mut tasks: Vec<Vec<&mut [f64]>> = (0..length / TASK).map(|_| vec![]).collect();
        for output in outputs {
            // The last task takes the remainder too.
            let (even, last) = output.split_at_mut((tasks.len() - 1) * TASK);
            even.chunks_mut(TASK).chain([last]).zip(&mut tasks).for_each(|(chunk, task)| task.push(chunk));
        }
        tasks.par_iter_mut().enumerate().for_each(|(i, task)| execute(i * TASK, task));
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.code.inputs.iter().map(|symbol| match symbol {
            Symbol::Slot(slot) => *slot,
            other => unreachable!("{other:?} was not given an array"),
        })
    }

    /// Fills `outputs` from the arrays of `store` at `points`.
    pub fn run_on(
        &self,
        store: &Store,
        points: Range<usize>,
        uniform: impl Fn(Symbol) -> f64,
        outputs: &mut [&mut [f64]],
    ) {
        let column = |slot: Slot| &store[slot.array][shift(store, slot, points.start)..][..points.len()];
        let inputs: SmallVec<[&[f64]; 32]> = self.slots().map(column).collect();
        self.run(uniform, &inputs, outputs);
    }

    /// The outputs, from one column for each of `inputs()`.
    pub fn columns(&self, uniform: impl Fn(Symbol) -> f64, inputs: &[Vec<f64>], length: usize) -> Vec<Vec<f64>> {
        let mut outputs = vec![vec![0.0; length]; self.results.len()];
        self.run(
            uniform,
            &inputs.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            &mut outputs.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>(),
        );
        outputs
    }

    /// Likewise the only output.
    pub fn column(&self, uniform: impl Fn(Symbol) -> f64, inputs: &[Vec<f64>], length: usize) -> Vec<f64> {
        self.columns(uniform, inputs, length).remove(0)
    }

    /// Why an output is not finite at a point, if one is not.
    pub fn blame(&self, symbol: impl Fn(Symbol) -> f64) -> Option<Culprit> {
        let values = self.values(self.steps.len(), &symbol);
        let mut at = self.results.iter().copied().find(|&result| !values[result].is_finite())?;
        let mut tag = None;
        loop {
            tag = self.tags[at].or(tag);
            let taken = match self.steps[at] {
                Step::Select(c, a, b) => SmallVec::from_slice(&[c, if values[c] == 0.0 { b } else { a }]),
                ref step => step.operands(),
            };
            match taken.into_iter().find(|&operand| !values[operand].is_finite()) {
                Some(operand) => at = operand,
                None => break,
            }
        }
        let show = |operand: usize| crate::numerics::rounded(values[operand], 4);
        let reason = match self.steps[at] {
            Step::Symbol(_) | Step::Constant(_) => return None,
            Step::Unary(Unary::Sqrt, a) => format!("the square root of a negative number, {}", show(a)),
            Step::Unary(Unary::Ln, a) => format!("the logarithm of {}", show(a)),
            Step::Unary(Unary::Asin | Unary::Acos, a) => {
                format!("an inverse sine or cosine of {}, which is outside -1 .. 1", show(a))
            }
            Step::Binary(Binary::Div, _, b) if values[b] == 0.0 => "a division by zero".into(),
            Step::Binary(Binary::Pow, a, b) if values[a] <= 0.0 => format!("{} to the power {}", show(a), show(b)),
            Step::Lookup(ref curve, _, a) => {
                let [first, last] =
                    [0, curve.abscissas.len() - 1].map(|i| crate::numerics::rounded(curve.abscissas[i], 6));
                format!("an interpolation at {}, outside the table's {first} .. {last} (in SI units)", show(a))
            }
            _ => return Some(Culprit { tag, reason: "a number too large to hold".into(), is_overflow: true }),
        };
        Some(Culprit { tag, reason, is_overflow: false })
    }
}

/// A program whose inputs and outputs are arrays of a `Store`.
#[derive(Clone, Debug, Default)]
pub struct Routine {
    program: Program,
    targets: Vec<Array>,
}

impl Routine {
    /// No target may also be read.
    pub fn compile(graph: &Graph, assignments: &[(Array, Id)]) -> Routine {
        let (targets, outputs): (Vec<Array>, Vec<Id>) = assignments.iter().copied().unzip();
        Routine { program: Program::compile(graph, &outputs), targets }
    }

    pub fn targets(&self) -> &[Array] {
        &self.targets
    }

    /// The arrays that it reads.
    pub fn sources(&self) -> impl Iterator<Item = Slot> {
        self.program.slots()
    }

    pub fn run(&self, store: &mut Store, points: Range<usize>, uniform: impl Fn(Symbol) -> f64) {
        if self.targets.is_empty() || points.is_empty() {
            return;
        }
        self.sources().for_each(|slot| store.allocate(slot.array));
        let mut written: SmallVec<[Vec<f64>; 16]> = self.targets.iter().map(|&array| store.take(array)).collect();
        let mut outputs: SmallVec<[&mut [f64]; 16]> =
            written.iter_mut().map(|values| &mut values[points.clone()]).collect();
        self.program.run_on(store, points, uniform, &mut outputs);
        drop(outputs);
        self.targets.iter().zip(written).for_each(|(&array, values)| store.put(array, values));
    }

    pub fn at(&self, symbol: impl Fn(Symbol) -> f64) -> SmallVec<[f64; 8]> {
        self.program.at(symbol)
    }

    pub fn blame(&self, store: &Store, point: usize, uniform: impl Fn(Symbol) -> f64) -> Option<Culprit> {
        self.program.blame(|symbol| match symbol {
            Symbol::Slot(slot) => store[slot.array][shift(store, slot, point)],
            other => uniform(other),
        })
    }
}

fn shift(store: &Store, slot: Slot, point: usize) -> usize {
    point.wrapping_add_signed((0..3).map(|axis| isize::from(slot.offset[axis]) * store.strides[axis] as isize).sum())
}
