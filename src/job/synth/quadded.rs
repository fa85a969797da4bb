//! `altsim synth quadded`.

use altsim_circuit::error::Result;
pub use altsim_synth::redundancy::Basis;
use altsim_synth::redundancy::quadded;
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::{SourceSpec, TargetSpec};
use crate::job::values::{Choices, one_of};
use crate::job::{Context, Job};

const BASES: Choices<Basis> = &[
    (Basis::Nand, "nand", "NAND gates"),
    (Basis::Nor, "nor", "NOR gates"),
];

/// Make four of each gate, wired so that the next gates correct any single fault
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The gate to use [default: whichever needs fewer]
    #[arg(long, value_parser = one_of(BASES))]
    pub basis: Option<Basis>,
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
            quadded(&wanted.netlist, self.basis, limits)
        })
    }
}
