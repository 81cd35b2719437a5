//! `domain region`, and the parts of its boundary.

use super::Checker;
use super::domain::AXES;
use super::keys::Keys;
use super::sites::{sites_inside, sites_on_wall};
use super::value::Context;
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Binary, Id, Node, Uses};
use crate::model::{Boundary, BoundarySelector, BoxEnds, Domain, Ownership, Region, Slabs, Wall};
use crate::units::rounded;

pub const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];

/// The most pieces into which the faces of boxes and holes may cut the bounding box.
const MAX_SLABS: usize = 4_000_000;

/// How many sites lie along a whole axis.
fn site_density(slabs: &Slabs) -> f64 {
    if slabs.dimensions == 2 { 32.0 } else { 10.0 }
}

impl<'a> Checker<'a> {
    pub fn region(&mut self, keys: &Keys<'a>) -> Option<Domain> {
        let own = AXES.iter().any(|axis| keys.get(axis).is_some())
            || keys.children.iter().all(|child| child.spec.name != "box");
        let boxes: Vec<&Keys> = own
            .then_some(keys)
            .into_iter()
            .chain(
                keys.children
                    .iter()
                    .filter(|child| child.spec.name == "box"),
            )
            .collect();
        self.space.dimensions = if boxes.iter().any(|keys| keys.get("z").is_some()) {
            3
        } else {
            2
        };
        let mut length = None;
        let boxes: Vec<_> = boxes
            .iter()
            .map(|keys| self.block_ends(keys, &mut length, None))
            .collect();
        let boxes: Vec<BoxEnds> = boxes.into_iter().collect::<Option<_>>()?;
        let widest = |axis: usize| {
            boxes
                .iter()
                .map(|block| block[axis])
                .reduce(|a, b| (self.graph.min(a.0, b.0), self.graph.max(a.1, b.1)))
        };
        let extent: BoxEnds = (0..self.space.dimensions).filter_map(widest).collect();
        let holes: Vec<_> = keys
            .children
            .iter()
            .filter(|child| child.spec.name == "hole")
            .map(|keys| self.block_ends(keys, &mut length, Some(&extent)))
            .collect();
        let mut periodic = [false; 3];
        for item in keys
            .get("periodic")
            .iter()
            .flat_map(|entry| entry.value.items())
        {
            let (typed, axes) = (
                self.sources.excerpt(item.span),
                &AXES[..self.space.dimensions],
            );
            match axes
                .iter()
                .position(|&axis| axis == typed.trim_matches(['(', ')']))
            {
                Some(axis) => periodic[axis] = true,
                None => self.report(
                    Diagnostic::new(
                        Code::OutOfRange,
                        item.span,
                        format!("`periodic` cannot be `{typed}`"),
                    )
                    .choose(&typed, axes.iter().copied()),
                ),
            }
        }
        self.space.bounds = extent
            .iter()
            .map(|ends| (self.nominal(ends.0), self.nominal(ends.1)))
            .collect();
        (self.space.length, self.space.periodic) = (length.unwrap_or_default(), periodic);
        let region = Region {
            boxes,
            holes: holes.into_iter().collect::<Option<_>>()?,
            extent,
            periodic,
        };
        self.check_shape(&region, keys)?;
        Some(Domain::Region(region))
    }

    /// A hole with no `z` goes through the whole depth.
    fn block_ends(
        &mut self,
        keys: &Keys<'a>,
        length: &mut Option<crate::units::Dimension>,
        through: Option<&BoxEnds>,
    ) -> Option<BoxEnds> {
        if let Some(entry) = keys.get("z").filter(|_| self.space.dimensions == 2) {
            return self.fail(
                Diagnostic::new(
                    Code::UnknownKey,
                    entry.span,
                    "this hole has a `z`, but the region has none",
                )
                .help("remove it, or give the region a `z`"),
            );
        }
        let axes = 0..self.space.dimensions;
        let ends = |axis: usize| match through {
            Some(extent) if axis == 2 && keys.get("z").is_none() => Some(extent[2]),
            _ => {
                let (low, high) = self.required(keys, AXES[axis]).and_then(|entry| {
                    self.range(&entry.value, *length, Context::constant("the domain"))
                })?;
                *length = low.dimension;
                Some((low.id, high.id))
            }
        };
        axes.map(ends).collect()
    }

    /// The region's shape, cut also where `formulas` jump.
    pub fn slabs(&mut self, region: &Region, formulas: &[Id]) -> Slabs {
        self.nominal(Id::ONE);
        let planes = self
            .graph
            .in_arena(|arena| region.planes(arena, formulas, &self.constants));
        region.slabs(planes, &self.constants)
    }

