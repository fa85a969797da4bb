//! Proves that a circuit follows a state table, by induction over a few cycles.
//!
//! The first cycles are proved from the reset state. Then, whatever the delays held and whatever
//! the table's state was, if the watched lines were right for `depth` cycles, so are they and the
//! outputs in the next. The nets of avoided cells take any value in every cycle.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Builder, NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::table::StateTable;
use altsim_circuit::value::Value;
use altsim_engine::logic::{Form, Injection, Logic, Stuck};
use altsim_engine::sim::reference::Reference;
use altsim_proof::sat::{self, Bit, Encoder, Formula, Limits, Past, Trit};
use fastrand::Rng;
use foldhash::{HashMap, HashSet};

use super::fabric::CellCircuit;
use super::flow::{FlowEdge, FlowTable, InputCube};
use crate::drawing::{copy_element, fresh_name};

const REPLAYED_CYCLES: usize = 32;

/// What a line inside the circuit carries.
#[derive(Clone, Copy)]
pub(super) enum WatchedLine {
    Feedback,
    /// 1 in this state alone.
    State(usize),
    /// This bit of the state's number.
    Code(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Start {
    Reset,
    /// Anywhere, with the watched lines right until the last cycle.
    InStep,
    Anywhere,
}

pub(super) struct TableProver<'a> {
    table: &'a StateTable,
    /// The table, perhaps with split states. Each of its moves is checked against the table's rows.
    flow: &'a FlowTable,
    circuit: &'a CellCircuit,
    watches: Vec<WatchedLine>,
    /// The circuit with the watched lines as further outputs.
    logic: Logic,
    faults: Vec<Stuck>,
}

impl<'a> TableProver<'a> {
    /// Inputs that the table lacks come last, and are held at 0.
    pub(super) fn new(
        table: &'a StateTable,
        flow: &'a FlowTable,
        circuit: &'a CellCircuit,
        watches: &[(NetId, WatchedLine)],
    ) -> Result<Self> {
        let probed = with_outputs(&circuit.netlist, watches.iter().map(|&(net, _)| net))?;
        let form = Form {
            stages: false,
            holds: false,
        };
        let logic = Logic::new(&probed, &Rules::new(&probed), form)?;
        let faults = (circuit.faulty.iter())
            .flat_map(|&net| [false, true].map(|value| Fault::Stem(net, value)))
            .map(|fault| match logic.injection(&probed, fault) {
                Injection::Lines(stuck) => stuck,
                _ => unreachable!("a stuck net is a stuck line"),
            });
        Ok(Self {
            table,
            flow,
            circuit,
            watches: watches.iter().map(|&(_, watch)| watch).collect(),
            faults: faults.collect(),
            logic,
        })
    }

    /// Whether it follows the table for ever from the reset state.
    pub(super) fn follows(&self, depth: usize, limits: &Limits) -> Result<Answer> {
        self.replay()?;
        let first = self.prove(Start::Reset, depth, limits)?;
        Ok(first.and(self.prove(Start::InStep, depth, limits)?))
    }

    /// Whether, whatever the delays held, it is in step after so many `inputs`.
    pub(super) fn falls_in_step(&self, inputs: usize, limits: &Limits) -> Result<Answer> {
        self.prove(Start::Anywhere, inputs, limits)
    }

    fn prove(&self, start: Start, depth: usize, limits: &Limits) -> Result<Answer> {
        let mut encoder = Encoder::default();
        let faulty = HashSet::from_iter(self.circuit.faulty.iter().copied());
        let known: HashMap<NetId, (bool, bool)> = (self.circuit.stores.iter())
            .filter(|store| !faulty.contains(&store.net))
            .filter(|store| start == Start::Reset || store.data.is_none())
            .map(|store| (store.net, (store.first, store.data.is_none())))
            .collect();
        let known = Vec::from_iter((self.logic.states.iter()).map(|state| known.get(&state.net?)));
        let formula = &mut encoder.formula;
        let content = |known: &Option<&(bool, bool)>| match *known {
            Some(&(first, _)) => Bit::constant(first).into(),
            None => formula.variable().into(),
        };
        let mut past: Vec<Trit> = known.iter().map(content).collect();
        let mut state = self.first_state(formula, start);
        let (mut assumptions, mut failures) = (Vec::new(), Vec::new());
        for cycle in 0..=depth {
            let mut inputs = encoder.formula.known_trits(self.table.inputs.len());
            let vector = Vec::from_iter(inputs.iter().map(|input| input.one));
            inputs.resize(self.logic.input_count, Value::Zero.into());
            let mut frame = encoder.frame(&self.logic, inputs, Past::Given(past));
            if !self.faults.is_empty() {
                let present = |&stuck: &Stuck| (encoder.formula.variable(), stuck);
                let faults = Vec::from_iter(self.faults.iter().map(present));
                frame = encoder.inject_where(frame, &faults);
            }
            let outputs = encoder.outputs(frame);
            past = encoder.next_state(frame);
            let step = self.step(&mut encoder.formula, &state, &vector, &outputs);
            if start == Start::Reset || cycle == depth {
                failures.extend([step.is_wrong, step.is_astray]);
            } else if start == Start::InStep {
                assumptions.push(!step.is_astray);
            }
            // The program must stay as it is.
            failures.extend(past.iter().zip(&known).filter_map(|(next, known)| {
                known.and_then(|&(first, is_program)| is_program.then_some(!next.is(first)))
            }));
            state = step.next;
        }
        assumptions.push(encoder.formula.or(failures));
        match encoder.formula.solve(&assumptions, limits) {
            sat::Satisfiability::Unsat => Ok(Answer::Yes),
            sat::Satisfiability::Unknown => Ok(Answer::Undecided),
            sat::Satisfiability::Sat => {
                Err(Error::new("the circuit built does not follow the table"))
            }
        }
    }

