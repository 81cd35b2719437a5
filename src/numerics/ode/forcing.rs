//! What the equations' known functions of time ask of the steps: to land on their jumps and kinks,
//! and not to leap over their pulses.

use rustc_hash::FxHashSet;

use super::forcing_schedule::{ForcingSchedule, SAME_TIME};
use crate::expr::{Arena, Breaks, Expr, Id, Node, Program, Symbol, Uses};
use crate::numerics::curve_search::{Sampled, TooMany, Univariate, holds_any};
use crate::numerics::vector;

/// The run is sampled at this many times at first, and then wherever a pulse could hide.
const SAMPLES: usize = 4096;
/// The most intervals that a search may look into: each stands for a step or more. A run with no
/// end can have pulses without end, so there the search is only for the first of them.
const MOST_SUSPECTS: usize = 1 << 24;
const MOST_SUSPECTS_WITHOUT_END: usize = 1 << 13;
/// A run with no end is sampled from 10⁻¹⁵ to 10¹⁵.
const DECADES: f64 = 15.0;
/// A change below this share of a signal's range is none.
const NEGLIGIBLE: f64 = 1e-9;
/// Within a smooth stretch, a signal misses a parabola by at most this share of its scale, and its
/// second difference is at most so many times that.
const PARABOLA_MISS: f64 = 0.02;
const MOST_BEND: f64 = 20.0;

/// A table that is looked up in time.
#[derive(Clone, Debug)]
struct TimeTable {
    argument: Program,
    knots: Vec<f64>,
}

/// Its programs have a coordinate for the time.
#[derive(Clone, Debug, Default)]
pub struct Forcing {
    /// Functions of time alone.
    signals: Vec<Program>,
    /// Functions that change sign where a signal breaks.
    switches: Vec<Program>,
    tables: Vec<TimeTable>,
}

/// The values of the symbols that are not the time.
#[derive(Clone, Copy)]
pub struct ForcingConstants<'a> {
    pub params: &'a [f64],
    /// For each local, its value on each piece of the domain.
    pub locals: &'a [Vec<f64>],
}

impl ForcingConstants<'_> {
    /// Calls `visit` with `program` as it is on each piece of the domain, once for pieces that are
    /// alike.
    fn each_form(self, program: &Program, mut visit: impl FnMut(Univariate)) {
        let value = |symbol: Symbol, piece: usize| match symbol {
            Symbol::Param(param) => self.params[param],
            Symbol::Local(local) => self.locals[local][piece],
            _ => 0.0,
        };
        let mut seen = FxHashSet::default();
        let has_locals = program
            .inputs()
            .iter()
            .any(|symbol| matches!(symbol, Symbol::Local(_)));
        for piece in 0..if has_locals { self.locals[0].len() } else { 1 } {
            let inputs: Vec<u64> = program
                .inputs()
                .iter()
                .map(|&symbol| value(symbol, piece).to_bits())
                .collect();
            if seen.insert(inputs) {
                visit(Univariate {
                    program,
                    constant: &|symbol| value(symbol, piece),
                });
            }
        }
    }
}

fn is_signal(expr: Expr) -> bool {
    expr.kinds().without(Uses::PARAM.or(Uses::LOCAL)) == Uses::TIME
}

fn over_time(function: Expr) -> Program {
    let coordinate = function.arena().symbol(Symbol::Coord(0));
    Program::of(&[function.with(Symbol::Time, coordinate)])
}

