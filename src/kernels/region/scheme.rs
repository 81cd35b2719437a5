//! The balances on a region, compiled: fluxes at inner faces, balances of cells, and their
//! Jacobian.

use super::euler::{AxisFluxes, EulerScheme};
use crate::expr::{Arena, Array, Expr, Symbol, Uses};
use crate::kernels::finite_volume::{
    Capacities, CellBalances, Conductivities, ExplicitUpdate, FaceFlux, FaceFluxes, FaceStencil,
    FluxArray, Sinks, Stash, StorageForm, difference_jumps, impose_laws, largest_diffusivity,
    muscl_fluxes, source_rate, wave_rate,
};
use crate::kernels::grid::{
    CartesianMetrics, Discretisation, GridFunction, Metrics, Operators, Place,
};
use crate::model::{Balance, FluxTerm, hyperconductivity};
use crate::numerics::{Routine, Store};

/// The arrays of one block of the Jacobian.
pub struct JacobianBlock {
    pub row: usize,
    pub column: usize,
    pub centre: Array,
    /// By axis; empty if the block ties no neighbours.
    pub ahead: Vec<Array>,
    pub behind: Vec<Array>,
    /// Only the boundary could give it entries.
    pub is_empty: bool,
}

pub struct RegionJacobian {
    /// By axis.
    pub face_slopes: Vec<Routine>,
    pub entries: Routine,
    pub blocks: Vec<JacobianBlock>,
}

/// How one field diffuses through the faces across one axis. Each routine writes one array.
pub struct FaceDiffusion {
    pub field: usize,
    pub axis: usize,
    pub conductivity: Routine,
    pub peclet_number: Routine,
    /// The checker could not vouch for its sign.
    pub may_turn_negative: bool,
}

pub struct RegionExplicit {
    pub update: Routine,
    pub recovery: Vec<Routine>,
}

pub struct RegionScheme<'m> {
    /// By axis.
    pub faces: Vec<Routine>,
    pub cells: Routine,
    pub storage: Routine,
    pub jacobian: RegionJacobian,
    pub capacities: Capacities,
    pub sinks: Sinks,
    /// Writes the CFL rates in the cells.
    pub cfl_rates: Routine,
    pub has_waves: bool,
    pub diffusion: Vec<FaceDiffusion>,
    pub conductivities: Conductivities,
    pub explicit: Option<RegionExplicit>,
    /// Until a march takes it.
    pub euler: Option<EulerScheme<'m>>,
}

/// Where a conductivity may jump at a face, its two half cells conduct in series. This is what that
/// adds to the factor of the gradient of `field` in `term`.
pub fn series_excess<'a>(
    grid: &CartesianMetrics<'a>,
    stencil: &FaceStencil<'a>,
    term: &FluxTerm,
    field: usize,
) -> Expr<'a> {
    let axis = stencil.axis;
    let diffusive = term.diffusive(grid.arena(), field);
    if diffusive.jumps(Uses::SPACE).is_empty() {
        return grid.arena().zero();
    }
    let coefficient = diffusive.derivative_by(Symbol::Gradient(field, axis));
    let sides = [0, 1].map(|steps| {
        let centre = grid.coordinate(axis, Place::CENTRE).shifted(axis, steps);
        stencil.face.moved(axis, centre).of(coefficient)
    });
    grid.in_series(sides, axis) - stencil.face.of(coefficient)
}

fn put_in_series<'a>(
    grid: &CartesianMetrics<'a>,
    balances: &[Balance],
    stencil: &FaceStencil<'a>,
    fluxes: &mut FaceFluxes<'a>,
) {
    let axis = stencil.axis;
    for (field, balance) in balances.iter().enumerate() {
        for term in balance.fluxes_along(axis) {
            let excess = series_excess(grid, stencil, term, field);
            fluxes.add(
                field,
                term.factor,
                excess * stencil.face.gradients[field][axis],
            );
        }
    }
}

fn face_diffusion(
    balances: &[Balance],
    field: usize,
    stencil: &FaceStencil,
    target: Array,
) -> Option<FaceDiffusion> {
    let balance = &balances[field];
    let arena = stencil.arena();
    let axis = stencil.axis;
    let formula = balance.conductivity(arena, field, axis);
    let conductivity = stencil.face.of(formula);
    let advection = stencil
        .face
        .of(balance.advection(arena, field, field, axis));
    let changes = |axis| {
        balance
            .conductivity(arena, field, axis)
            .uses(Uses::FIELD.or(Uses::TIME))
    };
    (!conductivity.is_zero()).then(|| FaceDiffusion {
        field,
        axis,
        conductivity: Routine::single(target, conductivity),
        peclet_number: Routine::single(
            target,
            advection.div_or_zero(conductivity * stencil.inverse_spacing),
        ),
        may_turn_negative: (0..3).any(changes)
            && hyperconductivity(arena, balances, field, axis).is_zero(),
    })
}

