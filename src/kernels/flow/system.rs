//! One fluid and the fields that it carries, as one system for the integrators.

use std::ops::Range;

use super::carried::CarriedFields;
use super::fluid::SingleFluid;
use super::reynolds::reynolds_warning;
use super::square_root::{ROOT_MARK, StressReader};
use crate::expr::Symbol;
use crate::kernels::driver::{
    CellLayers, Location, ResolutionWarning, Restart, SampleWindow, Samples, Solution, Steepest,
    renew,
};
use crate::kernels::grid::Discretisation;
use crate::kernels::region::{RegionSetup, RegionSystem, spread_on};
use crate::model::{Flow, Until};
use crate::numerics::ode::{
    CflRates, CoveredRange, ExplicitStage, ImplicitStage, Layout, Record, Spread, State, StepError,
    System,
};
use crate::numerics::{Mask, Store, vector};

/// The carried fields' solve need be no better than the flow's.
const CARRIED_REDUCTION: f64 = 0.05;

/// The fields that implicit solves change.
#[derive(Clone, Copy, PartialEq)]
pub enum Unknowns {
    All,
    AllButPassive,
    Passive,
}

pub struct FlowSystem<'a> {
    /// It holds the store, and the fields that have balances.
    pub region: RegionSystem<'a>,
    pub fluid: SingleFluid<'a>,
    pub carried: CarriedFields,
    pub unknowns: Unknowns,
    stress_reader: Option<StressReader<'a>>,
    /// A speed below which the flow counts as still.
    pub least_speed: f64,
    /// That of the last residual.
    stage: ImplicitStage,
}

impl<'a> FlowSystem<'a> {
    pub fn new(setup: &'a RegionSetup, flow: &'a Flow) -> FlowSystem<'a> {
        let mut region = RegionSystem::new(setup);
        FlowSystem {
            fluid: SingleFluid::new(setup, flow, &mut region.store),
            region,
            carried: CarriedFields::new(setup, flow),
            unknowns: Unknowns::All,
            stress_reader: StressReader::new(setup),
            least_speed: 0.0,
            stage: ImplicitStage::steady(0.0),
        }
    }

    pub fn holds_root(&self) -> bool {
        self.stress_reader.is_some()
    }

    pub fn is_unknown(&self, field: usize) -> bool {
        self.unknowns == Unknowns::All
            || self.carried.passive.contains(&field) == (self.unknowns == Unknowns::Passive)
    }

    /// Zeroes the residuals of the fields that are held as they are.
    fn hold_known_fields(&mut self) {
        for (field, &array) in self.region.fields.layout.residual.iter().enumerate() {
            if !self.is_unknown(field) {
                self.region.store[array].fill(0.0);
            }
        }
    }

    pub fn apply_boundary_conditions(&mut self, time: f64) -> Result<(), StepError> {
        self.fluid
            .boundary
            .apply_boundary_conditions(&mut self.region.store, time)?;
        self.region
            .balances
            .apply_boundary_conditions(&mut self.region.store, time);
        Ok(())
    }

    /// Those of the flow and of the fields that it carries, whether or not these can be advanced
    /// explicitly.
    pub fn all_cfl_rates(&mut self, time: f64) -> Result<CflRates, StepError> {
        let carried = self.region.balances.cfl_rates(&mut self.region.store, time);
        let flow = self.fluid.cfl_rates(&mut self.region.store, time)?;
        Ok(CflRates {
            waves: carried.waves.max(flow.waves),
            total: carried.total.max(flow.total),
        })
    }

    /// For the velocity and the pressure.
    fn solve_flow(&mut self, time: f64, reduction: f64) -> Result<(), StepError> {
        let SingleFluid {
            preconditioner,
            boundary,
            projection,
            ..
        } = &mut self.fluid;
        preconditioner.apply(
            &mut self.region.store,
            boundary,
            projection,
            time,
            reduction,
        )
    }

    /// Adds `weight` times their corrections to the velocity and the pressure.
    fn shift_flow(&mut self, weight: f64) {
        let layout = self.region.fields.layout;
        for field in self.fluid.flow.velocity..=self.fluid.flow.pressure {
            self.region
                .store
                .add_scaled(layout.state[field], weight, layout.residual[field]);
        }
    }

    /// The components of a vector or a tensor share one range, of at least `least`.
    fn spread_among(
        &self,
        field: usize,
        mask: &Mask,
        components: Range<usize>,
        least: f64,
    ) -> Spread {
        let Discretisation { mesh, layout, .. } = self.region.fields;
        let values = |field: usize| &self.region.store[layout.state[field]];
        let spread = spread_on(mesh, mask, values(field));
        let mut size = spread.high.max(-spread.low).max(least);
        for other in components.filter(|&other| other != field) {
            size = size.max(vector::largest(values(other)));
        }
        Spread {
            low: 0.0,
            high: size,
            ..spread
        }
    }
}