impl Forcing {
    /// `at_probes` gives a function of place and time at the few places where it is watched.
    pub fn new<'a>(
        arena: &'a Arena,
        formulas: &[Id],
        at_probes: impl Fn(Expr<'a>) -> Vec<Expr<'a>>,
    ) -> Forcing {
        let known = arena.largest_parts(
            formulas,
            |part| part.uses(Uses::TIME) && !part.uses(Uses::FIELD.or(Uses::VARIABLE)),
            Uses::TIME,
        );
        let known_ids: Vec<Id> = known.iter().map(|part| part.id()).collect();
        let mut signals = arena.largest_parts(&known_ids, is_signal, Uses::TIME);
        for &function in known.iter().filter(|&&function| !is_signal(function)) {
            signals.extend(
                at_probes(function)
                    .into_iter()
                    .filter(|&probed| is_signal(probed)),
            );
        }
        signals.retain(|signal| signal.node() != Node::Symbol(Symbol::Time));
        if signals.is_empty() && !known.is_empty() {
            signals.push(arena.symbol(Symbol::Time));
        }

        let mut tables = vec![];
        let nodes = arena.graph().reach(&known_ids, |_| true);
        for node in nodes.into_iter().map(|id| arena.get(id)) {
            if let Node::Lookup { curve, at, .. } = node.node()
                && is_signal(node)
            {
                let knots = arena.graph().curve(curve).abscissas.clone();
                tables.push(TimeTable {
                    argument: over_time(arena.get(at)),
                    knots,
                });
            }
        }
        let switches = arena.switching_functions(&known_ids, Uses::TIME, Breaks::JumpsAndKinks);
        Forcing {
            signals: signals.into_iter().map(over_time).collect(),
            switches: switches.into_iter().map(over_time).collect(),
            tables,
        }
    }

    /// For a run to `end`, or for one without an end.
    pub fn schedule(&self, end: Option<f64>, constants: ForcingConstants) -> ForcingSchedule {
        let mut schedule = ForcingSchedule::default();
        if self.signals.is_empty() && self.switches.is_empty() {
            return schedule;
        }
        let times = first_samples(end);
        let most = if end.is_some() {
            MOST_SUSPECTS
        } else {
            MOST_SUSPECTS_WITHOUT_END
        };
        let mut is_complete = self
            .find_breaks(&times, end, constants, &mut schedule.breaks)
            .is_ok();
        schedule.quiet_after = schedule.breaks.last().copied().unwrap_or(0.0);

        // A pulse may start right at a break, so each of those has a sample on both its sides.
        let mut points = times.clone();
        if is_complete {
            points.extend(
                schedule
                    .breaks
                    .iter()
                    .flat_map(|time| [time * (1.0 - SAME_TIME), time * (1.0 + SAME_TIME)]),
            );
            points.sort_by(f64::total_cmp);
            points.dedup();
        }
        for program in &self.signals {
            constants.each_form(program, |signal| {
                let mut sampled = signal.sample(points.clone());
                is_complete &= signal.refine(&mut sampled, &schedule.breaks, most).is_ok();
                schedule.quiet_after = schedule.quiet_after.max(last_change(&sampled));
                let smoothing = Smoothing {
                    abscissas: &sampled
                        .points
                        .iter()
                        .map(|&time| {
                            if end.is_some() {
                                time
                            } else {
                                time.max(times[1] / 2.0).ln()
                            }
                        })
                        .collect::<Vec<_>>(),
                    sampled: &sampled,
                    breaks: &schedule.breaks,
                    scale: if end.is_some() {
                        sampled.scale()
                    } else {
                        range_of(&sampled.values)
                    },
                };
                smoothing.cut_until_smooth(0, sampled.points.len() - 1, &mut schedule.smooth_until);
            });
        }
        // Steps land on the breaks anyway.
        for time in &mut schedule.smooth_until {
            let near = schedule
                .breaks
                .partition_point(|&at| at < *time * (1.0 - 2.0 * SAME_TIME));
            if let Some(&at) = schedule
                .breaks
                .get(near)
                .filter(|&&at| at <= *time * (1.0 + 2.0 * SAME_TIME))
            {
                *time = at;
            }
        }
        schedule.smooth_until.sort_by(f64::total_cmp);
        schedule.smooth_until.dedup();
        schedule.has_too_many_pulses = end.is_some() && !is_complete;
        schedule
    }

