//! Any number of coupled equations on an interval or a network: finite volumes around the points of a fixed or moving mesh.

mod ends;
mod geometry;
mod grid;
mod jacobian;
mod moving;
mod predictor_corrector;
mod reading;
mod scheme;
mod start;
mod system;

use super::finite_volume::{Conductivities, Guess, upwind_fluxes};
use super::watching::{Run, Watching, diagnose, require_memory};
use super::{Failure, Resources, Watcher, Work};
use crate::expr::{Arrays, Graph, Id, Program, Symbol, Uses};
use crate::model::{
    Condition, Constants, Continuum, Domain, Method, Until, bytes_for_grid, wave_groups,
};
use crate::numerics::roots::{distinct, sign_changes};
use crate::numerics::routine::Routine;
use crate::numerics::time::{
    Automatic, Fault, Forcing, Implicit, Layout, Scales, Stepper, Tableau, solve_steady,
};
use ends::EndRule;
use geometry::Geometry;
use grid::{Edge, Grid};
use predictor_corrector::{Corrector, PredictorCorrector};
use scheme::{Builder, Faces, Scheme};
use system::Line;

/// Rounds of fitting a moving mesh to a steady solution.
const FITTINGS: usize = 20;

pub struct Transport {
    problem: Continuum,
    geometry: Geometry,
    layout: Layout,
    scheme: Scheme,
    corrector: Option<Corrector>,
    /// For each `boundary` block and then for none: its rule at a junction and at an outer end.
    end_rules: Vec<[EndRule; 2]>,
    /// The fields that have initial values, each with the functions that change sign where it jumps.
    initial: Vec<(usize, Routine, Vec<Program>)>,
    /// Functions of x that change sign where a coefficient jumps.
    switches: Vec<Program>,
    forcing: Forcing,
    conductivities: Conductivities,
    has_shocks: bool,
}

impl Transport {
    pub fn compile(graph: &Graph, problem: &Continuum, locals: usize) -> Transport {
        let section = if let Domain::Network(network) = &problem.domain {
            Some(network.area)
        } else {
            None
        };
        let (graph, arrays, balances) = (
            &mut graph.clone(),
            &mut Arrays::default(),
            &problem.balances,
        );
        let geometry = Geometry::new(
            graph,
            arrays,
            problem.domain.curvature(),
            (locals, section),
            problem.solver.moving_mesh,
        );
        let layout = super::finite_volume::layout(graph, arrays, problem);
        let row_scales = super::finite_volume::row_scales(graph, balances);
        let mut builder = Builder::new(graph, arrays, &geometry, &layout, balances, &row_scales);
        let stencil = geometry.stencil(builder.graph, &layout.state);
        let fluxes = upwind_fluxes(builder.graph, &builder.balances, &stencil);
        let (faces, corrector) = match (problem.solver.method, problem.solver.until) {
            (Method::PredictorCorrector, Until::Time(_) | Until::Steady) => {
                let (faces, corrector) = predictor_corrector::compile(&mut builder);
                (faces, Some(corrector))
            }
            _ => {
                let values = builder.assign(&fluxes);
                (
                    Faces {
                        linearised: values.clone(),
                        values,
                        explicit_shares: vec![Id::ZERO; balances.len()],
                    },
                    None,
                )
            }
        };
        let scheme = builder.scheme(&faces, fluxes.wave_rate);
        let conditions = problem
            .rules
            .iter()
            .map(|rules| Some(&rules.conditions[..]))
            .chain([None]);
        let end_rules = conditions
            .map(|conditions| {
                [false, true].map(|is_outer| {
                    EndRule::compile(graph, balances, &row_scales, conditions, is_outer)
                })
            })
            .collect();
        let point = geometry.point(graph, &layout.state, []);
        let initial = |(field, value): (usize, Id)| {
            let switches: Vec<Id> = graph
                .switches(&[value], Uses::SPACE, false)
                .into_iter()
                .map(|switch| point.of(graph, switch))
                .collect();
            let value = point.of(graph, value);
            (
                field,
                Routine::compile(graph, &[(layout.state[field], value)]),
                switches
                    .into_iter()
                    .map(|switch| Program::compile(graph, &[switch]))
                    .collect(),
            )
        };
        let initial = problem
            .fields
            .iter()
            .enumerate()
            .filter_map(|(i, field)| Some((i, field.initial?)))
            .map(initial)
            .collect();
        let switches = graph
            .switches(&problem.equation_formulas(), Uses::SPACE, false)
            .into_iter()
            .map(|switch| Program::compile(graph, &[switch]))
            .collect();
        let diffuses: Vec<bool> = balances
            .iter()
            .enumerate()
            .map(|(field, balance)| balance.conductivity(graph, field, 0) != Id::ZERO)
            .collect();
        let has_shocks = wave_groups(graph, balances, 0)
            .iter()
            .any(|group| !group.is_still() && group.fields.iter().any(|&field| !diffuses[field]));
        let forcing = super::finite_volume::forcing(graph, problem);
        Transport {
            problem: problem.clone(),
            geometry,
            layout,
            scheme,
            corrector,
            end_rules,
            initial,
            switches,
            forcing,
            conductivities: Conductivities::new(graph, balances),
            has_shocks,
        }
    }

