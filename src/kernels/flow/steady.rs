//! A flow's steady state. Accelerated pseudo-time steps find one quickly, but would find an unstable one too, so it is
//! then disturbed and followed in true time. If it does not come back, the flow is marched until it settles or plainly
//! will not.

use super::Hybrid;
use crate::expr::{Graph, Uses};
use crate::kernels::Work;
use crate::kernels::region::Coupled;
use crate::kernels::watching::{Run, Watching};
use crate::model::Method;
use crate::numerics::anderson::Anderson;
use crate::numerics::time::{
    Cause, Fault, Implicit, March, Observer, Progress, Record, Scales, Schedule, State, Stepper,
    System, Tableau, Unobserved, Visit, accelerate, correct, keep_or_restore,
};
use crate::numerics::vector;

/// The last correction, relative to each field's range.
const SETTLED: f64 = 1e-9;
/// The pseudo-time step, in times that the flow takes to cross its passage.
const STRIDE: f64 = 0.3;
/// The disturbance, relative to the speed.
const NUDGE: f64 = 1e-3;

/// Shares of the usual pseudo-time step, tried in turn.
const CAUTIONS: [f64; 3] = [1.0, 0.2, 0.03];
/// The stages after the first search, which has one for each caution; so has the second.
const TEST: usize = CAUTIONS.len();
const MARCH: usize = TEST + 1;
const SECOND_SEARCH: usize = MARCH + 1;

struct Search<'s, 'a> {
    system: &'s mut Coupled<'a>,
    /// A time by which all forcing has stopped changing.
    time: f64,
    time_scale: f64,
    cells: usize,
    steps: u64,
    stage: usize,
}

type Values = Vec<Vec<f64>>;

fn record_values(record: &mut dyn Record, name: &str, values: &mut Values) {
    values
        .iter_mut()
        .enumerate()
        .for_each(|(field, values)| record.numbers(&format!("{name}.{field}"), values));
}