impl State for FlowSystem<'_> {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        self.region.parts()
    }

    fn store(&self) -> &Store {
        &self.region.store
    }

    fn spread(&self, field: usize) -> Spread {
        let SingleFluid {
            flow,
            boundary,
            properties,
            diameter,
            fields,
            ..
        } = &self.fluid;
        let stresses = self.region.balances.problem.written_fields().end..flow.velocity;
        if field == flow.pressure {
            Spread::default()
        } else if flow.velocities().contains(&field) {
            self.spread_among(
                field,
                &boundary.solved[field - flow.velocity],
                flow.velocities(),
                self.least_speed,
            )
        } else if stresses.contains(&field) {
            self.spread_among(
                field,
                &fields.mesh.cells,
                stresses,
                self.least_speed * properties.polymer_viscosity() / diameter,
            )
        } else {
            self.region.spread(field)
        }
    }

    fn record(&mut self, record: &mut dyn Record) {
        if self.holds_root() {
            record.number(ROOT_MARK, &mut 1.0);
        }
        let properties = &mut self.fluid.properties;
        record.group(
            "flow",
            [
                &mut properties.least_viscosity,
                &mut properties.greatest_viscosity,
                &mut self.least_speed,
            ],
        );
    }

    fn prepare_reading(&mut self, time: f64, is_stop: bool) -> Result<(), StepError> {
        self.fluid
            .boundary
            .apply_boundary_conditions(&mut self.region.store, time)?;
        self.stage.time = time;
        self.region.prepare_reading(time, is_stop)?;
        if self.region.balances.problem.solver.until != Until::Steady {
            self.fluid.find_pressure(&mut self.region.store, time)?;
        }
        self.fluid.boundary.level_pressure(&mut self.region.store);
        self.apply_boundary_conditions(time)
    }
}

