//! Writes a netlist as a module, and a testbench for it.

mod always;
pub(super) mod cells;
pub(super) mod identifier;
mod literal;
mod memory;
pub(super) mod module;
mod ports;
pub mod testbench;
