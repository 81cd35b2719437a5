//! The longest stable step of SSP-RK3 for central convection and viscosity, by von Neumann's
//! analysis.

use crate::numerics::ode::CflRates;

/// How far along the imaginary and the real axis the method is used; it is stable to 1.73 and 2.51.
const IMAGINARY_LIMIT: f64 = 1.65;
const REAL_LIMIT: f64 = 2.37;

/// Between those, it is stable while `|Re z| + SLANT · |Im z|` is below this limit.
const SLANT: f64 = 0.63;
const SLANT_LIMIT: f64 = 2.59;

/// For eigenvalues within these bounds on their imaginary and their real part, to which each axis
/// adds at least `least_real`. An axis's eigenvalues lie on an ellipse, so none reaches both
/// bounds.
pub fn stable_rates(imaginary: f64, real: f64, least_real: f64) -> CflRates {
    let waves = imaginary / IMAGINARY_LIMIT;
    let slanted = real + (SLANT * imaginary).hypot(0.5 * least_real) - 0.5 * least_real;
    CflRates {
        waves,
        total: waves.max(real / REAL_LIMIT).max(slanted / SLANT_LIMIT),
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use rustfft::num_complex::Complex;

    use super::*;
    use crate::numerics::linspace;

    /// A given step may be this much longer than the stable one that is chosen.
    const GIVEN_STEP_MARGIN: f64 = 1.04;

    fn grows(eigenvalue: Complex<f64>, rates: CflRates) -> bool {
        let z = eigenvalue * GIVEN_STEP_MARGIN / rates.total;
        (1.0 + z + z * z / 2.0 + z * z * z / 6.0).norm() > 1.0 + 1e-12
    }

    #[test]
    fn no_mode_within_the_bounds_grows_in_a_stable_step() {
        for angle in &linspace(0.0, 0.5 * PI, 200)[1..] {
            let (real, imaginary) = angle.sin_cos();
            for share in linspace(0.0, 1.0, 10) {
                for z in [
                    Complex::new(-real, share * imaginary),
                    Complex::new(-share * real, imaginary),
                ] {
                    assert!(!grows(z, stable_rates(imaginary, real, 0.0)), "{z}");
                }
            }
        }
    }

    #[test]
    fn no_fourier_mode_of_convection_and_viscosity_grows_in_a_stable_step() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let mut imaginary = 0.0;
            let mut real = 0.0;
            let mut least_real = f64::MAX;
            let mut eigenvalue = Complex::ZERO;
            for _axis in 0..random.usize(2..=3) {
                let convection = 4.0 * random.f64().powi(4);
                let stiffness = 0.5 + random.f64();
                let (sine, cosine) = (PI * random.f64()).sin_cos();
                imaginary += convection;
                real += stiffness;
                least_real = least_real.min(stiffness);
                eigenvalue += Complex::new(-0.5 * stiffness * (1.0 - cosine), convection * sine);
            }
            assert!(
                !grows(eigenvalue, stable_rates(imaginary, real, least_real)),
                "{eigenvalue}"
            );
        }
    }
}
