//! Builds one step of a test from many goals (dynamic compaction).
//!
//! A goal that has been met is kept as values on inner lines of the fault-free circuit, not on its
//! inputs, so later goals may have it justified in another way. A *flexible* composer keeps the
//! fault's whole cone instead, so that even the path to an output may change.

use altsim_circuit::value::Value;
use altsim_engine::logic::queue::Queue;
use altsim_engine::logic::{Line, Lit};

use super::solver::{GateSolver, SolveResult, TrailMark};
use super::window::{GateFunction, Window};

/// Values of the fault-free circuit, and a line whose inversion must reach an output.
#[derive(Clone, Copy, Debug)]
pub(super) struct TestGoal<'a> {
    pub(super) values: &'a [Lit],
    pub(super) line: Option<Line>,
}

/// A gate in the cone of an inverted stem.
#[derive(Clone, Copy)]
struct ConeGate {
    /// Whether its value differs, for the gates that read it.
    differs: Lit,
    /// Whether the difference runs from here to an output.
    is_seen: Lit,
    /// Whether it can differ only if one certain pin does.
    has_one_cause: bool,
}

impl ConeGate {
    const NOT: Self = Self {
        differs: Lit::ZERO,
        is_seen: Lit::ZERO,
        has_one_cause: false,
    };
}

pub(super) struct Composer<'a> {
    window: &'a Window,
    pub(super) solver: GateSolver<'a>,
    pub(super) is_flexible: bool,
    /// By free input.
    held: Vec<Option<bool>>,
    root: TrailMark,
    /// What the goals so far ask of the fault-free circuit, unless flexible.
    kept: Vec<Lit>,
    /// By gate: the last step in which its inversion was made to reach an output.
    observed_in: Vec<u32>,
    step: u32,
    reached: Vec<ConeGate>,
    cone: Vec<u32>,
    agenda: Queue,
    values: Vec<Lit>,
    branches: Vec<Lit>,
}

impl<'a> Composer<'a> {
    /// `held` says, by input of the circuit, which value it always has.
    pub(super) fn new(window: &'a Window, held: &[Option<bool>]) -> Self {
        let held: Vec<_> = (held.iter().copied().cycle())
            .take(window.free_count)
            .collect();
        let mut solver = GateSolver::new(window);
        for (input, value) in held.iter().enumerate() {
            if let Some(value) = value {
                solver.require(Lit::input(input).inverted_if(!value));
            }
        }
        Self {
            window,
            root: solver.mark(),
            solver,
            is_flexible: false,
            held,
            kept: Vec::new(),
            observed_in: vec![0; window.gates.len()],
            step: 0,
            reached: vec![ConeGate::NOT; window.gates.len()],
            cone: Vec::new(),
            agenda: Queue::default(),
            values: Vec::new(),
            branches: Vec::new(),
        }
    }

    /// Drops every goal, and keeps the inputs.
    pub(super) fn release(&mut self) {
        self.solver.undo(self.root);
        self.kept.clear();
        self.step += 1;
    }

    /// Starts afresh from these first inputs, and random ones for the rest.
    pub(super) fn start(&mut self, first: &[bool]) {
        self.release();
        let random = &mut self.solver.random;
        let rest = self.held[first.len()..].iter();
        let rest = rest.map(|held| held.unwrap_or_else(|| random.bool()));
        let inputs: Vec<bool> = first.iter().copied().chain(rest).collect();
        self.solver.load(&inputs);
    }

    /// In an ordered window, makes the second vector the first, still doing all that it did.
    pub(super) fn advance(&mut self) {
        let window = self.window;
        let kept = (self.solver).support(&self.kept, |gate| window.spans_frames(gate));
        let second = self.solver.inputs()[window.free_count / 2..].to_vec();
        self.start(&second);
        for lit in kept.into_iter().filter_map(|lit| window.moved_back(lit)) {
            self.solver.require(lit);
        }
    }

    /// Makes the inputs differ from `other` where that is known, and keeps them so.
    pub(super) fn avoid(&mut self, other: &[Value], most_conflicts: u32) -> SolveResult {
        let mark = self.solver.mark();
        let same = (other.iter().enumerate())
            .filter_map(|(input, value)| Some(Lit::input(input).inverted_if(!value.known()?)));
        let is_same = self.solver.and(&same.collect::<Vec<_>>());
        let answer = match self.solver.require(!is_same) {
            true => self.solver.solve(most_conflicts),
            false => SolveResult::Impossible,
        };
        if answer != SolveResult::Met {
            self.solver.undo(mark);
        }
        answer
    }

    /// Changes the inputs to meet `goal` as well as the earlier ones, and keeps it met.
    pub(super) fn add(&mut self, goal: TestGoal, most_conflicts: u32) -> SolveResult {
        match self.trace(goal, |solver, lit| !solver.implies(!lit)) {
            Some(stem) => self.meet(stem, |solver, _| solver.solve(most_conflicts)),
            None => SolveResult::Impossible,
        }
    }

    /// Keeps `goal` met, if the inputs meet it as they are.
    pub(super) fn keep(&mut self, goal: TestGoal) -> bool {
        let as_it_is = |solver: &mut GateSolver, is_seen| match solver.holds(is_seen) {
            true => SolveResult::Met,
            false => SolveResult::GaveUp,
        };
        (self.trace(goal, GateSolver::holds))
            .is_some_and(|stem| self.meet(stem, as_it_is) == SolveResult::Met)
    }

