//! `at`, `integral`, `mean`, `maximum`, `minimum` and `crossing`.

use super::Checker;
use super::domain::AXES;
use super::functions::Matched;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span, listed};
use crate::expr::{Id, Symbol, Uses};
use crate::model::{
    BoundarySelector, Brick, Domain, Extent, READING, Reading, Reduction, STATISTIC, Until, Within,
};
use crate::syntax::{Expression, Word};
use crate::units::{Dimension, rounded};

impl Checker<'_> {
    pub fn reading(&mut self, name: &str, matched: &Matched, span: Span) -> Option<Quantity> {
        let (is_network, outer) = (self.is_network(), self.members_first);
        self.members_first = is_network;
        let operand = self.value(matched.of("e"));
        self.members_first = outer;
        self.require_domain(&Word {
            text: name.into(),
            span,
        })?;
        let (time, within) = (self.reading_time(matched.get("t")), self.within(matched));
        let edge = if let Some(Within::Edges(edges)) = &within
            && let [edge] = edges[..]
        {
            Some(edge)
        } else {
            None
        };
        let axes = [0, 1, 2].map(|axis| {
            self.coordinate(axis, matched.get(AXES[axis]), edge)
                .filter(|_| within.is_some())
        });
        let operand = match operand? {
            Value::Number(quantity) => quantity,
            Value::Truth(id) => Quantity::plain(id),
            other => return self.wrong_type(matched.of("e").span, "a number", &other),
        };
        if self.graph.uses(operand.id).any(STATISTIC.uses()) {
            self.admit(
                operand.id,
                span,
                Context::constant("what is read from a solution"),
            )?;
        }
        let reduction = match name {
            "at" => Reduction::At,
            "integral" => Reduction::Integral,
            "mean" => Reduction::Mean,
            "maximum" => Reduction::Maximum,
            "minimum" => Reduction::Minimum,
            _ => Reduction::Crossing(self.formula(
                matched.of("level"),
                operand.dimension,
                Context {
                    what: "the level",
                    allowed: READING.uses(),
                },
            )?),
        };
        let Some(value) = self.graph.expand(operand.id) else {
            let deep = Diagnostic::new(
                Code::Unsupported,
                matched.of("e").span,
                "a result may hold first derivatives in time, and second derivatives in space",
            );
            return self
                .fail(deep.help("make the inner derivative a field with an equation of its own"));
        };
        let mut reading = Reading {
            reduction,
            value,
            within: within?,
            axes: [axes[0]?, axes[1]?, axes[2]?],
            time: time?,
            follows: false,
            span,
        };
        self.follow_time(&mut reading);
        self.check_boundary_terms(&mut reading)?;
        self.check_not_in_hole(&reading)?;
        let dimension = self.reading_dimension(&reading, operand.dimension)?;
        let celsius =
            operand.celsius && !matches!(reduction, Reduction::Integral | Reduction::Crossing(_));
        Some(Quantity {
            id: self.register(reading),
            dimension,
            celsius,
        })
    }

    fn register(&mut self, reading: Reading) -> Id {
        let key = [vec![reading.value], reading.settings()].concat();
        let alike = self.readings_by_value.entry(key).or_default();
        let same = alike.iter().copied().find(|&known| {
            Reading {
                span: reading.span,
                ..self.readings[known].clone()
            } == reading
        });
        let index = same.unwrap_or_else(|| {
            alike.push(self.readings.len());
            self.readings.push(reading);
            self.readings.len() - 1
        });
        self.graph.symbol(Symbol::External(READING, index))
    }

    /// A formula of other readings, read at given times, takes them at those times: `maximum(mean(T), t = 0 .. 1)`.
    fn follow_time(&mut self, reading: &mut Reading) {
        let uses = self.graph.uses(reading.value);
        let is_placed = reading.within != Within::Domain || reading.axes != [Extent::Free; 3];
        if reading.time == Extent::Free
            || uses.any(Uses::VARYING)
            || !uses.any(READING.uses().or(Uses::TIME))
            || is_placed
        {
            return;
        }
        reading.within = Within::Nowhere;
        reading.value = self.following(reading.value);
    }

    fn following(&mut self, id: Id) -> Id {
        let mut twins = vec![];
        for symbol in self.graph.symbols(&[id], READING.uses()) {
            let Symbol::External(READING, index) = symbol else {
                continue;
            };
            let mut twin = Reading {
                follows: true,
                ..self.readings[index].clone()
            };
            if twin.time == Extent::Free && self.depth < 300 {
                self.depth += 1;
                twin.value = self.following(twin.value);
                twin.axes = twin
                    .axes
                    .map(|extent| extent.map(|bound| self.following(bound)));
                if let Reduction::Crossing(level) = &mut twin.reduction {
                    *level = self.following(*level);
                }
                self.depth -= 1;
                twins.push((symbol, self.register(twin)));
            }
        }
        self.graph.substitute(id, READING.uses(), |_, symbol| {
            twins
                .iter()
                .find(|twin| twin.0 == symbol)
                .map(|twin| twin.1)
        })
    }

    fn extent(
        &mut self,
        expr: &Expression,
        name: &str,
        dimension: Dimension,
        (low, high): (f64, f64),
        edge: Option<usize>,
    ) -> Option<Extent> {
        let context = Context {
            what: &format!("`{name}`"),
            allowed: if edge.is_some() {
                READING.uses().or(Uses::LOCAL)
            } else {
                READING.uses()
            },
        };
        let extent = match self.value(expr)? {
            Value::Number(at) => Extent::At(self.fit(at, expr.span, Some(dimension), context)?),
            Value::Range(..) => self
                .range(expr, Some(dimension), context)
                .map(|(low, high)| Extent::Between(low.id, high.id))?,
            other => return self.wrong_type(expr.span, "a number", &other),
        };
        let extent = extent.map(|id| edge.map_or(id, |edge| self.for_member(id, edge)));
        let (first, last) = extent.map(|id| self.nominal(id)).bounds()?;
        let slack = 1e-9 * (high - low);
        if let Some(outside) = [first, last]
            .into_iter()
            .find(|&at| at < low - slack || at > high + slack)
        {
            let shown = |value: f64| {
                format!("{} {}", rounded(value, 6), dimension.unit())
                    .trim_end()
                    .to_owned()
            };
            let message = format!(
                "{name} = {} is outside the {}",
                shown(outside),
                if name == "t" { "run" } else { "domain" }
            );
            return self.fail(
                Diagnostic::new(Code::ProbeOutside, expr.span, message).help(format!(
                    "`{name}` runs from {} to {}",
                    shown(low),
                    shown(high)
                )),
            );
        }
        Some(extent)
    }

    fn coordinate(
        &mut self,
        axis: usize,
        expr: Option<&Expression>,
        edge: Option<usize>,
    ) -> Option<Extent> {
        let Some(expr) = expr else {
            return Some(Extent::Free);
        };
        let Some(&bounds) = self.space.bounds.get(axis) else {
            return self.fail(
                Diagnostic::new(
                    Code::WrongArguments,
                    expr.span,
                    format!("this domain has no `{}` axis", AXES[axis]),
                )
                .help("remove this argument"),
            );
        };
        let bounds = match (&self.space.shape, edge) {
            (Some(Domain::Network(network)), Some(edge)) => {
                (0.0, self.constants.locals[network.length][edge])
            }
            (Some(Domain::Network(_)), None) => {
                return self.fail(
                    Diagnostic::new(
                        Code::WrongArguments,
                        expr.span,
                        "on a network, `x` is measured along one edge",
                    )
                    .help("name it, as in `edge = a`"),
                );
            }
            _ => bounds,
        };
        self.extent(expr, AXES[axis], self.space.length, bounds, edge)
    }

    fn reading_time(&mut self, expr: Option<&Expression>) -> Option<Extent> {
        let Some(expr) = expr else {
            return Some(Extent::Free);
        };
        let until = self.space.until;
        let end = match until {
            Some(Until::Time(end)) => self.nominal(end),
            None => f64::MAX,
            // The start of a march to a steady state can be read.
            Some(Until::Steady) if self.number(expr)?.id == Id::ZERO => 1.0,
            Some(_) => {
                let timeless = Diagnostic::new(
                    Code::ProbeOutside,
                    expr.span,
                    "this time is outside the run: a steady problem has only its final state",
                );
                return self.fail(
                    timeless.help("remove `t`, or give the `solver` an end time with `until`"),
                );
            }
        };
        self.extent(expr, "t", self.space.time, (0.0, end), None)
    }

    fn within(&mut self, matched: &Matched) -> Option<Within> {
        let given: Vec<(&str, &Expression)> = ["over", "node", "edge"]
            .into_iter()
            .filter_map(|key| Some((key, matched.get(key)?)))
            .collect();
        let (key, expr) = match given[..] {
            [] => return Some(Within::Domain),
            [(key, expr)] if key == "over" || self.is_network() => (key, expr),
            [(_, expr)] => {
                return self.fail(
                    Diagnostic::new(
                        Code::WrongArguments,
                        expr.span,
                        "only a network has edges and nodes",
                    )
                    .help("name a boundary with `over = …`, or a point with `x = …`"),
                );
            }
            [_, (_, expr), ..] => {
                return self.fail(
                    Diagnostic::new(Code::WrongArguments, expr.span, "this names a second place")
                        .help("give just one of `over`, `node` and `edge`"),
                );
            }
        };
        let mut found = vec![];
        for name in self.words(
            expr,
            if key == "edge" {
                "an edge"
            } else {
                "a boundary"
            },
        )? {
            found.extend(if key == "edge" {
                vec![self.member_named(&name)?]
            } else {
                self.parts_named(&name)?
            });
        }
        found.sort_unstable();
        found.dedup();
        Some(if key == "edge" {
            Within::Edges(found)
        } else {
            Within::Boundaries(found)
        })
    }

    fn check_not_in_hole(&mut self, reading: &Reading) -> Option<()> {
        let wanted = reading.axes.map(|extent| {
            extent
                .map(|id| self.nominal(id))
                .bounds()
                .filter(|bounds| !(bounds.0 + bounds.1).is_nan())
        });
        let Some(slabs) = &self.space.slabs else {
            return Some(());
        };
        let meets = |brick: Brick, axis: usize| {
            let (start, end) = slabs.ends(axis, brick[axis]);
            // A place on a face may miss it by rounding.
            let slack = 3e-8 * slabs.length(axis);
            wanted[axis].is_none_or(|(low, high)| low <= end + slack && high >= start - slack)
        };
        if slabs
            .bricks()
            .any(|brick| (0..3).all(|axis| meets(brick, axis)))
        {
            return Some(());
        }
        self.fail(
            Diagnostic::new(
                Code::ProbeOutside,
                reading.span,
                "this place is outside the region",
            )
            .help("it lies in a hole, or between the boxes"),
        )
    }

    /// `flux` and `dn` exist only on the boundary. A coordinate that is fixed at its end names that side.
    fn check_boundary_terms(&mut self, reading: &mut Reading) -> Option<()> {
        if !self.graph.uses(reading.value).any(Uses::BOUNDARY)
            || matches!(reading.within, Within::Boundaries(_))
        {
            return Some(());
        }
        for (axis, (low, high)) in self.space.bounds.clone().into_iter().enumerate() {
            let Extent::At(at) = reading.axes[axis].map(|id| self.nominal(id)) else {
                continue;
            };
            let is_there = |selector: BoundarySelector| matches!(selector, BoundarySelector::Side { axis: own, high: is_high } if own == axis && (at - if is_high { high } else { low }).abs() <= 1e-9 * (high - low));
            if let Some(part) = self
                .space
                .parts
                .iter()
                .position(|part| is_there(part.selector))
            {
                (reading.within, reading.axes[axis]) =
                    (Within::Boundaries(vec![part]), Extent::Free);
                return Some(());
            }
        }
        let inside = Diagnostic::new(
            Code::Misplaced,
            reading.span,
            "`flux` and `dn` can be read only on a boundary",
        );
        self.fail(
            inside.help("name it, as in `over = right`; inside the domain, write out the flux, as in `-k * dx(T)`"),
        )
    }

    /// Checks that the place suits the reduction.
    fn reading_dimension(
        &mut self,
        reading: &Reading,
        operand: Option<Dimension>,
    ) -> Option<Option<Dimension>> {
        let dimensions = self.space.dimensions;
        let is_across = |axis: usize| matches!(&reading.within, Within::Boundaries(parts) if parts.iter().all(|&part| matches!(self.space.parts[part].selector, BoundarySelector::Side { axis: own, .. } if own == axis)));
        let unfixed: Vec<&str> = (0..dimensions)
            .filter(|&axis| !matches!(reading.axes[axis], Extent::At(_)) && !is_across(axis))
            .map(|axis| AXES[axis])
            .collect();
        let fixed = reading
            .axes
            .iter()
            .filter(|extent| matches!(extent, Extent::At(_)))
            .count();
        let free = match &reading.within {
            Within::Nowhere => 0,
            Within::Domain | Within::Edges(_) => dimensions - fixed,
            Within::Boundaries(_) => (dimensions - 1).checked_sub(fixed).or_else(|| {
                let twice = Diagnostic::new(
                    Code::WrongArguments,
                    reading.span,
                    "the boundary and the coordinates together fix more than a point",
                );
                self.fail(twice.help("leave out the coordinate that the boundary fixes"))
            })?,
        };
        let (is_lasting, is_several) = (
            matches!(reading.time, Extent::Between(..)),
            matches!(&reading.within, Within::Boundaries(parts) if parts.len() > 1 && free == 0),
        );
        let is_branched = self.is_network()
            && free > 0
            && !matches!(&reading.within, Within::Edges(edges) if edges.len() == 1);
        let mistake = match reading.reduction {
            Reduction::At | Reduction::Crossing(_) if is_branched => Some((
                "on a network, this needs one node or one edge",
                "name it, as in `node = n` or `edge = a`".into(),
            )),
            Reduction::At if is_lasting => Some((
                "`at` reads one moment",
                "use `mean`, `integral`, `maximum` or `minimum` over a range of `t`".into(),
            )),
            Reduction::At if free > 0 || is_several => Some((
                "`at` needs a single point",
                format!(
                    "fix {}",
                    listed(
                        unfixed
                            .iter()
                            .copied()
                            .chain(unfixed.is_empty().then_some("over")),
                        "and"
                    )
                ),
            )),
            Reduction::Crossing(_) if free + usize::from(is_lasting) != 1 || is_several => Some((
                "`crossing` looks along one coordinate",
                "fix all coordinates but one, or fix a point and give a range of `t`".into(),
            )),
            _ => None,
        };
        if let Some((message, help)) = mistake {
            return self
                .fail(Diagnostic::new(Code::WrongArguments, reading.span, message).help(help));
        }
        let (length, time) = (
            self.space.length,
            if is_lasting {
                self.space.time
            } else {
                Dimension::NONE
            },
        );
        let section = if reading.within == Within::Nowhere {
            Dimension::NONE
        } else {
            self.space.section * length.pow(self.space.curvature.into())
        };
        Some(match reading.reduction {
            Reduction::Integral => {
                operand.map(|operand| operand * length.pow(free as f64) * section * time)
            }
            Reduction::Crossing(_) => Some(if is_lasting { time } else { length }),
            _ => operand,
        })
    }
}
