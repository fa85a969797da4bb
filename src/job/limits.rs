//! The options that say when a search gives up.

use std::time::Duration;

use altsim_proof::sat::Limits;
use serde::{Deserialize, Serialize};

use super::Context;
use super::values::Seconds;

/// When a search gives up. The default is never.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct LimitSpec {
    /// Give up after this long; what is left is undecided (exit 3)
    #[arg(long, value_name = "SECONDS", help_heading = "Limits")]
    pub time_limit: Option<Seconds>,
    /// Give up on a question after this many conflicts in the SAT solver
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub conflicts: Option<u64>,
}

impl LimitSpec {
    /// The time counts from the start of the job.
    pub(crate) fn time_left(&self, context: &Context) -> Option<Duration> {
        let spent = context.started().elapsed();
        self.time_limit.map(|limit| limit.0.saturating_sub(spent))
    }

    pub(crate) fn start(&self, context: &Context) -> Limits {
        Limits::new(self.conflicts, self.time_left(context)).cancellable(context.cancellation())
    }
}
