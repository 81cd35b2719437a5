//! One axis of a box, and the second difference along it.

/// The homogeneous conditions at the two ends of an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AxisEnds {
    Periodic,
    /// At each end the value is zero, or else the slope.
    Closed {
        is_dirichlet: [bool; 2],
    },
}

impl AxisEnds {
    pub fn fixes_level(self) -> bool {
        matches!(self, AxisEnds::Closed { is_dirichlet } if is_dirichlet.contains(&true))
    }
}

/// One axis of a box.
pub struct BoxAxis {
    pub widths: Vec<f64>,
    pub is_uniform: bool,
    pub ends: AxisEnds,
}

/// The rows along x of a plane that holds x and one more axis.
pub type PlaneRows<'a> = [&'a mut [f64]];

/// `(Δφ)ᵢ = lowerᵢ φᵢ₋₁ + diagonalᵢ φᵢ + upperᵢ φᵢ₊₁`, around the ends if they are periodic.
pub struct SecondDifference {
    pub lower: Vec<f64>,
    pub diagonal: Vec<f64>,
    pub upper: Vec<f64>,
}

impl SecondDifference {
    pub fn new(widths: &[f64], ends: AxisEnds) -> SecondDifference {
        let n = widths.len();
        let towards = |i: usize, k: usize| 2.0 / (widths[i] * (widths[i] + widths[k % n]));
        let mut lower: Vec<f64> = (0..n).map(|i| towards(i, i + n - 1)).collect();
        let mut upper: Vec<f64> = (0..n).map(|i| towards(i, i + 1)).collect();
        let mut diagonal = vec![0.0; n];
        if let AxisEnds::Closed { is_dirichlet } = ends {
            lower[0] = 0.0;
            upper[n - 1] = 0.0;
            for (i, is_dirichlet) in [0, n - 1].into_iter().zip(is_dirichlet) {
                diagonal[i] -= f64::from(is_dirichlet) * 2.0 / widths[i].powi(2);
            }
        }
        for i in 0..n {
            diagonal[i] -= lower[i] + upper[i];
        }
        SecondDifference {
            lower,
            diagonal,
            upper,
        }
    }
}
