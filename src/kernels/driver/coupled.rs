//! Fields and variables as one system, so that each implicit stage solves for both together.

use nalgebra::DMatrix;

use super::balance_system::BalanceSystem;
use super::border::Border;
use super::findings::{Location, ResolutionWarning, Work};
use super::guess::Guess;
use super::marching::Driver;
use super::restart::{Restart, renew};
use super::schur::{SchurComplement, slopes_by_difference};
use super::solution::{CellLayers, SampleWindow, Samples, Solution, Steepest};
use crate::expr::{Array, Symbol};
use crate::model::{Constants, Method};
use crate::numerics::ode::{
    Cause, CflRates, CoveredRange, Dense, ExplicitStage, ImplicitStage, Layout, Partials, Radau,
    Record, Spread, State, StepError, System, Transfers,
};
use crate::numerics::{Store, vector};

/// The share of their size by which the fields are moved to see how the readings follow.
const NUDGE: f64 = 1e-6;

/// The error reduction of the solves for how the fields answer an unknown.
const RESPONSE_REDUCTION: f64 = 1e-4;

/// What it takes to find the fluxes and rates of a solved stage again.
struct SolvedStage {
    stage: ImplicitStage,
    known: Vec<Vec<f64>>,
    rates: Vec<f64>,
    /// Whether other states or stages have been tried since.
    is_disturbed: bool,
}

pub struct Coupled<'a, S> {
    fields: &'a mut S,
    border: &'a Border,
    constants: &'a Constants,
    layout: Layout,
    /// The number of fields, and so that of the first unknown of the border.
    first: usize,
    /// Of the last residual.
    stage: ImplicitStage,
    readings: Vec<f64>,
    complement: Option<SchurComplement>,
    solved: Option<SolvedStage>,
    has_fluxes: bool,
}

fn numbers(store: &Store, arrays: &[Array]) -> Vec<f64> {
    arrays.iter().map(|&array| store[array][0]).collect()
}

fn set_numbers(store: &mut Store, arrays: &[Array], values: &[f64]) {
    for (&array, &value) in arrays.iter().zip(values) {
        store[array][0] = value;
    }
}

