//! Compiled expressions. What is the same at every point is computed once. The rest runs over whole
//! columns of points: in the interpreter at first, and as machine code once the program has been
//! run a few times.

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use smallvec::SmallVec;

use super::blame::{Culprit, find_culprit};
use super::enclosure::Enclosure;
use super::graph::Graph;
use super::handle::Expr;
use super::node::Id;
use super::step::{Step, StepValues, Tape};
use super::symbol::Symbol;
use crate::expr::interpreter::{Bytecode, GROUP, generate, interpret};
use crate::expr::jit::{Input, MachineCode};

/// Runs before machine code is worth making, and the points for which it is at once.
const WARM_UP: usize = 2;
const LONG_RUN: usize = 2048;

/// The points in one task of a threaded run: enough to outweigh handing it to a thread.
const TASK: usize = 16 * 1024;

#[derive(Debug, Default)]
struct Tiering {
    interpreted_runs: AtomicUsize,
    machine_code: OnceLock<Option<MachineCode>>,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    tape: Tape,
    bytecode: Bytecode,
    tiering: Arc<Tiering>,
}

/// A program with its scalars.
pub struct BoundProgram<'a> {
    program: &'a Program,
    scalars: StepValues,
}

impl BoundProgram<'_> {
    /// Fills `outputs` from `inputs[..][first..]`, on this thread.
    pub fn run_from(&self, first: usize, inputs: &[&[f64]], outputs: &mut [&mut [f64]]) {
        let program = self.program;
        if outputs[0].len() < GROUP {
            return self.run_point_by_point(first, inputs, outputs);
        }
        match program.machine_code(outputs[0].len()) {
            Some(code) => {
                let inputs = inputs.iter().map(|column| Input::Column(column));
                code.execute(&self.scalars, inputs, first, outputs);
            }
            None => interpret(&program.bytecode, &self.scalars, inputs, first, outputs),
        }
    }

    /// Likewise with outputs among the inputs.
    pub fn update(&self, inputs: &[Input], outputs: &mut [&mut [f64]]) {
        let length = outputs[0].len();

        if length >= GROUP
            && let Some(code) = self.program.machine_code(length)
        {
            return code.execute(&self.scalars, inputs.iter().copied(), 0, outputs);
        }
        let copies: Vec<Cow<[f64]>> = inputs
            .iter()
            .map(|input| match *input {
                Input::Column(values) => Cow::Borrowed(values),
                Input::Output(output) => Cow::Owned(outputs[output].to_vec()),
            })
            .collect();
        let columns: Vec<&[f64]> = copies.iter().map(|copy| &**copy).collect();
        self.run_from(0, &columns, outputs);
    }

    fn run_point_by_point(&self, first: usize, inputs: &[&[f64]], outputs: &mut [&mut [f64]]) {
        let tape = &self.program.tape;
        let mut values = StepValues::from_slice(&self.scalars);
        for point in 0..outputs[0].len() {
            let row = self
                .program
                .row(|_| unreachable!("it is bound"), inputs, first + point);
            values.truncate(tape.uniform);
            tape.evaluate(tape.steps.len(), &row, &mut values);
            for (output, &result) in outputs.iter_mut().zip(&tape.results) {
                output[point] = values[result];
            }
        }
    }
}

impl Program {
    pub fn compile(graph: &Graph, outputs: &[Id]) -> Program {
        let tape = Tape::new(graph, outputs);
        Program {
            bytecode: generate(&tape),
            tape,
            tiering: Arc::default(),
        }
    }

    pub fn of(outputs: &[Expr]) -> Program {
        let Some(first) = outputs.first() else {
            return Program::default();
        };
        let ids: Vec<Id> = outputs.iter().map(|output| output.id()).collect();
        Program::compile(&first.arena().graph(), &ids)
    }

    /// With fused multiply-adds. They are quicker, but `a b − c d` is then no longer exactly 0 for
    /// equal products.
    pub fn contracted(&self) -> Program {
        let mut tape = self.tape.clone();
        tape.contract();
        Program {
            bytecode: generate(&tape),
            tape,
            tiering: Arc::default(),
        }
    }

