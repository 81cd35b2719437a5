//! Whether the problem has one solution: the sign of diffusion, the conditions on each boundary, and steady states.

use nalgebra::DMatrix;

use super::Checker;
use super::sites::Site;
use super::waves::{Waves, waves};
use crate::diagnostics::{Code, Diagnostic, listed};
use crate::expr::{Id, Symbol, Uses};
use crate::model::{Balance, BoundaryConditions, Condition, Continuum, Field, Until};
use crate::units::rounded;

/// What a boundary must say of a field, judging by the equations alone.
struct Need {
    /// The equation in which the field stands to second order, along each axis.
    diffused_in: [Option<usize>; 3],
    is_differentiated: bool,
}

impl Checker<'_> {
    /// Whether no equation diffuses backwards.
    pub fn check_diffusion(&mut self, fields: &[Field], balances: &[Balance]) -> bool {
        let errors = self.errors;
        for (field, balance) in balances.iter().enumerate() {
            for axis in 0..self.space.dimensions {
                let conductivity = self
                    .graph
                    .in_arena(|arena| balance.conductivity(arena, field, axis).id());
                let capacity = if balance.storage.is_empty() {
                    Id::ONE
                } else {
                    self.graph
                        .in_arena(|arena| balance.capacity(arena, field).id())
                };
                let product = self.graph.mul(conductivity, capacity);
                if !self.is_known_at_start(product, fields) {
                    continue;
                }
                let start = self.at_start(product, fields, 1.0);
                let values = self.sample_inside(start, 0.0);
                let Some(site) = values.iter().position(|&value| value < 0.0) else {
                    continue;
                };
                let place = if values.iter().all(|&value| value < 0.0) {
                    String::new()
                } else {
                    format!(
                        " near x = {}",
                        rounded(self.space.interior[site].point[0], 3)
                    )
                };
                let name = &fields[field].name;
                let backward = Diagnostic::new(
                    Code::BackwardDiffusion,
                    balance.span,
                    format!(
                        "the diffusion of `{name}` has the wrong sign{place}, so ripples would grow without bound"
                    ),
                );
                self.report(backward.help(format!(
                    "check the sign: in `dt({name}) = k * laplace({name})`, k must be positive"
                )));
                break;
            }
        }
        if self.errors == errors {
            self.check_cross_diffusion(fields, balances);
        }
        self.errors == errors
    }

    fn check_cross_diffusion(&mut self, fields: &[Field], balances: &[Balance]) {
        let count = balances.len();
        let is_crossed = |(own, balance): (usize, &Balance)| {
            balance.fluxes.iter().any(|term| {
                self.graph
                    .symbols(&[term.flux], Uses::GRADIENT)
                    .iter()
                    .any(|symbol| !matches!(*symbol, Symbol::Gradient(field, _) if field == own))
            })
        };
        let Some(crossed) = balances.iter().enumerate().position(is_crossed) else {
            return;
        };
        if self.space.interior.is_empty()
            || balances.iter().any(|balance| balance.storage.is_empty())
            || fields.iter().any(|field| field.initial.is_none())
        {
            return;
        }
        let mut matrix = |entry: &dyn Fn(&mut Self, usize, usize) -> Id| {
            DMatrix::from_fn(count, count, |i, k| {
                let id = entry(self, i, k);
                let start = self.at_start(id, fields, 1.0);
                let middle = self.space.interior.len() / 2;
                self.sample_inside(start, 0.0)[middle]
            })
        };
        let capacity = matrix(&|checker, i, k| {
            checker
                .graph
                .in_arena(|arena| balances[i].capacity(arena, k).id())
        });
        let conductivity = matrix(&|checker, i, k| {
            checker
                .graph
                .in_arena(|arena| balances[i].conductivity(arena, k, 0).id())
        });
        let rates = capacity
            .lu()
            .solve(&conductivity)
            .map(eigenvalues)
            .unwrap_or_default();
        let largest = rates
            .iter()
            .map(|rate| rate.re.hypot(rate.im))
            .fold(0.0, f64::max);
        if rates.iter().any(|rate| rate.re < -1e-6 * largest) {
            let backward = Diagnostic::new(
                Code::BackwardDiffusion,
                balances[crossed].span,
                "the cross-diffusion outweighs the diffusion, so ripples would grow without bound",
            );
            self.report(backward.help("check the sign and size of each cross term: the matrix of diffusivities must have no negative eigenvalue"));
        }
    }

    fn needs(&mut self, balances: &[Balance]) -> Vec<Need> {
        let mut needs: Vec<Need> = balances
            .iter()
            .map(|balance| Need {
                diffused_in: [None; 3],
                is_differentiated: !balance.fluxes.is_empty(),
            })
            .collect();
        for (equation, balance) in balances.iter().enumerate() {
            let fluxes: Vec<Id> = balance.fluxes.iter().map(|term| term.flux).collect();
            let mut symbols = self.graph.symbols(&fluxes, Uses::FIELD);
            symbols.extend(self.graph.symbols(&[balance.rest], Uses::GRADIENT));
            let mut present = vec![];
            for symbol in symbols {
                if let Symbol::Field(field) | Symbol::Gradient(field, _) = symbol
                    && field < needs.len()
                {
                    needs[field].is_differentiated = true;
                    present.push(field);
                }
            }
            for axis in 0..self.space.dimensions {
                let mut candidates = std::iter::once(equation).chain(present.iter().copied());
                let is_diffused = |&field: &usize| {
                    let conductivity = self
                        .graph
                        .in_arena(|arena| balance.conductivity(arena, field, axis).id());
                    self.nominal(conductivity) != 0.0
                };
                if let Some(field) = candidates.find(is_diffused) {
                    needs[field].diffused_in[axis] = Some(equation);
                }
            }
        }
        needs
    }

    /// Reports missing and surplus conditions. A steady first-order equation is turned to run from its condition.
    pub fn check_conditions(
        &mut self,
        fields: &[Field],
        balances: &mut [Balance],
        rules: &[BoundaryConditions],
    ) {
        let needs = self.needs(balances);
        self.orient_steady_transport(fields, balances, rules, &needs);
        let groups: Vec<Vec<Waves>> = (0..self.space.dimensions)
            .map(|axis| waves(&mut self.graph, balances, axis))
            .collect();
        let mut missing: Vec<Vec<usize>> = vec![vec![]; balances.len()];
        let free = vec![Condition::Free; fields.len()];
        for part in 0..self.space.parts.len() {
            let own = self.space.parts[part].conditions.map(|index| &rules[index]);
            let conditions = own.map_or(&free, |rules| &rules.by_field);
            if self.space.surface[part]
                .iter()
                .all(|site| site.weight == 0.0)
            {
                own.filter(|_| self.space.curvature > 0)
                    .inspect(|rules| self.check_axis(rules, fields, &needs));
                continue;
            }
            if let Some(rules) = own {
                self.check_surplus(rules, fields, balances, &needs);
            }
            let faces = |axis: &usize| {
                self.space.surface[part]
                    .iter()
                    .any(|site| site.normal[*axis] != 0.0)
            };
            for axis in (0..self.space.dimensions)
                .filter(faces)
                .filter(|_| self.is_outer(part))
                .collect::<Vec<_>>()
            {
                for (field, need) in needs.iter().enumerate() {
                    let is_unmet = |equation: usize| {
                        conditions[field] == Condition::Free
                            && (equation == field || conditions[equation] == Condition::Free)
                    };
                    if need.diffused_in[axis].is_some_and(is_unmet) {
                        missing[field].push(part);
                    }
                }
                for group in groups[axis].iter().filter(|group| {
                    !group.is_still()
                        && group
                            .fields
                            .iter()
                            .any(|&field| needs[field].diffused_in[axis].is_none())
                }) {
                    if let Some(field) = self.unmet_inflow(group, (part, axis), own, fields) {
                        missing[field].push(part);
                    }
                }
            }
        }
        for (field, mut parts) in fields.iter().zip(missing).filter(|pair| !pair.1.is_empty()) {
            parts.dedup();
            if self.is_network() {
                self.report_open_ends(field, &parts)
            } else {
                self.report_missing(field, &parts)
            }
        }
    }

    pub fn report_missing(&mut self, field: &Field, parts: &[usize]) {
        let names = parts
            .iter()
            .map(|&part| self.space.parts[part].name.as_str());
        let (name, first) = (&field.name, &self.space.parts[parts[0]].name);
        let absent = Diagnostic::new(
            Code::MissingCondition,
            field.span,
            format!("`{name}` has no condition on {}", listed(names, "and")),
        );
        self.report(absent.help(format!(
            "add `boundary {first} {{ … }}` with `{name} = …`, `dn({name}) = …`, `flux({name}) = …` or a `kind`"
        )));
    }

    /// The axis of a cylinder or sphere has no area, so nothing but symmetry can hold there.
    fn check_axis(&mut self, rules: &BoundaryConditions, fields: &[Field], needs: &[Need]) {
        for (field, need) in needs.iter().enumerate() {
            let is_symmetric = match rules.by_field[field] {
                Condition::Value(value) => need.diffused_in[0].is_none() && value == Id::ZERO,
                other => other.formula().is_none_or(|formula| formula == Id::ZERO),
            };
            if let Some(span) = rules.written[field].filter(|_| !is_symmetric) {
                let surplus = Diagnostic::new(
                    Code::SurplusCondition,
                    span,
                    format!(
                        "a radius of 0 has no area, so `{}` cannot be set there",
                        fields[field].name
                    ),
                );
                self.report(
                    surplus.help("remove this condition, or start the domain at an inner radius"),
                );
            }
        }
    }

    fn check_surplus(
        &mut self,
        rules: &BoundaryConditions,
        fields: &[Field],
        balances: &[Balance],
        needs: &[Need],
    ) {
        for (field, need) in needs.iter().enumerate() {
            let (Some(span), name) = (rules.written[field], &fields[field].name) else {
                continue;
            };
            let message = match rules.by_field[field] {
                Condition::Slope(Id::ZERO) | Condition::Flux(Id::ZERO) => continue,
                _ if !need.is_differentiated => {
                    format!(
                        "`{name}` has no derivative in space, so it takes no boundary condition"
                    )
                }
                Condition::Flux(_) if balances[field].fluxes.is_empty() => {
                    format!("the equation of `{name}` has no `div`, so there is no flux to set")
                }
                Condition::Slope(_) if need.diffused_in == [None; 3] => {
                    format!("`{name}` has no second derivative, so its slope cannot be set")
                }
                _ => continue,
            };
            self.report(
                Diagnostic::new(Code::SurplusCondition, span, message)
                    .help("remove this condition, or add the missing term to the equation"),
            );
        }
    }

    /// The wave speeds of `group` along the outward normal at the start, at each site of a part that faces `axis`.
    fn outward_speeds(
        &mut self,
        group: &Waves,
        (part, axis): (usize, usize),
        conditions: &[Condition],
        fields: &[Field],
        time: f64,
    ) -> Vec<Vec<f64>> {
        let size = group.fields.len();
        let entry = |id: &Id| {
            let given = self.with_given_values(*id, conditions);
            let start = self.at_start(given, fields, f64::NAN);
            self.sample_on(start, part, time)
        };
        let entries: Vec<Vec<f64>> = group.matrix.iter().flatten().map(entry).collect();
        let facing = self.space.surface[part]
            .iter()
            .enumerate()
            .filter(|(_, site)| site.normal[axis] != 0.0);
        let speeds = |(i, site): (usize, &Site)| match size {
            1 => vec![entries[0][i] * site.normal[axis]],
            _ => eigenvalues(DMatrix::from_fn(size, size, |row, column| {
                entries[row * size + column][i] * site.normal[axis]
            }))
            .iter()
            .map(|speed| speed.re)
            .collect(),
        };
        facing
            .take(if size == 1 { usize::MAX } else { 16 })
            .map(speeds)
            .collect()
    }

    /// The field to blame if more waves come in than there are conditions. A value where all of them leave is reported.
    fn unmet_inflow(
        &mut self,
        group: &Waves,
        side: (usize, usize),
        rules: Option<&BoundaryConditions>,
        fields: &[Field],
    ) -> Option<usize> {
        let conditions = rules.map_or(&[][..], |rules| &rules.by_field);
        let speeds = self.outward_speeds(group, side, conditions, fields, 0.0);
        let fastest = speeds
            .iter()
            .flatten()
            .fold(0.0, |fastest: f64, speed| fastest.max(speed.abs()));
        let incoming = speeds
            .iter()
            .map(|site| {
                site.iter()
                    .filter(|&&speed| speed < -1e-7 * fastest)
                    .count()
            })
            .max()?;
        let is_free = |field: &usize| {
            conditions
                .get(*field)
                .is_none_or(|condition| *condition == Condition::Free)
        };
        let given = group.fields.iter().filter(|field| !is_free(field)).count();
        let is_fixed = group
            .matrix
            .iter()
            .flatten()
            .all(|&id| !self.graph.uses(id).any(Uses::FIELD.or(Uses::TIME)));
        let values = group
            .fields
            .iter()
            .filter(|&&field| matches!(conditions.get(field), Some(Condition::Value(_))));
        let not_leaving = speeds
            .iter()
            .map(|site| {
                site.iter()
                    .filter(|&&speed| speed <= 1e-7 * fastest)
                    .count()
            })
            .max()?;
        if let (Some(&field), true) = (
            values.clone().next_back(),
            is_fixed && values.count() > not_leaving,
        ) {
            let (name, boundary) = (&fields[field].name, &self.space.parts[side.0].name);
            let surplus = Diagnostic::new(
                Code::SurplusCondition,
                rules?.written[field]?,
                format!(
                    "`{name}` flows out through `{boundary}`, so its value there follows from the equation"
                ),
            );
            self.report(
                surplus.help(
                    "give values where the flow comes in; here, write `kind = open` or nothing",
                ),
            );
        }
        group
            .fields
            .iter()
            .copied()
            .find(is_free)
            .filter(|_| incoming > given)
    }

    /// `dx(u) = f` may be given its value at either end, and upwinding must look that way.
    fn orient_steady_transport(
        &mut self,
        fields: &[Field],
        balances: &mut [Balance],
        rules: &[BoundaryConditions],
        needs: &[Need],
    ) {
        for field in (0..balances.len()).filter(|&field| needs[field].diffused_in == [None; 3]) {
            let mut outflow = 0.0;
            for (part, axis) in (0..self.space.parts.len())
                .flat_map(|part| (0..3).map(move |axis| (part, axis)))
                .filter(|_| balances[field].storage.is_empty())
            {
                let Some(conditions) = self.space.parts[part]
                    .conditions
                    .map(|index| &rules[index].by_field)
                else {
                    continue;
                };
                if matches!(conditions[field], Condition::Value(_)) {
                    let speed = self.graph.in_arena(|arena| {
                        balances[field].advection(arena, field, field, axis).id()
                    });
                    let group = Waves {
                        fields: vec![field],
                        matrix: vec![vec![speed]],
                        mean: speed,
                        spread: Id::ZERO,
                    };
                    outflow += self
                        .outward_speeds(&group, (part, axis), conditions, fields, 0.0)
                        .iter()
                        .flatten()
                        .sum::<f64>();
                }
            }
            if outflow > 0.0 {
                self.graph.in_arena(|arena| balances[field].negate(arena));
            }
        }
    }

    pub fn check_steady_state(&mut self, problem: &Continuum) {
        let uses_time = |checker: &Self, formulas: &[Id]| {
            formulas
                .iter()
                .any(|&id| checker.graph.uses(id).any(Uses::TIME))
        };
        if problem.solver.until == Until::Timeless && uses_time(self, &problem.formulas()) {
            let equation = problem
                .balances
                .iter()
                .find(|balance| uses_time(self, &balance.formulas()))
                .map(|balance| balance.span);
            let is_timed = |rules: &&BoundaryConditions| {
                uses_time(
                    self,
                    &rules
                        .by_field
                        .iter()
                        .filter_map(|condition| condition.formula())
                        .collect::<Vec<_>>(),
                )
            };
            let span = equation
                .or(problem
                    .conditions
                    .iter()
                    .find(is_timed)
                    .map(|rules| rules.span))
                .unwrap_or(problem.solver.span);
            return self.report(
                Diagnostic::new(
                    Code::Misplaced,
                    span,
                    "this uses `t`, but the problem is steady",
                )
                .help("give the `solver` an end time with `until`, or remove `t`"),
            );
        }
        for (field, balance) in problem.balances.iter().enumerate() {
            let conditions = || problem.conditions.iter().map(|rules| rules.by_field[field]);
            let is_pinned = conditions().any(|condition| {
                matches!(condition, Condition::Value(_))
                    || condition
                        .formula()
                        .is_some_and(|id| self.graph.uses(id).any(Uses::FIELD))
            });
            let is_carried = balance.fluxes.iter().any(|term| {
                self.graph
                    .in_arena(|arena| term.advective(arena, field).id())
                    != Id::ZERO
                    || term.factor != Id::ONE
            });
            let is_closed = conditions().all(|condition| matches!(condition, Condition::Flux(_)));
            let is_linear = balance
                .fluxes
                .iter()
                .all(|term| !self.graph.holds(term.flux, Symbol::Field(field)))
                && !self.graph.holds(balance.rest, Symbol::Field(field));
            let is_unsourced =
                !self.graph.uses(balance.rest).any(Uses::FIELD) && (is_closed || !is_carried);
            let name = &problem.fields[field].name;
            let feeds_back = |other: &Balance| {
                other
                    .formulas()
                    .iter()
                    .any(|&id| self.graph.holds(id, Symbol::Field(field)))
            };
            let floats = is_unsourced || (is_linear && !problem.balances.iter().any(feeds_back));
            if is_pinned || balance.fluxes.is_empty() || !floats {
                continue;
            }
            let gain = is_unsourced
                .then(|| self.net_gain(problem, field))
                .flatten();
            let message = match (balance.storage.is_empty(), gain) {
                (true, None) => {
                    format!("the steady `{name}` is not unique: no condition fixes its level")
                }
                (is_timeless, Some(gain))
                    if is_timeless || problem.solver.until == Until::Steady =>
                {
                    format!(
                        "there is no steady state: more `{name}` {} than the boundaries can balance",
                        if gain > 0.0 {
                            "is supplied"
                        } else {
                            "is drawn off"
                        }
                    )
                }
                _ => continue,
            };
            self.report(Diagnostic::new(Code::NoSteadyState, balance.span, message).help(format!("give `{name}` a value on some boundary, or a flux that depends on it, as in `flux({name}) = h * {name}`")));
        }
    }

    /// Whether each field has a linear equation of its own, which neither time nor a source that grows with it drives.
    pub fn is_linear_and_damped(&mut self, problem: &Continuum) -> bool {
        let is_damped = |(field, balance): (usize, &Balance)| {
            let given = problem.conditions.iter().map(|rules| rules.by_field[field]);
            let formulas: Vec<Id> = balance
                .formulas()
                .into_iter()
                .chain(given.clone().filter_map(Condition::formula))
                .collect();
            let is_own = |symbol: &Symbol| matches!(*symbol, Symbol::Field(own) | Symbol::Gradient(own, _) if own == field);
            let is_linear = |&id: &Id| {
                self.graph.is_affine(id, |id| {
                    self.graph.uses(id).any(Uses::FIELD)
                        && self.graph.node(id).operands().is_empty()
                })
            };
            let is_plain = self
                .graph
                .symbols(&formulas, Uses::FIELD.or(Uses::TIME))
                .iter()
                .all(is_own)
                && formulas.iter().all(is_linear)
                && balance
                    .fluxes
                    .iter()
                    .all(|term| !self.graph.uses(term.factor).any(Uses::FIELD));
            let mut losses = given
                .filter_map(|condition| match condition {
                    Condition::Slope(slope) => Some((slope, -1.0)),
                    other => other.formula().map(|formula| (formula, 1.0)),
                })
                .chain([(balance.rest, 1.0)]);
            is_plain
                && losses.all(|(loss, sign)| {
                    let slope = self.graph.derivative_by(loss, Symbol::Field(field));
                    self.sample_inside(slope, 0.0)
                        .iter()
                        .all(|slope| sign * slope >= 0.0)
                })
        };
        problem.flow.is_none() && problem.balances.iter().enumerate().all(is_damped)
    }

    /// Sources less outflows, if they are known beforehand and plainly do not cancel.
    fn net_gain(&mut self, problem: &Continuum, field: usize) -> Option<f64> {
        let balance = &problem.balances[field];
        let weighed = |values: Vec<f64>, sites: &[Site]| {
            values
                .iter()
                .zip(sites)
                .map(|(value, site)| -value * site.weight)
                .collect::<Vec<_>>()
        };
        let is_known =
            |checker: &Self, id: Id| !checker.graph.uses(id).any(Uses::FIELD.or(Uses::TIME));
        if !is_known(self, balance.rest) || balance.fluxes.iter().any(|term| term.factor != Id::ONE)
        {
            return None;
        }
        let mut gains = weighed(self.sample_inside(balance.rest, 0.0), &self.space.interior);
        for part in (0..problem.boundaries.len())
            .filter(|&part| problem.boundaries[part].conditions.is_some())
        {
            let outflow = match problem
                .conditions_on(part)
                .map(|conditions| &conditions.by_field)
                .map_or(Condition::Free, |conditions| conditions[field])
            {
                Condition::Flux(flux) => flux,
                Condition::Slope(slope) => {
                    let conductivity = self
                        .graph
                        .in_arena(|arena| balance.conductivity(arena, field, 0).id());
                    let inflow = self.graph.mul(conductivity, slope);
                    self.graph.neg(inflow)
                }
                _ => Id::ZERO,
            };
            is_known(self, outflow).then_some(())?;
            gains.extend(weighed(
                self.sample_on(outflow, part, 0.0),
                &self.space.surface[part],
            ));
        }
        // The sum is a coarse quadrature, so only a plain imbalance counts; the run finds the rest.
        let (net, gross): (f64, f64) = (
            gains.iter().sum(),
            gains.iter().map(|gain| gain.abs()).sum(),
        );
        let is_smooth = !self.graph.uses(balance.rest).any(Uses::SPACE);
        (net.abs() > gross * if is_smooth { 1e-3 } else { 0.25 }).then_some(net)
    }
}

/// Empty if the matrix is not finite or the iteration does not settle.
fn eigenvalues(matrix: DMatrix<f64>) -> Vec<nalgebra::Complex<f64>> {
    let schur = matrix
        .iter()
        .all(|entry| entry.is_finite())
        .then(|| matrix.try_schur(1e-14, 500))
        .flatten();
    schur
        .map(|schur| schur.complex_eigenvalues().iter().copied().collect())
        .unwrap_or_default()
}