impl<'a, S: System + Restart> Coupled<'a, S> {
    /// The unknowns start from the values that `constants` hold.
    pub fn new(
        fields: &'a mut S,
        border: &'a Border,
        constants: &'a Constants,
        time: f64,
    ) -> Coupled<'a, S> {
        let (store, layout) = fields.parts();
        let mut system = Coupled {
            layout: layout.bordered(&border.layout, store),
            first: layout.fields(),
            fields,
            border,
            constants,
            stage: ImplicitStage::steady(time),
            readings: vec![],
            complement: None,
            solved: None,
            has_fluxes: false,
        };
        system.take_variables();
        system.write_stored(time);
        system.keep_state();
        system
    }

    fn store_mut(&mut self) -> &mut Store {
        self.fields.parts().0
    }

    fn take_variables(&mut self) {
        let border = self.border;
        for (&variable, &array) in border.unknowns.iter().zip(&border.layout.state) {
            self.store_mut()[array][0] = self.constants.variables.value(variable);
        }
        self.solved = None;
    }

    /// Shows the unknowns to every formula.
    fn publish(&mut self) {
        let border = self.border;
        for (&variable, &array) in border.unknowns.iter().zip(&border.layout.state) {
            self.constants
                .variables
                .set(variable, self.store_mut()[array][0]);
        }
    }

    /// Writes the border's stored quantities, and sets their rates.
    fn find_rates(&mut self, stage: ImplicitStage) {
        let border = self.border;
        let mut stored = vec![0.0; border.quantities.len()];
        border.write_stored(self.constants, stage.time, &mut stored);
        set_numbers(self.store_mut(), &border.layout.stored, &stored);
        for (k, &variable) in border.quantities.iter().enumerate() {
            let gain = stored[k] - self.store_mut()[border.layout.known[k]][0];
            self.constants
                .variables
                .set_rate(variable, stage.shift * gain);
        }
    }

    fn take_readings(&self, time: f64) -> Result<Vec<f64>, StepError> {
        let border = self.border;
        border
            .readings
            .take(self.fields, self.constants, time, &border.unknowns)
    }

    /// Writes the fields' residual, and returns the readings.
    fn evaluate_fields(&mut self, stage: ImplicitStage) -> Result<Vec<f64>, StepError> {
        self.publish();
        self.find_rates(stage);
        self.fields.residual(stage)?;
        self.take_readings(stage.time)
    }

    fn note_disturbance(&mut self) {
        if let Some(solved) = &mut self.solved {
            solved.is_disturbed = true;
        }
    }

    /// The readings once `change` is made to each field. The arrays are left as they were.
    fn readings_after(
        &mut self,
        change: impl Fn(usize, &mut [f64]),
    ) -> Result<Vec<f64>, StepError> {
        let fields = ..self.first;
        let (store, _) = self.fields.parts();
        let state = store.save(&self.layout.state[fields]);
        let stored = store.save(&self.layout.stored);
        let residual = store.take_all(&self.layout.residual[fields]);
        for (field, &array) in self.layout.state[fields].iter().enumerate() {
            change(field, &mut store[array]);
        }
        let readings = self.evaluate_fields(self.stage);
        let (store, _) = self.fields.parts();
        store.put_all(&self.layout.stored, stored);
        store.put_all(&self.layout.state[fields], state);
        store.put_all(&self.layout.residual[fields], residual);
        self.note_disturbance();
        readings
    }

    fn magnitudes(&mut self) -> Vec<f64> {
        let (store, layout) = self.fields.parts();
        layout
            .state
            .iter()
            .map(|&array| vector::largest(&store[array]))
            .collect()
    }

    /// `C v`, by a difference.
    fn readings_along(&mut self, direction: &[Vec<f64>]) -> Result<Vec<f64>, StepError> {
        let mut slopes = vec![0.0; self.readings.len()];
        if slopes.is_empty() {
            return Ok(slopes);
        }
        let mut relative: f64 = 0.0;
        for (magnitude, change) in self.magnitudes().into_iter().zip(direction) {
            let change = vector::largest(change);
            relative = relative.max(change / change.max(magnitude));
        }
        if !relative.is_normal() {
            return Ok(slopes);
        }
        // One of the two ways may leave the range in which the equations make sense.
        let mut along = |step: f64| {
            let moved = self.readings_after(|field, values| {
                vector::add_scaled(values, step, &direction[field])
            })?;
            Ok((step, moved))
        };
        let (step, moved) =
            along(-NUDGE / relative).or_else(|_: StepError| along(NUDGE / relative))?;
        for (k, slope) in slopes.iter_mut().enumerate() {
            *slope = (moved[k] - self.readings[k]) / step;
        }
        Ok(slopes)
    }

    /// How the fields' residuals, and after them each reading, follow one unknown.
    fn slopes_by(&mut self, unknown: usize, base: &[Vec<f64>]) -> Result<Vec<Vec<f64>>, StepError> {
        let array = self.border.layout.state[unknown];
        let value = self.store_mut()[array][0];
        let slopes = slopes_by_difference(value, base, |moved| {
            self.store_mut()[array][0] = moved;
            let readings = self.evaluate_fields(self.stage)?;
            Ok(self.residuals_with(&readings))
        });
        self.store_mut()[array][0] = value;
        self.publish();
        slopes
    }

    fn residuals_with(&mut self, readings: &[f64]) -> Vec<Vec<f64>> {
        let (store, layout) = self.fields.parts();
        let mut arrays = store.save(&layout.residual);
        arrays.extend(readings.iter().map(|&reading| vec![reading]));
        arrays
    }

    /// `[∂g/∂z | ∂g/∂y]`
    fn slopes(&self, stage: ImplicitStage) -> DMatrix<f64> {
        let Partials { by_value, by_rate } = self.border.partials(self.constants, stage.time);
        by_value + by_rate * stage.shift
    }

    fn guess_unknowns(&mut self, guess: Guess) {
        let (level, _) = guess.level_and_rise(vec![]);
        let border = self.border;
        for &unknown in &border.guessed {
            self.store_mut()[border.layout.state[unknown]][0] = level;
        }
        self.publish();
    }

    /// Solves for what has no `dt`. That may change what is stored, so it is done twice.
    fn settle(&mut self, time: f64, instant: f64) -> Result<(), StepError> {
        renew(self, time, instant)?;
        if !self.border.layout.has_storage.contains(&false) {
            return Ok(());
        }
        renew(self, time, instant)
    }

    /// Likewise at the start, from other guesses if need be.
    fn settle_start(&mut self, instant: f64) -> Result<(), StepError> {
        let mut settled = self.settle(0.0, instant);
        for guess in Guess::OTHERS {
            if let Err(first_error) = settled.clone()
                && !self.border.guessed.is_empty()
            {
                self.restore_state();
                self.guess_unknowns(guess);
                settled = self.settle(0.0, instant).or(Err(first_error));
            }
        }
        settled
    }

    /// The shortest time in which a variable answers to itself.
    pub fn own_time_scale(&self, time: f64) -> f64 {
        let Partials { by_value, by_rate } = self.border.partials(self.constants, time);
        let times = (0..by_value.nrows()).map(|i| (by_rate[(i, i)] / by_value[(i, i)]).abs());
        times
            .filter(|time| time.is_normal())
            .fold(f64::INFINITY, f64::min)
    }

    /// `time_scale` is that of the fields.
    pub fn march_with(&mut self, driver: &mut Driver, time_scale: f64) -> Result<Work, StepError> {
        let time_scale = driver.bounded(time_scale.min(self.own_time_scale(0.0)));
        if !driver.is_resuming() {
            self.settle_start(driver.instant(time_scale))?;
        }
        if self.first > 0 || driver.problem.solver.method == Method::Implicit {
            return driver.march(self, time_scale, |driver, scales| {
                Box::new(driver.sdirk(scales))
            });
        }
        let quantities = self.border.quantities.len();
        driver.march(self, time_scale, |driver, scales| {
            Box::new(Radau::new(scales, quantities, driver.control()))
        })
    }
}