    fn size(&self) -> usize {
        self.layout.state.len()
    }

    /// The rule at a junction of `degree` ends, if it has conditions or is an outer end.
    fn end_rule(&self, junction: usize, degree: usize) -> Option<&EndRule> {
        let rules = self.problem.parts.get(junction).and_then(|part| part.rules);
        (rules.is_some() || degree == 1).then(|| {
            &self.end_rules[rules.unwrap_or(self.problem.rules.len())][usize::from(degree == 1)]
        })
    }

    fn jumps(
        &self,
        edge: usize,
        (low, high): (f64, f64),
        cells: usize,
        constants: &Constants,
    ) -> Option<Vec<f64>> {
        let count = (2 * cells).clamp(if edge < 1000 { 256 } else { 16 }, 1 << 16);
        let points: Vec<f64> = (0..=count)
            .take_while(|_| !self.switches.is_empty())
            .map(|i| low + (high - low) * i as f64 / count as f64)
            .collect();
        let changes = |switch: &Program| {
            let at = |x: f64| {
                move |symbol| {
                    if let Symbol::Coord(_) = symbol {
                        x
                    } else {
                        constants.of_member(edge)(symbol)
                    }
                }
            };
            let columns: Vec<Vec<f64>> = switch
                .inputs()
                .iter()
                .map(|&symbol| points.iter().map(|&x| at(x)(symbol)).collect())
                .collect();
            sign_changes(
                &points,
                &switch.column(constants.at(0.0), &columns, points.len()),
                |x| switch.at(at(x))[0],
            )
        };
        (!points.is_empty())
            .then(|| distinct(self.switches.iter().flat_map(changes).collect(), low, high))
    }

    fn grid(&self, constants: &Constants, resources: Resources) -> Result<Grid, Failure> {
        let (edges, junctions): (Vec<_>, usize) = match &self.problem.domain {
            Domain::Network(network) => (
                network
                    .edges
                    .iter()
                    .zip(&constants.locals[network.length])
                    .map(|(&ends, &length)| (ends, (0.0, length)))
                    .collect(),
                self.problem.parts.len(),
            ),
            domain => {
                let (low, high) = domain.extent()[0];
                (
                    vec![(
                        [0, self.problem.parts.len() / 2],
                        (constants.of(low), constants.of(high)),
                    )],
                    self.problem.parts.len().max(1),
                )
            }
        };
        let cells = |range: (f64, f64)| {
            self.problem
                .solver
                .resolution
                .cells(0, range.1 - range.0, constants)
        };
        require_memory(
            bytes_for_grid(
                edges.iter().map(|edge| cells(edge.1) + 3.0).sum(),
                self.size(),
                1,
            ),
            resources,
        )?;
        let edge = |(i, &(junctions, range)): (usize, &([usize; 2], (f64, f64)))| Edge {
            junctions,
            range,
            cells: cells(range) as usize,
            jumps: self.jumps(i, range, cells(range) as usize, constants),
        };
        Ok(Grid::new(edges.iter().enumerate().map(edge), junctions))
    }

