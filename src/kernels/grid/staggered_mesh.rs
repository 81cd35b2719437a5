//! A region's grid as arrays: where its cells and faces lie, and its boundary in patches.

use std::array::from_fn;

use super::cartesian_metrics::CartesianMetrics;
use super::patch::Patch;
use super::rectilinear::{Facet, RectilinearGrid};
use crate::expr::{Arena, Array, Slot};
use crate::model::{BoundarySelector, Wall};
use crate::numerics::{Lattice, Mask, Store, vector};

/// The widest stencil, that of a limiter, reaches this many cells.
const HALO: usize = 2;

/// A ghost across a corner or an edge from `cell`, with the two ghosts between them.
struct CornerGhost {
    point: usize,
    cell: usize,
    between: [usize; 2],
}

/// What a ghost's value may be made from.
#[derive(Clone, Copy)]
pub struct GhostSource {
    pub patch: usize,
    pub facet: usize,
    /// The values in the facet's cell, and in the next one inwards.
    pub cell: f64,
    pub inner: f64,
    /// And in the one after that, which may be a ghost.
    pub innermost: f64,
}

impl GhostSource {
    pub fn extrapolated(self) -> f64 {
        2.0 * self.cell - self.inner
    }

    /// Of second order too. But the slope fades as the last two differences disagree, for then a
    /// layer is thinner than the cells, and to continue it would do harm.
    pub fn extrapolated_with_limit(self) -> f64 {
        let last = self.cell - self.inner;
        let before = self.inner - self.innermost;
        if last * before <= 0.0 {
            return self.cell;
        }
        let agreement = (last / before).min(before / last);
        self.cell + last * agreement * agreement
    }
}

pub struct StaggeredMesh {
    pub grid: RectilinearGrid,
    pub lattice: Lattice,
    pub patches: Vec<Patch>,
    /// The cells of the region, and for each axis the faces between two of them.
    pub cells: Mask,
    pub inner_faces: Vec<Mask>,
    pub cell_count: usize,
    /// The least and the greatest width of a cell, along any axis.
    pub narrowest: f64,
    pub widest: f64,
    corners: Vec<CornerGhost>,
    centres: [Array; 3],
    /// `None` along a uniform axis.
    widths: [Option<Array>; 3],
}

fn patches(
    grid: &RectilinearGrid,
    lattice: &Lattice,
    facets: Vec<Facet>,
    owners: Vec<usize>,
) -> Vec<Patch> {
    let key = |&(owner, facet): &(usize, Facet)| (owner, facet.wall.axis, facet.wall.high);
    let mut owned: Vec<(usize, Facet)> = owners.into_iter().zip(facets).collect();
    owned.sort_by_key(|entry @ (_, facet)| (key(entry), lattice.index(facet.cell)));
    let patch = |group: &[(usize, Facet)]| {
        let (owners, facets): (Vec<usize>, Vec<Facet>) = group.iter().copied().unzip();
        Patch::new(grid, lattice, owners[0], &facets)
    };
    owned.chunk_by(|a, b| key(a) == key(b)).map(patch).collect()
}

fn corner_ghosts(lattice: &Lattice, patches: &[Patch], is_filled: &[bool]) -> Vec<CornerGhost> {
    let mut corners = vec![];
    for patch in patches {
        for &cell in &patch.cells {
            for axis in patch.axis + 1..lattice.dimensions {
                for step in [-1, 1] {
                    let beside = lattice.beside(cell, axis, step);
                    let point = patch.outward(beside);
                    if !is_filled[beside] && !is_filled[point] {
                        corners.push(CornerGhost {
                            point,
                            cell,
                            between: [patch.outward(cell), beside],
                        });
                    }
                }
            }
        }
    }
    corners
}

