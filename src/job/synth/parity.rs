//! `altsim synth parity`.

use std::num::NonZeroUsize;

use altsim_circuit::error::Result;
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::unit::{Scheme, SchemeOptions, UnitSpec};
use super::{SourceSpec, TargetSpec};
use crate::job::{Context, Job};

/// Build a unit that predicts and checks the parity of groups of outputs
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// How many groups [default: as many as give the least area]
    #[arg(long, value_name = "N")]
    pub groups: Option<NonZeroUsize>,
    /// Its effort, reset, cells and faults.
    #[command(flatten)]
    pub unit: UnitSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    from_source_to_unit!();

    fn perform(&self, context: &Context) -> Result<Report> {
        let own = SchemeOptions {
            groups: self.groups.map(NonZeroUsize::get),
            ..SchemeOptions::default()
        };
        (self.unit).build((Scheme::Parity, own), &self.source, &self.target, context)
    }
}
