//! The predictor-corrector scheme of Alibiev and Khakimzyanov. The manual's page on intervals gives the formulas, and
//! where they differ from the printed ones.

use super::scheme::{Builder, Faces};
use super::system::Line;
use crate::expr::{Array, Binary, Graph, Id, Symbol, Uses};
use crate::kernels::finite_volume::{Assignments, FaceFluxes, SHIFT, STEP, Settings, Stencil};
use crate::model::{Balance, WaveGroup, wave_groups};
use crate::numerics::routine::Routine;
use crate::numerics::time::{
    Cause, Fault, Observer, Record, Scales, Stepper, System, Trial, keep_or_restore,
};
use crate::numerics::vector;

/// The share of the stability limit that automatic steps take.
const SAFETY: f64 = 0.8;

/// With this share, the stiffest modes halve at each step.
const DAMPING: f64 = 0.5;

/// The share of a field's range by which the predictor's linearised diffusion may miss: with automatic steps, and with
/// fixed ones. Those may miss by more a few times in a row, as they do after a jump.
const MOST_MISS: [f64; 2] = [0.01, 0.25];
const FORGIVEN: f64 = 8.0;

pub struct Corrector {
    /// Writes the inverse of the longest stable step.
    stability: Routine,
    /// What diffusion and sources added to each point in the predictor.
    increments: Routine,
    faces: Routine,
    /// Writes the storage term of a change that stands in the first spare arrays.
    inertia: Routine,
    /// The monotonising fluxes, which the limiter also reads beyond a segment's ends.
    viscous: Vec<Array>,
    /// The fields whose conductivities depend on the solution.
    nonlinear: Vec<usize>,
}

/// What the predictor leaves on the faces for one field.
#[derive(Clone, Copy)]
struct Prediction {
    /// `−τ/2 · ā Δu`: half a step of convection, times the spacing. Like θ it fades where diffusion
    /// rules, and the half points then just take the mean of the predicted points.
    drift: Id,
    /// `|ā| (1 − Cr) Δu`, the `g̃` of θ, scaled by the need for it.
    viscous: Id,
    /// `ā`, or 0 where waves run both ways.
    heading: Id,
}

/// The slope of `flux` between the two sides of a face, (52) of the paper.
fn secant(graph: &mut Graph, stencil: &Stencil, flux: Id, field: usize) -> Id {
    let slope = graph.derivative_by(flux, Symbol::Field(field));
    let tangent = stencil.centre.of(graph, slope);
    if !graph.holds(slope, Symbol::Field(field)) {
        return tangent;
    }
    let [behind, ahead] = [stencil.behind(), stencil.ahead()]
        .map(|fields| stencil.centre.with_fields(graph, flux, fields));
    let (rise, run, size) = (
        graph.sub(ahead, behind),
        graph.sub(stencil.ahead()[field], stencil.behind()[field]),
        graph.abs(stencil.centre.fields[field]),
    );
    let (least, distance, chord) = (
        graph.scale(1e-6, size),
        graph.abs(run),
        graph.ratio(rise, run),
    );
    let is_apart = graph.binary(Binary::Less, least, distance);
    graph.select(is_apart, chord, tangent)
}

