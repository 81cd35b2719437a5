//! Several routines as one pass over memory. They take a stretch of points at a time, and what they
//! hand each other never leaves the cache.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::OnceLock;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::mask::Mask;
use super::routine::{Assignment, Routine, slots_of};
use super::store::Store;
use super::vector;
use crate::expr::{Arena, Array, BoundProgram, CACHE_LINE, Expr, Input, Slot, Symbol};

/// A stretch has at least so many points, and so many times those that it shares with the next.
const SHORTEST_STRETCH: usize = 4096;
const STRETCH_OVER_MARGIN: usize = 16;

thread_local! {
    static BUFFERS: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

pub type Sums = SmallVec<[f64; 4]>;

/// What later routines read, and the store never holds. It is zero outside its mask, if it has one.
pub struct Interlude<'a, 'm> {
    pub assignments: Vec<Assignment<'a>>,
    pub mask: Option<&'m Mask>,
}

struct Pass<'m> {
    routine: Routine,
    mask: Option<&'m Mask>,
    /// The points before and after a stretch at which it is needed too.
    margins: [usize; 2],
    /// The buffer of its first target.
    first_buffer: usize,
    columns: Vec<Column>,
}

/// Where one input of a pass lies, from the first point of that pass.
#[derive(Clone, Copy, PartialEq)]
enum Column {
    Stored {
        array: Array,
        distance: isize,
        is_fixed: bool,
    },
    Buffered {
        pass: usize,
        buffer: usize,
        first: usize,
    },
    /// The values that this target is about to lose.
    Replaced(usize),
}

impl Pass<'_> {
    fn points_for(&self, stretch: &Range<usize>) -> Range<usize> {
        stretch.start - self.margins[0]..stretch.end + self.margins[1]
    }
}

struct Stretch {
    points: Range<usize>,
    /// Where each of the stored columns starts, pass by pass.
    reads: Vec<usize>,
}

pub struct Sweep<'m> {
    /// The interludes, and then the pass that writes the results.
    passes: Vec<Pass<'m>>,
    mask: &'m Mask,
    kept: Vec<Array>,
    /// Planned at the first run, when the fixed arrays are there.
    stretches: OnceLock<Vec<Stretch>>,
}

impl<'m> Sweep<'m> {
    /// It writes `results` on the points of `mask`, zeroes them on the others, and adds up each of
    /// `summed`. A result may read its own array, at its own point.
    pub fn new<'a>(
        arena: &Arena,
        store: &Store,
        interludes: Vec<Interlude<'a, 'm>>,
        results: &[Assignment<'a>],
        summed: &[Expr<'a>],
        mask: &'m Mask,
    ) -> Sweep<'m> {
        for &(array, _) in results {
            let reads_it = |formula: Expr| {
                formula.holds(Symbol::Slot(Slot {
                    array,
                    offset: [0; 3],
                }))
            };
            let others = results
                .iter()
                .filter(|other| other.0 != array)
                .map(|other| other.1);
            assert!(!others.chain(summed.iter().copied()).any(reads_it));
        }
        let unkept = summed.iter().map(|&term| (arena.new_array(), term));
        let last = Interlude {
            assignments: results.iter().copied().chain(unkept).collect(),
            mask: Some(mask),
        };
        let mut passes = vec![];
        let mut first_buffer = 0;
        for Interlude {
            mut assignments,
            mask,
        } in interludes.into_iter().chain([last])
        {
            for (_, formula) in &mut assignments {
                *formula = formula.with_quick_powers();
            }
            if !assignments.is_empty() {
                passes.push(Pass {
                    routine: Routine::new(&assignments).contracted(),
                    mask,
                    margins: [0; 2],
                    first_buffer,
                    columns: vec![],
                });
                first_buffer += assignments.len();
            }
        }
        let kept: Vec<Array> = results.iter().map(|&(array, _)| array).collect();
        let mut sweep = Sweep {
            passes,
            mask,
            kept,
            stretches: OnceLock::new(),
        };
        sweep.find_margins(store);
        for index in 0..sweep.passes.len() {
            let slots = slots_of(sweep.passes[index].routine.program());
            sweep.passes[index].columns = slots
                .map(|slot| sweep.column(arena, store, index, slot))
                .collect();
        }
        sweep
    }

