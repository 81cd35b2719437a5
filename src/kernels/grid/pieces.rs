//! Integrals of a rough profile over some boxes: the piece with the most doubtful integral is
//! halved again and again.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::profile::{BoundProfile, Span3, Survey};

/// The doubt that may be left, as a share of the integral, by the number of axes. It is a bound;
/// the errors are far smaller.
const TOLERANCES: [f64; 4] = [0.0, 1e-11, 1e-3, 2e-2];
/// The two-point rule errs by `h⁴ f⁗ / 4320`. This leaves a wide margin.
const GAUSS_CONSTANT: f64 = 0.01;

/// The most halvings, by the number of axes: these, and so many more for each box. Along a jump
/// that crosses the axes, the pieces' errors mostly cancel long before their bounds are small.
const MOST_HALVINGS: [usize; 4] = [0, 100_000, 5_000, 50_000];
const HALVINGS_PER_BOX: [usize; 4] = [0, 100, 24, 24];

/// A part of a box.
pub struct Piece {
    /// Its box's place among them all.
    pub owner: usize,
    pub span: Span3,
    pub integral: f64,
    pub volume: f64,
    /// Whether it has a slope, and no jump.
    pub is_sloping: bool,
    doubt: f64,
}

impl PartialEq for Piece {
    fn eq(&self, other: &Piece) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Piece {}

impl PartialOrd for Piece {
    fn partial_cmp(&self, other: &Piece) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Piece {
    fn cmp(&self, other: &Piece) -> Ordering {
        self.doubt.total_cmp(&other.doubt)
    }
}

/// What bounds say of the integral over a span.
struct Bounded {
    span: Span3,
    survey: Survey,
    volume: f64,
    doubt: f64,
}

impl Bounded {
    fn new(profile: BoundProfile, span: Span3) -> Bounded {
        let volume = profile.volume(span);
        let survey = profile.survey(span);
        let Survey {
            values,
            slopes,
            may_jump,
        } = survey;
        let bend: f64 = profile
            .axes(span)
            .map(|axis| (span[axis].1 - span[axis].0) * slopes[axis].width())
            .sum();
        // Gauss's rule gains three orders on the bounds once the profile is nearly straight.
        let crookedness = bend / values.width();
        let gain = if !may_jump && crookedness < 1.0 {
            GAUSS_CONSTANT * crookedness.powi(3)
        } else {
            1.0
        };
        // Bounds that are infinite say nothing, so the integral itself is what is at stake.
        let doubt = if values.width().is_finite() {
            gain * values.width() * volume
        } else {
            profile.integral(span).abs()
        };
        Bounded {
            span,
            survey,
            volume,
            doubt: if doubt.is_finite() { doubt } else { 0.0 },
        }
    }

    fn integrated(self, profile: BoundProfile, owner: usize) -> Piece {
        let Bounded {
            span,
            survey,
            volume,
            doubt,
        } = self;
        let is_constant = survey.values.width() == 0.0;
        Piece {
            owner,
            span,
            integral: if is_constant {
                survey.values.low * volume
            } else {
                profile.integral(span)
            },
            volume,
            is_sloping: !is_constant && !survey.may_jump,
            doubt,
        }
    }
}

impl Piece {
    /// Across the axis that leaves least doubt. Where none helps, that is the one that has been
    /// halved least.
    fn halves(&self, profile: BoundProfile, whole: Span3) -> Option<[Piece; 2]> {
        let share =
            |axis: usize| (self.span[axis].1 - self.span[axis].0) / (whole[axis].1 - whole[axis].0);
        let mut best: Option<(f64, [Bounded; 2])> = None;
        for axis in profile.axes(self.span) {
            let (low, high) = self.span[axis];
            let middle = 0.5 * (low + high);
            if middle <= low || middle >= high {
                continue;
            }
            let halves = [(low, middle), (middle, high)].map(|ends| {
                let mut span = self.span;
                span[axis] = ends;
                Bounded::new(profile, span)
            });
            let gain = (1.0 - (halves[0].doubt + halves[1].doubt) / self.doubt).max(0.0);
            let merit = (gain + 0.1) * share(axis).sqrt();
            if best.as_ref().is_none_or(|(best, _)| merit > *best) {
                best = Some((merit, halves));
            }
        }
        best.map(|(_, halves)| halves.map(|half| half.integrated(profile, self.owner)))
    }
}

/// Cuts up `boxes` until what they hold above `background` is known well enough, on a grid that is
/// `fineness` times finer than written.
pub fn cut_up(
    profile: BoundProfile,
    boxes: &[Span3],
    background: f64,
    fineness: f64,
) -> Vec<Piece> {
    let axes = profile.axes(boxes[0]).count();
    let tolerance = TOLERANCES[axes] / fineness.powi(2);
    let content = |piece: &Piece| {
        let content = (piece.integral - background * piece.volume).abs();
        if content.is_finite() { content } else { 0.0 }
    };

    let mut pieces: BinaryHeap<Piece> = boxes
        .iter()
        .enumerate()
        .map(|(owner, &span)| Bounded::new(profile, span).integrated(profile, owner))
        .collect();
    let mut finished = vec![];
    let mut doubt = 0.0;
    let mut total = 0.0;
    let mut recount_below = f64::INFINITY;
    for _ in 0..MOST_HALVINGS[axes] + HALVINGS_PER_BOX[axes] * boxes.len() {
        // A running sum that has fallen far has lost its digits.
        if doubt < recount_below {
            doubt = pieces.iter().map(|piece| piece.doubt).sum();
            total = pieces.iter().chain(&finished).map(content).sum();
            recount_below = 1e-6 * doubt;
        }
        if doubt <= tolerance * total {
            break;
        }
        let Some(worst) = pieces.pop() else { break };
        doubt -= worst.doubt;
        let Some(halves) = worst.halves(profile, boxes[worst.owner]) else {
            finished.push(worst);
            continue;
        };
        total -= content(&worst);
        for half in halves {
            doubt += half.doubt;
            total += content(&half);
            if half.doubt > 0.0 {
                pieces.push(half)
            } else {
                finished.push(half)
            }
        }
    }
    finished.extend(pieces);
    finished
}
