//! What flows in must be able to get out; and with two phases, it must be clear what it is.

use super::linter::Linter;
use crate::check::formulas::is_constant;
use crate::check::scope::UNREMARKABLE;
use crate::diagnostics::{Code, Diagnostic};
use crate::model::{BoundaryConditions, Condition, Continuum, Domain, Flow, Matter, Phases};
use crate::units::rounded;

/// The discharges are summed by a coarse quadrature, so only an imbalance past this share of them
/// counts. The run checks it on its own grid.
const IMBALANCE: f64 = 0.15;

/// A time by which a flow that is marched to a steady state has its last boundary values.
const LATE: f64 = 1e6;

const ROUNDING: f64 = 1e-9;

/// The sites along an axis at which a small body of one phase is looked for, in two and in three
/// dimensions.
const FINE_DENSITY_2D: f64 = 256.0;
const FINE_DENSITY_3D: f64 = 48.0;

/// Through one boundary.
#[derive(Default)]
struct Discharge {
    inward: f64,
    outward: f64,
}

impl Discharge {
    fn net(&self) -> f64 {
        self.inward - self.outward
    }

    fn gross(&self) -> f64 {
        self.inward + self.outward
    }
}

impl Linter<'_, '_> {
    pub fn check_inflows(&mut self, problem: &Continuum, flow: &Flow) {
        let boundaries = 0..problem.boundaries.len();
        let is_outlet = |boundary: usize| {
            !self.space.surface[boundary].is_empty()
                && problem
                    .conditions_on(boundary)
                    .is_some_and(|conditions| conditions.by_field[flow.pressure] != Condition::Free)
        };
        let has_gas = flow
            .phases()
            .is_some_and(|phases| matches!(phases.other.matter, Matter::Gas { .. }));
        let is_confined = !has_gas && !boundaries.clone().any(is_outlet);

        let end = problem
            .solver
            .until
            .end(&self.formulas.constants())
            .unwrap_or(LATE);
        let mut is_fed = vec![false; boundaries.len()];
        for time in [0.0, UNREMARKABLE * end, end] {
            let discharges: Vec<Discharge> = boundaries
                .clone()
                .map(|boundary| self.discharge(problem, flow, boundary, time))
                .collect();
            if is_confined && let Some(mistake) = imbalance(problem, &discharges) {
                return self.log.report(mistake);
            }
            for (is_fed, discharge) in is_fed.iter_mut().zip(discharges) {
                *is_fed |= discharge.inward > ROUNDING * discharge.gross();
            }
        }

        let Some(phases) = flow.phases() else {
            return;
        };
        for boundary in boundaries {
            if let Some(conditions) = problem.conditions_on(boundary) {
                if is_fed[boundary]
                    && let Some(mistake) = unknown_inflow(problem, flow, phases, conditions)
                {
                    self.log.report(mistake);
                }
                self.check_fractions(flow, conditions, boundary);
            }
        }
        self.check_fills(problem, phases, is_fed.contains(&true));
    }

    /// Nothing, where the velocity is not given.
    fn discharge(&self, problem: &Continuum, flow: &Flow, boundary: usize, time: f64) -> Discharge {
        let mut discharge = Discharge::default();
        for axis in self.space.facings(boundary) {
            let Some(Condition::Value(speed)) = problem
                .conditions_on(boundary)
                .map(|conditions| flow.condition(conditions, axis, axis))
            else {
                continue;
            };
            let speeds = self.on_boundary(self.get(speed), boundary, time);
            for (speed, site) in speeds.into_iter().zip(&self.space.surface[boundary]) {
                let leaving = speed * site.normal[axis] * site.weight;
                if leaving > 0.0 {
                    discharge.outward += leaving;
                } else {
                    discharge.inward -= leaving;
                }
            }
        }
        discharge
    }