/// One field's prediction, and its wave speed.
fn predict_one(
    graph: &mut Graph,
    stencil: &Stencil,
    balances: &[Balance],
    group: &WaveGroup,
) -> Prediction {
    let (field, balance) = (group.fields[0], &balances[group.fields[0]]);
    let direct = graph.derivative_by(balance.rest, Symbol::Gradient(field, 0));
    let mut advection = stencil.centre.of(graph, direct);
    for term in &balance.fluxes {
        let carried = term.carried(graph, field);
        let (factor, slope) = (
            stencil.centre.of(graph, term.factor),
            secant(graph, stencil, carried, field),
        );
        advection = graph.add_product(advection, factor, slope);
    }
    let (bound, conductivity) = stencil.strengths(graph, balances, group);
    // Where the speed changes sign the secant would let an expansion shock stand; the largest speed does not.
    let own = balance.advection(graph, field, field, 0);
    let against = graph.neg(own);
    let [forward, backward] = [own, against].map(|speed| stencil.largest(graph, speed, true));
    let (both_ways, magnitude) = (graph.min(forward, backward), graph.abs(advection));
    let is_sonic = if graph.holds(own, Symbol::Field(field)) {
        graph.binary(Binary::Less, Id::ZERO, both_ways)
    } else {
        Id::ZERO
    };
    let (strength, heading) = (
        graph.select(is_sonic, bound, magnitude),
        graph.select(is_sonic, Id::ZERO, advection),
    );
    let (speed, step, jump) = (
        stencil.speed(graph, balances, group, advection),
        graph.symbol(STEP),
        graph.sub(stencil.ahead()[field], stencil.behind()[field]),
    );
    let travel = graph.mul(step, speed);
    let (courant, share) = (
        graph.mul(travel, stencil.inverse_spacing),
        stencil.upwinding(graph, (strength, conductivity)),
    );
    let built_in = graph.mul(courant, advection);
    let lacking = graph.sub(strength, built_in);
    let (lacking, shared_jump) = (graph.max(lacking, Id::ZERO), graph.mul(share, jump));
    let carried = graph.mul(travel, shared_jump);
    Prediction {
        drift: graph.scale(-0.5, carried),
        viscous: graph.mul(lacking, shared_jump),
        heading,
    }
}

fn predict_several(
    graph: &mut Graph,
    stencil: &Stencil,
    balances: &[Balance],
    group: &WaveGroup,
    row: usize,
) -> Prediction {
    let (field, step, strengths) = (
        group.fields[row],
        graph.symbol(STEP),
        stencil.strengths(graph, balances, group),
    );
    let carried =
        group
            .fields
            .iter()
            .zip(&group.matrix[row])
            .fold(Id::ZERO, |sum, (&other, &entry)| {
                let (entry, jump) = (
                    stencil.centre.of(graph, entry),
                    graph.sub(stencil.ahead()[other], stencil.behind()[other]),
                );
                graph.add_product(sum, entry, jump)
            });
    let (half_step, travel) = (graph.scale(-0.5, step), graph.mul(step, strengths.0));
    let courant = graph.mul(travel, stencil.inverse_spacing);
    let (left_over, share) = (
        graph.sub(Id::ONE, courant),
        stencil.upwinding(graph, strengths),
    );
    let (left_over, strength) = (
        graph.max(left_over, Id::ZERO),
        graph.mul(share, strengths.0),
    );
    let (lacking, jump) = (
        graph.mul(left_over, strength),
        stencil.jump(
            graph,
            &balances[field],
            group,
            field,
            [stencil.behind(), stencil.ahead()],
        ),
    );
    let carried = graph.mul(share, carried);
    Prediction {
        drift: graph.mul(half_step, carried),
        viscous: graph.mul(lacking, jump),
        heading: Id::ZERO,
    }
}

/// The part of the viscous flux that θ keeps: `g − minmod(g, g upwind)`, (55) of the paper.
fn monotonising_flux(
    graph: &mut Graph,
    Prediction {
        viscous, heading, ..
    }: Prediction,
) -> Id {
    let [from_behind, from_ahead] = [-1, 1].map(|steps| {
        let neighbour = graph.shifted(viscous, 0, steps);
        graph.binary(Binary::Minmod, viscous, neighbour)
    });
    // With no side to prefer, Davis's limiter: `minmod(g, 2 g behind, 2 g ahead)`.
    let (least, is_forward) = (
        graph.binary(Binary::Minmod, from_behind, from_ahead),
        graph.binary(Binary::Less, Id::ZERO, heading),
    );
    let twice = graph.scale(2.0, least);
    let both = graph.binary(Binary::Minmod, viscous, twice);
    let upwind = graph.select(is_forward, from_behind, from_ahead);
    let smooth = graph.select(heading, upwind, both);
    let kept = graph.sub(viscous, smooth);
    graph.scale(-0.5, kept)
}

