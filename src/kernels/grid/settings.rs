//! The numbers that are set before each run of a routine.

use crate::expr::Symbol;
use crate::model::Constants;
use crate::numerics::ode::{ExplicitStage, ImplicitStage};

/// The inverse of the implicit stage's step.
pub const SHIFT: Symbol = Symbol::Setting(0);
pub const STEP: Symbol = Symbol::Setting(1);

/// The share of the old state that an explicit stage keeps.
pub const KEEP: Symbol = Symbol::Setting(2);

/// The share of the step that has passed.
pub const ELAPSED: Symbol = Symbol::Setting(3);

#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub time: f64,
    pub shift: f64,
    pub step: f64,
    pub keep: f64,
    pub elapsed: f64,
}

impl Settings {
    pub fn at(time: f64) -> Settings {
        Settings {
            time,
            ..Settings::default()
        }
    }

    /// The values of a routine's uniform symbols.
    pub fn with(self, constants: &Constants) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        move |symbol| match symbol {
            SHIFT => self.shift,
            STEP => self.step,
            KEEP => self.keep,
            ELAPSED => self.elapsed,
            other => constants.at(self.time)(other),
        }
    }
}

impl From<ImplicitStage> for Settings {
    fn from(stage: ImplicitStage) -> Settings {
        Settings {
            shift: stage.shift,
            ..Settings::at(stage.time)
        }
    }
}

impl From<ExplicitStage> for Settings {
    fn from(stage: ExplicitStage) -> Settings {
        Settings {
            step: stage.step,
            keep: stage.keep,
            ..Settings::at(stage.time)
        }
    }
}
