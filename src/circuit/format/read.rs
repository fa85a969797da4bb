//! Picks the reader for a netlist file.

use std::path::Path;

use super::foreign;
use super::{ReadOptions, aiger, bench, blif, spice, verilog, yosys_json};
use crate::error::{Error, Result};
use crate::files::{self, read_text};
use crate::netlist::{Clock, Netlist, periods};
use crate::table::{Pla, StateTable};

const SPICE_EXTENSIONS: [&str; 6] = ["sp", "spi", "spice", "cir", "ckt", "cdl"];

impl Netlist {
    /// Reads a netlist file, in the format that its extension names. It may be gzipped.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, &ReadOptions::default())
    }

    /// Like [`read`](Self::read), with libraries, further files, or a named top module or clock.
    pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        let (clocks, periods) = periods::split(&options.clocks)?;
        let options = &ReadOptions {
            clocks,
            ..options.clone()
        };
        let extension = files::extension(path);
        let is_verilog = foreign::is_verilog(path);
        let is_spice = SPICE_EXTENSIONS.contains(&&*extension);
        if let Some(other) = options.sources.first().filter(|_| !is_verilog && !is_spice) {
            let cause = "only Verilog and SPICE netlists can be spread over several files";
            return Err(Error::new(cause).in_file(other));
        }
        if let Some(cause) = foreign::by_extension(&extension) {
            return Err(Error::new(cause).in_file(path));
        }
        let mut netlist = match &*extension {
            "aig" | "aag" => aiger::read(&files::read_bytes(path)?, path),
            "blif" | "eblif" => blif::read(&read_text(path)?, path, options),
            "pla" => Pla::parse(&read_text(path)?, path)?.netlist(),
            "kiss2" | "kiss" => StateTable::parse(&read_text(path)?, path)?.netlist(),
            "json" => yosys_json::read(read_text(path)?, path, options),
            "lib" => Err(Error::new(
                "this is a cell library: give it with --lib, beside a netlist",
            )),
            "bench" => bench::read(&read_text(path)?, path),
            _ if is_verilog => verilog::read(read_text(path)?, path, options),
            _ if is_spice => spice::read(&read_text(path)?, path, options),
            _ => read_by_content(files::read_bytes(path)?, path, options),
        }
        .map_err(|error| error.in_file(path))?;
        if netlist.inputs().is_empty()
            && netlist.outputs().is_empty()
            && netlist.elements().len() == 0
        {
            return Err(Error::new("the file holds no netlist").in_file(path));
        }
        (options.memory_files.iter()).try_for_each(|file| file.load_into(&mut netlist))?;
        // The netlist may have no clock net, but a waveform that drives it has.
        if let (None, Some(name)) = (netlist.clock(), options.clocks.first()) {
            netlist.add_clock(Clock::implied(name));
        }
        netlist.set_pin_sites(options.pin_sites);
        netlist.set_periods(&periods)?;
        Ok(netlist)
    }

    /// Parses Verilog that is in no file.
    #[doc(hidden)]
    pub fn from_verilog(text: String, options: &ReadOptions) -> Result<Self> {
        verilog::read(text, Path::new("netlist"), options)
    }

    /// Parses the text of a `.bench` file.
    pub fn from_bench(text: &str) -> Result<Self> {
        bench::read(text, Path::new("netlist"))
    }
}

/// For a name that says nothing, such as that of a pipe.
fn read_by_content(bytes: Vec<u8>, path: &Path, options: &ReadOptions) -> Result<Netlist> {
    if matches!(bytes[..], [b'a', b'a' | b'i', b'g', b' ', b'0'..=b'9', ..]) {
        return aiger::read(&bytes, path);
    }
    let text = files::text(bytes);
    let has_line = |keyword: &str| {
        let mut first_words = text
            .lines()
            .filter_map(|line| line.split_whitespace().next());
        first_words.any(|word| word.eq_ignore_ascii_case(keyword))
    };
    if let Some(cause) = foreign::by_content(&text) {
        Err(Error::new(cause))
    } else if text.trim_start().starts_with('{') {
        yosys_json::read(text, path, options)
    } else if has_line("endmodule") {
        verilog::read(text, path, options)
    } else if has_line(".ends") {
        spice::read(&text, path, options)
    } else if has_line(".names") || has_line(".latch") || has_line(".gate") {
        blif::read(&text, path, options)
    } else if has_line(".i") && (has_line(".s") || has_line(".r")) {
        StateTable::parse(&text, path)?.netlist()
    } else if has_line(".i") {
        Pla::parse(&text, path)?.netlist()
    } else {
        bench::read(&text, path)
    }
}
