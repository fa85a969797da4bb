//! `altsim synth dualize`.

use super::{Source, Target};
use crate::cli::{Console, Outcome};
use crate::error::Result;
use crate::synth::dualize::dualize;

/// Make any combinational circuit self-dual, with a period clock `phi`
#[derive(Debug, clap::Args)]
#[command(
    before_help = "Examples:\n  altsim synth dualize netlists/reynolds/ex7_1_plain.bench -o alternating.bench"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    target: Target,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let original = arguments.target.load(&arguments.source, console)?.netlist;
    let built = dualize(&original, &arguments.target.limits.start(console))?;
    arguments.target.deliver(Some(&original), &built, console)
}
