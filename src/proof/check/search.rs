//! Finds a witness of a symptom, or proves that there is none, whatever charge a fault may store.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{ElementId, Load, NetId};
use altsim_circuit::rules::Charge;
use altsim_circuit::value::Value;

use super::impossible;
use super::prover::{FaultyCopy, InjectedFaults, Prover};
use super::witness::{Symptom, Witness};
use crate::sat::{Bit, ProofResult, Satisfiability, Trit};

/// The most patterns of stored charge that are explored for one fault.
pub(super) const MOST_STATES: usize = 512;

/// Some faults, and a word applied to them from any stored charge.
pub(super) struct WitnessSearch<'p, 'a> {
    prover: &'p mut Prover<'a>,
    faults: &'p [Fault],
    injected: InjectedFaults,
    stored: Vec<Trit>,
    trial: FaultyCopy,
    /// Whether it is proved that the faults never change outputs in both periods of a pair.
    acts_once: bool,
}

/// A pattern of charge, and the vectors that lead to it from power-up.
#[derive(Clone)]
struct ReachedCharge {
    state: Vec<Value>,
    path: Vec<Vec<Value>>,
}

impl<'p, 'a> WitnessSearch<'p, 'a> {
    pub(super) fn new(prover: &'p mut Prover<'a>, faults: &'p [Fault]) -> Self {
        let injected = prover.injected(faults);
        let count = prover.state_count(&injected);
        let stored = prover.encoder.formula.known_trits(count);
        let trial = prover.trial(&injected, stored.clone());
        Self {
            prover,
            faults,
            injected,
            stored,
            trial,
            acts_once: false,
        }
    }

    /// Refuted by a sequence of arriving words that shows `symptom`, from power-up.
    pub(super) fn never_on_arrival(&mut self, symptom: Symptom) -> ProofResult<Witness> {
        let shown = self.prover.shows(&mut self.trial, symptom);
        let arrives = self.prover.arrives;
        let verdict = match self.prover.solve(&[shown, arrives]) {
            Satisfiability::Unsat => ProofResult::Proved,
            Satisfiability::Unknown => ProofResult::Unknown,
            Satisfiability::Sat if self.stored.is_empty() => {
                ProofResult::Refuted(Witness::of(self.prover.found()))
            }
            Satisfiability::Sat => self.reach(symptom, arrives),
        };
        self.confirmed(verdict, symptom)
    }

    /// Whether no word shows `symptom`, whatever is stored.
    pub(super) fn never(&mut self, symptom: Symptom) -> ProofResult<Witness> {
        let shown = self.prover.shows(&mut self.trial, symptom);
        if symptom == Symptom::Escape && shown != Bit::FALSE && self.is_secure_nearby() {
            return ProofResult::Proved;
        }
        let verdict = impossible(self.prover.solve(&[shown])).map(|()| {
            // A witness that sets up its own charge is better than one that assumes it.
            let assumed = self.solution();
            let reached = (!self.stored.is_empty()).then(|| self.reach(symptom, Bit::TRUE));
            match reached {
                Some(ProofResult::Refuted(witness)) => witness,
                _ => assumed,
            }
        });
        self.confirmed(verdict, symptom)
    }

    /// Those of `outputs` that can alternate wrongly, and those left undecided.
    pub(super) fn insecure_alone(&mut self, outputs: &[usize]) -> [Vec<usize>; 2] {
        if self.acts_once {
            return Default::default();
        }
        let mut open = Vec::new();
        for &output in outputs {
            let shown = (self.prover).shows(&mut self.trial, Symptom::EscapeAlone(output));
            open.extend((shown != Bit::FALSE).then_some((output, shown)));
        }
        if let Some(last) = (!open.is_empty()).then(|| self.confine(false)).flatten() {
            open.retain(|&(output, _)| self.prover.logic.outputs[output].node() <= last as usize);
        }
        let mut insecure = Vec::new();
        loop {
            let any = (self.prover.encoder.formula).or(open.iter().map(|&(_, shown)| shown));
            match self.prover.solve(&[any]) {
                Satisfiability::Unsat => return [insecure, Vec::new()],
                Satisfiability::Unknown => {
                    return [insecure, open.iter().map(|own| own.0).collect()];
                }
                Satisfiability::Sat => {
                    let formula = &self.prover.encoder.formula;
                    let shown = open.extract_if(.., |&mut (_, shown)| formula.value(shown));
                    insecure.extend(shown.map(|(output, _)| output));
                }
            }
        }
    }

    fn is_one_line(&self) -> bool {
        self.faults.len() == 1 && self.prover.netlist.transistors().is_empty()
    }

    /// Whether a small part of the fault's cone is enough to rule out an escape.
    fn is_secure_nearby(&mut self) -> bool {
        self.acts_once = self.is_one_line() && self.prover.passes_in_one_period(&self.trial);
        self.acts_once || self.confine(true).is_some()
    }

    /// See [`Prover::confine`].
    fn confine(&mut self, watch_outputs: bool) -> Option<u32> {
        (self.is_one_line()).then(|| self.prover.confine(&self.trial, watch_outputs))?
    }

