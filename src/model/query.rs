//! A number to be read from a plan or a schedule.

/// Periods count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Query {
    Shortfall,
    WorstGap,
    Reliability,
    Spend {
        recipient: usize,
        period: Option<usize>,
    },
    Level {
        recipient: usize,
        period: usize,
    },
    ShadowPrice {
        fund: usize,
        period: usize,
    },
    Makespan,
    EarlyStart(usize),
    EarlyFinish(usize),
    LateStart(usize),
    LateFinish(usize),
    Slack(usize),
}
