//! Proves that no set of a few faults changes an output, or finds the faults and the input.
//!
//! An output is *changed* where it is known without the faults, and wrong or X with them. Faults
//! are present from power-up. Three methods, from the cheapest: an argument from the circuit's
//! redundancy alone ([`structure`]), which settles replicated circuits of any size; the searches of
//! [`reach`](crate::reach) for each single fault that is left; and the solver for [`sets`].

mod equivalents;
mod risk;
mod sets;
mod structure;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_engine::logic::Logic;
use altsim_engine::sim::reference::Reference;
use rayon::prelude::*;

use super::every;
use super::multiple::minimized;
use super::options::{form_for_single_faults, require_provable};
use crate::reach::{Bounds, Goal, Machine, OutputRoles, Reach};
use crate::sat::{Bit, Limits, ProofResult};
use equivalents::EquivalentSignals;
use structure::RedundancyAnalysis;

/// Up to this size, each size of set is tried in turn, so that a failure has the fewest faults.
const MOST_TRIED_IN_TURN: usize = 4;

#[derive(Clone, Debug)]
pub struct Options {
    pub rules: Rules,
    /// By output: whether it must not change.
    pub is_observed: Vec<bool>,
    /// By input: the value that it always has.
    pub held: Vec<Option<bool>>,
    /// Only sets of lines that are all stuck at the same value.
    pub unidirectional: bool,
    pub bounds: Bounds,
}

/// Faults that change an output together, and on these vectors do not without any one of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnmaskedFaults {
    pub faults: Vec<Fault>,
    /// From power-up. The last one shows the change.
    pub vectors: Vec<Vec<Value>>,
    /// The first output that changes, with its value without and with the faults.
    pub output: usize,
    pub expected: Value,
    pub found: Value,
}

/// Whether `netlist` masks every set of up to `most` of `faults`, under its default rules.
pub fn prove(
    netlist: &Netlist,
    faults: &[Fault],
    most: usize,
    limits: &Limits,
) -> Result<ProofResult<UnmaskedFaults>> {
    let options = Options::new(netlist, Rules::new(netlist), limits);
    Masking::new(netlist, &options)?.prove(faults, most)
}

/// The value at which a stuck-at fault holds its line.
pub fn stuck_value(fault: Fault) -> Option<bool> {
    match fault {
        Fault::Stem(_, value) | Fault::Branch(_, value) => Some(value),
        _ => None,
    }
}

impl Options {
    /// Every output is observed, and every input free.
    pub fn new(netlist: &Netlist, rules: Rules, limits: &Limits) -> Self {
        let (inputs, outputs) = Ports::lines(netlist, rules.scan);
        Self {
            rules,
            is_observed: vec![true; outputs.len()],
            held: vec![None; inputs.len()],
            unidirectional: false,
            bounds: Bounds::new(limits.clone()),
        }
    }
}

/// A circuit, compiled for questions about what it masks.
pub struct Masking<'a> {
    netlist: &'a Netlist,
    options: &'a Options,
    /// With stages.
    logic: Logic,
    equivalents: OnceLock<EquivalentSignals>,
}

impl<'a> Masking<'a> {
    pub fn new(netlist: &'a Netlist, options: &'a Options) -> Result<Self> {
        let rules = &options.rules;
        require_provable(rules, options.is_observed.contains(&true))
            .map_err(|error| netlist.error_at(Default::default(), error))?;
        netlist.check_provable(rules.scan)?;
        let logic = Logic::new(netlist, rules, form_for_single_faults(rules))?;
        Ok(Self {
            netlist,
            options,
            logic,
            equivalents: OnceLock::new(),
        })
    }

    /// Those that hashing finds.
    fn equivalents(&self) -> &EquivalentSignals {
        (self.equivalents).get_or_init(|| EquivalentSignals::new(self, &self.logic, false))
    }

    /// Whether every set of up to `most` of `faults` is masked. A failure has been replayed on the
    /// reference simulator.
    pub fn prove(&self, faults: &[Fault], most: usize) -> Result<ProofResult<UnmaskedFaults>> {
        require_static(faults)?;
        if !self.options.unidirectional {
            return self.prove_any_mix(faults, most);
        }
        let (mut verdict, mut most) = (ProofResult::Proved, most);
        for value in [false, true] {
            let mut alike = faults.to_vec();
            alike.retain(|&fault| stuck_value(fault) == Some(value));
            match self.prove_any_mix(&alike, most)? {
                ProofResult::Refuted(failure) => {
                    most = failure.faults.len() - 1;
                    verdict = ProofResult::Refuted(failure);
                }
                ProofResult::Unknown if verdict == ProofResult::Proved => {
                    verdict = ProofResult::Unknown
                }
                _ => {}
            }
        }
        Ok(verdict)
    }

    /// By class of `faults`: whether that fault alone is masked.
    pub fn each(&self, faults: &FaultList) -> Result<Vec<ProofResult<UnmaskedFaults>>> {
        let faults: Vec<Fault> = faults.representatives().collect();
        require_static(&faults)?;
        if self.options.bounds.limits.is_expired() {
            return Ok(vec![ProofResult::Unknown; faults.len()]);
        }
        let mut verdicts = vec![ProofResult::Proved; faults.len()];
        let suspects = RedundancyAnalysis::new(self, &faults).suspects(1);
        if !suspects.is_empty() {
            let machine = self.machine()?;
            let decided = (suspects.par_iter()).map(|&at| self.single(&machine, faults[at]));
            for (verdict, at) in decided.collect::<Vec<_>>().into_iter().zip(suspects) {
                verdicts[at] = verdict;
            }
        }
        Ok(verdicts)
    }

