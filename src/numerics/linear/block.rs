//! Arithmetic on small square blocks, stored row by row.

/// The size of a block. Small sizes are types of their own, so that their loops unroll.
pub trait BlockSize: Copy {
    type Buffer: AsMut<[f64]>;

    fn get(self) -> usize;

    /// Room for one block.
    fn buffer(self) -> Self::Buffer;

    /// The first `length` values of one array for each row of a block.
    fn columns(self, arrays: &mut [Vec<f64>], length: usize) -> impl AsMut<[&mut [f64]]>;
}

#[derive(Clone, Copy)]
pub struct FixedSize<const N: usize, const SQUARE: usize>;

impl<const N: usize, const SQUARE: usize> BlockSize for FixedSize<N, SQUARE> {
    type Buffer = [f64; SQUARE];

    #[inline(always)]
    fn get(self) -> usize {
        N
    }

    fn buffer(self) -> Self::Buffer {
        [0.0; SQUARE]
    }

    #[inline(always)]
    fn columns(self, arrays: &mut [Vec<f64>], length: usize) -> impl AsMut<[&mut [f64]]> {
        let arrays: &mut [Vec<f64>; N] = arrays.try_into().expect("one for each row");
        arrays.each_mut().map(|array| &mut array[..length])
    }
}

impl BlockSize for usize {
    type Buffer = Vec<f64>;

    fn get(self) -> usize {
        self
    }

    fn buffer(self) -> Vec<f64> {
        vec![0.0; self * self]
    }

    fn columns(self, arrays: &mut [Vec<f64>], length: usize) -> impl AsMut<[&mut [f64]]> {
        let columns = arrays.iter_mut().map(|array| &mut array[..length]);
        columns.collect::<Vec<_>>()
    }
}

/// Entry `i` of `block · x`.
#[inline(always)]
pub fn row_times(n: usize, block: &[f64], i: usize, x: &[f64]) -> f64 {
    let mut sum = block[i * n] * x[0];
    for k in 1..n {
        sum += block[i * n + k] * x[k];
    }
    sum
}

/// `out = a · b`
#[inline(always)]
pub fn multiply_blocks(n: usize, out: &mut [f64], a: &[f64], b: &[f64]) {
    for i in 0..n {
        for k in 0..n {
            let mut sum = a[i * n] * b[k];
            for j in 1..n {
                sum += a[i * n + j] * b[j * n + k];
            }
            out[i * n + k] = sum;
        }
    }
}

/// Inverts `a` in place, by Gauss–Jordan elimination with row pivoting. `inverse` is scratch.
#[inline(always)]
pub fn invert_block(n: usize, a: &mut [f64], inverse: &mut [f64]) {
    if n == 1 {
        a[0] = 1.0 / a[0];
        return;
    }
    if n == 2 {
        let per_determinant = 1.0 / (a[0] * a[3] - a[1] * a[2]);
        let adjugate = [a[3], -a[1], -a[2], a[0]];
        a.copy_from_slice(&adjugate.map(|entry| entry * per_determinant));
        return;
    }
    inverse.fill(0.0);
    for i in 0..n {
        inverse[i * n + i] = 1.0;
    }
    for pivot in 0..n {
        let mut best = pivot;
        for row in pivot + 1..n {
            if a[row * n + pivot].abs() > a[best * n + pivot].abs() {
                best = row;
            }
        }
        if best != pivot {
            for k in 0..n {
                a.swap(pivot * n + k, best * n + k);
                inverse.swap(pivot * n + k, best * n + k);
            }
        }
        let per_pivot = 1.0 / a[pivot * n + pivot];
        for k in 0..n {
            a[pivot * n + k] *= per_pivot;
            inverse[pivot * n + k] *= per_pivot;
        }
        for row in (0..n).filter(|&row| row != pivot) {
            let factor = a[row * n + pivot];
            for k in 0..n {
                a[row * n + k] -= factor * a[pivot * n + k];
                inverse[row * n + k] -= factor * inverse[pivot * n + k];
            }
        }
    }
    a.copy_from_slice(inverse);
}
