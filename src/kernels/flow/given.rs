//! A formula of the boundary, with its values at some spots of it.

use crate::expr::{Expr, Program, Uses};
use crate::kernels::grid::{Discretisation, Interpolator, Patch, Spot, StaggeredMesh};
use crate::model::Moment;
use crate::numerics::ode::{Cause, StepError};
use crate::numerics::{Store, vector};

pub struct GivenValues {
    program: Program,
    spots: Vec<Spot>,
    /// The field to blame.
    field: usize,
    reads_time: bool,
    reads_fields: bool,
    /// That which `values` are for, once there are any.
    moment: Option<Moment>,
    pub values: Vec<f64>,
}

impl GivenValues {
    pub fn new(formula: Expr, field: usize, spots: Vec<Spot>) -> GivenValues {
        GivenValues {
            program: Program::of(&[formula]),
            spots,
            field,
            reads_time: formula.uses(Uses::TIME),
            reads_fields: formula.uses(Uses::FIELD),
            moment: None,
            values: vec![],
        }
    }

    /// At the middles of a patch's facets.
    pub fn on_patch(
        formula: Expr,
        field: usize,
        mesh: &StaggeredMesh,
        patch: &Patch,
    ) -> GivenValues {
        let spots = (0..patch.cells.len()).map(|facet| Spot::on_facet(mesh, patch, facet));
        GivenValues::new(formula, field, spots.collect())
    }

    pub fn update(
        &mut self,
        fields: &Discretisation,
        store: &Store,
        time: f64,
    ) -> Result<(), StepError> {
        let moment = fields.constants.moment(time);
        if !self.reads_fields
            && self
                .moment
                .is_some_and(|known| known == moment || !self.reads_time)
        {
            return Ok(());
        }
        let interpolator = Interpolator { fields, store };
        let uniform = fields.constants.at(time);
        let inputs = self.program.gather(self.spots.len(), |symbol, i| {
            interpolator.value(symbol, self.spots[i])
        });
        self.values = self.program.column(uniform, &inputs, self.spots.len());
        if let Some(i) = vector::first_not_finite(&self.values) {
            self.moment = None;
            let culprit = self.program.blame(self.program.row(uniform, &inputs, i));
            return Err(StepError::new(Cause::NotFinite(culprit), time)
                .at(self.field, fields.mesh.lattice.index(self.spots[i].cell)));
        }
        self.moment = Some(moment);
        Ok(())
    }
}
