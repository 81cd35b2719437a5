//! Piecewise linear interface calculation (PLIC): a plane `n · x = α` that cuts the unit cube, and
//! the volume on the side where `n · x < α`.
//!
//! The formulas are those of Scardovelli and Zaleski (2000), arranged so that nothing cancels as a
//! component of `n` vanishes.

/// The cubic branches are inverted by Newton's method, from a guess that is good to a few digits.
const NEWTON_ITERATIONS: usize = 8;
const VOLUME_TOLERANCE: f64 = 1e-15;

#[derive(Clone, Copy, Debug)]
pub struct Plane {
    pub normal: [f64; 3],
    pub alpha: f64,
}

/// A normal, after mirroring and renaming the axes.
struct Canonical {
    /// The magnitudes of its components: rising, and scaled to sum to one.
    m: [f64; 3],
    /// What they summed to.
    length: f64,
    /// The least value of `n · x` in the cube.
    least: f64,
}

impl Canonical {
    fn new(normal: [f64; 3]) -> Canonical {
        let [a, b, c] = normal.map(f64::abs);
        let length = a + b + c;
        let rising = [
            a.min(b).min(c),
            a.min(b).max(a.max(b).min(c)),
            a.max(b).max(c),
        ];
        Canonical {
            m: rising.map(|m| m / length),
            length,
            least: normal.iter().map(|n| n.min(0.0)).sum(),
        }
    }

    /// The volume below `m · x = a`, for `a ≤ 1/2`, and its derivative.
    fn volume_and_slope(&self, a: f64) -> (f64, f64) {
        let [m1, m2, m3] = self.m;
        let product = 6.0 * m1 * m2 * m3;
        if a >= m1 + m2 {
            return ((a - 0.5 * (m1 + m2)) / m3, 1.0 / m3);
        }
        if a < m1 {
            return (a * a * a / product, 3.0 * a * a / product);
        }
        let mut volume = (a * (a - m1) + m1 * m1 / 3.0) / (2.0 * m2 * m3);
        let mut slope = (a - 0.5 * m1) / (m2 * m3);
        // Each further corner that the plane has passed takes off a tetrahedron.
        for past in [a - m2, a - m3] {
            if past > 0.0 {
                volume -= past.powi(3) / product;
                slope -= 3.0 * past * past / product;
            }
        }
        (volume, slope)
    }

    /// The `a` that cuts off a volume of at most 1/2.
    fn height_of(&self, volume: f64) -> f64 {
        let [m1, m2, m3] = self.m;
        let mut a = if 2.0 * m3 * volume >= m1 + m2 {
            m3 * volume + 0.5 * (m1 + m2)
        } else if 6.0 * m2 * m3 * volume < m1 * m1 {
            (6.0 * m1 * m2 * m3 * volume).cbrt()
        } else {
            0.5 * m1 + (2.0 * m2 * m3 * volume - m1 * m1 / 12.0).sqrt()
        };
        if m1 > 0.0 && volume > 0.0 {
            for _ in 0..NEWTON_ITERATIONS {
                let (found, slope) = self.volume_and_slope(a);
                a = (a - (found - volume) / slope).min(0.5);
                if (found - volume).abs() < VOLUME_TOLERANCE {
                    break;
                }
            }
        }
        a
    }
}

impl Plane {
    /// The plane with this normal, which is not zero, that cuts off `volume`.
    pub fn cutting(normal: [f64; 3], volume: f64) -> Plane {
        let canonical = Canonical::new(normal);
        let of_smaller_side = canonical.height_of(volume.min(1.0 - volume).max(0.0));
        let a = if volume > 0.5 {
            1.0 - of_smaller_side
        } else {
            of_smaller_side
        };
        Plane {
            normal,
            alpha: canonical.least + canonical.length * a,
        }
    }

    pub fn volume(self) -> f64 {
        let canonical = Canonical::new(self.normal);
        if canonical.length == 0.0 {
            return f64::from(self.alpha > 0.0);
        }
        let a = (self.alpha - canonical.least) / canonical.length;
        match a {
            ..=0.0 => 0.0,
            1.0.. => 1.0,
            ..=0.5 => canonical.volume_and_slope(a).0,
            _ => 1.0 - canonical.volume_and_slope(1.0 - a).0,
        }
    }

    /// The share below the plane of the slab `from .. from + thickness` along `axis`.
    pub fn share_of_slab(mut self, axis: usize, from: f64, thickness: f64) -> f64 {
        self.alpha -= self.normal[axis] * from;
        self.normal[axis] *= thickness;
        self.volume()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn volumes_are_exact() {
        for (normal, alpha, exact) in [
            ([1.0, 1.0, 1.0], 1.0, 1.0 / 6.0),
            ([1.0, -2.0, 0.0], -1.0, 0.25),
            ([0.0, 0.0, 3.0], 1.0, 1.0 / 3.0),
        ] {
            assert!((Plane { normal, alpha }.volume() - exact).abs() < 3e-16);
        }
    }

    #[test]
    fn the_slabs_of_a_cut_add_up_to_its_volume() {
        for i in 0..5000 {
            let wave = |k: f64| (f64::from(i) * k).sin();
            let normal = [
                wave(1.1) * 0.1_f64.powi(i % 17),
                wave(2.3) * f64::from(i % 3),
                0.01 + wave(3.7),
            ];
            let volume = wave(0.7).powi(2);
            let plane = Plane::cutting(normal, volume);
            let sum =
                0.3 * plane.share_of_slab(2, 0.0, 0.3) + 0.7 * plane.share_of_slab(2, 0.3, 0.7);
            assert!((sum - volume).abs() < 1e-13, "{normal:?} {volume}");
        }
    }
}
