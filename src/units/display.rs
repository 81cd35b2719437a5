//! How values are shown.

/// How a value in SI is shown: `shown = (value − offset) / factor`.
#[derive(Clone, Debug, PartialEq)]
pub struct DisplayUnit {
    pub name: String,
    pub factor: f64,
    pub offset: f64,
}

impl DisplayUnit {
    pub fn convert(&self, value: f64) -> f64 {
        (value - self.offset) / self.factor
    }
}

/// `value` to at most `digits` significant digits, with no trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        // Adding zero turns -0 into 0.
        return (value + 0.0).to_string();
    }
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if (1e-4..1e9).contains(&short.abs()) {
        short.to_string()
    } else {
        format!("{short:e}")
    }
}
