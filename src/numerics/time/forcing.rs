//! What the equations' known functions of time ask of the steps: to land on their jumps and kinks, and not to leap
//! over their pulses.

use crate::expr::{Graph, Id, Node, Program, Symbol, Uses};
use crate::numerics::roots::{distinct, sign_changes};

/// The run is sampled at this many times; a pulse that falls between two is missed.
const SAMPLES: usize = 4096;

#[derive(Clone, Debug, Default)]
pub struct Forcing {
    signals: Vec<Program>,
    switches: Vec<Program>,
    /// The argument of each table lookup, with the table's abscissas.
    knots: Vec<(Program, Vec<f64>)>,
}

#[derive(Clone, Debug, Default)]
pub struct Schedule {
    /// The jumps and kinks, rising.
    pub breaks: Vec<f64>,
    /// Stretches of time, by their ends, within which each signal is close to a parabola.
    pub smooth_until: Vec<f64>,
    /// After this time nothing changes.
    pub quiet_after: f64,
}

impl Forcing {
    pub fn new(
        graph: &mut Graph,
        formulas: &[Id],
        place: impl Fn(&mut Graph, Id) -> Vec<Id>,
    ) -> Forcing {
        let is_signal = |graph: &Graph, id: Id| graph.uses(id).without(Uses::PARAM) == Uses::TIME;
        // Functions of place and time are watched at a few places.
        let mut known = graph.reach(formulas, |id| {
            graph.uses(id).any(Uses::TIME) && graph.uses(id).any(Uses::FIELD)
        });
        known.retain(|&id| graph.uses(id).any(Uses::TIME) && !graph.uses(id).any(Uses::FIELD));
        let mut signals: Vec<Id> = known
            .iter()
            .flat_map(|&id| {
                if is_signal(graph, id) {
                    vec![id]
                } else {
                    place(graph, id)
                }
            })
            .collect();
        signals.retain(|&id| is_signal(graph, id));
        let switches = graph.switches(&known, Uses::TIME, true);
        let lookup = |id: Id| match graph.node(id) {
            Node::Lookup { curve, at, .. } if is_signal(graph, id) => Some((
                Program::compile(graph, &[at]),
                graph.curve(curve).abscissas.clone(),
            )),
            _ => None,
        };
        let knots = graph
            .reach(&known, |_| true)
            .into_iter()
            .filter_map(lookup)
            .collect();
        // As a coordinate, time is an input that a program takes a whole column of.
        let mut compile = |ids: Vec<Id>| {
            let as_column = |id: Id| {
                let id = graph.substitute(id, Uses::TIME, |graph, _| {
                    Some(graph.symbol(Symbol::Coord(0)))
                });
                (!graph.uses(id).any(Uses::LOCAL)).then(|| Program::compile(graph, &[id]))
            };
            ids.into_iter().filter_map(as_column).collect()
        };
        Forcing {
            signals: compile(signals),
            switches: compile(switches),
            knots,
        }
    }

    /// For a run to `end`, or for one without an end.
    pub fn schedule(&self, end: Option<f64>, params: &[f64]) -> Schedule {
        if self.signals.is_empty() && self.switches.is_empty() {
            return Schedule::default();
        }
        let time_of = |i: usize| match (i as f64 / SAMPLES as f64, end) {
            (share, Some(end)) => share * end,
            (0.0, None) => 0.0,
            (share, None) => 10_f64.powf(30.0 * share - 15.0),
        };
        let times = [(0..=SAMPLES).map(time_of).collect::<Vec<f64>>()];
        let at = |time: f64| {
            move |symbol| {
                if let Symbol::Param(param) = symbol {
                    params[param]
                } else {
                    time
                }
            }
        };
        let sampled = |program: &Program| program.column(at(0.0), &times, SAMPLES + 1);
        let mut breaks: Vec<f64> = self
            .switches
            .iter()
            .flat_map(|switch| {
                sign_changes(&times[0], &sampled(switch), |time| switch.at(at(time))[0])
            })
            .collect();
        for (argument, knots) in &self.knots {
            let [start, middle, finish] = [0.0, 0.5, 1.0].map(|time| argument.at(at(time))[0]);
            if (2.0 * middle - start - finish).abs() <= 1e-9 * (finish - start).abs() {
                breaks.extend(knots.iter().map(|knot| (knot - start) / (finish - start)));
            }
        }
        breaks.retain(|&time| time > 0.0 && time.is_finite());
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < 1e-11 * *later);
        let breaks = if let Some(end) = end {
            distinct(breaks, 0.0, end)
        } else {
            breaks
        };
        let mut schedule = Schedule {
            quiet_after: breaks.last().copied().unwrap_or(0.0),
            breaks,
            smooth_until: vec![],
        };
        let mut cuts = vec![];
        for values in self.signals.iter().map(sampled) {
            let (low, high) = crate::numerics::vector::bounds(&values);
            let last_change = values
                .iter()
                .rposition(|value| (value - values[SAMPLES]).abs() > 1e-9 * (high - low));
            schedule.quiet_after = schedule
                .quiet_after
                .max(last_change.map_or(0.0, |i| times[0][i + 1]));
            let has_break = |first: usize, last: usize| {
                schedule
                    .breaks
                    .get(
                        schedule
                            .breaks
                            .partition_point(|&time| time < times[0][first]),
                    )
                    .is_some_and(|&time| time <= times[0][last])
            };
            cut_until_smooth(
                &values,
                0,
                SAMPLES,
                0.02 * (high - low),
                &has_break,
                &mut cuts,
            );
        }
        cuts.sort_unstable();
        cuts.dedup();
        schedule.smooth_until = cuts.into_iter().map(|i| times[0][i]).collect();
        schedule
    }
}

fn cut_until_smooth(
    values: &[f64],
    first: usize,
    last: usize,
    slack: f64,
    has_break: &dyn Fn(usize, usize) -> bool,
    cuts: &mut Vec<usize>,
) {
    let middle = (first + last) / 2;
    let parabola = |i: usize| {
        let s = (i as f64 - middle as f64) / (last - middle) as f64;
        values[middle]
            + 0.5 * s * (values[last] - values[first])
            + 0.5 * s * s * (values[last] - 2.0 * values[middle] + values[first])
    };
    let is_bent = (values[last] - 2.0 * values[middle] + values[first]).abs() > 20.0 * slack
        && !has_break(first, last);
    if last - first >= 2
        && (is_bent || (first..last).any(|i| (values[i] - parabola(i)).abs() > slack))
    {
        cut_until_smooth(values, first, middle, slack, has_break, cuts);
        cuts.push(middle);
        cut_until_smooth(values, middle, last, slack, has_break, cuts);
    }
}

impl Schedule {
    /// The longest step from `time`: one may reach past the end of a stretch only by the length of the next.
    pub fn longest_step(&self, time: f64) -> f64 {
        let next = self.smooth_until.partition_point(|&end| end <= time);
        match self
            .smooth_until
            .get(next..(next + 2).min(self.smooth_until.len()))
        {
            Some(&[first, second]) => first - time + 0.5 * (second - first),
            Some(&[last]) => {
                last - time
                    + 0.5
                        * (last
                            - next
                                .checked_sub(1)
                                .map_or(0.0, |before| self.smooth_until[before]))
            }
            _ => f64::INFINITY,
        }
    }
}
