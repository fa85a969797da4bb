//! Makes functions of small truth tables. Bit N of a row's number is the value of variable N.

use super::Expr;
use crate::netlist::bdd::{Bdd, BddFunction};
use crate::netlist::primes::Sums;
use crate::value::Value;

/// IEEE 1364-2005 lets a tool refuse a primitive with more inputs.
pub(super) const MOST_VARIABLES: usize = 10;

pub(super) fn bit(row: usize, variable: usize) -> bool {
    row >> variable & 1 == 1
}

fn diagram(bdd: &mut Bdd, left: usize, row: usize, holds: &dyn Fn(usize) -> bool) -> BddFunction {
    let Some(variable) = left.checked_sub(1) else {
        return BddFunction::constant(holds(row));
    };
    let [low, high] = [0, 1].map(|half| diagram(bdd, variable, row | half << variable, holds));
    let select = bdd.pin(variable);
    bdd.mux(select, low, high).expect("it has no budget")
}

/// A sum of prime products, so a variable that only tells don't-cares apart is not in it.
fn sum(variables: &[Expr], row: impl Fn(usize) -> Option<bool>) -> Expr {
    let (mut bdd, mut sums) = (Bdd::new(usize::MAX), Sums::new());
    let [lower, upper] = [false, true]
        .map(|free| diagram(&mut bdd, variables.len(), 0, &|at| row(at).unwrap_or(free)));
    if lower.as_constant() == Some(false) || upper.as_constant() == Some(true) {
        return (lower.as_constant() != Some(false)).into();
    }
    let sum = (sums.between(&mut bdd, lower, upper)).expect("it has no budget");
    let products = sums.products(sum).into_iter();
    let mut logic = Expr::sum_of_products(products.map(Vec::into_iter));
    logic.replace_pins(|pin| variables[pin].clone());
    logic
}

/// The function with these rows. `None` is a don't-care.
pub(super) fn function(variables: &[Expr], row: impl Fn(usize) -> Option<Value>) -> Expr {
    let rows: Vec<_> = (0..1 << variables.len()).map(row).collect();
    Expr::mux(
        sum(variables, |at| Some(rows[at]? == Value::X)),
        sum(variables, |at| rows[at]?.known()),
        Expr::Constant(Value::X),
    )
}

/// The pins that `logic` reads, in order.
pub(super) fn support(logic: &Expr) -> Vec<usize> {
    let mut pins = Vec::new();
    logic.for_each_pin(|pin| pins.push(pin));
    pins.sort_unstable();
    pins.dedup();
    pins
}

pub(super) fn as_variables(pins: &[usize]) -> Vec<Expr> {
    pins.iter().map(|&pin| Expr::Pin(pin as u32)).collect()
}

/// The value of `logic` in one row of a table over `pins`.
pub(super) fn value_at(logic: &Expr, pins: &[usize], row: usize) -> Value {
    logic.evaluate(&|leaf| {
        let variable = (leaf.as_literal()).and_then(|(pin, _)| pins.binary_search(&pin).ok());
        variable.map_or(Value::X, |variable| bit(row, variable).into())
    })
}

/// The same function of 0s and 1s, without any pin that it does not depend on. One of many pins
/// stays as it is.
pub(super) fn simplified(logic: Expr) -> Expr {
    let pins = support(&logic);
    match pins.len() > MOST_VARIABLES {
        true => logic,
        false => function(&as_variables(&pins), |row| {
            Some(value_at(&logic, &pins, row))
        }),
    }
}
