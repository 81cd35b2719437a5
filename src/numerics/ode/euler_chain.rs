//! SSP methods as chains of forward Euler steps, for a system that takes such a step in one pass.
//! That of fourth order (Ketcheson, 2008) keeps the bounds of an Euler step six times as short, in
//! ten stages. With `E(u) = u + h f(u) / 6`,
//!
//! ```text
//! a  = E⁵(u)
//! u₁ = u / 25 + 9/25 a + 3/5 E⁵(3/5 u + 2/5 a)
//! ```
//!
//! A system whose own steps are of second order takes several in a row instead.

use super::stepper::TimeStep;
use super::transfer::Transfers;
use crate::expr::Array;
use crate::numerics::{Integrator, Store};

/// The arrays that hold what the equations store, which may be the fields themselves.
pub struct Carriers<'a> {
    pub now: &'a [Array],
    pub at_start: &'a [Array],
    pub spare: &'a [Array],
}

#[derive(Clone, Copy)]
pub enum ChainStep {
    Euler,
    Hancock,
}

/// The chain that suits a system best.
#[derive(Clone, Copy)]
pub struct LongSteps {
    pub chain: &'static EulerChain,
    /// Its longest step, over the longest Euler step.
    pub reach: f64,
}

pub trait EulerSteps {
    fn carriers(&mut self) -> (&mut Store, Carriers<'_>);

    /// Moves the carriers and the state on by `step`, to the time `end`.
    fn step(&mut self, kind: ChainStep, time: f64, step: f64, end: f64) -> Transfers;

    /// Finds the state from the carriers.
    fn recover(&mut self, time: f64);
}

/// Some Euler steps, and the mixing after them.
struct Link {
    /// Its start and the length of each of its steps, as shares of the whole step.
    start: f64,
    length: f64,
    count: usize,
    /// The share for which each of its rates counts in the whole step.
    weight: f64,
    /// The shares of the state, the start and what the first link reached.
    mix: [f64; 3],
}

pub struct EulerChain {
    pub name: Integrator,
    kind: ChainStep,
    links: &'static [Link],
}

impl EulerChain {
    pub const THIRD_ORDER: EulerChain = EulerChain {
        name: Integrator::SspRk3,
        kind: ChainStep::Euler,
        links: &[
            Link {
                start: 0.0,
                length: 1.0,
                count: 2,
                weight: 1.0 / 6.0,
                mix: [0.25, 0.75, 0.0],
            },
            Link {
                start: 0.5,
                length: 1.0,
                count: 1,
                weight: 2.0 / 3.0,
                mix: [2.0 / 3.0, 1.0 / 3.0, 0.0],
            },
        ],
    };
    pub const FOURTH_ORDER: EulerChain = EulerChain {
        name: Integrator::SspRk4,
        kind: ChainStep::Euler,
        links: &[
            Link {
                start: 0.0,
                length: 1.0 / 6.0,
                count: 5,
                weight: 0.1,
                mix: [0.4, 0.6, 0.0],
            },
            Link {
                start: 1.0 / 3.0,
                length: 1.0 / 6.0,
                count: 5,
                weight: 0.1,
                mix: [0.6, 0.04, 0.36],
            },
        ],
    };

    pub const HANCOCK: EulerChain = EulerChain {
        name: Integrator::Hancock,
        kind: ChainStep::Hancock,
        links: &[Link {
            start: 0.0,
            length: 1.0 / 8.0,
            count: 8,
            weight: 1.0 / 8.0,
            mix: [1.0, 0.0, 0.0],
        }],
    };

    pub fn stages(&self) -> usize {
        self.links.iter().map(|link| link.count).sum()
    }

    /// `book` is given the transfers at each stage, and the time for which they count.
    pub fn advance(
        &self,
        system: &mut dyn EulerSteps,
        step: &TimeStep,
        mut book: impl FnMut(&Transfers, f64),
    ) {
        let h = step.length;
        let time_at = |share: f64| {
            (step.start + share * h)
                .max(step.first_instant)
                .min(step.last_instant)
        };
        for (index, link) in self.links.iter().enumerate() {
            for i in 0..link.count {
                let share = link.start + i as f64 * link.length;

                let transfers = system.step(
                    self.kind,
                    time_at(share),
                    link.length * h,
                    time_at(share + link.length),
                );
                book(&transfers, link.weight * h);
            }
            let next = self.links.get(index + 1);
            let [of_state, of_start, of_first] = link.mix;
            let (
                store,
                Carriers {
                    now,
                    at_start,
                    spare,
                },
            ) = system.carriers();
            for ((&now, &start), &spare) in now.iter().zip(at_start).zip(spare) {
                if next.is_some() {
                    store.combine(spare, &[(of_state, now), (of_start, start)]);
                    store.swap(&[now], &[spare]);
                } else {
                    store.combine(
                        now,
                        &[(of_state, now), (of_start, start), (of_first, spare)],
                    );
                }
            }
            system.recover(time_at(next.map_or(1.0, |next| next.start)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::transfer::Transfer;
    use super::*;

    /// `y′ = −2 t y²`
    struct Bell(Store);

    impl EulerSteps for Bell {
        fn carriers(&mut self) -> (&mut Store, Carriers<'_>) {
            (
                &mut self.0,
                Carriers {
                    now: &[Array(0)],
                    at_start: &[Array(1)],
                    spare: &[Array(2)],
                },
            )
        }

        fn step(&mut self, _kind: ChainStep, time: f64, step: f64, _end: f64) -> Transfers {
            let y = &mut self.0[Array(0)][0];
            let source = -2.0 * time * *y * *y;
            *y += step * source;
            Transfers::from_elem(
                Transfer {
                    source,
                    ..Transfer::default()
                },
                1,
            )
        }

        fn recover(&mut self, _time: f64) {}
    }

    #[test]
    fn each_has_its_order_and_books_what_it_adds() {
        for (chain, order) in [
            (EulerChain::THIRD_ORDER, 3.0),
            (EulerChain::FOURTH_ORDER, 4.0),
        ] {
            let miss = |steps: u32| {
                let mut bell = Bell(Store::new(1, [1, 0, 0]));
                bell.0[Array(0)][0] = 1.0;
                let mut booked = 1.0;
                let length = 2.0 / f64::from(steps);
                for start in (0..steps).map(|i| f64::from(i) * length) {
                    bell.0.copy(&[Array(1)], &[Array(0)]);
                    let step = TimeStep {
                        start,
                        length,
                        first_instant: start,
                        last_instant: start + length,
                        ends_at_stop: false,
                        is_integrated: false,
                        is_summed: false,
                        reads_rates: false,
                    };
                    chain.advance(&mut bell, &step, |transfers, weight| {
                        booked += weight * transfers[0].source
                    });
                }
                assert!((booked - bell.0[Array(0)][0]).abs() < 1e-13);
                booked - 0.2
            };
            assert!(((miss(40) / miss(80)).log2() - order).abs() < 0.1);
        }
    }
}
