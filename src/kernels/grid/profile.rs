//! A known function of the place, with bounds on it over any box.

use std::array::from_fn;

use crate::expr::{Enclosure, Expr, Program, Symbol, Uses};

/// The ends along each axis. They are the same along one that the box does not extend in.
pub type Span3 = [(f64, f64); 3];

/// Two-point Gauss–Legendre quadrature has its points this share of the width from the middle.
const GAUSS_OFFSET: f64 = 0.288_675_134_594_812_9;

pub struct Profile {
    value: Program,
    /// The value, its slope along each axis, and the functions that change sign where it jumps.
    survey: Program,
    /// The axes that it varies along.
    pub varies: [bool; 3],
    pub is_timed: bool,
}

/// What bounds say of a profile in a box.
#[derive(Clone, Copy)]
pub struct Survey {
    pub values: Enclosure,
    pub slopes: [Enclosure; 3],
    pub may_jump: bool,
}

/// A profile with its other symbols given, on a grid whose areas grow as `x^curvature`.
#[derive(Clone, Copy)]
pub struct BoundProfile<'a> {
    pub profile: &'a Profile,
    pub constant: &'a dyn Fn(Symbol) -> f64,
    pub curvature: u8,
}

impl Profile {
    pub fn new(formula: Expr) -> Profile {
        let mut outputs = vec![formula];
        outputs.extend((0..3).map(|axis| formula.derivative_by(Symbol::Coord(axis))));
        outputs.extend(formula.comparisons(Uses::SPACE));
        Profile {
            value: Program::of(&[formula]),
            survey: Program::of(&outputs),
            varies: from_fn(|axis| formula.holds(Symbol::Coord(axis))),
            is_timed: formula.uses(Uses::TIME),
        }
    }
}

impl BoundProfile<'_> {
    pub fn at(self, point: [f64; 3]) -> f64 {
        self.profile.value.at(|symbol| match symbol {
            Symbol::Coord(axis) => point[axis],
            _ => (self.constant)(symbol),
        })[0]
    }

    pub fn survey(self, span: Span3) -> Survey {
        let bounds = self.profile.survey.enclose(|symbol| match symbol {
            Symbol::Coord(axis) => Enclosure::new(span[axis].0, span[axis].1),
            _ => Enclosure::point((self.constant)(symbol)),
        });
        Survey {
            values: bounds[0],
            slopes: from_fn(|axis| bounds[1 + axis]),
            may_jump: bounds[0].width() > 0.0 && bounds[4..].iter().any(|step| step.width() > 0.0),
        }
    }

    /// The axes along which both it and `span` extend.
    pub fn axes(self, span: Span3) -> impl Iterator<Item = usize> {
        (0..3).filter(move |&axis| self.profile.varies[axis] && span[axis].0 < span[axis].1)
    }

    /// Its first moment about the middle of `span`, if it is straight along `axis`.
    pub fn moment(self, span: Span3, axis: usize) -> f64 {
        let (low, high) = span[axis];
        let middle = low.midpoint(high);
        let [behind, ahead] = [(low, middle), (middle, high)].map(|ends| {
            let mut half = span;
            half[axis] = ends;
            if ends.0 < ends.1 {
                self.integral(half)
            } else {
                0.0
            }
        });
        (ahead - behind) * (high - low) / 3.0
    }

    /// Its values at many points.
    pub fn at_all(self, points: &[[f64; 3]]) -> Vec<f64> {
        let program = &self.profile.value;
        let inputs = program.gather(points.len(), |symbol, i| match symbol {
            Symbol::Coord(axis) => points[i][axis],
            _ => (self.constant)(symbol),
        });
        program.column(self.constant, &inputs, points.len())
    }

    /// Calls `take` with the points and weights of Gauss's rule on `span`, up to a common factor.
    fn gauss_rule(self, span: Span3, mut take: impl FnMut([f64; 3], f64)) {
        let mut points = [span.map(|(low, high)| 0.5 * (low + high)); 8];
        let mut count = 1;
        for axis in self.axes(span) {
            let offset = GAUSS_OFFSET * (span[axis].1 - span[axis].0);
            for i in 0..count {
                points[count + i] = points[i];
                points[count + i][axis] += offset;
                points[i][axis] -= offset;
            }
            count *= 2;
        }
        let size: f64 = span
            .iter()
            .map(|(low, high)| if low < high { high - low } else { 1.0 })
            .product();
        for &point in &points[..count] {
            let area: f64 = (0..self.curvature).map(|_| point[0]).product();
            take(point, size / count as f64 * area);
        }
    }

    pub fn volume(self, span: Span3) -> f64 {
        let mut volume = 0.0;
        self.gauss_rule(span, |_, weight| volume += weight);
        volume
    }

    pub fn integral(self, span: Span3) -> f64 {
        let mut integral = 0.0;
        self.gauss_rule(span, |point, weight| integral += weight * self.at(point));
        integral
    }

    /// Its integral over each of many spans, and the volume of that.
    pub fn integrals(self, spans: impl Iterator<Item = Span3>) -> Vec<(f64, f64)> {
        let mut points = vec![];
        let mut weights = vec![];
        let mut count = 0;
        for span in spans {
            self.gauss_rule(span, |point, weight| {
                points.push(point);
                weights.push((count, weight));
            });
            count += 1;
        }
        let mut sums = vec![(0.0, 0.0); count];
        for (value, (span, weight)) in self.at_all(&points).into_iter().zip(weights) {
            sums[span].0 += weight * value;
            sums[span].1 += weight;
        }
        sums
    }
}
