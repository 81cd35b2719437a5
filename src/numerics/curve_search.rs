//! Searches a formula of one variable for what samples alone would miss: changes of sign however
//! close, and peaks however narrow. Intervals are halved for as long as interval arithmetic leaves
//! room for one.

use super::roots::{bisect, differ_in_sign};
use crate::expr::{Enclosure, Program, Symbol};
use crate::numerics::vector;

/// An interval this share of the distance from zero, or of the whole, holds no two points.
const INDISTINCT: f64 = 1e-13;
const INDISTINCT_IN_WHOLE: f64 = 1e-30;

/// A formula may pass its samples by this share of its scale, unseen.
const UNSEEN: f64 = 0.02;

/// Between two samples it may miss the chord by this share of their difference.
const CROOKED: f64 = 0.3;

/// A formula's scale, away from its peaks, is at most this many times its mean deviation.
const DEVIATIONS: f64 = 10.0;

/// A change below this share of a value is rounding.
const ROUNDING: f64 = 1e-12;

/// The first output of `program`, whose variable is `Symbol::Coord`.
#[derive(Clone, Copy)]
pub struct Univariate<'a> {
    pub program: &'a Program,
    /// The other symbols.
    pub constant: &'a dyn Fn(Symbol) -> f64,
}

/// A formula's values at rising points.
pub struct Sampled {
    pub points: Vec<f64>,
    pub values: Vec<f64>,
}

/// The search was given up, because it had more intervals to look into than it was allowed.
#[derive(Debug)]
pub struct TooMany;

fn is_indistinct(low: f64, high: f64, whole: f64) -> bool {
    high - low <= (INDISTINCT * low.abs().max(high.abs())).max(INDISTINCT_IN_WHOLE * whole)
}

impl Univariate<'_> {
    pub fn at(self, x: f64) -> f64 {
        self.program.at(|symbol| match symbol {
            Symbol::Coord(_) => x,
            _ => (self.constant)(symbol),
        })[0]
    }

    pub fn enclose(self, low: f64, high: f64) -> Enclosure {
        self.program.enclose(|symbol| match symbol {
            Symbol::Coord(_) => Enclosure::new(low, high),
            _ => Enclosure::point((self.constant)(symbol)),
        })[0]
    }

    pub fn sample(self, points: Vec<f64>) -> Sampled {
        let inputs = self.program.gather(points.len(), |symbol, i| match symbol {
            Symbol::Coord(_) => points[i],
            _ => (self.constant)(symbol),
        });
        Sampled {
            values: self.program.column(self.constant, &inputs, points.len()),
            points,
        }
    }

    /// Every point in `low .. high` at which the sign changes. Beyond `most` suspect intervals the
    /// search only compares the ends of each, and says so.
    pub fn sign_changes(self, low: f64, high: f64, most: usize) -> (Vec<f64>, Result<(), TooMany>) {
        let mut suspects = vec![(low, high)];
        let mut narrowest = vec![];
        while !suspects.is_empty() && suspects.len() <= most {
            let mut halves = vec![];
            for (from, to) in suspects {
                if !self.enclose(from, to).may_change_sign() {
                    continue;
                }
                if is_indistinct(from, to, high - low) {
                    narrowest.push((from, to));
                } else {
                    let middle = 0.5 * (from + to);
                    halves.extend([(from, middle), (middle, to)]);
                }
            }
            suspects = halves;
        }

        let outcome = if suspects.is_empty() {
            Ok(())
        } else {
            Err(TooMany)
        };
        let mut roots = vec![];
        for (from, to) in narrowest.into_iter().chain(suspects) {
            if differ_in_sign(self.at(from), self.at(to)) {
                roots.push(bisect(from, to, |x| self.at(x)));
            }
        }
        (roots, outcome)
    }

    /// Adds samples until nothing can hide between them, or there are `most`. Nothing is looked for
    /// beside `breaks`, which are rising and known.
    pub fn refine(self, sampled: &mut Sampled, breaks: &[f64], most: usize) -> Result<(), TooMany> {
        let whole = sampled.points[sampled.points.len() - 1] - sampled.points[0];
        loop {
            let mut hiding = vec![];
            let search = HidingSearch {
                function: self,
                sampled,
                breaks,
                whole,
                scale: sampled.scale(),
            };
            search.look(0, sampled.points.len() - 1, &mut hiding);
            if hiding.is_empty() {
                return Ok(());
            }
            if sampled.points.len() + hiding.len() > most {
                return Err(TooMany);
            }
            let mut points = std::mem::take(&mut sampled.points);
            points.extend(hiding);
            points.sort_by(f64::total_cmp);
            *sampled = self.sample(points);
        }
    }
}

