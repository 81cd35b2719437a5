//! The arithmetic of expressions. Truth values are 0 and 1, and every operation passes a NaN on.

use super::elementary;
use super::real::{Real, Test};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Abs,
    Sign,
    Floor,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Asinh,
    Acosh,
    Atanh,
    Sinh,
    Cosh,
    Tanh,
    Erf,
    Erfc,
    Gamma,
    /// The operand itself, with no derivative.
    Frozen,
    /// The operand, and 0 where it is not finite.
    FiniteOrZero,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Atan2,
    Less,
    LessEq,
    Equal,
    /// Half of Koren's limited slope, from the differences behind and ahead.
    Koren,
    /// Likewise of the central slope, held to 3/2 of either difference (Kurganov and Tadmor, 2000).
    Central,
    /// The argument nearer to zero, or zero where they differ in sign.
    Minmod,
    /// 1 where both are at least 0, and else 0, also for a NaN.
    NeitherNegative,
    /// `a / b`, and 0 where `b` is 0.
    Ratio,
}

impl Unary {
    /// `None` for one that only a library of functions can work out.
    #[inline(always)]
    pub fn formula<R: Real>(self, a: R) -> Option<R> {
        Some(match self {
            Unary::Neg => a.negated(),
            Unary::Frozen => a,
            Unary::FiniteOrZero => a.zero_unless(a.magnitude().is(Test::Less, f64::INFINITY)),
            Unary::Abs => a.magnitude(),
            Unary::Sign => a
                .constant(1.0)
                .with_sign_of(a)
                .zero_unless(a.is(Test::Unequal, 0.0))
                .nan_where_is(a),
            Unary::Floor => a.round_down(),
            Unary::Sqrt => a.root(),
            Unary::Exp => elementary::exp(a),
            Unary::Ln => elementary::ln(a),
            Unary::Tanh => elementary::tanh(a),
            _ => return None,
        })
    }

    #[inline(always)]
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Unary::Sin => a.sin(),
            Unary::Cos => a.cos(),
            Unary::Tan => a.tan(),
            Unary::Asin => a.asin(),
            Unary::Acos => a.acos(),
            Unary::Atan => a.atan(),
            Unary::Asinh => libm::asinh(a),
            Unary::Acosh => libm::acosh(a),
            Unary::Atanh => libm::atanh(a),
            Unary::Sinh => a.sinh(),
            Unary::Cosh => a.cosh(),
            Unary::Erf => libm::erf(a),
            Unary::Erfc => libm::erfc(a),
            Unary::Gamma => libm::tgamma(a),
            _ => self.formula(a).expect("the others have formulas"),
        }
    }
}

/// A comparison as a number, or NaN where the operands cannot be compared.
#[inline(always)]
fn truth<R: Real>(a: R, test: Test, b: R) -> R {
    a.constant(1.0)
        .zero_unless(a.test(test, b))
        .nan_if(a.test(Test::Unordered, b))
}

/// `half_slope`, but no further from 0 than either difference, and so 0 at an extremum.
#[inline(always)]
fn limited<R: Real>(half_slope: R, behind: R, ahead: R) -> R {
    let zero = ahead.constant(0.0);
    let lowest = behind.greatest(ahead).least(zero);
    let highest = behind.least(ahead).greatest(zero);
    half_slope.greatest(lowest).least(highest)
}

/// `a b + c`, `a b − c` and `c − a b`, each rounded once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Contraction {
    Add,
    Sub,
    SubFrom,
}

impl Contraction {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64, c: f64) -> f64 {
        match self {
            Contraction::Add => a.mul_add(b, c),
            Contraction::Sub => a.mul_add(b, -c),
            Contraction::SubFrom => (-a).mul_add(b, c),
        }
    }
}

impl Binary {
    /// As for `Unary`.
    #[inline(always)]
    pub fn formula<R: Real>(self, a: R, b: R) -> Option<R> {
        Some(match self {
            Binary::Add => a + b,
            Binary::Sub => a - b,
            Binary::Mul => a * b,
            Binary::Div => a / b,
            Binary::Min => a.least(b).nan_where_is(a),
            Binary::Max => a.greatest(b).nan_where_is(a),
            Binary::Less => truth(a, Test::Less, b),
            Binary::LessEq => truth(a, Test::LessEq, b),
            Binary::Equal => truth(a, Test::Equal, b),
            Binary::Koren => limited(a * (1.0 / 6.0) + b * (1.0 / 3.0), a, b),
            Binary::Central => limited((a + b) * (1.0 / 3.0), a, b) * 0.75,
            Binary::Minmod => a
                .magnitude()
                .least(b.magnitude())
                .with_sign_of(a)
                .zero_unless((a * b).is_positive()),
            Binary::NeitherNegative => {
                let zero = a.constant(0.0);
                a.constant(1.0)
                    .zero_unless(zero.test(Test::LessEq, a) & zero.test(Test::LessEq, b))
            }
            Binary::Ratio => (a / b).zero_unless(b.is(Test::Unequal, 0.0)),
            Binary::Pow | Binary::Atan2 => return None,
        })
    }

    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Binary::Pow => a.powf(b).nan_if(a.test(Test::Unordered, b)),
            Binary::Atan2 => a.atan2(b),
            _ => self.formula(a, b).expect("the others have formulas"),
        }
    }

    pub fn commutes(self) -> bool {
        matches!(
            self,
            Binary::Add | Binary::Mul | Binary::Min | Binary::Max | Binary::Equal
        )
    }

    pub fn compares(self) -> bool {
        matches!(self, Binary::Less | Binary::LessEq | Binary::Equal)
    }
}

/// `yes` where the condition is not zero, and `no` where it is.
#[inline(always)]
pub fn select<R: Real>(condition: R, yes: R, no: R) -> R {
    R::choose(condition.is(Test::Equal, 0.0), no, yes).nan_where_is(condition)
}
