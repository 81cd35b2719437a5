//! Puts what went wrong in a run into words.

use super::readings::Miss;
use crate::check::what_it_needs;
use crate::diagnostics::{Code, Diagnostic, Sources, Span};
use crate::expr::Culprit;
use crate::kernels::{Doubt, Failure, Location};
use crate::model::{Continuum, Model, Problem, Reading};
use crate::numerics::time::Cause;
use crate::units::rounded;

pub struct Narrator<'a> {
    pub model: &'a Model,
    pub sources: &'a Sources,
}

impl Narrator<'_> {
    fn problem(&self) -> &Continuum {
        let Problem::Continuum(problem) = &self.model.problem else {
            unreachable!("only a problem in space has fields")
        };
        problem
    }

    /// " at x = 0.3, t = 2", with what is known of them.
    fn place(&self, location: Option<&Location>, time: Option<f64>) -> String {
        let [length_unit, time_unit] = &self.problem().units;
        let coordinates = location
            .iter()
            .flat_map(|location| ["x", "y", "z"].into_iter().zip(&location.point))
            .map(|(axis, &value)| (axis, value, length_unit));
        let shown = |(name, value, unit): (&str, f64, &String)| {
            format!("{name} = {} {unit}", rounded(value, 5))
                .trim_end()
                .to_owned()
        };
        let parts: Vec<String> = coordinates
            .chain(time.map(|time| ("t", time, time_unit)))
            .map(shown)
            .collect();
        let edge = location
            .and_then(|location| location.edge)
            .map(|edge| format!(" on the edge `{}`", self.model.members.names[edge]))
            .unwrap_or_default();
        if parts.is_empty() {
            edge
        } else {
            format!("{edge} at {}", parts.join(", "))
        }
    }

    fn origin(&self, culprit: Option<&Culprit>) -> Option<Span> {
        culprit?.tag.map(|tag| self.model.origins[tag as usize])
    }

    pub fn not_finite(&self, span: Span, culprit: Option<&Culprit>, place: &str) -> Diagnostic {
        let (span, reason) = (
            self.origin(culprit).unwrap_or(span),
            what_it_needs(culprit.copied()),
        );
        let message = format!(
            "`{}` is not a finite number{place}: it needs {reason}",
            self.sources.excerpt(span)
        );
        Diagnostic::new(Code::SolverFailed, span, message)
            .help("check the values that go into it, or guard it, as in `sqrt(max(e, 0))`")
    }

    pub fn miss(&self, reading: &Reading, miss: &Miss) -> Diagnostic {
        match miss {
            Miss::NoCrossing(values) => {
                let [low, high, level] = values.map(|value| rounded(value, 6));
                let never = Diagnostic::new(
                    Code::NoCrossing,
                    reading.span,
                    format!(
                        "this crossing never happens: the values stay within {low} .. {high}, and do not pass {level}"
                    ),
                );
                never.help("choose a level within that range (it is in SI units), or another time or place")
            }
            Miss::NotFinite(culprit, point) => self.not_finite(
                reading.span,
                culprit.as_ref(),
                &self.place(Some(&Location::at(point.clone())), None),
            ),
            Miss::Outside | Miss::Inherited => Diagnostic::new(
                Code::ProbeOutside,
                reading.span,
                "this place or time is outside the domain or the run",
            )
            .help("check the values that say where and when to read"),
        }
    }

    pub fn doubt(&self, doubt: &Doubt) -> Diagnostic {
        let problem = self.problem();
        match doubt {
            Doubt::CellNumber {
                field,
                location,
                number,
                cells_needed,
            } => {
                let what = field.map_or("Reynolds number".into(), |field| {
                    format!("Péclet number of `{}`", problem.fields[field].name)
                });
                let message = format!(
                    "the cell {what} is {}, too high to trust the solution{}",
                    rounded(*number, 2),
                    self.place(Some(location), None)
                );
                Diagnostic::new(Code::Unresolved, problem.solver.span, message).help(format!(
                    "use at least {cells_needed} cells along the longest axis"
                ))
            }
            Doubt::LostVolume { field, share } => {
                let message = format!(
                    "the run has {} {} % of the volume of `{}`",
                    if *share < 0.0 { "lost" } else { "gained" },
                    rounded(100.0 * share.abs(), 2),
                    problem.fields[*field].name
                );
                Diagnostic::new(Code::Unresolved, problem.solver.span, message)
                    .help("set a smaller `step` or a tighter `tolerance`")
            }
            Doubt::ThinFront {
                field,
                location,
                time,
                jump,
                cells_needed,
            } => {
                let place = self.place(Some(location), Some(*time).filter(|&time| time > 0.0));
                let message = format!(
                    "a front in `{}` is too thin for the grid: it changes by {:.0} % of its range within one cell{place}",
                    problem.fields[*field].name,
                    100.0 * jump
                );
                let moving = if problem.solver.moving_mesh
                    || !matches!(problem.domain, crate::model::Domain::Interval(_))
                {
                    ""
                } else {
                    ", or `mesh = moving`"
                };
                Diagnostic::new(Code::Unresolved, problem.solver.span, message).help(format!(
                    "the results may be well off; use at least {cells_needed} cells{moving}"
                ))
            }
        }
    }

    pub fn failure(&self, failure: &Failure) -> Diagnostic {
        let problem = self.problem();
        let name = failure.field.map_or("the solution".into(), |field| {
            format!("`{}`", problem.fields[field].name)
        });
        let equation = failure
            .field
            .and_then(|field| problem.balances.get(field))
            .map(|balance| balance.span)
            .or(problem.flow.as_ref().map(|flow| flow.span))
            .unwrap_or(problem.solver.span);
        let (place, written) = (
            self.place(failure.location.as_ref(), failure.time),
            self.sources.excerpt(equation),
        );
        let within = if equation == problem.solver.span {
            String::new()
        } else {
            format!(", in `{written}`")
        };
        let smaller = if problem.solver.step.is_some() {
            "leave out `step`, or make it smaller; "
        } else {
            ""
        };
        let failed = |span: Span, message: String, help: &str| {
            Diagnostic::new(Code::SolverFailed, span, message).help(help)
        };
        match &failure.cause {
            Cause::NotFinite(Some(culprit)) => {
                let span = self.origin(Some(culprit)).unwrap_or(equation);
                let message = format!(
                    "{name} cannot be computed{place}: `{}` needs {}",
                    self.sources.excerpt(span),
                    what_it_needs(Some(*culprit))
                );
                failed(
                    span,
                    message,
                    &format!(
                        "{smaller}check that the equations keep this expression in its range, or guard it, as in `sqrt(max(c, 0))`"
                    ),
                )
            }
            Cause::NotFinite(None) => failed(
                equation,
                format!("{name} is no longer a finite number{place}{within}"),
                &format!(
                    "{smaller}check that the factor of `dt` cannot vanish, and the signs of the sources"
                ),
            ),
            Cause::BlowUp(value) => {
                let message = format!(
                    "{name} blows up{place}{within}: it has reached {} and changes ever faster",
                    rounded(*value, 3)
                );
                failed(
                    equation,
                    message,
                    "check the signs and sizes of the sources; if the blow-up is real, set `until` before it",
                )
            }
            Cause::Stall(step) => {
                let message = format!(
                    "the run stalls{place}: {name} has driven the step down to {}{within}",
                    rounded(*step, 2)
                );
                failed(
                    equation,
                    message,
                    "look for a source that switches back and forth or is singular there, and smooth it, as with `tanh`; or set a looser `tolerance`",
                )
            }
            Cause::NoConvergence => {
                let help = if failure.time.is_none() {
                    "there may be no solution; give a first guess with `initial`, or add `dt` terms and use `until = steady`".into()
                } else {
                    format!("{smaller}check that the equations have a solution there")
                };
                failed(
                    equation,
                    format!("the iteration for {name} does not converge{place}{within}"),
                    &help,
                )
            }
            Cause::Singular => failed(
                equation,
                format!(
                    "the equations do not fix {name}{place}: there is no solution, or more than one"
                ),
                "give a value on some boundary, and check that no coefficient vanishes",
            ),
            Cause::Unsettled => {
                let message = format!(
                    "{name} does not settle to a steady state: it is still changing{place}{within}"
                );
                failed(
                    equation,
                    message,
                    "it may oscillate or grow for ever; give `until` a time, and look at how it changes",
                )
            }
            Cause::Unstable(limit) => {
                let message = format!(
                    "the `step` is past the stability limit{place}, which is {} there",
                    rounded(*limit, 3)
                );
                failed(
                    problem.solver.span,
                    message,
                    "make it smaller, or leave it out to have steps chosen",
                )
            }
            Cause::BackwardDiffusion => failed(
                equation,
                format!("the diffusivity of {name} has turned negative{place}{within}"),
                "check its sign over the whole range of the fields, or bound it with `max`",
            ),
            Cause::UnmetInflow => failed(
                equation,
                format!("{name} flows in{place}, where it has no boundary condition"),
                "give its value on that boundary, or `kind = open`",
            ),
            Cause::Interrupted => failed(
                problem.solver.span,
                "the run was stopped".into(),
                "go on with --resume",
            ),
            Cause::NoOutlet => failed(
                equation,
                format!(
                    "the flow has no way out, or no way in{place}: what the boundary lets in and out does not balance"
                ),
                "make some boundary `kind = open`, or give it `p`",
            ),
            Cause::OutOfMemory(needed, available) => {
                let message = format!(
                    "this grid needs about {} GB of memory, and {} GB is free",
                    rounded(needed / 1e9, 2),
                    rounded(available / 1e9, 2)
                );
                Diagnostic::new(Code::TooLarge, problem.solver.span, message)
                    .help("use fewer cells")
            }
        }
    }
}
