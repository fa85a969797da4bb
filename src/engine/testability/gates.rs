//! What it takes of a gate's pins to set its output, and to let one pin decide it.
//!
//! A line comes as the measures of its being 0 and of its being 1.

use std::collections::BTreeMap;

use altsim_circuit::netlist::threshold::Threshold;
use altsim_circuit::netlist::{ElementId, Kind, Netlist};

use super::measure::Measure;

/// The most partial sums of a threshold gate that are kept apart. Beyond that, weights are rounded.
const MOST_SUMS: i128 = 4096;

/// The value with which one pin of such a gate decides it.
pub(super) fn controlling(kind: Kind) -> Option<bool> {
    match kind {
        Kind::And | Kind::Nand | Kind::Buf | Kind::Not | Kind::Wire => Some(false),
        Kind::Or | Kind::Nor => Some(true),
        _ => None,
    }
}

fn swapped<M>([zero, one]: [M; 2], swap: bool) -> [M; 2] {
    if swap { [one, zero] } else { [zero, one] }
}

pub(super) fn output<M: Measure>(netlist: &Netlist, gate: ElementId, pins: &[[M; 2]]) -> [M; 2] {
    let kind = netlist.kind(gate);
    let plain = match (kind, controlling(kind)) {
        (_, Some(value)) => {
            let pins = pins.iter().map(|&pin| swapped(pin, value));
            let and = |[any, all]: [M; 2], pin: [M; 2]| [any.any_of(pin[0]), all.both(pin[1])];
            swapped(pins.fold([M::NEVER, M::ALWAYS], and), value)
        }
        (Kind::Xor | Kind::Xnor, _) => pins.iter().fold([M::ALWAYS, M::NEVER], |a, b| {
            [0, 1].map(|sum| a[0].both(b[sum]).one_of(a[1].both(b[1 - sum])))
        }),
        (Kind::Mux, _) => {
            [0, 1].map(|v| (pins[0][0].both(pins[1][v])).one_of(pins[0][1].both(pins[2][v])))
        }
        (Kind::Tie(tied), _) => [false, true].map(|value| match tied == value.into() {
            true => M::ALWAYS,
            false => M::NEVER,
        }),
        _ => {
            let (votes, needed) = votes(netlist, gate, pins);
            [false, true].map(|value| {
                // A pin that votes against the wanted value need not be set.
                let relaxed = votes.iter().map(|&(weight, mut pin)| {
                    pin[usize::from(!value)] = pin[usize::from(!value)].incidental();
                    (weight, pin)
                });
                measure_of_sum(relaxed, |sum| (sum >= needed) == value)
            })
        }
    };
    swapped(plain, kind.inverts())
}

/// By pin, what the other pins must do for it to decide the output.
pub(super) fn sensitization<M: Measure>(
    netlist: &Netlist,
    gate: ElementId,
    pins: &[[M; 2]],
) -> Vec<M> {
    let kind = netlist.kind(gate);
    match (kind, controlling(kind)) {
        (_, Some(value)) => all_others(pins.iter().map(|pin| pin[usize::from(!value)])),
        (Kind::Xor | Kind::Xnor, _) => all_others(pins.iter().map(|pin| pin[0].one_of(pin[1]))),
        (Kind::Mux, _) => {
            let differ = (pins[1][0].both(pins[2][1])).one_of(pins[1][1].both(pins[2][0]));
            vec![differ, pins[0][0], pins[0][1]]
        }
        (Kind::Tie(_), _) => Vec::new(),
        _ => {
            let (votes, needed) = votes(netlist, gate, pins);
            let sensitized = |pin: usize| {
                let others = votes[..pin].iter().chain(&votes[pin + 1..]).copied();
                measure_of_sum(others, |sum| (needed - votes[pin].0..needed).contains(&sum))
            };
            (0..pins.len()).map(sensitized).collect()
        }
    }
}

fn all_others<M: Measure>(pins: impl DoubleEndedIterator<Item = M> + Clone) -> Vec<M> {
    let running = |so_far: &mut M, pin: M| Some(std::mem::replace(so_far, so_far.both(pin)));
    let mut others: Vec<M> = pins.clone().scan(M::ALWAYS, running).collect();
    for (before, after) in others
        .iter_mut()
        .rev()
        .zip(pins.rev().scan(M::ALWAYS, running))
    {
        *before = before.both(after);
    }
    others
}

/// A majority or threshold gate's pins with weights that are not negative, and the sum that gives 1.
fn votes<M: Measure>(
    netlist: &Netlist,
    gate: ElementId,
    pins: &[[M; 2]],
) -> (Vec<(i128, [M; 2])>, i128) {
    let threshold = match netlist.kind(gate) {
        Kind::Thr => netlist.threshold(gate),
        _ => &Threshold::majority(pins.len()),
    };
    let weights = threshold.weights.iter().map(|&weight| i128::from(weight));
    let needed = i128::from(threshold.at_least) - weights.clone().map(|w| w.min(0)).sum::<i128>();
    let unit = match pins.len() > MOST_SUMS.ilog2() as usize {
        true => (weights.clone().map(i128::abs).sum::<i128>() / MOST_SUMS).max(1),
        false => 1,
    };
    let rounded = |number: i128| (number + unit / 2) / unit;
    let votes = (weights.zip(pins)).map(|(w, &pin)| (rounded(w.abs()), swapped(pin, w < 0)));
    (votes.collect(), rounded(needed))
}

fn measure_of_sum<M: Measure>(
    votes: impl Iterator<Item = (i128, [M; 2])>,
    is_wanted: impl Fn(i128) -> bool,
) -> M {
    let mut sums = BTreeMap::from([(0, M::ALWAYS)]);
    for (weight, pin) in votes {
        for (sum, so_far) in std::mem::take(&mut sums) {
            for (sum, value) in [(sum, pin[0]), (sum + weight, pin[1])] {
                let ways = sums.entry(sum).or_insert(M::NEVER);
                *ways = ways.one_of(so_far.both(value));
            }
        }
    }
    let wanted = sums.into_iter().filter(|&(sum, _)| is_wanted(sum));
    wanted.fold(M::NEVER, |all, (_, ways)| all.one_of(ways))
}
