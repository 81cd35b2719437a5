//! Statistics of samples that come in independent groups, with standard errors by the jackknife.

/// A statistic of all the samples, and then of all but each group in turn.
#[derive(Clone, Debug)]
pub struct Estimate(pub Vec<f64>);

impl Estimate {
    pub fn value(&self) -> f64 {
        self.0[0]
    }

    pub fn standard_error(&self) -> f64 {
        let rest: Vec<f64> = self.0[1..].iter().map(|own| own - self.0[0]).collect();
        let (count, sum) = (rest.len() as f64, rest.iter().sum::<f64>());
        if rest.is_empty() {
            0.0
        } else {
            (rest
                .iter()
                .map(|own| (own - sum / count).powi(2))
                .sum::<f64>()
                * (count - 1.0)
                / count)
                .sqrt()
        }
    }
}

/// The samples that count. With no groups, they are all the outcomes there are.
pub struct Ensemble {
    /// Each one's number, which tells its group, and its weight.
    pub members: Vec<(usize, f64)>,
    pub groups: usize,
}

impl Ensemble {
    /// `finish` gets the weighted means of the terms, and the total weight.
    fn of_means<const N: usize>(
        &self,
        terms: impl Fn(usize) -> [f64; N],
        finish: impl Fn([f64; N], f64) -> f64,
    ) -> Estimate {
        let mut sums = vec![([0.0; N], 0.0); self.groups.max(1)];
        for &(sample, weight) in &self.members {
            let own = &mut sums[sample % self.groups.max(1)];
            own.0
                .iter_mut()
                .zip(terms(sample))
                .for_each(|(sum, term)| *sum += weight * term);
            own.1 += weight;
        }
        let without = |left_out: usize| {
            let kept = sums
                .iter()
                .enumerate()
                .filter(|(group, _)| group + 1 != left_out)
                .map(|(_, own)| own);
            let weight: f64 = kept.clone().map(|own| own.1).sum();
            finish(
                std::array::from_fn(|i| kept.clone().map(|own| own.0[i]).sum::<f64>() / weight),
                weight,
            )
        };
        Estimate((0..=self.groups).map(without).collect())
    }

    pub fn mean(&self, value: impl Fn(usize) -> f64) -> Estimate {
        let first = value(self.members[0].0);
        self.of_means(|sample| [value(sample) - first], |[mean], _| first + mean)
    }

    /// Groups that all agree do not make a frequency certain: it is known to one sample at best.
    pub fn frequency(&self, value: impl Fn(usize) -> f64) -> Estimate {
        let mut found = self.of_means(|sample| [value(sample)], |[mean], _| mean);
        if self.groups > 1 && found.standard_error() < 1e-15 {
            let nudge = 1.0 / (self.members.len() as f64 * (self.groups as f64 - 1.0).sqrt());
            found.0[1..]
                .iter_mut()
                .zip([nudge, -nudge].iter().cycle())
                .for_each(|(own, nudge)| *own += nudge);
        }
        found
    }

    pub fn deviation(&self, value: impl Fn(usize) -> f64) -> Estimate {
        let centre = self.mean(&value).value();
        let unbiased = |count: f64| {
            if self.groups == 0 {
                1.0
            } else {
                count / (count - 1.0).max(1.0)
            }
        };
        self.of_means(
            |sample| [1, 2].map(|power| (value(sample) - centre).powi(power)),
            |[mean, square], count| ((square - mean * mean).max(0.0) * unbiased(count)).sqrt(),
        )
    }

    pub fn quantiles<const N: usize>(
        &self,
        value: impl Fn(usize) -> f64,
        shares: [f64; N],
    ) -> [Estimate; N] {
        let mut sorted: Vec<(f64, f64, usize)> = self
            .members
            .iter()
            .map(|&(sample, weight)| (value(sample), weight, 1 + sample % self.groups.max(1)))
            .collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut totals = vec![0.0; self.groups + 2];
        sorted
            .iter()
            .for_each(|&(_, weight, group)| totals[group] += weight);
        let total: f64 = totals.iter().sum();
        let without = |left_out: usize, share: f64| {
            let mut missing = share * (total - totals[left_out]) * (1.0 - 1e-13);
            let reached = sorted.iter().filter(|own| own.2 != left_out).find(|own| {
                missing -= own.1;
                missing <= 0.0
            });
            reached.unwrap_or(&sorted[sorted.len() - 1]).0
        };
        shares.map(|share| {
            Estimate(
                (0..=self.groups)
                    .map(|left_out| without(left_out, share))
                    .collect(),
            )
        })
    }

    /// The first-order and the total index, by the estimators of Saltelli and Jansen. `values` gives the result of one
    /// draw, of another, and of the first with the input taken from the other. Centring keeps a huge mean out of them.
    pub fn sobol(&self, values: impl Fn(usize) -> [f64; 3]) -> [Estimate; 2] {
        let centre = self.mean(|sample| values(sample)[0]).value();
        [false, true].map(|is_total| {
            let terms = |sample: usize| {
                let [a, b, mixed] = values(sample).map(|value| value - centre);
                [
                    if is_total {
                        0.5 * (mixed - a).powi(2)
                    } else {
                        b * (mixed - a)
                    },
                    0.5 * (a + b),
                    0.5 * (a * a + b * b),
                ]
            };
            self.of_means(terms, |[part, mean, square], _| {
                if square > mean * mean {
                    part / (square - mean * mean)
                } else {
                    0.0
                }
            })
        })
    }

    /// The same two in an enumeration, where the input's outcome is the digit of the sample's number that has this `stride`.
    pub fn exact_sobol(
        &self,
        value: impl Fn(usize) -> f64,
        stride: usize,
        outcomes: usize,
    ) -> [Estimate; 2] {
        let (centre, variance) = (
            self.mean(&value).value(),
            self.deviation(&value).value().powi(2),
        );
        let explained = |class: &dyn Fn(usize) -> usize| {
            let mut sums = std::collections::BTreeMap::<usize, (f64, f64)>::new();
            for &(sample, weight) in &self.members {
                let own = sums.entry(class(sample)).or_default();
                *own = (own.0 + weight * (value(sample) - centre), own.1 + weight);
            }
            sums.values()
                .map(|(sum, weight)| sum * sum / weight)
                .sum::<f64>()
                / sums.values().map(|own| own.1).sum::<f64>()
                / variance
        };
        let digit = |sample: usize| sample / stride % outcomes;
        [
            explained(&digit),
            1.0 - explained(&|sample| sample - digit(sample) * stride),
        ]
        .map(|index| Estimate(vec![if variance > 0.0 { index.max(0.0) } else { 0.0 }]))
    }
}
