//! What happens between two vectors: edges, latches, asynchronous controls and loops, in *rounds*.

use altsim_circuit::netlist::{ClockPin, ElementId, Expr, Load};
use altsim_circuit::value::Value::{self, One, X, Zero};

use super::Reference;
use super::memory::Write;

/// What still changes after this many passes over the logic is taken to oscillate.
pub(crate) const MOST_PASSES: usize = 64;

/// The same for rounds of edges, of which a ripple counter takes one for each bit.
pub(crate) fn most_rounds(derived_clocks: &[bool]) -> usize {
    8 + 2 * derived_clocks
        .iter()
        .filter(|&&is_derived| is_derived)
        .count()
}

/// What the clocked elements see at one moment.
#[derive(Clone, PartialEq)]
pub(super) struct Pins {
    /// By clock pin, its level if it takes the edges of a net.
    clocks: Vec<Value>,
    data: Vec<Value>,
    writes: Vec<Write>,
}

/// A change of the input clocks.
#[derive(Clone, Copy)]
pub(super) struct ClockChange<'a> {
    /// By clock, its level before and after.
    pub(super) levels: &'a [[bool; 2]],
    /// Whether flip-flops that name no clock load.
    pub(super) ends_cycle: bool,
}

impl ClockChange<'_> {
    fn edge(self, pin: &ClockPin) -> Value {
        match *pin {
            ClockPin::Port { port, rising } => (self.levels[port] == [!rising, rising]).into(),
            _ => self.ends_cycle.into(),
        }
    }
}

/// `new` if `condition` is 1, `old` if it is 0, and otherwise what they agree on.
pub(super) fn choose(condition: Value, old: Value, new: Value) -> Value {
    match condition {
        One => new,
        X if old != new => X,
        _ => old,
    }
}

impl Reference<'_> {
    fn expression(&self, logic: &Expr) -> Value {
        logic.evaluate(&|leaf| match *leaf {
            Expr::Pin(net) => self.values[net as usize],
            _ => X,
        })
    }

    /// What a flip-flop holds once its asynchronous controls have acted.
    fn held(&self, flip_flop: ElementId) -> Value {
        let overrides = self.netlist.timing(flip_flop).overrides.iter().rev();
        overrides.fold(self.content(flip_flop), |otherwise, (when, forced)| {
            choose(self.expression(when), otherwise, self.expression(forced))
        })
    }

    fn data(&self, element: ElementId) -> Value {
        self.read(Load::Pin { element, pin: 0 })
    }

    pub(super) fn pins(&self) -> Pins {
        let level = |pin: &ClockPin| match pin {
            ClockPin::Edge(clock) => self.expression(clock),
            _ => Zero,
        };
        Pins {
            clocks: self.netlist.clock_pins().map(level).collect(),
            data: (self
                .netlist
                .flip_flops()
                .iter()
                .map(|&each| self.data(each)))
            .collect(),
            writes: self.writes(),
        }
    }

    /// With one phase, nothing settles again before the next vector.
    pub(super) fn clock_one_phase(&mut self, change: Option<ClockChange>) {
        let netlist = self.netlist;
        let mut edges =
            (netlist.clock_pins()).map(|pin| change.map_or(One, |change| change.edge(pin)));
        for (&flip_flop, edge) in netlist.flip_flops().iter().zip(&mut edges) {
            self.stored[netlist.output(flip_flop).index()] = match edge {
                One => self.data(flip_flop),
                _ => self.held(flip_flop),
            };
        }
        for (write, edge) in self.writes().iter().zip(edges) {
            self.write(write, edge);
        }
    }

    /// One pass over the logic, after which latches, controls and loops keep what it gave them.
    fn pass_once(&mut self) {
        let netlist = self.netlist;
        self.settle();
        for &flip_flop in netlist.flip_flops() {
            self.stored[netlist.output(flip_flop).index()] = match netlist.is_latch(flip_flop) {
                true => self.data(flip_flop),
                false => self.held(flip_flop),
            };
        }
        for net in &netlist.schedule().cuts {
            self.stored[net.index()] = self.values[net.index()];
        }
    }

    /// Whether it became stable within `most` passes. With `merges`, whatever changes becomes X.
    fn pass_until_stable(&mut self, most: usize, merges: bool) -> bool {
        (0..most).any(|_| {
            let before = self.stored.clone();
            self.pass_once();
            for (now, &before) in self.stored.iter_mut().zip(&before).filter(|_| merges) {
                *now = choose(X, before, *now);
            }
            self.stored == before
        })
    }

    /// An oscillation becomes X, and what then still has a value gets it back (Eichelberger 1965).
    fn stabilize(&mut self) {
        if !self.pass_until_stable(MOST_PASSES, false) {
            self.pass_until_stable(usize::MAX, true);
            self.pass_until_stable(self.stored.len() + 1, false);
        }
    }

    /// Follows a change of the inputs, or else of the clocks, until nothing changes. `before` is
    /// none at power-up, which is no edge.
    pub(super) fn run_rounds(&mut self, before: Option<Pins>, change: Option<ClockChange>) {
        let netlist = self.netlist;
        let mut moves_net = false;
        for (index, &[_, after]) in change.iter().flat_map(|each| each.levels).enumerate() {
            let was = std::mem::replace(&mut self.levels[index], after);
            moves_net |= was != after && netlist.clocks()[index].net().is_some();
        }
        self.stabilize();
        let Some(mut before) = before else { return };
        let most = most_rounds(&self.is_derived);
        for round in 0..2 * most {
            let (now, stored) = (self.pins(), self.stored.clone());
            // The first round takes the values from before the change, and later ones settled values.
            let taken = if round == 0 { &before } else { &now };
            for (index, pin) in netlist.clock_pins().enumerate() {
                let edge = match (pin, before.clocks[index], now.clocks[index]) {
                    (ClockPin::Level(_), ..) => Zero,
                    (ClockPin::Edge(_), One, _) | (ClockPin::Edge(_), _, Zero) => Zero,
                    (ClockPin::Edge(_), Zero, One) if round < most => One,
                    // An X that only input clocks can move hides no edge while they stand still.
                    (ClockPin::Edge(_), X, X)
                        if !(self.is_derived[index] || moves_net && round == 0) =>
                    {
                        Zero
                    }
                    (ClockPin::Edge(_), ..) => X,
                    _ => (change.filter(|_| round == 0)).map_or(Zero, |change| change.edge(pin)),
                };
                match netlist.flip_flops().get(index) {
                    Some(&flip_flop) => {
                        let content = &mut self.stored[netlist.output(flip_flop).index()];
                        *content = choose(edge, *content, taken.data[index]);
                    }
                    None => self.write(&taken.writes[index - taken.data.len()], edge),
                }
            }
            self.stabilize();
            // A clock that has just gone from 1 to X may tick in the next round.
            if round > 0 && before == now && self.stored == stored && self.pins() == now {
                break;
            }
            before = now;
        }
    }
}
