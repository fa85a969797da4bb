//! Self-checking logic in cells.

use altsim_circuit::answer::Answer;
use altsim_circuit::rules::Fight;

use super::*;
use crate::{Fact, mapped};

/// Any function of four inputs and two outputs.
pub(super) fn random_function(seed: u64) -> Specification {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut minterms = |_| {
        let ones = (1..15).filter(|_| random.bool()).chain([15]);
        Vec::from_iter(ones.map(|row| row.to_string())).join(",")
    };
    let typed = Typed {
        minterms: (0..2 + seed % 3).map(&mut minterms).collect(),
        ..Typed::default()
    };
    typed.specification().unwrap()
}

#[test]
fn narrow_gates_keep_every_promise() {
    for (seed, basis) in (0..8).zip(BASES.into_iter().cycle()) {
        let most = if basis.is_module() { 3 } else { 2 };
        let library = Library::gates(Some(basis), &choice(Some(most), &[Model::StuckAt])).unwrap();
        let wanted = random_function(seed);
        let built = mapped::self_checking(&wanted, &options(basis, seed as usize % 2), &library);
        let built = built.unwrap();
        judge(&wanted, &built, basis);
        let netlist = &built.netlist;
        assert!(
            netlist
                .elements()
                .all(|gate| netlist.pins(gate).len() <= most)
        );
    }
}

#[test]
fn no_fault_of_a_mapped_circuit_escapes() {
    let library = &libraries()[0];
    for seed in 0..6 {
        let built =
            mapped::self_checking(&random_function(seed), &options(Basis::Nand, 1), library);
        let built = built.unwrap();
        assert_proved(&built);
        let (netlist, all) = (&built.netlist, all_vectors(built.netlist.inputs().len()));
        let good = responses(netlist, &[], &all);
        for fault in stuck_at(netlist) {
            let faulty = responses(netlist, &[fault], &all);
            assert_ne!(faulty, good, "{} is redundant", fault.name(netlist));
            for ((first, second), right) in faulty.iter().zip(faulty.iter().rev()).zip(&good) {
                assert!(
                    first == right || *first != inverted(second),
                    "{}",
                    fault.name(netlist)
                );
            }
        }
    }
}

/// The opens that no sequence of two pairs flags.
fn unflagged_opens(netlist: &Netlist) -> Vec<String> {
    let mut firsts = all_vectors(netlist.inputs().len());
    firsts.retain(|vector| vector.last() == Some(&Value::Zero));
    let is_flagged = |fault: Fault| {
        let mut circuit = Reference::new(netlist, &Rules::with_fight(Fight::X), &[fault]);
        let mut flags = |first: &Vec<Value>| {
            let [a, b] = [first.clone(), inverted(first)].map(|vector| circuit.apply(&vector));
            a.iter().zip(b).any(|(&a, b)| a != Value::X && a == b)
        };
        (firsts.iter()).any(|before| firsts.iter().any(|first| flags(before) || flags(first)))
    };
    let opens = FaultList::new(netlist, &[Model::StuckOpen]);
    let missed = opens.faults().iter().filter(|&&fault| !is_flagged(fault));
    missed.map(|fault| fault.name(netlist)).collect()
}

#[test]
fn the_opens_that_are_waived_are_those_never_flagged_and_fewer_than_without_aim() {
    let wanted = formulas(&["s = a ^ b", "c = a & b | d"]);
    let library = Library::gates(Some(Basis::Nand), &choice(None, &Model::ALL)).unwrap();
    let aimed = mapped::self_checking(&wanted, &options(Basis::Nand, 2), &library).unwrap();
    assert!(aimed.is_proved());
    let waived = aimed.facts.iter().flat_map(|fact| match fact {
        Fact::Waived(all) => &all[..],
        _ => &[],
    });
    let waived = waived
        .map(|it| it.fault.clone())
        .filter(|name| name.ends_with("/open"));
    let plain = crate::alternating::self_checking(&wanted, &options(Basis::Nand, 2)).unwrap();
    let [aimed_misses, plain_misses] =
        [&aimed, &plain].map(|built| unflagged_opens(&built.netlist.with_cmos_cells().unwrap()));
    assert_eq!(Vec::from_iter(waived), aimed_misses);
    assert!(
        aimed_misses.len() < plain_misses.len(),
        "{aimed_misses:?} {plain_misses:?}"
    );
}

#[test]
fn real_majority_cells_have_every_open_flagged() {
    let choice = CellChoice {
        subcircuits: vec![library_file("gates.cdl")],
        ..choice(None, &[Model::StuckAt, Model::StuckOpen])
    };
    let library = Library::liberty(&library_file("gates.lib"), &choice).unwrap();
    let wanted = formulas(&["s = a ^ b", "c = a & b | d"]);
    let built = mapped::self_checking(&wanted, &options(Basis::Nand, 1), &library).unwrap();
    assert!(built.is_proved() && built.claims.contains(&("self_checking", Answer::Yes)));
    assert_eq!(unflagged_opens(&built.netlist), Vec::<String>::new());
}
