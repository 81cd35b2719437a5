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
