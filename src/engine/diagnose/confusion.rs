//! Which faults some vectors fail to tell apart.
//!
//! Two faults are *apart* if some bit is known under both, and differs. With Xs, a fault can be
//! confused with two others that are apart from each other, so the answer is a list of pairs.

use std::collections::BTreeMap;

use altsim_circuit::error::Result;
use foldhash::HashMap;

use super::deviation::{Deviation, Signature};
use super::suspects::Suspects;
use super::tester::Tester;

/// The pairs of `classes` that are not apart, in order.
pub fn confused_pairs(
    tester: &Tester,
    suspects: &Suspects,
    classes: &[u32],
) -> Result<Vec<[u32; 2]>> {
    let cases: Vec<_> = classes.iter().map(|&at| suspects.case(&[at])).collect();
    let summaries = tester.fold(
        &cases,
        |(signature, involves_x): &mut (Signature, bool), at| {
            signature.add(at);
            *involves_x |= at.unknown | at.vectors() & tester.good_at(at.part, at.output)[1] != 0;
        },
    )?;
    let mut groups: BTreeMap<_, Vec<u32>> = BTreeMap::new();
    for (&class, &summary) in classes.iter().zip(&summaries) {
        groups.entry(summary).or_default().push(class);
    }
    let mut pairs = Vec::new();
    for group in groups.values() {
        for (index, &a) in group.iter().enumerate() {
            pairs.extend(group[index + 1..].iter().map(|&b| [a, b]));
        }
    }
    if summaries.iter().any(|&(_, involves_x)| involves_x) {
        let involves_x: Vec<bool> = groups.keys().map(|&(_, involves_x)| involves_x).collect();
        let groups: Vec<Vec<u32>> = groups.into_values().collect();
        let leaders: Vec<_> = groups.iter().map(|all| suspects.case(&all[..1])).collect();
        for [a, b] in compatible(tester, &tester.responses(&leaders)?, &involves_x) {
            for &a in &groups[a] {
                pairs.extend(groups[b].iter().map(|&b| [a, b]));
            }
        }
    }
    pairs.iter_mut().for_each(|pair| pair.sort_unstable());
    pairs.sort_unstable();
    pairs.dedup();
    Ok(pairs)
}

/// The pairs of different responses that are not apart. At least one of each involves an X: it has
/// one, or has a value where the good machine has X.
fn compatible(
    tester: &Tester,
    responses: &[Vec<Deviation>],
    involves_x: &[bool],
) -> Vec<[usize; 2]> {
    // Whatever is confused with a response must deviate at its first sure failure.
    let mut by_first_failure: HashMap<_, Vec<(u64, usize)>> = HashMap::default();
    let mut never_failing = Vec::new();
    for (index, response) in responses.iter().enumerate() {
        let mut failures = response.iter().map(|at| (at, tester.sure_failures(at)));
        match failures.find(|&(_, bits)| bits != 0) {
            Some((at, bits)) => {
                let others = by_first_failure.entry((at.part, at.output)).or_default();
                others.push((bits, index));
            }
            None => never_failing.push(index),
        }
    }
    let mut pairs = Vec::new();
    for (index, response) in responses
        .iter()
        .enumerate()
        .filter(|&(at, _)| involves_x[at])
    {
        let covered = response.iter().flat_map(|at| {
            let others = by_first_failure
                .get(&(at.part, at.output))
                .into_iter()
                .flatten();
            others.filter_map(|&(bits, other)| (bits & !at.vectors() == 0).then_some(other))
        });
        for other in covered.chain(never_failing.iter().copied()) {
            let [a, b] = [response, &responses[other]];
            if other != index && allows(tester, a, b) && allows(tester, b, a) {
                pairs.push([index, other]);
            }
        }
    }
    pairs
}

/// Whether `a` is the same or X wherever `b` deviates to a 0 or a 1.
fn allows(tester: &Tester, a: &[Deviation], b: &[Deviation]) -> bool {
    b.iter().all(|b| {
        let found = a.binary_search_by_key(&(b.part, b.output), |a| (a.part, a.output));
        let a = found.map_or(b.within(0), |at| a[at]);
        tester.sure_failures(b) & !a.vectors() | a.zeros & b.ones | a.ones & b.zeros == 0
    })
}
