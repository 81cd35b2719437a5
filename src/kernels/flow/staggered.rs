//! The velocity and pressure on the boundary: what is given there, and the ghosts that carry it into the stencils.

use crate::expr::{Array, Graph, Id, Program, Symbol, Uses};
use crate::kernels::region::{Grid, Mesh, Patch, Station};
use crate::model::{Condition, Flow};
use crate::numerics::lattice::Gaps;
use crate::numerics::routine::Routine;
use crate::numerics::time::{Cause, Fault};
use crate::numerics::vector;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// The share of the flow through a closed boundary by which in and out may differ, as a grid's sums do.
const IMBALANCE: f64 = 0.05;

/// A formula of the boundary, with its values at some points of it.
pub struct Given {
    program: Program,
    spots: Vec<[Station; 3]>,
    field: usize,
    is_constant: bool,
    /// The time that `values` are for.
    time: f64,
    pub values: Vec<f64>,
}

impl Given {
    fn new(graph: &Graph, formula: Id, field: usize, spots: Vec<[Station; 3]>) -> Given {
        let is_constant = !graph.uses(formula).any(Uses::TIME.or(Uses::FIELD));
        Given {
            program: Program::compile(graph, &[formula]),
            spots,
            field,
            is_constant,
            time: f64::NAN,
            values: vec![],
        }
    }

    /// At the middles of a patch's facets.
    pub fn on_patch(graph: &Graph, formula: Id, field: usize, mesh: &Mesh, patch: &Patch) -> Given {
        let spot = |(facet, &cell): (usize, &usize)| {
            [0, 1, 2].map(|axis| Station {
                x: patch.middles[axis][facet],
                cell: mesh.lattice.cell(cell)[axis],
            })
        };
        Given::new(
            graph,
            formula,
            field,
            patch.cells.iter().enumerate().map(spot).collect(),
        )
    }

    pub fn update(&mut self, grid: &Grid, time: f64) -> Result<(), Fault> {
        let reads_fields = self
            .program
            .inputs()
            .iter()
            .any(|symbol| !matches!(symbol, Symbol::Coord(_)));
        if !self.time.is_nan() && (self.is_constant || (self.time == time && !reads_fields)) {
            return Ok(());
        }
        let inputs: Vec<Vec<f64>> = self
            .program
            .inputs()
            .iter()
            .map(|&symbol| {
                self.spots
                    .iter()
                    .map(|&spot| grid.value(symbol, spot))
                    .collect()
            })
            .collect();
        (self.values, self.time) = (
            self.program
                .column(grid.constants.at(time), &inputs, self.spots.len()),
            time,
        );
        let Some(spot) = vector::first_not_finite(&self.values).map(|i| self.spots[i]) else {
            return Ok(());
        };
        let culprit = self.program.blame(|symbol| {
            if self.program.inputs().contains(&symbol) {
                grid.value(symbol, spot)
            } else {
                grid.constants.at(time)(symbol)
            }
        });
        self.time = f64::NAN;
        Err(Fault {
            cause: Cause::NotFinite(culprit),
            at: Some((
                self.field,
                grid.mesh.lattice.index(spot.map(|station| station.cell)),
            )),
            time,
        })
    }
}

/// The ghost of a tangential component: `own · inside + given · value`, shared out where several facets have a say.
#[derive(Clone, Copy)]
pub struct Ghost {
    pub point: usize,
    pub inside: usize,
    pub own: f64,
    given: f64,
    share: f64,
    is_first_share: bool,
}

pub struct Tangential {
    pub component: usize,
    pub axis: usize,
    pub ghosts: Vec<Ghost>,
    value: Given,
}

