//! Whether any input sequence makes a faulty machine show something, beside its fault-free twin.
//!
//! A *step* is one vector, or under alternation a pair. Values are those of the simulator, X
//! included. Four methods are tried: random walks and an exact search of the pairs of states
//! ([`explicit`]), [`induction`], and time frames up to a depth ([`unroll`]). Of those, only the
//! exact search and induction ever answer [`Reach::Never`]. A [`stateless`] circuit has a shortcut.

mod apart;
mod constants;
mod explicit;
mod goal;
mod groups;
mod induction;
mod live;
mod rest;
mod start;
mod stateless;
#[cfg(test)]
pub(crate) mod tests;
pub mod transient;
mod unroll;

pub use goal::{Goal, OutputRoles};
pub use rest::Finding;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};
use altsim_engine::logic::{Injection, Stuck};
use altsim_engine::sim::reference::Reference;
use altsim_engine::sim::sequential::{Network, Simulator};

use crate::sat::Limits;
use explicit::StateGraph;
use goal::{GoalMonitor, WordAlgebra};
use induction::Invariant;

/// Up to this many fault-free transitions, the exact search is the cheapest method,
const FEW_TRANSITIONS: usize = 1 << 12;
/// or up to this many for each node, by which the solver's work grows.
const TRANSITIONS_PER_NODE: usize = 16;

/// How far the searches go.
#[derive(Clone, Debug)]
pub struct Bounds {
    /// The most steps that are unrolled for the solver.
    pub depth: usize,
    /// The most transitions in one exact search.
    pub transitions: usize,
    /// The steps of a random walk.
    pub walk: usize,
    pub limits: Limits,
}

impl Bounds {
    pub const DEPTH: usize = 16;
    pub const TRANSITIONS: usize = 500_000;

    pub fn new(limits: Limits) -> Self {
        Self {
            depth: Self::DEPTH,
            transitions: Self::TRANSITIONS,
            walk: 64,
            limits,
        }
    }
}

/// Inputs, of which the last step completes the goal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    pub steps: Vec<Vec<Value>>,
    /// How many clock cycles pass before the fault appears.
    pub onset: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Proved, for sequences of any length.
    Never,
    Found(Trace),
    /// Undecided: all that is known is that no sequence of up to this many steps does it.
    NotWithin(usize),
}

impl Reach {
    pub fn happens(&self) -> Answer {
        match self {
            Self::Never => Answer::No,
            Self::Found(_) => Answer::Yes,
            Self::NotWithin(_) => Answer::Undecided,
        }
    }

