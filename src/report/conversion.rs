//! What `altsim convert` reports.

use std::fmt;

use altsim_circuit::netlist::Size;

/// A netlist that was written.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Report {
    /// What it holds.
    pub circuit: Size,
    /// Its file.
    pub output: String,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "wrote {}", self.output)
    }
}
