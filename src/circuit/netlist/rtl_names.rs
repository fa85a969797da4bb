//! Tells the names that a designer wrote from those that synthesis made up.

use std::borrow::Cow;
use std::collections::VecDeque;

use foldhash::HashSet;

use super::{Driver, Load, NetId, Netlist};
use crate::support::names::split_index;

/// Whether synthesis made the name up, as Yosys does `_123_` and `$abc$7$n1`.
pub(crate) fn is_generated(name: &str) -> bool {
    let digits = name.strip_prefix('_').and_then(|n| n.strip_suffix('_'));
    name.starts_with('$') || digits.is_some_and(|d| d.bytes().all(|byte| byte.is_ascii_digit()))
}

/// `ram` for `ram[12][3]`.
pub fn without_indices(mut name: &str) -> &str {
    while let Some((bus, _)) = split_index(name) {
        name = bus;
    }
    name
}

impl Netlist {
    /// The name of `net`, or of the flip-flop that drives it.
    #[doc(hidden)]
    pub fn driver_name(&self, net: NetId) -> Cow<'_, str> {
        match self.driver(net) {
            Driver::Element(element) => self.element_name(element),
            _ => self.net_name(net),
        }
    }

    /// Where the RTL declares `net`, as `FILE:LINE`, if the netlist's file says.
    #[doc(hidden)]
    pub fn origin(&self, net: NetId) -> Option<&str> {
        self.origins.get(&net).map(|origin| &**origin)
    }

    /// The nearest net that has a designer's name, among `start` and those that it leads to; or
    /// `start` if there is none.
    #[doc(hidden)]
    pub fn named_after(&self, start: NetId) -> NetId {
        let (mut queue, mut seen) = (VecDeque::from([start]), HashSet::default());
        while let Some(net) = queue.pop_front() {
            let name = self.net_name(net);
            let own = without_indices(&name).rsplit(['/', '.']).next();
            if !self.is_hidden(net) && !own.is_some_and(is_generated) && !name.contains('$') {
                return net;
            }
            let next = self.loads(net).iter().filter_map(|&load| match load {
                Load::Pin { element, .. } => self.elements[element.index()].output,
                Load::Output(_) => None,
            });
            queue.extend(next.filter(|&net| seen.insert(net)));
        }
        start
    }
}
