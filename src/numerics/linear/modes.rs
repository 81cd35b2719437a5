//! The eigenvectors of the second difference along an axis, and the fast transforms between them
//! and the cells (Schumann and Sweet, 1988). The eigenvalues are `−(2 sin(θₖ / 2) / h)²`.

use std::f64::consts::PI;
use std::sync::Arc;

use pulp::{Simd, WithSimd};
use rustdct::{DctPlanner, TransformType2And3, TransformType4};
use rustfft::num_complex::Complex;

use super::box_axis::{AxisEnds, BoxAxis, PlaneRows};
use super::fourier::{ComplexLanes, Fourier};
use super::graded_modes::{Banded, graded_modes};

enum Transform {
    /// Hartley's transform, which is its own inverse.
    Hartley(Fourier),
    /// The cosine transform through a Fourier transform and twiddle factors (Makhoul, 1980).
    Cosine(Fourier, Vec<Complex<f64>>),
    Sine(Arc<dyn TransformType2And3<f64>>),
    QuarterWave {
        plan: Arc<dyn TransformType4<f64>>,
        is_sine: bool,
    },
    /// To the modes, and back.
    Matrices([Banded; 2]),
}

pub struct Modes {
    transform: Transform,
    pub eigenvalues: Vec<f64>,
    /// What a transform and its inverse together multiply by.
    pub gain: f64,
}

impl Modes {
    pub fn new(axis: &BoxAxis) -> Modes {
        if axis.is_uniform {
            let cells = axis.widths.len();
            return Modes::uniform(
                cells,
                axis.widths.iter().sum::<f64>() / cells as f64,
                axis.ends,
            );
        }
        let (eigenvalues, matrices) = graded_modes(&axis.widths, axis.ends);
        Modes {
            transform: Transform::Matrices(matrices),
            eigenvalues,
            gain: 1.0,
        }
    }

    fn uniform(cells: usize, spacing: f64, ends: AxisEnds) -> Modes {
        let n = cells as f64;
        let twiddle = |k: usize| Complex::cis(-PI * k as f64 / (2.0 * n));
        let transform = match ends {
            AxisEnds::Periodic => Transform::Hartley(Fourier::new(cells)),
            AxisEnds::Closed { is_dirichlet } => match is_dirichlet {
                [false, false] => {
                    Transform::Cosine(Fourier::new(cells), (0..cells).map(twiddle).collect())
                }
                [true, true] => Transform::Sine(DctPlanner::new().plan_dst2(cells)),
                [is_sine, _] => Transform::QuarterWave {
                    plan: DctPlanner::new().plan_dct4(cells),
                    is_sine,
                },
            },
        };
        // θₖ = π (multiple · k + offset) / n
        let (multiple, offset, gain) = match transform {
            Transform::Hartley(_) => (2.0, 0.0, 4.0 * n),
            Transform::Cosine(..) => (1.0, 0.0, 2.0 * n),
            Transform::Sine(_) => (1.0, 1.0, 0.5 * n),
            _ => (1.0, 0.5, 0.5 * n),
        };
        let angle = |k: f64| PI * (multiple * k + offset) / n;
        let eigenvalue = |k: usize| -(2.0 * (0.5 * angle(k as f64)).sin() / spacing).powi(2);
        Modes {
            eigenvalues: (0..cells).map(eigenvalue).collect(),
            transform,
            gain,
        }
    }

    /// Takes each column from cells to modes.
    pub fn forward(&self, rows: &mut PlaneRows) {
        self.apply(rows, true);
    }

    pub fn inverse(&self, rows: &mut PlaneRows) {
        self.apply(rows, false);
    }

