//! Which outputs a fault can affect at all, going by the paths from its node.

use altsim_circuit::fault::flip::Flip;
use serde::{Deserialize, Serialize};

use super::machine::Defects;
use super::network::Network;
use super::states::MachineStates;
use crate::logic::{Lit, Mesh, Op, ReadPort};
use crate::sim::judge::Judge;
use crate::sim::record::Observation;

/// Where a path leads from a machine's faults. It waits for nothing else.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Reach {
    outputs: bool,
    alarms: bool,
}

impl Reach {
    pub(super) const ALL: Self = Self {
        outputs: true,
        alarms: true,
    };

    #[inline(always)]
    pub(super) fn may_cause(self, observation: Observation) -> bool {
        match observation {
            Observation::Alarm => self.alarms,
            _ => self.outputs,
        }
    }
}

impl MachineStates {
    /// Lets each machine be dropped as soon as it has shown all that it can. The records then come
    /// out the same, but not the states. There may be no flips, and no pairs: those are flagged
    /// even where the good machine has an X.
    pub(crate) fn limit_reach(&mut self, network: &Network, defects: &Defects, judge: &Judge) {
        let to_outputs = network.cone(judge.compared().iter().copied());
        let to_alarms = network.cone_of_alarms(judge);
        for machine in &mut self.machines {
            let overrides = defects.overrides(machine);
            let lies_in = |cone: &[bool]| overrides.iter().any(|each| cone[each.node as usize]);
            machine.reach = Reach {
                outputs: lies_in(&to_outputs),
                alarms: lies_in(&to_alarms),
            };
        }
        self.drop_unless(|machine| !machine.is_done(judge));
    }

    /// The same for the machines that have only flips, none before the cycle `since` which the
    /// alarms are [latched](super::latched).
    pub(super) fn limit_flips(
        &mut self,
        network: &Network,
        defects: &Defects,
        judge: &Judge,
        since: u64,
    ) {
        let to_outputs = network.cone(judge.compared().iter().copied());
        let is_hidden = |flip: &Flip| {
            let state = network.states[..network.flip_flop_count].get(flip.flip_flop as usize);
            flip.cycle >= since && state.is_some_and(|state| !to_outputs[state.node as usize])
        };
        for machine in &mut self.machines {
            machine.reach.outputs = !defects.overrides(machine).is_empty()
                || !defects.all_flips(machine).iter().all(is_hidden);
        }
    }
}

impl Network {
    /// By node, whether a path leads from it to an alarm.
    pub(crate) fn cone_of_alarms(&self, judge: &Judge) -> Vec<bool> {
        self.cone(judge.alarm_outputs())
    }

    /// By node, whether a path leads from it to one of the `observed`.
    fn cone(&self, observed: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut marks = vec![false; self.nodes.len()];
        let mut waiting: Vec<Lit> = observed.map(|index| self.observed[index]).collect();
        let mut is_read = vec![false; self.images.memories.len()];
        let mut is_entered = vec![false; self.meshes.len()];
        while let Some(index) = waiting.pop().map(Lit::node) {
            if std::mem::replace(&mut marks[index], true) {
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
                    waiting.extend(self.meshes[at].inputs());
                }
            }
        }
        marks
    }
}
