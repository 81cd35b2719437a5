//! Where functions of one variable change sign.

/// The point in `low .. high` at which `f` stops having the sign that it has at `low`.
pub fn bisect(mut low: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    let sign = |x: f64| f(x).partial_cmp(&0.0);
    let first = sign(low);
    for _ in 0..64 {
        let middle = 0.5 * (low + high);
        *(if sign(middle) == first {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}

/// Every change of sign of `f` between neighbours of the rising `points`, where it has `values`.
pub fn sign_changes(points: &[f64], values: &[f64], f: impl Fn(f64) -> f64) -> Vec<f64> {
    let changes = |&i: &usize| values[i - 1].partial_cmp(&0.0) != values[i].partial_cmp(&0.0);
    (1..points.len())
        .filter(changes)
        .map(|i| bisect(points[i - 1], points[i], &f))
        .collect()
}

/// Sorts `points`, and keeps those inside `low .. high` that stand apart from each other and from the ends.
pub fn distinct(mut points: Vec<f64>, low: f64, high: f64) -> Vec<f64> {
    let apart = 1e-11 * (high - low).max(1e-3 * high.abs());
    points.retain(|&point| point > low + apart && point < high - apart);
    points.sort_by(f64::total_cmp);
    points.dedup_by(|later, earlier| *later - *earlier < apart);
    points
}
