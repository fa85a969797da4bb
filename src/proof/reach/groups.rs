//! Proves of many faults at once that none does harm ahead of the alarm.
//!
//! The faulty machine may hold anything in the flip-flops that a group can reach, and has any of the
//! group's faults in each cycle. All else is as in the good machine, which raises no alarm. If a
//! wrong output then still raises one, the proof holds for each member, at any onset. It needs no
//! invariant, and does not look into a core whose outputs a comparator checks. A group that fails
//! is halved.

use altsim_circuit::fault::Fault;
use altsim_circuit::value::Value;
use altsim_circuit::word::LANES;
use altsim_engine::logic::{Lit, Stuck};

use super::induction::LONGEST_WINDOW;
use super::{Goal, Machine, OutputRoles};
use crate::sat::{Bit, Encoder, Formula, Frame, Limits, Past, Satisfiability, Trit};

/// The proofs that succeed are shallow.
const CONFLICTS: u64 = 10_000;

struct Groups<'a> {
    machine: &'a Machine<'a>,
    /// The machine's, but calm.
    watch: OutputRoles,
    steady: Vec<Value>,
    /// By output, whether it is an alarm or is assumed.
    is_premise: Vec<bool>,
    limits: Limits,
}

impl Machine<'_> {
    /// Any state of the good machine, given the values that it keeps.
    pub(super) fn any_state(&self, formula: &mut Formula, steady: &[Value]) -> Vec<Trit> {
        let bit = |&value: &Value| match value {
            Value::X => formula.unknown_trit(self.is_binary()),
            known => known.into(),
        };
        steady.iter().map(bit).collect()
    }

    /// Whether the good machine has no X from its start on.
    pub(crate) fn is_binary(&self) -> bool {
        !self.network().makes_x() && !self.start.contains(&Value::X)
    }

    /// By fault, whether it is proved to meet neither [`Goal::Escape`] nor [`Goal::Doubt`]. The
    /// machine is [calm](OutputRoles::is_calm) or proved sound, and takes no pairs.
    pub(crate) fn secure_in_groups(&self, faults: &[Fault], limits: &Limits) -> Vec<bool> {
        let OutputRoles {
            alarms, assumed, ..
        } = &self.watch;
        let mut is_premise = vec![false; self.watch.is_data.len()];
        let premises =
            (alarms.iter().flat_map(|alarm| alarm.outputs())).chain(assumed.iter().map(|it| it.0));
        premises.for_each(|output| is_premise[output] = true);
        let groups = Groups {
            machine: self,
            watch: OutputRoles {
                is_calm: true,
                ..self.watch.clone()
            },
            steady: self.steady_state(),
            is_premise,
            limits: limits.capped(CONFLICTS),
        };

        // A fault that defeats the reset may leave an X, which a proof in two values does not cover.
        let mut leaves_x = vec![false; faults.len()];
        if self.is_binary() && self.has_x() {
            for (some, flags) in faults.chunks(LANES).zip(leaves_x.chunks_mut(LANES)) {
                let batch = self.through_reset(&Vec::from_iter(some.iter().copied().map(Some)));
                for (lane, flag) in flags.iter_mut().enumerate() {
                    *flag = batch.state().iter().any(|state| state.unknown.get(lane));
                }
            }
        }
        let mut order = Vec::from_iter(
            (0..faults.len()).filter(|&at| !leaves_x[at] && !self.is_off_phase(faults[at])),
        );
        // The faults of a module tend to stand or fall together.
        order.sort_by_cached_key(|&at| faults[at].module(self.netlist));
        let stuck = |&at: &usize| self.stuck(faults[at]);
        let (mut proved, mut is_secure) = (vec![false; order.len()], vec![false; faults.len()]);
        groups.divide(&Vec::from_iter(order.iter().map(stuck)), &mut proved);
        (order.into_iter().zip(proved)).for_each(|(at, proved)| is_secure[at] = proved);
        is_secure
    }
}

impl Groups<'_> {
    /// Proves the whole group, or else each half of it.
    fn divide(&self, group: &[Stuck], proved: &mut [bool]) {
        if group.is_empty() || self.limits.is_expired() {
            return;
        }
        if self.is_secure(group) {
            proved.fill(true);
        } else if group.len() > 1 {
            let half = group.len() / 2;
            let (first, second) = proved.split_at_mut(half);
            rayon::join(
                || self.divide(&group[..half], first),
                || self.divide(&group[half..], second),
            );
        }
    }

    /// By node, whether the group can change it, in any number of cycles.
    fn reach(&self, group: &[Stuck]) -> Vec<bool> {
        let logic = &self.machine.network().logic;
        let forces = group.iter().flat_map(|&stuck| logic.ranked_forces(stuck));
        let mut stack = Vec::from_iter(forces.map(|(force, _)| force.line.node));
        let mut is_reached = vec![false; logic.nodes.len()];
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut is_reached[node as usize], true) {
                stack.extend(&logic.readers[node as usize]);
            }
        }
        is_reached
    }

    fn is_secure(&self, group: &[Stuck]) -> bool {
        let (machine, is_reached) = (self.machine, self.reach(group));
        let (logic, watch, mut encoder) =
            (&machine.network().logic, &self.watch, Encoder::default());
        let good = machine.any_state(&mut encoder.formula, &self.steady);
        let upset = (logic.states.iter().zip(&good)).map(|(state, &same)| {
            match is_reached[state.node as usize] {
                true => encoder.formula.unknown_trit(machine.is_binary()),
                false => same,
            }
        });
        let upset = Vec::from_iter(upset);
        let (mut pasts, mut wanted) = ([good, upset].map(Past::Given), Vec::new());
        for step in 0..=watch.window.min(LONGEST_WINDOW) {
            let inputs = encoder.formula.held_trits(&machine.held);
            let [good, base] = pasts.map(|past| encoder.frame(logic, inputs.clone(), past));
            // A fault alone is there throughout, or else its first cycle is still to come.
            let present = group.iter().map(|&stuck| match group.len() {
                1 => (Bit::TRUE, stuck),
                _ => (encoder.formula.variable(), stuck),
            });
            let present = Vec::from_iter(present);
            let faulty = encoder.inject_where(base, &present);
            // Frames are encoded on demand, so an output that is left X costs nothing.
            let mut shown = |frame: Frame| {
                let output = |(at, &lit): (usize, &Lit)| {
                    let is_at_stake = step == 0 && watch.is_data[at] && is_reached[lit.node()];
                    if is_at_stake || self.is_premise[at] {
                        encoder.value(frame, lit)
                    } else {
                        Trit::X
                    }
                };
                [Vec::from_iter(logic.outputs.iter().enumerate().map(output))]
            };
            let (right, wrong, formula) = (shown(good), shown(faulty), &mut encoder.formula);
            wanted.extend(
                (step == 0).then(|| watch.signs(formula, Goal::Change, &right, &wrong).hit),
            );
            wanted.push(!watch.signs(formula, Goal::Escape, &right, &wrong).stop);
            pasts = [good, faulty].map(Past::After);
        }
        encoder.formula.solve(&wanted, &self.limits) == Satisfiability::Unsat
    }
}
