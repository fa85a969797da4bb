//! Decides which machines go through a span by events, and which by sweeps.
//!
//! Costs are counted in events. A sweep costs the same for one machine as for 512, so the dearest
//! 512 are swept if their events together would cost more, then the next 512, and so on. The
//! others try events, and one that overruns its budget is planned again with a higher estimate.

use std::cmp::Reverse;

use altsim_circuit::word::LANES;

use super::batch::NARROW_LANES;
use super::machine::{Machine, Route};

/// About how many gates a sweep evaluates in the time of one event.
const GATES_PER_EVENT: usize = 10;
/// Even in a short span, a fault takes a few events to die out.
const LEAST_BUDGET: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    /// Of taking one batch through the span.
    sweep_cost: usize,
    /// Whether the good circuit has Xs.
    has_x: bool,
}

impl Plan {
    pub(super) fn new(node_count: usize, cycles: usize, has_x: bool) -> Self {
        Self {
            has_x,
            sweep_cost: node_count.saturating_mul(cycles) / GATES_PER_EVENT,
        }
    }

    /// Routes the machines that have not arrived, and returns whether any go by events.
    pub(super) fn route(self, machines: &mut [Machine]) -> bool {
        let mut waiting = 0;
        let mut dear: Vec<&mut Machine> = (machines.iter_mut())
            .filter(|machine| machine.route != Route::Arrived)
            .inspect(|_| waiting += 1)
            .filter(|machine| machine.cost > self.sweep_cost / LANES / 32)
            .collect();
        // If those that overran could displace the others, all would try events in turn.
        dear.sort_unstable_by_key(|each| Reverse((each.route == Route::Sweeps, each.cost)));
        dear.iter_mut().for_each(|each| each.route = Route::Events);
        for group in dear.chunks_mut(LANES) {
            let count = self.worth_sweeping(group);
            group[..count]
                .iter_mut()
                .for_each(|each| each.route = Route::Sweeps);
            waiting -= count;
            if count < LANES {
                break;
            }
        }
        waiting > 0
    }

    /// How many of `group`, dearest first, to sweep: none, a narrow batch, or all. An X doubles
    /// the cost of a sweep, and a narrow batch halves it.
    fn worth_sweeping(self, group: &[&mut Machine]) -> usize {
        let (first, others) = group.split_at(group.len().min(NARROW_LANES));
        let has_x = self.has_x || first.iter().any(|each| each.differs_by_x());
        let sweep = self.sweep_cost << usize::from(has_x);
        let events = |group: &[&mut Machine]| group.iter().map(|each| each.cost).sum::<usize>();
        let choices = [
            (events(group), 0),
            (sweep / 2 + events(others), first.len()),
            (sweep, group.len()),
        ];
        choices.into_iter().min().map_or(0, |(_, count)| count)
    }

    /// The events that `machine` may take.
    pub(super) fn budget(self, machine: &Machine) -> usize {
        let least = self.sweep_cost.clamp(1, LEAST_BUDGET);
        (2 * machine.cost).max(self.sweep_cost / LANES).max(least)
    }
}

impl Machine {
    /// Scales the estimate from a span of `before` cycles to one of `cycles`.
    pub(super) fn depart(&mut self, before: usize, cycles: usize) {
        self.route = Route::Events;
        if cycles != before && !self.differences.is_empty() {
            self.cost = self.cost * cycles / before;
        }
    }

    pub(super) fn arrive_by_events(&mut self, spent: usize) {
        (self.route, self.cost) = (Route::Arrived, spent);
    }

    pub(super) fn overrun(&mut self, budget: usize) {
        self.cost = 3 * budget;
    }

    /// The estimate fades, so that events are tried again in time.
    pub(super) fn arrive_by_sweeps(&mut self) {
        self.route = Route::Arrived;
        self.cost -= self.cost / if self.differences.is_empty() { 4 } else { 16 };
    }
}
