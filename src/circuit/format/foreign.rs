//! Recognises files and cells that are not read, to say what they are and how to convert them.

use std::path::Path;

use crate::files;

const EDIF: &str = "this is EDIF, which is not read: have the tool that wrote it write Verilog, as \
    Vivado's `write_verilog` does";
const ISC: &str = "this is the original ISCAS format, which is not read: use the circuit's .bench \
    or Verilog version";
const VHDL: &str =
    "this is VHDL, which is not read: `ghdl synth --out=verilog` makes Verilog of it";
const RTLIL: &str = "this is RTLIL, which is not read: Yosys's `read_rtlil` and `write_verilog` \
    make Verilog of it";
const LAYOUT: &str = "this is a layout, which is not read: have the tool write Verilog or SPICE";

/// How the names of FPGA vendors' look-up tables, flip-flops and carry chains begin.
const FPGA_CELLS: [&str; 15] = [
    "LUT", "FDRE", "FDSE", "FDCE", "FDPE", "CARRY4", "CARRY8", "MUXF", "SB_", "TRELLIS_", "CCU2",
    "MISTRAL_", "dffeas", "cyclone", "stratix",
];

pub(super) fn is_verilog(path: &Path) -> bool {
    ["v", "vg", "vh", "vm", "sv"].contains(&&*files::extension(path))
}

/// What to say of a format with this extension.
pub(super) fn by_extension(extension: &str) -> Option<&'static str> {
    Some(match extension {
        "edf" | "edif" | "edn" | "edi" => EDIF,
        "isc" => ISC,
        "vhd" | "vhdl" | "vho" => VHDL,
        "il" | "rtlil" => RTLIL,
        "def" | "gds" | "oas" => LAYOUT,
        _ => return None,
    })
}

/// What to say of a file that begins with this text.
pub(super) fn by_content(text: &str) -> Option<&'static str> {
    let mut words = text
        .split_whitespace()
        .take(4096)
        .map(str::to_ascii_lowercase);
    let first = words.next()?;
    match first.starts_with("(edif") {
        true => Some(EDIF),
        false => (first.starts_with(|c: char| c == '*' || c.is_ascii_digit())
            && words.any(|word| word == ">sa1"))
        .then_some(ISC),
    }
}

pub(super) fn fpga_hint<'a>(mut unknown: impl Iterator<Item = &'a str>) -> Option<&'static str> {
    unknown.any(|name| FPGA_CELLS.iter().any(|start| name.starts_with(start))).then_some(
        "these are FPGA primitives: synthesize the RTL to gates instead, or have Yosys read the \
         netlist with the vendor's cells (`read_verilog +/xilinx/cells_sim.v`) and synthesize that; \
         --black-box turns their pins into ports",
    )
}
