//! Whether any input sequence tells two faulty machines apart: the first stands in for the good one.

use altsim_circuit::fault::Fault;
use altsim_circuit::value::Value;

use super::goal::Goal;
use super::start::state_in;
use super::unroll::Frames;
use super::{Machine, Question, Reach};
use crate::sat::{Bit, Satisfiability, Trit};

impl Machine<'_> {
    /// Plain vectors that follow `steps`, and end with an output known in both machines and
    /// different. [`Reach::Never`] speaks of every sequence from power-up.
    pub(crate) fn tell_apart(&self, faults: [Fault; 2], steps: &[Vec<Value>]) -> Reach {
        if !faults.iter().all(|&fault| self.can_decide(Some(fault))) {
            return Reach::NotWithin(0);
        } else if self.stay_alike(faults) {
            return Reach::Never;
        }
        let from = |start| {
            let question = Question {
                goal: Goal::Detection,
                rival: Some(faults[0]),
                fault: Some(faults[1]),
                start,
                may_be_late: false,
            };
            self.search(question, || false)
        };
        let batch = self.through(&faults.map(Some), steps);
        let states = [0, 1].map(|lane| state_in(&batch, lane));
        match from([&states[0], &states[1]]) {
            // The steps so far may have shut the way to a test.
            Reach::Never if from([&self.network().initial; 2]) != Reach::Never => {
                Reach::NotWithin(0)
            }
            reach => reach,
        }
    }

    /// Grows the set of state bits in which the two can differ, and asks whether those can show.
    fn stay_alike(&self, faults: [Fault; 2]) -> bool {
        // What tells them apart from X does so from 0 too.
        let is_binary = !self.network().makes_x();
        let mut frames = Frames::new(self);
        let any = |frames: &mut Frames| frames.encoder.formula.unknown_trit(is_binary);
        let start: Vec<Trit> = (self.network().initial.iter().map(|_| any(&mut frames))).collect();
        let (inputs, mut first, mut other) = (frames.inputs(), start.clone(), start.clone());
        let shown = frames.step(&mut first, &inputs, Some((faults[0], &[Bit::TRUE])));
        loop {
            let mut second = other.clone();
            let rival = frames.step(&mut second, &inputs, Some((faults[1], &[Bit::TRUE])));
            let (formula, limits) = (&mut frames.encoder.formula, &self.bounds.limits);
            let differ = (self.watch.signs(formula, Goal::Detection, &shown, &rival)).hit;
            if formula.solve(&[differ], limits) != Satisfiability::Unsat {
                return false;
            }
            let shared = (0..start.len()).filter(|&at| other[at] == start[at]);
            let changes = shared.map(|at| (at, !formula.identical(first[at], second[at])));
            let mut changes: Vec<(usize, Bit)> = changes.collect();
            let spreads = formula.or(changes.iter().map(|&(_, change)| change));
            match formula.solve(&[spreads], limits) {
                Satisfiability::Unsat => return true,
                Satisfiability::Unknown => return false,
                Satisfiability::Sat => changes.retain(|&(_, change)| formula.value(change)),
            }
            for (at, _) in changes {
                other[at] = any(&mut frames);
            }
        }
    }
}
