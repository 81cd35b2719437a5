//! Points in the unit cube. Each depends only on the seed and its own number, and they are dealt in turn to groups that
//! are independent of one another, whose scatter gives the standard error.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Design {
    Sobol,
    Latin,
    Random,
}

/// The length of one of the crate's Sobol sequences.
const SEQUENCE: usize = 1 << 16;

pub struct Points {
    design: Design,
    seed: u64,
    count: usize,
    pub groups: usize,
    /// In a Latin hypercube, each point's stratum within its group, by dimension.
    strata: Vec<Vec<u32>>,
}

/// SplitMix64's finaliser, over each part in turn.
fn mix(parts: [u64; 3]) -> u64 {
    parts.into_iter().fold(0, |state: u64, part| {
        let z = (state ^ part).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    })
}

impl Points {
    pub fn new(design: Design, seed: u64, count: usize, dimensions: usize) -> Points {
        let groups = count.min(if design == Design::Sobol { 16 } else { 32 });
        let shuffled = |dimension: usize| {
            let (mut random, mut strata) = (
                fastrand::Rng::with_seed(mix([seed, dimension as u64, u64::MAX])),
                vec![0; count],
            );
            for group in 0..groups {
                let mut own: Vec<u32> = (0..(count - group).div_ceil(groups) as u32).collect();
                random.shuffle(&mut own);
                strata[group..]
                    .iter_mut()
                    .step_by(groups)
                    .zip(own)
                    .for_each(|(stratum, own)| *stratum = own);
            }
            strata
        };
        Points {
            design,
            seed,
            count,
            groups,
            strata: (0..dimensions)
                .filter(|_| design == Design::Latin)
                .map(shuffled)
                .collect(),
        }
    }

    /// Strictly between 0 and 1.
    pub fn coordinate(&self, point: usize, dimension: usize) -> f64 {
        let (group, within) = (point % self.groups, point / self.groups);
        let jitter = || {
            ((mix([self.seed, point as u64, dimension as u64]) >> 36) as f64 + 0.5)
                / f64::from(1 << 28)
        };
        match self.design {
            Design::Random => jitter(),
            Design::Latin => {
                (f64::from(self.strata[dimension][point]) + jitter())
                    / (self.count - group).div_ceil(self.groups) as f64
            }
            Design::Sobol => {
                // Past the end of a sequence, or of its dimensions, another scrambling takes over.
                let width = sobol_burley::NUM_DIMENSIONS as usize;
                let scrambling = mix([
                    self.seed,
                    (within / SEQUENCE * self.groups + group) as u64,
                    (dimension / width) as u64,
                ]);
                f64::from(sobol_burley::sample(
                    (within % SEQUENCE) as u32,
                    (dimension % width) as u32,
                    scrambling as u32,
                )) + 0.5 / f64::from(1 << 24)
            }
        }
    }
}
