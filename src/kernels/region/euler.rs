//! A forward Euler step of balances with waves, or one of Hancock's, as one pass over the cells. The
//! fluxes never leave the cache.

use super::hancock::HancockScheme;
use super::patch_values::PatchValues;
use crate::expr::{Array, Expr, Id, Program, Slot, Uses};
use crate::kernels::finite_volume::{
    CellBalances, FaceStencil, HANCOCK_REACH, Stash, euler_reach, moving_groups,
};
use crate::kernels::grid::{
    CartesianMetrics, Discretisation, Metrics, Place, SHIFT, STEP, Settings,
};
use crate::numerics::ode::{
    Carriers, ChainStep, EulerChain, Layout, LongSteps, Transfer, Transfers,
};
use crate::numerics::{Assignment, Interlude, Routine, Store, Sweep};

pub struct EulerScheme<'m> {
    /// Writes the new carriers to the residual arrays, and sums `V r` for `with_sinks`.
    sweep: Sweep<'m>,
    /// Likewise, with what predicts the state in the middle of the step.
    hancock: Option<(Sweep<'m>, Program)>,
    with_sinks: Vec<usize>,
    /// What the boundary adds to each residual.
    through_boundary: Vec<Array>,
    /// Each field from what is stored; none if the fields themselves are.
    recovery: Vec<Routine>,
    pub long_steps: LongSteps,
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

/// Moves the cells beside the boundary to the middle of the step, and finds the values on it there.
/// Returns what those cells held, by patch and field.
fn predict_on_boundary(
    fields: Discretisation,
    patches: &mut [PatchValues],
    store: &mut Store,
    predictor: &Program,
    settings: Settings,
) -> Vec<Vec<Vec<f64>>> {
    let before: Vec<_> = patches.iter().map(|at| at.read_cells(store)).collect();
    let middles: Vec<_> = patches
        .iter()
        .map(|at| at.evaluate_with(predictor, store, settings.with(fields.constants)))
        .collect();
    for (at, middles) in patches.iter().zip(&middles) {
        at.write_cells(store, middles);
    }
    for at in patches {
        at.solve_boundary_values(store, settings.time);
    }
    before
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
        let mut with_sinks = conserved.to_vec();
        with_sinks.retain(|&field| cells.balances[field].rest != Id::ZERO);
        let sweep = |in_cells,
                     on_faces: Vec<Vec<Assignment<'a>>>,
                     residuals: &[Expr<'a>],
                     sinks: &[Expr<'a>]| {
            let mut interludes = vec![Interlude {
                assignments: in_cells,
                mask: None,
            }];
            for (assignments, mask) in on_faces.into_iter().zip(&fields.mesh.inner_faces) {
                interludes.push(Interlude {
                    assignments,
                    mask: Some(mask),
                });
            }
            let mut results = vec![];
            for (field, residual) in residuals.iter().enumerate() {
                let mut residual = residual.with(SHIFT, arena.zero());
                if !fields.mesh.patches.is_empty() {
                    residual += arena.load(through_boundary[field]);
                }
                let change = arena.symbol(STEP) / cells.inertia(field) * residual;
                results.push((layout.residual[field], arena.load(carriers[field]) - change));
            }
            let summed: Vec<Expr> = with_sinks.iter().map(|&field| sinks[field]).collect();
            Sweep::new(
                arena,
                store,
                interludes,
                &results,
                &summed,
                &fields.mesh.cells,
            )
        };

        let stencils: Vec<&FaceStencil> = faces.iter().map(|faces| &faces.stencil).collect();
        let reaches = stencils
            .iter()
            .map(|stencil| euler_reach(cells.balances, stencil));
        let mut long_steps = LongSteps {
            chain: &EulerChain::FOURTH_ORDER,
            reach: reaches.fold(f64::INFINITY, f64::min),
        };
        let mut hancock = None;
        if recovery.is_empty()
            && fields.mesh.uniform_widths().is_some()
            && let Some(scheme) = HancockScheme::new(cells, &stencils)
        {
            let HancockScheme {
                in_cells,
                on_faces,
                residuals,
                sinks,
                predictor,
            } = scheme;
            hancock = Some((sweep(in_cells, on_faces, &residuals, &sinks), predictor));
            let chain = &EulerChain::HANCOCK;
            long_steps = LongSteps {
                chain,
                reach: HANCOCK_REACH * chain.stages() as f64,
            };
        }

        let mut in_cells = Stash::default();
        for faces in &mut faces {
            share_speeds(cells, faces, &mut in_cells);
        }
        let on_faces = faces.into_iter().map(|faces| faces.assignments).collect();
        let sinks: Vec<Expr> = cells
            .balances
            .iter()
            .map(|balance| volume * cells.cell.of_id(balance.rest))
            .collect();
        Some(EulerScheme {
            sweep: sweep(in_cells.assignments, on_faces, residuals, &sinks),
            hancock,
            with_sinks,
            through_boundary,
            recovery,
            long_steps,
        })
    }

    pub fn library_calls(&self) -> usize {
        self.sweep.library_calls()
    }

    /// Those of Hancock's steps are among them.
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

    /// The ghosts have been filled.
    pub fn step(
        &self,
        kind: ChainStep,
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
        let (sweep, before) = match (kind, &self.hancock) {
            (ChainStep::Hancock, Some((sweep, predictor))) => (
                sweep,
                predict_on_boundary(fields, patches, store, predictor, settings),
            ),
            _ => (&self.sweep, vec![]),
        };
        for at in patches.iter_mut() {
            at.add_outflows(store, &self.through_boundary, settings.time);
            for (transfer, outflows) in transfers.iter_mut().zip(&at.outflows) {
                transfer.add_outflows(&at.patch.areas, outflows);
            }
        }

        for (at, values) in patches.iter().zip(&before) {
            at.write_cells(store, values);
        }
        let sinks = sweep.run(store, settings.with(fields.constants));
        for (&field, sink) in self.with_sinks.iter().zip(sinks) {
            transfers[field].source -= sink;
            transfers[field].gross += sink.abs();
        }
        store.swap(self.carriers(fields.layout).now, &fields.layout.residual);
        transfers
    }
}
