//! Newton's method on the discharges and the heads together (Todini and Pilati, 1988).

use super::pipes::{Node, Pipes};

const ITERATIONS: usize = 100;

/// A pipe's slope is taken at no less than this loss of head.
const LEAST_LOSS: f64 = 1e-13;

/// By Gauss–Jordan elimination, on rows that end with the right side.
fn solve(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    for pivot in 0..rows.len() {
        let above: Vec<f64> = rows[pivot]
            .iter()
            .map(|entry| entry / rows[pivot][pivot])
            .collect();
        for row in rows.iter_mut().filter(|row| row[pivot] != 0.0) {
            let factor = row[pivot];
            for (entry, above) in row.iter_mut().zip(&above) {
                *entry -= factor * above;
            }
        }
        rows[pivot] = above;
    }
    rows.iter().map(|row| row[row.len() - 1]).collect()
}

pub fn heads(network: &Pipes) -> Vec<f64> {
    let count = network.nodes.len();
    let p = network.exponent;
    let mut discharges = vec![1e-3_f64; network.pipes.len()];
    let mut heads = vec![0.0; count];
    for _ in 0..ITERATIONS {
        // Each discharge becomes `at_rest + slope · (rise at from − rise at to)`.
        let mut lines = vec![];
        let mut rows = vec![vec![0.0; count + 1]; count];
        for (pipe, &q) in network.pipes.iter().zip(&discharges) {
            let [from, to] = pipe.ends;
            let loss = pipe.length * (q.abs() / pipe.conductance).powf(1.0 / p);
            let slope = p * pipe.conductance / pipe.length
                * (loss.max(LEAST_LOSS) / pipe.length).powf(p - 1.0);
            let at_rest = q + slope * (heads[from] - heads[to] - loss.copysign(q));
            for (node, sign) in [(from, 1.0), (to, -1.0)] {
                rows[node][from] += sign * slope;
                rows[node][to] -= sign * slope;
                rows[node][count] -= sign * at_rest;
            }
            lines.push((at_rest, slope));
        }
        for (i, (row, node)) in rows.iter_mut().zip(&network.nodes).enumerate() {
            match *node {
                Node::Demand(demand) => row[count] -= demand,
                Node::Reservoir(head) => {
                    row.fill(0.0);
                    row[i] = 1.0;
                    row[count] = head - heads[i];
                }
            }
        }
        let rises = solve(rows);
        for ((q, pipe), (at_rest, slope)) in discharges.iter_mut().zip(&network.pipes).zip(lines) {
            *q = at_rest + slope * (rises[pipe.ends[0]] - rises[pipe.ends[1]]);
        }
        for (head, rise) in heads.iter_mut().zip(rises) {
            *head += rise;
        }
    }
    heads
}
