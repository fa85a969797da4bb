//! `check` run from Rust, and its typed reports.

use std::num::NonZeroUsize;

use altsim::job::check::{self, FaultFree, TheoremStatus};
use altsim::job::{self, Report};
use altsim::{Answer, Cancel, ErrorKind, Init, Value};

use crate::harness::Sandbox;

fn spec(sandbox: &Sandbox, netlist: &str) -> check::Spec {
    check::Spec {
        design: sandbox.path(&format!("netlists/{netlist}.bench")).into(),
        ..Default::default()
    }
}

fn run(spec: &check::Spec) -> check::Report {
    job::run(spec, &()).unwrap().report
}

#[test]
fn a_proof_names_the_faults_that_escape() {
    let sandbox = Sandbox::new();
    let mut adder = spec(&sandbox, "reynolds/ex2_2_adder");
    adder.codes.phase = Some("cin".into());
    let report = run(&adder);
    let proof = report.proof().unwrap();
    assert_eq!(proof.fault_free, FaultFree::SelfDual(Answer::Yes));
    assert_eq!([proof.fault_secure, report.holds()], [Answer::No; 2]);
    assert!(proof.escapes.contains(&"e/sa0".into()));
    assert!(
        proof
            .verdicts
            .find("e/sa0")
            .unwrap()
            .verdict
            .escape
            .is_some()
    );

    let mut lockstep = spec(&sandbox, "safety/lockstep");
    (lockstep.design.init, lockstep.machine.alarm) = (Init::Zero, vec!["err".into()]);
    let check::Report::Machine(machine) = run(&lockstep) else {
        panic!("it has flip-flops")
    };
    assert_eq!(
        machine.proof.fault_free,
        FaultFree::NoFalseAlarm(Answer::Yes)
    );
    assert_eq!((machine.alarms, machine.depth), (vec!["err".into()], None));
}

#[test]
fn a_fault_that_is_not_masked_changes_an_output() {
    let sandbox = Sandbox::new();
    let mut adder = spec(&sandbox, "adder");
    adder.tolerance.tolerates = NonZeroUsize::new(1);
    let check::Report::Tolerance(tolerance) = run(&adder) else {
        panic!("tolerance was asked for")
    };
    let failure = tolerance.failure.unwrap();
    assert_eq!((tolerance.tolerant, failure.faults.len()), (Answer::No, 1));
    assert!(failure.value != Value::X && failure.value == !failure.expected);
}

#[test]
fn theorems_are_tried_and_explained() {
    let sandbox = Sandbox::new();
    let mut xor = spec(&sandbox, "reynolds/xor_2_4_2_8_2_9_cor2_1");
    xor.theorems = true;
    let check::Report::Theorems(tried) = run(&xor) else {
        panic!("theorems were asked for")
    };
    let id = "reynolds-thm-2.4";
    let theorem = tried.theorems.iter().find(|theorem| theorem.id == id);
    assert_eq!(theorem.unwrap().status, TheoremStatus::FalseAsPrinted);

    (xor.theorems, xor.explain) = (false, Some(id.into()));
    assert!(
        job::run(&xor, &())
            .unwrap_err()
            .cause()
            .ends_with("takes no netlist")
    );
    xor.design = Default::default();
    assert!(matches!(run(&xor), check::Report::Explanation(it) if it.correction.is_some()));
}

#[test]
fn a_cancelled_check_writes_nothing() {
    let sandbox = Sandbox::new();
    let mut adder = spec(&sandbox, "adder");
    adder.results.faults_csv = Some(sandbox.path("f.csv"));
    let cancel = Cancel::default();
    cancel.cancel();
    assert_eq!(
        job::run(&adder, &cancel).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    assert!(!sandbox.path("f.csv").exists());
}