impl StaggeredMesh {
    /// `owners` gives the boundary of each of some points on walls.
    pub fn new(
        arena: &Arena,
        grid: RectilinearGrid,
        owners: impl FnOnce(&[(BoundarySelector, [f64; 3])]) -> Vec<usize>,
    ) -> StaggeredMesh {
        let dimensions = grid.slabs.dimensions;
        let lattice = Lattice::new(dimensions, grid.counts(), grid.slabs.periodic, HALO);
        let facets = grid.facets();
        let middles: Vec<_> = facets
            .iter()
            .map(|&facet| {
                let Wall {
                    axis,
                    high,
                    is_outermost,
                    ..
                } = facet.wall;
                (
                    BoundarySelector::of_wall(axis, high, is_outermost),
                    grid.middle(facet),
                )
            })
            .collect();
        let patches = patches(&grid, &lattice, facets, owners(&middles));

        let mut is_cell = vec![false; lattice.points];
        for cell in grid.cells() {
            is_cell[lattice.index(cell)] = true;
        }
        // The cells, and their images across periodic ends.
        let mut is_filled = is_cell.clone();
        lattice.wrap(&mut is_filled);
        let is_inner_face = |axis: usize, face: usize| {
            let next = lattice.beside(face, axis, 1);
            is_filled[face] && is_filled[next] && (is_cell[face] || is_cell[next])
        };

        let all_widths: Vec<f64> = (0..dimensions).flat_map(|axis| grid.widths(axis)).collect();
        let (narrowest, widest) = vector::bounds(&all_widths);
        StaggeredMesh {
            cells: Mask::new(&lattice, |point| is_cell[point]),
            inner_faces: (0..dimensions)
                .map(|axis| Mask::new(&lattice, |face| is_inner_face(axis, face)))
                .collect(),
            cell_count: is_cell.iter().filter(|&&is_cell| is_cell).count(),
            corners: corner_ghosts(&lattice, &patches, &is_filled),
            centres: from_fn(|_| arena.new_fixed_array()),
            widths: from_fn(|axis| (!grid.is_uniform(axis)).then(|| arena.new_fixed_array())),
            narrowest,
            widest,
            grid,
            lattice,
            patches,
        }
    }

