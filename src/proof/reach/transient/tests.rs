//! The proof and the search against every state that flips can lead to.

use std::collections::HashSet;

use altsim_circuit::netlist::{Driver, Netlist};
use altsim_circuit::rules::{Init, Rules};
use altsim_circuit::testing::{all_vectors, scale};
use fastrand::Rng;

use super::*;
use crate::reach::Bounds;
use crate::reach::tests::{random_lockstep, unconstrained};
use crate::sat::Limits;

/// The length of the shortest escape. The alarm is output 0, and nothing is X.
fn brute_force(
    netlist: &Netlist,
    rules: &Rules,
    window: usize,
    sites: &[Site],
    most: usize,
) -> Option<usize> {
    let mut sets = vec![Vec::new()];
    for &site in sites {
        let values = &[false, true][..1 + usize::from(matches!(site, Site::Gate(_)))];
        let smaller = Vec::from_iter(
            sets.iter()
                .filter(|set: &&Vec<_>| set.len() < most)
                .cloned(),
        );
        sets.extend(smaller.iter().flat_map(|set| {
            values
                .iter()
                .map(|&value| [&set[..], &[(site, value)]].concat())
        }));
    }
    let fresh = Reference::new(netlist, rules, &[]);
    let (mut layer, mut seen) = (vec![([fresh.clone(), fresh], 0, 0)], HashSet::new());
    for length in 1.. {
        for (circuits, used, age) in std::mem::take(&mut layer) {
            let allowed = sets.iter().filter(|set| used + set.len() <= most);
            for (set, vector) in
                allowed.flat_map(|set| all_vectors(2).into_iter().map(move |it| (set, it)))
            {
                let mut next = circuits.clone();
                next[1].heal();
                for &(site, value) in set {
                    match site {
                        Site::FlipFlop(at) => next[1].flip_site(at as u32),
                        Site::Gate(net) => next[1].inject(Fault::Stem(net, value)),
                    }
                }
                let [good, bad] = next.each_mut().map(|circuit| circuit.apply(&vector));
                let age = age + usize::from(age > 0 || good[1..] != bad[1..]);
                if bad[0] == Value::One {
                    continue;
                } else if age > window {
                    return Some(length);
                }
                let state = next
                    .each_ref()
                    .map(|it| Vec::from_iter(netlist.flip_flops().iter().map(|&q| it.content(q))));
                if seen.insert((state, used + set.len(), age)) {
                    layer.push((next, used + set.len(), age));
                }
            }
        }
        if layer.is_empty() {
            break;
        }
    }
    None
}

#[test]
fn proofs_and_escapes_agree_with_brute_force() {
    let (mut proved, mut proved_in_part, mut pairs) = (0, 0, 0);
    for seed in 0..100 * scale() as u64 {
        let random = &mut Rng::with_seed(seed);
        let (text, netlist, rules, watch) = random_lockstep(random);
        let (rules, most, window) = (
            Rules {
                init: Init::Zero,
                ..rules
            },
            1 + seed as usize % 2,
            watch.window,
        );
        let mut sites = Vec::from_iter((0..netlist.flip_flops().len()).map(Site::FlipFlop));
        let is_gate = |&net: &NetId| match netlist.driver(net) {
            Driver::Element(it) => netlist.kind(it).is_combinational(),
            _ => false,
        };
        sites.extend(
            netlist
                .nets()
                .filter(is_gate)
                .filter(|_| random.u8(..if most == 1 { 2 } else { 5 }) == 0)
                .map(Site::Gate),
        );
        let bounds = Bounds {
            depth: 4,
            ..Bounds::new(Limits::default())
        };
        let machine = unconstrained(&netlist, &rules, &watch, bounds);
        let outcome = machine.decide_flips(&sites, most);
        assert!(
            outcome
                .escapes
                .iter()
                .all(|escape| (1..=most).contains(&escape.upsets.len()))
        );
        sites.retain(|&site| {
            outcome
                .escapes
                .iter()
                .flat_map(|it| &it.upsets)
                .all(|upset| upset.site != site)
        });
        let shortest = brute_force(&netlist, &rules, window, &sites, most);
        let is_right = shortest.is_none_or(|length| !outcome.is_rest_secure && length > 4);
        assert!(is_right, "{seed} {shortest:?} {outcome:?}\n{text}");
        proved += usize::from(outcome.is_rest_secure && outcome.escapes.is_empty());
        proved_in_part +=
            usize::from(outcome.is_rest_secure && !outcome.escapes.is_empty() && !sites.is_empty());
        pairs += usize::from(
            outcome
                .escapes
                .iter()
                .any(|escape| escape.upsets.len() == 2),
        );
    }
    assert!(
        proved > 10 && proved_in_part > 10 && pairs > 10,
        "{proved} {proved_in_part} {pairs}"
    );
}
