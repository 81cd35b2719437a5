//! Variables beside two phases. The two take turns: the flow steps with the variables as they will
//! be in the middle of the step, and they then follow with what the flow has given in it.

use super::system::TwoPhaseSystem;
use crate::kernels::driver::CompiledVariables;
use crate::kernels::lumped::advance_variables;
use crate::model::Constants;
use crate::numerics::ode::{State, StepError, TimeStep};

#[derive(Clone, Copy)]
pub struct Staggered<'a> {
    pub variables: &'a CompiledVariables,
    pub constants: &'a Constants,
}

impl Staggered<'_> {
    /// Takes the step, in which `flow` moves the fluids.
    pub fn step(
        self,
        system: &mut TwoPhaseSystem,
        step: &TimeStep,
        flow: impl FnOnce(&mut TwoPhaseSystem) -> Result<(), StepError>,
    ) -> Result<(), StepError> {
        let values = &self.constants.variables;
        let border = &self.variables.border;
        let at_start = values.save();
        for (&variable, &is_state) in border.unknowns.iter().zip(&border.layout.has_storage) {
            if is_state {
                values.set(
                    variable,
                    values.value(variable) + 0.5 * step.length * values.rate(variable),
                );
            }
        }
        flow(system)?;
        if self.variables.all_readings.is_empty() {
            values.restore(&at_start);
        } else {
            system.prepare_reading(step.last_instant, false)?;
            values.restore(&at_start);
            self.variables
                .all_readings
                .take(system, self.constants, step.last_instant, &[])?;
        }
        self.advance(system, [step.first_instant, step.last_instant])
    }

    pub fn advance(self, system: &mut TwoPhaseSystem, span: [f64; 2]) -> Result<(), StepError> {
        if self.variables.border.unknowns.is_empty() {
            return Ok(());
        }
        advance_variables(self.variables, self.constants, span).map_err(|mut error| {
            if let Some(site) = &mut error.site {
                site.field += system.layout().fields();
            }
            error
        })
    }
}
