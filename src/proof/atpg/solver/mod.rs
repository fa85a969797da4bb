//! A search with implication and clause learning that works on the gates themselves.
//!
//! It keeps a *model*: one full vector, simulated, that meets everything required so far. A new
//! requirement is met by justifying only the values that the model lacks, and then repairing what
//! the changed inputs broke. So a step costs little however much is already required, and yet no
//! input is ever fixed merely because an earlier step chose it.

mod learn;
mod model;
mod propagate;

use altsim_engine::logic::Lit;
use altsim_engine::logic::queue::Queue;

use super::window::{GateFunction, Window, WindowGate};

const NONE: u32 = u32::MAX;
/// A value is 0, 1 or, with either low bit, this.
const OPEN: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SolveResult {
    Met,
    Impossible,
    GaveUp,
}

#[derive(Clone, Copy, Debug)]
enum Reason {
    Chosen,
    /// This one node's value.
    Node(u32),
    /// The values on the other terminals of this gate.
    Gate(u32),
    Clause(u32),
}

/// A node and a reason for the value that it does not have.
type GateConflict = (usize, Reason);

#[derive(Clone, Copy)]
struct Variable {
    level: u32,
    reason: Reason,
    /// The head of its list in [`GateSolver::links`].
    added_readers: u32,
    /// By whether the literal is inverted, the head of the list of clauses that watch it.
    watchers: [u32; 2],
    /// Its place in the queue of recent conflicts, from 1.
    recency: u32,
    is_seen: bool,
}

impl Variable {
    const NEW: Self = Self {
        level: 0,
        reason: Reason::Chosen,
        added_readers: NONE,
        watchers: [NONE; 2],
        recency: 0,
        is_seen: false,
    };
}

/// A state to return to. The model must meet all that is required when it is taken.
#[derive(Clone, Copy)]
pub(super) struct TrailMark {
    trail: usize,
    gates: usize,
}

pub(super) struct GateSolver<'a> {
    window: &'a Window,
    /// Those of the window, then the added ones.
    gates: Vec<WindowGate>,
    variables: Vec<Variable>,
    values: Vec<u8>,
    /// Added gates that read a node, each with the next link.
    links: Vec<(u32, u32)>,
    trail: Vec<u32>,
    propagated: usize,
    level_starts: Vec<usize>,
    learned: learn::Learned,
    model: Vec<bool>,
    /// By node and value: an estimate of the work to give it that value (SCOAP, Goldstein 1979).
    costs: Vec<[f32; 2]>,
    /// Holds every assigned node that is neither justified by its pins nor so in the model.
    unmet: Vec<u32>,
    /// Nodes taken off `unmet` because they were justified, each with the level at the time.
    justified: Vec<(u32, u32)>,
    inputs_to_flip: Vec<u32>,
    /// What the current search has changed in the model.
    flipped: Vec<u32>,
    agenda: Queue,
    pub(super) random: fastrand::Rng,
    /// Steps taken so far: a clock that is the same on every machine.
    pub(super) work: u64,
}

impl<'a> GateSolver<'a> {
    pub(super) fn new(window: &'a Window) -> Self {
        let count = window.gates.len();
        let mut solver = Self {
            window,
            gates: window.gates.clone(),
            variables: vec![Variable::NEW; count],
            values: vec![OPEN; count],
            links: Vec::new(),
            trail: Vec::new(),
            propagated: 0,
            level_starts: Vec::new(),
            learned: learn::Learned::default(),
            model: vec![true; count],
            costs: vec![[f32::INFINITY, 0.0]],
            unmet: Vec::new(),
            justified: Vec::new(),
            inputs_to_flip: Vec::new(),
            flipped: Vec::new(),
            agenda: Queue::default(),
            random: fastrand::Rng::with_seed(0),
            work: 0,
        };
        for gate in &window.gates[1..] {
            let costs = model::costs(gate, |pin| solver.cost(pin));
            solver.costs.push(costs);
        }
        solver.require(Lit::ONE);
        solver
    }

    #[inline(always)]
    fn value(&self, lit: Lit) -> u8 {
        self.values[lit.node()] ^ u8::from(lit.is_inverted())
    }

    /// Whether the requirements are known to imply `lit`.
    #[inline(always)]
    pub(super) fn implies(&self, lit: Lit) -> bool {
        self.value(lit) == 1
    }

    pub(super) fn implied_count(&self) -> usize {
        self.trail.len()
    }

    pub(super) fn mark(&self) -> TrailMark {
        TrailMark {
            trail: self.trail.len(),
            gates: self.gates.len(),
        }
    }

