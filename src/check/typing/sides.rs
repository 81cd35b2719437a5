//! `behind` and `ahead`, and readings on an interface.

use super::arguments::Matched;
use super::typer::Typer;
use crate::check::scope::{Interface, Quantity};
use crate::diagnostics::{Code, Span};
use crate::expr::{Expr, Side, Sided, Symbol, Uses};
use crate::model::{Across, Extent, Reading};

/// Each side is read this share of the axis away from the interface.
const CLEARANCE: f64 = 4e-9;

fn on_side(formula: Expr, side: Side) -> Expr {
    formula.substitute(Uses::FIELD.or(Uses::SPACE), |symbol| {
        Some(
            formula
                .arena()
                .symbol(Symbol::Beside(side, Sided::of(symbol)?)),
        )
    })
}

impl<'a> Typer<'a> {
    pub fn beside(
        &mut self,
        side: Side,
        operand: Quantity<'a>,
        span: Span,
    ) -> Option<Quantity<'a>> {
        if operand.formula.uses(Uses::BOUNDARY.or(Uses::RATE)) {
            let nested = Code::Unsupported.at(
                span,
                "`behind` and `ahead` take formulas of the fields and their gradients",
            );
            return self.fail(nested.help("`flux` is the same on both sides, so it needs neither"));
        }
        let formula = on_side(self.first_order(operand.formula, span)?, side);
        Some(Quantity { formula, ..operand })
    }

    /// For a formula that does not stand on an interface.
    pub fn refuse_sides(&mut self, formula: Expr, span: Span) -> Option<()> {
        let is_sided = |symbol: &Symbol| matches!(symbol, Symbol::Beside(..));
        if !formula.symbols(Uses::BOUNDARY).iter().any(is_sided) {
            return Some(());
        }
        let misplaced =
            Code::Misplaced.at(span, "`behind` and `ahead` are known only on an interface");
        self.fail(
            misplaced.help("use them in an `interface` block, or in a reading with `over = NAME`"),
        )
    }

    /// A field that jumps has no value on the interface itself.
    pub fn require_sides(
        &mut self,
        formula: Expr,
        interface: &Interface,
        span: Span,
    ) -> Option<()> {
        let is_ambiguous = |symbol: &Symbol| match *symbol {
            Symbol::Field(field)
            | Symbol::Gradient(field, _)
            | Symbol::Hessian(field, ..)
            | Symbol::Rate(field) => interface.jumping.contains(&field),
            _ => false,
        };
        if !formula.symbols(Uses::FIELD).iter().any(is_ambiguous) {
            return Some(());
        }
        let message = format!(
            "this holds a field that jumps at `{}`, and does not say on which side",
            interface.name
        );
        self.fail(
            Code::Misplaced
                .at(span, message)
                .help("write `behind(…)` or `ahead(…)` around it"),
        )
    }

    /// The interface that `over` names, if it does.
    pub fn interface_of(&self, matched: &Matched) -> Option<Interface> {
        let name = matched.get("over")?.as_word()?;
        self.space.find_interface(&name.text).cloned()
    }

    /// There the normal points ahead, and a flux is the mean of those on the two sides.
    pub fn put_on_interface(&mut self, reading: &mut Reading, interface: &Interface) -> Option<()> {
        let arena = self.arena();
        let axis = interface.axis;
        if reading.axes[axis] != Extent::Free {
            let twice = Code::WrongArguments
                .at(reading.span, "the interface already fixes that coordinate");
            return self.fail(twice.help("leave it out"));
        }
        let value = arena.get(reading.value);
        self.require_sides(value, interface, reading.span)?;
        let fluxes = self.space.fluxes.as_deref().unwrap_or_default();
        let value = value.substitute(Uses::BOUNDARY, |symbol| match symbol {
            Symbol::Normal(along) => Some(arena.constant(f64::from(along == axis))),
            Symbol::NormalFlux(field) => {
                let flux = arena.get(fluxes.get(field)?.components?[axis]);
                Some(on_side(flux, Side::Behind).midpoint(on_side(flux, Side::Ahead)))
            }
            _ => None,
        });
        if value
            .symbols(Uses::BOUNDARY)
            .iter()
            .any(|symbol| matches!(symbol, Symbol::NormalFlux(_)))
        {
            let unknown =
                Code::Unsupported.at(reading.span, "this flux cannot be read on an interface");
            return self.fail(unknown.help("write it out, as in `behind(-k * dx(T))`"));
        }
        let (low, high) = self.space.bounds[axis];
        let clearance = CLEARANCE * (high - low);
        let position = arena.get(interface.position);
        reading.value = value.id();
        reading.axes[axis] = Extent::At((position - clearance).id());
        reading.across = Some(Across {
            axis,
            ahead: (position + clearance).id(),
        });
        Some(())
    }
}
