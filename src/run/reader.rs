//! Takes the model's readings from a solution as it goes by.
//!
//! A reading that needs a later one, such as a value at the time of a crossing, waits for another
//! pass over the run.

use std::collections::BTreeSet;

use super::progress::Progress;
use super::reading_plan::ReadingPlan;
use super::tally::Tally;
use crate::expr::{Id, Program, Symbol};
use crate::kernels::driver::{Miss, OutputCallback, ReadingSettings, Solution};
use crate::model::{Constants, Extent, Model, READING, Reading, Reduction};
use crate::numerics::ode::{OutputTimes, Record};
use crate::numerics::stats::dominant_frequency;

/// The fewest steps over a range of time: for an integral, and for an extreme or a crossing, which
/// no rule smooths.
const LEAST_STEPS_OF_SUM: f64 = 50.0;
const LEAST_STEPS_OF_EXTREME: f64 = 400.0;

/// Shares of the run: times nearer than the first are one stop, and a time may lie the second
/// outside.
pub const SAME_STOP: f64 = 1e-12;
const OUTSIDE_BY_ROUNDING: f64 = 1e-9;

/// A run that stops has come to a time that lies this share later. Another pass over it, with other
/// steps, stops a little earlier or later.
const STOP_ACCURACY: f64 = 1e-5;

/// A time is compared with those of so many readings before it.
const COMPARED_READINGS: usize = 64;

/// A reading of this pass that has a time, and is not finished.
#[derive(Default)]
struct TimedReading {
    reading: usize,
    from: f64,
    to: f64,
    /// Once its range has begun.
    tally: Option<Tally>,
}

pub struct Reader<'a> {
    model: &'a Model,
    pub plan: &'a ReadingPlan,
    pub constants: &'a Constants,
    progress: &'a mut dyn FnMut(Progress),
    pub end: Option<f64>,
    /// `None` for one that is still to be taken.
    results: Vec<Option<Result<f64, Miss>>>,
    timed: Vec<TimedReading>,
    stops: Vec<f64>,
}

