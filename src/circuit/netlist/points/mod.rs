//! Observed points that are no output ports: inner nets, words of memories, and conditions.
//!
//! Each becomes a further output of the netlist, behind some gates and flip-flops that have no
//! faults. So every engine and every proof takes them as it takes ports. What was drawn keeps its
//! ids, and its faults keep their names. An input that does not alternate is wired the same way.

mod request;
mod wiring;

use std::ops::Range;

use super::{ElementId, Load, NetId, Netlist};
pub use request::Request;

/// What was added to a netlist. The added parts come after the drawn ones.
#[derive(Clone, Debug, Default)]
pub struct Points {
    pub elements: Range<usize>,
    pub outputs: Range<usize>,
    pub flip_flops: usize,
    /// Whether there is a last input, which is to be 1 at the last vector only.
    pub has_end: bool,
    /// The outputs that each text of the request stands for.
    pub(super) named: Vec<(String, Vec<usize>)>,
    pub conditions: Vec<Condition>,
    /// A fault on a port's own branch must reach the gates behind the port, which can only read a
    /// net. So it lies on the pin of a wire that stands in for the port.
    stand_ins: Vec<(ElementId, u32)>,
}

impl Points {
    /// Whether the netlist has columns that a vector file lacks. `at end` on nothing but alarms
    /// adds an input and no output.
    pub fn adds_ports(&self) -> bool {
        self.has_end || !self.outputs.is_empty()
    }
}

/// An output that must be 1 for some others to show anything.
#[derive(Clone, Debug)]
pub struct Condition {
    pub text: String,
    pub output: usize,
}

impl Netlist {
    #[doc(hidden)]
    pub fn points(&self) -> &Points {
        &self.points
    }

    /// Whether `load` is there only for an observed point.
    pub(crate) fn is_added(&self, load: Load) -> bool {
        match load {
            Load::Pin { element, .. } => self.points.elements.contains(&element.index()),
            Load::Output(index) => self.points.outputs.contains(&(index as usize)),
        }
    }

    /// Whether the source gives `net` more than one load.
    pub(crate) fn fans_out(&self, net: NetId) -> bool {
        let mut drawn = self.loads(net).iter().filter(|&&load| !self.is_added(load));
        drawn.nth(1).is_some()
    }

    /// Where the faults of a drawn `load` lie.
    pub(crate) fn stand_in(&self, load: Load) -> Load {
        let mut all = self.points.stand_ins.iter();
        let found = all.find(|&&(_, port)| load == Load::Output(port));
        found.map_or(load, |&(element, _)| Load::Pin { element, pin: 0 })
    }

    /// The inverse of [`stand_in`](Self::stand_in).
    #[doc(hidden)]
    pub fn as_drawn(&self, load: Load) -> Load {
        let mut all = self
            .points
            .stand_ins
            .iter()
            .take_while(|_| self.is_added(load));
        let found = all.find(|&&(element, _)| load == Load::Pin { element, pin: 0 });
        found.map_or(load, |&(_, port)| Load::Output(port))
    }
}
