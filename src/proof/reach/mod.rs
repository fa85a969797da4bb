//! Whether any input sequence makes a faulty machine show something, beside its fault-free twin.
//!
//! A *step* is one vector, or under alternation a pair. Values are those of the simulator, X
//! included. Four methods are tried: random walks and an exact search of the pairs of states
//! ([`explicit`]), [`induction`], and time frames up to a depth ([`unroll`]). Only the exact search
//! and induction ever answer [`Reach::Never`].

mod apart;
mod explicit;
mod goal;
mod induction;
#[cfg(test)]
pub(crate) mod tests;
mod unroll;

pub use goal::{Goal, OutputRoles};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};
use altsim_engine::sim::reference::Reference;
use altsim_engine::sim::sequential::{Network, Simulator};

use crate::sat::Limits;
use explicit::StateGraph;
use goal::{GoalMonitor, WordAlgebra};
use induction::Invariant;

/// Up to this many fault-free transitions, the exact search is the cheapest method.
const FEW_TRANSITIONS: usize = 1 << 12;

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
}

/// A netlist with flip-flops, compiled for all the methods.
pub struct Machine<'a> {
    netlist: &'a Netlist,
    rules: Rules,
    pub watch: OutputRoles,
    /// By input: the value that it has in every step, or in the first period of every pair.
    held: Vec<Option<bool>>,
    bounds: Bounds,
    pub simulator: Simulator,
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
        let mut machine = Self {
            netlist,
            rules: *rules,
            watch,
            held,
            bounds,
            simulator: Simulator::new(Network::new(netlist, rules)?, simd),
            graph: None,
            invariant: std::sync::OnceLock::new(),
            is_sound: false,
        };
        machine.graph = explicit::fault_free(&machine, &machine.network().initial);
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

    fn transitions(&self) -> Option<usize> {
        Some(self.state_count()? * explicit::word_count(self)?)
    }

    /// Whether any net can ever be X.
    pub fn has_x(&self) -> bool {
        self.network().makes_x() || self.network().initial.contains(&Value::X)
    }

    /// Decides [`Goal::Unsound`] without faults. Later proofs build on the answer.
    pub(crate) fn decide_soundness(&mut self) -> Reach {
        let reach = self.decide(Goal::Unsound, None);
        self.is_sound = reach == Reach::Never;
        reach
    }

    fn at_power_up(&self, goal: Goal, fault: Option<Fault>) -> Question<'_> {
        let start = [&self.network().initial[..]; 2];
        Question {
            goal,
            rival: None,
            fault,
            start,
        }
    }

    /// Tries every method, from power-up. A trace has been replayed on the reference simulator.
    pub fn decide(&self, goal: Goal, fault: Option<Fault>) -> Reach {
        let question = self.at_power_up(goal, fault);
        let reach = self.search(question, || induction::proves(self, question));
        if let Reach::Found(trace) = &reach {
            let is_real = self.confirms(question, trace);
            assert!(is_real, "the simulator rejects the witness");
        }
        reach
    }

    /// Whether some sequence from power-up detects `fault`, if the methods that can prove say.
    pub(crate) fn is_testable(&self, fault: Fault) -> Answer {
        if self.bounds.limits.is_expired() || self.is_off_phase(fault) {
            return Answer::Undecided;
        }
        let question = self.at_power_up(Goal::Detection, Some(fault));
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
            ..self.at_power_up(Goal::Detection, Some(fault))
        };
        match self.search(question, || false) {
            Reach::Found(trace) => Some(trace.steps),
            _ => None,
        }
    }

    fn search(&self, question: Question, is_inductive: impl Fn() -> bool) -> Reach {
        if self.bounds.limits.is_expired()
            || question.fault.is_some_and(|fault| self.is_off_phase(fault))
        {
            return Reach::NotWithin(0);
        }
        let exact = || explicit::search(self, question);
        let cheap = || {
            (explicit::walk(self, question).map(Reach::Found))
                .or_else(|| is_inductive().then_some(Reach::Never))
        };
        let decided = match self.transitions().is_some_and(|all| all <= FEW_TRANSITIONS) {
            true => exact().or_else(cheap),
            false => cheap().or_else(exact),
        };
        decided.unwrap_or_else(|| unroll::search(self, question, self.bounds.depth))
    }

    /// The good and the faulty outputs in each cycle, by the reference simulator.
    pub fn replay(&self, fault: Option<Fault>, trace: &Trace) -> [Vec<Vec<Value>>; 2] {
        [None, fault].map(|fault| {
            let mut circuit = Reference::new(self.netlist, &self.rules, &[]);
            let vectors = trace.steps.iter().flat_map(|step| self.watch.periods(step));
            let apply = |(cycle, vector): (usize, Vec<Value>)| {
                if let Some(fault) = fault.filter(|_| cycle == trace.onset) {
                    circuit.inject(fault);
                }
                circuit.apply(&vector)
            };
            vectors.enumerate().map(apply).collect()
        })
    }

    fn confirms(&self, question: Question, trace: &Trace) -> bool {
        let splat = |outputs: &Vec<Value>| outputs.iter().copied().map(Signal::splat).collect();
        let [good, faulty] = (self.replay(question.fault, trace))
            .map(|cycles| cycles.iter().map(splat).collect::<Vec<Vec<Signal>>>());
        let periods = self.watch.period_count();
        let mut monitor = GoalMonitor::new(&self.watch, question.goal);
        let mut found = Word::ZERO;
        for (good, faulty) in good.chunks(periods).zip(faulty.chunks(periods)) {
            found = monitor.step(&mut WordAlgebra, good, faulty);
        }
        let obeys = |step: &Vec<Value>| {
            (step.iter().zip(&self.held))
                .all(|(value, held)| held.is_none_or(|_| value.known() == *held))
        };
        found.any() && trace.steps.iter().all(obeys)
    }
}
