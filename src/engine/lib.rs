//! Compiled logic, fault simulation, safety classes, diagnosis and testability. It has no SAT solver.
//!
//! This crate is a part of `altsim`, and no promise: any release may change it. Depend on `altsim`.

pub mod diagnose;
pub mod logic;
pub mod safety;
pub mod scan;
pub mod sim;
pub mod testability;
