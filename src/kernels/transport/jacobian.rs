//! Fills and factors the Jacobian of a run on a line.

use super::system::Line;
use crate::kernels::finite_volume::{Settings, finite_or_zero};
use crate::numerics::linked::{Chain, Linked};
use crate::numerics::routine::{run_on_store, slots_of};
use crate::numerics::tridiagonal::{DIAGONAL, LOWER, UPPER};
use crate::numerics::vector;

/// Points whose Jacobian is made at a time, so that it never leaves the cache on its way into the matrix.
/// Not a multiple of 512, with which the entries of a point would crowd one set of the cache.
const CHUNK: usize = 328;

impl Line<'_> {
    /// Calls `take` with each stretch of points and the Jacobian's entries there, `CHUNK` apart.
    fn jacobian_in_chunks(
        &mut self,
        settings: Settings,
        mut take: impl FnMut(std::ops::Range<usize>, &[f64]),
    ) {
        let scheme = &self.kernel.scheme;
        self.run_on_faces(&scheme.face_slopes, settings);
        slots_of(&scheme.jacobian.0).for_each(|slot| self.store.allocate(slot.array));
        self.buffer.resize(CHUNK * scheme.jacobian.1.len(), 0.0);
        let span = self.grid.span();
        for points in span
            .clone()
            .step_by(CHUNK)
            .map(|start| start..span.end.min(start + CHUNK))
        {
            let mut outputs: Vec<&mut [f64]> = self
                .buffer
                .chunks_mut(CHUNK)
                .map(|entries| &mut entries[..points.len()])
                .collect();
            run_on_store(
                &scheme.jacobian.0,
                &self.store,
                points.clone(),
                settings.with(self.constants),
                &mut outputs,
            );
            take(points, &self.buffer);
        }
    }

    fn new_matrix(&self) -> Linked {
        let mut count = 0;
        let joint = |ends: &std::ops::Range<usize>| (ends.len() > 1).then(|| (count, count += 1).0);
        let joints: Vec<Option<usize>> = self.grid.junctions.iter().map(joint).collect();
        let chains = self.grid.segments.iter().map(|segment| Chain {
            rows: [segment.first, segment.last],
            joints: segment.junctions.map(|junction| joints[junction]),
        });
        Linked::new(
            self.grid.points,
            self.kernel.size(),
            chains.collect(),
            count,
        )
    }

    fn add_conditions(&self, linked: &mut Linked, time: f64) {
        let (size, matrix) = (self.kernel.size(), &mut linked.matrix);
        for &(index, rule) in &self.bound {
            let end = self.grid.ends[index];
            let (values, slopes) = (
                rule.values.at(self.at_end(end, time)),
                rule.slopes.at(self.at_end(end, time)),
            );
            let (inward, by_gradient) = (
                if end.is_last { LOWER } else { UPPER },
                end.normal() * self.store[self.kernel.geometry.inverse_spacing][end.inner_face()],
            );
            for entry in 0..size * size {
                let (keep, weight) = if rule.is_given[entry / size] {
                    (0.0, 1.0)
                } else {
                    (1.0, self.area_at(end.point) * values[size + entry / size])
                };
                let across = if rule.reads_gradients {
                    weight * by_gradient * slopes[size * size + entry]
                } else {
                    0.0
                };
                for (block, change) in [
                    (DIAGONAL, weight * slopes[entry] + across),
                    (inward, -across),
                ] {
                    let value = &mut matrix.block(end.point, block)[entry];
                    *value = keep * *value + finite_or_zero(change);
                }
            }
        }
    }

    pub fn factor_jacobian(&mut self, time: f64, shift: f64, damping: f64) {
        let (scheme, size, settings) = (
            &self.kernel.scheme,
            self.kernel.size(),
            Settings {
                time,
                shift,
                step: self.step.1,
                share: 0.0,
            },
        );
        let mut linked = self.matrix.take().unwrap_or_else(|| self.new_matrix());
        let width = 3 * size * size;
        self.jacobian_in_chunks(settings, |points, entries| {
            let rows = linked.matrix.rows(points);
            let mut scatter = |place: usize, entries: &[f64]| {
                rows.chunks_exact_mut(width)
                    .zip(entries)
                    .for_each(|(row, &entry)| row[place] = entry)
            };
            scheme
                .jacobian
                .1
                .iter()
                .zip(entries.chunks(CHUNK))
                .for_each(|(&place, entries)| scatter(place, entries));
            scheme
                .empty_places
                .iter()
                .for_each(|&place| scatter(place, &[0.0; CHUNK]));
        });
        for row in linked
            .matrix
            .rows(self.grid.span())
            .chunks_exact_mut(width)
            .filter(|_| damping > 0.0)
        {
            for own in (0..size).map(|field| field * (size + 1)) {
                row[size * size + own] += damping
                    * [LOWER, DIAGONAL, UPPER]
                        .iter()
                        .map(|block| row[block * size * size + own].abs())
                        .sum::<f64>();
            }
        }
        self.add_conditions(&mut linked, time);
        for end in &self.grid.ends {
            linked
                .matrix
                .block(end.point, if end.is_last { UPPER } else { LOWER })
                .fill(0.0);
        }
        let (span, ghosts) = (
            self.grid.span(),
            self.grid.ends.iter().map(|end| end.inward(-1)),
        );
        (0..span.start)
            .chain(span.end..self.grid.points)
            .chain(ghosts)
            .for_each(|row| linked.matrix.make_identity(row));
        linked.factor();
        self.matrix = Some(linked);
        self.run_on_points(&scheme.capacities, settings);
    }

    /// The change in each field that rounding in the others can cause.
    pub fn rounding_passed_on(&mut self, time: f64, shift: f64) -> Vec<f64> {
        let (size, places) = (self.kernel.size(), &self.kernel.scheme.jacobian.1);
        let magnitudes: Vec<f64> = self
            .kernel
            .layout
            .state
            .iter()
            .map(|&array| vector::largest(&self.store[array]))
            .collect();
        // For each equation: the sum over the points of its own diagonal, and of what the other fields weigh.
        let mut sums = vec![(0.0, 0.0); size];
        self.jacobian_in_chunks(
            Settings {
                time,
                shift,
                ..Settings::default()
            },
            |points, entries| {
                for (&place, entries) in places.iter().zip(entries.chunks(CHUNK)) {
                    let (block, equation, field) =
                        (place / (size * size), place / size % size, place % size);
                    let sum: f64 = entries[..points.len()]
                        .iter()
                        .map(|entry| entry.abs())
                        .sum();
                    if field != equation {
                        sums[equation].1 += sum * magnitudes[field];
                    } else if block == DIAGONAL {
                        sums[equation].0 += sum;
                    }
                }
            },
        );
        sums.into_iter()
            .map(|(own, others)| f64::EPSILON * others / own)
            .collect()
    }
}
