//! Block-tridiagonal systems, eliminated from both ends at once so that the processor has two chains to overlap.

/// The size of a block. Small sizes are types of their own, so that their loops unroll.
trait Size: Copy {
    type Buffer: AsMut<[f64]>;
    fn get(self) -> usize;
    /// Room for one block.
    fn buffer(self) -> Self::Buffer;
}

#[derive(Clone, Copy)]
struct Fixed<const N: usize, const SQUARE: usize>;

impl<const N: usize, const SQUARE: usize> Size for Fixed<N, SQUARE> {
    type Buffer = [f64; SQUARE];

    #[inline(always)]
    fn get(self) -> usize {
        N
    }

    fn buffer(self) -> Self::Buffer {
        [0.0; SQUARE]
    }
}

impl Size for usize {
    type Buffer = Vec<f64>;

    fn get(self) -> usize {
        self
    }

    fn buffer(self) -> Vec<f64> {
        vec![0.0; self * self]
    }
}

macro_rules! by_size {
    ($size:expr, $function:ident($($argument:expr),*)) => {
        match $size {
            1 => $function(Fixed::<1, 1>, $($argument),*),
            2 => $function(Fixed::<2, 4>, $($argument),*),
            3 => $function(Fixed::<3, 9>, $($argument),*),
            4 => $function(Fixed::<4, 16>, $($argument),*),
            size => $function(size, $($argument),*),
        }
    };
}

pub const LOWER: usize = 0;
pub const DIAGONAL: usize = 1;
pub const UPPER: usize = 2;

/// Each row of blocks holds its lower, diagonal and upper block, each row by row.
#[derive(Clone, Debug)]
pub struct Tridiagonal {
    size: usize,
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
    pub fn rows(&mut self, rows: std::ops::Range<usize>) -> &mut [f64] {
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
        self.block(row, DIAGONAL)
            .iter_mut()
            .step_by(size + 1)
            .for_each(|entry| *entry = 1.0);
    }

    /// Factors in place. A singular matrix gives solutions that are not finite.
    pub fn factor(&mut self) {
        by_size!(self.size, factor(&mut self.entries))
    }

    /// Replaces the right-hand side, one array for each row of a block, by the solution.
    pub fn solve(&mut self, columns: &mut [Vec<f64>]) {
        by_size!(self.size, solve(&self.entries, &mut self.work, columns))
    }
}

/// `out = a · b`
#[inline(always)]
fn multiply(n: usize, out: &mut [f64], a: &[f64], b: &[f64]) {
    for i in 0..n {
        for k in 0..n {
            out[i * n + k] =
                (1..n).fold(a[i * n] * b[k], |sum, j| sum + a[i * n + j] * b[j * n + k]);
        }
    }
}

/// Inverts `a` in place, by Gauss-Jordan with row pivoting; `out` is scratch.
#[inline(always)]
fn invert(n: usize, a: &mut [f64], out: &mut [f64]) {
    if n == 1 {
        a[0] = 1.0 / a[0];
        return;
    }
    if n == 2 {
        let inverse = 1.0 / (a[0] * a[3] - a[1] * a[2]);
        return a.copy_from_slice(&[
            a[3] * inverse,
            -a[1] * inverse,
            -a[2] * inverse,
            a[0] * inverse,
        ]);
    }
    out.iter_mut()
        .enumerate()
        .for_each(|(i, entry)| *entry = f64::from(i % (n + 1) == 0));
    for pivot in 0..n {
        let best = (pivot + 1..n).fold(pivot, |best, row| {
            if a[row * n + pivot].abs() > a[best * n + pivot].abs() {
                row
            } else {
                best
            }
        });
        for k in (0..n).filter(|_| best != pivot) {
            a.swap(pivot * n + k, best * n + k);
            out.swap(pivot * n + k, best * n + k);
        }
        let inverse = 1.0 / a[pivot * n + pivot];
        for k in 0..n {
            a[pivot * n + k] *= inverse;
            out[pivot * n + k] *= inverse;
        }
        for row in (0..n).filter(|&row| row != pivot) {
            let factor = a[row * n + pivot];
            for k in 0..n {
                a[row * n + k] -= factor * a[pivot * n + k];
                out[row * n + k] -= factor * out[pivot * n + k];
            }
        }
    }
    a.copy_from_slice(out);
}

/// `diagonal −= behind · carried`, where `carried` is the finished neighbour's block towards this row.
#[inline(always)]
fn eliminate(n: usize, row: &mut [f64], behind: usize, carried: &[f64], scratch: &mut [f64]) {
    multiply(n, scratch, &row[behind * n * n..][..n * n], carried);
    row[n * n..2 * n * n]
        .iter_mut()
        .zip(&*scratch)
        .for_each(|(entry, product)| *entry -= product);
}

/// Leaves the inverse of the diagonal block, and the other two multiplied by it.
#[inline(always)]
fn normalise(n: usize, row: &mut [f64], scratch: &mut [f64]) {
    let (lower, rest) = row.split_at_mut(n * n);
    let (diagonal, upper) = rest.split_at_mut(n * n);
    invert(n, diagonal, scratch);
    for side in [lower, upper] {
        multiply(n, scratch, diagonal, side);
        side.copy_from_slice(scratch);
    }
}

