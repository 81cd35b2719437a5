//! The stable codes. Each has a page, with an example, in `docs/diagnostics.md`.

use super::severity::Severity;

const PAGES: &str = include_str!("../../docs/diagnostics.md");

macro_rules! codes {
    ($($severity:ident { $($variant:ident = $name:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code { $($($variant,)*)* }

        impl Code {
            pub const ALL: &[Code] = &[$($(Code::$variant,)*)*];

            pub fn name(self) -> &'static str {
                match self { $($(Code::$variant => $name,)*)* }
            }

            pub fn severity(self) -> Severity {
                match self { $($(Code::$variant)|* => Severity::$severity,)* }
            }
        }
    };
}

codes! {
    Error {
        Unreadable = "unreadable-file",
        Syntax = "syntax",
        DecimalComma = "decimal-comma",
        TooDeep = "too-deep",
        TooLarge = "too-large",
        UnknownName = "unknown-name",
        UnknownBlock = "unknown-block",
        UnknownKey = "unknown-key",
        UnknownUnit = "unknown-unit",
        Duplicate = "duplicate",
        Cycle = "cycle",
        Missing = "missing",
        WrongType = "wrong-type",
        WrongArguments = "wrong-arguments",
        Dimension = "dimension",
        Misplaced = "misplaced",
        OutOfRange = "out-of-range",
        NotFinite = "not-finite",
        Distribution = "impossible-distribution",
        Unsupported = "unsupported",
        EquationCount = "equation-count",
        MissingCondition = "missing-condition",
        SurplusCondition = "surplus-condition",
        BackwardDiffusion = "backward-diffusion",
        NoSteadyState = "no-steady-state",
        BadRegion = "bad-region",
        BadTable = "bad-table",
        NoOutlet = "no-outlet",
        BadPhases = "bad-phases",
        ProbeOutside = "probe-outside",
        HigherIndex = "higher-index",
        UnstableStep = "unstable-step",
        SolverFailed = "solver-failed",
        Infeasible = "infeasible",
        NoCrossing = "no-crossing",
        NoOscillation = "no-oscillation",
    }
    Warning {
        Unused = "unused",
        VaryingCoefficient = "varying-coefficient",
        Unbalanced = "unbalanced-junction",
        Junction = "jump-at-junction",
        JunctionFlux = "flux-at-junction",
        NotConserved = "not-conserved",
        WrittenCurvature = "written-curvature",
        FinalReading = "final-reading",
        FreeLevel = "free-level",
        Celsius = "celsius",
        DoubtfulUnit = "doubtful-unit",
        DoubtfulTable = "doubtful-table",
        GuessedEncoding = "guessed-encoding",
        Unresolved = "unresolved",
        Imbalance = "imbalance",
        UnknownStability = "unknown-stability",
        TrueAtStart = "true-at-start",
        Hydrostatic = "hydrostatic-outlet",
        NotConverging = "not-converging",
        FailedSamples = "failed-samples",
        FewSamples = "few-samples",
WideWeights = "wide-weights",
    }
    Note {
        MeanUsed = "mean-used",
    }
}

impl Code {
    /// The code's section of the manual.
    pub fn page(self) -> Option<&'static str> {
        let start = PAGES.find(&format!("## {}\n", self.name()))?;
        let end = PAGES[start..]
            .find("\n## ")
            .map_or(PAGES.len(), |length| start + length);
        Some(PAGES[start..end].trim_end())
    }
}
