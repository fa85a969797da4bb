//! Writes a flip-flop or latch as an `always` block.

use std::io::Write;

use super::identifier::spelled;
use super::literal::binary;
use super::module::VerilogModule;
use crate::error::Result;
use crate::netlist::{ClockPin, ElementId, Expr, NetId};

/// A line, and the level at which it is active.
pub(super) struct Control(String, bool);

impl Control {
    pub(super) fn edge(&self) -> String {
        format!("{}edge {}", if self.1 { "pos" } else { "neg" }, self.0)
    }

    fn condition(&self) -> String {
        format!("{}{}", if self.1 { "" } else { "!" }, self.0)
    }
}

impl VerilogModule<'_> {
    pub(super) fn always(&mut self, flip_flop: ElementId, out: &mut dyn Write) -> Result<()> {
        let (output, data) = (
            self.netlist.output(flip_flop),
            self.netlist.pins(flip_flop)[0],
        );
        let (state, data) = (self.register(output), self.net(data));
        let timing = self.netlist.timing(flip_flop).clone();
        let owner = &self.names.net(output).to_owned();
        let clock = self.clock_edge(owner, &timing.clock, out)?;
        let load = match &timing.clock {
            ClockPin::Level(open) => format!("if ({}) ", self.expression(open, &state)),
            _ => String::new(),
        };
        let mut edges: Vec<String> = clock.iter().map(Control::edge).collect();
        let (mut branches, mut stronger) = (String::new(), Vec::new());
        for (when, value) in &timing.overrides {
            let condition = if clock.is_some() {
                let own = self.control(owner, when, &state, out)?;
                let masked = self.masked(owner, &own, &stronger, out)?;
                stronger.push(own);
                edges.push(masked.edge());
                masked.condition()
            } else {
                self.expression(when, &state)
            };
            let value = self.expression(value, &state);
            branches += &format!("if ({condition}) {state} <= {value}; else ");
        }
        let events = clock.map_or("*".into(), |_| format!("({})", edges.join(" or ")));
        writeln!(out, "  always @{events} {branches}{load}{state} <= {data};")?;
        if state != self.net(output) {
            writeln!(out, "  assign {} = {state};", self.net(output))?;
        }
        Ok(())
    }

    /// None for a latch. A wire that it needs is named after `owner`.
    pub(super) fn clock_edge(
        &mut self,
        owner: &str,
        pin: &ClockPin,
        out: &mut dyn Write,
    ) -> Result<Option<Control>> {
        Ok(Some(match pin {
            ClockPin::EveryCycle => {
                let rising = self.netlist.clock().is_none_or(|clock| clock.rising);
                Control(self.clock(0), rising)
            }
            &ClockPin::Port { port, rising } => Control(self.clock(port), rising),
            ClockPin::Edge(clock) => self.control(owner, clock, "", out)?,
            ClockPin::Level(_) => return Ok(None),
        }))
    }

    /// A line that is active while `logic` is 1.
    fn control(
        &mut self,
        owner: &str,
        logic: &Expr,
        state: &str,
        out: &mut dyn Write,
    ) -> Result<Control> {
        Ok(match logic.as_literal() {
            Some((net, level)) => Control(self.net(NetId::new(net)), level),
            None => {
                let value = self.expression(logic, state);
                Control(self.wire(owner, &value, out)?, true)
            }
        })
    }

    /// `control`, but idle while a stronger one is active, so that it has an edge when that ends.
    /// No inverter delays either line, which would make a glitch when both end at once.
    fn masked(
        &mut self,
        owner: &str,
        Control(line, level): &Control,
        stronger: &[Control],
        out: &mut dyn Write,
    ) -> Result<Control> {
        let idle = format!("1'b{}", u8::from(!level));
        let mut line = line.clone();
        for Control(other, is_high) in stronger {
            let value = match is_high {
                true => format!("{other} ? {idle} : {line}"),
                false => format!("{other} ? {line} : {idle}"),
            };
            line = self.wire(owner, &value, out)?;
        }
        Ok(Control(line, *level))
    }

    fn wire(&mut self, owner: &str, value: &str, out: &mut dyn Write) -> Result<String> {
        let hint = format!("{owner}.control");
        let name = spelled(&self.names.namer.invent(&hint));
        writeln!(out, "  wire {name} = {value};")?;
        Ok(name)
    }

    fn expression(&self, logic: &Expr, state: &str) -> String {
        let operands = logic
            .operands()
            .iter()
            .map(|operand| match operand.operands() {
                [] | [_] => self.expression(operand, state),
                _ => format!("({})", self.expression(operand, state)),
            });
        let operands: Vec<String> = operands.collect();
        match logic {
            Expr::Constant(value) => binary(&[*value]),
            Expr::Pin(net) => self.net(NetId::new(*net as usize)),
            Expr::State => state.to_owned(),
            Expr::Not(_) => match operands[0].strip_prefix('!') {
                Some(plain) => plain.to_owned(),
                None => format!("!{}", operands[0]),
            },
            _ if operands.is_empty() => format!("1'b{}", u8::from(matches!(logic, Expr::And(_)))),
            Expr::And(_) => operands.join(" & "),
            Expr::Or(_) => operands.join(" | "),
            Expr::Xor(_) => operands.join(" ^ "),
            Expr::Mux(_) => format!("{} ? {} : {}", operands[0], operands[2], operands[1]),
        }
    }
}
