//! The colours of curves and maps.

use std::array::from_fn;
use std::ops::Range;

use serde_json::{Value, json};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub const PALETTE: [&str; 8] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b6b6b", "#b8ad00",
];
pub const BLUE: &str = PALETTE[0];
pub const VERMILION: &str = PALETTE[1];
pub const GREY: &str = PALETTE[6];

const VIRIDIS: [[f64; 3]; 5] = [
    [68.0, 1.0, 84.0],
    [59.0, 82.0, 139.0],
    [33.0, 145.0, 140.0],
    [94.0, 201.0, 98.0],
    [253.0, 231.0, 37.0],
];

/// The place in `VIRIDIS` of the lightest colour that shows on white.
const LIGHTEST: f64 = 3.4;

/// One value in this many, at each end, may lie outside a scale.
const OUTLIERS: usize = 500;

/// They are left outside if they widen it by a factor in this range. Beyond it, they are the
/// picture.
const OUTLIER_STRETCH: Range<f64> = 3.0..300.0;

/// Both signs matter if the lesser reaches this share of the greater.
const BOTH_SIGNS: f64 = 0.15;

/// The colour of the `i`th of `count` curves that have an order.
pub fn shade(i: usize, count: usize) -> String {
    let place = LIGHTEST * i as f64 / (count.max(2) - 1) as f64;
    let from = VIRIDIS[place as usize];
    let to = VIRIDIS[place as usize + 1];
    let [red, green, blue] = from_fn(|k| (from[k] + place.fract() * (to[k] - from[k])).round());
    format!("rgb({red},{green},{blue})")
}

/// One scale for all the frames of a field.
pub struct ColourScale {
    range: [f64; 2],
    colours: Value,
    pub is_dark: bool,
}

impl ColourScale {
    /// Viridis, or blue and red about zero.
    pub fn new<'a>(frames: impl Iterator<Item = &'a Vec<f64>>) -> ColourScale {
        let mut all: Vec<f64> = frames
            .flatten()
            .copied()
            .filter(|value| value.is_finite())
            .collect();
        all.sort_unstable_by(f64::total_cmp);
        let ends = |skipped: usize| {
            [all.get(skipped), all.iter().nth_back(skipped)].map(|end| end.copied().unwrap_or(0.0))
        };
        let whole = ends(0);
        let bulk = ends(all.len() / OUTLIERS);
        let stretch = (whole[1] - whole[0]) / (bulk[1] - bulk[0]);
        let [low, high] = if OUTLIER_STRETCH.contains(&stretch) {
            bulk
        } else {
            whole
        };
        let size = high.max(-low);
        if high.min(-low) > BOTH_SIGNS * size {
            let colours = json!([
                [0, "#2166ac"],
                [0.25, "#92c5de"],
                [0.5, "#f7f7f7"],
                [0.75, "#f4a582"],
                [1, "#b2182b"]
            ]);
            return ColourScale {
                range: [-size, size],
                colours,
                is_dark: false,
            };
        }
        ColourScale {
            range: [low, high],
            colours: json!("Viridis"),
            is_dark: true,
        }
    }

    pub fn of_liquid() -> ColourScale {
        ColourScale {
            range: [0.0, 1.0],
            colours: json!([[0, "#f7fbff"], [0.5, "#9ecae1"], [1, "#4292c6"]]),
            is_dark: false,
        }
    }

    pub fn layout(&self, title: &str) -> Value {
        json!({
            "cmin": self.range[0],
            "cmax": self.range[1],
            "colorscale": self.colours,
            "colorbar": {
                "title": { "text": title, "side": "right" },
                "thickness": 14,
                "outlinewidth": 0,
                "exponentformat": "power",
            },
        })
    }
}
