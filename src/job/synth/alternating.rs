//! `altsim synth alternating`.

use serde::{Deserialize, Serialize};

pub use super::Report;
use super::self_checking::Work;
use super::unit::{Choices, Scheme, UnitSpec};
use super::{SourceSpec, TargetSpec};
use crate::job::{Context, Job};
use altsim_circuit::error::Result;

/// Build a unit of alternating logic, with its checker, period clock and reset
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// End the checker in flip-flops, so that it reports in the first period of the next pair
    #[arg(long)]
    pub latched: bool,
    /// How hard to try for a small area: low, normal, high, or a number (those are 1, 10 and 100)
    #[arg(long, default_value = "normal")]
    pub effort: Work,
    /// Its reset, cells and faults.
    #[command(flatten)]
    pub unit: UnitSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    from_source_to_unit!();

    fn perform(&self, context: &Context) -> Result<Report> {
        let choices = Choices {
            effort: self.effort,
            is_latched: self.latched,
            ..Choices::default()
        };
        (self.unit).build(
            (Scheme::Alternating, choices),
            &self.source,
            &self.target,
            context,
        )
    }
}
