//! The discrete Fourier transform `Xₖ = Σ xⱼ exp(−2πi jk / n)` of several lines at once, by
//! Stockham's autosort FFT (Van Loan, 1992).
//!
//! Each line has one lane of a register, so the columns of a row-major array are transformed
//! without a transpose. `cargo bench --bench fourier` measures what that gains over `rustfft`.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::ops::{Add, Mul, Sub};
use std::sync::Arc;

use pulp::Simd;
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};

/// The most numbers in a register.
const WIDEST: usize = 8;

/// A complex number in each lane. Left to itself, the compiler would mix the real and imaginary
/// parts within a register.
#[derive(Clone, Copy)]
pub struct ComplexLanes<S: Simd> {
    simd: S,
    re: S::f64s,
    im: S::f64s,
}

impl<S: Simd> ComplexLanes<S> {
    pub const NUMBERS: usize = 2 * S::F64_LANES;

    /// The real and then the imaginary parts, with zeros where there are too few.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64]) -> Self {
        if let [re, im, ..] = *S::as_simd_f64s(values).0 {
            return Self { simd, re, im };
        }
        let (re, im) = values.split_at(values.len().min(S::F64_LANES));
        Self {
            simd,
            re: simd.partial_load_f64s(re),
            im: simd.partial_load_f64s(im),
        }
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64]) {
        if let [re, im, ..] = S::as_mut_simd_f64s(values).0 {
            *re = self.re;
            *im = self.im;
        } else {
            let (re, im) = values.split_at_mut(values.len().min(S::F64_LANES));
            self.simd.partial_store_f64s(re, self.re);
            self.simd.partial_store_f64s(im, self.im);
        }
    }

    /// `self + i · other`
    #[inline(always)]
    pub fn plus_i(self, other: Self) -> Self {
        let simd = self.simd;
        Self {
            simd,
            re: simd.sub_f64s(self.re, other.im),
            im: simd.add_f64s(self.im, other.re),
        }
    }

    /// `self − i · other`
    #[inline(always)]
    pub fn minus_i(self, other: Self) -> Self {
        let simd = self.simd;
        Self {
            simd,
            re: simd.add_f64s(self.re, other.im),
            im: simd.sub_f64s(self.im, other.re),
        }
    }
}

impl<S: Simd> Add for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let simd = self.simd;
        Self {
            simd,
            re: simd.add_f64s(self.re, other.re),
            im: simd.add_f64s(self.im, other.im),
        }
    }
}

impl<S: Simd> Sub for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        let simd = self.simd;
        Self {
            simd,
            re: simd.sub_f64s(self.re, other.re),
            im: simd.sub_f64s(self.im, other.im),
        }
    }
}

impl<S: Simd> Mul<f64> for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        let simd = self.simd;
        let factor = simd.splat_f64s(factor);
        Self {
            simd,
            re: simd.mul_f64s(self.re, factor),
            im: simd.mul_f64s(self.im, factor),
        }
    }
}

impl<S: Simd> Mul<Complex<f64>> for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Complex<f64>) -> Self {
        (self * factor.re).plus_i(self * factor.im)
    }
}

pub enum Fourier {
    Stockham {
        radices: Vec<usize>,
        /// `exp(−2πi k / n)`
        roots: Vec<Complex<f64>>,
    },
    /// For a length with a prime factor above 5.
    LaneByLane(Arc<dyn Fft<f64>>),
}

impl Fourier {
    pub fn new(length: usize) -> Fourier {
        let mut radices = vec![];
        let mut rest = length;
        for radix in [4, 5, 3, 2] {
            while rest.is_multiple_of(radix) {
                radices.push(radix);
                rest /= radix;
            }
        }
        if rest > 1 {
            return Fourier::LaneByLane(FftPlanner::new().plan_fft_forward(length));
        }
        // The last pass has no twiddle factors, which leaves registers for a wider one.
        if let [4, .., 2] = radices[..] {
            radices.remove(0);
            radices.pop();
            radices.push(8);
        }
        let root = |k: usize| Complex::cis(-TAU * k as f64 / length as f64);
        Fourier::Stockham {
            radices,
            roots: (0..length).map(root).collect(),
        }
    }

