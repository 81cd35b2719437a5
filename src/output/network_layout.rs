//! Where a network is drawn. One whose nodes have no coordinates is drawn as a tree: by distance
//! from a root along x, with one row for each branch.

use std::collections::VecDeque;
use std::f64::consts::PI;

use rustc_hash::FxHashSet;

use crate::model::Network;

/// The distance between rows, in mean lengths of an edge.
const ROW_HEIGHT: f64 = 0.3;

pub struct NetworkLayout<'a> {
    edges: &'a [[usize; 2]],
    /// `None` for a node of none of the edges.
    pub nodes: Vec<Option<[f64; 2]>>,
    is_straight: Vec<bool>,
    row_height: f64,
}

impl<'a> NetworkLayout<'a> {
    /// Of as many edges as there are `lengths`.
    pub fn new(network: &'a Network, lengths: &[f64]) -> NetworkLayout<'a> {
        let edges = &network.edges[..lengths.len()];
        match &network.positions {
            Some(positions) => NetworkLayout::at_positions(edges, positions),
            None => NetworkLayout::as_tree(edges, lengths),
        }
    }

    /// Only an edge that would hide another, or has no length, is bowed.
    fn at_positions(edges: &'a [[usize; 2]], positions: &[[f64; 2]]) -> NetworkLayout<'a> {
        let mut nodes = vec![None; positions.len()];
        let mut joined = FxHashSet::default();
        let mut is_straight = vec![];
        let mut total_length = 0.0;
        for &[from, to] in edges {
            let [start, end] = [from, to].map(|node| *nodes[node].insert(positions[node]));
            is_straight.push(start != end && joined.insert([from.min(to), from.max(to)]));
            total_length += (end[0] - start[0]).hypot(end[1] - start[1]);
        }
        NetworkLayout {
            edges,
            nodes,
            is_straight,
            row_height: ROW_HEIGHT * total_length / edges.len() as f64,
        }
    }

    /// Searches each connected piece breadth first.
    fn as_tree(edges: &'a [[usize; 2]], lengths: &[f64]) -> NetworkLayout<'a> {
        let row_height = ROW_HEIGHT * lengths.iter().sum::<f64>() / lengths.len() as f64;
        let node_count = edges.iter().flatten().max().map_or(0, |last| last + 1);
        let mut links = vec![vec![]; node_count];
        for (edge, &[from, to]) in edges.iter().enumerate() {
            links[from].push((edge, to));
            links[to].push((edge, from));
        }
        let mut nodes = vec![None; node_count];
        let mut is_in_tree = vec![false; edges.len()];
        let mut rows = 0.0;
        let mut new_row = || {
            rows += 1.0;
            (rows - 1.0) * row_height
        };
        for root in 0..node_count {
            if links[root].is_empty() || nodes[root].is_some() {
                continue;
            }
            let start = [0.0, new_row()];
            nodes[root] = Some(start);
            let mut pending = VecDeque::from([(root, start)]);
            while let Some((node, [x, y])) = pending.pop_front() {
                // The first child stays in its parent's row.
                let mut free_row = Some(y);
                for &(edge, child) in &links[node] {
                    if nodes[child].is_none() {
                        let place = [
                            x + lengths[edge],
                            free_row.take().unwrap_or_else(&mut new_row),
                        ];
                        nodes[child] = Some(place);
                        is_in_tree[edge] = true;
                        pending.push_back((child, place));
                    }
                }
            }
        }
        NetworkLayout {
            edges,
            nodes,
            is_straight: is_in_tree,
            row_height,
        }
    }

    /// The place at a share of an edge's length. An edge that closes a loop bows, each by a
    /// different amount, so that it hides no other.
    pub fn place(&self, edge: usize, share: f64) -> [f64; 2] {
        let [from, to] = self.edges[edge].map(|node| self.nodes[node].unwrap_or_default());
        let bow = if self.is_straight[edge] {
            0.0
        } else {
            self.row_height * (0.2 + 0.1 * (edge % 4) as f64)
        };
        let angle = PI * share;
        [
            from[0] + share * (to[0] - from[0]) + 0.5 * bow * (2.0 * angle).sin(),
            from[1] + share * (to[1] - from[1]) + bow * angle.sin(),
        ]
    }
}
