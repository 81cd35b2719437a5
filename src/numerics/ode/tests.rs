//! The integrators on one equation, `u′ = −u² + f(t)`, whose solutions are known.

use std::f64::consts::SQRT_2;

use super::accuracy_criterion::AccuracyCriterion;
use super::error::StepError;
use super::forcing_schedule::ForcingSchedule;
use super::layout::Layout;
use super::march::{March, MarchPosition};
use super::scales::Scales;
use super::sdirk::{Sdirk, StepControl};
use super::steady::solve_steady;
use super::stepper::{Stepper, Unobserved};
use super::stiffness_switch::StiffnessSwitch;
use super::system::{CflRates, CoveredRange, ExplicitStage, ImplicitStage, Spread, State, System};
use super::tableau::Tableau;
use crate::expr::Arena;
use crate::numerics::store::Store;

struct Riccati {
    store: Store,
    layout: Layout,
    source: fn(f64) -> f64,
    jacobian: f64,
}

impl Riccati {
    fn new(initial: f64, source: fn(f64) -> f64) -> Riccati {
        let layout = Layout::new(&Arena::default(), vec![true], 1, true);
        let mut system = Riccati {
            store: Store::new(1, [0; 3]),
            layout,
            source,
            jacobian: 0.0,
        };
        system.store.allocate_all(&system.layout.known);
        system.set(initial);
        system.keep_state();
        system
    }

    fn u(&self) -> f64 {
        self.store[self.layout.state[0]][0]
    }

    fn set(&mut self, u: f64) {
        self.store[self.layout.state[0]][0] = u;
        self.store[self.layout.stored[0]][0] = u;
    }

    fn loss(&self, time: f64) -> f64 {
        self.u() * self.u() - (self.source)(time)
    }
}

impl State for Riccati {
    fn parts(&mut self) -> (&mut Store, &Layout) {
        (&mut self.store, &self.layout)
    }

    fn store(&self) -> &Store {
        &self.store
    }

    fn spread(&self, _field: usize) -> Spread {
        Spread {
            low: 0.0,
            high: self.u().abs(),
            ..Spread::default()
        }
    }
}

impl System for Riccati {
    fn residual(&mut self, stage: ImplicitStage) -> Result<(), StepError> {
        self.set(self.u());
        let gain = self.u() - self.store[self.layout.known[0]][0];
        self.store[self.layout.residual[0]][0] = stage.shift * gain + self.loss(stage.time);
        Ok(())
    }

    fn write_stored(&mut self, _time: f64) {
        self.set(self.u());
    }

    fn linearise(&mut self, stage: ImplicitStage, damping: f64) -> Result<(), StepError> {
        self.jacobian = (stage.shift + 2.0 * self.u()) * (1.0 + damping);
        Ok(())
    }

    fn solve(&mut self, _time: f64, _reduction: f64) -> Result<(), StepError> {
        self.store[self.layout.residual[0]][0] /= self.jacobian;
        Ok(())
    }

    fn clear_unsolved(&mut self) {}

    fn correct_stored(&mut self) {
        self.set(self.u());
    }

    fn noise(&mut self, _stage: ImplicitStage) -> Vec<f64> {
        vec![0.0]
    }

    fn given_range(&mut self, _field: usize, _until: f64) -> f64 {
        0.0
    }

    fn end_step(
        &mut self,
        _time: f64,
        _covered: &dyn Fn(usize) -> CoveredRange,
    ) -> Result<(), StepError> {
        Ok(())
    }

    fn cfl_rates(&mut self, _time: f64) -> Result<Option<CflRates>, StepError> {
        Ok(Some(CflRates {
            waves: 1.0,
            total: 1.0,
        }))
    }

    fn explicit_stage(&mut self, stage: ExplicitStage) -> Result<(), StepError> {
        let start = self.store[self.layout.start[0]][0];
        self.set(
            stage.keep * start + (1.0 - stage.keep) * self.u() - stage.step * self.loss(stage.time),
        );
        Ok(())
    }
}

/// With this source, `u = 2 + sin t`.
fn manufactured(time: f64) -> f64 {
    time.cos() + (2.0 + time.sin()).powi(2)
}

fn error_at_one(
    fixed_step: Option<f64>,
    tolerance: f64,
    stepper: impl Fn(Scales, StepControl) -> Box<dyn Stepper<Riccati>>,
) -> f64 {
    let mut system = Riccati::new(2.0, manufactured);
    let mut stepper = stepper(
        Scales::new(&mut system, 1),
        StepControl {
            is_settling_flow: false,
            tolerance: Some(tolerance),
            is_fixed: fixed_step.is_some(),
        },
    );
    let march = March {
        settles_roughly: false,
        end: Some(1.0),
        fixed_step,
        time_scale: 1.0,
        schedule: &ForcingSchedule::default(),
    };
    march
        .run(
            &mut system,
            &mut *stepper,
            &mut Unobserved,
            MarchPosition::default(),
        )
        .unwrap();
    (system.u() - 2.0 - 1.0_f64.sin()).abs()
}

fn order_of(stepper: impl Fn(Scales, StepControl) -> Box<dyn Stepper<Riccati>>) -> f64 {
    let [coarse, fine] =
        [1.0 / 64.0, 1.0 / 128.0].map(|step| error_at_one(Some(step), 1e-12, &stepper));
    (coarse / fine).log2()
}

fn alexander(scales: Scales, control: StepControl) -> Box<dyn Stepper<Riccati>> {
    Box::new(Sdirk::new(&Tableau::ALEXANDER, scales, control))
}

#[test]
fn alexanders_method_is_of_third_order() {
    assert!((order_of(alexander) - 3.0).abs() < 0.1);
}

#[test]
fn backward_euler_is_of_first_order() {
    let order =
        order_of(|scales, control| Box::new(Sdirk::new(&Tableau::BACKWARD_EULER, scales, control)));
    assert!((order - 1.0).abs() < 0.1);
}

#[test]
fn explicit_steps_are_of_third_order() {
    // Implicit steps would be of first order here.
    let order = order_of(|scales, control| {
        Box::new(StiffnessSwitch::new(
            Sdirk::new(&Tableau::BACKWARD_EULER, scales, control),
            AccuracyCriterion::new(Some(1.0), true),
        ))
    });
    assert!((order - 3.0).abs() < 0.1);
}

#[test]
fn adaptive_steps_meet_their_tolerance() {
    for tolerance in [1e-4, 1e-6, 1e-8] {
        assert!(error_at_one(None, tolerance, alexander) < 3.0 * tolerance);
    }
}

#[test]
fn a_steady_state_is_found_from_afar() {
    let mut system = Riccati::new(1e4, |_| 2.0);
    solve_steady(&mut system, &mut |_| Ok(())).unwrap();
    assert!((system.u() - SQRT_2).abs() < 1e-10);
}

#[test]
fn an_equation_with_no_root_is_an_error() {
    assert!(solve_steady(&mut Riccati::new(1.5, |_| -1.0), &mut |_| Ok(())).is_err());
}
