//! `exp`, `ln` and `tanh` without branches or tables, so that a loop over them vectorises.
//! They use no fused multiply-add, so every instruction set gives the same bits.

use super::real::{Bitwise, Real, Shift, Test};

/// ln 2 in two parts, of which the first times any exponent is exact (Cody and Waite's reduction).
const LN2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding 1.5 · 2^52 rounds to an integer and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

#[inline(always)]
fn power_of_two<R: Real>(exponent: R) -> R {
    (exponent + (ROUNDER + 1023.0)).shifted(Shift::Left)
}

/// `(a + b x) + (c + d x) x²`, with one over each coefficient given.
#[inline(always)]
fn cubic<R: Real>(x: R, square: R, [a, b, c, d]: [f64; 4]) -> R {
    (x * (1.0 / b) + 1.0 / a) + square * (x * (1.0 / d) + 1.0 / c)
}

/// `k` and `eʳ − 1`, with x = k ln 2 + r and |r| ≤ ½ ln 2.
#[inline(always)]
fn reduced_exp<R: Real>(x: R) -> (R, R) {
    let k = (x * std::f64::consts::LOG2_E + ROUNDER) - ROUNDER;
    let r = (x - k * LN2_HIGH) - k * LN2_LOW;
    // Taylor's series to r^13, in Estrin's order for a short dependency chain.
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = cubic(r, r2, [2.0, 6.0, 24.0, 120.0]);
    let middle = cubic(r, r2, [720.0, 5040.0, 40320.0, 362_880.0]);
    let high = cubic(
        r,
        r2,
        [3_628_800.0, 39_916_800.0, 479_001_600.0, 6_227_020_800.0],
    );
    (k, r + r2 * (low + r4 * (middle + r4 * high)))
}

/// eˣ = 2ᵏ eʳ
#[inline(always)]
pub fn exp<R: Real>(x: R) -> R {
    // Past these bounds the result is infinite, or zero.
    let x = x.constant(710.0).least(x.constant(-746.0).greatest(x));
    let (k, excess) = reduced_exp(x);
    // Two factors, so that the result may overflow or fade into the subnormals.
    let half = (k * 0.5 + ROUNDER) - ROUNDER;
    (excess + 1.0) * power_of_two(half) * power_of_two(k - half)
}

/// tanh x = g / (g + 2), with g = e²ˣ − 1 found without cancelling.
#[inline(always)]
pub fn tanh<R: Real>(x: R) -> R {
    // From here on it rounds to 1.
    let size = x.constant(20.0).least(x.magnitude());
    let (k, excess) = reduced_exp(size * 2.0);
    let scale = power_of_two(k);
    let growth = scale * excess + (scale - 1.0);
    (growth / (growth + 2.0)).with_sign_of(x)
}

/// ln x = k ln 2 + ln m, with x = 2ᵏ m.
#[inline(always)]
pub fn ln<R: Real>(x: R) -> R {
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    const ROOT_HALF: u64 = 0x3fe6_a09e_667f_3bcd;
    let subnormal = x.is(Test::Less, f64::MIN_POSITIVE);
    // x = m · 2^k with m in [√½, √2).
    let bits = R::choose(subnormal, x * TWO_TO_52, x)
        .with_bits(Bitwise::Add, 1.0_f64.to_bits() - ROOT_HALF);
    let k = bits
        .shifted(Shift::Right)
        .with_bits(Bitwise::Or, TWO_TO_52.to_bits())
        - (TWO_TO_52 + 1023.0)
        - x.constant(52.0).zero_unless(subnormal);
    let m = bits
        .with_bits(Bitwise::And, (1 << 52) - 1)
        .with_bits(Bitwise::Add, ROOT_HALF);
    // ln m = 2 artanh s.
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let z2 = z * z;
    let z4 = z2 * z2;
    let low = cubic(z, z2, [3.0, 5.0, 7.0, 9.0]);
    let middle = cubic(z, z2, [11.0, 13.0, 15.0, 17.0]);
    let tail = z * (low + z4 * (middle + z4 * (z * (1.0 / 21.0) + 1.0 / 19.0)));
    let value = k * LN2_HIGH + (s * 2.0 + (s * 2.0 * tail + k * LN2_LOW));
    let special = R::choose(
        x.is(Test::Equal, 0.0),
        x.constant(f64::NEG_INFINITY),
        x.nan_if(x.is(Test::Less, 0.0)),
    );
    R::choose(
        x.is_positive() & x.is(Test::Less, f64::INFINITY),
        value,
        special,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agree_with_the_standard_library() {
        for i in -70_000..70_000 {
            let x = f64::from(i) * 0.010_1;
            assert!((exp(x) / x.exp() - 1.0).abs() < 5e-16, "exp({x})");
            for y in [x, x * 1e-2, x * 1e-3, x * 1e-9, x * 1e-200] {
                assert!(
                    (tanh(y) - y.tanh()).abs() <= 1e-15 * y.tanh().abs(),
                    "tanh({y})"
                );
                assert!(tanh(y).abs() <= 1.0);
            }
            for y in [x.exp(), 1.0 + x * 1e-4] {
                assert!((ln(y) - y.ln()).abs() <= 5e-16 * y.ln().abs(), "ln({y})");
            }
        }
    }

    #[test]
    fn special_values() {
        assert_eq!(
            (exp(0.0), exp(-800.0), exp(800.0), exp(f64::NEG_INFINITY)),
            (1.0, 0.0, f64::INFINITY, 0.0)
        );
        assert_eq!(
            (ln(1.0), ln(0.0), ln(f64::INFINITY)),
            (0.0, f64::NEG_INFINITY, f64::INFINITY)
        );
        assert!(exp(f64::NAN).is_nan() && ln(-1.0).is_nan() && ln(f64::NAN).is_nan());
        assert_eq!([0.0, 25.0, f64::NEG_INFINITY].map(tanh), [0.0, 1.0, -1.0]);
        assert!(tanh(f64::NAN).is_nan());
        assert!((ln(1e-320) - 1e-320_f64.ln()).abs() < 1e-12);
    }
}
