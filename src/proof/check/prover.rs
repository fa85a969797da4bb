//! One unknown code word applied to the good circuit, and faulty copies to compare with it.

use std::sync::Mutex;

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_engine::logic::{Injection, Lit, Logic, Stuck};

use super::pivot::pivot;
use super::window::idle_nodes;
use super::witness::Symptom;
use super::{Code, Options, impossible};
use crate::sat::{Bit, Encoder, Frame, Past, ProofResult, Satisfiability, Trit};

/// How much of a fault's cone counts as nearby, and how hard to think about it.
const NEARBY_NODES: usize = 32;
const NEARBY_CONFLICTS: u64 = 200;
/// How much of the logic before those nodes is tried first.
const NEARBY_GATES: usize = 128;

#[derive(Clone)]
pub(super) struct Prover<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) options: &'a Options,
    pub(super) logic: &'a Logic,
    pub(super) encoder: Encoder<'a>,
    /// The word's first vector.
    pub(super) word: Vec<Trit>,
    /// Whether the word is one of those that arrive.
    pub(super) arrives: Bit,
    /// By period, from unknown charge.
    good: Vec<Frame>,
    /// See [`idle_nodes`]. It is empty unless an input is held in the first period.
    pub(super) idle: Vec<bool>,
}

/// A copy of one [`Prover`] for each thread.
pub(super) struct ThreadProvers<'a>(Vec<Mutex<Prover<'a>>>);

impl<'a> ThreadProvers<'a> {
    /// For up to `most` questions at a time.
    pub(super) fn new(prover: &Prover<'a>, most: usize) -> Self {
        let count = rayon::current_num_threads().min(most);
        Self((0..count).map(|_| Mutex::new(prover.clone())).collect())
    }

    /// See [`Encoder::scoped`].
    pub(super) fn scoped<T>(&self, work: impl FnOnce(&mut Prover<'a>) -> T) -> T {
        let worker = rayon::current_thread_index().unwrap_or(0) % self.0.len();
        (self.0[worker].lock().expect("no worker has panicked")).scoped(work)
    }
}

/// The faults in a [`FaultyCopy`].
pub(super) enum InjectedFaults {
    /// Each is present where its bit is true.
    Lines(Vec<(Bit, Stuck)>),
    Stage {
        stage: u32,
        stuck: Stuck,
    },
}

/// One word applied to a faulty circuit.
pub(super) struct FaultyCopy {
    /// By period: the same inputs and charge without the faults. Its outputs are the right ones,
    /// since those are known whatever is stored.
    twins: Vec<Frame>,
    faulty: Vec<Frame>,
    /// By period: the outputs of the twin, and of the faulty circuit.
    outputs: Option<[Vec<Vec<Trit>>; 2]>,
}

impl<'a> Prover<'a> {
    pub(super) fn new(netlist: &'a Netlist, options: &'a Options, logic: &'a Logic) -> Self {
        Self::prepared(netlist, options, logic, true)
    }

    /// For questions about faults only. Where charge is stored, each of those has a good circuit
    /// of its own, and would gain little from the costly sweep of this one.
    pub(super) fn for_faults(netlist: &'a Netlist, options: &'a Options, logic: &'a Logic) -> Self {
        Self::prepared(netlist, options, logic, logic.states.is_empty())
    }

    fn prepared(
        netlist: &'a Netlist,
        options: &'a Options,
        logic: &'a Logic,
        sweeps: bool,
    ) -> Self {
        let mut encoder = Encoder::default();
        let formula = &mut encoder.formula;
        let mut word = options.input_code.unknown_word(formula, logic.input_count);
        let mut idle = Vec::new();
        if let Some(low) = options.phase.or_else(|| pivot(netlist, options, logic)) {
            word[low] = Value::Zero.into();
            idle = idle_nodes(logic, low);
        }
        let arrives = (options.arriving.as_ref())
            .map_or(Bit::TRUE, |words| !words.rules_out_trits(formula, &word));
        // Sweeping finds the lines that alternate and the rails that are complements.
        if sweeps {
            formula.start_sweeping(&options.limits);
        }
        let (mut good, mut past) = (Vec::new(), Past::UNKNOWN);
        for inputs in options.periods(&word) {
            let frame = encoder.frame(logic, inputs, past);
            if sweeps {
                encoder.outputs(frame);
            }
            good.push(frame);
            past = Past::After(frame);
        }
        encoder.formula.stop_sweeping();
        Self {
            netlist,
            options,
            logic,
            encoder,
            word,
            arrives,
            good,
            idle,
        }
    }

    /// See [`Encoder::scoped`].
    pub(super) fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let scope = self.encoder.open_scope();
        let result = work(self);
        self.encoder.close_scope(scope);
        result
    }