pub struct Staggered {
    pub flow: Flow,
    /// For each patch: whether the pressure is given there, and that or else the normal velocity.
    pub normals: Vec<(bool, Given)>,
    pub tangentials: Vec<Tangential>,
    /// For each component, where the momentum is not solved for.
    pub fixed: Vec<Gaps>,
    pub has_outlet: bool,
    /// Whether what comes in must equal what goes out.
    pub is_sealed: bool,
    /// The gradient of the pressure that a boundary's `p` is counted from, and its height.
    pub ambient: ([f64; 3], f64),
    /// From the velocity, and from the residual arrays, into the pressure's residual array and the first scratch array.
    pub divergence: [Routine; 2],
    /// From the pressure's residual array into the first scratch array, for each component.
    pub gradient: Vec<Routine>,
}

impl Staggered {
    pub fn new(graph: &mut Graph, grid: &Grid) -> Staggered {
        let (mesh, problem, layout) = (&grid.mesh, grid.problem, &grid.layout);
        let (flow, lattice) = (
            problem.flow.clone().expect("the problem has a flow"),
            &mesh.lattice,
        );
        let rules = |patch: &Patch| {
            &problem.rules[problem.parts[patch.part]
                .rules
                .expect("a flow's boundary is covered")]
        };
        let normal = |patch: &Patch| {
            let pressure = rules(patch).conditions[flow.pressure].formula();
            let formula = pressure
                .or(flow
                    .condition(rules(patch), patch.axis, patch.axis)
                    .formula())
                .unwrap_or(Id::ZERO);
            (
                pressure.is_some(),
                Given::on_patch(
                    graph,
                    formula,
                    if pressure.is_some() {
                        flow.pressure
                    } else {
                        flow.velocity + patch.axis
                    },
                    mesh,
                    patch,
                ),
            )
        };
        let normals: Vec<(bool, Given)> = mesh.patches.iter().map(normal).collect();
        let mut tangentials = vec![];
        for (patch, component) in mesh
            .patches
            .iter()
            .flat_map(|patch| (0..mesh.dimensions()).map(move |axis| (patch, axis)))
            .filter(|(patch, axis)| patch.axis != *axis)
        {
            tangentials.push(tangential(
                graph,
                mesh,
                patch,
                component,
                flow.velocity + component,
                flow.condition(rules(patch), component, patch.axis),
            ));
        }
        let mut claims: FxHashMap<(usize, usize), f64> = FxHashMap::default();
        for own in &mut tangentials {
            for ghost in &mut own.ghosts {
                let count = claims.entry((own.component, ghost.point)).or_default();
                (ghost.is_first_share, *count) = (*count == 0.0, *count + ghost.share);
            }
        }
        tangentials.iter_mut().for_each(|own| {
            own.ghosts
                .iter_mut()
                .for_each(|ghost| ghost.share /= claims[&(own.component, ghost.point)])
        });
        let fixed = |axis: usize| {
            let open = mesh
                .patches
                .iter()
                .zip(&normals)
                .filter(|(patch, normal)| normal.0 && patch.axis == axis);
            let open: FxHashSet<usize> = open
                .flat_map(|(patch, _)| patch.cells.iter().map(|&cell| patch.face(lattice, cell)))
                .collect();
            let mut is_free = vec![false; lattice.points];
            mesh.closed[axis]
                .live()
                .flatten()
                .for_each(|face| is_free[face] = true);
            lattice.clear_wrapped(&mut is_free);
            open.into_iter().for_each(|face| is_free[face] = true);
            Gaps::new(lattice, |face| is_free[face])
        };
        let mut divergence = |arrays: &[Array], target: Array| {
            let terms: Vec<Id> = arrays[flow.velocity..flow.pressure]
                .iter()
                .enumerate()
                .map(|(axis, &array)| (axis, graph.load(array)))
                .collect::<Vec<_>>()
                .into_iter()
                .map(|(axis, own)| mesh.difference(graph, own, axis, false))
                .collect();
            let sum = graph.sum(terms);
            Routine::compile(graph, &[(target, sum)])
        };
        let divergence = [
            divergence(&layout.state, layout.residual[flow.pressure]),
            divergence(&layout.residual, grid.scratch[0]),
        ];
        let gradient = |axis: usize| {
            let potential = graph.load(layout.residual[flow.pressure]);
            let slope = mesh.difference(graph, potential, axis, true);
            Routine::compile(graph, &[(grid.scratch[0], slope)])
        };
        let (gradient, has_outlet) = (
            (0..mesh.dimensions()).map(gradient).collect(),
            normals.iter().any(|normal| normal.0),
        );
        Staggered {
            fixed: (0..mesh.dimensions()).map(fixed).collect(),
            flow,
            normals,
            tangentials,
            has_outlet,
            is_sealed: !has_outlet,
            ambient: ([0.0; 3], 0.0),
            divergence,
            gradient,
        }
    }

