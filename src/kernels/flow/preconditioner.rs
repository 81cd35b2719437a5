//! An approximate inverse of the Jacobian of one fluid's flow, for implicit steps: a block
//! factorisation of the saddle-point matrix.
//!
//! The velocity's block is Picard's linearisation, inverted by one cycle of multigrid. The Schur
//! complement's inverse is that of Cahouet and Chabard (1988), `μ − (ρ · shift + k) Δ⁻¹`.

use super::boundary::{FlowBoundary, NormalCondition};
use super::darcy::DarcyProblem;
use super::momentum::Momentum;
use super::projection::Projection;
use super::properties::FluidProperties;
use crate::expr::{Array, Expr, Uses};
use crate::kernels::grid::{Discretisation, GridFunction, Metrics, Operators, Place, SHIFT};
use crate::kernels::region::preconditioning_of;
use crate::model::{Flow, Method};
use crate::numerics::linear::{
    Coupling, IterativeSolver, Preconditioning, StencilMatrix, WallConductance,
};
use crate::numerics::ode::{Cause, ImplicitStage, StepError};
use crate::numerics::{Lattice, Routine, Store};

/// The walls of a channel resist like a drag of this many times `μ / D²`.
const WALL_FRICTION: f64 = 24.0;

/// The pressure's solve need be no better than the velocity's.
const PRESSURE_REDUCTION: f64 = 0.02;

pub struct FlowPreconditioner<'a> {
    fields: Discretisation<'a>,
    flow: &'a Flow,
    preconditioning: Preconditioning,
    /// For each component, writes the centre, the entries ahead by axis, and those behind.
    entries: Vec<Routine>,
    solvers: Vec<IterativeSolver>,
    /// The two coefficients of the Schur complement's inverse.
    viscosity: f64,
    resistance: f64,
    /// Takes the place of the second where the drag varies.
    darcy: Option<DarcyProblem<'a>>,
}

/// Convection is central where that keeps the matrix diagonally dominant, and upwind elsewhere: the
/// hybrid scheme of Spalding (1972).
fn picard_entries<'a>(
    momentum: &Momentum<'a>,
    properties: &FluidProperties,
    a: usize,
    arrays: &[Array],
) -> Routine {
    let grid = &momentum.grid;
    let arena = grid.arena();
    let shift = arena.symbol(SHIFT);
    let per_mass = 1.0 / properties.density;
    // Over a step, a polymer acts like the viscosity `μp / (1 + λ · shift)`.
    let elastic = properties.polymer.map_or(arena.zero(), |polymer| {
        arena
            .get(polymer.viscosity)
            .substitute(Uses::VARYING, |_| Some(arena.zero()))
            / (1.0 + arena.get(polymer.relaxation) * shift)
    });
    let mut centre = shift + momentum.drag(a) * per_mass;
    let mut ahead = vec![];
    let mut behind = vec![];
    for b in 0..grid.dimensions {
        let place = Place::face(a).across(b);
        let diffusion = (momentum.at_flux(momentum.viscosity, a, b).expr() + elastic) * per_mass
            / grid.spacing(b, place);
        let speed = grid.average(momentum.u(b), a).expr();
        let pull = |inflow: Expr<'a>| {
            let hybrid = (diffusion + 0.5 * inflow).max(inflow).max(0.0);
            grid.through_area(GridFunction::new(hybrid, place), b)
        };
        let [_, from_ahead] = pull(-speed).sides(b);
        let [from_behind, _] = pull(speed).sides(b);
        for (entries, pull) in [(&mut ahead, from_ahead), (&mut behind, from_behind)] {
            let rate = (pull * (1.0 / grid.volume(Place::face(a)))).expr();
            centre += rate;
            entries.push(-rate);
        }
    }
    let entries = [centre].into_iter().chain(ahead).chain(behind);
    Routine::new(&arrays.iter().copied().zip(entries).collect::<Vec<_>>())
}

/// The entry that ties `from` to its neighbour `to` along `axis`.
fn entry_towards(coupling: &mut Coupling, axis: usize, from: usize, to: usize) -> &mut f64 {
    if to > from {
        &mut coupling.ahead[axis][from]
    } else {
        &mut coupling.behind[axis][from]
    }
}

/// Folds the entries towards ghosts and given faces into the matrix of one component.
fn close_boundary(
    coupling: &mut Coupling,
    lattice: &Lattice,
    boundary: &FlowBoundary,
    component: usize,
) -> Vec<WallConductance> {
    let mut walls = vec![];
    let mut add_wall = |point: usize, axis: usize, conductance: f64| {
        walls.push(WallConductance {
            coupling: 0,
            cell: lattice.cell(point),
            axis,
            conductance,
        })
    };
    for tangential in boundary
        .tangentials
        .iter()
        .filter(|tangential| tangential.component == component)
    {
        for ghost in &tangential.ghosts {
            let entry = std::mem::take(entry_towards(
                coupling,
                tangential.axis,
                ghost.inside,
                ghost.point,
            ));
            coupling.centre[ghost.inside] += entry * ghost.of_inside;
            if entry != 0.0 && ghost.is_no_slip() {
                add_wall(
                    ghost.inside,
                    tangential.axis,
                    -entry * (1.0 - ghost.of_inside),
                );
            }
        }
    }
    let facing = || {
        boundary
            .normals
            .iter()
            .filter(|normal| normal.patch.axis == component)
    };
    for NormalCondition {
        patch, is_outlet, ..
    } in facing()
    {
        for face in patch.faces() {
            let inner = patch.inward(face);
            if *is_outlet {
                let mirrored = std::mem::take(entry_towards(
                    coupling,
                    component,
                    face,
                    patch.outward(face),
                ));
                *entry_towards(coupling, component, face, inner) += mirrored;
            } else {
                add_wall(
                    inner,
                    component,
                    -std::mem::take(entry_towards(coupling, component, inner, face)),
                );
            }
        }
    }
    // What remains towards a face with a given value lies at a re-entrant corner.
    for face in facing().flat_map(|normal| normal.patch.faces()) {
        if coupling.centre[face] == 0.0 {
            for axis in (0..lattice.dimensions).filter(|&axis| axis != component) {
                for step in [-1, 1] {
                    *entry_towards(coupling, axis, lattice.beside(face, axis, step), face) = 0.0;
                }
            }
        }
    }
    walls
}

