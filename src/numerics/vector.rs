//! Loops over long arrays. Sums are taken in fixed chunks and lanes, so they depend on neither the thread count nor
//! the instruction set.

use super::vectorised;
use rayon::prelude::*;

const CHUNK: usize = 16 * 1024;
const LANES: usize = 16;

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
        values.par_chunks_mut(CHUNK).enumerate().for_each(run)
    } else {
        values.chunks_mut(CHUNK).enumerate().for_each(run)
    }
}

/// Adds the first two terms to what is kept of each value.
#[inline(always)]
fn add_terms(chunk: &mut [f64], start: usize, terms: &[(f64, &[f64])], keep: impl Fn(f64) -> f64) {
    match *terms {
        [] => {
            for value in chunk {
                *value = keep(*value);
            }
        }
        [(a, x)] => {
            for (value, x) in chunk.iter_mut().zip(&x[start..]) {
                *value = keep(*value) + a * x;
            }
        }
        [(a, x), (b, y), ..] => {
            for ((value, x), y) in chunk.iter_mut().zip(&x[start..]).zip(&y[start..]) {
                *value = keep(*value) + a * x + b * y;
            }
        }
    }
}

/// `values = own · values + Σ weight · array`
pub fn combine(values: &mut [f64], own: f64, terms: &[(f64, &[f64])]) {
    for_chunks(
        values,
        #[inline(always)]
        |start, chunk| {
            let (mut own, mut terms) = (own, terms);
            while own != 1.0 || !terms.is_empty() {
                // Where nothing is kept, what was there need not be a number.
                if own == 0.0 {
                    add_terms(chunk, start, terms, |_| 0.0)
                } else {
                    add_terms(chunk, start, terms, |value| own * value)
                }
                (own, terms) = (1.0, &terms[terms.len().min(2)..]);
            }
        },
    );
}

/// Joins `term(a, b, c)` over three arrays, of which the first is the shortest.
#[inline(always)]
pub fn reduce(
    [a, b, c]: [&[f64]; 3],
    unit: f64,
    term: impl Fn(f64, f64, f64) -> f64 + Sync,
    join: impl Fn(f64, f64) -> f64 + Sync,
) -> f64 {
    let part = |i: usize| {
        let range = i * CHUNK..a.len().min((i + 1) * CHUNK);
        let ((a, a_rest), (b, b_rest), (c, c_rest)) = (
            a[range.clone()].as_chunks::<LANES>(),
            b[range.clone()].as_chunks::<LANES>(),
            c[range].as_chunks::<LANES>(),
        );
        vectorised(
            #[inline(always)]
            || {
                let mut lanes = [unit; LANES];
                for ((a, b), c) in a.iter().zip(b).zip(c) {
                    for lane in 0..LANES {
                        lanes[lane] = join(lanes[lane], term(a[lane], b[lane], c[lane]));
                    }
                }
                let rest = a_rest
                    .iter()
                    .zip(b_rest)
                    .zip(c_rest)
                    .fold(unit, |all, ((&a, &b), &c)| join(all, term(a, b, c)));
                for width in [LANES / 2, LANES / 4] {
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
    let parts = 0..a.len().div_ceil(CHUNK);
    if is_threaded(a.len()) {
        parts
            .into_par_iter()
            .map(part)
            .collect::<Vec<_>>()
            .into_iter()
            .fold(unit, &join)
    } else {
        parts.map(part).fold(unit, &join)
    }
}

#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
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
    (reduce(
        [a; 3],
        0.0,
        |a, _, _| (a * inverse) * (a * inverse),
        |a, b| a + b,
    ) / a.len() as f64)
        .sqrt()
}

/// The largest magnitude, passing over NaNs.
pub fn largest(a: &[f64]) -> f64 {
    reduce([a; 3], 0.0, |a, _, _| a.abs(), larger)
}

pub fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    reduce([a, b, b], 0.0, |a, b, _| (a - b).abs(), larger)
}

pub fn bounds(a: &[f64]) -> (f64, f64) {
    (
        reduce([a; 3], f64::INFINITY, |a, _, _| a, smaller),
        reduce([a; 3], f64::NEG_INFINITY, |a, _, _| a, larger),
    )
}

pub fn first_not_finite(a: &[f64]) -> Option<usize> {
    if reduce([a; 3], 0.0, |a, _, _| a * 0.0, |a, b| a + b) == 0.0 {
        None
    } else {
        a.iter().position(|value| !value.is_finite())
    }
}

pub fn position_of_largest(a: &[f64]) -> usize {
    let largest = largest(a);
    a.iter()
        .position(|value| value.abs() == largest)
        .unwrap_or(0)
}
