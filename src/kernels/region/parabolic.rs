//! Explicit stages of diffusion with sources on a region.

use std::ops::Range;

use super::balances::RegionBalances;
use super::fused::{ERROR_CONSTANT, FusedScheme, STAGE_WEIGHTS};
use crate::expr::{Array, Symbol};
use crate::kernels::grid::Settings;
use crate::numerics::ode::{ChebyshevStage, Transfer, Transfers};
use crate::numerics::{Store, Sweep, vector};

/// Eigenvalues count as near the real axis while the fields drive each other at less than this
/// share of the rate at which the quickest is damped.
const MOST_COUPLING: f64 = 0.5;

/// A patch through which something may pass.
struct OpenPatch {
    index: usize,
    /// By field and facet: the rate at which a unit of outflow lowers its cell's value.
    drains: Vec<Vec<f64>>,
}

pub struct ParabolicStages<'m> {
    pub scheme: FusedScheme<'m>,
    open_patches: Vec<OpenPatch>,
}

impl<'m> ParabolicStages<'m> {
    pub fn new(
        scheme: FusedScheme<'m>,
        balances: &RegionBalances,
        store: &mut Store,
    ) -> ParabolicStages<'m> {
        let mut open_patches = vec![];
        for (index, at) in balances.patches.iter().enumerate() {
            if !at
                .scheme
                .conditions
                .iter()
                .all(|condition| condition.is_closed())
            {
                open_patches.push(OpenPatch {
                    index,
                    drains: vec![],
                });
            }
        }
        for routine in &scheme.inverse_inertia {
            balances
                .fields
                .run_on_cells(routine, store, Settings::default());
            let inverse = &store[routine.targets()[0]];
            for open in &mut open_patches {
                let patch = balances.patches[open.index].patch;
                open.drains.push(
                    patch
                        .cells
                        .iter()
                        .zip(&patch.areas)
                        .map(|(&cell, area)| area * inverse[cell])
                        .collect(),
                );
            }
        }
        ParabolicStages {
            scheme,
            open_patches,
        }
    }

    /// Runs `sweep`. Each of `results` is its arrays by field, and the multiple of the rates in them.
    fn sweep(
        &self,
        sweep: &Sweep,
        balances: &mut RegionBalances,
        store: &mut Store,
        time: f64,
        weights: [f64; 3],
        results: &[(&[Array], f64)],
    ) -> Transfers {
        let fields = balances.fields;
        let state = &fields.layout.state;
        let uniform =
            |symbol: Symbol| match STAGE_WEIGHTS.iter().position(|&weight| weight == symbol) {
                Some(i) => weights[i],
                None => fields.constants.at(time)(symbol),
            };
        balances.update_fine_data(store, time);
        for &field in &self.scheme.stored {
            self.scheme
                .fill_ghosts(fields.mesh, field, &mut store[state[field]]);
        }
        self.scheme.others.run(store, uniform);
        for field in (0..state.len()).filter(|&field| !fields.layout.has_storage[field]) {
            self.scheme
                .fill_ghosts(fields.mesh, field, &mut store[state[field]]);
        }
        let sinks = sweep.run(store, uniform);

        let mut transfers = Transfers::from_elem(Transfer::default(), state.len());
        for (&field, sink) in self.scheme.with_sinks.iter().zip(sinks) {
            let sink = self.scheme.sink_scale * sink;
            transfers[field] = Transfer {
                inflow: 0.0,
                source: -sink,
                gross: sink.abs(),
            };
        }
        for OpenPatch { index, drains } in &self.open_patches {
            let at = &mut balances.patches[*index];
            at.solve_boundary_values(store, time);
            at.add_outflows(store, &[], time);
            for &field in &self.scheme.stored {
                let outflows = &at.outflows[field];
                for &(arrays, multiple) in results {
                    let values = &mut store[arrays[field]];
                    for ((&cell, drain), outflow) in
                        at.patch.cells.iter().zip(&drains[field]).zip(outflows)
                    {
                        values[cell] -= multiple * drain * outflow;
                    }
                }
                transfers[field].add_outflows(&at.patch.areas, outflows);
            }
        }
        transfers
    }

    pub fn write_rates(
        &self,
        balances: &mut RegionBalances,
        store: &mut Store,
        time: f64,
    ) -> Transfers {
        let results = [(&balances.fields.layout.residual[..], 1.0)];
        self.sweep(
            &self.scheme.rates,
            balances,
            store,
            time,
            [0.0; 3],
            &results,
        )
    }

    pub fn close_step(
        &self,
        balances: &mut RegionBalances,
        store: &mut Store,
        time: f64,
        step: f64,
    ) -> Transfers {
        let layout = balances.fields.layout;
        let weights = [0.0, 0.5 * step, 0.0];
        let results = [
            (&layout.last_iterate[..], 1.0),
            (&layout.residual[..], ERROR_CONSTANT * 0.5 * step),
        ];
        let transfers = self.sweep(
            &self.scheme.closing,
            balances,
            store,
            time,
            weights,
            &results,
        );
        // The stages' ghosts are no values of the solution, and would make it seem rough.
        let mesh = balances.fields.mesh;
        if !mesh.patches.is_empty() {
            for &array in &layout.state {
                mesh.cells.clear_outside(&mut store[array]);
                mesh.lattice.wrap(&mut store[array]);
            }
        }
        transfers
    }

    pub fn take_stage(
        &self,
        balances: &mut RegionBalances,
        store: &mut Store,
        stage: ChebyshevStage,
        time: f64,
        step: f64,
    ) -> Transfers {
        let layout = balances.fields.layout;
        let weights = [stage.kappa, stage.mu_tilde * step, stage.gamma_tilde * step];
        let results = [(&layout.last_iterate[..], stage.mu_tilde * step)];
        let sweep = if stage.is_second {
            &self.scheme.second_stage
        } else {
            &self.scheme.stage
        };
        let transfers = self.sweep(sweep, balances, store, time, weights, &results);
        for &field in &self.scheme.stored {
            store.swap(&[layout.last_iterate[field]], &[layout.state[field]]);
        }
        transfers
    }

    /// How fast each stored field's rate answers to a chessboard pattern in `field`. For diffusion,
    /// that is Gershgorin's bound.
    fn answers_to(
        &self,
        field: usize,
        nudge: f64,
        balances: &mut RegionBalances,
        store: &mut Store,
        time: f64,
    ) -> Vec<f64> {
        let fields = balances.fields;
        let layout = fields.layout;
        let state = layout.state[field];

        store.copy(&[layout.last_iterate[field]], &[state]);
        let values = &mut store[state];
        // It only raises values, so that none becomes negative.
        for run in fields.mesh.cells.runs() {
            for point in (run.start | 1..run.end).step_by(2) {
                values[point] += 2.0 * nudge;
            }
        }
        self.write_rates(balances, store, time);
        store.swap(&[layout.last_iterate[field]], &[state]);
        let answer = |&other: &usize| {
            let [now, before] =
                [layout.residual[other], layout.rate[other]].map(|array| &store[array]);
            let of_run =
                |run: Range<usize>| vector::largest_difference(&now[run.clone()], &before[run]);
            let is_finite = vector::first_not_finite(now).is_none();
            if is_finite {
                fields.mesh.cells.runs().map(of_run).fold(0.0, f64::max) / nudge
            } else {
                f64::NAN
            }
        };
        self.scheme.stored.iter().map(answer).collect()
    }

    /// Pairs of fields enter by their geometric mean, so that it does not depend on their units.
    pub fn spectral_radius(
        &self,
        balances: &mut RegionBalances,
        store: &mut Store,
        time: f64,
        nudges: &[f64],
    ) -> Option<f64> {
        let others = store.save(self.scheme.others.targets());
        let answers: Vec<Vec<f64>> = self
            .scheme
            .stored
            .iter()
            .map(|&field| self.answers_to(field, nudges[field], balances, store, time))
            .collect();
        store.put_all(self.scheme.others.targets(), others);
        let mut diagonal: f64 = 0.0;
        let mut pairs = 0.0;
        for (i, row) in answers.iter().enumerate() {
            diagonal = diagonal.max(row[i]);
            pairs += (0..i).map(|k| row[k] * answers[k][i]).sum::<f64>();
        }
        let is_sound = answers.iter().flatten().all(|answer| answer.is_finite());

        (is_sound && pairs.sqrt() <= MOST_COUPLING * diagonal).then(|| diagonal + pairs.sqrt())
    }
}
