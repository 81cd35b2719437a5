//! Assembles a problem in space and time from its blocks. Each is checked even if another has a
//! mistake, as far as it does not depend on that one.

use crate::check::blocks::{
    Lumped, Unknowns, apply_kinds, check_boundaries, check_domain, check_equations, check_events,
    check_flow, check_initial, check_interfaces, check_point, check_solver, cover_boundaries,
    declare_fields, declare_flow_fields, declare_interfaces, declare_variables, divide_surface,
    event_mistakes, pair_with_variables, require_initial, require_region, timeless_solver,
};
use crate::check::lints::Linter;
use crate::check::schema::Keys;
use crate::check::typing::Typer;
use crate::diagnostics::{Code, Span};
use crate::expr::{Symbol, Uses};
use crate::model::{Balance, Conserved, Continuum, Domain, Flow, Method, Solver, Until};

/// The equations of all fields: those that are written, and those that the flow brings.
struct Physics {
    balances: Vec<Balance>,
    flow: Option<Flow>,
    /// Those of the variables.
    lumped: Vec<Lumped>,
}

impl Physics {
    fn has_time(&self, typer: &Typer) -> bool {
        let is_rate = |symbol| matches!(symbol, Symbol::VariableRate(_));
        let has_rate = |equation: &Lumped| {
            typer
                .arena()
                .get(equation.residual)
                .symbols(Uses::VARIABLE)
                .into_iter()
                .any(is_rate)
        };
        self.flow.is_some()
            || self.balances.iter().any(Balance::has_storage)
            || self.lumped.iter().any(has_rate)
    }
}

/// With no `domain_keys`, there are variables alone.
pub fn check_continuum<'a>(
    typer: &mut Typer<'a>,
    domain_keys: Option<&Keys<'a>>,
    blocks: &[Keys<'a>],
) -> Option<Continuum> {
    let solver_keys = typer.single(blocks, "solver");
    let domain = match domain_keys {
        Some(keys) => check_domain(typer, keys, solver_keys),
        None => check_point(typer, solver_keys),
    };
    declare_variables(typer)?;
    let head = domain_keys.map_or_else(|| typer.formulas.variables[0].span, Keys::head);
    typer.scope.members_first = typer.space.is_network;
    let flow_keys = typer.single(blocks, "flow").filter(|keys| {
        domain_keys.is_some() && require_region(&typer.space, keys, &mut typer.log).is_some()
    });
    let mut unknowns = declare_fields(typer, domain_keys.map(Keys::head), flow_keys.is_some())?;
    if let Some(keys) = flow_keys {
        declare_flow_fields(typer, keys, &mut unknowns);
    }

    let surface = typer.whole(|typer| {
        if let Some(Domain::Region(region)) = &domain {
            divide_surface(typer, region, blocks);
        }
        Some(())
    });
    let mut covering = vec![];
    let covered = typer.whole(|typer| {
        if domain_keys.is_some() {
            covering = cover_boundaries(typer, blocks);
        }
        Some(())
    });
    let placed = declare_interfaces(typer, blocks, &unknowns);
    let initial = typer.whole(|typer| check_initial(typer, blocks, &mut unknowns));
    let mut physics = check_physics(typer, flow_keys, &mut unknowns);
    let interfaces = typer.whole(|typer| {
        placed?;
        check_interfaces(typer, blocks, &unknowns, &mut physics.as_mut()?.balances)
    });
    let conditions = typer.whole(|typer| {
        let balances = physics.as_ref().map(|physics| &physics.balances[..]);
        let mut conditions = check_boundaries(typer, blocks, &covering, &unknowns, balances)?;
        covered?;
        let Physics { balances, flow, .. } = physics.as_ref()?;
        apply_kinds(
            typer.arena(),
            typer.space.dimensions,
            &mut conditions,
            balances,
            flow.as_ref(),
            &mut typer.log,
        );
        Some(conditions)
    });
    let events = physics
        .as_ref()
        .and_then(|_| typer.whole(|typer| check_events(typer, blocks, solver_keys, &unknowns)));
    typer.scope.members_first = false;

    let has_time = physics.as_ref().map(|physics| physics.has_time(typer));
    let solver = match solver_keys {
        Some(keys) => {
            typer.whole(|typer| check_solver(typer, keys, has_time, unknowns.fields.len()))
        }
        None if domain_keys.is_none() && has_time != Some(true) => {
            Some(timeless_solver(typer, head))
        }
        None => missing_solver(typer, head),
    };

    let Physics {
        mut balances,
        flow,
        lumped,
    } = physics?;
    let initial =
        initial.and_then(|()| require_initial(typer, &unknowns, &balances, flow.as_ref()));
    let fields = unknowns.fields;
    let mut linter = Linter::of(typer);
    linter.require_forward_diffusion(&fields, &balances)?;
    surface?;
    let domain = domain?;
    linter.check_curvature_on_axis(&fields, &balances);
    let conditions = conditions?;
    if let Some(flow) = &flow {
        linter.require_flow_conditions(flow, &fields, &conditions)?;
    }
    for field in linter.backward_transports(&fields, &balances, &conditions) {
        balances[field].negate(linter.arena());
    }
    linter.require_conditions(&fields, &balances, &conditions)?;
    initial?;
    interfaces?;

    let mut continuum = Continuum {
        domain,
        fields,
        balances,
        flow,
        variables: typer.formulas.variables.clone(),
        events: events?,
        boundaries: typer.space.boundaries.clone(),
        conditions,
        floating: vec![],
        conserved: vec![],
        solver: solver?,
        length_unit: typer.space.length.unit(),
        time_unit: typer.space.time.unit(),
    };
    pair_with_variables(typer, &mut continuum, &lumped)?;
    typer
        .log
        .require_none(event_mistakes(typer.formulas.arena, &continuum))?;
    let mut linter = Linter::of(typer);
    linter.require_restoring(&continuum, &unknowns.rates, &unknowns.auxiliaries);
    linter.require_dispersive_conditions(&continuum, &unknowns.auxiliaries);
    continuum.floating = Linter::of(typer).floating_fields(&continuum);
    continuum.conserved = conserved_fields(typer, &continuum);
    lint_whole(typer, &continuum, solver_keys);

    let Solver {
        until,
        method,
        moving_mesh,
        ..
    } = continuum.solver;
    continuum.solver.is_direct = until == Until::Steady
        && method == Method::Automatic
        && !moving_mesh
        && Linter::of(typer).is_linear_and_damped(&continuum);
    if typer.space.is_network {
        Linter::of(typer).make_up_for_rounding(&mut continuum);
    }
    Some(continuum)
}

