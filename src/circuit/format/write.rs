//! Chooses the writer by the file's extension.

use std::io::Write;
use std::path::Path;

use super::naming::{FileNames, NamingRules};
use super::{aiger, bench, blif, graphviz, spice, verilog};
use crate::error::{Error, Result};
use crate::files::{self, OutputFile};
use crate::netlist::{Kind, Netlist, Ports};

/// Returns notes on what had to change.
type Writer = fn(&Netlist, &mut dyn Write) -> Result<Vec<String>>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Bench,
    Verilog,
    Blif,
    Aiger { is_binary: bool },
    Graphviz,
    Spice,
}

const EXTENSIONS: [(&str, Format); 10] = [
    ("bench", Format::Bench),
    ("v", Format::Verilog),
    ("blif", Format::Blif),
    ("aig", Format::Aiger { is_binary: true }),
    ("aag", Format::Aiger { is_binary: false }),
    ("dot", Format::Graphviz),
    ("gv", Format::Graphviz),
    ("spice", Format::Spice),
    ("sp", Format::Spice),
    ("cir", Format::Spice),
];

impl Format {
    fn of(path: &Path) -> Option<Self> {
        let extension = files::extension(path);
        let found = EXTENSIONS.iter().find(|(known, _)| *known == extension);
        found.map(|&(_, format)| format)
    }

    fn required_of(path: &Path) -> Result<Self> {
        Self::of(path).ok_or_else(|| {
            let known = EXTENSIONS.map(|(known, _)| known).join(", .");
            let cause = format!("unknown output format: the name must end in one of .{known}");
            Error::new(cause).in_file(path)
        })
    }

    fn writer(self) -> Writer {
        match self {
            Self::Bench => bench::write,
            Self::Verilog => verilog::write,
            Self::Blif => blif::write,
            Self::Aiger { is_binary: true } => aiger::write_binary,
            Self::Aiger { is_binary: false } => aiger::write_ascii,
            Self::Graphviz => graphviz::write,
            Self::Spice => spice::write,
        }
    }

    fn splits_gates_of(self, netlist: &Netlist) -> bool {
        netlist.elements().any(|element| {
            let kind = netlist.kind(element);
            let is_threshold = matches!(kind, Kind::Maj | Kind::Min | Kind::Thr);
            let is_wide_xor = matches!(kind, Kind::Xor | Kind::Xnor)
                && netlist.pins(element).len() > blif::WIDEST_XOR;
            match self {
                Self::Graphviz => false,
                _ if !kind.is_combinational() || kind == Kind::Wire => false,
                // No writer keeps cells, so the nets inside one get faults.
                _ if netlist.is_hidden(netlist.output(element)) => true,
                Self::Bench => kind == Kind::Mux,
                Self::Verilog => is_threshold,
                Self::Blif => is_threshold || is_wide_xor,
                Self::Aiger { .. } | Self::Spice => true,
            }
        })
    }

    /// None if it takes any name.
    fn naming_rules(self) -> Option<NamingRules> {
        match self {
            Self::Bench => Some(bench::RULES),
            Self::Verilog => Some(verilog::RULES),
            Self::Blif => Some(blif::RULES),
            Self::Spice => Some(spice::RULES),
            Self::Aiger { .. } | Self::Graphviz => None,
        }
    }
}

impl Netlist {
    /// Writes the netlist in the format that the extension names (`.bench`, `.v`, `.blif`, `.aig`,
    /// `.aag`, `.dot` or `.spice`, each also with `.gz`), and returns notes on whatever that format
    /// could not hold as it was. Fails if it cannot hold the memories, loops of gates, clocks, latches
    /// or asynchronous controls; see [`on_one_clock`](Self::on_one_clock).
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        let path = path.as_ref();
        let format = Format::required_of(path)?;
        if !matches!(format, Format::Verilog | Format::Graphviz) {
            self.check_plain_gates("only Verilog can hold this circuit")?;
        }
        if matches!(format, Format::Bench | Format::Aiger { .. } | Format::Spice) {
            self.check_cycles(
                "a format without clocks cannot hold this circuit (try .v; `convert --one-clock` \
                 writes what --scan sees)",
            )?;
        }
        OutputFile::create(path)?.finish(|out| format.writer()(self, out))
    }

    /// Fails unless [`write`](Self::write) knows the format that `path` names.
    #[doc(hidden)]
    pub fn check_format(path: &Path) -> Result<()> {
        Format::required_of(path).map(drop)
    }

    /// Whether [`write`](Self::write) makes several gates of one in `path`, with faults of their own.
    #[doc(hidden)]
    pub fn has_gates_split_in(&self, path: &Path) -> bool {
        Format::of(path).is_some_and(|format| format.splits_gates_of(self))
    }

    /// The extension of a format that holds each of its gates whole, if there is one.
    #[doc(hidden)]
    pub fn extension_for_whole_gates(&self) -> Option<&'static str> {
        let mut formats = EXTENSIONS.iter().filter(|(_, it)| *it != Format::Graphviz);
        let (extension, _) = formats.find(|(_, format)| !format.splits_gates_of(self))?;
        Some(extension)
    }

    /// Its ports, under the names that [`write`](Self::write) gives them in `path`.
    #[doc(hidden)]
    pub fn ports_as_written(&self, path: &Path) -> Ports {
        let ports = Ports::new(self, false);
        let Some(rules) = Format::of(path).and_then(Format::naming_rules) else {
            return ports;
        };
        let names = FileNames::new(self, rules);
        let inputs = names.nets(&Ports::lines(self, false).0).into_iter();
        Ports {
            input_names: inputs.map(String::from).collect(),
            output_names: names.outputs,
            ..ports
        }
    }
}
