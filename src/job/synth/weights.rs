//! `altsim synth weights`.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_synth::threshold::{MOST_RECOGNIZED_INPUTS, Recognition, recognize};
use serde::{Deserialize, Serialize};

use super::SourceSpec;
use crate::job::{self, Context, Files, Job, LimitSpec, Relation};
pub use crate::report::thresholds::Weights as Report;
use crate::report::thresholds::vector;
pub use crate::report::thresholds::{Gate, Point, Recognized, Summable};

/// Find each output's least weights as one threshold gate, or points that show it has none
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// When to give up.
    #[command(flatten)]
    pub limits: LimitSpec,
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
        let tables = wanted.truth_tables(MOST_RECOGNIZED_INPUTS)?;
        let (ports, limits) = (wanted.ports(), self.limits.start(context));
        let point = |(at, times)| Point {
            vector: vector(at, &ports.input_names),
            times,
        };
        let points = |side: Vec<_>| side.into_iter().map(point).collect();
        let mut outputs = Vec::new();
        for (name, table) in ports.output_names.iter().zip(&tables) {
            let mut output = Recognized {
                name: name.clone(),
                is_threshold: Answer::Undecided,
                gate: None,
                minimal: None,
                proof: None,
            };
            match recognize(table, &limits) {
                Recognition::Weights { element, is_least } => {
                    output.is_threshold = Answer::Yes;
                    output.gate = Some(Gate::of(element));
                    output.minimal = Some(is_least.then_some(true).into());
                }
                Recognition::Summable(proof) => {
                    let (ones, zeros) = (points(proof.ones), points(proof.zeros));
                    output.is_threshold = Answer::No;
                    output.proof = Some(Summable { ones, zeros });
                }
                Recognition::Undecided => context.proceed()?,
            }
            outputs.push(output);
        }
        Ok(Report {
            input_names: ports.input_names,
            outputs,
        })
    }
}

impl job::Report for Report {
    fn holds(&self) -> Answer {
        Answer::all(
            (self.outputs.iter()).map(|output| output.minimal.unwrap_or(output.is_threshold)),
        )
    }
}
