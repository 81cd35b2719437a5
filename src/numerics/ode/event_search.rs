//! Finds when a condition changes, between steps or just beyond them. Each number that it holds is
//! taken as the cubic through its last four values, and interval arithmetic tells the spans of time
//! in which the truth cannot change. So a condition is seen however briefly it holds.

use smallvec::SmallVec;

use super::forcing_schedule::{ONE_SIDE, SAME_TIME};
use super::record::Record;
use crate::expr::{Enclosure, Program, Symbol};

const POINTS: usize = 4;

/// A point that follows the last by less than this share of the gap before takes its place. The
/// two would bend the cubic with their noise.
const LEAST_GAP: f64 = 0.01;

/// After so many spans, one that is still in doubt is judged by its end.
const MOST_SPANS: usize = 2000;

#[derive(Clone, Default)]
struct Point {
    time: f64,
    values: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct EventSearch {
    /// The numbers that change.
    signals: Vec<Symbol>,
    points: Vec<Point>,
    /// For each signal, its divided differences.
    differences: Vec<[f64; POINTS]>,
}

/// One condition over time.
struct Course<'a> {
    search: &'a EventSearch,
    condition: &'a Program,
    constant: &'a dyn Fn(Symbol) -> f64,
    tolerance: f64,
    spans_left: usize,
}

impl EventSearch {
    pub fn new(signals: Vec<Symbol>) -> EventSearch {
        EventSearch {
            signals,
            ..EventSearch::default()
        }
    }

    /// The time at which a condition is judged, so that `t > 2` holds at 2.
    pub fn just_after(time: f64) -> f64 {
        time * (1.0 + 2.0 * ONE_SIDE)
    }

    /// No event is located more closely than this.
    pub fn finest(time: f64) -> f64 {
        4.0 * SAME_TIME * time
    }

    pub fn forget(&mut self) {
        self.points.clear();
    }

    pub fn add(&mut self, time: f64, value: impl Fn(Symbol) -> f64) {
        if let [.., before, last] = &self.points[..]
            && time - last.time < LEAST_GAP * (last.time - before.time)
        {
            self.points.pop();
        }
        if self.points.len() == POINTS {
            self.points.remove(0);
        }
        let values = self.signals.iter().map(|&signal| value(signal)).collect();
        self.points.push(Point { time, values });
        self.fit();
    }

    fn fit(&mut self) {
        let points = &self.points;
        let of_signal = |signal: usize| {
            let mut differences = [0.0; POINTS];
            for (difference, point) in differences.iter_mut().zip(points) {
                *difference = point.values[signal];
            }
            for order in 1..points.len() {
                for i in (order..points.len()).rev() {
                    differences[i] = (differences[i] - differences[i - 1])
                        / (points[i].time - points[i - order].time);
                }
            }
            differences
        };
        self.differences = (0..self.signals.len()).map(of_signal).collect();
    }

    /// Bounds on a signal within `radius` of `middle`, from its Taylor series there.
    fn enclose(&self, signal: usize, middle: f64, radius: f64) -> Enclosure {
        let mut series = [0.0; POINTS];
        for (point, difference) in self.points.iter().zip(self.differences[signal]).rev() {
            let offset = middle - point.time;
            for power in (1..POINTS).rev() {
                series[power] = series[power] * offset + series[power - 1];
            }
            series[0] = series[0] * offset + difference;
        }
        let terms = series[1..].iter().rev();
        let reach = terms.fold(0.0, |sum, term| (sum + term.abs()) * radius);
        Enclosure::new(series[0] - reach, series[0] + reach)
    }

    /// The time within `from .. to` to land on for `condition`: just after it turns true or, if it
    /// `holds` at first, while it is false before it turns true again.
    pub fn landing(
        &self,
        condition: &Program,
        holds: bool,
        [from, to]: [f64; 2],
        tolerance: f64,
        constant: &dyn Fn(Symbol) -> f64,
    ) -> Option<f64> {
        let mut course = Course {
            search: self,
            condition,
            constant,
            tolerance: 0.25 * tolerance,
            spans_left: MOST_SPANS,
        };
        let change = course.first_with(!holds, from, to)?;
        if holds {
            Some(change.midpoint(course.first_with(true, change, to)?))
        } else {
            Some(change + 0.25 * tolerance)
        }
    }

    pub fn record(&mut self, record: &mut dyn Record) {
        record.each("event.point", &mut self.points, |record, name, point| {
            record.number(name, &mut point.time);
            record.list(&format!("{name}.values"), &mut point.values);
        });
        self.fit();
    }
}

impl Course<'_> {
    fn truth_within(&self, from: f64, to: f64) -> Enclosure {
        let signals: SmallVec<[Enclosure; 8]> = (0..self.search.signals.len())
            .map(|signal| {
                self.search
                    .enclose(signal, from.midpoint(to), 0.5 * (to - from))
            })
            .collect();
        self.condition.enclose(|symbol| {
            match self
                .search
                .signals
                .iter()
                .position(|&signal| signal == symbol)
            {
                Some(signal) => signals[signal],
                None if symbol == Symbol::Time => {
                    Enclosure::new(EventSearch::just_after(from), EventSearch::just_after(to))
                }
                None => Enclosure::point((self.constant)(symbol)),
            }
        })[0]
    }

    /// The first time after `from` at which the condition is found to have this truth.
    fn first_with(&mut self, truth: bool, from: f64, to: f64) -> Option<f64> {
        let other = Enclosure::point(f64::from(!truth));
        let is_shortest = to - from <= self.tolerance;
        if is_shortest || self.spans_left == 0 {
            if self.truth_within(to, to) != Enclosure::point(f64::from(truth)) {
                return None;
            }
            if is_shortest {
                return Some(to);
            }
        } else {
            self.spans_left -= 1;
            if self.truth_within(from, to) == other {
                return None;
            }
        }
        let middle = from.midpoint(to);
        self.first_with(truth, from, middle)
            .or_else(|| self.first_with(truth, middle, to))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::Arena;

    #[test]
    fn a_brief_truth_is_found_between_two_points_at_which_it_fails() {
        let arena = Arena::default();
        let signal = Symbol::Variable(0);
        let near_two = (arena.symbol(signal) - 2.0).abs().is_less(1e-4);
        let condition = Program::of(&[near_two]);
        let mut search = EventSearch::new(vec![signal]);
        for time in [0.0, 0.3, 1.0, 2.0_f64] {
            search.add(time, |_| time.powi(3));
        }
        let landing = |from: f64| search.landing(&condition, false, [from, 2.0], 1e-9, &|_| 0.0);
        assert!((landing(1.0).unwrap() - 1.9999_f64.cbrt()).abs() < 1e-9);
        assert_eq!(landing(1.3), None);
    }
}
