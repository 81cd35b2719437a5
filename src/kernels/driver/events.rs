//! Watches the conditions of `when` and `stop`, has the steps land where they turn true, and fires
//! the events.
//!
//! The steps that find an event are the method's own, so it is located to the method's order.

use super::findings::ResolutionWarning;
use super::restart::Restart;
use super::solution::{SampleWindow, Samples, Solution};
use super::variables::{CompiledEvent, CompiledVariables};
use crate::expr::Program;
use crate::model::{Constants, Continuum, Target};
use crate::numerics::ode::{Cause, EventSearch, Record, State, StepError};

/// An event is located to this share of a step.
const PRECISION: f64 = 1e-11;

/// After so many steps in a row have been cut for an event that does not come, one is taken whole.
const MOST_APPROACHES: usize = 30;

/// An event fires without end if it comes again within this share of the time that has passed.
const SHORTEST_GAP: f64 = 1e-8;

/// So it does if, at the pace of its last so many firings, the run would have the next so many.
const REVIEWED_FIRINGS: u64 = 1000;
const MOST_FIRINGS: f64 = 1e7;

/// The rounds in which events may set off one another at one time.
const MOST_ROUNDS: usize = 100;

/// What is known of one event.
#[derive(Clone, Default)]
struct Status {
    holds: bool,
    /// It held at the start, where firing would have changed something.
    was_missed: bool,
    firings: u64,
    last_fired: f64,
    last_reviewed: f64,
}

pub struct EventWatch<'a> {
    problem: &'a Continuum,
    compiled: &'a CompiledVariables,
    constants: &'a Constants,
    statuses: Vec<Status>,
    search: EventSearch,
    /// With the points of the step that is being tried.
    trial: Option<EventSearch>,
    /// The start of that step, and how closely it must land.
    time: f64,
    tolerance: f64,
    /// Where a step that has overshot should have ended.
    aim: Option<f64>,
    approaches: usize,
    /// When an event last fired.
    pub fired_at: Option<f64>,
    /// Those whose conditions have just turned true.
    due: Vec<usize>,
}

