//! `altsim synth limiting`.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_synth::threshold::{
    MOST_INPUTS, PartialFunction, limiting_functions, points, weights_of,
};
use serde::{Deserialize, Serialize};

use super::SourceSpec;
use crate::job::{self, Context, Files, Job, Relation};
pub use crate::report::thresholds::Limiting as Report;
use crate::report::thresholds::vector;
pub use crate::report::thresholds::{Approximated, Approximation, Gate};

/// List each output's limiting functions: the threshold functions that come closest to it
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// List up to this many for each output
    #[arg(long, value_name = "N", default_value_t = Self::default().show)]
    pub show: usize,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            source: SourceSpec::default(),
            show: 100,
        }
    }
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
        let wanted = self.source.load(context)?;
        let (tables, ports) = (wanted.truth_tables(MOST_INPUTS)?, wanted.ports());
        let (inputs, mut outputs) = (&ports.input_names, Vec::new());
        for (name, table) in ports.output_names.iter().zip(&tables) {
            context.proceed()?;
            let wanted = PartialFunction::of(table);
            let all = limiting_functions(inputs.len(), wanted);
            let listed = all.iter().take(self.show).map(|&function| Approximation {
                gate: Gate::of(weights_of(inputs.len(), function)),
                wrong_at: points(wanted.errors_of(function))
                    .map(|at| vector(at, inputs))
                    .collect(),
            });
            outputs.push(Approximated {
                name: name.clone(),
                count: all.len(),
                limiting: listed.collect(),
            });
        }
        Ok(Report {
            input_names: ports.input_names,
            outputs,
        })
    }
}

impl job::Report for Report {
    fn holds(&self) -> Answer {
        Answer::Yes
    }
}