impl<S: System + Restart> State for Coupled<'_, S> {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        (self.fields.parts().0, &self.layout)
    }

    fn spread(&self, field: usize) -> Spread {
        let Some(unknown) = field.checked_sub(self.first) else {
            return self.fields.spread(field);
        };
        let value = self.store()[self.border.layout.state[unknown]][0];
        Spread {
            low: value,
            high: value,
            roughness: 0.0,
            precision: 8.0 * f64::EPSILON,
        }
    }

    fn store(&self) -> &Store {
        self.fields.store()
    }

    fn record(&mut self, record: &mut dyn Record) {
        self.fields.record(record);
    }

    fn prepare_reading(&mut self, time: f64, is_stop: bool) -> Result<(), StepError> {
        if let Some(mut solved) = self.solved.take_if(|solved| solved.is_disturbed) {
            let (store, _) = self.fields.parts();
            store.put_all(&self.layout.known, solved.known.clone());
            let conserved = store.save(&self.layout.stored);
            self.evaluate_fields(solved.stage)?;
            self.fields
                .parts()
                .0
                .put_all(&self.layout.stored, conserved);
            solved.is_disturbed = false;
            self.solved = Some(solved);
        }
        self.prepare_variables();
        self.fields.prepare_reading(time, is_stop)
    }

    fn prepare_variables(&mut self) {
        self.publish();
        if let Some(solved) = &self.solved {
            for (&variable, &rate) in self.border.quantities.iter().zip(&solved.rates) {
                self.constants.variables.set_rate(variable, rate);
            }
        }
    }

    fn restore_state(&mut self) {
        self.layout.restore_state(self.fields.parts().0);
        self.publish();
    }
}

