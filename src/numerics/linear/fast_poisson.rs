//! Poisson's equation `Δφ = f` on a box, by Fourier analysis (Hockney, 1965): transforms along y and
//! z, and Thomas's algorithm along x, or a transform there too if it is periodic.

use std::ops::Range;

use rayon::prelude::*;

use super::box_axis::{AxisEnds, BoxAxis, PlaneRows, SecondDifference};
use super::modes::Modes;
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::lattice::Lattice;
use crate::numerics::vector;

/// The rows that are solved together: two chains for the processor to overlap.
const GROUP: usize = 2 * LANES;

/// Along an axis with more cells of unequal widths, multigrid is quicker than a transform.
const MOST_GRADED_CELLS: usize = 600;

/// A pivot of the constant mode below this share of its diagonal is zero: no value is given anywhere.
const ZERO_PIVOT: f64 = 1e-9;

/// One number for each row of a group.
type GroupColumn = [Lanes; 2];

pub struct FastPoisson {
    lattice: Lattice,
    /// If x is periodic.
    x_modes: Option<Modes>,
    /// Along y, and along z if there is one.
    cross_modes: Vec<Modes>,
    /// With `x_modes`, the inverse eigenvalues. By plane, by group of rows, and then along x.
    inverse_pivots: Vec<GroupColumn>,
    /// With `x_modes`, it holds their eigenvalues alone.
    along_x: SecondDifference,
    /// Undoes the transforms' gain.
    scale: f64,
}

/// The parts of a solve. Only the transforms may be confined to some of the columns along x.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    ToModes,
    AlongX,
    ToCells,
}

#[inline(always)]
fn load_column(rows: &[&mut [f64]; GROUP], i: usize) -> GroupColumn {
    [
        Lanes::from_fn(
            #[inline(always)]
            |lane| rows[lane][i],
        ),
        Lanes::from_fn(
            #[inline(always)]
            |lane| rows[LANES + lane][i],
        ),
    ]
}

#[inline(always)]
fn store_column(rows: &mut [&mut [f64]; GROUP], i: usize, column: GroupColumn) {
    for lane in 0..LANES {
        rows[lane][i] = column[0].0[lane];
        rows[LANES + lane][i] = column[1].0[lane];
    }
}

/// Appends the inverse pivots of a group of rows, whose modes across x have these eigenvalues.
fn push_inverse_pivots(
    eigenvalues: GroupColumn,
    along_x: &SecondDifference,
    out: &mut Vec<GroupColumn>,
) {
    let mut last = [Lanes::ZERO; 2];
    for (i, &entry) in along_x.diagonal.iter().enumerate() {
        let coupling = along_x.lower[i] * along_x.upper[i.saturating_sub(1)];
        for (last, eigenvalue) in last.iter_mut().zip(eigenvalues) {
            let pivot = eigenvalue + entry - coupling * *last;
            *last = Lanes::from_fn(|lane| {
                let is_free =
                    eigenvalue.0[lane] == 0.0 && pivot.0[lane].abs() <= ZERO_PIVOT * entry.abs();
                if is_free { 0.0 } else { 1.0 / pivot.0[lane] }
            });
        }
        out.push(last);
    }
}

impl FastPoisson {
    /// `None` if it would not be fast.
    pub fn new(lattice: Lattice, axes: &[BoxAxis]) -> Option<FastPoisson> {
        let first_transformed = usize::from(axes[0].ends != AxisEnds::Periodic);
        let is_slow = |axis: &BoxAxis| !axis.is_uniform && axis.widths.len() > MOST_GRADED_CELLS;
        if axes[first_transformed..].iter().any(is_slow) {
            return None;
        }
        let cross_modes: Vec<Modes> = axes[1..].iter().map(Modes::new).collect();
        let x_modes = (first_transformed == 0).then(|| Modes::new(&axes[0]));
        let along_x = match &x_modes {
            Some(modes) => SecondDifference {
                lower: vec![0.0; lattice.cells[0]],
                diagonal: modes.eigenvalues.clone(),
                upper: vec![0.0; lattice.cells[0]],
            },
            None => SecondDifference::new(&axes[0].widths, axes[0].ends),
        };
        let of_planes = if lattice.dimensions == 3 {
            &cross_modes[0].eigenvalues[..]
        } else {
            &[0.0]
        };
        let of_rows = &cross_modes[lattice.dimensions - 2].eigenvalues;
        let mut inverse_pivots = vec![];
        for of_plane in of_planes {
            for group in of_rows.chunks(GROUP) {
                let eigenvalues = [0, LANES].map(|first| {
                    Lanes::from_fn(|lane| of_plane + group.get(first + lane).unwrap_or(&0.0))
                });
                push_inverse_pivots(eigenvalues, &along_x, &mut inverse_pivots);
            }
        }
        let gain: f64 = x_modes
            .iter()
            .chain(&cross_modes)
            .map(|modes| modes.gain)
            .product();
        Some(FastPoisson {
            lattice,
            x_modes,
            cross_modes,
            inverse_pivots,
            along_x,
            scale: 1.0 / gain,
        })
    }