fn factor<S: Size>(size: S, entries: &mut [f64]) {
    let (n, square) = (size.get(), size.get() * size.get());
    let (mut scratch, mut from_below, mut from_above) =
        (size.buffer(), size.buffer(), size.buffer());
    let (scratch, from_below, from_above) =
        (scratch.as_mut(), from_below.as_mut(), from_above.as_mut());
    let (first, rest) = entries.split_at_mut(entries.len() / (3 * square) / 2 * 3 * square);
    let (middle, last) = rest.split_at_mut(3 * square);
    let mut last = last.chunks_exact_mut(3 * square).rev();
    for row in first.chunks_exact_mut(3 * square) {
        eliminate(n, row, LOWER, from_below, scratch);
        normalise(n, row, scratch);
        from_below.copy_from_slice(&row[UPPER * square..]);
        if let Some(row) = last.next() {
            eliminate(n, row, UPPER, from_above, scratch);
            normalise(n, row, scratch);
            from_above.copy_from_slice(&row[..square]);
        }
    }
    eliminate(n, middle, LOWER, from_below, scratch);
    eliminate(n, middle, UPPER, from_above, scratch);
    normalise(n, middle, scratch);
}

/// `own = start − block · carried`, and then `carried = own`.
#[inline(always)]
fn substitute(
    n: usize,
    own: &mut [f64],
    start: impl Fn(usize, &[f64]) -> f64,
    block: &[f64],
    carried: &mut [f64],
    next: &mut [f64],
) {
    for i in 0..n {
        next[i] = start(i, own)
            - (1..n).fold(block[i * n] * carried[0], |sum, k| {
                sum + block[i * n + k] * carried[k]
            });
    }
    own.copy_from_slice(&next[..n]);
    carried[..n].copy_from_slice(&next[..n]);
}

fn solve<S: Size>(size: S, entries: &[f64], work: &mut [f64], columns: &mut [Vec<f64>]) {
    let (n, square) = (size.get(), size.get() * size.get());
    for (i, column) in columns.iter().enumerate() {
        work.chunks_exact_mut(n)
            .zip(column)
            .for_each(|(point, value)| point[i] = *value);
    }
    let (mut next, mut below, mut above) = (size.buffer(), size.buffer(), size.buffer());
    let (next, below, above) = (next.as_mut(), below.as_mut(), above.as_mut());
    let half = work.len() / n / 2;
    let ((first, rest), (first_rows, rest_rows)) = (
        work.split_at_mut(half * n),
        entries.split_at(half * 3 * square),
    );
    let ((middle, last), (middle_row, last_rows)) =
        (rest.split_at_mut(n), rest_rows.split_at(3 * square));
    let divided = |row: &[f64], i: usize, own: &[f64]| {
        (1..n).fold(row[square + i * n] * own[0], |sum, k| {
            sum + row[square + i * n + k] * own[k]
        })
    };
    let mut falling = last
        .chunks_exact_mut(n)
        .zip(last_rows.chunks_exact(3 * square))
        .rev();
    for (own, row) in first
        .chunks_exact_mut(n)
        .zip(first_rows.chunks_exact(3 * square))
    {
        substitute(n, own, |i, own| divided(row, i, own), row, below, next);
        if let Some((own, row)) = falling.next() {
            substitute(
                n,
                own,
                |i, own| divided(row, i, own),
                &row[UPPER * square..],
                above,
                next,
            );
        }
    }
    substitute(
        n,
        middle,
        |i, own| divided(middle_row, i, own),
        middle_row,
        below,
        next,
    );
    substitute(
        n,
        middle,
        |i, own| own[i],
        &middle_row[UPPER * square..],
        above,
        next,
    );
    below[..n].copy_from_slice(middle);
    let mut rising = last
        .chunks_exact_mut(n)
        .zip(last_rows.chunks_exact(3 * square));
    for (own, row) in first
        .chunks_exact_mut(n)
        .zip(first_rows.chunks_exact(3 * square))
        .rev()
    {
        substitute(n, own, |i, own| own[i], &row[UPPER * square..], below, next);
        if let Some((own, row)) = rising.next() {
            substitute(n, own, |i, own| own[i], row, above, next);
        }
    }
    for (i, column) in columns.iter_mut().enumerate() {
        work.chunks_exact(n)
            .zip(column)
            .for_each(|(point, value)| *value = point[i]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DMatrix, DVector};

    #[test]
    fn agrees_with_a_dense_solve() {
        for (size, rows) in (1..=6).flat_map(|size| [1, 2, 3, 8, 9].map(|rows| (size, rows))) {
            let mut system = Tridiagonal::new(rows, size);
            let mut dense = DMatrix::zeros(rows * size, rows * size);
            for (i, k) in (0..rows * size)
                .flat_map(|i| (0..rows * size).map(move |k| (i, k)))
                .filter(|(i, k)| (i / size).abs_diff(k / size) <= 1)
            {
                // The large entries are off the diagonal, so that pivoting is needed.
                let value = ((i * 31 + k * 17) as f64).sin()
                    + if i / size == k / size && (i + 1) % size == k % size {
                        20.0
                    } else {
                        0.0
                    };
                dense[(i, k)] = value;
                system.block(i / size, 1 + k / size - i / size)[i % size * size + k % size] = value;
            }
            let right = DVector::from_fn(rows * size, |i, _| (i as f64).cos());
            let mut columns: Vec<Vec<f64>> = (0..size)
                .map(|i| right.iter().skip(i).step_by(size).copied().collect())
                .collect();
            system.factor();
            system.solve(&mut columns);
            let exact = dense.lu().solve(&right).unwrap();
            assert!(
                (0..rows * size).all(|i| (columns[i % size][i / size] - exact[i]).abs() < 1e-13),
                "{size} x {rows}"
            );
        }
    }
}
