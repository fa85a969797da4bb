//! The arguments that say what to build: a file, minterms or formulas.

use crate::cli::Console;
use crate::cli::load::NetlistArguments;
use crate::error::Result;
use crate::synth::{Specification, Typed};

const HEADING: &str = "A function in place of a file";

#[derive(Debug, clap::Args)]
#[command(mut_args(|argument| match argument.get_id().as_str() {
    "netlist" => argument
        .required(false)
        .required_unless_present_any(["minterms", "expr"])
        .conflicts_with_all(["minterms", "expr", "dont_cares", "inputs"])
        .value_name("INPUT")
        .help("Any netlist, PLA or KISS2 file"),
    _ => argument,
}))]
pub(super) struct Source {
    #[command(flatten)]
    file: Option<NetlistArguments>,
    /// Where an output is 1, like `1,2,4-7`, the first input most significant; once for each output
    #[arg(long, value_name = "[NAME=]LIST", conflicts_with = "expr", help_heading = HEADING)]
    minterms: Vec<String>,
    /// A formula with ! & ^ | and maj(), like `f = a & !b | c`; once for each output
    #[arg(long, value_name = "[NAME=]FORMULA", help_heading = HEADING)]
    expr: Vec<String>,
    /// The minterms where one output, or every output, is free
    #[arg(long, value_name = "[NAME=]LIST", help_heading = HEADING)]
    dont_cares: Vec<String>,
    /// The inputs in order, or their number [default: the formulas' names sorted, or x1, x2, ...]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = HEADING)]
    inputs: Vec<String>,
}

impl Source {
    /// The files that it reads.
    pub(super) fn files(&self) -> Vec<&std::path::Path> {
        self.file.iter().flat_map(|file| file.inputs()).collect()
    }

    pub(super) fn load(&self, console: &Console) -> Result<Specification> {
        let specification = match &self.file {
            Some(file) => file.read(console, Specification::read)?,
            None => Typed {
                inputs: self.inputs.clone(),
                formulas: self.expr.clone(),
                minterms: self.minterms.clone(),
                dont_cares: self.dont_cares.clone(),
            }
            .specification()?,
        };
        let netlist = &specification.netlist;
        (netlist.notes().iter()).for_each(|note| console.note(note));
        (netlist.warnings().iter()).for_each(|warning| console.warn(warning));
        Ok(specification)
    }
}
