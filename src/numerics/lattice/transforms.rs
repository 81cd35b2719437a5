//! Poisson's equation on a plain uniform box: fast transforms along all axes but the last, and along that one too if it
//! is periodic; otherwise a tridiagonal solve, across whole layers at once.

use super::Lattice;
use crate::numerics::vectorised;
use rayon::prelude::*;
use rustdct::{DctPlanner, TransformType2And3, TransformType4};
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::PI;
use std::sync::Arc;

/// Lines that are gathered together, so that each cache line is used whole.
const BUNDLE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    Periodic,
    /// For the low and the high end: whether the value is zero there, and not the slope.
    Given([bool; 2]),
}

enum Transform {
    /// Its own inverse; two lines go through one complex transform.
    Hartley(Arc<dyn Fft<f64>>),
    /// Makhoul's cosine transform, likewise two lines at a time, with its twiddle factors.
    Cosine([Arc<dyn Fft<f64>>; 2], Vec<Complex<f64>>),
    Sine(Arc<dyn TransformType2And3<f64>>),
    Quarter(Arc<dyn TransformType4<f64>>, bool),
}

#[derive(Default)]
struct Scratch {
    real: Vec<f64>,
    complex: Vec<Complex<f64>>,
    inner: Vec<Complex<f64>>,
}

impl Transform {
    fn new(cells: usize, ends: Ends) -> Transform {
        match ends {
            Ends::Periodic => Transform::Hartley(FftPlanner::new().plan_fft_forward(cells)),
            Ends::Given([false, false]) => {
                let mut planner = FftPlanner::new();
                let twiddles =
                    (0..cells).map(|k| Complex::from_polar(1.0, -PI * k as f64 / (2 * cells) as f64)).collect();
                Transform::Cosine([planner.plan_fft_forward(cells), planner.plan_fft_inverse(cells)], twiddles)
            }
            Ends::Given([true, true]) => Transform::Sine(DctPlanner::new().plan_dst2(cells)),
            Ends::Given([low, _]) => Transform::Quarter(DctPlanner::new().plan_dct4(cells), low),
        }
    }

    /// What a transform and its inverse multiply by.
    fn gain(&self, cells: usize) -> f64 {
        cells as f64 * if matches!(self, Transform::Hartley(_) | Transform::Cosine(..)) { 1.0 } else { 0.5 }
    }

    #[inline(always)]
    fn run(&self, [a, b]: [&mut [f64]; 2], is_forward: bool, scratch: &mut Scratch) {
        let n = a.len();
        let (Scratch { real, complex, inner }, b) = (scratch, &mut b[..n]);
        complex.resize(n + 1, Complex::ZERO);
        let mut fourier = |plan: &Arc<dyn Fft<f64>>, values: &mut [Complex<f64>]| {
            inner.resize(inner.len().max(plan.get_inplace_scratch_len()), Complex::ZERO);
            plan.process_with_scratch(&mut values[..n], inner);
            values[n] = values[0];
        };
        // The even points in order, then the odd ones backwards.
        let shuffled = |i: usize| if i.is_multiple_of(2) { i / 2 } else { n - 1 - i / 2 };
        match self {
            Transform::Hartley(plan) => {
                complex.iter_mut().zip(a.iter().zip(&*b)).for_each(|(z, (&a, &b))| *z = Complex::new(a, b));
                fourier(plan, complex);
                for ((a, b), (z, w)) in a.iter_mut().zip(b).zip(complex.iter().zip(complex.iter().rev())) {
                    (*a, *b) = (0.5 * (z.re + w.re - z.im + w.im), 0.5 * (z.im + w.im + z.re - w.re));
                }
            }
            Transform::Cosine([plan, _], twiddles) if is_forward => {
                (0..n).for_each(|i| complex[shuffled(i)] = Complex::new(a[i], b[i]));
                fourier(plan, complex);
                for (((a, b), t), (z, w)) in
                    a.iter_mut().zip(b).zip(twiddles).zip(complex.iter().zip(complex.iter().rev()))
                {
                    (*a, *b) = (
                        0.5 * (t.re * (z.re + w.re) - t.im * (z.im - w.im)),
                        0.5 * (t.re * (z.im + w.im) + t.im * (z.re - w.re)),
                    );
                }
            }
            Transform::Cosine([_, plan], twiddles) => {
                complex[0] = Complex::new(a[0], b[0]);
                let mirrored = a.iter().rev().zip(b.iter().rev());
                for (((z, t), (a, b)), (p, q)) in
                    complex[1..].iter_mut().zip(&twiddles[1..]).zip(a[1..].iter().zip(&b[1..])).zip(mirrored)
                {
                    *z = t.conj() * Complex::new(a + q, b - p);
                }
                fourier(plan, complex);
                (0..n).for_each(|i| (a[i], b[i]) = (complex[shuffled(i)].re, complex[shuffled(i)].im));
            }
            Transform::Sine(plan) => {
                real.resize(plan.get_scratch_len(), 0.0);
                [a, b].into_iter().for_each(|line| {
                    if is_forward {
                        plan.process_dst2_with_scratch(line, real)
                    } else {
                        plan.process_dst3_with_scratch(line, real)
                    }
                });
            }
            Transform::Quarter(plan, is_sine) => {
                real.resize(plan.get_scratch_len(), 0.0);
                [a, b].into_iter().for_each(|line| {
                    if *is_sine {
                        plan.process_dst4_with_scratch(line, real)
                    } else {
                        plan.process_dct4_with_scratch(line, real)
                    }
                });
            }
        }
    }