    pub(super) fn solve(&mut self, assumptions: &[Bit]) -> Satisfiability {
        (self.encoder.formula).solve(assumptions, &self.options.limits)
    }

    /// By period, its value without faults, in a circuit without Xs.
    pub(super) fn good_bits(&mut self, lit: Lit) -> [Bit; 2] {
        [0, 1].map(|period| self.encoder.value(self.good[period], lit).one)
    }

    /// The word's first vector in the solution just found.
    pub(super) fn found(&self) -> Vec<Value> {
        self.encoder.formula.values(&self.word)
    }

    /// Whether, without faults, these outputs always form a word of the output code.
    pub(super) fn gives_code_words(&mut self, only: Option<usize>) -> ProofResult<Vec<Value>> {
        let lits = only.map_or(&self.logic.outputs[..], |at| &self.logic.outputs[at..=at]);
        let outputs = (self.good.iter()).map(|&frame| self.encoder.values(frame, lits));
        let outputs: Vec<Vec<Trit>> = outputs.collect();
        let judged = (self.options.output_code).judge_trits(&mut self.encoder.formula, &outputs);
        impossible(self.solve(&[!judged.one])).map(|()| self.found())
    }

    pub(super) fn injected(&self, faults: &[Fault]) -> InjectedFaults {
        let mut lines = Vec::new();
        for &fault in faults {
            match self.logic.injection(self.netlist, fault) {
                Injection::Lines(stuck) => lines.push((Bit::TRUE, stuck)),
                Injection::Slow(_) => unreachable!("check takes no transition faults"),
                Injection::Stage { stage, stuck } => {
                    assert_eq!(faults.len(), 1, "multiple faults need the plain network");
                    return InjectedFaults::Stage { stage, stuck };
                }
            }
        }
        InjectedFaults::Lines(lines)
    }

    /// How many values the faulty circuit carries from one vector to the next.
    pub(super) fn state_count(&self, faults: &InjectedFaults) -> usize {
        self.logic.states.len()
            + match *faults {
                InjectedFaults::Stage { stage, .. } => {
                    self.logic.stage(stage).template.states.len()
                }
                InjectedFaults::Lines(_) => 0,
            }
    }

    /// Applies the word, starting from `state`.
    pub(super) fn trial(&mut self, faults: &InjectedFaults, state: Vec<Trit>) -> FaultyCopy {
        let (mut twins, mut faulty, mut past) = (self.good.clone(), Vec::new(), Past::Given(state));
        for (period, twin) in twins.iter_mut().enumerate() {
            if !self.logic.states.is_empty() {
                let inputs = self.options.periods(&self.word).swap_remove(period);
                *twin = self.encoder.frame(self.logic, inputs, past.clone());
            }
            let frame = match *faults {
                InjectedFaults::Lines(ref lines) => self.encoder.inject_where(*twin, lines),
                InjectedFaults::Stage { stage, stuck } => {
                    self.encoder.inject_stage(*twin, stage, stuck, &past)
                }
            };
            faulty.push(frame);
            past = Past::After(frame);
        }
        FaultyCopy {
            twins,
            faulty,
            outputs: None,
        }
    }

    pub(super) fn state_after(&mut self, trial: &FaultyCopy) -> Vec<Trit> {
        (self.encoder).next_state(trial.faulty[trial.faulty.len() - 1])
    }

    pub(super) fn state_after_first_period(&mut self, trial: &FaultyCopy) -> Vec<Trit> {
        self.encoder.next_state(trial.faulty[0])
    }

    /// Tries to prove from the start of its cone that a fault on one line cannot send errors beyond
    /// that part in both periods, and returns the part's last node. With `watch_outputs`, those
    /// within it count as beyond, but must alternate: that rules out an escape. In a chain of cells,
    /// such as an adder, this spares the solver the rest of the chain.
    pub(super) fn confine(&mut self, trial: &FaultyCopy, watch_outputs: bool) -> Option<u32> {
        let cone = self.encoder.cone(trial.faulty[0]);
        let nearby = &cone[..NEARBY_NODES.min(cone.len() / 2)];
        let (Some(&last), Code::Alternating) = (nearby.last(), &self.options.output_code) else {
            return None;
        };
        let (mut wanted, mut errors) = (Vec::new(), [Vec::new(), Vec::new()]);
        for node in nearby.iter().map(|&node| node as usize) {
            let is_output = watch_outputs && self.logic.nodes[node].is_observed;
            if !is_output && self.logic.readers[node].iter().all(|&at| at <= last) {
                continue;
            }
            let [right, faulty] = [&trial.twins, &trial.faulty]
                .map(|frames| [0, 1].map(|at| self.encoder.value(frames[at], Lit::new(node))));
            let formula = &mut self.encoder.formula;
            for (period, errors) in errors.iter_mut().enumerate() {
                errors.push(!formula.identical(right[period], faulty[period]));
            }
            if is_output {
                wanted.push(formula.differ(faulty[0], faulty[1]));
            }
        }
        if watch_outputs && wanted.is_empty() {
            return None;
        }
        let formula = &mut self.encoder.formula;
        wanted.extend(errors.map(|errors| formula.or(errors)));
        let answer = formula.solve(&wanted, &self.options.limits.capped(NEARBY_CONFLICTS));
        (answer == Satisfiability::Unsat).then_some(last)
    }

