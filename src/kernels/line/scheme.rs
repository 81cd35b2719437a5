//! The discrete equations on a line, compiled: fluxes at faces, balances at points, and their
//! block-tridiagonal Jacobian.

use std::array::from_fn;

use rustc_hash::FxHashMap;

use crate::expr::{Arena, Array, Expr, Id, Program, Slot, Symbol, Unary, Uses};
use crate::kernels::finite_volume::{
    Capacities, CellBalances, ExplicitUpdate, FaceFlux, FaceFluxes, FaceStencil, FluxArray, Sinks,
    Stash, StorageForm, difference_jumps, impose_laws, largest_diffusivity, muscl_fluxes,
    row_scales, source_rate, wave_rate,
};
use crate::kernels::grid::{LineGeometry, LineMetrics, MeshMotion, Metrics, Place};
use crate::model::{Balance, FluxTerm, hyperconductivity};
use crate::numerics::linear::{DIAGONAL, LOWER, UPPER};
use crate::numerics::ode::Layout;
use crate::numerics::{Assignment, Routine};

pub struct LineScheme {
    pub faces: Routine,
    pub points: Routine,
    pub storage: Routine,
    /// Each equation's capacity for its own field, times the cell's volume: its say at a junction.
    pub junction_weights: Program,
    pub jacobian: LineJacobian,
    pub capacities: Capacities,
    pub sinks: Sinks,
    /// Whether the fluxes read a ghost.
    pub is_limited: bool,
    /// Writes the CFL rates on the faces.
    pub cfl_rates: Routine,
    pub has_waves: bool,
    /// The conductivities whose sign the checker could not vouch for, each with its field.
    pub changing_conductivities: Vec<(usize, Routine)>,
    pub explicit: Option<LineExplicit>,
}

pub struct LineJacobian {
    pub face_slopes: Routine,
    /// The entries of a row of blocks that are not always zero, their places in it, and the others.
    pub entries: Program,
    pub places: Vec<usize>,
    pub empty_places: Vec<usize>,
    /// `entries` goes on with the slopes of the sinks, which belong in these arrays.
    pub sink_slopes: Vec<Array>,
}

pub struct LineExplicit {
    pub update: Routine,
    /// Each field in turn, with the routine that writes it and its junction weight.
    pub recovery: Vec<(usize, Routine)>,
}

/// What is written on the faces.
pub struct FaceTerms<'a> {
    pub assignments: Vec<Assignment<'a>>,
    /// The fluxes, as the Jacobian is to see them.
    pub linearised: Vec<FluxArray<'a>>,
    /// For each field, the share of its first derivatives outside a divergence that the Jacobian
    /// leaves out.
    pub explicit_shares: Vec<Expr<'a>>,
}

pub struct LineSchemeBuilder<'a> {
    pub grid: LineMetrics<'a>,
    pub layout: &'a Layout,
    /// With the flux that the mesh's motion adds.
    pub balances: Vec<Balance>,
    pub row_scales: Vec<Expr<'a>>,
    geometry: &'a LineGeometry,
    form: StorageForm,
    /// By equation and factor.
    flux_arrays: FxHashMap<(usize, Id), Array>,
    /// For each field whose gradient stands outside a divergence, its offset on the faces.
    offset_arrays: Vec<Option<Array>>,
    scratch: [Array; 2],
}

