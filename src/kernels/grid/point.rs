//! What the model's symbols stand for at one kind of point of a grid.

use crate::expr::{Expr, Id, Symbol, Uses};

/// A formula with more jumps than this is taken at the midpoint, as if it had none.
const MOST_JUMPS: usize = 6;

#[derive(Clone, Debug)]
pub struct GridPoint<'a> {
    pub fields: Vec<Expr<'a>>,
    pub gradients: Vec<[Expr<'a>; 3]>,
    pub coordinates: [Expr<'a>; 3],
    pub locals: Vec<Expr<'a>>,
}

/// Functions of the fields that change sign where `formula` jumps; none if there are too many.
pub fn jumps_with_fields(formula: Expr<'_>) -> Vec<Expr<'_>> {
    let switches = formula.jumps(Uses::FIELD);
    if switches.len() > MOST_JUMPS {
        vec![]
    } else {
        switches
    }
}

impl<'a> GridPoint<'a> {
    /// A formula of the model, here.
    pub fn of(&self, formula: Expr<'a>) -> Expr<'a> {
        self.with_fields(formula, &self.fields)
    }

    pub fn of_id(&self, formula: Id) -> Expr<'a> {
        self.of(self.coordinates[0].arena().get(formula))
    }

    /// Likewise, with other values for the first of the fields.
    pub fn with_fields(&self, formula: Expr<'a>, fields: &[Expr<'a>]) -> Expr<'a> {
        formula.substitute(
            Uses::FIELD.or(Uses::SPACE).or(Uses::LOCAL),
            |symbol| match symbol {
                Symbol::Field(field) => Some(*fields.get(field).unwrap_or(&self.fields[field])),
                Symbol::Gradient(field, axis) => Some(self.gradients[field][axis]),
                Symbol::Coord(axis) => Some(self.coordinates[axis]),
                Symbol::Local(local) => Some(self.locals[local]),
                _ => None,
            },
        )
    }

    /// The same point, but with `coordinate` along `axis`.
    pub fn moved(&self, axis: usize, coordinate: Expr<'a>) -> GridPoint<'a> {
        let mut point = self.clone();
        point.coordinates[axis] = coordinate;
        point
    }

    /// A formula's mean over the states between `from` and `to`, by the midpoint rule. Where it
    /// jumps with the fields, as a conductivity does at a melting point, each piece has its own
    /// midpoint; else a front could never cross a face.
    pub fn mean_between(&self, formula: Expr<'a>, from: &[Expr<'a>], to: &[Expr<'a>]) -> Expr<'a> {
        let arena = formula.arena();
        let switches = jumps_with_fields(formula);
        if switches.is_empty() {
            return self.of(formula);
        }
        let at = |formula: Expr<'a>, share: Expr<'a>| {
            let fields: Vec<Expr> = from
                .iter()
                .zip(to)
                .map(|(from, &to)| from.towards(to, share))
                .collect();
            self.with_fields(formula, &fields)
        };
        // The shares of the way at which it jumps, sorted by insertion.
        let mut cuts: Vec<Expr> = vec![];
        for switch in switches {
            let first = at(switch, arena.zero());
            let last = at(switch, arena.one());
            let mut cut = (first * last)
                .is_less(0.0)
                .select(first.div_or_zero(first - last), 0.0);
            for earlier in &mut cuts {
                let larger = earlier.max(cut);
                *earlier = earlier.min(cut);
                cut = larger;
            }
            cuts.push(cut);
        }
        cuts.insert(0, arena.zero());
        cuts.push(arena.one());
        arena.sum(cuts.windows(2).map(|ends| {
            let length = ends[1] - ends[0];
            length.select(length * at(formula, ends[0].midpoint(ends[1])), 0.0)
        }))
    }
}