    /// Solves along a periodic x, in rows that are modes of the other axes.
    fn divide_modes(
        &self,
        modes: &Modes,
        rows: &mut [&mut [f64]; GROUP],
        inverse_eigenvalues: &[GroupColumn],
    ) {
        let mut columns: Vec<[f64; GROUP]> = (0..rows[0].len())
            .map(|i| rows.each_ref().map(|row| row[i]))
            .collect();
        let mut transposed: Vec<&mut [f64]> =
            columns.iter_mut().map(|column| &mut column[..]).collect();
        modes.forward(&mut transposed);
        for (column, [low, high]) in transposed.iter_mut().zip(inverse_eigenvalues) {
            for (value, inverse) in column.iter_mut().zip([low.0, high.0].as_flattened()) {
                *value *= self.scale * inverse;
            }
        }
        modes.inverse(&mut transposed);
        for (i, column) in columns.into_iter().enumerate() {
            for (row, value) in rows.iter_mut().zip(column) {
                row[i] = value;
            }
        }
    }

    /// Likewise along any other x. `forward` is scratch.
    #[inline(always)]
    fn eliminate(
        &self,
        rows: &mut [&mut [f64]; GROUP],
        inverse_pivots: &[GroupColumn],
        forward: &mut [GroupColumn],
    ) {
        let n = forward.len();
        let scale = self.scale;
        let lower = &self.along_x.lower[..n];
        let upper = &self.along_x.upper[..n];
        // Cut here, in sight of the loops, which then need no checks.
        let [a, b, c, d, e, f, g, h] = rows;
        let mut rows = [
            &mut a[..n],
            &mut b[..n],
            &mut c[..n],
            &mut d[..n],
            &mut e[..n],
            &mut f[..n],
            &mut g[..n],
            &mut h[..n],
        ];
        let inverse_pivots = &inverse_pivots[..n];
        let mut carried = [Lanes::ZERO; 2];
        for i in 0..n {
            let right = load_column(&rows, i);
            for half in 0..2 {
                carried[half] =
                    (scale * right[half] - lower[i] * carried[half]) * inverse_pivots[i][half];
            }
            forward[i] = carried;
        }
        carried = [Lanes::ZERO; 2];
        for i in (0..n).rev() {
            for half in 0..2 {
                carried[half] =
                    forward[i][half] - upper[i] * inverse_pivots[i][half] * carried[half];
            }
            store_column(&mut rows, i, carried);
        }
    }

    /// In a plane that holds x and the last axis.
    fn work_in_plane(&self, plane: &mut PlaneRows, number: usize, phases: &[Phase]) {
        let modes = &self.cross_modes[self.lattice.dimensions - 2];
        for phase in phases {
            match phase {
                Phase::ToModes => modes.forward(plane),
                Phase::AlongX => self.solve_along_x(plane, number),
                Phase::ToCells => modes.inverse(plane),
            }
        }
    }

    fn solve_along_x(&self, plane: &mut PlaneRows, number: usize) {
        let nx = self.lattice.cells[0];
        let groups = plane.len().div_ceil(GROUP);
        let mut scratch = vec![[Lanes::ZERO; 2]; nx];
        let mut padding = vec![0.0; (groups * GROUP - plane.len()) * nx];
        let mut rows: Vec<&mut [f64]> = plane
            .iter_mut()
            .map(|row| &mut **row)
            .chain(padding.chunks_mut(nx))
            .collect();
        let pivots = self.inverse_pivots[number * groups * nx..].chunks(nx);
        for (group, pivots) in rows.as_chunks_mut().0.iter_mut().zip(pivots) {
            match &self.x_modes {
                Some(modes) => self.divide_modes(modes, group, pivots),
                None => vector::vectorised(
                    #[inline(always)]
                    || self.eliminate(group, pivots, &mut scratch),
                ),
            }
        }
    }

    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// Replaces `f` by `φ`, and leaves the halo alone.
    pub fn solve(&self, values: &mut [f64]) {
        let phases = [Phase::ToModes, Phase::AlongX, Phase::ToCells];
        self.work(values, 0..self.lattice.cells[0], &phases);
    }

