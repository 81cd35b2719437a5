//! What every solver on a region has: the mesh, the fields on it, and their start.

use super::mesh::Mesh;
use super::points::Fields;
use crate::expr::{Array, Arrays, Graph, Id, Symbol, Uses};
use crate::kernels::watching::require_memory;
use crate::kernels::{Failure, Resources};
use crate::model::{Constants, Continuum, Fluid, Locus, Region, bytes_for_grid};
use crate::numerics::lattice::Gaps;
use crate::numerics::routine::Routine;
use crate::numerics::store::Store;
use crate::numerics::time::{Cause, Fault, Layout, Spread};
use crate::numerics::vector;

pub struct Grid<'a> {
    pub problem: &'a Continuum,
    pub constants: &'a Constants,
    pub mesh: Mesh,
    pub store: Store,
    pub layout: Layout,
    pub fields: Fields,
    pub scratch: [Array; 2],
    /// The first component of a polymer's stress, or past the last field.
    pub first_stress: usize,
    pub has_changing_diffusion: Vec<bool>,
}

impl<'a> Grid<'a> {
    pub fn new(
        graph: &mut Graph,
        arrays: &mut Arrays,
        (problem, region): (&'a Continuum, &Region),
        constants: &'a Constants,
        resources: Resources,
    ) -> Result<Grid<'a>, Failure> {
        let conditions = problem.parts.iter().filter_map(|part| {
            if let Locus::Where(condition) = part.locus {
                Some(condition)
            } else {
                None
            }
        });
        let breaks = region.breaks(
            graph,
            &conditions
                .chain(problem.equation_formulas())
                .collect::<Vec<_>>(),
            constants,
        );
        let cells = region.cells(breaks, constants, |axis, length, whole| {
            problem
                .solver
                .resolution
                .share(axis, length, whole, constants)
        });
        require_memory(
            bytes_for_grid(
                cells.counts().iter().map(|&count| count as f64).product(),
                problem.fields.len(),
                cells.dimensions,
            ),
            resources,
        )?;
        let model_graph = graph.clone();
        let mesh = Mesh::new(graph, arrays, cells, |cells, facets| {
            cells
                .classify(facets, &problem.parts, &model_graph, constants)
                .0
        });
        let mut layout = crate::kernels::finite_volume::layout(graph, arrays, problem);
        if let Some(flow) = &problem.flow {
            // What a velocity stores is itself.
            layout
                .stored
                .extend(&layout.state[flow.velocity..flow.pressure]);
            layout
                .stored_at_start
                .extend(&layout.start[flow.velocity..flow.pressure]);
            [&mut layout.known]
                .into_iter()
                .chain(&mut layout.spare_by_stored)
                .for_each(|list| list.extend(arrays.several(mesh.dimensions())));
            layout.multiplier = Some(flow.pressure);
        }
        let polymer = problem.flow.as_ref().and_then(|flow| {
            if let Fluid::Single { polymer, .. } = flow.fluid {
                polymer
            } else {
                None
            }
        });
        let is_changing = |(field, balance): (usize, &crate::model::Balance)| {
            let conductivities: Vec<Id> = (0..mesh.dimensions())
                .map(|axis| balance.conductivity(graph, field, axis))
                .collect();
            conductivities
                .iter()
                .any(|&id| graph.uses(id).any(Uses::FIELD.or(Uses::TIME)))
        };
        let mut store = mesh.new_store();
        layout.state.iter().for_each(|&array| store.allocate(array));
        Ok(Grid {
            has_changing_diffusion: problem
                .balances
                .iter()
                .enumerate()
                .map(is_changing)
                .collect(),
            first_stress: polymer.map_or(problem.fields.len(), |polymer| polymer.stress),
            fields: Fields {
                arrays: layout.state.clone(),
                velocity: problem.flow.as_ref().map(|flow| flow.velocity),
            },
            scratch: [arrays.one(), arrays.one()],
            problem,
            constants,
            mesh,
            store,
            layout,
        })
    }

    /// The cells along the longest axis, if each were cut into `refinement`.
    pub fn cells_needed(&self, refinement: f64) -> usize {
        (self.mesh.lattice.cells.into_iter().max().unwrap_or(1) as f64 * refinement).ceil() as usize
    }

