//! Sequential machines (Reynolds 1976, chapter 3). An alternating one has self-checking logic, and
//! two flip-flops in series for each state bit, since a step takes two periods.

mod dormant;

use std::collections::BTreeSet;

use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::{Builder, Kind, Load, NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::table::StateTable;
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use fastrand::Rng;
use foldhash::HashMap;

use super::alternating::{self, Options};
use super::checker::gates::{ALARM, TwoRail, add_alternation_checker};
use super::drawing::{copy_element, copy_net, copy_outputs, fresh_name, new_gate};
use super::{Built, Fact, Specification, StateCodes, Waiver};

/// Other state assignments are tried for tables of at most this many input and state bits.
const MOST_BITS_TO_REASSIGN: usize = 6;
const ASSIGNMENTS: usize = 8;
const REPLAYED_STEPS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    /// The next-state lines are extra outputs, since they must be watched too (Theorem 3.1).
    Alternating,
    /// A two-rail checker watches the outputs and the next-state lines.
    Checked,
}

/// The logic between the flip-flops: the state follows the inputs, and the next state the outputs.
pub(crate) struct Core {
    pub(crate) logic: Specification,
    pub(crate) reset: Vec<bool>,
}

pub fn machine(specification: &Specification, style: Style, options: &Options) -> Result<Built> {
    let design = |core: &Core, options: &Options| match style {
        Style::Plain => alternating::plain(&core.logic, options),
        _ => alternating::self_checking(&core.logic, options),
    };
    let (mut facts, mut notes) = (Vec::new(), Vec::new());
    let core = match &specification.states {
        Some(table) => {
            let table = best_assignment(table, options, &design)?;
            facts.push(Fact::StateCodes(state_codes(&table)));
            Core::of_table(&table)?
        }
        None => Core::of_netlist(&specification.netlist, &mut notes)?,
    };
    let mut built = design(&core, options)?;
    if !built.is_found {
        return Ok(built);
    }
    built.facts.append(&mut facts);
    built.notes.append(&mut notes);
    let logic = built.netlist.clone();
    let source = specification
        .states
        .is_none()
        .then_some(&specification.netlist);
    let walk = MachineStepper::new(&logic, &core);
    let (netlist, alarm) = assemble(&logic, &core, source, style)?;
    walk.replay(&netlist, style)?;
    built.netlist = netlist;
    if let Some(alarm) = alarm {
        let waivers = port_waivers(&built.netlist, logic.outputs().len() - core.reset.len());
        built
            .facts
            .extend([Fact::Alarm(alarm), Fact::Waived(waivers)]);
    }
    if style != Style::Plain {
        // Unlike an input, a flip-flop that nothing reads need not be there.
        let states = &logic.inputs()[walk.inputs..][..core.reset.len()];
        built.falls_short |= states.iter().any(|&state| logic.loads(state).is_empty());
        walk.report_dormant_faults(&mut built, style, &options.limits)?;
    }
    Ok(built)
}

/// The faults between the checker's taps and the first `ports` outputs.
fn port_waivers(machine: &Netlist, ports: usize) -> Vec<Waiver> {
    let faults = FaultList::new(machine, &[Model::StuckAt]);
    let is_on_port = |fault: &&Fault| matches!(fault, Fault::Branch(Load::Output(at), _) if (*at as usize) < ports);
    let waiver = |fault: &Fault| Waiver::new(fault.name(machine), Waiver::AFTER_TAP);
    faults
        .faults()
        .iter()
        .filter(is_on_port)
        .map(waiver)
        .collect()
}

impl Core {
    pub(crate) fn of_table(table: &StateTable) -> Result<Self> {
        let pla = table.encoded();
        let bits = 0..pla.inputs.len() - table.inputs.len();
        Ok(Self {
            reset: bits.map(|bit| table.reset >> bit & 1 == 1).collect(),
            logic: Specification::from_pla(pla)?,
        })
    }

