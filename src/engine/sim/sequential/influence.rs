//! Which outputs a fault can affect at all, going by the paths from its node.

use super::network::Network;
use crate::logic::{Lit, Mesh, Op, ReadPort};
use crate::sim::judge::Judge;

/// It holds for plain vectors only: a pair is flagged, as an alarm is raised, even where the good
/// machine has an X.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Influence {
    /// Every path to a compared output runs through a node that is never known, and none leads to
    /// an alarm.
    Nothing,
    /// It may change a compared output, but has no path to an alarm.
    Outputs,
    Alarms,
}

impl Network {
    /// By node, whether a path leads from it to an alarm.
    pub(crate) fn cone_of_alarms(&self, judge: &Judge) -> Vec<bool> {
        self.sources(judge.alarm_outputs(), |_| true)
    }

    /// By node.
    pub(crate) fn influence(&self, never_known: &[bool], judge: &Judge) -> Vec<Influence> {
        let to_alarms = self.cone_of_alarms(judge);
        let to_outputs = self.sources(judge.compared().iter().copied(), |node| !never_known[node]);
        let influence = |ways| match ways {
            (true, _) => Influence::Alarms,
            (_, true) => Influence::Outputs,
            _ => Influence::Nothing,
        };
        to_alarms
            .into_iter()
            .zip(to_outputs)
            .map(influence)
            .collect()
    }

    /// By node, whether a path leads from it to one of the `observed`, through nodes that are
    /// `is_open`.
    fn sources(
        &self,
        observed: impl Iterator<Item = usize>,
        is_open: impl Fn(usize) -> bool,
    ) -> Vec<bool> {
        let mut marks = vec![false; self.nodes.len()];
        let mut waiting: Vec<Lit> = observed.map(|index| self.observed[index]).collect();
        let mut is_read = vec![false; self.images.memories.len()];
        let mut is_entered = vec![false; self.meshes.len()];
        while let Some(index) = waiting.pop().map(Lit::node) {
            if !is_open(index) || std::mem::replace(&mut marks[index], true) {
                continue;
            }
            let node = &self.nodes[index];
            waiting.extend(node.pins());
            waiting.extend((node.op == Op::Delay).then(|| self.states[node.state()].next));
            if let Some(at) = ReadPort::position(&self.logic.reads, index) {
                let port = &self.logic.reads[at];
                waiting.extend(&port.address);
                if !std::mem::replace(&mut is_read[port.memory], true) {
                    for write in self
                        .logic
                        .writes
                        .iter()
                        .filter(|write| write.memory == port.memory)
                    {
                        waiting.extend(&self.logic.probes[write.address.start..write.enables.end]);
                    }
                }
            } else if node.op == Op::Input && index >= self.logic.first_gate() {
                let at = Mesh::position(&self.meshes, index);
                if !std::mem::replace(&mut is_entered[at], true) {
                    // A path passes these though they are never known: their X only says that a net
                    // is not stuck.
                    (self.meshes[at].stuck.iter()).for_each(|lit| marks[lit.node()] = true);
                    waiting.extend(self.meshes[at].inputs());
                }
            }
        }
        marks
    }
}
