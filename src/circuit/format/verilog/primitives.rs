//! Verilog's gates and switches, and user-defined primitives.

use super::WIDEST_BUS;
use super::scope::ModuleScope;
use super::syntax::{
    Assignment, Connection, Expression, Instance, Item, Module, SignalKind, Statement,
};
use crate::error::{Result, counted, quoted};
use crate::format::design::{CellModel, Expr, FLOATING, Net};
use crate::netlist::Kind;
use crate::value::Value;

pub(super) fn is_primitive(word: &str) -> bool {
    matches!(
        word,
        "and"
            | "nand"
            | "or"
            | "nor"
            | "xor"
            | "xnor"
            | "buf"
            | "not"
            | "bufif0"
            | "bufif1"
            | "notif0"
            | "notif1"
            | "nmos"
            | "pmos"
            | "cmos"
            | "tran"
            | "tranif0"
            | "tranif1"
            | "pullup"
            | "pulldown"
    )
}

impl ModuleScope<'_, '_> {
    /// Appends the terminal's net for each of `count` primitives, the rightmost first.
    fn terminal(
        &mut self,
        connection: &Connection,
        count: usize,
        is_switch_end: bool,
        nets: &mut Vec<Net>,
    ) -> Result<()> {
        let Some(value) = connection
            .value
            .as_ref()
            .filter(|_| connection.name.is_empty())
        else {
            return Err(self.error("a primitive's terminals go by position, and none is open"));
        };
        if let Some(net) = self.plain_net(value) {
            nets.extend(std::iter::repeat_n(net, count));
            return Ok(());
        }
        let width = match self.expression_type(value)?.width {
            width if width == 1 || width == count => width,
            _ if count > 1 => {
                let cause = format!("a terminal of this array takes one bit or {count}");
                return Err(self.error(cause));
            }
            _ if matches!(value, Expression::Number(_)) => 1,
            _ => return Err(self.error("a primitive's terminal takes one bit")),
        };
        for bit in self.assigned_bits(value, width)? {
            if is_switch_end && bit == FLOATING {
                return Err(self.error("z at a switch's end is not modelled"));
            }
            nets.extend(std::iter::repeat_n(self.net_with(bit)?, count / width));
        }
        Ok(())
    }

    pub(super) fn primitive(&mut self, instance: &Instance, pins: &[Connection]) -> Result<()> {
        let kind = instance.type_name;
        let range = match instance.range.as_deref() {
            Some([left, right]) => Some([self.integer(left)?, self.integer(right)?]),
            None => None,
        };
        let span = range.map_or(0, |[left, right]| left.abs_diff(right));
        if span >= WIDEST_BUS as u64 {
            let cause = format!("this array has over {WIDEST_BUS} primitives");
            return Err(self.error(cause));
        }
        let count = span as usize + 1;
        self.design.spend((count - 1) * pins.len())?;
        let is_switch = kind.ends_with("mos") || kind.starts_with("tran");
        let mut nets = Vec::with_capacity(count * pins.len());
        for (position, pin) in pins.iter().enumerate() {
            self.terminal(pin, count, is_switch && position < 2, &mut nets)?;
        }
        let Some([left, right]) = range else {
            return self.one_primitive(kind, instance.name, pins, &nets);
        };
        (0..count).rev().try_for_each(|offset| {
            let index = right + offset as i64 * (left - right).signum();
            let own: Vec<Net> = nets.iter().skip(offset).step_by(count).copied().collect();
            self.one_primitive(kind, &format!("{}[{index}]", instance.name), pins, &own)
        })
    }

