//! `altsim synth nmr`.

use serde::{Deserialize, Serialize};

pub use super::Report;
use super::tmr::VoteSpec;
use super::{SourceSpec, TargetSpec};
use crate::job::{Context, Job};
use altsim_circuit::error::{Error, Result};
use altsim_synth::redundancy::{Voters, Voting, voted};

/// Vote among N modules, with an output `bad_K` that tells when module K disagrees
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// 3, 5 or 7 modules, which mask 1, 2 or 3 faults
    #[arg(long, value_name = "N", default_value_t = Self::default().modules)]
    pub modules: usize,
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

impl Default for Spec {
    fn default() -> Self {
        Self {
            modules: 3,
            votes: VoteSpec::default(),
            source: SourceSpec::default(),
            target: TargetSpec::default(),
        }
    }
}

impl Job for Spec {
    from_source_to_target!();

    fn perform(&self, context: &Context) -> Result<Report> {
        if ![3, 5, 7].contains(&self.modules) {
            return Err(Error::in_options("--modules: expected 3, 5 or 7"));
        }
        let plan = Voting {
            modules: self.modules,
            voters: Voters::Single,
            vote_at: &self.votes.vote_at,
            compares: true,
        };
        self.target.build(&self.source, context, |wanted, limits| {
            voted(&wanted.netlist, &plan, limits)
        })
    }
}
