//! A state table with disjoint transitions out of each state: Hu's flow table.

use altsim_circuit::error::{Error, Result};
use altsim_circuit::support::names::unused_name;
use altsim_circuit::table::StateTable;
use altsim_circuit::value::Value;

use crate::support::fill;

const MOST_INPUTS: usize = 64;
/// The pair table takes time quadratic in these two.
pub(super) const MOST_STATES: usize = 2048;
pub(super) const MOST_EDGES: usize = 16_384;

/// Input vectors that agree on the bits of `care`. The first input is the most significant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InputCube {
    pub(super) value: u64,
    pub(super) care: u64,
}

impl InputCube {
    pub(super) fn of(values: &[Value]) -> Self {
        values.iter().fold(Self::default(), |cube, &value| Self {
            value: cube.value << 1 | u64::from(value == Value::One),
            care: cube.care << 1 | u64::from(value != Value::X),
        })
    }

    pub(super) fn point(value: u64, width: usize) -> Self {
        let care = ((1u128 << width) - 1) as u64;
        Self { value, care }
    }

    pub(super) fn contains(self, vector: u64) -> bool {
        vector & self.care == self.value
    }

    pub(super) fn meets(self, other: Self) -> bool {
        (self.value ^ other.value) & self.care & other.care == 0
    }

    /// With the bits of `mask` as they are in `value`.
    pub(super) fn fixed(self, mask: u64, value: u64) -> Self {
        Self {
            value: self.value | value & mask,
            care: self.care | mask,
        }
    }

    /// What is left outside `other`, as disjoint cubes.
    fn without(mut self, other: Self) -> Vec<Self> {
        if !self.meets(other) {
            return vec![self];
        }
        let mut parts = Vec::new();
        while let Some(bit) = (other.care & !self.care).checked_ilog2() {
            parts.push(self.fixed(1 << bit, !other.value));
            self = self.fixed(1 << bit, other.value);
        }
        parts
    }

    /// Each input that it fixes, and the value.
    pub(super) fn literals(self, width: usize) -> impl Iterator<Item = (usize, bool)> {
        let bits = (0..width).map(move |input| (input, 1 << (width - 1 - input)));
        bits.filter(move |&(_, bit)| self.care & bit != 0)
            .map(move |(input, bit)| (input, self.value & bit != 0))
    }

    pub(super) fn values(self, width: usize) -> Vec<Value> {
        let mut values = vec![Value::X; width];
        (self.literals(width)).for_each(|(input, bit)| values[input] = bit.into());
        values
    }

