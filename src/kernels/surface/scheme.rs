//! The formulas of a step with two phases, compiled.

use crate::expr::{Array, Arrays, Binary, Graph, Id, Unary};
use crate::kernels::finite_volume::STEP;
use crate::kernels::flow::Momentum;
use crate::kernels::region::{Grid, Mesh};
use crate::model::{Flow, Matter, Phases};
use crate::numerics::routine::Routine;

/// Something that the flow carries a value with: mass, heat capacity, or the gas's volume.
#[derive(Clone, Copy)]
pub struct Carrier {
    /// How much a cell holds per unit volume, before a sweep and after it, and how much crosses a face per unit area.
    pub before: Array,
    pub after: Array,
    pub flux: Array,
}

pub struct Sweep {
    /// The carriers' fluxes.
    pub fluxes: Routine,
    /// The change in the fraction.
    pub fraction: Routine,
    /// For each carried field, its change.
    pub changes: Vec<(usize, Routine)>,
}

pub struct Scheme {
    /// The distance that the flow moves on each face in a sweep, and the liquid's part of it.
    pub travel: Array,
    pub swept: Array,
    /// 1 in the cells that were mostly liquid when the step began.
    pub wet: Array,
    /// In a cell of a level surface, 1, and the potential of gravity there less that at the centre.
    pub is_level: Array,
    pub potential: Array,
    /// The pressure that the gas in each cell had when it was last compressed.
    pub last_pressure: Array,
    pub carriers: Vec<Carrier>,
    /// Writes the other phase's density; then the carriers' `after`; then the viscosity.
    pub light_density: Routine,
    pub contents: Routine,
    pub viscosity: Routine,
    pub sweeps: Vec<Sweep>,
    /// For each component: the acceleration; the conductance of the pressure's equation; and the velocity's correction.
    pub accelerations: Vec<Routine>,
    pub conductances: Vec<Routine>,
    pub corrections: Vec<Routine>,
    /// From the divergence in the pressure's residual array: the right side and the diagonal of the pressure's equation.
    pub pressure_equation: Routine,
    /// The conductivity, and for each axis the heat that it passes; then what that does to the temperature.
    pub conduction: Vec<Routine>,
    pub warming: Routine,
    /// The temperature after compression.
    pub compression: Routine,
    /// The inverse steps that convection and that diffusion allow.
    pub pace: Routine,
}

/// `other + fraction · (liquid − other)`
fn mix(graph: &mut Graph, fraction: Id, liquid: Id, other: Id) -> Id {
    let contrast = graph.sub(liquid, other);
    graph.add_product(other, fraction, contrast)
}

/// The change in `value` from a sweep along `axis`. `flux` is the carrier's between this point and the next, `held` what
/// the point holds before and after, and `length` its width. The value carried is the upwind one with a limited slope,
/// which fades as the donor empties, so that no new extreme arises whatever the ratio of densities.
fn carried(
    graph: &mut Graph,
    value: Id,
    flux: Id,
    [before, after]: [Id; 2],
    length: Id,
    axis: usize,
) -> Id {
    let [last, next, second] = [-1, 1, 2].map(|steps| graph.shifted(value, axis, steps));
    let (behind, across, ahead) = (
        graph.sub(value, last),
        graph.sub(next, value),
        graph.sub(second, next),
    );
    let (is_forward, amount, holds) = (
        graph.binary(Binary::Less, Id::ZERO, flux),
        graph.abs(flux),
        graph.mul(before, length),
    );
    let next_holds = graph.shifted(holds, axis, 1);
    let (donor, outer) = (
        graph.select(is_forward, holds, next_holds),
        graph.select(is_forward, behind, ahead),
    );
    let (slope, taken) = (
        graph.binary(Binary::Koren, outer, across),
        graph.ratio(amount, donor),
    );
    let left = graph.sub(Id::ONE, taken);
    let (left, half_slope) = (graph.max(left, Id::ZERO), graph.scale(0.5, slope));
    // What the slope adds to the flux, and what the upwind value brings to the point ahead or takes from this one.
    let (extra, forward, backward) = (
        graph.mul(left, half_slope),
        graph.max(flux, Id::ZERO),
        graph.min(flux, Id::ZERO),
    );
    let extra = graph.mul(amount, extra);
    let (to_next, from_next) = (
        graph.mul(forward, across),
        graph.add_product(extra, backward, across),
    );
    let from_last = graph.sub(extra, to_next);
    let (from_last, last_forward) = (
        graph.shifted(from_last, axis, -1),
        graph.shifted(forward, axis, -1),
    );
    let (gain, inflow, capacity) = (
        graph.sub(from_last, from_next),
        graph.sub(last_forward, backward),
        graph.mul(after, length),
    );
    let capacity = graph.max(capacity, inflow);
    graph.ratio(gain, capacity)
}