fn mean_of_sides(graph: &mut Graph, stencil: &Stencil, formula: Id, field: usize) -> Id {
    let own = graph.symbol(Symbol::Field(field));
    if graph.is_affine(formula, |id| id == own) {
        return stencil.centre.of(graph, formula);
    }
    let [behind, ahead] = [stencil.behind(), stencil.ahead()]
        .map(|fields| stencil.centre.with_fields(graph, formula, fields));
    graph.midpoint(behind, ahead)
}

/// The predictor's face assignments, and the corrector.
pub fn compile(builder: &mut Builder) -> (Faces, Corrector) {
    let (balances, layout, geometry) = (builder.balances.clone(), builder.layout, builder.geometry);
    let (graph, arrays) = (&mut *builder.graph, &mut *builder.arrays);
    let (now, old) = (
        geometry.stencil(graph, &layout.state),
        geometry.stencil(graph, &layout.start),
    );
    let (mut first, mut second) = (
        FaceFluxes::new(balances.len()),
        FaceFluxes::new(balances.len()),
    );
    let mut linearised = FaceFluxes::new(balances.len());
    now.add_diffusion(graph, &balances, &mut linearised);
    now.add_diffusion(graph, &balances, &mut first);
    now.add_diffusion(graph, &balances, &mut second);
    let (mut kept, mut increments, mut viscous, mut rate) = (
        Assignments::default(),
        Assignments::default(),
        vec![],
        Id::ZERO,
    );
    // The fields at the half points and half step.
    let mut half = now.centre.fields.clone();
    let mut explicit_shares = vec![Id::ZERO; balances.len()];
    let groups = wave_groups(graph, &balances, 0);
    for group in groups.iter().filter(|group| !group.is_still()) {
        let is_pure = |&field: &usize| {
            balances[field].rest == Id::ZERO
                && balances[field].formulas().iter().all(|&id| {
                    !graph
                        .uses(id)
                        .any(Uses::GRADIENT.or(Uses::SPACE).or(Uses::TIME))
                })
        };
        let is_pure = geometry.curvature == 0 && group.fields.iter().all(is_pure);
        for (row, &field) in group.fields.iter().enumerate() {
            let found = if group.fields.len() == 1 {
                predict_one(graph, &now, &balances, group)
            } else {
                predict_several(graph, &now, &balances, group, row)
            };
            let [drift, heading] =
                [found.drift, found.heading].map(|value| kept.stash(graph, arrays, value));
            viscous.push(arrays.one());
            kept.0.push((viscous[viscous.len() - 1], found.viscous));
            let prediction = Prediction {
                drift,
                heading,
                viscous: graph.load(viscous[viscous.len() - 1]),
            };
            // The predictor's change at a point, less the convection in it, which the half points have their own of.
            let (state, start, behind, width) = (
                graph.load(layout.state[field]),
                graph.load(layout.start[field]),
                graph.shifted(drift, 0, -1),
                geometry.width(graph),
            );
            let (change, drifts) = (graph.sub(state, start), graph.midpoint(behind, drift));
            let convected = graph.div(drifts, width);
            let increment = if is_pure {
                Id::ZERO
            } else {
                graph.sub(change, convected)
            };
            let increment = increments.stash(graph, arrays, increment);
            let next = graph.shifted(increment, 0, 1);
            let mean = graph.midpoint(increment, next);
            let advance = graph.add_product(mean, drift, old.inverse_spacing);
            half[field] = graph.add(old.centre.fields[field], advance);
            second.offsets[field] = graph.sub(half[field], now.centre.fields[field]);
            let flux = monotonising_flux(graph, prediction);
            second.add(graph, field, Id::ONE, flux);
            first.add(graph, field, Id::ONE, Id::ZERO);
        }
        let (carried, diffused) = now.strengths(graph, &balances, group);
        let speed = now.speed(graph, &balances, group, carried);
        let (share, cells_per_time) = (
            now.upwinding(graph, (carried, diffused)),
            graph.mul(speed, now.inverse_spacing),
        );
        // Convection limits the step only as far as it is explicit.
        let (weight, limit) = (
            graph.scale(4.0, share),
            graph.scale(
                if group.fields.len() > 1 { 1.6 } else { 1.0 },
                cells_per_time,
            ),
        );
        let weight = graph.min(weight, Id::ONE);
        let own = graph.mul(weight, limit);
        rate = graph.max(rate, own);
        let share = kept.stash(graph, arrays, share);
        group
            .fields
            .iter()
            .for_each(|&field| explicit_shares[field] = share);
    }
    for (field, balance) in balances.iter().enumerate() {
        let is_alone = groups.iter().any(|group| group.fields == [field]);
        for term in &balance.fluxes {
            let carried = term.carried(graph, field);
            let central = mean_of_sides(graph, &now, carried, field);
            let implicit = graph.partly_frozen(central, explicit_shares[field]);
            linearised.add(graph, field, term.factor, implicit);
            first.add(graph, field, term.factor, central);
            let slope = graph.derivative_by(carried, Symbol::Field(field));
            let others = graph
                .symbols(&[carried], Uses::FIELD)
                .iter()
                .any(|&symbol| symbol != Symbol::Field(field));
            let flux = if is_alone && !others && graph.holds(slope, Symbol::Field(field)) {
                let (mean, slope, advance) = (
                    mean_of_sides(graph, &old, carried, field),
                    secant(graph, &old, carried, field),
                    graph.sub(half[field], old.centre.fields[field]),
                );
                graph.add_product(mean, slope, advance)
            } else {
                now.centre.with_fields(graph, carried, &half)
            };
            second.add(graph, field, term.factor, flux);
        }
    }
    let stability = Routine::compile(graph, &[(arrays.one(), rate)]);
    let point = geometry.point(graph, &layout.start, []);
    let (shift, volume) = (graph.symbol(SHIFT), graph.load(geometry.volume));
    let storage_of_change = |(equation, balance): (usize, &Balance)| {
        let stored = (0..balances.len()).fold(Id::ZERO, |sum, field| {
            let (capacity, change) = (
                balance.capacity(graph, field),
                graph.load(layout.spare_by_field[0][field]),
            );
            graph.add_product(sum, capacity, change)
        });
        let (scaled, weight) = (
            graph.mul(builder.row_scales[equation], stored),
            graph.mul(shift, volume),
        );
        let scaled = point.of(graph, scaled);
        (
            layout.spare_by_field[1][equation],
            graph.mul(weight, scaled),
        )
    };
    let inertia: Vec<(Array, Id)> = balances.iter().enumerate().map(storage_of_change).collect();
    let inertia = Routine::compile(graph, &inertia);
    let is_nonlinear = |&field: &usize| {
        let conductivity = balances[field].conductivity(graph, field, 0);
        graph.uses(conductivity).any(Uses::FIELD.or(Uses::GRADIENT))
    };
    let nonlinear = (0..balances.len()).filter(is_nonlinear).collect();
    let corrector_faces = builder.assign(&second);
    let predictor_faces = Faces {
        linearised: builder.assign(&linearised),
        values: [builder.assign(&first), kept.0].concat(),
        explicit_shares,
    };
    let graph = &*builder.graph;
    (
        predictor_faces,
        Corrector {
            stability,
            inertia,
            increments: Routine::compile(graph, &increments.0),
            faces: Routine::compile(graph, &corrector_faces),
            viscous,
            nonlinear,
        },
    )
}

