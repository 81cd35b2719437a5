//! `at`, `integral`, `mean`, `maximum`, `minimum`, `crossing` and `frequency`.

use std::array::from_fn;

use rustc_hash::FxHashMap;

use super::arguments::Matched;
use super::typer::Typer;
use super::usage::{PRESENT, Usage};
use crate::check::scope::{Quantity, ReadBoundaries, Space, Value};
use crate::diagnostics::{Code, Diagnostic, Span, listed};
use crate::expr::{Id, Symbol, Uses};
use crate::model::{
    AXIS_NAMES, BoundarySelector, DELTA, Extent, NODE_KEY, READING, Reading, Reduction, STATISTIC,
    Within,
};
use crate::units::Dimension;

/// Readings nested deeper than this are not taken at the times of the outermost.
const DEEPEST_FOLLOWER: usize = 300;

/// How many coordinates a reading leaves free; `None` if it fixes more than there are.
fn free_coordinates(reading: &Reading, dimensions: usize) -> Option<usize> {
    let fixed = reading
        .axes
        .iter()
        .filter(|extent| matches!(extent, Extent::At(_)))
        .count();
    match reading.within {
        Within::Nowhere => Some(0),
        Within::Domain | Within::Edges(_) => dimensions.checked_sub(fixed),
        Within::Boundaries(_) => (dimensions - 1).checked_sub(fixed),
    }
}

fn is_lasting(reading: &Reading) -> bool {
    matches!(reading.time, Extent::Between(..))
}

/// The arguments that would narrow a reading to a point.
fn unfixed_arguments(reading: &Reading, space: &Space) -> Vec<&'static str> {
    let is_side_across = |boundary: usize, across: usize| match space.boundaries[boundary].selector
    {
        BoundarySelector::Side { axis, .. } => axis == across,
        _ => false,
    };
    let is_fixed = |axis: usize| match (reading.axes[axis], &reading.within) {
        (Extent::At(_), _) => true,
        (_, Within::Boundaries(boundaries)) => boundaries
            .iter()
            .all(|&boundary| is_side_across(boundary, axis)),
        _ => false,
    };
    let axes: Vec<&str> = (0..space.dimensions)
        .filter(|&axis| !is_fixed(axis))
        .map(|axis| AXIS_NAMES[axis])
        .collect();
    if axes.is_empty() { vec!["over"] } else { axes }
}

/// Why the place does not suit the reduction, if it does not.
fn unsuited_place(reading: &Reading, free: usize, space: &Space) -> Option<Diagnostic> {
    let is_several_points = free == 0
        && matches!(&reading.within, Within::Boundaries(boundaries) if boundaries.len() > 1);
    let is_one_edge = matches!(&reading.within, Within::Edges(edges) if edges.len() == 1);
    let is_branched = space.is_network && free > 0 && !is_one_edge;
    let searched = free + usize::from(is_lasting(reading));
    let wrong =
        |message: &str, help: &str| Some(Code::WrongArguments.at(reading.span, message).help(help));
    match reading.reduction {
        Reduction::At | Reduction::Crossing(_) if is_branched => wrong(
            "on a network, this needs one node or one edge",
            "name it, as in `node = n` or `edge = a`",
        ),
        Reduction::At if is_lasting(reading) => wrong(
            "`at` reads one moment",
            "use `mean`, `integral`, `maximum` or `minimum` over a range of `t`",
        ),
        Reduction::At if free > 0 || is_several_points => wrong(
            "`at` needs a single point",
            &format!("fix {}", listed(unfixed_arguments(reading, space), "and")),
        ),
        Reduction::Frequency if !is_lasting(reading) => wrong(
            "`frequency` needs a range of time",
            "add one, as in `t = 50 .. 100`",
        ),
        Reduction::Frequency if free > 0 || is_several_points => wrong(
            "`frequency` needs one number at each time",
            "fix a point, or put a reading inside, as in `frequency(mean(u), t = …)`",
        ),
        Reduction::Crossing(_) if searched != 1 || is_several_points => wrong(
            "`crossing` looks along one coordinate",
            "fix all coordinates but one, or fix a point and give a range of `t`",
        ),
        _ => None,
    }
}

