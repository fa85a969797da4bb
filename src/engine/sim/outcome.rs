//! The result of a run.

use altsim_circuit::fault::Verdicts;

use super::record::Record;
use super::response::Failure;
use super::session::GoodRun;
use super::tally::Detections;

/// The result of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<'a> {
    /// How many vectors, or pairs, were applied.
    pub vectors: u64,
    /// What became of each fault. They mean nothing if there is a `failure`.
    pub verdicts: Verdicts<'a>,
    /// Why the run stopped early, if it did.
    pub failure: Option<Failure>,
    /// Where fault-free outputs were X, floated or fought.
    pub warnings: Vec<String>,
    /// Where and when a waveform was sampled.
    #[doc(hidden)]
    pub sampling: Option<String>,
    /// Its supervisor stopped it after `vectors`.
    #[doc(hidden)]
    pub is_partial: bool,
    /// No fault-free output was ever known.
    #[doc(hidden)]
    pub is_blind: bool,
    /// The fault-free circuit raised an alarm.
    #[doc(hidden)]
    pub has_false_alarm: bool,
    /// By class, if the run was clocked, or had alarms, or pairs and unobserved outputs.
    #[doc(hidden)]
    pub records: Option<Vec<Record>>,
    /// By class, if asked for.
    #[doc(hidden)]
    pub matrix: Vec<Detections>,
}

impl<'a> Outcome<'a> {
    pub(super) fn new(
        run: GoodRun,
        verdicts: Verdicts<'a>,
        records: Option<Vec<Record>>,
        matrix: Vec<Detections>,
    ) -> Self {
        Self {
            vectors: run.vectors,
            is_partial: run.is_partial,
            verdicts,
            failure: run.failure,
            warnings: run.warnings,
            sampling: run.sampling,
            is_blind: run.is_blind,
            has_false_alarm: run.has_false_alarm,
            records,
            matrix,
        }
    }
}
