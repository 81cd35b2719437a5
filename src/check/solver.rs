//! The `solver` block of a problem in space and time.

use super::Checker;
use super::keys::Keys;
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Id, Uses};
use crate::model::{
    Continuum, Domain, Fluid, Method, Resolution, Solver, Until, WaveGroup, inverse_of_storage,
    wave_groups,
};
use crate::numerics::ode::MAX_STEPS;
use crate::syntax::{Entry, ExprKind};
use crate::units::rounded;

/// The most memory that a grid may need.
const MAX_BYTES: f64 = 1024.0 * 1024.0 * 1024.0 * 1024.0;

impl<'a> Checker<'a> {
    pub fn solver(
        &mut self,
        keys: Option<&Keys<'a>>,
        domain: &Keys,
        has_time: Option<bool>,
        fields: usize,
    ) -> Option<Solver> {
        let Some(keys) = keys else {
            if self.may_have_lost("solver") {
                return self.poison();
            }
            let absent = Diagnostic::new(
                Code::Missing,
                domain.block.head(),
                "this problem has no `solver` block",
            );
            return self.fail(absent.help("add one, such as `solver { cells = 100; until = 1 }`"));
        };
        let until = match keys.get("until").map(|entry| &entry.value.kind) {
            Some(ExprKind::Name(name)) if name == "steady" => has_time.map(|has_time| {
                if has_time {
                    Until::Steady
                } else {
                    Until::Timeless
                }
            }),
            Some(_) if !self.space.is_known => self.poison(),
            Some(_) => self
                .key_number(keys, "until", Uses::NOTHING)
                .map(Until::Time),
            None if has_time == Some(true) => self.missing_key(
                keys,
                "`until`, because the problem changes in time",
                "until",
            ),
            None => has_time.map(|_| Until::Timeless),
        };
        self.space.until = until;
        let method = match self.key_word(keys, "method") {
            Some("predictor_corrector") => Method::PredictorCorrector,
            Some("implicit") => Method::Implicit,
            Some("pressure_correction") => Method::PressureCorrection,
            Some("alternating_directions") => Method::AlternatingDirections,
            Some(other @ ("simplex" | "interior_point" | "topological" | "ternary")) => {
                let unsuited = Diagnostic::new(
                    Code::OutOfRange,
                    keys.get("method")?.value.span,
                    format!("`{other}` cannot solve equations"),
                );
                return self
                    .fail(unsuited.help("leave the `method` out, to have the fastest that suits"));
            }
            _ => Method::Automatic,
        };
        let moving_mesh = self.key_word(keys, "mesh") == Some("moving");
        let (step, tolerance) = (
            self.key_number(keys, "step", Uses::NOTHING),
            self.key_number(keys, "tolerance", Uses::NOTHING),
        );
        if tolerance.is_some_and(|id| !(1e-13..=0.1).contains(&self.nominal(id))) {
            let unreachable = Diagnostic::new(
                Code::OutOfRange,
                keys.get("tolerance")?.value.span,
                "`tolerance` must lie between 1e-13 and 0.1",
            );
            self.report(
                unreachable.help("it is relative; leave it out to have it matched to the grid"),
            );
        }
        if let (Some(step), Some(Until::Time(end))) = (step, until)
            && self.nominal(end) / self.nominal(step) > MAX_STEPS as f64
        {
            let many = Diagnostic::new(
                Code::TooLarge,
                keys.get("step")?.value.span,
                format!("this `step` needs more than {MAX_STEPS} steps"),
            );
            self.report(many.help("make it larger, or leave it out"));
        }
        let resolution = self.resolution(keys, fields)?;
        Some(Solver {
            until: until?,
            resolution,
            method,
            moving_mesh,
            is_direct: false,
            step,
            tolerance,
            span: keys.block.head(),
        })
        .filter(|_| !keys.damaged)
    }

    fn resolution(&mut self, keys: &Keys<'a>, fields: usize) -> Option<Resolution> {
        let (entry, resolution) = match (keys.get("cells"), keys.get("spacing")) {
            (Some(cells), Some(spacing)) => {
                let both = Diagnostic::new(
                    Code::Duplicate,
                    spacing.span,
                    "`cells` and `spacing` both set the grid",
                );
                return self.fail(both.also(cells.span, "the other").help("keep one of them"));
            }
            (Some(entry), None) => (entry, Resolution::Cells(self.by_axis(keys, entry)?)),
            (None, Some(entry)) => (entry, Resolution::Spacing(self.by_axis(keys, entry)?)),
            (None, None) => return self.missing_key(keys, "`cells` or `spacing`", "cells"),
        };
        let along = |(axis, (low, high)): (usize, &(f64, f64))| {
            resolution.cells(axis, high - low, &self.constants)
        };
        let cells: f64 = match &self.space.shape {
            Some(Domain::Network(network)) => self.constants.locals[network.length]
                .iter()
                .map(|&length| resolution.cells(0, length, &self.constants))
                .sum(),
            _ => self.space.bounds.iter().enumerate().map(along).product(),
        };
        let bytes = crate::model::bytes_for_grid(cells, fields, self.space.dimensions);
        if bytes > MAX_BYTES {
            let huge = Diagnostic::new(
                Code::TooLarge,
                entry.value.span,
                format!(
                    "a grid of {} cells needs about {} GB of memory",
                    rounded(cells, 3),
                    rounded(bytes / 1e9, 2)
                ),
            );
            return self.fail(huge.help("use fewer cells"));
        }
        Some(resolution)
    }

