//! The means of a profile over the cells of a grid, where its values at their points would put in
//! the wrong total.
//!
//! Interval arithmetic first clears whole blocks of cells in which the profile is gentle. The
//! cells that are left are cut into pieces.

use std::array::from_fn;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::centroids::{CellContent, Exchange, TensorIndex, exchanges};
use super::pieces::cut_up;
use super::profile::{BoundProfile, Span3, Survey};
use crate::expr::Enclosure;

/// A profile is gentle where it changes by less than this share of its range across a cell.
const GENTLE: f64 = 0.15;
/// Bounds may be loose. A profile is gentle too if no cell's mean is off by this share of its
/// range.
const GENTLE_MISS: f64 = 2e-3;
/// A jump this share of a cell from a face lies on it.
const ON_FACE: f64 = 1e-7;
/// A change below this share of a value is rounding.
const ROUNDING: f64 = 1e-12;

/// The points' values will do if they miss the total by less than the first share, and put less
/// than the second in the wrong cell.
const TOTAL_MISS: f64 = 2e-3;
const LOCAL_MISS: f64 = 0.05;

/// So many cells are worked out together.
const BATCH: usize = 1024;

/// Cells that are products of intervals.
pub struct TensorCells<'a> {
    /// Along each axis, rising. Two that are the same make a surface.
    pub faces: [&'a [f64]; 3],
    /// Where each cell's value is taken.
    pub points: [&'a [f64]; 3],
    pub contains: &'a dyn Fn(TensorIndex) -> bool,
    /// How many times finer than written the grid is. Every level of a study decides as the written
    /// one does.
    pub fineness: f64,
}

pub struct CellMean {
    pub cell: TensorIndex,
    pub mean: f64,
    pub at_point: f64,
}

type Block = [Range<usize>; 3];

fn cells_in([xs, ys, zs]: Block) -> impl Iterator<Item = TensorIndex> {
    zs.flat_map(move |k| {
        let xs = xs.clone();
        ys.clone()
            .flat_map(move |j| xs.clone().map(move |i| [i, j, k]))
    })
}

/// The means of some cells, and by how much their points' values miss them.
#[derive(Default)]
struct Tally {
    means: Vec<CellMean>,
    total: f64,
    net_miss: f64,
    gross_miss: f64,
    largest_miss: f64,
}

/// The cells in which a profile is not constant.
#[derive(Default)]
struct Sorting {
    gentle: Vec<TensorIndex>,
    rough: Vec<TensorIndex>,
    /// Gentle cells beside rough ones. The foot of a peak is low, but it is no polynomial.
    feet: Vec<TensorIndex>,
    has_jump: bool,
    /// The value that it has in most places, against which its total is measured.
    background: f64,
    range: f64,
}

impl TensorCells<'_> {
    fn span_of(&self, block: &Block) -> Span3 {
        from_fn(|axis| {
            (
                self.faces[axis][block[axis].start],
                self.faces[axis][block[axis].end],
            )
        })
    }

    fn cell_span(&self, cell: TensorIndex) -> Span3 {
        from_fn(|axis| {
            (
                self.faces[axis][cell[axis]],
                self.faces[axis][cell[axis] + 1],
            )
        })
    }

    fn width(&self, axis: usize, i: usize) -> f64 {
        self.faces[axis][i + 1] - self.faces[axis][i]
    }

    /// A block's span, but for a jump on its own faces.
    fn inside_of(&self, block: &Block) -> Span3 {
        let span = self.span_of(block);
        from_fn(|axis| {
            (
                span[axis].0 + ON_FACE * self.width(axis, block[axis].start),
                span[axis].1 - ON_FACE * self.width(axis, block[axis].end - 1),
            )
        })
    }

    fn value_in(&self, profile: BoundProfile, cell: TensorIndex) -> f64 {
        profile.at(self.point_of(cell))
    }

    fn point_of(&self, cell: TensorIndex) -> [f64; 3] {
        from_fn(|axis| self.points[axis][cell[axis]])
    }

    /// Values at a few points along each axis that the profile varies along.
    fn first_values(&self, profile: BoundProfile) -> Vec<f64> {
        const FEW: usize = 7;
        let counts: [usize; 3] = from_fn(|axis| {
            if profile.profile.varies[axis] {
                FEW.min(self.points[axis].len())
            } else {
                1
            }
        });
        let whole = self.span_of(&self.points.map(|points| 0..points.len()));
        let spread = |pick: TensorIndex| {
            from_fn(|axis| {
                let (low, high) = whole[axis];
                low + (high - low) * (pick[axis] as f64 + 0.5) / counts[axis] as f64
            })
        };
        let mut values: Vec<f64> = cells_in(counts.map(|count| 0..count))
            .map(|pick| profile.at(spread(pick)))
            .filter(|value| value.is_finite())
            .collect();
        values.sort_by(f64::total_cmp);
        values
    }

    fn sort(&self, profile: BoundProfile) -> Sorting {
        let first = self.first_values(profile);
        let background = first.get(first.len() / 2).copied().unwrap_or(0.0);
        let mut seen = first
            .iter()
            .fold(Enclosure::point(background), |seen, &value| {
                seen.hull(Enclosure::point(value))
            });
        let mut sorting = Sorting {
            background,
            ..Sorting::default()
        };

        let mut gentle_blocks = vec![];
        let mut blocks: Vec<Block> = vec![self.points.map(|points| 0..points.len())];
        while !blocks.is_empty() {
            for block in std::mem::take(&mut blocks) {
                let span = self.inside_of(&block);
                let Survey {
                    values,
                    slopes,
                    may_jump,
                } = profile.survey(span);
                if values.width() <= ROUNDING * seen.magnitude() {
                    continue;
                }
                let middle = profile.at(span.map(|(low, high)| low.midpoint(high)));
                if middle.is_finite() {
                    seen = seen.hull(Enclosure::point(middle));
                }

                let widest = |axis: usize| {
                    block[axis]
                        .clone()
                        .map(|i| self.width(axis, i))
                        .fold(0.0, f64::max)
                };
                let change: f64 = profile
                    .axes(span)
                    .map(|axis| self.fineness * widest(axis) * slopes[axis].magnitude())
                    .sum();
                if !may_jump && change <= GENTLE * seen.width() {
                    gentle_blocks.push(block);
                } else if let Some(axis) = profile
                    .axes(span)
                    .filter(|&axis| block[axis].len() > 1)
                    .max_by_key(|&axis| block[axis].len())
                {
                    let Range { start, end } = block[axis];
                    for half in [start..(start + end) / 2, (start + end) / 2..end] {
                        let mut part = block.clone();
                        part[axis] = half;
                        blocks.push(part);
                    }
                } else {
                    let before = sorting.rough.len();
                    sorting
                        .rough
                        .extend(cells_in(block).filter(|&cell| (self.contains)(cell)));
                    sorting.has_jump |= may_jump && sorting.rough.len() > before;
                }
            }
        }
        sorting.range = seen.width();
        if sorting.rough.is_empty() {
            return sorting;
        }

        let around = |cell: &TensorIndex| cells_in(cell.map(|i| i.saturating_sub(1)..i + 2));
        let [nx, ny, nz] = self.points.map(|points| points.len() + 1);
        let index = |[i, j, k]: TensorIndex| i + nx * (j + ny * k);
        let mut is_near_rough = vec![false; nx * ny * nz];
        for cell in sorting.rough.iter().flat_map(around) {
            is_near_rough[index(cell)] = true;
        }
        for cell in gentle_blocks
            .into_iter()
            .flat_map(cells_in)
            .filter(|&cell| (self.contains)(cell))
        {
            if is_near_rough[index(cell)] {
                sorting.feet.push(cell);
            } else {
                sorting.gentle.push(cell);
            }
        }
        sorting
    }

    /// What each rough cell holds, and then each at their feet.
    fn integrate(&self, profile: BoundProfile, sorting: &Sorting) -> Vec<CellContent> {
        // Cells that differ only where the profile does not are worked out once.
        let model_of = |cell: TensorIndex| -> TensorIndex {
            from_fn(|axis| {
                if profile.profile.varies[axis] || profile.curvature > 0 {
                    cell[axis]
                } else {
                    0
                }
            })
        };
        let chosen = || sorting.rough.iter().chain(&sorting.feet).copied();
        let mut places = FxHashMap::default();
        let mut models = vec![];
        for model in chosen().map(model_of) {
            places.entry(model).or_insert_with(|| {
                models.push(CellContent {
                    cell: model,
                    amount: 0.0,
                    moments: [0.0; 3],
                });
                models.len() - 1
            });
        }

        let spans: Vec<Span3> = models
            .iter()
            .map(|model| self.cell_span(model.cell))
            .collect();
        for piece in cut_up(profile, &spans, sorting.background, self.fineness) {
            let CellContent {
                cell,
                amount,
                moments,
            } = &mut models[piece.owner];
            let excess = piece.integral - sorting.background * piece.volume;
            *amount += excess;
            for axis in profile.axes(piece.span) {
                let (low, high) = piece.span[axis];
                moments[axis] += excess * (low.midpoint(high) - self.points[axis][cell[axis]]);
                if piece.is_sloping {
                    moments[axis] += profile.moment(piece.span, axis);
                }
            }
        }
        let content_of = |cell: TensorIndex| {
            let model = &models[places[&model_of(cell)]];
            let scale = self.volume(profile, cell) / self.volume(profile, model.cell);
            CellContent {
                cell,
                amount: scale * model.amount,
                moments: model.moments.map(|moment| scale * moment),
            }
        };
        chosen().map(content_of).collect()
    }

    fn volume(&self, profile: BoundProfile, cell: TensorIndex) -> f64 {
        profile.volume(self.cell_span(cell))
    }

    /// Makes those exchanges that even the means out, so that a step gains no overshoot.
    fn keep_centroids(
        &self,
        profile: BoundProfile,
        contents: &[CellContent],
        means: &mut Vec<CellMean>,
    ) {
        let mut places: FxHashMap<TensorIndex, usize> = means
            .iter()
            .enumerate()
            .map(|(place, mean)| (mean.cell, place))
            .collect();
        let mut changes = vec![];
        for Exchange { from, to, amount } in exchanges(contents, self.points) {
            let at_points = [from, to].map(|cell| self.value_in(profile, cell));
            if !(self.contains)(from)
                || !(self.contains)(to)
                || !(at_points[0] + at_points[1] + amount).is_finite()
            {
                continue;
            }
            let [giver, taker] =
                [(from, at_points[0]), (to, at_points[1])].map(|(cell, at_point)| {
                    *places.entry(cell).or_insert_with(|| {
                        means.push(CellMean {
                            cell,
                            mean: at_point,
                            at_point,
                        });
                        means.len() - 1
                    })
                });
            let volumes = [from, to].map(|cell| self.volume(profile, cell));
            let levelling =
                (means[giver].mean - means[taker].mean) * volumes[0].max(volumes[1]) / 2.0;
            let amount = amount.clamp(levelling.min(0.0), levelling.max(0.0));
            changes.extend([(giver, -amount / volumes[0]), (taker, amount / volumes[1])]);
        }
        for (place, change) in changes {
            means[place].mean += change;
        }
    }

    /// `integrals` holds that over each of `cells`, and its volume.
    fn add_to(
        &self,
        tally: &mut Tally,
        profile: BoundProfile,
        cells: &[TensorIndex],
        integrals: Vec<(f64, f64)>,
        background: f64,
    ) {
        let points: Vec<[f64; 3]> = cells.iter().map(|&cell| self.point_of(cell)).collect();
        // The point of an end cell may lie on its edge, which misplaces nothing.
        let middle =
            |&cell: &TensorIndex| self.cell_span(cell).map(|(low, high)| 0.5 * (low + high));
        let middles: Vec<[f64; 3]> = cells.iter().map(middle).collect();
        let [at_points, at_middles] = [points, middles].map(|points| profile.at_all(&points));
        for (i, (integral, volume)) in integrals.into_iter().enumerate() {
            let mean = integral / volume;
            let at_point = at_points[i];
            // What has no value is blamed where it is used.
            if (mean - at_point).is_finite() {
                let miss = (mean - at_middles[i]).abs();
                tally.total += volume * (mean - background).abs();
                tally.net_miss += volume * (mean - at_point);
                tally.gross_miss += volume * miss;
                tally.largest_miss = tally.largest_miss.max(miss);
                tally.means.push(CellMean {
                    cell: cells[i],
                    mean,
                    at_point,
                });
            }
        }
    }

    /// The cells whose means differ from their points' values; none if those will do.
    pub fn means(&self, profile: BoundProfile) -> Vec<CellMean> {
        let sorting = self.sort(profile);
        if sorting.rough.is_empty() {
            return vec![];
        }
        let contents = self.integrate(profile, &sorting);
        let mut tally = Tally::default();
        for batch in contents.chunks(BATCH) {
            let cells: Vec<TensorIndex> = batch.iter().map(|content| content.cell).collect();
            let integrals = batch.iter().map(|content| {
                let volume = self.volume(profile, content.cell);
                (content.amount + sorting.background * volume, volume)
            });
            self.add_to(
                &mut tally,
                profile,
                &cells,
                integrals.collect(),
                sorting.background,
            );
        }
        for cells in sorting.gentle.chunks(BATCH) {
            let integrals = profile.integrals(cells.iter().map(|&cell| self.cell_span(cell)));
            self.add_to(&mut tally, profile, cells, integrals, sorting.background);
        }

        let Tally {
            mut means,
            total,
            net_miss,
            gross_miss,
            largest_miss,
        } = tally;
        let on_written_grid = |miss: f64| miss.abs() * self.fineness.powi(2);
        let is_in_place = !sorting.has_jump && on_written_grid(gross_miss) <= LOCAL_MISS * total;
        if !is_in_place {
            self.keep_centroids(profile, &contents[..sorting.rough.len()], &mut means);
        } else if on_written_grid(net_miss) <= TOTAL_MISS * total
            || on_written_grid(largest_miss) <= GENTLE_MISS * sorting.range
        {
            means.clear();
        }
        means
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::expr::{Arena, Expr, Symbol};
    use crate::kernels::grid::profile::Profile;
    use crate::numerics::linspace;

    /// Over the unit interval, square or cube, with ten cells along each axis.
    fn total(formula: Expr, dimensions: usize) -> Option<f64> {
        let faces = linspace(0.0, 1.0, 10);
        let points: Vec<f64> = faces[1..].iter().map(|face| face - 0.05).collect();
        let cells = TensorCells {
            faces: from_fn(|axis| {
                if axis < dimensions {
                    &faces[..]
                } else {
                    &[0.0, 0.0]
                }
            }),
            points: from_fn(|axis| {
                if axis < dimensions {
                    &points[..]
                } else {
                    &[0.0]
                }
            }),
            contains: &|_| true,
            fineness: 1.0,
        };
        let profile = BoundProfile {
            profile: &Profile::new(formula),
            constant: &|_| 0.0,
            curvature: 0,
        };
        let means = cells.means(profile);
        let at_points: f64 = cells_in(cells.points.map(|points| 0..points.len()))
            .map(|cell| cells.value_in(profile, cell))
            .sum();
        let excess: f64 = means.iter().map(|mean| mean.mean - mean.at_point).sum();
        (!means.is_empty()).then_some((at_points + excess) * 0.1_f64.powi(dimensions as i32))
    }

    #[test]
    fn balls_and_gaussians_of_any_width_keep_their_totals() {
        let arena = Arena::default();
        for (dimensions, ball, allowed) in
            [(1, 2.0, 1e-7), (2, PI, 3e-4), (3, 4.0 * PI / 3.0, 3e-3)]
        {
            let squared = arena.sum((0..dimensions).map(|axis| {
                (arena.symbol(Symbol::Coord(axis)) - [0.437, 0.5, 0.611][axis]).squared()
            }));
            for radius in [0.04_f64, 1e-3, 1e-7] {
                let size = radius.powi(dimensions as i32);
                let found = total(squared.is_less(radius * radius), dimensions).unwrap();
                assert!(
                    (found / (ball * size) - 1.0).abs() < allowed,
                    "{dimensions} {radius} {}",
                    found / (ball * size)
                );
                let found = total((-squared / (radius * radius)).exp(), dimensions).unwrap();
                let exact = PI.sqrt().powi(dimensions as i32) * size;
                assert!(
                    (found / exact - 1.0).abs() < allowed.max(1e-4),
                    "{dimensions} {radius} {}",
                    found / exact
                );
            }
        }
    }

    #[test]
    fn a_gentle_profile_and_a_jump_on_a_face_keep_their_points() {
        let arena = Arena::default();
        let x = arena.symbol(Symbol::Coord(0));
        assert_eq!(total(x.exp(), 2), None);
        assert_eq!(total(x.is_less(0.3), 2), None);
    }
}
