//! Block-tridiagonal systems `Lᵢ xᵢ₋₁ + Dᵢ xᵢ + Uᵢ xᵢ₊₁ = bᵢ`, by a twisted factorisation (van der
//! Vorst, 1987): Thomas's algorithm from both ends at once, which gives the processor two chains to
//! overlap.

use std::array::from_fn;
use std::ops::Range;

use super::block::{BlockSize, FixedSize, invert_block, multiply_blocks, row_times};

/// The three blocks of a row.
pub const LOWER: usize = 0;
pub const DIAGONAL: usize = 1;
pub const UPPER: usize = 2;

/// Calls a function with the block size as a type, where there is one for it.
macro_rules! by_size {
    ($size:expr, $function:ident($($argument:expr),*)) => {
        match $size {
            1 => $function(FixedSize::<1, 1>, $($argument),*),
            2 => $function(FixedSize::<2, 4>, $($argument),*),
            3 => $function(FixedSize::<3, 9>, $($argument),*),
            4 => $function(FixedSize::<4, 16>, $($argument),*),
            5 => $function(FixedSize::<5, 25>, $($argument),*),
            6 => $function(FixedSize::<6, 36>, $($argument),*),
            7 => $function(FixedSize::<7, 49>, $($argument),*),
            8 => $function(FixedSize::<8, 64>, $($argument),*),
            size => $function(size, $($argument),*),
        }
    };
}

#[derive(Clone, Debug)]
pub struct Tridiagonal {
    /// The rows of a block.
    size: usize,
    /// All the lower, all the diagonal and all the upper blocks. Each pass of a solve reads only
    /// those that it needs.
    bands: [Vec<f64>; 3],
}

impl Tridiagonal {
    pub fn new(rows: usize, size: usize) -> Tridiagonal {
        Tridiagonal {
            size,
            bands: from_fn(|_| vec![0.0; rows * size * size]),
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// One of the three blocks, in each of `rows`.
    pub fn blocks(&mut self, rows: Range<usize>, which: usize) -> &mut [f64] {
        let square = self.size * self.size;
        &mut self.bands[which][rows.start * square..rows.end * square]
    }

    pub fn block(&mut self, row: usize, which: usize) -> &mut [f64] {
        self.blocks(row..row + 1, which)
    }

    pub fn make_identity(&mut self, row: usize) {
        let size = self.size;
        for which in [LOWER, DIAGONAL, UPPER] {
            self.block(row, which).fill(0.0);
        }
        for entry in self.block(row, DIAGONAL).iter_mut().step_by(size + 1) {
            *entry = 1.0;
        }
    }

    /// Factors in place. A zero pivot shows as a solution that is not finite.
    pub fn factor(&mut self) {
        by_size!(self.size, factor(&mut self.bands))
    }

    /// Replaces the right-hand side, one array for each row of a block, by the solution.
    pub fn solve(&self, columns: &mut [Vec<f64>]) {
        by_size!(self.size, solve(&self.bands, columns))
    }
}

type Row<'a> = [&'a mut [f64]; 3];

#[inline(always)]
fn row_of(n: usize, [lower, diagonal, upper]: &mut [Vec<f64>; 3], row: usize) -> Row<'_> {
    let entries = row * n * n..(row + 1) * n * n;
    [
        &mut lower[entries.clone()],
        &mut diagonal[entries.clone()],
        &mut upper[entries],
    ]
}

/// `D −= row[side] · carried`, where `carried` is the finished neighbour's block towards this row.
#[inline(always)]
fn eliminate(n: usize, row: &mut Row, side: usize, carried: &[f64], scratch: &mut [f64]) {
    multiply_blocks(n, scratch, row[side], carried);
    for (entry, product) in row[DIAGONAL].iter_mut().zip(&*scratch) {
        *entry -= product;
    }
}

/// Turns `[L, D, U]` into `[D⁻¹ L, D⁻¹, D⁻¹ U]`.
#[inline(always)]
fn normalise(n: usize, [lower, diagonal, upper]: &mut Row, scratch: &mut [f64]) {
    invert_block(n, diagonal, scratch);
    for side in [lower, upper] {
        multiply_blocks(n, scratch, diagonal, side);
        side.copy_from_slice(scratch);
    }
}

