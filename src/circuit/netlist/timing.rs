//! When each flip-flop or latch loads, as its source drew it.
//!
//! The elements say what happens in one cycle: a flip-flop's D pin and its cell's outputs already
//! have the asynchronous controls as logic. A [`Timing`] adds what happens between two cycles. Its
//! expressions read nets, but are no loads of them. Where the cell has a load for the same pin, they
//! read the net behind it, and so see its faults.

use super::{Builder, Driver, ElementId, Expr, Kind, NetId, Netlist};
use crate::error::quoted;
use crate::value::Value;

/// The gates that [`Builder::rebuild_timing`] follows for one net.
const MOST_TRACED_GATES: usize = 256;

/// What makes a flip-flop or latch take the value on its D pin.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ClockPin {
    /// The source names no clock.
    EveryCycle,
    /// An edge of one of [`Netlist::clock_ports`].
    Port { port: usize, rising: bool },
    /// The rising edge of a function of nets.
    Edge(Expr),
    /// A latch: while a function of nets is 1.
    Level(Expr),
}

/// In its expressions, [`Expr::Pin`] holds the index of a net.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Timing {
    pub clock: ClockPin,
    /// Asynchronous conditions with the value that each forces, the strongest first.
    pub overrides: Vec<(Expr, Expr)>,
}

static EVERY_CYCLE: Timing = Timing {
    clock: ClockPin::EveryCycle,
    overrides: Vec::new(),
};

impl Timing {
    /// Puts an expression in the place of each net.
    pub(crate) fn replace_nets(&mut self, mut replace: impl FnMut(usize) -> Expr) {
        let clock = match &mut self.clock {
            ClockPin::Edge(logic) | ClockPin::Level(logic) => Some(logic),
            _ => None,
        };
        let overrides = self.overrides.iter_mut().flat_map(|(when, to)| [when, to]);
        for logic in overrides.chain(clock) {
            logic.replace_pins(&mut replace);
        }
    }
}

impl From<NetId> for Expr {
    fn from(net: NetId) -> Self {
        Self::Pin(net.index() as u32)
    }
}

impl Netlist {
    #[doc(hidden)]
    pub fn timing(&self, flip_flop: ElementId) -> &Timing {
        (self.clocking.timings.get(&self.output(flip_flop))).unwrap_or(&EVERY_CYCLE)
    }

    /// The user's net that a cell's inner wire repeats.
    fn outside_its_cell(&self, mut net: NetId) -> NetId {
        while let Driver::Element(wire) = self.driver(net)
            && self.is_hidden(net)
            && self.kind(wire) == Kind::Wire
        {
            net = self.pins(wire)[0];
        }
        net
    }

    /// `net` as a function of those that `known` gives, if a few simple gates make it of them.
    fn traced(
        &self,
        net: NetId,
        known: &impl Fn(NetId) -> Option<NetId>,
        gates_left: &mut usize,
    ) -> Option<Expr> {
        let gate = match (known(net), self.driver(net)) {
            (Some(copy), _) => return Some(copy.into()),
            (_, Driver::Supply(high)) => return Some(high.into()),
            (_, Driver::Element(gate)) => gate,
            _ => return None,
        };
        *gates_left = gates_left.checked_sub(1)?;
        let kind = self.kind(gate);
        let join = match kind {
            Kind::Tie(value) => return Some(Expr::Constant(value)),
            Kind::Buf | Kind::Wire | Kind::Not | Kind::And | Kind::Nand => Expr::And,
            Kind::Or | Kind::Nor => Expr::Or,
            Kind::Xor | Kind::Xnor => Expr::Xor,
            Kind::Mux => |pins: Vec<Expr>| Expr::Mux(pins.try_into().expect("three pins")),
            _ => return None,
        };
        let pins = (self.pins(gate).iter()).map(|&pin| self.traced(pin, known, gates_left));
        Some(Expr::joined(pins.collect::<Option<_>>()?, join).with_polarity(!kind.inverts()))
    }
}

impl Builder {
    /// Gives the flip-flop that drives `output` the timing of `flip_flop` in `source`, whose
    /// [clocks](Self::keep_clocks_of) this netlist has. `known` gives the nets here that always
    /// equal nets there. If those do not make the controls, formats with a clock refuse the
    /// netlist, and `obstacle` says why.
    pub fn rebuild_timing(
        &mut self,
        output: NetId,
        (source, flip_flop): (&Netlist, ElementId),
        known: impl Fn(NetId) -> Option<NetId>,
        obstacle: &str,
    ) {
        let mut timing = source.timing(flip_flop).clone();
        timing.replace_nets(|net| {
            let net = NetId::new(net);
            let traced = source.traced(net, &known, &mut { MOST_TRACED_GATES });
            traced.unwrap_or_else(|| {
                let cause = format!(
                    "the asynchronous control {} of {} cannot be kept, since {obstacle}; \
                     a .bench file keeps what it does in each cycle",
                    quoted(&source.net_name(source.outside_its_cell(net))),
                    quoted(&source.element_name(flip_flop)),
                );
                self.refuse_timing(source.error_at(source.element_place(flip_flop), cause));
                Expr::Constant(Value::X)
            })
        });
        self.set_timing(output, timing);
    }
}
