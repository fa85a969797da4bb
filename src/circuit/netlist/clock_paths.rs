//! The logic in front of clock pins, latch enables and asynchronous controls.

use super::schedule::Step;
use super::{Clock, ClockLine, ClockPin, Driver, ElementId, Expr, Kind, NetId, Netlist};
use crate::error::{listed, quoted};
use crate::value::Value;

/// How a walk back from a clock pin or latch enable has come to a net.
#[derive(Clone, Copy)]
struct Approach {
    is_enable: bool,
    /// Only through buffers, inverters and the data pins of multiplexers.
    is_direct: bool,
    inverted: bool,
}

impl Approach {
    fn bit(self) -> u8 {
        1 << (4 * u8::from(self.is_enable) + 2 * u8::from(self.is_direct) + u8::from(self.inverted))
    }
}

/// Whether a name such as `clk`, `sys_clock_i` or `wclk2` says that this is a clock.
fn names_a_clock(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let mut words = name.rsplit(|letter: char| !letter.is_ascii_alphabetic());
    let last = words.find(|word| !["", "i", "in", "n"].contains(word));
    last.is_some_and(|word| word.ends_with("clk") || word.ends_with("clock"))
}

/// Why clocks count as [unrelated](Netlist::has_unrelated_clocks).
pub(crate) fn several_clocks(names: impl Iterator<Item = String>) -> String {
    let names = listed(names);
    format!("there are several clocks: {names}; if they tick together, name each with --clock")
}

impl Netlist {
    /// The clock pins of the flip-flops and latches, and then of the memories' write ports.
    #[doc(hidden)]
    pub fn clock_pins(&self) -> impl Iterator<Item = &ClockPin> {
        let writes = self.memories.iter().flat_map(|memory| &memory.writes);
        (self.flip_flops.iter().map(|&each| &self.timing(each).clock))
            .chain(writes.map(|port| &port.clock))
    }

    /// The nets that clock pins and latch enables read, with repeats.
    #[doc(hidden)]
    pub fn clock_pin_nets(&self) -> Vec<NetId> {
        let mut nets = Vec::new();
        for pin in self.clock_pins() {
            if let ClockPin::Edge(logic) | ClockPin::Level(logic) = pin {
                logic.for_each_pin(|net| nets.push(NetId::new(net)));
            }
        }
        nets
    }

    #[doc(hidden)]
    pub fn is_latch(&self, element: ElementId) -> bool {
        self.kind(element).is_flip_flop()
            && matches!(self.timing(element).clock, ClockPin::Level(_))
    }

    /// By net: whether the moment at which it changes can matter, and not only its value at the
    /// next clock edge. Such a net leads to a clock pin, a latch, a control or a loop.
    #[doc(hidden)]
    pub fn timing_cone(&self) -> Vec<bool> {
        let mut roots = self.clock_pin_nets();
        roots.extend(&self.schedule.cuts);
        // An open latch may close a loop, which then remembers a pulse on its data.
        let latches = self.flip_flops.iter().filter(|&&each| self.is_latch(each));
        roots.extend(latches.map(|&latch| self.output(latch)));
        let timings = self.flip_flops.iter().map(|&each| self.timing(each));
        for (when, value) in timings.flat_map(|timing| &timing.overrides) {
            when.for_each_pin(|net| roots.push(NetId::new(net)));
            value.for_each_pin(|net| roots.push(NetId::new(net)));
        }
        self.cone_through(roots.into_iter(), |element| {
            self.kind(element).is_combinational() || self.is_latch(element)
        })
    }

    /// By net: whether gates alone lead from it to a pin that takes edges.
    #[doc(hidden)]
    pub fn clock_cone(&self) -> Vec<bool> {
        let mut roots = Vec::new();
        for pin in self.clock_pins() {
            if let ClockPin::Edge(logic) = pin {
                logic.for_each_pin(|net| roots.push(NetId::new(net)));
            }
        }
        self.cone_through(roots.into_iter(), |element| {
            self.kind(element).is_combinational()
        })
    }

    /// By net: whether gates alone lead to it from a net that `is_source`. Whatever transistors, a
    /// memory or a loop drive counts as reached.
    #[doc(hidden)]
    pub fn fanout_of(&self, is_source: impl Fn(NetId) -> bool) -> Vec<bool> {
        let starts = |net| is_source(net) || self.driver(net) == Driver::Storage;
        let mut is_reached: Vec<bool> = self.nets().map(starts).collect();
        let looped = self.schedule.loops.iter().flat_map(|each| &each.gates);
        for net in (looped.map(|&gate| self.output(gate))).chain(self.schedule.cuts.iter().copied())
        {
            is_reached[net.index()] = true;
        }
        for &step in &self.schedule.steps {
            if let Step::Gate(gate) = step {
                let reads = self.pins(gate).iter().any(|pin| is_reached[pin.index()]);
                is_reached[self.output(gate).index()] |= reads || self.kind(gate) == Kind::Read;
            }
        }
        is_reached
    }

