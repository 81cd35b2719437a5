//! What the equations' known functions of time ask of the steps: to land on their jumps and kinks,
//! and not to leap over their pulses.

use super::forcing_schedule::{ForcingSchedule, SAME_TIME};
use crate::expr::{Arena, Breaks, Expr, Id, Node, Program, Symbol, Uses};
use crate::numerics::roots::{distinct, sign_changes};
use crate::numerics::vector;

/// The run is sampled at this many times; a pulse that falls between two is missed.
const SAMPLES: usize = 4096;

/// A run with no end is sampled from 10⁻¹⁵ to 10¹⁵.
const DECADES: f64 = 15.0;

/// A change below this share of a signal's range is none.
const NEGLIGIBLE: f64 = 1e-9;

/// Within a smooth stretch, a signal misses a parabola by at most this share of its range, and its
/// second difference is at most so many times that.
const PARABOLA_MISS: f64 = 0.02;
const MOST_BEND: f64 = 20.0;

/// A table that is looked up in time.
#[derive(Clone, Debug)]
struct TimeTable {
    argument: Program,
    knots: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Forcing {
    /// Functions of time alone.
    signals: Vec<Program>,
    /// Functions that change sign where a signal breaks.
    switches: Vec<Program>,
    tables: Vec<TimeTable>,
}

fn is_signal(expr: Expr) -> bool {
    expr.kinds().without(Uses::PARAM) == Uses::TIME
}

/// Compiles each with a coordinate for time, since a program takes a whole column of that.
fn compile_over_time(functions: &[Expr]) -> Vec<Program> {
    let mut programs = vec![];
    for function in functions
        .iter()
        .filter(|function| !function.uses(Uses::LOCAL))
    {
        let coordinate = function.arena().symbol(Symbol::Coord(0));
        programs.push(Program::of(&[function.with(Symbol::Time, coordinate)]));
    }
    programs
}

impl Forcing {
    /// `at_probes` gives a function of place and time at the few places where it is watched.
    pub fn new<'a>(
        arena: &'a Arena,
        formulas: &[Id],
        at_probes: impl Fn(Expr<'a>) -> Vec<Expr<'a>>,
    ) -> Forcing {
        let uses = |id: Id, kind: Uses| arena.get(id).uses(kind);
        let mut known = arena
            .graph()
            .reach(formulas, |id| uses(id, Uses::TIME) && uses(id, Uses::FIELD));
        known.retain(|&id| uses(id, Uses::TIME) && !uses(id, Uses::FIELD));
        let mut signals = vec![];
        for function in known.iter().map(|&id| arena.get(id)) {
            if is_signal(function) {
                signals.push(function);
            } else {
                signals.extend(
                    at_probes(function)
                        .into_iter()
                        .filter(|&probed| is_signal(probed)),
                );
            }
        }
        let switches = arena.switching_functions(&known, Uses::TIME, Breaks::JumpsAndKinks);
        let mut tables = vec![];
        let nodes = arena.graph().reach(&known, |_| true);
        for node in nodes.into_iter().map(|id| arena.get(id)) {
            if let Node::Lookup { curve, at, .. } = node.node()
                && is_signal(node)
            {
                tables.push(TimeTable {
                    argument: Program::of(&[arena.get(at)]),
                    knots: arena.graph().curve(curve).abscissas.clone(),
                });
            }
        }
        Forcing {
            signals: compile_over_time(&signals),
            switches: compile_over_time(&switches),
            tables,
        }
    }

    /// For a run to `end`, or for one without an end.
    pub fn schedule(&self, end: Option<f64>, params: &[f64]) -> ForcingSchedule {
        if self.signals.is_empty() && self.switches.is_empty() {
            return ForcingSchedule::default();
        }
        let sampler = Sampler::new(end, params);
        let times = sampler.times();
        let breaks = self.breaks(&sampler, end);
        let mut quiet_after = breaks.last().copied().unwrap_or(0.0);
        let mut cuts = vec![];
        for signal in &self.signals {
            let values = sampler.sample(signal);
            let (low, high) = vector::bounds(&values);
            let differs_from_last =
                |value: &f64| (value - values[SAMPLES]).abs() > NEGLIGIBLE * (high - low);
            if let Some(last_change) = values.iter().rposition(differs_from_last) {
                quiet_after = quiet_after.max(times[last_change + 1]);
            }
            let sampled = SampledSignal {
                times,
                values: &values,
                breaks: &breaks,
                allowed_miss: PARABOLA_MISS * (high - low),
            };
            sampled.cut_until_smooth(0, SAMPLES, &mut cuts);
        }
        cuts.sort_unstable();
        cuts.dedup();
        ForcingSchedule {
            breaks,
            smooth_until: cuts.into_iter().map(|i| times[i]).collect(),
            quiet_after,
        }
    }

