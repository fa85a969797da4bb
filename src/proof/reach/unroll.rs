//! Time-frame expansion, and the bounded search on it (Biere, Cimatti, Clarke and Zhu 1999).

use altsim_circuit::fault::Fault;
use altsim_circuit::value::Value;

use super::goal::GoalMonitor;
use super::{Machine, Question, Reach, Trace};
use crate::sat::{Bit, Encoder, Frame, Past, Satisfiability, Trit};

/// Copies of one machine in one formula. A state is laid out as the simulator's.
pub(super) struct Frames<'a> {
    machine: &'a Machine<'a>,
    pub(super) encoder: Encoder<'a>,
}

impl<'a> Frames<'a> {
    pub(super) fn new(machine: &'a Machine<'a>) -> Self {
        let encoder = Encoder::default();
        Self { machine, encoder }
    }

    /// Any step that the held inputs allow.
    pub(super) fn inputs(&mut self) -> Vec<Trit> {
        self.encoder.formula.held_trits(&self.machine.held)
    }

    /// Takes `state` through a step, and returns the outputs and monitors by period. The fault
    /// comes with whether it is present in each period.
    pub(super) fn step(
        &mut self,
        state: &mut Vec<Trit>,
        inputs: &[Trit],
        fault: Option<(Fault, &[Bit])>,
    ) -> Vec<Vec<Trit>> {
        let periods = self.machine.watch.period_count();
        let cycle = |period: usize| {
            let inputs = inputs.iter().map(|input| input.inverted_if(period == 1));
            let fault = fault.map(|(fault, present)| (fault, present[period]));
            self.cycle(state, inputs.collect(), fault)
        };
        (0..periods).map(cycle).collect()
    }

    fn cycle(
        &mut self,
        state: &mut Vec<Trit>,
        inputs: Vec<Trit>,
        fault: Option<(Fault, Bit)>,
    ) -> Vec<Trit> {
        let network = self.machine.network();
        let (logic, flip_flops) = (&network.logic, network.flip_flop_count);
        // Only under input skew is the last vector part of the state.
        let last = state.split_off(logic.states.len());
        if !last.is_empty() {
            let skewed = self.encoder.formula.skewed(&last, &inputs);
            let frame = self.frame(state, skewed, fault);
            state[flip_flops..].copy_from_slice(&self.encoder.next_state(frame)[flip_flops..]);
        }
        let frame = self.frame(state, inputs.clone(), fault);
        *state = self.encoder.next_state(frame);
        state.extend(&inputs[..last.len()]);
        let mut shown = self.encoder.outputs(frame);
        shown.extend(self.encoder.values(frame, &logic.monitors));
        shown
    }

    fn frame(&mut self, state: &[Trit], inputs: Vec<Trit>, fault: Option<(Fault, Bit)>) -> Frame {
        let logic = &self.machine.network().logic;
        let frame = (self.encoder).frame(logic, inputs, Past::Given(state.to_vec()));
        fault.map_or(frame, |(fault, present)| {
            let stuck = self.machine.stuck(fault);
            self.encoder.inject_where(frame, &[(present, stuck)])
        })
    }
}

/// Tries every sequence of up to `depth` steps, in lengths that double.
pub(super) fn search(machine: &Machine, question: Question, depth: usize) -> Reach {
    let Question {
        goal,
        rival,
        fault,
        start,
        may_be_late,
    } = question;
    let limits = &machine.bounds.limits;
    let mut frames = Frames::new(machine);
    let [mut good, mut faulty] = start.map(|state| {
        state
            .iter()
            .map(|&value| value.into())
            .collect::<Vec<Trit>>()
    });
    let mut monitor = GoalMonitor::new(&machine.watch, goal);
    let (mut steps, mut present, mut met) = (Vec::new(), Vec::<Bit>::new(), Vec::new());
    let mut cleared = 0;
    for length in 1..=depth {
        if limits.is_expired() {
            break;
        }
        let (inputs, cycle) = (frames.inputs(), present.len());
        for _ in 0..machine.watch.period_count() {
            let formula = &mut frames.encoder.formula;
            let appears = if may_be_late {
                formula.variable()
            } else {
                Bit::TRUE
            };
            present.push(formula.or(present.last().copied().into_iter().chain([appears])));
        }
        let rival = rival.map(|rival| (rival, &[Bit::TRUE; 2][..]));
        let right = frames.step(&mut good, &inputs, rival);
        let fault = fault.map(|fault| (fault, &present[cycle..]));
        let shown = frames.step(&mut faulty, &inputs, fault);
        let formula = &mut frames.encoder.formula;
        met.push(monitor.step(formula, &right, &shown));
        steps.push(inputs);
        if !length.is_power_of_two() && length < depth {
            continue;
        }
        let wanted = formula.or(met[cleared..].iter().copied());
        // A witness with the fault there from the start is preferred.
        let mut answer = formula.solve(&[wanted, present[0]], limits);
        if answer != Satisfiability::Sat && may_be_late {
            answer = formula.solve(&[wanted], limits);
        }
        match answer {
            Satisfiability::Unsat => cleared = length,
            Satisfiability::Unknown => break,
            Satisfiability::Sat => {
                let unmet = met.iter().take_while(|&&bit| !formula.value(bit)).count();
                let steps = steps[..=unmet].iter().map(|step| formula.values(step));
                let steps: Vec<Vec<Value>> = steps.collect();
                let onset = present
                    .iter()
                    .take_while(|&&bit| !formula.value(bit))
                    .count();
                return Reach::Found(Trace { steps, onset });
            }
        }
    }
    Reach::NotWithin(cleared)
}

/// Whether some sequence of `length` steps counts to its end.
pub(super) fn admits(machine: &Machine, length: usize) -> Satisfiability {
    let mut frames = Frames::new(machine);
    let mut state = Vec::from_iter(machine.start.iter().map(|&value| Trit::from(value)));
    let mut holds = Vec::new();
    for _ in 0..length {
        let inputs = frames.inputs();
        let shown = frames.step(&mut state, &inputs, None);
        holds.push(!machine.watch.breach(&mut frames.encoder.formula, &shown));
    }
    frames.encoder.formula.solve(&holds, &machine.bounds.limits)
}
