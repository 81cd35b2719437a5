//! Programs that read and write the arrays of a store.

use std::ops::Range;

use smallvec::SmallVec;

use rayon::prelude::*;

use super::mask::Mask;
use super::store::Store;
use crate::expr::{Array, Culprit, Expr, Id, Program, Slot, Symbol, Uses};
use crate::numerics::vector;

/// The points that a sweep takes at a time.
const STRETCH: usize = 2048;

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

    /// Makes the arrays that it reads.
    fn prepare(&self, store: &mut Store, uniform: &impl Fn(Symbol) -> f64) {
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
        for slot in slots_of(&self.program) {
            store.allocate(slot.array);
        }
    }

    /// Runs it on the points of `mask`, and zeroes the others, a stretch at a time so that its
    /// results are still in the cache. The last `summed` of them are not kept, but added up.
    pub fn sweep(
        &self,
        store: &mut Store,
        mask: &Mask,
        uniform: impl Fn(Symbol) -> f64 + Sync,
        summed: usize,
    ) -> Vec<f64> {
        self.prepare(store, &uniform);
        let span = mask.span();
        let kept = &self.targets[..self.targets.len() - summed];
        let mut written = store.take_all(kept);
        let starts: Vec<usize> = span.clone().step_by(STRETCH).collect();
        let mut stretches: Vec<SmallVec<[&mut [f64]; 4]>> =
            starts.iter().map(|_| SmallVec::new()).collect();
        for values in &mut written {
            for (stretch, chunk) in stretches
                .iter_mut()
                .zip(values[span.clone()].chunks_mut(STRETCH))
            {
                stretch.push(chunk);
            }
        }
        let arrays = &*store;
        let run = |spare: &mut Vec<f64>, (stretch, &start): (SmallVec<[&mut [f64]; 4]>, &usize)| {
            let points = start..span.end.min(start + STRETCH);
            let spares = spare
                .chunks_mut(STRETCH)
                .map(|values| &mut values[..points.len()]);
            let mut outputs: SmallVec<[&mut [f64]; 8]> = stretch
                .into_iter()
                .map(|values| &mut *values)
                .chain(spares)
                .collect();
            run_on_store(&self.program, arrays, points, &uniform, &mut outputs);
            mask.clear_stretch(start, &mut outputs);
            outputs[kept.len()..]
                .iter()
                .map(|values| vector::sum(values))
                .collect::<SmallVec<[f64; 4]>>()
        };
        let new_spare = || vec![0.0; summed * STRETCH];
        let sums: Vec<_> = if vector::is_threaded(span.len()) {
            stretches
                .into_par_iter()
                .zip(&starts)
                .map_init(new_spare, run)
                .collect()
        } else {
            let mut spare = new_spare();
            stretches
                .into_iter()
                .zip(&starts)
                .map(|stretch| run(&mut spare, stretch))
                .collect()
        };
        store.put_all(kept, written);
        (0..summed)
            .map(|i| sums.iter().map(|sums| sums[i]).sum())
            .collect()
    }

    pub fn run(&self, store: &mut Store, points: Range<usize>, uniform: impl Fn(Symbol) -> f64) {
        if self.targets.is_empty() || points.is_empty() {
            return;
        }
        self.prepare(store, &uniform);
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
