//! The narrow ranges of a field's values in which the equations change: a peak in a capacity, or a
//! window in which a source is on. A step that leaps right across one sees nothing of it, and nor
//! does its error estimate. Whatever only rises or only falls, the estimate does see.

use std::ops::Range;

use super::system::State;
use crate::expr::{Arena, Breaks, Expr, Id, Program, Symbol, Uses};
use crate::numerics::curve_search::{Sampled, Univariate};
use crate::numerics::roots::{bisect, distinct, linspace};
use crate::numerics::vector;

const SAMPLES: usize = 64;
const MOST_SUSPECTS: usize = 1 << 14;

/// A peak stands out by this share of its function's range. It is narrow if its width at half of
/// its height is below the next share of what was searched.
const PROMINENT: f64 = 0.05;
const NARROW: f64 = 0.1;

/// A function with more peaks oscillates, and no step can miss that.
const MOST_PEAKS: usize = 12;

/// The feet of a peak reach this many of its widths beyond it.
const FEET: f64 = 2.0;

/// The parts of the equations that depend on one field alone. Its programs have a coordinate for
/// that field.
#[derive(Clone, Debug)]
pub struct FieldFunctions {
    pub field: usize,
    /// Each with its slope.
    functions: Vec<[Program; 2]>,
    switches: Vec<Program>,
}

impl FieldFunctions {
    /// `None` if `formulas` are affine in the field.
    pub fn new(arena: &Arena, formulas: &[Id], field: usize) -> Option<FieldFunctions> {
        let u = Symbol::Field(field);
        let is_of_field = |part: Expr| {
            part.kinds().without(Uses::PARAM) == Uses::FIELD && part.symbols(Uses::FIELD) == [u]
        };
        let compile =
            |function: Expr| Program::of(&[function.with(u, arena.symbol(Symbol::Coord(0)))]);

        let mut functions = arena.largest_parts(formulas, is_of_field, Uses::FIELD);
        functions.retain(|function| !function.is_affine_in(|symbol| symbol == u));
        let ids: Vec<Id> = functions.iter().map(|function| function.id()).collect();
        let switches = arena.switching_functions(&ids, Uses::FIELD, Breaks::Jumps);
        (!functions.is_empty()).then(|| FieldFunctions {
            field,
            functions: functions
                .into_iter()
                .map(|function| [function, function.derivative_by(u)].map(compile))
                .collect(),
            switches: switches.into_iter().map(compile).collect(),
        })
    }

    /// Those within `searched`, by their starts.
    fn features(&self, searched: &Range<f64>, constant: &dyn Fn(Symbol) -> f64) -> Vec<Range<f64>> {
        let Range { start, end } = *searched;
        let mut jumps = vec![];
        for program in &self.switches {
            jumps.extend(
                Univariate { program, constant }
                    .sign_changes(start, end, MOST_SUSPECTS)
                    .0,
            );
        }
        let jumps = distinct(jumps, start, end);
        let mut features: Vec<Range<f64>> = jumps.windows(2).map(|pair| pair[0]..pair[1]).collect();

        for [program, slope] in &self.functions {
            let slopes = Univariate {
                program: slope,
                constant,
            }
            .enclose(start, end);
            if slopes.low < 0.0 && slopes.high > 0.0 {
                let function = Univariate { program, constant };
                let mut sampled = function.sample(linspace(start, end, SAMPLES));
                // Where there are too many peaks to find, those that were found still count.
                let _ = function.refine(&mut sampled, &jumps, MOST_SUSPECTS);
                let extremes = [1.0, -1.0]
                    .map(|sign| peaks(function, &sampled, sign))
                    .concat();
                if extremes.len() <= MOST_PEAKS {
                    features.extend(extremes);
                }
            }
        }
        features.retain(|feature| feature.end - feature.start < NARROW * (end - start));
        features.sort_by(|a, b| a.start.total_cmp(&b.start));
        features
    }
}