impl<'a> FlowPreconditioner<'a> {
    pub fn new(
        fields: Discretisation<'a>,
        flow: &'a Flow,
        momentum: &Momentum,
        properties: &FluidProperties,
        method: Method,
    ) -> FlowPreconditioner<'a> {
        let dimensions = fields.mesh.dimensions();
        let arrays = momentum.grid.arena().new_arrays(1 + 2 * dimensions);
        FlowPreconditioner {
            fields,
            flow,
            preconditioning: preconditioning_of(method),
            entries: (0..dimensions)
                .map(|a| picard_entries(momentum, properties, a, &arrays))
                .collect(),
            solvers: vec![],
            viscosity: 0.0,
            resistance: 0.0,
            darcy: momentum
                .grid
                .arena()
                .get(flow.drag)
                .uses(Uses::VARYING.or(Uses::TIME))
                .then(|| {
                    DarcyProblem::new(fields, momentum, fields.layout.residual[flow.pressure])
                }),
        }
    }

    pub fn drop_matrices(&mut self) {
        self.solvers.clear();
    }

    /// `diameter` is the region's hydraulic diameter.
    pub fn linearise(
        &mut self,
        store: &mut Store,
        boundary: &FlowBoundary,
        properties: &FluidProperties,
        diameter: f64,
        stage: ImplicitStage,
    ) {
        let lattice = self.fields.mesh.lattice;
        self.drop_matrices();
        for (component, routine) in self.entries.iter().enumerate() {
            self.fields
                .run(routine, store, &boundary.solved[component], stage.into());
            let mut ahead = store.take_all(routine.targets());
            let centre = ahead.remove(0);
            let behind = ahead.split_off(lattice.dimensions);
            let mut coupling = Coupling {
                row: 0,
                column: 0,
                centre,
                ahead,
                behind,
            };
            let walls = close_boundary(&mut coupling, &lattice, boundary, component);
            self.solvers.push(IterativeSolver::new(
                StencilMatrix::scalar(lattice, coupling, walls),
                self.preconditioning,
            ));
        }

        // One viscosity stands for all. More than twice the least would overcorrect where that
        // holds.
        let least = properties.least_viscosity;
        let greatest = properties.greatest_viscosity;
        let solvent = (least * greatest)
            .sqrt()
            .max(0.1 * greatest)
            .min(2.0 * least);
        self.viscosity = solvent
            + properties.polymer_viscosity() / (1.0 + properties.relaxation_time() * stage.shift);
        let drag = self.fields.constants.try_of(self.flow.drag).unwrap_or(0.0);
        self.resistance = properties.density * stage.shift
            + drag
            + WALL_FRICTION * self.viscosity / (diameter * diameter);
        if let Some(darcy) = &mut self.darcy {
            darcy.assemble(store, boundary, stage.time, self.resistance);
        }
    }

    /// Replaces the residuals of the velocity and the pressure by their corrections.
    pub fn apply(
        &mut self,
        store: &mut Store,
        boundary: &FlowBoundary,
        projection: &mut Projection,
        time: f64,
        reduction: f64,
    ) -> Result<(), StepError> {
        let Discretisation {
            mesh,
            layout,
            scratch,
            ..
        } = self.fields;
        let velocity = &layout.residual[self.flow.velocities()];
        let pressure = layout.residual[self.flow.pressure];
        for ((solver, &array), faces) in self.solvers.iter_mut().zip(velocity).zip(&boundary.solved)
        {
            let residual = store.take_all(&[array]);
            let mut correction = store.take_all(&scratch[..1]);
            solver.precondition(&residual, &mut correction);
            faces.clear_outside(&mut correction[0]);
            mesh.lattice.wrap(&mut correction[0]);
            store.put_all(&[array], correction);
            store.put_all(&scratch[..1], residual);
        }

        // The divergence that those corrections leave over.
        projection.measure_residual(store);
        store.add_scaled(pressure, -1.0, projection.divergence);
        let reduction = reduction.max(PRESSURE_REDUCTION);
        let by_resistance = if let Some(darcy) = &mut self.darcy {
            let failed =
                |_| StepError::new(Cause::NoConvergence, time).in_field(self.flow.pressure);
            darcy
                .correct(store, boundary, velocity, reduction)
                .map_err(failed)?;
            (-1.0, darcy.potential)
        } else {
            store.copy(&[projection.divergence], &[pressure]);
            projection.solve(store, boundary, time, reduction)?;
            projection.add_gradient(store, boundary, velocity, 1.0);
            (-self.resistance, projection.potential)
        };
        store.combine(pressure, &[(self.viscosity, pressure), by_resistance]);
        mesh.cells.clear_outside(&mut store[pressure]);
        boundary.clear_unsolved(store, velocity);
        Ok(())
    }
}
