//! L-stable, stiffly accurate, diagonally implicit Runge-Kutta steps.

use super::march::{Observer, Stepper, Trial};
use super::newton::Newton;
use super::{Fault, Record, Scales, System, keep_or_restore, take_mean_rate};
use crate::numerics::vector;

const GAMMA: f64 = 0.435_866_521_508_459;
const B1: f64 = -1.5 * GAMMA * GAMMA + 4.0 * GAMMA - 0.25;
const B2: f64 = 1.5 * GAMMA * GAMMA - 5.0 * GAMMA + 1.25;
const C2: f64 = (1.0 + GAMMA) / 2.0;

pub struct Tableau {
    diagonal: f64,
    /// For each stage: its time, its weights on earlier stages, and how to guess its rate from those before it.
    stages: &'static [(f64, &'static [f64], &'static [f64])],
    /// The weights less those of an embedded method of lower order.
    error: &'static [f64],
}

impl Tableau {
    /// Alexander's method of three stages and third order.
    pub const THIRD_ORDER: Tableau = Tableau {
        diagonal: GAMMA,
        stages: &[
            (GAMMA, &[], &[1.0]),
            (C2, &[C2 - GAMMA], &[1.0 - C2 / GAMMA, C2 / GAMMA]),
            (1.0, &[B1, B2], &[0.0, -1.0, 2.0]),
        ],
        error: &[
            B1 - GAMMA / (1.0 - GAMMA),
            B2 - (1.0 - 2.0 * GAMMA) / (1.0 - GAMMA),
            GAMMA,
        ],
    };

    pub const BACKWARD_EULER: Tableau = Tableau {
        diagonal: 1.0,
        stages: &[(1.0, &[], &[1.0])],
        error: &[],
    };
}

pub struct Implicit {
    tableau: &'static Tableau,
    newton: Newton,
    pub scales: Scales,
    /// `None` matches it to the error in space.
    pub tolerance: Option<f64>,
    /// Steps are given, so a stage that converges slowly cannot be tried again with a smaller one.
    pub is_fixed: bool,
    has_rate: bool,
}

impl Implicit {
    pub fn new(
        tableau: &'static Tableau,
        scales: Scales,
        tolerance: Option<f64>,
        is_fixed: bool,
    ) -> Implicit {
        Implicit {
            tableau,
            newton: Newton::default(),
            scales,
            tolerance,
            is_fixed,
            has_rate: false,
        }
    }

    pub fn forget_jacobian(&mut self) {
        self.newton.forget_jacobian();
    }

    pub fn has_no_jacobian(&self) -> bool {
        self.newton.is_due()
    }

    pub fn record_history(&mut self, record: &mut dyn Record) {
        record.flag("implicit.has_rate", &mut self.has_rate);
        self.newton.record(record);
        self.scales.record(record);
    }

    /// The error allowed in one step.
    fn allowed(&self, field: usize) -> f64 {
        let in_space = self.scales.roughness(field) / 12.0;
        // The errors of first-order steps add up to about the root of each.
        self.tolerance.unwrap_or(if self.tableau.error.is_empty() {
            (in_space * in_space).max(1e-8)
        } else {
            (1.5 * in_space).clamp(1e-10, 1e-3)
        })
    }

    /// Solves the fields that have no `dt`, and finds the rates at the start, by one very short step.
    pub fn start<S: System>(
        system: &mut S,
        scales: &mut Scales,
        instant: f64,
    ) -> Result<(), Fault> {
        let (store, layout) = system.parts();
        store.copy(&layout.known, &layout.stored_at_start);
        let allowed = vec![1e-10; layout.state.len()];
        system.begin_step(0.0, instant);
        super::steady::damped_newton(system, (0.0, 1.0 / instant), scales, &allowed)?;
        system.residual(0.0, 1.0 / instant)?;
        take_mean_rate(system, instant);
        let (store, layout) = system.parts();
        for (field, &is_stored) in layout.is_stored.iter().enumerate() {
            if is_stored {
                store.copy(&[layout.state[field]], &[layout.start[field]]);
            } else {
                store.copy(&[layout.start[field]], &[layout.state[field]]);
                store[layout.rate[field]].fill(0.0);
            }
        }
        store.copy(&layout.stored, &layout.stored_at_start);
        scales.measure(system);
        scales.commit();
        Ok(())
    }

