//! Newton's correction for fields `u` that are bordered by a few unknowns `z`:
//!
//! ```text
//! ⎡ A     B  ⎤ ⎡δu⎤   ⎡R⎤
//! ⎣ G_y C  D ⎦ ⎣δz⎦ = ⎣g⎦
//! ```
//!
//! `A` is left to the fields' own solver, and `C` is how the readings `y` follow the fields. With
//! `W = A⁻¹ B`, the Schur complement is `S = D − G_y C W`, and
//!
//! ```text
//! δz = S⁻¹ (g − G_y C A⁻¹ R),   δu = A⁻¹ R − W δz
//! ```

use nalgebra::{DMatrix, DVector, Dyn, LU};

use crate::numerics::vector;

pub struct SchurComplement {
    /// `W`, by unknown and field; `None` where the fields do not feel the unknown.
    responses: Vec<Option<Vec<Vec<f64>>>>,
    /// `G_y`
    by_readings: DMatrix<f64>,
    pub matrix: DMatrix<f64>,
    factors: LU<f64, Dyn, Dyn>,
}

impl SchurComplement {
    /// `slopes` are `[∂g/∂z | G_y]`, and `following` is how the readings follow the unknowns once
    /// the fields have answered.
    pub fn new(
        slopes: &DMatrix<f64>,
        following: &DMatrix<f64>,
        responses: Vec<Option<Vec<Vec<f64>>>>,
        damping: f64,
    ) -> SchurComplement {
        let count = responses.len();
        let by_readings = slopes.columns(count, following.nrows()).into_owned();
        let mut matrix = slopes.columns(0, count) + &by_readings * following;
        for i in 0..count {
            matrix[(i, i)] *= 1.0 + damping;
        }
        SchurComplement {
            responses,
            by_readings,
            factors: matrix.clone().lu(),
            matrix,
        }
    }

    /// `δz`, from `g` and `C A⁻¹ R`. It turns `corrections` from `A⁻¹ R` into `δu`.
    pub fn solve(
        &self,
        defects: Vec<f64>,
        of_readings: Vec<f64>,
        corrections: &mut [Vec<f64>],
    ) -> Option<DVector<f64>> {
        let mut change = DVector::from(defects) - &self.by_readings * DVector::from(of_readings);
        if !change.is_empty() && !self.factors.solve_mut(&mut change) {
            return None;
        }
        for (response, &change) in self.responses.iter().zip(&change) {
            for (correction, response) in corrections.iter_mut().zip(response.iter().flatten()) {
                vector::add_scaled(correction, -change, response);
            }
        }
        Some(change)
    }
}

/// The first step in an unknown that is tried for a difference, as a share of it, or if it is
/// zero. The steps grow by the next factor, up to the last share of the unknown or of 1.
const FIRST_NUDGE: f64 = 1e-6;
const NUDGE_FROM_ZERO: f64 = 1e-12;
const NUDGE_GROWTH: f64 = 1e3;
const LARGEST_NUDGE: f64 = 1e-2;

/// Rounding is small enough if twice the step makes twice the change, but for this share.
const LINEARITY: f64 = 1e-5;

/// `∂f/∂z` by a difference, for some arrays `f` that are `base` at `value`. An unknown need not have
/// a size to go by, so the step grows until the change stands out from rounding.
pub fn slopes_by_difference<E>(
    value: f64,
    base: &[Vec<f64>],
    mut at: impl FnMut(f64) -> Result<Vec<Vec<f64>>, E>,
) -> Result<Vec<Vec<f64>>, E> {
    let mut slopes_with = |nudge: f64| {
        let moved = value + nudge;
        let mut slopes = at(moved)?;
        for (slopes, base) in slopes.iter_mut().zip(base) {
            vector::add_scaled(slopes, -1.0, base);
            vector::scale(slopes, 1.0 / (moved - value));
        }
        Ok(slopes)
    };
    let mut nudge = if value.abs() > 1e-200 {
        FIRST_NUDGE * value
    } else {
        NUDGE_FROM_ZERO
    };
    let mut best = (f64::INFINITY, None);
    loop {
        let pair = slopes_with(nudge).and_then(|near| Ok((near, slopes_with(2.0 * nudge)?)));
        let (near, far) = match (pair, &mut best.1) {
            (Ok(pair), _) => pair,
            (Err(error), found) => return found.take().ok_or(error),
        };
        let misfit = |(near, far): (&Vec<f64>, &Vec<f64>)| {
            vector::largest_difference(near, far) / vector::largest(far)
        };
        // Arrays that do not change give 0 / 0, and are passed over.
        let misfit = near.iter().zip(&far).map(misfit).fold(f64::NAN, f64::max);
        if misfit <= LINEARITY {
            return Ok(near);
        }
        let misfit = misfit.min(0.5);
        if misfit < best.0 {
            best = (misfit, Some(near));
        }
        nudge = (NUDGE_GROWTH * nudge.abs())
            .max(NUDGE_FROM_ZERO)
            .copysign(nudge);
        if nudge.abs() > LARGEST_NUDGE * value.abs().max(1.0) {
            return Ok(best.1.expect("the first try is the best so far"));
        }
    }
}
