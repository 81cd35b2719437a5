//! The balances on a region, as the integrators see them.

use std::cell::LazyCell;

use super::balances::RegionBalances;
use super::cross_terms::{has_cross_terms, sizes_from_others, solve_with_cross_terms};
use super::euler::EulerScheme;
use super::jacobian::{RegionMatrix, preconditioning_of};
use super::parabolic::ParabolicStages;
use super::resolution::{peclet_warning, spread_on, steepest_in_region};
use super::setup::RegionSetup;
use crate::expr::Symbol;
use crate::kernels::driver::{
    BalanceSystem, CellLayers, Driver, Guess, Location, OutputCallback, ResolutionWarning, Restart,
    SampleWindow, Samples, Solution, SolveError, Steepest, Work, renew, solve_balances,
};
use crate::kernels::finite_volume::finite_or_zero;
use crate::kernels::grid::{
    Discretisation, GhostSource, Interpolator, Settings, facet_quadrature, volume_quadrature,
};
use crate::model::{Conserved, Method, Within};
use crate::numerics::Store;
use crate::numerics::linear::{Preconditioning, is_small_enough_to_factor};
use crate::numerics::ode::{
    Carriers, Cause, CflRates, ChainStep, ChebyshevStage, CoveredRange, EulerSteps, ExplicitStage,
    ImplicitStage, Layout, Parabolic, Record, Spread, Stabilised, State, StepError, System,
    Transfers, WaveCriterion,
};

/// Jacobian products by differences leave this share of one field's terms in another.
const CROSS_NOISE: f64 = 1e-12;

pub struct RegionSystem<'a> {
    pub fields: Discretisation<'a>,
    pub store: Store,
    pub balances: RegionBalances<'a>,
    matrix: Option<RegionMatrix>,
    stages: Option<ParabolicStages<'a>>,
    euler: Option<EulerScheme<'a>>,
    has_cross_terms: bool,
    /// With cross terms, how large the other fields make each.
    sizes_from_others: Vec<f64>,
    /// That of the last residual.
    stage: ImplicitStage,
    is_damped: bool,
    /// Multigrid has failed, as it does on an indefinite operator, so matrices are factored whole.
    needs_factors: bool,
}