fn check_physics<'a>(
    typer: &mut Typer<'a>,
    flow_keys: Option<&Keys<'a>>,
    unknowns: &mut Unknowns,
) -> Option<Physics> {
    let flow = flow_keys.map(|keys| typer.whole(|typer| check_flow(typer, keys, unknowns)));
    let balances = typer.whole(|typer| check_equations(typer, unknowns));
    typer.space.equations_are_done = true;

    let (mut balances, lumped) = balances?;
    for equation in typer.document.equations() {
        if let Some(balance) = balances
            .iter()
            .find(|balance| balance.span == equation.span)
        {
            Linter::of(typer).warn_of_varying_coefficient(balance, equation);
        }
    }
    let Some(flow) = flow else {
        return Some(Physics {
            balances,
            flow: None,
            lumped,
        });
    };
    let (flow, stress_balances) = flow?;
    balances.extend(stress_balances);
    Some(Physics {
        balances,
        flow: Some(flow),
        lumped,
    })
}

/// Of the fields that no flow carries. Over a span of time, only those that are stored count.
fn conserved_fields(typer: &Typer, problem: &Continuum) -> Vec<Conserved> {
    let space = &typer.space;
    let has_end = matches!(problem.solver.until, Until::Time(_));
    let mut measure = space.area_dimension();
    if has_end {
        measure = measure * space.time;
    }
    let mut conserved = vec![];
    for (field, flux) in space.fluxes.iter().flatten().enumerate() {
        let balance = &problem.balances[field];
        let has_total = if has_end {
            balance.has_storage()
        } else {
            !balance.fluxes.is_empty()
        };
        if problem.flow.is_none()
            && has_total
            && flux.slot == field
            && balance.is_conservative(typer.arena())
        {
            conserved.push(Conserved {
                field,
                unit: flux
                    .dimension
                    .map(|flux| (flux * measure).unit())
                    .unwrap_or_default(),
            });
        }
    }
    conserved
}

fn missing_solver(typer: &mut Typer, span: Span) -> Option<Solver> {
    if typer.may_have_lost("solver") {
        return typer.log.poison();
    }
    let absent = Code::Missing.at(span, "this problem has no `solver` block");
    let grid = if typer.space.dimensions == 0 {
        ""
    } else {
        "cells = 100; "
    };
    typer.fail(absent.help(format!("add one, such as `solver {{ {grid}until = 1 }}`")))
}

/// What can be judged only once every block is sound.
fn lint_whole(typer: &mut Typer, problem: &Continuum, solver_keys: Option<&Keys>) {
    let lookups = typer.requests.lookups.clone();
    let differentiated = typer.requests.differentiated.clone();
    let mut linter = Linter::of(typer);
    if let Some(flow) = &problem.flow {
        linter.check_inflows(problem, flow);
        linter.check_hydrostatic_outlets(problem, flow);
    }
    linter.check_steady_state(problem);
    linter.check_lookups(problem, &lookups);
    if problem.domain.network().is_some() {
        linter.check_known_speeds(problem);
        linter.check_fluxes_at_junctions(problem);
        linter.check_feeds(problem);
        linter.check_continuity_at_nodes(problem);
        linter.check_gradients_at_nodes(&differentiated);
    }
    linter.check_flux_conditions(problem);
    if let Some(keys) = solver_keys {
        linter.check_method(problem, keys);
    }
}