impl System for FlowSystem<'_> {
    fn residual(&mut self, stage: ImplicitStage) -> Result<(), StepError> {
        self.stage = stage;
        self.apply_boundary_conditions(stage.time)?;
        self.fluid.residual(&mut self.region.store, stage)?;
        self.region
            .balances
            .residual(&mut self.region.store, stage)?;
        self.hold_known_fields();
        Ok(())
    }

    fn linearise(&mut self, stage: ImplicitStage, damping: f64) -> Result<(), StepError> {
        self.region.linearise(stage, damping)?;
        let SingleFluid {
            preconditioner,
            boundary,
            properties,
            ..
        } = &mut self.fluid;
        preconditioner.linearise(&mut self.region.store, boundary, properties, stage);
        Ok(())
    }

    /// A block Gauss–Seidel sweep: the carried fields answer the corrected velocity.
    fn solve(&mut self, time: f64, reduction: f64) -> Result<(), StepError> {
        if self.unknowns == Unknowns::Passive {
            return self.region.solve(time, reduction.max(CARRIED_REDUCTION));
        }
        self.solve_flow(time, reduction)?;
        if !(0..self.region.balances.count()).any(|field| self.is_unknown(field)) {
            return Ok(());
        }
        self.shift_flow(-1.0);
        let solved = self
            .fluid
            .boundary
            .apply_boundary_conditions(&mut self.region.store, self.stage.time)
            .and_then(|()| self.region.residual(self.stage))
            .and_then(|()| {
                self.hold_known_fields();
                self.region.solve(time, reduction.max(CARRIED_REDUCTION))
            });
        self.shift_flow(1.0);
        self.hold_known_fields();
        solved
    }

    fn solve_any(&mut self, time: f64, reduction: f64) -> Result<(), StepError> {
        self.solve_flow(time, reduction)?;
        self.region.solve_any(time, reduction)
    }

    fn drop_jacobian(&mut self) {
        self.region.drop_jacobian();
        self.fluid.preconditioner.drop_matrices();
    }

    fn clear_unsolved(&mut self) {
        let Discretisation { mesh, layout, .. } = self.region.fields;
        self.region.clear_unsolved();
        self.fluid.boundary.clear_unsolved(
            &mut self.region.store,
            &layout.residual[self.fluid.flow.velocities()],
        );
        mesh.cells
            .clear_outside(&mut self.region.store[layout.residual[self.fluid.flow.pressure]]);
    }

    fn write_stored(&mut self, time: f64) {
        self.region.write_stored(time);
    }

    fn correct_stored(&mut self) {
        self.region.correct_stored();
    }

    fn noise(&mut self, stage: ImplicitStage) -> Vec<f64> {
        let mut noise = self.region.noise(stage);
        noise.resize(
            self.region.fields.layout.fields(),
            self.fluid.noise(&self.region.store, stage.shift),
        );
        noise
    }

    fn given_range(&mut self, field: usize, until: f64) -> f64 {
        self.region.given_range(field, until)
    }

    fn end_step(
        &mut self,
        time: f64,
        covered: &dyn Fn(usize) -> CoveredRange,
    ) -> Result<(), StepError> {
        self.region.end_step(time, covered)
    }

    fn cfl_rates(&mut self, time: f64) -> Result<Option<CflRates>, StepError> {
        if self.region.balances.scheme.explicit.is_none() {
            return Ok(None);
        }
        self.all_cfl_rates(time).map(Some)
    }

    fn explicit_stage(&mut self, stage: ExplicitStage) -> Result<(), StepError> {
        self.apply_boundary_conditions(stage.time)?;
        let RegionSystem {
            store, balances, ..
        } = &mut self.region;
        balances.residual(store, ImplicitStage::steady(stage.time))?;
        self.fluid.explicit_stage(store, stage)?;
        balances.advance(store, stage)
    }
}

impl Restart for FlowSystem<'_> {
    fn set_field(&mut self, field: usize, values: &[f64]) {
        self.region.set_field(field, values);
    }

    fn restart(&mut self, time: f64, instant: f64) -> Result<(), StepError> {
        renew(self, time, instant)
    }
}

impl Solution for FlowSystem<'_> {
    fn sample(&self, window: SampleWindow, symbols: &[Symbol]) -> Samples {
        let tractions = |patch| {
            self.fluid
                .tractions
                .on_patch(&self.region.store, patch, self.stage.time)
        };
        let of_fields =
            |symbols: &[Symbol]| self.region.sample_with_flow(window, symbols, tractions);
        match &self.stress_reader {
            Some(reader) => reader.sample(symbols, of_fields),
            None => of_fields(symbols),
        }
    }

    fn cell_layers(&self) -> Option<&dyn CellLayers> {
        self.region.cell_layers()
    }

    fn locate(&self, point: usize) -> Location {
        self.region.locate(point)
    }

    fn steepest(&self, field: usize) -> Option<Steepest> {
        self.region.steepest(field)
    }

    fn warnings(&mut self, time: f64) -> Vec<ResolutionWarning> {
        let mut warnings = self.region.warnings(time);
        warnings.extend(reynolds_warning(&self.fluid, &mut self.region.store, time));
        warnings
    }
}
