//! Finds where each fault first raises an alarm.
//!
//! Tracing says in which lanes a fault changes any of the alarms' outputs, but not how. So it serves
//! as a filter: elsewhere the fault has the good machine's alarms, and only in those lanes is it
//! propagated alone and judged. The first such lane nearly always raises one, which drops the fault.

use altsim_circuit::word::{LANES, Word};

use super::steps::Steps;
use super::{Effect, LiveFault, Report, Simulator};

impl Simulator<'_> {
    /// Reports as `detected` the lanes that raise an alarm, up to the first at least.
    pub(super) fn grade_alarms(
        &mut self,
        steps: &Steps,
        faults: &mut [LiveFault],
        report: &mut Report,
    ) {
        // Tracing misses an X that a fault turns into a known value.
        let is_unknown = |lit| (self.good.settled(lit).unknown & steps.observed).any();
        if !self.good.is_memoryless() || self.good.logic.compared().any(is_unknown) {
            return self.grade_singly(steps, faults, report);
        }
        // Tracing advances a fault's charge, so it works on copies, numbered by their position.
        let mut copies = faults.to_vec();
        (copies.iter_mut().zip(0..)).for_each(|(copy, position)| copy.id = position);
        let mut changes = Vec::new();
        self.trace(&steps.unpaired(), &mut copies, &mut |copy, effect| {
            changes.push((copy.id, steps.either(effect.detected | effect.possible)));
        });
        changes.sort_unstable_by_key(|&(position, _)| position);
        let mut changes = changes.into_iter().peekable();
        for (fault, copy) in faults.iter_mut().zip(copies) {
            let detected = match changes.next_if(|change| change.0 == copy.id) {
                Some((_, vectors)) => self.alarms_of(steps, fault, vectors),
                None => self.single.false_alarms,
            };
            (fault.stored, fault.charge) = (copy.stored, copy.charge);
            if detected.any() && fault.wants.any() {
                let effect = Effect {
                    detected,
                    ..Effect::default()
                };
                report(fault, &effect);
            }
        }
    }

    /// The vectors at which a fault raises an alarm, given that it changes the alarms' outputs only
    /// at the `changed` ones.
    fn alarms_of(&mut self, steps: &Steps, fault: &mut LiveFault, changed: Word) -> Word {
        let local = self.local(steps, fault);
        let up_to_first = Word::first_lanes(changed.first().map_or(LANES, |lane| lane + 1));
        let mut raised = Word::ZERO;
        // Try the first changed vector alone, and all of them only if that raises nothing.
        for exact in [up_to_first, Word::ONES] {
            let (vectors, good) = (changed & exact, &mut self.good);
            let lanes = steps.whole(vectors);
            let (effect, _) =
                (self.single).follow(good, steps, fault, local.as_ref(), lanes, LANES);
            raised = vectors.select(effect.detected, self.single.false_alarms) & exact;
            if raised.any() {
                break;
            }
        }
        raised
    }
}
