//! Feizi's recipes for tests, on BTS networks that random trees seldom give.

use altsim_circuit::netlist::{Builder, Kind};

use super::bts::is_detected;
use super::*;
use crate::check::bts::{FaultCategory, TestMaker};
use crate::sat::Limits;

/// Each node is `net control low high`, and `y` is the output.
fn tree(nodes: &[&str]) -> Netlist {
    let mut text = String::from("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nbn = NOT(b)\n");
    for node in nodes {
        let [net, control, low, high] = Vec::from_iter(node.split(' '))[..] else {
            panic!("{node} is no node");
        };
        writeln!(text, "{net}l = PMOS({control}, {low}, {net})").unwrap();
        writeln!(text, "{net}h = NMOS({control}, {high}, {net})").unwrap();
    }
    parse(&text)
}

/// Whether the test that is made for the named fault detects it.
fn is_found_by_its_test(netlist: &Netlist, category: FaultCategory, name: &str) -> bool {
    let bts = Bts::recognize(netlist).unwrap();
    let is_named = |fault: Fault| fault.name(netlist) == name;
    let mut targets = bts.targets(netlist, category).into_iter();
    let target = targets.find(|it| it.fault.is_some_and(is_named)).unwrap();
    let test = TestMaker::new(netlist, &bts, Fight::Zero, Limits::default()).test(&target);
    test.is_some_and(|test| {
        is_detected(netlist, &Rules::new(netlist), target.fault.unwrap(), &test)
    })
}

#[test]
fn a_node_and_a_leaf_with_one_load_are_tested_at_their_stems() {
    let netlist = tree(&["y a bn c"]);
    for (category, net) in [(FaultCategory::Leaf, "c"), (FaultCategory::Node, "y")] {
        for name in [0, 1].map(|value| format!("{net}/sa{value}")) {
            assert!(is_found_by_its_test(&netlist, category, &name), "{name}");
        }
    }
}

#[test]
fn where_both_arms_agree_another_branch_charges_the_output() {
    // `y` must first be 0 by way of `yl`: with `mh` off in one network, and on in the other.
    for nodes in [
        &["n b VDD c", "m b n c", "y a b m"][..],
        &["m b VDD VDD", "y a bn m"],
    ] {
        let is_found = is_found_by_its_test(&tree(nodes), FaultCategory::Open, "mh/open");
        assert!(is_found, "{nodes:?}");
    }
}

#[test]
fn an_unknown_constant_is_no_leaf() {
    for (tied, is_bts) in [(Value::Zero, true), (Value::X, false)] {
        let mut builder = Builder::new("tied");
        let [a, leaf, y] = ["a", "leaf", "y"].map(|name| builder.net(name));
        builder.input(a).unwrap();
        builder.gate(Kind::Tie(tied), leaf, &[]).unwrap();
        builder
            .transistor(Kind::Pmos, "low", &[a, leaf, y])
            .unwrap();
        builder.transistor(Kind::Nmos, "high", &[a, a, y]).unwrap();
        builder.output("y", y).unwrap();
        assert_eq!(Bts::recognize(&builder.finish().unwrap()).is_ok(), is_bts);
    }
}
