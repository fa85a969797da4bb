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
    /// Verilog macros, each as `NAME` or `NAME=TEXT`.
    pub defines: Vec<String>,
    /// Further folders in which Verilog's `` `include `` looks.
    pub include_folders: Vec<PathBuf>,
    /// Liberty files, or Verilog models, with the functions of the netlist's cells.
    pub libraries: Vec<PathBuf>,
    /// SPICE or CDL files with the transistors of the netlist's cells.
    pub cells: Vec<PathBuf>,
    /// Whether the pins of unknown cells become ports. Otherwise such cells are an error.
    pub black_box: bool,
    /// The clocks, each as `NET` or `NET=PERIOD`. By default they are found from the flip-flops.
    pub clocks: Vec<String>,
    /// Files with what memories hold at power-up, which are loaded in order.
    pub memory_files: Vec<MemoryFile>,
    /// Whether faults lie on every port and cell pin, as test tools count them, and not on nets and
    /// their branches. Clock trees then stay logic.
    pub pin_sites: bool,
    /// Whether those include the cells' outputs that are not connected, as in Z01X's lists.
    pub open_pin_sites: bool,
    /// A net keeps one of its names, and those others that match one of these.
    #[doc(hidden)]
    pub watched: Vec<String>,
}
