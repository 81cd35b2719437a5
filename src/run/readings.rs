//! Takes the model's readings from a solution as it goes by.

use super::tally::{Passage, Tally};
use crate::expr::{Culprit, Id, Program, Symbol, Uses};
use crate::kernels::{Place, Solution, Watcher};
use crate::model::{Constants, Extent, Model, Problem, READING, Reading, Reduction, Until, Within};
use crate::numerics::time::Record;
use crate::numerics::vector;

/// The fewest steps over a range of time: for an integral, and for an extreme or a crossing, which no rule smooths.
const LEAST_STEPS: [f64; 2] = [50.0, 400.0];

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// From 0 to 1; `None` on the way to a steady state.
    pub fraction: Option<f64>,
    /// The steps taken.
    pub steps: u64,
}

/// Why a reading has no value.
#[derive(Clone, Debug)]
pub enum Miss {
    /// The lowest and highest value, and the level.
    NoCrossing([f64; 3]),
    Outside,
    NotFinite(Option<Culprit>, Vec<f64>),
    /// One that it needs has none.
    Inherited,
}

struct Compiled {
    value: Program,
    /// Its place, time and level, in the order of `Reading::settings`.
    settings: Program,
    /// The readings that must be finished before it, and those that are taken along with it.
    needs: Vec<usize>,
    followers: Vec<usize>,
}

pub struct Readings {
    compiled: Vec<Compiled>,
    is_wanted: Vec<bool>,
    reads_rates: bool,
}

fn readings_in(model: &Model, formulas: &[Id]) -> Vec<usize> {
    let index = |symbol| {
        if let Symbol::External(READING, reading) = symbol {
            Some(reading)
        } else {
            None
        }
    };
    model
        .graph
        .symbols(formulas, READING.uses())
        .into_iter()
        .filter_map(index)
        .collect()
}

impl Readings {
    pub fn compile(model: &Model, wanted: &[Id]) -> Readings {
        let mut compiled: Vec<Compiled> = vec![];
        for reading in &model.readings {
            let settings = reading.settings();
            let (direct, mut needs): (Vec<usize>, Vec<usize>) =
                readings_in(model, &[&settings[..], &[reading.value]].concat())
                    .into_iter()
                    .partition(|&other| model.readings[other].follows);
            let mut followers: Vec<usize> = direct
                .iter()
                .flat_map(|&other| compiled[other].followers.iter().copied().chain([other]))
                .collect();
            followers.sort_unstable();
            followers.dedup();
            needs.extend(direct.iter().flat_map(|&other| &compiled[other].needs));
            compiled.push(Compiled {
                value: Program::compile(&model.graph, &[reading.value]),
                settings: Program::compile(&model.graph, &settings),
                needs,
                followers,
            });
        }
        let mut is_wanted = vec![false; compiled.len()];
        readings_in(model, wanted)
            .into_iter()
            .for_each(|reading| is_wanted[reading] = true);
        for reading in (0..compiled.len()).rev() {
            compiled[reading]
                .needs
                .iter()
                .for_each(|&other| is_wanted[other] |= is_wanted[reading]);
        }
        let reads_rates = model
            .readings
            .iter()
            .any(|reading| model.graph.uses(reading.value).any(Uses::RATE));
        Readings {
            compiled,
            is_wanted,
            reads_rates,
        }
    }
}

#[derive(Default)]
struct Timed {
    reading: usize,
    window: (f64, f64),
    tally: Option<Tally>,
}

pub struct Reader<'a> {
    model: &'a Model,
    readings: &'a Readings,
    constants: &'a Constants,
    progress: &'a mut dyn FnMut(Progress),
    pub end: Option<f64>,
    results: Vec<Option<Result<f64, Miss>>>,
    /// The readings of this pass that have a time and are not finished.
    timed: Vec<Timed>,
    stops: Vec<f64>,
}

impl<'a> Reader<'a> {
    pub fn new(
        model: &'a Model,
        readings: &'a Readings,
        constants: &'a Constants,
        progress: &'a mut dyn FnMut(Progress),
    ) -> Reader<'a> {
        let end = match &model.problem {
            Problem::Continuum(problem) => {
                if let Until::Time(end) = problem.solver.until {
                    Some(constants.of(end))
                } else {
                    None
                }
            }
            _ => None,
        };
        Reader {
            model,
            readings,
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
            .filter(|&reading| self.readings.is_wanted[reading] && self.results[reading].is_none())
            .collect()
    }

