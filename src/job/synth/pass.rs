//! `altsim synth pass`.

use altsim_circuit::error::Result;
use altsim_synth::pass::{rows, sharing};
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::bts::{SHARES, Share};
use super::{SourceSpec, TargetSpec};
use crate::job::values::one_of;
use crate::job::{Context, Job};

/// Build a pass-transistor network from pass implicants
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// Which parts to build only once [default: none]
    #[arg(long, value_parser = one_of(&SHARES[..2]))]
    pub share: Option<Share>,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    from_source_to_target!();

    fn perform(&self, context: &Context) -> Result<Report> {
        let network = match self.share {
            None | Some(Share::None) => rows::network,
            _ => sharing::network,
        };
        self.target.build(&self.source, context, network)
    }
}
