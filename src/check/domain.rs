//! The domain, and the coordinates and time that come with it.

use super::Checker;
use super::keys::Keys;
use super::names::NameState;
use super::sites::Site;
use super::value::{Context, Quantity, Value};
use crate::diagnostics::{Code, Diagnostic, Span};
use crate::expr::{Id, Symbol};
use crate::model::{Boundary, BoundarySelector, Domain, Interval, Slabs, Until};
use crate::syntax::{ExprKind, Word, tree};
use crate::units::Dimension;

pub const AXES: [&str; 3] = ["x", "y", "z"];
const SAMPLES: usize = 64;

/// What expressions need to know about the problem that they stand in.
#[derive(Default)]
pub struct Space {
    /// 0 where there is no domain.
    pub dimensions: usize,
    pub curvature: u8,
    pub length: Dimension,
    pub time: Dimension,
    /// That of a network's `area`.
    pub section: Dimension,
    /// Each node's part, and where it is first named.
    pub nodes: rustc_hash::FxHashMap<String, (usize, Span)>,
    /// The domain is being checked, so coordinates do not exist yet.
    pub is_forming: bool,
    /// The domain had no mistake.
    pub is_known: bool,
    pub until: Option<Until>,
    /// The bounding box, with the parameters as they stand.
    pub bounds: Vec<(f64, f64)>,
    pub periodic: [bool; 3],
    pub shape: Option<Domain>,
    /// The shape of a region.
    pub slabs: Option<Slabs>,
    pub parts: Vec<Boundary>,
    /// The parts that `other` stands for.
    pub unnamed: Vec<usize>,
    /// Points to try formulas at, inside the domain and on each part of its boundary.
    pub interior: Vec<Site>,
    pub surface: Vec<Vec<Site>>,
    /// Each field's entry among the declared names.
    pub fields: Vec<(usize, tree::Field)>,
    /// Known once the equations are; `None` within for an equation that is all zeros.
    pub flux_dimensions: Option<Vec<Option<Dimension>>>,
    pub equations_are_done: bool,
}

impl<'a> Checker<'a> {
    pub fn require_domain(&mut self, name: &Word) -> Option<()> {
        if self.space.is_known && !self.space.is_forming {
            return Some(());
        }
        if self.muted || (self.space.dimensions > 0 && !self.space.is_forming) {
            return self.poison();
        }
        let help = if self.space.is_forming {
            "build the domain from parameters"
        } else {
            "add one, such as `domain interval { x = 0 .. 1 }`"
        };
        self.fail(
            Diagnostic::new(
                Code::Misplaced,
                name.span,
                format!("`{}` needs a domain", name.text),
            )
            .help(help),
        )
    }

    pub fn flux_dimension(&mut self, field: usize, span: Span) -> Option<Option<Dimension>> {
        if !self.space.equations_are_done {
            let early = Diagnostic::new(
                Code::Misplaced,
                span,
                "an equation or an initial value cannot use `flux`",
            );
            return self.fail(early.help("write out the flux, as in `-k * grad(T)`"));
        }
        self.space
            .flux_dimensions
            .as_ref()?
            .get(field)
            .copied()
            .or_else(|| {
                let absent = Diagnostic::new(
                    Code::WrongType,
                    span,
                    "only a field with an equation of its own has a `flux`",
                );
                self.fail(
                    absent.help(
                        "write out what you need from the velocity, `p` and their derivatives",
                    ),
                )
            })
    }

