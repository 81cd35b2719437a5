//! Puts what went wrong in a run into words.

use crate::check::what_it_needs;
use crate::diagnostics::{Code, Diagnostic, Sources, Span};
use crate::expr::{Culprit, DomainError};
use crate::kernels::allocation::{Claim, NoPlan};
use crate::kernels::driver::{Audit, Location, Miss, ResolutionWarning, SolveError};
use crate::model::{AXIS_NAMES, Constants, Continuum, Domain, Guard, Model, Reading, Variable};
use crate::numerics::ode::Cause;
use crate::units::rounded;

/// So many recipients are named as the cause of a shortage.
const NAMED_CAUSES: usize = 8;

pub struct Narrator<'a> {
    pub model: &'a Model,
    pub sources: &'a Sources,
}

impl Narrator<'_> {
    fn problem(&self) -> &Continuum {
        self.model
            .continuum()
            .expect("only a problem in space has fields")
    }

    /// " at x = 0.3, t = 2", with what is known of them.
    fn place(&self, location: Option<&Location>, time: Option<f64>) -> String {
        let Continuum {
            length_unit,
            time_unit,
            ..
        } = self.problem();
        let shown = |name: &str, value: f64, unit: &str| {
            format!("{name} = {} {unit}", rounded(value, 5))
                .trim_end()
                .to_owned()
        };
        let mut text = String::new();
        let mut parts = vec![];
        if let Some(Location { point, edge }) = location {
            if let Some(edge) = edge {
                text = format!(" on the edge `{}`", self.model.members.names[*edge]);
            }
            parts.extend(
                AXIS_NAMES
                    .into_iter()
                    .zip(point)
                    .map(|(axis, &value)| shown(axis, value, length_unit)),
            );
        }
        parts.extend(time.map(|time| shown("t", time, time_unit)));
        if parts.is_empty() {
            text
        } else {
            format!("{text} at {}", parts.join(", "))
        }
    }

    /// Where the culprit was written, or else `otherwise`.
    fn origin(&self, culprit: Option<Culprit>, otherwise: Span) -> Span {
        culprit
            .and_then(|culprit| culprit.tag)
            .map_or(otherwise, |tag| self.model.origins[tag as usize])
    }

    pub fn not_finite(&self, span: Span, culprit: Option<Culprit>, place: &str) -> Diagnostic {
        let span = self.origin(culprit, span);
        let message = format!(
            "`{}` is not a finite number{place}: it needs {}",
            self.sources.excerpt(span),
            what_it_needs(culprit)
        );
        Code::SolverFailed
            .at(span, message)
            .help("check the values that go into it, or guard it, as in `sqrt(max(e, 0))`")
    }

    pub fn miss(&self, reading: &Reading, miss: &Miss) -> Diagnostic {
        match miss {
            &Miss::NoCrossing { low, high, level } => {
                let [low, high, level] = [low, high, level].map(|value| rounded(value, 6));
                let message = format!(
                    "this crossing never happens: the values stay within {low} .. {high}, and do \
                     not pass {level}"
                );
                Code::NoCrossing.at(reading.span, message).help(
                    "choose a level within that range (it is in SI units), or another time or \
                     place",
                )
            }
            Miss::NoOscillation => Code::NoOscillation.at(reading.span, "this does not oscillate: no frequency stands out that has two cycles in that time").help("read over a longer or a later time; a symmetric flow may need a push in `initial`"),
 Miss::NotFinite { culprit, point } => self.not_finite(
                reading.span,
                *culprit,
                &self.place(Some(&Location::at(point.clone())), None),
            ),
            &Miss::Stopped(time) => Code::ProbeOutside
                .at(reading.span, format!("this time is outside the run, which has stopped{}", self.place(None, Some(time))))
                .help("read it earlier, or leave out `t` to read it where the run stops"),
            Miss::Outside | Miss::Inherited => Code::ProbeOutside
                .at(
                    reading.span,
                    "this place or time is outside the domain or the run",
                )
                .help("check the values that say where and when to read"),
        }
    }

    pub fn warning(&self, warning: &ResolutionWarning) -> Diagnostic {
        let problem = self.problem();
        let name = |field: &usize| &problem.fields[*field].name;
        let unresolved = |message: String| Code::Unresolved.at(problem.solver.span, message);
        match warning {
            ResolutionWarning::TrueAtStart { event } => Code::TrueAtStart
                .at(problem.events[*event].span, "this condition holds from the start, so it does not turn true there, and nothing is set")
                .help("if it should act at once, give those values in `initial`"),
            ResolutionWarning::CellNumber {
                field,
                location,
                number,
                cells_needed,
            } => {
                let what = field.as_ref().map_or("Reynolds number".into(), |field| {
                    format!("Péclet number of `{}`", name(field))
                });
                let place = self.place(Some(location), None);
                unresolved(format!(
                    "the cell {what} is {}, too high to trust the solution{place}",
                    rounded(*number, 2)
                ))
                .help(format!(
                    "use at least {cells_needed} cells along the longest axis"
                ))
            }
            ResolutionWarning::UnknownStability => Code::UnknownStability.at(problem.solver.span, "this steady state may be unstable: a disturbance of it was not seen to die away").help("give `until` a time, and see whether the flow stays there"),
 ResolutionWarning::LostVolume { field, share } => {
                let verb = if *share < 0.0 { "lost" } else { "gained" };
                unresolved(format!(
                    "the run has {verb} {} % of the volume of `{}`",
                    rounded(100.0 * share.abs(), 2),
                    name(field)
                ))
                .help("set a smaller `step` or a tighter `tolerance`")
            }
            ResolutionWarning::ThinFront {
                field,
                location,
                time,
                jump,
                cells_needed,
            } => {
                let place = self.place(Some(location), (*time > 0.0).then_some(*time));
                let could_move =
                    !problem.solver.moving_mesh && matches!(problem.domain, Domain::Interval(_));
                let or_moving = if could_move {
                    ", or `mesh = moving`"
                } else {
                    ""
                };
                unresolved(format!(
                    "a front in `{}` is too thin for the grid: it changes by {:.0} % of its range \
                     within one cell{place}",
                    name(field),
                    100.0 * jump
                ))
                .help(format!(
                    "the results may be well off; use at least {cells_needed} cells{or_moving}"
                ))
            }
        }
    }

    pub fn broken_audit(&self, audit: &Audit) -> Diagnostic {
        let name = &self.problem().fields[audit.field].name;
        let percent = rounded(100.0 * audit.miss, 2);
        let message = if audit.stored.is_some() {
            format!(
                "the balance of `{name}` does not close: {percent} % of what has moved is not \
                 accounted for by the boundary and the sources"
            )
        } else {
            format!(
                "the steady `{name}` does not satisfy its equation: the residual is {percent} % \
                 of its terms"
            )
        };
        Code::Imbalance
            .at(self.equation_of(Some(audit.field)), message)
            .help(
                "do not trust the results; smooth what jumps with the fields, or try more cells \
                 or a tighter `tolerance`",
            )
    }

    /// The variable that an integrator knows as `field`.
    fn variable_of(&self, field: Option<usize>) -> Option<&Variable> {
        let problem = self.problem();
        let mut solved = problem
            .variables
            .iter()
            .filter(|variable| variable.equation().is_some());
        solved.nth(field?.checked_sub(problem.fields.len())?)
    }

    /// The equation of `field`, or else the block that stands for it.
    fn equation_of(&self, field: Option<usize>) -> Span {
        let problem = self.problem();
        if let Some(equation) = self.variable_of(field).and_then(Variable::equation) {
            return equation.span;
        }
        match (
            field.and_then(|field| problem.balances.get(field)),
            &problem.flow,
        ) {
            (Some(balance), _) => balance.span,
            (None, Some(flow)) => flow.span,
            (None, None) => problem.solver.span,
        }
    }

    /// Whether an error is at x = 0 on a plane interval.
    fn is_on_axis(&self, error: &SolveError) -> bool {
        let is_plane =
            matches!(&self.problem().domain, Domain::Interval(interval) if interval.curvature == 0);
        is_plane
            && error
                .location
                .as_ref()
                .is_some_and(|location| location.point[0].abs() < f64::MIN_POSITIVE)
    }

    pub fn solve_error(&self, error: &SolveError) -> Diagnostic {
        let problem = self.problem();
        let solver = problem.solver.span;
        let equation = self.equation_of(error.field);
        let field = error.field.and_then(|field| problem.fields.get(field));
        let name = field
            .map(|field| &field.name)
            .or(self.variable_of(error.field).map(|variable| &variable.name))
            .map_or("the solution".into(), |name| format!("`{name}`"));
        let place = self.place(error.location.as_ref(), error.time);
        let within = if equation == solver {
            String::new()
        } else {
            format!(", in `{}`", self.sources.excerpt(equation))
        };
        let smaller = if problem.solver.step.is_some() {
            "leave out `step`, or make it smaller; "
        } else {
            ""
        };
        let failed = |span: Span, message: String| Code::SolverFailed.at(span, message);
        match error.cause {
            Cause::NotFinite(Some(culprit))
                if culprit.error == DomainError::DivisionByZero && self.is_on_axis(error) =>
            {
                let span = self.origin(Some(culprit), equation);
                failed(
                    span,
                    format!(
                        "{name} cannot be computed{place}: `{}` needs a division by zero",
                        self.sources.excerpt(span)
                    ),
                )
                .help(
                    "if `x` is a radius, give the domain `geometry = cylinder` or `geometry = \
                     sphere`, and write `laplace` or `div` without the term in 1 / x",
                )
            }
            Cause::NotFinite(culprit @ Some(_)) => {
                let span = self.origin(culprit, equation);
                failed(
                    span,
                    format!(
                        "{name} cannot be computed{place}: `{}` needs {}",
                        self.sources.excerpt(span),
                        what_it_needs(culprit)
                    ),
                )
                .help(format!(
                    "{smaller}check that the equations keep this expression in its range, or \
                     guard it, as in `sqrt(max(c, 0))`"
                ))
            }
            Cause::NotFinite(None) => failed(
                equation,
                format!("{name} is no longer a finite number{place}{within}"),
            )
            .help(format!(
                "{smaller}check that the factor of `dt` cannot vanish, and the signs of the \
                 sources"
            )),
            Cause::BlowUp { value } => failed(
                equation,
                format!(
                    "{name} blows up{place}{within}: it has reached {} and changes ever faster",
                    rounded(value, 3)
                ),
            )
            .help(
                "check the signs and sizes of the sources; if the blow-up is real, set `until` \
                 before it",
            ),
            Cause::Stall { step } => failed(
                equation,
                format!(
                    "the run stalls{place}: {name} has driven the step down to {}{within}",
                    rounded(step, 2)
                ),
            )
            .help(
                "look for a source that switches back and forth or is singular there, and smooth \
                 it, as with `tanh`; or set a looser `tolerance`",
            ),
            Cause::NoConvergence => {
                let help = match error.time {
                    None => "give a first guess with `initial`, or add `dt` terms and use `until \
                             = steady`"
                        .into(),
                    Some(_) => format!("{smaller}check that the equations have a solution there"),
                };
                failed(
                    equation,
                    format!("the iteration for {name} does not converge{place}{within}"),
                )
                .help(help)
            }
            Cause::Singular | Cause::NotUnique if problem.fields.is_empty() => failed(
                equation,
                format!("the equations do not fix {name}{place}"),
            )
            .help("check that no equation follows from the others and that no factor of `dt` vanishes, or give a first guess with `initial`"),
            Cause::Singular => failed(
                equation,
                format!(
                    "the iteration for {name} cannot go on{place}: the linearised equations are \
                     singular"
                ),
            )
            .help(
                "give a value on some boundary, check that no coefficient vanishes, or give a \
                 first guess with `initial`",
            ),
            Cause::NotUnique => failed(
                equation,
                format!("the equations do not fix {name}{place}: there is more than one solution"),
            )
            .help("give a value on some boundary, and check that no coefficient vanishes"),
            Cause::Unbalanced => failed(
                equation,
                format!(
                    "there is no steady state{place}: the sources of {name} and its fluxes \
                     through the boundary do not balance"
                ),
            )
            .help("make them balance, or give a value on some boundary"),
            Cause::Unsettled => failed(
                equation,
                format!(
                    "{name} does not settle to a steady state: it is still changing{place}{within}"
                ),
            )
            .help(
                "it may oscillate or grow for ever; give `until` a time, and look at how it \
                 changes",
            ),
            Cause::Unstable { stable_step } => failed(
                solver,
                format!(
                    "the `step` is past the stability limit{place}, which is {} there",
                    rounded(stable_step, 3)
                ),
            )
            .help("make it smaller, or leave it out to have steps chosen"),
            Cause::BackwardDiffusion => failed(
                equation,
                format!("the diffusivity of {name} has turned negative{place}{within}"),
            )
            .help("check its sign over the whole range of the fields, or bound it with `max`"),
            Cause::UnmetInflow => failed(
                equation,
                format!("{name} flows in{place}, where it has no boundary condition"),
            )
            .help("give its value on that boundary, or `kind = open`"),
            Cause::EndlessEvent(event) => failed(
                problem.events[event].span,
                format!("this event fires without end{place}"),
            )
            .help("leave a gap between the conditions that switch on and off, or end the run before this with `stop`"),
            Cause::Unreadable(variable) => failed(
                problem.variables[variable].span,
                format!("this reading has no value{place}: its place is outside the domain, or its level is not crossed"),
            )
            .help("keep the place or the level within bounds, as with `clamp`"),
            Cause::TooManyPulses => Code::TooLarge
                .at(
                    solver,
                    "a function of time here jumps or peaks millions of times within the run",
                )
                .help("use its mean over a period, or shorten the run"),
            Cause::Interrupted => {
                failed(solver, "the run was stopped".into()).help("go on with --resume")
            }
            Cause::NoOutlet => failed(
                equation,
                format!(
                    "the flow has no way out, or no way in{place}: what the boundary lets in and \
                     out does not balance"
                ),
            )
            .help("make some boundary `kind = open`, or give it `p`"),
            Cause::OutOfMemory { needed, available } => {
                let [needed, available] = [needed, available].map(|bytes| rounded(bytes / 1e9, 2));
                Code::TooLarge
                    .at(
                        solver,
                        format!(
                            "this grid needs about {needed} GB of memory, and {available} GB is \
                             free"
                        ),
                    )
                    .help("use fewer cells")
            }
        }
    }

    fn cause_of_shortage(&self, claims: &[Claim]) -> String {
        if claims.is_empty() {
            return "a budget's unfavourable quantile is negative".into();
        }
        let named = |claim: &Claim| {
            format!(
                "`{}` ({})",
                self.model.members.names[claim.recipient],
                rounded(claim.cost, 6)
            )
        };
        let mut names: Vec<String> = claims.iter().take(NAMED_CAUSES).map(named).collect();
        if claims.len() > NAMED_CAUSES {
            names.push(format!("{} more", claims.len() - NAMED_CAUSES));
        }
        format!(
            "the minimums of {} cost more than there is",
            names.join(", ")
        )
    }

    /// `span` is that of the allocation.
    pub fn no_plan(&self, span: Span, reason: &NoPlan) -> Diagnostic {
        match reason {
            NoPlan::Unreachable { recipient, period } => {
                let message = format!(
                    "there is no plan: in period {} no money would keep `{}` within its limits",
                    period + 1,
                    self.model.members.names[*recipient]
                );
                Code::Infeasible.at(span, message).help(
                    "check for an `efficiency` of 0, or a `minimum` above a later `target` \
                     without `allow_decline`",
                )
            }
            NoPlan::Short {
                period,
                missing,
                in_all,
                causes,
            } => {
                let message = format!(
                    "there is no plan: period {} is the first that fails, short by {}, because {}",
                    period + 1,
                    rounded(*missing, 6),
                    self.cause_of_shortage(causes)
                );
                Code::Infeasible.at(span, message).help(format!(
                    "{} more in all would cure every period; or lower a `minimum`, or set \
                     `allow_decline = true`",
                    rounded(*in_all, 6)
                ))
            }
            NoPlan::Unsolved => Code::SolverFailed
                .at(
                    span,
                    "no method found a plan that passes the check against the constraints",
                )
                .help(
                    "the costs of the recipients may differ too widely, or the budget may only \
                     just cover the minimums",
                ),
        }
    }

    pub fn broken_guard(guard: &Guard, constants: &Constants) -> Diagnostic {
        let message = format!(
            "{}, but it is {}",
            guard.demand,
            rounded(constants.of(guard.value), 6)
        );
        Code::OutOfRange
            .at(guard.span, message)
            .help("keep the inputs within bounds, as with `normal(…, min = …)`")
    }
}
