//! How a box of cells in two or three dimensions is laid out in one array.

use std::ops::Range;

/// A cell's place along each axis. The halo's cells lie below 0 and past the last.
pub type CellIndex = [isize; 3];

/// x runs fastest, and a halo surrounds the cells. A further layer at each end of the array is
/// there only for the reach of stencils.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    pub dimensions: usize,
    pub cells: [usize; 3],
    pub periodic: [bool; 3],
    /// All odd, so that the parity of an index colours the cells like a chessboard.
    pub strides: [usize; 3],
    /// The length of the array.
    pub points: usize,
    halo: usize,
    /// The index of cell `[0, 0, 0]`.
    origin: usize,
}

impl Lattice {
    pub fn new(dimensions: usize, cells: [usize; 3], periodic: [bool; 3], halo: usize) -> Lattice {
        let padded = |axis: usize| (cells[axis] + 2 * halo) | 1;
        let z_stride = if dimensions == 3 {
            padded(0) * padded(1)
        } else {
            0
        };
        let strides = [1, padded(0), z_stride];
        let layer = strides[dimensions - 1];
        Lattice {
            dimensions,
            cells,
            periodic,
            strides,
            points: layer * (cells[dimensions - 1] + 2 * halo + 2),
            halo,
            origin: layer + halo * strides.iter().sum::<usize>(),
        }
    }

    pub fn index(&self, cell: CellIndex) -> usize {
        let distance = (0..3)
            .map(|axis| cell[axis] * self.strides[axis] as isize)
            .sum();
        self.origin.wrapping_add_signed(distance)
    }

    pub fn cell(&self, index: usize) -> CellIndex {
        let mut rest = index.saturating_sub(self.layer());
        let mut cell = [0; 3];
        for axis in (0..self.dimensions).rev() {
            cell[axis] = (rest / self.strides[axis]) as isize - self.halo as isize;
            rest %= self.strides[axis];
        }
        cell
    }

    /// The index `steps` cells further along `axis`.
    pub fn beside(&self, index: usize, axis: usize, steps: isize) -> usize {
        index.wrapping_add_signed(steps * self.strides[axis] as isize)
    }

    /// The cells along the longest axis.
    pub fn longest(&self) -> usize {
        self.cells[0].max(self.cells[1]).max(self.cells[2])
    }

    /// All the cells and the faces before the first, with the halo between their rows.
    pub fn span(&self) -> Range<usize> {
        let last = self.cells.map(|count| count as isize - 1);
        self.index([-1; 3])..self.index(last) + 1
    }

    /// The `[0, j, k]` of each row, starting `before` rows early.
    pub fn rows(&self, before: isize) -> impl Iterator<Item = CellIndex> + use<> {
        let [_, ny, nz] = self.cells.map(|count| count as isize);
        let first_layer = if self.dimensions == 3 { -before } else { 0 };
        (first_layer..nz).flat_map(move |k| (-before..ny).map(move |j| [0, j, k]))
    }

    #[cfg(test)]
    pub fn all_cells(&self) -> impl Iterator<Item = CellIndex> + use<> {
        let nx = self.cells[0] as isize;
        self.rows(0)
            .flat_map(move |[_, j, k]| (0..nx).map(move |i| [i, j, k]))
    }

    /// The points in one layer across the last axis.
    fn layer(&self) -> usize {
        self.strides[self.dimensions - 1]
    }

    /// The stretches of the array that each run once along `axis`, halo included.
    fn blocks_along(&self, axis: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let points = self.points;
        let length = if axis + 1 < self.dimensions {
            self.strides[axis + 1]
        } else {
            points
        };
        let starts = (self.layer()..points - self.layer()).step_by(length);
        starts.map(move |start| start..points.min(start + length))
    }

    /// Copies the cells at each periodic end into the halo beyond the other.
    pub fn wrap<T: Copy>(&self, values: &mut [T]) {
        for axis in (0..self.dimensions).filter(|&axis| self.periodic[axis]) {
            let stride = self.strides[axis];
            let count = self.cells[axis];
            for depth in 0..self.halo {
                // From the start of a block.
                let near_low = (self.halo + depth % count) * stride;
                let near_high = (self.halo + count - 1 - depth % count) * stride;
                let below = (self.halo - depth - 1) * stride;
                let above = (self.halo + count + depth) * stride;
                for block in self.blocks_along(axis) {
                    let block = &mut values[block];
                    if stride == 1 {
                        block[below] = block[near_high];
                        block[above] = block[near_low];
                    } else {
                        block.copy_within(near_high..near_high + stride, below);
                        block.copy_within(near_low..near_low + stride, above);
                    }
                }
            }
        }
    }

    /// Zeroes the halo that `wrap` fills, and the padding beyond it, which stencils reach from
    /// there.
    pub fn clear_wrapped<T: Copy + Default>(&self, values: &mut [T]) {
        for axis in (0..self.dimensions).filter(|&axis| self.periodic[axis]) {
            for block in self.blocks_along(axis) {
                let first = block.start + self.halo * self.strides[axis];
                let past_last = first + self.cells[axis] * self.strides[axis];
                values[block.start..first].fill(T::default());
                values[past_last..block.end].fill(T::default());
            }
        }
    }
}
