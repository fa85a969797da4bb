//! Fault names: `n/sa0`, `n->g:2/sa1`, `n->:output/sa0`, `t/open`, `t/on`, `n/str`, `n/stf`.

use std::borrow::Cow;

use super::Fault;
use crate::netlist::{Load, Netlist};

/// A fault as the columns of a fault CSV describe it.
pub struct Description<'a> {
    pub kind: &'static str,
    pub site: Cow<'a, str>,
    pub load: Cow<'a, str>,
    /// Empty unless the fault is on a branch.
    pub pin: Cow<'a, str>,
}

impl Description<'_> {
    pub fn push_name(&self, name: &mut String) {
        name.push_str(&self.site);
        if !self.pin.is_empty() {
            name.extend(["->", &self.load, ":", &self.pin]);
        }
        name.extend(["/", self.kind]);
    }
}

impl Fault {
    pub fn name(self, netlist: &Netlist) -> String {
        let mut name = String::new();
        self.describe(netlist).push_name(&mut name);
        name
    }

    pub fn describe(self, netlist: &Netlist) -> Description<'_> {
        let by_net = self.describe_by_net(netlist);
        match netlist.has_pin_sites().then(|| self.pin(netlist)).flatten() {
            Some(pin) => Description {
                kind: by_net.kind,
                site: pin.into(),
                load: "".into(),
                pin: "".into(),
            },
            None => by_net,
        }
    }

    pub(super) fn describe_by_net(self, netlist: &Netlist) -> Description<'_> {
        let stuck = |value| if value { "sa1" } else { "sa0" };
        let slow = |value| if value { "stf" } else { "str" };
        let (kind, site) = match self {
            Self::Stem(net, value) => (stuck(value), netlist.net_name(net)),
            Self::Branch(load, value) => (stuck(value), netlist.net_name(netlist.net_of(load))),
            Self::SlowStem(net, value) => (slow(value), netlist.net_name(net)),
            Self::SlowBranch(load, value) => (slow(value), netlist.net_name(netlist.net_of(load))),
            Self::Open(transistor) => ("open", netlist.element_name(transistor)),
            Self::On(transistor) => ("on", netlist.element_name(transistor)),
        };
        let (load, pin) = match self.as_drawn(netlist) {
            Self::Branch(Load::Pin { element, pin }, _)
            | Self::SlowBranch(Load::Pin { element, pin }, _) => {
                let label = netlist.pin_label(element).map(Cow::from);
                (
                    netlist.load_name(element),
                    label.unwrap_or_else(|| position(pin)),
                )
            }
            Self::Branch(Load::Output(index), _) | Self::SlowBranch(Load::Output(index), _) => {
                let port = netlist.output_name(index as usize);
                (if port == site { "" } else { port }.into(), "output".into())
            }
            _ => Default::default(),
        };
        Description {
            kind,
            site,
            load,
            pin,
        }
    }
}

fn position(pin: u32) -> Cow<'static, str> {
    match "123456789".get(pin as usize..=pin as usize) {
        Some(digit) => digit.into(),
        None => (pin + 1).to_string().into(),
    }
}
