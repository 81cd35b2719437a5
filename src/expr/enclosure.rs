//! Interval arithmetic (Moore, 1966): bounds on a formula over whole ranges of its symbols. The
//! bounds may be too wide, but miss nothing, save by rounding. Where a formula has no value, it
//! adds none.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use smallvec::SmallVec;

use super::ops::{Binary, Unary};
use super::step::{Step, Tape};
use super::symbol::Symbol;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Enclosure {
    pub low: f64,
    pub high: f64,
}

impl Enclosure {
    const ANYTHING: Enclosure = Enclosure::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Enclosure {
        Enclosure { low, high }
    }

    pub const fn point(value: f64) -> Enclosure {
        Enclosure::new(value, value)
    }

    /// Of two values in any order.
    fn between(a: f64, b: f64) -> Enclosure {
        if a.is_nan() || b.is_nan() {
            Enclosure::ANYTHING
        } else {
            Enclosure::new(a.min(b), a.max(b))
        }
    }

    pub fn hull(self, other: Enclosure) -> Enclosure {
        Enclosure::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn width(self) -> f64 {
        if self.low == self.high {
            0.0
        } else {
            self.high - self.low
        }
    }

    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    fn holds(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether its values may differ in sign, where zero is a sign of its own.
    pub fn may_change_sign(self) -> bool {
        self.holds(0.0) && self.low < self.high
    }

    /// For a function that is monotonic within `domain`.
    fn mapped(self, domain: Enclosure, f: impl Fn(f64) -> f64) -> Enclosure {
        let [low, high] = [self.low, self.high].map(|end| f(end.clamp(domain.low, domain.high)));
        Enclosure::between(low, high)
    }

    fn negated(self) -> Enclosure {
        Enclosure::new(-self.high, -self.low)
    }

    fn abs(self) -> Enclosure {
        Enclosure::new(self.low.max(-self.high).max(0.0), self.magnitude())
    }

    fn times(self, other: Enclosure) -> Enclosure {
        // An infinite bound stands for large numbers, which a zero cancels.
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let by =
            |factor: f64| Enclosure::between(product(self.low, factor), product(self.high, factor));
        by(other.low).hull(by(other.high))
    }

    fn over(self, divisor: Enclosure) -> Enclosure {
        if !divisor.holds(0.0) {
            let by = |end: f64| Enclosure::between(self.low / end, self.high / end);
            return by(divisor.low).hull(by(divisor.high));
        }
        self.times(match (divisor.low, divisor.high) {
            (0.0, high) if high > 0.0 => Enclosure::new(1.0 / high, f64::INFINITY),
            (low, 0.0) if low < 0.0 => Enclosure::new(f64::NEG_INFINITY, 1.0 / low),
            _ => Enclosure::ANYTHING,
        })
    }

    /// Whether it holds `phase` plus some multiple of `period`.
    fn meets(self, phase: f64, period: f64) -> bool {
        self.width() >= period || phase + period * ((self.low - phase) / period).ceil() <= self.high
    }

    /// For a sine or a cosine, which has its maximum at `crest`.
    fn wave(self, crest: f64, f: fn(f64) -> f64) -> Enclosure {
        let ends = Enclosure::between(f(self.low), f(self.high));
        Enclosure::new(
            if self.meets(crest + PI, TAU) {
                -1.0
            } else {
                ends.low
            },
            if self.meets(crest, TAU) {
                1.0
            } else {
                ends.high
            },
        )
    }

    fn power(self, exponent: Enclosure) -> Enclosure {
        if exponent.width() > 0.0 {
            return unary(Unary::Exp, exponent.times(unary(Unary::Ln, self)));
        }
        let p = exponent.low;
        match p.rem_euclid(2.0) {
            0.0 => self.abs().mapped(NOT_NEGATIVE, |x| x.powf(p)),
            1.0 if p < 0.0 && self.holds(0.0) => Enclosure::ANYTHING,
            1.0 => self.mapped(Enclosure::ANYTHING, |x| x.powf(p)),
            _ => self.mapped(NOT_NEGATIVE, |x| x.powf(p)),
        }
    }

    /// Of a truth value.
    fn truth(is_always: bool, is_never: bool) -> Enclosure {
        Enclosure::new(f64::from(is_always), f64::from(!is_never))
    }
}

const NOT_NEGATIVE: Enclosure = Enclosure::new(0.0, f64::INFINITY);

fn unary(op: Unary, a: Enclosure) -> Enclosure {
    use Unary::*;
    let monotonic_in = |domain: Enclosure| a.mapped(domain, |x| op.apply(x));
    match op {
        Frozen => a,
        FiniteOrZero => a.hull(Enclosure::point(0.0)),
        Neg => a.negated(),
        Abs => a.abs(),
        Sin => a.wave(FRAC_PI_2, f64::sin),
        Cos => a.wave(0.0, f64::cos),
        Cosh => a.abs().mapped(NOT_NEGATIVE, f64::cosh),
        Sqrt | Ln => monotonic_in(NOT_NEGATIVE),
        Asin | Acos | Atanh => monotonic_in(Enclosure::new(-1.0, 1.0)),
        Acosh => monotonic_in(Enclosure::new(1.0, f64::INFINITY)),
        Tan if a.meets(FRAC_PI_2, PI) => Enclosure::ANYTHING,
        Gamma if a.width() > 0.0 => Enclosure::ANYTHING,
        Sign | Floor | Exp | Tan | Atan | Asinh | Sinh | Tanh | Erf | Erfc | Gamma => {
            monotonic_in(Enclosure::ANYTHING)
        }
    }
}

fn binary(op: Binary, a: Enclosure, b: Enclosure) -> Enclosure {
    use Binary::*;
    let is_single = a.width() == 0.0 && b.width() == 0.0;
    match op {
        _ if is_single => Enclosure::between(op.apply(a.low, b.low), op.apply(a.low, b.low)),
        Add => Enclosure::between(a.low + b.low, a.high + b.high),
        Sub => Enclosure::between(a.low - b.high, a.high - b.low),
        Mul => a.times(b),
        Ratio if b.holds(0.0) => a.over(b).hull(Enclosure::point(0.0)),
        Div | Ratio => a.over(b),
        Pow => a.power(b),
        Min => Enclosure::new(a.low.min(b.low), a.high.min(b.high)),
        Max => Enclosure::new(a.low.max(b.low), a.high.max(b.high)),
        Less => Enclosure::truth(a.high < b.low, a.low >= b.high),
        LessEq => Enclosure::truth(a.high <= b.low, a.low > b.high),
        Equal => Enclosure::truth(false, a.high < b.low || b.high < a.low),
        Atan2 if a.holds(0.0) && b.low <= 0.0 => Enclosure::new(-PI, PI),
        Atan2 => {
            let along = |y: f64| Enclosure::between(y.atan2(b.low), y.atan2(b.high));
            along(a.low).hull(along(a.high))
        }
        Koren | Central | NeitherNegative | Minmod => Enclosure::ANYTHING,
    }
}

impl Tape {
    /// Bounds on the outputs, from those on the symbols.
    pub fn enclose(&self, symbol: impl Fn(Symbol) -> Enclosure) -> SmallVec<[Enclosure; 8]> {
        let mut of = SmallVec::<[Enclosure; 64]>::with_capacity(self.steps.len());
        for step in &self.steps {
            of.push(match *step {
                Step::Constant(value) => Enclosure::point(value),
                Step::Symbol(name) => symbol(name),
                Step::Unary(op, a) => unary(op, of[a]),
                Step::Binary(Binary::Mul, a, b) if a == b => of[a].abs().times(of[a].abs()),
                Step::Binary(op, a, b) => binary(op, of[a], of[b]),
                Step::Contracted(..) => Enclosure::ANYTHING,
                Step::Select(condition, yes, _) if !of[condition].holds(0.0) => of[yes],
                Step::Select(condition, _, no) if of[condition].width() == 0.0 => of[no],
                Step::Select(_, yes, no) => of[yes].hull(of[no]),
                Step::Lookup {
                    ref curve,
                    slope,
                    at,
                } => {
                    let (low, high) = curve.bounds(of[at].low, of[at].high, slope);
                    Enclosure::new(low, high)
                }
            });
        }
        self.results.iter().map(|&result| of[result]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Arena, Curve, Expr, Program};

    #[test]
    fn no_value_lies_outside_its_bounds() {
        use Binary::*;
        use Unary::*;
        let unary = [
            Neg, Abs, Sign, Floor, Sqrt, Exp, Ln, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh,
            Tanh, Erf, Erfc,
        ];
        let binary = [Add, Sub, Mul, Div, Min, Max, Atan2, Less, LessEq, Ratio];
        let mut finite = 0;
        for seed in 0..3000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let arena = Arena::default();
            let mut nodes: Vec<Expr> = vec![
                arena.symbol(Symbol::Coord(0)),
                arena.constant(4.0 * random.f64() - 2.0),
            ];
            for _ in 0..6 {
                let [a, b, c] = [(); 3].map(|()| nodes[random.usize(..nodes.len())]);
                nodes.push(match random.usize(..10) {
                    0 => a.is_less(b).select(b, c),
                    1 => a.pow([-19.0, -18.0, -0.3, 0.7, 17.0, 18.0][random.usize(..6)]),
                    2 => a.lookup(Curve {
                        abscissas: vec![-3.0, 0.0, 0.1, 3.0],
                        ordinates: vec![1.0, -2.0, 5.0, 0.0],
                    }),
                    3..6 => a.unary(unary[random.usize(..unary.len())]),
                    _ => a.binary(binary[random.usize(..binary.len())], b),
                });
            }
            let program = Program::of(&nodes);
            let low = 8.0 * random.f64() - 4.0;
            let width = 4.0 * random.f64().powi(3);
            let bounds = program.enclose(|_| Enclosure::new(low, low + width));
            for i in 0..=20 {
                let values = program.at(|_| low + width * (f64::from(i) / 20.0));
                for (&value, bound) in values
                    .iter()
                    .zip(&bounds)
                    .filter(|(value, _)| value.is_finite())
                {
                    let slack = 1e-9 * value.abs();
                    assert!(
                        bound.low - slack <= value && value <= bound.high + slack,
                        "seed {seed}: {value} and {bound:?}"
                    );
                    finite += usize::from(bound.width().is_finite());
                }
            }
        }
        assert!(finite > 300_000, "{finite}");
    }
}
