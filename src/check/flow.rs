//! The `flow` block: the fields that it declares, and its fluid.

use super::Checker;
use super::continuum::Unknowns;
use super::domain::AXES;
use super::keys::Keys;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Id, Symbol, Uses};
use crate::model::{
    Balance, Field, Flow, Fluid, FluxTerm, Polymer, StorageTerm, stress_components,
};
use crate::units::Dimension;

impl<'a> Checker<'a> {
    pub fn provide_field(
        &mut self,
        unknowns: &mut Unknowns,
        name: &str,
        unit: &str,
        initial: Option<Id>,
        span: Span,
    ) -> Quantity {
        let dimension = self.schema_dimension(unit);
        let quantity = Quantity::new(
            self.graph.symbol(Symbol::Field(unknowns.fields.len())),
            dimension,
        );
        self.provide(
            name,
            self.space.is_known.then_some(Value::Number(quantity)),
            "a field of the flow",
        );
        unknowns.fields.push(Field {
            name: name.into(),
            initial,
            span,
        });
        unknowns
            .dimensions
            .push(self.space.is_known.then_some(dimension));
        quantity
    }

    pub fn flow_fields(&mut self, keys: &Keys<'a>, unknowns: &mut Unknowns) {
        let (span, dimensions) = (keys.block.head(), self.space.dimensions);
        if keys
            .children
            .iter()
            .any(|child| child.spec.keyword() == "rheology")
        {
            for &(a, b) in stress_components(dimensions) {
                unknowns.stresses.push(unknowns.fields.len());
                self.provide_field(
                    unknowns,
                    &format!("S{}{}", AXES[a], AXES[b]),
                    "Pa",
                    Some(Id::ZERO),
                    span,
                );
            }
        }
        let velocity: Vec<Quantity> = ["u", "v", "w"][..dimensions]
            .iter()
            .map(|name| self.provide_field(unknowns, name, "m/s", Some(Id::ZERO), span))
            .collect();
        self.provide(
            "velocity",
            self.space.is_known.then_some(Value::List(velocity.into())),
            "the flow's velocity",
        );
        self.provide_field(unknowns, "p", "Pa", Some(Id::ZERO), span);
        self.phase_fields(keys, unknowns);
    }

    fn key_vector(&mut self, keys: &Keys, key: &str, allowed: Uses) -> Option<[Id; 3]> {
        let Some(entry) = keys.get(key) else {
            return Some([Id::ZERO; 3]);
        };
        let items = self.list(&entry.value)?;
        if items.len() != self.space.dimensions {
            return self.wrong_type(
                entry.value.span,
                &format!("a vector of {}", self.space.dimensions),
                &if let [item] = items[..] {
                    Value::Number(item)
                } else {
                    Value::List(items)
                },
            );
        }
        let mut vector = [Id::ZERO; 3];
        for (component, &item) in vector.iter_mut().zip(items.iter()) {
            let id = self.fit_key(keys, entry, item, allowed)?;
            *component = self.first_order(id, entry.value.span)?;
        }
        Some(vector)
    }

    /// The flow, and the balances of its stress.
    pub fn flow(&mut self, keys: &Keys<'a>, unknowns: &Unknowns) -> Option<(Flow, Vec<Balance>)> {
        let state = Context::STATE.or(Uses::GRADIENT);
        let (force, gravity) = (
            self.key_vector(keys, "force", state),
            self.key_vector(keys, "gravity", Uses::NOTHING),
        );
        let drag = self.key_coefficient(keys, "drag").unwrap_or(Id::ZERO);
        let velocity = unknowns.written + unknowns.stresses.len();
        let (fluid, balances) = match keys.children.iter().any(|child| child.spec.name == "phase") {
            true => (Fluid::Two(self.phases(keys)?), vec![]),
            false => self.single_fluid(keys, unknowns)?,
        };
        Some((
            Flow {
                velocity,
                pressure: velocity + self.space.dimensions,
                force: force?,
                gravity: gravity?,
                drag,
                fluid,
                span: keys.block.head(),
            },
            balances,
        ))
        .filter(|_| !keys.damaged)
    }

    /// A key that may depend on the fields and their gradients.
    fn key_coefficient(&mut self, keys: &Keys, key: &str) -> Option<Id> {
        let id = self.key_number(keys, key, Context::STATE.or(Uses::GRADIENT))?;
        self.first_order(id, keys.get(key)?.value.span)
    }

