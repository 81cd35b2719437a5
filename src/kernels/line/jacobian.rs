//! Fills, factors and solves with the Jacobian of a run on a line.

use std::ops::Range;

use super::state::{BoundaryEnd, LineState};
use crate::kernels::finite_volume::finite_or_zero;
use crate::kernels::grid::{LineMesh, Segment, Settings};
use crate::numerics::LinearSolver;
use crate::numerics::linear::{
    Chain, DIAGONAL, LOWER, LinearSolveError, SchurTridiagonal, Tridiagonal, UPPER,
};
use crate::numerics::ode::ImplicitStage;
use crate::numerics::{run_on_store, slots_of, vector};

/// The points whose entries are made at a time, so that they stay in the cache on their way into
/// the matrix. With a multiple of 512, the entries of a point would crowd one set of the cache.
const CHUNK: usize = 328;

/// At the free end of a beam, neither condition holds the deflection, and elimination from that end
/// would meet a zero pivot. So this much of its equation stays in the Jacobian.
const TRACE: f64 = 1e-9;

#[derive(Default)]
pub struct LineMatrix {
    /// Made when it is first needed.
    matrix: Option<SchurTridiagonal>,
    /// Each entry's values at the points of a chunk.
    buffer: Vec<f64>,
    /// For each end on the boundary, each equation and each field: how what leaves follows the
    /// values at the end and at its neighbour.
    pub outflow_slopes: Vec<[f64; 2]>,
}

fn empty_matrix(mesh: &LineMesh, size: usize) -> SchurTridiagonal {
    let mut joint_of = vec![None; mesh.junctions.len()];
    let mut joints = 0;
    for (joint, ends) in joint_of.iter_mut().zip(&mesh.junctions) {
        if ends.len() > 1 {
            *joint = Some(joints);
            joints += 1;
        }
    }
    let chain = |segment: &Segment| Chain {
        rows: [segment.first, segment.last],
        joints: segment.junctions.map(|junction| joint_of[junction]),
    };
    SchurTridiagonal::new(
        mesh.points,
        size,
        &mesh.segments.iter().map(chain).collect::<Vec<_>>(),
        joints,
    )
}

/// Calls `take` with each chunk of points and the Jacobian's entries there, `CHUNK` apart.
fn entries_in_chunks(
    state: &mut LineState,
    buffer: &mut Vec<f64>,
    settings: Settings,
    mut take: impl FnMut(Range<usize>, &[f64]),
) {
    let jacobian = &state.line.scheme.jacobian;
    state.run_on_faces(&jacobian.face_slopes, settings);
    for slot in slots_of(&jacobian.entries) {
        state.store.allocate(slot.array);
    }
    buffer.resize(
        CHUNK * (jacobian.places.len() + jacobian.sink_slopes.len()),
        0.0,
    );
    let span = state.mesh.span();
    for start in span.clone().step_by(CHUNK) {
        let points = start..span.end.min(start + CHUNK);
        let mut outputs: Vec<&mut [f64]> = buffer
            .chunks_mut(CHUNK)
            .map(|entries| &mut entries[..points.len()])
            .collect();
        run_on_store(
            &jacobian.entries,
            &state.store,
            points.clone(),
            settings.with(state.constants),
            &mut outputs,
        );
        take(points, buffer);
    }
}

/// Raises each field's diagonal by the share `damping` of its three entries' magnitudes.
fn add_damping(matrix: &mut Tridiagonal, rows: Range<usize>, damping: f64) {
    let size = matrix.size();
    for row in rows {
        for entry in (0..size * size).step_by(size + 1) {
            let magnitudes: f64 = [LOWER, DIAGONAL, UPPER]
                .iter()
                .map(|&block| matrix.block(row, block)[entry].abs())
                .sum();
            matrix.block(row, DIAGONAL)[entry] += damping * magnitudes;
        }
    }
}

/// The gradient at an end is taken from its first two points here, to keep the matrix tridiagonal.
fn add_conditions(
    state: &LineState,
    matrix: &mut Tridiagonal,
    time: f64,
    outflow_slopes: &mut Vec<[f64; 2]>,
) {
    let size = state.line.fields();
    outflow_slopes.clear();
    let calculus = state.calculus();
    for &BoundaryEnd {
        end, conditions, ..
    } in state.boundary
    {
        let row_scales = &conditions.values.at(state.at_end(end, time))[size..];
        let slopes = conditions.slopes.at(state.at_end(end, time));
        let (by_field, by_gradient) = slopes.split_at(size * size);
        let inward = if end.is_last { LOWER } else { UPPER };
        let gradient_by_end = end.normal() * calculus.inverse_spacing_at(end);
        // The share of each equation that stays in the row of the condition that replaces it.
        let mut trace = |equation: usize| {
            let row = equation * size..(equation + 1) * size;
            let weight = vector::dot(
                &matrix.block(end.point, DIAGONAL)[row.clone()],
                &by_field[row],
            );
            if conditions.is_holding[equation] {
                finite_or_zero(TRACE / weight)
            } else {
                0.0
            }
        };
        let traces: Vec<f64> = if conditions.is_holding.contains(&true) {
            (0..size).map(&mut trace).collect()
        } else {
            vec![]
        };
        for entry in 0..size * size {
            let equation = entry / size;
            let mut weight = calculus.area_at(end.point) * row_scales[equation];
            if conditions.is_given[equation] {
                weight = 1.0;
                let share = traces.get(equation).copied().unwrap_or(0.0);
                outflow_slopes.push([DIAGONAL, inward].map(|block| {
                    let slope = &mut matrix.block(end.point, block)[entry];
                    -std::mem::replace(slope, finite_or_zero(share * *slope))
                }));
            }
            if state.is_fed(end, equation) {
                weight = 0.0;
            }
            let through_gradient = if conditions.reads_gradients {
                weight * gradient_by_end * by_gradient[entry]
            } else {
                0.0
            };
            let by_end = finite_or_zero(weight * by_field[entry] + through_gradient);
            let by_neighbour = -finite_or_zero(through_gradient);
            matrix.block(end.point, DIAGONAL)[entry] += by_end;
            matrix.block(end.point, inward)[entry] += by_neighbour;
            if !conditions.is_given[equation] {
                outflow_slopes.push([by_end, by_neighbour]);
            }
        }
    }
}

