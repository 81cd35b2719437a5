//! What comes in at the boundary, besides momentum.

use crate::expr::Id;
use crate::kernels::flow::GivenValues;
use crate::kernels::grid::{Discretisation, Patch};
use crate::kernels::region::RegionSetup;
use crate::model::{BoundaryKind, Condition, Flow, Phases};
use crate::numerics::Store;
use crate::numerics::ode::StepError;

/// The condition on the temperature, with its values. Where there is none, these are the initial
/// temperature.
pub struct HeatCondition {
    pub condition: Condition,
    pub given: GivenValues,
}

pub struct Inlet<'a> {
    pub patch: &'a Patch,
    pub liquid_fraction: GivenValues,
    pub is_open: bool,
    pub heat: Option<HeatCondition>,
}

impl<'a> Inlet<'a> {
    pub fn new(setup: &RegionSetup, flow: &Flow, phases: &Phases, patch: &'a Patch) -> Inlet<'a> {
        let RegionSetup {
            arena,
            mesh,
            problem,
            ..
        } = setup;
        let block = problem
            .conditions_on(patch.boundary)
            .expect("a flow's boundary is covered");
        let given = |field: usize| {
            block.by_field[field]
                .formula()
                .map(|id| setup.on_patch(id, patch))
        };
        // With no word on it, what comes in is the phase that takes the rest.
        let unsaid = arena.constant(f64::from(!phases.is_liquid_filled));
        let fraction = given(flow.liquid_fraction())
            .or(given(flow.other_fraction()).map(|other| 1.0 - other))
            .unwrap_or(unsaid);
        let heat = phases.has_heat.then(|| {
            let field = flow.temperature();
            let values = given(field)
                .unwrap_or(arena.get(problem.fields[field].initial.unwrap_or(Id::ZERO)));
            HeatCondition {
                condition: block.by_field[field],
                given: GivenValues::on_patch(values, field, mesh, patch),
            }
        });
        Inlet {
            patch,
            liquid_fraction: GivenValues::on_patch(fraction, flow.liquid_fraction(), mesh, patch),
            is_open: block.kind == Some(BoundaryKind::Open),
            heat,
        }
    }

    pub fn update(
        &mut self,
        fields: &Discretisation,
        store: &Store,
        time: f64,
    ) -> Result<(), StepError> {
        self.liquid_fraction.update(fields, store, time)?;
        if let Some(HeatCondition { condition, given }) = &mut self.heat {
            given.update(
                fields,
                store,
                if *condition == Condition::Free {
                    0.0
                } else {
                    time
                },
            )?;
        }
        Ok(())
    }
}
