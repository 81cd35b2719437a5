//! The arithmetic of expressions. Truth values are 0 and 1, and every operation passes a NaN on.

use super::elementary;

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
    Sinh,
    Cosh,
    Tanh,
    Erf,
    Erfc,
    Gamma,
    /// The operand itself, with no derivative.
    Frozen,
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
    /// Koren's limited slope from the differences behind and ahead.
    Limit,
    /// The argument nearer to zero, or zero where they differ in sign.
    Minmod,
    /// `a / b`, and 0 where `b` is 0.
    Ratio,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, a: f64) -> f64 {
        match self {
            Unary::Neg => -a,
            Unary::Frozen => a,
            Unary::Abs => a.abs(),
            Unary::Sign => {
                if a == 0.0 {
                    0.0
                } else {
                    a.signum()
                }
            }
            Unary::Floor => a.floor(),
            Unary::Sqrt => a.sqrt(),
            Unary::Exp => elementary::exp(a),
            Unary::Ln => elementary::ln(a),
            Unary::Sin => a.sin(),
            Unary::Cos => a.cos(),
            Unary::Tan => a.tan(),
            Unary::Asin => a.asin(),
            Unary::Acos => a.acos(),
            Unary::Atan => a.atan(),
            Unary::Sinh => a.sinh(),
            Unary::Cosh => a.cosh(),
            Unary::Tanh => a.tanh(),
            Unary::Erf => libm::erf(a),
            Unary::Erfc => libm::erfc(a),
            Unary::Gamma => libm::tgamma(a),
        }
    }
}

/// `holds` as a number, or NaN where the operands cannot be compared.
#[inline(always)]
fn truth(holds: bool, a: f64, b: f64) -> f64 {
    if a.is_nan() | b.is_nan() {
        f64::NAN
    } else if holds {
        1.0
    } else {
        0.0
    }
}

#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn koren(behind: f64, ahead: f64) -> f64 {
    let (b, a) = (behind.abs(), ahead.abs());
    let slope = least(2.0 * least(a, b), (b + 2.0 * a) * (1.0 / 3.0));
    if behind * ahead > 0.0 { slope.copysign(ahead) } else { 0.0 }
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Binary::Add => a + b,
            Binary::Sub => a - b,
            Binary::Mul => a * b,
            Binary::Div => a / b,
            Binary::Pow => {
                if a.is_nan() | b.is_nan() {
                    f64::NAN
                } else {
                    a.powf(b)
                }
            }
            Binary::Min => {
                if (a < b) | a.is_nan() {
                    a
                } else {
                    b
                }
            }
            Binary::Max => {
                if (a > b) | a.is_nan() {
                    a
                } else {
                    b
                }
            }
            Binary::Atan2 => a.atan2(b),
            Binary::Less => truth(a < b, a, b),
            Binary::LessEq => truth(a <= b, a, b),
            Binary::Equal => truth(a == b, a, b),
            Binary::Limit => koren(a, b),
            Binary::Minmod => {
                if a * b > 0.0 {
                    least(a.abs(), b.abs()).copysign(a)
                } else {
                    0.0
                }
            }
            Binary::Ratio => {
                let quotient = a / b;
                if b == 0.0 { 0.0 } else { quotient }
            }
        }
    }

    pub fn compares(self) -> bool {
        matches!(self, Binary::Less | Binary::LessEq | Binary::Equal)
    }
}

#[inline(always)]
pub fn select(condition: f64, yes: f64, no: f64) -> f64 {
    if condition == 0.0 {
        no
    } else if condition.is_nan() {
        f64::NAN
    } else {
        yes
    }
}