    /// What flows back in through an outlet would bring kinetic energy from nowhere, and feed itself. It pays for that
    /// energy with a drop in pressure, whose deceleration is added `weight` times to the residual arrays.
    pub fn resist_backflow(&self, grid: &mut Grid, weight: f64) {
        for (patch, _) in grid
            .mesh
            .patches
            .iter()
            .zip(&self.normals)
            .filter(|(_, normal)| normal.0)
        {
            let field = self.flow.velocity + patch.axis;
            let (resistance, speeds) = grid
                .store
                .pair(grid.layout.residual[field], grid.layout.state[field]);
            let faces = patch
                .cells
                .iter()
                .map(|&cell| patch.face(&grid.mesh.lattice, cell));
            let [leaving, entering] = [1.0, -1.0].map(|sense: f64| {
                faces
                    .clone()
                    .zip(&patch.areas)
                    .map(|(face, area)| (sense * patch.normal() * speeds[face]).max(0.0) * area)
                    .sum::<f64>()
            });
            if leaving <= entering || entering == 0.0 {
                continue;
            }
            // It fades out towards a boundary that takes in as much as it lets out, which is no outlet.
            let strength = weight * (2.0 - 2.0 * entering / leaving).min(1.0);
            let rates: Vec<f64> = faces
                .clone()
                .zip(&patch.widths)
                .map(|(face, widths)| {
                    strength * (-patch.normal() * speeds[face]).max(0.0) / widths[0]
                })
                .collect();
            faces
                .zip(&rates)
                .for_each(|(face, rate)| resistance[face] += rate * speeds[face]);
            for axis in (0..grid.mesh.dimensions()).filter(|&axis| axis != patch.axis) {
                let (lattice, field) = (&grid.mesh.lattice, self.flow.velocity + axis);
                let (resistance, speeds) = grid
                    .store
                    .pair(grid.layout.residual[field], grid.layout.state[field]);
                for (&cell, rate) in patch.cells.iter().zip(&rates) {
                    // A face that is not solved for has no resistance, and gets none.
                    for face in [cell, lattice.beside(cell, axis, -1)] {
                        if resistance[face] != 0.0 {
                            resistance[face] += 0.5 * rate * speeds[face];
                        }
                    }
                }
            }
        }
    }

    /// The velocity's components and the pressure.
    pub fn fields(&self) -> Range<usize> {
        self.flow.velocity..self.flow.pressure + 1
    }

    /// Sets the normal velocity where it is given. A sealed boundary's small imbalance is taken off in proportion.
    pub fn impose(&mut self, grid: &mut Grid, time: f64) -> Result<(), Fault> {
        let (mut net, mut gross, mut fastest) = (0.0, 0.0, (0.0, 0, 0));
        for (patch, (_, given)) in grid
            .mesh
            .patches
            .iter()
            .zip(&mut self.normals)
            .filter(|pair| !pair.1.0)
        {
            given.update(grid, time)?;
            for (facet, speed) in given
                .values
                .iter()
                .enumerate()
                .filter(|(_, speed)| self.is_sealed && **speed != 0.0)
            {
                (net, gross) = (
                    net + patch.normal() * speed * patch.areas[facet],
                    gross + speed.abs() * patch.areas[facet],
                );
                fastest = if speed.abs() > fastest.0 {
                    (
                        speed.abs(),
                        self.flow.velocity + patch.axis,
                        patch.cells[facet],
                    )
                } else {
                    fastest
                };
            }
        }
        // Rounding in a formula such as sin(pi * x) is no flow.
        if net.abs() > IMBALANCE * gross && fastest.0 > 1e-10 * self.top_speed(grid) {
            return Err(Fault {
                cause: Cause::NoOutlet,
                at: Some((fastest.1, fastest.2)),
                time,
            });
        }
        let excess = if gross > 0.0 { net / gross } else { 0.0 };
        let (lattice, patches) = (
            &grid.mesh.lattice,
            grid.mesh.patches.iter().zip(&self.normals),
        );
        grid.store.update_each(
            &grid.layout.state[self.flow.velocity..self.flow.pressure],
            |axis, values| {
                for (patch, (_, given)) in patches
                    .clone()
                    .filter(|(patch, normal)| !normal.0 && patch.axis == axis)
                {
                    patch
                        .cells
                        .iter()
                        .zip(&given.values)
                        .for_each(|(&cell, speed)| {
                            values[patch.face(lattice, cell)] =
                                speed - excess * patch.normal() * speed.abs()
                        });
                }
                lattice.wrap(values);
            },
        );
        Ok(())
    }