impl Sampled {
    /// Its range, unless narrow peaks make up most of that.
    pub fn scale(&self) -> f64 {
        let (low, high) = vector::bounds(&self.values);
        let whole = self.points[self.points.len() - 1] - self.points[0];
        let mean_of = |f: &dyn Fn(f64) -> f64| {
            let parts = self.points.windows(2).zip(self.values.windows(2));
            parts
                .map(|(x, y)| (x[1] - x[0]) * 0.5 * (f(y[0]) + f(y[1])))
                .sum::<f64>()
                / whole
        };
        let mean = mean_of(&|value| value);
        (high - low).min(DEVIATIONS * mean_of(&|value| (value - mean).abs()))
    }
}

/// Whether one of the rising `points` lies in `low ..= high`.
pub fn holds_any(points: &[f64], low: f64, high: f64) -> bool {
    let earlier = points.partition_point(|&point| point < low);
    points.get(earlier).is_some_and(|&point| point <= high)
}

struct HidingSearch<'a> {
    function: Univariate<'a>,
    sampled: &'a Sampled,
    breaks: &'a [f64],
    whole: f64,
    scale: f64,
}

impl HidingSearch<'_> {
    /// Notes the middle of each interval among the samples `first ..= last` in which something may
    /// hide.
    fn look(&self, first: usize, last: usize, hiding: &mut Vec<f64>) {
        let Sampled { points, values } = self.sampled;
        let (from, to) = (points[first], points[last]);
        let bounds = self.function.enclose(from, to);
        let is_single = last == first + 1;
        // Over several intervals, a peak could hide below the samples of another.
        let (room, seen) = if is_single {
            let (low, high) = vector::bounds(&values[first..=last]);
            ((low - bounds.low).max(bounds.high - high), high - low)
        } else {
            (bounds.width(), 0.0)
        };
        let negligible = (UNSEEN * self.scale).max(ROUNDING * values[first].abs());
        // A sample may have hit a peak by luck, with its flanks still unknown.
        let is_crooked = || {
            let chord = values[first].midpoint(values[last]);
            (self.function.at(from.midpoint(to)) - chord).abs() > negligible.max(CROOKED * seen)
        };
        if room <= negligible.max(seen) && !(seen > negligible && is_crooked()) {
            return;
        }

        if !is_single {
            let middle = (first + last) / 2;
            self.look(first, middle, hiding);
            self.look(middle, last, hiding);
        } else if room.is_finite()
            && !is_indistinct(from, to, self.whole)
            && !holds_any(self.breaks, from, to)
        {
            hiding.push(0.5 * (from + to));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Arena, Program, Symbol, Unary};
    use crate::numerics::linspace;

    #[test]
    fn every_one_of_many_close_roots_is_found() {
        let arena = Arena::default();
        let x = arena.symbol(Symbol::Coord(0));
        let program = Program::of(&[x - x.unary(Unary::Floor) - 1e-7]);
        let (roots, outcome) = Univariate {
            program: &program,
            constant: &|_| 0.0,
        }
        .sign_changes(0.5, 1000.5, 1 << 20);
        assert!(outcome.is_ok());
        let roots = crate::numerics::distinct(roots, 0.5, 1000.5);
        assert_eq!(roots.len(), 2000);
        assert!((roots[1999] - 1000.0 - 1e-7).abs() < 1e-11);
    }

    #[test]
    fn a_peak_between_samples_is_found_on_a_slope_too() {
        let arena = Arena::default();
        let x = arena.symbol(Symbol::Coord(0));
        let program = Program::of(&[x + (-((x - 0.3217) / 1e-8).squared()).exp()]);
        let function = Univariate {
            program: &program,
            constant: &|_| 0.0,
        };
        let mut sampled = function.sample(linspace(0.0, 1.0, 64));
        function.refine(&mut sampled, &[], 1000).unwrap();
        assert!(
            sampled
                .points
                .iter()
                .zip(&sampled.values)
                .any(|(x, y)| y - x > 0.45)
        );
    }
}
