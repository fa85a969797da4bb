//! `altsim synth machine`.

use serde::{Deserialize, Serialize};

pub use super::Report;
use super::self_checking::LogicSpec;
use super::{SourceSpec, TargetSpec};
use crate::job::{Context, Job};
use altsim_circuit::error::Result;
use altsim_synth::machine::{Style, machine};

/// Build a plain or alternating machine from a state table or a sequential netlist
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// Make it self-checking: each step takes a vector and then its complement
    #[arg(long)]
    pub alternating: bool,
    /// Attach a two-rail checker to its outputs and next-state lines; implies --alternating
    #[arg(long)]
    pub checker: bool,
    /// How to build the logic.
    #[command(flatten)]
    pub logic: LogicSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    from_source_to_target!(LogicSpec::RELATIONS);

    fn perform(&self, context: &Context) -> Result<Report> {
        let style = match (self.checker, self.alternating) {
            (true, _) => Style::Checked,
            (_, true) => Style::Alternating,
            _ => Style::Plain,
        };
        self.target.build(&self.source, context, |wanted, limits| {
            machine(wanted, style, &self.logic.options(limits))
        })
    }
}
