//! Fourier transforms of several lines at once, one in each lane of a register, so that no lane ever meets another.

use pulp::Simd;
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::ops::{Add, Mul, Sub};
use std::sync::Arc;

/// The most numbers in a register.
const WIDEST: usize = 8;

/// A complex number in each lane. The compiler, left to itself, would mix the parts within a register.
#[derive(Clone, Copy)]
pub struct Point<S: Simd> {
    simd: S,
    re: S::f64s,
    im: S::f64s,
}

impl<S: Simd> Point<S> {
    pub const NUMBERS: usize = 2 * S::F64_LANES;

    /// The real and then the imaginary parts, with zeros where there are too few.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64]) -> Self {
        if let [re, im, ..] = *S::as_simd_f64s(values).0 {
            return Point { simd, re, im };
        }
        let (re, im) = values.split_at(values.len().min(S::F64_LANES));
        Point {
            simd,
            re: simd.partial_load_f64s(re),
            im: simd.partial_load_f64s(im),
        }
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64]) {
        if let [re, im, ..] = S::as_mut_simd_f64s(values).0 {
            (*re, *im) = (self.re, self.im);
        } else {
            let (re, im) = values.split_at_mut(values.len().min(S::F64_LANES));
            self.simd.partial_store_f64s(re, self.re);
            self.simd.partial_store_f64s(im, self.im);
        }
    }

    /// `[self + i · other, self − i · other]`
    #[inline(always)]
    pub fn with_turned(self, other: Self) -> [Self; 2] {
        let simd = self.simd;
        [
            Point {
                simd,
                re: simd.sub_f64s(self.re, other.im),
                im: simd.add_f64s(self.im, other.re),
            },
            Point {
                simd,
                re: simd.add_f64s(self.re, other.im),
                im: simd.sub_f64s(self.im, other.re),
            },
        ]
    }
}

impl<S: Simd> Add for Point<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Point {
            re: self.simd.add_f64s(self.re, other.re),
            im: self.simd.add_f64s(self.im, other.im),
            ..self
        }
    }
}

impl<S: Simd> Sub for Point<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Point {
            re: self.simd.sub_f64s(self.re, other.re),
            im: self.simd.sub_f64s(self.im, other.im),
            ..self
        }
    }
}

impl<S: Simd> Mul<f64> for Point<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        let (simd, factor) = (self.simd, self.simd.splat_f64s(factor));
        Point {
            simd,
            re: simd.mul_f64s(self.re, factor),
            im: simd.mul_f64s(self.im, factor),
        }
    }
}

impl<S: Simd> Mul<Complex<f64>> for Point<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Complex<f64>) -> Self {
        (self * factor.re).with_turned(self * factor.im)[0]
    }
}

pub enum Fourier {
    /// The radices of Stockham's passes, and the roots of unity.
    Passes(Vec<usize>, Vec<Complex<f64>>),
    /// For a length with a prime factor above 5.
    LaneByLane(Arc<dyn Fft<f64>>),
}

impl Fourier {
    pub fn new(length: usize) -> Fourier {
        let (mut radices, mut rest) = (vec![], length);
        for radix in [4, 5, 3, 2] {
            while rest.is_multiple_of(radix) {
                radices.push(radix);
                rest /= radix;
            }
        }
        if rest > 1 {
            return Fourier::LaneByLane(FftPlanner::new().plan_fft_forward(length));
        }
        // The last pass turns nothing, which leaves registers for a wider one.
        if let [4, .., 2] = radices[..] {
            radices.remove(0);
            radices.pop();
            radices.push(8);
        }
        let root = |k: usize| Complex::cis(-TAU * k as f64 / length as f64);
        Fourier::Passes(radices, (0..length).map(root).collect())
    }

    /// Transforms `points`. `spare` is as long, and the two may change places.
    #[inline(always)]
    pub fn forward<S: Simd>(&self, points: &mut Vec<Point<S>>, spare: &mut Vec<Point<S>>) {
        let (radices, roots) = match self {
            Fourier::Passes(radices, roots) => (radices, roots),
            Fourier::LaneByLane(plan) => return lane_by_lane(&**plan, points),
        };
        let mut stride = 1;
        for &radix in radices {
            match radix {
                2 => pass::<S, 2>(points, spare, stride, roots),
                3 => pass::<S, 3>(points, spare, stride, roots),
                4 => pass::<S, 4>(points, spare, stride, roots),
                5 => pass::<S, 5>(points, spare, stride, roots),
                _ => pass::<S, 8>(points, spare, stride, roots),
            }
            std::mem::swap(points, spare);
            stride *= radix;
        }
    }
}

