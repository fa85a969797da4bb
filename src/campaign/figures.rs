//! What a campaign reads back from the JSON of a job, whichever command or version wrote it.

use std::collections::BTreeMap;

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::Counts;
use serde::Deserialize;
use serde::de::IgnoredAny;

/// The figures of a job. Which of them it has depends on its command and options.
#[derive(Clone, Debug, Deserialize)]
pub struct Figures {
    /// Its faults by status.
    pub faults: Option<Counts>,
    /// The percentage of them that is detected.
    pub coverage: Option<f64>,
    /// As observed, in percent.
    pub diagnostic_coverage: Option<f64>,
    /// If every unobserved fault is dangerous.
    pub worst_diagnostic_coverage: Option<f64>,
    /// No if the fault-free circuit raised an alarm, or none of its outputs was ever known.
    pub valid: Answer,
    #[serde(default)]
    pub(super) alternating: bool,
    pub(super) circuit: Option<BTreeMap<String, u64>>,
    pub(super) safety: Option<SafetyFigures>,
    pub(super) fmeda: Option<FmedaFigures>,
    self_dual: Answer,
    code_preserving: Answer,
    no_false_alarm: Answer,
    fault_secure: Answer,
    self_testing: Answer,
    self_checking: Answer,
    code_disjoint: Answer,
    tolerant: Answer,
    equivalent: Answer,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct SafetyFigures {
    /// Version 0.1 gave figures for an invalid run too.
    pub(super) valid: bool,
    pub(super) alarm_window: u64,
    /// Version 0.1 has no such class, and no worst case.
    pub(super) unobserved: Option<usize>,
    /// Only a sample has them.
    pub(super) intervals: Option<IgnoredAny>,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct FmedaFigures {
    pub(super) total: Metrics,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
pub(super) struct Metrics {
    pub(super) spfm: Option<f64>,
    pub(super) worst_spfm: Option<f64>,
    pub(super) lfm: Option<f64>,
    pub(super) worst_lfm: Option<f64>,
}

impl Figures {
    /// The properties that do not hold, such as `fault-secure`.
    pub fn failing_properties(&self) -> Vec<&'static str> {
        let properties = [
            ("self-dual", self.self_dual),
            ("code-preserving", self.code_preserving),
            ("no-false-alarm", self.no_false_alarm),
            ("fault-secure", self.fault_secure),
            ("self-testing", self.self_testing),
            ("self-checking", self.self_checking),
            ("code-disjoint", self.code_disjoint),
            ("tolerant", self.tolerant),
            ("equivalent", self.equivalent),
        ];
        let failing = properties
            .into_iter()
            .filter(|&(_, holds)| holds == Answer::No);
        failing.map(|(name, _)| name).collect()
    }
}