impl<'a> LineSchemeBuilder<'a> {
    pub fn new(
        arena: &'a Arena,
        geometry: &'a LineGeometry,
        motion: Option<&MeshMotion>,
        layout: &'a Layout,
        balances: &[Balance],
    ) -> LineSchemeBuilder<'a> {
        let row_scales = row_scales(arena, balances);
        let mut balances = balances.to_vec();
        if let Some(motion) = motion {
            // A face that moves at the speed w sweeps up `w q`.
            for balance in &mut balances {
                for term in &balance.storage {
                    let swept = arena.load(motion.speed) * arena.get(term.quantity);
                    balance.fluxes.push(FluxTerm {
                        factor: term.factor,
                        axis: 0,
                        flux: (-swept).id(),
                    });
                }
            }
        }
        LineSchemeBuilder {
            grid: geometry.metrics(arena),
            layout,
            offset_arrays: vec![None; balances.len()],
            balances,
            row_scales,
            geometry,
            form: StorageForm::PerCell {
                fixed_volume: motion.is_none().then_some(geometry.volume),
            },
            flux_arrays: FxHashMap::default(),
            scratch: from_fn(|_| arena.new_array()),
        }
    }

    pub fn stencil(&self, state: &[Array]) -> FaceStencil<'a> {
        FaceStencil::new(&self.grid, 0, state, self.grid.at_faces(state))
    }

    /// Gives each flux its array. A second set of fluxes for the same equations gets the same ones.
    pub fn flux_arrays(&mut self, fluxes: &FaceFluxes<'a>) -> Vec<FluxArray<'a>> {
        let area = self.grid.area(0, Place::face(0));
        let mut arrays = vec![];
        for (equation, terms) in fluxes.terms.iter().enumerate() {
            for &FaceFlux { factor, flux } in terms {
                let array = *self
                    .flux_arrays
                    .entry((equation, factor))
                    .or_insert_with(|| area.arena().new_array());
                arrays.push(FluxArray {
                    equation,
                    axis: 0,
                    factor,
                    array,
                    value: area * flux,
                });
            }
        }
        arrays
    }

    /// What writes `fluxes`, and the offsets that some set of fluxes so far has needed.
    pub fn assignments(&mut self, fluxes: &FaceFluxes<'a>) -> Vec<Assignment<'a>> {
        let arena = self.grid.arena();
        let mut assignments: Vec<Assignment> = self
            .flux_arrays(fluxes)
            .iter()
            .map(|flux| (flux.array, flux.value))
            .collect();
        for (field, &offset) in fluxes.offsets.iter().enumerate() {
            let is_read = self
                .balances
                .iter()
                .any(|balance| arena.get(balance.rest).holds(Symbol::Gradient(field, 0)));
            if is_read && !offset.is_zero() {
                self.offset_arrays[field].get_or_insert_with(|| arena.new_array());
            }
            assignments.extend(self.offset_arrays[field].map(|array| (array, offset)));
        }
        assignments
    }

    /// The default scheme's fluxes.
    pub fn muscl_faces(&mut self) -> FaceTerms<'a> {
        let stencil = self.stencil(&self.layout.state);
        let mut fluxes = muscl_fluxes(&self.balances, &stencil);
        difference_jumps(&self.grid, &self.balances, &stencil, &mut fluxes);
        impose_laws(&self.grid, &self.balances, &stencil, &mut fluxes);
        FaceTerms {
            assignments: self.assignments(&fluxes),
            linearised: self.flux_arrays(&fluxes),
            explicit_shares: vec![self.grid.arena().zero(); self.balances.len()],
        }
    }

    pub fn build(&self, faces: &FaceTerms<'a>, conserved: &[usize]) -> LineScheme {
        let arena = self.grid.arena();
        let gradient = |field: usize| {
            let offset = self.offset_arrays[field].map_or(arena.zero(), |array| arena.load(array));
            self.grid
                .point_gradient(self.layout.state[field], offset)
                .partly_frozen(faces.explicit_shares[field])
        };
        let fields = 0..self.balances.len();
        let point = self
            .grid
            .at_points(&self.layout.state, fields.clone().map(gradient).collect());
        let cells = CellBalances {
            grid: &self.grid,
            layout: self.layout,
            balances: &self.balances,
            row_scales: &self.row_scales,
            cell: &point,
            form: self.form,
        };
        let residuals = cells.residuals(&faces.linearised);
        let (sinks, sink_arrays) = Sinks::compile(&cells, conserved);
        let junction_weight = |field: usize| {
            self.grid.volume(Place::CENTRE)
                * point.of(self.balances[field].capacity(arena, field) * self.row_scales[field])
        };
        let junction_weights: Vec<Expr> = fields.map(junction_weight).collect();
        let stencil = self.stencil(&self.layout.state);
        let wave_rate = wave_rate(&self.balances, &stencil);
        let face_routine = Routine::new(&faces.assignments);
        let is_limited = face_routine.sources().any(|slot| slot.offset[0] == 2);
        LineScheme {
            is_limited,
            faces: face_routine,
            points: cells.residual_routine(&residuals, &sink_arrays.values),
            sinks,
            storage: cells.storage_routine(),
            junction_weights: Program::of(&junction_weights),
            jacobian: jacobian(&cells, &residuals, &faces.linearised, &sink_arrays.slopes),
            capacities: cells.capacities(),
            cfl_rates: self.cfl_rates(&stencil, wave_rate),
            has_waves: !wave_rate.is_zero(),
            changing_conductivities: self.changing_conductivities(&stencil),
            explicit: cells
                .explicit()
                .map(|explicit| self.with_junction_weights(explicit, &junction_weights)),
        }
    }

    fn cfl_rates(&self, stencil: &FaceStencil<'a>, wave_rate: Expr<'a>) -> Routine {
        let arena = self.grid.arena();
        // The cell on the axis of a cylinder or a sphere is the quickest to answer.
        let faces_per_cell = 2.0 + 2.0 * f64::from(self.geometry.curvature);
        let diffusion = stencil
            .face
            .of(largest_diffusivity(arena, &self.balances, 0))
            * (faces_per_cell * stencil.inverse_spacing.squared());
        let sources = stencil.largest_on_sides(source_rate(arena, &self.balances));
        Routine::new(&[
            (self.scratch[0], wave_rate),
            (self.scratch[1], wave_rate + diffusion + sources),
        ])
    }

    fn changing_conductivities(&self, stencil: &FaceStencil<'a>) -> Vec<(usize, Routine)> {
        let mut routines = vec![];
        for (field, balance) in self.balances.iter().enumerate() {
            let conductivity = balance.conductivity(self.grid.arena(), field, 0);
            let is_highest_order =
                hyperconductivity(self.grid.arena(), &self.balances, field, 0).is_zero();
            if is_highest_order && conductivity.uses(Uses::FIELD.or(Uses::TIME).or(Uses::SPACE)) {
                routines.push((
                    field,
                    Routine::single(self.scratch[0], stencil.face.of(conductivity)),
                ));
            }
        }
        routines
    }

    fn with_junction_weights(
        &self,
        explicit: ExplicitUpdate<'a>,
        weights: &[Expr<'a>],
    ) -> LineExplicit {
        let mut recovery = vec![];
        for (field, value) in explicit.recovery {
            let state = self.layout.state[field];
            // A weight that depends on the field itself takes it from the start of the step.
            let overwritten = Symbol::Slot(Slot {
                array: state,
                offset: [0; 3],
            });
            let weight = weights[field].with(
                overwritten,
                self.grid.arena().load(self.layout.start[field]),
            );
            recovery.push((
                field,
                Routine::new(&[(state, value), (self.scratch[0], weight)]),
            ));
        }
        LineExplicit {
            update: explicit.update,
            recovery,
        }
    }
}

fn jacobian<'a>(
    cells: &CellBalances<'a, '_, LineMetrics<'a>>,
    residuals: &[Expr<'a>],
    fluxes: &[FluxArray<'a>],
    sink_slopes: &Stash<'a>,
) -> LineJacobian {
    let size = residuals.len();
    let mut face_slopes = [Stash::default()];
    let mut entries = vec![];
    let mut places = vec![];
    for (equation, &residual) in residuals.iter().enumerate() {
        for field in 0..size {
            let row = cells.derivatives(equation, residual, field, fluxes, &mut face_slopes);
            for (block, entry) in [
                (LOWER, row.behind[0]),
                (DIAGONAL, row.centre),
                (UPPER, row.ahead[0]),
            ] {
                if !entry.is_zero() {
                    entries.push(entry.unary(Unary::FiniteOrZero));
                    places.push((block * size + equation) * size + field);
                }
            }
        }
    }
    entries.extend(sink_slopes.assignments.iter().map(|&(_, slope)| slope));
    LineJacobian {
        face_slopes: face_slopes[0].routine(),
        sink_slopes: sink_slopes
            .assignments
            .iter()
            .map(|&(array, _)| array)
            .collect(),
        entries: Program::of(&entries),
        empty_places: (0..3 * size * size)
            .filter(|place| !places.contains(place))
            .collect(),
        places,
    }
}
