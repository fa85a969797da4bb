//! `altsim synth threshold`.

use super::{Source, Target};
use crate::cli::values::{EFFORTS, Stuck, one_of};
use crate::cli::{Console, Outcome};
use crate::effort::Effort;
use crate::error::Result;
use crate::synth::threshold::{Faults, Options, build};

const EXAMPLES: &str = "Examples:
  altsim synth threshold netlists/adder.bench --tolerates 1 --stuck both -o adder_thr.bench
  altsim synth threshold --expr 'a ^ b ^ c' --tolerates 1 --stuck 0 -o parity.bench
  altsim synth threshold --expr 'a ^ b ^ c' --direct-inputs -o parity.bench";

/// Build two levels of threshold gates, which mask faults in the first
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    /// How many first-level elements may be stuck at once
    #[arg(long, value_name = "H", default_value_t = 0, value_parser = clap::value_parser!(u8).range(..=8))]
    tolerates: u8,
    /// The value at which they may stick
    #[arg(long, value_enum, default_value = "both", requires = "tolerates")]
    stuck: Stuck,
    /// Let the output elements read the inputs too
    #[arg(long)]
    direct_inputs: bool,
    /// How hard to try for few elements: low does a hundredth of the work, high thirty times as much
    #[arg(long, value_parser = one_of(EFFORTS), default_value = "normal")]
    effort: Effort,
    #[command(flatten)]
    target: Target,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let specification = arguments.target.load(&arguments.source, console)?;
    let options = Options {
        faults: Faults {
            most: arguments.tolerates.into(),
            stuck: arguments.stuck.value(),
        },
        direct_inputs: arguments.direct_inputs,
        effort: arguments.effort,
        limits: arguments.target.limits.start(console),
    };
    let mut built = build(&specification, &options)?;
    let asked = [
        ("tolerates", arguments.tolerates.into()),
        ("stuck", arguments.stuck.name().into()),
    ];
    built.facts.splice(..0, asked);
    (arguments.target).deliver(Some(&specification.netlist), &built, console)
}
