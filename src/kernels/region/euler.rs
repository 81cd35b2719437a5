//! A forward Euler step of balances with waves, as one pass over the cells. The fluxes never leave
//! the cache.

use super::patch_values::PatchValues;
use crate::expr::{Array, Expr, Slot, Uses};
use crate::kernels::finite_volume::{CellBalances, FaceStencil, Stash, euler_reach, moving_groups};
use crate::kernels::grid::{
    CartesianMetrics, Discretisation, Metrics, Place, SHIFT, STEP, Settings,
};
use crate::numerics::ode::{Carriers, Layout, Transfer, Transfers};
use crate::numerics::{Assignment, Interlude, Routine, Store, Sweep};

pub struct EulerScheme<'m> {
    /// Writes the new carriers to the residual arrays, and sums `V r` for `with_sinks`.
    sweep: Sweep<'m>,
    with_sinks: Vec<usize>,
    /// What the boundary adds to each residual.
    through_boundary: Vec<Array>,
    /// Each field from what is stored; none if the fields themselves are.
    recovery: Vec<Routine>,
    /// The longest step of fourth order, in Euler steps.
    pub reach: f64,
}

/// The fluxes through the faces across one axis.
pub struct AxisFluxes<'a> {
    pub stencil: FaceStencil<'a>,
    pub assignments: Vec<Assignment<'a>>,
}

/// Makes `faces` read from `in_cells` the speeds of waves that two faces would both work out.
fn share_speeds<'a>(
    cells: &CellBalances<'a, '_, CartesianMetrics<'a>>,
    faces: &mut AxisFluxes<'a>,
    in_cells: &mut Stash<'a>,
) {
    let axis = faces.stencil.axis;
    for group in moving_groups(cells.balances, &faces.stencil) {
        let [behind, ahead] = faces.stencil.on_sides(group.fastest());
        if group.single().is_some() || behind == ahead || behind.shifted(axis, 1) != ahead {
            continue;
        }
        let kept = in_cells.keep(behind);
        let shared = [(behind, kept), (ahead, kept.shifted(axis, 1))];
        let read = |part: Expr<'a>| Some(shared.iter().find(|pair| pair.0 == part)?.1);
        for (_, flux) in &mut faces.assignments {
            *flux = flux.rewrite_outermost(Uses::SLOT, read);
        }
    }
}

impl<'m> EulerScheme<'m> {
    /// `None` unless the fields follow from the stored quantities without a solve.
    pub fn compile<'a>(
        fields: Discretisation<'m>,
        cells: &CellBalances<'a, '_, CartesianMetrics<'a>>,
        mut faces: Vec<AxisFluxes<'a>>,
        residuals: &[Expr<'a>],
        conserved: &[usize],
        store: &Store,
    ) -> Option<EulerScheme<'m>> {
        let arena = cells.grid.arena();
        let layout = fields.layout;
        let volume = cells.grid.volume(Place::CENTRE);
        let is_itself = |field: usize| {
            cells.cell.of_id(cells.balances[field].storage[0].quantity) == cells.cell.fields[field]
        };
        let mut recovery: Vec<Routine> = cells
            .recovery(&layout.stored)?
            .into_iter()
            .map(|(field, value)| Routine::single(layout.state[field], value))
            .collect();
        let mut carriers = &layout.stored;
        if (0..residuals.len()).all(is_itself) {
            recovery.clear();
            carriers = &layout.state;
        }

        let through_boundary = arena.new_arrays(residuals.len());
        let mut results = vec![];
        for (field, residual) in residuals.iter().enumerate() {
            let mut residual = residual.with(SHIFT, arena.zero());
            if !fields.mesh.patches.is_empty() {
                residual += arena.load(through_boundary[field]);
            }
            let change = arena.symbol(STEP) / cells.inertia(field) * residual;
            results.push((layout.residual[field], arena.load(carriers[field]) - change));
        }
        let rest_of = |field: usize| cells.cell.of_id(cells.balances[field].rest);
        let mut with_sinks = conserved.to_vec();
        with_sinks.retain(|&field| !rest_of(field).is_zero());
        let sinks: Vec<Expr> = with_sinks
            .iter()
            .map(|&field| volume * rest_of(field))
            .collect();

        let reach = faces
            .iter()
            .map(|faces| euler_reach(cells.balances, &faces.stencil))
            .fold(f64::INFINITY, f64::min);
        let mut in_cells = Stash::default();
        for faces in &mut faces {
            share_speeds(cells, faces, &mut in_cells);
        }
        let mut interludes = vec![Interlude {
            assignments: in_cells.assignments,
            mask: None,
        }];
        for (faces, mask) in faces.into_iter().zip(&fields.mesh.inner_faces) {
            interludes.push(Interlude {
                assignments: faces.assignments,
                mask: Some(mask),
            });
        }
        Some(EulerScheme {
            sweep: Sweep::new(
                arena,
                store,
                interludes,
                &results,
                &sinks,
                &fields.mesh.cells,
            ),
            with_sinks,
            through_boundary,
            recovery,
            reach,
        })
    }

    pub fn sources(&self) -> impl Iterator<Item = Slot> {
        self.sweep.sources()
    }

    pub fn carriers<'l>(&self, layout: &'l Layout) -> Carriers<'l> {
        let (now, at_start) = if self.recovery.is_empty() {
            (&layout.state, &layout.start)
        } else {
            (&layout.stored, &layout.stored_at_start)
        };
        Carriers {
            now,
            at_start,
            spare: &layout.known,
        }
    }

    pub fn recover(&self, fields: Discretisation, store: &mut Store, time: f64) {
        for routine in &self.recovery {
            fields.run_on_cells(routine, store, Settings::at(time));
        }
    }

    /// The boundary conditions have been applied.
    pub fn step(
        &self,
        fields: Discretisation,
        patches: &mut [PatchValues],
        store: &mut Store,
        settings: Settings,
    ) -> Transfers {
        let mut transfers = Transfers::from_elem(Transfer::default(), self.through_boundary.len());
        for at in patches.iter() {
            for &array in &self.through_boundary {
                let values = &mut store[array];
                for &cell in &at.patch.cells {
                    values[cell] = 0.0;
                }
            }
        }
        for at in patches {
            at.add_outflows(store, &self.through_boundary, settings.time);
            for (transfer, outflows) in transfers.iter_mut().zip(&at.outflows) {
                transfer.add_outflows(&at.patch.areas, outflows);
            }
        }

        let sinks = self.sweep.run(store, settings.with(fields.constants));
        for (&field, sink) in self.with_sinks.iter().zip(sinks) {
            transfers[field].source -= sink;
            transfers[field].gross += sink.abs();
        }
        store.swap(self.carriers(fields.layout).now, &fields.layout.residual);
        transfers
    }
}
