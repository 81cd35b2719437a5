//! The arrays that compiled programs read and write.

use super::effort::Effort;
use crate::expr::{Array, Slot};
use crate::numerics::vector;
use rayon::prelude::*;
use smallvec::SmallVec;
use std::ops::{Index, IndexMut, Range};

/// Arrays over one set of points. Each is allocated when it is first written, and starts as zeros.
#[derive(Clone, Debug, Default)]
pub struct Store {
    arrays: Vec<Vec<f64>>,
    points: usize,
    /// The distance between neighbours along each axis.
    strides: [usize; 3],
    /// What has been spent on them.
    pub effort: Effort,
}

impl Store {
    pub fn new(points: usize, strides: [usize; 3]) -> Store {
        Store {
            arrays: vec![],
            points,
            strides,
            effort: Effort::default(),
        }
    }

    /// The points in one layer across the last axis.
    pub fn layer(&self) -> usize {
        self.strides.into_iter().max().unwrap_or(1)
    }

    /// How far apart in an array two points are that lie `offset` apart.
    #[inline]
    pub fn distance(&self, offset: [i8; 3]) -> isize {
        (0..3)
            .map(|axis| isize::from(offset[axis]) * self.strides[axis] as isize)
            .sum()
    }

    /// The point at `offset` from `point`.
    #[inline]
    pub fn neighbour(&self, point: usize, offset: [i8; 3]) -> usize {
        point.wrapping_add_signed(self.distance(offset))
    }

    /// The points from which all of `slots` lie within the arrays.
    pub fn within_reach(&self, slots: impl Iterator<Item = Slot>) -> Range<usize> {
        let mut points = 0..self.points;
        for slot in slots {
            let distance = self.distance(slot.offset);
            points.start = points.start.max((-distance).max(0).cast_unsigned());
            points.end = points
                .end
                .min(self.points - distance.max(0).cast_unsigned());
        }
        points
    }

    #[inline]
    pub fn read(&self, slot: Slot, point: usize) -> f64 {
        self[slot.array][self.neighbour(point, slot.offset)]
    }

    /// Removes an array, to be written while others are read; `put` returns it.
    #[inline]
    pub fn take(&mut self, array: Array) -> Vec<f64> {
        self.allocate(array);
        std::mem::take(&mut self.arrays[array.0])
    }

    #[inline]
    pub fn put(&mut self, array: Array, values: Vec<f64>) {
        if self.arrays.len() <= array.0 {
            self.arrays.resize_with(array.0 + 1, Vec::new);
        }
        self.arrays[array.0] = values;
    }

    /// Gives back an array's memory.
    pub fn free(&mut self, array: Array) {
        self.put(array, vec![]);
    }

    pub fn take_all(&mut self, arrays: &[Array]) -> Vec<Vec<f64>> {
        arrays.iter().map(|&array| self.take(array)).collect()
    }

    pub fn put_all(&mut self, arrays: &[Array], values: Vec<Vec<f64>>) {
        for (&array, values) in arrays.iter().zip(values) {
            self.put(array, values);
        }
    }

    /// Copies of some arrays, for `put_all` to bring back.
    pub fn save(&self, arrays: &[Array]) -> Vec<Vec<f64>> {
        arrays.iter().map(|&array| self[array].to_vec()).collect()
    }

    /// Exchanges the contents of two lists of arrays, without copying.
    pub fn swap(&mut self, these: &[Array], those: &[Array]) {
        for (&a, &b) in these.iter().zip(those) {
            self.allocate(a);
            self.allocate(b);
            self.arrays.swap(a.0, b.0);
        }
    }

    #[inline]
    pub fn holds(&self, array: Array) -> bool {
        self.arrays
            .get(array.0)
            .is_some_and(|values| !values.is_empty())
    }

    #[inline]
    pub fn allocate(&mut self, array: Array) {
        if !self.holds(array) {
            self.fill_with_zeros(array);
        }
    }

    pub fn allocate_all(&mut self, arrays: &[Array]) {
        for &array in arrays {
            self.allocate(array);
        }
    }

    #[cold]
    fn fill_with_zeros(&mut self, array: Array) {
        self.put(array, vec![0.0; self.points]);
    }

    /// Calls `work` with the position and the values of each of `arrays`; side by side, if they are
    /// long.
    pub fn update_each(&mut self, arrays: &[Array], work: impl Fn(usize, &mut [f64]) + Sync) {
        if vector::is_threaded(self.points) {
            let mut all = self.take_all(arrays);
            all.par_iter_mut()
                .enumerate()
                .for_each(|(i, values)| work(i, values));
            self.put_all(arrays, all);
        } else {
            for (i, &array) in arrays.iter().enumerate() {
                work(i, &mut self[array]);
            }
        }
    }

    /// One array to write and another to read.
    pub fn pair(&mut self, written: Array, read: Array) -> (&mut [f64], &[f64]) {
        self.allocate(written);
        self.allocate(read);
        let [written, read] = self
            .arrays
            .get_disjoint_mut([written.0, read.0])
            .expect("the arrays differ");
        (written, read)
    }

    /// `to = Σ weight · array`, where `to` may be one of the arrays.
    pub fn combine(&mut self, to: Array, terms: &[(f64, Array)]) {
        for &(_, array) in terms {
            self.allocate(array);
        }
        let mut values = self.take(to);
        {
            let mut kept = 0.0;
            let mut others = SmallVec::<[(f64, &[f64]); 4]>::new();
            for &(weight, array) in terms {
                if array == to {
                    kept += weight;
                } else if weight != 0.0 {
                    others.push((weight, &self[array]));
                }
            }
            vector::combine(&mut values, kept, &others);
        }
        self.put(to, values);
    }

    /// `y += a · x`
    pub fn add_scaled(&mut self, y: Array, a: f64, x: Array) {
        self.combine(y, &[(1.0, y), (a, x)]);
    }

    /// `y −= a · b`, point by point.
    pub fn subtract_product(&mut self, y: Array, a: Array, b: Array) {
        self.allocate(a);
        let mut values = self.take(y);
        let a = &self[a];
        let b = &self[b];
        vector::for_chunks(
            &mut values,
            #[inline(always)]
            |start, chunk| {
                for ((y, a), b) in chunk.iter_mut().zip(&a[start..]).zip(&b[start..]) {
                    *y -= a * b;
                }
            },
        );
        self.put(y, values);
    }

    pub fn copy(&mut self, to: &[Array], from: &[Array]) {
        for (&to, &from) in to.iter().zip(from) {
            let (to, from) = self.pair(to, from);
            vector::for_chunks(to, |start, chunk| {
                chunk.copy_from_slice(&from[start..][..chunk.len()])
            });
        }
    }
}

impl Index<Array> for Store {
    type Output = [f64];
    #[inline]
    fn index(&self, array: Array) -> &[f64] {
        &self.arrays[array.0]
    }
}

impl IndexMut<Array> for Store {
    #[inline]
    fn index_mut(&mut self, array: Array) -> &mut [f64] {
        self.allocate(array);
        &mut self.arrays[array.0]
    }
}