    /// Follows the goal's line to where it fans out, and lists in `values` all that the goal needs
    /// up to there. Returns that stem, if it has one; nothing if some value is not `allowed`.
    fn trace(
        &mut self,
        goal: TestGoal,
        allowed: impl Fn(&GateSolver<'a>, Lit) -> bool,
    ) -> Option<Option<usize>> {
        let Self {
            window,
            solver,
            values,
            ..
        } = self;
        solver.work += 1;
        values.clear();
        let mut need = |lit: Lit| allowed(solver, lit).then(|| values.push(lit));
        goal.values.iter().try_for_each(|&lit| need(lit))?;
        let Some(line) = goal.line else {
            return Some(None);
        };
        let (mut node, mut entry) = (line.node as usize, line.pin.map(usize::from));
        loop {
            let gate = &window.gates[node];
            if let (Some(entry), GateFunction::And) = (entry, gate.function) {
                let mut sides = (0..gate.pins().len()).filter(|&pin| pin != entry);
                sides.try_for_each(|pin| need(gate.slots[pin]))?;
            }
            if window.is_observed[node] || self.observed_in[node] == self.step {
                return Some(None);
            }
            let [reader] = window.readers[node] else {
                return Some(Some(node));
            };
            let pins = window.gates[reader as usize].pins();
            (node, entry) = (
                reader as usize,
                pins.iter().position(|pin| pin.node() == node),
            );
        }
    }

    fn meet(
        &mut self,
        stem: Option<usize>,
        solve: impl FnOnce(&mut GateSolver<'a>, Lit) -> SolveResult,
    ) -> SolveResult {
        let before = self.solver.mark();
        if !self.values.iter().all(|&lit| self.solver.require(lit)) {
            self.solver.undo(before);
            return SolveResult::Impossible;
        }
        let activated = self.solver.mark();
        let is_seen = stem.map_or(Lit::ONE, |stem| self.observability(stem));
        let answer = match self.solver.require(is_seen) {
            true => solve(&mut self.solver, is_seen),
            false => SolveResult::Impossible,
        };
        if answer != SolveResult::Met {
            self.solver.undo(before);
            return answer;
        }
        if let Some(stem) = stem {
            self.observed_in[stem] = self.step;
        }
        if !self.is_flexible {
            let count = self.window.gates.len();
            let support = self.solver.support(&[is_seen], |gate| gate >= count);
            self.solver.undo(activated);
            for &lit in &support {
                self.solver.require(lit);
            }
            self.kept.extend(self.values.iter().chain(&support));
        }
        answer
    }

    /// Adds gates that say whether inverting `stem` changes an output.
    fn observability(&mut self, stem: usize) -> Lit {
        let window = self.window;
        self.agenda.fit(window.gates.len());
        self.agenda.push(stem);
        while let Some(node) = self.agenda.pop() {
            self.solver.work += 1;
            let (differs, has_one_cause) = match node == stem {
                true => (Lit::ONE, false),
                false => self.difference(node),
            };
            if differs == Lit::ZERO {
                continue;
            }
            self.cone.push(node as u32);
            let reached = &mut self.reached[node];
            reached.has_one_cause = has_one_cause;
            // A difference that is seen here need not be followed: the fault is detected anyway.
            let is_last = self.agenda.is_empty();
            if window.is_observed[node] || is_last && self.observed_in[node] == self.step {
                reached.is_seen = differs;
            } else {
                reached.differs = differs;
                for &reader in &window.readers[node] {
                    self.agenda.push(reader as usize);
                }
            }
        }
        for &node in self.cone.iter().rev() {
            let differs = self.reached[node as usize].differs;
            if differs == Lit::ZERO {
                continue;
            }
            self.branches.clear();
            let mut is_implied = false;
            for &reader in &window.readers[node as usize] {
                let reader = self.reached[reader as usize];
                if reader.is_seen != Lit::ZERO {
                    is_implied = reader.has_one_cause && self.branches.is_empty();
                    self.branches.push(!reader.is_seen);
                }
            }
            let goes_on = !self.solver.and(&self.branches);
            self.reached[node as usize].is_seen = match is_implied {
                true => goes_on,
                false => self.solver.and(&[differs, goes_on]),
            };
        }
        let is_seen = self.reached[stem].is_seen;
        for node in self.cone.drain(..) {
            self.reached[node as usize] = ConeGate::NOT;
        }
        is_seen
    }

    /// Whether `node` differs, given which of its pins do, and whether only one of them can.
    fn difference(&mut self, node: usize) -> (Lit, bool) {
        let (gate, solver) = (&self.window.gates[node], &mut self.solver);
        let differs = gate.slots.map(|pin| self.reached[pin.node()].differs);
        let has_one_cause = differs.iter().filter(|&&lit| lit != Lit::ZERO).count() == 1;
        if gate.function == GateFunction::Xor {
            return (solver.xor(differs[0], differs[1]), has_one_cause);
        }
        let mut terms = gate.slots;
        if has_one_cause {
            for pin in (0..4).filter(|&pin| differs[pin] != Lit::ZERO) {
                terms[pin] = differs[pin];
            }
            return (solver.and(&terms), true);
        }
        if (0..4).any(|pin| differs[pin] == Lit::ZERO && solver.implies(!terms[pin])) {
            return (Lit::ZERO, false);
        }
        let (mut faulty, mut last) = ([Lit::ONE; 4], 0);
        for pin in (0..4).filter(|&pin| differs[pin] != Lit::ZERO) {
            faulty[pin] = solver.xor(gate.slots[pin], differs[pin]);
            (terms[pin], last) = (Lit::ONE, pin);
        }
        let faulty = solver.and(&faulty);
        terms[last] = solver.xor(Lit::new(node), faulty);
        (solver.and(&terms), false)
    }
}