    /// An instance of the user-defined `primitive`. Like a gate, it is named after its output.
    pub(super) fn table(&mut self, pins: &[Connection], primitive: &Module) -> Result<()> {
        let name = || quoted(primitive.name);
        let table = match (&primitive.problem, &primitive.table) {
            (Some(problem), _) => return Err(problem.clone()),
            (_, Some(table))
                if table.rows.iter().all(|row| row.entries.len() == pins.len())
                    && !pins.is_empty() =>
            {
                table
            }
            (_, Some(_)) => {
                return Err(self.error(format!(
                    "{} takes {}",
                    name(),
                    counted(primitive.ports.len(), "terminal")
                )));
            }
            (_, None) => {
                return Err(self.error(format!("the primitive {} has no table", name())));
            }
        };
        let mut nets = Vec::new();
        for pin in pins {
            match pin.value {
                // Such as a notifier, in a model without timing checks.
                None if !nets.is_empty() && pin.name.is_empty() => {
                    nets.push(Net::constant(Value::X))
                }
                _ => self.terminal(pin, 1, false, &mut nets)?,
            }
        }
        for item in &primitive.items {
            match item {
                Item::Initial(Statement::Assign {
                    assignment:
                        Assignment {
                            value: Expression::Number(number),
                            ..
                        },
                    ..
                }) => self
                    .design
                    .start_at(nets[0], number.bit(0).unwrap_or(Value::X)),
                _ => {
                    return Err(self.error(format!(
                        "the primitive {} holds more than a table and an initial value",
                        name()
                    )));
                }
            }
        }
        self.design.spend(table.rows.len() / 8)?;
        let model = self.design.add_model(CellModel {
            table: Some(table.clone()),
            ..CellModel::anonymous(nets.len() - 1, Expr::Constant(Value::X))
        });
        nets.rotate_left(1);
        self.design
            .cell(model, ["", ""], &Vec::from_iter(nets.into_iter().map(Some)))
    }

    fn one_primitive(
        &mut self,
        kind: &str,
        name: &str,
        pins: &[Connection],
        nets: &[Net],
    ) -> Result<()> {
        let positive = !kind.starts_with('n') && kind != "xnor";
        match (kind, nets) {
            ("and" | "nand" | "or" | "nor" | "xor" | "xnor", [output, inputs @ ..])
                if !inputs.is_empty() =>
            {
                let operands = (0..inputs.len() as u32).map(Expr::Pin).collect();
                let function = match kind {
                    "and" | "nand" => Expr::And(operands),
                    "or" | "nor" => Expr::Or(operands),
                    _ => Expr::Xor(operands),
                };
                let pins: Vec<_> = inputs.iter().chain([output]).copied().map(Some).collect();
                self.gate(function.with_polarity(positive), &pins)
            }
            ("buf" | "not", [outputs @ .., input]) if !outputs.is_empty() => {
                outputs.iter().try_for_each(|&output| {
                    self.gate(
                        Expr::Pin(0).with_polarity(positive),
                        &[Some(*input), Some(output)],
                    )
                })
            }
            ("bufif0" | "bufif1" | "notif0" | "notif1", &[output, data, control]) => {
                if let Some(Expression::Signal(signal) | Expression::Bit(signal, _)) = pins[0].value
                    && self.module.signals[signal as usize].kind == SignalKind::Trireg
                {
                    let cause =
                        format!("only switches keep a trireg's charge: use nmos, not {kind}");
                    return Err(self.error(cause));
                }
                let enable = Expr::Pin(1).with_polarity(kind.ends_with('1'));
                let logic = [enable, Expr::Pin(0).with_polarity(positive)];
                self.three_state(name, logic, &[data, control, output].map(Some))
            }
            ("nmos", &[output, data, gate]) => {
                self.switch(Kind::Nmos, name, "", [gate, data, output])
            }
            ("pmos", &[output, data, gate]) => {
                self.switch(Kind::Pmos, name, "", [gate, data, output])
            }
            ("tranif1", &[a, b, gate]) => self.switch(Kind::Nmos, name, "", [gate, a, b]),
            ("tranif0", &[a, b, gate]) => self.switch(Kind::Pmos, name, "", [gate, a, b]),
            ("cmos", &[output, data, n, p]) => {
                self.switch(Kind::Nmos, name, ".n", [n, data, output])?;
                self.switch(Kind::Pmos, name, ".p", [p, data, output])
            }
            ("tran", &[a, b]) => self.design.assign(a.max(b), a.min(b)),
            ("pullup" | "pulldown", &[net]) => {
                self.design.pull(net, kind == "pullup");
                Ok(())
            }
            _ => Err(self.error(format!("`{kind}` cannot have {} terminals", nets.len()))),
        }
    }

    fn switch(&mut self, kind: Kind, name: &str, suffix: &str, pins: [Net; 3]) -> Result<()> {
        let name = match name {
            "" => self.invent_name("switch"),
            name => [name, suffix].concat(),
        };
        self.design.transistor(kind, [&self.path, &name], pins)
    }
}
