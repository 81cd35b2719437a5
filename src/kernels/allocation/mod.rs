//! Shares budgets among recipients over several periods, by a rule or by convex optimisation. A
//! chance constraint enters as its deterministic equivalent (Charnes and Cooper, 1959).

mod coupling;
mod dynamics;
mod feasibility;
mod interior_point;
mod optimal;
mod period_kkt;
mod plan;
mod program;
mod recipient_kkt;
mod reliability;
mod rules;
mod simplex;
mod solve;

pub use plan::{Claim, NoPlan, Plan};
pub use reliability::reliability;
pub use solve::allocate;
