//! `altsim synth dualize`.

use altsim_circuit::error::Result;
use altsim_synth::dualize::dualize;
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::{SourceSpec, TargetSpec};
use crate::job::{Context, Job};

/// Make any combinational circuit self-dual, with a period clock `phi`
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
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
        self.target.build(&self.source, context, |wanted, limits| {
            dualize(&wanted.netlist, limits)
        })
    }
}
