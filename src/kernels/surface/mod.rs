use super::region::{Balances, Grid};
use super::watching::{Run, Watching};
use super::{Failure, Work};
use crate::numerics::expr::{Arrays, Graph};
pub fn solve(_: &mut Graph, _: &mut Arrays, _: Grid, _: Balances, _: &mut Watching, _: Run) -> Result<Work, Failure> {
    unimplemented!()
}
