//! The pins of flip-flops and latches as lines, and what they do between clock edges.

use altsim_circuit::netlist::{ClockPin, Driver, ElementId, Expr, Load};

use super::lowering::Lowering;
use super::node::Lit;

/// Whether a clock that was the line `old`, and is now `new`, may have had a rising edge.
pub(super) fn may_have_risen(old: Lit, new: Lit) -> bool {
    old != new && old != Lit::ONE && new != Lit::ZERO
}

impl Lowering<'_> {
    /// The lines that can change a flip-flop or latch between edges. To act twice on the same
    /// ones changes nothing.
    pub(super) fn causes(&self, flip_flop: ElementId) -> Vec<Lit> {
        let (netlist, mut lines) = (self.netlist, Vec::new());
        if netlist.is_latch(flip_flop)
            && let Some((_, cell)) = netlist.cell_around(flip_flop)
        {
            // The gates of `--cmos` have pins too, inside the cell.
            let is_inner = |wire: ElementId| match netlist.driver(netlist.pins(wire)[0]) {
                Driver::Element(own) => {
                    cell.contains(&own.index()) && netlist.is_hidden(netlist.output(own))
                }
                _ => false,
            };
            let is_pin = |&wire: &ElementId| netlist.pin_label(wire).is_some() && !is_inner(wire);
            let wires = cell.clone().map(ElementId::new).filter(is_pin);
            lines.extend(wires.map(|wire| self.values[netlist.output(wire).index()]));
        }
        for (when, value) in &netlist.timing(flip_flop).overrides {
            for logic in [when, value] {
                logic.for_each_pin(|net| lines.push(self.values[net]));
            }
        }
        lines
    }

    /// Lets an open latch take its data, or else the asynchronous controls act. Returns whether
    /// the content is now another line.
    pub(super) fn act_between_edges(&mut self, index: usize) -> bool {
        let flip_flop = self.flip_flops[index];
        let next = match &self.netlist.timing(flip_flop).clock {
            ClockPin::Level(open) if self.expression(open) != Lit::ZERO => self.data(flip_flop),
            _ => self.held(index),
        };
        std::mem::replace(&mut self.moment.contents[index], next) != next
    }

    /// By clock pin: its line, if it takes the edges of one.
    pub(super) fn clock_lines(&mut self) -> Vec<Lit> {
        let netlist = self.netlist;
        let line = |pin: &ClockPin| match pin {
            ClockPin::Edge(clock) => self.expression(clock),
            _ => Lit::ZERO,
        };
        netlist.clock_pins().map(line).collect()
    }

    pub(super) fn data(&mut self, element: ElementId) -> Lit {
        self.read(Load::Pin { element, pin: 0 })
    }

    /// What a flip-flop holds once its asynchronous controls have acted.
    pub(super) fn held(&mut self, index: usize) -> Lit {
        let overrides = &self.netlist.timing(self.flip_flops[index]).overrides;
        (overrides.iter().rev()).fold(self.moment.contents[index], |otherwise, (when, forced)| {
            let (when, forced) = (self.expression(when), self.expression(forced));
            self.graph.mux(when, otherwise, forced)
        })
    }

    fn expression(&mut self, logic: &Expr) -> Lit {
        let operands: Vec<Lit> = logic
            .operands()
            .iter()
            .map(|each| self.expression(each))
            .collect();
        match logic {
            Expr::Pin(net) => self.values[*net as usize],
            Expr::Constant(value) => Lit::from(*value),
            Expr::State => Lit::X,
            Expr::Not(_) => !operands[0],
            Expr::And(_) => self.graph.and(operands),
            Expr::Or(_) => self.graph.or(operands),
            Expr::Xor(_) => operands
                .into_iter()
                .fold(Lit::ZERO, |sum, each| self.graph.xor(sum, each)),
            Expr::Mux(_) => self.graph.mux(operands[0], operands[1], operands[2]),
        }
    }
}