    /// One bit for each state, of which one is true.
    fn first_state(&self, formula: &mut Formula, start: Start) -> Vec<Bit> {
        let mut is_open = Bit::TRUE;
        let bit = |state: usize| match start {
            Start::Reset => Bit::constant(state == self.flow.reset),
            _ => {
                let (wanted, was_open) = (formula.variable(), is_open);
                is_open = formula.and([was_open, !wanted]);
                formula.and([was_open, wanted])
            }
        };
        (0..self.flow.states.len()).map(bit).collect()
    }

    /// One cycle of the table. After an unspecified move no state is true, and nothing is asked.
    fn step(
        &self,
        formula: &mut Formula,
        state: &[Bit],
        vector: &[Bit],
        outputs: &[Trit],
    ) -> CycleCheck {
        let (flow, table) = (self.flow, self.table);
        let within = |formula: &mut Formula, present: Bit, cube: InputCube| {
            let literals = cube
                .literals(vector.len())
                .map(|(at, bit)| vector[at].is(bit));
            let matches = formula.and(literals);
            formula.and([present, matches])
        };
        let mut moves: Vec<(usize, &FlowEdge, Bit)> = Vec::new();
        let mut next = vec![Bit::FALSE; state.len()];
        for (index, (edges, &present)) in flow.edges.iter().zip(state).enumerate() {
            for edge in edges {
                let is_taken = within(formula, present, edge.cube);
                moves.push((index, edge, is_taken));
                if let Some(entered) = edge.next {
                    next[entered] = formula.or([next[entered], is_taken]);
                }
            }
        }
        let [before, after] = [state, &next].map(|copies| {
            let mut originals = vec![Bit::FALSE; table.states.len()];
            for (&origin, &bit) in flow.origins.iter().zip(copies) {
                originals[origin] = formula.or([originals[origin], bit]);
            }
            originals
        });
        let (anywhere, mut wrong) = (formula.or(state.iter().copied()), Vec::new());
        for row in &table.transitions {
            let present = row.present.map_or(anywhere, |state| before[state]);
            let applies = within(formula, present, InputCube::of(&row.inputs));
            let met = (row.outputs.iter().zip(outputs))
                .filter_map(|(wanted, found)| Some(found.is(wanted.known()?)))
                .chain(row.next.map(|next| after[next]));
            let met = formula.and(met);
            wrong.push(formula.and([applies, !met]));
        }
        let mut astray = Vec::new();
        for (&watch, line) in self.watches.iter().zip(&outputs[table.outputs.len()..]) {
            let carried = |state: usize, edge: &FlowEdge| match watch {
                WatchedLine::Feedback => flow.fed_back(edge) == Some(true),
                WatchedLine::State(own) => state == own,
                WatchedLine::Code(bit) => state >> bit & 1 == 1,
            };
            for value in [false, true] {
                let such = moves
                    .iter()
                    .filter(|&&(state, edge, _)| carried(state, edge) == value);
                let is_wanted = formula.or(such.map(|&(.., is_taken)| is_taken));
                astray.push(formula.and([is_wanted, !line.is(value)]));
            }
        }
        CycleCheck {
            next,
            is_wrong: formula.or(wrong),
            is_astray: formula.or(astray),
        }
    }

    /// Loads the program into the reference simulator, from all X, and takes a walk through the table.
    fn replay(&self) -> Result<()> {
        let (netlist, flow) = (&self.circuit.netlist, self.flow);
        let mut simulator = Reference::new(netlist, &Rules::new(netlist), &[]);
        for vector in &self.circuit.program {
            simulator.apply(vector);
        }
        let contents: HashMap<NetId, Value> = (netlist.flip_flops().iter())
            .map(|&element| (netlist.output(element), simulator.content(element)))
            .collect();
        if (self.circuit.stores.iter()).any(|store| contents[&store.net] != store.first.into()) {
            return Err(Error::new("the circuit built does not start as it should"));
        }
        let (mut random, mut state) = (Rng::with_seed(1), flow.reset);
        for cycle in 1..=REPLAYED_CYCLES {
            let Some(edge) = random.choice(&flow.edges[state]) else {
                break;
            };
            let open = InputCube::point(0, flow.width()).care & !edge.cube.care;
            let mut vector = edge.cube.fixed(open, random.u64(..)).values(flow.width());
            vector.resize(netlist.inputs().len(), Value::Zero);
            let mut both = simulator.apply(&vector).into_iter().zip(&edge.outputs);
            if both.any(|(found, &wanted)| wanted != Value::X && found != wanted) {
                let cause = format!("the circuit built goes wrong in cycle {cycle}");
                return Err(Error::new(cause));
            }
            let Some(next) = edge.next else { break };
            state = next;
        }
        Ok(())
    }
}

struct CycleCheck {
    next: Vec<Bit>,
    /// An output, or the next state of the flow table, contradicts a row.
    is_wrong: Bit,
    /// A watched line has the wrong value.
    is_astray: Bit,
}

/// A copy, with the same net ids, that also shows `lines`.
fn with_outputs(netlist: &Netlist, lines: impl Iterator<Item = NetId>) -> Result<Netlist> {
    let (mut builder, nets) = (
        Builder::with_nets_of(netlist),
        Vec::from_iter(netlist.nets()),
    );
    for element in netlist.elements() {
        copy_element(&mut builder, netlist, element, &nets)?;
    }
    for (index, net) in lines.enumerate() {
        builder.output(&fresh_name(&builder, &format!("watched{index}")), net)?;
    }
    builder.finish()
}
