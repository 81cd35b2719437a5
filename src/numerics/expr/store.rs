//! The arrays that compiled programs read and write.

use crate::numerics::vector;
use rayon::prelude::*;
use smallvec::SmallVec;
use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Array(pub usize);

/// Hands out the names of arrays.
#[derive(Clone, Debug, Default)]
pub struct Arrays(usize);

impl Arrays {
    pub fn one(&mut self) -> Array {
        self.0 += 1;
        Array(self.0 - 1)
    }

    pub fn several(&mut self, count: usize) -> Vec<Array> {
        (0..count).map(|_| self.one()).collect()
    }
}

/// Arrays over one set of points. Each is allocated when it is first written.
#[derive(Clone, Debug, Default)]
pub struct Store {
    arrays: Vec<Vec<f64>>,
    points: usize,
    /// The distance between neighbours along each axis.
    pub strides: [usize; 3],
}

impl Store {
    pub fn new(points: usize, strides: [usize; 3]) -> Store {
        Store {
            arrays: vec![],
            points,
            strides,
        }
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

    pub fn take_all(&mut self, arrays: &[Array]) -> Vec<Vec<f64>> {
        arrays.iter().map(|&array| self.take(array)).collect()
    }

    pub fn put_all(&mut self, arrays: &[Array], values: Vec<Vec<f64>>) {
        arrays
            .iter()
            .zip(values)
            .for_each(|(&array, values)| self.put(array, values));
    }

    pub fn swap(&mut self, a: Array, b: Array) {
        self.allocate(a);
        self.allocate(b);
        self.arrays.swap(a.0, b.0);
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

    #[cold]
    fn fill_with_zeros(&mut self, array: Array) {
        self.put(array, vec![0.0; self.points]);
    }

    /// Calls `work` with the position and the values of each of `arrays`; side by side, if they are long.
    pub fn for_each(&mut self, arrays: &[Array], work: impl Fn(usize, &mut [f64]) + Sync) {
        if !vector::is_threaded(self.points) {
            return arrays
                .iter()
                .enumerate()
                .for_each(|(i, &array)| work(i, &mut self[array]));
        }
        let mut all = self.take_all(arrays);
        all.par_iter_mut()
            .enumerate()
            .for_each(|(i, values)| work(i, values));
        self.put_all(arrays, all);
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
        terms.iter().for_each(|term| self.allocate(term.1));
        let mut values = self.take(to);
        let own: f64 = terms
            .iter()
            .filter(|term| term.1 == to)
            .map(|term| term.0)
            .sum();
        let mut others = SmallVec::<[(f64, &[f64]); 4]>::new();
        terms
            .iter()
            .filter(|term| term.1 != to && term.0 != 0.0)
            .for_each(|term| others.push((term.0, &self[term.1])));
        vector::combine(&mut values, own, &others);
        drop(others);
        self.put(to, values);
    }

    /// `to −= a · b`
    pub fn subtract_product(&mut self, to: Array, a: Array, b: Array) {
        self.allocate(a);
        let mut values = self.take(to);
        let (a, b) = (&self[a], &self[b]);
        vector::for_chunks(
            &mut values,
            #[inline(always)]
            |start, chunk| {
                chunk
                    .iter_mut()
                    .zip(&a[start..])
                    .zip(&b[start..])
                    .for_each(|((value, a), b)| *value -= a * b);
            },
        );
        self.put(to, values);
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