pub struct PredictorCorrector {
    scales: Scales,
    tolerance: Option<f64>,
    is_fixed: bool,
    last_step: f64,
    /// The inverse of the longest stable step, at the last attempt.
    pace: f64,
    /// The attempts in a row in which the predictor has missed.
    misses: f64,
}

impl PredictorCorrector {
    pub fn new(scales: Scales, tolerance: Option<f64>, is_fixed: bool) -> PredictorCorrector {
        PredictorCorrector {
            scales,
            tolerance,
            is_fixed,
            last_step: 0.0,
            pace: 0.0,
            misses: 0.0,
        }
    }

    /// The second difference in time that is allowed: one like that in space makes the two errors alike.
    fn allowed(&self, field: usize) -> f64 {
        self.tolerance
            .map_or(2.0 * self.scales.roughness(field), |tolerance| {
                (12.0 * tolerance).powf(2.0 / 3.0)
            })
    }
}

impl Line<'_> {
    /// Takes the state half a step on, by one linear solve.
    fn predict(&mut self, step: f64) {
        let layout = &self.kernel.layout;
        self.solve(0.0);
        for (field, &change) in layout.residual.iter().enumerate() {
            self.store.combine(
                layout.state[field],
                &[(1.0, layout.state[field]), (-1.0, change)],
            );
            self.store.combine(
                layout.spare_by_field[0][field],
                &[
                    (-DAMPING, change),
                    (-DAMPING * 0.5 * step, layout.rate[field]),
                ],
            );
        }
    }

    /// Sets `known` to `2 q* − qⁿ − C (2 W⁻¹ r + (1 − w) g)`, where `r` is the half step's residual with the corrector's
    /// fluxes, `W` the predictor's matrix, `C` its storage part and `w = W⁻¹ C`. Where nothing is stiff, `w` is 1 and this
    /// is the explicit corrector. Elsewhere it keeps the corrector from amplifying what the predictor left over, and
    /// `g`, a share of the predictor's change in pace, damps the modes that would flip their sign at each step.
    /// Returns each nonlinear field, with the place and size of its largest `W⁻¹ r`.
    fn correct(&mut self, corrector: &Corrector, settings: Settings) -> Vec<(usize, usize, f64)> {
        let layout = &self.kernel.layout;
        let [damped, inertia, _] = &layout.spare_by_field;
        self.run_on_points(&corrector.inertia, settings);
        for (field, &residual) in layout.residual.iter().enumerate() {
            let (inertia_values, damped) = self.store.pair(inertia[field], damped[field]);
            let given = self
                .bound
                .iter()
                .filter(|bound| bound.1.is_given[field])
                .map(|bound| self.grid.ends[bound.0].point);
            given.for_each(|point| inertia_values[point] = damped[point]);
            self.store
                .combine(residual, &[(2.0, residual), (-1.0, inertia[field])]);
        }
        self.solve(0.0);
        for (field, &correction) in layout.residual.iter().enumerate() {
            self.store
                .combine(correction, &[(1.0, correction), (1.0, damped[field])]);
            self.store.combine(
                layout.stored[field],
                &[
                    (2.0, layout.stored[field]),
                    (-1.0, layout.stored_at_start[field]),
                ],
            );
        }
        self.correct_stored();
        self.store.copy(&layout.known, &layout.stored);
        let miss = |&field: &usize| {
            let corrections = &self.store[layout.residual[field]];
            (
                field,
                vector::position_of_largest(corrections),
                0.5 * vector::largest(corrections),
            )
        };
        corrector.nonlinear.iter().map(miss).collect()
    }

    /// Zeroes each field's array where its value is given.
    fn clear_given(&mut self, arrays: &[Array]) {
        for (field, &array) in arrays.iter().enumerate() {
            self.bound
                .iter()
                .filter(|bound| bound.1.is_given[field])
                .for_each(|bound| self.store[array][self.grid.ends[bound.0].point] = 0.0);
        }
    }

    /// Lets the limiter see the next segment's flux beyond an end, and where the value is given, its own.
    fn share_faces(&mut self, array: Array) {
        let values = &mut self.store[array];
        for (i, end) in self.grid.ends.iter().enumerate() {
            values[end.outer_face()] = self.grid.continuation(i).map_or(0.0, |next| {
                -end.normal() * next.normal() * values[next.inner_face()]
            });
        }
        for end in self
            .bound
            .iter()
            .filter(|bound| bound.1.is_given.contains(&true))
            .map(|bound| self.grid.ends[bound.0])
        {
            values[end.outer_face()] = values[end.inner_face()];
        }
    }
}