impl<S: System + Restart> System for Coupled<'_, S> {
    fn residual(&mut self, stage: ImplicitStage) -> Result<(), StepError> {
        self.stage = stage;
        self.readings = self.evaluate_fields(stage)?;
        self.find_rates(stage);
        let border = self.border;
        let mut defects = vec![0.0; border.unknowns.len()];
        border.write_defects(
            self.constants,
            stage.time,
            &self.readings,
            self.first,
            &mut defects,
        )?;
        set_numbers(self.store_mut(), &border.layout.residual, &defects);
        Ok(())
    }

    fn linearise(&mut self, stage: ImplicitStage, damping: f64) -> Result<(), StepError> {
        self.complement = None;
        self.fields.linearise(stage, damping)?;
        let border = self.border;
        let slopes = self.slopes(stage);
        let base = self.residuals_with(&self.readings.clone());
        let mut following = DMatrix::zeros(self.readings.len(), border.unknowns.len());
        let mut responses = vec![None; border.unknowns.len()];
        for (unknown, response) in responses.iter_mut().enumerate() {
            if !border.is_felt[unknown] && !border.is_read[unknown] {
                continue;
            }
            let mut of_residuals = self.slopes_by(unknown, &base)?;
            let mut of_readings = of_residuals.split_off(self.first).concat();
            if of_residuals
                .iter()
                .any(|slopes| vector::largest(slopes) > 0.0)
            {
                let (store, layout) = self.fields.parts();
                store.put_all(&layout.residual, of_residuals);
                self.fields.solve_any(stage.time, RESPONSE_REDUCTION)?;
                let (store, layout) = self.fields.parts();
                let answer = store.take_all(&layout.residual);
                vector::add_scaled(&mut of_readings, -1.0, &self.readings_along(&answer)?);
                *response = Some(answer);
            }
            following.column_mut(unknown).copy_from_slice(&of_readings);
        }
        self.complement = Some(SchurComplement::new(
            &slopes, &following, responses, damping,
        ));
        self.residual(stage)
    }

    fn solve(&mut self, time: f64, reduction: f64) -> Result<(), StepError> {
        self.note_disturbance();
        self.fields.solve(time, reduction)?;
        let (store, layout) = self.fields.parts();
        let mut corrections = store.take_all(&layout.residual);
        let of_readings = self.readings_along(&corrections);
        let complement = self.complement.as_ref().expect("the system was linearised");
        let (store, layout) = self.fields.parts();
        let defects = numbers(store, &self.border.layout.residual);
        let change =
            of_readings.map(|of_readings| complement.solve(defects, of_readings, &mut corrections));
        store.put_all(&layout.residual, corrections);
        let change = change?.ok_or(StepError::new(Cause::Singular, time))?;
        set_numbers(store, &self.border.layout.residual, change.as_slice());
        Ok(())
    }

    fn drop_jacobian(&mut self) {
        self.complement = None;
        self.fields.drop_jacobian();
    }

    fn clear_unsolved(&mut self) {
        self.fields.clear_unsolved();
    }

    /// The fluxes depend on the border too, so they are simply found again.
    fn correct_stored(&mut self) {
        self.has_fluxes = self.residual(self.stage).is_ok();
        let rate = |&variable: &usize| self.constants.variables.rate(variable);
        let (store, _) = self.fields.parts();
        store.allocate_all(&self.layout.known);
        self.solved = Some(SolvedStage {
            stage: self.stage,
            known: store.save(&self.layout.known),
            rates: self.border.quantities.iter().map(rate).collect(),
            is_disturbed: false,
        });
    }

    fn write_stored(&mut self, time: f64) {
        self.publish();
        self.fields.write_stored(time);
        let border = self.border;
        let mut stored = vec![0.0; border.quantities.len()];
        border.write_stored(self.constants, time, &mut stored);
        set_numbers(self.store_mut(), &border.layout.stored, &stored);
    }

    fn join_copies(&mut self) {
        self.fields.join_copies();
    }

    fn transfers(&self, share: f64) -> Transfers {
        if self.has_fluxes || share == 0.0 {
            self.fields.transfers(0.0)
        } else {
            Transfers::new()
        }
    }

    fn noise(&mut self, stage: ImplicitStage) -> Vec<f64> {
        let mut noise = self.fields.noise(stage);
        let slopes = self.slopes(stage);
        let value = |&variable: &usize| self.constants.variables.value(variable).abs();
        let mut sizes: Vec<f64> = self.border.unknowns.iter().map(value).collect();
        if !self.readings.is_empty() {
            let magnitudes = self.magnitudes();
            let roughened = self.readings_after(|field, values| {
                for (point, value) in values.iter_mut().enumerate() {
                    *value += NUDGE * magnitudes[field] * vector::rough(point);
                }
            });
            let changes = roughened.iter().flatten().zip(&self.readings);
            sizes.extend(changes.map(|(moved, reading)| (moved - reading).abs() / NUDGE));
        }
        for row in 0..slopes.nrows() {
            let others = (0..sizes.len()).filter(|&column| column != row);
            let terms: f64 = others
                .map(|column| slopes[(row, column)].abs() * sizes[column])
                .sum();
            let diagonal = match &self.complement {
                Some(complement) if self.first > 0 => complement.matrix[(row, row)],
                _ => slopes[(row, row)],
            };
            noise.push(f64::EPSILON * terms / diagonal.abs());
        }
        noise
    }

    fn given_range(&mut self, field: usize, until: f64) -> f64 {
        if field < self.first {
            self.fields.given_range(field, until)
        } else {
            0.0
        }
    }

    fn longest_step(&self) -> f64 {
        self.fields.longest_step()
    }

    fn begin_step(&mut self, time: f64, step: f64) {
        self.fields.begin_step(time, step);
    }

    fn end_step(
        &mut self,
        time: f64,
        covered: &dyn Fn(usize) -> CoveredRange,
    ) -> Result<(), StepError> {
        self.prepare_variables();
        self.fields.end_step(time, covered)
    }

    fn cfl_rates(&mut self, _time: f64) -> Result<Option<CflRates>, StepError> {
        Ok(None)
    }

    fn explicit_stage(&mut self, _stage: ExplicitStage) -> Result<(), StepError> {
        unreachable!("it has no CFL rates")
    }
}

