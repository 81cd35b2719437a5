//! The sources and given fluxes of a region that are too fine for its grid.

use crate::expr::Expr;
use crate::kernels::finite_volume::{FineTerm, fine_terms};
use crate::kernels::grid::{CellMean, Discretisation, Patch, Place, ProfileAt};
use crate::model::Moment;
use crate::numerics::Store;

/// A term, and the patch that it lies on if it is a flux.
struct PlacedTerm<'a> {
    term: FineTerm,
    patch: Option<&'a Patch>,
}

pub struct RegionFineData<'a> {
    fields: Discretisation<'a>,
    end: Option<f64>,
    /// Those whose means change in time, and the time that they stand at.
    changing: Vec<PlacedTerm<'a>>,
    averaged_at: Option<Moment>,
}

impl PlacedTerm<'_> {
    fn means(&self, fields: Discretisation, time: f64) -> Vec<(usize, CellMean)> {
        let at = ProfileAt {
            profile: &self.term.profile,
            constants: fields.constants,
            time,
        };
        match self.patch {
            Some(patch) => fields.mesh.facet_means(at, patch),
            None => fields
                .mesh
                .cell_means(at, Place::CENTRE, &fields.mesh.cells),
        }
    }

    fn write(&self, means: Vec<(usize, CellMean)>, store: &mut Store) {
        store.allocate(self.term.excess);
        let excess = &mut store[self.term.excess];
        excess.fill(0.0);
        for (point, CellMean { mean, at_point, .. }) in means {
            excess[point] = mean - at_point;
        }
    }
}

impl<'a> RegionFineData<'a> {
    pub fn new(fields: Discretisation<'a>, end: Option<f64>) -> RegionFineData<'a> {
        RegionFineData {
            fields,
            end,
            changing: vec![],
            averaged_at: None,
        }
    }

    /// `formula`, with what its fine terms add in each cell, or on each facet of `patch`.
    pub fn completed<'e>(
        &mut self,
        mut formula: Expr<'e>,
        patch: Option<&'a Patch>,
        store: &mut Store,
    ) -> Expr<'e> {
        for (term, added) in fine_terms(formula) {
            let placed = PlacedTerm { term, patch };
            let mut looks = placed
                .term
                .times_to_look(self.end)
                .into_iter()
                .map(|time| placed.means(self.fields, time));
            if let Some(means) = looks.find(|means| !means.is_empty()) {
                formula += added;
                placed.write(means, store);
                if placed.term.profile.is_timed {
                    self.changing.push(placed);
                }
            }
        }
        formula
    }

    pub fn update(&mut self, store: &mut Store, time: f64) {
        let moment = self.fields.constants.moment(time);
        if self.averaged_at.replace(moment) != Some(moment) {
            for placed in &self.changing {
                placed.write(placed.means(self.fields, time), store);
            }
        }
    }
}
