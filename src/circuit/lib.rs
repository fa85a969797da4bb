//! Netlists and their file formats, faults, vectors, and files.
//!
//! This crate is a part of `altsim`, and no promise: any release may change it. Depend on `altsim`.

pub mod answer;
pub mod design;
pub mod error;
pub mod fault;
pub mod files;
pub mod format;
pub mod netlist;
pub mod rules;
pub mod support;
pub mod table;
#[cfg(any(test, feature = "testing"))]
pub mod testing;
pub mod value;
pub mod vectors;
pub mod word;
