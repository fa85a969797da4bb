//! Jobs run from Rust, and their typed reports.

use altsim::job::{self, Report, atpg, convert, diagnose, hazards, info, synth};
use altsim::{Answer, Cancel, ErrorKind, Status};

use crate::harness::Sandbox;

#[test]
fn convert_writes_its_file_unless_it_is_cancelled() {
    let sandbox = Sandbox::new();
    let mut spec = convert::Spec {
        source: sandbox.path("netlists/adder.bench").into(),
        cmos: true,
        ..Default::default()
    };
    let unnamed = job::run(&spec, &()).unwrap_err();
    assert_eq!(unnamed.cause(), "the path of a file to write is empty");

    spec.output = sandbox.path("out.bench");
    let cancel = Cancel::default();
    cancel.cancel();
    let cancelled = job::run(&spec, &cancel).unwrap_err();
    assert_eq!(cancelled.kind(), ErrorKind::Cancelled);
    assert!(!spec.output.exists());

    let report = job::run(&spec, &()).unwrap().report;
    let written = altsim::Netlist::read(&spec.output).unwrap().size();
    assert_eq!((report.circuit.transistors, written.transistors), (46, 46));
}

#[test]
fn info_tells_testability_and_boolean_differences() {
    let sandbox = Sandbox::empty();
    let path = sandbox.path("and.bench");
    std::fs::write(&path, "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n").unwrap();
    let mut spec = info::Spec {
        design: path.into(),
        ..Default::default()
    };
    spec.expansion.difference = vec!["y:a".into()];
    spec.measures.hardest = 1;
    let refusal = job::run(&spec, &()).unwrap_err();
    assert_eq!(refusal.cause(), "`hardest` needs `testability`");

    spec.measures.testability = true;
    let report = job::run(&spec, &()).unwrap().report;
    assert_eq!(report.holds(), Answer::Yes);
    assert_eq!(report.totals.collapsed.total, 4);
    assert_eq!(
        report.expansion.differences[0].sum,
        Some(vec![vec!["b".into()]])
    );
    let nets = report.testability.unwrap().nets;
    let output = nets.iter().find(|each| each.net == "y").unwrap();
    assert_eq!(output.scoap.unwrap().cc1, info::Cost(3.0));
}

#[test]
fn diagnose_names_the_fault() {
    let sandbox = Sandbox::empty();
    let [netlist, observed] = ["and.bench", "part.csv"].map(|name| sandbox.path(name));
    std::fs::write(&netlist, "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n").unwrap();
    std::fs::write(&observed, "a,b,y\n0,0,0\n0,1,1\n1,0,0\n1,1,1\n").unwrap();
    let spec = diagnose::Spec {
        design: netlist.into(),
        observed: Some(observed),
        ..Default::default()
    };
    let findings = job::run(&spec, &()).unwrap().report.findings.unwrap();
    let best = &findings.candidates[0];
    assert_eq!((&*best.fault, best.fit.exact), ("a/sa1", true));
    assert_eq!(findings.first_failing, Some(2));
}

#[test]
fn synth_tells_its_claims_and_facts() {
    let sandbox = Sandbox::empty();
    let mut spec = synth::nmr::Spec {
        modules: 5,
        ..Default::default()
    };
    spec.source.expr = vec!["a & b".into()];
    spec.target.output = sandbox.path("voted.bench");
    let report = job::run(&spec, &()).unwrap().report;
    assert_eq!(report.holds(), Answer::Yes);
    assert!(
        report
            .claims
            .iter()
            .any(|claim| claim.property == "tolerant")
    );
    assert!(report.facts.contains(&synth::Fact::Tolerates(2)));
    assert!(spec.target.output.exists());

    // The search would refuse this net, but the format is refused before it starts.
    spec.votes.vote_at = vec!["missing".into()];
    spec.target.output = sandbox.path("voted.txt");
    let refusal = job::run(&spec, &()).unwrap_err();
    assert!(refusal.cause().starts_with("unknown output format"));

    spec.modules = 4;
    let refusal = job::run(&spec, &()).unwrap_err();
    assert_eq!(refusal.cause(), "`modules`: expected 3, 5 or 7");
}

#[test]
fn hazards_tells_kind_and_cause() {
    let sandbox = Sandbox::new();
    let spec = hazards::Spec {
        source: sandbox.path("netlists/multiplexer.bench").into(),
        change: vec!["111:011".parse().unwrap()],
        max_hazards: Some(0),
        ..Default::default()
    };
    let report = job::run(&spec, &()).unwrap().report;
    assert_eq!((report.holds(), report.hazards.total), (Answer::No, 1));
    let hazards::Hazard { kind, cause, .. } = report.list[0];
    assert_eq!(
        (kind, cause),
        (hazards::Shape::StaticOne, Some(hazards::Cause::Logic))
    );
}

#[test]
fn atpg_gives_each_verdict_unless_it_is_cancelled() {
    let sandbox = Sandbox::empty();
    let netlist = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nt = AND(a, b)\ny = OR(a, t)\n";
    sandbox.write("or.bench", netlist);
    let mut spec = atpg::Spec {
        design: sandbox.path("or.bench").into(),
        output: sandbox.path("tests.csv"),
        compact_only: true,
        ..Default::default()
    };
    let refusal = job::run(&spec, &()).unwrap_err();
    assert_eq!(refusal.cause(), "`compact_only` needs `top_up`");

    spec.compact_only = false;
    let cancel = Cancel::default();
    cancel.cancel();
    let cancelled = job::run(&spec, &cancel).unwrap_err();
    assert_eq!(cancelled.kind(), ErrorKind::Cancelled);
    assert!(!spec.output.exists());

    let atpg::Report::Tests(tests) = job::run(&spec, &()).unwrap().report else {
        panic!("there are no tests");
    };
    assert_eq!(tests.vectors, sandbox.rows("tests.csv").len());
    assert_eq!(tests.coverage.test_coverage, 100.0);
    let row = tests.verdicts.find("t/sa0").unwrap();
    assert_eq!(row.verdict.status, Status::Untestable);

    spec.all_tests = Some("t/sa1".into());
    let atpg::Report::AllTests(all) = job::run(&spec, &()).unwrap().report else {
        panic!("there are no cubes");
    };
    assert_eq!(all.cubes.unwrap(), ["0X"]);
}