struct Builder<'a> {
    graph: &'a mut Graph,
    grid: &'a Grid<'a>,
    mesh: &'a Mesh,
    flow: &'a Flow,
}

impl Builder<'_> {
    fn field(&mut self, after_pressure: usize) -> Id {
        self.grid
            .layout
            .state
            .get(self.flow.pressure + after_pressure)
            .map_or(Id::ZERO, |&array| self.graph.load(array))
    }

    fn scratch(&self, value: Id) -> Routine {
        Routine::compile(self.graph, &[(self.grid.scratch[0], value)])
    }

    fn sweep(
        &mut self,
        axis: usize,
        scheme: &Scheme,
        weights: &[[Id; 2]],
        carried_fields: &[(usize, Array, usize)],
    ) -> Sweep {
        let (graph, mesh) = (&mut *self.graph, self.mesh);
        let [travel, swept, wet] =
            [scheme.travel, scheme.swept, scheme.wet].map(|array| graph.load(array));
        let (is_forward, dry) = (
            graph.binary(Binary::Less, Id::ZERO, travel),
            graph.sub(travel, swept),
        );
        let flux = |(carrier, &[liquid, other]): (&Carrier, &[Id; 2])| {
            let next = graph.shifted(other, axis, 1);
            let (upwind, of_liquid) = (
                graph.select(is_forward, other, next),
                graph.mul(liquid, swept),
            );
            (carrier.flux, graph.add_product(of_liquid, upwind, dry))
        };
        let fluxes: Vec<(Array, Id)> = scheme.carriers.iter().zip(weights).map(flux).collect();
        let (stretch, outflow) = (
            mesh.difference(graph, travel, axis, false),
            mesh.difference(graph, swept, axis, false),
        );
        let kept = graph.mul(wet, stretch);
        let fraction = graph.sub(kept, outflow);
        let change = |&(field, array, carrier): &(usize, Array, usize)| {
            let Carrier {
                before,
                after,
                flux,
            } = scheme.carriers[carrier];
            let [value, mut before, mut after, mut flux] =
                [array, before, after, flux].map(|array| graph.load(array));
            let staggering = self.grid.fields.staggering(field, mesh.dimensions());
            if let Some(own) = staggering {
                [before, after, flux] =
                    [before, after, flux].map(|id| mesh.mean(graph, id, own, 1));
            }
            let length = if staggering == Some(axis) {
                mesh.gap(graph, axis)
            } else {
                mesh.widths[axis]
            };
            let change = carried(graph, value, flux, [before, after], length, axis);
            (
                field,
                Routine::compile(graph, &[(self.grid.scratch[0], change)]),
            )
        };
        let changes = carried_fields.iter().map(change).collect();
        Sweep {
            fluxes: Routine::compile(graph, &fluxes),
            fraction: self.scratch(fraction),
            changes,
        }
    }

    /// What gravity adds to `ρ g` at a level surface, per unit of the density's jump: it puts the jump where the surface
    /// is, so that the force on still water is exactly a gradient however the surface crosses the grid.
    fn surface_weight(&mut self, scheme: &Scheme, axis: usize) -> Id {
        let fraction = self.field(1);
        let (graph, mesh) = (&mut *self.graph, self.mesh);
        let [is_level, potential, wet] =
            [scheme.is_level, scheme.potential, scheme.wet].map(|array| graph.load(array));
        let (dry, half_width) = (
            graph.sub(Id::ONE, fraction),
            graph.scale(0.5, mesh.widths[axis]),
        );
        let (mixed, drop) = (
            graph.mul(fraction, dry),
            graph.mul(self.flow.gravity[axis], half_width),
        );
        let [behind, ahead] = [graph.sub(potential, drop), graph.add(potential, drop)]
            .map(|height| graph.mul(mixed, height));
        let (ahead, next_mixed, next_level, tiny) = (
            graph.shifted(ahead, axis, 1),
            graph.shifted(mixed, axis, 1),
            graph.shifted(is_level, axis, 1),
            graph.constant(1e-13),
        );
        let (sum, weight, both) = (
            graph.add(behind, ahead),
            graph.sum([mixed, next_mixed, tiny]),
            graph.mul(is_level, next_level),
        );
        let (height, jump, excess) = (
            graph.div(sum, weight),
            mesh.difference(graph, fraction, axis, true),
            graph.sub(fraction, wet),
        );
        let (height, offset) = (graph.mul(both, height), graph.mul(excess, potential));
        let (at_surface, of_offset) = (
            graph.mul(height, jump),
            mesh.difference(graph, offset, axis, true),
        );
        graph.sub(of_offset, at_surface)
    }
}

