//! Which integrators and linear solvers a run has used, and how much.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrator {
    Sdirk,
    Bdf,
    BackwardEuler,
    SspRk3,
    SspRk4,
    Hancock,
    Chebyshev,
    Exponential,
    PredictorCorrector,
    Leapfrog,
    Newton,
    Radau,
}

/// An iteration goes by the name of its preconditioner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinearSolver {
    Tridiagonal,
    Transforms,
    Multigrid,
    SparseLu,
    AlternatingDirections,
    Diagonal,
    Gmres,
}

impl Integrator {
    pub const ALL: [Integrator; 12] = [
        Integrator::Sdirk,
        Integrator::Bdf,
        Integrator::BackwardEuler,
        Integrator::SspRk3,
        Integrator::SspRk4,
        Integrator::Hancock,
        Integrator::Chebyshev,
        Integrator::Exponential,
        Integrator::PredictorCorrector,
        Integrator::Leapfrog,
        Integrator::Newton,
        Integrator::Radau,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Integrator::Sdirk => "sdirk3",
            Integrator::Bdf => "bdf5",
            Integrator::BackwardEuler => "backward_euler",
            Integrator::SspRk3 => "ssp_rk3",
            Integrator::SspRk4 => "ssp_rk4",
            Integrator::Hancock => "hancock",
            Integrator::Chebyshev => "chebyshev",
            Integrator::Exponential => "exponential",
            Integrator::PredictorCorrector => "predictor_corrector",
            Integrator::Leapfrog => "leapfrog",
            Integrator::Newton => "newton",
            Integrator::Radau => "radau5",
        }
    }
}

impl LinearSolver {
    pub const ALL: [LinearSolver; 7] = [
        LinearSolver::Tridiagonal,
        LinearSolver::Transforms,
        LinearSolver::Multigrid,
        LinearSolver::SparseLu,
        LinearSolver::AlternatingDirections,
        LinearSolver::Diagonal,
        LinearSolver::Gmres,
    ];

    pub fn name(self) -> &'static str {
        match self {
            LinearSolver::Tridiagonal => "tridiagonal",
            LinearSolver::Transforms => "transforms",
            LinearSolver::Multigrid => "multigrid",
            LinearSolver::SparseLu => "sparse_lu",
            LinearSolver::AlternatingDirections => "alternating_directions",
            LinearSolver::Diagonal => "diagonal",
            LinearSolver::Gmres => "gmres",
        }
    }
}

/// Steps and their stages, or solves and their iterations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub calls: u64,
    pub passes: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    integrators: [Usage; Integrator::ALL.len()],
    solvers: [Usage; LinearSolver::ALL.len()],
}

impl Effort {
    pub fn count_step(&mut self, integrator: Integrator, stages: usize) {
        let usage = &mut self.integrators[integrator as usize];
        usage.calls += 1;
        usage.passes += stages as u64;
    }

    /// The iterations of a search for a steady state.
    pub fn count_newton(&mut self, iterations: u64) {
        self.integrators[Integrator::Newton as usize] = Usage {
            calls: iterations,
            passes: iterations,
        };
    }

    /// A direct solve is one iteration.
    pub fn count_solve(&mut self, solver: LinearSolver, iterations: usize) {
        let usage = &mut self.solvers[solver as usize];
        usage.calls += 1;
        usage.passes += iterations as u64;
    }

    pub fn integrators(&self) -> impl Iterator<Item = (&'static str, Usage)> {
        used(Integrator::ALL.map(Integrator::name), self.integrators)
    }

    pub fn linear_solvers(&self) -> impl Iterator<Item = (&'static str, Usage)> {
        used(LinearSolver::ALL.map(LinearSolver::name), self.solvers)
    }

    /// Every count, under its algorithm's name.
    pub fn all_mut(&mut self) -> impl Iterator<Item = (&'static str, &mut Usage)> {
        let integrators = Integrator::ALL.map(Integrator::name).into_iter();
        let solvers = LinearSolver::ALL.map(LinearSolver::name).into_iter();
        integrators
            .zip(&mut self.integrators)
            .chain(solvers.zip(&mut self.solvers))
    }
}

fn used<const N: usize>(
    names: [&'static str; N],
    usages: [Usage; N],
) -> impl Iterator<Item = (&'static str, Usage)> {
    names
        .into_iter()
        .zip(usages)
        .filter(|(_, usage)| usage.calls > 0)
}
