//! Balances on a region in two or three dimensions: cell-centred finite volumes. A flow builds on
//! this, for the fields that it carries.

mod balances;
mod cross_terms;
mod euler;
mod fine_data;
mod fused;
mod hancock;
mod interfaces;
mod jacobian;
mod parabolic;
mod patch_scheme;
mod patch_values;
mod resolution;
mod scheme;
mod setup;
mod system;

pub use jacobian::preconditioning_of;
pub use resolution::spread_on;
pub use setup::RegionSetup;
pub use system::{RegionSystem, solve_on_region, time_scale_of};
