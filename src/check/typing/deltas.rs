//! `delta`: in time a short pulse, and in space a point source.

use super::typer::Typer;
use super::usage::{STATE, Usage};
use crate::check::formulas::is_constant;
use crate::check::reporter::with_si_unit;
use crate::check::scope::Quantity;
use crate::diagnostics::{Code, Span};
use crate::expr::{Expr, Symbol, Uses};
use crate::model::{AXIS_NAMES, DELTA, JumpTerms, PointSource};

/// An impulse lasts this share of its time, or else that of the run.
const SHARE_OF_TIME: f64 = 1e-8;
const SHARE_OF_RUN: f64 = 1e-12;

/// `δ(s (x − a)) = δ(x − a) / |s|`
struct Spike<'a> {
    along: Symbol,
    position: Expr<'a>,
    weight: Expr<'a>,
    span: Span,
}

impl<'a> Typer<'a> {
    pub fn delta(&mut self, argument: Quantity<'a>, span: Span) -> Option<Quantity<'a>> {
        let usage = Usage::new("the argument of `delta`", STATE.without(Uses::FIELD));
        let formula = self.admit(argument.formula, span, usage)?;
        let known = self
            .requests
            .deltas
            .iter()
            .position(|&(other, _)| other == formula);
        let index = known.unwrap_or_else(|| {
            self.requests.deltas.push((formula, span));
            self.requests.deltas.len() - 1
        });
        let symbol = Symbol::External(DELTA, index);
        self.spike(symbol)?;
        let dimension = argument.dimension.unwrap_or_default().pow(-1.0);
        Some(Quantity::new(self.arena().symbol(symbol), dimension))
    }

    fn spike(&mut self, delta: Symbol) -> Option<Spike<'a>> {
        let Symbol::External(_, index) = delta else {
            unreachable!("`delta` is external");
        };
        let (argument, span) = self.requests.deltas[index];
        let along = argument
            .symbols(Uses::SPACE)
            .first()
            .copied()
            .unwrap_or(Symbol::Time);
        let slope = argument.derivative_by(along);
        let position = -argument.with(along, self.arena().zero()) / slope;
        let is_fixed = along != Symbol::Time || !position.uses(Uses::TIME);
        if slope.is_zero()
            || !argument.is_affine_in(|symbol| symbol == along)
            || position.uses(Uses::SPACE)
            || !is_fixed
        {
            let curved = Code::Unsupported.at(
                span,
                "the argument of `delta` must be linear in one coordinate, or in `t`",
            );
            return self.fail(curved.help(
                "write `delta(x - a) * delta(y - b)` for a point; for an impulse at a time that is not known, use `when`",
            ));
        }
        Some(Spike {
            along,
            position,
            weight: 1.0 / slope.abs(),
            span,
        })
    }

    /// `formula` with a pulse of unit area for each `delta` of the time.
    pub fn with_pulses(&mut self, mut formula: Expr<'a>) -> Option<Expr<'a>> {
        let arena = self.arena();
        let time = arena.symbol(Symbol::Time);
        for delta in formula.symbols(DELTA.uses()) {
            let spike = self.spike(delta)?;
            if !formula.is_affine_in(|symbol| symbol == delta) {
                let nonlinear = Code::Unsupported.at(
                    spike.span,
                    "this `delta` stands under a function that is not linear, which has no meaning",
                );
                return self
                    .fail(nonlinear.help("make it a factor of a term, as in `q * delta(x - a)`"));
            }
            if spike.along == Symbol::Time {
                let run = self.space.end.map_or(arena.one(), |end| arena.get(end));
                let start = spike.position;
                let end = start + (SHARE_OF_TIME * start.abs()).max(SHARE_OF_RUN * run);
                let is_on = start.is_at_most(time).min(time.is_less(end));
                formula = formula.with(delta, is_on * spike.weight / (end - start));
            }
        }
        Some(formula)
    }

    /// For a formula that cannot hold a point source.
    pub fn refuse_point_sources(&mut self, formula: Expr<'a>, span: Span) -> Option<Expr<'a>> {
        if !formula.uses(DELTA.uses()) {
            return Some(formula);
        }
        let misplaced = Code::Misplaced.at(
            span,
            "only the equation of a field can hold a `delta` of a coordinate",
        );
        self.fail(misplaced.help("put the source just inside the domain, or give a `flux` on a small part of the boundary"))
    }

    /// Moves the terms of `formula` that hold a `delta` to `jumps`, and returns the rest. All of it
    /// stands under the deltas at `positions`.
    pub fn sift(
        &mut self,
        mut formula: Expr<'a>,
        positions: &[(usize, Expr<'a>)],
        jumps: &mut JumpTerms,
    ) -> Option<Expr<'a>> {
        let arena = self.arena();
        for delta in formula.symbols(DELTA.uses()) {
            let spike = self.spike(delta)?;
            let Symbol::Coord(axis) = spike.along else {
                unreachable!("impulses are pulses by now");
            };
            let factor = formula.derivative_by(delta) * spike.weight;
            formula = formula.with(delta, arena.zero());
            if factor.is_zero() {
                continue;
            }
            if positions.iter().any(|&(other, _)| other == axis)
                || factor.uses(Uses::RATE.or(Uses::GRADIENT))
            {
                let product = Code::Unsupported.at(
                    spike.span,
                    "this `delta` is multiplied by a derivative, or by another along the same axis",
                );
                return self.fail(product.help("its factor may hold fields and variables; for a mass at a point, use a variable"));
            }
            self.require_inside(axis, spike.position, spike.span, "this point source")?;
            if !spike.position.uses(Uses::TIME) {
                jumps
                    .marks
                    .push(arena.symbol(spike.along).is_less(spike.position).id());
            }
            let positions = [positions, &[(axis, spike.position)]].concat();
            let factor = self.sift(factor, &positions, jumps)?;
            if !factor.is_zero() {
                jumps.points.push(PointSource {
                    factor: factor.id(),
                    positions: positions
                        .iter()
                        .map(|&(axis, position)| (axis, position.id()))
                        .collect(),
                });
            }
        }
        Some(formula)
    }

    /// That a fixed coordinate lies strictly between the ends of its axis.
    pub fn require_inside(
        &mut self,
        axis: usize,
        position: Expr<'a>,
        span: Span,
        what: &str,
    ) -> Option<()> {
        if !is_constant(position) || self.space.is_network {
            return Some(());
        }
        let at = self.formulas.fix(position);
        let (low, high) = self.space.bounds[axis];
        if low < at && at < high {
            return Some(());
        }
        let shown = |value: f64| with_si_unit(value, self.space.length);
        let name = AXIS_NAMES[axis];
        let (place, help) = if at == low || at == high {
            (
                "on the edge of",
                "give that boundary a `flux` instead".into(),
            )
        } else {
            (
                "outside",
                format!("`{name}` runs from {} to {}", shown(low), shown(high)),
            )
        };
        let message = format!("{what} at {name} = {} is {place} the domain", shown(at));
        self.fail(Code::ProbeOutside.at(span, message).help(help))
    }
}
