//! One more input, under which every state gets a recovering sequence (Hu, chapter 4).
//!
//! Hu's single permutation column (Theorem 4.2) makes every state reachable, but not by one
//! sequence from everywhere. So at least one new column resets, and the other new entries lead,
//! as in his algorithm 4.1, from the nearest states to the farthest.

use std::collections::VecDeque;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::table::{StateTable, Transition};
use altsim_circuit::value::Value;
use altsim_proof::sat::Limits;

use super::fabric::{CellCircuit, FlipFlop};
use super::flow::{FlowTable, InputCube};
use super::proof::{TableProver, WatchedLine};
use super::recovery::Recovery;
use crate::{Built, Fact};

/// States times added columns. More would shorten the sequences little, for a far larger table.
const MOST_ENTRIES: usize = 512;
const UNREACHED: usize = usize::MAX;

pub struct Recoverable {
    pub table: StateTable,
    pub recovery: Recovery,
    /// The table as a netlist, and the claims about both.
    pub built: Built,
}

pub fn recoverable(original: &StateTable, limits: &Limits) -> Result<Recoverable> {
    let before = FlowTable::new(original)?;
    let old = Recovery::new(&before);
    let name = (!old.is_recoverable()).then(|| before.unused_name("recover"));
    let table = match &name {
        Some(name) => extended(original, &before, &old, name)?,
        None => original.clone(),
    };
    let flow = FlowTable::new(&table)?;
    let recovery = if name.is_some() {
        Recovery::new(&flow)
    } else {
        old
    };
    let recovers = |(state, sequence): (usize, &Option<Vec<InputCube>>)| {
        let step = |state: usize, vector: &InputCube| flow.edge(state, vector.value)?.next;
        let end = |start: usize| sequence.as_ref()?.iter().try_fold(start, step);
        (0..flow.states.len()).all(|start| end(start) == Some(state))
    };
    let is_recoverable = recovery.sequences.iter().enumerate().all(recovers);

    let netlist = table.netlist()?;
    let store = |(bit, &element)| FlipFlop {
        net: netlist.output(element),
        data: Some(netlist.pins(element)[0]),
        first: table.reset >> bit & 1 == 1,
    };
    let stores: Vec<FlipFlop> = (0usize..).zip(netlist.flip_flops()).map(store).collect();
    let watches = stores.iter().enumerate();
    let watches = Vec::from_iter(watches.map(|(bit, store)| (store.net, WatchedLine::Code(bit))));
    let circuit = CellCircuit {
        netlist,
        stores,
        faulty: Vec::new(),
        program: Vec::new(),
    };
    let follows =
        |table, flow| TableProver::new(table, flow, &circuit, &watches)?.follows(1, limits);
    let proofs = [follows(original, &before)?, follows(&table, &flow)?];
    let mut built = Built::new(circuit.netlist);
    built.claims.push(("equivalent", Answer::all(proofs)));
    let is_recoverable = match recovery.is_decided {
        true => is_recoverable.into(),
        false => Answer::proved(is_recoverable),
    };
    built.claims.push(("recoverable", is_recoverable));
    if name.is_none() {
        let note = "every state has a recovering sequence already, so no input is added";
        built.notes.push(note.into());
    }
    built.facts.push(Fact::AddedInputs(Vec::from_iter(name)));
    Ok(Recoverable {
        table,
        recovery,
        built,
    })
}

/// The next states of the added columns.
struct AddedColumns<'a> {
    flow: &'a FlowTable,
    old: &'a Recovery,
    /// The state of each reset column. They come first.
    resets: Vec<usize>,
    /// By state: its entries in the other columns. Those left over go where the first reset does.
    moves: Vec<Vec<usize>>,
}

