//! The waves of a problem's balances, as formulas that can be tried at a few points.

use crate::expr::{Graph, Id};
use crate::model::{Balance, WaveGroup, wave_groups};

#[derive(Clone, Debug)]
pub struct Waves {
    pub fields: Vec<usize>,
    pub matrix: Vec<Vec<Id>>,
    pub mean: Id,
    pub spread: Id,
}

impl Waves {
    pub fn is_still(&self) -> bool {
        self.mean == Id::ZERO && self.spread == Id::ZERO
    }
}

pub fn waves(graph: &mut Graph, balances: &[Balance], axis: usize) -> Vec<Waves> {
    let plain = |group: WaveGroup| Waves {
        matrix: group
            .matrix
            .iter()
            .map(|row| row.iter().map(|entry| entry.id()).collect())
            .collect(),
        fields: group.fields,
        mean: group.mean.id(),
        spread: group.spread.id(),
    };
    graph.in_arena(|arena| {
        wave_groups(arena, balances, axis)
            .into_iter()
            .map(plain)
            .collect()
    })
}