    pub fn metrics<'a>(&self, arena: &'a Arena) -> CartesianMetrics<'a> {
        let width = |axis: usize| match self.widths[axis] {
            Some(array) => arena.load(array),
            None => arena.constant(self.grid.mean_width(axis)),
        };
        CartesianMetrics {
            dimensions: self.dimensions(),
            widths: from_fn(width),
            centres: self.centres.map(|array| arena.load(array)),
        }
    }

    pub fn dimensions(&self) -> usize {
        self.lattice.dimensions
    }

    /// The widths, if they are the same all along each axis.
    pub fn uniform_widths(&self) -> Option<[f64; 3]> {
        (self.widths == [None; 3]).then(|| from_fn(|axis| self.grid.mean_width(axis)))
    }

    /// The width of the cell at `point`.
    pub fn width_at(&self, axis: usize, point: usize) -> f64 {
        self.grid.width(axis, self.lattice.cell(point)[axis])
    }

    /// A cell's usual width along x, and its usual volume, for scaling tolerances.
    pub fn typical_width(&self) -> f64 {
        self.grid.mean_width(0)
    }

    pub fn typical_volume(&self) -> f64 {
        (0..3).map(|axis| self.grid.mean_width(axis)).product()
    }

    /// An array of something that varies along one axis only.
    fn tabulate(&self, axis: usize, value: impl Fn(isize) -> f64) -> Vec<f64> {
        let first = -(HALO as isize);
        let last = (self.lattice.cells[axis] + HALO - 1) as isize;
        let table: Vec<f64> = (first..=last).map(value).collect();
        // The layer before the first repeats the first point.
        let stride = self.lattice.strides[axis].max(1);
        let layer = self.lattice.strides[self.dimensions() - 1];
        let at = |point: usize| table[(self.lattice.cell(point)[axis].min(last) - first) as usize];
        let period = match self.lattice.strides.get(axis + 1) {
            Some(&next) if next > 0 => next,
            _ => self.lattice.points,
        };
        let mut values = vec![at(0); layer];
        for start in (layer..self.lattice.points.min(layer + period)).step_by(stride) {
            values.extend(std::iter::repeat_n(at(start), stride));
        }
        while values.len() < self.lattice.points {
            values.extend_from_within(layer..layer + period);
        }
        values
    }

    pub fn new_store(&self) -> Store {
        let mut store = Store::new(self.lattice.points, self.lattice.strides);
        for (axis, array) in self.widths.into_iter().enumerate() {
            if let Some(array) = array {
                store.put(array, self.tabulate(axis, |i| self.grid.width(axis, i)));
            }
        }
        store
    }

    /// Fills the coordinates among `slots`, which take no memory until then.
    pub fn supply_coordinates(&self, store: &mut Store, slots: impl Iterator<Item = Slot>) {
        for Slot { array, .. } in slots {
            if !store.holds(array)
                && let Some(axis) = self.centres.iter().position(|&centres| centres == array)
            {
                store.put(
                    array,
                    self.tabulate(axis, |i| self.grid.position(axis, i, 0.5)),
                );
            }
        }
    }

    /// Does `work`, and frees the coordinates that only it has needed.
    pub fn with_passing_coordinates<T>(
        &self,
        store: &mut Store,
        work: impl FnOnce(&mut Store) -> T,
    ) -> T {
        let passing: Vec<Array> = self
            .centres
            .into_iter()
            .filter(|&array| !store.holds(array))
            .collect();
        let result = work(store);
        for array in passing {
            store.free(array);
        }
        result
    }

    /// Sets each ghost of a cell-centred array.
    pub fn fill_ghosts(&self, values: &mut [f64], ghost: impl Fn(GhostSource) -> f64) {
        for (index, patch) in self.patches.iter().enumerate() {
            for (facet, &cell) in patch.cells.iter().enumerate() {
                values[patch.outward(cell)] = ghost(GhostSource {
                    patch: index,
                    facet,
                    cell: values[cell],
                    inner: values[patch.inward(cell)],
                    innermost: values[patch.inward(patch.inward(cell))],
                });
            }
        }
        for &CornerGhost {
            point,
            cell,
            between: [first, second],
        } in &self.corners
        {
            values[point] = values[first] + values[second] - values[cell];
        }
        self.lattice.wrap(values);
    }

    /// Gives each ghost its cell's value.
    pub fn mirror(&self, values: &mut [f64]) {
        self.fill_ghosts(values, |source| source.cell);
    }

    /// Likewise across `axis` alone, and not at corners.
    pub fn mirror_across(&self, axis: usize, values: &mut [f64]) {
        for patch in self.patches.iter().filter(|patch| patch.axis == axis) {
            for &cell in &patch.cells {
                values[patch.outward(cell)] = values[cell];
            }
        }
    }

    /// The centre of the cell at `point`, or the nearest place in the bounding box.
    pub fn centre_of(&self, point: usize) -> Vec<f64> {
        let centre = self.grid.centre(self.lattice.cell(point));
        let clamped = |axis: usize| {
            centre[axis].clamp(
                self.grid.line(axis, 0),
                self.grid.line(axis, self.lattice.cells[axis] as isize),
            )
        };
        (0..self.dimensions()).map(clamped).collect()
    }

    pub fn total_volume(&self) -> f64 {
        self.grid.cells().map(|cell| self.grid.volume(cell)).sum()
    }

    /// `∫ f dV` of a cell-centred array.
    pub fn integral(&self, values: &[f64]) -> f64 {
        self.grid
            .cells()
            .map(|cell| self.grid.volume(cell) * values[self.lattice.index(cell)])
            .sum()
    }

    /// Four times the volume over the surface, but no more than the longest side.
    pub fn hydraulic_diameter(&self) -> f64 {
        let surface = self
            .patches
            .iter()
            .flat_map(|patch| &patch.areas)
            .fold(0.0, |sum, area| sum + area);
        let longest_side = (0..self.dimensions())
            .map(|axis| self.grid.slabs.length(axis))
            .fold(0.0, f64::max);
        if surface > 0.0 {
            longest_side.min(4.0 * self.total_volume() / surface)
        } else {
            longest_side
        }
    }

    /// The cells along the longest axis, if each were cut into `refinement`.
    pub fn cells_needed(&self, refinement: f64) -> usize {
        (self.lattice.longest() as f64 * refinement).ceil() as usize
    }
}
