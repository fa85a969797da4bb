//! How Verilog spells constants and concatenations.

use crate::value::Value;

/// Simulators limit the length of a token.
const LONGEST_LITERAL: usize = 1024;

/// `{a, b}`, or a single part as it is.
pub(super) fn concatenated(parts: &[String]) -> String {
    match parts {
        [only] => only.clone(),
        _ => format!("{{{}}}", parts.join(", ")),
    }
}

/// One binary literal, the most significant value first.
pub(super) fn binary(values: &[Value]) -> String {
    let digits: String = values.iter().map(|value| value.as_str()).collect();
    format!("{}'b{}", values.len(), digits.to_lowercase())
}

/// The same for any number of values, in parts where they are too many for one token.
pub(crate) fn literal(values: &[Value]) -> String {
    match values {
        [] => binary(&[Value::X]),
        _ => concatenated(&Vec::from_iter(values.chunks(LONGEST_LITERAL).map(binary))),
    }
}

/// A literal of `width` bits. It is in hex if they are all known.
pub(super) fn word_literal(width: usize, bit: impl Fn(usize) -> Value) -> String {
    if (0..width).any(|position| bit(position) == Value::X) {
        return binary(&Vec::from_iter((0..width).rev().map(bit)));
    }
    let digit = |digit: usize| {
        let ones = (4 * digit..width.min(4 * digit + 4)).filter(|&at| bit(at) == Value::One);
        char::from_digit(ones.map(|at| 1 << (at % 4)).sum(), 16)
    };
    let digits: String = (0..width.div_ceil(4)).rev().filter_map(digit).collect();
    format!("{width}'h{digits}")
}
