//! One bit of an expression, as a function of nets.
//!
//! In these functions a [`Expr::Pin`] holds a net's index, until a cell is made of them.

use crate::format::design::{Expr, Net};
use crate::value::Value;

/// The value z.
pub(super) const FLOATING: Expr = Expr::Pin(u32::MAX);

#[derive(Clone, Copy)]
pub(super) struct ExpressionType {
    pub(super) width: usize,
    pub(super) signed: bool,
}

impl ExpressionType {
    pub(super) fn unsigned(width: usize) -> Self {
        let signed = false;
        Self { width, signed }
    }
}

pub(super) fn of_net(net: Net) -> Expr {
    (net.as_constant()).map_or(Expr::Pin(net.index() as u32), Expr::Constant)
}

/// Whether the function is z, or selects it.
pub(super) fn can_float(logic: &Expr) -> bool {
    match logic {
        Expr::Mux(operands) => operands[1..].iter().any(can_float),
        _ => *logic == FLOATING,
    }
}

/// Like [`Expr::mux`], but a z stays where [`can_float`] finds it.
pub(super) fn choice(select: Expr, low: Expr, high: Expr) -> Expr {
    let is_decided = matches!(select, Expr::Constant(Value::Zero | Value::One));
    match !is_decided && (can_float(&low) || can_float(&high)) {
        true => Expr::Mux(Box::new([select, low, high])),
        false => Expr::mux(select, low, high),
    }
}

pub(super) fn without_nets(logic: &Expr) -> bool {
    *logic == FLOATING || constant(logic).is_some()
}

/// The function's value, if it reads no net.
pub(super) fn constant(logic: &Expr) -> Option<Value> {
    let mut is_constant = true;
    logic.for_each_leaf(&mut |leaf| is_constant &= matches!(leaf, Expr::Constant(_)));
    is_constant.then(|| logic.evaluate(&|_| Value::X))
}

/// Makes each mention of a net a pin of its own, and appends the nets to `pins`.
pub(super) fn number_pins(logic: &mut Expr, pins: &mut Vec<Option<Net>>) {
    logic.replace_leaves(&mut |leaf| {
        if *leaf != FLOATING
            && let Expr::Pin(net) = leaf
        {
            pins.push(Some(Net::new(*net as usize)));
            *net = pins.len() as u32 - 1;
        }
    });
}

/// Reads z as X, as any gate does.
pub(super) fn without_floating(mut logic: Expr) -> Expr {
    logic.replace_leaves(&mut |leaf| {
        if *leaf == FLOATING {
            *leaf = Expr::Constant(Value::X);
        }
    });
    logic
}
