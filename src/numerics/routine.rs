//! Programs that read and write the arrays of a store.

use std::ops::Range;

use smallvec::SmallVec;

use super::store::Store;
use crate::expr::{Array, Culprit, Expr, Id, Program, Slot, Symbol, Uses};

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

/// The fixed arrays that `formulas` read, each with its program, after those that it reads itself.
fn preludes(formulas: &[Expr], found: &mut Vec<(Array, Program)>) {
    let Some(arena) = formulas.first().map(|formula| formula.arena()) else {
        return;
    };
    let roots: Vec<Id> = formulas.iter().map(|formula| formula.id()).collect();
    let symbols = arena.graph().symbols(&roots, Uses::SLOT);
    for symbol in symbols {
        if let Symbol::Slot(Slot { array, .. }) = symbol
            && let Some(formula) = arena.formula_in(array)
            && found.iter().all(|&(known, _)| known != array)
        {
            preludes(&[formula], found);
            found.push((array, Program::of(&[formula])));
        }
    }
}

/// Assignments, compiled. No target may also be read.
#[derive(Clone, Debug, Default)]
pub struct Routine {
    program: Program,
    targets: Vec<Array>,
    /// What never changes, and is worked out when a store first lacks it.
    preludes: Vec<(Array, Program)>,
}

impl Routine {
    pub fn new(assignments: &[Assignment]) -> Routine {
        let (targets, mut outputs): (Vec<Array>, Vec<Expr>) = assignments.iter().copied().unzip();
        if let Some(&(_, first)) = assignments.first() {
            outputs = first.arena().with_fixed_arrays(&outputs);
        }
        let mut routine = Routine {
            program: Program::of(&outputs),
            targets,
            preludes: vec![],
        };
        preludes(&outputs, &mut routine.preludes);
        routine
    }

    /// `target = value`, for one run only, so that nothing is worth keeping.
    pub fn once(target: Array, value: Expr) -> Routine {
        Routine {
            program: Program::of(&[value]),
            targets: vec![target],
            preludes: vec![],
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
        let preludes = self.preludes.iter().map(|(_, program)| program);
        preludes.chain([&self.program]).flat_map(slots_of)
    }

    pub(super) fn contracted(self) -> Routine {
        Routine {
            program: self.program.contracted(),
            ..self
        }
    }

    pub(super) fn program(&self) -> &Program {
        &self.program
    }

    /// Works out what never changes, if the store lacks it.
    pub(super) fn run_preludes(&self, store: &mut Store, uniform: &impl Fn(Symbol) -> f64) {
        for (array, program) in &self.preludes {
            if !store.holds(*array) {
                let points = store.within_reach(slots_of(program));
                let mut values = store.take(*array);
                run_on_store(
                    program,
                    store,
                    points.clone(),
                    uniform,
                    &mut [&mut values[points]],
                );
                store.put(*array, values);
            }
        }
    }

    pub fn run(&self, store: &mut Store, points: Range<usize>, uniform: impl Fn(Symbol) -> f64) {
        if self.targets.is_empty() || points.is_empty() {
            return;
        }
        self.run_preludes(store, &uniform);
        for slot in slots_of(&self.program) {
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
        self.blame_in(&self.program, store, point, &uniform)
    }

    fn blame_in(
        &self,
        program: &Program,
        store: &Store,
        point: usize,
        uniform: &impl Fn(Symbol) -> f64,
    ) -> Option<Culprit> {
        let in_prelude = |slot: Slot| {
            let (_, prelude) = self
                .preludes
                .iter()
                .find(|(array, _)| *array == slot.array)?;
            self.blame_in(prelude, store, store.neighbour(point, slot.offset), uniform)
        };
        let in_program = || {
            program.blame(|symbol| match symbol {
                Symbol::Slot(slot) => store.read(slot, point),
                other => uniform(other),
            })
        };
        let mut spoilt = slots_of(program).filter(|&slot| !store.read(slot, point).is_finite());
        spoilt.find_map(in_prelude).or_else(in_program)
    }
}
