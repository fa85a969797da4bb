//! Proofs and test generation on a netlist in memory.

pub mod proof;
pub mod testgen;
