//! Multiple faults. Each single fault gets a switch, and the solver picks the set.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, Model};
use altsim_circuit::netlist::Netlist;
use altsim_engine::logic::{Injection, Logic, Stuck};
use foldhash::HashMap;

use super::options::Options;
use super::prover::{InjectedFaults, Prover};
use super::search::WitnessSearch;
use super::witness::{Symptom, Witness};
use crate::sat::{Bit, Encoder, Formula, Past, ProofResult, Satisfiability, Trit};

/// A family of multiple faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Multiple {
    /// The most single faults in one; none for any number.
    pub most: Option<usize>,
    /// Only lines that are all stuck at the same value.
    pub unidirectional: bool,
}

#[derive(Clone, Debug)]
pub struct MultipleOutcome {
    /// Refuted by faults that escape together, and do not without any one of them.
    pub secure: ProofResult<(Vec<Fault>, Witness)>,
    /// Refuted by faults that nothing flags when they are present together.
    pub tested: ProofResult<Vec<Fault>>,
}

/// A switch for each fault, constrained to the non-empty sets of a family.
pub(super) struct Switches {
    faults: Vec<Fault>,
    pub(super) lines: Vec<(Bit, Stuck)>,
}

impl Switches {
    pub(super) fn new(
        netlist: &Netlist,
        logic: &Logic,
        formula: &mut Formula,
        faults: &[Fault],
        family: Multiple,
    ) -> Self {
        let belongs = |fault: &&Fault| !family.unidirectional || fault.model() == Model::StuckAt;
        let faults: Vec<Fault> = faults.iter().filter(belongs).copied().collect();
        let direction = formula.variable();
        let (mut lines, mut by_site) = (Vec::new(), HashMap::default());
        for &fault in &faults {
            let Injection::Lines(stuck) = logic.injection(netlist, fault) else {
                unreachable!("multiple faults use the plain network");
            };
            let switch = formula.variable();
            lines.push((switch, stuck));
            let (site, value) = match fault {
                Fault::Stem(net, value) => (Fault::Stem(net, false), value),
                Fault::Branch(load, value) => (Fault::Branch(load, false), value),
                Fault::Open(transistor) | Fault::On(transistor) => (Fault::Open(transistor), false),
                Fault::SlowStem(..) | Fault::SlowBranch(..) => {
                    unreachable!("these are no stuck lines")
                }
            };
            if let Some(opposite) = by_site.insert(site, switch) {
                formula.clause([!switch, !opposite]);
            }
            if family.unidirectional {
                formula.clause([!switch, direction.is(value)]);
            }
        }
        let switches: Vec<Bit> = lines.iter().map(|&(switch, _)| switch).collect();
        if let Some(most) = family.most.filter(|&most| most < switches.len()) {
            let too_many = formula.at_least(&switches, most + 1)[most + 1];
            formula.clause([!too_many]);
        }
        formula.clause(switches);
        Self { faults, lines }
    }

    pub(super) fn chosen(&self, formula: &Formula) -> Vec<Fault> {
        let all = self.faults.iter().zip(&self.lines);
        all.filter_map(|(&fault, &(switch, _))| formula.value(switch).then_some(fault))
            .collect()
    }
}

pub(super) fn decide(
    netlist: &Netlist,
    options: &Options,
    faults: &[Fault],
    family: Multiple,
) -> Result<MultipleOutcome> {
    let mut outcome = MultipleOutcome {
        secure: ProofResult::Unknown,
        tested: ProofResult::Unknown,
    };
    if !options.limits.is_expired() {
        let plain = options.compile(netlist, false)?;
        let prover = &mut Prover::new(netlist, options, &plain);
        outcome.secure = secure(prover, faults, family);
        if !options.limits.is_expired() {
            outcome.tested = tested(prover, faults, family);
        }
    }
    Ok(outcome)
}

fn secure(
    prover: &mut Prover,
    faults: &[Fault],
    family: Multiple,
) -> ProofResult<(Vec<Fault>, Witness)> {
    let set = prover.scoped(|prover| {
        let mut formula = std::mem::take(&mut prover.encoder.formula);
        let switches = Switches::new(prover.netlist, prover.logic, &mut formula, faults, family);
        let stored = formula.known_trits(prover.logic.states.len());
        prover.encoder.formula = formula;
        let mut trial = prover.trial(&InjectedFaults::Lines(switches.lines.clone()), stored);
        let escapes = prover.shows(&mut trial, Symptom::Escape);
        match prover.solve(&[escapes]) {
            Satisfiability::Sat => Ok(switches.chosen(&prover.encoder.formula)),
            answer => Err(answer),
        }
    });
    let set = match set {
        Ok(set) => set,
        Err(Satisfiability::Unsat) => return ProofResult::Proved,
        Err(_) => return ProofResult::Unknown,
    };
    let mut escape = |set: &[Fault]| {
        prover.scoped(|prover| WitnessSearch::new(prover, set).never(Symptom::Escape))
    };
    let set = minimized(set, |set| escape(set).witness().is_some());
    match escape(&set) {
        ProofResult::Refuted(witness) => ProofResult::Refuted((set, witness)),
        _ => ProofResult::Unknown,
    }
}

/// Asks for a set that the tests so far miss, and for a test of that set, until either fails.
fn tested(prover: &mut Prover, faults: &[Fault], family: Multiple) -> ProofResult<Vec<Fault>> {
    let (options, logic) = (prover.options, prover.logic);
    let mut missed = Encoder::default();
    let switches = Switches::new(
        prover.netlist,
        prover.logic,
        &mut missed.formula,
        faults,
        family,
    );
    let mut test = |set: &[Fault]| {
        prover.scoped(|prover| WitnessSearch::new(prover, set).never_on_arrival(Symptom::Flag))
    };
    loop {
        let set = match missed.formula.solve(&[], &options.limits) {
            Satisfiability::Sat => switches.chosen(&missed.formula),
            Satisfiability::Unsat => return ProofResult::Proved,
            Satisfiability::Unknown => return ProofResult::Unknown,
        };
        let witness = match test(&set) {
            ProofResult::Refuted(witness) => witness,
            ProofResult::Unknown => return ProofResult::Unknown,
            ProofResult::Proved => {
                return ProofResult::Refuted(minimized(set, |set| {
                    test(set) == ProofResult::Proved
                }));
            }
        };
        let mut past = Past::UNKNOWN;
        for vector in witness.vectors.iter() {
            let outputs = options.periods(vector).into_iter().map(|vector| {
                let inputs = vector.into_iter().map(Trit::from).collect();
                let good = missed.frame(logic, inputs, past.clone());
                let faulty = missed.inject_where(good, &switches.lines);
                past = Past::After(faulty);
                missed.outputs(faulty)
            });
            let outputs: Vec<Vec<Trit>> = outputs.collect();
            let judged = (options.output_code).judge_trits(&mut missed.formula, &outputs);
            missed.formula.clause([!judged.zero]);
        }
    }
}

/// Drops faults from a set with some property, until none can go.
pub(super) fn minimized(
    mut set: Vec<Fault>,
    mut has_property: impl FnMut(&[Fault]) -> bool,
) -> Vec<Fault> {
    loop {
        let before = set.len();
        for position in (0..before).rev() {
            let fault = set.remove(position);
            if set.is_empty() || !has_property(&set) {
                set.insert(position, fault);
            }
        }
        if set.len() == before {
            return set;
        }
    }
}
