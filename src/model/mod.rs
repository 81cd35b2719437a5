//! The checked problem: plain data in SI units, with every formula in one expression graph.

mod allocation;
mod balance;
mod boundary;
mod checked;
mod constants;
mod continuum;
mod domain;
mod flow;
mod junctions;
mod members;
mod param;
mod query;
mod reading;
mod region;
mod schedule;
mod series;
mod slabs;
mod solver;
mod study;
mod symbols;
mod variable_values;
mod variables;
mod waves;

pub use allocation::{
    Allocation, DEMANDS, Demand, Fund, Policy, Recipient, Rule, ShareFlaw, first_debt, share_flaw,
};
pub use balance::{
    AffineStorage, Balance, FluxTerm, InterfaceLaw, JumpTerms, Law, PointSource, StepTerm,
    StorageTerm, hyperconductivity, inverse_of_storage,
};
pub use boundary::{
    Boundary, BoundaryConditions, BoundaryKind, BoundarySelector, Condition, Ownership,
};
pub use checked::{Comparison, ExpectationFormula, Model, Output, Problem, ReportFormula};
pub use constants::{Constants, Moment};
pub use continuum::{Conserved, Continuum, Field, bytes_for_grid};
pub use domain::{AXIS_NAMES, Domain, Interval, Network};
pub use flow::{Flow, Fluid, Matter, Phase, Phases, Polymer, stress_components};
pub use junctions::{Offtake, carried_fields, offtakes};
pub use members::{Attribute, AttributeSource, Members};
pub use param::{DistributionFormula, Param};
pub use query::Query;
pub use reading::{Across, Extent, Reading, Reduction, Within};
pub use region::{BoxEnds, Region};
pub use schedule::{DURATIONS, Link, Schedule};
pub use series::{Series, SeriesFlaw, SeriesFormula};
pub use slabs::{Slabs, Wall, outward_sign};
pub use solver::{Method, Resolution, Solver, Until};
pub use study::{
    Guard, Input, Origin, Refinement, Sampling, Statistic, Studies, Summary, SweepAxis,
};
pub use symbols::{DELTA, NODE_KEY, QUERY, READING, RESULTS, STATISTIC};
pub use variable_values::VariableValues;
pub use variables::{
    Event, Target, Variable, VariableEquation, VariableKind, variables_behind, variables_in,
};
pub use waves::{WaveGroup, wave_groups};
