//! The method must suit the equations, and a fixed step must be stable for it.

use super::linter::Linter;
use crate::check::schema::Keys;
use crate::diagnostics::Code;
use crate::expr::{Id, Uses};
use crate::model::{
    Continuum, Domain, Flow, Fluid, Method, Solver, Until, inverse_of_storage, wave_groups,
};
use crate::units::rounded;

/// How far the stability region of three-stage Runge–Kutta reaches along the real and the imaginary
/// axis, rounded up.
const REAL_REACH: f64 = 2.52;
const IMAGINARY_REACH: f64 = 1.74;

/// The Courant number up to which split advection keeps a volume fraction within 0 and 1.
const VOF_COURANT: f64 = 0.5;

const ROUNDING: f64 = 1e-9;

fn marches_explicitly(problem: &Continuum) -> bool {
    let is_explicit = problem.has_phases()
        || matches!(
            problem.solver.method,
            Method::PredictorCorrector | Method::PressureCorrection
        );
    is_explicit && problem.solver.until != Until::Timeless
}

impl Linter<'_, '_> {
    /// `keys` are the solver's.
    pub fn check_method(&mut self, problem: &Continuum, keys: &Keys) {
        if let Some((key, message)) = self.unsuited_key(problem, keys) {
            let help = match key {
                "until" => "give `until` a time".into(),
                _ => format!("leave out `{key}`, or change the problem to suit it"),
            };
            return self
                .log
                .report(Code::Unsupported.at(keys.span_of(key), message).help(help));
        }

        if let Some(step) = problem.solver.step
            && marches_explicitly(problem)
        {
            let limit = match &problem.flow {
                Some(flow) => self.flow_step_limit(problem, flow),
                None => self.convective_step_limit(problem),
            };
            if self.formulas.nominal_of(step) > limit * (1.0 + ROUNDING) {
                let unstable = Code::UnstableStep.at(
                    keys.span_of("step"),
                    format!(
                        "this `step` is past the method's stability limit, {}",
                        rounded(limit, 3)
                    ),
                );
                self.log
                    .report(unstable.help("make it smaller, or leave it out to have steps chosen"));
            }
        }
    }

    /// The key to blame, and why.
    fn unsuited_key(
        &self,
        problem: &Continuum,
        keys: &Keys,
    ) -> Option<(&'static str, &'static str)> {
        let Solver {
            method,
            until,
            moving_mesh,
            ..
        } = problem.solver;
        let is_line = problem.domain.dimensions() == 1;
        let is_coupled = !problem.variables.is_empty() || !problem.events.is_empty();
        let is_for_flow = method == Method::PressureCorrection
            || self.log.sources.text(keys.span_of("method")) == "projection";
        Some(
            if moving_mesh && !matches!(problem.domain, Domain::Interval(_)) {
                ("mesh", "only an interval's mesh can move")
            } else if problem.has_phases() && until == Until::Steady {
                ("until", "a free surface needs an end time")
            } else if is_coupled && !matches!(method, Method::Automatic | Method::Implicit) {
                (
                    "method",
                    "variables, events and readings in equations need `implicit` steps",
                )
            } else if method == Method::PredictorCorrector
                && problem
                    .balances
                    .iter()
                    .any(|balance| !balance.jumps.local_formulas().is_empty())
            {
                (
                    "method",
                    "`predictor_corrector` takes no interfaces and no point sources",
                )
            } else if method == Method::PredictorCorrector && !is_line {
                ("method", "`predictor_corrector` is for one dimension")
            } else if method == Method::PredictorCorrector
                && problem
                    .balances
                    .iter()
                    .any(|balance| !balance.jumps.fluxes.is_empty())
            {
                (
                    "method",
                    "`predictor_corrector` cannot take the derivative of a jump within a flux",
                )
            } else if is_for_flow && problem.flow.is_none() {
                ("method", "this method is for a `flow`")
            } else if method == Method::AlternatingDirections && is_line {
                ("method", "`alternating_directions` is for a region")
            } else if problem.has_phases() && method != Method::Automatic {
                ("method", "a free surface is solved only by `projection`")
            } else if marches_explicitly(problem)
                && inverse_of_storage(self.arena(), &problem.balances).is_none()
            {
                (
                    "method",
                    "this method needs one `dt` in each equation, from which its field follows \
                     linearly",
                )
            } else {
                return None;
            },
        )
    }

    /// The spacing that the scenario asks for. The kernel's own grid has the last word.
    fn spacing(&self, problem: &Continuum, axis: usize) -> f64 {
        let (low, high) = self.space.bounds[axis];
        (high - low)
            / problem
                .solver
                .resolution
                .cells(axis, high - low, &self.formulas.constants())
    }

    /// The CFL limit at the start. Convection is explicit only as far as the cell Péclet number
    /// passes 2.
    fn convective_step_limit(&self, problem: &Continuum) -> f64 {
        let spacing = self.spacing(problem, 0);
        let mut limit = f64::INFINITY;
        for group in wave_groups(self.arena(), &problem.balances, 0) {
            let speeds = self.inside_at_start(group.fastest(), &problem.fields);
            let diffusivities = self.inside_at_start(
                group.least_diffusivity(&problem.balances, 0),
                &problem.fields,
            );
            for (speed, diffusivity) in speeds.into_iter().zip(diffusivities) {
                let excess = speed - 2.0 * diffusivity / spacing;
                let explicit_speed = (4.0 * excess).max(0.0).min(speed);
                limit = limit.min(spacing / explicit_speed);
            }
        }
        limit
    }

    /// Of a method that takes the flow explicitly, at the start.
    fn flow_step_limit(&self, problem: &Continuum, flow: &Flow) -> f64 {
        let largest = |id: Id| {
            self.inside_at_start(self.get(id), &problem.fields)
                .into_iter()
                .map(f64::abs)
                .fold(0.0, f64::max)
        };
        let mut convection_rate: f64 = 0.0;
        let mut largest_eigenvalue = 0.0;
        for (axis, field) in flow.velocities().enumerate() {
            let spacing = self.spacing(problem, axis);
            let speed = problem.fields[field].initial.map_or(0.0, largest);
            convection_rate = convection_rate.max(speed / spacing);
            largest_eigenvalue += 4.0 / (spacing * spacing);
        }

        match flow.fluid {
            Fluid::Two(_) => VOF_COURANT / convection_rate,
            Fluid::Single { viscosity, .. } if self.get(viscosity).uses(Uses::GRADIENT) => {
                f64::INFINITY
            }
            Fluid::Single {
                density, viscosity, ..
            } if problem.solver.method == Method::PressureCorrection => {
                let diffusion_rate =
                    largest(viscosity) / self.formulas.nominal_of(density) * largest_eigenvalue;
                (REAL_REACH / diffusion_rate).min(IMAGINARY_REACH / convection_rate)
            }
            Fluid::Single { .. } => f64::INFINITY,
        }
    }
}
