//! Static compaction of a test sequence: restoration in reverse order, then omission, after Guo,
//! Reddy and Pomeranz (2003). Every result is simulated.

use altsim_engine::sim::sequential::{MachineStates, Observation};

use super::Sequence;
use crate::atpg::Step;
use crate::sat::Limits;

/// The most rounds of restoration.
const ROUNDS: usize = 4;

/// A sequence that is no longer, and detects at least the same faults. `begin` gives the part that
/// must stay as it is.
pub(super) fn shortened<'a>(
    mut sequence: Sequence<'a>,
    begin: &dyn Fn() -> Sequence<'a>,
    omissions: usize,
    limits: &Limits,
) -> Sequence<'a> {
    for _ in (0..ROUNDS).take_while(|_| !limits.is_expired()) {
        match restored(&sequence, begin(), limits) {
            Some(shorter) => sequence = shorter,
            None => break,
        }
    }
    omitted(sequence, begin, omissions, limits)
}

/// By fault, how many steps it took to detect it.
fn detection_times(progress: &MachineStates) -> Vec<Option<usize>> {
    let records = progress.records().into_iter();
    (records.map(|record| Some(record.first(Observation::Detection)?.get() as usize))).collect()
}

/// For each fault that `new` still lacks, latest first, appends enough of the steps that led up to
/// its detection in `old`. Those of a hard fault detect most easy ones on the way. None if that is
/// no shorter, or if a fault needs the state at power-up.
fn restored<'a>(old: &Sequence, mut new: Sequence<'a>, limits: &Limits) -> Option<Sequence<'a>> {
    let times = detection_times(&old.progress).into_iter().enumerate();
    let mut wanted: Vec<(usize, usize)> = times
        .filter_map(|(fault, time)| Some((time?, fault)))
        .collect();
    wanted.sort_unstable();
    for (time, fault) in wanted.into_iter().rev() {
        let mut length = 0;
        while !new.is_detected[fault] {
            if length == time || limits.is_expired() {
                return None;
            }
            length = (length + 1 + length / 2).min(time);
            let (steps, done) = (&old.steps[time - length..time], new.steps.len());
            if let Some(end) = detection_times(&new.after(steps))[fault] {
                new.append(&steps[..end - done]);
            }
        }
        if new.steps.len() >= old.steps.len() {
            return None;
        }
    }
    (new.steps.len() < old.steps.len()).then_some(new)
}

/// Tries to leave out runs of steps, in passes of shorter and shorter runs, `tries` times in all.
fn omitted<'a>(
    mut sequence: Sequence<'a>,
    begin: &dyn Fn() -> Sequence<'a>,
    mut tries: usize,
    limits: &Limits,
) -> Sequence<'a> {
    let mut run = sequence.steps.len().div_ceil(16);
    while run > 0 && tries > 0 && !limits.is_expired() {
        let (mut kept, wanted) = (begin(), &sequence.is_detected);
        let mut rest: &[Step] = &sequence.steps[kept.steps.len()..];
        while !rest.is_empty() && tries > 0 && !limits.is_expired() {
            tries -= 1;
            let (doubted, later) = rest.split_at(run.min(rest.len()));
            let times = detection_times(&kept.after(later));
            if (wanted.iter().zip(times)).any(|(&is_wanted, time)| is_wanted && time.is_none()) {
                kept.append(doubted);
            }
            rest = later;
        }
        if limits.is_expired() {
            // Simulating the rest could take as long as grading all of it.
            break;
        }
        kept.append(rest);
        (sequence, run) = (kept, run / 2);
    }
    sequence
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::atpg::sequential::burst;
    use crate::reach::tests::{random_machine, unconstrained};
    use crate::reach::{Bounds, OutputRoles};
    use altsim_circuit::fault::{Fault, FaultList, Model};

    #[test]
    fn shortening_keeps_the_given_steps_and_every_detection() {
        let (limits, mut lengths) = (Limits::default(), [0; 2]);
        for seed in 0..30 {
            let (random, alternating) = (&mut Rng::with_seed(seed), seed % 3 == 0);
            let (text, netlist, rules) = random_machine(random, alternating);
            let watch = OutputRoles::plain(netlist.outputs().len(), alternating);
            let steps = burst(random, &vec![None; netlist.inputs().len()], 40);
            let machine = unconstrained(&netlist, &rules, &watch, Bounds::new(limits.clone()));
            let faults: Vec<Fault> = FaultList::new(&netlist, &Model::ALL)
                .representatives()
                .collect();
            let applied = |steps: &[Step]| {
                let mut sequence = Sequence::new(&netlist, &machine, &faults);
                sequence.append(steps);
                sequence
            };
            let (given, long) = (&steps[..seed as usize % 4], applied(&steps));
            let short = shortened(
                applied(&steps),
                &|| applied(given),
                seed as usize % 2 * 50,
                &limits,
            );
            assert!(short.steps.starts_with(given), "{text}");
            let missed = applied(&short.steps).missed();
            assert!(
                missed.iter().all(|&fault| !long.is_detected[fault]),
                "{text}"
            );
            lengths = [
                lengths[0] + long.steps.len(),
                lengths[1] + short.steps.len(),
            ];
        }
        assert!(2 * lengths[1] < lengths[0], "{lengths:?}");
    }
}