    fn confirmed(&self, verdict: ProofResult<Witness>, symptom: Symptom) -> ProofResult<Witness> {
        let Prover {
            netlist, options, ..
        } = *self.prover;
        let is_true = |witness: &Witness| witness.shows(netlist, options, self.faults, symptom);
        assert!(
            verdict.witness().is_none_or(is_true),
            "the simulator rejects the solver's witness of {symptom:?} for {}",
            self.faults[0].name(netlist)
        );
        verdict
    }

    /// The solution just found, with the charge that it assumes.
    fn solution(&self) -> Witness {
        let nets = self.prover.logic.states.iter().map(|state| state.net);
        let nets = nets.chain([self.stage_output()]);
        let values = self.prover.encoder.formula.values(&self.stored);
        let mut witness = Witness::of(self.prover.found());
        for (net, value) in nets
            .zip(values)
            .filter_map(|(net, value)| net.zip(value.known()))
        {
            witness.store(self.prover.netlist, net, value);
        }
        witness
    }

    /// Stages are used only where each net keeps its own charge, so only this one's matters.
    fn stage_output(&self) -> Option<NetId> {
        let netlist = self.prover.netlist;
        let schedule = netlist.schedule();
        let group_of = |transistor: ElementId| {
            (netlist.pins(transistor)[1..].iter()).find_map(|&end| schedule.group_of(end))
        };
        let group = match self.faults[0] {
            Fault::Stem(net, _) => schedule.group_of(net),
            Fault::Branch(Load::Pin { element, .. }, _)
            | Fault::Open(element)
            | Fault::On(element) => group_of(element),
            Fault::Branch(Load::Output(_), _) | Fault::SlowStem(..) | Fault::SlowBranch(..) => None,
        };
        let mut nets = schedule.group_nets(group?).iter().copied();
        nets.find(|&net| !netlist.loads(net).is_empty())
    }

    /// Searches the patterns of charge that `allowed` words reach from power-up, breadth first.
    /// A pattern that only has more Xs than another can show nothing more, and is skipped.
    fn reach(&mut self, symptom: Symptom, allowed: Bit) -> ProofResult<Witness> {
        let start = ReachedCharge {
            state: vec![Value::X; self.stored.len()],
            path: Vec::new(),
        };
        let (trial, verdict) = self.try_from(&start, symptom, allowed);
        if verdict != ProofResult::Proved {
            return verdict;
        }
        let matters = self.floating(&trial);
        let (mut reached, mut trials) = (vec![start], vec![trial]);
        let mut expanded = 0;
        while expanded < reached.len() {
            let mut next = self.prover.state_after(&trials[expanded]);
            let ignored = next.iter_mut().zip(&matters).filter(|(_, keep)| !**keep);
            ignored.for_each(|(trit, _)| *trit = Trit::X);
            let mut wanted = vec![allowed];
            loop {
                for known in &reached[wanted.len() - 1..] {
                    wanted.push(self.tells_more(&next, &known.state));
                }
                match self.prover.solve(&wanted) {
                    Satisfiability::Unsat => break,
                    Satisfiability::Sat if reached.len() < MOST_STATES => {}
                    _ => return ProofResult::Unknown,
                }
                let new = ReachedCharge {
                    state: self.prover.encoder.formula.values(&next),
                    path: [&reached[expanded].path[..], &[self.prover.found()]].concat(),
                };
                let (trial, verdict) = self.try_from(&new, symptom, allowed);
                if verdict != ProofResult::Proved {
                    return verdict;
                }
                reached.push(new);
                trials.push(trial);
            }
            expanded += 1;
        }
        ProofResult::Proved
    }

    fn try_from(
        &mut self,
        from: &ReachedCharge,
        symptom: Symptom,
        allowed: Bit,
    ) -> (FaultyCopy, ProofResult<Witness>) {
        let state = from.state.iter().map(|&value| value.into()).collect();
        let mut trial = self.prover.trial(&self.injected, state);
        let shown = self.prover.shows(&mut trial, symptom);
        let verdict = impossible(self.prover.solve(&[shown, allowed]))
            .map(|()| Witness::of_sequence([&from.path[..], &[self.prover.found()]].concat()));
        (trial, verdict)
    }

    /// By state: whether its charge may matter. It cannot if the net is known in the first period
    /// whatever was stored, and shares with no other.
    fn floating(&mut self, from_unknown: &FaultyCopy) -> Vec<bool> {
        let is_shared = self.prover.options.rules.charge == Charge::Share;
        let first = self.prover.state_after_first_period(from_unknown);
        let may_be_x =
            |trit: Trit| self.prover.solve(&[!trit.one, !trit.zero]) != Satisfiability::Unsat;
        match is_shared {
            true => vec![true; first.len()],
            false => first.into_iter().map(may_be_x).collect(),
        }
    }

    /// Whether `state` has some known value that `other` lacks.
    fn tells_more(&mut self, state: &[Trit], other: &[Value]) -> Bit {
        let news = state.iter().zip(other).flat_map(|(trit, &other)| {
            let values = [false, true].into_iter();
            (values.filter(move |&value| other != value.into())).map(|value| trit.is(value))
        });
        self.prover.encoder.formula.or(news)
    }
}