impl<'a> Search<'_, 'a> {
    fn pause(&mut self, watching: &mut Watching, visit: Visit) -> Result<(), Fault> {
        watching.pause(self.system, 0.0, &mut |record| {
            record.count("search.stage", &mut self.stage);
            record.count("search.steps", &mut self.steps);
            visit(record);
        })
    }

    fn state(&mut self) -> Values {
        let (store, layout) = self.system.parts();
        layout
            .state
            .iter()
            .map(|&array| store[array].to_vec())
            .collect()
    }

    fn restore(&mut self, state: &Values) {
        let (store, layout) = self.system.parts();
        store.put_all(&layout.state, state.clone());
    }

    /// The flow's speed, and the times in which it crosses its passage and in which viscosity does.
    fn pace(&self) -> (f64, f64, f64) {
        let flow = self.system.flow.as_ref().expect("there is a flow");
        let (speed, viscosity) = (
            flow.staggered.top_speed(&self.system.grid),
            flow.viscosities.0 + flow.elasticity(&self.system.grid).0,
        );
        (
            speed,
            flow.diameter / speed,
            flow.density * flow.diameter * flow.diameter / viscosity,
        )
    }

    /// Iterates `x ← x − (M / τ + J)⁻¹ R(x)`: first plainly while τ grows, then with Anderson's mixing.
    fn iterate(
        &mut self,
        caution: f64,
        start: &mut Values,
        watching: &mut Watching,
    ) -> Result<bool, Fault> {
        let mut scales = Scales::new(self.system, self.cells);
        let (mut step, mut mixing, mut sizes) = (self.time_scale, None, vec![]);
        let (mut best, mut best_at) = (f64::INFINITY, 0_usize);
        let is_alternating =
            self.system.grid.problem.solver.method == Method::AlternatingDirections;
        let mut iteration = 0_usize;
        while iteration < 4000 {
            let is_fresh = mixing.is_none() || (iteration.is_multiple_of(60) && best > 1e-6);
            if is_fresh {
                self.pause(watching, &mut |record| {
                    record.group("search", [&mut step, &mut best]);
                    record.count("search.iteration", &mut iteration);
                    record.count("search.best_at", &mut best_at);
                    record.list("search.sizes", &mut sizes);
                    record_values(record, "search.start", start);
                    scales.record(record);
                })?;
                mixing = (!sizes.is_empty()).then(|| Anderson::new(self.depth()));
            }
            self.steps += 1;
            watching.tick(self.steps);
            self.system.residual(self.time, 0.0)?;
            if is_fresh {
                self.system.linearise(self.time, 1.0 / step, 0.0);
                scales.learn_noise(self.system, self.time, 1.0 / step);
            }
            self.system.solve(0.1);
            correct(self.system, 1.0);
            scales.measure(self.system);
            // Sizes are held once mixing starts, or a flow that runs away would make any correction look small.
            scales
                .sizes
                .iter_mut()
                .zip(&sizes)
                .for_each(|(size, held): (&mut f64, &f64)| *size = size.min(100.0 * held));
            let size = scales.of_correction(self.system, |_| 1.0).0;
            if !size.is_finite() || iteration > best_at + 250 || size > 1e3 * best.max(1e-2) {
                return Ok(false);
            }
            match &mut mixing {
                Some(_)
                    if size < SETTLED || (size < 100.0 * SETTLED && iteration > best_at + 30) =>
                {
                    return Ok(true);
                }
                Some(anderson) => {
                    (best, best_at) = if size < 0.5 * best {
                        (size, iteration)
                    } else {
                        (best, best_at)
                    };
                    accelerate(self.system, anderson, &sizes);
                }
                None => {
                    let (_, crossing, viscous) = self.pace();
                    // The alternating directions' factors do best midway between the slowest and the quickest time.
                    let longest = caution
                        * (STRIDE * crossing).min(if is_alternating {
                            0.5 * (viscous * self.time_scale).sqrt()
                        } else {
                            10.0 * viscous
                        });
                    if (step >= 0.9 * longest && size < 0.01) || iteration >= 100 {
                        (mixing, sizes, best_at) = (
                            Some(Anderson::new(self.depth())),
                            scales.sizes.clone(),
                            iteration,
                        );
                    } else {
                        step = (step * if size < 0.1 { 2.0 } else { 1.2 }).min(longest);
                    }
                }
            }
            iteration += 1;
        }
        Ok(false)
    }

    /// How many iterates are mixed: fewer on a large grid, for the memory's sake.
    fn depth(&self) -> usize {
        (20_000_000 / (self.system.grid.mesh.lattice.points * self.system.grid.layout.state.len()))
            .clamp(2, 20)
    }

    /// `first` is the stage of the first caution.
    fn find(&mut self, first: usize, watching: &mut Watching) -> Result<bool, Fault> {
        let mut start = self.state();
        for stage in self.stage.max(first)..first + CAUTIONS.len() {
            self.stage = stage;
            match self.iterate(CAUTIONS[stage - first], &mut start, watching) {
                Ok(true) => return Ok(true),
                Err(
                    fault @ Fault {
                        cause: Cause::Interrupted,
                        ..
                    },
                ) => return Err(fault),
                _ => self.restore(&start),
            }
        }
        Ok(false)
    }

    /// Makes the state the start of true time steps.
    fn hold(&mut self) -> Result<(), Fault> {
        self.system.residual(self.time, 0.0)?;
        let (store, layout) = self.system.parts();
        layout.rate.iter().for_each(|&array| store[array].fill(0.0));
        keep_or_restore(self.system, true);
        Ok(())
    }

    /// Adds a few smooth eddies with no symmetry, of this speed.
    fn disturb(&mut self, speed: f64) -> Result<(), Fault> {
        let Coupled {
            grid,
            flow: Some(flow),
            ..
        } = &mut *self.system
        else {
            return Ok(());
        };
        let wavenumber = std::f64::consts::TAU / flow.diameter;
        for (component, fixed) in flow.staggered.fixed.iter().enumerate() {
            let values =
                &mut grid.store[grid.layout.state[flow.staggered.flow.velocity + component]];
            let eddy = |face: usize, order: f64| {
                grid.mesh
                    .centre_of(face)
                    .iter()
                    .zip(1..)
                    .map(|(x, axis)| {
                        (wavenumber * order * x
                            + 1.7 * f64::from(axis) * (order + component as f64))
                            .sin()
                    })
                    .product::<f64>()
            };
            let added: Vec<f64> = fixed
                .live()
                .flatten()
                .map(|face| speed * (eddy(face, 0.47) + eddy(face, 1.13) + eddy(face, 2.3)))
                .collect();
            // A periodic flow keeps its momentum, so none is added.
            let mean = vector::sum(&added) / added.len().max(1) as f64;
            fixed
                .live()
                .flatten()
                .zip(added)
                .for_each(|(face, added)| values[face] += added - mean);
        }
        flow.project(grid, self.time)?;
        self.hold()
    }

    /// The root mean square of the velocity's difference from that in `state`.
    fn distance(&mut self, state: &Values) -> f64 {
        let Coupled {
            grid,
            flow: Some(flow),
            ..
        } = &*self.system
        else {
            return 0.0;
        };
        let squares = flow
            .staggered
            .fixed
            .iter()
            .zip(flow.staggered.flow.velocity..)
            .flat_map(|(fixed, field)| {
                fixed.live().flatten().map(move |face| {
                    (grid.store[grid.layout.state[field]][face] - state[field][face]).powi(2)
                })
            });
        (squares.sum::<f64>() / grid.mesh.count as f64).sqrt()
    }

    /// The span of true time over which the flow is judged.
    fn span(&self) -> f64 {
        let (_, crossing, viscous) = self.pace();
        (4.0 * crossing).min(0.1 * viscous)
    }

    fn follow(
        &mut self,
        stepper: &mut dyn Stepper<Coupled<'a>>,
        from: Progress,
        span: f64,
        watching: &mut Watching,
    ) -> Result<Progress, Fault> {
        let march = March {
            end: Some(from.time + span),
            fixed_step: None,
            time_scale: self.time_scale,
            schedule: &Schedule::default(),
        };
        let progress = march.resume(self.system, stepper, &mut Unobserved, from)?;
        self.steps += progress.steps - from.steps;
        watching.tick(self.steps);
        Ok(progress)
    }

    /// Whether a disturbance dies away. If not, the flow is left as it has grown.
    fn is_stable(&mut self, watching: &mut Watching) -> Result<bool, Fault> {
        self.stage = TEST;
        let (mut steady, (speed, crossing, viscous), mut span) =
            (self.state(), self.pace(), self.span());
        let Some(flow) = &mut self.system.flow else {
            return Ok(true);
        };
        let mut speed = speed.max(flow.diameter / viscous);
        flow.least_speed = speed;
        if watching.checkpoint().is_none() {
            self.disturb(NUDGE * speed)?;
        }
        let (mut progress, mut distances) = (
            Progress::from(self.time, 0.1 * crossing.min(span)),
            vec![self.distance(&steady)],
        );
        let mut stepper = Implicit::new(
            &Tableau::THIRD_ORDER,
            Scales::new(self.system, self.cells),
            None,
            false,
        );
        let is_stable = loop {
            stepper.forget_jacobian();
            self.pause(watching, &mut |record| {
                record.group("test", [&mut speed, &mut span]);
                record.list("test.distances", &mut distances);
                record_values(record, "test.steady", &mut steady);
                progress.record(record);
                stepper.record_history(record);
            })?;
            let (first, last) = (distances[0], distances[distances.len() - 1]);
            stepper.tolerance = Some(0.05 * last / speed);
            progress = self.follow(&mut stepper, progress, span, watching)?;
            let distance = self.distance(&steady);
            let is_falling = distance < last && distances.iter().rev().take(3).is_sorted();
            distances.push(distance);
            if distance < 0.01 * first
                || (distances.len() > 5 && is_falling)
                || distances.len() > 16
                || distance > 30.0 * first
            {
                break distance < 0.01 * first
                    || (is_falling && distance < 30.0 * first)
                    || distance < 1.01 * last.min(first);
            }
        };
        if is_stable {
            self.restore(&steady);
        }
        Ok(is_stable)
    }

    /// Marches until the changes fade.
    fn march(&mut self, watching: &mut Watching) -> Result<(), Fault> {
        self.stage = MARCH;
        self.hold()?;
        let implicit = Implicit::new(
            &Tableau::THIRD_ORDER,
            Scales::new(self.system, self.cells),
            Some(1e-4),
            false,
        );
        let (mut stepper, mut progress) = (
            Hybrid::new(implicit, None, false),
            Progress::from(self.time, self.time_scale),
        );
        let mut changes = vec![];
        loop {
            stepper.forget_jacobian();
            self.pause(watching, &mut |record| {
                record.list("march.changes", &mut changes);
                progress.record(record);
                stepper.record(record);
            })?;
            let (before, span) = (self.state(), self.span().min(1e4 * progress.step));
            progress = self.follow(&mut stepper, progress, span, watching)?;
            changes.push(self.distance(&before) / self.pace().0.max(1e-300));
            let recent = |back: usize| {
                changes
                    .iter()
                    .rev()
                    .skip(back)
                    .take(6)
                    .fold(0.0, |most: f64, &change| most.max(change))
            };
            if changes.len() > 1 && changes[changes.len() - 1] < 1e-4 {
                return Ok(());
            } else if changes.len() > 200
                || (changes.len() >= 18
                    && recent(0) > 0.9 * recent(6)
                    && recent(6) > 0.9 * recent(12))
            {
                let velocity = self.system.grid.fields.velocity.unwrap_or(0);
                return Err(Fault {
                    cause: Cause::Unsettled,
                    at: Some((velocity, usize::MAX)),
                    time: progress.time - self.time,
                });
            }
        }
    }
}

