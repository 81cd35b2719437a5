//! A chart as plotly.js takes it, with two additions that `report.js` resolves: `{"pooled": i}`
//! stands for an entry of the chart's pool, and `{"byFrame": [...]}` for the entry at the slider's
//! place.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::Serialize;
use serde_json::{Value, json};

use crate::numerics::vector;
use crate::output::words::{one_line, titled};
use crate::units::rounded;

/// The most choices in a chart's menu.
pub const MOST_VIEWS: usize = 24;
const LONGEST_LABEL: usize = 40;

/// The packed code of a missing value.
const GAP: u16 = u16::MAX;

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

    pub fn add_view(&mut self, name: &str, traces: Vec<Value>, layout: Value) {
        self.views
            .push(json!({ "name": shortened(name), "traces": traces, "layout": layout }));
    }

    /// A value that several traces may share.
    pub fn pooled(&mut self, value: Value) -> Value {
        self.pool.push(value);
        json!({ "pooled": self.pool.len() - 1 })
    }

    /// Numbers in 16 bits each, with NaN for a gap.
    pub fn packed(&mut self, values: &[f64]) -> Value {
        self.packed_in_rows(values, None)
    }

    pub fn packed_in_rows(&mut self, values: &[f64], columns: Option<usize>) -> Value {
        let (low, high) = vector::bounds(values);
        let step = (high - low) / f64::from(GAP - 1);
        let code = |value: &f64| {
            if value.is_nan() {
                GAP
            } else {
                ((value - low) / step).round() as u16
            }
        };
        let bytes: Vec<u8> = values.iter().map(code).flat_map(u16::to_le_bytes).collect();
        self.pooled(json!({
            "packed": BASE64.encode(bytes),
            "low": low,
            "step": step,
            "columns": columns,
        }))
    }
}

pub fn by_frame(values: impl IntoIterator<Item = Value>) -> Value {
    json!({ "byFrame": Vec::from_iter(values) })
}

/// To seven digits, which keeps the page small.
pub fn numbers<V: Into<Option<f64>>>(values: impl IntoIterator<Item = V>) -> Value {
    let short = |value: V| rounded(value.into()?, 7).parse::<f64>().ok();
    values
        .into_iter()
        .map(|value| json!(short(value)))
        .collect()
}

fn shortened(text: &str) -> String {
    let line = one_line(text);
    if line.chars().count() > LONGEST_LABEL {
        line.chars().take(LONGEST_LABEL - 1).chain(['…']).collect()
    } else {
        line
    }
}

/// Text that plotly.js will take for neither markup nor a template.
pub fn label(text: &str) -> String {
    shortened(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('{', "&#123;")
}

pub fn with_unit(name: &str, unit: &str) -> String {
    titled(&label(name), &label(unit))
}

/// `name = value unit`
pub fn name_and_value(name: &str, value: f64, unit: &str) -> String {
    format!("{name} = {} {unit}", rounded(value, 4))
        .trim_end()
        .into()
}

pub fn titled_axis(title: &str) -> Value {
    json!({ "title": { "text": title } })
}

pub fn titled_axes(x: &str, y: &str) -> Value {
    json!({ "xaxis": titled_axis(x), "yaxis": titled_axis(y) })
}

pub fn curve(name: &str, x: Value, y: Value, colour: &str) -> Value {
    json!({
        "name": name,
        "x": x,
        "y": y,
        "mode": "lines",
        "line": { "color": colour, "width": 2 },
    })
}

/// A curve's points are marked unless there are more than `most`.
pub fn curve_mode(points: usize, most: usize) -> Value {
    json!(if points > most {
        "lines"
    } else {
        "lines+markers"
    })
}