    fn single_fluid(
        &mut self,
        keys: &Keys<'a>,
        unknowns: &Unknowns,
    ) -> Option<(Fluid, Vec<Balance>)> {
        let density = self
            .required(keys, "density")
            .and_then(|_| self.key_number(keys, "density", Uses::NOTHING));
        let viscosity = self
            .required(keys, "viscosity")
            .and_then(|_| self.key_coefficient(keys, "viscosity"));
        let Some(rheology) = self.single(&keys.children, "rheology") else {
            return Some((
                Fluid::Single {
                    density: density?,
                    viscosity: viscosity?,
                    polymer: None,
                },
                vec![],
            ));
        };
        let [relaxation, retardation] = ["relaxation", "retardation"].map(|key| {
            self.required(rheology, key)
                .and_then(|_| self.key_number(rheology, key, Uses::NOTHING))
        });
        let diffusion = self
            .key_number(rheology, "stress_diffusion", Uses::NOTHING)
            .unwrap_or(Id::ZERO);
        let (density, viscosity, relaxation, retardation) =
            (density?, viscosity?, relaxation?, retardation?);
        if self.nominal(retardation) > self.nominal(relaxation) {
            let above = Diagnostic::new(
                Code::OutOfRange,
                rheology.get("retardation")?.span,
                "`retardation` is above `relaxation`, which would make the polymer's viscosity negative",
            );
            return self.fail(
                above
                    .also(rheology.get("relaxation")?.span, "the relaxation time")
                    .help("keep it between 0 and `relaxation`"),
            );
        }
        let share = self.graph.div(retardation, relaxation);
        let solvent = self.graph.mul(viscosity, share);
        let polymer = Polymer {
            stress: unknowns.written,
            viscosity: self.graph.sub(viscosity, solvent),
            relaxation,
        };
        let balances = stress_components(self.space.dimensions)
            .iter()
            .map(|&component| self.stress_balance(&polymer, component, diffusion, rheology))
            .collect();
        Some((
            Fluid::Single {
                density,
                viscosity: solvent,
                polymer: Some(polymer),
            },
            balances,
        ))
    }

    /// `S + λ (S_t + div(u S) − ∇u S − S ∇uᵀ) = μ (∇u + ∇uᵀ) + α ΔS`; Jeffreys's fluid lacks the two products.
    fn stress_balance(
        &mut self,
        polymer: &Polymer,
        (a, b): (usize, usize),
        diffusion: Id,
        rheology: &Keys,
    ) -> Balance {
        let (dimensions, graph, field) = (
            self.space.dimensions,
            &mut self.graph,
            polymer.component(a, b),
        );
        let velocity = polymer.stress + stress_components(dimensions).len();
        let own = graph.symbol(Symbol::Field(field));
        let stored = graph.mul(polymer.relaxation, own);
        let mut source = Id::ZERO;
        for (a, b) in [(a, b), (b, a)] {
            let shear = graph.symbol(Symbol::Gradient(velocity + a, b));
            source = graph.add_product(source, polymer.viscosity, shear);
            for c in (0..dimensions).filter(|_| rheology.spec.name.ends_with("oldroyd_b")) {
                let (shear, stress) = (
                    graph.symbol(Symbol::Gradient(velocity + a, c)),
                    graph.symbol(Symbol::Field(polymer.component(c, b))),
                );
                let stretch = graph.mul(shear, stress);
                source = graph.add_product(source, polymer.relaxation, stretch);
            }
        }
        let flux = |axis: usize| {
            let (speed, slope) = (
                graph.symbol(Symbol::Field(velocity + axis)),
                graph.symbol(Symbol::Gradient(field, axis)),
            );
            let (carried, diffused) = (graph.mul(speed, stored), graph.mul(diffusion, slope));
            FluxTerm {
                factor: Id::ONE,
                axis,
                flux: graph.sub(carried, diffused),
            }
        };
        let fluxes = (0..dimensions).map(flux).collect();
        Balance {
            storage: vec![StorageTerm {
                factor: Id::ONE,
                quantity: stored,
            }],
            fluxes,
            rest: graph.sub(own, source),
            span: rheology.block.head(),
        }
    }

    pub fn require_region(&mut self, keys: &Keys) -> Option<()> {
        let is_physical = [
            (Dimension::NONE, Dimension::NONE),
            (Dimension::LENGTH, Dimension::TIME),
        ]
        .contains(&(self.space.length, self.space.time));
        let (message, help) = match self.space.dimensions {
            1 => (
                "`flow` needs a `domain region`",
                "in one dimension, write the equations of motion yourself",
            ),
            _ if self.space.is_known && !is_physical => (
                "a flow needs lengths and times that both have their units, or neither",
                "check the units of the domain and of `until`",
            ),
            _ => return Some(()),
        };
        self.muted = true;
        self.fail(Diagnostic::new(Code::Misplaced, keys.block.head(), message).help(help))
    }
}