    /// Tries to prove that a fault cannot change, in both periods, the nodes that all its paths go
    /// through. That rules out an escape. It settles a fault in a cell whose one output alternates,
    /// where the solver would otherwise have to compare two copies of everything after the cell.
    pub(super) fn passes_in_one_period(&mut self, trial: &FaultyCopy) -> bool {
        if self.options.output_code != Code::Alternating || !self.logic.states.is_empty() {
            return false;
        }
        let dominators = self.encoder.dominators(trial.faulty[0]);
        let mut errors = Vec::new();
        for &node in dominators.iter().take(NEARBY_NODES) {
            for (&twin, &faulty) in trial.twins.iter().zip(&trial.faulty) {
                let [right, faulty] =
                    [twin, faulty].map(|frame| self.encoder.value(frame, Lit::new(node as usize)));
                errors.push(!self.encoder.formula.identical(right, faulty));
            }
        }
        let limits = self.options.limits.capped(NEARBY_CONFLICTS);
        let formula = &mut self.encoder.formula;
        formula.is_refuted_nearby(&errors, NEARBY_GATES, &limits)
            || formula.solve(&errors, &limits) == Satisfiability::Unsat
    }

    /// Whether the trial shows `symptom`.
    pub(super) fn shows(&mut self, trial: &mut FaultyCopy, symptom: Symptom) -> Bit {
        let code = &self.options.output_code;
        let alternates = *code == Code::Alternating;
        // An output alternates wrongly only if the fault acts in both periods. Asking for that
        // outright settles every fault on an alternating line, and guides the solver on the rest.
        let acts = trial.faulty.iter().map(|&at| self.encoder.is_active(at));
        let acts: Vec<Bit> = acts.collect();
        let needs_both = alternates
            && !matches!(
                symptom,
                Symptom::Flag | Symptom::FlagAlone(_) | Symptom::Change
            );
        let acts = match needs_both {
            true => self.encoder.formula.and(acts),
            false => self.encoder.formula.or(acts),
        };
        if acts == Bit::FALSE {
            return acts;
        }
        let [right, faulty] = trial.outputs.get_or_insert_with(|| {
            [&trial.twins, &trial.faulty]
                .map(|frames| frames.iter().map(|&at| self.encoder.outputs(at)).collect())
        });
        let formula = &mut self.encoder.formula;
        let is_touched = |&at: &usize| right.iter().zip(&*faulty).any(|(a, b)| a[at] != b[at]);
        let touched: Vec<usize> = match symptom {
            Symptom::FlagAlone(output) | Symptom::EscapeAlone(output) => vec![output],
            _ => (0..self.logic.outputs.len()).filter(is_touched).collect(),
        };
        let changes = touched.iter().map(|&output| {
            let off = right.iter().zip(&*faulty).map(|(right, faulty)| {
                match (right[output], faulty[output]) {
                    (right, faulty) if right == faulty => Bit::FALSE,
                    (right, faulty) => !formula.agree(right, faulty),
                }
            });
            let off: Vec<Bit> = off.collect();
            match needs_both {
                true => formula.and(off),
                false => formula.or(off),
            }
        });
        let changes: Vec<Bit> = changes.collect();
        let is_changed = formula.or(changes);
        if is_changed == Bit::FALSE {
            return is_changed;
        }
        let judged = if alternates {
            let of = |all: &Vec<Trit>| touched.iter().map(|&output| all[output]).collect();
            code.judge_trits(formula, &faulty.iter().map(of).collect::<Vec<_>>())
        } else {
            code.judge_trits(formula, faulty)
        };
        let fits = match symptom {
            Symptom::Flag | Symptom::FlagAlone(_) => judged.zero,
            Symptom::Escape | Symptom::EscapeAlone(_) => judged.one,
            Symptom::Doubt => !judged.zero,
            Symptom::Change => Bit::TRUE,
        };
        formula.and([acts, is_changed, fits])
    }
}
