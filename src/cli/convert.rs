//! `altsim convert`.

use std::path::PathBuf;

use serde_json::json;

use super::load::NetlistArguments;
use super::{Console, Exit, Outcome};
use crate::error::Result;
use crate::netlist::cmos::{self, Boundary};

/// Write a netlist in another format, or as transistors
#[derive(Debug, clap::Args)]
#[command(
    before_help = "Examples:\n  altsim convert netlists/adder.bench --cmos -o transistors.bench"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: NetlistArguments,
    /// The file to write; its extension names the format
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Replace every gate by the transistors of a static CMOS cell
    #[arg(long)]
    cmos: bool,
    /// Write the circuit as --scan sees it: every flip-flop and latch on one rising clock edge,
    /// and asynchronous controls as logic
    #[arg(long)]
    one_clock: bool,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    crate::cli::declare(console, arguments.source.inputs(), [&*arguments.output])?;
    let mut netlist = arguments.source.load(console)?;
    if arguments.one_clock {
        netlist = netlist.on_one_clock();
    }
    if arguments.cmos {
        netlist = cmos::expand(&netlist, Boundary::Dissolved)?;
    }
    for note in netlist.write(&arguments.output)? {
        console.note(note);
    }
    let output = arguments.output.display().to_string();
    Ok(Outcome {
        text: format!("wrote {output}\n"),
        json: json!({ "circuit": netlist.size(), "output": output }),
        exit: Exit::Holds,
    })
}
