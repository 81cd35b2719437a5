//! A plane `n · x = α` that cuts the unit cube, and the volume on the side where `n · x < α`. The formulas are
//! Scardovelli and Zaleski's, arranged so that nothing cancels as a component of `n` vanishes.

#[derive(Clone, Copy, Debug)]
pub struct Plane {
    pub normal: [f64; 3],
    pub alpha: f64,
}

/// The magnitudes of `normal`, rising and summing to one; their sum; and the least value of `n · x` in the cube.
fn canonical(normal: [f64; 3]) -> ([f64; 3], f64, f64) {
    let [a, b, c] = normal.map(f64::abs);
    let (sum, low, high) = (a + b + c, a.min(b).min(c), a.max(b).max(c));
    (
        [low, a.min(b).max(a.max(b).min(c)), high].map(|m| m / sum),
        sum,
        normal.iter().map(|n| n.min(0.0)).sum(),
    )
}

/// The volume below `a ≤ 1/2`, and its derivative.
fn lower_volume([m1, m2, m3]: [f64; 3], a: f64) -> (f64, f64) {
    let product = 6.0 * m1 * m2 * m3;
    if a >= m1 + m2 {
        return ((a - 0.5 * (m1 + m2)) / m3, 1.0 / m3);
    }
    if a < m1 {
        return (a * a * a / product, 3.0 * a * a / product);
    }
    let prism = (
        (a * (a - m1) + m1 * m1 / 3.0) / (2.0 * m2 * m3),
        (a - 0.5 * m1) / (m2 * m3),
    );
    [a - m2, a - m3]
        .into_iter()
        .filter(|&past| past > 0.0)
        .fold(prism, |(volume, slope), past| {
            (
                volume - past.powi(3) / product,
                slope - 3.0 * past * past / product,
            )
        })
}

impl Plane {
    /// The plane with this normal, which is not zero, that cuts off `volume`.
    pub fn cutting(normal: [f64; 3], volume: f64) -> Plane {
        let (([m1, m2, m3], sum, least), lower) =
            (canonical(normal), volume.min(1.0 - volume).max(0.0));
        let mut a = if 2.0 * m3 * lower >= m1 + m2 {
            m3 * lower + 0.5 * (m1 + m2)
        } else if 6.0 * m2 * m3 * lower < m1 * m1 {
            (6.0 * m1 * m2 * m3 * lower).cbrt()
        } else {
            0.5 * m1 + (2.0 * m2 * m3 * lower - m1 * m1 / 12.0).sqrt()
        };
        for _ in (0..8).take_while(|_| m1 > 0.0 && lower > 0.0) {
            let (found, slope) = lower_volume([m1, m2, m3], a);
            a = (a - (found - lower) / slope).min(0.5);
            if (found - lower).abs() < 1e-15 {
                break;
            }
        }
        Plane {
            normal,
            alpha: least + sum * if volume > 0.5 { 1.0 - a } else { a },
        }
    }

    pub fn volume(self) -> f64 {
        let (magnitudes, sum, least) = canonical(self.normal);
        let a = (self.alpha - least) / sum;
        match a {
            _ if sum == 0.0 => f64::from(self.alpha > 0.0),
            ..=0.0 => 0.0,
            1.0.. => 1.0,
            ..=0.5 => lower_volume(magnitudes, a).0,
            _ => 1.0 - lower_volume(magnitudes, 1.0 - a).0,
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
    fn volumes_are_exact_and_invertible() {
        let volume = |normal, alpha| Plane { normal, alpha }.volume();
        assert!(
            (volume([1.0, 1.0, 1.0], 1.0) - 1.0 / 6.0).abs()
                + (volume([1.0, -2.0, 0.0], -1.0) - 0.25).abs()
                + (volume([0.0, 0.0, 3.0], 1.0) - 1.0 / 3.0).abs()
                < 1e-15
        );
        for i in 0..5000 {
            let wave = |k: f64| (f64::from(i) * k).sin();
            let (normal, share) = (
                [
                    wave(1.1) * 0.1_f64.powi(i % 17),
                    wave(2.3) * f64::from(i % 3),
                    0.01 + wave(3.7),
                ],
                wave(0.7).powi(2),
            );
            let plane = Plane::cutting(normal, share);
            assert!(
                (0.3 * plane.share_of_slab(2, 0.0, 0.3) + 0.7 * plane.share_of_slab(2, 0.3, 0.7)
                    - share)
                    .abs()
                    < 1e-13,
                "{normal:?} {share}"
            );
        }
    }
}
