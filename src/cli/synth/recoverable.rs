//! `altsim synth recoverable`.

use std::path::PathBuf;

use super::Target;
use super::cellular::read_table;
use crate::cli::{Console, Outcome};
use crate::error::Result;
use crate::job::info::states::recovering;
use crate::synth::cellular::recoverable;
use crate::table::StateTable;

const EXAMPLES: &str = "Examples:
  altsim synth recoverable netlists/hu/M6.kiss2 -o recoverable.kiss2
  altsim synth recoverable netlists/hu/M5.kiss2 -o recoverable.bench";

/// Add an input by which a state table can be led to any state from anywhere
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The KISS2 file
    table: PathBuf,
    #[command(flatten)]
    target: Target,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let (path, target) = (&arguments.table, &arguments.target);
    crate::cli::declare(console, [&**path], [&*target.output])?;
    let original = read_table(path, console)?;
    let result = recoverable(&original, &target.limits.start(console))
        .map_err(|error| error.in_file(path))?;
    let table = &result.table;
    let write = || match StateTable::is_named_by(&target.output) {
        true => table.write(&target.output).map(|()| Vec::new()),
        false => result.built.netlist.write(&target.output),
    };
    let mut outcome =
        target.deliver_by(write, Some(&original.netlist()?), &result.built, console)?;
    let found = recovering(&table.states, table.inputs.len(), &result.recovery);
    outcome.text = format!("recovering  {found}\n\n{}", outcome.text);
    outcome.json["recovering"] = serde_json::json!(found.recovering);
    outcome.json["shortest"] = serde_json::json!(found.shortest);
    Ok(outcome)
}