/// The dimension of what an integral sums over.
fn measure(reading: &Reading, free: usize, space: &Space) -> Dimension {
    let mut measure = space.length.pow(free as f64);
    if reading.within != Within::Nowhere {
        measure = measure * space.section * space.length.pow(space.curvature.into());
    }
    if is_lasting(reading) {
        measure * space.time
    } else {
        measure
    }
}

impl<'a> Typer<'a> {
    pub fn reading(&mut self, name: &str, matched: &Matched, span: Span) -> Option<Quantity<'a>> {
        if name == "outflow" {
            return self.outflow(matched, span);
        }
        let subject = matched.of("e");
        if self.require_domain(name, span).is_none() {
            self.value(subject);
            return None;
        }
        let time = self.moment(matched.get("t"));
        let within = self.within(matched);
        let edge = match &within {
            Some(Within::Edges(edges)) if edges.len() == 1 => Some(edges[0]),
            _ => None,
        };
        let [x, y, z] = from_fn(|axis| self.coordinate(axis, matched.get(AXIS_NAMES[axis]), edge));
        let boundaries = match &within {
            Some(Within::Boundaries(boundaries)) => Some(boundaries.clone()),
            _ => self
                .side_at([x, y, z].map(|axis| axis.unwrap_or(Extent::Free)))
                .map(|(side, _)| vec![side]),
        };
        let read = boundaries.map(|boundaries| ReadBoundaries {
            boundaries,
            has_outflow: false,
        });
        let outer = std::mem::replace(&mut self.scope.read_boundaries, read);
        let operand = self.with_members_first(self.space.is_network, |typer| typer.value(subject));
        let read_boundaries = std::mem::replace(&mut self.scope.read_boundaries, outer);
        let operand = match operand? {
            Value::Number(quantity) => quantity,
            Value::Truth(truth) => Quantity::plain(truth),
            other => return self.wrong_type(subject.span, "a number", &other),
        };
        if operand.formula.uses(STATISTIC.uses()) {
            self.admit(
                operand.formula,
                span,
                Usage::constant("what is read from a solution"),
            )?;
        }
        let mut reduction = self.reduction(name, matched, operand.dimension)?;
        let Some(mut value) = operand.formula.expand() else {
            let deep = Code::Unsupported.at(
                subject.span,
                "a result may hold first derivatives in time, and second derivatives in space",
            );
            return self
                .fail(deep.help("make the inner derivative a field with an equation of its own"));
        };

