//! Proves a circuit self-checking, or finds the fault and the input that show it is not.

use std::time::Duration;

pub use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::fault::{FaultList, transition};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::support::cancel::Cancel;
use altsim_circuit::value::Value;

use crate::check::{self, FaultOutcome};
pub use crate::check::{Code, Witness};
use crate::sat::{Limits, ProofResult};

/// What to prove, and when to give up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How the netlist behaves and is observed. Flip-flops need [`Rules::scan`].
    pub rules: Rules,
    /// The words that arrive.
    pub input_code: Code,
    /// The words that raise no suspicion.
    pub output_code: Code,
    /// The input that is the period clock: 0 in the first period of every pair.
    pub phase: Option<String>,
    /// Also decide [`Outcome::code_disjoint`].
    pub checker: bool,
    /// Give up on a question after this many conflicts in the SAT solver.
    pub conflicts: Option<u64>,
    /// Give up after this long. Unlike `conflicts`, it gives results that may not repeat.
    pub time_limit: Option<Duration>,
    /// Lets another thread end the job, as the time limit would.
    pub cancel: Cancel,
}

impl Options {
    /// Alternating logic under `rules`, without limits.
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            input_code: Code::Alternating,
            output_code: Code::Alternating,
            phase: None,
            checker: false,
            conflicts: None,
            time_limit: None,
            cancel: Cancel::default(),
        }
    }
}

/// What was proved of one fault.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// It never gives a wrong code word.
    pub secure: Answer,
    /// Inputs on which it does.
    pub escape: Option<Witness>,
    /// For a secure fault: inputs on which X outputs could hide an escape.
    pub doubt: Option<Witness>,
    /// Some code word flags it: the outputs are then no code word.
    pub flagged: Answer,
    /// Inputs that flag it.
    pub test: Option<Witness>,
    /// It never changes an output.
    pub redundant: Answer,
}

impl Finding {
    fn new(class: &FaultOutcome) -> Self {
        Self {
            secure: class.secure.holds(),
            escape: class.escape().cloned(),
            doubt: class.doubt.clone(),
            flagged: class.test.exists(),
            test: class.test.witness().cloned(),
            redundant: class.test.is_redundant(),
        }
    }
}

/// What was proved of a circuit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<'a> {
    /// Without faults, code words give code words; under alternation, the circuit is self-dual.
    /// Unless this is proved, no fault is examined, and the next three answers equal this one.
    pub code_preserving: Answer,
    /// No fault gives a wrong code word.
    pub fault_secure: Answer,
    /// Every fault is flagged by some code word.
    pub self_testing: Answer,
    /// All three, and no fault has a [doubt](Finding::doubt).
    pub self_checking: Answer,
    /// Under [`Options::checker`]: words outside the input code give words outside the output code.
    pub code_disjoint: Option<Answer>,
    /// A code word that refutes `code_preserving`.
    pub unpreserved_word: Option<Witness>,
    /// A non-code word that refutes `code_disjoint`, as one vector for each period.
    pub missed_word: Option<Vec<Vec<Value>>>,
    faults: &'a FaultList,
    by_class: Vec<Finding>,
}

impl Outcome<'_> {
    /// In the order of the fault list.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Finding> {
        (0..self.faults.len()).map(|index| &self.by_class[self.faults.class_of(index)])
    }

    /// Each fault's name and finding, in the order of the list.
    pub fn named(&self, netlist: &Netlist) -> impl ExactSizeIterator<Item = (String, &Finding)> {
        self.faults.names(netlist).zip(self.iter())
    }

    /// The finding on the fault called `name`. For many faults, [`named`](Self::named) is faster.
    pub fn find(&self, netlist: &Netlist, name: &str) -> Option<&Finding> {
        let index = self.faults.position(netlist, name)?;
        Some(&self.by_class[self.faults.class_of(index)])
    }
}

/// Decides, for all inputs, how `netlist` behaves under each one of `faults`. An empty list proves
/// nothing: fault security and self-testing are then undecided.
///
/// # Errors
///
/// If a code does not fit the ports, the period clock is no input, there are flip-flops without
/// scan, or the faults are transition faults or another netlist's.
pub fn check<'a>(
    netlist: &Netlist,
    faults: &'a FaultList,
    options: &Options,
) -> Result<Outcome<'a>> {
    faults.require_netlist(netlist)?;
    options.rules.require_definite_start(netlist, "a proof")?;
    transition::refuse_proofs(faults)?;
    netlist.check_provable(options.rules.scan)?;
    let ports = Ports::new(netlist, options.rules.scan);
    let phase = options.phase.as_deref().map(|name| ports.find_input(name));
    let (input_code, output_code) = (options.input_code.clone(), options.output_code.clone());
    let resolved = check::Options {
        rules: options.rules,
        phase: phase.transpose()?,
        checker: options.checker,
        limits: Limits::new(options.conflicts, options.time_limit).cancellable(&options.cancel),
        ..check::Options::coded(netlist, input_code, output_code)
    };
    let outcome = check::run(netlist, faults, &resolved)?;
    let (properties, disjoint) = (outcome.properties(), outcome.code_disjoint.as_ref());
    Ok(Outcome {
        code_preserving: outcome.code_preserving.holds(),
        fault_secure: properties.fault_secure,
        self_testing: properties.self_testing,
        self_checking: properties.self_checking,
        code_disjoint: disjoint.map(ProofResult::holds),
        unpreserved_word: outcome.code_preserving.witness().cloned(),
        missed_word: disjoint.and_then(ProofResult::witness).cloned(),
        faults,
        by_class: outcome.classes.iter().map(Finding::new).collect(),
    })
}
