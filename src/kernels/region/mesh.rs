//! A region's grid as arrays: where its cells and faces lie, and its boundary in patches.
//!
//! Along each axis, face `p` lies between cell `p` and the next. The cell just beyond a boundary is its ghost; solids
//! are at least two cells thick, so two sides share a ghost only at a corner.

use crate::expr::{Array, Arrays, Graph, Id, Symbol};
use crate::model::{Cells, Facet};
use crate::numerics::lattice::{Gaps, Lattice};
use crate::numerics::routine::Routine;
use crate::numerics::store::Store;

/// The facets of one part that face the same way.
pub struct Patch {
    pub part: usize,
    pub axis: usize,
    pub high: bool,
    /// The cells inside, rising.
    pub cells: Vec<usize>,
    pub middles: [Vec<f64>; 3],
    pub areas: Vec<f64>,
    /// The width of the cell inside, and of the ghost, across the boundary.
    pub widths: Vec<[f64; 2]>,
}

impl Patch {
    pub fn normal(&self) -> f64 {
        if self.high { 1.0 } else { -1.0 }
    }

    /// The point `steps` outwards from `point`.
    pub fn outward(&self, lattice: &Lattice, point: usize, steps: isize) -> usize {
        lattice.beside(point, self.axis, if self.high { steps } else { -steps })
    }

    /// The boundary face of a cell.
    pub fn face(&self, lattice: &Lattice, cell: usize) -> usize {
        lattice.beside(cell, self.axis, -isize::from(!self.high))
    }

    /// How much the ghost changes with the value on the boundary.
    pub fn reach(&self, facet: usize) -> f64 {
        1.0 + self.widths[facet][1] / self.widths[facet][0]
    }
}

pub struct Mesh {
    pub cells: Cells,
    pub lattice: Lattice,
    pub patches: Vec<Patch>,
    /// What is not a cell of the region, and for each axis what is not a face between two.
    pub solid: Gaps,
    pub closed: Vec<Gaps>,
    /// Ghosts across a corner or an edge: each with a cell, and the two ghosts between them.
    corners: Vec<[usize; 4]>,
    /// A cell's width along each axis: a constant, or an array.
    pub widths: [Id; 3],
    /// The least and the greatest width of a cell, along any axis.
    pub narrowest: f64,
    pub widest: f64,
    pub centres: [Array; 3],
    width_arrays: [Option<Array>; 3],
    pub count: usize,
}

