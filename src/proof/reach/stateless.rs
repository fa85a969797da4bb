//! Whether a fault can raise the alarm of a circuit without state.
//!
//! A question about the alarm itself takes in the whole circuit, and a checker's parity trees make
//! it hard. So the solver is asked only to carry the error out of the first nodes of its cone. If it
//! cannot, no alarm follows. If it can, simulation mostly finds that the alarm does.

use altsim_circuit::fault::Fault;
use altsim_engine::logic::Lit;

use super::{Goal, Machine, Question, Reach, explicit};
use crate::sat::{Bit, Encoder, Past, Satisfiability};

/// How many times 512 random vectors come before the solver.
const RANDOM_STEPS: usize = 4;
/// The first window has this many nodes, and each later one so many times more.
const GROWTH: usize = 4;

/// None if the method does not apply, or does not decide.
pub(super) fn flag(machine: &Machine, question: Question) -> Option<Reach> {
    let (network, watch, fault) = (machine.network(), &machine.watch, question.fault?);
    let is_plain = network.states.is_empty() && !watch.alternating && !watch.has_premises();
    if question.goal != Goal::Flag || !is_plain || !machine.is_sound || network.makes_x() {
        return None;
    }
    // A stuck input only applies another vector, and no vector raises the alarm.
    let mut inputs = machine.netlist.inputs().iter().zip(&machine.held);
    if inputs.any(|(&input, held)| {
        held.is_none() && matches!(fault, Fault::Stem(net, _) if net == input)
    }) {
        return Some(Reach::Never);
    }
    if let Some(trace) = explicit::walk_holding(machine, question, &machine.held, RANDOM_STEPS) {
        return Some(Reach::Found(trace));
    }
    let (logic, stuck) = (&network.logic, machine.stuck(fault));
    let mut encoder = Encoder::default();
    let inputs = encoder.formula.held_trits(&machine.held);
    let good = encoder.frame(logic, inputs.clone(), Past::Given(Vec::new()));
    let faulty = encoder.inject_where(good, &[(Bit::TRUE, stuck)]);
    let (cone, is_active) = (encoder.cone(faulty), encoder.is_active(faulty));
    let alarms = watch.alarms.iter().flat_map(|alarm| alarm.outputs());
    let alarms = Vec::from_iter(alarms.map(|output| logic.outputs[output].node()));
    // A fault on several lines may begin anew beyond any window but the whole cone.
    let is_one_line = logic.only_force(stuck).is_some();
    let mut size = if is_one_line { GROWTH } else { cone.len() };
    loop {
        let window = &cone[..size.min(cone.len())];
        let exits = window.iter().map(|&node| node as usize).filter(|&node| {
            let is_beyond = |reader: &u32| Some(reader) > window.last();
            alarms.contains(&node) || logic.readers[node].iter().any(is_beyond)
        });
        let errors = Vec::from_iter(exits.map(|node| {
            let [right, wrong] = [good, faulty].map(|frame| encoder.value(frame, Lit::new(node)));
            encoder.formula.differ(right, wrong)
        }));
        let formula = &mut encoder.formula;
        let leaves = formula.or(errors);
        match formula.solve(&[is_active, leaves], &machine.bounds.limits) {
            Satisfiability::Unsat => return Some(Reach::Never),
            Satisfiability::Unknown => return None,
            Satisfiability::Sat => {}
        }
        let needed = (inputs.iter().zip(&machine.held))
            .map(|(input, held)| held.or_else(|| formula.assigned(input.one)));
        let found = explicit::walk_holding(machine, question, &Vec::from_iter(needed), 1);
        if found.is_some() || size >= cone.len() {
            return found.map(Reach::Found);
        }
        size *= GROWTH;
    }
}
