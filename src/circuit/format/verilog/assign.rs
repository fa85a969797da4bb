//! A module's declarations and continuous assignments, as nets and gates.

use std::borrow::Cow;

use foldhash::HashMap;

use super::WIDEST_BUS;
use super::bit::{can_float, constant};
use super::scope::{Binding, ModuleScope};
use super::syntax::{Assignment, Expression, Operator, SignalKind};
use crate::error::{Result, quoted};
use crate::format::design::{
    Bus, CellModel, CellOutput, Expr, FLOATING, Net, number_pins, of_net, without_floating,
};
use crate::format::library::needs_synthesis;
use crate::value::Value;

/// Inputs of a look-up table.
const WIDEST_TABLE: usize = 12;

/// When a function that selects z drives, and what, if it ever does.
fn split_enable(logic: Expr) -> (Expr, Option<Expr>) {
    match logic {
        _ if logic == FLOATING => (false.into(), None),
        Expr::Mux(operands) if can_float(&logic) => {
            let [select, low, high] = *operands;
            let (select, low, high) = (
                without_floating(select),
                split_enable(low),
                split_enable(high),
            );
            let data = match (low.1, high.1) {
                (Some(low), Some(high)) => Some(Expr::mux(select.clone(), low, high)),
                (low, high) => low.or(high),
            };
            (Expr::mux(select, low.0, high.0), data)
        }
        _ => (true.into(), Some(without_floating(logic))),
    }
}

fn table(rows: &[Expr], first_pin: u32) -> Expr {
    match rows {
        [only] => only.clone(),
        _ => {
            let (low, high) = rows.split_at(rows.len() / 2);
            let [low, high] = [low, high].map(|half| table(half, first_pin + 1));
            Expr::mux(Expr::Pin(first_pin), low, high)
        }
    }
}

impl ModuleScope<'_, '_> {
    fn declared_range(&mut self, signal: u32) -> Result<Option<[i32; 2]>> {
        let declared = &self.module.signals[signal as usize];
        self.design.set_line(declared.line);
        let Some([left, right]) = declared.range.as_deref() else {
            return Ok(None);
        };
        match [self.integer(left)?, self.integer(right)?].map(i32::try_from) {
            [Ok(left), Ok(right)] if (left.abs_diff(right) as usize) < WIDEST_BUS => {
                Ok(Some([left, right]))
            }
            _ => {
                let name = quoted(declared.name);
                Err(self.error(format!("{name} is over {WIDEST_BUS} bits wide")))
            }
        }
    }

    /// Gives parameters their values, from `overrides` where those have one, and makes the nets.
    pub(super) fn declare(&mut self, overrides: &HashMap<u32, Expression>) -> Result<()> {
        let module = self.module;
        self.bindings.resize_with(module.signals.len(), || None);
        for parameter in &module.parameters {
            let value = overrides.get(&parameter.signal).unwrap_or(&parameter.value);
            let range = self.declared_range(parameter.signal)?;
            if !matches!(value, Expression::Other) {
                let number = self.number(value, range.map(|_| Bus::width_of(range)))?;
                let range = range.or(Some([number.width as i32 - 1, 0]));
                let bound = Binding::Constant(Box::new(number), range);
                self.bindings[parameter.signal as usize] = Some(bound);
            }
        }
        for (signal, id) in module.signals.iter().zip(0..) {
            if matches!(
                signal.kind,
                SignalKind::Parameter | SignalKind::Integer | SignalKind::Port
            ) {
                continue;
            }
            let range = self.declared_range(id)?;
            if let Some(words) = &signal.words {
                let array = self.declare_array(id, words, range)?;
                self.bindings[id as usize] = Some(Binding::Memory(array));
                continue;
            }
            let bus = (self.design).bus([&self.path, signal.name], range, self.depth)?;
            if let Cow::Owned(path) = module.path_of(signal.name) {
                self.design.set_source_name(bus, [&self.path, &path]);
            }
            if let Some(src) = module.origins.get(signal.name) {
                self.design.set_origin(bus, src);
            }
            self.bindings[id as usize] = Some(Binding::Nets(bus));
            match signal.kind {
                SignalKind::Supply(high) => bus.nets().for_each(|n| self.design.supply(n, high)),
                SignalKind::Pulled(high) => bus.nets().for_each(|n| self.design.pull(n, high)),
                // A notifier, which only a timing check would set, stays X.
                _ if signal.is_variable
                    && (module.is_marked_cell || signal.name.eq_ignore_ascii_case("notifier")) =>
                {
                    bus.nets()
                        .for_each(|net| self.design.start_at(net, Value::X))
                }
                _ => {}
            }
        }
        for (port, inside) in &module.port_expressions {
            self.design.set_line(module.signals[*port as usize].line);
            let nets = self.targets(inside)?;
            let range = match *inside {
                Expression::Bit(own, _) | Expression::Select(own, ..)
                    if self.name_of(own) == self.name_of(*port) =>
                {
                    Some(self.selected(inside)?.map(|index| index as i32))
                }
                _ => (nets.len() > 1).then(|| [nets.len() as i32 - 1, 0]),
            };
            let bus = (self.design).bus([&self.path, self.name_of(*port)], range, self.depth)?;
            (bus.nets().zip(nets))
                .try_for_each(|(outer, inner)| self.design.assign(outer, inner))?;
            self.bindings[*port as usize] = Some(Binding::Nets(bus));
        }
        Ok(())
    }