    fn check_shape(&mut self, region: &Region, keys: &Keys) -> Option<()> {
        let wrong = |message: String, help: &str| {
            Diagnostic::new(Code::BadRegion, keys.block.head(), message).help(help)
        };
        self.nominal(Id::ONE);
        if self
            .graph
            .in_arena(|arena| region.planes(arena, &[], &self.constants))
            .iter()
            .map(|lines| lines.len() as f64)
            .product::<f64>()
            > MAX_SLABS as f64
        {
            let many = Diagnostic::new(
                Code::TooLarge,
                keys.block.head(),
                format!("the boxes and holes cut this region into more than {MAX_SLABS} pieces"),
            );
            return self.fail(many.help("let them share their faces' coordinates"));
        }
        let slabs = self.slabs(region, &[]);
        let shown = |point: [f64; 3]| {
            point[..slabs.dimensions]
                .iter()
                .map(|&value| rounded(value, 4))
                .collect::<Vec<_>>()
                .join(", ")
        };
        match slabs.pieces()[..] {
            [] => {
                return self.fail(wrong(
                    "this region is empty: its holes cover all of it".into(),
                    "make the holes smaller",
                ));
            }
            [first, second, ..] => {
                let message = format!(
                    "this region is disconnected: there is no way from ({}) to ({})",
                    shown(first),
                    shown(second)
                );
                return self.fail(wrong(
                    message,
                    "boxes must overlap or share part of a face, and holes must not cut right through",
                ));
            }
            _ => {}
        }
        let is_at_seam = |wall: &Wall| region.periodic[wall.axis] && wall.is_outermost;
        if let Some(wall) = slabs.walls().into_iter().find(is_at_seam) {
            let message = format!(
                "the periodic ends of this region do not match at ({})",
                shown(sites_on_wall(&slabs, wall, site_density(&slabs))[0].point)
            );
            return self.fail(wrong(
                message,
                "shift the region, so that both ends have the same cross-section",
            ));
        }
        Some(())
    }

    /// Sets out the parts of the boundary, with points to try formulas at.
    pub fn region_parts(&mut self, region: &Region, blocks: &[Keys<'a>]) -> Option<()> {
        let part = |name: &str, selector: BoundarySelector| Boundary {
            name: name.into(),
            selector,
            conditions: None,
        };
        let sides = (0..self.space.dimensions)
            .filter(|&axis| !region.periodic[axis])
            .flat_map(|axis| {
                [false, true].map(|high| {
                    part(
                        SIDES[axis][usize::from(high)],
                        BoundarySelector::Side { axis, high },
                    )
                })
            });
        let mut parts: Vec<Boundary> = sides
            .chain([part("other", BoundarySelector::Rest)])
            .collect();
        let (standard, mut written) = (parts.len(), vec![]);
        for (keys, entry) in blocks
            .iter()
            .filter(|keys| keys.spec.name == "boundary")
            .filter_map(|keys| Some((keys, keys.get("where")?)))
        {
            let (name, condition) = (&keys.block.labels[0], self.truth(&entry.value));
            let condition = condition.filter(|&id| {
                self.admit(
                    id,
                    entry.value.span,
                    Context {
                        what: "`where`",
                        allowed: Uses::SPACE,
                    },
                )
                .is_some()
            });
            if keys.block.labels.len() > 1 || parts.iter().any(|part| part.name == name.text) {
                self.report(
                    Diagnostic::new(
                        Code::Duplicate,
                        keys.block.head(),
                        "a block with `where` needs one name that no other part has",
                    )
                    .help("give it a name of its own, such as `inlet`"),
                );
            }
            parts.push(part(
                &name.text,
                BoundarySelector::Where(condition.map_or(Id::ZERO, |id| self.tolerant(id))),
            ));
            written.push((entry.span, condition));
        }
        let conditions: Vec<Id> = written.iter().filter_map(|pair| pair.1).collect();
        let slabs = self.slabs(region, &conditions);
        let density = site_density(&slabs);
        let mut sites = vec![];
        let mut points = vec![];
        for wall in slabs.walls() {
            for site in sites_on_wall(&slabs, wall, density) {
                points.push((wall, site.point));
                sites.push(site);
            }
        }
        let Ownership { owners, overlap } =
            Ownership::find(&points, &parts, &self.graph, &self.constants);
        self.space.interior = sites_inside(&slabs, density);
        self.space.surface = vec![vec![]; parts.len()];
        for (site, owner) in sites.into_iter().zip(owners) {
            self.space.surface[owner].push(site);
        }
        if let Some([first, second]) = overlap {
            let twice = Diagnostic::new(
                Code::SurplusCondition,
                written[second - standard].0,
                format!(
                    "`{}` and `{}` both cover part of the boundary",
                    parts[first].name, parts[second].name
                ),
            );
            self.report(
                twice
                    .also(written[first - standard].0, "the other")
                    .help("narrow one `where`, so that they do not overlap"),
            );
        }
        for (i, &(span, _)) in written
            .iter()
            .enumerate()
            .filter(|(_, pair)| pair.1.is_some() && overlap.is_none())
        {
            if self.space.surface[standard + i].is_empty() {
                self.report(
                    Diagnostic::new(
                        Code::BadRegion,
                        span,
                        "this `where` holds nowhere on the boundary",
                    )
                    .help("pick a face with `==`, as in `x == 0 and y < 1`"),
                );
            }
        }
        self.space.parts = parts;
        self.space.slabs = Some(slabs);
        Some(())
    }

    /// `==` on coordinates holds to rounding.
    fn tolerant(&mut self, condition: Id) -> Id {
        let size = self
            .space
            .bounds
            .iter()
            .map(|(low, high)| high - low)
            .fold(0.0, f64::max);
        let (relative, floor) = (
            self.graph.constant(1e-10),
            self.graph.constant(1e-14 * size),
        );
        self.graph.rewrite(condition, Uses::SPACE, |graph, id| {
            let Node::Binary(Binary::Equal, a, b) = graph.node(id) else {
                return None;
            };
            let (difference, magnitude) = (graph.sub(a, b), graph.abs(a));
            let (distance, slack) = (
                graph.abs(difference),
                graph.add_product(floor, relative, magnitude),
            );
            Some(graph.binary(Binary::LessEq, distance, slack))
        })
    }
}