impl Mesh {
    pub fn new(
        graph: &mut Graph,
        arrays: &mut Arrays,
        cells: Cells,
        owners: impl FnOnce(&Cells, &[Facet]) -> Vec<usize>,
    ) -> Mesh {
        let (dimensions, facets) = (cells.dimensions, cells.facets());
        let lattice = Lattice::new(dimensions, cells.counts(), cells.periodic, 2);
        let mut sorted: Vec<(usize, Facet)> =
            owners(&cells, &facets).into_iter().zip(facets).collect();
        sorted.sort_by_key(|&(part, facet)| {
            (part, facet.axis, facet.high, lattice.index(facet.cell))
        });
        let patch = |group: &[(usize, Facet)]| {
            let ((part, Facet { axis, high, .. }), facets) =
                (group[0], || group.iter().map(|pair| pair.1));
            let widths = facets()
                .map(|facet| [facet.cell, facet.beyond()].map(|cell| cells.width(axis, cell[axis])))
                .collect();
            let middles =
                [0, 1, 2].map(|axis| facets().map(|facet| cells.middle(facet)[axis]).collect());
            Patch {
                part,
                axis,
                high,
                cells: facets().map(|facet| lattice.index(facet.cell)).collect(),
                middles,
                areas: facets().map(|facet| cells.area(facet)).collect(),
                widths,
            }
        };
        let patches: Vec<Patch> = sorted
            .chunk_by(|a, b| (a.0, a.1.axis, a.1.high) == (b.0, b.1.axis, b.1.high))
            .map(patch)
            .collect();
        // 2 marks a cell of the region, and 1 its image across a periodic end.
        let mut marks = vec![0_u8; lattice.points];
        cells
            .inside()
            .for_each(|cell| marks[lattice.index(cell)] = 1);
        let own = marks.clone();
        lattice.wrap(&mut marks);
        marks
            .iter_mut()
            .zip(own)
            .for_each(|(mark, own)| *mark += own);
        let is_face = |axis: usize, point: usize| {
            [marks[point], marks[lattice.beside(point, axis, 1)]]
                .iter()
                .all(|&mark| mark > 0)
                && marks[point].max(marks[lattice.beside(point, axis, 1)]) == 2
        };
        let mut corners = vec![];
        for (patch, &cell) in patches
            .iter()
            .flat_map(|patch| patch.cells.iter().map(move |cell| (patch, cell)))
        {
            for (axis, step) in
                (patch.axis + 1..dimensions).flat_map(|axis| [(axis, -1), (axis, 1)])
            {
                let (ghost, beside) = (
                    patch.outward(&lattice, cell, 1),
                    lattice.beside(cell, axis, step),
                );
                let corner = lattice.beside(ghost, axis, step);
                corners.extend(
                    (marks[beside] == 0 && marks[corner] == 0)
                        .then_some([corner, cell, ghost, beside]),
                );
            }
        }
        let is_uniform = |axis: usize| {
            cells.lines[axis]
                .windows(2)
                .all(|ends| ((ends[1] - ends[0]) / cells.width(axis, 0) - 1.0).abs() < 1e-7)
        };
        let width_arrays = [0, 1, 2].map(|axis| (!is_uniform(axis)).then(|| arrays.one()));
        let (narrowest, widest) = (0..dimensions)
            .flat_map(|axis| cells.lines[axis].windows(2).map(|ends| ends[1] - ends[0]))
            .fold((f64::MAX, 0.0_f64), |(least, most), width| {
                (least.min(width), most.max(width))
            });
        Mesh {
            solid: Gaps::new(&lattice, |point| marks[point] == 2),
            closed: (0..dimensions)
                .map(|axis| Gaps::new(&lattice, |point| is_face(axis, point)))
                .collect(),
            widths: [0, 1, 2].map(|axis| {
                if let Some(array) = width_arrays[axis] {
                    graph.load(array)
                } else {
                    graph.constant(cells.mean_width(axis))
                }
            }),
            centres: [(); 3].map(|()| arrays.one()),
            count: marks.iter().filter(|&&mark| mark == 2).count(),
            narrowest,
            widest,
            cells,
            lattice,
            patches,
            corners,
            width_arrays,
        }
    }

    pub fn dimensions(&self) -> usize {
        self.lattice.dimensions
    }

    pub fn is_uniform(&self) -> bool {
        self.width_arrays == [None; 3]
    }

    /// An array of something that varies along one axis only.
    pub fn along(&self, axis: usize, value: impl Fn(isize) -> f64) -> Vec<f64> {
        let last = self.lattice.cells[axis] as isize + 1;
        let table: Vec<f64> = (-2..=last).map(value).collect();
        (0..self.lattice.points)
            .map(|point| table[(self.lattice.cell(point)[axis].min(last) + 2) as usize])
            .collect()
    }

    pub fn new_store(&self) -> Store {
        let mut store = Store::new(self.lattice.points, self.lattice.strides);
        (0..3)
            .filter_map(|axis| Some((axis, self.width_arrays[axis]?)))
            .for_each(|(axis, array)| {
                store.put(array, self.along(axis, |i| self.cells.width(axis, i)))
            });
        store
    }

    /// Fills the coordinates that `routine` reads, which take no memory until then.
    pub fn supply(&self, store: &mut Store, slots: impl Iterator<Item = Array>) {
        for (axis, array) in slots
            .filter_map(|array| Some((self.centres.iter().position(|&own| own == array)?, array)))
        {
            if !store.holds(array) {
                store.put(
                    array,
                    self.along(axis, |i| {
                        self.cells.line(axis, i) + 0.5 * self.cells.width(axis, i)
                    }),
                );
            }
        }
    }

