//! The options that readers share.

use std::path::PathBuf;

use super::MemoryFile;

/// How to read a netlist that has hierarchy, library cells or explicit clocks.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ReadOptions {
    /// Further Verilog or SPICE files with modules that the netlist uses.
    pub sources: Vec<PathBuf>,
    /// The top module. By default it is the one that no other instantiates.
    pub top: Option<String>,
    /// Liberty files with the functions of the netlist's cells.
    pub libraries: Vec<PathBuf>,
    /// SPICE or CDL files with the transistors of the netlist's cells.
    pub cells: Vec<PathBuf>,
    /// Whether the pins of unknown cells become ports. Otherwise such cells are an error.
    pub black_box: bool,
    /// The clock, or several nets that tick together. By default it is found from the flip-flops.
    pub clocks: Vec<String>,
    /// Files with what memories hold at power-up, which are loaded in order.
    pub memory_files: Vec<MemoryFile>,
}