    fn check_fractions(&mut self, flow: &Flow, conditions: &BoundaryConditions, boundary: usize) {
        let [liquid, other] = [flow.liquid_fraction(), flow.other_fraction()].map(|field| {
            match conditions.by_field[field].formula() {
                Some(fraction) => self.on_boundary(self.get(fraction), boundary, 0.0),
                None => vec![],
            }
        });
        let is_outside = liquid
            .iter()
            .chain(&other)
            .any(|&fraction| fraction.min(1.0 - fraction) < 0.0);
        let is_uneven = liquid
            .iter()
            .zip(&other)
            .any(|(a, b)| (a + b - 1.0).abs() > ROUNDING);
        if is_outside || is_uneven {
            let bad = Code::BadPhases.at(
                conditions.span,
                "the fractions of the phases must lie in 0 .. 1 and add up to 1",
            );
            self.log.report(bad.help("give just one of them"));
        }
    }

    /// `fills` must take some of the region and leave some, unless an inflow fills a tank that
    /// starts empty.
    fn check_fills(&mut self, problem: &Continuum, phases: &Phases, has_inflow: bool) {
        let Domain::Region(region) = &problem.domain else {
            return;
        };
        let Some(tiling) = &self.space.tiling else {
            return;
        };
        let fills = self.get(phases.fills);
        let is_mixed = |truths: &[f64]| truths.contains(&0.0) && truths.contains(&1.0);
        if (has_inflow && is_constant(fills)) || is_mixed(&self.inside(fills)) {
            return;
        }

        let density = if self.space.dimensions == 2 {
            FINE_DENSITY_2D
        } else {
            FINE_DENSITY_3D
        };
        let sites = self
            .formulas
            .sprinkler(region, tiling, &[phases.fills], density)
            .inside();
        let truths = self.formulas.sample(fills, &sites, 0.0);
        if !is_mixed(&truths) {
            let what = if truths.contains(&1.0) {
                "everything"
            } else {
                "nothing"
            };
            let flat = Code::BadPhases.at(
                phases.fills_span,
                format!("this `fills` fills {what}, so there is no surface"),
            );
            self.log.report(flat.help(
                "check its units against the domain's; for a tank that an inflow fills, write \
                 `fills = false`",
            ));
        }
    }
}

/// It blames the boundary that adds most to the imbalance.
fn imbalance(problem: &Continuum, discharges: &[Discharge]) -> Option<Diagnostic> {
    let net: f64 = discharges.iter().map(Discharge::net).sum();
    let gross: f64 = discharges.iter().map(Discharge::gross).sum();
    let message = if net > IMBALANCE * gross {
        format!(
            "the flow has no way out: a discharge of {} more comes in than leaves",
            rounded(net, 2)
        )
    } else if -net > IMBALANCE * gross {
        format!(
            "the flow has no way in: a discharge of {} more leaves than comes in",
            rounded(-net, 2)
        )
    } else {
        return None;
    };
    let share = |boundary: usize| discharges[boundary].net() / net;
    let worst = (0..discharges.len()).max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
    Some(
        Code::NoOutlet
            .at(problem.conditions_on(worst)?.span, message)
            .help("make some boundary `kind = open`, or give it `p`"),
    )
}

fn unknown_inflow(
    problem: &Continuum,
    flow: &Flow,
    phases: &Phases,
    conditions: &BoundaryConditions,
) -> Option<Diagnostic> {
    let fractions = [flow.liquid_fraction(), flow.other_fraction()];
    if fractions
        .iter()
        .all(|&field| conditions.by_field[field] == Condition::Free)
    {
        let [liquid, other] = fractions.map(|field| &problem.fields[field].name);
        let unnamed = Code::BadPhases.at(conditions.span, "this inflow names no phase");
        return Some(unnamed.help(format!(
            "say what comes in, with `{liquid} = 1` or `{other} = 1`"
        )));
    }
    if phases.has_heat && !conditions.by_field[flow.temperature()].is_value() {
        return Some(
            Code::MissingCondition
                .at(conditions.span, "this inflow has no temperature")
                .help("add `T = …`"),
        );
    }
    None
}