    /// Transforms `count` lines of `cells` points in `values`. Lines start `apart`, and their points are `stride` apart.
    fn run_on_lines(
        &self,
        values: &mut [f64],
        (count, apart): (usize, usize),
        (cells, stride): (usize, usize),
        is_forward: bool,
    ) {
        let (mut scratch, mut lines) = (Scratch::default(), vec![0.0; BUNDLE * cells]);
        vectorised(
            #[inline(always)]
            || {
                if stride == 1 {
                    for first in (0..count).step_by(2) {
                        let (a, rest) = values[first * apart..].split_at_mut(cells);
                        self.run(
                            [a, if first + 1 < count { &mut rest[apart - cells..] } else { &mut lines }],
                            is_forward,
                            &mut scratch,
                        );
                    }
                    return;
                }
                for first in (0..count).step_by(BUNDLE) {
                    let width = BUNDLE.min(count - first);
                    (0..cells).for_each(|i| {
                        values[first + i * stride..][..width]
                            .iter()
                            .enumerate()
                            .for_each(|(line, &value)| lines[line * cells + i] = value)
                    });
                    lines
                        .chunks_exact_mut(2 * cells)
                        .take(width.div_ceil(2))
                        .for_each(|pair| self.run(pair.split_at_mut(cells).into(), is_forward, &mut scratch));
                    (0..cells).for_each(|i| {
                        values[first + i * stride..][..width]
                            .iter_mut()
                            .enumerate()
                            .for_each(|(line, value)| *value = lines[line * cells + i])
                    });
                }
            },
        );
    }
}

pub struct FastPoisson {
    lattice: Lattice,
    transforms: Vec<Transform>,
    /// The inverse pivots of the last axis's elimination, or the inverse eigenvalues if it is transformed too.
    pivots: Vec<f64>,
    /// The last axis's off-diagonal entry.
    link: f64,
    gain: f64,
}

impl FastPoisson {
    pub fn new(lattice: Lattice, spacings: &[f64], ends: &[Ends]) -> FastPoisson {
        let last = lattice.dimensions - 1;
        let transformed = last + usize::from(ends[last] == Ends::Periodic);
        let transforms: Vec<Transform> =
            (0..transformed).map(|axis| Transform::new(lattice.cells[axis], ends[axis])).collect();
        let eigenvalues = |axis: usize| {
            let (factor, shift) = if let Ends::Given(given) = ends[axis] {
                (0.5, 0.5 * given.iter().filter(|&&given| given).count() as f64)
            } else {
                (1.0, 0.0)
            };
            (0..lattice.cells[axis])
                .map(|k| {
                    -(2.0 * (factor * PI * (k as f64 + shift) / lattice.cells[axis] as f64).sin() / spacings[axis])
                        .powi(2)
                })
                .collect()
        };
        let eigenvalues: Vec<Vec<f64>> = (0..transformed).map(eigenvalues).collect();
        let (link, mut pivots) =
            (if transformed > last { 0.0 } else { spacings[last].powi(-2) }, vec![0.0; lattice.points]);
        for cell in lattice.all_cells() {
            let (point, own) =
                (lattice.index(cell), eigenvalues.iter().zip(cell).map(|(values, k)| values[k as usize]).sum::<f64>());
            let side = |high: bool| match ends[last] {
                Ends::Given(given) if cell[last] as usize == if high { lattice.cells[last] - 1 } else { 0 } => {
                    2.0 * f64::from(given[usize::from(high)])
                }
                _ => 1.0,
            };
            let pivot = own - link * (side(false) + side(true)) - link * link * pivots[point - lattice.strides[last]];
            // The constant is free if no value is given anywhere.
            let is_free = own == 0.0 && pivot.abs() <= 1e-9 * link;
            pivots[point] = if is_free { 0.0 } else { 1.0 / pivot };
        }
        let gain = transforms.iter().zip(lattice.cells).map(|(transform, cells)| transform.gain(cells)).product();
        FastPoisson { lattice, transforms, pivots, link, gain }
    }

