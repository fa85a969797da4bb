//! `altsim synth tmr`.

use altsim_circuit::error::Result;
pub use altsim_synth::redundancy::Voters;
use altsim_synth::redundancy::{Voting, voted};
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::{SourceSpec, TargetSpec};
use crate::job::settings::commas;
use crate::job::values::{Choices, one_of};
use crate::job::{Context, Job};

const VOTERS: Choices<Voters> = &[
    (
        Voters::Single,
        "single",
        "One, whose own output is not protected",
    ),
    (
        Voters::Triple,
        "triple",
        "Three: the output `y` becomes `y_1`, `y_2` and `y_3`, of which two are always right",
    ),
];

/// Where to vote beside the outputs.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct VoteSpec {
    /// Also give each module a voter after these nets, buses or patterns with *; flip-flops always have one
    #[arg(long, value_name = "NET,...", value_delimiter = ',')]
    #[serde(deserialize_with = "commas")]
    pub vote_at: Vec<String>,
}

/// Triplicate a circuit and vote, so that it masks any single fault in a module
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The voters of each output
    #[arg(long, value_parser = one_of(VOTERS), default_value = "single")]
    pub voters: Voters,
    /// Where else to vote.
    #[command(flatten)]
    pub votes: VoteSpec,
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    from_source_to_target!();

    fn perform(&self, context: &Context) -> Result<Report> {
        let plan = Voting {
            modules: 3,
            voters: self.voters,
            vote_at: &self.votes.vote_at,
            compares: false,
        };
        self.target.build(&self.source, context, |wanted, limits| {
            voted(&wanted.netlist, &plan, limits)
        })
    }
}