fn jacobian<'a>(
    cells: &CellBalances<'a, '_, CartesianMetrics<'a>>,
    residuals: &[Expr<'a>],
    fluxes: &[FluxArray<'a>],
    sink_slopes: Stash<'a>,
) -> RegionJacobian {
    let arena = cells.grid.arena();
    let mut face_slopes: Vec<Stash> = (0..cells.grid.dimensions)
        .map(|_| Stash::default())
        .collect();
    let mut assignments = sink_slopes.assignments;
    let mut blocks = vec![];
    for (row, &residual) in residuals.iter().enumerate() {
        for column in 0..residuals.len() {
            let mut entries = cells.derivatives(row, residual, column, fluxes, &mut face_slopes);
            if entries
                .ahead
                .iter()
                .chain(&entries.behind)
                .all(|entry| entry.is_zero())
            {
                entries.ahead.clear();
                entries.behind.clear();
            }
            let mut array_for = |entry: &Expr<'a>| {
                let array = arena.new_array();
                if !entry.is_zero() {
                    assignments.push((array, *entry));
                }
                array
            };
            blocks.push(JacobianBlock {
                row,
                column,
                centre: array_for(&entries.centre),
                ahead: entries.ahead.iter().map(&mut array_for).collect(),
                behind: entries.behind.iter().map(&mut array_for).collect(),
                is_empty: entries.centre.is_zero() && entries.ahead.is_empty(),
            });
        }
    }
    RegionJacobian {
        face_slopes: face_slopes.iter().map(Stash::routine).collect(),
        entries: Routine::new(&assignments),
        blocks,
    }
}

impl<'m> RegionScheme<'m> {
    pub fn compile<'a>(
        arena: &'a Arena,
        fields: Discretisation<'m>,
        balances: &[Balance],
        row_scales: &[Expr<'a>],
        conserved: &[usize],
        store: &Store,
    ) -> RegionScheme<'m> {
        let grid = fields.mesh.metrics(arena);
        let unknowns = &fields.layout.state[..balances.len()];
        let mut cell = fields.at_centres(arena);
        let mut flux_arrays = vec![];
        let mut faces = vec![];
        let mut by_axis = vec![];
        let mut diffusion = vec![];
        let mut waves = arena.zero();
        for axis in 0..grid.dimensions {
            let stencil = FaceStencil::new(&grid, axis, unknowns, fields.at_faces(arena, axis));
            let mut fluxes = muscl_fluxes(balances, &stencil);
            put_in_series(&grid, balances, &stencil, &mut fluxes);
            difference_jumps(&grid, balances, &stencil, &mut fluxes);
            impose_laws(&grid, balances, &stencil, &mut fluxes);
            let mut on_faces = Stash::default();
            for field in 0..balances.len() {
                for &FaceFlux { factor, flux } in &fluxes.terms[field] {
                    let array = arena.new_array();
                    let value = grid.area(axis, Place::face(axis)) * flux;
                    on_faces.assignments.push((array, value));
                    flux_arrays.push(FluxArray {
                        equation: field,
                        axis,
                        factor,
                        array,
                        value,
                    });
                }
                // A gradient outside a divergence is upwinded like the fluxes.
                if balances
                    .iter()
                    .any(|balance| arena.get(balance.rest).holds(Symbol::Gradient(field, axis)))
                {
                    let offset =
                        GridFunction::new(on_faces.keep(fluxes.offsets[field]), Place::face(axis));
                    cell.gradients[field][axis] += grid.difference(offset, axis).expr();
                }
                diffusion.extend(face_diffusion(balances, field, &stencil, fields.scratch[0]));
            }
            faces.push(on_faces.routine());
            by_axis.push(AxisFluxes {
                stencil,
                assignments: on_faces.assignments,
            });
            waves += wave_rate(
                balances,
                &FaceStencil::within_cell(&grid, axis, balances.len(), fields.at_centres(arena)),
            );
        }

        let mut stiffness = cell.of(source_rate(arena, balances));
        for axis in 0..grid.dimensions {
            stiffness += cell.of(largest_diffusivity(arena, balances, axis))
                * (2.0 / grid.spacing(axis, Place::CENTRE).squared());
        }

        let cells = CellBalances {
            grid: &grid,
            layout: fields.layout,
            balances,
            row_scales,
            cell: &cell,
            form: StorageForm::PerVolume,
        };
        let residuals = cells.residuals(&flux_arrays);
        let (sinks, sink_arrays) = Sinks::compile(&cells, conserved);
        let explicit = cells
            .explicit()
            .map(|ExplicitUpdate { update, recovery }| RegionExplicit {
                update,
                recovery: recovery
                    .into_iter()
                    .map(|(field, value)| Routine::single(unknowns[field], value))
                    .collect(),
            });
        let mut euler = None;
        if !waves.is_zero() && fields.velocity.is_none() {
            euler = EulerScheme::compile(fields, &cells, by_axis, &residuals, conserved, store);
        }
        RegionScheme {
            euler,
            faces,
            cells: cells.residual_routine(&residuals, &sink_arrays.values),
            sinks,
            storage: cells.storage_routine(),
            jacobian: jacobian(&cells, &residuals, &flux_arrays, sink_arrays.slopes),
            capacities: cells.capacities(),
            cfl_rates: Routine::new(&[
                (fields.scratch[0], waves),
                (fields.scratch[1], stiffness + waves),
            ]),
            has_waves: !waves.is_zero(),
            diffusion,
            conductivities: Conductivities::new(arena, balances),
            explicit,
        }
    }

    pub fn diffuses(&self, field: usize) -> bool {
        self.diffusion
            .iter()
            .any(|diffusion| diffusion.field == field)
    }
}
