//! One bit of an expression, as a function of nets.
//!
//! In these functions a [`Logic::Pin`] holds a net's index, until a cell is made of them.

use crate::format::design::{Logic, Net};
use crate::value::Value;

/// The value z.
pub(super) const FLOATING: Logic = Logic::Pin(u32::MAX);

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) width: usize,
    pub(super) signed: bool,
}

impl Shape {
    pub(super) fn unsigned(width: usize) -> Self {
        let signed = false;
        Self { width, signed }
    }
}

pub(super) fn of_net(net: Net) -> Logic {
    (net.as_constant()).map_or(Logic::Pin(net.index() as u32), Logic::Constant)
}

/// Whether the function is z, or selects it.
pub(super) fn can_float(logic: &Logic) -> bool {
    match logic {
        Logic::Mux(operands) => operands[1..].iter().any(can_float),
        _ => *logic == FLOATING,
    }
}

/// Like [`Logic::mux`], but a z stays where [`can_float`] finds it.
pub(super) fn choice(select: Logic, low: Logic, high: Logic) -> Logic {
    let is_decided = matches!(select, Logic::Constant(Value::Zero | Value::One));
    match !is_decided && (can_float(&low) || can_float(&high)) {
        true => Logic::Mux(Box::new([select, low, high])),
        false => Logic::mux(select, low, high),
    }
}

pub(super) fn without_nets(logic: &Logic) -> bool {
    *logic == FLOATING || constant(logic).is_some()
}

/// The function's value, if it reads no net.
pub(super) fn constant(logic: &Logic) -> Option<Value> {
    let mut is_constant = true;
    logic.for_each_leaf(&mut |leaf| is_constant &= matches!(leaf, Logic::Constant(_)));
    is_constant.then(|| logic.evaluate(&|_| Value::X))
}

/// Makes each mention of a net a pin of its own, and appends the nets to `pins`.
pub(super) fn number_pins(logic: &mut Logic, pins: &mut Vec<Option<Net>>) {
    logic.replace_leaves(&mut |leaf| {
        if *leaf != FLOATING
            && let Logic::Pin(net) = leaf
        {
            pins.push(Some(Net::new(*net as usize)));
            *net = pins.len() as u32 - 1;
        }
    });
}

/// Reads z as X, as any gate does.
pub(super) fn without_floating(mut logic: Logic) -> Logic {
    logic.replace_leaves(&mut |leaf| {
        if *leaf == FLOATING {
            *leaf = Logic::Constant(Value::X);
        }
    });
    logic
}