    /// The largest component inside, or along a wall.
    pub fn top_speed(&self, grid: &Grid) -> f64 {
        let inside = self.fixed.iter().enumerate().flat_map(|(axis, fixed)| {
            fixed.live().map(move |faces| {
                vector::largest(&grid.store[grid.layout.state[self.flow.velocity + axis]][faces])
            })
        });
        let walls = self
            .tangentials
            .iter()
            .filter(|own| own.ghosts.first().is_some_and(|ghost| ghost.own < 0.0))
            .map(|own| vector::largest(&own.value.values));
        inside.chain(walls).fold(0.0, f64::max)
    }

    /// Fills the ghosts of `arrays`, which are laid out like the velocity; `weight` scales what the boundary gives.
    pub fn fill_ghosts(&self, grid: &mut Grid, arrays: &[Array], weight: f64) {
        let lattice = &grid.mesh.lattice;
        for (patch, _) in grid
            .mesh
            .patches
            .iter()
            .zip(&self.normals)
            .filter(|pair| pair.1.0)
        {
            let values = &mut grid.store[arrays[patch.axis]];
            patch
                .cells
                .iter()
                .map(|&cell| patch.face(lattice, cell))
                .for_each(|face| {
                    values[patch.outward(lattice, face, 1)] =
                        values[patch.outward(lattice, face, -1)]
                });
        }
        grid.store.update_each(arrays, |component, values| {
            for own in self
                .tangentials
                .iter()
                .filter(|own| own.component == component)
            {
                for (ghost, value) in own.ghosts.iter().zip(&own.value.values) {
                    let earlier = if ghost.is_first_share {
                        0.0
                    } else {
                        values[ghost.point]
                    };
                    values[ghost.point] = earlier
                        + ghost.share
                            * (ghost.own * values[ghost.inside] + weight * ghost.given * value);
                }
            }
            lattice.wrap(values);
        });
    }

    /// The pressure that a patch gives at a facet.
    pub fn given_pressure(&self, mesh: &Mesh, patch: usize, facet: usize) -> f64 {
        let height: f64 = (0..3)
            .map(|axis| self.ambient.0[axis] * mesh.patches[patch].middles[axis][facet])
            .sum();
        self.normals[patch].1.values[facet] + height - self.ambient.1
    }

    pub fn bound(&mut self, grid: &mut Grid, time: f64) -> Result<(), Fault> {
        self.tangentials
            .iter_mut()
            .try_for_each(|own| own.value.update(grid, time))?;
        self.impose(grid, time)?;
        self.normals
            .iter_mut()
            .filter(|normal| normal.0)
            .try_for_each(|normal| normal.1.update(grid, time))?;
        let velocity = grid.layout.state[self.flow.velocity..self.flow.pressure].to_vec();
        self.fill_ghosts(grid, &velocity, 1.0);
        let mesh = &grid.mesh;
        mesh.extend(
            &mut grid.store[grid.layout.state[self.flow.pressure]],
            |patch, facet, [cell, inner]| match self.normals[patch].0 {
                true => {
                    cell + (self.given_pressure(mesh, patch, facet) - cell)
                        * mesh.patches[patch].reach(facet)
                }
                false => cell + 0.5 * (cell - inner) * mesh.patches[patch].reach(facet),
            },
        );
        Ok(())
    }