    /// Runs `routine` over the whole grid, and zeroes its results in `gaps`.
    pub fn run(
        &self,
        routine: &Routine,
        store: &mut Store,
        gaps: &Gaps,
        uniform: impl Fn(Symbol) -> f64,
    ) {
        self.supply(store, routine.sources().map(|slot| slot.array));
        routine.run(store, self.lattice.span(), uniform);
        routine
            .targets()
            .iter()
            .for_each(|&array| gaps.clear(&mut store[array]));
    }

    /// The distance from a cell's centre to the next one's.
    pub fn gap(&self, graph: &mut Graph, axis: usize) -> Id {
        let next = graph.shifted(self.widths[axis], axis, 1);
        graph.midpoint(self.widths[axis], next)
    }

    /// `(value ahead − value behind) / length`, where `value` lies half a cell before the result, or half a cell after it.
    pub fn difference(&self, graph: &mut Graph, value: Id, axis: usize, to_faces: bool) -> Id {
        let (other, length) = if to_faces {
            (graph.shifted(value, axis, 1), self.gap(graph, axis))
        } else {
            (graph.shifted(value, axis, -1), self.widths[axis])
        };
        let (rise, inverse) = (
            if to_faces {
                graph.sub(other, value)
            } else {
                graph.sub(value, other)
            },
            graph.div(Id::ONE, length),
        );
        graph.mul(rise, inverse)
    }

    /// The mean of `value` and its neighbour `steps` along `axis`.
    pub fn mean(&self, graph: &mut Graph, value: Id, axis: usize, steps: i8) -> Id {
        let other = graph.shifted(value, axis, steps);
        graph.midpoint(value, other)
    }

    pub fn volume(&self, graph: &mut Graph) -> Id {
        self.widths[..self.dimensions()]
            .iter()
            .fold(Id::ONE, |volume, &width| graph.mul(volume, width))
    }

    /// Sets each ghost of a cell-centred array from its patch's index, its facet's index, and the two cells inside.
    pub fn extend(&self, values: &mut [f64], ghost: impl Fn(usize, usize, [f64; 2]) -> f64) {
        for (index, patch) in self.patches.iter().enumerate() {
            for (facet, &cell) in patch.cells.iter().enumerate() {
                values[patch.outward(&self.lattice, cell, 1)] = ghost(
                    index,
                    facet,
                    [values[cell], values[patch.outward(&self.lattice, cell, -1)]],
                );
            }
        }
        self.corners
            .iter()
            .for_each(|&[corner, cell, first, second]| {
                values[corner] = values[first] + values[second] - values[cell]
            });
        self.lattice.wrap(values);
    }

    pub fn mirror(&self, values: &mut [f64]) {
        self.extend(values, |_, _, inside| inside[0]);
    }

    pub fn centre_of(&self, point: usize) -> Vec<f64> {
        let cell = self.lattice.cell(point);
        (0..self.dimensions())
            .map(|axis| {
                self.cells.centre(cell)[axis].clamp(
                    self.cells.line(axis, 0),
                    self.cells.line(axis, self.lattice.cells[axis] as isize),
                )
            })
            .collect()
    }

    /// Four times the volume over the surface: the width of a channel's like.
    pub fn hydraulic_diameter(&self) -> f64 {
        let (volume, surface): (f64, f64) = (
            self.cells
                .inside()
                .map(|cell| self.cells.volume(cell))
                .sum(),
            self.patches.iter().flat_map(|patch| &patch.areas).sum(),
        );
        (4.0 * volume / surface).min(self.longest_side())
    }

    pub fn longest_side(&self) -> f64 {
        (0..self.dimensions())
            .map(|axis| {
                self.cells.line(axis, self.lattice.cells[axis] as isize) - self.cells.line(axis, 0)
            })
            .fold(0.0, f64::max)
    }
}