impl<'a> EventWatch<'a> {
    pub fn new(
        problem: &'a Continuum,
        compiled: &'a CompiledVariables,
        constants: &'a Constants,
    ) -> EventWatch<'a> {
        EventWatch {
            problem,
            compiled,
            constants,
            statuses: vec![Status::default(); compiled.events.len()],
            search: EventSearch::new(compiled.signals.clone()),
            trial: None,
            time: 0.0,
            tolerance: 0.0,
            aim: None,
            approaches: 0,
            fired_at: None,
            due: vec![],
        }
    }

    pub fn is_empty(&self) -> bool {
        self.statuses.is_empty()
    }

    pub fn is_due(&self) -> bool {
        !self.due.is_empty()
    }

    pub fn is_stop_due(&self) -> bool {
        self.due
            .iter()
            .any(|&event| self.problem.events[event].assignments.is_none())
    }

    pub fn warnings(&self) -> impl Iterator<Item = ResolutionWarning> {
        let missed = (0..self.statuses.len()).filter(|&event| self.statuses[event].was_missed);
        missed.map(|event| ResolutionWarning::TrueAtStart { event })
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        if self.is_empty() {
            return;
        }
        record.each("event", &mut self.statuses, |record, name, status| {
            record.flag(&format!("{name}.holds"), &mut status.holds);
            record.flag(&format!("{name}.was_missed"), &mut status.was_missed);
            record.count(&format!("{name}.firings"), &mut status.firings);
            record.group(name, [&mut status.last_fired, &mut status.last_reviewed]);
        });
        record.count("event.approaches", &mut self.approaches);
        record.optional("event.fired_at", &mut self.fired_at, |record, time| {
            record.number("event.fired_at", time)
        });
        self.search.record(record);
    }

    /// Takes the readings of the conditions.
    fn read<S: State + Solution>(&self, system: &mut S, time: f64) -> Result<(), StepError> {
        if !self.compiled.in_conditions.is_empty() {
            let (store, layout) = system.parts();
            let conserved = store.save(&layout.stored);
            system.prepare_reading(time, false)?;
            let (store, layout) = system.parts();
            store.put_all(&layout.stored, conserved);
            self.compiled
                .in_conditions
                .take(system, self.constants, time, &[])?;
        }
        system.prepare_variables();
        Ok(())
    }

    /// Judges each condition by the values that have been read.
    fn judge(&mut self, time: f64) {
        self.due.clear();
        let symbols = self
            .constants
            .at(EventSearch::just_after(time).max(f64::MIN_POSITIVE));
        for (event, status) in self.statuses.iter_mut().enumerate() {
            let holds = self.compiled.events[event].condition.at(symbols)[0] == 1.0;
            if holds && !status.holds {
                self.due.push(event);
            }
            status.holds = holds;
        }
    }

    /// A condition that holds from the start has not turned true, but it does stop the run.
    pub fn begin<S: State + Solution>(&mut self, system: &mut S) -> Result<(), StepError> {
        self.read(system, 0.0)?;
        self.search.add(0.0, self.constants.at(0.0));
        self.judge(0.0);
        let would_change = |(target, value): &(Target, Program)| match *target {
            Target::Variable(variable) => {
                value.at(self.constants.at(0.0))[0] != self.constants.variables.value(variable)
            }
            Target::Field(_) => true,
        };
        for &event in &self.due {
            let CompiledEvent {
                assignments,
                sets_constants,
                ..
            } = &self.compiled.events[event];
            self.statuses[event].was_missed =
                *sets_constants && assignments.iter().any(would_change);
        }
        self.due
            .retain(|&event| self.problem.events[event].assignments.is_none());
        Ok(())
    }

    fn landing(&self, search: &EventSearch, end: f64) -> Option<f64> {
        let landing = |(event, status): (&CompiledEvent, &Status)| {
            search.landing(
                &event.condition,
                status.holds,
                [self.time, end],
                self.tolerance,
                &self.constants.at(0.0),
            )
        };
        self.compiled
            .events
            .iter()
            .zip(&self.statuses)
            .filter_map(landing)
            .reduce(f64::min)
    }

    /// Before a step from `time` that could be `reach` long.
    pub fn next_event(&mut self, time: f64, reach: f64) -> Option<f64> {
        if self.is_empty() {
            return None;
        }
        self.time = time;
        self.tolerance = (PRECISION * reach).max(EventSearch::finest(time));
        let aim = self
            .aim
            .take()
            .or_else(|| self.landing(&self.search, time + reach));
        let aim = aim.filter(|&aim| aim < time + reach);
        if aim.is_none() || self.approaches > MOST_APPROACHES {
            self.approaches = 0;
        } else {
            self.approaches += 1;
        }
        if self.approaches > MOST_APPROACHES {
            return None;
        }
        aim.map(|aim| aim.max(time + 0.5 * self.tolerance))
    }

    /// A point of the step that is being tried, at which the variables have been set.
    pub fn sight(&mut self, time: f64) {
        if !self.is_empty() {
            let trial = self.trial.get_or_insert_with(|| self.search.clone());
            trial.add(time, self.constants.at(time));
        }
    }

    pub fn has_overshot<S: State + Solution>(
        &mut self,
        system: &mut S,
        end: f64,
    ) -> Result<bool, StepError> {
        if self.is_empty() {
            return Ok(false);
        }
        self.read(system, end)?;
        self.sight(end);
        self.tolerance = self.tolerance.max(EventSearch::finest(end));
        let landing = self
            .trial
            .as_ref()
            .and_then(|trial| self.landing(trial, end));
        self.aim = landing.filter(|&landing| {
            landing < end - self.tolerance && self.approaches <= MOST_APPROACHES
        });
        Ok(self.aim.is_some())
    }

    pub fn discard(&mut self) {
        self.trial = None;
    }

    /// The step that was last looked at has been accepted.
    pub fn arrive(&mut self, time: f64) {
        if let Some(trial) = self.trial.take() {
            self.search = trial;
            self.aim = None;
            self.judge(time);
        }
    }

    fn count_firing(&mut self, event: usize, time: f64) -> Result<(), StepError> {
        let status = &mut self.statuses[event];
        let mut is_endless = status.firings > 0
            && time > status.last_fired
            && time - status.last_fired < SHORTEST_GAP * time;
        status.firings += 1;
        status.last_fired = time;
        if status.firings.is_multiple_of(REVIEWED_FIRINGS) {
            let end = self
                .problem
                .solver
                .until
                .end(self.constants)
                .unwrap_or(2.0 * time);
            let pace = REVIEWED_FIRINGS as f64 / (time - status.last_reviewed);
            is_endless |= pace * (end - time) > MOST_FIRINGS;
            status.last_reviewed = time;
        }
        if is_endless {
            return Err(StepError::new(Cause::EndlessEvent(event), time));
        }
        Ok(())
    }

    /// What the due events set, all from the values before any is set.
    fn new_values(
        &self,
        solution: &impl Solution,
        time: f64,
    ) -> Result<Vec<(Target, Vec<f64>)>, StepError> {
        let uniform = self.constants.at(time);
        let mut found = vec![];
        for (target, program) in self
            .due
            .iter()
            .flat_map(|&event| &self.compiled.events[event].assignments)
        {
            let Samples { columns, weights } = match target {
                Target::Field(_) => solution.sample(SampleWindow::EVERYWHERE, program.inputs()),
                Target::Variable(_) => Samples {
                    columns: vec![],
                    weights: vec![1.0],
                },
            };
            let values = program.column(uniform, &columns, weights.len());
            if let Some(point) = values.iter().position(|value| !value.is_finite()) {
                let culprit = program.blame(program.row(uniform, &columns, point));
                return Err(StepError::new(Cause::NotFinite(culprit), time));
            }
            found.push((*target, values));
        }
        Ok(found)
    }

    /// Fires the due events, and those that they set off, unless that stops the run.
    pub fn fire(
        &mut self,
        system: &mut impl Restart,
        time: f64,
        instant: f64,
    ) -> Result<(), StepError> {
        let after = EventSearch::just_after(time);
        for _ in 0..MOST_ROUNDS {
            if !self.is_due() || self.is_stop_due() {
                self.fired_at = Some(time);
                self.approaches = 0;
                self.search.forget();
                self.search.add(time, self.constants.at(time));
                return Ok(());
            }
            for event in self.due.clone() {
                self.count_firing(event, time)?;
            }
            system.prepare_reading(time, true)?;
            self.compiled
                .all_readings
                .take(system, self.constants, time, &[])?;
            for (target, values) in self.new_values(system, time)? {
                match target {
                    Target::Field(field) => system.set_field(field, &values),
                    Target::Variable(variable) => self.constants.variables.set(variable, values[0]),
                }
            }
            system.restart(after, instant)?;
            self.read(system, after)?;
            self.judge(time);
        }
        Err(StepError::new(
            Cause::EndlessEvent(self.due.first().copied().unwrap_or(0)),
            time,
        ))
    }
}