impl<'a> Stepper<Line<'a>> for PredictorCorrector {
    fn choose(&mut self, line: &mut Line<'a>, _time: f64, proposed: f64) -> f64 {
        proposed.min(SAFETY / self.pace).min(line.longest_step())
    }

    fn attempt(
        &mut self,
        line: &mut Line<'a>,
        time: f64,
        step: f64,
        observer: &mut dyn Observer<Line<'a>>,
    ) -> Result<Trial, Fault> {
        let (layout, middle, end) = (
            &line.kernel.layout,
            time + 0.5 * step,
            observer.before(time + step),
        );
        let corrector = line
            .kernel
            .corrector
            .as_ref()
            .expect("the method was compiled");
        let settings = Settings {
            time: middle,
            shift: 2.0 / step,
            step,
            share: 0.0,
        };
        line.begin_step(time, step);
        line.store.copy(&layout.known, &layout.stored_at_start);
        line.residual(middle, 2.0 / step)?;
        line.run_on_faces(&corrector.stability, settings);
        let rates = &line.store[corrector.stability.targets()[0]];
        self.pace = vector::largest(rates);
        if step * self.pace > 1.0 + 1e-9 {
            return Err(Fault {
                cause: Cause::Unstable(1.0 / self.pace),
                at: Some((0, vector::position_of_largest(rates))),
                time,
            });
        }
        line.linearise(middle, 2.0 / step, 0.0);
        line.predict(step);
        line.run_on_points(&corrector.increments, settings);
        corrector
            .viscous
            .iter()
            .for_each(|&array| line.share_faces(array));
        line.run_on_faces(&corrector.faces, settings);
        line.balance(&corrector.faces, settings)?;
        let misses = line.correct(corrector, settings);
        line.recover(end)?;
        self.scales.measure(line);
        // Where a conductivity rises within the step the matrix lacks its stiffness, and the overshoot would feed on itself.
        let most = MOST_MISS[usize::from(self.is_fixed)];
        let at = misses
            .into_iter()
            .find(|miss| miss.2 > most * self.scales.sizes[miss.0])
            .map(|miss| (miss.0, miss.1));
        self.misses = if at.is_some() { self.misses + 1.0 } else { 0.0 };
        if self.misses > if self.is_fixed { FORGIVEN } else { 0.0 } {
            return Err(Fault {
                cause: Cause::NoConvergence,
                at,
                time,
            });
        }
        for field in 0..layout.state.len() {
            let (rate, second_difference) =
                (layout.spare_by_field[0][field], layout.residual[field]);
            line.store.combine(
                rate,
                &[
                    (1.0 / step, layout.state[field]),
                    (-1.0 / step, layout.start[field]),
                ],
            );
            let weight = 2.0 * step * step / (step + self.last_step);
            line.store.combine(
                second_difference,
                &[(weight, rate), (-weight, layout.rate[field])],
            );
            line.grid.clear_ghosts(&mut line.store[second_difference]);
        }
        // A given value has no error, however it changes.
        line.clear_given(&layout.residual);

        let (mut error, mut field) = self.scales.of_correction(line, |field| self.allowed(field));
        if error > 1.0 && !self.is_fixed {
            self.scales.learn_noise(line, end, 2.0 / step);
            (error, field) = self.scales.of_correction(line, |field| self.allowed(field));
        }
        let at = (error > 1.0).then(|| {
            (
                field,
                vector::position_of_largest(&line.store[layout.residual[field]]),
            )
        });
        if observer.is_integrating(time) || observer.is_stop(time + step) {
            line.store.copy(&layout.known, &layout.stored_at_start);
            line.residual(end, 1.0 / step)?;
        }
        Ok(Trial {
            error: if self.is_fixed || self.last_step == 0.0 {
                0.0
            } else {
                error
            },
            order: 2.0,
            at,
        })
    }

    fn accept(&mut self, line: &mut Line<'a>, time: f64, step: f64) -> Result<(), Fault> {
        let layout = &line.kernel.layout;
        line.store.copy(&layout.rate, &layout.spare_by_field[0]);
        self.last_step = step;
        self.scales.commit();
        keep_or_restore(line, true);
        line.end_step(time, &self.scales)
    }

    fn reject(&mut self, line: &mut Line<'a>) {
        keep_or_restore(line, false);
    }

    fn change(&mut self, line: &mut Line<'a>) -> (f64, usize) {
        self.scales.change(line)
    }

    fn record(&mut self, record: &mut dyn Record) {
        record.group(
            "predictor_corrector",
            [&mut self.last_step, &mut self.pace, &mut self.misses],
        );
        self.scales.record(record);
    }

    fn has_lagging_rate(&self) -> bool {
        true
    }
}