impl<'a> RegionSystem<'a> {
    pub fn new(setup: &'a RegionSetup) -> RegionSystem<'a> {
        let fields = setup.fields();
        let mut store = setup.mesh.new_store();
        store.allocate_all(&fields.layout.state);
        store.allocate_all(&fields.layout.rate);
        for interfaces in fields.interfaces {
            store.allocate_all(&[interfaces.weights]);
        }
        RegionSystem {
            balances: RegionBalances::new(setup, &mut store),
            fields,
            store,
            matrix: None,
            stages: None,
            euler: None,
            has_cross_terms: setup.problem.flow.is_none()
                && has_cross_terms(&setup.arena, &setup.problem.balances),
            sizes_from_others: vec![0.0; setup.problem.balances.len()],
            stage: ImplicitStage::steady(0.0),
            is_damped: false,
            needs_factors: false,
        }
    }

    /// Whether a shorter step would make the solve easier. It then needs no heavier method.
    fn is_eased_by_short_steps(&self) -> bool {
        self.stage.shift > 0.0 && !self.fields.layout.has_storage.contains(&false)
    }

    fn needs_whole_jacobian(&self) -> bool {
        self.has_cross_terms && !self.is_damped && !self.is_eased_by_short_steps()
    }

    fn solve_iteratively(&mut self, reduction: f64) -> Result<(), Cause> {
        let needs_whole_jacobian = self.needs_whole_jacobian();
        let matrix = self.matrix.as_mut().expect("the system was linearised");
        if needs_whole_jacobian {
            return solve_with_cross_terms(
                &mut self.balances,
                matrix,
                &mut self.store,
                self.stage,
                &self.sizes_from_others,
                reduction,
            );
        }
        Ok(matrix.solve(self.fields, &mut self.store, reduction)?)
    }

    /// Whether a sparse LU could take over.
    fn may_factor(&self) -> bool {
        let Discretisation { mesh, layout, .. } = self.fields;
        !self.needs_factors
            && !self.is_damped
            && self.balances.problem.flow.is_none()
            && !self.is_eased_by_short_steps()
            && is_small_enough_to_factor(&mesh.lattice, layout.fields())
    }

    /// Sets the fields that have balances to their initial values, or to a guess.
    pub fn set_initial_values(&mut self, setup: &RegionSetup) -> Result<(), StepError> {
        for field in 0..self.balances.count() {
            setup.set_initial(&mut self.store, field, &setup.mesh.cells)?;
        }
        self.guess(Guess::Mean);
        self.balances
            .apply_boundary_conditions(&mut self.store, 0.0);
        self.balances.write_stored(&mut self.store, 0.0);
        Ok(())
    }

    /// `tractions` gives the momentum that leaves a patch, by component and facet.
    pub fn sample_with_flow(
        &self,
        window: SampleWindow,
        symbols: &[Symbol],
        tractions: impl Fn(usize) -> Vec<Vec<f64>>,
    ) -> Samples {
        match window.within {
            Within::Boundaries(boundaries) => {
                self.sample_boundaries(boundaries, window, symbols, tractions)
            }
            _ => self.sample_inside(window, symbols),
        }
    }

    fn sample_inside(&self, window: SampleWindow, symbols: &[Symbol]) -> Samples {
        let interpolator = Interpolator {
            fields: &self.fields,
            store: &self.store,
        };
        let mut samples = Samples::of(symbols);
        volume_quadrature(&self.fields.mesh.grid, window, |spot, weight| {
            samples.push(symbols, weight, |symbol| interpolator.value(symbol, spot))
        });
        samples
    }

    fn sample_boundaries(
        &self,
        boundaries: &[usize],
        window: SampleWindow,
        symbols: &[Symbol],
        tractions: impl Fn(usize) -> Vec<Vec<f64>>,
    ) -> Samples {
        let interpolator = Interpolator {
            fields: &self.fields,
            store: &self.store,
        };
        let written_fields = self.balances.problem.written_fields();
        let mut samples = Samples::of(symbols);
        for (index, patch) in self.fields.mesh.patches.iter().enumerate() {
            if !boundaries.contains(&patch.boundary) {
                continue;
            }
            let momentum = LazyCell::new(|| tractions(index));
            for facet in 0..patch.cells.len() {
                let Some((spot, weight)) =
                    facet_quadrature(self.fields.mesh, patch, facet, window.axes)
                else {
                    continue;
                };
                samples.push(symbols, weight, |symbol| match symbol {
                    Symbol::Normal(axis) if axis == patch.axis => patch.normal(),
                    Symbol::Normal(_) => 0.0,
                    Symbol::NormalFlux(field) if field >= self.balances.count() => {
                        momentum[field - self.balances.count()][facet]
                    }
                    Symbol::NormalFlux(field) => {
                        self.balances.patches[index].outflows[field][facet]
                    }
                    Symbol::Field(field) if written_fields.contains(&field) => {
                        self.balances.patches[index].values[field][facet]
                    }
                    _ => interpolator.value(symbol, spot),
                });
            }
        }
        samples
    }
}

pub fn solve_on_region(
    setup: &RegionSetup,
    output: &mut dyn OutputCallback,
) -> Result<Work, SolveError> {
    setup.drive(RegionSystem::new(setup), output, |system, driver| {
        system.set_initial_values(setup)?;
        system.keep_state();
        solve_balances(system, driver)
    })
}

/// The time in which something that acts at `rate` acts; infinite if it has no finite rate.
pub fn time_scale_of(rate: f64) -> f64 {
    if rate.is_finite() {
        1.0 / rate
    } else {
        f64::INFINITY
    }
}

impl State for RegionSystem<'_> {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        (&mut self.store, self.fields.layout)
    }

    fn record(&mut self, record: &mut dyn Record) {
        if !record.lacks("needs_factors") {
            record.flag("needs_factors", &mut self.needs_factors);
        }
    }

    fn store(&self) -> &Store {
        &self.store
    }

    fn spread(&self, field: usize) -> Spread {
        let Discretisation { mesh, layout, .. } = self.fields;
        spread_on(mesh, &mesh.cells, &self.store[layout.state[field]])
    }

    fn prepare_reading(&mut self, time: f64, _is_stop: bool) -> Result<(), StepError> {
        self.residual(ImplicitStage::steady(time))?;
        for &array in &self.fields.layout.rate[..self.balances.count()] {
            self.fields
                .mesh
                .fill_ghosts(&mut self.store[array], GhostSource::extrapolated);
        }
        self.balances.check_boundary_values(time)
    }
}

