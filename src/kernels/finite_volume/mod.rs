//! The parts of a finite-volume scheme that do not depend on the shape of the grid, built as expressions.

mod faces;
mod fronts;
mod guess;
mod pace;

use crate::expr::{Array, Arrays, Binary, Graph, Id, Node, Symbol, Unary, Uses};
use crate::model::{Balance, Constants, Continuum};
use crate::numerics::time::{Forcing, Layout};
pub use faces::{FaceFluxes, Stencil, upwind_fluxes};
pub use fronts::Conductivities;
pub use guess::Guess;
pub use pace::{diffusion_rate, source_rate};

/// The inverse of the implicit stage's step.
pub const SHIFT: Symbol = Symbol::Setting(0);
pub const STEP: Symbol = Symbol::Setting(1);
/// A share: of the step that has passed, or of the old state that an explicit stage keeps.
pub const SHARE: Symbol = Symbol::Setting(2);

const MOST_JUMPS: usize = 6;

/// What the model's symbols stand for at one kind of point of a grid.
#[derive(Clone, Debug)]
pub struct Point {
    pub fields: Vec<Id>,
    pub gradients: Vec<[Id; 3]>,
    pub coordinates: [Id; 3],
    pub locals: Vec<Id>,
}

impl Point {
    /// A formula of the model, here.
    pub fn of(&self, graph: &mut Graph, formula: Id) -> Id {
        self.with_fields(graph, formula, &self.fields)
    }

    /// A formula's mean over the states from one side to the other, by the midpoint rule. Where it jumps with the fields,
    /// as a conductivity does at a melting point, each piece has its own midpoint; else a front could never cross a face.
    pub fn mean_between(&self, graph: &mut Graph, formula: Id, sides: [&[Id]; 2]) -> Id {
        let switches = Point::jumps_with_fields(graph, formula);
        if switches.is_empty() {
            return self.of(graph, formula);
        }
        let at = |graph: &mut Graph, formula: Id, share: Id| {
            let mut fields = self.fields.clone();
            for (field, (&from, &to)) in fields.iter_mut().zip(sides[0].iter().zip(sides[1])) {
                let rise = graph.sub(to, from);
                *field = graph.add_product(from, share, rise);
            }
            self.with_fields(graph, formula, &fields)
        };
        let mut cuts = vec![];
        for switch in switches {
            let [from, to] = [Id::ZERO, Id::ONE].map(|share| at(graph, switch, share));
            let (fall, product) = (graph.sub(from, to), graph.mul(from, to));
            let (share, is_crossed) = (
                graph.ratio(from, fall),
                graph.binary(Binary::Less, product, Id::ZERO),
            );
            let mut cut = graph.select(is_crossed, share, Id::ZERO);
            for known in &mut cuts {
                (*known, cut) = (graph.min(*known, cut), graph.max(*known, cut));
            }
            cuts.push(cut);
        }
        [&[Id::ZERO], &cuts[..], &[Id::ONE]]
            .concat()
            .windows(2)
            .fold(Id::ZERO, |sum, ends| {
                let (length, middle) = (
                    graph.sub(ends[1], ends[0]),
                    graph.midpoint(ends[0], ends[1]),
                );
                let value = at(graph, formula, middle);
                let part = graph.mul(length, value);
                let part = graph.select(length, part, Id::ZERO);
                graph.add(sum, part)
            })
    }

    /// Functions of the fields that change sign where `formula` jumps; none if there are too many to follow.
    pub fn jumps_with_fields(graph: &mut Graph, formula: Id) -> Vec<Id> {
        let mut switches = graph.switches(&[formula], Uses::FIELD, false);
        switches.retain(|&switch| graph.uses(switch).any(Uses::FIELD));
        if switches.len() > MOST_JUMPS {
            vec![]
        } else {
            switches
        }
    }

    pub fn with_fields(&self, graph: &mut Graph, formula: Id, fields: &[Id]) -> Id {
        graph.substitute(
            formula,
            Uses::FIELD.or(Uses::SPACE).or(Uses::LOCAL),
            |_, symbol| match symbol {
                Symbol::Field(field) => Some(fields[field]),
                Symbol::Gradient(field, axis) => Some(self.gradients[field][axis]),
                Symbol::Coord(axis) => Some(self.coordinates[axis]),
                Symbol::Local(local) => Some(self.locals[local]),
                _ => None,
            },
        )
    }
}

