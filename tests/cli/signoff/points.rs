//! Inner and conditional observed points, against their definitions on plain waveforms.

use std::collections::BTreeMap;

use altsim::job::{self, sim};
use altsim_circuit::fault::{FaultList, Model};
use altsim_circuit::rules::{Init, Rules};
use altsim_circuit::testing::{Recipe, parse, random_bench, random_vectors};
use altsim_circuit::value::Value::{self, One};
use altsim_engine::sim::reference::Reference;

use super::HOLE;
use crate::harness::Sandbox;

/// At each vector: two outputs and a net.
type Waves = Vec<[Value; 3]>;

/// The first vector, from 1, at which form number `form` shows a difference.
fn first_by_definition(form: usize, good: &Waves, bad: &Waves) -> Option<usize> {
    let last = good.len() - 1;
    let verdict = |waves: &Waves| {
        waves
            .iter()
            .rev()
            .find(|now| now[1] == One)
            .map(|now| now[0])
    };
    let shows = |&at: &usize| {
        let (differs, holds) = (
            |bit: usize| good[at][bit] != bad[at][bit],
            |bit: usize| good[at][bit] == One,
        );
        match form {
            0 => differs(2),
            1 => differs(1) || holds(1) && differs(0),
            2 => differs(2) || !holds(2) && (differs(1) || holds(1) && differs(0)),
            3 => at == last && (differs(0) || differs(2)),
            _ => at == last && verdict(good) != verdict(bad),
        }
    };
    (0..=last).find(shows).map(|at| at + 1)
}

#[test]
fn every_form_shows_what_its_definition_says() {
    const FORMS: [&str; 5] = [
        "g2",
        "g7 if g5",
        "g7 if g5 if ~g2",
        "g7 g2 at end",
        "g7 when g5",
    ];
    let (sandbox, mut detected) = (Sandbox::empty(), [0; 5]);
    for seed in 0..40 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: 3,
            gates: 8,
            flip_flops: 2,
            ..Recipe::default()
        };
        let text = random_bench(random, recipe);
        let kept = text.lines().filter(|line| !line.starts_with("OUTPUT"));
        let text = Vec::from_iter(kept).join("\n") + "\nOUTPUT(g7)\nOUTPUT(g5)\n";
        let vectors = random_vectors(
            random,
            3,
            if seed < 2 { 512 + seed as usize } else { 9 },
            0.0,
        );
        let rows = vectors
            .iter()
            .map(|row| String::from_iter(row.iter().map(|it| it.as_str())) + "\n");
        sandbox.write("t.bench", &text);
        sandbox.write("v.txt", String::from_iter(rows));

        let netlist = parse(&text);
        let rules = Rules {
            init: Init::Zero,
            ..Rules::new(&netlist)
        };
        let run = |faults: &[_]| -> Waves {
            let mut circuit = Reference::new(&netlist, &rules, faults);
            let step = |vector: &Vec<Value>| {
                let outputs = circuit.apply(vector);
                [
                    outputs[0],
                    outputs[1],
                    circuit.value(netlist.find_net("g2").unwrap()),
                ]
            };
            vectors.iter().map(step).collect()
        };
        let (good, list) = (run(&[]), FaultList::new(&netlist, &[Model::StuckAt]));
        let faulty = Vec::from_iter(
            list.faults()
                .iter()
                .map(|&it| (it.name(&netlist), run(&[it]))),
        );
        for (form, text) in FORMS.iter().enumerate() {
            let mut spec = sim::Spec {
                design: sandbox.path("t.bench").into(),
                ..Default::default()
            };
            (spec.design.init, spec.stimulus.vectors) = (Init::Zero, Some(sandbox.path("v.txt")));
            spec.alarms.observe = vec![text.to_string()];
            let report = job::run(&spec, &()).unwrap().report;
            let graded = report.graded().unwrap();
            let found = graded
                .verdicts
                .iter()
                .map(|row| (row.fault, row.verdict.first.map(|at| at.get() as usize)));
            let expected = faulty
                .iter()
                .map(|(name, bad)| (name.clone(), first_by_definition(form, &good, bad)));
            assert_eq!(
                BTreeMap::from_iter(found),
                BTreeMap::from_iter(expected),
                "{seed} {text}"
            );
            assert_eq!(graded.coverage.circuit, netlist.size());
            detected[form] += graded.coverage.faults.detected;
        }
    }
    assert!(detected.iter().all(|&count| count > 100), "{detected:?}");
}

