//! What a scenario gives, in SI units.

use crate::diagnostics::{Code, Diagnostic};
use crate::kernels::driver::Work;
use crate::numerics::stats::Estimate;
use crate::run::{History, PlotFrames, Sheet};

#[derive(Debug, Default)]
pub struct Results {
    /// `None` for one that could not be read.
    pub reports: Vec<Option<f64>>,
    pub expectations: Vec<Verdict>,
    pub work: Work,
    pub sheet: Option<Sheet>,
    /// In a study, one for each report.
    pub bars: Vec<ErrorBars>,
    pub sweep: Vec<PointResults>,
    pub samples: Option<SampleCounts>,
    pub diagnostics: Vec<Diagnostic>,
    pub report_data: ReportData,
}

#[derive(Clone, Copy, Debug)]
pub struct SampleCounts {
    pub total: usize,
    pub failed: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    pub passed: bool,
    /// Of a comparison, if both have values.
    pub sides: Option<(f64, f64)>,
}

/// The results at one point of a sweep.
#[derive(Clone, Debug, Default)]
pub struct PointResults {
    pub params: Vec<f64>,
    pub reports: Vec<Option<f64>>,
    pub bars: Vec<ErrorBars>,
    pub verdicts: Vec<Verdict>,
    /// The samples that are left out.
    pub failed: usize,
    /// The code of the error, if none is left.
    pub failure: Option<Code>,
}

/// How far to trust a report.
#[derive(Clone, Debug, Default)]
pub struct ErrorBars {
    pub error: Option<f64>,
    pub order: Option<f64>,
    pub stderr: Option<f64>,
    pub scatter: Option<Scatter>,
}

/// A figure with its standard error.
#[derive(Clone, Copy, Debug)]
pub struct Figure {
    pub value: f64,
    pub stderr: f64,
}

impl Figure {
    /// Half the width of its 95 % interval, by Student's t for 16 groups.
    pub fn margin(self) -> f64 {
        2.13 * self.stderr
    }

    pub fn interval(self) -> [f64; 2] {
        [self.value - self.margin(), self.value + self.margin()]
    }
}

impl From<&Estimate> for Figure {
    fn from(estimate: &Estimate) -> Figure {
        Figure {
            value: estimate.value(),
            stderr: estimate.standard_error(),
        }
    }
}

/// The probabilities of the quantiles that are always given.
pub const QUANTILES: [f64; 3] = [0.05, 0.5, 0.95];

/// How a report varies over the samples.
#[derive(Clone, Debug)]
pub struct Scatter {
    pub sd: Figure,
    pub quantiles: [Figure; 3],
    pub sensitivities: Vec<Sensitivity>,
}

/// The Sobol indices of one input.
#[derive(Clone, Debug)]
pub struct Sensitivity {
    pub input: String,
    pub first: Figure,
    pub total: Figure,
}

/// What is gathered only for files. Under a study, all but `details` is of the scenario as written.
#[derive(Clone, Debug, Default)]
pub struct ReportData {
    pub pictures: PlotFrames,
    pub history: History,
    pub sheet: Option<Sheet>,
    pub details: RunDetails,
}

#[derive(Clone, Debug)]
pub struct DetailColumn {
    pub name: String,
    pub unit: String,
    pub is_report: bool,
    /// In its unit; NaN for a report of a sample that failed.
    pub values: Vec<f64>,
}

/// A study's runs one by one.
#[derive(Clone, Debug, Default)]
pub struct RunDetails {
    /// A row for each sample at each point of the sweep, and then for each of the scenario as
    /// written.
    pub columns: Vec<DetailColumn>,
    /// In an enumeration, each row's probability.
    pub weights: Vec<f64>,
    /// The rows of one point.
    pub samples: usize,
    /// In a convergence study, the cells of each level of the first sample, and the reports on
    /// them.
    pub cells: Vec<usize>,
    pub levels: Vec<DetailColumn>,
}
