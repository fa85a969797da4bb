//! Technology mapping: from a function to a small network of a library's cells.
//!
//! [`cover`] turns a graph into cells. [`anneal`] then rewires one gate at a time, and weighs each
//! step by its area and by the faults that it [exposes](exposure). All of this only proposes:
//! whatever is claimed of the result is proved afterwards, on the netlist of its [`Schematic`].

mod anneal;
mod cover;
mod diagrams;
mod editor;
mod exposure;
mod forms;
mod library;
mod moves;
mod network;
mod patterns;
mod schematic;
mod starts;
#[cfg(test)]
mod tests;
mod transistors;
mod validity;

pub(crate) use anneal::{Annealer, race};
pub(crate) use cover::{CellSpan, cover};
pub(crate) use diagrams::Diagrams;
pub(crate) use exposure::OutputCheck;
pub use library::{CellChoice, Library};
pub(crate) use network::Network;
pub(crate) use patterns::Patterns;
pub(crate) use schematic::Schematic;
pub(crate) use starts::{rebuilt, smallest_network};
