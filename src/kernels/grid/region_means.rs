//! The means of a profile over a region's cells, or over the facets of a patch.

use std::array::from_fn;

use super::cell_means::{CellMean, TensorCells};
use super::centroids::TensorIndex;
use super::patch::Patch;
use super::place::Place;
use super::profile::{BoundProfile, Profile};
use super::staggered_mesh::StaggeredMesh;
use crate::kernels::driver::CellLayers;
use crate::model::Constants;
use crate::numerics::Mask;

/// A profile with the constants of a run, at a time.
#[derive(Clone, Copy)]
pub struct ProfileAt<'a> {
    pub profile: &'a Profile,
    pub constants: &'a Constants,
    pub time: f64,
}

fn middles(faces: &[f64]) -> Vec<f64> {
    faces
        .windows(2)
        .map(|ends| 0.5 * (ends[0] + ends[1]))
        .collect()
}

impl StaggeredMesh {
    /// `point_of` gives the point of each cell of the tensor grid with these `faces`, if it counts.
    fn means_between(
        &self,
        faces: [Vec<f64>; 3],
        at: ProfileAt,
        point_of: impl Fn(TensorIndex) -> Option<usize>,
    ) -> Vec<(usize, CellMean)> {
        let points = faces.each_ref().map(|faces| middles(faces));
        let cells = TensorCells {
            faces: faces.each_ref().map(Vec::as_slice),
            points: points.each_ref().map(Vec::as_slice),
            contains: &|cell| point_of(cell).is_some(),
            fineness: at.constants.fineness(),
        };
        let means = cells.means(BoundProfile {
            profile: at.profile,
            constant: &at.constants.at(at.time),
            curvature: 0,
        });
        means
            .into_iter()
            .filter_map(|mean| Some((point_of(mean.cell)?, mean)))
            .collect()
    }

    /// The points of `mask`, at `place`, whose means should replace the profile's values there.
    pub fn cell_means(&self, at: ProfileAt, place: Place, mask: &Mask) -> Vec<(usize, CellMean)> {
        let mut is_masked = vec![];
        if place != Place::CENTRE {
            is_masked = vec![false; self.lattice.points];
            for point in mask.points() {
                is_masked[point] = true;
            }
        }
        let faces = from_fn(|axis| {
            let share = if place.is_on_faces(axis) { 0.5 } else { 0.0 };
            (0..=self.lattice.cells[axis] as isize)
                .map(|i| self.grid.position(axis, i, share))
                .collect()
        });
        self.means_between(faces, at, |cell| {
            let cell = cell.map(|i| i as isize);
            let point = self.lattice.index(cell);
            is_masked
                .get(point)
                .copied()
                .unwrap_or_else(|| self.grid.contains(cell))
                .then_some(point)
        })
    }

    /// Likewise for the facets of `patch`, each by its cell.
    pub fn facet_means(&self, at: ProfileAt, patch: &Patch) -> Vec<(usize, CellMean)> {
        let axis = patch.axis;
        let mut layers: Vec<isize> = patch
            .cells
            .iter()
            .map(|&point| self.lattice.cell(point)[axis])
            .collect();
        layers.sort_unstable();
        layers.dedup();

        let mut means = vec![];
        for layer in layers {
            let mut faces: [Vec<f64>; 3] = from_fn(|axis| self.grid.lines(axis).to_vec());
            faces[axis] = vec![self.grid.line(axis, layer + isize::from(patch.high)); 2];
            means.extend(self.means_between(faces, at, |facet| {
                let mut cell = facet.map(|i| i as isize);
                cell[axis] = layer;
                let point = self.lattice.index(cell);
                patch.cells.binary_search(&point).is_ok().then_some(point)
            }));
        }
        means
    }
}
