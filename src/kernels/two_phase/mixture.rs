//! The properties of the mixture in a cell: `other + f · (liquid − other)`.

use std::array::from_fn;

use crate::expr::{Arena, Array, Expr, Id};
use crate::kernels::grid::{Discretisation, Settings};
use crate::model::{Flow, Matter, Phases};
use crate::numerics::ode::Record;
use crate::numerics::{Assignment, Routine, Store, vector};

/// The gas's pressure counts as at least this share of the ambient one. Only inside the liquid,
/// where there is no gas, can it fall so low.
const LEAST_PRESSURE: f64 = 0.01;

/// Something that the flow carries a value with: mass, heat capacity, or the gas's volume.
#[derive(Clone, Copy)]
pub struct Carrier {
    /// How much of it a unit volume of each phase holds.
    pub in_liquid: Id,
    pub in_other: Id,
    /// How much a cell holds per unit volume, before a sweep and after it.
    pub before: Array,
    pub after: Array,
    /// How much crosses a face in a sweep, per unit area.
    pub flux: Array,
}

#[derive(Clone, Copy)]
pub struct Gas {
    /// The pressure that the gas in each cell had when it was last compressed.
    pub pressure: Array,
    pub volume: Carrier,
    /// `R / cp = 1 − 1 / γ`, or 0 where the gas keeps its temperature.
    pub exponent: Id,
}

pub struct Mixture<'a> {
    fields: Discretisation<'a>,
    pub phases: &'a Phases,
    /// `f`
    pub fraction: Array,
    /// 1 in the cells that were mostly liquid when the step began.
    pub wet: Array,
    pub viscosity: Array,
    pub conductivity: Array,
    pub mass: Carrier,
    pub heat_capacity: Option<Carrier>,
    pub gas: Option<Gas>,
    /// These write the gas's density, the carriers' `after`, and the viscosity and conductivity.
    gas_density: Routine,
    contents: Routine,
    transport: Routine,
}

/// The absolute pressure that belongs to a `relative` one.
pub fn absolute_pressure<'a>(phases: &Phases, relative: Expr<'a>) -> Expr<'a> {
    let ambient = relative.arena().get(phases.ambient_pressure);
    (ambient + relative).max(LEAST_PRESSURE * ambient)
}

impl<'a> Mixture<'a> {
    pub fn new(
        arena: &Arena,
        fields: Discretisation<'a>,
        flow: &Flow,
        phases: &'a Phases,
    ) -> Mixture<'a> {
        let Phases { liquid, other, .. } = phases;
        let Matter::Density(liquid_density) = liquid.matter else {
            unreachable!("only the second phase is a gas")
        };
        let carrier = |in_liquid: Expr, in_other: Expr| Carrier {
            in_liquid: in_liquid.id(),
            in_other: in_other.id(),
            before: arena.new_array(),
            after: arena.new_array(),
            flux: arena.new_array(),
        };
        let mut gas = None;
        let mut gas_density = Routine::default();
        let other_density = match other.matter {
            Matter::Density(density) => arena.get(density),
            Matter::Gas {
                constant,
                temperature,
            } => {
                let [pressure, density] = from_fn(|_| arena.new_array());
                let temperature = if phases.has_heat {
                    fields.field(arena, flow.temperature()).expr()
                } else {
                    arena.get(temperature)
                };
                // ρ = p / (R T)
                gas_density = Routine::single(
                    density,
                    absolute_pressure(phases, arena.load(pressure))
                        / (arena.get(constant) * temperature),
                );
                gas = Some(Gas {
                    pressure,
                    volume: carrier(arena.zero(), arena.one()),
                    exponent: arena
                        .get(constant)
                        .div_or_zero(arena.get(other.heat_capacity))
                        .id(),
                });
                arena.load(density)
            }
        };
        let liquid_density = arena.get(liquid_density);
        let mut mixture = Mixture {
            fields,
            phases,
            fraction: fields.layout.state[flow.liquid_fraction()],
            wet: arena.new_array(),
            viscosity: arena.new_array(),
            conductivity: arena.new_array(),
            mass: carrier(liquid_density, other_density),
            heat_capacity: phases.has_heat.then(|| {
                carrier(
                    liquid_density * arena.get(liquid.heat_capacity),
                    other_density * arena.get(other.heat_capacity),
                )
            }),
            gas,
            gas_density,
            contents: Routine::default(),
            transport: Routine::default(),
        };

        let fraction = arena.load(mixture.fraction);
        let mix = |in_liquid: Id, in_other: Id| {
            arena.get(in_other).towards(arena.get(in_liquid), fraction)
        };
        let contents: Vec<Assignment> = mixture
            .carriers()
            .map(|carrier| (carrier.after, mix(carrier.in_liquid, carrier.in_other)))
            .collect();
        let mut transport = vec![(mixture.viscosity, mix(liquid.viscosity, other.viscosity))];
        if phases.has_heat {
            transport.push((
                mixture.conductivity,
                mix(liquid.conductivity, other.conductivity),
            ));
        }
        mixture.contents = Routine::new(&contents);
        mixture.transport = Routine::new(&transport);
        mixture
    }

    pub fn carriers(&self) -> impl Iterator<Item = Carrier> + use<> {
        [
            Some(self.mass),
            self.heat_capacity,
            self.gas.map(|gas| gas.volume),
        ]
        .into_iter()
        .flatten()
    }

    /// The share of a cell that can change its volume. A cell that is mostly liquid keeps it, so
    /// that the liquid's is conserved exactly.
    pub fn compressible_share<'e>(&self, arena: &'e Arena) -> Expr<'e> {
        arena
            .load(self.wet)
            .select(0.0, 1.0 - arena.load(self.fraction))
    }

    pub fn mark_wet_cells(&self, store: &mut Store) {
        let (wet, fractions) = store.pair(self.wet, self.fraction);
        for (wet, &fraction) in wet.iter_mut().zip(fractions) {
            *wet = f64::from(fraction > 0.5);
        }
    }

    /// Works out what each cell holds of each carrier.
    pub fn update_contents(&self, store: &mut Store) {
        self.fields.mesh.mirror(&mut store[self.fraction]);
        self.fields
            .run_everywhere(&self.contents, store, Settings::default());
        for &array in self.contents.targets() {
            self.fields.mesh.mirror(&mut store[array]);
        }
    }

    /// Works out all the properties.
    pub fn update(&self, store: &mut Store) {
        for routine in [&self.gas_density, &self.transport] {
            self.fields
                .run_on_cells(routine, store, Settings::default());
            for &array in routine.targets() {
                self.fields.mesh.mirror(&mut store[array]);
            }
        }
        self.update_contents(store);
    }

    /// The mean density of the other phase.
    pub fn other_density(&self, store: &Store) -> f64 {
        let mesh = self.fields.mesh;
        match self.phases.other.matter {
            Matter::Density(density) => self.fields.constants.of(density),
            Matter::Gas { .. } => {
                let densities = &store[self.gas_density.targets()[0]];
                mesh.cells
                    .runs()
                    .map(|run| vector::sum(&densities[run]))
                    .sum::<f64>()
                    / mesh.cell_count as f64
            }
        }
    }

    pub fn record(&self, store: &mut Store, record: &mut dyn Record) {
        if let Some(gas) = self.gas {
            record.arrays("surface.gas_pressure", store, &[gas.pressure]);
        }
        record.arrays("surface.contents", store, self.contents.targets());
        record.arrays("surface.viscosity", store, self.transport.targets());
    }
}