    /// The first of `arrays` with a value that is not finite, and its point.
    pub fn first_not_finite(&self, arrays: &[Array]) -> Option<(usize, usize)> {
        arrays
            .iter()
            .enumerate()
            .find_map(|(i, &array)| Some((i, vector::first_not_finite(&self.store[array])?)))
    }

    /// Fills a field with its initial value outside `gaps`. Where that may jump, each point takes the mean over its cell.
    pub fn set_initial(
        &mut self,
        graph: &mut Graph,
        field: usize,
        gaps: Option<&Gaps>,
    ) -> Result<(), Fault> {
        let Some(value) = self.problem.fields[field]
            .initial
            .filter(|&value| value != Id::ZERO)
        else {
            return Ok(());
        };
        let (mesh, dimensions, array) =
            (&self.mesh, self.mesh.dimensions(), self.layout.state[field]);
        let mut point = self
            .fields
            .staggering(field, dimensions)
            .map(|axis| self.fields.at_faces(graph, mesh, axis))
            .unwrap_or_else(|| self.fields.at_centres(graph, mesh));
        for axis in 0..dimensions {
            let offset = graph.symbol(Symbol::Setting(axis));
            point.coordinates[axis] =
                graph.add_product(point.coordinates[axis], offset, mesh.widths[axis]);
        }
        let along: usize = if graph.switches(&[value], Uses::SPACE, false).is_empty() {
            1
        } else {
            [16, 4][dimensions - 2]
        };
        let (value, samples) = (point.of(graph, value), along.pow(dimensions as u32));
        let routine = Routine::compile(graph, &[(self.scratch[0], value)]);
        let held = mesh.centres.map(|array| self.store.holds(array));
        for sample in 0..samples {
            let uniform = |symbol| match symbol {
                Symbol::Setting(axis) => {
                    ((sample / along.pow(axis as u32) % along) as f64 + 0.5) / along as f64 - 0.5
                }
                other => self.constants.at(0.0)(other),
            };
            mesh.run(
                &routine,
                &mut self.store,
                gaps.unwrap_or(&mesh.solid),
                uniform,
            );
            if let Some(point) = vector::first_not_finite(&self.store[self.scratch[0]]) {
                return Err(Fault {
                    cause: Cause::NotFinite(routine.blame(&self.store, point, uniform)),
                    at: Some((field, point)),
                    time: 0.0,
                });
            }
            self.store.combine(
                array,
                &[(1.0, array), (1.0 / samples as f64, self.scratch[0])],
            );
        }
        mesh.centres
            .iter()
            .zip(held)
            .filter(|pair| !pair.1)
            .for_each(|(&array, _)| drop(self.store.take(array)));
        Ok(())
    }

    /// How a field lies outside `gaps`. Its bends are sampled, since only their usual size matters.
    pub fn spread(&self, field: usize, gaps: &Gaps) -> Spread {
        let (values, lattice) = (&self.store[self.layout.state[field]], &self.mesh.lattice);
        let ((low, high), mut bends, mut count) = (gaps.bounds(values), 0.0, 0);
        let mut inner = self
            .mesh
            .closed
            .iter()
            .map(|closed| closed.live().peekable())
            .collect::<Vec<_>>();
        for (row, cells) in gaps.live().enumerate() {
            if self.mesh.count > 2000 && row % 5 != 2 {
                continue;
            }
            count += cells.len();
            for (axis, faces) in inner.iter_mut().enumerate() {
                // A bend counts where the face ahead is an inner one, and with it the two cells that follow.
                while faces.next_if(|faces| faces.end <= cells.start).is_some() {}
                let Some(faces) = faces
                    .peek()
                    .map(|faces| faces.start.max(cells.start)..faces.end.min(cells.end))
                    .filter(|faces| faces.len() > 1)
                else {
                    continue;
                };
                let stride = lattice.strides[axis];
                let own = faces.start + usize::from(axis == 0)..faces.end;
                let bend = |a: f64, b: f64, c: f64| {
                    if a == 0.0 {
                        0.0
                    } else {
                        (a - 2.0 * b + c).abs()
                    }
                };
                bends += vector::reduce(
                    [
                        &values[own.start - stride..own.end - stride],
                        &values[own.start..],
                        &values[own.start + stride..],
                    ],
                    0.0,
                    bend,
                    |a, b| a + b,
                );
            }
        }
        Spread {
            low,
            high,
            roughness: bends / count.max(1) as f64,
            precision: 64.0 * f64::EPSILON,
        }
    }
}
