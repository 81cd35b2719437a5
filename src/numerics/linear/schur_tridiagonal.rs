//! Block-tridiagonal chains whose ends share unknowns, as the edges of a network do.
//!
//! The chains' interiors `I` are eliminated, which leaves the sparse Schur complement
//! `S = A_JJ − A_JI A_II⁻¹ A_IJ` for the joints `J`. The cost is linear in the chains' length.

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use faer::sparse::{SparseColMat, Triplet};

use super::error::LinearSolveError;
use super::tridiagonal::{DIAGONAL, LOWER, Tridiagonal, UPPER};

/// A chain's first and last row, each with its joint if it shares its unknowns.
#[derive(Clone, Copy, Debug)]
pub struct Chain {
    pub rows: [usize; 2],
    pub joints: [Option<usize>; 2],
}

/// An end of a chain that lies at a joint.
struct JoinedEnd {
    /// 0 for the chain's first row, 1 for its last.
    side: usize,
    row: usize,
    inner_row: usize,
    joint: usize,
    /// The joints at both ends of its chain.
    chain_joints: [Option<usize>; 2],
    /// Its block towards `inner_row`: a part of `A_JI`.
    inward: Vec<f64>,
}

pub struct SchurTridiagonal {
    /// The equations of a joint are the sums of the rows that share it.
    pub matrix: Tridiagonal,
    ends: Vec<JoinedEnd>,
    joints: usize,
    pattern: Option<SymbolicLu<usize>>,
    /// Of `S`; `None` if there are no joints.
    factors: Option<Lu<usize, f64>>,
    scratch: Vec<Vec<f64>>,
}

impl SchurTridiagonal {
    pub fn new(rows: usize, size: usize, chains: &[Chain], joints: usize) -> SchurTridiagonal {
        let mut ends = vec![];
        for chain in chains {
            let inner_rows = [chain.rows[0] + 1, chain.rows[1] - 1];
            for (side, joint) in chain.joints.into_iter().enumerate() {
                if let Some(joint) = joint {
                    ends.push(JoinedEnd {
                        side,
                        row: chain.rows[side],
                        inner_row: inner_rows[side],
                        joint,
                        chain_joints: chain.joints,
                        inward: vec![0.0; size * size],
                    });
                }
            }
        }
        let scratch = if joints == 0 {
            vec![]
        } else {
            vec![vec![0.0; rows]; size]
        };
        SchurTridiagonal {
            matrix: Tridiagonal::new(rows, size),
            ends,
            joints,
            pattern: None,
            factors: None,
            scratch,
        }
    }

    pub fn factor(&mut self) -> Result<(), LinearSolveError> {
        let n = self.matrix.size();
        let mut entries = vec![];
        for end in &mut self.ends {
            let first = end.joint * n;
            for (i, &value) in self.matrix.block(end.row, DIAGONAL).iter().enumerate() {
                entries.push(Triplet::new(first + i / n, first + i % n, value));
            }
            end.inward
                .copy_from_slice(self.matrix.block(end.row, [UPPER, LOWER][end.side]));
            self.matrix.make_identity(end.row);
        }
        self.matrix.factor();
        if self.joints == 0 {
            return Ok(());
        }
        for side in 0..2 {
            for unknown in 0..n {
                self.add_responses(side, unknown, &mut entries);
            }
        }
        self.factors = Some(
            self.factor_complement(&entries)
                .ok_or(LinearSolveError::Singular)?,
        );
        Ok(())
    }

    /// Adds to `S` how each chain answers a unit value of one unknown at one of its sides.
    fn add_responses(
        &mut self,
        side: usize,
        unknown: usize,
        entries: &mut Vec<Triplet<usize, usize, f64>>,
    ) {
        let n = self.matrix.size();
        for column in &mut self.scratch {
            column.fill(0.0);
        }
        for end in self.ends.iter().filter(|end| end.side == side) {
            self.scratch[unknown][end.row] = 1.0;
        }
        self.matrix.solve(&mut self.scratch);
        for end in &self.ends {
            let Some(source) = end.chain_joints[side] else {
                continue;
            };
            for i in 0..n {
                let response = (0..n)
                    .map(|j| end.inward[i * n + j] * self.scratch[j][end.inner_row])
                    .sum();
                entries.push(Triplet::new(
                    end.joint * n + i,
                    source * n + unknown,
                    response,
                ));
            }
        }
    }

    fn factor_complement(
        &mut self,
        entries: &[Triplet<usize, usize, f64>],
    ) -> Option<Lu<usize, f64>> {
        if entries.iter().any(|entry| !entry.val.is_finite()) {
            return None;
        }
        let size = self.joints * self.matrix.size();
        let complement = SparseColMat::try_new_from_triplets(size, size, entries).ok()?;
        if self.pattern.is_none() {
            self.pattern = SymbolicLu::try_new(complement.symbolic()).ok();
        }
        Lu::try_new_with_symbolic(self.pattern.clone()?, complement.as_ref()).ok()
    }

    /// Replaces the right-hand side by the solution, once `factor` has succeeded.
    pub fn solve(&mut self, columns: &mut [Vec<f64>]) {
        let n = self.matrix.size();
        if let Some(factors) = &self.factors {
            // S x_J = b_J − A_JI A_II⁻¹ b_I
            let mut at_joints = faer::Col::<f64>::zeros(self.joints * n);
            for (copy, column) in self.scratch.iter_mut().zip(&*columns) {
                copy.copy_from_slice(column);
            }
            for end in &self.ends {
                for i in 0..n {
                    at_joints[end.joint * n + i] += std::mem::take(&mut self.scratch[i][end.row]);
                }
            }
            self.matrix.solve(&mut self.scratch);
            for end in &self.ends {
                for i in 0..n {
                    for j in 0..n {
                        at_joints[end.joint * n + i] -=
                            end.inward[i * n + j] * self.scratch[j][end.inner_row];
                    }
                }
            }
            factors.solve_in_place(at_joints.as_mat_mut());
            for end in &self.ends {
                for i in 0..n {
                    columns[i][end.row] = at_joints[end.joint * n + i];
                }
            }
        }
        self.matrix.solve(columns);
    }
}