    pub fn is_complete(&self) -> bool {
        self.pending().is_empty()
    }

    fn is_ready(&self, reading: usize) -> bool {
        self.readings.compiled[reading]
            .needs
            .iter()
            .all(|&other| self.results[other].is_some())
    }

    pub fn value(&self, reading: usize) -> f64 {
        if let Some(Ok(value)) = self.results[reading] {
            value
        } else {
            f64::NAN
        }
    }

    /// The reading behind a formula that has no value.
    pub fn first_miss(&self, formula: Id) -> Option<(&Reading, &Miss)> {
        let mut suspects = readings_in(self.model, &[formula]);
        while let Some(reading) = suspects.pop() {
            match &self.results[reading] {
                Some(Err(Miss::Inherited)) => {
                    suspects.clone_from(&self.readings.compiled[reading].needs)
                }
                Some(Err(miss)) => return Some((&self.model.readings[reading], miss)),
                _ => {}
            }
        }
        None
    }

    /// The readings behind a formula, if none of them names a time.
    pub fn untimed_readings(&self, formula: Id) -> Option<Vec<usize>> {
        let (mut open, mut found) = (
            readings_in(self.model, &[formula]),
            std::collections::BTreeSet::new(),
        );
        while let Some(reading) = open.pop() {
            if self.model.readings[reading].time != Extent::Free {
                return None;
            } else if found.insert(reading) {
                open.extend(&self.readings.compiled[reading].needs);
            }
        }
        Some(found.into_iter().collect())
    }

    /// What `formulas` would be if the run ended now. `readings` are those behind them, in order.
    pub fn as_if_ended(
        &mut self,
        readings: &[usize],
        formulas: &Program,
        solution: &dyn Solution,
        time: f64,
    ) -> Vec<f64> {
        let kept = self.results.clone();
        readings
            .iter()
            .for_each(|&reading| self.results[reading] = Some(self.read(reading, solution, time)));
        let values = formulas.at(self.uniform(time)).to_vec();
        self.results = kept;
        values
    }

    /// A reading that has failed is not kept; a later pass finds its fault again.
    pub fn record(&mut self, record: &mut dyn Record) {
        let mut values: Vec<f64> = (0..self.results.len())
            .map(|reading| self.value(reading))
            .collect();
        record.numbers("readings", &mut values);
        self.results
            .iter_mut()
            .zip(values)
            .filter(|pair| !pair.1.is_nan())
            .for_each(|(result, value)| *result = Some(Ok(value)));
        record.list("stops", &mut self.stops);
        record.each(
            "timed",
            &mut self.timed,
            |record,
             name,
             Timed {
                 reading,
                 window,
                 tally,
             }| {
                record.count(&format!("{name}.reading"), reading);
                record.group(&format!("{name}.window"), [&mut window.0, &mut window.1]);
                record.optional(name, tally, |record, tally| tally.record(record, name));
            },
        );
    }