/// Cuts the segments apart, and gives the ghosts and margins trivial equations.
fn isolate_segments(mesh: &LineMesh, matrix: &mut Tridiagonal) {
    for end in &mesh.ends {
        matrix
            .block(end.point, if end.is_last { UPPER } else { LOWER })
            .fill(0.0);
        matrix.make_identity(end.ghost());
    }
    for row in (0..mesh.span().start).chain(mesh.span().end..mesh.points) {
        matrix.make_identity(row);
    }
}

impl LineMatrix {
    pub fn factor(
        &mut self,
        state: &mut LineState,
        stage: ImplicitStage,
        damping: f64,
    ) -> Result<(), LinearSolveError> {
        let scheme = &state.line.scheme;
        let size = state.line.fields();
        let settings = state.settings(stage);
        let linked = self
            .matrix
            .get_or_insert_with(|| empty_matrix(state.mesh, size));
        let mut sink_slopes = state.store.take_all(&scheme.jacobian.sink_slopes);
        entries_in_chunks(state, &mut self.buffer, settings, |points, entries| {
            let of_sinks = entries.chunks(CHUNK).skip(scheme.jacobian.places.len());
            for (slopes, found) in sink_slopes.iter_mut().zip(of_sinks) {
                slopes[points.clone()].copy_from_slice(&found[..points.len()]);
            }
            let mut scatter = |place: usize, entries: &[f64]| {
                let square = size * size;
                let blocks = linked.matrix.blocks(points.clone(), place / square);
                for (block, &entry) in blocks.chunks_exact_mut(square).zip(entries) {
                    block[place % square] = entry;
                }
            };
            for (&place, entries) in scheme.jacobian.places.iter().zip(entries.chunks(CHUNK)) {
                scatter(place, entries);
            }
            for &place in &scheme.jacobian.empty_places {
                scatter(place, &[0.0; CHUNK]);
            }
        });
        state
            .store
            .put_all(&scheme.jacobian.sink_slopes, sink_slopes);
        if damping > 0.0 {
            add_damping(&mut linked.matrix, state.mesh.span(), damping);
        }
        add_conditions(
            state,
            &mut linked.matrix,
            stage.time,
            &mut self.outflow_slopes,
        );
        isolate_segments(state.mesh, &mut linked.matrix);
        state.run_on_points(&scheme.capacities.routine, settings);
        linked.factor()
    }

    /// Replaces the residual by the correction.
    pub fn solve(&mut self, state: &mut LineState) {
        let residual = &state.line.layout.residual;
        let mut columns = state.store.take_all(residual);
        self.matrix
            .as_mut()
            .expect("the system was linearised")
            .solve(&mut columns);
        state.store.effort.count_solve(LinearSolver::Tridiagonal, 1);
        // No residual is written in the margins, so what a zero pivot left there would stay for
        // ever.
        for column in &mut columns {
            state.mesh.clear_margins(column);
        }
        state.store.put_all(residual, columns);
    }

    /// The change in each field that rounding in the others can cause.
    pub fn noise(&mut self, state: &mut LineState, stage: ImplicitStage) -> Vec<f64> {
        let size = state.line.fields();
        let places = &state.line.scheme.jacobian.places;
        let magnitudes: Vec<f64> = (0..size)
            .map(|field| vector::largest(state.values(field)))
            .collect();
        let mut diagonals = vec![0.0; size];
        let mut other_terms = vec![0.0; size];
        entries_in_chunks(state, &mut self.buffer, stage.into(), |points, entries| {
            for (&place, entries) in places.iter().zip(entries.chunks(CHUNK)) {
                let block = place / (size * size);
                let equation = place / size % size;
                let field = place % size;
                let sum: f64 = entries[..points.len()]
                    .iter()
                    .map(|entry| entry.abs())
                    .sum();
                if field != equation {
                    other_terms[equation] += sum * magnitudes[field];
                } else if block == DIAGONAL {
                    diagonals[equation] += sum;
                }
            }
        });
        (0..size)
            .map(|field| f64::EPSILON * other_terms[field] / diagonals[field])
            .collect()
    }
}
