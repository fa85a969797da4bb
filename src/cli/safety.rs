//! The verdict on diagnostic coverage, for `sim` and for merged jobs.

use altsim_engine::safety::Ends;
use serde_json::json;

use super::{Exit, Outcome};
use crate::report::safety::Safety;

/// Adds `safety` to the JSON, and fails a run that is not valid or does not reach `least`.
pub(super) fn judge_safety(safety: &Safety, least: Ends<Option<f64>>, outcome: &mut Outcome) {
    outcome.json["safety"] = json!(safety);
    outcome.json["diagnostic_coverage"] = json!(safety.diagnostic_coverage);
    outcome.json["worst_diagnostic_coverage"] = json!(safety.worst_diagnostic_coverage);
    for failure in safety.failures(least) {
        outcome.fail(&failure);
    }
}

impl Outcome {
    /// A campaign gives `cause` as the reason for the job's failure.
    pub(super) fn fail(&mut self, cause: &str) {
        self.text += &format!("\nFAILED: {cause}\n");
        self.exit = Exit::Fails;
    }
}
