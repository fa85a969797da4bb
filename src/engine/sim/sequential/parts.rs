//! Divides a chip into the parts that its faults stay in, such as the cores of a lockstep pair.
//!
//! Some flip-flops serve as landmarks, and each node is marked with those that it has a path to. A
//! fault can only disturb nodes whose marks are among its own. So the nodes of one large loop share
//! their marks, and a sweep of their faults takes all else from the good machine.

use std::sync::OnceLock;

use foldhash::HashMap;

use super::machine::{Defects, FaultyMachine};
use super::network::Network;
use super::tape::Tape;
use crate::logic::Lit;

/// Marks get a part of their own if one node in so many has just those.
const NODES_PER_MEMBER: usize = 32;

pub(super) struct Part {
    marks: u64,
    /// How many nodes it has.
    pub(super) size: usize,
    tape: OnceLock<Tape>,
}

pub(super) struct Parts {
    /// By node.
    marks: Vec<u64>,
    /// The smallest first. The last is the whole network.
    pub(super) all: Vec<Part>,
}

impl Parts {
    pub(super) fn new(network: &Network) -> Self {
        let (count, stride) = (
            network.nodes.len(),
            network.flip_flop_count.div_ceil(64).max(1),
        );
        let landmarks = network.states[..network.flip_flop_count]
            .iter()
            .step_by(stride);
        let landmarks =
            (landmarks.zip(0..)).map(|(it, bit)| (Lit::new(it.node as usize), 1 << bit));
        let marks = match count >= network.logic.tuning.least_divided_nodes {
            true => network.paths_to(landmarks),
            false => Vec::new(),
        };
        let mut members = HashMap::<u64, usize>::default();
        (marks.iter()).for_each(|&own| *members.entry(own).or_default() += 1);
        let size = |marks: u64| {
            let inside = members.iter().filter(|&(own, _)| own & !marks == 0);
            inside.map(|(_, members)| members).sum::<usize>()
        };
        let large = members
            .iter()
            .filter(|&(_, members)| members * NODES_PER_MEMBER >= count);
        let mut all = Vec::from_iter(large.map(|(&marks, _)| (size(marks), marks)));
        all.retain(|&(size, _)| 3 * size <= 2 * count);
        all.sort_unstable();
        let part = |(size, marks)| Part {
            marks,
            size,
            tape: OnceLock::new(),
        };
        Self {
            all: all.into_iter().chain([(count, !0)]).map(part).collect(),
            marks,
        }
    }

    pub(super) fn whole(&self) -> usize {
        self.all.len() - 1
    }

    /// The smallest part that holds all which a machine's defects can disturb.
    pub(super) fn of(
        &self,
        network: &Network,
        defects: &Defects,
        machine: &FaultyMachine,
    ) -> usize {
        if self.all.len() == 1 {
            return 0;
        }
        let flip_flops = &network.states[..network.flip_flop_count];
        let flipped = defects.all_flips(machine).iter().map(|flip| {
            (flip_flops.get(flip.flip_flop as usize)).map_or(!0, |it| self.marks[it.node as usize])
        });
        let forced = defects
            .overrides(machine)
            .iter()
            .map(|it| self.marks[it.node as usize]);
        let own = forced.chain(flipped).fold(0, |all, marks| all | marks);
        let found = self.all.iter().position(|part| own & !part.marks == 0);
        found.expect("the last has all marks")
    }

    pub(super) fn tape(&self, network: &Network, part: usize) -> &Tape {
        let Part { marks, tape, .. } = &self.all[part];
        let is_inside = |node: usize| self.marks.get(node).is_none_or(|own| own & !marks == 0);
        tape.get_or_init(|| Tape::of_part(network, is_inside))
    }
}
