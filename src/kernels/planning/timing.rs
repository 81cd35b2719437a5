//! The early and late times of a schedule. They are summed as integers, so the order of the sums makes no difference.

use crate::model::Schedule;

#[derive(Clone, Debug)]
pub struct Timing {
    pub makespan: f64,
    /// For each task: its early start and finish, its late start and finish, and its slack.
    pub tasks: Vec<[f64; 5]>,
    /// One chain of critical tasks from the start to the end.
    pub path: Vec<usize>,
}

/// For each task, the longest chain before it and the longest after it.
type Chains = (Vec<i128>, Vec<i128>);

fn topological(problem: &Schedule, durations: &[i128]) -> Chains {
    let (mut heads, mut tails) = (vec![0; durations.len()], vec![0; durations.len()]);
    for &task in &problem.order {
        heads[task] = problem.after[task]
            .iter()
            .map(|&earlier| heads[earlier] + durations[earlier])
            .max()
            .unwrap_or(0);
    }
    for &task in problem.order.iter().rev() {
        problem.after[task].iter().for_each(|&earlier| {
            tails[earlier] = tails[earlier].max(tails[task] + durations[task])
        });
    }
    (heads, tails)
}

/// Floyd's ternary operations on the matrix of the longest times from the start of one task to that of another.
fn ternary(problem: &Schedule, durations: &[i128]) -> Chains {
    let count = durations.len();
    let mut longest = vec![vec![-1; count]; count];
    for (task, after) in problem.after.iter().enumerate() {
        longest[task][task] = 0;
        after
            .iter()
            .for_each(|&earlier| longest[earlier][task] = durations[earlier]);
    }
    for via in 0..count {
        let onward: Vec<(usize, i128)> = longest[via]
            .iter()
            .copied()
            .enumerate()
            .filter(|arc| arc.1 >= 0)
            .collect();
        for row in longest.iter_mut().filter(|row| row[via] >= 0) {
            onward
                .iter()
                .for_each(|&(to, length)| row[to] = row[to].max(row[via] + length));
        }
    }
    let head = |task: usize| longest.iter().map(|row| row[task]).max().unwrap_or(0);
    let tail = |task: usize| {
        longest[task]
            .iter()
            .zip(durations)
            .filter(|arc| *arc.0 >= 0)
            .map(|(length, last)| length + last - durations[task])
            .max()
            .unwrap_or(0)
    };
    (
        (0..count).map(head).collect(),
        (0..count).map(tail).collect(),
    )
}

impl Timing {
    /// The durations that are `drawn` replace the problem's own.
    pub fn new(problem: &Schedule, drawn: &[(usize, f64)]) -> Timing {
        let mut durations = problem.durations.clone();
        drawn
            .iter()
            .for_each(|&(task, duration)| durations[task] = duration);
        let tick =
            2.0_f64.powi(durations.iter().sum::<f64>().max(1e-200).log2().ceil() as i32 - 120);
        let durations: Vec<i128> = durations
            .iter()
            .map(|duration| (duration / tick) as i128)
            .collect();
        let (heads, tails) = if problem.is_ternary {
            ternary(problem, &durations)
        } else {
            topological(problem, &durations)
        };
        let finish = |task: usize| heads[task] + durations[task];
        let last = problem
            .order
            .iter()
            .copied()
            .max_by_key(|&task| finish(task));
        let end = last.map_or(0, finish);
        let times = |task: usize| {
            // Chains such as 0.1 + 0.2 and 0.3 differ only by the rounding of their durations.
            let slack = Some(end - finish(task) - tails[task])
                .filter(|&slack| slack > end >> 48)
                .unwrap_or(0);
            [
                heads[task],
                finish(task),
                heads[task] + slack,
                finish(task) + slack,
                slack,
            ]
            .map(|ticks| ticks as f64 * tick)
        };
        let mut path: Vec<usize> = std::iter::successors(last, |&task| {
            problem.after[task]
                .iter()
                .copied()
                .find(|&earlier| finish(earlier) == heads[task])
        })
        .collect();
        path.reverse();
        Timing {
            makespan: end as f64 * tick,
            tasks: (0..durations.len()).map(times).collect(),
            path,
        }
    }
}
