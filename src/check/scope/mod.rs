//! What is known at a place in a scenario: its names, its members and its domain.

mod entities;
mod index;
mod labels;
mod names;
mod sampling;
mod sites;
mod space;
mod surroundings;
mod tiling;
mod value;
mod visible;

pub use entities::EntityTable;
pub use index::{Index, Named, Role};
pub use labels::labels_in;
pub use names::{Declared, NameState, Names};
pub use sampling::{UNREMARKABLE, at_start, field_in, is_known_at_start, with_given_values};
pub use sites::{Site, site_density};
pub use space::{DomainState, FieldFlux, Interface, NetworkNode, SIDES, Space};
pub use surroundings::Surroundings;
pub use tiling::{Bounds, MOST_TILES, Tiling, middle_of};
pub use value::{Quantity, Thermal, Value, first_dimension};
pub use visible::{NodeKey, ReadBoundaries, Scope};