    fn find_margins(&mut self, store: &Store) {
        for reader in (1..self.passes.len()).rev() {
            let (earlier, later) = self.passes.split_at_mut(reader);
            let [before, after] = later[0].margins;
            for slot in slots_of(later[0].routine.program()) {
                let distance = store.distance(slot.offset);
                for pass in earlier
                    .iter_mut()
                    .filter(|pass| pass.routine.targets().contains(&slot.array))
                {
                    pass.margins[0] = pass.margins[0].max(before.saturating_add_signed(-distance));
                    pass.margins[1] = pass.margins[1].max(after.saturating_add_signed(distance));
                }
            }
        }
    }

    fn column(&self, arena: &Arena, store: &Store, reader: usize, slot: Slot) -> Column {
        let distance = store.distance(slot.offset);
        let position_in = |arrays: &[Array]| arrays.iter().position(|&array| array == slot.array);
        for (index, pass) in self.passes[..reader].iter().enumerate() {
            if let Some(target) = position_in(pass.routine.targets()) {
                let first =
                    pass.margins[0].wrapping_add_signed(distance) - self.passes[reader].margins[0];
                return Column::Buffered {
                    pass: index,
                    buffer: pass.first_buffer + target,
                    first,
                };
            }
        }
        match position_in(&self.kept) {
            Some(target) => {
                assert!(distance == 0 && reader + 1 == self.passes.len());
                Column::Replaced(target)
            }
            None => Column::Stored {
                array: slot.array,
                distance,
                is_fixed: arena.is_fixed(slot.array),
            },
        }
    }

    pub fn targets(&self) -> &[Array] {
        &self.kept
    }

    pub fn library_calls(&self) -> usize {
        self.passes
            .iter()
            .map(|pass| pass.routine.program().library_calls())
            .sum()
    }

    /// The arrays that it reads.
    pub fn sources(&self) -> impl Iterator<Item = Slot> {
        self.passes.iter().flat_map(|pass| pass.routine.sources())
    }

    /// Cuts the mask into stretches of whole layers, and finds where each reads the store.
    fn plan(&self, store: &Store) -> Vec<Stretch> {
        let margins = self.passes.iter().flat_map(|pass| pass.margins);
        let shortest = SHORTEST_STRETCH.max(STRETCH_OVER_MARGIN * margins.max().unwrap_or(0));
        let length = shortest.next_multiple_of(store.layer());
        let span = self.mask.span();
        let mut stretches: Vec<Stretch> = vec![];
        for start in span.clone().step_by(length) {
            let points = start..span.end.min(start + length);
            let mut reads = vec![];
            for pass in &self.passes {
                let points = pass.points_for(&points);
                for column in &pass.columns {
                    let Column::Stored {
                        array,
                        distance,
                        is_fixed,
                    } = *column
                    else {
                        continue;
                    };
                    let mut first = points.start.wrapping_add_signed(distance);
                    // What repeats from stretch to stretch is read from one place, which stays cached.
                    if is_fixed && let Some(last) = stretches.last() {
                        let earlier = last.reads[reads.len()];
                        let bits = |first: usize| {
                            store[array][first..][..points.len()]
                                .iter()
                                .map(|value| value.to_bits())
                        };
                        if bits(earlier).eq(bits(first)) {
                            first = earlier;
                        }
                    }
                    reads.push(first);
                }
            }
            stretches.push(Stretch { points, reads });
        }
        stretches
    }

