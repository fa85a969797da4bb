//! The options of a run.

use std::num::NonZeroU32;

use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Stimulus;
use altsim_circuit::word::simd::InstructionSet;

use crate::logic::Tuning;

/// Vectors ahead of the stimulus. They are graded and counted like the others.
#[derive(Clone, Debug)]
pub struct Reset {
    /// A file, or a generator of which only the count matters: other inputs are then 0.
    pub sequence: Stimulus,
    /// Inputs with their values during the sequence. After it they have the opposite ones.
    pub inputs: Vec<(String, Value)>,
}

/// How to simulate.
#[derive(Clone, Debug)]
pub struct Options {
    /// How the netlist behaves and is observed.
    pub rules: Rules,
    /// Apply each vector and then its complement, and look for outputs that fail to alternate.
    pub alternating: bool,
    /// The input that is the period clock. Generated vectors hold it at 0, and files may omit it.
    pub phase: Option<String>,
    /// Inputs, or buses, that keep one value whatever the stimulus says.
    pub held: Vec<(String, Value)>,
    #[doc(hidden)]
    pub reset: Option<Reset>,
    /// A checker's outputs, as `--alarm` takes them.
    #[doc(hidden)]
    pub alarms: Vec<String>,
    /// The outputs to compare, as `--observe` takes them; all if empty.
    #[doc(hidden)]
    pub observed: Vec<String>,
    /// Keep each fault until this many vectors have detected it.
    pub n_detect: NonZeroU32,
    /// The vector instructions to use.
    pub instruction_set: InstructionSet,
    /// Use the plain reference simulator, which is thousands of times slower.
    pub reference: bool,
    /// Record every detection of every fault.
    #[doc(hidden)]
    pub matrix: bool,
    /// The option for whose sake a stimulus must be one pulse of the clocks for each vector.
    #[doc(hidden)]
    pub untimed_for: Option<&'static str>,
    #[doc(hidden)]
    pub tuning: Tuning,
}

impl Options {
    /// Plain vectors under `rules`, each fault dropped at its first detection.
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            alternating: false,
            phase: None,
            held: Vec::new(),
            reset: None,
            alarms: Vec::new(),
            observed: Vec::new(),
            n_detect: NonZeroU32::MIN,
            instruction_set: InstructionSet::Auto,
            reference: false,
            matrix: false,
            untimed_for: None,
            tuning: Tuning::SHIPPED,
        }
    }

    /// Whether the outcome has [records](super::Outcome::records), whichever engine runs.
    pub(super) fn keeps_records(&self, netlist: &Netlist) -> bool {
        let has_roles = !self.alarms.is_empty() || self.alternating && !self.observed.is_empty();
        has_roles || !self.reference && (self.rules.is_clocked(netlist) || self.reset.is_some())
    }

    /// The same run on the sequential engine, if `is_wanted`: a reset of no vectors selects that.
    #[cfg(test)]
    pub(super) fn on_sequential_engine(&self, is_wanted: bool) -> Self {
        let reset = is_wanted.then(|| Reset {
            sequence: Stimulus::Vectors(Vec::new()),
            inputs: Vec::new(),
        });
        Self {
            reset,
            ..self.clone()
        }
    }
}