/// Runs `line` with one more item of `--observe`, which may hold spaces.
fn observing(sandbox: &Sandbox, line: &str, point: &str) -> crate::harness::Run {
    sandbox.shell(&format!("altsim {line} --observe '{point}'"))
}

#[test]
fn words_and_every_name_of_a_net_can_be_watched() {
    let sandbox = Sandbox::empty();
    sandbox.write(
        "t.v",
        "module same(input a, b, output differ); assign differ = a ^ b; endmodule
         module t(input clk, we, input [1:0] at, d, output [1:0] q, output n);
           reg [1:0] ram [0:3];
           wire bad, twin;
           always @(posedge clk) if (we) ram[at] <= d;
           assign q = ram[at], n = ~we, twin = ~we;
           same check(n, twin, bad);
         endmodule",
    );
    sandbox.write(
        "v.csv",
        "we,at[1],at[0],d[1],d[0]\n1,1,0,0,1\n1,0,1,1,0\n0,0,0,0,0\n",
    );
    let line = "sim t.v --vectors v.csv --init 0 --faults-csv f.csv";
    for (word, seen, unseen) in [(2, "d[0]/sa0", "d[1]/sa0"), (1, "d[1]/sa0", "d[0]/sa0")] {
        observing(&sandbox, line, &format!("ram[{word}] at end")).exits(0);
        let faults = sandbox.faults("f.csv");
        assert_eq!(
            [&faults[seen]["first"], &faults[unseen]["first"]],
            ["3", ""]
        );
    }
    for alarm in ["bad", "check/differ"] {
        sandbox.json(&format!("{line} --alarm {alarm}"));
        assert_eq!(sandbox.faults("f.csv")["n/sa0"]["class"], "caught");
    }
}

#[test]
fn files_and_bit_flips_know_nothing_of_the_points() {
    let sandbox = Sandbox::new();
    let line = format!("sim {HOLE} --init 0 --random 20");
    let files = "--write-vectors with.csv --html p.html --trace en/sa0 --vcd-out t.vcd";
    observing(&sandbox, &format!("{line} {files}"), "a0 when a1").exits(0);
    sandbox.json(&format!("{line} --write-vectors without.csv"));
    assert_eq!(sandbox.read("with.csv"), sandbox.read("without.csv"));
    let waves = sandbox.read("t.vcd");
    let mut variables = waves.lines().filter(|line| line.contains("$var"));
    assert!(
        variables.all(|line| line.split_whitespace().count() == 6),
        "{waves}"
    );
    let replay = "sim netlists/safety/lockstep_hole.bench --init 0 --vectors with.csv --model bit-flip --json";
    assert_eq!(
        observing(&sandbox, replay, "a0 when a1").exits(0).json()["faults"]["total"],
        6 * 22
    );

    let scanned = "sim netlists/safety/lockstep.bench --scan --exhaustive --faults-csv f.csv";
    observing(&sandbox, &format!("{scanned} --observe b0.d"), "a1 if a0").exits(0);
    let faults = sandbox.faults("f.csv");
    assert_eq!(
        [
            &faults["b0_next/sa0"]["status"],
            &faults["b1_next/sa0"]["status"]
        ],
        ["detected", "undetected"]
    );
}

#[test]
fn points_without_a_meaning_are_refused() {
    let sandbox = Sandbox::new();
    let (sim, check) = (
        format!("sim {HOLE} --random 9"),
        "check netlists/safety/lockstep.bench --alarm err",
    );
    for (line, point, code, cause) in [
        (&*sim, "a0 if", 2, "expected `NET if NET`"),
        (&sim, "if a0", 2, "expected `NET if NET`"),
        (&sim, "a0 at noon", 2, "expected `NET if NET`"),
        (&sim, "a0 if nothing", 2, "no output, net or word `nothing`"),
        (&sim, "a0 if a*", 2, "must be one bit"),
        (&sim, "a0 if ~err", 2, "no alarm"),
        (&sim, "a0 if diff0", 0, "`diff0` never holds"),
        (
            &format!("{sim} --alternating"),
            "a0 if a1",
            2,
            "alternating pairs",
        ),
        (&format!("{sim} --scan"), "a0 at end", 2, "needs flip-flops"),
        (check, "a0 at end", 2, "needs a last vector"),
    ] {
        let run = observing(&sandbox, line, point).exits(code);
        assert!(run.stdout.contains(cause), "{run:?}");
    }
}