impl System for RegionSystem<'_> {
    fn residual(&mut self, stage: ImplicitStage) -> Result<(), StepError> {
        self.stage = stage;
        self.balances
            .apply_boundary_conditions(&mut self.store, stage.time);
        self.balances.residual(&mut self.store, stage)
    }

    fn linearise(&mut self, stage: ImplicitStage, damping: f64) -> Result<(), StepError> {
        // The old matrix goes first, so that two are never held at once.
        self.drop_jacobian();
        self.is_damped = damping > 0.0;
        let preconditioning = if self.needs_factors && !self.is_damped {
            Preconditioning::SparseLu
        } else {
            preconditioning_of(self.balances.problem.solver.method)
        };
        if self.balances.count() > 0 {
            let matrix = RegionMatrix::new(
                &self.balances,
                &mut self.store,
                stage,
                damping,
                preconditioning,
            );
            if self.needs_whole_jacobian() {
                self.sizes_from_others =
                    sizes_from_others(&mut self.balances, &matrix, &mut self.store, stage)?;
            }
            self.matrix = Some(matrix);
        }
        Ok(())
    }

    fn solve(&mut self, time: f64, reduction: f64) -> Result<(), StepError> {
        let mut solved = self.solve_iteratively(reduction);
        if matches!(solved, Err(Cause::NoConvergence | Cause::Singular)) && self.may_factor() {
            self.matrix = self.matrix.take().map(RegionMatrix::factored);
            self.residual(self.stage)?;
            solved = self.solve_iteratively(reduction);
            self.needs_factors = solved.is_ok();
        }
        solved.map_err(|cause| StepError::new(cause, time))
    }

    fn solve_any(&mut self, time: f64, reduction: f64) -> Result<(), StepError> {
        let may_factor = self.may_factor();
        let Some(mut matrix) = self.matrix.take() else {
            return Ok(());
        };
        let residuals = &self.fields.layout.residual;
        let right = may_factor.then(|| self.store.save(residuals));
        let mut solved = matrix.solve(self.fields, &mut self.store, reduction);
        if solved.is_err()
            && let Some(right) = right
        {
            matrix = matrix.factored();
            self.store.put_all(residuals, right);
            solved = matrix.solve(self.fields, &mut self.store, reduction);
            self.needs_factors = solved.is_ok();
        }
        self.matrix = Some(matrix);
        solved.map_err(|error| StepError::new(error.into(), time))
    }

    fn write_stored(&mut self, time: f64) {
        self.balances.write_stored(&mut self.store, time);
    }

    fn transfers(&self, share: f64) -> Transfers {
        let layout = self.fields.layout;
        let mut transfers =
            self.balances
                .scheme
                .sinks
                .transfers(&self.store, layout, self.balances.count(), share);
        let matrix = self.matrix.as_ref().filter(|_| share != 0.0);
        for (index, at) in self.balances.patches.iter().enumerate() {
            for &Conserved {
                field: equation, ..
            } in &self.balances.problem.conserved
            {
                let mut outflows = at.outflows[equation].clone();
                if let Some(matrix) = matrix {
                    for (field, &correction) in layout.residual.iter().enumerate() {
                        let slopes = matrix.patch_slopes[index].of_residual(equation, field);
                        for (facet, &cell) in at.patch.cells.iter().enumerate() {
                            outflows[facet] -= share
                                * finite_or_zero(slopes[facet])
                                * self.store[correction][cell];
                        }
                    }
                }
                transfers[equation].add_outflows(&at.patch.areas, &outflows);
            }
        }
        transfers
    }

    fn drop_jacobian(&mut self) {
        self.matrix = None;
    }

    fn clear_unsolved(&mut self) {
        for &array in &self.fields.layout.residual[..self.balances.count()] {
            self.fields.mesh.cells.clear_outside(&mut self.store[array]);
        }
    }

    fn correct_stored(&mut self) {
        self.balances
            .scheme
            .capacities
            .correct_stored(self.fields.layout, &mut self.store);
    }

    fn noise(&mut self, _stage: ImplicitStage) -> Vec<f64> {
        let noise = |equation| {
            self.matrix.as_ref().map_or(0.0, |matrix| {
                matrix
                    .noise(self.fields.layout, &self.store, equation)
                    .max(CROSS_NOISE * self.sizes_from_others[equation])
            })
        };
        (0..self.balances.count()).map(noise).collect()
    }

    fn given_range(&mut self, field: usize, until: f64) -> f64 {
        self.balances.given_range(&self.store, field, until)
    }

    fn end_step(
        &mut self,
        time: f64,
        _covered: &dyn Fn(usize) -> CoveredRange,
    ) -> Result<(), StepError> {
        self.check_posedness(time)
    }

    fn cfl_rates(&mut self, time: f64) -> Result<Option<CflRates>, StepError> {
        let scheme = &self.balances.scheme;
        Ok((scheme.explicit.is_some() && scheme.has_waves)
            .then(|| self.balances.cfl_rates(&mut self.store, time)))
    }

    fn explicit_stage(&mut self, stage: ExplicitStage) -> Result<(), StepError> {
        self.residual(ImplicitStage::steady(stage.time))?;
        self.balances.advance(&mut self.store, stage)
    }

    fn euler_steps(&mut self) -> Option<&mut dyn EulerSteps> {
        if self.euler.is_some() {
            Some(self)
        } else {
            None
        }
    }
}

