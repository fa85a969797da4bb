//! `altsim synth self-checking`.

use super::{Source, Target};
use crate::cli::values::{EFFORTS, value_of};
use crate::cli::{Console, Outcome};
use crate::effort::Effort;
use crate::error::Result;
use crate::sat::Limits;
use crate::synth::alternating::{Basis, Method, Options, self_checking};

/// Build fault-secure and self-testing alternating logic
#[derive(Debug, clap::Args)]
#[command(
    before_help = "Examples:\n  altsim synth self-checking netlists/adder.bench --basis nor -o checked.bench"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    design: Design,
    #[command(flatten)]
    target: Target,
}

/// How to build alternating logic.
#[derive(Debug, clap::Args)]
pub(super) struct Design {
    /// The gate to use, beside NOT
    #[arg(long, value_enum, default_value = "nand")]
    basis: Basis,
    /// Use only this method [default: the smallest result of all that apply]
    #[arg(long, value_enum)]
    method: Option<Method>,
    /// How hard to try for few gates: low, normal, high, or a number (those are 1, 10 and 100; 0 for no search)
    #[arg(long, default_value = "normal", value_parser = parse_effort)]
    effort: u16,
    /// Find the fewest gates with the SAT solver; practical up to about ten
    #[arg(long, conflicts_with = "method")]
    exact: bool,
}

fn parse_effort(text: &str) -> Result<u16, &'static str> {
    match value_of(EFFORTS, text) {
        Some(Effort::Low) => Ok(1),
        Some(Effort::Normal) => Ok(10),
        Some(Effort::High) => Ok(100),
        None => (text.parse()).map_err(|_| "expected low, normal, high or a number up to 65535"),
    }
}

impl Design {
    pub(super) fn options(&self, limits: Limits) -> Options {
        Options {
            basis: self.basis,
            method: self.method,
            effort: self.effort.into(),
            exact: self.exact,
            limits,
        }
    }
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let specification = arguments.target.load(&arguments.source, console)?;
    let options = arguments
        .design
        .options(arguments.target.limits.start(console));
    let built = self_checking(&specification, &options)?;
    (arguments.target).deliver(Some(&specification.netlist), &built, console)
}