    fn find_breaks(
        &self,
        times: &[f64],
        end: Option<f64>,
        constants: ForcingConstants,
        breaks: &mut Vec<f64>,
    ) -> Result<(), TooMany> {
        let mut outcome = Ok(());
        for program in &self.switches {
            constants.each_form(program, |switch| {
                if let Some(end) = end {
                    let (found, searched) = switch.sign_changes(0.0, end, MOST_SUSPECTS);
                    breaks.extend(found);
                    if searched.is_err() {
                        outcome = searched;
                    }
                    return;
                }
                for stretch in times
                    .chunks(SAMPLES / 32)
                    .map(|chunk| chunk[0])
                    .collect::<Vec<_>>()
                    .windows(2)
                {
                    breaks.extend(
                        switch
                            .sign_changes(stretch[0], stretch[1], MOST_SUSPECTS_WITHOUT_END / 32)
                            .0,
                    );
                }
            });
        }
        for table in &self.tables {
            constants.each_form(&table.argument, |argument| {
                let [at_zero, at_half, at_one] = [0.0, 0.5, 1.0].map(|time| argument.at(time));
                let slope = at_one - at_zero;
                let is_linear =
                    (2.0 * at_half - at_zero - at_one).abs() <= NEGLIGIBLE * slope.abs();
                if is_linear {
                    breaks.extend(table.knots.iter().map(|knot| (knot - at_zero) / slope));
                }
            });
        }

        // A search from zero ends next to it, where a switch starts from zero.
        let first = times[SAMPLES] * 1e-29;
        breaks.retain(|&time| {
            time > first && time.is_finite() && end.is_none_or(|end| time < end * (1.0 - SAME_TIME))
        });
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < SAME_TIME * *later);
        outcome
    }
}

fn first_samples(end: Option<f64>) -> Vec<f64> {
    let time = |i: usize| {
        let share = i as f64 / SAMPLES as f64;
        match end {
            Some(end) => share * end,
            None if i == 0 => 0.0,
            None => 10_f64.powf(2.0 * DECADES * share - DECADES),
        }
    };
    (0..=SAMPLES).map(time).collect()
}

fn range_of(values: &[f64]) -> f64 {
    let (low, high) = vector::bounds(values);
    high - low
}

/// The time from which a signal keeps its last value.
fn last_change(Sampled { points, values }: &Sampled) -> f64 {
    let range = range_of(values);
    let differs_from_last =
        |value: &f64| (value - values[values.len() - 1]).abs() > NEGLIGIBLE * range;
    values
        .iter()
        .rposition(differs_from_last)
        .map_or(0.0, |last| points[last + 1])
}

struct Smoothing<'a> {
    sampled: &'a Sampled,
    /// What the signal should be a parabola in: the time, or its logarithm in a run with no end.
    abscissas: &'a [f64],
    breaks: &'a [f64],
    scale: f64,
}

impl Smoothing<'_> {
    /// Halves the samples `first ..= last` until each part is smooth, and notes where.
    fn cut_until_smooth(&self, first: usize, last: usize, cuts: &mut Vec<f64>) {
        if last - first < 2 {
            return;
        }
        let middle = (first + last) / 2;
        let x = self.abscissas;
        let Sampled { points, values } = self.sampled;
        let secant = |from: usize, to: usize| (values[to] - values[from]) / (x[to] - x[from]);
        let curvature = (secant(middle, last) - secant(first, middle)) / (x[last] - x[first]);
        let parabola = |i: usize| {
            values[first]
                + (x[i] - x[first]) * (secant(first, middle) + curvature * (x[i] - x[middle]))
        };

        let allowed_miss = PARABOLA_MISS * self.scale.max(range_of(&values[first..=last]));
        let bend = 0.5 * curvature * (x[last] - x[first]).powi(2);
        let is_bent = bend.abs() > MOST_BEND * allowed_miss
            && !holds_any(self.breaks, points[first], points[last]);
        if is_bent || (first..last).any(|i| (values[i] - parabola(i)).abs() > allowed_miss) {
            self.cut_until_smooth(first, middle, cuts);
            cuts.push(points[middle]);
            self.cut_until_smooth(middle, last, cuts);
        }
    }
}