    fn apply(&self, rows: &mut PlaneRows, is_forward: bool) {
        let mut paired = |fourier, kind| {
            pulp::Arch::new().dispatch(PairedColumns {
                fourier,
                kind,
                rows,
            })
        };
        match &self.transform {
            Transform::Matrices([forward, _]) if is_forward => forward.apply(rows),
            Transform::Matrices([_, inverse]) => inverse.apply(rows),
            Transform::Hartley(fourier) => paired(fourier, Paired::Hartley),
            Transform::Cosine(fourier, twiddles) if is_forward => {
                paired(fourier, Paired::Cosine(twiddles))
            }
            Transform::Cosine(fourier, twiddles) => {
                paired(fourier, Paired::InverseCosine(twiddles))
            }
            Transform::Sine(plan) => {
                column_by_column(rows, plan.get_scratch_len(), &|line, scratch| {
                    if is_forward {
                        plan.process_dst2_with_scratch(line, scratch)
                    } else {
                        plan.process_dst3_with_scratch(line, scratch)
                    }
                })
            }
            Transform::QuarterWave { plan, is_sine } => {
                column_by_column(rows, plan.get_scratch_len(), &|line, scratch| {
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

fn column_by_column(
    rows: &mut PlaneRows,
    scratch_length: usize,
    transform: &dyn Fn(&mut [f64], &mut [f64]),
) {
    let mut line = vec![0.0; rows.len()];
    let mut scratch = vec![0.0; scratch_length];
    for column in 0..rows[0].len() {
        for (value, row) in line.iter_mut().zip(&*rows) {
            *value = row[column];
        }
        transform(&mut line, &mut scratch);
        for (value, row) in line.iter().zip(&mut *rows) {
            row[column] = *value;
        }
    }
}

/// The transforms that take two real columns through one complex transform.
#[derive(Clone, Copy)]
enum Paired<'a> {
    Hartley,
    Cosine(&'a [Complex<f64>]),
    InverseCosine(&'a [Complex<f64>]),
}

struct PairedColumns<'a, 'b, 'c> {
    fourier: &'a Fourier,
    kind: Paired<'a>,
    rows: &'b mut PlaneRows<'c>,
}

impl WithSimd for PairedColumns<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let PairedColumns {
            fourier,
            kind,
            rows,
        } = self;
        let n = rows.len();
        let mut points = vec![ComplexLanes::load(simd, &[]); n];
        let mut spare = points.clone();
        // A cosine transform takes the even cells in order, then the odd ones backwards.
        let shuffled = |i: usize| {
            if i.is_multiple_of(2) {
                i / 2
            } else {
                n - 1 - i / 2
            }
        };
        let mirrored = |k: usize| if k == 0 { 0 } else { n - k };
        for first in (0..rows[0].len()).step_by(ComplexLanes::<S>::NUMBERS) {
            match kind {
                Paired::Hartley => {
                    for (point, row) in points.iter_mut().zip(rows.iter()) {
                        *point = ComplexLanes::load(simd, &row[first..]);
                    }
                }
                Paired::Cosine(_) => {
                    for (i, row) in rows.iter().enumerate() {
                        points[shuffled(i)] = ComplexLanes::load(simd, &row[first..]);
                    }
                }
                Paired::InverseCosine(twiddles) => {
                    // The inverse Fourier transform is the forward one of the points backwards.
                    points[0] = ComplexLanes::load(simd, &rows[0][first..]);
                    for k in 1..=n / 2 {
                        let low = ComplexLanes::load(simd, &rows[k][first..]);
                        let high = ComplexLanes::load(simd, &rows[n - k][first..]);
                        points[n - k] = low.minus_i(high) * twiddles[k].conj();
                        points[k] = high.minus_i(low) * twiddles[n - k].conj();
                    }
                }
            }
            fourier.forward(&mut points, &mut spare);
            if let Paired::InverseCosine(_) = kind {
                for (i, row) in rows.iter_mut().enumerate() {
                    points[shuffled(i)].store(&mut row[first..]);
                }
                continue;
            }
            for k in 0..=n / 2 {
                let j = mirrored(k);
                let sum = points[k] + points[j];
                let difference = points[k] - points[j];
                if let Paired::Cosine(twiddles) = kind {
                    (sum * twiddles[j].re)
                        .minus_i(difference * twiddles[j].im)
                        .store(&mut rows[j][first..]);
                    (sum * twiddles[k].re)
                        .plus_i(difference * twiddles[k].im)
                        .store(&mut rows[k][first..]);
                } else {
                    sum.minus_i(difference).store(&mut rows[j][first..]);
                    sum.plus_i(difference).store(&mut rows[k][first..]);
                }
            }
        }
    }
}
