//! Shares out tasks among threads. The calling thread works too, and is the one that tells of
//! progress, since the caller's callback need not be safe to send.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// How often a caller that has no task left tells of the others'.
const TELL_EVERY: Duration = Duration::from_millis(100);

/// A worker's task, as far as it has come. Each has a cache line of its own.
#[derive(Default)]
#[repr(align(64))]
struct UnderWay {
    /// The bits of its share that is done.
    share: AtomicU64,
    steps: AtomicU64,
}

/// How far the tasks have come.
#[derive(Clone, Copy)]
pub struct Tally {
    pub finished: usize,
    /// The shares that are done of those under way, summed, and their steps.
    pub under_way: f64,
    pub steps: u64,
}

/// Tells of the share of a task that is done, and of its steps.
pub type Advance<'a> = &'a mut dyn FnMut(f64, u64);

thread_local! {
    static IS_SHARING: Cell<bool> = const { Cell::new(false) };
}

/// A thread of the pool takes other jobs while it waits, and a program that runs many studies side
/// by side makes those studies too. They must not wait in turn, or the stack grows without end.
struct Sharing {
    is_nested: bool,
}

impl Sharing {
    fn begin() -> Sharing {
        Sharing {
            is_nested: IS_SHARING.replace(true),
        }
    }

    fn threads(&self) -> usize {
        if self.is_nested {
            1
        } else {
            rayon::current_num_threads()
        }
    }
}

impl Drop for Sharing {
    fn drop(&mut self) {
        IS_SHARING.set(self.is_nested);
    }
}

/// Does `task` for each number below `count`, until one breaks.
pub fn share_out(
    count: usize,
    task: impl Fn(usize, Advance) -> ControlFlow<()> + Sync,
    tell: &mut dyn FnMut(Tally),
) -> ControlFlow<()> {
    let sharing = Sharing::begin();
    let workers: Vec<UnderWay> = (0..sharing.threads().min(count).max(1))
        .map(|_| UnderWay::default())
        .collect();
    let next = AtomicUsize::new(0);
    let finished = AtomicUsize::new(0);
    let is_broken = AtomicBool::new(false);
    let mut tell_tally = || {
        tell(Tally {
            finished: finished.load(Relaxed),
            under_way: workers
                .iter()
                .map(|worker| f64::from_bits(worker.share.load(Relaxed)))
                .sum(),
            steps: workers
                .iter()
                .map(|worker| worker.steps.load(Relaxed))
                .sum(),
        })
    };
    let work = |worker: &UnderWay, tell_tally: &mut dyn FnMut()| {
        while !is_broken.load(Relaxed) {
            let number = next.fetch_add(1, Relaxed);
            if number >= count {
                return;
            }
            let flow = task(number, &mut |share, steps| {
                worker.share.store(share.to_bits(), Relaxed);
                worker.steps.store(steps, Relaxed);
                if workers.len() == 1 || steps.is_multiple_of(workers.len() as u64) {
                    tell_tally();
                }
            });
            worker.share.store(0, Relaxed);
            finished.fetch_add(1, Relaxed);
            is_broken.fetch_or(flow.is_break(), Relaxed);
            tell_tally();
        }
    };
    rayon::in_place_scope(|scope| {
        let (is_working, all_done) = channel::<()>();
        for worker in &workers[1..] {
            let is_working = is_working.clone();
            scope.spawn(|_| {
                work(worker, &mut || {});
                drop(is_working);
            });
        }
        drop(is_working);
        work(&workers[0], &mut tell_tally);
        loop {
            // A caller that belongs to the pool must not sleep on work that waits for it.
            while workers.len() > 1 && rayon::yield_now() == Some(rayon::Yield::Executed) {}
            let waited = all_done.recv_timeout(TELL_EVERY);
            tell_tally();
            if waited == Err(RecvTimeoutError::Disconnected) {
                return;
            }
        }
    });
    if is_broken.into_inner() {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rayon::prelude::*;

    #[test]
    fn studies_that_run_side_by_side_do_not_pile_up_on_one_stack() {
        thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });
        let study = |_| {
            let depth = DEPTH.replace(DEPTH.get() + 1) + 1;
            let _ = share_out(3, |_, _| ControlFlow::Continue(()), &mut |_| {});
            DEPTH.set(depth - 1);
            depth
        };
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(2)
            .build()
            .unwrap();
        let deepest = pool.install(|| (0..500).into_par_iter().map(study).max());
        assert!(deepest <= Some(2), "{deepest:?}");
    }
}
