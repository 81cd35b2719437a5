//! A rectilinear grid that fits a region: each slab is cut into equal cells.

use std::array::from_fn;

use crate::kernels::driver::CellLayers;
use crate::model::{Constants, Resolution, Slabs, Wall};
use crate::numerics::{CellIndex, linspace};

/// Widths that differ by less than this share differ by rounding.
const SAME_WIDTH: f64 = 1e-7;

/// With two cells in each slab, the two sides of a solid share a ghost only at a corner.
const LEAST_CELLS: f64 = 2.0;

#[derive(Clone, Debug)]
pub struct RectilinearGrid {
    pub slabs: Slabs,
    /// The faces of the cells across each axis.
    lines: [Vec<f64>; 3],
    /// Along each axis, the slab of each cell.
    slab_of: [Vec<usize>; 3],
}

/// A face of a cell that has no cell beyond it.
#[derive(Clone, Copy, Debug)]
pub struct Facet {
    pub cell: CellIndex,
    pub wall: Wall,
}

/// The cells that `resolution` gives each slab, along each axis. They are rounded on the grid as it
/// is written, so that refining doubles every slab's exactly.
pub fn cells_by_slab(
    slabs: &Slabs,
    resolution: Resolution,
    constants: &Constants,
) -> [Vec<usize>; 3] {
    let cells = |axis: usize, slab: usize| {
        if axis >= slabs.dimensions {
            return 1;
        }
        let (low, high) = slabs.ends(axis, slab);
        let whole = slabs.length(axis);
        let written = match resolution {
            Resolution::Cells(_) => {
                (resolution.written_cells(axis, whole, constants) * (high - low) / whole).round()
            }
            Resolution::Spacing(_) => resolution.written_cells(axis, high - low, constants),
        };
        (written.max(LEAST_CELLS) * constants.fineness()) as usize
    };
    from_fn(|axis| {
        (0..slabs.count(axis))
            .map(|slab| cells(axis, slab))
            .collect()
    })
}

impl RectilinearGrid {
    pub fn new(slabs: Slabs, cells_by_slab: &[Vec<usize>; 3]) -> RectilinearGrid {
        let mut lines: [Vec<f64>; 3] = Default::default();
        let mut slab_of: [Vec<usize>; 3] = Default::default();
        for axis in 0..3 {
            for (slab, &cells) in cells_by_slab[axis].iter().enumerate() {
                let (low, high) = slabs.ends(axis, slab);
                lines[axis].extend(&linspace(low, high, cells)[..cells]);
                slab_of[axis].extend(std::iter::repeat_n(slab, cells));
            }
            lines[axis].extend(slabs.planes[axis].last());
        }
        RectilinearGrid {
            slabs,
            lines,
            slab_of,
        }
    }

    pub fn counts(&self) -> [usize; 3] {
        from_fn(|axis| self.slab_of[axis].len())
    }

    /// The cell that `i` stands for: across a periodic end, or the last one before any other.
    fn folded(&self, axis: usize, i: isize) -> usize {
        let count = self.slab_of[axis].len() as isize;
        let folded = if (0..count).contains(&i) {
            i
        } else if self.slabs.periodic[axis] {
            i.rem_euclid(count)
        } else {
            i.clamp(0, count - 1)
        };
        folded as usize
    }

    /// Whether `cell` is in the region, or is the periodic image of one that is.
    pub fn contains(&self, cell: CellIndex) -> bool {
        let mut brick = [0; 3];
        for axis in 0..3 {
            let i = self.folded(axis, cell[axis]);
            if i as isize != cell[axis] && !self.slabs.periodic[axis] {
                return false;
            }
            brick[axis] = self.slab_of[axis][i];
        }
        self.slabs.contains(brick)
    }

    pub fn width(&self, axis: usize, i: isize) -> f64 {
        let i = self.folded(axis, i);
        self.lines[axis][i + 1] - self.lines[axis][i]
    }

    pub fn widths(&self, axis: usize) -> impl Iterator<Item = f64> + '_ {
        self.lines[axis].windows(2).map(|ends| ends[1] - ends[0])
    }

    pub fn mean_width(&self, axis: usize) -> f64 {
        self.slabs.length(axis) / self.counts()[axis] as f64
    }

    pub fn is_uniform(&self, axis: usize) -> bool {
        self.widths(axis)
            .all(|width| (width / self.width(axis, 0) - 1.0).abs() < SAME_WIDTH)
    }

    /// The line before cell `i`, which may lie beyond the ends.
    pub fn line(&self, axis: usize, i: isize) -> f64 {
        let nearest = i.clamp(0, self.slab_of[axis].len() as isize);
        let outer_width = self.width(axis, if i < 0 { -1 } else { nearest });
        self.lines[axis][nearest as usize] + (i - nearest) as f64 * outer_width
    }

    /// The position that lies the share `share` of the way through cell `i`.
    pub fn position(&self, axis: usize, i: isize, share: f64) -> f64 {
        self.line(axis, i) + share * self.width(axis, i)
    }

    pub fn centre(&self, cell: CellIndex) -> [f64; 3] {
        from_fn(|axis| self.position(axis, cell[axis], 0.5))
    }

    pub fn volume(&self, cell: CellIndex) -> f64 {
        (0..3).map(|axis| self.width(axis, cell[axis])).product()
    }

    /// The cells in the region.
    pub fn cells(&self) -> impl Iterator<Item = CellIndex> + '_ {
        let [nx, ny, nz] = self.counts().map(|count| count as isize);
        let all =
            (0..nz).flat_map(move |k| (0..ny).flat_map(move |j| (0..nx).map(move |i| [i, j, k])));
        let is_full = self.slabs.is_full();
        all.filter(move |&cell| is_full || self.contains(cell))
    }

    pub fn facets(&self) -> Vec<Facet> {
        let mut facets = vec![];
        for wall in self.slabs.walls() {
            let [xs, ys, zs] = from_fn(|axis| {
                let before = |slab: usize| {
                    self.slab_of[axis].partition_point(|&other| other < slab) as isize
                };
                let first = before(wall.brick[axis]);
                let past_last = before(wall.brick[axis] + 1);
                if axis != wall.axis {
                    first..past_last
                } else if wall.high {
                    past_last - 1..past_last
                } else {
                    first..first + 1
                }
            });
            for k in zs {
                for j in ys.clone() {
                    facets.extend(xs.clone().map(|i| Facet {
                        cell: [i, j, k],
                        wall,
                    }));
                }
            }
        }
        facets
    }

    pub fn middle(&self, Facet { cell, wall }: Facet) -> [f64; 3] {
        let mut point = self.centre(cell);
        point[wall.axis] = self.line(wall.axis, cell[wall.axis] + isize::from(wall.high));
        point
    }

    pub fn area(&self, Facet { cell, wall }: Facet) -> f64 {
        self.volume(cell) / self.width(wall.axis, cell[wall.axis])
    }
}

impl CellLayers for RectilinearGrid {
    fn lines(&self, axis: usize) -> &[f64] {
        &self.lines[axis]
    }

    fn filled(&self, axis: usize) -> Vec<usize> {
        let mut counts = vec![0; self.counts()[axis]];
        for cell in self.cells() {
            counts[cell[axis] as usize] += 1;
        }
        counts
    }
}