    pub fn run(&self, store: &mut Store, uniform: impl Fn(Symbol) -> f64) -> Sums {
        let Some(last) = self.passes.last() else {
            return Sums::new();
        };
        let mut programs = vec![];
        for pass in &self.passes {
            pass.routine.run_preludes(store, &uniform);
            for column in &pass.columns {
                if let Column::Stored { array, .. } = *column {
                    store.allocate(array);
                }
            }
            programs.push(pass.routine.program().bind(&uniform));
        }
        let stretches = self.stretches.get_or_init(|| self.plan(store));

        let mut written = store.take_all(&self.kept);
        let span = self.mask.span();
        let mut rests = vec![];
        for (target, values) in written.iter_mut().enumerate() {
            if !last.columns.contains(&Column::Replaced(target)) {
                values[..span.start].fill(0.0);
                values[span.end..].fill(0.0);
            }
            rests.push(&mut values[span.clone()]);
        }
        let mut tasks = Vec::with_capacity(stretches.len());
        for stretch in stretches {
            let mut results = SmallVec::<[&mut [f64]; 4]>::new();
            for rest in &mut rests {
                results.extend(rest.split_off_mut(..stretch.points.len()));
            }
            tasks.push((stretch, results));
        }
        let run = |(stretch, mut results): (&Stretch, SmallVec<[&mut [f64]; 4]>)| {
            BUFFERS.with_borrow_mut(|buffers| {
                self.run_stretch(&programs, store, stretch, &mut results, buffers)
            })
        };
        let by_stretch: Vec<Sums> = if vector::is_threaded(span.len()) {
            tasks.into_par_iter().map(run).collect()
        } else {
            tasks.into_iter().map(run).collect()
        };
        store.put_all(&self.kept, written);
        (0..by_stretch[0].len())
            .map(|i| by_stretch.iter().map(|sums| sums[i]).sum())
            .collect()
    }

    fn run_stretch(
        &self,
        programs: &[BoundProgram],
        store: &Store,
        stretch: &Stretch,
        results: &mut [&mut [f64]],
        buffers: &mut Vec<Vec<f64>>,
    ) -> Sums {
        // A buffer lies across the lines of the cache as the store's arrays do.
        let lead_of = |pass: &Pass| pass.points_for(&stretch.points).start % CACHE_LINE;
        let mut reads = stretch.reads.iter();
        let mut sums = Sums::new();
        for (index, (pass, program)) in self.passes.iter().zip(programs).enumerate() {
            let is_last = index + 1 == self.passes.len();
            let points = pass.points_for(&stretch.points);
            let used = lead_of(pass)..lead_of(pass) + points.len();
            let (earlier, spare) = split_buffers(buffers, pass, used.end);
            let spare = &mut spare[if is_last { results.len() } else { 0 }..];
            {
                let mut outputs = SmallVec::<[&mut [f64]; 8]>::new();
                if is_last {
                    outputs.extend(results.iter_mut().map(|result| &mut **result));
                }
                outputs.extend(spare.iter_mut().map(|values| &mut values[used.clone()]));
                let mut inputs = SmallVec::<[Input; 32]>::new();
                for column in &pass.columns {
                    inputs.push(match *column {
                        Column::Stored { array, .. } => {
                            Input::Column(&store[array][*reads.next().expect("it is planned")..])
                        }
                        Column::Buffered {
                            pass,
                            buffer,
                            first,
                        } => Input::Column(&earlier[buffer][lead_of(&self.passes[pass]) + first..]),
                        Column::Replaced(target) => Input::Output(target),
                    });
                }
                program.update(&inputs, &mut outputs);
                if let Some(mask) = pass.mask {
                    mask.clear_stretch(points.start, &mut outputs);
                }
            }
            if is_last {
                for terms in spare {
                    terms[..used.start].fill(0.0);
                    sums.push(vector::sum(&terms[..used.end]));
                }
            }
        }
        sums
    }
}

/// The buffers of the passes before `pass`, and its own, each at least `length` long.
fn split_buffers<'b>(
    buffers: &'b mut Vec<Vec<f64>>,
    pass: &Pass,
    length: usize,
) -> (&'b [Vec<f64>], &'b mut [Vec<f64>]) {
    let end = pass.first_buffer + pass.routine.targets().len();
    if buffers.len() < end {
        buffers.resize(end, vec![]);
    }
    let (earlier, spare) = buffers[..end].split_at_mut(pass.first_buffer);
    for values in spare.iter_mut().filter(|values| values.len() < length) {
        *values = vec![0.0; length + CACHE_LINE];
    }
    (earlier, spare)
}
