//! Runs a system through time, and shows it to the output on the way.

use std::cell::OnceCell;
use std::rc::Rc;

use super::events::EventWatch;
use super::findings::Work;
use super::fronts::FrontMonitor;
use super::ledger::{Ledger, StoredQuantities};
use super::levelled::Levelled;
use super::restart::Restart;
use super::solution::{OutputCallback, Solution};
use super::variables::CompiledVariables;
use crate::kernels::finite_volume::Hazards;
use crate::model::{Constants, Continuum, Method, Until};
use crate::numerics::ode::{
    Cause, EventSearch, Forcing, ForcingConstants, ForcingSchedule, LeapWatch, March,
    MarchPosition, OutputTimes, Record, Scales, Sdirk, State, StepCallback, StepControl, StepError,
    Stepper, StiffnessSwitch, SwitchCriterion, System, Tableau, Transfer, Visit, make_consistent,
};
use crate::numerics::vector;

/// The time scale of a problem in which nothing has one.
pub const DEFAULT_TIME_SCALE: f64 = 1e-3;

/// The share of the time scale that the step for the initial rates takes.
pub const INSTANT: f64 = 1e-7;

/// Variables alone are solved to more digits, so theirs is shorter.
const LUMPED_INSTANT: f64 = 1e-10;

/// The first step after an event is this share of the one before, or of the time since the last
/// event. It must not pass a second event that follows closely.
const AFTER_EVENT: f64 = 1e-4;

/// About how many arrays for each field a checkpoint holds.
const RECORDED_ARRAYS: usize = 4;

pub struct Driver<'a> {
    pub problem: &'a Continuum,
    pub constants: &'a Constants,
    pub variables: &'a CompiledVariables,
    events: EventWatch<'a>,
    forcing: &'a Forcing,
    schedule: OnceCell<Rc<ForcingSchedule>>,
    leaps: Vec<LeapWatch<'a>>,
    capacities: Vec<LeapWatch<'a>>,
    output: &'a mut dyn OutputCallback,
    /// Along the longest axis.
    pub cells: usize,
    pub end: Option<f64>,
    fronts: FrontMonitor,
    ledger: Ledger<'a>,
    /// On the way to a steady state, the largest magnitude that each field has had.
    pub magnitudes: Vec<f64>,
    /// That of the final state.
    pub time: f64,
}

impl<S: State + Solution> StepCallback<S> for Driver<'_> {
    fn times(&self) -> &dyn OutputTimes {
        self.output
    }

    fn stage(&mut self, system: &mut S, time: f64, weight: f64) {
        self.output.stage(&self.levelled(system), time, weight);
    }

    fn leap(&mut self, system: &mut S) -> Option<f64> {
        let constant = self.constants.at(0.0);
        self.leaps
            .iter_mut()
            .filter_map(|watch| watch.leap(system, &constant))
            .reduce(f64::min)
    }

    fn has_features(&mut self, system: &mut S) -> bool {
        let constant = self.constants.at(0.0);
        self.leaps
            .iter_mut()
            .any(|watch| watch.has_features(system, &constant))
    }

    fn capacity_peak_width(&mut self, system: &mut S, field: usize) -> f64 {
        let watch = self
            .capacities
            .iter_mut()
            .find(|watch| watch.functions.field == field);
        watch
            .and_then(|watch| watch.narrowest(system, &self.constants.at(0.0)))
            .unwrap_or(f64::INFINITY)
    }

    fn sight(&mut self, _system: &mut S, time: f64) {
        self.events.sight(time);
    }

    fn pass(&mut self, system: &mut S, time: f64) {
        self.output.pass(&self.levelled(system), time);
    }

    fn is_watching(&self) -> bool {
        !self.events.is_empty()
    }

    fn next_event(&mut self, time: f64, reach: f64) -> Option<f64> {
        self.events.next_event(time, reach)
    }

    fn has_overshot(&mut self, system: &mut S, end: f64) -> Result<bool, StepError> {
        self.events.has_overshot(system, end)
    }

    fn is_event_due(&self) -> bool {
        self.events.is_due()
    }

    fn has_fired_at(&self, time: f64) -> bool {
        self.events.fired_at == Some(time)
    }

    fn book(&mut self, transfers: &[Transfer], weight: f64) {
        self.ledger.book(transfers, weight);
    }

    fn discard(&mut self) {
        self.ledger.discard();
        self.events.discard();
        self.output.discard();
    }

    fn arrive(&mut self, system: &mut S, time: f64, steps: u64) -> Result<(), StepError> {
        self.ledger.commit();
        self.events.arrive(time);
        self.note_magnitudes(system);
        let is_stop = self.output.is_stop(time);
        if is_stop || self.output.is_integrating(time) {
            system.prepare_reading(time, is_stop)?;
        }
        if is_stop || self.fronts.is_due(time) {
            self.fronts.look(system, time);
        }
        self.output.arrive(&self.levelled(system), time, steps);
        if self.output.has_passed_extreme() {
            self.fronts.look(system, time);
        }
        Ok(())
    }

    fn pause(&mut self, system: &mut S, time: f64, visit: Visit) -> Result<(), StepError> {
        let (store, layout) = system.parts();
        let size = RECORDED_ARRAYS * layout.fields() * store[layout.state[0]].len();
        let variables = &self.constants.variables;
        let decision = self.output.pause(size, &mut |record| {
            system.record(record);
            let (store, layout) = system.parts();
            layout.record(store, record);
            record.effort(&mut store.effort);
            self.fronts.record(record);
            self.ledger.record(record);
            self.events.record(record);
            let mut values = variables.save();
            if !values.is_empty() {
                record.numbers("variables", &mut values);
                variables.restore(&values);
            }
            record.added_numbers("magnitudes", &mut self.magnitudes);
            visit(record);
        });
        if decision.is_break() {
            return Err(StepError::new(Cause::Interrupted, time));
        }
        Ok(())
    }
}

