//! Resolves the tri-state drivers of a net with plain gates.

use super::DesignLowering;
use crate::error::{Result, quoted};
use crate::format::design::{CellOperand, Net};
use crate::netlist::{Kind, NetId};
use crate::value::Value;

/// A net with tri-state drivers, while they are being added.
#[derive(Default)]
pub(super) struct TriStateNet {
    drivers_left: usize,
    /// For each driver so far, whether it pulls the net down, and up.
    pulls: [Vec<NetId>; 2],
}

impl DesignLowering<'_> {
    pub(super) fn count_tri_state_drivers(&mut self) {
        let design = self.design;
        for instance in &design.instances {
            let outputs = design.model_of(instance).map_or(&[][..], |m| &m.outputs);
            for (output, net) in outputs.iter().zip(design.sides(instance).1) {
                if let Some(net) = net.filter(|_| output.enable.is_some()) {
                    self.tri_states.entry(net).or_default().drivers_left += 1;
                }
            }
        }
    }

    /// The number of the driver that `net` gets next, from 1, if its drivers are tri-states.
    pub(super) fn next_driver(&self, net: Net) -> Option<usize> {
        Some(self.tri_states.get(&net)?.pulls[0].len() + 1)
    }

    /// A switch takes a driven net for a source, which neither floats nor gives way.
    pub(super) fn check_switch_ends(&self) -> Result<()> {
        let design = self.design;
        let switches = (design.instances.iter()).filter(|each| each.is_transistor());
        for switch in switches {
            for net in design.pins_of(switch)[1..].iter().flatten() {
                let what = if self.tri_states.contains_key(net) {
                    "a tri-state driver and transistors, which is not modelled: \
                     write the driver as a gate and a switch"
                } else if self.pulls.contains_key(net) {
                    "a pull and transistors, but strengths are not modelled"
                } else {
                    continue;
                };
                let cause = format!("{} has both {what}", quoted(&design.nets.name(*net)));
                return Err(self.builder.error_at(switch.place, cause));
            }
        }
        Ok(())
    }

    /// Adds one driver of `net`. The last driver's cell also holds the logic that resolves them
    /// all: the net is known if some driver surely pulls one way and none may pull the other.
    pub(super) fn three_state(&mut self, net: Net, pulls: [CellOperand; 2]) -> Result<()> {
        let own = pulls.map(|pull| self.operand(pull));
        let shared = self.tri_states.get_mut(&net).expect("drivers were counted");
        shared.drivers_left -= 1;
        if shared.drivers_left > 0 {
            (shared.pulls.iter_mut().zip(own)).for_each(|(all, own)| all.push(own));
            return Ok(());
        }
        let mut pulled = own;
        for (others, any) in std::mem::take(&mut shared.pulls)
            .into_iter()
            .zip(&mut pulled)
        {
            let others = others.iter().map(|&pull| self.builder.cell_input("", pull));
            let pins = others.chain([Ok(*any)]).collect::<Result<Vec<_>>>()?;
            *any = self.builder.hidden_gate(Kind::Or, &pins)?;
        }
        let [down, up] = pulled;
        let not_down = self.builder.hidden_gate(Kind::Not, &[down])?;
        let weak = self.pulls.get(&net).copied();
        let weak = self.net(weak.unwrap_or(Net::constant(Value::X)))?;
        let weak = self.builder.cell_input("pad", weak)?;
        // Floating, the net has its weak value; in a fight it is X.
        let unknown = self.builder.hidden_gate(Kind::Tie(Value::X), &[])?;
        let fight = self.builder.hidden_gate(Kind::And, &[up, unknown])?;
        let high = self.builder.hidden_gate(Kind::Or, &[up, weak])?;
        let unopposed = self.builder.hidden_gate(Kind::And, &[not_down, high])?;
        let output = self.net(net)?;
        self.builder.gate(Kind::Or, output, &[unopposed, fight])
    }
}
