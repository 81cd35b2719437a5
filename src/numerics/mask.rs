//! The points of a lattice that some quantity lives on.

use std::ops::Range;

use rayon::iter::ParallelIterator;
use rayon::prelude::ParallelSlice;

use super::lattice::Lattice;
use crate::numerics::vector;

/// Kept as the gaps between those points, which start and end the array.
#[derive(Clone, Debug, Default)]
pub struct Mask {
    gaps: Vec<Range<usize>>,
}

/// Most gaps are a halo wide, too short to be worth a call.
#[inline(always)]
fn clear(gap: &mut [f64]) {
    const HALF: usize = 4;
    let length = gap.len();
    if (HALF..=2 * HALF).contains(&length) {
        gap[..HALF].fill(0.0);
        gap[length - HALF..].fill(0.0);
    } else {
        gap.fill(0.0);
    }
}

impl Mask {
    pub fn new(lattice: &Lattice, is_live: impl Fn(usize) -> bool) -> Mask {
        let span = lattice.span();
        let mut gaps: Vec<Range<usize>> = vec![];
        for point in 0..lattice.points {
            if span.contains(&point) && is_live(point) {
                continue;
            }
            match gaps.last_mut() {
                Some(gap) if gap.end == point => gap.end += 1,
                _ => gaps.push(point..point + 1),
            }
        }
        Mask { gaps }
    }

    /// Zeroes the values at all other points.
    pub fn clear_outside(&self, values: &mut [f64]) {
        if !vector::is_threaded(values.len()) {
            for gap in &self.gaps {
                clear(&mut values[gap.clone()]);
            }
            return;
        }
        vector::for_chunks(values, |start, chunk| {
            self.clear_stretch(start, &mut [chunk])
        });
    }

    /// Likewise in equal stretches of some arrays, which begin at the point `start`.
    pub fn clear_stretch(&self, start: usize, stretches: &mut [&mut [f64]]) {
        let end = start + stretches[0].len();
        let first = self.gaps.partition_point(|gap| gap.end <= start);
        for gap in self.gaps[first..].iter().take_while(|gap| gap.start < end) {
            for stretch in stretches.iter_mut() {
                clear(&mut stretch[gap.start.max(start) - start..gap.end.min(end) - start]);
            }
        }
    }

    /// From its first point to its last.
    pub fn span(&self) -> Range<usize> {
        self.gaps[0].end..self.gaps[self.gaps.len() - 1].start
    }

    /// The least and the greatest value at its points.
    pub fn bounds(&self, values: &[f64]) -> (f64, f64) {
        let empty = (f64::MAX, f64::MIN);
        let between = |gaps: &[Range<usize>]| vector::bounds(&values[gaps[0].end..gaps[1].start]);
        let join = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        if vector::is_threaded(values.len()) {
            self.gaps.par_windows(2).map(between).reduce(|| empty, join)
        } else {
            let (low, high) = vector::bounds_of_all(self.runs().map(|run| &values[run]));
            join(empty, (low, high))
        }
    }

    /// Adds `constant` at each of its points.
    pub fn add_constant(&self, values: &mut [f64], constant: f64) {
        for run in self.runs() {
            for value in &mut values[run] {
                *value += constant;
            }
        }
    }

    /// Its points, as stretches of the array.
    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> + Clone + '_ {
        self.gaps.windows(2).map(|gaps| gaps[0].end..gaps[1].start)
    }

    pub fn points(&self) -> impl Iterator<Item = usize> + '_ {
        self.runs().flatten()
    }
}
