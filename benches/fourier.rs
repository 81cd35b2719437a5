//! The project's FFT beside `rustfft`, on the work that the pressure solver gives it: every column
//! of a real row-major square, two columns to a complex line. `cargo bench --bench fourier`

#[path = "../src/numerics/linear/fourier.rs"]
#[allow(
    dead_code,
    unused_imports,
    reason = "only the forward transform is timed"
)]
mod fourier;

use std::hint::black_box;
use std::time::Instant;

use fourier::{ComplexLanes, Fourier};
use pulp::{Arch, Simd, WithSimd};
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};

/// The complex lines that `rustfft` is given at once; the best of these counts.
const BATCHES: [usize; 3] = [4, 8, 16];
const TURNS: usize = 15;

/// Column `j` is the real part of a line, and column `j + lanes` its imaginary part.
struct InLanes<'a> {
    fourier: &'a Fourier,
    square: &'a mut [f64],
    side: usize,
}

impl WithSimd for InLanes<'_> {
    /// The lanes of a register.
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let mut points = vec![ComplexLanes::load(simd, &[]); self.side];
        let mut spare = points.clone();
        for first in (0..self.side).step_by(ComplexLanes::<S>::NUMBERS) {
            for (point, row) in points.iter_mut().zip(self.square.chunks(self.side)) {
                *point = ComplexLanes::load(simd, &row[first..]);
            }
            self.fourier.forward(&mut points, &mut spare);
            for (point, row) in points.iter().zip(self.square.chunks_mut(self.side)) {
                point.store(&mut row[first..]);
            }
        }
        S::F64_LANES
    }
}

/// Likewise, with `batch` for the lanes.
fn by_rustfft(plan: &dyn Fft<f64>, square: &mut [f64], batch: usize) {
    let side = plan.len();
    let mut lines = vec![Complex::ZERO; batch * side];
    let mut scratch = vec![Complex::ZERO; plan.get_inplace_scratch_len()];
    for first in (0..side).step_by(2 * batch) {
        for (i, row) in square.chunks(side).enumerate() {
            let (re, im) = row[first..first + 2 * batch].split_at(batch);
            for (line, (&re, &im)) in lines.chunks_mut(side).zip(re.iter().zip(im)) {
                line[i] = Complex::new(re, im);
            }
        }
        plan.process_with_scratch(&mut lines, &mut scratch);
        for (i, row) in square.chunks_mut(side).enumerate() {
            let (re, im) = row[first..first + 2 * batch].split_at_mut(batch);
            for (line, (re, im)) in lines.chunks(side).zip(re.iter_mut().zip(im)) {
                *re = line[i].re;
                *im = line[i].im;
            }
        }
    }
}

fn seconds(data: &[f64], transform: impl FnOnce(&mut [f64])) -> f64 {
    let mut square = data.to_vec();
    let began = Instant::now();
    transform(black_box(&mut square));
    began.elapsed().as_secs_f64()
}

fn main() {
    for side in [64, 96, 128, 256, 480, 1024] {
        let mut random = fastrand::Rng::with_seed(1);
        let data: Vec<f64> = (0..side * side).map(|_| random.f64()).collect();
        let fourier = Fourier::new(side);
        let plan = FftPlanner::new().plan_fft_forward(side);
        let in_lanes = |square: &mut [f64]| {
            Arch::new().dispatch(InLanes {
                fourier: &fourier,
                square,
                side,
            })
        };

        let mut ours = data.clone();
        let mut theirs = data.clone();
        by_rustfft(&*plan, &mut theirs, in_lanes(&mut ours));
        let difference = ours
            .iter()
            .zip(&theirs)
            .map(|(a, b)| (a - b).abs())
            .fold(0.0, f64::max);

        let mut our_time = f64::INFINITY;
        let mut their_time = f64::INFINITY;
        for _ in 0..TURNS {
            for batch in BATCHES {
                our_time = our_time.min(seconds(&data, |square| _ = in_lanes(square)));
                their_time =
                    their_time.min(seconds(&data, |square| by_rustfft(&*plan, square, batch)));
            }
        }
        println!(
            "{side}²: {:.1} µs, rustfft {:.1} µs, ratio {:.2}; they differ by {difference:.0e}",
            1e6 * our_time,
            1e6 * their_time,
            their_time / our_time
        );
    }
}
