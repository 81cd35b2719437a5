//! A problem on a line, compiled. Its parameters are bound only when it is solved.

use super::axis::{has_free_axis, step_off_axis};
use super::corrector_scheme::CorrectorScheme;
use super::ends::EndConditions;
use super::gradient_laws::GradientLaw;
use super::junction_slopes::JunctionSlopes;
use super::scheme::{LineScheme, LineSchemeBuilder};
use crate::expr::{Arena, Breaks, Graph, Program, Symbol, Uses};
use crate::kernels::driver::{CompiledVariables, StoredQuantities};
use crate::kernels::finite_volume::{
    Conductivities, FineTerm, Hazards, Pin, fine_terms, hazards_of, layout_of, point_sources,
    step_sources,
};
use crate::kernels::grid::{LineGeometry, MeshMotion, Profile};
use crate::model::{Condition, Continuum, Method, Until, wave_groups};
use crate::numerics::Routine;
use crate::numerics::ode::Layout;

pub struct InitialValue {
    pub field: usize,
    pub routine: Routine,
    /// `None` if it is the same everywhere on an edge.
    pub profile: Option<Profile>,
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
    pub fine_terms: Vec<FineTerm>,
    pub pin: Pin,
    pub gradient_laws: Vec<GradientLaw>,
    /// None on an interval.
    pub junction_slopes: Vec<JunctionSlopes>,
    /// Functions of x that change sign where a coefficient jumps.
    pub switches: Vec<Program>,
    /// Those of them at which a field itself may jump.
    pub bridged_switches: Vec<Program>,
    pub hazards: Hazards,
    pub stored_quantities: StoredQuantities,
    pub variables: CompiledVariables,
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
        let mut layout = layout_of(arena, problem);

        let extent = match problem.domain.network() {
            Some(network) => (arena.zero(), arena.symbol(Symbol::Local(network.length))),
            None => {
                let (low, high) = problem.domain.extent()[0];
                (arena.get(low), arena.get(high))
            }
        };
        let mut on_grid = balances.clone();
        let mut all_fine_terms = vec![];
        for balance in &mut on_grid {
            let mut rest = arena.get(balance.rest);
            for (term, added) in fine_terms(rest) {
                all_fine_terms.push(term);
                rest += added;
            }
            rest += point_sources(&grid, balance, &[extent], problem.domain.curvature());
            balance.rest = (rest + step_sources(&grid, balance, &[extent])).id();
        }
        if has_free_axis(arena, problem) {
            for balance in &mut on_grid {
                step_off_axis(&grid, balance);
            }
        }
        let pin = Pin::new(arena, &mut on_grid, &problem.floating);
        let gradient_laws = GradientLaw::soften(&grid, &layout, &mut on_grid);
        layout.secant_fields = gradient_laws.iter().map(|law| law.field).collect();
        let mut builder =
            LineSchemeBuilder::new(arena, &geometry, motion.as_ref(), &layout, &on_grid);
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

            initial_values.push(InitialValue {
                field,
                routine: Routine::single(layout.state[field], point.of(value)),
                profile: value.uses(Uses::SPACE).then(|| Profile::new(value)),
            });
        }

        let switches =
            arena.switching_functions(&problem.meshed_formulas(), Uses::SPACE, Breaks::Jumps);
        let is_inviscid = |&field: &usize| balances[field].conductivity(arena, field, 0).is_zero();
        let has_shocks = wave_groups(arena, balances, 0)
            .iter()
            .any(|group| !group.is_still() && group.fields.iter().any(is_inviscid));
        CompiledLine {
            problem: problem.clone(),
            measure: grid.measure(),
            scheme: builder.build(&faces, &problem.conserved_fields()),
            blocks: blocks.collect(),
            free_end: at_end(&vec![Condition::Free; balances.len()], true),
            switches: switches
                .into_iter()
                .map(|switch| Program::of(&[switch]))
                .collect(),
            bridged_switches: balances
                .iter()
                .flat_map(|balance| balance.two_valued_switches(arena))
                .map(|switch| Program::of(&[switch]))
                .collect(),
            hazards: hazards_of(arena, problem),
            stored_quantities: StoredQuantities::new(arena, problem),
            variables: CompiledVariables::new(arena, problem),
            conductivities: Conductivities::new(arena, balances),
            corrector,
            initial_values,
            fine_terms: all_fine_terms,
            pin,
            gradient_laws,
            junction_slopes: match problem.domain.network() {
                Some(_) => JunctionSlopes::compile(arena, balances),
                None => vec![],
            },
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
