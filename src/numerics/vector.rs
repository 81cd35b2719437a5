//! Loops over long arrays. Sums are taken in fixed chunks and lanes, so they depend on neither the
//! thread count nor the instruction set.

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

pub use crate::expr::vectorised;

/// The numbers in one task of a threaded loop.
const CHUNK: usize = 16 * 1024;

/// The partial results that a reduction keeps side by side.
const ACCUMULATORS: usize = 16;

/// Whether a loop of this length is worth sharing among threads.
pub fn is_threaded(length: usize) -> bool {
    length >= 4 * CHUNK && rayon::current_num_threads() > 1
}

/// Calls `work` on each chunk of `values`, with the chunk's start.
#[inline(always)]
pub fn for_chunks<T: Send>(values: &mut [T], work: impl Fn(usize, &mut [T]) + Sync) {
    let run = |(i, chunk): (usize, &mut [T])| {
        vectorised(
            #[inline(always)]
            || work(i * CHUNK, chunk),
        )
    };
    if is_threaded(values.len()) {
        values.par_chunks_mut(CHUNK).enumerate().for_each(run);
    } else {
        for numbered in values.chunks_mut(CHUNK).enumerate() {
            run(numbered);
        }
    }
}

/// `y = keep(y) + Σ weight · array`, over the first two terms.
#[inline(always)]
fn add_two_terms(y: &mut [f64], start: usize, terms: &[(f64, &[f64])], keep: impl Fn(f64) -> f64) {
    match *terms {
        [] => {
            for y in y {
                *y = keep(*y);
            }
        }
        [(a, u)] => {
            for (y, u) in y.iter_mut().zip(&u[start..]) {
                *y = keep(*y) + a * u;
            }
        }
        [(a, u), (b, v), ..] => {
            for ((y, u), v) in y.iter_mut().zip(&u[start..]).zip(&v[start..]) {
                *y = keep(*y) + a * u + b * v;
            }
        }
    }
}

/// `y = kept · y + Σ weight · array`. If nothing is kept, `y` need not hold numbers.
pub fn combine(y: &mut [f64], kept: f64, terms: &[(f64, &[f64])]) {
    if kept == 1.0 && terms.is_empty() {
        return;
    }
    for_chunks(
        y,
        #[inline(always)]
        |start, chunk| {
            if kept == 0.0 {
                add_two_terms(chunk, start, terms, |_| 0.0);
            } else {
                add_two_terms(chunk, start, terms, |y| kept * y);
            }
            for pair in terms.chunks(2).skip(1) {
                add_two_terms(chunk, start, pair, |y| y);
            }
        },
    );
}

/// `y += a · x`
pub fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    combine(y, 1.0, &[(a, x)]);
}

/// `y *= a`
pub fn scale(y: &mut [f64], a: f64) {
    combine(y, a, &[]);
}

/// Joins `term(a, b, c)` over three arrays, of which the first is the shortest.
#[inline(always)]
pub fn reduce(
    [a, b, c]: [&[f64]; 3],
    identity: f64,
    term: impl Fn(f64, f64, f64) -> f64 + Sync,
    join: impl Fn(f64, f64) -> f64 + Sync,
) -> f64 {
    let reduce_chunk = |i: usize| {
        let range = i * CHUNK..a.len().min((i + 1) * CHUNK);
        let (a, a_rest) = a[range.clone()].as_chunks::<ACCUMULATORS>();
        let (b, b_rest) = b[range.clone()].as_chunks::<ACCUMULATORS>();
        let (c, c_rest) = c[range].as_chunks::<ACCUMULATORS>();
        vectorised(
            #[inline(always)]
            || {
                let mut lanes = [identity; ACCUMULATORS];
                for ((a, b), c) in a.iter().zip(b).zip(c) {
                    for lane in 0..ACCUMULATORS {
                        lanes[lane] = join(lanes[lane], term(a[lane], b[lane], c[lane]));
                    }
                }
                let mut rest = identity;
                for ((&a, &b), &c) in a_rest.iter().zip(b_rest).zip(c_rest) {
                    rest = join(rest, term(a, b, c));
                }
                for width in [ACCUMULATORS / 2, ACCUMULATORS / 4] {
                    for lane in 0..width {
                        lanes[lane] = join(lanes[lane], lanes[lane + width]);
                    }
                }
                join(
                    join(rest, join(lanes[0], lanes[2])),
                    join(lanes[1], lanes[3]),
                )
            },
        )
    };
    let chunks = 0..a.len().div_ceil(CHUNK);
    if is_threaded(a.len()) {
        let partial: Vec<f64> = chunks.into_par_iter().map(reduce_chunk).collect();
        partial.into_iter().fold(identity, &join)
    } else {
        chunks.map(reduce_chunk).fold(identity, &join)
    }
}