impl<'a> Reader<'a> {
    pub fn new(
        model: &'a Model,
        plan: &'a ReadingPlan,
        constants: &'a Constants,
        progress: &'a mut dyn FnMut(Progress),
    ) -> Reader<'a> {
        let end = model
            .continuum()
            .and_then(|problem| problem.solver.until.end(constants));
        Reader {
            model,
            plan,
            constants,
            progress,
            end,
            results: vec![None; model.readings.len()],
            timed: vec![],
            stops: vec![],
        }
    }

    fn pending(&self) -> Vec<usize> {
        (0..self.results.len())
            .filter(|&reading| self.plan.is_wanted[reading] && self.results[reading].is_none())
            .collect()
    }

    pub fn is_complete(&self) -> bool {
        self.pending().is_empty()
    }

    fn is_ready(&self, reading: usize) -> bool {
        self.plan.compiled[reading]
            .needs
            .iter()
            .all(|&other| self.results[other].is_some())
    }

    /// As a symbol's value, so NaN if it has none. `first_miss` tells why.
    pub fn value(&self, reading: usize) -> f64 {
        if let Some(Ok(value)) = self.results[reading] {
            value
        } else {
            f64::NAN
        }
    }

    fn symbols_at(&self, time: f64) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        move |symbol| match symbol {
            Symbol::External(READING, reading) => self.value(reading),
            _ => self.constants.at(time)(symbol),
        }
    }

    fn settings(&self, reading: usize) -> ReadingSettings {
        self.plan.compiled[reading]
            .probe
            .settings(self.symbols_at(0.0))
    }

    /// The reading behind a formula that has no value.
    pub fn first_miss(&self, formula: Id) -> Option<(&Reading, &Miss)> {
        let mut suspects = self.model.graph.members(&[formula], READING);
        while let Some(reading) = suspects.pop() {
            match &self.results[reading] {
                Some(Err(Miss::Inherited)) => {
                    suspects.clone_from(&self.plan.compiled[reading].needs)
                }
                Some(Err(miss)) => return Some((&self.model.readings[reading], miss)),
                _ => {}
            }
        }
        None
    }

    /// What `formulas` would be if the run ended now. `readings` are those behind them.
    pub fn as_if_ended(
        &mut self,
        readings: &BTreeSet<usize>,
        formulas: &Program,
        solution: &dyn Solution,
        time: f64,
    ) -> Vec<f64> {
        let kept = self.results.clone();
        for &reading in readings {
            self.results[reading] = Some(self.read(reading, solution, time));
        }
        let values = formulas.at(self.symbols_at(time)).to_vec();
        self.results = kept;
        values
    }

    /// A reading that has failed is not kept; a later pass finds its fault again.
    pub fn record(&mut self, record: &mut dyn Record) {
        let mut values: Vec<f64> = (0..self.results.len())
            .map(|reading| self.value(reading))
            .collect();
        record.numbers("readings", &mut values);
        for (result, value) in self.results.iter_mut().zip(values) {
            if !value.is_nan() {
                *result = Some(Ok(value));
            }
        }
        record.list("stops", &mut self.stops);
        record.each("timed", &mut self.timed, |record, name, timed| {
            record.count(&format!("{name}.reading"), &mut timed.reading);
            record.group(&format!("{name}.window"), [&mut timed.from, &mut timed.to]);
            record.optional(name, &mut timed.tally, |record, tally| {
                tally.record(record, name)
            });
        });
    }

    /// A stop that differs from `time` only by rounding, or else `time`.
    fn snapped(&self, time: f64, end: f64) -> f64 {
        let earlier = self
            .timed
            .iter()
            .rev()
            .take(COMPARED_READINGS)
            .flat_map(|timed| [timed.from, timed.to]);
        earlier
            .chain([0.0, end])
            .find(|stop| (stop - time).abs() <= SAME_STOP * end)
            .unwrap_or(time.clamp(0.0, end))
    }

    pub fn begin_pass(&mut self) {
        let end = self.end.unwrap_or(0.0);
        self.timed.clear();
        for reading in self.pending() {
            let Some((from, to)) = self.settings(reading).time.bounds() else {
                continue;
            };
            if from >= -OUTSIDE_BY_ROUNDING * end
                && from <= to
                && to <= end * (1.0 + OUTSIDE_BY_ROUNDING)
            {
                self.timed.push(TimedReading {
                    reading,
                    from: self.snapped(from, end),
                    to: self.snapped(to, end),
                    tally: None,
                });
            } else if self.is_ready(reading) {
                self.results[reading] = Some(Err(self.inherited_or(reading, Miss::Outside)));
            }
        }
        self.stops = self
            .timed
            .iter()
            .flat_map(|timed| [timed.from, timed.to])
            .collect();
        self.stops.sort_by(f64::total_cmp);
    }

    fn inherited_or(&self, reading: usize, miss: Miss) -> Miss {
        let has_failed = |&other: &usize| matches!(self.results[other], Some(Err(_)));
        if self.plan.compiled[reading].needs.iter().any(has_failed) {
            Miss::Inherited
        } else {
            miss
        }
    }

    fn reduce(&self, reading: usize, solution: &dyn Solution, time: f64) -> Result<f64, Miss> {
        let dimensions = self
            .model
            .continuum()
            .map_or(0, |problem| problem.domain.dimensions());
        self.plan.compiled[reading]
            .probe
            .take(solution, dimensions, self.symbols_at(time))
    }

    /// A reading at `time`, with those that follow it taken first.
    fn read(&mut self, reading: usize, solution: &dyn Solution, time: f64) -> Result<f64, Miss> {
        for &follower in &self.plan.compiled[reading].followers {
            self.results[follower] = Some(Ok(self.reduce(follower, solution, time)?));
        }
        self.reduce(reading, solution, time)
            .map_err(|miss| self.inherited_or(reading, miss))
    }

    fn is_sum(&self, timed: &TimedReading) -> bool {
        self.model.readings[timed.reading].reduction.is_sum()
    }

    /// Takes a timed reading's value at `time` into its tally. Returns its result once there is
    /// one.
    fn advance(
        &mut self,
        timed: &mut TimedReading,
        solution: &dyn Solution,
        time: f64,
    ) -> Result<Option<f64>, Miss> {
        let value = self.read(timed.reading, solution, time)?;
        let settings = self.settings(timed.reading);
        if let Extent::At(_) = settings.time {
            return Ok(Some(value));
        }
        let tally = timed.tally.get_or_insert_with(|| Tally::starting_at(value));
        match self.model.readings[timed.reading].reduction {
            Reduction::Maximum => tally.follow_extreme(value - tally.high),
            Reduction::Minimum => tally.follow_extreme(tally.low - value),
            Reduction::Frequency => {
                tally.times.push(time);
                tally.values.push(value);
            }
            _ => {}
        }
        tally.add(time, value, timed.to);
        if let Some(level) = settings.level {
            tally.crossing.add(time, value - level);
            if tally.crossing.found.is_none() && time >= timed.to {
                return Err(Miss::NoCrossing {
                    low: tally.low,
                    high: tally.high,
                    level,
                });
            }
            return Ok(tally.crossing.found);
        }
        if time < timed.to {
            return Ok(None);
        }
        Ok(Some(match self.model.readings[timed.reading].reduction {
            Reduction::Maximum => tally.high,
            Reduction::Minimum => tally.low,
            Reduction::Integral => tally.integral,
            Reduction::Frequency => {
                dominant_frequency(&tally.times, &tally.values).ok_or(Miss::NoOscillation)?
            }
            _ if timed.from == timed.to => value,
            _ => tally.integral / (timed.to - timed.from),
        }))
    }
}

