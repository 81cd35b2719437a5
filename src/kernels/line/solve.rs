//! One run on a line, from its mesh to its last state.

use super::compiled::CompiledLine;
use super::initial::{join_initial_values, set_guess, set_initial_values};
use super::meshing::mesh_of;
use super::predictor_corrector::PredictorCorrector;
use super::state::{BoundedMesh, LineState};
use super::system::LineSystem;
use crate::kernels::driver::{
    BalanceSystem, Driver, Guess, OutputCallback, Resources, Restart, SolveError, Work, diagnose,
    renew, solve_balances, start_variables,
};
use crate::kernels::grid::Settings;
use crate::model::{Constants, Method};
use crate::numerics::ode::{
    ImplicitStage, Multistep, State, StepControl, StepError, System, WaveCriterion, solve_steady,
};
use crate::numerics::vector;

/// Rounds of fitting a moving mesh to the initial state, and to a steady one. Each goes halfway.
const INITIAL_MESH_ITERATIONS: usize = 40;
const STEADY_MESH_ITERATIONS: usize = 20;

pub fn solve_on_line(
    line: &CompiledLine,
    constants: &Constants,
    resources: Resources,
    output: &mut dyn OutputCallback,
) -> Result<Work, SolveError> {
    start_variables(&line.problem, constants);
    let bounded = BoundedMesh::new(line, mesh_of(line, constants, resources)?);
    let cells = bounded.mesh.cells;
    let edges = line
        .problem
        .domain
        .network()
        .map_or(1, |network| network.edges.len());
    let mut driver = Driver::new(
        &line.problem,
        constants,
        &line.hazards,
        &line.stored_quantities,
        &line.variables,
        output,
        cells / edges,
    );
    let mut system = LineSystem::new(LineState::new(line, constants, &bounded));
    match start(&mut system).and_then(|()| solve_balances(&mut system, &mut driver)) {
        Ok(work) => Ok(Work { cells, ..work }),
        Err(error) => Err(diagnose(&mut system, error, line.problem.solver.until)),
    }
}

fn start(system: &mut LineSystem) -> Result<(), StepError> {
    set_initial_values(&mut system.state)?;
    if system.moving_mesh.is_some() {
        for _ in 0..INITIAL_MESH_ITERATIONS {
            system.remesh();
            set_initial_values(&mut system.state)?;
        }
    }
    let state = &mut system.state;
    set_guess(state, Guess::Mean);
    join_initial_values(state);
    state.follow_fields();
    state.run_on_points(&state.line.scheme.storage, Settings::at(0.0));
    system.keep_state();
    Ok(())
}

impl Restart for LineSystem<'_> {
    fn set_field(&mut self, field: usize, values: &[f64]) {
        self.state.set_field(field, values);
    }

    fn restart(&mut self, time: f64, instant: f64) -> Result<(), StepError> {
        renew(self, time, instant)
    }
}

impl BalanceSystem for LineSystem<'_> {
    fn guess(&mut self, guess: Guess) {
        set_guess(&mut self.state, guess);
    }

    /// Each connected piece of a network needs a given value of its own.
    fn may_float(&self) -> bool {
        let components = self.state.mesh.components();
        (0..self.state.line.fields()).any(|field| {
            let mut is_fixed = vec![false; components.len()];
            for at in self.state.given_ends(field) {
                is_fixed[components[at.end.junction]] = true;
            }
            components.iter().any(|&component| !is_fixed[component])
        })
    }

    fn adapt_to_steady_state(&mut self) -> Result<u64, StepError> {
        let mut iterations = 0;
        if self.moving_mesh.is_some() {
            for _ in 0..STEADY_MESH_ITERATIONS {
                self.remesh();
                iterations += solve_steady(self, &mut |_| Ok(()))?;
                self.residual(ImplicitStage::steady(0.0))?;
            }
        }
        Ok(iterations)
    }

    fn check_posedness(&mut self, time: f64) -> Result<(), StepError> {
        self.state.check_posedness(time)
    }

    fn residual_of_volumes(&mut self, time: f64) -> Result<(), StepError> {
        self.residual(ImplicitStage::steady(time))?;
        let state = &mut self.state;
        for (field, &array) in state.line.layout.residual.iter().enumerate() {
            for at in state.given_ends(field) {
                state.store[array][at.end.point] = 0.0;
            }
            state.mesh.gather(&mut state.store[array]);
        }
        Ok(())
    }

    /// A moving mesh is told of it.
    fn time_scale(&mut self) -> f64 {
        let state = &mut self.state;
        let routine = &state.line.scheme.cfl_rates;
        state.run_on_faces(routine, Settings::at(0.0));
        let rates = state.store.take_all(routine.targets());
        let finite_totals = rates[1].iter().copied().filter(|rate| rate.is_finite());
        let time_scale = 1.0 / finite_totals.fold(0.0, vector::larger);
        if let Some(mesh) = &mut self.moving_mesh {
            mesh.set_time_scale(time_scale);
        }
        time_scale
    }

    fn march(&mut self, driver: &mut Driver) -> Result<Work, StepError> {
        let line = self.state.line;
        let time_scale = self.time_scale();
        driver.march(self, time_scale, |driver, scales| match &line.corrector {
            Some(scheme) => {
                let solver = &line.problem.solver;
                let control = StepControl {
                    is_settling_flow: false,
                    tolerance: solver.given_tolerance(driver.constants),
                    is_fixed: solver.step.is_some(),
                };
                Box::new(PredictorCorrector::new(scheme, scales, control))
            }
            None => match driver.end {
                Some(end) if suits_multistep(line) => {
                    // Backward differences sum a pulse only to their tolerance; stages do far better.
                    let start = driver.schedule().end_of_pulses();
                    Box::new(Multistep::new(driver.sdirk(scales), start..end))
                }
                _ => driver.stepper(scales, WaveCriterion::default()),
            },
        })
    }
}

/// Whether the solution may be expected to stay smooth in time, with eigenvalues near the real axis.
fn suits_multistep(line: &CompiledLine) -> bool {
    let CompiledLine {
        problem,
        layout,
        scheme,
        ..
    } = line;
    problem.solver.method == Method::Automatic
        && problem.solver.step.is_none()
        && !scheme.has_waves
        && !layout.is_grid_moving
        && !layout.has_switches
        && layout.secant_fields.is_empty()
}
