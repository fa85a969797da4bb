//! Small tools that several constructions use.

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::netlist::{ElementId, Netlist};
use altsim_circuit::value::Value;
use altsim_circuit::word::Word;

/// The values of `width` inputs at a minterm, the first most significant.
pub(crate) fn minterm_vector(width: usize, minterm: usize) -> Vec<Value> {
    let bits = (0..width).rev().map(|bit| minterm >> bit & 1 == 1);
    bits.map(Value::from).collect()
}

/// Whether they are equal wherever neither is X.
pub(crate) fn are_compatible(a: &[Value], b: &[Value]) -> bool {
    a.iter().zip(b).all(|(&a, &b)| a == Value::X || a != !b)
}

/// Replaces each X of `values` with what `more` has there.
pub(crate) fn fill(values: &mut [Value], more: &[Value]) {
    let free = (values.iter_mut().zip(more)).filter(|(value, _)| **value == Value::X);
    free.for_each(|(value, &other)| *value = other);
}

/// The word whose first `lanes` are these bits, and whose others are 0.
pub(crate) fn word_of(lanes: usize, bit: impl Fn(usize) -> bool) -> Word {
    let mut word = Word::ZERO;
    (0..lanes).for_each(|lane| word.set(lane, bit(lane)));
    word
}

/// Every sequence of `length` different `items`, in lexicographic order of their positions.
pub(crate) fn permutations(items: &[usize], length: usize) -> Vec<Vec<usize>> {
    let mut orders = vec![Vec::new()];
    for _ in 0..length {
        let longer = orders.iter().flat_map(|order: &Vec<usize>| {
            let free = items.iter().filter(|item| !order.contains(item));
            free.map(move |&item| [&order[..], &[item]].concat())
        });
        orders = longer.collect();
    }
    orders
}

pub(crate) fn require_outputs(netlist: &Netlist) -> Result<()> {
    match netlist.outputs() {
        [] => Err(netlist.error_at(Default::default(), "the netlist has no outputs")),
        _ => Ok(()),
    }
}

/// An error at the place of `element`: its name, and then the `complaint`.
pub(crate) fn element_error(netlist: &Netlist, element: ElementId, complaint: &str) -> Error {
    let cause = format!("{} {complaint}", quoted(&netlist.element_name(element)));
    netlist.error_at(netlist.element_place(element), cause)
}
