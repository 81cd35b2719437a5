//! Where and when a reading is taken.

use std::collections::BTreeSet;

use super::arguments::Matched;
use super::typer::Typer;
use super::usage::{PRESENT, Usage};
use crate::check::reporter::with_si_unit;
use crate::check::scope::{Bounds, Value};
use crate::diagnostics::Code;
use crate::expr::{Expr, Uses};
use crate::model::{
    AXIS_NAMES, Boundary, BoundarySelector, Domain, Extent, READING, Reading, Until, Within,
};
use crate::syntax::Expression;
use crate::units::Dimension;

/// A coordinate may pass its end by this share of its range, through rounding.
const ROUNDING: f64 = 1e-9;
/// A place this near to a face of a region, as a share of the axis, lies on it.
const ON_FACE: f64 = 3e-8;

impl<'a> Typer<'a> {
    /// A value or a range of the coordinate `name`, within `(low, high)`.
    fn extent(
        &mut self,
        expression: &Expression,
        name: &str,
        dimension: Dimension,
        (low, high): (f64, f64),
        edge: Option<usize>,
    ) -> Option<Extent> {
        let span = expression.span;
        let what = format!("`{name}`");
        let of_edge = if edge.is_some() {
            Uses::LOCAL
        } else {
            Uses::NOTHING
        };
        // A place may move with the time and the variables.
        let of_moment = if name == "t" { Uses::NOTHING } else { PRESENT };
        let usage = Usage::new(&what, READING.uses().or(of_edge).or(of_moment));
        let mut extent = match self.value(expression)? {
            Value::Number(at) => Extent::At(self.fit(at, span, Some(dimension), usage)?),
            Value::Range(..) => {
                let (from, to) = self.range(expression, Some(dimension), usage)?;
                Extent::Between(from.formula, to.formula)
            }
            other => return self.wrong_type(span, "a number", &other),
        };
        if let Some(edge) = edge {
            extent = extent.map(|bound| self.formulas.for_member(bound, edge));
        }

        let (first, last) = extent.map(|bound| self.nominal(bound)).bounds()?;
        let slack = ROUNDING * (high - low);
        if let Some(outside) = [first, last]
            .into_iter()
            .find(|&at| at < low - slack || at > high + slack)
        {
            let shown = |value: f64| with_si_unit(value, dimension);
            let whole = if name == "t" { "run" } else { "domain" };
            let beyond = Code::ProbeOutside.at(
                span,
                format!("{name} = {} is outside the {whole}", shown(outside)),
            );
            return self.fail(beyond.help(format!(
                "`{name}` runs from {} to {}",
                shown(low),
                shown(high)
            )));
        }
        Some(extent.map(Expr::id))
    }

    /// `edge` is the one edge that the reading names, if it does.
    pub fn coordinate(
        &mut self,
        axis: usize,
        expression: Option<&Expression>,
        edge: Option<usize>,
    ) -> Option<Extent> {
        let Some(expression) = expression else {
            return Some(Extent::Free);
        };
        let name = AXIS_NAMES[axis];
        let Some(&whole) = self.space.bounds.get(axis) else {
            let absent = Code::WrongArguments
                .at(expression.span, format!("this domain has no `{name}` axis"));
            return self.fail(absent.help("remove this argument"));
        };
        let bounds = match (&self.space.shape, edge) {
            (Some(Domain::Network(network)), Some(edge)) => {
                (0.0, self.formulas.constants().locals[network.length][edge])
            }
            (Some(Domain::Network(_)), None) => {
                let vague = Code::WrongArguments.at(
                    expression.span,
                    "on a network, `x` is measured along one edge",
                );
                return self.fail(vague.help("name it, as in `edge = a`"));
            }
            _ => whole,
        };
        self.extent(expression, name, self.space.length, bounds, edge)
    }

    pub fn moment(&mut self, expression: Option<&Expression>) -> Option<Extent> {
        let Some(expression) = expression else {
            return Some(Extent::Free);
        };
        let until = self.space.until;
        let end = match until {
            Some(Until::Time(end)) => self.formulas.nominal_of(end),
            None => f64::MAX,
            // The start of a march to a steady state can be read.
            Some(Until::Steady) if self.number(expression)?.formula.is_zero() => 0.0,
            Some(_) => {
                let timeless = Code::ProbeOutside.at(
                    expression.span,
                    "this time is outside the run: a steady problem has only its final state",
                );
                return self.fail(
                    timeless.help("remove `t`, or give the `solver` an end time with `until`"),
                );
            }
        };
        self.extent(expression, "t", self.space.time, (0.0, end), None)
    }

