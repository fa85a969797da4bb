//! `altsim synth smallest`.

use altsim_circuit::error::Result;
use altsim_synth::alternating::smallest;
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::self_checking::{BASES, Basis};
use super::{SourceSpec, TargetSpec};
use crate::job::values::one_of;
use crate::job::{Context, Job};

/// Find the fewest gates for a small function, self-checking or not
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// The gate to use, beside NOT
    #[arg(long, value_parser = one_of(&BASES[..4]), default_value = "nand")]
    pub basis: Basis,
    /// Build the self-dual form, with a period clock if it needs one
    #[arg(long)]
    pub alternating: bool,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    from_source_to_target!();

    fn perform(&self, context: &Context) -> Result<Report> {
        self.target.build(&self.source, context, |wanted, limits| {
            smallest(wanted, self.basis, self.alternating, limits)
        })
    }
}
