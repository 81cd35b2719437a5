//! Block-tridiagonal chains whose ends share unknowns. Each chain's interior is eliminated, which leaves a sparse
//! system for the joints, so the cost is linear in the length of the chains.

use super::tridiagonal::{DIAGONAL, LOWER, Tridiagonal, UPPER};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{SparseColMat, Triplet};

/// A chain's first and last row, each with its joint if it shares its unknowns.
#[derive(Clone, Copy, Debug)]
pub struct Chain {
    pub rows: [usize; 2],
    pub joints: [Option<usize>; 2],
}

pub struct Linked {
    /// The equations of a joint are the sums of the rows that share it.
    pub matrix: Tridiagonal,
    chains: Vec<Chain>,
    joints: usize,
    /// For each end at a joint, its block towards the next row of its chain.
    inward: Vec<f64>,
    pattern: Option<SymbolicLu<usize>>,
    factors: Option<Lu<usize, f64>>,
    scratch: Vec<Vec<f64>>,
}

/// An end at a joint: its side of the chain, row, neighbouring row and joint.
fn ends(chain: &Chain) -> impl Iterator<Item = (usize, usize, usize, usize)> {
    let Chain { rows, joints } = *chain;
    (0..2).filter_map(move |side| {
        Some((
            side,
            rows[side],
            [rows[0] + 1, rows[1] - 1][side],
            joints[side]?,
        ))
    })
}

impl Linked {
    pub fn new(rows: usize, size: usize, mut chains: Vec<Chain>, joints: usize) -> Linked {
        chains.retain(|chain| chain.joints != [None; 2]);
        let scratch = if joints == 0 {
            vec![]
        } else {
            vec![vec![0.0; rows]; size]
        };
        Linked {
            matrix: Tridiagonal::new(rows, size),
            chains,
            joints,
            inward: vec![],
            pattern: None,
            factors: None,
            scratch,
        }
    }

    pub fn factor(&mut self) {
        let n = self.matrix.size();
        let mut entries = vec![];
        self.inward.clear();
        for (side, row, _, joint) in self.chains.iter().flat_map(ends) {
            let diagonal = self.matrix.block(row, DIAGONAL).iter().enumerate();
            entries.extend(
                diagonal
                    .map(|(i, &value)| Triplet::new(joint * n + i / n, joint * n + i % n, value)),
            );
            self.inward
                .extend_from_slice(self.matrix.block(row, [UPPER, LOWER][side]));
            self.matrix.make_identity(row);
        }
        self.matrix.factor();
        if self.joints == 0 {
            return;
        }
        // How each chain answers a unit value of one unknown at one of its ends.
        for (pushed, k) in (0..2).flat_map(|side| (0..n).map(move |k| (side, k))) {
            self.scratch.iter_mut().for_each(|column| column.fill(0.0));
            self.chains
                .iter()
                .filter(|chain| chain.joints[pushed].is_some())
                .for_each(|chain| self.scratch[k][chain.rows[pushed]] = 1.0);
            self.matrix.solve(&mut self.scratch);
            let all_ends = self
                .chains
                .iter()
                .flat_map(|chain| ends(chain).map(|end| (chain.joints[pushed], end)));
            for ((source, (_, _, neighbour, joint)), block) in
                all_ends.zip(self.inward.chunks_exact(n * n))
            {
                let Some(source) = source else { continue };
                let answer = |i: usize| {
                    (0..n)
                        .map(|j| block[i * n + j] * self.scratch[j][neighbour])
                        .sum()
                };
                entries
                    .extend((0..n).map(|i| Triplet::new(joint * n + i, source * n + k, answer(i))));
            }
        }
        let matrix =
            SparseColMat::try_new_from_triplets(self.joints * n, self.joints * n, &entries).ok();
        self.factors = matrix
            .filter(|_| entries.iter().all(|entry| entry.val.is_finite()))
            .and_then(|matrix| {
                self.pattern = self
                    .pattern
                    .take()
                    .or_else(|| SymbolicLu::try_new(matrix.symbolic()).ok());
                Lu::try_new_with_symbolic(self.pattern.clone()?, matrix.as_ref()).ok()
            });
    }

    /// Replaces the right-hand side by the solution, which is not finite if the matrix is singular.
    pub fn solve(&mut self, columns: &mut [Vec<f64>]) {
        let n = self.matrix.size();
        if self.joints > 0 {
            let mut shared = faer::Col::<f64>::zeros(self.joints * n);
            self.scratch
                .iter_mut()
                .zip(&*columns)
                .for_each(|(copy, column)| copy.copy_from_slice(column));
            for (_, row, _, joint) in self.chains.iter().flat_map(ends) {
                (0..n).for_each(|i| {
                    shared[joint * n + i] += std::mem::take(&mut self.scratch[i][row])
                });
            }
            self.matrix.solve(&mut self.scratch);
            for ((_, _, neighbour, joint), block) in self
                .chains
                .iter()
                .flat_map(ends)
                .zip(self.inward.chunks_exact(n * n))
            {
                (0..n * n).for_each(|i| {
                    shared[joint * n + i / n] -= block[i] * self.scratch[i % n][neighbour]
                });
            }
            match &self.factors {
                Some(factors) => factors.solve_in_place(shared.as_mat_mut()),
                None => shared.fill(f64::NAN),
            }
            for (_, row, _, joint) in self.chains.iter().flat_map(ends) {
                (0..n).for_each(|i| columns[i][row] = shared[joint * n + i]);
            }
        }
        self.matrix.solve(columns);
    }
}