    fn stage<S: System>(
        &mut self,
        system: &mut S,
        index: usize,
        time: f64,
        step: f64,
        allowed: &[f64],
    ) -> Result<(), Fault> {
        let (gamma, (_, weights, guess)) = (self.tableau.diagonal, self.tableau.stages[index]);
        let (store, layout) = system.parts();
        // The spare arrays hold each stage's rate of the state, and its increment of the stored quantities.
        for (quantity, &known) in layout.known.iter().enumerate() {
            let earlier = weights
                .iter()
                .zip(&layout.spare_by_stored)
                .map(|(weight, increments)| (weight / gamma, increments[quantity]));
            store.combine(
                known,
                &earlier
                    .chain([(1.0, layout.stored_at_start[quantity])])
                    .collect::<Vec<_>>(),
            );
        }
        for (field, &state) in layout.state.iter().enumerate() {
            let earlier = (0..index).map(|j| {
                (
                    step * (weights[j] + gamma * guess[j + 1]),
                    layout.spare_by_field[j][field],
                )
            });
            let first = if self.has_rate {
                step * gamma * guess[0]
            } else {
                0.0
            };
            store.combine(
                state,
                &earlier
                    .chain([(1.0, layout.start[field]), (first, layout.rate[field])])
                    .collect::<Vec<_>>(),
            );
        }
        let stage = (time, 1.0 / (gamma * step));
        if self
            .newton
            .solve(system, stage, &mut self.scales, allowed, self.is_fixed)
            .is_err()
        {
            // The guess itself may be at fault: it can leave the range in which the equations make sense.
            let (store, layout) = system.parts();
            store.copy(&layout.state, &layout.start);
            self.newton.forget_jacobian();
            self.scales.learn_noise(system, stage.0, stage.1);
            if self.is_fixed {
                super::steady::damped_newton(system, stage, &mut self.scales, allowed)?;
            } else {
                self.newton
                    .solve(system, stage, &mut self.scales, allowed, false)?;
            }
        }
        let (store, layout) = system.parts();
        for (field, &rate) in layout.spare_by_field[index].iter().enumerate() {
            let earlier =
                (0..index).map(|j| (-weights[j] / gamma, layout.spare_by_field[j][field]));
            store.combine(
                rate,
                &[
                    (stage.1, layout.state[field]),
                    (-stage.1, layout.start[field]),
                ]
                .into_iter()
                .chain(earlier)
                .collect::<Vec<_>>(),
            );
        }
        for (quantity, &increment) in layout
            .spare_by_stored
            .get(index)
            .filter(|_| index + 1 < self.tableau.stages.len())
            .into_iter()
            .flatten()
            .enumerate()
        {
            store.combine(
                increment,
                &[
                    (1.0, layout.stored[quantity]),
                    (-1.0, layout.known[quantity]),
                ],
            );
        }
        Ok(())
    }

    /// Leaves the step's error in the residual arrays.
    fn estimate<S: System>(&mut self, system: &mut S, end: f64, step: f64) -> Result<(), Fault> {
        let (gamma, (store, layout)) = (self.tableau.diagonal, system.parts());
        let &[first, second, last] = self.tableau.error else {
            for (field, &error) in layout.residual.iter().enumerate() {
                store.combine(
                    error,
                    &[
                        (0.5 * step, layout.spare_by_field[0][field]),
                        (-0.5 * step, layout.rate[field]),
                    ],
                );
            }
            return Ok(());
        };
        // The residual is linear in `known`, so moving that by the raw estimate and solving once damps its stiff part.
        let [one, two] = &layout.spare_by_stored;
        for (i, &known) in layout.known.iter().enumerate() {
            store.combine(
                known,
                &[
                    (1.0 + last / gamma, known),
                    (-last / gamma, layout.stored[i]),
                    (-first / gamma, one[i]),
                    (-second / gamma, two[i]),
                ],
            );
        }
        store.copy(one, &layout.stored);
        system.residual(end, 1.0 / (gamma * step))?;
        system.solve(0.2);
        let (store, layout) = system.parts();
        store.copy(&layout.stored, &layout.spare_by_stored[0]);
        Ok(())
    }
}

