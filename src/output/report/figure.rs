//! A figure as plotly.js takes it, with two additions that `report.js` resolves: `{"pooled": i}` stands for an entry of
//! the figure's pool, and `{"byFrame": [...]}` for the entry at the slider's place.

use crate::numerics::vector;
use crate::output::terminal::one_line;
use crate::units::rounded;
use base64::Engine;
use serde::Serialize;
use serde_json::{Value, json};

/// The most choices in a figure's menu.
pub const MOST_VIEWS: usize = 24;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub const PALETTE: [&str; 8] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b6b6b", "#b8ad00",
];
const VIRIDIS: [[f64; 3]; 5] = [
    [68.0, 1.0, 84.0],
    [59.0, 82.0, 139.0],
    [33.0, 145.0, 140.0],
    [94.0, 201.0, 98.0],
    [253.0, 231.0, 37.0],
];

#[derive(Default, Serialize)]
pub struct Chart {
    title: String,
    pub note: String,
    /// One for each place of the slider.
    pub labels: Vec<String>,
    pub views: Vec<Value>,
    pool: Vec<Value>,
}

impl Chart {
    pub fn new(title: impl Into<String>) -> Chart {
        Chart {
            title: title.into(),
            ..Chart::default()
        }
    }

    pub fn view(&mut self, name: &str, traces: Vec<Value>, layout: Value) {
        self.views
            .push(json!({ "name": short(name), "traces": traces, "layout": layout }));
    }

    /// A value that several traces may share.
    pub fn pooled(&mut self, value: Value) -> Value {
        self.pool.push(value);
        json!({ "pooled": self.pool.len() - 1 })
    }

    /// Numbers in 16 bits each; with `columns`, as rows of that many.
    pub fn packed(&mut self, values: &[f64], columns: Option<usize>) -> Value {
        let (low, high) = vector::bounds(values);
        let step = (high - low) / f64::from(u16::MAX - 1);
        let code = |value: &f64| {
            if value.is_nan() {
                u16::MAX
            } else {
                ((value - low) / step).round() as u16
            }
        };
        let bytes: Vec<u8> = values.iter().map(code).flat_map(u16::to_le_bytes).collect();
        self.pooled(json!({ "packed": base64::engine::general_purpose::STANDARD.encode(bytes), "low": low, "step": step, "columns": columns }))
    }
}

pub fn by_frame(values: impl IntoIterator<Item = Value>) -> Value {
    json!({ "byFrame": Vec::from_iter(values) })
}

/// To seven digits, which keeps the page small.
pub fn numbers(values: impl IntoIterator<Item = f64>) -> Value {
    values
        .into_iter()
        .map(|value| json!(rounded(value, 7).parse::<f64>().ok()))
        .collect()
}

pub fn short(text: &str) -> String {
    let line = one_line(text);
    if line.chars().count() > 40 {
        line.chars().take(39).chain(['…']).collect()
    } else {
        line
    }
}

/// Text that plotly.js will take for neither markup nor a template.
pub fn label(text: &str) -> String {
    short(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('{', "&#123;")
}

pub fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() {
        label(name)
    } else {
        format!("{} [{}]", label(name), label(unit))
    }
}

pub fn quantity(name: &str, value: f64, unit: &str) -> String {
    format!("{name} = {} {unit}", rounded(value, 4))
        .trim_end()
        .into()
}

pub fn axis(title: &str) -> Value {
    json!({ "title": { "text": title } })
}

pub fn axes(x: &str, y: &str) -> Value {
    json!({ "xaxis": axis(x), "yaxis": axis(y) })
}

pub fn curve(name: &str, x: Value, y: Value, colour: &str) -> Value {
    json!({ "name": name, "x": x, "y": y, "mode": "lines", "line": { "color": colour, "width": 2 } })
}

/// `object` with the keys of `more`.
pub fn with(mut object: Value, more: Value) -> Value {
    if let (Value::Object(own), Value::Object(more)) = (&mut object, more) {
        own.extend(more);
    }
    object
}

/// The colour of the `i`th of `count` curves that have an order. The lightest would not show on white.
pub fn shade(i: usize, count: usize) -> String {
    let place = 3.4 * i as f64 / (count.max(2) - 1) as f64;
    let (from, to) = (VIRIDIS[place as usize], VIRIDIS[place as usize + 1]);
    let [red, green, blue] =
        [0, 1, 2].map(|own| (from[own] + place.fract() * (to[own] - from[own])).round());
    format!("rgb({red},{green},{blue})")
}

/// One scale for all the frames of a field.
pub struct Scale {
    pub range: [f64; 2],
    pub colours: Value,
    pub is_dark: bool,
}

impl Scale {
    /// Viridis, or blue and red about zero where both signs matter. A few extreme values do not set the range.
    pub fn new<'a>(frames: impl Iterator<Item = &'a Vec<f64>>) -> Scale {
        let mut all: Vec<f64> = frames
            .flatten()
            .copied()
            .filter(|value| value.is_finite())
            .collect();
        all.sort_unstable_by(f64::total_cmp);
        let ends = |skipped: usize| {
            [all.get(skipped), all.iter().nth_back(skipped)].map(|end| end.copied().unwrap_or(0.0))
        };
        let (whole, most) = (ends(0), ends(all.len() / 500));
        let [low, high] = if (3.0..300.0).contains(&((whole[1] - whole[0]) / (most[1] - most[0]))) {
            most
        } else {
            whole
        };
        let size = high.max(-low);
        if high.min(-low) > 0.15 * size {
            let colours = json!([
                [0, "#2166ac"],
                [0.25, "#92c5de"],
                [0.5, "#f7f7f7"],
                [0.75, "#f4a582"],
                [1, "#b2182b"]
            ]);
            return Scale {
                range: [-size, size],
                colours,
                is_dark: false,
            };
        }
        Scale {
            range: [low, high],
            colours: json!("Viridis"),
            is_dark: true,
        }
    }

    pub fn of_liquid() -> Scale {
        Scale {
            range: [0.0, 1.0],
            colours: json!([[0, "#f7fbff"], [0.5, "#9ecae1"], [1, "#4292c6"]]),
            is_dark: false,
        }
    }

    pub fn layout(&self, title: &str) -> Value {
        let bar = json!({ "title": { "text": title, "side": "right" }, "thickness": 14, "outlinewidth": 0, "exponentformat": "power" });
        json!({ "cmin": self.range[0], "cmax": self.range[1], "colorscale": self.colours, "colorbar": bar })
    }
}
