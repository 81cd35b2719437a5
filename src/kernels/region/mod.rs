//! Equations on a region in two or three dimensions: finite volumes around cell centres, on a grid whose faces carry a
//! flow's velocity.

mod balances;
mod conditions;
mod grid;
mod mesh;
mod points;
mod reading;
mod scheme;
mod system;

use super::finite_volume::{Guess, forcing};
use super::flow::{self, Newtonian};
use super::watching::{Run, Watching, diagnose};
use super::{Failure, Resources, Watcher, Work, surface};
use crate::expr::{Arrays, Graph};
use crate::model::{Condition, Constants, Continuum, Domain, Fluid, Method, Until};
use crate::numerics::time::{
    Automatic, Fault, Implicit, Scales, State, Stepper, Tableau, keep_or_restore, solve_steady,
};
pub use balances::Balances;
pub use grid::Grid;
pub use mesh::{Mesh, Patch};
pub use reading::Station;
pub use system::Coupled;

/// The scheme depends on the grid, so it is compiled for each run; beside the solve, that takes no time.
pub struct OnRegion {
    graph: Graph,
    problem: Continuum,
}

impl OnRegion {
    pub fn new(graph: &Graph, problem: &Continuum) -> OnRegion {
        OnRegion {
            graph: graph.clone(),
            problem: problem.clone(),
        }
    }

    pub fn solve(
        &self,
        constants: &Constants,
        resources: Resources,
        watcher: &mut dyn Watcher,
    ) -> Result<Work, Failure> {
        let (graph, arrays, problem) = (
            &mut self.graph.clone(),
            &mut Arrays::default(),
            &self.problem,
        );
        let Domain::Region(region) = &problem.domain else {
            unreachable!("this kernel is for regions")
        };
        let mut grid = Grid::new(graph, arrays, (problem, region), constants, resources)?;
        let (cells, longest) = (
            grid.mesh.count,
            grid.mesh.lattice.cells.into_iter().max().unwrap_or(1),
        );
        let (balances, mut watching) = (
            Balances::new(graph, arrays, &mut grid),
            Watching::new(watcher, &problem.solver, constants, longest),
        );
        let run = Run {
            solver: &problem.solver,
            constants,
            forcing: &forcing(graph, problem),
            time_scale: f64::INFINITY,
        };
        let flow = match problem.flow.as_ref().map(|flow| &flow.fluid) {
            Some(Fluid::Two(_)) => {
                return surface::solve(graph, arrays, grid, balances, &mut watching, run)
                    .map(|work| Work { cells, ..work });
            }
            Some(Fluid::Single { .. }) => Some(Newtonian::new(graph, arrays, &mut grid)),
            None => None,
        };
        let mut system = Coupled::new(grid, balances, flow);
        let solved = start(graph, &mut system).and_then(|()| match problem.solver.until {
            Until::Timeless => settle(&mut system, &mut watching),
            _ if problem.solver.is_direct => watching
                .directly(&mut system, settle)
                .map_or_else(|| march(&mut system, &mut watching, run, graph), Ok),
            _ => march(&mut system, &mut watching, run, graph),
        });
        solved
            .map(|work| Work { cells, ..work })
            .map_err(|fault| diagnose(&mut system, fault, problem.solver.until))
    }
}

/// Fills each field that has no initial value.
fn guess(system: &mut Coupled, guess: Guess) {
    system.balances.bound(&mut system.grid, 0.0);
    let grid = &mut system.grid;
    for field in
        (0..system.balances.size).filter(|&field| grid.problem.fields[field].initial.is_none())
    {
        let given = system
            .balances
            .boundaries
            .iter()
            .filter(|boundary| matches!(boundary.conditions[field], Condition::Value(_)));
        let (level, rise) =
            guess.level_and_rise(given.flat_map(|boundary| &boundary.values[field]).copied());
        let (values, lattice) = (&mut grid.store[grid.layout.state[field]], grid.mesh.lattice);
        values.fill(level);
        for point in grid.mesh.solid.live().flatten().filter(|_| rise > 0.0) {
            values[point] += rise
                * (0..3)
                    .map(|axis| lattice.cell(point)[axis] as f64 / lattice.cells[axis] as f64)
                    .sum::<f64>();
        }
        grid.mesh.solid.clear(values);
    }
}

fn start(graph: &mut Graph, system: &mut Coupled) -> Result<(), Fault> {
    (0..system.balances.size).try_for_each(|field| system.grid.set_initial(graph, field, None))?;
    if let Some(flow) = &mut system.flow {
        flow.start(graph, &mut system.grid)?;
    }
    guess(system, Guess::Mean);
    system.bound(0.0)?;
    let grid = &mut system.grid;
    grid.mesh.run(
        &system.balances.scheme.storage,
        &mut grid.store,
        &grid.mesh.solid,
        grid.constants.at(0.0),
    );
    grid.layout
        .rate
        .iter()
        .for_each(|&array| grid.store.allocate(array));
    keep_or_restore(system, true);
    Ok(())
}

fn march<'a>(
    system: &mut Coupled<'a>,
    watching: &mut Watching,
    run: Run,
    graph: &Graph,
) -> Result<Work, Fault> {
    let (solver, constants) = (run.solver, run.constants);
    let own = system.balances.pace(&mut system.grid, 0.0).all;
    let quickest = system
        .flow
        .as_mut()
        .map_or(own, |flow| own.max(flow.pace(&mut system.grid, 0.0).all));
    let run = Run {
        time_scale: if quickest.is_finite() {
            1.0 / quickest
        } else {
            f64::INFINITY
        },
        ..run
    };
    let has_flow = system.flow.is_some();
    if has_flow && solver.until == Until::Steady {
        return flow::settle(system, watching, run, graph);
    }
    let (tolerance, is_fixed) = (
        solver.tolerance_in(constants).or(solver.path_tolerance()),
        solver.step.is_some(),
    );
    let end = solver.until.end(constants);
    let stepper = |scales: Scales| -> Box<dyn Stepper<Coupled<'a>>> {
        let implicit = Implicit::new(
            if solver.method == Method::Implicit {
                &Tableau::BACKWARD_EULER
            } else {
                &Tableau::THIRD_ORDER
            },
            scales,
            tolerance,
            is_fixed,
        );
        match solver.method {
            Method::Implicit | Method::AlternatingDirections => Box::new(implicit),
            method if has_flow => Box::new(flow::Hybrid::new(
                implicit,
                end,
                method == Method::PressureCorrection,
            )),
            _ => Box::new(Automatic::new(implicit)),
        }
    };
    watching.march(system, stepper, run)
}

fn settle(system: &mut Coupled, watching: &mut Watching) -> Result<Work, Fault> {
    let (problem, boundaries) = (system.grid.problem, &system.balances.boundaries);
    let may_float = !(0..system.balances.size).all(|field| {
        boundaries
            .iter()
            .any(|boundary| matches!(boundary.conditions[field], Condition::Value(_)))
    });
    let mut guesses = Guess::OTHERS
        .into_iter()
        .filter(|_| problem.fields.iter().any(|field| field.initial.is_none()));
    let steps = solve_steady(
        system,
        1,
        &mut |system| guesses.next().map(|next| guess(system, next)).is_some(),
        may_float,
    )?;
    system.balances.check_posedness(&mut system.grid, 0.0)?;
    system.prepare_reading(0.0, true)?;
    Ok(Work {
        steps,
        ..watching.finish(system, 0.0)
    })
}
