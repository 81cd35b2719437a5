//! Programs that read and write the arrays of a store.

use std::ops::Range;

use smallvec::SmallVec;

use super::store::Store;
use crate::expr::{Array, Culprit, Expr, Program, Slot, Symbol};

/// An array, and the expression to write to it.
pub type Assignment<'a> = (Array, Expr<'a>);

/// The arrays that a program reads, each with its offset. Its inputs must all be arrays.
pub fn slots_of(program: &Program) -> impl Iterator<Item = Slot> {
    program.inputs().iter().map(|symbol| match symbol {
        Symbol::Slot(slot) => *slot,
        other => unreachable!("{other:?} was not given an array"),
    })
}

/// Fills `outputs` from the arrays of `store` at `points`.
pub fn run_on_store(
    program: &Program,
    store: &Store,
    points: Range<usize>,
    uniform: impl Fn(Symbol) -> f64,
    outputs: &mut [&mut [f64]],
) {
    let mut inputs = SmallVec::<[&[f64]; 32]>::new();
    for slot in slots_of(program) {
        let first = store.neighbour(points.start, slot.offset);
        inputs.push(&store[slot.array][first..][..points.len()]);
    }
    program.run(uniform, &inputs, outputs);
}

/// Assignments, compiled. No target may also be read.
#[derive(Clone, Debug, Default)]
pub struct Routine {
    program: Program,
    targets: Vec<Array>,
}

impl Routine {
    pub fn new(assignments: &[Assignment]) -> Routine {
        let (targets, outputs): (Vec<Array>, Vec<Expr>) = assignments.iter().copied().unzip();
        Routine {
            program: Program::of(&outputs),
            targets,
        }
    }

    /// `target = value`
    pub fn single(target: Array, value: Expr) -> Routine {
        Routine::new(&[(target, value)])
    }

    pub fn targets(&self) -> &[Array] {
        &self.targets
    }

    /// The arrays that it reads.
    pub fn sources(&self) -> impl Iterator<Item = Slot> {
        slots_of(&self.program)
    }

    pub fn run(&self, store: &mut Store, points: Range<usize>, uniform: impl Fn(Symbol) -> f64) {
        if self.targets.is_empty() || points.is_empty() {
            return;
        }
        for slot in self.sources() {
            store.allocate(slot.array);
        }
        let mut written = SmallVec::<[Vec<f64>; 16]>::new();
        for &array in &self.targets {
            written.push(store.take(array));
        }
        {
            let mut outputs = SmallVec::<[&mut [f64]; 16]>::new();
            for values in &mut written {
                outputs.push(&mut values[points.clone()]);
            }
            run_on_store(&self.program, store, points, uniform, &mut outputs);
        }
        for (&array, values) in self.targets.iter().zip(&mut written) {
            store.put(array, std::mem::take(values));
        }
    }

    /// Why what it writes at `point` is not finite.
    pub fn blame(
        &self,
        store: &Store,
        point: usize,
        uniform: impl Fn(Symbol) -> f64,
    ) -> Option<Culprit> {
        self.program.blame(|symbol| match symbol {
            Symbol::Slot(slot) => store.read(slot, point),
            other => uniform(other),
        })
    }
}
