//! The top module's ports and the pins of black boxes: which are inputs, outputs, or only power.

use super::nets::Rank;
use super::{FlatDesign, InstanceKind, Net};
use crate::error::listed;
use crate::format::power;
use crate::netlist::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
    /// Decided by what drives the net.
    Inout,
}

pub(super) struct TopPort {
    pub(super) name: String,
    pub(super) net: Net,
    pub(super) place: Place,
}

#[derive(Default)]
pub(super) struct DesignPorts {
    pub(super) declared: Vec<(Direction, TopPort)>,
    pub(super) buses: Vec<(String, [i32; 2])>,
    pub(super) box_pins: Vec<TopPort>,
    /// See [`Netlist::inner_ports`](crate::netlist::Netlist::inner_ports).
    pub(super) inner_ports: Vec<String>,
    /// Nets on the power pins of cells.
    powered: Vec<Net>,
    pub(super) inputs: Vec<TopPort>,
    pub(super) outputs: Vec<TopPort>,
}

impl DesignPorts {
    pub(super) fn nets_mut(&mut self) -> impl Iterator<Item = &mut Net> {
        let declared = self.declared.iter_mut().map(|(_, port)| port);
        (declared.chain(&mut self.box_pins).map(|port| &mut port.net)).chain(&mut self.powered)
    }
}

/// How the cells use a net.
#[derive(Clone, Copy, Default)]
pub(super) struct NetUse {
    pub(super) read: bool,
    pub(super) driven: bool,
    pub(super) three_state: bool,
    /// By the end of a transistor.
    pub(super) touched: bool,
    powered: bool,
}

impl FlatDesign {
    /// One bit of a port of the top module, named after its net.
    pub(crate) fn port(&mut self, direction: Direction, net: Net) {
        let rank = match direction {
            Direction::Input => Rank::Input,
            _ => Rank::Port,
        };
        self.nets.set_rank(net, rank);
        self.boundary.buses.extend(self.nets.bus_at(net));
        let (name, place) = (self.nets.name(net), self.place);
        (self.boundary.declared).push((direction, TopPort { name, net, place }));
    }

    /// A pin of a black box. It becomes an output if something else drives its net, else an input.
    pub(crate) fn box_pin(&mut self, name: String, net: Net) {
        let place = self.place;
        self.boundary.box_pins.push(TopPort { name, net, place });
    }

    /// Notes that a cell's power pin is on `net`.
    pub(crate) fn power_pin(&mut self, net: Net) {
        let powered = &mut self.boundary.powered;
        if !powered.iter().rev().take(8).any(|&known| known == net) {
            powered.push(net);
        }
    }

    pub(super) fn uses(&self) -> Vec<NetUse> {
        let mut uses = vec![NetUse::default(); self.nets.len()];
        for instance in &self.instances {
            let (inputs, outputs) = self.sides(instance);
            for (position, net) in inputs.iter().enumerate() {
                let Some(net) = net else { continue };
                uses[net.index()].read = true;
                uses[net.index()].touched |= position > 0 && instance.is_transistor();
            }
            let model = self.model_of(instance);
            for (position, net) in outputs.iter().enumerate() {
                let Some(net) = net else { continue };
                uses[net.index()].driven = true;
                uses[net.index()].three_state |=
                    model.is_some_and(|model| model.outputs[position].enable.is_some());
            }
        }
        (self.boundary.powered.iter()).for_each(|net| uses[net.index()].powered = true);
        uses
    }

    /// Sorts the declared ports and the pins of black boxes into inputs and outputs, and drops the
    /// power ports and the ties that nothing reads.
    pub(super) fn settle_boundary(&mut self) {
        let mut uses = self.uses();
        let declared = std::mem::take(&mut self.boundary.declared);
        let box_pins = std::mem::take(&mut self.boundary.box_pins);
        let outputs = declared.iter().filter(|port| port.0 == Direction::Output);
        outputs.for_each(|(_, port)| uses[port.net.index()].read = true);
        let is_power = |port: &TopPort, usage: NetUse| {
            let pin = port.name.rsplit('/').next().unwrap_or_default();
            !usage.read && (usage.powered || power::rail(pin).is_some())
        };
        let box_pins: Vec<TopPort> = (box_pins.into_iter())
            .filter(|pin| pin.net.as_constant().is_none() && !is_power(pin, uses[pin.net.index()]))
            .collect();
        (box_pins.iter()).for_each(|pin| uses[pin.net.index()].read = true);

        let (mut power_ports, mut bidirectional) = (Vec::new(), Vec::new());
        for (direction, port) in declared {
            let usage = uses[port.net.index()];
            let is_supply = port.net.as_constant().is_some();
            match direction {
                Direction::Output => self.boundary.outputs.push(port),
                _ if is_supply || (!usage.driven && is_power(&port, usage)) => {
                    power_ports.push(port.name)
                }
                Direction::Inout if usage.three_state => bidirectional.push(port),
                Direction::Inout if usage.driven || usage.touched => {
                    self.boundary.outputs.push(port)
                }
                _ => {
                    uses[port.net.index()].driven = true;
                    self.boundary.inputs.push(port);
                }
            }
        }
        self.split_bidirectional(bidirectional, &mut uses);
        for pin in box_pins {
            let usage = &mut uses[pin.net.index()];
            if std::mem::replace(&mut usage.driven, true) || usage.touched {
                self.boundary.inner_ports.push(pin.name.clone());
                self.boundary.outputs.push(pin);
            } else {
                self.boundary.inner_ports.push(self.nets.name(pin.net));
                self.boundary.inputs.push(pin);
            }
        }
        for instance in &mut self.instances {
            if let InstanceKind::Tie(_) = instance.kind
                && self.pins[instance.pins.start as usize].is_none_or(|net| !uses[net.index()].read)
            {
                instance.kind = InstanceKind::Removed;
            }
        }
        if !power_ports.is_empty() {
            self.note(format!(
                "power ports need no column: {}",
                listed(power_ports)
            ));
        }
    }

    /// A port `p` with tri-state drivers becomes the input `p`, which counts while none of them
    /// drives, and the output `p.out`, which is also what the cells read.
    fn split_bidirectional(&mut self, ports: Vec<TopPort>, uses: &mut Vec<NetUse>) {
        let mut inside = foldhash::HashMap::default();
        for port in ports {
            let net = self
                .nets
                .add([&port.name, ".out"], None, 0, port.place)
                .first();
            uses.push(uses[port.net.index()]);
            inside.insert(port.net, net);
            self.pulls.retain(|pull| pull.0 != port.net);
            self.pulls.push((net, port.net));
            let (name, place) = (self.nets.name(net), port.place);
            (self.boundary.inner_ports).extend([name.clone(), port.name.clone()]);
            self.boundary.outputs.push(TopPort { name, net, place });
            self.boundary.inputs.push(port);
        }
        if !inside.is_empty() {
            let outputs = self.boundary.outputs.iter_mut().map(|port| &mut port.net);
            for net in self.pins.iter_mut().flatten().chain(outputs) {
                *net = *inside.get(net).unwrap_or(net);
            }
        }
    }
}
