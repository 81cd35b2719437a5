//! A network has no coordinates, so it is drawn as a tree: by distance from a root along x, and one row for each branch.

use std::collections::VecDeque;

pub struct Layout<'a> {
    edges: &'a [[usize; 2]],
    /// `None` for a node of none of the edges.
    pub nodes: Vec<Option<[f64; 2]>>,
    is_in_tree: Vec<bool>,
    row: f64,
}

impl<'a> Layout<'a> {
    pub fn new(edges: &'a [[usize; 2]], lengths: &[f64]) -> Layout<'a> {
        let row = 0.3 * lengths.iter().sum::<f64>() / lengths.len() as f64;
        let mut links = vec![vec![]; edges.iter().flatten().max().map_or(0, |last| last + 1)];
        for (edge, &[from, to]) in edges.iter().enumerate() {
            links[from].push((edge, to));
            links[to].push((edge, from));
        }
        let (mut places, mut is_in_tree, mut rows) = (
            vec![None::<[f64; 2]>; links.len()],
            vec![false; lengths.len()],
            0.0,
        );
        let mut new_row = || {
            rows += row;
            rows - row
        };
        for root in (0..links.len()).filter(|&node| !links[node].is_empty()) {
            let mut open = VecDeque::from_iter(
                places[root]
                    .is_none()
                    .then(|| (root, *places[root].insert([0.0, new_row()]))),
            );
            while let Some((node, [x, y])) = open.pop_front() {
                let mut own_row = Some(y);
                for &(edge, next) in &links[node] {
                    if places[next].is_none() {
                        is_in_tree[edge] = true;
                        open.push_back((
                            next,
                            *places[next].insert([
                                x + lengths[edge],
                                own_row.take().unwrap_or_else(&mut new_row),
                            ]),
                        ));
                    }
                }
            }
        }
        Layout {
            edges,
            nodes: places,
            is_in_tree,
            row,
        }
    }

    /// The place at a share of an edge's length. An edge that closes a loop bows, so that it hides no other.
    pub fn place(&self, edge: usize, share: f64) -> [f64; 2] {
        let [from, to] = self.edges[edge].map(|node| self.nodes[node].unwrap_or_default());
        let bow = if self.is_in_tree[edge] {
            0.0
        } else {
            self.row * (0.2 + 0.1 * (edge % 4) as f64)
        };
        let angle = std::f64::consts::PI * share;
        [
            from[0] + share * (to[0] - from[0]) + 0.5 * bow * (2.0 * angle).sin(),
            from[1] + share * (to[1] - from[1]) + bow * angle.sin(),
        ]
    }
}
