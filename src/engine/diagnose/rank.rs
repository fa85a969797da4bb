//! The single faults that best match the evidence, by branch and bound.
//!
//! Two cheap steps bound each score from above. A fault explains only failures at outputs that it
//! has a path to. It explains only those at vectors that detect it, and mispredicts a bit at each
//! passing vector that does. Faults are then followed to the outputs, highest bound first, until no
//! other could be listed. So the ranking is the one that following all of them would give.

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Driver, Load, NetId, Netlist, Ports};
use altsim_circuit::word::LANES;
use foldhash::HashMap;
use rayon::prelude::*;

use super::evidence::{Evidence, Match};
use super::suspects::Suspects;
use super::tester::{Tester, share_of};

/// The most faults that are followed between two looks at the bounds.
const LONGEST_ROUND: usize = 8192;

/// Classes that give the same value at every observed bit.
#[derive(Clone, Debug, PartialEq)]
pub struct RankedGroup {
    /// In order.
    pub classes: Vec<u32>,
    pub fit: Match,
}

/// The most that a class can do.
#[derive(Clone, Copy)]
struct ScoreBound {
    class: u32,
    explained: u64,
    mispredicted: u64,
}

/// The `best` groups that explain anything, and all others that are consistent.
pub(super) fn rank(
    tester: &Tester,
    suspects: &Suspects,
    evidence: &Evidence,
    best: usize,
) -> Result<Vec<RankedGroup>> {
    let mut bounds = bound_by_paths(tester, suspects, evidence);
    bound_by_vectors(tester, suspects, evidence, &mut bounds);
    let ceiling = |bound: &ScoreBound| {
        bound.explained as f64 / (evidence.failing_bits() + bound.mispredicted) as f64
    };
    bounds.retain(|bound| bound.explained > 0);
    bounds.sort_by(|a, b| ceiling(b).total_cmp(&ceiling(a)));

    let (mut groups, mut rest, mut round) = (Vec::<RankedGroup>::new(), &bounds[..], LANES);
    loop {
        let floor = groups.get(best - 1).map_or(0.0, |group| group.fit.score());
        let hopeful = rest.partition_point(|bound| ceiling(bound) >= floor);
        if hopeful == 0 {
            return Ok(groups);
        }
        let taken;
        (taken, rest) = rest.split_at(hopeful.min(round));
        round = (2 * round).min(LONGEST_ROUND);
        let classes: Vec<u32> = taken.iter().map(|bound| bound.class).collect();
        let fits = compare(tester, suspects, evidence, &classes)?;
        let earlier =
            (groups.iter()).flat_map(|group| group.classes.iter().map(|&class| (class, group.fit)));
        let new = classes.into_iter().zip(fits);
        let new =
            new.filter(|(class, fit)| is_listed(fit, suspects.case(&[*class]).faults.first()));
        groups = grouped(earlier.chain(new));
        keep_best(&mut groups, best);
    }
}

/// A candidate must explain a failing bit. Only a faulty transistor may do so with an X, which
/// stands for a fight or for charge, and then only if it contradicts nothing.
pub(super) fn is_listed(fit: &Match, fault: Option<&Fault>) -> bool {
    fit.explained > 0
        || fit.is_consistent() && fault.is_some_and(|it| it.model().needs_transistors())
}

/// Sorts the groups, and keeps the `best` and all that are consistent.
pub(super) fn keep_best(groups: &mut Vec<RankedGroup>, best: usize) {
    sort(groups);
    let mut places = 0..;
    groups.retain(|group| places.next() < Some(best) || group.fit.is_consistent());
}

/// How well each of `classes` matches alone.
pub(super) fn compare(
    tester: &Tester,
    suspects: &Suspects,
    evidence: &Evidence,
    classes: &[u32],
) -> Result<Vec<Match>> {
    let sets = classes.iter().map(std::slice::from_ref);
    compare_sets(tester, suspects, evidence, sets)
}

pub(super) fn compare_sets<'a>(
    tester: &Tester,
    suspects: &Suspects,
    evidence: &Evidence,
    sets: impl Iterator<Item = &'a [u32]>,
) -> Result<Vec<Match>> {
    let cases: Vec<_> = sets.map(|set| suspects.case(set)).collect();
    let fits = tester.fold(&cases, |fit, deviation| evidence.add(fit, deviation))?;
    Ok(fits.into_iter().map(|fit| evidence.complete(fit)).collect())
}

pub(super) fn grouped(fits: impl Iterator<Item = (u32, Match)>) -> Vec<RankedGroup> {
    let mut groups: HashMap<_, RankedGroup> = HashMap::default();
    for (class, fit) in fits {
        let classes = Vec::new();
        let group = (groups.entry(fit.signature)).or_insert(RankedGroup { classes, fit });
        group.classes.push(class);
    }
    let mut groups: Vec<RankedGroup> = groups.into_values().collect();
    groups.iter_mut().for_each(|g| g.classes.sort_unstable());
    groups
}

