//! Assembles a problem in space and time from its blocks. Each is checked even if another has a
//! mistake, as far as it does not depend on that one.

use crate::check::blocks::{
    Unknowns, apply_kinds, check_boundaries, check_domain, check_equations, check_flow,
    check_initial, check_solver, declare_fields, declare_flow_fields, divide_surface,
    require_initial, require_region,
};
use crate::check::lints::Linter;
use crate::check::schema::Keys;
use crate::check::typing::Typer;
use crate::diagnostics::Code;
use crate::model::{Balance, Conserved, Continuum, Domain, Flow, Method, Solver, Until};

/// The equations of all fields: those that are written, and those that the flow brings.
struct Physics {
    balances: Vec<Balance>,
    flow: Option<Flow>,
}

pub fn check_continuum<'a>(
    typer: &mut Typer<'a>,
    domain_keys: &Keys<'a>,
    blocks: &[Keys<'a>],
) -> Option<Continuum> {
    let solver_keys = typer.single(blocks, "solver");
    let domain = check_domain(typer, domain_keys, solver_keys);
    typer.scope.members_first = typer.space.is_network;
    let flow_keys = typer
        .single(blocks, "flow")
        .filter(|keys| require_region(&typer.space, keys, &mut typer.log).is_some());
    let mut unknowns = declare_fields(typer, domain_keys.head(), flow_keys.is_some())?;
    if let Some(keys) = flow_keys {
        declare_flow_fields(typer, keys, &mut unknowns);
    }

    let surface = typer.whole(|typer| {
        if let Some(Domain::Region(region)) = &domain {
            divide_surface(typer, region, blocks);
        }
        Some(())
    });
    let initial = typer.whole(|typer| check_initial(typer, blocks, &mut unknowns));
    let physics = check_physics(typer, flow_keys, &unknowns);
    let conditions = typer.whole(|typer| {
        let mut conditions = check_boundaries(typer, blocks, &unknowns)?;
        let Physics { balances, flow } = physics.as_ref()?;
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
    typer.scope.members_first = false;

    let fields = unknowns.fields;
    let has_time = physics
        .as_ref()
        .map(|physics| physics.flow.is_some() || physics.balances.iter().any(Balance::has_storage));
    let solver = match solver_keys {
        Some(keys) => typer.whole(|typer| check_solver(typer, keys, has_time, fields.len())),
        None => missing_solver(typer, domain_keys),
    };

    let Physics { mut balances, flow } = physics?;
    let initial = initial.and_then(|()| require_initial(typer, &fields, &balances, flow.as_ref()));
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

    let mut continuum = Continuum {
        domain,
        fields,
        balances,
        flow,
        boundaries: typer.space.boundaries.clone(),
        conditions,
        floating: vec![],
        conserved: vec![],
        solver: solver?,
        length_unit: typer.space.length.unit(),
        time_unit: typer.space.time.unit(),
    };
    continuum.floating = Linter::of(typer).floating_fields(&continuum);
    continuum.conserved = conserved_fields(typer, &continuum);
    lint_whole(typer, &continuum, solver_keys?);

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
    unknowns: &Unknowns,
) -> Option<Physics> {
    let flow = flow_keys.map(|keys| typer.whole(|typer| check_flow(typer, keys, unknowns)));
    let balances = typer.whole(|typer| check_equations(typer, unknowns));
    typer.space.equations_are_done = true;

    let mut balances = balances?;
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
        });
    };
    let (flow, stress_balances) = flow?;
    balances.extend(stress_balances);
    Some(Physics {
        balances,
        flow: Some(flow),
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
    for (field, flux) in space.flux_dimensions.iter().flatten().enumerate() {
        let balance = &problem.balances[field];
        let has_total = if has_end {
            balance.has_storage()
        } else {
            !balance.fluxes.is_empty()
        };
        if problem.flow.is_none() && has_total && balance.is_conservative(typer.arena()) {
            conserved.push(Conserved {
                field,
                unit: flux.map(|flux| (flux * measure).unit()).unwrap_or_default(),
            });
        }
    }
    conserved
}

fn missing_solver(typer: &mut Typer, domain: &Keys) -> Option<Solver> {
    if typer.may_have_lost("solver") {
        return typer.log.poison();
    }
    let absent = Code::Missing.at(domain.head(), "this problem has no `solver` block");
    typer.fail(absent.help("add one, such as `solver { cells = 100; until = 1 }`"))
}

/// What can be judged only once every block is sound.
fn lint_whole(typer: &mut Typer, problem: &Continuum, solver_keys: &Keys) {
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
    linter.check_method(problem, solver_keys);
}
