//! The bounded search for flips that escape.

use super::{Escape, PossibleFlip, Site, UnrolledMachines, Upset};
use crate::reach::goal::GoalMonitor;
use crate::reach::{Goal, Machine};
use crate::sat::{Bit, Encoder, Satisfiability, Trit};

pub(super) struct EscapeSearch<'a> {
    machines: UnrolledMachines<'a>,
    monitor: GoalMonitor<'a, Bit>,
    most: usize,
    /// By step: its inputs, and whether an escape ends there.
    steps: Vec<(Vec<Trit>, Bit)>,
    /// Each with its step.
    choices: Vec<(usize, PossibleFlip)>,
    /// Element `k` is whether at least `k` of those happen.
    counts: Vec<Bit>,
}

impl<'a> EscapeSearch<'a> {
    pub(super) fn new(machine: &'a Machine<'a>, most: usize) -> Self {
        let start = Vec::from_iter(machine.start.iter().map(|&value| Trit::from(value)));
        Self {
            machines: UnrolledMachines {
                machine,
                encoder: Encoder::default(),
                states: [start.clone(), start],
            },
            monitor: GoalMonitor::new(&machine.watch, Goal::Escape),
            most,
            steps: Vec::new(),
            choices: Vec::new(),
            counts: Vec::new(),
        }
    }

    /// Unrolls up to `length` steps, or until the time is up.
    pub(super) fn extend(&mut self, length: usize, sites: &[Site]) {
        while self.steps.len() < length && !self.machines.machine.bounds.limits.is_expired() {
            let (cycle, at) = (self.machines.cycle(sites), self.steps.len());
            let is_met = (self.monitor).step(
                &mut self.machines.encoder.formula,
                &cycle.shown[0],
                &cycle.shown[1],
            );
            self.steps.push((cycle.inputs, is_met));
            self.choices
                .extend(cycle.choices.into_iter().map(|choice| (at, choice)));
        }
        let all = Vec::from_iter(self.choices.iter().map(|(_, choice)| choice.happens));
        self.counts = self.machines.encoder.formula.at_least(&all, self.most + 1);
    }

    /// Adds escapes of up to so many `flips`, each on sites that none has used. Returns whether
    /// there is no further one.
    pub(super) fn find_all(&mut self, flips: usize, escapes: &mut Vec<Escape>) -> bool {
        let (machine, formula) = (self.machines.machine, &mut self.machines.encoder.formula);
        let wanted = [
            formula.or(self.steps.iter().map(|step| step.1)),
            !self.counts[flips + 1],
        ];
        loop {
            match formula.solve(&wanted, &machine.bounds.limits) {
                Satisfiability::Sat => {}
                answer => {
                    return answer == Satisfiability::Unsat && !machine.bounds.limits.is_expired();
                }
            }
            let last = self
                .steps
                .iter()
                .take_while(|step| !formula.value(step.1))
                .count();
            let steps = self.steps[..=last]
                .iter()
                .map(|step| formula.values(&step.0));
            let chosen = (self.choices.iter())
                .filter(|(at, choice)| *at <= last && formula.value(choice.happens));
            let upset = |&(at, PossibleFlip { site, value, .. }): &(usize, PossibleFlip)| Upset {
                site,
                cycle: machine.reset.len() + at,
                value: formula.value(value),
            };
            let escape = Escape {
                upsets: chosen.map(upset).collect(),
                steps: machine.reset.iter().cloned().chain(steps).collect(),
            };
            assert!(
                machine.escapes(&escape),
                "the simulator rejects the witness"
            );
            for (_, choice) in &self.choices {
                if escape.upsets.iter().any(|upset| upset.site == choice.site) {
                    formula.clause([!choice.happens]);
                }
            }
            escapes.push(escape);
        }
    }
}