/// Best first. Ties go by the response, so a group's place never depends on who is known to be in it.
pub(super) fn sort(groups: &mut [RankedGroup]) {
    groups.sort_by(|a, b| {
        let (a, b) = (a.fit, b.fit);
        (b.score().total_cmp(&a.score()))
            .then((b.explained, a.signature).cmp(&(a.explained, b.signature)))
    });
}

fn bound_by_paths(tester: &Tester, suspects: &Suspects, evidence: &Evidence) -> Vec<ScoreBound> {
    let netlist = tester.netlist;
    let within_reach = failures_within_reach(
        netlist,
        !tester.is_scanned(),
        &evidence.failures_by_output(),
    );
    let bounds = (0..suspects.class_count() as u32).map(|class| {
        let case = suspects.case(&[class]);
        let net = match case.flips.first() {
            Some(flip) => (netlist.flip_flops().get(flip.flip_flop as usize))
                .map(|&each| netlist.output(each)),
            None => first_net_changed(netlist, case.faults[0]),
        };
        ScoreBound {
            class,
            explained: net.map_or(evidence.failing_bits(), |net| within_reach[net.index()]),
            mispredicted: 0,
        }
    });
    bounds.filter(|bound| bound.explained > 0).collect()
}

/// A net through which all that `fault` does must pass, if there is one.
fn first_net_changed(netlist: &Netlist, fault: Fault) -> Option<NetId> {
    let element = match fault {
        Fault::Stem(net, _) | Fault::SlowStem(net, _) => return Some(net),
        Fault::Branch(load, _) | Fault::SlowBranch(load, _) => match load {
            Load::Pin { element, .. } if !netlist.kind(element).has_state() => element,
            _ => return Some(netlist.net_of(load)),
        },
        Fault::Open(transistor) | Fault::On(transistor) => transistor,
    };
    if !netlist.kind(element).is_transistor() {
        return Some(netlist.output(element));
    }
    let mut ends = netlist.pins(element)[1..].iter().copied();
    ends.find(|&end| netlist.driver(end) == Driver::Storage)
}

/// By net, the failing bits of the outputs that it has a path to. Whatever makes a clock is taken
/// to have one.
fn failures_within_reach(netlist: &Netlist, is_clocked: bool, failures: &[u64]) -> Vec<u64> {
    let outputs = Ports::lines(netlist, !is_clocked).1;
    let clocks = if is_clocked {
        netlist.clock_pin_nets()
    } else {
        Vec::new()
    };
    let mut sums = vec![0; netlist.net_count()];
    for (&output, &count) in outputs
        .iter()
        .zip(failures)
        .filter(|(_, count)| **count > 0)
    {
        let roots = clocks.iter().copied().chain([netlist.net_of(output)]);
        let cone = netlist.cone_through(roots, |element| {
            is_clocked || !netlist.kind(element).has_state()
        });
        (sums.iter_mut().zip(cone))
            .for_each(|(sum, is_inside)| *sum += count * u64::from(is_inside));
    }
    sums
}

/// Does nothing if there is clocked state, where it would cost as much as it saves.
fn bound_by_vectors(
    tester: &Tester,
    suspects: &Suspects,
    evidence: &Evidence,
    bounds: &mut [ScoreBound],
) {
    if tester.is_clocked() {
        return;
    }
    let (summaries, share) = (evidence.summaries(), share_of(bounds.len()));
    let live_fault =
        |id, bound: &ScoreBound| tester.live_fault(id, suspects.case(&[bound.class]).faults[0]);
    bounds.sort_by_cached_key(|bound| live_fault(0, bound).position(tester.logic()));
    bounds.par_chunks_mut(share).for_each(|bounds| {
        let mut simulator = tester.fast_simulator().expect("there is no clocked state");
        let live_faults = bounds
            .iter()
            .enumerate()
            .map(|(id, bound)| live_fault(id, bound));
        let (mut live_faults, mut explained) =
            (live_faults.collect::<Vec<_>>(), vec![0; bounds.len()]);
        for ((_, block), summary) in tester.each_block().zip(&summaries) {
            simulator.run(block, &mut live_faults, &mut |live_fault, effect| {
                let at = live_fault.id as usize;
                explained[at] += summary.failing_bits(effect.detected | effect.possible);
                bounds[at].mispredicted += u64::from((effect.detected & summary.passing).count());
            });
        }
        for (bound, explained) in bounds.iter_mut().zip(explained) {
            bound.explained = bound.explained.min(explained);
        }
    });
}
