//! Variables with no fields: a system of differential and algebraic equations.

use crate::expr::{Arena, Graph, Symbol};
use crate::kernels::driver::{
    BalanceSystem, CompiledVariables, Coupled, Driver, Guess, INSTANT, Location, OutputCallback,
    Restart, SampleWindow, Samples, Solution, SolveError, Steepest, StoredQuantities, Work,
    diagnose, name_blow_up, solve_balances, start_variables,
};
use crate::kernels::finite_volume::{Hazards, hazards_of};
use crate::model::{Constants, Continuum};
use crate::numerics::Store;
use crate::numerics::ode::{
    CflRates, CoveredRange, ExplicitStage, ForcingSchedule, ImplicitStage, Layout, March,
    MarchPosition, Radau, Scales, Spread, State, StepControl, StepError, System, Unobserved,
};

pub struct CompiledLumped {
    problem: Continuum,
    hazards: Hazards,
    stored_quantities: StoredQuantities,
    variables: CompiledVariables,
}

impl CompiledLumped {
    pub fn new(graph: &Graph, problem: &Continuum) -> CompiledLumped {
        let arena = &Arena::new(graph.clone());
        CompiledLumped {
            problem: problem.clone(),
            hazards: hazards_of(arena, problem),
            stored_quantities: StoredQuantities::new(arena, problem),
            variables: CompiledVariables::new(arena, problem),
        }
    }

    pub fn solve(
        &self,
        constants: &Constants,
        output: &mut dyn OutputCallback,
    ) -> Result<Work, SolveError> {
        start_variables(&self.problem, constants);
        let mut driver = Driver::new(
            &self.problem,
            constants,
            &self.hazards,
            &self.stored_quantities,
            &self.variables,
            output,
            1,
        );
        let mut system = NoFields::new();
        solve_balances(&mut system, &mut driver)
            .map_err(|error| diagnose(&mut system, error, self.problem.solver.until))
    }
}

/// Moves the variables from one time to another, with their readings held.
pub fn advance_variables(
    variables: &CompiledVariables,
    constants: &Constants,
    [from, to]: [f64; 2],
) -> Result<(), StepError> {
    let mut no_fields = NoFields::new();
    let mut system = Coupled::new(&mut no_fields, &variables.border, constants, from);
    let time_scale = system.own_time_scale(from).min(to - from);
    system.restart(from, INSTANT * time_scale)?;
    let scales = Scales::new(&mut system, 1);
    let mut radau = Radau::new(
        scales,
        variables.border.quantities.len(),
        StepControl::adaptive(None),
    );
    let march = March {
        settles_roughly: false,
        end: Some(to),
        fixed_step: None,
        time_scale,
        schedule: &ForcingSchedule::default(),
    };
    let marched = march.run(
        &mut system,
        &mut radau,
        &mut Unobserved,
        MarchPosition::at(from, to - from),
    );
    marched
        .map(drop)
        .map_err(|error| name_blow_up(&mut system, error))
}

/// The fields that the variables border, of which there are none.
struct NoFields {
    store: Store,
    layout: Layout,
}

impl NoFields {
    fn new() -> NoFields {
        NoFields {
            store: Store::new(1, [1, 0, 0]),
            layout: Layout::new(&Arena::default(), vec![], 0, true),
        }
    }
}

impl State for NoFields {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        (&mut self.store, &self.layout)
    }

    fn store(&self) -> &Store {
        &self.store
    }

    fn spread(&self, _field: usize) -> Spread {
        Spread::default()
    }
}

impl System for NoFields {
    fn residual(&mut self, _stage: ImplicitStage) -> Result<(), StepError> {
        Ok(())
    }

    fn linearise(&mut self, _stage: ImplicitStage, _damping: f64) -> Result<(), StepError> {
        Ok(())
    }

    fn solve(&mut self, _time: f64, _reduction: f64) -> Result<(), StepError> {
        Ok(())
    }

    fn clear_unsolved(&mut self) {}

    fn correct_stored(&mut self) {}

    fn write_stored(&mut self, _time: f64) {}

    fn noise(&mut self, _stage: ImplicitStage) -> Vec<f64> {
        vec![]
    }

    fn given_range(&mut self, _field: usize, _until: f64) -> f64 {
        0.0
    }

    fn end_step(
        &mut self,
        _time: f64,
        _covered: &dyn Fn(usize) -> CoveredRange,
    ) -> Result<(), StepError> {
        Ok(())
    }

    fn cfl_rates(&mut self, _time: f64) -> Result<Option<CflRates>, StepError> {
        Ok(None)
    }

    fn explicit_stage(&mut self, _stage: ExplicitStage) -> Result<(), StepError> {
        Ok(())
    }
}

impl Solution for NoFields {
    fn sample(&self, _window: SampleWindow, symbols: &[Symbol]) -> Samples {
        Samples::of(symbols)
    }

    fn locate(&self, _point: usize) -> Location {
        Location::default()
    }

    fn steepest(&self, _field: usize) -> Option<Steepest> {
        None
    }
}

impl Restart for NoFields {
    fn set_field(&mut self, _field: usize, _values: &[f64]) {}

    fn restart(&mut self, _time: f64, _instant: f64) -> Result<(), StepError> {
        Ok(())
    }
}

impl BalanceSystem for NoFields {
    fn guess(&mut self, _guess: Guess) {}

    fn may_float(&self) -> bool {
        false
    }

    fn check_posedness(&mut self, _time: f64) -> Result<(), StepError> {
        Ok(())
    }

    fn time_scale(&mut self) -> f64 {
        f64::INFINITY
    }

    fn march(&mut self, _driver: &mut Driver) -> Result<Work, StepError> {
        unreachable!("a problem with no domain has an equation")
    }
}