impl EulerSteps for RegionSystem<'_> {
    fn carriers(&mut self) -> (&mut Store, Carriers<'_>) {
        let euler = self.euler.as_ref().expect(HAS_STAGES);
        (&mut self.store, euler.carriers(self.fields.layout))
    }

    fn step(&mut self, kind: ChainStep, time: f64, step: f64, end: f64) -> Transfers {
        let euler = self.euler.as_ref().expect(HAS_STAGES);
        self.balances
            .apply_boundary_conditions(&mut self.store, time);
        let of_fluxes = match kind {
            ChainStep::Euler => time,
            ChainStep::Hancock => time.midpoint(end),
        };
        let settings = Settings {
            step,
            ..Settings::at(of_fluxes)
        };
        let transfers = euler.step(
            kind,
            self.fields,
            &mut self.balances.patches,
            &mut self.store,
            settings,
        );
        self.recover(end);
        transfers
    }

    fn recover(&mut self, time: f64) {
        let euler = self.euler.as_ref().expect(HAS_STAGES);
        euler.recover(self.fields, &mut self.store, time);
    }
}

const HAS_STAGES: &str = "the stepper was chosen for its stages";

/// The stages that an implicit step with multigrid costs for each block of its Jacobian, in two dimensions and in
/// three.
const IMPLICIT_COSTS: [f64; 2] = [150.0, 350.0];

/// A call of a function such as a sine costs as much as so many stages of one field. An implicit step
/// makes each of a stage's calls about so many times.
const CALL_COST: f64 = 8.0;
const CALLS_IN_IMPLICIT_STEP: f64 = 15.0;

impl RegionSystem<'_> {
    /// In stages that make so many `calls` at each point.
    fn stages_in_implicit_step(&self, calls: usize) -> f64 {
        let fields = self.balances.count() as f64;
        let of_calls = CALL_COST * calls as f64 / fields;
        let of_solves = IMPLICIT_COSTS[self.fields.mesh.dimensions() - 2] * fields.powi(2);
        (of_solves + CALLS_IN_IMPLICIT_STEP * of_calls) / (1.0 + of_calls)
    }
}