    /// Drops what was required since `mark`. The model stays.
    pub(super) fn retract(&mut self, mark: TrailMark) {
        for node in self.trail.drain(mark.trail..) {
            self.values[node as usize] = OPEN;
        }
        self.propagated = mark.trail;
        self.unmet.clear();
    }

    /// Drops what was required and the gates that were added since `mark`. The model stays.
    pub(super) fn undo(&mut self, mark: TrailMark) {
        self.retract(mark);
        for gate in self.gates.drain(mark.gates..).rev() {
            for pin in gate.pins().iter().rev() {
                let (_, next) = self.links.pop().expect("every added pin has a link");
                self.variables[pin.node()].added_readers = next;
            }
        }
        self.variables.truncate(mark.gates);
        self.values.truncate(mark.gates);
        self.model.truncate(mark.gates);
        self.costs.truncate(mark.gates);
    }

    /// Requires `lit`, and draws the consequences. After a contradiction, undo.
    pub(super) fn require(&mut self, lit: Lit) -> bool {
        self.imply(lit, Reason::Chosen).is_ok() && self.propagate().is_ok()
    }

    fn add(&mut self, function: GateFunction, pins: &[Lit]) -> Lit {
        let (gate, index) = (WindowGate::new(function, pins), self.gates.len());
        for pin in pins {
            let head = &mut self.variables[pin.node()].added_readers;
            self.links.push((index as u32, *head));
            *head = self.links.len() as u32 - 1;
        }
        self.model.push(self.evaluate(&gate));
        (self.costs).push(model::costs(&gate, |pin| self.cost_from_model(pin)));
        self.gates.push(gate);
        self.variables.push(Variable::NEW);
        self.values.push(OPEN);
        self.work += 2;
        Lit::new(index)
    }

    /// Their conjunction, simplified by what is required.
    pub(super) fn and(&mut self, lits: &[Lit]) -> Lit {
        if lits.iter().any(|&lit| self.implies(!lit)) {
            return Lit::ZERO;
        }
        let (mut pins, mut count) = ([Lit::ONE; 4], 0);
        for &lit in lits {
            if self.implies(lit) {
                continue;
            }
            if count == pins.len() {
                (pins[0], count) = (self.add(GateFunction::And, &pins), 1);
            }
            pins[count] = lit;
            count += 1;
        }
        match count {
            0 | 1 => pins[0],
            _ => self.add(GateFunction::And, &pins[..count]),
        }
    }

    /// Their exclusive or, simplified by what is required.
    pub(super) fn xor(&mut self, a: Lit, b: Lit) -> Lit {
        match (self.value(a), self.value(b)) {
            (a @ 0..OPEN, b @ 0..OPEN) => Lit::constant(a != b),
            (a @ 0..OPEN, _) => b.inverted_if(a == 1),
            (_, b @ 0..OPEN) => a.inverted_if(b == 1),
            _ if a.node() == b.node() => Lit::constant(a != b),
            _ => self.add(GateFunction::Xor, &[a, b]),
        }
    }

    /// Changes the model to meet all that is required. Otherwise it stays as it was; then undo.
    pub(super) fn solve(&mut self, most_conflicts: u32) -> SolveResult {
        let answer = self.search(most_conflicts);
        self.backjump(0);
        self.forget();
        self.inputs_to_flip.clear();
        self.justified.clear();
        self.unmet.clear();
        for node in self.flipped.drain(..) {
            self.model[node as usize] ^= answer != SolveResult::Met;
        }
        answer
    }

    fn search(&mut self, most_conflicts: u32) -> SolveResult {
        let mut conflicts = 0;
        loop {
            if let Err(conflict) = self.propagate() {
                if self.level_starts.is_empty() {
                    return SolveResult::Impossible;
                }
                if conflicts == most_conflicts {
                    return SolveResult::GaveUp;
                }
                conflicts += 1;
                self.learn(conflict);
            } else if let Some(lit) = self.contested().or_else(|| self.objective()) {
                self.level_starts.push(self.trail.len());
                self.assign(lit, Reason::Chosen);
            } else if !self.flip_inputs() {
                return SolveResult::Met;
            }
        }
    }

    fn backjump(&mut self, level: usize) {
        let Some(&start) = self.level_starts.get(level) else {
            return;
        };
        for node in self.trail.drain(start..) {
            self.values[node as usize] = OPEN;
            self.learned.reopen(self.variables[node as usize].recency);
        }
        self.propagated = start;
        self.level_starts.truncate(level);
        while let Some((node, _)) = self.justified.pop_if(|(_, at)| *at as usize > level) {
            self.unmet.push(node);
        }
    }
}
