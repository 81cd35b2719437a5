//! Block-tridiagonal systems `Lᵢ xᵢ₋₁ + Dᵢ xᵢ + Uᵢ xᵢ₊₁ = bᵢ`, by a twisted factorisation (van der
//! Vorst, 1987): Thomas's algorithm from both ends at once, which gives the processor two chains to
//! overlap.

use std::ops::Range;

use super::block::{BlockSize, FixedSize, invert_block, multiply_blocks, row_times};

/// The places of the blocks in a row.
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
    /// Each row's lower, diagonal and upper block.
    entries: Vec<f64>,
    /// The solution, point by point, while it is being found.
    work: Vec<f64>,
}

impl Tridiagonal {
    pub fn new(rows: usize, size: usize) -> Tridiagonal {
        Tridiagonal {
            size,
            entries: vec![0.0; rows * 3 * size * size],
            work: vec![0.0; rows * size],
        }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The three blocks of each of `rows`.
    pub fn rows(&mut self, rows: Range<usize>) -> &mut [f64] {
        let width = 3 * self.size * self.size;
        &mut self.entries[rows.start * width..rows.end * width]
    }

    pub fn block(&mut self, row: usize, which: usize) -> &mut [f64] {
        let square = self.size * self.size;
        &mut self.entries[(3 * row + which) * square..][..square]
    }

    pub fn make_identity(&mut self, row: usize) {
        let size = self.size;
        self.rows(row..row + 1).fill(0.0);
        for entry in self.block(row, DIAGONAL).iter_mut().step_by(size + 1) {
            *entry = 1.0;
        }
    }

    /// Factors in place. A zero pivot shows as a solution that is not finite.
    pub fn factor(&mut self) {
        by_size!(self.size, factor(&mut self.entries))
    }

    /// Replaces the right-hand side, one array for each row of a block, by the solution.
    pub fn solve(&mut self, columns: &mut [Vec<f64>]) {
        by_size!(self.size, solve(&self.entries, &mut self.work, columns))
    }
}

/// `D −= row[side] · carried`, where `carried` is the finished neighbour's block towards this row.
#[inline(always)]
fn eliminate(n: usize, row: &mut [f64], side: usize, carried: &[f64], scratch: &mut [f64]) {
    let square = n * n;
    multiply_blocks(n, scratch, &row[side * square..][..square], carried);
    for (entry, product) in row[square..2 * square].iter_mut().zip(&*scratch) {
        *entry -= product;
    }
}

/// Turns `[L, D, U]` into `[D⁻¹ L, D⁻¹, D⁻¹ U]`.
#[inline(always)]
fn normalise(n: usize, row: &mut [f64], scratch: &mut [f64]) {
    let (lower, rest) = row.split_at_mut(n * n);
    let (diagonal, upper) = rest.split_at_mut(n * n);
    invert_block(n, diagonal, scratch);
    for side in [lower, upper] {
        multiply_blocks(n, scratch, diagonal, side);
        side.copy_from_slice(scratch);
    }
}

fn factor<S: BlockSize>(size: S, entries: &mut [f64]) {
    let n = size.get();
    let square = n * n;
    let width = 3 * square;
    let mut buffers = [size.buffer(), size.buffer(), size.buffer()];
    let [scratch, from_top, from_bottom] = buffers.each_mut().map(|buffer| buffer.as_mut());
    let (top, rest) = entries.split_at_mut(entries.len() / width / 2 * width);
    let (middle, bottom) = rest.split_at_mut(width);
    let mut bottom = bottom.chunks_exact_mut(width).rev();
    for row in top.chunks_exact_mut(width) {
        eliminate(n, row, LOWER, from_top, scratch);
        normalise(n, row, scratch);
        from_top.copy_from_slice(&row[UPPER * square..]);
        if let Some(row) = bottom.next() {
            eliminate(n, row, UPPER, from_bottom, scratch);
            normalise(n, row, scratch);
            from_bottom.copy_from_slice(&row[..square]);
        }
    }
    eliminate(n, middle, LOWER, from_top, scratch);
    eliminate(n, middle, UPPER, from_bottom, scratch);
    normalise(n, middle, scratch);
}

/// `x = D⁻¹ x − row[side] · carried`, and then `carried = x`.
#[inline(always)]
fn substitute_inwards(
    n: usize,
    x: &mut [f64],
    row: &[f64],
    side: usize,
    carried: &mut [f64],
    scratch: &mut [f64],
) {
    for (i, next) in scratch[..n].iter_mut().enumerate() {
        *next = row_times(n, &row[DIAGONAL * n * n..], i, x)
            - row_times(n, &row[side * n * n..], i, carried);
    }
    x.copy_from_slice(&scratch[..n]);
    carried[..n].copy_from_slice(&scratch[..n]);
}

/// `x −= row[side] · carried`, and then `carried = x`.
#[inline(always)]
fn substitute_outwards(
    n: usize,
    x: &mut [f64],
    row: &[f64],
    side: usize,
    carried: &mut [f64],
    scratch: &mut [f64],
) {
    for (i, next) in scratch[..n].iter_mut().enumerate() {
        *next = x[i] - row_times(n, &row[side * n * n..], i, carried);
    }
    x.copy_from_slice(&scratch[..n]);
    carried[..n].copy_from_slice(&scratch[..n]);
}

fn solve<S: BlockSize>(size: S, entries: &[f64], work: &mut [f64], columns: &mut [Vec<f64>]) {
    let n = size.get();
    let width = 3 * n * n;
    for (i, column) in columns.iter().enumerate() {
        for (point, value) in work.chunks_exact_mut(n).zip(column) {
            point[i] = *value;
        }
    }
    let mut buffers = [size.buffer(), size.buffer(), size.buffer()];
    let [scratch, in_top, in_bottom] = buffers.each_mut().map(|buffer| buffer.as_mut());
    let half = work.len() / n / 2;
    let (top, rest) = work.split_at_mut(half * n);
    let (middle, bottom) = rest.split_at_mut(n);
    let (top_rows, rest) = entries.split_at(half * width);
    let (middle_row, bottom_rows) = rest.split_at(width);

    let mut rising = bottom
        .chunks_exact_mut(n)
        .zip(bottom_rows.chunks_exact(width))
        .rev();
    for (x, row) in top.chunks_exact_mut(n).zip(top_rows.chunks_exact(width)) {
        substitute_inwards(n, x, row, LOWER, in_top, scratch);
        if let Some((x, row)) = rising.next() {
            substitute_inwards(n, x, row, UPPER, in_bottom, scratch);
        }
    }

    substitute_inwards(n, middle, middle_row, LOWER, in_top, scratch);
    substitute_outwards(n, middle, middle_row, UPPER, in_bottom, scratch);
    in_top[..n].copy_from_slice(middle);

    let mut falling = bottom
        .chunks_exact_mut(n)
        .zip(bottom_rows.chunks_exact(width));
    for (x, row) in top
        .chunks_exact_mut(n)
        .zip(top_rows.chunks_exact(width))
        .rev()
    {
        substitute_outwards(n, x, row, UPPER, in_top, scratch);
        if let Some((x, row)) = falling.next() {
            substitute_outwards(n, x, row, LOWER, in_bottom, scratch);
        }
    }

    for (i, column) in columns.iter_mut().enumerate() {
        for (point, value) in work.chunks_exact(n).zip(column) {
            *value = point[i];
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