    /// What `over`, `node` or `edge` names.
    pub fn within(&mut self, matched: &Matched) -> Option<Within> {
        let given: Vec<(&str, &Expression)> = ["over", "node", "edge"]
            .into_iter()
            .filter_map(|key| Some((key, matched.get(key)?)))
            .collect();
        match given[..] {
            [] if self.space.dimensions == 0 => Some(Within::Nowhere),
            [] => Some(Within::Domain),
            [_] if self.interface_of(matched).is_some() => Some(Within::Domain),
            [("node" | "edge", names)] if !self.space.is_network => {
                let misplaced =
                    Code::WrongArguments.at(names.span, "only a network has edges and nodes");
                self.fail(
                    misplaced.help("name a boundary with `over = …`, or a point with `x = …`"),
                )
            }
            [("edge", names)] => {
                let mut edges = BTreeSet::new();
                for name in self.words(names, "an edge")? {
                    edges.insert(self.member_named(&name)?);
                }
                Some(Within::Edges(edges.into_iter().collect()))
            }
            [(_, names)] => {
                let mut boundaries = BTreeSet::new();
                for name in self.words(names, "a boundary")? {
                    if name.text == "other" && !self.space.unnamed.is_empty() {
                        boundaries.extend(&self.space.unnamed);
                    } else {
                        boundaries.insert(self.space.find_boundary(&name, &mut self.log)?);
                    }
                }
                Some(Within::Boundaries(boundaries.into_iter().collect()))
            }
            [_, (_, second), ..] => {
                let twice = Code::WrongArguments.at(second.span, "this names a second place");
                self.fail(twice.help("give just one of `over`, `node` and `edge`"))
            }
        }
    }

    pub fn require_in_region(&mut self, reading: &Reading) -> Option<()> {
        let Some(tiling) = &self.space.tiling else {
            return Some(());
        };
        let wanted = reading
            .axes
            .map(|extent| extent.map(|bound| self.formulas.nominal_of(bound)).bounds());
        let meets = |tile: &Bounds, axis: usize| match wanted[axis] {
            Some((low, high)) if !(low + high).is_nan() => {
                let (start, end) = tile[axis];
                let slack = ON_FACE * tiling.length(axis);
                low <= end + slack && high >= start - slack
            }
            _ => true,
        };
        if tiling
            .tiles
            .iter()
            .any(|tile| (0..3).all(|axis| meets(tile, axis)))
        {
            return Some(());
        }
        self.fail(
            Code::ProbeOutside
                .at(reading.span, "this place is outside the region")
                .help("it lies in a hole, or between the boxes"),
        )
    }

    /// The side that a coordinate is fixed on, and that coordinate's axis.
    pub fn side_at(&self, axes: [Extent; 3]) -> Option<(usize, usize)> {
        for (boundary, Boundary { selector, .. }) in self.space.boundaries.iter().enumerate() {
            let BoundarySelector::Side { axis, high } = *selector else {
                continue;
            };
            let Extent::At(at) = axes[axis] else {
                continue;
            };
            let (start, end) = self.space.bounds[axis];
            let side = if high { end } else { start };
            if (self.formulas.nominal_of(at) - side).abs() <= ROUNDING * (end - start) {
                return Some((boundary, axis));
            }
        }
        None
    }

    /// `flux` and `dn` exist only on the boundary. A coordinate that is fixed at its end names that
    /// side.
    pub fn put_on_boundary(&mut self, reading: &mut Reading) -> Option<()> {
        if matches!(reading.within, Within::Boundaries(_)) {
            return Some(());
        }
        if let Some((boundary, axis)) = self.side_at(reading.axes) {
            reading.within = Within::Boundaries(vec![boundary]);
            reading.axes[axis] = Extent::Free;
            return Some(());
        }
        let inside = Code::Misplaced.at(
            reading.span,
            "`flux` and `dn` can be read only on a boundary",
        );
        self.fail(inside.help(
            "name it, as in `over = right`; inside the domain, write out the flux, as in `-k * \
             dx(T)`",
        ))
    }
}
