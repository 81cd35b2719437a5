//! Moves the liquid with the flow, one axis at a time, and with it the momentum, the heat and the
//! gas's pressure. Each of those goes with the flux of its own carrier, so that its advection is
//! consistent with the fractions' (Rudman, 1998).

use super::inlets::Inlet;
use super::mixture::{Carrier, Mixture};
use crate::expr::{Arena, Array, Binary, Expr};
use crate::kernels::flow::FlowBoundary;
use crate::kernels::grid::{Discretisation, Metrics, Operators, Place, Settings};
use crate::model::Flow;
use crate::numerics::vof::{PURE, swept_fluid};
use crate::numerics::{Routine, Store, vector};

/// The liquid that there should be, and the most that has been there or come in.
#[derive(Default)]
pub struct VolumeBudget {
    pub expected: f64,
    pub turnover: f64,
}

impl VolumeBudget {
    pub fn add(&mut self, volume: f64) {
        self.expected += volume;
        self.turnover += volume.max(0.0);
    }
}

/// A value that the flow carries.
struct Carried {
    array: Array,
    /// Its axis, if it is a component of the velocity.
    component: Option<usize>,
    /// Writes its change in a sweep.
    change: Routine,
}

struct Sweep {
    carrier_fluxes: Routine,
    fraction_change: Routine,
    carried: Vec<Carried>,
}

pub struct Advection<'a> {
    fields: Discretisation<'a>,
    /// The velocity that moves everything, itself included.
    pub advecting: Vec<Array>,
    /// The distance that the flow moves on each face in a sweep, and the liquid's part of it.
    travel: Array,
    swept: Array,
    /// By axis.
    sweeps: Vec<Sweep>,
}

/// The change in `value` from a sweep along `axis`. `flux` is the carrier's between this point and
/// the next, and `before` and `after` are what the point holds of it per unit area.
///
/// The value that is carried is the upwind one with a limited slope. The slope fades as the donor
/// empties, so that no new extreme arises, whatever the ratio of the densities.
fn carried_change<'a>(
    value: Expr<'a>,
    flux: Expr<'a>,
    before: Expr<'a>,
    after: Expr<'a>,
    axis: usize,
) -> Expr<'a> {
    let next = |expr: Expr<'a>| expr.shifted(axis, 1);
    let last = |expr: Expr<'a>| expr.shifted(axis, -1);
    let jump = next(value) - value;
    let is_forward = flux.is_positive();
    let half_slope = is_forward
        .select(last(jump), next(jump))
        .binary(Binary::Koren, jump);
    let left_in_donor = (1.0
        - flux
            .abs()
            .div_or_zero(is_forward.select(before, next(before))))
    .max(0.0);
    let of_slope = flux.abs() * (left_in_donor * half_slope);
    let forward = flux.max(0.0);
    let backward = flux.min(0.0);
    let gain = last(of_slope - forward * jump) - (of_slope + backward * jump);
    gain.div_or_zero(after.max(last(forward) - backward))
}