    fn uniform(&self, time: f64) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        move |symbol| {
            if let Symbol::External(READING, reading) = symbol {
                self.value(reading)
            } else {
                self.constants.at(time)(symbol)
            }
        }
    }

    /// A reading's axes, time and level, as numbers.
    fn settings(&self, reading: usize) -> ([Extent<f64>; 3], Extent<f64>, f64) {
        let mut values = self.readings.compiled[reading]
            .settings
            .at(self.uniform(f64::NAN))
            .into_iter();
        let mut next = |extent: Extent| match (
            extent,
            extent
                .bounds()
                .and_then(|_| values.next().zip(values.next())),
        ) {
            (Extent::At(_), Some((at, _))) => Extent::At(at),
            (_, Some((low, high))) => Extent::Between(low, high),
            _ => Extent::Free,
        };
        let own = &self.model.readings[reading];
        (
            own.axes.map(&mut next),
            next(own.time),
            values.next().unwrap_or(f64::NAN),
        )
    }

    pub fn begin_pass(&mut self) {
        self.timed.clear();
        for reading in self.pending() {
            let (Some((from, to)), end) =
                (self.settings(reading).1.bounds(), self.end.unwrap_or(0.0))
            else {
                continue;
            };
            // Times that differ only by rounding are one stop.
            let snapped = |time: f64| {
                self.timed
                    .iter()
                    .rev()
                    .take(64)
                    .flat_map(|timed| [timed.window.0, timed.window.1])
                    .chain([0.0, end])
                    .find(|known| (known - time).abs() <= 1e-12 * end)
                    .unwrap_or(time.clamp(0.0, end))
            };
            if from >= -1e-9 * end && from <= to && to <= end * (1.0 + 1e-9) {
                self.timed.push(Timed {
                    reading,
                    window: (snapped(from), snapped(to)),
                    tally: None,
                });
            } else if self.is_ready(reading) {
                self.results[reading] = Some(Err(self.inherited(reading).unwrap_or(Miss::Outside)));
            }
        }
        self.stops = self
            .timed
            .iter()
            .flat_map(|timed| [timed.window.0, timed.window.1])
            .collect();
        self.stops.sort_by(f64::total_cmp);
    }

    fn inherited(&self, reading: usize) -> Option<Miss> {
        self.readings.compiled[reading]
            .needs
            .iter()
            .any(|&other| matches!(self.results[other], Some(Err(_))))
            .then_some(Miss::Inherited)
    }

    /// A reading's reduction over space, with those that follow it taken first.
    fn read(&mut self, reading: usize, solution: &dyn Solution, time: f64) -> Result<f64, Miss> {
        for &follower in &self.readings.compiled[reading].followers {
            self.results[follower] = Some(Ok(self.reduce(follower, solution, time)?));
        }
        self.reduce(reading, solution, time)
            .map_err(|miss| self.inherited(reading).unwrap_or(miss))
    }

    fn reduce(&self, index: usize, solution: &dyn Solution, time: f64) -> Result<f64, Miss> {
        let (reading, program, (axes, window, level)) = (
            &self.model.readings[index],
            &self.readings.compiled[index].value,
            self.settings(index),
        );
        if reading.within == Within::Nowhere {
            return Some(program.at(self.uniform(time))[0])
                .filter(|value| value.is_finite())
                .ok_or_else(|| Miss::NotFinite(program.blame(self.uniform(time)), vec![]));
        }
        let Problem::Continuum(problem) = &self.model.problem else {
            return Err(Miss::Outside);
        };
        let (inputs, is_sum) = (
            program.inputs(),
            matches!(reading.reduction, Reduction::Integral | Reduction::Mean),
        );
        let place = Place {
            within: &reading.within,
            axes,
        };
        let samples = solution.sample(place, inputs, !is_sum);
        let (weights, count) = (&samples.weights, samples.weights.len());
        let coordinates = || {
            solution
                .sample(
                    place,
                    &(0..problem.domain.dimensions())
                        .map(Symbol::Coord)
                        .collect::<Vec<_>>(),
                    !is_sum,
                )
                .columns
        };
        let values = program.column(self.uniform(time), &samples.columns, count);
        if let Some(i) = vector::first_not_finite(&values) {
            let at = |symbol| {
                inputs
                    .iter()
                    .position(|&input| input == symbol)
                    .map_or_else(
                        || self.uniform(time)(symbol),
                        |column| samples.columns[column][i],
                    )
            };
            return Err(Miss::NotFinite(
                program.blame(at),
                coordinates().iter().map(|column| column[i]).collect(),
            ));
        }
        let (total, (low, high)) = (vector::sum(weights), vector::bounds(&values));
        match reading.reduction {
            _ if count == 0 => Err(Miss::Outside),
            Reduction::Integral => Ok(vector::dot(&values, weights)),
            Reduction::Maximum => Ok(high),
            Reduction::Minimum => Ok(low),
            Reduction::Crossing(_) if !matches!(window, Extent::Between(..)) => {
                let along = coordinates()
                    .into_iter()
                    .max_by(|a, b| (a[count - 1] - a[0]).total_cmp(&(b[count - 1] - b[0])))
                    .unwrap_or_default();
                let mut passage = Passage::default();
                along
                    .iter()
                    .zip(&values)
                    .for_each(|(&position, value)| passage.take(position, value - level));
                passage.found.ok_or(Miss::NoCrossing([low, high, level]))
            }
            _ if low == high => Ok(low),
            _ if total > 0.0 => Ok(vector::dot(&values, weights) / total),
            _ => Ok(vector::sum(&values) / count as f64),
        }
    }

    fn is_sum(&self, reading: usize) -> bool {
        matches!(
            self.model.readings[reading].reduction,
            Reduction::Integral | Reduction::Mean
        )
    }

    /// Takes a timed reading's value at `time` into its tally, and returns the result once there is one.
    fn tally(
        &mut self,
        timed: &mut Timed,
        solution: &dyn Solution,
        time: f64,
    ) -> Option<Result<f64, Miss>> {
        let (value, (_, extent, level)) = (
            self.read(timed.reading, solution, time),
            self.settings(timed.reading),
        );
        let (Ok(value), Extent::Between(..)) = (value.clone(), extent) else {
            return Some(value);
        };
        let tally = timed.tally.get_or_insert_with(|| Tally {
            bounds: (value, value),
            ..Tally::default()
        });
        if let Some((before, previous)) = tally.last.replace((time, value)) {
            // At the very start a flux may be unbounded, so the first step counts by its end.
            tally.integral += tally.staged.take().unwrap_or(
                (time - before)
                    * if before == 0.0 && time < 1e-4 * timed.window.1 {
                        value
                    } else {
                        0.5 * (previous + value)
                    },
            );
        }
        tally.bounds = (tally.bounds.0.min(value), tally.bounds.1.max(value));
        tally.passage.take(time, value - level);
        match self.model.readings[timed.reading].reduction {
            Reduction::Crossing(_) if tally.passage.found.is_some() => tally.passage.found.map(Ok),
            _ if time < timed.window.1 => None,
            Reduction::Crossing(_) => Some(Err(Miss::NoCrossing([
                tally.bounds.0,
                tally.bounds.1,
                level,
            ]))),
            Reduction::Maximum => Some(Ok(tally.bounds.1)),
            Reduction::Minimum => Some(Ok(tally.bounds.0)),
            Reduction::Integral => Some(Ok(tally.integral)),
            _ if timed.window.0 == timed.window.1 => Some(Ok(value)),
            _ => Some(Ok(tally.integral / (timed.window.1 - timed.window.0))),
        }
    }
}