    fn breaks(&self, sampler: &Sampler, end: Option<f64>) -> Vec<f64> {
        let mut breaks = vec![];
        for switch in &self.switches {
            breaks.extend(sign_changes(
                sampler.times(),
                &sampler.sample(switch),
                |time| sampler.at(switch, time),
            ));
        }
        for table in &self.tables {
            let [at_zero, at_half, at_one] =
                [0.0, 0.5, 1.0].map(|time| sampler.at(&table.argument, time));
            let slope = at_one - at_zero;
            let is_linear = (2.0 * at_half - at_zero - at_one).abs() <= NEGLIGIBLE * slope.abs();
            if is_linear {
                breaks.extend(table.knots.iter().map(|knot| (knot - at_zero) / slope));
            }
        }
        breaks.retain(|&time| time > 0.0 && time.is_finite());
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < SAME_TIME * *later);
        match end {
            Some(end) => distinct(breaks, 0.0, end),
            None => breaks,
        }
    }
}

/// Evaluates functions of time.
struct Sampler<'a> {
    column: [Vec<f64>; 1],
    params: &'a [f64],
}

impl<'a> Sampler<'a> {
    fn new(end: Option<f64>, params: &'a [f64]) -> Sampler<'a> {
        let time = |i: usize| {
            let share = i as f64 / SAMPLES as f64;
            match end {
                Some(end) => share * end,
                None if i == 0 => 0.0,
                None => 10_f64.powf(2.0 * DECADES * share - DECADES),
            }
        };
        Sampler {
            column: [(0..=SAMPLES).map(time).collect()],
            params,
        }
    }

    fn times(&self) -> &[f64] {
        &self.column[0]
    }

    fn symbols(&self, time: f64) -> impl Fn(Symbol) -> f64 {
        move |symbol| match symbol {
            Symbol::Param(param) => self.params[param],
            _ => time,
        }
    }

    fn at(&self, function: &Program, time: f64) -> f64 {
        function.at(self.symbols(time))[0]
    }

    fn sample(&self, function: &Program) -> Vec<f64> {
        function.column(self.symbols(0.0), &self.column, SAMPLES + 1)
    }
}

struct SampledSignal<'a> {
    times: &'a [f64],
    values: &'a [f64],
    breaks: &'a [f64],
    allowed_miss: f64,
}

impl SampledSignal<'_> {
    fn has_break(&self, first: usize, last: usize) -> bool {
        let earlier = self
            .breaks
            .partition_point(|&time| time < self.times[first]);
        self.breaks
            .get(earlier)
            .is_some_and(|&time| time <= self.times[last])
    }

    /// Halves the samples `first ..= last` until each part is smooth, and notes where.
    fn cut_until_smooth(&self, first: usize, last: usize, cuts: &mut Vec<usize>) {
        if last - first < 2 {
            return;
        }
        let middle = (first + last) / 2;
        let values = self.values;
        let rise = values[last] - values[first];
        let bend = values[last] - 2.0 * values[middle] + values[first];
        let misses_parabola = |i: usize| {
            let s = (i as f64 - middle as f64) / (last - middle) as f64;
            let parabola = values[middle] + 0.5 * s * rise + 0.5 * s * s * bend;
            (values[i] - parabola).abs() > self.allowed_miss
        };
        let is_bent = bend.abs() > MOST_BEND * self.allowed_miss && !self.has_break(first, last);
        if is_bent || (first..last).any(misses_parabola) {
            self.cut_until_smooth(first, middle, cuts);
            cuts.push(middle);
            self.cut_until_smooth(middle, last, cuts);
        }
    }
}
