//! Sets of faults. Each fault gets a switch, and the solver picks the set and the inputs.

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_engine::logic::Logic;

use super::equivalents::EquivalentSignals;
use super::{Masking, UnmaskedFaults};
use crate::check::Multiple;
use crate::check::multiple::Switches;
use crate::check::options::PLAIN;
use crate::sat::{Bit, Encoder, Limits, Past, ProofResult, Satisfiability, Trit};

/// A failure is sought first among this many of the first faults, where it is quickly found.
const FIRST_TRIES: [usize; 2] = [1 << 8, 1 << 12];
const CONFLICTS_PER_TRY: u64 = 10_000;

/// Whether every set of up to `most` of `faults` is masked. Those nearest an output come first.
pub(super) fn decide(
    masking: &Masking,
    faults: &[Fault],
    most: usize,
) -> Result<ProofResult<UnmaskedFaults>> {
    if faults.is_empty() {
        return Ok(ProofResult::Proved);
    }
    let logic = &Logic::new(masking.netlist, &masking.options.rules, PLAIN)?;
    let limits = &masking.options.bounds.limits;
    let miter = |faults| Miter::new(masking, logic, faults, most);
    for count in FIRST_TRIES.into_iter().filter(|&few| few < faults.len()) {
        let verdict = miter(&faults[..count]).search(&limits.capped(CONFLICTS_PER_TRY));
        if verdict.witness().is_some() {
            return Ok(verdict);
        } else if limits.is_expired() {
            return Ok(ProofResult::Unknown);
        }
    }
    if !logic.states.is_empty() && miter(faults).proves_by_induction(limits) {
        return Ok(ProofResult::Proved);
    }
    Ok(match limits.is_expired() {
        true => ProofResult::Unknown,
        false => miter(faults).search(limits),
    })
}

/// The circuit without faults, and with those that the solver picks.
struct Miter<'a> {
    masking: &'a Masking<'a>,
    logic: &'a Logic,
    encoder: Encoder<'a>,
    switches: Switches,
}

impl<'a> Miter<'a> {
    fn new(masking: &'a Masking<'a>, logic: &'a Logic, faults: &[Fault], most: usize) -> Self {
        let family = Multiple {
            most: Some(most),
            unidirectional: false,
        };
        let mut encoder = Encoder::default();
        let switches = Switches::new(masking.netlist, logic, &mut encoder.formula, faults, family);
        Self {
            masking,
            logic,
            encoder,
            switches,
        }
    }

    /// Takes the good and the faulty state through one vector: whether an output changes.
    fn step(&mut self, states: &mut [Vec<Trit>; 2], inputs: &[Trit]) -> Bit {
        let encoder = &mut self.encoder;
        let [good, faulty] = (states.clone())
            .map(|state| encoder.frame(self.logic, inputs.to_vec(), Past::Given(state)));
        let frames = [good, encoder.inject_where(faulty, &self.switches.lines)];
        *states = frames.map(|frame| encoder.next_state(frame));
        let outputs = (self.logic.outputs.iter()).zip(&self.masking.options.is_observed);
        let mut losses = Vec::new();
        for (&lit, _) in outputs.filter(|(_, is_observed)| **is_observed) {
            let [right, shown] = frames.map(|frame| encoder.value(frame, lit));
            let lost = |value| encoder.formula.and([right.is(value), !shown.is(value)]);
            losses.extend([false, true].map(lost));
        }
        encoder.formula.or(losses)
    }

    /// Tries ever longer sequences from power-up. That ends in a proof once every longer one
    /// repeats a pair of states, and so has a shortcut.
    fn search(mut self, limits: &Limits) -> ProofResult<UnmaskedFaults> {
        let initial = self.masking.initial(self.logic).into_iter().map(Trit::from);
        let mut states: [Vec<Trit>; 2] = [initial.clone().collect(), initial.collect()];
        let mut steps = Vec::new();
        let (mut visited, mut never_repeats) = (Vec::<Vec<Trit>>::new(), Some(Bit::TRUE));
        for _ in 0..self.masking.options.bounds.depth {
            let inputs = self.encoder.formula.held_trits(&self.masking.options.held);
            visited.push(states.concat());
            let changes = self.step(&mut states, &inputs);
            steps.push(inputs);
            let formula = &mut self.encoder.formula;
            match formula.solve(&[changes], limits) {
                Satisfiability::Unsat if self.logic.states.is_empty() => {
                    return ProofResult::Proved;
                }
                Satisfiability::Unsat => {}
                Satisfiability::Unknown => break,
                Satisfiability::Sat => {
                    let vectors: Vec<_> = steps.iter().map(|step| formula.values(step)).collect();
                    let faults = self.switches.chosen(formula);
                    return ProofResult::Refuted(self.masking.failure(faults, &vectors));
                }
            }
            if let Some(so_far) = never_repeats {
                let now = states.concat();
                let mut parts = vec![so_far];
                for before in &visited {
                    let same = (before.iter().zip(&now)).map(|(&a, &b)| formula.identical(a, b));
                    let same: Vec<Bit> = same.collect();
                    parts.push(!formula.and(same));
                }
                let all = formula.and(parts);
                never_repeats = match formula.solve(&[all], &limits.capped(CONFLICTS_PER_TRY)) {
                    Satisfiability::Unsat => return ProofResult::Proved,
                    Satisfiability::Sat => Some(all),
                    Satisfiability::Unknown => None,
                };
            }
        }
        ProofResult::Unknown
    }

    /// Grows the set of states that the faults can upset, and asks whether any upset shows.
    fn proves_by_induction(mut self, limits: &Limits) -> bool {
        let formula = &mut self.encoder.formula;
        let start = EquivalentSignals::new(self.masking, self.logic, false).state(formula);
        let inputs = formula.held_trits(&self.masking.options.held);
        let mut upset = start.clone();
        loop {
            let mut states = [start.clone(), upset.clone()];
            let changes = self.step(&mut states, &inputs);
            let formula = &mut self.encoder.formula;
            if formula.solve(&[changes], limits) != Satisfiability::Unsat {
                return false;
            }
            let mut clean: Vec<(usize, Bit)> = (0..start.len())
                .filter(|&at| upset[at] == start[at])
                .map(|at| (at, formula.identical(states[0][at], states[1][at])))
                .collect();
            let before = clean.len();
            loop {
                let all_stay = formula.and(clean.iter().map(|&(_, stays)| stays));
                match formula.solve(&[!all_stay], limits) {
                    Satisfiability::Unknown => return false,
                    Satisfiability::Unsat if clean.len() == before => return true,
                    Satisfiability::Unsat => break,
                    Satisfiability::Sat => {}
                }
                let spoilt = clean.extract_if(.., |&mut (_, stays)| !formula.value(stays));
                for (at, _) in spoilt.collect::<Vec<_>>() {
                    upset[at] = formula.any_trit();
                }
            }
        }
    }
}
