//! The options that say what to build: a file, minterms or formulas.

use std::path::PathBuf;

use altsim_circuit::error::{Error, Result};
use altsim_synth::{Specification, Typed};
use clap::builder::{OsStringValueParser, TypedValueParser};
use serde::{Deserialize, Serialize};

use crate::job::netlist::pass_on_remarks;
use crate::job::settings::commas;
use crate::job::{Context, Files, NetlistSpec, Relation};

const HEADING: &str = "A function in place of a file";

/// A function: a file, minterms or formulas.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
#[command(mut_args(|argument| match argument.get_id().as_str() {
    // clap's own parser of paths refuses the empty one, which stands for no file.
    "netlist" => argument
        .required(false)
        .value_parser(OsStringValueParser::new().map(PathBuf::from))
        .default_value("")
        .hide_default_value(true)
        .value_name("INPUT")
        .help("Any netlist, PLA or KISS2 file"),
    _ => argument,
}))]
pub struct SourceSpec {
    /// Any netlist, PLA or KISS2 file; none while its path is empty.
    #[command(flatten)]
    pub file: NetlistSpec,
    /// Where an output is 1, like `1,2,4-7`, the first input most significant; once for each output
    #[arg(long, value_name = "[NAME=]LIST", help_heading = HEADING)]
    pub minterms: Vec<String>,
    /// A formula with ! & ^ | and maj(), like `f = a & !b | c`; once for each output
    #[arg(long, value_name = "[NAME=]FORMULA", help_heading = HEADING)]
    pub expr: Vec<String>,
    /// The minterms where one output, or every output, is free
    #[arg(long, value_name = "[NAME=]LIST", help_heading = HEADING)]
    pub dont_cares: Vec<String>,
    /// The inputs in order, or their number [default: the formulas' names sorted, or x1, x2, ...]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub inputs: Vec<String>,
}

impl SourceSpec {
    pub(super) const RELATIONS: &[Relation] = &[
        Relation::AtMostOne(&["minterms", "expr"]),
        Relation::Needs(&["dont-cares", "inputs"], &["minterms", "expr"]),
        Relation::Excludes(
            &[
                "top",
                "lib",
                "define",
                "include-dir",
                "load",
                "black-box",
                "clock",
            ],
            &["minterms", "expr"],
        ),
    ];

    fn file(&self) -> Option<&NetlistSpec> {
        Some(&self.file).filter(|file| !file.netlist.as_os_str().is_empty())
    }

    /// The files that it reads.
    pub(super) fn files(&self) -> Files {
        let inputs = self.file.inputs().into_iter();
        Files::default().reading(inputs.skip(self.file().is_none().into()))
    }

    pub(super) fn load(&self, context: &Context) -> Result<Specification> {
        let is_typed = !self.minterms.is_empty() || !self.expr.is_empty();
        let refuse = |cause| Err(Error::in_options(cause));
        let specification = match self.file() {
            Some(_) if is_typed => {
                return refuse("a file cannot be used with --minterms or --expr");
            }
            None if !is_typed => return refuse("a file, --minterms or --expr is required"),
            None if !self.file.cells.is_empty() => {
                return refuse(
                    "--cells cannot be used with --minterms or --expr, unless with --map",
                );
            }
            Some(file) => file.read(context, Specification::read)?,
            None => Typed {
                inputs: self.inputs.clone(),
                formulas: self.expr.clone(),
                minterms: self.minterms.clone(),
                dont_cares: self.dont_cares.clone(),
            }
            .specification()?,
        };
        pass_on_remarks(&specification.netlist, context);
        Ok(specification)
    }
}