impl Parabolic for RegionSystem<'_> {
    fn implicit_cost(&self) -> f64 {
        let scheme = &self.stages.as_ref().expect(HAS_STAGES).scheme;
        self.stages_in_implicit_step(scheme.stage.library_calls() + scheme.others.library_calls())
    }

    fn write_rates(&mut self, time: f64) -> Transfers {
        let stages = self.stages.as_ref().expect(HAS_STAGES);
        stages.write_rates(&mut self.balances, &mut self.store, time)
    }

    fn close_step(&mut self, time: f64, step: f64) -> Transfers {
        let stages = self.stages.as_ref().expect(HAS_STAGES);
        stages.close_step(&mut self.balances, &mut self.store, time, step)
    }

    fn chebyshev_stage(&mut self, stage: ChebyshevStage, time: f64, step: f64) -> Transfers {
        let stages = self.stages.as_ref().expect(HAS_STAGES);
        stages.take_stage(&mut self.balances, &mut self.store, stage, time, step)
    }

    fn spectral_radius(&mut self, time: f64, nudges: &[f64]) -> Option<f64> {
        let stages = self.stages.as_ref().expect(HAS_STAGES);
        stages.spectral_radius(&mut self.balances, &mut self.store, time, nudges)
    }
}

impl Solution for RegionSystem<'_> {
    fn sample(&self, window: SampleWindow, symbols: &[Symbol]) -> Samples {
        self.sample_with_flow(window, symbols, |_| vec![])
    }

    fn cell_layers(&self) -> Option<&dyn CellLayers> {
        Some(&self.fields.mesh.grid)
    }

    fn locate(&self, point: usize) -> Location {
        Location::at(self.fields.mesh.centre_of(point))
    }

    fn steepest(&self, field: usize) -> Option<Steepest> {
        steepest_in_region(&self.balances, &self.store, field)
    }

    fn warnings(&mut self, time: f64) -> Vec<ResolutionWarning> {
        let fields = self.balances.problem.written_fields();
        fields
            .filter_map(|field| peclet_warning(&self.balances, &mut self.store, field, time))
            .collect()
    }
}

impl Restart for RegionSystem<'_> {
    fn set_field(&mut self, field: usize, values: &[f64]) {
        let state = &mut self.store[self.fields.layout.state[field]];
        for (point, &value) in self.fields.mesh.cells.points().zip(values) {
            state[point] = value;
        }
    }

    fn restart(&mut self, time: f64, instant: f64) -> Result<(), StepError> {
        self.balances
            .apply_boundary_conditions(&mut self.store, time);
        renew(self, time, instant)
    }
}

impl BalanceSystem for RegionSystem<'_> {
    fn guess(&mut self, guess: Guess) {
        self.balances.guess(&mut self.store, guess);
    }

    fn may_float(&self) -> bool {
        let is_fixed = |field| {
            self.balances
                .patches
                .iter()
                .any(|patch| patch.is_given(field))
        };
        !(0..self.balances.count()).all(is_fixed)
    }

    fn check_posedness(&mut self, time: f64) -> Result<(), StepError> {
        self.balances.check_posedness(&mut self.store, time)
    }

    fn time_scale(&mut self) -> f64 {
        time_scale_of(self.balances.cfl_rates(&mut self.store, 0.0).total)
    }

    fn march(&mut self, driver: &mut Driver) -> Result<Work, StepError> {
        let time_scale = self.time_scale();
        if let Some(scheme) = self.balances.fused.take() {
            let linear_until = if scheme.is_linear { driver.end } else { None };
            self.stages = Some(ParabolicStages::new(
                scheme,
                &self.balances,
                &mut self.store,
            ));
            return driver.march(self, time_scale, |driver, scales| {
                Box::new(Stabilised::new(driver.sdirk(scales), linear_until))
            });
        }
        let mut criterion = WaveCriterion::default();
        let solver = &self.balances.problem.solver;
        if driver.end.is_some()
            && solver.method == Method::Automatic
            && solver.step.is_none()
            && let Some(euler) = self.balances.scheme.euler.take()
        {
            self.fields
                .mesh
                .supply_coordinates(&mut self.store, euler.sources());
            let stages = self.stages_in_implicit_step(euler.library_calls());
            criterion = WaveCriterion::with_euler_steps(stages, euler.long_steps);
            self.euler = Some(euler);
        }
        driver.march(self, time_scale, |driver, scales| {
            driver.stepper(scales, criterion)
        })
    }
}