    /// By [clock pin](Self::clock_pins): whether it can change while the input clocks stand still,
    /// other than through a latch. Such a clock is *derived*: from a flip-flop, from data, or from an X.
    #[doc(hidden)]
    pub fn derived_clocks(&self) -> Vec<bool> {
        let follows = self.fanout_of(|net| match self.driver(net) {
            Driver::Input => !self.is_clock(net),
            Driver::Element(each) if self.kind(each) == Kind::Tie(Value::X) => true,
            Driver::Element(each) => self.kind(each).is_flip_flop() && !self.is_latch(each),
            Driver::Undefined => true,
            _ => false,
        });
        let is_derived = |pin: &ClockPin| {
            let mut found = false;
            if let ClockPin::Edge(logic) = pin {
                logic.for_each_leaf(&mut |leaf| {
                    found |= match *leaf {
                        Expr::Pin(net) => follows[net as usize],
                        _ => *leaf == Expr::Constant(Value::X),
                    }
                });
            }
            found
        };
        self.clock_pins().map(is_derived).collect()
    }

    #[doc(hidden)]
    pub fn is_clock(&self, net: NetId) -> bool {
        self.clocks().iter().any(|clock| clock.net() == Some(net))
    }

    /// Makes clocks of the inputs that are `named` so, or used so. Any other input in front of a
    /// clock pin stays data, and makes edges as the vectors change it.
    pub(crate) fn find_clock_inputs(&mut self, named: &[String]) {
        let seen = self.approaches();
        for net in self.inputs.clone() {
            let came = |is_enable, is_direct, inverted| {
                let approach = Approach {
                    is_enable,
                    is_direct,
                    inverted,
                };
                seen[net.index()] & approach.bit() != 0
            };
            let clocks = |inverted| came(false, true, inverted) || came(false, false, inverted);
            let opens = [false, true].map(|inverted| came(true, true, inverted));
            let name = self.net_name(net).into_owned();
            let is_clock = named.contains(&name)
                || came(false, true, false)
                || came(false, true, true)
                // Two-phase latches, or the latch of a clock gate.
                || opens == [true; 2]
                || opens != [false; 2] && (clocks(false) || clocks(true))
                || seen[net.index()] != 0 && names_a_clock(&name);
            if is_clock {
                let cause = format!(
                    "the clock {} is read by more than clock pins",
                    quoted(&name)
                );
                self.add_phases(self.net_place(net), &cause);
                self.add_clock(Clock {
                    name,
                    rising: clocks(false) || !clocks(true),
                    line: ClockLine::Net(net),
                });
            }
        }
        let clocks = self.clocks();
        let unnamed =
            (clocks.iter().filter(|clock| !named.contains(&clock.name))).find_map(Clock::net);
        if let Some(net) = unnamed.filter(|_| clocks.len() > 1 && !self.has_unrelated_clocks()) {
            let cause = several_clocks(clocks.iter().map(|clock| clock.name.clone()));
            self.clocking.unrelated = Some(self.error_at(self.net_place(net), cause));
        }
    }

    /// By net: the [bits](Approach::bit) of the ways in which it reaches clock pins and enables.
    fn approaches(&self) -> Vec<u8> {
        let mut pending = Vec::new();
        for pin in self.clock_pins() {
            if let ClockPin::Edge(logic) | ClockPin::Level(logic) = pin {
                let approach = Approach {
                    is_enable: matches!(pin, ClockPin::Level(_)),
                    is_direct: true,
                    inverted: false,
                };
                enter(logic, approach, &mut pending);
            }
        }
        let mut seen = vec![0; self.net_count()];
        while let Some((net, mut approach)) = pending.pop() {
            let is_new = seen[net.index()] & approach.bit() == 0;
            seen[net.index()] |= approach.bit();
            let Driver::Element(gate) = self.driver(net) else {
                continue;
            };
            let kind = self.kind(gate);
            if is_new && kind.is_combinational() && kind != Kind::Read {
                // A multiplexer's select chooses a clock, and is none itself.
                let pins = &self.pins(gate)[usize::from(kind == Kind::Mux)..];
                approach.is_direct &= pins.len() == 1 || kind == Kind::Mux;
                approach.inverted ^= kind.inverts();
                pending.extend(pins.iter().map(|&pin| (pin, approach)));
            }
        }
        seen
    }
}

/// Continues the walk back at each net that `logic` reads.
fn enter(logic: &Expr, mut approach: Approach, pending: &mut Vec<(NetId, Approach)>) {
    if let Expr::Pin(net) = logic {
        return pending.push((NetId::new(*net as usize), approach));
    }
    approach.is_direct &= logic.operands().len() == 1;
    approach.inverted ^= matches!(logic, Expr::Not(_));
    (logic.operands().iter()).for_each(|operand| enter(operand, approach, pending));
}