    /// Fills the ghosts of a change in the pressure, which is zero where the pressure is given.
    pub fn bound_potential(&self, grid: &mut Grid) {
        let (lattice, values) = (
            &grid.mesh.lattice,
            &mut grid.store[grid.layout.residual[self.flow.pressure]],
        );
        for (patch, _) in grid
            .mesh
            .patches
            .iter()
            .zip(&self.normals)
            .filter(|pair| pair.1.0)
        {
            patch.cells.iter().enumerate().for_each(|(facet, &cell)| {
                values[patch.outward(lattice, cell, 1)] = values[cell] * (1.0 - patch.reach(facet))
            });
        }
        lattice.wrap(values);
    }

    /// Where nothing fixes the pressure's level, makes its mean zero.
    pub fn level_pressure(&self, grid: &mut Grid) {
        let (mesh, values) = (
            &grid.mesh,
            &mut grid.store[grid.layout.state[self.flow.pressure]],
        );
        if self.is_sealed {
            let weighed = mesh
                .cells
                .inside()
                .map(|cell| (mesh.cells.volume(cell), values[mesh.lattice.index(cell)]));
            let (volume, total) = weighed.fold((0.0, 0.0), |sums, (volume, value)| {
                (sums.0 + volume, sums.1 + volume * value)
            });
            mesh.solid.live().for_each(|cells| {
                values[cells]
                    .iter_mut()
                    .for_each(|value| *value -= total / volume)
            });
        }
    }
}

fn tangential(
    graph: &Graph,
    mesh: &Mesh,
    patch: &Patch,
    component: usize,
    field: usize,
    condition: Condition,
) -> Tangential {
    let (lattice, mut ghosts, mut spots) = (&mesh.lattice, Vec::<Ghost>::new(), vec![]);
    let formula = condition.formula().unwrap_or(Id::ZERO);
    let (reads_fields, mut places) = (
        graph.uses(formula).any(Uses::FIELD),
        FxHashMap::<usize, usize>::default(),
    );
    for (facet, side) in (0..patch.cells.len()).flat_map(|facet| [(facet, -1), (facet, 0)]) {
        let (inside, cell) = (
            lattice.beside(patch.cells[facet], component, side),
            lattice.cell(patch.cells[facet]),
        );
        let point = patch.outward(lattice, inside, 1);
        // At a re-entrant corner the face beyond lies on the boundary itself, and has a value of its own.
        if [point, lattice.beside(point, component, 1)]
            .iter()
            .any(|&beyond| mesh.cells.holds(lattice.cell(beyond)))
        {
            continue;
        }
        let (own, given) = match condition {
            Condition::Value(_) => (1.0 - patch.reach(facet), patch.reach(facet)),
            _ => (1.0, 0.5 * (patch.widths[facet][0] + patch.widths[facet][1])),
        };
        // Two facets share most ghosts, and say the same of them unless each reads its own cell.
        let twin = places
            .insert(point, ghosts.len())
            .map(|place| &mut ghosts[place]);
        if let Some(twin) =
            twin.filter(|twin| !reads_fields && (twin.own, twin.given) == (own, given))
        {
            twin.share += 1.0;
            continue;
        }
        ghosts.push(Ghost {
            point,
            inside,
            own,
            given,
            share: 1.0,
            is_first_share: true,
        });
        spots.push([0, 1, 2].map(|axis| Station {
            x: if axis == component {
                mesh.cells.line(axis, cell[axis] + side + 1)
            } else {
                patch.middles[axis][facet]
            },
            cell: cell[axis],
        }));
    }
    Tangential {
        component,
        axis: patch.axis,
        ghosts,
        value: Given::new(graph, formula, field, spots),
    }
}
