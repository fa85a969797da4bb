//! The Berkeley Logic Interchange Format (University of California, Berkeley, 1992).

mod flatten;
mod parse;
mod write;

pub(super) use flatten::read;
pub(super) use write::{RULES, WIDEST_XOR, write};

/// Yosys's names for the constants 0, 1 and X.
const CONSTANT_NAMES: [&str; 3] = ["$false", "$true", "$undef"];
