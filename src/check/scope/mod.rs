//! What is known at a place in a scenario: its names, its members and its domain.

mod entities;
mod index;
mod names;
mod sampling;
mod sites;
mod space;
mod surroundings;
mod value;
mod visible;

pub use entities::EntityTable;
pub use index::{Index, Named, Role};
pub use names::{Declared, NameState, Names};
pub use sampling::{UNREMARKABLE, at_start, field_in, is_known_at_start, with_given_values};
pub use sites::{Site, site_density, sites_inside, sites_on_wall};
pub use space::{DomainState, NetworkNode, SIDES, Space};
pub use surroundings::Surroundings;
pub use value::{Quantity, Thermal, Value, first_dimension};
pub use visible::{NodeKey, ReadBoundaries, Scope};