    /// How many of its steps at each point need a library of functions.
    pub fn library_calls(&self) -> usize {
        let is_call = |step: &&Step| match step {
            Step::Unary(op, _) => op.formula(1.0).is_none(),
            Step::Binary(op, ..) => op.formula(1.0, 1.0).is_none(),
            Step::Lookup { .. } => true,
            _ => false,
        };
        self.tape.steps[self.tape.uniform..]
            .iter()
            .filter(is_call)
            .count()
    }

    /// The symbols that vary, in the order in which `run` wants their columns.
    pub fn inputs(&self) -> &[Symbol] {
        &self.bytecode.inputs
    }

    fn machine_code(&self, length: usize) -> Option<&MachineCode> {
        let Tiering {
            interpreted_runs,
            machine_code,
        } = &*self.tiering;
        if machine_code.get().is_none()
            && length < LONG_RUN
            && interpreted_runs.fetch_add(1, Ordering::Relaxed) < WARM_UP
        {
            return None;
        }
        machine_code
            .get_or_init(|| {
                MachineCode::compile(&self.tape, self.inputs(), MachineCode::best_width()?)
            })
            .as_ref()
    }

    /// The outputs at a single point.
    pub fn at(&self, symbol: impl Fn(Symbol) -> f64) -> SmallVec<[f64; 8]> {
        let mut values = StepValues::from_elem(0.0, self.tape.steps.len());
        self.tape.fill(0, &symbol, &mut values);
        let mut outputs = SmallVec::from_elem(0.0, self.tape.results.len());
        for (output, &result) in outputs.iter_mut().zip(&self.tape.results) {
            *output = values[result];
        }
        outputs
    }

    /// Bounds on the outputs, from those on the symbols.
    pub fn enclose(&self, symbol: impl Fn(Symbol) -> Enclosure) -> SmallVec<[Enclosure; 8]> {
        self.tape.enclose(symbol)
    }

    /// The symbols at one point of the columns that `run` takes.
    pub fn row<'c>(
        &'c self,
        uniform: impl Fn(Symbol) -> f64 + 'c,
        inputs: &'c [impl AsRef<[f64]>],
        point: usize,
    ) -> impl Fn(Symbol) -> f64 + 'c {
        move |symbol| match self.inputs().iter().position(|&input| input == symbol) {
            Some(column) => inputs[column].as_ref()[point],
            None => uniform(symbol),
        }
    }

    /// Works out what is the same at every point.
    pub fn bind(&self, uniform: impl Fn(Symbol) -> f64) -> BoundProgram<'_> {
        let mut bound = BoundProgram {
            program: self,
            scalars: StepValues::new(),
        };
        self.tape
            .evaluate(self.tape.uniform, &uniform, &mut bound.scalars);
        bound
    }

    /// Fills `outputs` from one column for each of `inputs()`, all of one length.
    pub fn run(
        &self,
        uniform: impl Fn(Symbol) -> f64,
        inputs: &[&[f64]],
        outputs: &mut [&mut [f64]],
    ) {
        if outputs.is_empty() {
            return;
        }
        let bound = self.bind(uniform);
        let task_count = outputs[0].len() / TASK;
        if task_count < 2 || rayon::current_num_threads() == 1 {
            return bound.run_from(0, inputs, outputs);
        }
        let mut tasks: Vec<Vec<&mut [f64]>> = (0..task_count).map(|_| vec![]).collect();
        for output in outputs {
            // The last task takes the remainder too.
            let (even, last) = output.split_at_mut((task_count - 1) * TASK);
            for (task, chunk) in tasks.iter_mut().zip(even.chunks_mut(TASK).chain([last])) {
                task.push(chunk);
            }
        }
        tasks
            .par_iter_mut()
            .enumerate()
            .for_each(|(i, task)| bound.run_from(i * TASK, inputs, task));
    }

    /// The outputs, from one column for each of `inputs()`.
    pub fn columns(
        &self,
        uniform: impl Fn(Symbol) -> f64,
        inputs: &[Vec<f64>],
        length: usize,
    ) -> Vec<Vec<f64>> {
        let mut outputs = vec![vec![0.0; length]; self.tape.results.len()];
        let inputs: Vec<&[f64]> = inputs.iter().map(Vec::as_slice).collect();
        let mut slices: Vec<&mut [f64]> = outputs.iter_mut().map(Vec::as_mut_slice).collect();
        self.run(uniform, &inputs, &mut slices);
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

    /// The columns of `inputs()` at `length` points, from each symbol's value at each point.
    pub fn gather(&self, length: usize, value: impl Fn(Symbol, usize) -> f64) -> Vec<Vec<f64>> {
        let column = |&symbol: &Symbol| (0..length).map(|point| value(symbol, point)).collect();
        self.inputs().iter().map(column).collect()
    }

    /// Why an output is not finite at a point, if one is not.
    pub fn blame(&self, symbol: impl Fn(Symbol) -> f64) -> Option<Culprit> {
        find_culprit(&self.tape, symbol)
    }
}