/// Where there are no fields.
impl<S: System + Restart> Dense for Coupled<'_, S> {
    fn move_to(&mut self, values: &[f64]) {
        self.solved = None;
        for (&variable, &value) in self.border.unknowns.iter().zip(values) {
            self.constants.variables.set(variable, value);
        }
    }

    fn stored(&self, time: f64, stored: &mut [f64]) {
        self.border.write_stored(self.constants, time, stored);
    }

    fn set_rates(&mut self, rates: &[f64]) {
        for (&variable, &rate) in self.border.quantities.iter().zip(rates) {
            self.constants.variables.set_rate(variable, rate);
        }
    }

    fn defect(&self, time: f64, defect: &mut [f64]) -> Result<(), StepError> {
        self.border
            .write_defects(self.constants, time, &[], self.first, defect)
    }

    fn partials(&self, time: f64) -> Partials {
        self.border.partials(self.constants, time)
    }
}

impl<S: System + Restart> Restart for Coupled<'_, S> {
    fn set_field(&mut self, field: usize, values: &[f64]) {
        self.fields.set_field(field, values);
    }

    fn restart(&mut self, time: f64, instant: f64) -> Result<(), StepError> {
        self.take_variables();
        self.settle(time, instant)?;
        self.prepare_variables();
        Ok(())
    }
}

impl<S: Solution> Solution for Coupled<'_, S> {
    fn sample(&self, window: SampleWindow, symbols: &[Symbol]) -> Samples {
        self.fields.sample(window, symbols)
    }

    fn cell_layers(&self) -> Option<&dyn CellLayers> {
        self.fields.cell_layers()
    }

    fn locate(&self, point: usize) -> Location {
        self.fields.locate(point)
    }

    fn steepest(&self, field: usize) -> Option<Steepest> {
        if field < self.first {
            self.fields.steepest(field)
        } else {
            None
        }
    }

    fn warnings(&mut self, time: f64) -> Vec<ResolutionWarning> {
        self.fields.warnings(time)
    }
}

impl<S: BalanceSystem> BalanceSystem for Coupled<'_, S> {
    fn guess(&mut self, guess: Guess) {
        self.guess_unknowns(guess);
        self.fields.guess(guess);
    }

    fn may_float(&self) -> bool {
        true
    }

    fn check_posedness(&mut self, time: f64) -> Result<(), StepError> {
        self.fields.check_posedness(time)
    }

    fn time_scale(&mut self) -> f64 {
        self.fields.time_scale()
    }

    fn march(&mut self, driver: &mut Driver) -> Result<Work, StepError> {
        let time_scale = self.time_scale();
        self.march_with(driver, time_scale)
    }

    fn residual_of_volumes(&mut self, time: f64) -> Result<(), StepError> {
        self.residual(ImplicitStage::steady(time))?;
        self.fields.residual_of_volumes(time)
    }
}
