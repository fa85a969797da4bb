//! ngspice judges the switch model on synthesized BTS networks.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Fight;
use altsim_proof::check::bits;
use altsim_proof::check::bts::{Bts, FaultCategory, TestMaker};
use altsim_proof::sat::Limits;
use altsim_synth::Typed;
use altsim_synth::pass::bts::{self, Options};

use super::outside::ngspice_responses;
use super::{read, responses};

const EVERY_VECTOR: &str = "000 001 010 011 100 101 110 111";
const EXAMPLE_3_1: &str = "0,3,6,7";

/// As `.bench`.
fn synthesized(minterms: &str) -> String {
    let typed = Typed {
        minterms: vec![minterms.into()],
        ..Typed::default()
    };
    let specification = typed.specification().unwrap();
    let built = bts::build(&specification, &Options::default(), &Limits::default()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tree.bench");
    built.netlist.write(&path).unwrap();
    std::fs::read_to_string(path).unwrap()
}

/// With the gate of one transistor tied to a supply.
fn with_gate_at(bench: &str, transistor: &str, supply: &str) -> Netlist {
    let start = format!("{transistor} = NMOS(");
    let (before, pins) = bench.split_once(&start).unwrap();
    let after = &pins[pins.find(',').unwrap()..];
    read("bench", format!("{before}{start}{supply}{after}")).unwrap()
}

#[test]
#[ignore = "needs ngspice"]
fn ngspice_confirms_the_function() {
    let netlist = read("bench", synthesized(EXAMPLE_3_1)).unwrap();
    assert_eq!(ngspice_responses(&netlist, EVERY_VECTOR), "1 0 0 1 0 0 1 1");
}

#[test]
#[ignore = "needs ngspice"]
fn ngspice_confirms_that_a_stuck_open_retains_the_last_value() {
    let bench = synthesized(EXAMPLE_3_1);
    let good = read("bench", &bench).unwrap();
    let bts = Bts::recognize(&good).unwrap();
    let mut maker = TestMaker::new(&good, &bts, Fight::Zero, Limits::default());
    let mut retained = Vec::new();
    for target in bts.targets(&good, FaultCategory::Open) {
        let Some(Fault::Open(transistor)) = target.fault else {
            panic!("every transistor can be open");
        };
        let pair = maker.test(&target).unwrap();
        let pair = format!("{} {}", bits(&pair[0]), bits(&pair[1]));
        let faulty = with_gate_at(&bench, &good.element_name(transistor), "GND");
        let found = ngspice_responses(&faulty, &pair);
        assert_eq!(found, responses(&faulty, &pair));
        assert_ne!(found, responses(&good, &pair));
        retained.push(found);
    }
    retained.sort();
    retained.dedup();
    assert_eq!(retained, ["0 0", "1 1"]);
}

#[test]
#[ignore = "needs ngspice"]
fn ngspice_confirms_that_0_wins_unless_its_path_is_longer() {
    // x1(x2) + x1'(x3): a stuck-on shows only where it passes 0 and its sibling 1.
    let bench = synthesized("1,3,6,7");
    for (transistor, expected) in [("t1", "0 0 0 1 0 0 1 1"), ("t2", "0 1 0 1 0 0 0 1")] {
        let faulty = with_gate_at(&bench, transistor, "VDD");
        assert_eq!(responses(&faulty, EVERY_VECTOR), expected);
        assert_eq!(ngspice_responses(&faulty, EVERY_VECTOR), expected);
    }
    // Section 6.2's warning: here the 0 comes through two transistors, and the 1 through one.
    let faulty = with_gate_at(&synthesized(EXAMPLE_3_1), "t4", "VDD");
    assert_eq!(responses(&faulty, "110"), "0");
    assert_eq!(ngspice_responses(&faulty, "110 110"), "1 1");
}