impl<'a> Driver<'a> {
    pub fn new(
        problem: &'a Continuum,
        constants: &'a Constants,
        hazards: &'a Hazards,
        quantities: &'a StoredQuantities,
        variables: &'a CompiledVariables,
        output: &'a mut dyn OutputCallback,
        cells: usize,
    ) -> Driver<'a> {
        let end = problem.solver.until.end(constants);
        Driver {
            problem,
            constants,
            variables,
            events: EventWatch::new(problem, variables, constants),
            forcing: &hazards.forcing,
            schedule: OnceCell::new(),
            leaps: hazards.field_functions.iter().map(LeapWatch::new).collect(),
            capacities: hazards.capacities.iter().map(LeapWatch::new).collect(),
            output,
            cells,
            end,
            fronts: FrontMonitor::new(end),
            ledger: Ledger::new(quantities),
            magnitudes: vec![0.0; problem.fields.len()],
            time: 0.0,
        }
    }

    pub fn note_magnitudes(&mut self, system: &mut impl State) {
        if self.end.is_none() && self.problem.flow.is_none() {
            let (store, layout) = system.parts();
            for (magnitude, &array) in self.magnitudes.iter_mut().zip(&layout.state) {
                *magnitude = magnitude.max(vector::largest(&store[array]));
            }
        }
    }

    fn levelled<'s, S>(&self, solution: &'s S) -> Levelled<'s, S>
    where
        'a: 's,
    {
        Levelled {
            solution,
            floating: &self.problem.floating,
        }
    }

    pub fn checkpoint(&mut self) -> Option<&mut dyn Record> {
        self.output.checkpoint()
    }

    /// A pause in Newton's method, which can go on from the state alone.
    pub fn pause_iteration(
        &mut self,
        system: &mut impl State,
        iterations: &mut u64,
    ) -> Result<(), StepError> {
        let (store, layout) = system.parts();
        let size = layout.fields() * store[layout.state[0]].len();
        let decision = self.output.pause(size, &mut |record| {
            record.arrays("newton.state", store, &layout.state);
            record.count("newton.iterations", iterations);
            record.effort(&mut store.effort);
        });
        if decision.is_break() {
            return Err(StepError::new(Cause::Interrupted, 0.0));
        }
        self.tick(*iterations);
        Ok(())
    }

    pub fn is_resuming(&mut self) -> bool {
        self.checkpoint().is_some()
    }

    pub fn reads_start(&self) -> bool {
        self.output.is_stop(0.0)
    }

    /// Tells of progress that has no time.
    pub fn tick(&mut self, steps: u64) {
        self.output.tick(steps);
    }

    /// It is searched for once, when it is first needed.
    pub fn schedule(&self) -> Rc<ForcingSchedule> {
        let Constants { params, locals, .. } = self.constants;
        let search = || {
            Rc::new(
                self.forcing
                    .schedule(self.end, ForcingConstants { params, locals }),
            )
        };
        Rc::clone(self.schedule.get_or_init(search))
    }

    pub fn control(&self) -> StepControl {
        let solver = &self.problem.solver;
        StepControl {
            tolerance: solver.step_tolerance(self.constants),
            is_fixed: solver.step.is_some(),
            is_settling_flow: solver.until == Until::Steady
                && self.problem.flow.is_some()
                && !self.problem.variables.is_empty(),
        }
    }

    /// The implicit steps that `method` names.
    pub fn sdirk(&self, scales: Scales) -> Sdirk {
        let solver = &self.problem.solver;
        let tableau = if solver.method == Method::Implicit {
            &Tableau::BACKWARD_EULER
        } else {
            &Tableau::ALEXANDER
        };
        Sdirk::new(tableau, scales, self.control())
    }

    /// The stepper that `method` names. The default switches by `criterion`.
    pub fn stepper<'s, S: System + 's>(
        &self,
        scales: Scales,
        criterion: impl SwitchCriterion<S> + 'static,
    ) -> Box<dyn Stepper<S> + 's> {
        match self.problem.solver.method {
            Method::Implicit | Method::AlternatingDirections => Box::new(self.sdirk(scales)),
            _ => Box::new(StiffnessSwitch::new(self.sdirk(scales), criterion)),
        }
    }

    /// A time in which nothing changes much.
    pub fn instant(&self, time_scale: f64) -> f64 {
        let share = if self.problem.fields.is_empty() {
            LUMPED_INSTANT
        } else {
            INSTANT
        };
        share * time_scale
    }

    /// A time scale that is finite, and no longer than the run.
    pub fn bounded(&self, time_scale: f64) -> f64 {
        let shortest = time_scale.min(self.end.unwrap_or(f64::INFINITY));
        if shortest.is_finite() {
            shortest
        } else {
            DEFAULT_TIME_SCALE
        }
    }

    /// Marches from the initial values. `time_scale` is the shortest time in which anything may
    /// happen, and may be infinite.
    pub fn march<'s, S: System + Restart>(
        &mut self,
        system: &mut S,
        time_scale: f64,
        stepper: impl FnOnce(&Self, Scales) -> Box<dyn Stepper<S> + 's>,
    ) -> Result<Work, StepError> {
        let time_scale = self.bounded(time_scale);
        let mut scales = Scales::new(system, self.cells).refined(self.constants.fineness());
        if !self.is_resuming() {
            self.ledger.open(system, self.constants);
            self.complete_initial_state(system, &mut scales, self.instant(time_scale))?;
            self.begin(system)?;
            if let Some(end) = self.end {
                scales.foresee(system, self.output.next_stop(0.0).min(end));
            }
        }
        let mut stepper = stepper(self, scales);
        self.follow(system, &mut *stepper, time_scale)
    }

    /// Solves for the fields that have no `dt`, and for the rates if the start is read.
    fn complete_initial_state(
        &self,
        system: &mut impl System,
        scales: &mut Scales,
        instant: f64,
    ) -> Result<(), StepError> {
        if system.layout().has_storage.contains(&false) {
            return make_consistent(system, scales, 0.0, instant);
        }
        // Initial values that jump have no rates, but can be marched from all the same.
        if (self.reads_start() || !self.events.is_empty())
            && system.layout().multiplier.is_none()
            && make_consistent(system, scales, 0.0, instant).is_err()
        {
            system.restore_state();
        }
        Ok(())
    }

    /// Shows the initial state.
    pub fn begin<S: State + Solution>(&mut self, system: &mut S) -> Result<(), StepError> {
        if self.is_resuming() {
            return Ok(());
        }
        if self.reads_start() {
            system.prepare_reading(0.0, true)?;
        }
        self.fronts.widen_ranges(system);
        self.events.begin(system)?;
        self.output.arrive(&self.levelled(system), 0.0, 0);
        Ok(())
    }

    /// Steps to the end from a state that has been shown.
    pub fn follow<S: Restart>(
        &mut self,
        system: &mut S,
        stepper: &mut dyn Stepper<S>,
        time_scale: f64,
    ) -> Result<Work, StepError> {
        let schedule = self.schedule();
        let march = March {
            settles_roughly: self.control().is_settling_flow,
            end: self.end,
            fixed_step: self.problem.solver.fixed_step(self.constants),
            time_scale,
            schedule: &schedule,
        };
        let mut position = MarchPosition::default();
        while !self.events.is_stop_due() {
            position = march.run(system, stepper, self, position)?;
            if !self.events.is_due() {
                break;
            }
            let since_last = position.time - self.events.fired_at.unwrap_or(0.0);
            position.step = AFTER_EVENT * position.step.min(since_last);
            self.fire(
                system,
                position.time,
                self.instant(time_scale.min(since_last)),
            )?;
            stepper.restart();
        }
        let work = self.finish(system, position.time, position.steps)?;
        Ok(Work {
            rejected: position.rejected,
            audits: self.ledger.close(
                system,
                self.constants,
                schedule.just_before(position.time, true),
            ),
            ..work
        })
    }

    fn fire(
        &mut self,
        system: &mut impl Restart,
        time: f64,
        instant: f64,
    ) -> Result<(), StepError> {
        if self.events.is_stop_due() {
            return Ok(());
        }
        let before = self.ledger.totals(system, self.constants, time);
        self.events.fire(system, time, instant)?;
        self.ledger
            .book_jump(&before, &self.ledger.totals(system, self.constants, time));
        if self.output.is_integrating(time) {
            system.prepare_reading(EventSearch::just_after(time), false)?;
        }
        self.output.jump(&self.levelled(system), time);
        Ok(())
    }

    /// Shows the final state.
    pub fn finish<S: State + Solution>(
        &mut self,
        system: &mut S,
        time: f64,
        steps: u64,
    ) -> Result<Work, StepError> {
        self.time = time;
        system.prepare_reading(time, true)?;
        if self.end.is_none() {
            // How a steady state was reached does not matter.
            self.fronts = FrontMonitor::new(None);
        }
        self.fronts.look(system, time);
        self.output.finish(&self.levelled(system), time);
        let mut warnings = system.warnings(time);
        self.fronts.warn(self.cells, &mut warnings);
        warnings.extend(self.events.warnings());
        Ok(Work {
            steps,
            effort: *system.effort(),
            warnings,
            ..Work::default()
        })
    }
}