    pub fn trace(&self) -> Option<&Trace> {
        match self {
            Self::Found(trace) => Some(trace),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
struct Question<'a> {
    goal: Goal,
    /// A fault in the machine that is otherwise the good one.
    rival: Option<Fault>,
    fault: Option<Fault>,
    /// The good state and the faulty one.
    start: [&'a [Value]; 2],
    /// Whether the fault may appear in any cycle. The two states are then the machine's start.
    may_be_late: bool,
}

/// A netlist with flip-flops, compiled for all the methods.
pub struct Machine<'a> {
    pub(crate) netlist: &'a Netlist,
    pub(crate) rules: Rules,
    pub watch: OutputRoles,
    /// By input: the value that it has in every step, or in the first period of every pair.
    held: Vec<Option<bool>>,
    /// The steps that every sequence begins with, and whose outputs do not count.
    reset: Vec<Vec<Value>>,
    /// The good state after those.
    start: Vec<Value>,
    pub(crate) bounds: Bounds,
    pub simulator: Simulator,
    /// By state, whether it is [`live`].
    is_live: Vec<bool>,
    /// The states that it reaches without faults, if they are few enough.
    graph: Option<StateGraph>,
    invariant: std::sync::OnceLock<Option<Invariant>>,
    /// Whether [`Goal::Unsound`] is proved never to happen without faults.
    is_sound: bool,
}

impl<'a> Machine<'a> {
    pub fn new(
        netlist: &'a Netlist,
        rules: &Rules,
        watch: OutputRoles,
        held: Vec<Option<bool>>,
        bounds: Bounds,
        simd: Simd,
    ) -> Result<Self> {
        let network = Network::new(netlist, rules)?;
        let mut machine = Self {
            reset: Vec::new(),
            start: network.initial.clone(),
            is_live: live::live_bits(&network, &watch),
            netlist,
            rules: *rules,
            watch,
            held,
            bounds,
            simulator: Simulator::new(network, simd),
            graph: None,
            invariant: std::sync::OnceLock::new(),
            is_sound: false,
        };
        machine.hold_assumed_inputs();
        machine.graph = explicit::fault_free(&machine, &machine.start);
        Ok(machine)
    }

    fn network(&self) -> &Network {
        &self.simulator.network
    }

    /// Whether `fault` lies on a clock line, where it could make edges that the network lacks.
    /// Nothing is decided about such a fault.
    fn is_off_phase(&self, fault: Fault) -> bool {
        self.network().logic.is_off_phase(self.netlist, fault)
    }

    /// Where `fault` lies in the network's [`Logic`](altsim_engine::logic::Logic).
    fn stuck(&self, fault: Fault) -> Stuck {
        match self.network().logic.injection(self.netlist, fault) {
            Injection::Lines(stuck) => stuck,
            _ => unreachable!("this form has no stages, and proofs take no transition faults"),
        }
    }

    fn can_decide(&self, fault: Option<Fault>) -> bool {
        !self.bounds.limits.is_expired() && !fault.is_some_and(|fault| self.is_off_phase(fault))
    }

    /// How many states it reaches between steps without faults; none if they are too many.
    pub fn state_count(&self) -> Option<usize> {
        self.graph.as_ref().map(StateGraph::len)
    }

    /// Whether each of those states leads to all the others.
    pub(crate) fn is_strongly_connected(&self) -> Answer {
        let Some((graph, transitions)) = self.graph.as_ref().zip(self.transitions()) else {
            return Answer::Undecided;
        };
        if transitions.saturating_mul(graph.len()) > self.bounds.transitions {
            return Answer::Undecided;
        }
        Answer::all(graph.good_states().map(|state| {
            let reached = explicit::fault_free(self, state);
            reached.map(|reached| reached.len() >= graph.len()).into()
        }))
    }

    /// The fault-free states times the steps, if both are few enough to list.
    fn transitions(&self) -> Option<usize> {
        Some(self.state_count()? * explicit::word_count(self)?)
    }

    /// Whether any net can ever be X.
    pub fn has_x(&self) -> bool {
        let mut given = self.reset.iter().chain([&self.network().initial]);
        self.network().makes_x() || given.any(|values| values.contains(&Value::X))
    }

    /// Decides [`Goal::Unsound`] without faults. Later proofs build on the answer.
    pub(crate) fn decide_soundness(&mut self) -> Reach {
        let reach = self.decide(Goal::Unsound, None);
        self.is_sound = reach == Reach::Never;
        reach
    }

    /// The question about a fault that the reset has not met.
    fn at_start(&self, goal: Goal, fault: Option<Fault>) -> Question<'_> {
        Question {
            goal,
            rival: None,
            fault,
            start: [&self.start; 2],
            may_be_late: goal.is_race(),
        }
    }

    /// Tries every method. In a race, the fault is there from power-up or appears in any cycle
    /// after the reset. A trace begins at power-up, and has been replayed on the reference simulator.
    pub fn decide(&self, goal: Goal, fault: Option<Fault>) -> Reach {
        let (question, faulty) = (self.at_start(goal, fault), self.after_reset(fault));
        let live = |state: &[Value]| Vec::from_iter(self.live_part(state.iter().copied()));
        let starts = [live(&self.start), live(&faulty)];
        // Only a reset that is defeated leaves an X where the circuit makes none.
        if goal == Goal::Doubt
            && !starts.iter().any(|state| state.contains(&Value::X))
            && !self.network().makes_x()
            && self.can_decide(fault)
        {
            return Reach::Never;
        }
        // If the fault has left its mark in the reset, a later onset is a question of its own.
        if starts[0] == starts[1] {
            return self.settle(question, true);
        }
        let lasting = Question {
            start: [&self.start, &faulty],
            may_be_late: false,
            ..question
        };
        match self.settle(lasting, true) {
            found @ Reach::Found(_) => found,
            early if !goal.is_race() => early,
            early => match (early, self.settle(question, false)) {
                (Reach::NotWithin(a), Reach::NotWithin(b)) => Reach::NotWithin(a.min(b)),
                (early, Reach::Never) => early,
                (_, late) => late,
            },
        }
    }

    /// Tries every method on one question, and replays the witness.
    ///
    /// `is_from_power_up` if a fault that is there at the question's start was so in the reset too.
    fn settle(&self, question: Question, is_from_power_up: bool) -> Reach {
        match self.search(question, || induction::proves(self, question)) {
            Reach::Found(trace) => Reach::Found(self.witness(question, trace, is_from_power_up)),
            reach => reach,
        }
    }

    /// Puts the reset before a trace, and replays it.
    fn witness(&self, question: Question, mut trace: Trace, is_from_power_up: bool) -> Trace {
        trace.steps.splice(..0, self.reset.iter().cloned());
        if trace.onset > 0 || !is_from_power_up {
            trace.onset += self.reset.len() * self.watch.period_count();
        }
        assert!(
            self.confirms(question, &trace),
            "the simulator rejects the witness"
        );
        trace
    }

    /// Whether some sequence from power-up detects `fault`, if the methods that can prove say.
    pub(crate) fn is_testable(&self, fault: Fault) -> Answer {
        if !self.can_decide(Some(fault)) {
            return Answer::Undecided;
        }
        let question = self.at_start(Goal::Detection, Some(fault));
        match induction::proves(self, question) {
            true => Answer::No,
            false => {
                explicit::search(self, question).map_or(Answer::Undecided, |reach| reach.happens())
            }
        }
    }

    /// Steps that detect `fault`, from a good and a faulty state.
    pub fn find_test(&self, fault: Fault, start: [&[Value]; 2]) -> Option<Vec<Vec<Value>>> {
        let question = Question {
            start,
            ..self.at_start(Goal::Detection, Some(fault))
        };
        match self.search(question, || false) {
            Reach::Found(trace) => Some(trace.steps),
            _ => None,
        }
    }

    /// Tries the methods, the cheapest first. `is_inductive` is the proof by induction, if any.
    fn search(&self, question: Question, is_inductive: impl Fn() -> bool) -> Reach {
        if !self.can_decide(question.fault) {
            return Reach::NotWithin(0);
        }
        let exact = || explicit::search(self, question);
        let cheap = || {
            stateless::flag(self, question)
                .or_else(|| explicit::walk(self, question).map(Reach::Found))
                .or_else(|| is_inductive().then_some(Reach::Never))
        };
        let few = FEW_TRANSITIONS.max(TRANSITIONS_PER_NODE * self.network().nodes.len());
        let sizes = self.graph.as_ref().zip(explicit::word_count(self));
        let decided = match sizes.is_some_and(|(graph, words)| graph.distinct.len() * words <= few)
        {
            true => exact().or_else(cheap),
            false => cheap().or_else(exact),
        };
        decided.unwrap_or_else(|| unroll::search(self, question, self.bounds.depth))
    }

    /// The good and the faulty outputs in each cycle, by the reference simulator.
    pub fn replay(&self, fault: Option<Fault>, trace: &Trace) -> [Vec<Vec<Value>>; 2] {
        [None, fault].map(|fault| self.outputs(fault, trace))
    }

    fn outputs(&self, fault: Option<Fault>, trace: &Trace) -> Vec<Vec<Value>> {
        let mut circuit = Reference::new(self.netlist, &self.rules, &[]);
        let vectors = trace.steps.iter().flat_map(|step| self.watch.periods(step));
        let apply = |(cycle, vector): (usize, Vec<Value>)| {
            if let Some(fault) = fault.filter(|_| cycle == trace.onset) {
                circuit.inject(fault);
            }
            circuit.apply(&vector)
        };
        vectors.enumerate().map(apply).collect()
    }

    /// Whether `trace` meets the goal on the reference simulator.
    fn confirms(&self, question: Question, trace: &Trace) -> bool {
        let faulty = self.outputs(question.fault, trace);
        // An alarm is one whatever the good machine shows.
        let good = match question.goal == Goal::Flag && !self.watch.has_premises() {
            true => faulty.clone(),
            false => self.outputs(None, trace),
        };
        self.is_met(question.goal, &trace.steps, [good, faulty])
    }

    /// Whether `steps` from power-up are allowed, and the good and faulty `outputs` meet `goal`.
    fn is_met(&self, goal: Goal, steps: &[Vec<Value>], outputs: [Vec<Vec<Value>>; 2]) -> bool {
        let splat = |outputs: &Vec<Value>| outputs.iter().copied().map(Signal::splat).collect();
        let reset = self.reset.len() * self.watch.period_count();
        let [good, faulty] = outputs.map(|cycles| {
            cycles[reset..]
                .iter()
                .map(splat)
                .collect::<Vec<Vec<Signal>>>()
        });
        let periods = self.watch.period_count();
        let mut monitor = GoalMonitor::new(&self.watch, goal);
        let mut found = Word::ZERO;
        for (good, faulty) in good.chunks(periods).zip(faulty.chunks(periods)) {
            found = monitor.step(&mut WordAlgebra, good, faulty);
        }
        let obeys = |step: &Vec<Value>| {
            (step.iter().zip(&self.held))
                .all(|(value, held)| held.is_none_or(|_| value.known() == *held))
        };
        found.any() && steps[self.reset.len()..].iter().all(obeys)
    }
}
