//! Pieces of text that several reports have.

use std::fmt;

use altsim_circuit::support::text::aligned;
use altsim_circuit::value::Value;
use altsim_proof::check::findings::MOST_NAMED_PORTS;

/// Aligned rows of a name and numbers, each followed by its meaning.
pub(super) fn explained<'a>(rows: impl IntoIterator<Item = (Vec<String>, &'a str)>) -> String {
    let (rows, meanings): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
    let table = aligned(&rows, 1);
    let line = |(row, meaning)| format!("{row}  {meaning}\n");
    table.lines().zip(meanings).map(line).collect()
}

/// A line for each file that was written.
pub(super) fn wrote(
    f: &mut fmt::Formatter<'_>,
    files: impl IntoIterator<Item = impl fmt::Display>,
) -> fmt::Result {
    (files.into_iter()).try_for_each(|file| writeln!(f, "wrote {file}"))
}

/// `a=0 b=1`, or just the bits if they are many.
pub(super) fn named_bits(vector: &str, inputs: &[String]) -> String {
    if vector.len() > MOST_NAMED_PORTS {
        return vector.into();
    }
    let named = inputs.iter().zip(vector.chars());
    Vec::from_iter(named.map(|(name, bit)| format!("{name}={bit}"))).join(" ")
}

/// What the steps of a stimulus are called.
pub(super) fn step_noun(alternating: bool, has_chains: bool) -> &'static str {
    match (alternating, has_chains) {
        (true, _) => "pair",
        (_, true) => "pattern",
        _ => "vector",
    }
}

/// Serializes a value as `0`, `1` or `X`.
pub(super) fn as_text<S: serde::Serializer>(value: &Value, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(value)
}