/// Unlike `f64::max`, a single instruction. It passes over a NaN in `b`.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// 0 or 1, with no pattern that a grid could share.
pub fn rough(point: usize) -> f64 {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let point = point as u64;
    (point.wrapping_mul(point).wrapping_mul(GOLDEN_RATIO) >> 63) as f64
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    reduce([a, b, b], 0.0, |a, b, _| a * b, |a, b| a + b)
}

pub fn sum(a: &[f64]) -> f64 {
    reduce([a; 3], 0.0, |a, _, _| a, |a, b| a + b)
}

/// The root mean square of `a / scale`; NaN if any value is.
pub fn rms(a: &[f64], scale: f64) -> f64 {
    let inverse = 1.0 / scale;
    let squares = reduce(
        [a; 3],
        0.0,
        |a, _, _| (a * inverse) * (a * inverse),
        |a, b| a + b,
    );
    (squares / a.len() as f64).sqrt()
}

/// The largest magnitude, passing over NaNs.
pub fn largest(a: &[f64]) -> f64 {
    reduce([a; 3], 0.0, |a, _, _| a.abs(), larger)
}

pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    reduce([a, b, b], 0.0, |a, b, _| (a - b).abs(), larger)
}

/// The least and the greatest value.
pub fn bounds(a: &[f64]) -> (f64, f64) {
    bounds_of_all([a].into_iter())
}

/// Likewise over several slices.
pub fn bounds_of_all<'a>(slices: impl Iterator<Item = &'a [f64]>) -> (f64, f64) {
    pulp::Arch::new().dispatch(Bounds(slices))
}

#[inline(always)]
fn widen<S: Simd>(simd: S, low: &mut S::f64s, high: &mut S::f64s, values: S::f64s) {
    *low = simd.select_f64s(simd.less_than_f64s(values, *low), values, *low);
    *high = simd.select_f64s(simd.less_than_f64s(*high, values), values, *high);
}

/// Left to itself, the compiler would mix the lows and the highs within a register.
struct Bounds<I>(I);

impl<'a, I: Iterator<Item = &'a [f64]>> WithSimd for Bounds<I> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        let mut lows = [simd.splat_f64s(low); 4];
        let mut highs = [simd.splat_f64s(high); 4];

        for slice in self.0 {
            let (vectors, numbers) = S::as_simd_f64s(slice);
            let (fours, rest) = vectors.as_chunks::<4>();
            for four in fours {
                for (i, &values) in four.iter().enumerate() {
                    widen(simd, &mut lows[i], &mut highs[i], values);
                }
            }
            for &values in rest {
                widen(simd, &mut lows[0], &mut highs[0], values);
            }
            for &value in numbers {
                low = smaller(low, value);
                high = larger(high, value);
            }
        }
        for i in 0..4 {
            low = smaller(low, simd.reduce_min_f64s(lows[i]));
            high = larger(high, simd.reduce_max_f64s(highs[i]));
        }
        (low, high)
    }
}

pub fn first_not_finite(a: &[f64]) -> Option<usize> {
    // Zero times a finite number is zero, and times any other is NaN.
    if reduce([a; 3], 0.0, |a, _, _| a * 0.0, |a, b| a + b) == 0.0 {
        return None;
    }
    a.iter().position(|value| !value.is_finite())
}

/// `None` if there are no numbers.
pub fn position_of_largest(a: &[f64]) -> Option<usize> {
    let largest = largest(a);
    a.iter().position(|value| value.abs() == largest)
}
