//! A problem on a line, compiled. Its parameters are bound only when it is solved.

use super::corrector_scheme::CorrectorScheme;
use super::ends::EndConditions;
use super::scheme::{LineScheme, LineSchemeBuilder};
use crate::expr::{Arena, Breaks, Graph, Program, Uses};
use crate::kernels::finite_volume::{Conductivities, forcing_of, layout_of};
use crate::kernels::grid::{LineGeometry, MeshMotion};
use crate::model::{Condition, Continuum, Method, Until, wave_groups};
use crate::numerics::Routine;
use crate::numerics::ode::{Forcing, Layout};

pub struct InitialValue {
    pub field: usize,
    pub routine: Routine,
    /// Functions that change sign where it jumps.
    pub switches: Vec<Program>,
}

/// One `boundary` block's conditions, at the two kinds of end.
struct BlockConditions {
    at_junction: EndConditions,
    at_outer_end: EndConditions,
}

pub struct CompiledLine {
    pub problem: Continuum,
    pub geometry: LineGeometry,
    /// Fills the metrics that follow from the positions.
    pub measure: Routine,
    pub motion: Option<MeshMotion>,
    pub layout: Layout,
    pub scheme: LineScheme,
    pub corrector: Option<CorrectorScheme>,
    pub initial_values: Vec<InitialValue>,
    /// Functions of x that change sign where a coefficient jumps.
    pub switches: Vec<Program>,
    pub forcing: Forcing,
    pub conductivities: Conductivities,
    /// Some wave does not diffuse.
    pub has_shocks: bool,
    blocks: Vec<BlockConditions>,
    /// For an outer end that no block names.
    free_end: EndConditions,
}

impl CompiledLine {
    /// `local_count` is the number of values that each edge has.
    pub fn new(graph: &Graph, problem: &Continuum, local_count: usize) -> CompiledLine {
        let arena = &Arena::new(graph.clone());
        let balances = &problem.balances;
        let solver = &problem.solver;
        let geometry = LineGeometry::new(arena, &problem.domain, local_count);
        let grid = geometry.metrics(arena);
        let motion = solver.moving_mesh.then(|| grid.motion());
        let layout = layout_of(arena, problem);

        let mut builder =
            LineSchemeBuilder::new(arena, &geometry, motion.as_ref(), &layout, balances);
        let (corrector, faces) =
            if solver.method == Method::PredictorCorrector && solver.until != Until::Timeless {
                let (corrector, faces) = CorrectorScheme::compile(&mut builder);
                (Some(corrector), faces)
            } else {
                (None, builder.muscl_faces())
            };
        let at_end = |conditions: &[Condition], is_outer: bool| {
            EndConditions::compile(arena, balances, &builder.row_scales, conditions, is_outer)
        };
        let blocks = problem.conditions.iter().map(|block| BlockConditions {
            at_junction: at_end(&block.by_field, false),
            at_outer_end: at_end(&block.by_field, true),
        });

        let point = grid.at_points(&layout.state, vec![]);
        let mut initial_values = vec![];
        for (field, initial) in problem.fields.iter().map(|field| field.initial).enumerate() {
            let Some(value) = initial.map(|id| arena.get(id)) else {
                continue;
            };
            let switches = value
                .jumps(Uses::SPACE)
                .into_iter()
                .map(|switch| Program::of(&[point.of(switch)]));
            initial_values.push(InitialValue {
                field,
                routine: Routine::single(layout.state[field], point.of(value)),
                switches: switches.collect(),
            });
        }

        let switches =
            arena.switching_functions(&problem.equation_formulas(), Uses::SPACE, Breaks::Jumps);
        let is_inviscid = |&field: &usize| balances[field].conductivity(arena, field, 0).is_zero();
        let has_shocks = wave_groups(arena, balances, 0)
            .iter()
            .any(|group| !group.is_still() && group.fields.iter().any(is_inviscid));
        CompiledLine {
            problem: problem.clone(),
            measure: grid.measure(),
            scheme: builder.build(&faces),
            blocks: blocks.collect(),
            free_end: at_end(&vec![Condition::Free; balances.len()], true),
            switches: switches
                .into_iter()
                .map(|switch| Program::of(&[switch]))
                .collect(),
            forcing: forcing_of(arena, problem),
            conductivities: Conductivities::new(arena, balances),
            corrector,
            initial_values,
            has_shocks,
            motion,
            layout,
            geometry,
        }
    }

    pub fn fields(&self) -> usize {
        self.layout.fields()
    }

    /// The conditions at a junction of `degree` ends, if it has any or is an outer end.
    pub fn conditions_at(&self, junction: usize, degree: usize) -> Option<&EndConditions> {
        let block = self
            .problem
            .boundaries
            .get(junction)
            .and_then(|boundary| boundary.conditions);
        match (block, degree) {
            (Some(block), 1) => Some(&self.blocks[block].at_outer_end),
            (Some(block), _) => Some(&self.blocks[block].at_junction),
            (None, 1) => Some(&self.free_end),
            (None, _) => None,
        }
    }
}
