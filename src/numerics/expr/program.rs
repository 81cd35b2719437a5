//! Compiles expressions: what is the same at every point is computed once, and the rest becomes register code that
//! `machine` runs over batches of points, or `native` code once the program has been run a few times.

use super::codegen::{Code, generate};
use super::graph::{Curve, Graph, Id, Node, Slot, Symbol, Uses};
use super::machine;
use super::native::Native;
use super::ops::{Binary, Unary, select};
use super::store::{Array, Store};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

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
    /// How often it has been run without native code, and that code.
    native: Arc<(AtomicUsize, OnceLock<Option<Native>>)>,
}

/// Runs before native code is worth making.
const WARM_UP: usize = 2;

type Scalars = SmallVec<[f64; 64]>;

/// Points in one task of a threaded run.
const TASK: usize = 16 * 1024;

impl Program {
    pub fn compile(graph: &Graph, outputs: &[Id]) -> Program {
        let varies = |id: Id| graph.uses(id).any(Uses::VARYING);
        let mut order = graph.reach(outputs, |_| true);
        let thawed = |id: Id| {
            if let Node::Unary(Unary::Frozen, inner) = graph.node(id) {
                Some(inner)
            } else {
                None
            }
        };
        let frozen: Vec<Id> = order.extract_if(.., |id| thawed(*id).is_some()).collect();
        order.sort_by_key(|&id| varies(id));
        let mut position: FxHashMap<Id, usize> =
            order.iter().enumerate().map(|(i, &id)| (id, i)).collect();
        for id in frozen {
            position.extend(thawed(id).map(|inner| (id, position[&inner])));
        }
        let step = |&id: &Id| match graph.node(id) {
            Node::Constant(bits) => Step::Constant(f64::from_bits(bits)),
            Node::Symbol(symbol) => Step::Symbol(symbol),
            Node::Unary(op, a) => Step::Unary(op, position[&a]),
            Node::Binary(op, a, b) => Step::Binary(op, position[&a], position[&b]),
            Node::Select(c, a, b) => Step::Select(position[&c], position[&a], position[&b]),
            Node::Lookup { curve, slope, at } => {
                Step::Lookup(graph.curve(curve).clone(), slope, position[&at])
            }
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

    /// The caller holds the list, which would be costly to move.
    fn evaluate(&self, count: usize, symbol: &impl Fn(Symbol) -> f64, values: &mut Scalars) {
        values.resize(count, 0.0);
        let values = values.as_mut_slice();
        for (i, step) in self.steps[..count].iter().enumerate() {
            values[i] = step.compute(values, symbol);
        }
    }

    fn native(&self) -> Option<&Native> {
        let (runs, native) = &*self.native;
        if native.get().is_none() && runs.fetch_add(1, Ordering::Relaxed) < WARM_UP {
            return None;
        }
        native
            .get_or_init(|| {
                Native::compile(&self.steps, self.uniform, self.inputs(), &self.results)
            })
            .as_ref()
    }

    /// The outputs at a single point.
    pub fn at(&self, symbol: impl Fn(Symbol) -> f64) -> SmallVec<[f64; 8]> {
        let values = &mut Scalars::new();
        self.evaluate(self.steps.len(), &symbol, values);
        self.results.iter().map(|&result| values[result]).collect()
    }

    /// Fills `outputs` from one column for each of `inputs()`, all of one length.
    pub fn run(
        &self,
        uniform: impl Fn(Symbol) -> f64,
        inputs: &[&[f64]],
        outputs: &mut [&mut [f64]],
    ) {
        let length = outputs.first().map_or(0, |output| output.len());
        if length < machine::GROUP {
            for i in 0..length {
                let values = self.at(|symbol| {
                    self.inputs()
                        .iter()
                        .position(|&input| input == symbol)
                        .map_or_else(|| uniform(symbol), |input| inputs[input][i])
                });
                outputs
                    .iter_mut()
                    .zip(values)
                    .for_each(|(output, value)| output[i] = value);
            }
            return;
        }
        let scalars = &mut Scalars::new();
        self.evaluate(self.uniform, &uniform, scalars);
        let native = self.native();
        let execute = |first: usize, outputs: &mut [&mut [f64]]| match native {
            Some(native) => native.execute(scalars, inputs, first, outputs),
            None => machine::execute(
                &self.code.instructions,
                self.code.registers,
                scalars,
                inputs,
                first,
                outputs,
            ),
        };
        if length < 2 * TASK || rayon::current_num_threads() == 1 {
            return execute(0, outputs);
        }
        let mut tasks: Vec<Vec<&mut [f64]>> = (0..length / TASK).map(|_| vec![]).collect();
        for output in outputs {
            // The last task takes the remainder too.
            let (even, last) = output.split_at_mut((tasks.len() - 1) * TASK);
            even.chunks_mut(TASK)
                .chain([last])
                .zip(&mut tasks)
                .for_each(|(chunk, task)| task.push(chunk));
        }
        tasks
            .par_iter_mut()
            .enumerate()
            .for_each(|(i, task)| execute(i * TASK, task));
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
        let column =
            |slot: Slot| &store[slot.array][shift(store, slot, points.start)..][..points.len()];
        let mut inputs = SmallVec::<[&[f64]; 32]>::new();
        self.slots().for_each(|slot| inputs.push(column(slot)));
        self.run(uniform, &inputs, outputs);
    }

    /// The outputs, from one column for each of `inputs()`.
    pub fn columns(
        &self,
        uniform: impl Fn(Symbol) -> f64,
        inputs: &[Vec<f64>],
        length: usize,
    ) -> Vec<Vec<f64>> {
        let mut outputs = vec![vec![0.0; length]; self.results.len()];
        self.run(
            uniform,
            &inputs.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            &mut outputs
                .iter_mut()
                .map(Vec::as_mut_slice)
                .collect::<Vec<_>>(),
        );
        outputs
    }

    /// Likewise the only output.
    pub fn column(
        &self,
        uniform: impl Fn(Symbol) -> f64,
        inputs: &[Vec<f64>],
        length: usize,
    ) -> Vec<f64> {
        self.columns(uniform, inputs, length).remove(0)
    }

    /// Why an output is not finite at a point, if one is not.
    pub fn blame(&self, symbol: impl Fn(Symbol) -> f64) -> Option<Culprit> {
        let values = &mut Scalars::new();
        self.evaluate(self.steps.len(), &symbol, values);
        let mut at = self
            .results
            .iter()
            .copied()
            .find(|&result| !values[result].is_finite())?;
        let mut tag = None;
        loop {
            tag = self.tags[at].or(tag);
            let taken = match self.steps[at] {
                Step::Select(c, a, b) => {
                    SmallVec::from_slice(&[c, if values[c] == 0.0 { b } else { a }])
                }
                ref step => step.operands(),
            };
            match taken
                .into_iter()
                .find(|&operand| !values[operand].is_finite())
            {
                Some(operand) => at = operand,
                None => break,
            }
        }
        let show = |operand: usize| crate::numerics::rounded(values[operand], 4);
        let reason = match self.steps[at] {
            Step::Symbol(_) | Step::Constant(_) => return None,
            Step::Unary(Unary::Sqrt, a) => {
                format!("the square root of a negative number, {}", show(a))
            }
            Step::Unary(Unary::Ln, a) => format!("the logarithm of {}", show(a)),
            Step::Unary(Unary::Asin | Unary::Acos, a) => {
                format!(
                    "an inverse sine or cosine of {}, which is outside -1 .. 1",
                    show(a)
                )
            }
            Step::Binary(Binary::Div, _, b) if values[b] == 0.0 => "a division by zero".into(),
            Step::Binary(Binary::Pow, a, b) if values[a] <= 0.0 => {
                format!("{} to the power {}", show(a), show(b))
            }
            Step::Lookup(ref curve, _, a) => {
                let [first, last] = [0, curve.abscissas.len() - 1]
                    .map(|i| crate::numerics::rounded(curve.abscissas[i], 6));
                format!(
                    "an interpolation at {}, outside the table's {first} .. {last} (in SI units)",
                    show(a)
                )
            }
            _ => {
                return Some(Culprit {
                    tag,
                    reason: "a number too large to hold".into(),
                    is_overflow: true,
                });
            }
        };
        Some(Culprit {
            tag,
            reason,
            is_overflow: false,
        })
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
        Routine {
            program: Program::compile(graph, &outputs),
            targets,
        }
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
        let mut written = SmallVec::<[Vec<f64>; 16]>::new();
        self.targets
            .iter()
            .for_each(|&array| written.push(store.take(array)));
        {
            let mut outputs = SmallVec::<[&mut [f64]; 16]>::new();
            written
                .iter_mut()
                .for_each(|values| outputs.push(&mut values[points.clone()]));
            self.program.run_on(store, points, uniform, &mut outputs);
        }
        self.targets
            .iter()
            .zip(&mut written)
            .for_each(|(&array, values)| store.put(array, std::mem::take(values)));
    }

    pub fn at(&self, symbol: impl Fn(Symbol) -> f64) -> SmallVec<[f64; 8]> {
        self.program.at(symbol)
    }

    pub fn blame(
        &self,
        store: &Store,
        point: usize,
        uniform: impl Fn(Symbol) -> f64,
    ) -> Option<Culprit> {
        self.program.blame(|symbol| match symbol {
            Symbol::Slot(slot) => store[slot.array][shift(store, slot, point)],
            other => uniform(other),
        })
    }
}

#[inline]
fn shift(store: &Store, slot: Slot, point: usize) -> usize {
    point.wrapping_add_signed(
        (0..3)
            .map(|axis| isize::from(slot.offset[axis]) * store.strides[axis] as isize)
            .sum(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Large programs spill registers, and odd lengths end with an overlapping turn.
    #[test]
    fn batches_and_native_code_give_the_bits_of_single_points() {
        use {Binary::*, Unary::*};
        let special = [
            0.0,
            -0.0,
            1.0,
            -1.0,
            2.5,
            1e-310,
            1e300,
            -720.0,
            f64::INFINITY,
            f64::NEG_INFINITY,
            f64::NAN,
        ];
        for seed in 0..600 {
            let (mut random, mut graph) = (fastrand::Rng::with_seed(seed), Graph::default());
            let mut ids: Vec<Id> = (0..5)
                .map(Symbol::Field)
                .chain([Symbol::Time])
                .map(|own| graph.symbol(own))
                .collect();
            ids.push(graph.constant(random.f64()));
            for _ in 0..random.usize(1..200) {
                let [a, b, c] = [(); 3].map(|()| ids[random.usize(..ids.len())]);
                let binary = [
                    Add, Sub, Mul, Div, Min, Max, Less, LessEq, Equal, Limit, Minmod, Ratio, Add,
                    Sub, Mul,
                ];
                ids.push(match random.usize(..10) {
                    0 => graph.select(a, b, c),
                    1 | 2 => graph.unary(
                        [Neg, Abs, Sign, Floor, Sqrt, Exp, Ln, FiniteOrZero][random.usize(..8)],
                        a,
                    ),
                    _ => graph.binary(binary[random.usize(..binary.len())], a, b),
                });
            }
            let outputs: Vec<Id> = (0..random.usize(1..30))
                .map(|_| ids[random.usize(..ids.len())])
                .collect();
            let (program, length) = (Program::compile(&graph, &outputs), random.usize(16..70));
            let mut number = |_| {
                special
                    .get(random.usize(..60))
                    .copied()
                    .unwrap_or(4.0 * random.f64() - 1.0)
            };
            let inputs: Vec<Vec<f64>> = program
                .inputs()
                .iter()
                .map(|_| (0..length).map(&mut number).collect())
                .collect();
            let runs = [(); WARM_UP + 1].map(|()| program.columns(|_| 0.7, &inputs, length));
            #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
            assert_eq!(program.native().is_some(), is_x86_feature_detected!("avx2"));
            for point in 0..length {
                let input = |symbol| program.inputs().iter().position(|&own| own == symbol);
                for (output, wanted) in program
                    .at(|symbol| input(symbol).map_or(0.7, |i| inputs[i][point]))
                    .into_iter()
                    .enumerate()
                {
                    let is_same = |found: f64| {
                        found.to_bits() == wanted.to_bits() || (found.is_nan() && wanted.is_nan())
                    };
                    assert!(
                        runs.iter().all(|run| is_same(run[output][point])),
                        "seed {seed}"
                    );
                }
            }
        }
    }
}
