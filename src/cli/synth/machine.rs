//! `altsim synth machine`.

use super::self_checking::Design;
use super::{Source, Target};
use crate::cli::{Console, Outcome};
use crate::error::Result;
use crate::synth::machine::{Style, machine};

/// Build a plain or alternating machine from a state table or a sequential netlist
#[derive(Debug, clap::Args)]
#[command(
    before_help = "Examples:\n  altsim synth machine netlists/reynolds/ex3_1.kiss2 --alternating -o machine.bench"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// Make it self-checking: each step takes a vector and then its complement
    #[arg(long)]
    alternating: bool,
    /// Attach a two-rail checker to its outputs and next-state lines; implies --alternating
    #[arg(long)]
    checker: bool,
    #[command(flatten)]
    design: Design,
    #[command(flatten)]
    target: Target,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let specification = arguments.target.load(&arguments.source, console)?;
    let style = match (arguments.checker, arguments.alternating) {
        (true, _) => Style::Checked,
        (_, true) => Style::Alternating,
        _ => Style::Plain,
    };
    let options = arguments
        .design
        .options(arguments.target.limits.start(console));
    let built = machine(&specification, style, &options)?;
    (arguments.target).deliver(Some(&specification.netlist), &built, console)
}
