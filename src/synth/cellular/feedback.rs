//! The one feedback line that gives a machine finite memory (Hu, sections 2.2 to 2.4).
//!
//! Hu leaves the splitting of states to Friedman (1966). Here a SAT solver looks for a small
//! splitting, and a serial code that always works stands behind it.

use altsim_circuit::error::{Error, Result};
use altsim_proof::sat::{Bit, Formula, Limits, Satisfiability};
use foldhash::HashMap;

use super::flow::{FlowEdge, FlowTable, MOST_EDGES, MOST_STATES};
use super::pairs::{PairTable, all_pairs, joint_moves, pair_index, steps};

/// These bound the search by work and not by time, so that its result is repeatable.
const MOST_CONFLICTS: usize = 5_000;
const MOST_CLAUSES: usize = 200_000;
/// Conflicts times clauses, in one question: a conflict costs more in a larger formula.
const MOST_SOLVING: usize = 50_000_000;
const MOST_COLOURINGS: usize = 500;
/// Colourings times the size of the pair graph.
const MOST_VISITS: usize = 5_000_000;
const MOST_STEPS_WHEN_SPLIT: usize = 8;

/// What a machine feeds back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Feedback {
    /// The machine is definite.
    None,
    /// One of its outputs.
    Output,
    /// A new function of the state.
    Added,
    /// The same, after states were split.
    Split,
}

/// A machine whose state follows from its last inputs and feedback values.
pub struct Finite {
    pub flow: FlowTable,
    pub feedback: Feedback,
    /// How many of them it takes.
    pub steps: usize,
    /// Whether it is proved that no earlier kind of feedback works, and none of this kind in fewer.
    pub is_minimal: bool,
}

impl Finite {
    /// Hu's K (Theorems 2.9 and 2.11).
    pub fn memory(&self) -> usize {
        self.steps - usize::from(self.feedback == Feedback::None)
    }

    fn of(flow: FlowTable, feedback: Feedback) -> Option<Self> {
        Some(Self {
            steps: steps(&flow)?,
            flow,
            feedback,
            is_minimal: matches!(feedback, Feedback::None | Feedback::Output),
        })
    }

    pub(super) fn definite(flow: &FlowTable) -> Option<Self> {
        Self::of(flow.clone(), Feedback::None)
    }

    /// The machine with each output that can serve as its feedback.
    pub fn by_outputs(flow: &FlowTable) -> impl Iterator<Item = Self> {
        let outputs = 0..flow.outputs.len();
        outputs.filter_map(|output| Self::of(flow.feeding_back(output), Feedback::Output))
    }

    /// Takes the first that works: no feedback, an output, an added function, split states.
    ///
    /// The user's limits have no say here, so a repair always finds the circuit that was built.
    pub fn new(flow: &FlowTable) -> Result<Self> {
        let split = |copies| search(flow, copies, MOST_STEPS_WHEN_SPLIT).0;
        Self::definite(flow)
            .or_else(|| Self::by_outputs(flow).min_by_key(|finite| finite.steps))
            .or_else(|| {
                let any = any_colouring(flow)?;
                let (better, is_minimal) = search(flow, 1, any.steps - 1);
                Some(Self {
                    is_minimal,
                    ..better.unwrap_or(any)
                })
            })
            .or_else(|| split(2))
            .or_else(|| split(4))
            .or_else(|| serial(flow))
            .ok_or_else(|| {
                Error::new(format!(
                    "no feedback function was found that needs at most {MOST_STATES} split states and {MOST_EDGES} transitions"
                ))
            })
    }
}

/// For a formula of so many `clauses`.
fn effort(clauses: usize) -> Limits {
    Limits::default().capped((MOST_SOLVING / clauses.max(1)).min(MOST_CONFLICTS) as u64)
}

/// Colours the states so that every loop of the pair graph holds a pair of different colours.
fn any_colouring(flow: &FlowTable) -> Option<Finite> {
    let (pairs, mut formula) = (PairTable::new(flow), Formula::default());
    let bits: Vec<Bit> = flow.states.iter().map(|_| formula.variable()).collect();
    let size: usize = pairs.successors.iter().map(|own| own.len() + 1).sum();
    let mut clauses = 0;
    for _ in 0..MOST_COLOURINGS.min(MOST_VISITS.div_ceil(size.max(1))) {
        (formula.solve(&[], &effort(clauses)) == Satisfiability::Sat).then_some(())?;
        let colours: Vec<bool> = bits.iter().map(|&bit| formula.value(bit)).collect();
        let loops = pairs.loops(&pairs.rounds(|[a, b]| colours[a] != colours[b]));
        if loops.is_empty() {
            let label = |(state, _): (usize, usize)| colours[state];
            let starts = (0..colours.len()).map(|state| (state, 0));
            return unfold(flow, starts, |_, _| 0, label);
        }
        for members in loops {
            let ends = members.into_iter().map(|pair| pairs.states[pair]);
            let differ: Vec<Bit> = ends.map(|[a, b]| formula.xor(bits[a], bits[b])).collect();
            clauses += differ.len();
            formula.clause(differ);
        }
    }
    None
}

