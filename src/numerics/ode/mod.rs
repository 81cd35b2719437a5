//! Time integration of `m · dq(u)/dt + R(u, t) = 0`, where some rows may have no `q`, and its
//! steady states. A kernel that is discrete in space implements `System`.

mod accuracy_criterion;
mod chebyshev;
mod curved_storage;
mod damped_newton;
mod error;
mod euler_chain;
mod event_search;
mod features;
mod forcing;
mod forcing_schedule;
mod layout;
mod march;
mod multistep;
mod newton;
mod propagator;
mod radau;
mod record;
mod scales;
mod sdirk;
mod settling;
mod ssp_rk3;
mod stabilised;
mod steady;
mod stepper;
mod stiffness_switch;
mod system;
mod tableau;
#[cfg(test)]
mod tests;
mod transfer;
mod wave_criterion;

pub use accuracy_criterion::AccuracyCriterion;
pub use chebyshev::ChebyshevStage;
pub use error::{Cause, FaultSite, StepError};
pub use euler_chain::{Carriers, ChainStep, EulerChain, EulerSteps, LongSteps};
pub use event_search::EventSearch;
pub use features::{FieldFunctions, LeapWatch};
pub use forcing::{Forcing, ForcingConstants};
pub use forcing_schedule::ForcingSchedule;
pub use layout::{CurvedStorage, Layout};
pub use march::{MAX_STEPS, March, MarchPosition};
pub use multistep::Multistep;
pub use radau::{Dense, Partials, Radau};
pub use record::{Record, Visit};
pub use scales::Scales;
pub use sdirk::{Sdirk, StepControl, make_consistent};
pub use ssp_rk3::ssp_rk3_stages;
pub use stabilised::{Parabolic, Stabilised};
pub use steady::{check_isolated, solve_steady};
pub use stepper::{
    OutputTimes, StepCallback, StepEstimate, Stepper, TimeStep, Unobserved, WorstField,
};
pub use stiffness_switch::{StiffnessSwitch, SwitchCriterion};
pub use system::{CflRates, CoveredRange, ExplicitStage, ImplicitStage, Spread, State, System};
pub use tableau::Tableau;
pub use transfer::{Transfer, Transfers};
pub use wave_criterion::WaveCriterion;
