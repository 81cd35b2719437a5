//! How well a region's grid resolves a field.

use super::balances::RegionBalances;
use crate::expr::Symbol;
use crate::kernels::driver::{Location, ResolutionWarning, Steepest};
use crate::kernels::grid::{Discretisation, Settings, StaggeredMesh};
use crate::numerics::ode::Spread;
use crate::numerics::{Mask, Store, vector};

/// On more than so many cells, second differences are taken from one row in so many.
const ROW_STRIDES: [(usize, usize); 2] = [(50_000, 17), (2000, 5)];

/// A cell Péclet number, times the share of its range by which a field changes across that cell,
/// past which upwinding smears more than the diffusion does. Up to the next, there is little of it.
const SMEARING_LIMIT: f64 = 1.5;
const SAFE_PECLET_NUMBER: f64 = 4.0;

/// A field whose range is a smaller share of its magnitude is flat.
const FLAT: f64 = 1e-6;

/// How `values` lie on `mask`.
pub fn spread_on(mesh: &StaggeredMesh, mask: &Mask, values: &[f64]) -> Spread {
    // A zero behind is a solid's.
    let bend = |a: f64, b: f64, c: f64| {
        if a == 0.0 {
            0.0
        } else {
            (a - 2.0 * b + c).abs()
        }
    };
    let mut inner_faces: Vec<_> = mesh
        .inner_faces
        .iter()
        .map(|faces| faces.runs().peekable())
        .collect();
    let mut bends = 0.0;
    let mut count = 0;
    let rows = mask.runs().count();
    let suits = |&(cells, stride): &(usize, usize)| mesh.cell_count > cells && rows >= 4 * stride;
    let row_stride = ROW_STRIDES
        .into_iter()
        .find(suits)
        .map_or(1, |(_, stride)| stride);
    for points in mask.runs().skip(row_stride / 2).step_by(row_stride) {
        count += points.len();
        for (axis, runs) in inner_faces.iter_mut().enumerate() {
            // A bend counts where the face ahead is an inner one.
            while runs.next_if(|faces| faces.end <= points.start).is_some() {}
            let Some(faces) = runs.peek() else { continue };
            let shared = faces.start.max(points.start)..faces.end.min(points.end);
            if shared.len() > 1 {
                let stride = mesh.lattice.strides[axis];
                let first = shared.start + usize::from(axis == 0);
                bends += vector::reduce(
                    [
                        &values[first - stride..shared.end - stride],
                        &values[first..],
                        &values[first + stride..],
                    ],
                    0.0,
                    bend,
                    |a, b| a + b,
                );
            }
        }
    }
    let (low, high) = mask.bounds(values);
    Spread {
        low,
        high,
        roughness: bends / count.max(1) as f64,
        precision: 64.0 * f64::EPSILON,
    }
}

