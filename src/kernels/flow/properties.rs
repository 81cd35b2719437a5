//! The density, viscosity and elasticity of one fluid.

use crate::expr::{Arena, Expr, Uses};
use crate::kernels::grid::{Discretisation, Settings};
use crate::model::{Flow, Fluid, Polymer};
use crate::numerics::ode::{Cause, StepError};
use crate::numerics::{Routine, Store};

pub struct FluidProperties<'a> {
    fields: Discretisation<'a>,
    /// The field to blame.
    velocity: usize,
    pub density: f64,
    pub polymer: Option<Polymer>,
    /// Writes the viscosity, if it varies.
    viscosity: Option<Routine>,
    pub least_viscosity: f64,
    pub greatest_viscosity: f64,
}

impl<'a> FluidProperties<'a> {
    /// Also returns what stands for the viscosity in a scheme.
    pub fn new<'e>(
        arena: &'e Arena,
        fields: Discretisation<'a>,
        flow: &Flow,
    ) -> (FluidProperties<'a>, Expr<'e>) {
        let Fluid::Single {
            density,
            viscosity,
            polymer,
        } = flow.fluid
        else {
            unreachable!("the flow is of one fluid")
        };
        let formula = arena.get(viscosity);
        let array = formula
            .uses(Uses::VARYING.or(Uses::TIME))
            .then(|| arena.new_array());
        let constant = if array.is_none() {
            fields.constants.of(viscosity)
        } else {
            0.0
        };
        let properties = FluidProperties {
            fields,
            velocity: flow.velocity,
            density: fields.constants.of(density),
            polymer,
            viscosity: array
                .map(|array| Routine::single(array, fields.at_centres(arena).of(formula))),
            least_viscosity: constant,
            greatest_viscosity: constant,
        };
        (properties, array.map_or(formula, |array| arena.load(array)))
    }

    /// One that varies counts as the solvent's greatest.
    pub fn polymer_viscosity(&self) -> f64 {
        self.polymer.map_or(0.0, |polymer| {
            self.fields
                .constants
                .try_of(polymer.viscosity)
                .unwrap_or(self.greatest_viscosity)
        })
    }

    pub fn relaxation_time(&self) -> f64 {
        self.polymer
            .map_or(0.0, |polymer| self.fields.constants.of(polymer.relaxation))
    }

    /// The least viscosity in a steady flow.
    pub fn total_viscosity(&self) -> f64 {
        self.least_viscosity + self.polymer_viscosity()
    }

    pub fn update_viscosity(&mut self, store: &mut Store, time: f64) -> Result<(), StepError> {
        let Some(routine) = &self.viscosity else {
            return Ok(());
        };
        let mesh = self.fields.mesh;
        self.fields.run_checked(
            routine,
            store,
            &mesh.cells,
            Settings::at(time),
            self.velocity,
        )?;
        let viscosity = &mut store[routine.targets()[0]];
        let (least, greatest) = mesh.cells.bounds(viscosity);
        self.least_viscosity = least;
        self.greatest_viscosity = greatest;
        if least < 0.0 {
            let point = viscosity.iter().position(|&value| value < 0.0);
            return Err(StepError::new(Cause::BackwardDiffusion, time).at(self.velocity, point));
        }
        mesh.fill_ghosts(viscosity, |ghost| {
            ghost
                .extrapolated()
                .clamp(0.5 * ghost.cell, 2.0 * ghost.cell)
        });
        Ok(())
    }
}