impl Scheme {
    pub fn compile(
        graph: &mut Graph,
        arrays: &mut Arrays,
        grid: &Grid,
        flow: &Flow,
        phases: &Phases,
    ) -> Scheme {
        let (mesh, [liquid, other], layout) = (&grid.mesh, phases.phases, &grid.layout);
        let mut builder = Builder {
            graph,
            grid,
            mesh,
            flow,
        };
        let [pressure, fraction, temperature] = [0, 1, 3].map(|i| builder.field(i));
        let graph = &mut *builder.graph;
        let [
            travel,
            swept,
            wet,
            is_level,
            potential,
            last_pressure,
            expansion,
            light,
            viscosity,
            conductivity,
        ] = [(); 10].map(|()| arrays.one());
        let (Matter::Density(heavy), step) = (liquid.matter, graph.symbol(STEP)) else {
            unreachable!("only the second phase is a gas")
        };
        let gas_pressure = graph.load(last_pressure);
        let absolute = graph.add(phases.ambient_pressure, gas_pressure);
        // The gas's density, and R / cp: 1 − 1 / γ, or 0 where it keeps its temperature.
        let (light_value, gas_exponent) = match other.matter {
            Matter::Density(density) => (density, None),
            Matter::Gas {
                constant,
                temperature: fixed,
            } => {
                // Only inside the liquid, where there is no gas, can the pressure fall this low.
                let (energy, floor) = (
                    graph.mul(constant, if phases.has_heat { temperature } else { fixed }),
                    graph.scale(0.01, phases.ambient_pressure),
                );
                let held = graph.max(absolute, floor);
                (
                    graph.div(held, energy),
                    Some((graph.ratio(constant, other.heat_capacity), held)),
                )
            }
        };
        let light_density = if gas_exponent.is_some() {
            graph.load(light)
        } else {
            light_value
        };
        let (mut weights, mut carried_fields): (_, Vec<_>) = (
            vec![[heavy, light_density]],
            (flow.velocity..flow.pressure)
                .map(|field| (field, layout.state[field], 0))
                .collect(),
        );
        if phases.has_heat {
            carried_fields.push((
                flow.pressure + 3,
                layout.state[flow.pressure + 3],
                weights.len(),
            ));
            weights.push([
                graph.mul(heavy, liquid.heat_capacity),
                graph.mul(light_density, other.heat_capacity),
            ]);
        }
        if gas_exponent.is_some() {
            carried_fields.push((flow.pressure, last_pressure, weights.len()));
            weights.push([Id::ZERO, Id::ONE]);
        }
        let carriers: Vec<Carrier> = weights
            .iter()
            .map(|_| Carrier {
                before: arrays.one(),
                after: arrays.one(),
                flux: arrays.one(),
            })
            .collect();
        let contents: Vec<(Array, Id)> = carriers
            .iter()
            .zip(&weights)
            .map(|(carrier, &[liquid, other])| (carrier.after, mix(graph, fraction, liquid, other)))
            .collect();
        let (density, mixed_viscosity, none) = (
            graph.load(carriers[0].after),
            mix(graph, fraction, liquid.viscosity, other.viscosity),
            Routine::default,
        );
        let mut scheme = Scheme {
            light_density: if gas_exponent.is_some() {
                Routine::compile(graph, &[(light, light_value)])
            } else {
                none()
            },
            contents: Routine::compile(graph, &contents),
            viscosity: Routine::compile(graph, &[(viscosity, mixed_viscosity)]),
            travel,
            swept,
            wet,
            is_level,
            potential,
            last_pressure,
            carriers,
            sweeps: vec![],
            accelerations: vec![],
            conductances: vec![],
            corrections: vec![],
            conduction: vec![],
            pressure_equation: none(),
            warming: none(),
            compression: none(),
            pace: none(),
        };
        let momentum = Momentum {
            grid,
            flow,
            viscosity: graph.load(viscosity),
        };
        let (volume, change) = (
            mesh.volume(graph),
            graph.load(layout.residual[flow.pressure]),
        );
        let (mut convection, mut diffusion, mut heat_flow) = (Id::ZERO, Id::ZERO, Id::ZERO);
        for axis in 0..mesh.dimensions() {
            let (sweep, weight) = (
                builder.sweep(axis, &scheme, &weights, &carried_fields),
                builder.surface_weight(&scheme, axis),
            );
            let graph = &mut *builder.graph;
            let (on_face, contrast) = (
                mesh.mean(graph, density, axis, 1),
                graph.sub(heavy, light_density),
            );
            let (lightness, contrast, friction, push) = (
                graph.div(Id::ONE, on_face),
                mesh.mean(graph, contrast, axis, 1),
                momentum.friction(graph, axis, None),
                momentum.push(graph, axis),
            );
            let forces = graph.add(friction, push);
            let forces = graph.add_product(forces, contrast, weight);
            let acceleration = graph.add_product(flow.gravity[axis], forces, lightness);
            let (gap, area, slope) = (
                mesh.gap(graph, axis),
                graph.div(volume, mesh.widths[axis]),
                mesh.difference(graph, change, axis, true),
            );
            let per_gap = graph.div(area, gap);
            let (conductance, correction, per_width) = (
                graph.mul(per_gap, lightness),
                graph.mul(slope, lightness),
                graph.div(Id::ONE, mesh.widths[axis]),
            );
            let own = graph.load(layout.state[flow.velocity + axis]);
            let speed = graph.abs(own);
            let last_speed = graph.shifted(speed, axis, -1);
            let speed = graph.max(speed, last_speed);
            let rate = graph.mul(speed, per_width);
            convection = graph.max(convection, rate);
            let mut stiffness = momentum.drag(graph, axis);
            for across in 0..mesh.dimensions() {
                let (beside, square) = (
                    momentum.beside_flux(graph, momentum.viscosity, axis, across),
                    graph.mul(mesh.widths[across], mesh.widths[across]),
                );
                let (both, weight) = (
                    mesh.mean(graph, beside, across, if across == axis { 1 } else { -1 }),
                    graph.constant(4.0),
                );
                let weight = graph.div(weight, square);
                stiffness = graph.add_product(stiffness, both, weight);
            }
            let rate = graph.mul(stiffness, lightness);
            diffusion = graph.max(diffusion, rate);
            if phases.has_heat {
                let (own, flux) = (graph.load(conductivity), arrays.one());
                let next = graph.shifted(own, axis, 1);
                let (product, mean, slope) = (
                    graph.mul(own, next),
                    graph.midpoint(own, next),
                    mesh.difference(graph, temperature, axis, true),
                );
                let (series, loaded) = (graph.ratio(product, mean), graph.load(flux));
                let (passed, gained) = (
                    graph.mul(series, slope),
                    mesh.difference(graph, loaded, axis, false),
                );
                scheme
                    .conduction
                    .push(Routine::compile(graph, &[(flux, passed)]));
                heat_flow = graph.add(heat_flow, gained);
                let (capacity, square) = (
                    graph.load(scheme.carriers[1].after),
                    graph.mul(per_width, per_width),
                );
                let (diffusivity, weight) = (
                    graph.div(own, capacity),
                    graph.scale(5.0 * mesh.dimensions() as f64, square),
                );
                let rate = graph.mul(diffusivity, weight);
                diffusion = graph.max(diffusion, rate);
            }
            scheme.accelerations.push(Routine::compile(
                graph,
                &[(layout.residual[flow.velocity + axis], acceleration)],
            ));
            scheme.conductances.push(builder.scratch(conductance));
            scheme.corrections.push(builder.scratch(correction));
            scheme.sweeps.push(sweep);
        }
        let graph = &mut *builder.graph;
        // A cell that is mostly liquid keeps its volume, so that the liquid's is conserved exactly.
        let (dry, is_wet) = (graph.sub(Id::ONE, fraction), graph.load(wet));
        let gas = graph.select(is_wet, Id::ZERO, dry);
        let (mut compliance, mut source) = (Id::ZERO, Id::ZERO);
        if let Some((exponent, absolute)) = gas_exponent {
            let (per_gamma, lag, stiffness) = (
                graph.sub(Id::ONE, exponent),
                graph.sub(pressure, gas_pressure),
                graph.mul(absolute, step),
            );
            let (soft, expanding) = (
                graph.mul(gas, per_gamma),
                if phases.has_heat {
                    graph.load(expansion)
                } else {
                    Id::ZERO
                },
            );
            compliance = graph.div(soft, stiffness);
            let pending = graph.mul(compliance, lag);
            source = graph.sub(expanding, pending);
        }
        let (excess, per_step) = (graph.sub(source, change), graph.div(volume, step));
        let equation = [graph.mul(excess, per_step), graph.mul(compliance, per_step)];
        scheme.pressure_equation = Routine::compile(
            graph,
            &[
                (grid.scratch[0], equation[0]),
                (grid.scratch[1], equation[1]),
            ],
        );
        scheme.pace = Routine::compile(
            graph,
            &[(grid.scratch[0], convection), (grid.scratch[1], diffusion)],
        );
        if phases.has_heat {
            let (mixed, capacity, through_walls) = (
                mix(graph, fraction, liquid.conductivity, other.conductivity),
                graph.load(scheme.carriers[1].after),
                graph.load(grid.scratch[1]),
            );
            scheme.viscosity = Routine::compile(
                graph,
                &[(viscosity, mixed_viscosity), (conductivity, mixed)],
            );
            let heat = graph.add(heat_flow, through_walls);
            let rate = graph.div(heat, capacity);
            let relative = graph.div(rate, temperature);
            let expanding = graph.mul(gas, relative);
            scheme.warming =
                Routine::compile(graph, &[(grid.scratch[0], rate), (expansion, expanding)]);
            if let Some((exponent, before)) = gas_exponent {
                let (after, floor, of_gas) = (
                    graph.add(phases.ambient_pressure, pressure),
                    graph.scale(0.01, phases.ambient_pressure),
                    graph.mul(dry, weights[1][1]),
                );
                let (after, share) = (graph.max(after, floor), graph.div(of_gas, capacity));
                let (ratio, power) = (graph.div(after, before), graph.mul(exponent, share));
                let logarithm = graph.unary(Unary::Ln, ratio);
                let growth = graph.mul(power, logarithm);
                let factor = graph.unary(Unary::Exp, growth);
                let compressed = graph.mul(temperature, factor);
                scheme.compression = Routine::compile(graph, &[(grid.scratch[0], compressed)]);
            }
        }
        scheme
    }
}
