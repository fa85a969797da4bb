//! `altsim synth tmr`, `nmr` and `quadded`.

use super::{Source, Target};
use crate::cli::{Console, Outcome};
use crate::error::Result;
use crate::netlist::Netlist;
use crate::sat::Limits;
use crate::synth::Built;
use crate::synth::redundancy::{Basis, Voters, Voting, quadded, voted};

const TMR_EXAMPLES: &str = "Examples:
  altsim synth tmr netlists/adder.bench -o tmr.bench
  altsim synth tmr netlists/safety/parity_register.bench --voters triple -o tmr.bench
  altsim synth tmr netlists/adder.bench --vote-at '*' -o every_gate.bench";

const NMR_EXAMPLES: &str = "Examples:
  altsim synth nmr netlists/adder.bench -o three.bench
  altsim synth nmr netlists/safety/parity_register.bench --modules 5 -o five.bench";

const QUADDED_EXAMPLES: &str = "Examples:
  altsim synth quadded netlists/adder.bench -o quadded.bench
  altsim synth quadded netlists/safety/parity_register.bench --basis nor -o quadded.bench";

#[derive(Debug, clap::Args)]
struct Files {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    target: Target,
}

#[derive(Debug, clap::Args)]
struct InnerVotes {
    /// Also give each module a voter after these nets, buses or patterns with *; flip-flops always have one
    #[arg(long, value_name = "NET,...", value_delimiter = ',')]
    vote_at: Vec<String>,
}

/// Triplicate a circuit and vote, so that it masks any single fault in a module
#[derive(Debug, clap::Args)]
#[command(before_help = TMR_EXAMPLES)]
pub(super) struct Tmr {
    /// The voters of each output
    #[arg(long, value_enum, default_value = "single")]
    voters: Voters,
    #[command(flatten)]
    inner: InnerVotes,
    #[command(flatten)]
    files: Files,
}

/// Vote among N modules, with an output `bad_K` that tells when module K disagrees
#[derive(Debug, clap::Args)]
#[command(before_help = NMR_EXAMPLES)]
pub(super) struct Nmr {
    /// 3, 5 or 7 modules, which mask 1, 2 or 3 faults
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = module_count)]
    modules: usize,
    #[command(flatten)]
    inner: InnerVotes,
    #[command(flatten)]
    files: Files,
}

/// Make four of each gate, wired so that the next gates correct any single fault
#[derive(Debug, clap::Args)]
#[command(before_help = QUADDED_EXAMPLES)]
pub(super) struct Quadded {
    /// The gate to use [default: whichever needs fewer]
    #[arg(long, value_enum)]
    basis: Option<Basis>,
    #[command(flatten)]
    files: Files,
}

fn module_count(text: &str) -> Result<usize, &'static str> {
    let count = text.parse().ok().filter(|count| [3, 5, 7].contains(count));
    count.ok_or("expected 3, 5 or 7")
}

impl Files {
    fn build(
        &self,
        console: &Console,
        construct: impl FnOnce(&Netlist, &Limits) -> Result<Built>,
    ) -> Result<Outcome> {
        let original = self.target.load(&self.source, console)?.netlist;
        let built = construct(&original, &self.target.limits.start(console))?;
        self.target.deliver(Some(&original), &built, console)
    }
}

impl Tmr {
    pub(super) fn run(&self, console: &Console) -> Result<Outcome> {
        let plan = Voting {
            modules: 3,
            voters: self.voters,
            vote_at: &self.inner.vote_at,
            compares: false,
        };
        (self.files).build(console, |original, limits| voted(original, &plan, limits))
    }
}

impl Nmr {
    pub(super) fn run(&self, console: &Console) -> Result<Outcome> {
        let plan = Voting {
            modules: self.modules,
            voters: Voters::Single,
            vote_at: &self.inner.vote_at,
            compares: true,
        };
        (self.files).build(console, |original, limits| voted(original, &plan, limits))
    }
}

impl Quadded {
    pub(super) fn run(&self, console: &Console) -> Result<Outcome> {
        (self.files).build(console, |original, limits| {
            quadded(original, self.basis, limits)
        })
    }
}