#[inline(always)]
fn lane_by_lane<S: Simd>(plan: &dyn Fft<f64>, points: &mut [Point<S>]) {
    let (length, mut parts, mut lines) = (
        points.len(),
        [0.0; 2 * WIDEST],
        vec![Complex::ZERO; S::F64_LANES * points.len()],
    );
    for (i, point) in points.iter().enumerate() {
        point.store(&mut parts);
        (0..S::F64_LANES).for_each(|lane| {
            lines[lane * length + i] = Complex::new(parts[lane], parts[S::F64_LANES + lane])
        });
    }
    plan.process(&mut lines);
    for (i, point) in points.iter_mut().enumerate() {
        (0..S::F64_LANES).for_each(|lane| {
            Complex {
                re: parts[lane],
                im: parts[S::F64_LANES + lane],
            } = lines[lane * length + i]
        });
        *point = Point::load(point.simd, &parts);
    }
}

#[inline(always)]
fn of_four<S: Simd>([a, b, c, d]: [Point<S>; 4]) -> [Point<S>; 4] {
    let (even, odd, [third, first]) = (a + c, b + d, (a - c).with_turned(b - d));
    [even + odd, first, even - odd, third]
}

/// The transform of a few points, whose roots of unity lie `part` apart.
#[inline(always)]
fn butterfly<S: Simd, const RADIX: usize>(
    from: [Point<S>; RADIX],
    part: usize,
    roots: &[Complex<f64>],
) -> [Point<S>; RADIX] {
    let mut out = from;
    if RADIX == 2 {
        [out[0], out[1]] = [from[0] + from[1], from[0] - from[1]];
    } else if RADIX == 4 {
        [out[0], out[1], out[2], out[3]] = of_four([from[0], from[1], from[2], from[3]]);
    } else if RADIX == 8 {
        let (even, odd) = (
            of_four([from[0], from[2], from[4], from[6]]),
            of_four([from[1], from[3], from[5], from[7]]),
        );
        let (first, third) = (
            odd[1].with_turned(odd[1])[1] * FRAC_1_SQRT_2,
            odd[3].with_turned(odd[3])[0] * FRAC_1_SQRT_2,
        );
        [out[0], out[4]] = [even[0] + odd[0], even[0] - odd[0]];
        [out[1], out[5]] = [even[1] + first, even[1] - first];
        [out[6], out[2]] = even[2].with_turned(odd[2]);
        [out[3], out[7]] = [even[3] - third, even[3] + third];
    } else {
        for k in 1..=RADIX / 2 {
            let (mut even, mut odd) = (from[0], from[0] * 0.0);
            for j in 1..=RADIX / 2 {
                let root = roots[j * k % RADIX * part];
                (even, odd) = (
                    even + (from[j] + from[RADIX - j]) * root.re,
                    odd + (from[j] - from[RADIX - j]) * root.im,
                );
            }
            [out[k], out[RADIX - k]] = even.with_turned(odd);
            out[0] = out[0] + (from[k] + from[RADIX - k]);
        }
    }
    out
}

#[inline(always)]
fn pass<S: Simd, const RADIX: usize>(
    from: &[Point<S>],
    to: &mut [Point<S>],
    stride: usize,
    roots: &[Complex<f64>],
) {
    let part = from.len() / RADIX;
    for (group, to) in to.chunks_exact_mut(RADIX * stride).enumerate() {
        let (mut sources, mut turns) = ([from; RADIX], [Complex::ONE; RADIX]);
        for k in 0..RADIX {
            (sources[k], turns[k]) = (
                &from[k * part + group * stride..][..stride],
                roots[group * k * stride],
            );
        }
        for i in 0..stride {
            let mut own = [sources[0][i]; RADIX];
            for k in 1..RADIX {
                own[k] = sources[k][i];
            }
            let out = butterfly(own, part, roots);
            for k in 0..RADIX {
                to[k * stride + i] = if k == 0 || RADIX == 8 || group == 0 {
                    out[k]
                } else {
                    out[k] * turns[k]
                };
            }
        }
    }
}
