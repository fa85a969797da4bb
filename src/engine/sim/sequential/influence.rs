//! What a fault can change at most, going by where it lies.

use super::network::Network;
use crate::logic::{Lit, Mesh, Op};
use crate::sim::judge::Judge;

/// Under plain vectors. A pair's flag, like an alarm, counts even where the good circuit has an X.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Influence {
    /// Any way to a compared output runs through a node that is never known.
    Nothing,
    /// There is no way to an alarm.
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

    /// By node, whether a way leads from it to one of the `observed`, through open nodes only.
    fn sources(
        &self,
        observed: impl Iterator<Item = usize>,
        is_open: impl Fn(usize) -> bool,
    ) -> Vec<bool> {
        let mut marks = vec![false; self.nodes.len()];
        let mut waiting: Vec<Lit> = observed.map(|index| self.observed[index]).collect();
        let mut is_entered = vec![false; self.meshes.len()];
        while let Some(index) = waiting.pop().map(Lit::node) {
            if !is_open(index) || std::mem::replace(&mut marks[index], true) {
                continue;
            }
            let node = &self.nodes[index];
            waiting.extend(node.pins());
            waiting.extend((node.op == Op::Delay).then(|| self.states[node.state()].next));
            if node.op == Op::Input && index >= self.logic.first_gate() {
                let at = Mesh::position(&self.meshes, index);
                if !std::mem::replace(&mut is_entered[at], true) {
                    // These are X to say that a net is not stuck, and stand for no value.
                    (self.meshes[at].stuck.iter()).for_each(|lit| marks[lit.node()] = true);
                    waiting.extend(self.meshes[at].inputs());
                }
            }
        }
        marks
    }
}
