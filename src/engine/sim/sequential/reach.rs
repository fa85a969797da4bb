//! Which outputs a fault can affect at all, going by the paths from its node.

use altsim_circuit::fault::flip::Flip;
use altsim_circuit::support::rows::Rows;
use serde::{Deserialize, Serialize};

use super::machine::Defects;
use super::network::Network;
use super::states::MachineStates;
use super::wiring::{edges, followers};
use crate::logic::queue::Queue;
use crate::logic::{CellFault, Lit};
use crate::sim::judge::Judge;
use crate::sim::record::Observation;

/// Where a path leads from a machine's faults. It waits for nothing else.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Reach {
    outputs: bool,
    alarms: bool,
    /// Whether it is right wherever it is not X, so that it cannot be detected.
    is_only_x: bool,
}

impl Reach {
    pub(super) const ALL: Self = Self {
        outputs: true,
        alarms: true,
        is_only_x: false,
    };

    pub(super) const NONE: Self = Self {
        outputs: false,
        alarms: false,
        is_only_x: false,
    };

    /// After an X at an output, a machine that gives only Xs has no more to show there.
    #[inline(always)]
    pub(super) fn note(&mut self, observation: Observation) {
        self.outputs &= !(self.is_only_x && observation == Observation::Unknown);
    }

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
                is_only_x: (network.faulty_cell(overrides)).is_some_and(CellFault::gives_only_x),
            };
        }
        self.drop_unless(|machine| !machine.is_done(judge));
    }

    /// The same for the machines that have only one flip, not before the cycle `since` which the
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
            // A second flip could clear the alarm.
            let is_hidden = matches!(defects.all_flips(machine), [flip] if is_hidden(flip));
            machine.reach.outputs = !(is_hidden && defects.overrides(machine).is_empty());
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
        let marks = self.paths_to(observed.map(|index| (self.observed[index], 1)));
        marks.into_iter().map(|own| own != 0).collect()
    }

    /// By node, the marks of all `ends` that a path leads to, through states and memories too.
    pub(super) fn paths_to(&self, ends: impl Iterator<Item = (Lit, u64)>) -> Vec<u64> {
        let (logic, last) = (&self.logic, self.nodes.len() - 1);
        let stored = (self.states.iter()).map(|it| (it.node as usize, it.next.node() as u32));
        let written = logic.reads.iter().flat_map(|port| {
            let writes = logic.write_ports(port.memory);
            let pins = writes.flat_map(|write| logic.write_pins(write));
            pins.map(|lit| (port.data.start, lit.node() as u32))
        });
        let all = edges(self, &self.nodes).chain(followers(self));
        let sources = Rows::group(last + 1, all.chain(stored).chain(written));
        // The last node comes first, so that one pass crosses all the logic between flip-flops.
        let mut marks = vec![0; last + 1];
        let [mut queue, mut next_pass] = [(); 2].map(|()| Queue::new(last + 1));
        for (lit, own) in ends {
            marks[lit.node()] |= own;
            queue.push(last - lit.node());
        }
        while !queue.is_empty() {
            while let Some(node) = queue.pop().map(|from_last| last - from_last) {
                for source in sources[node].iter().map(|&source| source as usize) {
                    if marks[node] & !marks[source] != 0 {
                        marks[source] |= marks[node];
                        match source < node {
                            true => queue.push(last - source),
                            false => next_pass.push(last - source),
                        }
                    }
                }
            }
            std::mem::swap(&mut queue, &mut next_pass);
        }
        marks
    }
}
