//! Where functions of one variable change sign.

/// Enough halvings to exhaust a double's digits.
const BISECTIONS: usize = 64;

/// Points nearer to each other than this share of their interval are one point.
const COINCIDENT: f64 = 1e-11;

/// Whether `a` and `b` are not both negative, both zero or both positive.
pub fn differ_in_sign(a: f64, b: f64) -> bool {
    a.partial_cmp(&0.0) != b.partial_cmp(&0.0)
}

/// The point in `low .. high` at which `f` stops having the sign that it has at `low`.
pub fn bisect(mut low: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    let at_low = f(low);
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if differ_in_sign(f(middle), at_low) {
            high = middle;
        } else {
            low = middle;
        }
    }
    high
}

/// The points inside `low .. high` that stand apart from each other and from the ends, rising.
pub fn distinct(mut points: Vec<f64>, low: f64, high: f64) -> Vec<f64> {
    // A short interval far from the origin has fewer digits to tell points apart with.
    let apart = COINCIDENT * (high - low).max(1e-3 * high.abs());
    points.retain(|&point| point > low + apart && point < high - apart);
    points.sort_by(f64::total_cmp);
    points.dedup_by(|later, earlier| *later - *earlier < apart);
    points
}

/// The ends of `count` equal parts of `low .. high`.
pub fn linspace(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..=count)
        .map(|i| low + (high - low) * i as f64 / count as f64)
        .collect()
}