impl Watcher for Reader<'_> {
    fn next_stop(&self, time: f64) -> f64 {
        self.stops
            .get(self.stops.partition_point(|&stop| stop <= time))
            .copied()
            .unwrap_or(f64::INFINITY)
    }

    fn is_stop(&self, time: f64) -> bool {
        self.stops
            .binary_search_by(|stop| stop.total_cmp(&time))
            .is_ok()
    }

    fn longest_step(&self, _time: f64) -> f64 {
        let open = self.timed.iter().filter(|timed| timed.tally.is_some());
        open.map(|timed| {
            (timed.window.1 - timed.window.0)
                / LEAST_STEPS[usize::from(!self.is_sum(timed.reading))]
        })
        .fold(f64::INFINITY, f64::min)
    }

    fn is_integrating(&self, _time: f64) -> bool {
        self.timed.iter().any(|timed| timed.tally.is_some())
    }

    fn reads_rates(&self) -> bool {
        self.readings.reads_rates
    }

    fn stage(&mut self, solution: &dyn Solution, time: f64, weight: f64) {
        let mut all = std::mem::take(&mut self.timed);
        for timed in &mut all {
            if let Some(tally) = timed.tally.as_mut().filter(|_| self.is_sum(timed.reading)) {
                // A value that cannot be read at a stage leaves the step to the trapezoidal rule.
                *tally.staged.get_or_insert(0.0) +=
                    weight * self.read(timed.reading, solution, time).unwrap_or(f64::NAN);
            }
        }
        self.timed = all;
    }

    fn discard(&mut self) {
        self.timed
            .iter_mut()
            .filter_map(|timed| timed.tally.as_mut())
            .for_each(|tally| tally.staged = None);
    }

    fn arrive(&mut self, solution: &dyn Solution, time: f64, steps: u64) {
        (self.progress)(Progress {
            fraction: self.end.map(|end| time / end),
            steps,
        });
        let mut all = std::mem::take(&mut self.timed);
        all.retain_mut(|timed| {
            if time < timed.window.0 || !self.is_ready(timed.reading) {
                return time < timed.window.0;
            }
            timed
                .tally
                .iter_mut()
                .for_each(|tally| tally.staged = tally.staged.filter(|staged| staged.is_finite()));
            self.results[timed.reading] = self.tally(timed, solution, time);
            self.results[timed.reading].is_none()
        });
        self.timed = all;
    }

    fn tick(&mut self, steps: u64) {
        (self.progress)(Progress {
            fraction: None,
            steps,
        });
    }

    fn finish(&mut self, solution: &dyn Solution, time: f64) {
        for reading in self.pending() {
            if self.model.readings[reading].time == Extent::Free && self.is_ready(reading) {
                self.results[reading] =
                    Some(self.read(reading, solution, self.end.unwrap_or(time)));
            }
        }
    }
}