/// The steepest step between two cells, away from the boundary, whose conditions may jump. `None`
/// where the field does not diffuse.
pub fn steepest_in_region(
    balances: &RegionBalances,
    store: &Store,
    field: usize,
) -> Option<Steepest> {
    if !balances.problem.written_fields().contains(&field) || !balances.scheme.diffuses(field) {
        return None;
    }
    let Discretisation {
        mesh,
        layout,
        constants,
        ..
    } = balances.fields;
    let lattice = &mesh.lattice;
    let values = &store[layout.state[field]];
    let (low, high) = mesh.cells.bounds(values);
    let is_deep = |point: usize| {
        (0..lattice.dimensions).all(|axis| {
            [-2, -1, 1, 2].iter().all(|&steps| {
                mesh.grid
                    .contains(lattice.cell(lattice.beside(point, axis, steps)))
            })
        })
    };
    let is_interface = |axis: usize, face: usize| {
        balances
            .fields
            .interface_weights(field, axis)
            .is_some_and(|weights| store[weights][face] != 0.0)
    };
    let mut steepest: Option<Steepest> = None;
    let mut steepest_axis = 0;
    for (axis, faces) in mesh.inner_faces.iter().enumerate() {
        for run in faces.runs() {
            let ahead = &values[lattice.beside(run.start, axis, 1)..];
            let to_beat = |steepest: Option<Steepest>| steepest.map_or(0.0, |found| found.jump);
            if vector::largest_difference(&values[run.clone()], ahead) <= to_beat(steepest) {
                continue;
            }
            for (point, next) in run.zip(ahead) {
                let jump = (next - values[point]).abs();
                if jump > to_beat(steepest) && is_deep(point) && !is_interface(axis, point) {
                    steepest = Some(Steepest {
                        point,
                        jump,
                        usual: 1.5 * (high - low) / lattice.cells[axis] as f64,
                    });
                    steepest_axis = axis;
                }
            }
        }
    }
    let mut steepest = steepest?;
    let point = steepest.point;

    // A layer that conducts poorly is steep throughout, and that is no front.
    let axis = steepest_axis;
    let is_in_layer = |face: usize| {
        (0..lattice.cells[axis] as isize - 1).contains(&lattice.cell(face)[axis])
            && !is_interface(axis, face)
    };
    let [first, last] = [-1, 1].map(|step: isize| {
        let mut faces =
            std::iter::successors(Some(point), |&face| Some(lattice.beside(face, axis, step)));
        faces
            .find(|&face| !is_in_layer(face))
            .expect("a row has an end")
    });
    if is_interface(axis, first) || is_interface(axis, last) {
        let first_cell = lattice.beside(first, axis, 1);
        let steps = (last - first_cell) / lattice.strides[axis];
        steepest.usual = steepest
            .usual
            .max((values[last] - values[first_cell]).abs() / steps.max(1) as f64);
    }
    let may_jump = |point: usize| {
        balances
            .scheme
            .conductivities
            .vanishes(field, |symbol| match symbol {
                Symbol::Field(field) => store[layout.state[field]][point],
                Symbol::Coord(axis) => mesh.centre_of(point)[axis],
                _ => constants.symbol(symbol),
            })
    };
    if may_jump(point)
        || (0..lattice.dimensions).any(|axis| may_jump(lattice.beside(point, axis, 1)))
    {
        return None;
    }
    Some(steepest)
}

pub fn peclet_warning(
    balances: &RegionBalances,
    store: &mut Store,
    field: usize,
    time: f64,
) -> Option<ResolutionWarning> {
    let Discretisation { mesh, layout, .. } = balances.fields;
    let (low, high) = mesh.cells.bounds(&store[layout.state[field]]);
    if high - low <= FLAT * high.abs() {
        return None;
    }
    let mut worst_smearing = 0.0;
    let mut worst_number = 0.0;
    let mut worst_face = 0;
    for diffusion in balances
        .scheme
        .diffusion
        .iter()
        .filter(|diffusion| diffusion.field == field)
    {
        let faces = &mesh.inner_faces[diffusion.axis];
        balances
            .fields
            .run(&diffusion.peclet_number, store, faces, Settings::at(time));
        let numbers = &store[diffusion.peclet_number.targets()[0]];
        let values = &store[layout.state[field]];
        for face in faces.points() {
            let jump = values[mesh.lattice.beside(face, diffusion.axis, 1)] - values[face];
            let smearing = (numbers[face] * jump).abs() / (high - low);
            if smearing > worst_smearing {
                worst_smearing = smearing;
                worst_number = numbers[face].abs();
                worst_face = face;
            }
        }
    }
    // Enough to halve the smearing's limit, or to make the fluxes central.
    let refinement = (worst_smearing / (0.5 * SMEARING_LIMIT)).min(0.5 * worst_number);
    (worst_smearing > SMEARING_LIMIT && worst_number > SAFE_PECLET_NUMBER).then(|| {
        ResolutionWarning::CellNumber {
            field: Some(field),
            location: Location::at(mesh.centre_of(worst_face)),
            number: worst_number,
            cells_needed: mesh.cells_needed(refinement),
        }
    })
}