/// The shortest memory found, of at most `most_steps`, with so many copies of each state. The
/// solver picks the copy that each move enters, or the colours if there is just one. Also says
/// whether all shorter memories are ruled out.
fn search(flow: &FlowTable, copies: usize, most_steps: usize) -> (Option<Finite>, bool) {
    let (count, mut formula) = (flow.states.len() * copies, Formula::default());
    let labels: Vec<Bit> = (0..count)
        .map(|node| match copies {
            1 => formula.variable(),
            _ => Bit::constant(node % 2 == 1),
        })
        .collect();
    let mut choices: HashMap<(usize, usize), Vec<Bit>> = HashMap::default();
    for node in 0..count {
        for next in flow.successors(node / copies) {
            choices.entry((node, next)).or_insert_with(|| {
                let entered: Vec<Bit> = (0..copies).map(|_| formula.variable()).collect();
                formula.clause(entered.iter().copied());
                entered
            });
        }
    }
    // A confused pair stays so, as another pair, unless one of the three bits is true.
    let mut moves: Vec<(usize, usize, [Bit; 3])> = Vec::new();
    for [a, b] in all_pairs(count) {
        let differ = formula.xor(labels[a], labels[b]);
        if differ == Bit::TRUE {
            continue;
        }
        for [s, t] in joint_moves(flow, [a / copies, b / copies]) {
            for (i, j) in (0..copies * copies).map(|both| (both / copies, both % copies)) {
                if (s, i) != (t, j) {
                    let next = pair_index([s * copies + i, t * copies + j]);
                    let unless = [differ, !choices[&(a, s)][i], !choices[&(b, t)][j]];
                    moves.push((pair_index([a, b]), next, unless));
                }
            }
        }
        if moves.len() > MOST_CLAUSES {
            return (None, most_steps == 0);
        }
    }
    let encoded = most_steps.min(MOST_CLAUSES / moves.len().max(1));
    let limits = effort(encoded * moves.len());
    let mut confused = vec![Bit::TRUE; count * (count - 1) / 2];
    let mut known_after = Vec::new();
    for _ in 0..encoded {
        let later: Vec<Bit> = confused.iter().map(|_| formula.variable()).collect();
        for &(pair, next, unless) in &moves {
            formula.clause(unless.into_iter().chain([!confused[pair], later[next]]));
        }
        known_after.push(!formula.or(later.iter().copied()));
        confused = later;
    }
    let (mut best, mut ruled_out) = (None::<Finite>, 0);
    while let Some(goal) = known_after.pop() {
        match formula.solve(&[goal], &limits) {
            Satisfiability::Sat => {}
            Satisfiability::Unsat => {
                ruled_out = known_after.len() + 1;
                break;
            }
            Satisfiability::Unknown => break,
        }
        let enter = |(state, copy): (usize, usize), next: usize| {
            let mut entered = choices[&(state * copies + copy, next)].iter();
            (entered.position(|&bit| formula.value(bit))).expect("a clause asks for one")
        };
        let label = |(state, copy): (usize, usize)| formula.value(labels[state * copies + copy]);
        // A copy that others lead to is likelier to have a history, which a reset state needs.
        let size = |copy| closure(flow, [(flow.reset, copy)], &enter).map(|nodes| nodes.len());
        let first = (0..copies).min_by_key(|&copy| size(copy));
        let first = first.expect("there is a copy");
        let starts = (0..flow.states.len()).map(|state| (state, first));
        let Some(found) = unfold(flow, starts, enter, label) else {
            break;
        };
        known_after.truncate(found.steps - 1);
        if best.as_ref().is_none_or(|best| found.steps < best.steps) {
            best = Some(found);
        }
    }
    let is_minimal = ruled_out == best.as_ref().map_or(most_steps, |best| best.steps - 1);
    (best, is_minimal)
}

