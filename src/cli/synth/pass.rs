//! `altsim synth pass`.

use super::{Source, Target};
use crate::cli::{Console, Outcome};
use crate::error::Result;
use crate::synth::pass::rows;

/// Build a pass-transistor network from pass implicants
#[derive(Debug, clap::Args)]
#[command(before_help = "Examples:\n  altsim synth pass --minterms 2,3,6,7,12,13 -o pass.bench")]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    target: Target,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let Arguments { source, target } = arguments;
    let specification = target.load(source, console)?;
    let built = rows::network(&specification, &target.limits.start(console))?;
    target.deliver(Some(&specification.netlist), &built, console)
}