    pub fn text(self, width: usize) -> String {
        let values = self.values(width).into_iter();
        values
            .map(Value::as_str)
            .collect::<String>()
            .replace('X', "-")
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FlowEdge {
    pub(super) cube: InputCube,
    pub(super) next: Option<usize>,
    pub(super) outputs: Vec<Value>,
}

#[derive(Clone, Debug)]
pub struct FlowTable {
    pub inputs: Vec<String>,
    /// The table's, and then any feedback function that was added.
    pub outputs: Vec<String>,
    pub states: Vec<String>,
    /// By state: the table's state that it is, or is a copy of.
    pub(super) origins: Vec<usize>,
    pub reset: usize,
    /// By state.
    pub(super) edges: Vec<Vec<FlowEdge>>,
    /// The output that is fed back. No edge leaves it free.
    pub feedback: Option<usize>,
}

impl FlowTable {
    pub fn new(table: &StateTable) -> Result<Self> {
        let check = |count: usize, most: usize, what: &str| match count <= most {
            true => Ok(()),
            false => Err(Error::new(format!(
                "the table has more than {most} {what}, the most that can be analysed"
            ))),
        };
        check(table.inputs.len(), MOST_INPUTS, "inputs")?;
        check(table.states.len(), MOST_STATES, "states")?;
        let (mut edges, mut count) = (vec![Vec::new(); table.states.len()], 0);
        for row in &table.transitions {
            let edge = FlowEdge {
                cube: InputCube::of(&row.inputs),
                next: row.next,
                outputs: row.outputs.clone(),
            };
            let states = (row.present).map_or(0..table.states.len(), |state| state..state + 1);
            for own in &mut edges[states] {
                count -= own.len();
                count += add_edge(own, &edge).unwrap_or(MOST_EDGES + 1);
                check(count, MOST_EDGES, "disjoint transitions")?;
            }
        }
        Ok(Self {
            inputs: table.inputs.clone(),
            outputs: table.outputs.clone(),
            states: table.states.clone(),
            origins: (0..table.states.len()).collect(),
            reset: table.reset,
            edges,
            feedback: None,
        })
    }

    pub fn width(&self) -> usize {
        self.inputs.len()
    }

    pub(super) fn edge(&self, state: usize, vector: u64) -> Option<&FlowEdge> {
        (self.edges[state].iter()).find(|edge| edge.cube.contains(vector))
    }

    pub(super) fn successors(&self, state: usize) -> impl Iterator<Item = usize> {
        self.edges[state].iter().filter_map(|edge| edge.next)
    }

    /// The inputs, present state and next state of each specified move, as a table writes them.
    pub fn moves(&self) -> impl Iterator<Item = (String, &String, &String)> {
        (self.states.iter().zip(&self.edges)).flat_map(move |(state, edges)| {
            let named = move |edge: &FlowEdge| {
                Some((
                    edge.cube.text(self.width()),
                    state,
                    &self.states[edge.next?],
                ))
            };
            edges.iter().filter_map(named)
        })
    }

    /// The output's value in each state, if it does not depend on the input as well.
    pub fn by_state(&self, output: usize) -> Option<Vec<Value>> {
        let of_state = |edges: &Vec<FlowEdge>| {
            let values = edges.iter().map(|edge| edge.outputs[output]);
            let mut known = values.filter(|&value| value != Value::X);
            let first = known.next().unwrap_or(Value::X);
            known.all(|value| value == first).then_some(first)
        };
        self.edges.iter().map(of_state).collect()
    }

    pub fn is_moore(&self) -> bool {
        (0..self.outputs.len()).all(|output| self.by_state(output).is_some())
    }

    /// [`by_state`](Self::by_state) for the outputs that a circuit computes a cycle early and holds
    /// in a flip-flop. If `alike`, that is all of them or none.
    pub(super) fn registered(&self, alike: bool) -> Vec<Option<Vec<Value>>> {
        let allowed = !alike || self.is_moore();
        let outputs = 0..self.outputs.len();
        (outputs.map(|output| self.by_state(output).filter(|_| allowed))).collect()
    }

    /// Whether every state has a next state under every input.
    pub fn is_complete(&self) -> bool {
        let size = |edge: &FlowEdge| 1u128 << (self.width() as u32 - edge.cube.care.count_ones());
        self.edges.iter().all(|edges| {
            let moves = edges.iter().filter(|edge| edge.next.is_some());
            moves.map(size).sum::<u128>() == 1 << self.width()
        })
    }

    /// What the feedback line carries on `edge`.
    pub(super) fn fed_back(&self, edge: &FlowEdge) -> Option<bool> {
        (self.feedback).map(|output| edge.outputs[output] == Value::One)
    }

    /// With `output` fed back, and so given a value where it was free.
    pub(super) fn feeding_back(&self, output: usize) -> Self {
        let (mut flow, by_state) = (self.clone(), self.by_state(output));
        for (state, edges) in flow.edges.iter_mut().enumerate() {
            for edge in edges {
                let value = (by_state.as_ref()).map_or(edge.outputs[output], |all| all[state]);
                edge.outputs[output] = (value == Value::One).into();
            }
        }
        flow.feedback = Some(output);
        flow
    }

    /// With one more output, `F`.
    pub(super) fn with_function(mut self, value: impl Fn(usize, &FlowEdge) -> bool) -> Self {
        for (state, edges) in self.edges.iter_mut().enumerate() {
            for edge in edges {
                let value = value(state, edge);
                edge.outputs.push(value.into());
            }
        }
        self.outputs.push(self.unused_name("F"));
        self
    }

    pub(super) fn unused_name(&self, hint: &str) -> String {
        let ports = || self.inputs.iter().chain(&self.outputs);
        unused_name(hint.to_owned(), |name| ports().any(|port| port == name))
    }

    /// By state: whether some inputs lead there from `start`, which counts itself.
    pub(super) fn reachable(&self, start: usize) -> Vec<bool> {
        let (mut seen, mut stack) = (vec![false; self.states.len()], vec![start]);
        while let Some(state) = stack.pop() {
            if !std::mem::replace(&mut seen[state], true) {
                stack.extend(self.successors(state));
            }
        }
        seen
    }

    /// The states that some state cannot reach (Hu, section 1.2).
    pub fn transient(&self) -> Vec<usize> {
        let mut common = vec![true; self.states.len()];
        for start in 0..self.states.len() {
            (common.iter_mut().zip(self.reachable(start))).for_each(|(all, own)| *all &= own);
        }
        (0..common.len()).filter(|&state| !common[state]).collect()
    }
}

/// Keeps `edges` disjoint, and returns their number; none if there get to be too many.
fn add_edge(edges: &mut Vec<FlowEdge>, new: &FlowEdge) -> Option<usize> {
    let mut outside = vec![new.cube];
    let at = |cube: InputCube, edge: &FlowEdge| FlowEdge {
        cube,
        ..edge.clone()
    };
    for index in 0..edges.len() {
        if !edges[index].cube.meets(new.cube) {
            continue;
        }
        let old = edges[index].clone();
        outside = (outside.iter().flat_map(|cube| cube.without(old.cube))).collect();
        let both = &mut edges[index];
        both.next = old.next.or(new.next);
        fill(&mut both.outputs, &new.outputs);
        if *both != old {
            both.cube = old.cube.fixed(new.cube.care, new.cube.value);
            edges.extend((old.cube.without(new.cube).iter()).map(|&cube| at(cube, &old)));
        }
        if edges.len() + outside.len() > MOST_EDGES {
            return None;
        }
    }
    edges.extend(outside.into_iter().map(|cube| at(cube, new)));
    Some(edges.len())
}
