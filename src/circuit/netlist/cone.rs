//! What a net depends on.

use super::{Driver, ElementId, NetId, Netlist};

impl Netlist {
    /// By net: whether some root depends on it, through gates, transistors or flip-flops.
    #[doc(hidden)]
    pub fn cone(&self, roots: impl Iterator<Item = NetId>) -> Vec<bool> {
        self.cone_through(roots, |_| true)
    }

    /// Like [`cone`](Self::cone), but of the gates and flip-flops it passes only those that `is_open`.
    #[doc(hidden)]
    pub fn cone_through(
        &self,
        roots: impl Iterator<Item = NetId>,
        is_open: impl Fn(ElementId) -> bool,
    ) -> Vec<bool> {
        let schedule = self.schedule();
        let mut is_needed = vec![false; self.net_count()];
        let mut is_group_needed = vec![false; schedule.group_count()];
        let mut stack: Vec<NetId> = roots.collect();
        while let Some(net) = stack.pop() {
            if std::mem::replace(&mut is_needed[net.index()], true) {
                continue;
            }
            if let Driver::Element(gate) = self.driver(net) {
                stack.extend(self.pins(gate).iter().filter(|_| is_open(gate)));
            } else if let Some(group) = schedule.group_of(net)
                && !std::mem::replace(&mut is_group_needed[group], true)
            {
                let transistors = schedule.group_transistors(group).iter();
                stack.extend(transistors.flat_map(|&transistor| self.pins(transistor)));
            }
        }
        is_needed
    }
}
