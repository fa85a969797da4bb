//! Proofs on a netlist in memory.

pub mod proof;
