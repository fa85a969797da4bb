//! Extra ports that make a net easier to test.

use super::{Builder, Driver, Kind, NetId, Netlist};
use crate::error::Result;
use crate::support::names::unused_name;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum TestPoint {
    /// The net becomes an output.
    Observe(NetId),
    /// A new input can force the net to this value, through an AND or an OR gate.
    Control(NetId, bool),
}

impl TestPoint {
    pub fn net(self) -> NetId {
        match self {
            Self::Observe(net) | Self::Control(net, _) => net,
        }
    }

    pub fn kind(self) -> &'static str {
        match self {
            Self::Observe(_) => "observe",
            Self::Control(_, false) => "control-0",
            Self::Control(_, true) => "control-1",
        }
    }

    pub fn fits(self, netlist: &Netlist) -> bool {
        let is_gate = |gate| {
            let kind = netlist.kind(gate);
            kind.is_combinational() && !matches!(kind, Kind::Tie(_))
        };
        !netlist.is_hidden(self.net())
            && match self {
                Self::Observe(net) => !netlist.outputs().contains(&net),
                Self::Control(net, _) => {
                    matches!(netlist.driver(net), Driver::Element(gate) if is_gate(gate))
                }
            }
    }

    /// `source` with this point, which [`fits`](Self::fits) it. Nets, elements and ports keep their
    /// ids. Under `scan` a control comes from a new flip-flop, so that it is the last input either
    /// way, and the others keep their random values.
    pub fn insert(self, source: &Netlist, scan: bool) -> Result<Netlist> {
        let mut builder = Builder::with_nets_of(source);
        let name = source.net_name(self.net());
        let Self::Control(net, value) = self else {
            builder.copy_elements(source, |_, _| Ok(false))?;
            let is_port =
                |name: &str| (0..source.outputs().len()).any(|at| source.output_name(at) == name);
            let port = unused_name(name.into_owned(), is_port);
            builder.output(&port, self.net())?;
            return builder.finish();
        };
        let free = builder.distinct_net(&mut format!("{name}_free"));
        let control = builder.distinct_net(&mut format!("{name}_test"));
        builder.copy_elements(source, |builder, gate| {
            if source.driver(net) != Driver::Element(gate) {
                return Ok(false);
            }
            match (source.kind(gate), source.pins(gate)) {
                (Kind::Thr, pins) => {
                    builder.threshold_gate(source.threshold(gate).clone(), free, pins)
                }
                (kind, pins) => builder.gate(kind, free, pins),
            }?;
            Ok(true)
        })?;
        if scan && !source.flip_flops().is_empty() {
            builder.gate(Kind::Dff(Value::X), control, &[control])?;
        } else {
            builder.input(control)?;
        }
        builder.gate(
            if value { Kind::Or } else { Kind::And },
            net,
            &[free, control],
        )?;
        builder.finish()
    }
}
