//! Netlist formats: one module each, reader and writer together, beside what several of them share.

mod aiger;
mod bench;
mod blif;
mod design;
mod flattened;
mod graphviz;
mod hierarchy;
pub(crate) mod includes;
mod liberty;
mod library;
mod lines;
mod naming;
mod options;
mod power;
mod read;
mod spice;
mod tables;
#[cfg(test)]
mod tests;
mod unwritable;
mod verilog;
mod write;
mod yosys_json;

pub use options::ReadOptions;
pub(crate) use verilog::testbench;