    fn transform(&self, values: &mut [f64], is_forward: bool) {
        let (Lattice { dimensions, cells, strides, .. }, first) = (self.lattice, self.lattice.index([0; 3]));
        let layers = if dimensions == 3 { cells[2] } else { 1 };
        let layer = if dimensions == 3 { strides[2] } else { cells[1] * strides[1] };
        let in_plane = |values: &mut [f64]| {
            self.transforms[0].run_on_lines(values, (cells[1], strides[1]), (cells[0], 1), is_forward);
            self.transforms.iter().skip(1).take(1).for_each(|transform| {
                transform.run_on_lines(values, (cells[0], 1), (cells[1], strides[1]), is_forward)
            });
        };
        let body = &mut values[first..first + layers * layer];
        if layers * layer > 1 << 16 {
            body.par_chunks_mut(layer).for_each(in_plane)
        } else {
            body.chunks_mut(layer).for_each(in_plane)
        }
        for (transform, row) in
            self.transforms.iter().skip(2).flat_map(|transform| (0..cells[1]).map(move |row| (transform, row)))
        {
            transform.run_on_lines(&mut body[row * strides[1]..], (cells[0], 1), (cells[2], strides[2]), is_forward);
        }
    }

    /// Replaces `f`, whose halo is zero, by the `φ` of `Δφ = f`.
    pub fn solve(&self, values: &mut [f64]) {
        self.transform(values, true);
        let (last, first) = (self.lattice.dimensions - 1, self.lattice.index([0; 3]));
        let (layer, scale) = (self.lattice.strides[last], 1.0 / self.gain);
        let starts = (0..self.lattice.cells[last]).map(|k| first + k * layer);
        vectorised(
            #[inline(always)]
            || {
                for start in starts.clone() {
                    let (before, own) = values[start - layer..start + layer].split_at_mut(layer);
                    own.iter_mut()
                        .zip(before)
                        .zip(&self.pivots[start..])
                        .for_each(|((own, before), pivot)| *own = (scale * *own - self.link * *before) * pivot);
                }
                for start in starts.rev().filter(|_| self.link != 0.0) {
                    let (own, after) = values[start..start + 2 * layer].split_at_mut(layer);
                    own.iter_mut()
                        .zip(after)
                        .zip(&self.pivots[start..])
                        .for_each(|((own, after), pivot)| *own -= self.link * pivot * *after);
                }
            },
        );
        self.transform(values, false);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inverts_the_laplacian_for_all_ends() {
        let kinds = [
            Ends::Periodic,
            Ends::Given([false, false]),
            Ends::Given([true, false]),
            Ends::Given([false, true]),
            Ends::Given([true, true]),
        ];
        for (dimensions, choice) in (0..25).map(|choice| (2, choice)).chain((0..125).map(|choice| (3, choice))) {
            let (ends, spacings) = ([1, 5, 25].map(|digit| kinds[choice / digit % 5]), [0.3, 0.2, 0.5]);
            let lattice = Lattice::new(
                dimensions,
                [11, 7, if dimensions == 3 { 4 } else { 1 }],
                ends.map(|ends| ends == Ends::Periodic),
                2,
            );
            let exact = |cell: [isize; 3]| (lattice.index(cell) as f64).sin();
            let neighbour = |mut cell: [isize; 3], axis: usize, step: isize| {
                let (own, cells) = (exact(cell), lattice.cells[axis] as isize);
                cell[axis] += step;
                match ends[axis] {
                    Ends::Given(given) if !(0..cells).contains(&cell[axis]) => {
                        if given[usize::from(step > 0)] {
                            -own
                        } else {
                            own
                        }
                    }
                    _ => exact([0, 1, 2].map(|axis| cell[axis].rem_euclid(lattice.cells[axis] as isize))),
                }
            };
            let mut values = vec![0.0; lattice.points];
            for cell in lattice.all_cells() {
                values[lattice.index(cell)] = (0..dimensions)
                    .map(|axis| {
                        (neighbour(cell, axis, 1) + neighbour(cell, axis, -1) - 2.0 * exact(cell))
                            / f64::powi(spacings[axis], 2)
                    })
                    .sum();
            }
            FastPoisson::new(lattice, &spacings, &ends).solve(&mut values);
            let floats = ends[..dimensions].iter().all(|ends| kinds[..2].contains(ends));
            let offset = if floats { values[lattice.index([0; 3])] - exact([0; 3]) } else { 0.0 };
            assert!(
                lattice.all_cells().all(|cell| (values[lattice.index(cell)] - offset - exact(cell)).abs() < 1e-11),
                "{dimensions} {ends:?}"
            );
        }
    }
}