    /// Blames the first statement that makes sense only in a domain.
    pub fn without_domain(&mut self, blocks: &[Keys<'a>]) -> Option<()> {
        let fields = self
            .space
            .fields
            .iter()
            .map(|(_, field)| (field.name.span, "a field"));
        let equations = self
            .document
            .equations()
            .map(|equation| (equation.span, "an equation"));
        let needy = blocks
            .iter()
            .filter(|keys| matches!(keys.spec.name, "initial" | "boundary" | "solver" | "flow"));
        let first = fields
            .chain(equations)
            .chain(needy.map(|keys| (keys.block.head(), "this block")))
            .min();
        let Some((span, what)) = first else {
            return Some(());
        };
        self.space
            .fields
            .iter()
            .for_each(|&(declared, _)| self.names.declared[declared].state = NameState::Failed);
        if std::mem::replace(&mut self.muted, true) {
            return self.poison();
        }
        self.fail(
            Diagnostic::new(Code::Missing, span, format!("{what} needs a domain"))
                .help("add one, such as `domain interval { x = 0 .. 1 }`"),
        )
    }

    /// Checks the domain and the end time, and brings the coordinates and `t` into being.
    pub fn domain(&mut self, keys: &Keys<'a>, solver: Option<&Keys<'a>>) -> Option<Domain> {
        self.space.is_forming = true;
        self.space.dimensions = 1;
        let domain = self
            .whole(|checker| match keys.spec.name {
                "domain region" => checker.region(keys),
                "domain network" => checker.network(keys),
                _ => checker.interval(keys),
            })
            .filter(|_| !keys.damaged);
        let time = self.time_dimension(solver);
        self.space.time = time.unwrap_or_default();
        self.space.is_known = domain.is_some() && time.is_some();
        self.space.is_forming = false;
        let coordinates = (0..self.space.dimensions).map(|axis| {
            (
                AXES[axis],
                Symbol::Coord(axis),
                self.space.length,
                "a coordinate",
            )
        });
        for (name, symbol, dimension, meaning) in coordinates
            .chain([("t", Symbol::Time, self.space.time, "the time")])
            .collect::<Vec<_>>()
        {
            let value = Value::Number(Quantity::new(self.graph.symbol(symbol), dimension));
            self.provide(name, self.space.is_known.then_some(value), meaning);
        }
        self.space.shape = domain.filter(|_| self.space.is_known);
        self.space.shape.clone()
    }

    /// That of `until`. Where it is no number, time has seconds if lengths have units.
    fn time_dimension(&mut self, solver: Option<&Keys<'a>>) -> Option<Dimension> {
        let usual = if self.space.length == Dimension::NONE {
            Dimension::NONE
        } else {
            Dimension::TIME
        };
        let Some(until) = solver
            .and_then(|keys| keys.get("until"))
            .map(|entry| &entry.value)
        else {
            return Some(usual);
        };
        if let ExprKind::Name(name) = &until.kind {
            if name == "steady" {
                return Some(usual);
            } else if !self.names.index.contains_key(name.as_str())
                && crate::diagnostics::nearest(name, ["steady"]).is_some()
            {
                return self.fail(
                    Diagnostic::new(
                        Code::UnknownName,
                        until.span,
                        format!("unknown name `{name}`"),
                    )
                    .suggest("steady"),
                );
            }
        }
        let dimension = self.number(until)?.dimension;
        // A bare number in a scenario with lengths is a forgotten unit, and `until` is blamed for it.
        Some(
            if dimension == Some(Dimension::TIME) || self.space.length == Dimension::LENGTH {
                Dimension::TIME
            } else {
                dimension.unwrap_or_default()
            },
        )
    }

    fn interval(&mut self, keys: &Keys<'a>) -> Option<Domain> {
        let curvature = match self.key_word(keys, "geometry") {
            Some("cylinder") => 1,
            Some("sphere") => 2,
            _ => 0,
        };
        let periodic = self.key_word(keys, "periodic").is_some();
        let entry = self.required(keys, "x")?;
        let (low, high) = self.range(&entry.value, None, Context::constant("the domain"))?;
        let (start, end) = (self.nominal(low.id), self.nominal(high.id));
        if curvature > 0 && start < 0.0 {
            return self.fail(
                Diagnostic::new(
                    Code::OutOfRange,
                    entry.value.span,
                    "a radius cannot be negative",
                )
                .help("start the range at 0, or at the inner radius"),
            );
        }
        if curvature > 0 && periodic {
            return self.fail(
                Diagnostic::new(
                    Code::OutOfRange,
                    keys.get("periodic")?.span,
                    "a radius cannot be periodic",
                )
                .help("remove `periodic`, or use `geometry = plane`"),
            );
        }
        let space = &mut self.space;
        (
            space.length,
            space.curvature,
            space.bounds,
            space.periodic[0],
        ) = (
            low.dimension.unwrap_or_default(),
            curvature,
            vec![(start, end)],
            periodic,
        );
        let (width, area) = ((end - start) / SAMPLES as f64, |x: f64| {
            x.powi(i32::from(curvature))
        });
        let site = |x: f64, normal: f64, weight: f64| Site {
            point: [x, 0.0, 0.0],
            normal: [normal, 0.0, 0.0],
            weight,
            member: 0,
        };
        space.interior = (0..SAMPLES)
            .map(|i| start + (i as f64 + 0.5) * width)
            .map(|x| site(x, 0.0, area(x) * width))
            .collect();
        for (name, x, high) in [("left", start, false), ("right", end, true)]
            .into_iter()
            .filter(|_| !periodic)
        {
            space.parts.push(Boundary {
                name: name.into(),
                selector: BoundarySelector::Side { axis: 0, high },
                conditions: None,
            });
            space
                .surface
                .push(vec![site(x, if high { 1.0 } else { -1.0 }, area(x))]);
        }
        let range: (Id, Id) = (low.id, high.id);
        Some(Domain::Interval(Interval { range, curvature }))
    }
}
