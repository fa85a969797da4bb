//! Cut enumeration: a node as a function of a few earlier nodes, its *leaves*.

use super::graph::GraphGate;
use crate::truth_table::{PINS, Table, inverted_if, majority, tabulated};

#[derive(Clone)]
pub(crate) struct Cut {
    /// Ascending.
    pub(crate) leaves: Vec<usize>,
    pub(crate) table: Table,
}

impl Cut {
    pub(crate) fn alone(node: usize) -> Self {
        Self {
            leaves: vec![node],
            table: PINS[0],
        }
    }

    /// Its function of more leaves.
    fn table_over(&self, leaves: &[usize]) -> Table {
        let places = self
            .leaves
            .iter()
            .map(|own| leaves.partition_point(|at| at < own));
        let places = Vec::from_iter(places);
        tabulated(leaves.len(), |row| {
            let bits = places
                .iter()
                .zip(0..)
                .map(|(at, own)| (row >> at & 1) << own);
            self.table >> bits.sum::<usize>() & 1 == 1
        })
    }
}

/// One cut at each pin of a gate.
#[derive(Default)]
pub(crate) struct PinCuts<'a> {
    /// Those of all the cuts, ascending.
    pub(crate) leaves: Vec<usize>,
    parts: Vec<&'a Cut>,
}

impl<'a> PinCuts<'a> {
    /// Every choice among each pin's cuts that has at most so many leaves. The first pin's cut
    /// changes slowest.
    pub(crate) fn all(
        by_pin: impl Iterator<Item = impl Iterator<Item = &'a Cut> + Clone>,
        most_leaves: usize,
        may_overlap: bool,
    ) -> Vec<Self> {
        let mut choices = vec![Self::default()];
        for cuts in by_pin {
            let joined = choices.iter().flat_map(|known| {
                cuts.clone().filter_map(move |cut| {
                    let mut leaves = [&known.leaves[..], &cut.leaves].concat();
                    leaves.sort_unstable();
                    leaves.dedup();
                    let overlaps = leaves.len() < known.leaves.len() + cut.leaves.len();
                    (leaves.len() <= most_leaves && (may_overlap || !overlaps)).then(|| Self {
                        leaves,
                        parts: [&known.parts[..], &[cut]].concat(),
                    })
                })
            });
            choices = joined.collect();
        }
        choices
    }

    /// The cut of `gate` itself, which is a majority or an AND of two pins.
    pub(crate) fn through(self, gate: &GraphGate) -> Cut {
        let Self { leaves, parts } = self;
        let pin = |at: usize| match gate.pins.get(at) {
            Some(pin) => inverted_if(parts[at].table_over(&leaves), pin.is_inverted()),
            None => 0,
        };
        let table = majority([0, 1, 2].map(pin));
        Cut { leaves, table }
    }
}
