//! The modes of the second difference along an axis, and the fast transforms between them and the cells.

use crate::numerics::fourier::{Fourier, Point};
use pulp::{Simd, WithSimd};
use rustdct::{DctPlanner, TransformType2And3, TransformType4};
use rustfft::num_complex::Complex;
use std::f64::consts::PI;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    Periodic,
    /// For the low and the high end: whether the value is zero there, and not the slope.
    Given([bool; 2]),
}

/// The rows along x of a plane that holds x and one more axis.
pub type Sheet<'a> = [&'a mut [f64]];

enum Transform {
    /// Makhoul's cosine transform with its twiddle factors, or else Hartley's, which is its own inverse. Two real lines
    /// go through one complex transform.
    Paired(Fourier, Option<Vec<Complex<f64>>>),
    Sine(Arc<dyn TransformType2And3<f64>>),
    Quarter(Arc<dyn TransformType4<f64>>, bool),
}

pub struct Modes {
    transform: Transform,
    pub eigenvalues: Vec<f64>,
    /// What a transform and its inverse multiply by.
    pub gain: f64,
}

impl Modes {
    pub fn new(cells: usize, spacing: f64, ends: Ends) -> Modes {
        let twiddle = |k: usize| Complex::cis(-PI * k as f64 / (2 * cells) as f64);
        let (transform, waves, shift, gain) = match ends {
            Ends::Periodic => (Transform::Paired(Fourier::new(cells), None), 1.0, 0.0, 4.0),
            Ends::Given([false, false]) => (
                Transform::Paired(Fourier::new(cells), Some((0..cells).map(twiddle).collect())),
                0.5,
                0.0,
                2.0,
            ),
            Ends::Given([true, true]) => (
                Transform::Sine(DctPlanner::new().plan_dst2(cells)),
                0.5,
                1.0,
                0.5,
            ),
            Ends::Given([low, _]) => (
                Transform::Quarter(DctPlanner::new().plan_dct4(cells), low),
                0.5,
                0.5,
                0.5,
            ),
        };
        let eigenvalue = |k: usize| {
            -(2.0 * (waves * PI * (k as f64 + shift) / cells as f64).sin() / spacing).powi(2)
        };
        Modes {
            transform,
            eigenvalues: (0..cells).map(eigenvalue).collect(),
            gain: gain * cells as f64,
        }
    }

    /// Transforms each column of the sheet.
    pub fn transform(&self, sheet: &mut Sheet, is_forward: bool) {
        match &self.transform {
            Transform::Paired(fourier, twiddles) => pulp::Arch::new().dispatch(Columns {
                fourier,
                twiddles: twiddles.as_deref(),
                sheet,
                is_forward,
            }),
            Transform::Sine(plan) => one_by_one(sheet, plan.get_scratch_len(), &|line, scratch| {
                if is_forward {
                    plan.process_dst2_with_scratch(line, scratch)
                } else {
                    plan.process_dst3_with_scratch(line, scratch)
                }
            }),
            Transform::Quarter(plan, is_sine) => {
                one_by_one(sheet, plan.get_scratch_len(), &|line, scratch| {
                    if *is_sine {
                        plan.process_dst4_with_scratch(line, scratch)
                    } else {
                        plan.process_dct4_with_scratch(line, scratch)
                    }
                })
            }
        }
    }
}

fn one_by_one(sheet: &mut Sheet, scratch: usize, transform: &dyn Fn(&mut [f64], &mut [f64])) {
    let (mut line, mut scratch) = (vec![0.0; sheet.len()], vec![0.0; scratch]);
    for column in 0..sheet[0].len() {
        line.iter_mut()
            .zip(&*sheet)
            .for_each(|(value, row)| *value = row[column]);
        transform(&mut line, &mut scratch);
        line.iter()
            .zip(&mut *sheet)
            .for_each(|(value, row)| row[column] = *value);
    }
}

struct Columns<'a, 'b> {
    fourier: &'a Fourier,
    twiddles: Option<&'a [Complex<f64>]>,
    sheet: &'a mut Sheet<'b>,
    is_forward: bool,
}

impl WithSimd for Columns<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (
            Columns {
                fourier,
                twiddles,
                sheet,
                is_forward,
            },
            zero,
        ) = (self, Point::load(simd, &[]));
        let (count, mut points, mut spare) = (
            sheet.len(),
            vec![zero; sheet.len()],
            vec![zero; sheet.len()],
        );
        // A cosine transform takes the even cells in order, then the odd ones backwards.
        let shuffled = |i: usize| {
            if i.is_multiple_of(2) {
                i / 2
            } else {
                count - 1 - i / 2
            }
        };
        let mirrored = |k: usize| if k == 0 { 0 } else { count - k };
        for first in (0..sheet[0].len()).step_by(Point::<S>::NUMBERS) {
            match twiddles {
                Some(twiddles) if !is_forward => {
                    points[0] = Point::load(simd, &sheet[0][first..]);
                    // The inverse Fourier transform is the forward one of the points taken backwards.
                    for (i, j) in (1..=count / 2).map(|i| (i, count - i)) {
                        let (own, other) = (
                            Point::load(simd, &sheet[i][first..]),
                            Point::load(simd, &sheet[j][first..]),
                        );
                        points[j] = own.with_turned(other)[1] * twiddles[i].conj();
                        points[i] = other.with_turned(own)[1] * twiddles[j].conj();
                    }
                }
                _ => {
                    for (i, row) in sheet.iter().enumerate() {
                        points[if twiddles.is_some() { shuffled(i) } else { i }] =
                            Point::load(simd, &row[first..]);
                    }
                }
            }
            fourier.forward(&mut points, &mut spare);
            if twiddles.is_some() && !is_forward {
                for (k, row) in sheet.iter_mut().enumerate() {
                    points[shuffled(k)].store(&mut row[first..]);
                }
                continue;
            }
            for (k, j) in (0..=count / 2).map(|k| (k, mirrored(k))) {
                let (sum, difference) = (points[k] + points[j], points[k] - points[j]);
                let [own, other] = match twiddles {
                    Some(twiddles) => [
                        (sum * twiddles[k].re).with_turned(difference * twiddles[k].im)[0],
                        (sum * twiddles[j].re).with_turned(difference * twiddles[j].im)[1],
                    ],
                    None => sum.with_turned(difference),
                };
                other.store(&mut sheet[j][first..]);
                own.store(&mut sheet[k][first..]);
            }
        }
    }
}