    /// Whether some field has, in some connected piece, no given value to fix its level.
    fn may_float(&self, grid: &Grid) -> bool {
        let mut leaders: Vec<usize> = (0..grid.junctions.len()).collect();
        let leader = |leaders: &mut [usize], mut junction: usize| {
            while leaders[junction] != junction {
                (leaders[junction], junction) = (leaders[leaders[junction]], leaders[junction]);
            }
            junction
        };
        for segment in &grid.segments {
            let [from, to] = segment
                .junctions
                .map(|junction| leader(&mut leaders, junction));
            leaders[from] = to;
        }
        (0..self.size()).any(|field| {
            let mut is_fixed = vec![false; leaders.len()];
            let given = (0..self.problem.parts.len()).filter(|&part| {
                self.problem
                    .conditions(part)
                    .is_some_and(|conditions| matches!(conditions[field], Condition::Value(_)))
            });
            given.for_each(|part| is_fixed[leader(&mut leaders, part)] = true);
            (0..leaders.len()).any(|junction| leaders[junction] == junction && !is_fixed[junction])
        })
    }

    pub fn solve(
        &self,
        constants: &Constants,
        resources: Resources,
        watcher: &mut dyn Watcher,
    ) -> Result<Work, Failure> {
        let grid = self.grid(constants, resources)?;
        let (cells, edges) = (grid.cells, grid.segments[grid.segments.len() - 1].edge + 1);
        let mut watching = Watching::new(watcher, &self.problem.solver, constants, cells / edges);
        let mut line = Line::new(self, constants, grid);
        let solved = line.start().and_then(|()| match self.problem.solver.until {
            Until::Timeless => self.settle(&mut line, &mut watching),
            _ if self.problem.solver.is_direct => watching
                .directly(&mut line, |line, watching| self.settle(line, watching))
                .map_or_else(|| self.march(&mut line, &mut watching), Ok),
            _ => self.march(&mut line, &mut watching),
        });
        solved
            .map(|work| Work { cells, ..work })
            .map_err(|fault| diagnose(&mut line, fault, self.problem.solver.until))
    }

    fn march<'a>(&self, line: &mut Line<'a>, watching: &mut Watching) -> Result<Work, Fault> {
        let (solver, constants) = (&self.problem.solver, line.constants);
        let (tolerance, is_fixed) = (solver.tolerance_in(constants), solver.step.is_some());
        let stepper = |scales: Scales| -> Box<dyn Stepper<Line<'a>>> {
            match solver.method {
                Method::PredictorCorrector => {
                    Box::new(PredictorCorrector::new(scales, tolerance, is_fixed))
                }
                Method::Implicit => Box::new(Implicit::new(
                    &Tableau::BACKWARD_EULER,
                    scales,
                    tolerance.or(solver.path_tolerance()),
                    is_fixed,
                )),
                _ => Box::new(Automatic::new(Implicit::new(
                    &Tableau::THIRD_ORDER,
                    scales,
                    tolerance.or(solver.path_tolerance()),
                    is_fixed,
                ))),
            }
        };
        let run = Run {
            solver,
            constants,
            forcing: &self.forcing,
            time_scale: line.time_scale(),
        };
        line.mover
            .iter_mut()
            .filter(|_| run.time_scale.is_finite())
            .for_each(|mover| mover.least_lag = 0.1 * run.time_scale);
        watching.march(line, stepper, run)
    }

    fn settle(&self, line: &mut Line, watching: &mut Watching) -> Result<Work, Fault> {
        let may_float = self.may_float(&line.grid);
        let mut guesses = Guess::OTHERS
            .into_iter()
            .filter(|_| self.initial.len() < self.size());
        let mut guess_again =
            |line: &mut Line| guesses.next().map(|guess| line.guess(guess)).is_some();
        let mut steps = solve_steady(line, 1, &mut guess_again, may_float)?;
        for _ in (0..FITTINGS).filter(|_| self.geometry.motion.is_some()) {
            let scales = Scales::new(line, 1);
            line.remesh(&scales, true);
            steps += solve_steady(line, 1, &mut |_| false, false)?;
        }
        line.check_posedness(0.0)?;
        Ok(Work {
            steps,
            ..watching.finish(line, 0.0)
        })
    }
}