    /// Transforms `points`. `spare` is as long, and the two may change places.
    #[inline(always)]
    pub fn forward<S: Simd>(
        &self,
        points: &mut Vec<ComplexLanes<S>>,
        spare: &mut Vec<ComplexLanes<S>>,
    ) {
        let (radices, roots) = match self {
            Fourier::Stockham { radices, roots } => (radices, roots),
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
fn lane_by_lane<S: Simd>(plan: &dyn Fft<f64>, points: &mut [ComplexLanes<S>]) {
    let length = points.len();
    let lanes = S::F64_LANES;
    let mut parts = [0.0; 2 * WIDEST];
    let mut lines = vec![Complex::ZERO; lanes * length];
    for (i, point) in points.iter().enumerate() {
        point.store(&mut parts);
        for lane in 0..lanes {
            lines[lane * length + i] = Complex::new(parts[lane], parts[lanes + lane]);
        }
    }
    plan.process(&mut lines);
    for (i, point) in points.iter_mut().enumerate() {
        for lane in 0..lanes {
            parts[lane] = lines[lane * length + i].re;
            parts[lanes + lane] = lines[lane * length + i].im;
        }
        *point = ComplexLanes::load(point.simd, &parts);
    }
}

#[inline(always)]
fn transform_of_four<S: Simd>([a, b, c, d]: [ComplexLanes<S>; 4]) -> [ComplexLanes<S>; 4] {
    let even = a + c;
    let odd = b + d;
    [
        even + odd,
        (a - c).minus_i(b - d),
        even - odd,
        (a - c).plus_i(b - d),
    ]
}

/// The transform of a few points, whose roots of unity lie `root_stride` apart.
#[inline(always)]
fn butterfly<S: Simd, const RADIX: usize>(
    x: [ComplexLanes<S>; RADIX],
    root_stride: usize,
    roots: &[Complex<f64>],
) -> [ComplexLanes<S>; RADIX] {
    let mut y = x;
    if RADIX == 2 {
        y[0] = x[0] + x[1];
        y[1] = x[0] - x[1];
    } else if RADIX == 4 {
        y.copy_from_slice(&transform_of_four([x[0], x[1], x[2], x[3]]));
    } else if RADIX == 8 {
        let even = transform_of_four([x[0], x[2], x[4], x[6]]);
        let odd = transform_of_four([x[1], x[3], x[5], x[7]]);
        let first = odd[1].minus_i(odd[1]) * FRAC_1_SQRT_2;
        let third = odd[3].plus_i(odd[3]) * FRAC_1_SQRT_2;
        y[0] = even[0] + odd[0];
        y[1] = even[1] + first;
        y[2] = even[2].minus_i(odd[2]);
        y[3] = even[3] - third;
        y[4] = even[0] - odd[0];
        y[5] = even[1] - first;
        y[6] = even[2].plus_i(odd[2]);
        y[7] = even[3] + third;
    } else {
        // An odd radix: outputs k and RADIX − k share their cosines and sines.
        for k in 1..=RADIX / 2 {
            let mut cosines = x[0];
            let mut sines = x[0] * 0.0;
            for j in 1..=RADIX / 2 {
                let root = roots[j * k % RADIX * root_stride];
                cosines = cosines + (x[j] + x[RADIX - j]) * root.re;
                sines = sines + (x[j] - x[RADIX - j]) * root.im;
            }
            y[k] = cosines.plus_i(sines);
            y[RADIX - k] = cosines.minus_i(sines);
            y[0] = y[0] + (x[k] + x[RADIX - k]);
        }
    }
    y
}

/// One pass of decimation in frequency.
#[inline(always)]
fn pass<S: Simd, const RADIX: usize>(
    from: &[ComplexLanes<S>],
    to: &mut [ComplexLanes<S>],
    stride: usize,
    roots: &[Complex<f64>],
) {
    let part = from.len() / RADIX;
    for (group, to) in to.chunks_exact_mut(RADIX * stride).enumerate() {
        let mut sources = [from; RADIX];
        let mut twiddles = [Complex::ONE; RADIX];
        for k in 0..RADIX {
            sources[k] = &from[k * part + group * stride..][..stride];
            twiddles[k] = roots[group * k * stride];
        }
        for i in 0..stride {
            let mut x = [sources[0][i]; RADIX];
            for k in 1..RADIX {
                x[k] = sources[k][i];
            }
            let y = butterfly(x, part, roots);
            for k in 0..RADIX {
                let is_unit_twiddle = k == 0 || RADIX == 8 || group == 0;
                to[k * stride + i] = if is_unit_twiddle {
                    y[k]
                } else {
                    y[k] * twiddles[k]
                };
            }
        }
    }
}
