//! Finds asynchronous sets and resets that need a phase of their own.
//!
//! They are lowered to logic that forces the flip-flop's output and its next state. One settling
//! for each vector then misses only a pulse between two vectors, when the flip-flops have their new
//! values and the inputs still have their old ones. Most controls have no such pulse: if one is
//! active then, it is also active under the vector before or the one after.

use crate::error::quoted;
use crate::netlist::schedule::Step;
use crate::netlist::{Driver, ElementId, Kind, NetId, Netlist};

/// The asynchronous controls of one flip-flop.
pub(super) struct Controls {
    pub(super) flip_flop: ElementId,
    /// Each net with the level at which it is active.
    pub(super) nets: Vec<(NetId, bool)>,
}

/// What can change a net, and whether it can pulse between two vectors.
#[derive(Clone, Copy, Default)]
struct NetActivity {
    follows_inputs: bool,
    follows_state: bool,
    /// Whether the net may pulse to 0, and to 1.
    pulses: [bool; 2],
}

impl NetActivity {
    const ANY: Self = Self {
        follows_inputs: true,
        follows_state: true,
        pulses: [true; 2],
    };

    fn varies(self) -> bool {
        self.follows_inputs || self.follows_state
    }

    /// Of an AND of `operands`, if 0 is controlling, or an OR; of any function without that value.
    fn of_gate(controlling: Option<bool>, operands: impl Iterator<Item = Self>) -> Self {
        let (mut all, mut varying) = (Self::default(), 0);
        for operand in operands.filter(|operand| operand.varies()) {
            all.follows_inputs |= operand.follows_inputs;
            all.follows_state |= operand.follows_state;
            all.pulses = [0, 1].map(|level| all.pulses[level] || operand.pulses[level]);
            varying += 1;
        }
        match controlling {
            _ if !(all.follows_inputs && all.follows_state) => {}
            Some(level) => all.pulses[usize::from(!level)] |= varying > 1,
            None => all.pulses = [true; 2],
        }
        all
    }
}

fn activities(netlist: &Netlist) -> Vec<NetActivity> {
    let start = |net| match netlist.driver(net) {
        Driver::Storage => NetActivity::ANY,
        driver => NetActivity {
            follows_inputs: driver == Driver::Input,
            follows_state: matches!(driver, Driver::Element(_)),
            pulses: [false; 2],
        },
    };
    let mut all: Vec<NetActivity> = netlist.nets().map(start).collect();
    for feedback in &netlist.schedule().loops {
        (feedback.gates.iter()).for_each(|&g| all[netlist.output(g).index()] = NetActivity::ANY);
    }
    for step in &netlist.schedule().steps {
        let Step::Gate(gate) = *step else { continue };
        let kind = netlist.kind(gate);
        let controlling = match kind {
            Kind::And | Kind::Nand | Kind::Buf | Kind::Not | Kind::Wire => Some(false),
            Kind::Or | Kind::Nor => Some(true),
            _ => None,
        };
        let operands = netlist.pins(gate).iter().map(|net| all[net.index()]);
        let mut result = NetActivity::of_gate(controlling, operands);
        if kind.inverts() {
            result.pulses.reverse();
        }
        all[netlist.output(gate).index()] = result;
    }
    all
}

/// The first flip-flop whose controls may pulse, and why.
pub(super) fn find_race(netlist: &Netlist, controls: &[Controls]) -> Option<(ElementId, String)> {
    if controls.is_empty() {
        return None;
    }
    let all = activities(netlist);
    controls.iter().find_map(|Controls { flip_flop, nets }| {
        let of = |control: &(NetId, bool)| all[control.0.index()];
        let pulsing = nets
            .iter()
            .find(|control| of(control).pulses[usize::from(control.1)]);
        // Between a set and a reset, the one released last decides.
        let together = NetActivity::of_gate(Some(true), nets.iter().map(of));
        let compete = nets.iter().filter(|control| of(control).varies()).count() > 1
            && together.follows_inputs
            && together.follows_state;
        let (net, _) = pulsing.or(nets.first().filter(|_| compete))?;
        let cause = format!(
            "the asynchronous control {} of {} mixes inputs and flip-flops, and may act between \
             two vectors",
            quoted(&netlist.net_name(*net)),
            quoted(&netlist.load_name(*flip_flop)),
        );
        Some((*flip_flop, cause))
    })
}