impl<S: System> Stepper<S> for Implicit {
    fn choose(&mut self, system: &mut S, _time: f64, proposed: f64) -> f64 {
        proposed.min(system.longest_step())
    }

    fn attempt(
        &mut self,
        system: &mut S,
        time: f64,
        step: f64,
        observer: &mut dyn Observer<S>,
    ) -> Result<Trial, Fault> {
        system.begin_step(time, step);
        if !self.newton.is_brisk() {
            self.newton.forget_jacobian();
        }
        let (fields, stages) = (self.scales.sizes.len(), self.tableau.stages);
        let share = if self.is_fixed { 1e-3 } else { 0.03 };
        let allowed: Vec<f64> = (0..fields)
            .map(|field| (share * self.allowed(field)).max(1e-13))
            .collect();
        let (end, shift) = (time + step, 1.0 / (self.tableau.diagonal * step));
        for (index, &(fraction, ..)) in stages.iter().enumerate() {
            let is_last = index + 1 == stages.len();
            // A stage at the very end sees forcing that jumps there as it was before the jump.
            let at = if is_last {
                observer.before(end)
            } else {
                time + fraction * step
            };
            self.stage(system, index, at, step, &allowed)?;
            if is_last && observer.is_stop(end) && !system.parts().1.is_linear {
                // What is read must store exactly what was conserved; rounding may keep this from getting all the way.
                self.newton.forget_jacobian();
                let _ = self.newton.solve(
                    system,
                    (at, shift),
                    &mut self.scales,
                    &vec![1e-13; fields],
                    false,
                );
            }
            if observer.is_integrating(time) || (is_last && observer.is_stop(end)) {
                let (store, layout) = system.parts();
                let kept = layout
                    .stored
                    .iter()
                    .map(|&array| store[array].to_vec())
                    .collect();
                let result = system.residual(at, shift);
                let (store, layout) = system.parts();
                store.put_all(&layout.stored, kept);
                result?;
                swap_rate(system, index);
                observer.stage(
                    system,
                    at,
                    step * stages[stages.len() - 1]
                        .1
                        .get(index)
                        .unwrap_or(&self.tableau.diagonal),
                );
                swap_rate(system, index);
            }
        }
        self.scales.measure(system);
        if self.is_fixed {
            return Ok(Trial {
                error: 0.0,
                order: 1.0,
                at: None,
            });
        }
        self.estimate(system, observer.before(end), step)?;
        let (mut error, mut field) = self
            .scales
            .of_correction(system, |field| self.allowed(field));
        if error > 1.0 {
            self.scales.learn_noise(system, end, shift);
            (error, field) = self
                .scales
                .of_correction(system, |field| self.allowed(field));
        }
        let (store, layout) = system.parts();
        let at = (error > 1.0).then(|| {
            (
                field,
                vector::position_of_largest(&store[layout.residual[field]]),
            )
        });
        Ok(Trial {
            error,
            order: if self.tableau.error.is_empty() {
                2.0
            } else {
                3.0
            },
            at,
        })
    }

    fn accept(&mut self, system: &mut S, time: f64, _step: f64) -> Result<(), Fault> {
        swap_rate(system, self.tableau.stages.len() - 1);
        self.has_rate = true;
        self.scales.commit();
        keep_or_restore(system, true);
        system.end_step(time, &self.scales)
    }

    fn reject(&mut self, system: &mut S) {
        keep_or_restore(system, false);
    }

    fn change(&mut self, system: &mut S) -> (f64, usize) {
        self.scales.change(system)
    }

    fn can_pause(&self) -> bool {
        self.has_no_jacobian()
    }

    fn record(&mut self, record: &mut dyn Record) {
        self.record_history(record);
    }
}

/// Trades the rate for that of a stage.
fn swap_rate(system: &mut impl System, stage: usize) {
    let (store, layout) = system.parts();
    let (rate, own) = (
        store.take_all(&layout.rate),
        store.take_all(&layout.spare_by_field[stage]),
    );
    store.put_all(&layout.rate, own);
    store.put_all(&layout.spare_by_field[stage], rate);
}
