//! Functions and machines given as tables with don't-cares, and their two-level netlists.

mod pla;
mod states;

pub use pla::{Conflict, Pla, Row};
pub use states::{StateTable, Transition};
