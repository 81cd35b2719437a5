//! Meshes, their metrics, and the operators built on those: all that knows a width, an area or a
//! volume.
//!
//! A scheme is written with `Operators` on `GridFunction`s. A new kind of grid needs only its own
//! `Metrics`.

mod cartesian_metrics;
mod cell_means;
mod centroids;
mod discretisation;
mod function;
mod interfaces;
mod interpolation;
mod line_calculus;
mod line_mesh;
mod line_metrics;
mod metrics;
mod operators;
mod patch;
mod pieces;
mod place;
mod point;
mod profile;
mod quadrature;
mod rectilinear;
mod region_means;
mod settings;
mod staggered_mesh;
#[cfg(test)]
mod tests;

pub use cartesian_metrics::CartesianMetrics;
pub use cell_means::CellMean;
pub use discretisation::Discretisation;
pub use function::GridFunction;
pub use interfaces::{Interfaces, TWO_VALUED};
pub use interpolation::{Interpolator, Spot};
pub use line_calculus::{LineCalculus, LineSpot};
pub use line_mesh::{LineMesh, MeshEdge, Segment, SegmentEnd};
pub use line_metrics::{LineGeometry, LineMetrics, MeshMotion};
pub use metrics::Metrics;
pub use operators::Operators;
pub use patch::Patch;
pub use place::Place;
pub use point::GridPoint;
pub use profile::Profile;
pub use quadrature::{facet_quadrature, volume_quadrature};
pub use rectilinear::{RectilinearGrid, cells_by_slab};
pub use region_means::ProfileAt;
pub use settings::{KEEP, SHIFT, STEP, Settings};
pub use staggered_mesh::{GhostSource, StaggeredMesh};
