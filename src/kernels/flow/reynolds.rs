//! Warns of a grid that is too coarse for a flow's central differences.

use super::fluid::SingleFluid;
use crate::kernels::driver::{Location, ResolutionWarning};
use crate::numerics::Store;

/// A cell Reynolds number, from the velocity's second difference, past which the solution wiggles.
/// A straight profile is exact, however steep.
const REYNOLDS_LIMIT: f64 = 10.0;
const MARGIN: f64 = 1.2;

pub fn reynolds_warning(fluid: &SingleFluid, store: &Store) -> Option<ResolutionWarning> {
    let mesh = fluid.fields.mesh;
    let viscosity = fluid.properties.total_viscosity();
    if viscosity <= 0.0 {
        return None;
    }
    let reynolds = |speed: f64, width: f64| speed * width * fluid.properties.density / viscosity;
    let mut worst = 0.0;
    let mut worst_face = 0;
    for (faces, &array) in fluid.boundary.solved.iter().zip(fluid.boundary.velocity()) {
        let u = &store[array];
        for run in faces.runs() {
            for axis in 0..mesh.dimensions() {
                let width = mesh.width_at(axis, run.start);
                let stride = mesh.lattice.strides[axis];
                for face in run.clone() {
                    let number = reynolds(
                        (u[face + stride] - 2.0 * u[face] + u[face - stride]).abs(),
                        width,
                    );
                    if number > worst {
                        worst = number;
                        worst_face = face;
                    }
                }
            }
        }
    }
    (worst > REYNOLDS_LIMIT).then(|| ResolutionWarning::CellNumber {
        field: None,
        location: Location::at(mesh.centre_of(worst_face)),
        number: reynolds(fluid.boundary.top_speed(store), mesh.typical_width()),
        cells_needed: mesh.cells_needed(MARGIN * worst / REYNOLDS_LIMIT),
    })
}