    pub(crate) fn of_netlist(source: &Netlist, notes: &mut Vec<String>) -> Result<Self> {
        source.check_clocking()?;
        let mut builder = Builder::new(source.name());
        let nets = Vec::from_iter(source.nets().map(|net| copy_net(&mut builder, source, net)));
        let states = source
            .flip_flops()
            .iter()
            .map(|&element| source.output(element));
        for net in source.inputs().iter().copied().chain(states) {
            builder.input(nets[net.index()])?;
        }
        copy_outputs(&mut builder, source, &nets)?;
        for &flip_flop in source.flip_flops() {
            let name = fresh_name(
                &builder,
                &format!("{}_next", source.element_name(flip_flop)),
            );
            builder.output(&name, nets[source.pins(flip_flop)[0].index()])?;
        }
        for element in source
            .elements()
            .filter(|&element| !source.kind(element).is_flip_flop())
        {
            copy_element(&mut builder, source, element, &nets)?;
        }
        let kinds = source
            .flip_flops()
            .iter()
            .map(|&element| source.kind(element));
        let unset = kinds
            .clone()
            .filter(|&kind| kind == Kind::Dff(Value::X))
            .count();
        if unset > 0 {
            notes.push(format!(
                "{} had no initial value; the result starts from 0 there",
                counted(unset, "flip-flop")
            ));
        }
        Ok(Self {
            logic: builder.finish()?.into(),
            reset: kinds.map(|kind| kind == Kind::Dff(Value::One)).collect(),
        })
    }
}

/// The table with its states in the order, of a few tried, that gives the fewest gates.
fn best_assignment(
    table: &StateTable,
    options: &Options,
    design: &dyn Fn(&Core, &Options) -> Result<Built>,
) -> Result<StateTable> {
    if table.encoded().inputs.len() > MOST_BITS_TO_REASSIGN || options.effort == 0 {
        return Ok(table.clone());
    }
    let quick = Options {
        effort: 1,
        exact: false,
        ..options.clone()
    };
    let (mut random, mut codes) = (Rng::with_seed(1), Vec::from_iter(0..table.states.len()));
    let mut orders = BTreeSet::new();
    for _ in 0..ASSIGNMENTS {
        orders.insert(codes.clone());
        random.shuffle(&mut codes);
    }
    let mut tries = Vec::new();
    for codes in orders {
        if options.limits.is_expired() && !tries.is_empty() {
            break;
        }
        let mut other = table.clone();
        (codes.iter().zip(&table.states))
            .for_each(|(&code, name)| other.states[code].clone_from(name));
        other.reset = codes[table.reset];
        for transition in &mut other.transitions {
            transition.present = transition.present.map(|state| codes[state]);
            transition.next = transition.next.map(|state| codes[state]);
        }
        tries.push((
            design(&Core::of_table(&other)?, &quick)?
                .netlist
                .size()
                .gates,
            other,
        ));
    }
    Ok(tries
        .into_iter()
        .min_by_key(|(gates, _)| *gates)
        .expect("one was tried")
        .1)
}

pub(crate) fn state_codes(table: &StateTable) -> StateCodes {
    let width = table.states.len().next_power_of_two().ilog2() as usize;
    let codes = table.states.iter().enumerate();
    let codes = codes.map(|(code, name)| (name.clone(), format!("{code:0width$b}")));
    StateCodes(codes.collect())
}

