//! `outflow` as a reading: the integral of `flux` over a boundary.

use super::arguments::Matched;
use super::typer::Typer;
use crate::check::scope::Quantity;
use crate::diagnostics::{Code, Span};
use crate::expr::Uses;
use crate::model::{Extent, Reading, Reduction, Within};

impl<'a> Typer<'a> {
    /// With no place of its own, it takes that of the reading that it stands in.
    pub fn outflow(&mut self, matched: &Matched, span: Span) -> Option<Quantity<'a>> {
        let field = matched.of("field");
        let operand = self.number(field);
        self.require_domain("outflow", span)?;
        let flux = self.normal_flux("outflow", operand?.at(field.span), span)?;
        let time = self.moment(matched.get("t"))?;
        if let (Extent::Between(..), Some(range)) = (time, matched.get("t")) {
            let lasting = Code::WrongArguments.at(range.span, "`outflow` reads one moment");
            return self.fail(lasting.help(
                "for what leaves over a time, write `integral(outflow(T), over = …, t = …)`",
            ));
        }
        let interface = self.interface_of(matched);
        let within = match (self.within(matched)?, &mut self.scope.read_boundaries) {
            (within, _) if interface.is_some() => within,
            (within @ Within::Boundaries(_), _) => within,
            (_, Some(read)) => {
                read.has_outflow = true;
                Within::Boundaries(read.boundaries.clone())
            }
            (_, None) => {
                let key = if self.space.is_network {
                    "node"
                } else {
                    "over"
                };
                let nowhere = Code::Misplaced.at(span, "`outflow` is read on a boundary");
                return self.fail(nowhere.help(format!("name it, as in `outflow(T, {key} = …)`")));
            }
        };
        let mut reading = Reading {
            reduction: Reduction::Integral,
            value: flux.formula.id(),
            within,
            axes: [Extent::Free; 3],
            across: None,
            time,
            follows: false,
            span,
        };
        if let Some(interface) = interface {
            self.put_on_interface(&mut reading, &interface)?;
        }
        self.result_of(reading, flux)
    }

    /// A reading of an outflow alone has no place left to reduce over.
    pub fn take_as_total(&mut self, reading: &mut Reading) -> Option<()> {
        self.put_on_boundary(reading)?;
        let is_several = matches!(&reading.within, Within::Boundaries(all) if all.len() > 1);
        let is_varying = self.arena().get(reading.value).uses(Uses::VARYING);
        let is_sum = matches!(reading.reduction, Reduction::At | Reduction::Integral);
        let is_one_point = self.space.dimensions == 1 && !is_several;
        let is_unclear = if is_varying {
            !is_one_point || reading.reduction == Reduction::Integral
        } else {
            is_several && !is_sum
        };
        if is_unclear || reading.axes != [Extent::Free; 3] {
            let unclear = Code::WrongArguments.at(
                reading.span,
                "`outflow` is one number for the whole place, so this reading is unclear",
            );
            return self.fail(unclear.help(
                "give `outflow` its own place, as in `outflow(T, over = …)`, or read `flux`",
            ));
        }
        if !is_varying {
            reading.within = Within::Nowhere;
        }
        if reading.time != Extent::Free {
            reading.value = self.following(reading.value, self.scope.depth);
        }
        Some(())
    }
}
