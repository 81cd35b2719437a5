//! The finite-volume scheme for balances, as expressions. Lines and regions share it, and differ
//! only in their metrics, their boundaries and their linear solvers.

mod cell_balances;
mod conductivities;
mod face;
mod fine_data;
mod integration;
mod interface_laws;
mod jumps;
mod muscl;
mod pin;
mod point_sources;
mod reconstruction;
mod sinks;
mod stash;
mod stiffness;

pub use cell_balances::{
    Capacities, CellBalances, ExplicitUpdate, FluxArray, StorageForm, finite_or_zero, row_scales,
};
pub use conductivities::{Conductivities, check_forward_diffusion};
pub use face::{FaceFlux, FaceFluxes, FaceStencil, Strengths};
pub use fine_data::{FineTerm, fine_terms};
pub use integration::{Hazards, find_not_finite, hazards_of, layout_of};
pub use interface_laws::impose_laws;
pub use jumps::{difference_jumps, has_flipped, step_sources};
pub use muscl::{HANCOCK_REACH, euler_reach, moving_groups, muscl_fluxes, wave_rate};
pub use pin::{Pin, check_pinned};
pub use point_sources::point_sources;
pub use reconstruction::keeps_speed;
pub use sinks::Sinks;
pub use stash::Stash;
pub use stiffness::{largest_diffusivity, largest_rates, source_rate};
