//! A linear program, handed to the simplex method of `minilp`.

use minilp::{ComparisonOp, OptimizationDirection, Variable};

use super::program::{ConvexProgram, Optimum, ProgramVector, ScaledRecipient};

/// minilp's tolerance on costs is absolute, and those that break ties are small.
const COST_SCALE: f64 = 1e3;
const NOT_NEGATIVE: (f64, f64) = (0.0, f64::INFINITY);

/// `None` if the program is not linear, or the method fails.
pub fn minimise_by_simplex(program: &ConvexProgram, costs: &ProgramVector) -> Option<Optimum> {
    if !program.is_linear {
        return None;
    }
    let mut problem = minilp::Problem::new(OptimizationDirection::Minimize);
    let globals: Vec<Variable> = costs
        .globals
        .iter()
        .map(|cost| problem.add_var(COST_SCALE * cost, NOT_NEGATIVE))
        .collect();
    let mut rows = vec![vec![]; program.limits.len()];
    for (column, &global) in program.columns.iter().zip(&globals) {
        for &(row, factor) in column {
            rows[row].push((global, factor));
        }
    }
    let mut spends = vec![];
    let mut levels = vec![];
    for ScaledRecipient {
        dynamics, links, ..
    } in &program.recipients
    {
        let mut before = problem.add_var(0.0, (dynamics.start, dynamics.start));
        for (t, period) in dynamics.periods.iter().enumerate() {
            let spend = problem.add_var(COST_SCALE * costs.spends[spends.len()], NOT_NEGATIVE);
            let level = problem.add_var(
                COST_SCALE * costs.levels[levels.len()],
                (period.low.min(period.high), period.high),
            );
            problem.add_constraint(
                [(before, -1.0), (spend, -period.growth.gain), (level, 1.0)],
                ComparisonOp::Le,
                period.growth.drift,
            );
            if !dynamics.may_fall {
                problem.add_constraint([(before, -1.0), (level, 1.0)], ComparisonOp::Ge, 0.0);
            }
            if program.has_gaps() {
                problem.add_constraint(
                    [(globals[t], 1.0), (level, 1.0 / period.target)],
                    ComparisonOp::Ge,
                    1.0,
                );
            }
            for link in links {
                rows[link.first_row + t].push((spend, link.factors[t]));
            }
            spends.push(spend);
            levels.push(level);
            before = level;
        }
    }
    for (row, &limit) in rows.into_iter().zip(&program.limits) {
        problem.add_constraint(row, ComparisonOp::Le, limit);
    }
    // minilp panics on a singular basis, which is a failure like any other.
    let solution = std::panic::catch_unwind(|| problem.solve()).ok()?.ok()?;
    let values_of = |variables: Vec<Variable>| {
        variables
            .into_iter()
            .map(|variable| solution[variable])
            .collect()
    };
    Some(Optimum {
        values: ProgramVector {
            spends: values_of(spends),
            levels: values_of(levels),
            globals: values_of(globals),
        },
        prices: vec![],
    })
}