    fn by_axis(&mut self, keys: &Keys, entry: &Entry) -> Option<[Id; 3]> {
        let (items, dimensions) = (self.list(&entry.value)?, self.space.dimensions);
        if items.len() != 1 && items.len() != dimensions && self.space.is_known {
            let uneven = Diagnostic::new(
                Code::WrongType,
                entry.value.span,
                format!(
                    "this lists {} values, but the domain has {dimensions} of the axes x, y, z",
                    items.len()
                ),
            );
            return self.fail(uneven.help("give one value, or one for each axis"));
        }
        let ids: Vec<Id> = items
            .iter()
            .map(|&item| self.fit_key(keys, entry, item, Uses::NOTHING))
            .collect::<Option<_>>()?;
        Some([0, 1, 2].map(|axis| ids[axis.min(ids.len() - 1)]))
    }

    /// Whether the chosen method suits the equations, and a fixed step is stable for it.
    pub fn check_method(&mut self, problem: &Continuum, keys: &Keys) {
        let (solver, is_line) = (&problem.solver, problem.domain.dimensions() == 1);
        let has_phases = problem
            .flow
            .as_ref()
            .is_some_and(|flow| matches!(flow.fluid, Fluid::Two(_)));
        let is_explicit = has_phases
            || matches!(
                solver.method,
                Method::PredictorCorrector | Method::PressureCorrection
            );
        let is_invertible = !is_explicit
            || solver.until == Until::Timeless
            || self
                .graph
                .in_arena(|arena| inverse_of_storage(arena, &problem.balances).is_some());
        let is_projection = keys
            .get("method")
            .is_some_and(|entry| self.sources.text(entry.value.span) == "projection");
        let (key, message) = match solver.method {
            _ if solver.moving_mesh && (!is_line || self.is_network()) => {
                ("mesh", "only an interval's mesh can move")
            }
            _ if has_phases && solver.until == Until::Steady => {
                ("until", "a free surface needs an end time")
            }
            Method::PredictorCorrector if !is_line => {
                ("method", "`predictor_corrector` is for one dimension")
            }
            method
                if problem.flow.is_none()
                    && (is_projection || method == Method::PressureCorrection) =>
            {
                ("method", "this method is for a `flow`")
            }
            Method::AlternatingDirections if is_line => {
                ("method", "`alternating_directions` is for a region")
            }
            method if has_phases && method != Method::Automatic => {
                ("method", "a free surface is solved only by `projection`")
            }
            _ if !is_invertible => (
                "method",
                "this method needs one `dt` in each equation, from which its field follows linearly",
            ),
            _ => ("", ""),
        };
        if !key.is_empty() {
            let help = if key == "until" {
                "give `until` a time".into()
            } else {
                format!("leave out `{key}`, or change the problem to suit it")
            };
            return self.report(
                Diagnostic::new(
                    Code::Unsupported,
                    keys.get(key).map_or(solver.span, |entry| entry.value.span),
                    message,
                )
                .help(help),
            );
        }
        let (Some(step), Some(entry), true) = (
            solver.step,
            keys.get("step"),
            is_explicit && solver.until != Until::Timeless,
        ) else {
            return;
        };
        let limit = if let Some(flow) = &problem.flow {
            self.flow_step_limit(problem, flow)
        } else {
            self.convective_limit(problem)
        };
        if self.nominal(step) > limit * (1.0 + 1e-9) {
            let unstable = Diagnostic::new(
                Code::UnstableStep,
                entry.value.span,
                format!(
                    "this `step` is past the method's stability limit, {}",
                    rounded(limit, 3)
                ),
            );
            self.report(unstable.help("make it smaller, or leave it out to have steps chosen"));
        }
    }

    fn convective_limit(&mut self, problem: &Continuum) -> f64 {
        let (low, high) = self.space.bounds[0];
        let width = (high - low)
            / problem
                .solver
                .resolution
                .cells(0, high - low, &self.constants);
        let mut limit = f64::INFINITY;
        let speed_and_diffusivity = |group: &WaveGroup| {
            (
                group.fastest().id(),
                group.least_diffusivity(&problem.balances, 0).id(),
            )
        };
        let groups: Vec<(Id, Id)> = self.graph.in_arena(|arena| {
            wave_groups(arena, &problem.balances, 0)
                .iter()
                .map(speed_and_diffusivity)
                .collect()
        });
        for (speed, diffusivity) in groups {
            let [speeds, diffusivities] = [speed, diffusivity].map(|id| {
                let start = self.at_start(id, &problem.fields, 1.0);
                self.sample_inside(start, 0.0)
            });
            // Convection is explicit only as far as the cell Péclet number passes 2.
            let explicit = |(speed, diffusivity): (f64, f64)| {
                (4.0 * (speed - 2.0 * diffusivity / width))
                    .max(0.0)
                    .min(speed)
            };
            limit = speeds
                .into_iter()
                .zip(diffusivities)
                .map(|pair| width / explicit(pair))
                .fold(limit, f64::min);
        }
        limit
    }
}