/// Expressions that a routine will write to arrays, each only once.
#[derive(Default)]
pub struct Assignments(pub Vec<(Array, Id)>);

impl Assignments {
    /// An expression that loads what `value` will have been.
    pub fn stash(&mut self, graph: &mut Graph, arrays: &mut Arrays, value: Id) -> Id {
        if value == Id::ZERO {
            return value;
        }
        if let Node::Unary(Unary::Neg, inner) = graph.node(value) {
            let stashed = self.stash(graph, arrays, inner);
            return graph.neg(stashed);
        }
        let array = self
            .0
            .iter()
            .find(|known| known.1 == value)
            .map(|known| known.0)
            .unwrap_or_else(|| {
                self.0.push((arrays.one(), value));
                self.0[self.0.len() - 1].0
            });
        graph.load(array)
    }
}

/// The problem's known functions of time. Those of place too are watched along the bounding box's diagonal.
pub fn forcing(graph: &mut Graph, problem: &Continuum) -> Forcing {
    let extent = problem.domain.extent();
    let along_diagonal = |graph: &mut Graph, formula: Id| {
        let at_share = |share: f64| {
            graph.substitute(formula, Uses::SPACE, |graph, symbol| {
                let Symbol::Coord(axis) = symbol else {
                    return None;
                };
                let &(low, high) = extent.get(axis)?;
                let (length, share) = (graph.sub(high, low), graph.constant(share));
                Some(graph.add_product(low, share, length))
            })
        };
        [0.0, 0.13, 0.31, 0.5, 0.69, 0.87, 1.0]
            .map(at_share)
            .to_vec()
    };
    Forcing::new(graph, &problem.formulas(), along_diagonal)
}

pub fn layout(graph: &Graph, arrays: &mut Arrays, problem: &Continuum) -> Layout {
    let stored: Vec<Id> = problem
        .balances
        .iter()
        .flat_map(|balance| &balance.storage)
        .map(|term| term.quantity)
        .collect();
    let is_linear = stored.iter().all(|&quantity| {
        graph.is_affine(quantity, |id| {
            matches!(graph.node(id), Node::Symbol(Symbol::Field(_)))
        })
    });
    let is_stored = (0..problem.fields.len())
        .map(|field| {
            problem
                .balances
                .get(field)
                .is_none_or(|balance| !balance.storage.is_empty())
        })
        .collect();
    Layout::new(
        arrays,
        is_stored,
        stored.len(),
        is_linear && !problem.solver.moving_mesh,
    )
}

/// The values of a routine's uniform symbols.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub time: f64,
    pub shift: f64,
    pub step: f64,
    pub share: f64,
}

impl Settings {
    pub fn at(time: f64) -> Settings {
        Settings {
            time,
            ..Settings::default()
        }
    }

    pub fn with(self, constants: &Constants) -> impl Fn(Symbol) -> f64 + Copy + '_ {
        move |symbol| match symbol {
            SHIFT => self.shift,
            STEP => self.step,
            SHARE => self.share,
            other => constants.at(self.time)(other),
        }
    }
}

/// An infinite slope, such as that of a root at zero, is left out; the iteration only slows.
#[inline(always)]
pub fn finite_or_zero(value: f64) -> f64 {
    Unary::FiniteOrZero.apply(value)
}

/// The factor of each equation that makes its flux, and not a multiple of it, continuous where that multiple jumps.
pub fn row_scales(graph: &mut Graph, balances: &[Balance]) -> Vec<Id> {
    let scale = |balance: &Balance| match balance
        .fluxes
        .iter()
        .find(|term| graph.uses(term.flux).any(Uses::GRADIENT))
    {
        Some(term)
            if graph.uses(term.factor).any(Uses::LOCAL)
                || !graph
                    .switches(&[term.factor], Uses::SPACE, false)
                    .is_empty() =>
        {
            let size = graph.abs(term.factor);
            let inverse = graph.ratio(Id::ONE, size);
            let scale = graph.select(size, inverse, Id::ONE);
            if graph.uses(scale).any(Uses::GRADIENT) {
                Id::ONE
            } else {
                graph.frozen(scale)
            }
        }
        _ => Id::ONE,
    };
    balances.iter().map(scale).collect()
}