/// Where `sign` times a function is above half the height of one of its sampled peaks.
fn peaks(function: Univariate, Sampled { points, values }: &Sampled, sign: f64) -> Vec<Range<f64>> {
    let height = |i: usize| sign * values[i];
    let (low, high) = vector::bounds(values);
    let mut found = vec![];
    for top in 1..points.len() - 1 {
        if !(height(top) > height(top - 1) && height(top) >= height(top + 1)) {
            continue;
        }
        let left_foot = (0..top)
            .rev()
            .take_while(|&i| height(i) <= height(i + 1))
            .last()
            .unwrap_or(top);
        let right_foot = (top + 1..points.len())
            .take_while(|&i| height(i) <= height(i - 1))
            .last()
            .unwrap_or(top);
        let prominence = height(top) - height(left_foot).max(height(right_foot));
        if prominence > PROMINENT * (high - low) {
            let level = height(top) - 0.5 * prominence;
            let crossing = |before: usize| {
                bisect(points[before], points[before + 1], |u| {
                    sign * function.at(u) - level
                })
            };
            let first = (left_foot..=top)
                .find(|&i| height(i) > level)
                .unwrap_or(top);
            let last = (top..=right_foot)
                .rfind(|&i| height(i) > level)
                .unwrap_or(top);
            found.push(crossing(first - 1)..crossing(last));
        }
    }
    found
}

/// Watches one field's steps.
pub struct LeapWatch<'a> {
    pub functions: &'a FieldFunctions,
    searched: Range<f64>,
    features: Vec<Range<f64>>,
}

impl<'a> LeapWatch<'a> {
    pub fn new(functions: &'a FieldFunctions) -> LeapWatch<'a> {
        LeapWatch {
            functions,
            searched: 0.0..0.0,
            features: vec![],
        }
    }

    /// Finds the features that the step may meet. Returns the field before it and after it, if
    /// there are any.
    fn search<'s>(
        &mut self,
        system: &'s mut impl State,
        constant: &dyn Fn(Symbol) -> f64,
    ) -> Option<[&'s [f64]; 2]> {
        let field = self.functions.field;
        let (store, layout) = system.parts();
        let states = [&store[layout.start[field]], &store[layout.state[field]]];
        let searched = rounded_outwards(states.map(vector::bounds))?;
        if searched != self.searched {
            self.features = self.functions.features(&searched, constant);
            self.searched = searched;
        }
        (!self.features.is_empty()).then_some(states)
    }

    /// Whether the equations have any in the range that the step covers.
    pub fn has_features(
        &mut self,
        system: &mut impl State,
        constant: &dyn Fn(Symbol) -> f64,
    ) -> bool {
        self.search(system, constant).is_some()
    }

    /// The width of the narrowest feature that some point is near, on its way over the step.
    pub fn narrowest(
        &mut self,
        system: &mut impl State,
        constant: &dyn Fn(Symbol) -> f64,
    ) -> Option<f64> {
        let [before, after] = self.search(system, constant)?;
        let is_near = |feature: &&Range<f64>| {
            let reach = FEET * (feature.end - feature.start);
            let meets = |(from, &to): (&f64, &f64)| {
                from.max(to) > feature.start - reach && from.min(to) < feature.end + reach
            };
            before.iter().zip(after).any(meets)
        };
        self.features
            .iter()
            .filter(is_near)
            .map(|feature| feature.end - feature.start)
            .reduce(f64::min)
    }

    /// The least share of its change over the step that would have brought a point to the middle of
    /// a feature that it has leapt.
    pub fn leap(
        &mut self,
        system: &mut impl State,
        constant: &dyn Fn(Symbol) -> f64,
    ) -> Option<f64> {
        let [before, after] = self.search(system, constant)?;

        let mut least: Option<f64> = None;
        for (&from, &to) in before.iter().zip(after) {
            let first = self
                .features
                .partition_point(|feature| feature.start <= from.min(to));
            for feature in self.features[first..]
                .iter()
                .take_while(|feature| feature.start < from.max(to))
            {
                if feature.end < from.max(to) {
                    let share = (0.5 * (feature.start + feature.end) - from) / (to - from);
                    least = Some(least.map_or(share, |least| least.min(share)));
                }
            }
        }
        least
    }
}

/// A range that holds both, with round binary ends. It seldom changes, and it does not depend on
/// the run's past, so a run that resumes finds the same features.
fn rounded_outwards([a, b]: [(f64, f64); 2]) -> Option<Range<f64>> {
    let low = a.0.min(b.0);
    let high = a.1.max(b.1);
    let unit = (high - low)
        .max(low.abs().max(high.abs()))
        .log2()
        .ceil()
        .exp2();
    unit.is_normal()
        .then(|| (low / unit).floor() * unit..(high / unit).ceil() * unit)
}