    /// The nets of something that can be assigned to, the least significant first.
    pub(super) fn targets(&mut self, target: &Expression) -> Result<Vec<Net>> {
        if let Some(net) = self.plain_net(target) {
            return Ok(vec![net]);
        }
        let mut memory = None;
        target
            .for_each_signal(&mut |signal| memory = memory.or(self.array(signal).map(|_| signal)));
        if let Some(signal) = memory {
            return Err(self.memory_error(
                signal,
                "can only be written in an `always`, by a statement for each word",
            ));
        }
        let net = |bit: &Expr| match *bit {
            Expr::Pin(net) if *bit != FLOATING => Some(Net::new(net as usize)),
            _ => None,
        };
        let nets: Option<_> = self.own_bits(target)?.iter().map(net).collect();
        nets.ok_or_else(|| self.error("only nets can be driven, not a constant or an expression"))
    }

    /// A net has one value, so a function cannot read what `=` has just assigned to it.
    pub(super) fn check_reads(&self, logic: &Expr) -> Result<()> {
        let mut reads_new_value = false;
        logic.for_each_pin(|net| reads_new_value |= self.overwritten.contains(&Net::new(net)));
        let what = "reading a variable after assigning it with `=`";
        match reads_new_value {
            true => Err(self.error(needs_synthesis(what))),
            false => Ok(()),
        }
    }

    /// A net with the function's value: a new one, unless it is a net or a constant already.
    pub(super) fn net_with(&mut self, logic: Expr) -> Result<Net> {
        match logic {
            _ if logic == FLOATING => Ok(Net::constant(Value::X)),
            Expr::Pin(net) => Ok(Net::new(net as usize)),
            Expr::Constant(value) => Ok(Net::constant(value)),
            _ => {
                self.check_reads(&logic)?;
                let name = self.invent_name("net");
                let net = self.design.net([&self.path, &name], self.depth)?;
                self.drive(net, logic).map(|()| net)
            }
        }
    }

    /// The function in a form that several bits can read without each getting a copy of it.
    pub(super) fn shared(&mut self, logic: Expr) -> Result<Expr> {
        match logic.as_literal() {
            Some(_) => Ok(logic),
            None => self.net_with(logic).map(of_net),
        }
    }

    /// A gate or cell with `function` of all `pins` but the last, which it drives.
    pub(super) fn gate(&mut self, function: Expr, pins: &[Option<Net>]) -> Result<()> {
        let model = *self
            .functions
            .entry(function)
            .or_insert_with_key(|function| {
                (self.design).add_model(CellModel::anonymous(pins.len() - 1, function.clone()))
            });
        self.design.cell(model, ["", ""], pins)
    }

    /// Like [`gate`](Self::gate), for a tri-state driver.
    pub(super) fn three_state(
        &mut self,
        name: &str,
        [enable, function]: [Expr; 2],
        pins: &[Option<Net>],
    ) -> Result<()> {
        let model = self.design.add_model(CellModel {
            outputs: vec![CellOutput {
                enable: Some(enable),
                ..CellOutput::new("", function)
            }],
            ..CellModel::anonymous(pins.len() - 1, Expr::State)
        });
        self.design.cell(model, [&self.path, name], pins)
    }

    pub(super) fn drive(&mut self, target: Net, mut logic: Expr) -> Result<()> {
        if let Some(value) = constant(&logic) {
            return self.design.assign(target, Net::constant(value));
        } else if let (Expr::Pin(net), false) = (&logic, logic == FLOATING) {
            return self.design.assign_one_way(target, Net::new(*net as usize));
        }
        let mut pins = Vec::new();
        number_pins(&mut logic, &mut pins);
        pins.push(Some(target));
        if can_float(&logic) {
            let (enable, data) = split_enable(logic);
            self.three_state("", [enable, data.unwrap_or(false.into())], &pins)
        } else {
            self.gate(without_floating(logic), &pins)
        }
    }

    pub(super) fn assign(&mut self, assignment: &Assignment) -> Result<()> {
        self.design.set_line(assignment.line);
        let (targets, value) = (self.targets(&assignment.target)?, &assignment.value);
        if let (Expression::Operation(Operator::ShiftRight, operands), [target]) =
            (value, &targets[..])
            && let [rows @ Expression::Number(_), address] = &operands[..]
            && self.expression_type(address)?.width <= WIDEST_TABLE
        {
            return self.look_up_table(*target, rows, address);
        }
        let bits = self.assigned_bits(value, targets.len())?;
        (targets.into_iter().zip(bits).rev()).try_for_each(|(target, bit)| self.drive(target, bit))
    }

    /// `assign y = 4'h8 >> {a, b}`, as Yosys writes a look-up table.
    fn look_up_table(
        &mut self,
        target: Net,
        rows: &Expression,
        address: &Expression,
    ) -> Result<()> {
        let address = self.own_bits(address)?.into_iter().rev();
        let mut pins =
            (address.map(|bit| self.net_with(bit).map(Some))).collect::<Result<Vec<_>>>()?;
        let mut rows = self.own_bits(rows)?;
        rows.resize(1 << pins.len(), false.into());
        let model = CellModel::anonymous(pins.len(), without_floating(table(&rows, 0)));
        let model = self.design.add_model(model);
        pins.push(Some(target));
        self.design.spend(rows.len())?;
        self.design.cell(model, ["", ""], &pins)
    }
}