        // A level that moves is crossed where the difference vanishes.
        if let Reduction::Crossing(level) = reduction
            && self.arena().get(level).uses(Uses::TIME)
        {
            value = value - self.arena().get(level);
            reduction = Reduction::Crossing(Id::ZERO);
        }
        let within = within?;
        let value = match &within {
            Within::Boundaries(nodes) => self.at_nodes(value, nodes, span)?,
            _ => value,
        };
        let allowed = value
            .kinds()
            .or(READING.uses())
            .without(NODE_KEY.uses().or(DELTA.uses()));
        let value = self.admit(value, span, Usage::new("this reading", allowed))?;
        let mut reading = Reading {
            reduction,
            value: value.id(),
            within,
            axes: [x?, y?, z?],
            across: None,
            time: time?,
            follows: false,
            span,
        };
        if read_boundaries.is_some_and(|read| read.has_outflow) {
            self.take_as_total(&mut reading)?;
        }
        self.follow_time(&mut reading);
        self.require_moment(&reading, name)?;
        if let Some(interface) = self.interface_of(matched) {
            self.put_on_interface(&mut reading, &interface)?;
        } else if value.uses(Uses::BOUNDARY) {
            self.refuse_sides(value, span)?;
            self.put_on_boundary(&mut reading)?;
        }
        self.require_in_region(&reading)?;
        self.result_of(reading, operand)
    }

    /// A variable has no extreme or mean but over time.
    fn require_moment(&mut self, reading: &Reading, name: &str) -> Option<()> {
        let value = self.arena().get(reading.value);
        let is_number = value.uses(Uses::VARIABLE) && !value.uses(Uses::VARYING);
        let is_extreme = matches!(reading.reduction, Reduction::Maximum | Reduction::Minimum);
        let is_lumped = self.space.dimensions == 0 && reading.reduction != Reduction::At;
        if reading.time != Extent::Free || !(is_lumped || is_number && is_extreme) {
            return Some(());
        }
        let timeless = Code::WrongArguments.at(
            reading.span,
            format!("this is one number at each time, so `{name}` needs a range of time"),
        );
        self.fail(
            timeless.help("add one, as in `t = 0 .. 10`; the name alone is its value at the end"),
        )
    }

    fn reduction(
        &mut self,
        name: &str,
        matched: &Matched,
        dimension: Option<Dimension>,
    ) -> Option<Reduction> {
        Some(match name {
            "at" => Reduction::At,
            "integral" => Reduction::Integral,
            "mean" => Reduction::Mean,
            "maximum" => Reduction::Maximum,
            "minimum" => Reduction::Minimum,
            "frequency" => Reduction::Frequency,
            _ => Reduction::Crossing(
                self.formula(
                    matched.of("level"),
                    dimension,
                    Usage::new("the level", READING.uses().or(PRESENT)),
                )?
                .id(),
            ),
        })
    }

    pub fn result_of(&mut self, reading: Reading, operand: Quantity<'a>) -> Option<Quantity<'a>> {
        let Some(free) = free_coordinates(&reading, self.space.dimensions) else {
            let twice = Code::WrongArguments.at(
                reading.span,
                "the boundary and the coordinates together fix more than a point",
            );
            return self.fail(twice.help("leave out the coordinate that the boundary fixes"));
        };
        if let Some(mistake) = unsuited_place(&reading, free, &self.space) {
            return self.fail(mistake);
        }
        let like = match reading.reduction {
            Reduction::Integral => Quantity::new(
                operand.formula,
                operand
                    .dimension
                    .map(|dimension| dimension * measure(&reading, free, &self.space)),
            ),
            Reduction::Crossing(_) if is_lasting(&reading) => {
                Quantity::new(operand.formula, self.space.time)
            }
            Reduction::Crossing(_) => Quantity::new(operand.formula, self.space.length),
            Reduction::Frequency => Quantity::new(operand.formula, self.space.time.pow(-1.0)),
            _ => operand,
        };
        Some(Quantity {
            formula: self.arena().symbol(self.requests.add_reading(reading)),
            ..like
        })
    }

    /// A formula of other readings, read at given times, takes them at those times:
    /// `maximum(mean(T), t = 0 .. 1)`.
    fn follow_time(&mut self, reading: &mut Reading) {
        let value = self.arena().get(reading.value);
        let has_place = !matches!(reading.within, Within::Domain | Within::Nowhere)
            || reading.axes != [Extent::Free; 3];
        let is_history = value.uses(READING.uses().or(Uses::TIME)) && !value.uses(Uses::VARYING);
        if reading.time != Extent::Free && is_history && !has_place {
            reading.within = Within::Nowhere;
            reading.value = self.following(reading.value, self.scope.depth);
        }
    }

    /// `formula`, with a twin that follows the time in place of each reading that has no time of
    /// its own.
    pub fn following(&mut self, formula: Id, depth: usize) -> Id {
        let arena = self.arena();
        let formula = arena.get(formula);
        let mut twins = FxHashMap::default();
        for symbol in formula.symbols(READING.uses()) {
            let Symbol::External(READING, inner) = symbol else {
                continue;
            };
            let mut twin = self.requests.readings[inner].clone();
            if twin.time != Extent::Free || depth >= DEEPEST_FOLLOWER {
                continue;
            }
            twin.follows = true;
            twin.value = self.following(twin.value, depth + 1);
            twin.axes = twin
                .axes
                .map(|extent| extent.map(|bound| self.following(bound, depth + 1)));
            if let Reduction::Crossing(level) = &mut twin.reduction {
                *level = self.following(*level, depth + 1);
            }
            twins.insert(symbol, arena.symbol(self.requests.add_reading(twin)));
        }
        formula
            .substitute(READING.uses(), |symbol| twins.get(&symbol).copied())
            .id()
    }
}