    /// Whether no sequence is found that makes every observed output known without faults. An output
    /// that stays X masks any fault, which proves nothing.
    pub fn is_blind(&self) -> Result<bool> {
        if !self.has_state() {
            return Ok(false);
        }
        let machine = self.machine()?;
        Ok(machine.has_x() && machine.decide(Goal::Known, None).trace().is_none())
    }

    /// Whether hashing shows that, without faults, `output` is never 1.
    pub fn is_never_high(&self, output: usize) -> bool {
        self.equivalents().value(self.logic.outputs[output]).one == Bit::FALSE
    }

    fn prove_any_mix(&self, faults: &[Fault], most: usize) -> Result<ProofResult<UnmaskedFaults>> {
        let most = most.min(faults.len());
        if most == 0 {
            return Ok(ProofResult::Proved);
        }
        let is_late = || self.options.bounds.limits.is_expired();
        if is_late() {
            return Ok(ProofResult::Unknown);
        }
        let structure = RedundancyAnalysis::new(self, faults);
        if is_late() {
            return Ok(ProofResult::Unknown);
        } else if structure.suspects(most).is_empty() {
            return Ok(ProofResult::Proved);
        }
        let suspects = |size| -> Vec<Fault> {
            let positions = structure.suspects(size).into_iter();
            positions.map(|at| faults[at]).collect()
        };
        let mut verdict = self.singles(&suspects(1))?;
        let sizes = (2..most.min(MOST_TRIED_IN_TURN + 1)).chain((most > 1).then_some(most));
        for size in sizes {
            // A proof for one size covers the smaller ones.
            verdict = match verdict {
                ProofResult::Refuted(_) => break,
                _ if is_late() => return Ok(ProofResult::Unknown),
                _ => sets::decide(self, &suspects(size), size)?,
            };
        }
        Ok(verdict)
    }

    fn singles(&self, faults: &[Fault]) -> Result<ProofResult<UnmaskedFaults>> {
        if faults.is_empty() {
            return Ok(ProofResult::Proved);
        } else if self.options.bounds.limits.is_expired() {
            return Ok(ProofResult::Unknown);
        }
        let machine = self.machine()?;
        let decide = |some: &[Fault]| -> Vec<_> {
            (some.par_iter().map(|&fault| self.single(&machine, fault))).collect()
        };
        let batches = faults.chunks(rayon::current_num_threads());
        Ok(every(batches.flat_map(decide)))
    }

    fn has_state(&self) -> bool {
        let is_clocked = self.options.rules.is_clocked(self.netlist);
        is_clocked || !self.netlist.transistors().is_empty()
    }

    fn machine(&self) -> Result<Machine<'a>> {
        let Options { rules, held, .. } = self.options;
        let is_data = self.options.is_observed.clone();
        let mut bounds = self.options.bounds.clone();
        if !self.has_state() {
            (bounds.depth, bounds.walk) = (1, 4);
            bounds.transitions = bounds.transitions.min(1 << 12);
        }
        let watch = OutputRoles {
            is_data,
            ..OutputRoles::plain(0, false)
        };
        let simd = Simd::select(InstructionSet::Auto)?;
        Machine::new(self.netlist, rules, watch, held.clone(), bounds, simd)
    }

    fn single(&self, machine: &Machine, fault: Fault) -> ProofResult<UnmaskedFaults> {
        match machine.decide(Goal::Change, Some(fault)) {
            Reach::Found(trace) => ProofResult::Refuted(self.failure(vec![fault], &trace.steps)),
            Reach::NotWithin(depth) if depth == 0 || self.has_state() => ProofResult::Unknown,
            Reach::NotWithin(_) | Reach::Never => ProofResult::Proved,
        }
    }

    /// Drops the faults and the last vectors that a change does not need.
    fn failure(&self, faults: Vec<Fault>, vectors: &[Vec<Value>]) -> UnmaskedFaults {
        let faults = minimized(faults, |some| self.replay(some, vectors).is_some());
        (self.replay(&faults, vectors)).expect("the simulator rejects the witness")
    }

    /// The first change that the reference simulator shows.
    fn replay(&self, faults: &[Fault], vectors: &[Vec<Value>]) -> Option<UnmaskedFaults> {
        let [mut good, mut faulty] =
            [&[], faults].map(|faults| Reference::new(self.netlist, &self.options.rules, faults));
        vectors.iter().enumerate().find_map(|(cycle, vector)| {
            let (expected, found) = (good.apply(vector), faulty.apply(vector));
            let output = (0..expected.len()).find(|&at| {
                self.options.is_observed[at] && ![Value::X, found[at]].contains(&expected[at])
            })?;
            Some(UnmaskedFaults {
                faults: faults.to_vec(),
                vectors: vectors[..=cycle].to_vec(),
                output,
                expected: expected[output],
                found: found[output],
            })
        })
    }

    /// The state of `logic` at power-up.
    fn initial(&self, logic: &Logic) -> Vec<Value> {
        let rules = &self.options.rules;
        let flip_flops = self.netlist.flip_flops().iter().filter(|_| !rules.scan);
        let stated = flip_flops.map(|&element| rules.initial(self.netlist, element));
        let charge = std::iter::repeat(Value::X);
        stated.chain(charge).take(logic.states.len()).collect()
    }
}

fn require_static(faults: &[Fault]) -> Result<()> {
    let mut models = faults.iter().map(|fault| fault.model());
    match models.find(|model| !Model::ALL.contains(model)) {
        Some(model) => Err(Error::new(format!(
            "tolerance is proved of stuck-at, stuck-open and stuck-on faults, not of {} faults",
            model.name()
        ))),
        None => Ok(()),
    }
}