/// The machine around `logic`, and its checker's outputs as `sim --alarm` takes them.
/// `source` is the netlist that `core` was cut from, if any.
fn assemble(
    logic: &Netlist,
    core: &Core,
    source: Option<&Netlist>,
    style: Style,
) -> Result<(Netlist, Option<String>)> {
    let mut builder = Builder::new(logic.name());
    let nets: Vec<NetId> = logic
        .nets()
        .map(|net| builder.net(&logic.net_name(net)))
        .collect();
    let of = |all: &[NetId]| all.iter().map(|net| nets[net.index()]).collect::<Vec<_>>();
    let (mut inputs, outputs) = (of(logic.inputs()), of(logic.outputs()));
    let last_state = core.logic.netlist.inputs().len();
    let states: Vec<NetId> = inputs
        .drain(last_state - core.reset.len()..last_state)
        .collect();
    let (ports, nexts) = outputs.split_at(outputs.len() - states.len());
    if let Some(source) = source {
        keep_timing(&mut builder, source, [&inputs, &states], style);
    }
    inputs.into_iter().try_for_each(|net| builder.input(net))?;
    let shown = if style == Style::Alternating {
        &outputs[..]
    } else {
        ports
    };
    for (output, &net) in shown.iter().enumerate() {
        builder.output(logic.output_name(output), net)?;
    }
    let delayed = |builder: &mut Builder, line: NetId, start: bool| {
        let name = format!("{}_before", builder.net_name(line));
        new_gate(builder, &name, Kind::Dff(start.into()), &[line])
    };
    let mut pairs: Vec<TwoRail> = Vec::new();
    for &port in ports.iter().filter(|_| style == Style::Checked) {
        pairs.push([port, delayed(&mut builder, port, false)?]);
    }
    for ((&state, &next), &start) in states.iter().zip(nexts).zip(&core.reset) {
        let data = match style {
            Style::Plain => next,
            _ => delayed(&mut builder, next, !start)?,
        };
        builder.gate(Kind::Dff(start.into()), state, &[data])?;
        pairs.push([next, data]);
    }
    for element in logic.elements() {
        copy_element(&mut builder, logic, element, &nets)?;
    }
    let alarm =
        (style == Style::Checked).then(|| add_alternation_checker(&mut builder, &pairs, ALARM));
    Ok((builder.finish()?, alarm.transpose()?))
}

/// Gives the machine the clocks of `source`, and its `states` their asynchronous controls.
fn keep_timing(
    builder: &mut Builder,
    source: &Netlist,
    [inputs, states]: [&[NetId]; 2],
    style: Style,
) {
    builder.keep_clocks_of(source);
    let old_states = source.flip_flops().iter().map(|&at| source.output(at));
    let (same, obstacle): (HashMap<NetId, NetId>, _) = match style {
        Style::Plain => (
            (source.inputs().iter().copied().zip(inputs.iter().copied()))
                .chain(old_states.zip(states.iter().copied()))
                .collect(),
            "it is no simple function of the inputs and flip-flops",
        ),
        _ => (HashMap::default(), "every line of the machine alternates"),
    };
    for (&flip_flop, &state) in source.flip_flops().iter().zip(states) {
        let known = |net| same.get(&net).copied();
        builder.rebuild_timing(state, (source, flip_flop), known, obstacle);
    }
}

/// Steps the logic alone, as the machine that it stands for.
struct MachineStepper<'a> {
    logic: &'a Netlist,
    reset: Vec<Value>,
    /// How many inputs come before the state.
    inputs: usize,
}

impl<'a> MachineStepper<'a> {
    fn new(logic: &'a Netlist, core: &Core) -> Self {
        Self {
            logic,
            reset: core.reset.iter().map(|&bit| bit.into()).collect(),
            inputs: core.logic.netlist.inputs().len() - core.reset.len(),
        }
    }

    /// The logic's inputs in a first period.
    fn vector(&self, inputs: &[Value], state: &[Value]) -> Vec<Value> {
        let mut vector = [inputs, state].concat();
        vector.resize(self.logic.inputs().len(), Value::Zero);
        vector
    }

    /// The logic is proved; this confirms that the flip-flops and the checker are wired to it rightly.
    fn replay(&self, machine: &Netlist, style: Style) -> Result<()> {
        let [mut logic, mut whole] =
            [self.logic, machine].map(|netlist| Reference::new(netlist, &Rules::new(netlist), &[]));
        let (mut random, mut state) = (Rng::with_seed(1), self.reset.clone());
        for step in 1..=REPLAYED_STEPS {
            let mut inputs: Vec<Value> = (0..self.inputs).map(|_| random.bool().into()).collect();
            let mut expected = logic.apply(&self.vector(&inputs, &state));
            state = expected.split_off(expected.len() - state.len());
            inputs.resize(machine.inputs().len(), Value::Zero);
            let mut is_right = whole.apply(&inputs).starts_with(&expected);
            if style != Style::Plain {
                (inputs.iter_mut().chain(&mut expected)).for_each(|value| *value = !*value);
                let found = whole.apply(&inputs);
                is_right &= found.starts_with(&expected);
                is_right &=
                    style != Style::Checked || found[found.len() - 1] != found[found.len() - 2];
            }
            if !is_right {
                return Err(Error::new(format!(
                    "the machine built goes wrong at step {step}"
                )));
            }
        }
        Ok(())
    }
}
