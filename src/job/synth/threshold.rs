//! `altsim synth threshold`.

use altsim_circuit::error::{Error, Result};
use altsim_proof::effort::Effort;
use altsim_synth::threshold::{FaultAssumption, Options, build};
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::{Fact, SourceSpec, TargetSpec};
use crate::job::values::{EFFORTS, Stuck, one_of};
use crate::job::{Context, Job, Relation};

/// Build two levels of threshold gates, which mask faults in the first
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// How many first-level elements may be stuck at once, up to 8 [default: 0]
    #[arg(long, value_name = "H")]
    pub tolerates: Option<usize>,
    /// The value at which they may stick
    #[arg(long, value_enum, default_value = "both")]
    pub stuck: Stuck,
    /// Let the output elements read the inputs too
    #[arg(long)]
    pub direct_inputs: bool,
    /// How hard to try for few elements: low does a hundredth of the work, high thirty times as much
    #[arg(long, value_parser = one_of(EFFORTS), default_value = "normal")]
    pub effort: Effort,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    from_source_to_target!(&[Relation::Needs(&["stuck"], &["tolerates"])]);

    fn perform(&self, context: &Context) -> Result<Report> {
        let most = self.tolerates.unwrap_or(0);
        if most > 8 {
            return Err(Error::in_options(
                "--tolerates: expected a number from 0 to 8",
            ));
        }
        self.target.build(&self.source, context, |wanted, limits| {
            let options = Options {
                faults: FaultAssumption {
                    most,
                    stuck: self.stuck.value(),
                },
                direct_inputs: self.direct_inputs,
                effort: self.effort,
                limits: limits.clone(),
            };
            let mut built = build(wanted, &options)?;
            let asked = [Fact::Tolerates(most), Fact::Stuck(self.stuck.name())];
            built.facts.splice(..0, asked);
            Ok(built)
        })
    }
}
