//! `altsim synth pass-pla`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_synth::pass::rows;
use serde::{Deserialize, Serialize};

use super::{SourceSpec, TargetSpec};
use crate::job::{self, Context, Files, Job, Relation};
pub use crate::report::construction::Array as Report;

/// Build an array of pass transistors whose rows serve several outputs
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
    /// Write the programming map as a CSV
    #[arg(long, value_name = "FILE")]
    pub map: Option<PathBuf>,
    /// Put a buffer after every N transistors in series
    #[arg(long, value_name = "N")]
    pub max_chain: Option<NonZeroUsize>,
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        SourceSpec::RELATIONS.into()
    }

    fn files(&self) -> Files {
        (self.source.files()).writing(self.map.iter().chain([&self.target.output]))
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let (wanted, limits) = (self.source.load(context)?, self.target.start(context)?);
        let (built, map) = rows::array(&wanted, self.max_chain, &limits)?;
        let construction = self
            .target
            .deliver(Some(&wanted.netlist), &built, context)?;
        let map = construction.output.is_some().then_some(map);
        if let Some((path, map)) = self.map.as_ref().zip(map.as_ref()) {
            context.write_table(path, map)?;
        }
        let map_file = map.as_ref().and(self.map.clone());
        Ok(Report {
            construction,
            map,
            map_file,
        })
    }
}

impl job::Report for Report {
    fn holds(&self) -> Answer {
        self.construction.holds()
    }
}
