//! `altsim synth duplicate`.

use altsim_circuit::error::Result;
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::unit::{Scheme, SchemeOptions, UnitSpec};
use super::{SourceSpec, TargetSpec};
use crate::job::{Context, Job};

/// Build a unit of two copies and a two-rail checker
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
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
        (self.unit).build(
            (Scheme::Duplicate, SchemeOptions::default()),
            &self.source,
            &self.target,
            context,
        )
    }
}