#[cfg(test)]
mod tests {
    use super::super::curve::Curve;
    use super::*;
    use crate::expr::handle::Arena;
    use crate::expr::jit::Width;
    use crate::expr::ops::{Binary, Unary};

    fn random_outputs<'a>(arena: &'a Arena, random: &mut fastrand::Rng) -> Vec<Expr<'a>> {
        use Binary::*;
        use Unary::*;
        let unary = [
            Neg,
            Abs,
            Sign,
            Floor,
            Sqrt,
            Exp,
            Ln,
            Tanh,
            FiniteOrZero,
            Sin,
        ];
        let binary = [
            Add,
            Sub,
            Mul,
            Div,
            Min,
            Max,
            Less,
            LessEq,
            Equal,
            Koren,
            Minmod,
            Ratio,
            Add,
            Sub,
            Mul,
            Pow,
            Central,
            NeitherNegative,
            Add,
            Sub,
            Mul,
            Mul,
            Mul,
        ];
        let mut nodes: Vec<Expr> = (0..5)
            .map(|field| arena.symbol(Symbol::Field(field)))
            .collect();
        nodes.push(arena.symbol(Symbol::Time));
        nodes.push(arena.constant(random.f64()));
        for _ in 0..random.usize(1..200) {
            let [a, b, c] = [(); 3].map(|()| nodes[random.usize(..nodes.len())]);
            nodes.push(match random.usize(..20) {
                0 | 1 => a.select(b, c),
                2 => a.lookup(Curve {
                    abscissas: vec![-9.0, 0.5, 9.0],
                    ordinates: vec![1.0, -2.0, 3.0],
                }),
                3..7 => a.unary(unary[random.usize(..unary.len())]),
                _ => a.binary(binary[random.usize(..binary.len())], b),
            });
        }
        (0..random.usize(1..30))
            .map(|_| nodes[random.usize(..nodes.len())])
            .collect()
    }

    /// Large programs spill registers, and odd lengths end with an overlapping turn.
    #[test]
    fn the_interpreter_and_machine_code_give_the_bits_of_single_points() {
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
            let mut random = fastrand::Rng::with_seed(seed);
            let arena = Arena::default();
            let mut program = Program::of(&random_outputs(&arena, &mut random));
            if seed % 2 == 1 {
                program = program.contracted();
            }
            let length = random.usize(16..70);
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
            let mut runs = vec![program.columns(|_| 0.7, &inputs, length)];
            for width in Width::available() {
                let code = MachineCode::compile(&program.tape, program.inputs(), width);
                assert!(code.is_some());
                let tiering = Tiering {
                    machine_code: code.into(),
                    ..Tiering::default()
                };
                let compiled = Program {
                    tiering: Arc::new(tiering),
                    ..program.clone()
                };
                runs.push(compiled.columns(|_| 0.7, &inputs, length));
            }
            for point in 0..length {
                let expected = program.at(program.row(|_| 0.7, &inputs, point));
                for run in &runs {
                    for (column, wanted) in run.iter().zip(&expected) {
                        let found = column[point];
                        assert!(
                            found.to_bits() == wanted.to_bits()
                                || (found.is_nan() && wanted.is_nan()),
                            "seed {seed}"
                        );
                    }
                }
            }
        }
    }
}