pub fn settle(
    system: &mut Coupled,
    watching: &mut Watching,
    run: Run,
    graph: &Graph,
) -> Result<Work, Fault> {
    let (problem, quiet_after) = (
        system.grid.problem,
        run.forcing
            .schedule(None, &run.constants.params)
            .quiet_after,
    );
    let unsettled = Fault {
        cause: Cause::Unsettled,
        at: problem
            .flow
            .as_ref()
            .map(|flow| (flow.velocity, usize::MAX)),
        time: 0.0,
    };
    if quiet_after > 1e14 {
        return Err(unsettled);
    }
    watching.begin(system)?;
    let (cells, time_scale) = (
        system
            .grid
            .mesh
            .lattice
            .cells
            .into_iter()
            .max()
            .unwrap_or(1),
        if run.time_scale.is_finite() {
            run.time_scale
        } else {
            1e-3
        },
    );
    let mut search = Search {
        system,
        time: 2.0 * quiet_after,
        time_scale,
        cells,
        steps: 0,
        stage: 0,
    };
    if let Some(record) = watching.checkpoint() {
        record.count("search.stage", &mut search.stage);
        search.system.bound(search.time)?;
    }
    let resumed = search.stage;
    let is_found = resumed == TEST || (resumed < TEST && search.find(0, watching)?);
    // Slow flow is stable, unless something that it carries acts back on it.
    let (_, crossing, viscous) = search.pace();
    let of_flow = &problem.equation_formulas()[problem
        .balances
        .iter()
        .map(|balance| balance.formulas().len())
        .sum()..];
    let is_fed_back = search.system.grid.first_stress < problem.fields.len()
        || of_flow.iter().any(|&id| graph.uses(id).any(Uses::FIELD));
    let is_plain =
        resumed != TEST && ((!is_fed_back && viscous < 30.0 * crossing) || !viscous.is_finite());
    if !is_found || !(is_plain || search.is_stable(watching)?) {
        if resumed <= MARCH {
            search.march(watching)?;
        }
        if !search.find(SECOND_SEARCH, watching)? {
            return Err(unsettled);
        }
    }
    let (time, steps) = (search.time, search.steps);
    search.hold()?;
    system.prepare_reading(time, true)?;
    Ok(Work {
        steps,
        ..watching.finish(system, time)
    })
}
