//! SPICE and CDL subcircuits as transistor networks: as a netlist, or behind library cells.

mod cells;
mod deck;
mod flatten;
mod hierarchy;
mod read;
mod resistors;
mod statements;
mod subcircuit;
mod supplies;
mod write;

pub(super) use deck::Deck;
pub(super) use read::read;
pub(super) use write::{RULES, write};