/// The feedback sends a 1 and then a number in unary, over and over. The number is that of the
/// state at the 1, and differs between any two states that could stay confused for ever.
fn serial(flow: &FlowTable) -> Option<Finite> {
    let rounds = PairTable::new(flow).rounds(|_| false);
    let mut numbers: Vec<usize> = Vec::new();
    for state in 0..flow.states.len() {
        let mut is_taken = vec![false; state + 1];
        let rivals = (0..state).filter(|&other| rounds[pair_index([other, state])].is_none());
        rivals.for_each(|other| is_taken[numbers[other]] = true);
        numbers.push(is_taken.iter().position(|&taken| !taken)?);
    }
    let enter = |(state, left): (usize, usize), _| left.checked_sub(1).unwrap_or(numbers[state]);
    let starts = (0..flow.states.len()).map(|state| (state, 0));
    unfold(flow, starts, enter, |(_, left)| left == 0)
}

/// A state, and which copy of it.
type StateCopy = (usize, usize);

/// The copies that `starts` lead to. A start is skipped once some copy of its state is in.
fn closure(
    flow: &FlowTable,
    starts: impl IntoIterator<Item = StateCopy>,
    enter: &impl Fn(StateCopy, usize) -> usize,
) -> Option<Vec<StateCopy>> {
    let (mut seen, mut edges) = (std::collections::BTreeSet::<StateCopy>::new(), 0);
    for (state, copy) in starts {
        let is_in = seen.range((state, 0)..(state + 1, 0)).next().is_some();
        let mut stack = Vec::from_iter((!is_in).then_some((state, copy)));
        while let Some(node) = stack.pop() {
            if seen.insert(node) {
                edges += flow.edges[node.0].len();
                (seen.len() <= MOST_STATES && edges <= MOST_EDGES).then_some(())?;
                stack.extend((flow.successors(node.0)).map(|next| (next, enter(node, next))));
            }
        }
    }
    Some(seen.into_iter().collect())
}

/// The machine of copies. `starts` has one of each state, in order; `enter` gives the copy of the
/// next state that a copy goes to, and `label` what it feeds back.
fn unfold(
    flow: &FlowTable,
    starts: impl Iterator<Item = StateCopy>,
    enter: impl Fn(StateCopy, usize) -> usize,
    label: impl Fn(StateCopy) -> bool,
) -> Option<Finite> {
    let starts: Vec<StateCopy> = starts.collect();
    let reset = starts[flow.reset];
    let nodes = closure(flow, [reset].into_iter().chain(starts), &enter)?;
    let number = |node: StateCopy| nodes.binary_search(&node).expect("the set is closed");
    let name = |(index, &(state, _)): (usize, &StateCopy)| {
        let [first, end] = [state, state + 1].map(|at| nodes.partition_point(|node| node.0 < at));
        match end - first {
            1 => flow.states[state].clone(),
            _ => format!("{}.{}", flow.states[state], index - first + 1),
        }
    };
    let edges = |&node: &StateCopy| {
        let moved = |edge: &FlowEdge| FlowEdge {
            next: edge.next.map(|next| number((next, enter(node, next)))),
            ..edge.clone()
        };
        flow.edges[node.0].iter().map(moved).collect()
    };
    let copies = FlowTable {
        states: nodes.iter().enumerate().map(name).collect(),
        origins: nodes.iter().map(|node| node.0).collect(),
        reset: number(reset),
        edges: nodes.iter().map(edges).collect(),
        feedback: Some(flow.outputs.len()),
        ..flow.clone()
    };
    let kind = match nodes.len() > flow.states.len() {
        true => Feedback::Split,
        false => Feedback::Added,
    };
    Finite::of(copies.with_function(|state, _| label(nodes[state])), kind)
}

#[cfg(test)]
mod tests {
    use super::super::tests::{example, random_table};
    use super::*;

    #[test]
    fn the_serial_code_serves_every_machine() {
        for seed in 0..60 {
            let flow = FlowTable::new(&random_table(seed)).unwrap();
            assert!(serial(&flow).is_some(), "seed {seed}");
        }
    }

    #[test]
    fn an_added_function_has_the_least_memory_of_all_colourings() {
        let tables = (0..60).map(random_table).chain([example("M3")]);
        for table in tables {
            let flow = FlowTable::new(&table).unwrap();
            let memories: Vec<usize> = (0..1usize << flow.states.len())
                .filter_map(|colours| {
                    let mut coloured = (flow.clone()).with_function(|at, _| colours >> at & 1 == 1);
                    coloured.feedback = Some(flow.outputs.len());
                    steps(&coloured)
                })
                .collect();
            if table.name == "M3" {
                assert_eq!(memories.len(), 6, "equation 2.2");
            }
            let found = Finite::new(&flow).unwrap();
            match found.feedback {
                Feedback::Added => assert_eq!(Some(&found.steps), memories.iter().min()),
                Feedback::Split => assert!(memories.is_empty(), "{}", table.name),
                Feedback::None | Feedback::Output => {}
            }
            assert_eq!(found.is_minimal, found.feedback != Feedback::Split);
        }
    }
}
