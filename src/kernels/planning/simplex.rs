//! The program, handed to minilp.

use super::program::{LinearProgram, Optimum, Vector};
use minilp::{ComparisonOp, OptimizationDirection, Problem, Variable};
use std::cell::Cell;
use std::sync::Once;

/// minilp's tolerance on costs is absolute, and those that break ties are small.
const COST_SCALE: f64 = 1e3;

thread_local! {
    static IS_HUSHED: Cell<bool> = const { Cell::new(false) };
}

/// minilp panics on a singular basis. That is a failure like any other, and prints nothing.
fn without_panic<T>(job: impl FnOnce() -> Option<T> + std::panic::UnwindSafe) -> Option<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !IS_HUSHED.get() {
                earlier(panic)
            }
        }));
    });
    IS_HUSHED.set(true);
    let result = std::panic::catch_unwind(job);
    IS_HUSHED.set(false);
    result.ok().flatten()
}

pub fn solve(program: &LinearProgram, costs: &Vector) -> Option<Optimum> {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let globals: Vec<Variable> = costs
        .globals
        .iter()
        .map(|cost| problem.add_var(COST_SCALE * cost, (0.0, f64::INFINITY)))
        .collect();
    let (mut rows, mut spends, mut levels) = (vec![vec![]; program.limits.len()], vec![], vec![]);
    for (column, &global) in program.columns.iter().zip(&globals) {
        column
            .iter()
            .for_each(|&(row, factor)| rows[row].push((global, factor)));
    }
    for chain in &program.chains {
        let mut before = problem.add_var(0.0, (chain.course.start, chain.course.start));
        for (t, stage) in chain.course.stages.iter().enumerate() {
            let spend = problem.add_var(
                COST_SCALE * costs.spends[spends.len()],
                (0.0, f64::INFINITY),
            );
            let level = problem.add_var(
                COST_SCALE * costs.levels[levels.len()],
                (stage.low.min(stage.high), stage.high),
            );
            problem.add_constraint(
                [(before, -1.0), (spend, -stage.growth.gain), (level, 1.0)],
                ComparisonOp::Le,
                stage.growth.drift,
            );
            if !chain.course.may_fall {
                problem.add_constraint([(before, -1.0), (level, 1.0)], ComparisonOp::Ge, 0.0);
            }
            if program.has_gaps {
                problem.add_constraint(
                    [(globals[t], 1.0), (level, 1.0 / stage.target)],
                    ComparisonOp::Ge,
                    1.0,
                );
            }
            chain
                .links
                .iter()
                .for_each(|(first, factors)| rows[first + t].push((spend, factors[t])));
            spends.push(spend);
            levels.push(level);
            before = level;
        }
    }
    rows.into_iter()
        .zip(&program.limits)
        .for_each(|(row, &limit)| problem.add_constraint(row, ComparisonOp::Le, limit));
    let solution = without_panic(|| problem.solve().ok())?;
    let [spends, levels, globals] = [spends, levels, globals]
        .map(|all| all.into_iter().map(|variable| solution[variable]).collect());
    Some(Optimum {
        values: Vector {
            spends,
            levels,
            globals,
        },
        prices: vec![],
    })
}