impl<'a> Advection<'a> {
    pub fn new(
        arena: &Arena,
        fields: Discretisation<'a>,
        flow: &Flow,
        mixture: &Mixture,
    ) -> Advection<'a> {
        let dimensions = fields.mesh.dimensions();
        let mut advection = Advection {
            fields,
            advecting: arena.new_arrays(dimensions),
            travel: arena.new_array(),
            swept: arena.new_array(),
            sweeps: vec![],
        };
        advection.sweeps = (0..dimensions)
            .map(|axis| advection.compile_sweep(arena, flow, mixture, axis))
            .collect();
        advection
    }

    fn compile_sweep(&self, arena: &Arena, flow: &Flow, mixture: &Mixture, axis: usize) -> Sweep {
        let Discretisation {
            mesh,
            layout,
            scratch,
            ..
        } = self.fields;
        let grid = mesh.metrics(arena);
        let travel = grid.load(self.travel, Place::face(axis));
        let swept = grid.load(self.swept, Place::face(axis));
        let flux_of = |carrier: Carrier| {
            let in_other = arena.get(carrier.in_other);
            let upwind = travel
                .expr()
                .is_positive()
                .select(in_other, in_other.shifted(axis, 1));
            (
                carrier.flux,
                arena.get(carrier.in_liquid) * swept.expr() + upwind * (travel - swept).expr(),
            )
        };
        // Δf = wet · ∂(travel)/∂x − ∂(swept)/∂x. Over all axes the first term is `wet · ∇·u = 0`.
        let fraction_change = arena.load(mixture.wet) * grid.divergence_along(travel, axis).expr()
            - grid.divergence_along(swept, axis).expr();

        let carry = |array: Array, carrier: Carrier, component: Option<usize>| {
            let place = component.map_or(Place::CENTRE, Place::face);
            // A component's control volume is half of each of two cells.
            let at_place = |array: Array| {
                let values = grid.load(array, Place::CENTRE);
                component
                    .map_or(values, |component| grid.average(values, component))
                    .expr()
            };
            let length = grid.spacing(axis, place);
            let change = carried_change(
                arena.load(array),
                at_place(carrier.flux),
                at_place(carrier.before) * length,
                at_place(carrier.after) * length,
                axis,
            );
            Carried {
                array,
                component,
                change: Routine::single(scratch[0], change),
            }
        };
        let mut carried: Vec<Carried> = flow
            .velocities()
            .enumerate()
            .map(|(component, field)| carry(layout.state[field], mixture.mass, Some(component)))
            .collect();
        carried.extend(
            mixture
                .heat_capacity
                .map(|capacity| carry(layout.state[flow.temperature()], capacity, None)),
        );
        carried.extend(mixture.gas.map(|gas| carry(gas.pressure, gas.volume, None)));
        Sweep {
            carrier_fluxes: Routine::new(&mixture.carriers().map(flux_of).collect::<Vec<_>>()),
            fraction_change: Routine::single(scratch[0], fraction_change),
            carried,
        }
    }

    /// Finds `travel` and `swept`, and enters what passes the boundary in `budget`.
    fn find_swept_liquid(
        &self,
        store: &mut Store,
        mixture: &Mixture,
        inlets: &[Inlet],
        budget: &mut VolumeBudget,
        axis: usize,
        step: f64,
    ) {
        let mesh = self.fields.mesh;
        let facing = || inlets.iter().filter(|inlet| inlet.patch.axis == axis);
        store.combine(self.travel, &[(step, self.advecting[axis])]);
        let mut travel = store.take(self.travel);
        let mut swept = store.take(self.swept);
        mesh.inner_faces[axis].clear_outside(&mut travel);
        for face in facing().flat_map(|inlet| inlet.patch.faces()) {
            travel[face] = step * store[self.advecting[axis]][face];
        }
        swept_fluid(
            &mesh.lattice,
            axis,
            &store[mixture.fraction],
            &travel,
            |cell| mesh.width_at(axis, cell),
            &mut swept,
        );
        for Inlet {
            patch,
            liquid_fraction,
            ..
        } in facing()
        {
            for (facet, face) in patch.faces().enumerate() {
                if travel[face] * patch.normal() < 0.0 {
                    swept[face] = travel[face] * liquid_fraction.values[facet].clamp(0.0, 1.0);
                }
                budget.add(-patch.normal() * swept[face] * patch.areas[facet]);
            }
        }
        mesh.lattice.wrap(&mut swept);
        store.put(self.travel, travel);
        store.put(self.swept, swept);
    }

    /// Moves the liquid along `axis`.
    pub fn move_liquid(
        &self,
        store: &mut Store,
        mixture: &Mixture,
        inlets: &[Inlet],
        budget: &mut VolumeBudget,
        axis: usize,
        step: f64,
    ) {
        let sweep = &self.sweeps[axis];
        self.find_swept_liquid(store, mixture, inlets, budget, axis, step);
        self.fields
            .run_everywhere(&sweep.carrier_fluxes, store, Settings::default());
        for &array in sweep.carrier_fluxes.targets() {
            self.fields.mesh.lattice.wrap(&mut store[array]);
        }
        self.fields
            .run_on_cells(&sweep.fraction_change, store, Settings::default());
        let (fractions, changes) = store.pair(mixture.fraction, sweep.fraction_change.targets()[0]);
        // Only rounding is cut off here. Anything more shows in the budget, and is reported.
        vector::for_chunks(
            fractions,
            #[inline(always)]
            |start, chunk| {
                for (f, change) in chunk.iter_mut().zip(&changes[start..]) {
                    let new = *f + change;
                    *f = if new < PURE {
                        0.0
                    } else if new > 1.0 - PURE {
                        1.0
                    } else {
                        new
                    };
                }
            },
        );
        for carrier in mixture.carriers() {
            store.swap(&[carrier.before], &[carrier.after]);
        }
        mixture.update_contents(store);
    }

    /// Moves all else after it.
    pub fn move_carried(&self, store: &mut Store, boundary: &FlowBoundary, axis: usize) {
        for Carried {
            array,
            component,
            change,
        } in &self.sweeps[axis].carried
        {
            let mask = component.map_or(&self.fields.mesh.cells, |component| {
                &boundary.solved[component]
            });
            self.fields.run(change, store, mask, Settings::default());
            store.add_scaled(*array, 1.0, change.targets()[0]);
        }
        boundary.fill_ghosts(store, boundary.velocity(), 1.0);
    }
}
