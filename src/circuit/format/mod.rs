//! Netlist formats: one module each, reader and writer together, beside what several of them share.

mod aiger;
mod bench;
mod blif;
pub mod design;
mod flattened;
mod foreign;
mod graphviz;
mod hierarchy;
mod image;
pub mod includes;
pub mod liberty;
mod library;
mod lines;
mod naming;
mod options;
mod power;
mod read;
mod spice;
mod tables;
mod unwritable;
pub mod verilog;
mod write;
mod yosys_json;

pub use image::MemoryFile;
pub use options::ReadOptions;
pub use verilog::testbench;