impl Reader<'_> {
    /// Takes the solution at `time` into the timed readings that have begun and that `are_wanted`.
    fn advance_all(
        &mut self,
        solution: &dyn Solution,
        time: f64,
        are_wanted: impl Fn(&Self, &TimedReading) -> bool,
    ) {
        let mut unfinished = std::mem::take(&mut self.timed);
        unfinished.retain_mut(|timed| {
            if time < timed.from || !are_wanted(self, timed) {
                return true;
            }
            // What it needs comes later, so it is left to another pass.
            if !self.is_ready(timed.reading) {
                return false;
            }
            self.results[timed.reading] = self.advance(timed, solution, time).transpose();
            self.results[timed.reading].is_none()
        });
        self.timed = unfinished;
    }

    /// The run has stopped at `time`, so each range ends there.
    fn cut_short(&mut self, solution: &dyn Solution, time: f64) {
        for timed in &mut self.timed {
            if timed.from <= time * (1.0 + STOP_ACCURACY) {
                timed.from = timed.from.min(time);
                timed.to = time;
            } else {
                self.results[timed.reading] = Some(Err(Miss::Stopped(time)));
            }
        }
        self.advance_all(solution, time, |_, _| true);
    }
}

impl OutputTimes for Reader<'_> {
    fn next_stop(&self, time: f64) -> f64 {
        first_after(&self.stops, time)
    }

    fn is_stop(&self, time: f64) -> bool {
        self.stops
            .binary_search_by(|stop| stop.total_cmp(&time))
            .is_ok()
    }

    fn longest_step(&self, _time: f64) -> f64 {
        let longest = |timed: &TimedReading| {
            (timed.to - timed.from)
                / if self.is_sum(timed) {
                    LEAST_STEPS_OF_SUM
                } else {
                    LEAST_STEPS_OF_EXTREME
                }
        };
        self.timed
            .iter()
            .filter(|timed| timed.tally.is_some())
            .map(longest)
            .fold(f64::INFINITY, f64::min)
            / self.constants.fineness()
    }

    fn is_integrating(&self, _time: f64) -> bool {
        self.timed.iter().any(|timed| timed.tally.is_some())
    }

    fn is_summing(&self) -> bool {
        self.timed
            .iter()
            .any(|timed| timed.tally.is_some() && self.is_sum(timed))
    }

    fn reads_rates(&self) -> bool {
        self.plan.reads_rates
    }
}

/// The first of the rising `times` that is later than `time`; infinite if there is none.
pub fn first_after(times: &[f64], time: f64) -> f64 {
    let passed = times.partition_point(|&other| other <= time);
    times.get(passed).copied().unwrap_or(f64::INFINITY)
}

impl OutputCallback for Reader<'_> {
    fn stage(&mut self, solution: &dyn Solution, time: f64, weight: f64) {
        let mut all = std::mem::take(&mut self.timed);
        for timed in &mut all {
            if self.is_sum(timed)
                && let Some(tally) = &mut timed.tally
            {
                tally.add_stage(
                    self.read(timed.reading, solution, time)
                        .ok()
                        .map(|value| weight * value),
                );
            }
        }
        self.timed = all;
    }

    fn discard(&mut self) {
        for tally in self
            .timed
            .iter_mut()
            .filter_map(|timed| timed.tally.as_mut())
        {
            tally.discard_stages();
        }
    }

    fn arrive(&mut self, solution: &dyn Solution, time: f64, steps: u64) {
        (self.progress)(Progress {
            fraction: self.end.map(|end| time / end),
            steps,
        });
        self.advance_all(solution, time, |_, _| true);
    }

    fn pass(&mut self, solution: &dyn Solution, time: f64) {
        self.advance_all(solution, time, |reader, timed| !reader.is_sum(timed));
    }

    fn jump(&mut self, solution: &dyn Solution, time: f64) {
        self.advance_all(solution, time, |_, _| true);
    }

    fn has_passed_extreme(&self) -> bool {
        self.timed.iter().any(|timed| {
            timed
                .tally
                .as_ref()
                .is_some_and(|tally| tally.has_passed_extreme)
        })
    }

    fn tick(&mut self, steps: u64) {
        (self.progress)(Progress {
            fraction: None,
            steps,
        });
    }

    fn finish(&mut self, solution: &dyn Solution, time: f64) {
        self.cut_short(solution, time);
        for reading in self.pending() {
            if self.model.readings[reading].time == Extent::Free && self.is_ready(reading) {
                self.results[reading] = Some(self.read(reading, solution, time));
            }
        }
    }
}
