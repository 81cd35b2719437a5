//! One line, written as an interval, an edge or a strip, and either way round.

use crate::draw::Draw;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Interval,
    Edge,
    Strip,
}

/// The scenario gets `s`, which runs from 0 at the `near` end to 1 at the `far` one, and the length `L`.
pub struct Rod {
    shape: Shape,
    pub axis: &'static str,
    pub is_mirrored: bool,
    length: f64,
    cells: usize,
}

impl Rod {
    pub fn draw(draw: &mut Draw, may_be_edge: bool) -> Rod {
        let shapes = [Shape::Interval, Shape::Strip, Shape::Edge];
        let shape = draw.pick(&shapes[..2 + usize::from(may_be_edge)]);
        Rod {
            shape,
            axis: if shape == Shape::Strip {
                draw.pick(&["x", "y"])
            } else {
                "x"
            },
            is_mirrored: draw.chance(0.5),
            length: draw.magnitude(1e-6, 1e3),
            cells: draw.count(30, 60),
        }
    }

    fn across(&self) -> &'static str {
        if self.axis == "x" { "y" } else { "x" }
    }

    /// The coordinate at which `s` has this value.
    pub fn coordinate(&self, s: f64) -> String {
        if self.is_mirrored {
            format!("(1 - {s}) * L")
        } else {
            format!("{s} * L")
        }
    }

    /// The arguments of a reading there.
    pub fn place(&self, s: f64) -> String {
        let rest = match self.shape {
            Shape::Interval => String::new(),
            Shape::Edge => ", edge = rod".into(),
            Shape::Strip => format!(", {} = L / 20", self.across()),
        };
        format!("{} = {}{rest}", self.axis, self.coordinate(s))
    }

    /// `problem` may name the boundaries `NEAR` and `FAR`.
    pub fn scenario(&self, problem: &str, until: Option<f64>) -> String {
        let Rod {
            axis,
            length,
            cells,
            ..
        } = *self;
        let across = self.across();
        let domain = match self.shape {
            Shape::Interval => "interval { x = 0 .. L }".into(),
            Shape::Edge => "network { edge rod { from = left; to = right; length = L } }".into(),
            Shape::Strip => {
                format!("region {{ {axis} = 0 .. L; {across} = 0 .. L / 10; periodic = {across} }}")
            }
        };
        let grid = match (self.shape, axis) {
            (Shape::Strip, "x") => format!("({cells}, 2)"),
            (Shape::Strip, _) => format!("(2, {cells})"),
            _ => cells.to_string(),
        };
        let mut ends = if axis == "x" {
            ["left", "right"]
        } else {
            ["bottom", "top"]
        };
        let mut s = format!("{axis} / L");
        if self.is_mirrored {
            ends.reverse();
            s = format!("1 - {s}");
        }
        let problem = problem.replace("NEAR", ends[0]).replace("FAR", ends[1]);
        let until = until.map_or(String::new(), |until| format!("; until = {until}"));
        format!(
            "let L = {length}\nlet s = {s}\ndomain {domain}\n{problem}\nsolver {{ cells = {grid}{until} }}\n"
        )
    }
}
