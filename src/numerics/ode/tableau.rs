//! Butcher tableaux of singly diagonally implicit Runge–Kutta (SDIRK) methods. Both are L-stable,
//! and stiffly accurate: the last stage is the step's result.

use crate::numerics::Integrator;

pub struct TableauRow {
    /// The stage's time, as a share of the step.
    pub c: f64,
    /// Its weights on the earlier stages.
    pub a: &'static [f64],
    /// The weights that extrapolate its rate from the last step's and the earlier stages'.
    pub predictor: &'static [f64],
}

pub struct Tableau {
    pub name: Integrator,
    /// The diagonal.
    pub gamma: f64,
    pub rows: &'static [TableauRow],
    /// `b − b̂`, where `b̂` are the weights of an embedded method of second order.
    pub embedded_error: Option<[f64; 3]>,
    /// The estimated error goes as this power of the step.
    pub error_order: f64,
}

/// The root of `γ³ − 3γ² + 3γ/2 − 1/6` between 1/6 and 1/2.
const GAMMA: f64 = 0.435_866_521_508_459;
const C2: f64 = (1.0 + GAMMA) / 2.0;
const B1: f64 = -1.5 * GAMMA * GAMMA + 4.0 * GAMMA - 0.25;
const B2: f64 = 1.5 * GAMMA * GAMMA - 5.0 * GAMMA + 1.25;

impl Tableau {
    /// Alexander's method of three stages and third order (1977).
    pub const ALEXANDER: Tableau = Tableau {
        name: Integrator::Sdirk,
        gamma: GAMMA,
        rows: &[
            TableauRow {
                c: GAMMA,
                a: &[],
                predictor: &[1.0],
            },
            TableauRow {
                c: C2,
                a: &[C2 - GAMMA],
                predictor: &[1.0 - C2 / GAMMA, C2 / GAMMA],
            },
            TableauRow {
                c: 1.0,
                a: &[B1, B2],
                predictor: &[0.0, -1.0, 2.0],
            },
        ],
        embedded_error: Some([
            B1 - GAMMA / (1.0 - GAMMA),
            B2 - (1.0 - 2.0 * GAMMA) / (1.0 - GAMMA),
            GAMMA,
        ]),
        error_order: 3.0,
    };
    pub const BACKWARD_EULER: Tableau = Tableau {
        name: Integrator::BackwardEuler,
        gamma: 1.0,
        rows: &[TableauRow {
            c: 1.0,
            a: &[],
            predictor: &[1.0],
        }],
        embedded_error: None,
        error_order: 2.0,
    };

    pub fn last_stage(&self) -> usize {
        self.rows.len() - 1
    }

    /// A stage's weight in the step.
    pub fn b(&self, stage: usize) -> f64 {
        self.rows[self.last_stage()]
            .a
            .get(stage)
            .copied()
            .unwrap_or(self.gamma)
    }
}
