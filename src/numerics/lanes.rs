//! Four numbers that go through the same arithmetic. Inlined under `vectorised`, each operation is
//! an instruction or a few.

use super::vector::larger;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

pub const LANES: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Lanes = Lanes([0.0; LANES]);

    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> f64) -> Lanes {
        Lanes([value(0), value(1), value(2), value(3)])
    }

    #[inline(always)]
    pub fn abs(self) -> Lanes {
        Lanes::from_fn(
            #[inline(always)]
            |i| self.0[i].abs(),
        )
    }

    /// Passes over the NaNs of `other`.
    #[inline(always)]
    pub fn max(self, other: Lanes) -> Lanes {
        Lanes::from_fn(
            #[inline(always)]
            |i| larger(self.0[i], other.0[i]),
        )
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d] = self.0;
        (a + c) + (b + d)
    }
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Lanes {
        Lanes([value; LANES])
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident,)*) => {$(
        impl<T: Into<Lanes>> $name<T> for Lanes {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: T) -> Lanes {
                let other = other.into();
                Lanes::from_fn(#[inline(always)] |i| self.0[i].$method(other.0[i]))
            }
        }

        impl $name<Lanes> for f64 {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                Lanes::from(self).$method(other)
            }
        }
    )*};
}

arithmetic! { Add add, Sub sub, Mul mul, Div div, }

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Lanes) {
        *self = *self + other;
    }
}

impl Neg for Lanes {
    type Output = Lanes;

    #[inline(always)]
    fn neg(self) -> Lanes {
        Lanes::from_fn(
            #[inline(always)]
            |i| -self.0[i],
        )
    }
}
