//! `--why`, against whole faulty runs of the reference simulator.

use std::collections::{BTreeMap, BTreeSet};

use altsim::job::{self, FaultModel, sim};
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::{ElementId, Load};
use altsim_circuit::rules::{Init, Rules};
use altsim_circuit::testing::{Recipe, parse, random_bench, random_vectors};
use altsim_engine::safety::Paths;
use altsim_engine::sim::reference::Reference;

use crate::harness::Sandbox;

#[test]
fn reasons_agree_with_the_reference_simulator() {
    let (sandbox, mut counts) = (Sandbox::empty(), BTreeMap::<String, usize>::new());
    for seed in 0..150 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: 3,
            gates: 12,
            flip_flops: seed as usize % 4,
            ..Recipe::default()
        };
        let text = random_bench(random, recipe);
        let vectors = random_vectors(random, 3, if seed < 4 { 520 } else { 4 }, 0.0);
        let rows = vectors
            .iter()
            .map(|row| String::from_iter(row.iter().map(|it| it.as_str())) + "\n");
        sandbox.write("t.bench", &text);
        sandbox.write("v.txt", String::from_iter(rows));
        let mut spec = sim::Spec {
            design: sandbox.path("t.bench").into(),
            why: true,
            ..Default::default()
        };
        (spec.design.init, spec.stimulus.vectors) = (Init::Zero, Some(sandbox.path("v.txt")));
        spec.design.model = vec![FaultModel::StuckAt];
        let report = job::run(&spec, &()).unwrap().report;

        let netlist = &parse(&text);
        let rules = Rules {
            init: Init::Zero,
            ..Rules::new(netlist)
        };
        let paths = Paths::new(netlist, false, &vec![true; netlist.outputs().len()]);
        let matters = |each: &ElementId| paths.lead_from(Fault::Stem(netlist.output(*each), false));
        let list = FaultList::new(netlist, &[Model::StuckAt]);
        for (&fault, row) in list
            .faults()
            .iter()
            .zip(report.graded().unwrap().verdicts.iter())
        {
            let (net, stuck) = match fault {
                Fault::Stem(net, value) => (net, value),
                Fault::Branch(load, value) => (netlist.net_of(load), value),
                _ => unreachable!("they are stuck-at faults"),
            };
            let [mut good, mut bad] =
                [&[][..], &[fault]].map(|it| Reference::new(netlist, &rules, it));
            let (mut is_detected, mut is_activated) = (false, false);
            let (mut stored, mut reached) = (BTreeSet::new(), BTreeSet::new());
            for vector in &vectors {
                is_detected |= good.apply(vector) != bad.apply(vector);
                is_activated |= good.value(net) != stuck.into();
                for element in netlist.elements().filter(matters) {
                    let mut pins = (0..netlist.pins(element).len() as u32)
                        .map(|pin| Load::Pin { element, pin });
                    if pins.any(|pin| good.read(pin) != bad.read(pin)) {
                        let is_stored = netlist.kind(element).is_flip_flop();
                        let names = if is_stored { &mut stored } else { &mut reached };
                        names.insert(netlist.element_name(element).into_owned());
                    }
                }
            }
            let (expected, places) = match () {
                _ if is_detected => ("", None),
                _ if !paths.lead_from(fault) => ("no-path", None),
                _ if !is_activated => ("not-activated", None),
                _ if stored.is_empty() => ("blocked", Some(reached)),
                _ => ("latent", Some(stored)),
            };
            // The compiler may see that a threshold gate ignores a pin, which `Paths` does not.
            if text.contains("THR") && expected != row.cells[0] {
                assert!(!is_detected && !row.cells[0].is_empty());
                continue;
            }
            let context = format!("{seed} {row:?} {places:?}\n{text}");
            assert_eq!(row.cells[0], expected, "{context}");
            assert!(
                places.is_none_or(|all| all.contains(&row.cells[1])),
                "{context}"
            );
            *counts.entry(expected.into()).or_default() += 1;
        }
    }
    assert!(
        counts.len() == 5 && counts.values().all(|&count| count > 100),
        "{counts:?}"
    );
}

#[test]
fn the_furthest_gate_is_ranked_under_the_name_that_it_leads_to() {
    let sandbox = Sandbox::empty();
    sandbox.write(
        "t.bench",
        "INPUT(a)\nINPUT(off)\nOUTPUT(y[0])\nOUTPUT(y[1])\n_1_ = NOT(a)\n_2_ = XOR(_1_, off)\n\
         _3_ = AND(_2_, off)\ny[0] = NOT(_3_)\ny[1] = BUFF(off)\n",
    );
    let line = "sim t.bench --random 20 --constrain off=0 --why --faults-csv f.csv";
    let why = &sandbox.json(&format!("{line} --model stuck-at,transition"))["why"];
    let faults = sandbox.faults("f.csv");
    let cells = |fault: &str| ["why", "where", "near"].map(|column| &*faults[fault][column]);
    assert_eq!(cells("_1_/sa0"), ["blocked", "_3_", "y[0]"]);
    assert_eq!(cells("_1_/str"), ["blocked", "_3_", "y[0]"]);
    assert_eq!(cells("_3_/str"), ["not-activated", "_3_", "y[0]"]);
    assert_eq!(cells("_3_/sa1"), [""; 3]);
    assert_eq!(
        [&why["places"][0]["name"], &why["places"][0]["why"]],
        ["y", "blocked"]
    );
    assert_eq!(why["places"][0]["line"], 8);
    sandbox.refuses("sim t.bench --vectors - --why", &["must be in a file"]);
}

#[test]
fn a_place_has_its_line_in_the_rtl_where_the_netlist_says() {
    let sandbox = Sandbox::empty();
    let verilog = r#"module t(input a, off, output y);
        (* src = "t.v:0.0-0.0|core.v:12.8-12.14" *) wire gated;
        and (gated, a, off); not (y, gated); endmodule"#;
    sandbox.write("t.v", verilog);
    let json = r#"{"modules": {"t": {
        "ports": {"a": {"direction": "input", "bits": [2]}, "off": {"direction": "input", "bits": [3]},
            "y": {"direction": "output", "bits": [5]}},
        "cells": {"g": {"type": "$_AND_", "connections": {"A": [2], "B": [3], "Y": [4]}},
            "n": {"type": "$_NOT_", "connections": {"A": [4], "Y": [5]}}},
        "netnames": {"gated": {"bits": [4], "attributes": {"src": "core.v:12.8-12.14"}}}}}}"#;
    sandbox.write("t.json", json);
    for netlist in ["t.v", "t.json"] {
        let line = format!("sim {netlist} --random 20 --constrain off=0 --why");
        let place = &sandbox.json(&line)["why"]["places"][0];
        assert_eq!([&place["name"], &place["source"]], ["gated", "core.v:12"]);
        assert!(sandbox.run(&line).stdout.contains("`gated` (core.v:12)"));
    }
}
