//! `domain region`, and the parts of its boundary.

use super::Checker;
use super::domain::AXES;
use super::keys::Keys;
use super::sampling::Site;
use super::value::Context;
use crate::diagnostics::{Code, Diagnostic};
use crate::expr::{Binary, Id, Node, Uses};
use crate::model::{Block, Cells, Domain, Locus, Part, Region};
use crate::units::rounded;

pub const SIDES: [[&str; 2]; 3] = [["left", "right"], ["bottom", "top"], ["back", "front"]];
/// The most pieces into which the faces of boxes and holes may cut the bounding box.
const MAX_SLABS: usize = 4_000_000;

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
        let boxes: Vec<Block> = boxes.into_iter().collect::<Option<_>>()?;
        let widest = |axis: usize| {
            boxes
                .iter()
                .map(|block| block[axis])
                .reduce(|a, b| (self.graph.min(a.0, b.0), self.graph.max(a.1, b.1)))
        };
        let extent: Block = (0..self.space.dimensions).filter_map(widest).collect();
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
        through: Option<&Block>,
    ) -> Option<Block> {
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

    fn sampling_cells(&mut self, region: &Region, formulas: &[Id]) -> Cells {
        self.nominal(Id::ONE);
        let along = if self.space.dimensions == 2 {
            32.0
        } else {
            10.0
        };
        region.cells(
            region.breaks(&mut self.graph, formulas, &self.constants),
            &self.constants,
            |_, length, whole| (along * length / whole).round() as usize,
        )
    }

    fn check_shape(&mut self, region: &Region, keys: &Keys) -> Option<()> {
        let wrong = |message: String, help: &str| {
            Diagnostic::new(Code::BadRegion, keys.block.head(), message).help(help)
        };
        self.nominal(Id::ONE);
        if region
            .breaks(&mut self.graph, &[], &self.constants)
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
        let cells = self.sampling_cells(region, &[]);
        let shown = |point: [f64; 3]| {
            point[..cells.dimensions]
                .iter()
                .map(|&value| rounded(value, 4))
                .collect::<Vec<_>>()
                .join(", ")
        };
        match cells.pieces()[..] {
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
        let is_at_seam = |facet: &&crate::model::Facet| {
            region.periodic[facet.axis]
                && !(0..cells.counts()[facet.axis] as isize).contains(&facet.beyond()[facet.axis])
        };
        if let Some(&facet) = cells.facets().iter().find(is_at_seam) {
            let message = format!(
                "the periodic ends of this region do not match at ({})",
                shown(cells.middle(facet))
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
        let part = |name: &str, locus: Locus| Part {
            name: name.into(),
            locus,
            rules: None,
        };
        let sides = (0..self.space.dimensions)
            .filter(|&axis| !region.periodic[axis])
            .flat_map(|axis| {
                [false, true]
                    .map(|high| part(SIDES[axis][usize::from(high)], Locus::Side { axis, high }))
            });
        let mut parts: Vec<Part> = sides.chain([part("other", Locus::Rest)]).collect();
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
                Locus::Where(condition.map_or(Id::ZERO, |id| self.tolerant(id))),
            ));
            written.push((entry.span, condition));
        }
        let cells = self.sampling_cells(
            region,
            &written.iter().filter_map(|pair| pair.1).collect::<Vec<_>>(),
        );
        let facets = cells.facets();
        let (owners, overlap) = cells.classify(&facets, &parts, &self.graph, &self.constants);
        self.space.interior = cells
            .inside()
            .map(|cell| Site {
                point: cells.centre(cell),
                normal: [0.0; 3],
                weight: cells.volume(cell),
                member: 0,
            })
            .collect();
        self.space.surface = vec![vec![]; parts.len()];
        for (&facet, owner) in facets.iter().zip(owners) {
            let normal = [0, 1, 2].map(|axis| {
                if axis == facet.axis {
                    facet.normal()
                } else {
                    0.0
                }
            });
            self.space.surface[owner].push(Site {
                point: cells.middle(facet),
                normal,
                weight: cells.area(facet),
                member: 0,
            });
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
        (self.space.parts, self.space.cells) = (parts, Some(cells));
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
