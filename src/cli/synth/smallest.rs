//! `altsim synth smallest`.

use super::{Source, Target};
use crate::cli::{Console, Outcome};
use crate::error::Result;
use crate::synth::alternating::{Basis, smallest};

/// Find the fewest gates for a small function, self-checking or not
#[derive(Debug, clap::Args)]
#[command(
    before_help = "Examples:\n  altsim synth smallest --expr 'a ^ b' --basis nor -o xor.bench"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The gate to use, beside NOT
    #[arg(long, value_enum, default_value = "nand")]
    basis: Basis,
    /// Build the self-dual form, with a period clock if it needs one
    #[arg(long)]
    alternating: bool,
    #[command(flatten)]
    target: Target,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let specification = arguments.target.load(&arguments.source, console)?;
    let limits = arguments.target.limits.start(console);
    let built = smallest(
        &specification,
        arguments.basis,
        arguments.alternating,
        &limits,
    )?;
    (arguments.target).deliver(Some(&specification.netlist), &built, console)
}
