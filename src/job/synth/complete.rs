//! `altsim synth complete`.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
pub use altsim_synth::completeness::Module;
use altsim_synth::completeness::{alternating_obstacles, ordinary_obstacles, spare};
use serde::{Deserialize, Serialize};

use super::SourceSpec;
use crate::job::{self, Context, Files, Job, Relation};
pub use crate::report::completeness::Completeness as Report;

/// Decide whether a set of modules, one for each output, can build every alternating circuit
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// Ask instead whether they can build every Boolean function, with no clock and no constants
    #[arg(long)]
    pub ordinary: bool,
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        SourceSpec::RELATIONS.into()
    }

    fn files(&self) -> Files {
        self.source.files()
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let modules = Module::all_of(&self.source.load(context)?)?;
        let obstacles = if self.ordinary {
            ordinary_obstacles
        } else {
            alternating_obstacles
        };
        let reasons = obstacles(&modules);
        let is_complete = reasons.is_empty();
        let spare = match is_complete {
            true => spare(&modules, obstacles)
                .into_iter()
                .map(String::from)
                .collect(),
            false => Vec::new(),
        };
        let of_alternating = (!self.ordinary).then(|| is_complete.into());
        Ok(Report {
            modules,
            complete: is_complete.into(),
            minimal: (is_complete && spare.is_empty()).into(),
            spare,
            reasons,
            weak_complete: of_alternating,
            strong_complete: of_alternating,
        })
    }
}

impl job::Report for Report {
    fn holds(&self) -> Answer {
        self.complete
    }
}
