//! Piecewise linear interpolation in a table.

/// The share of the table's span by which an argument may lie outside it, as a sum of steps does by
/// rounding.
const ROUNDING: f64 = 1e-12;

/// A piecewise linear function through at least two points with rising abscissas.
#[derive(Debug)]
pub struct Curve {
    pub abscissas: Vec<f64>,
    pub ordinates: Vec<f64>,
}

impl Curve {
    /// The first and the last abscissa.
    pub fn domain(&self) -> (f64, f64) {
        (self.abscissas[0], self.abscissas[self.abscissas.len() - 1])
    }

    /// The least and the greatest value, or slope, between `from` and `to`.
    pub fn bounds(&self, from: f64, to: f64, wants_slope: bool) -> (f64, f64) {
        let (first, last) = self.domain();
        let [from, to] = [from, to].map(|end| end.max(first).min(last));
        let before = |x: f64| self.abscissas.partition_point(|&knot| knot <= x);
        let (xs, ys) = (&self.abscissas, &self.ordinates);
        let at_knot = |i: usize| {
            if wants_slope {
                (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1])
            } else {
                ys[i]
            }
        };

        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for value in (before(from)..before(to))
            .map(at_knot)
            .chain([from, to].map(|end| self.at(end, wants_slope)))
        {
            low = low.min(value);
            high = high.max(value);
        }
        (low, high)
    }

    /// The value at `x`, or the slope. Like any function, it is NaN outside its domain.
    pub fn at(&self, x: f64, wants_slope: bool) -> f64 {
        let (first, last) = self.domain();
        let slack = ROUNDING * (last - first);
        if !(first - slack..=last + slack).contains(&x) {
            return f64::NAN;
        }
        let xs = &self.abscissas;
        let ys = &self.ordinates;
        let i = xs.partition_point(|&knot| knot <= x).clamp(1, xs.len() - 1);
        let slope = (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1]);
        if wants_slope {
            slope
        } else {
            ys[i - 1] + slope * (x - xs[i - 1])
        }
    }
}