fn factor<S: BlockSize>(size: S, bands: &mut [Vec<f64>; 3]) {
    let n = size.get();
    let rows = bands[DIAGONAL].len() / (n * n);
    let middle = rows / 2;
    let mut buffers = [size.buffer(), size.buffer(), size.buffer()];
    let [scratch, from_top, from_bottom] = buffers.each_mut().map(|buffer| buffer.as_mut());
    for top in 0..middle {
        let mut row = row_of(n, bands, top);
        eliminate(n, &mut row, LOWER, from_top, scratch);
        normalise(n, &mut row, scratch);
        from_top.copy_from_slice(row[UPPER]);
        let bottom = rows - 1 - top;
        if bottom > middle {
            let mut row = row_of(n, bands, bottom);
            eliminate(n, &mut row, UPPER, from_bottom, scratch);
            normalise(n, &mut row, scratch);
            from_bottom.copy_from_slice(row[LOWER]);
        }
    }
    let mut row = row_of(n, bands, middle);
    eliminate(n, &mut row, LOWER, from_top, scratch);
    eliminate(n, &mut row, UPPER, from_bottom, scratch);
    normalise(n, &mut row, scratch);
}

/// `x = D⁻¹ x − side · carried` in `row`, where `D⁻¹` is given or else 1. Then `carried = x`.
#[inline(always)]
fn substitute<S: BlockSize>(
    size: S,
    x: &mut [&mut [f64]],
    row: usize,
    inverses: Option<&[f64]>,
    sides: &[f64],
    carried: &mut [f64],
    [right, next]: &mut [&mut [f64]; 2],
) {
    let n = size.get();
    let block = row * n * n..(row + 1) * n * n;
    for i in 0..n {
        right[i] = x[i][row];
    }
    for i in 0..n {
        let alone = match inverses {
            Some(inverses) => row_times(n, &inverses[block.clone()], i, right),
            None => right[i],
        };
        next[i] = alone - row_times(n, &sides[block.clone()], i, carried);
    }
    for i in 0..n {
        x[i][row] = next[i];
        carried[i] = next[i];
    }
}

fn solve<S: BlockSize>(size: S, bands: &[Vec<f64>; 3], columns: &mut [Vec<f64>]) {
    let n = size.get();
    let rows = columns[0].len();
    let middle = rows / 2;
    let [lower, inverses, upper] = bands.each_ref().map(|band| &band[..rows * n * n]);
    let mut x = size.columns(columns, rows);
    let x = x.as_mut();
    let mut buffers = [size.buffer(), size.buffer(), size.buffer(), size.buffer()];
    let [right, next, in_top, in_bottom] = buffers.each_mut().map(|buffer| buffer.as_mut());
    let scratch = &mut [right, next];

    for top in 0..middle {
        substitute(size, x, top, Some(inverses), lower, in_top, scratch);
        let bottom = rows - 1 - top;
        if bottom > middle {
            substitute(size, x, bottom, Some(inverses), upper, in_bottom, scratch);
        }
    }

    substitute(size, x, middle, Some(inverses), lower, in_top, scratch);
    substitute(size, x, middle, None, upper, in_bottom, scratch);
    in_top.copy_from_slice(in_bottom);

    for top in (0..middle).rev() {
        substitute(size, x, top, None, upper, in_top, scratch);
        let bottom = 2 * middle - top;
        if bottom < rows {
            substitute(size, x, bottom, None, lower, in_bottom, scratch);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn agrees_with_a_dense_solve() {
        for size in 1..=10 {
            for rows in [1, 2, 3, 8, 9] {
                let unknowns = rows * size;
                let mut system = Tridiagonal::new(rows, size);
                let mut dense = DMatrix::zeros(unknowns, unknowns);
                for i in 0..unknowns {
                    for k in (0..unknowns).filter(|k| (i / size).abs_diff(k / size) <= 1) {
                        // The large entries are off the diagonal, so that pivoting is needed.
                        let is_large = i / size == k / size && (i + 1) % size == k % size;
                        let value = ((i * 31 + k * 17) as f64).sin() + 20.0 * f64::from(is_large);
                        dense[(i, k)] = value;
                        system.block(i / size, 1 + k / size - i / size)
                            [i % size * size + k % size] = value;
                    }
                }
                let right = DVector::from_fn(unknowns, |i, _| (i as f64).cos());
                let mut columns: Vec<Vec<f64>> = (0..size)
                    .map(|i| right.iter().skip(i).step_by(size).copied().collect())
                    .collect();
                system.factor();
                system.solve(&mut columns);
                let exact = dense.lu().solve(&right).unwrap();
                for i in 0..unknowns {
                    assert!(
                        (columns[i % size][i / size] - exact[i]).abs() < 1e-13,
                        "{size} x {rows}"
                    );
                }
            }
        }
    }
}