    /// Some of the phases, in their order.
    pub fn work(&self, values: &mut [f64], columns: Range<usize>, phases: &[Phase]) {
        let Lattice {
            dimensions,
            cells: [_, ny, nz],
            strides,
            ..
        } = self.lattice;
        let planes_per_task = if vector::is_threaded(values.len()) {
            1
        } else {
            ny.max(nz)
        };
        let layer_length = if dimensions == 3 {
            strides[2]
        } else {
            values.len()
        };
        let mut xy_planes: Vec<Vec<&mut [f64]>> = vec![];
        for layer in values[self.lattice.index([0; 3])..]
            .chunks_mut(layer_length)
            .take(nz)
        {
            xy_planes.push(
                layer
                    .chunks_mut(strides[1])
                    .take(ny)
                    .map(|row| &mut row[columns.clone()])
                    .collect(),
            );
        }
        if dimensions == 2 {
            self.work_in_plane(&mut xy_planes[0], 0, phases);
            return;
        }
        let along_y = &self.cross_modes[0];
        if phases.contains(&Phase::ToModes) {
            xy_planes
                .par_iter_mut()
                .with_min_len(planes_per_task)
                .for_each(|plane| along_y.forward(plane));
        }
        let mut xz_planes: Vec<Vec<&mut [f64]>> = (0..ny).map(|_| Vec::with_capacity(nz)).collect();
        for xy_plane in &mut xy_planes {
            for (row, xz_plane) in xy_plane.iter_mut().zip(&mut xz_planes) {
                xz_plane.push(row);
            }
        }
        xz_planes
            .into_par_iter()
            .enumerate()
            .with_min_len(planes_per_task)
            .for_each(|(number, mut plane)| self.work_in_plane(&mut plane, number, phases));
        if phases.contains(&Phase::ToCells) {
            xy_planes
                .par_iter_mut()
                .with_min_len(planes_per_task)
                .for_each(|plane| along_y.inverse(plane));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::box_axis::{AxisEnds, BoxAxis};
    use super::*;
    use crate::numerics::lattice::CellIndex;

    fn assert_inverts(dimensions: usize, cells: [usize; 3], ends: [AxisEnds; 3]) {
        assert_inverts_on_grid(dimensions, cells, ends, 0.0);
        assert_inverts_on_grid(dimensions, cells, ends, 0.4);
    }

    fn assert_inverts_on_grid(
        dimensions: usize,
        cells: [usize; 3],
        ends: [AxisEnds; 3],
        unevenness: f64,
    ) {
        let width =
            |axis: usize, i: usize| [0.3, 0.2, 0.5][axis] * (1.0 + unevenness * (i as f64).cos());
        let axes: Vec<BoxAxis> = (0..dimensions)
            .map(|axis| BoxAxis {
                widths: (0..cells[axis]).map(|i| width(axis, i)).collect(),
                is_uniform: unevenness == 0.0,
                ends: ends[axis],
            })
            .collect();
        let lattice = Lattice::new(
            dimensions,
            cells,
            ends.map(|ends| ends == AxisEnds::Periodic),
            2,
        );
        let exact = |cell: CellIndex| (lattice.index(cell) as f64).sin();
        let outward_slope = |cell: CellIndex, axis: usize, step: isize| {
            let count = cells[axis] as isize;
            let h = width(axis, cell[axis] as usize);
            let mut next = cell;
            next[axis] += step;
            if let AxisEnds::Closed { is_dirichlet } = ends[axis]
                && !(0..count).contains(&next[axis])
            {
                return -f64::from(is_dirichlet[usize::from(step > 0)]) * exact(cell) / (0.5 * h);
            }
            next[axis] = next[axis].rem_euclid(count);
            (exact(next) - exact(cell)) / h.midpoint(width(axis, next[axis] as usize))
        };
        let mut values = vec![0.0; lattice.points];
        for cell in lattice.all_cells() {
            for axis in 0..dimensions {
                values[lattice.index(cell)] += (outward_slope(cell, axis, 1)
                    + outward_slope(cell, axis, -1))
                    / width(axis, cell[axis] as usize);
            }
        }
        FastPoisson::new(lattice, &axes).unwrap().solve(&mut values);
        let is_fixed = axes.iter().any(|axis| axis.ends.fixes_level());
        let offset = if is_fixed {
            0.0
        } else {
            values[lattice.index([0; 3])] - exact([0; 3])
        };
        for cell in lattice.all_cells() {
            assert!(
                (values[lattice.index(cell)] - offset - exact(cell)).abs() < 1e-11,
                "{cells:?} {ends:?}"
            );
        }
    }

    #[test]
    fn inverts_the_laplacian_for_all_ends() {
        let mut kinds = vec![AxisEnds::Periodic];
        for is_dirichlet in [[false, false], [true, false], [false, true], [true, true]] {
            kinds.push(AxisEnds::Closed { is_dirichlet });
        }
        for &x in &kinds {
            for &y in &kinds {
                for cells in [[11, 7, 1], [37, 60, 1], [32, 120, 1], [2, 1, 1]] {
                    assert_inverts(2, cells, [x, y, AxisEnds::Periodic]);
                }
                for &z in &kinds {
                    assert_inverts(3, [18, 7, 8], [x, y, z]);
                }
            }
        }
    }
}