impl<'a> AddedColumns<'a> {
    fn new(flow: &'a FlowTable, old: &'a Recovery, resets: usize, columns: usize) -> Self {
        let count = flow.states.len();
        let mut plan = Self {
            flow,
            old,
            resets: Vec::new(),
            moves: vec![Vec::new(); count],
        };
        // Of the farthest states, Hu prefers the one with the most successors.
        let reach = |state| flow.reachable(state).into_iter().filter(|&yes| yes).count();
        let reach = Vec::from_iter((0..count).map(reach));
        loop {
            let lengths = plan.lengths();
            let farthest = (0..count)
                .rev()
                .max_by_key(|&state| (lengths[state], reach[state]));
            let farthest = farthest.expect("there is a state");
            let open = (0..count).filter(|&state| plan.moves[state].len() < columns - resets);
            match open.min_by_key(|&state| lengths[state]) {
                _ if plan.resets.len() < resets => plan.resets.push(farthest),
                Some(nearest) if lengths[nearest] < lengths[farthest].saturating_sub(1) => {
                    plan.moves[nearest].push(farthest)
                }
                _ => return plan,
            }
        }
    }

    /// By state: the length of a sequence that begins with a reset column or an old sequence.
    fn lengths(&self) -> Vec<usize> {
        let old = self.old.sequences.iter();
        let mut lengths = Vec::from_iter(old.map(|own| own.as_ref().map_or(UNREACHED, Vec::len)));
        self.resets.iter().for_each(|&state| lengths[state] = 1);
        let reached = (0..lengths.len()).filter(|&state| lengths[state] != UNREACHED);
        let mut queue: VecDeque<usize> = reached.collect();
        while let Some(state) = queue.pop_front() {
            for next in (self.flow.successors(state)).chain(self.moves[state].iter().copied()) {
                if lengths[state] + 1 < lengths[next] {
                    lengths[next] = lengths[state] + 1;
                    queue.push_back(next);
                }
            }
        }
        lengths
    }

    fn longest(&self) -> usize {
        self.lengths().into_iter().max().unwrap_or(0)
    }
}

fn extended(
    table: &StateTable,
    flow: &FlowTable,
    old: &Recovery,
    name: &str,
) -> Result<StateTable> {
    // More columns than states would be of no use, so only the first inputs choose among them.
    let bits = (flow.width()).min(flow.states.len().next_power_of_two().ilog2() as usize);
    let bits = bits.min((MOST_ENTRIES / flow.states.len()).max(2).ilog2() as usize);
    let columns = 1 << bits;
    let plans =
        (0..=bits).map(|halvings| AddedColumns::new(flow, old, columns >> halvings, columns));
    let plan = (plans.min_by_key(AddedColumns::longest))
        .filter(|plan| plan.longest() != UNREACHED)
        .ok_or(Error::new(
            "the machine has no inputs, so one more gives a single new column, and no reset column reaches every state",
        ))?;
    let mut table = table.clone();
    table.inputs.push(name.into());
    (table.transitions.iter_mut()).for_each(|row| row.inputs.push(Value::Zero));
    let free = vec![Value::X; flow.outputs.len()];
    let mut add = |column: usize, present, next: usize, outputs: Vec<Value>| {
        let mut inputs = InputCube::point(column as u64, bits).values(bits);
        inputs.resize(flow.width(), Value::X);
        inputs.push(Value::One);
        table.transitions.push(Transition {
            inputs,
            present,
            next: Some(next),
            outputs,
            line: 0,
        });
    };
    // Outputs of the state alone stay so. The others are free while the machine recovers.
    let registered = flow.registered(false);
    for (state, moves) in plan.moves.iter().enumerate() {
        let value = |own: &Option<Vec<Value>>| own.as_ref().map_or(Value::X, |all| all[state]);
        let outputs = Vec::from_iter(registered.iter().map(value));
        let others = (plan.resets.len()..columns).enumerate();
        let others = others.map(|(at, column)| (column, moves.get(at).unwrap_or(&plan.resets[0])));
        for (column, &next) in plan.resets.iter().enumerate().chain(others) {
            add(column, Some(state), next, outputs.clone());
        }
    }
    // A row for every state also resets the codes that no state has, and an unknown one.
    for (column, &next) in plan.resets.iter().enumerate() {
        add(column, None, next, free.clone());
    }
    Ok(table)
}
