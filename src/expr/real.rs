//! The few steps from which every vectorised operation is built. An operation is written once, over
//! `Real`, and so gives the same bits whether it is worked out on a number or turned into machine
//! code.

use std::ops::{Add, BitAnd, Div, Mul, Sub};

const SIGN: u64 = 1 << 63;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Test {
    Equal,
    Less,
    LessEq,
    /// Either side is NaN.
    Unordered,
    Unequal,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Bitwise {
    And,
    Or,
    Xor,
    /// As integers, wrapping.
    Add,
}

/// The bits of a number that lie below its exponent.
pub const MANTISSA_BITS: u8 = 52;

/// The direction of a shift by `MANTISSA_BITS`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Shift {
    Left,
    Right,
}

pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    type Truth: Copy + BitAnd<Output = Self::Truth>;

    /// A constant of the same type.
    fn constant(self, value: f64) -> Self;
    fn test(self, test: Test, other: Self) -> Self::Truth;
    fn choose(truth: Self::Truth, yes: Self, no: Self) -> Self;
    fn zero_unless(self, truth: Self::Truth) -> Self;
    fn nan_if(self, truth: Self::Truth) -> Self;
    /// These two give `other` if either is NaN.
    fn least(self, other: Self) -> Self;
    fn greatest(self, other: Self) -> Self;
    fn root(self) -> Self;
    fn round_down(self) -> Self;
    fn bitwise(self, op: Bitwise, other: Self) -> Self;
    /// Moves the low bits to the exponent's place, or those back.
    fn shifted(self, direction: Shift) -> Self;

    #[inline(always)]
    fn is(self, test: Test, value: f64) -> Self::Truth {
        self.test(test, self.constant(value))
    }

    #[inline(always)]
    fn is_positive(self) -> Self::Truth {
        self.constant(0.0).test(Test::Less, self)
    }

    #[inline(always)]
    fn nan_where_is(self, other: Self) -> Self {
        self.nan_if(other.test(Test::Unordered, other))
    }

    #[inline(always)]
    fn with_bits(self, op: Bitwise, bits: u64) -> Self {
        self.bitwise(op, self.constant(f64::from_bits(bits)))
    }

    #[inline(always)]
    fn negated(self) -> Self {
        self.with_bits(Bitwise::Xor, SIGN)
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        self.with_bits(Bitwise::And, !SIGN)
    }

    /// For a number that is not negative.
    #[inline(always)]
    fn with_sign_of(self, other: Self) -> Self {
        self.bitwise(Bitwise::Or, other.with_bits(Bitwise::And, SIGN))
    }
}

impl Real for f64 {
    type Truth = bool;

    #[inline(always)]
    fn constant(self, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn test(self, test: Test, other: f64) -> bool {
        match test {
            Test::Equal => self == other,
            Test::Less => self < other,
            Test::LessEq => self <= other,
            Test::Unordered => self.is_nan() | other.is_nan(),
            Test::Unequal => self != other,
        }
    }

    #[inline(always)]
    fn choose(truth: bool, yes: f64, no: f64) -> f64 {
        if truth { yes } else { no }
    }

    #[inline(always)]
    fn zero_unless(self, truth: bool) -> f64 {
        f64::choose(truth, self, 0.0)
    }

    #[inline(always)]
    fn nan_if(self, truth: bool) -> f64 {
        f64::choose(truth, f64::NAN, self)
    }

    #[inline(always)]
    fn least(self, other: f64) -> f64 {
        f64::choose(self < other, self, other)
    }

    #[inline(always)]
    fn greatest(self, other: f64) -> f64 {
        f64::choose(self > other, self, other)
    }

    #[inline(always)]
    fn root(self) -> f64 {
        self.sqrt()
    }

    #[inline(always)]
    fn round_down(self) -> f64 {
        self.floor()
    }

    #[inline(always)]
    fn bitwise(self, op: Bitwise, other: f64) -> f64 {
        let a = self.to_bits();
        let b = other.to_bits();
        f64::from_bits(match op {
            Bitwise::And => a & b,
            Bitwise::Or => a | b,
            Bitwise::Xor => a ^ b,
            Bitwise::Add => a.wrapping_add(b),
        })
    }

    #[inline(always)]
    fn shifted(self, direction: Shift) -> f64 {
        f64::from_bits(match direction {
            Shift::Left => self.to_bits() << MANTISSA_BITS,
            Shift::Right => self.to_bits() >> MANTISSA_BITS,
        })
    }
}
