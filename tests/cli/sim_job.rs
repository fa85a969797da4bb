//! `sim` run from Rust.

use std::num::NonZeroU64;
use std::sync::Mutex;

use altsim::job::sim::{Class, Fate, Report, Spec};
use altsim::job::values::Percent;
use altsim::job::{self, FaultModel, Monitor, Progress, Report as _};
use altsim::{Answer, Cancel, ErrorKind, Status, Value};

use crate::harness::Sandbox;

const LOCKSTEP: &str = "netlists/safety/lockstep_hole.bench";

fn lockstep(sandbox: &Sandbox) -> Spec {
    let mut spec = Spec {
        design: sandbox.path(LOCKSTEP).into(),
        reset: vec!["rst".parse().unwrap()],
        ..Default::default()
    };
    spec.stimulus.random = NonZeroU64::new(200);
    spec.alarms.alarm = vec!["err".into()];
    spec
}

#[test]
fn a_lockstep_design_has_the_classes_that_the_command_gives() {
    let sandbox = Sandbox::new();
    let mut spec = lockstep(&sandbox);
    spec.alarms.min_diagnostic_coverage = Some(Percent(100.0));
    let report = job::run(&spec, &()).unwrap().report;
    let graded = report.graded().unwrap();
    let safety = graded.safety.as_ref().unwrap();
    assert_eq!((report.holds(), graded.shortfalls.len()), (Answer::No, 1));

    let line = format!(
        "sim {LOCKSTEP} --random 200 --reset rst --alarm err --min-diagnostic-coverage 100 --faults-csv f.csv"
    );
    assert_eq!(report.to_string(), sandbox.run(&line).exits(1).stdout);
    let written = sandbox.read("f.csv");
    let rows: Vec<&str> = written.lines().skip(1).collect();
    assert_eq!(graded.classes().count(), rows.len());
    for ((fault, class), row) in graded.classes().zip(rows) {
        assert!(
            row.starts_with(&format!("{fault},")) && row.ends_with(&format!(",{class}")),
            "{row}"
        );
    }

    let count = |class| graded.classes().filter(|(_, own)| *own == class).count() as f64;
    let harmful = count(Class::Caught) + count(Class::Dangerous) + count(Class::Unknown);
    let share = |whole| 100.0 * count(Class::Caught) / whole;
    assert!(count(Class::Dangerous) > 0.0);
    assert_eq!(
        safety.range(),
        Some(share(harmful + count(Class::Unobserved))..=share(harmful))
    );
}

#[test]
fn flips_and_injected_faults_are_rows_like_any_other() {
    let sandbox = Sandbox::new();
    let mut spec = lockstep(&sandbox);
    spec.design.model = vec![FaultModel::BitFlip];
    spec.injection.flip_sample = NonZeroU64::new(50);
    let report = job::run(&spec, &()).unwrap().report;
    let graded = report.graded().unwrap();
    let flips = graded.bit_flips.as_ref().unwrap();
    assert_eq!((flips.total, graded.classes().count()), (50, 50));
    let seen = flips.by_flip.iter().position(|&fate| fate == Fate::Seen);
    let row = graded.verdicts.iter().nth(seen.unwrap()).unwrap();

    let mut spec = lockstep(&sandbox);
    spec.injection.inject = vec![row.fault.clone()];
    let report = job::run(&spec, &()).unwrap().report;
    let injected = report.graded().unwrap().injected.as_ref().unwrap();
    assert_eq!(
        (&injected.fault, injected.status, injected.first),
        (&row.fault, Status::Detected, row.verdict.first)
    );
}

#[test]
fn a_wrong_expected_output_stops_the_run() {
    let sandbox = Sandbox::empty();
    let (netlist, vectors) = (sandbox.path("not.bench"), sandbox.path("v.csv"));
    std::fs::write(&netlist, "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n").unwrap();
    std::fs::write(&vectors, "a,y\n0,1\n1,1\n").unwrap();
    let mut spec = Spec {
        design: netlist.into(),
        ..Default::default()
    };
    let refusal = job::run(&spec, &()).unwrap_err();
    assert_eq!(
        refusal.cause(),
        "`vectors`, `random` or `exhaustive` is required"
    );

    spec.stimulus.vectors = Some(vectors);
    let Report::Stopped(stopped) = job::run(&spec, &()).unwrap().report else {
        panic!("the second vector expects a wrong output");
    };
    assert_eq!(
        (stopped.failure.line, stopped.failure.value),
        (Some(3), Value::Zero)
    );
}

#[test]
fn a_run_that_is_cancelled_on_its_way_writes_nothing() {
    #[derive(Default)]
    struct Impatient(Cancel, Mutex<Vec<Progress>>);
    impl Monitor for Impatient {
        fn progress(&self, progress: Progress) {
            self.1.lock().unwrap().push(progress);
            self.0.cancel();
        }

        fn cancellation(&self) -> Cancel {
            self.0.clone()
        }
    }
    let (sandbox, results) = (Sandbox::new(), Sandbox::empty());
    let mut spec = lockstep(&sandbox);
    spec.stimulus.random = NonZeroU64::new(5000);
    spec.verdicts.faults_csv = Some(results.path("f.csv"));
    spec.write_vectors = Some(results.path("v.csv"));
    let monitor = Impatient::default();
    assert_eq!(
        job::run(&spec, &monitor).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    let told = monitor.1.into_inner().unwrap();
    assert_eq!((told.len(), told[0].total), (1, Some(5002)));
    assert_eq!(std::fs::read_dir(results.path(".")).unwrap().count(), 0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_path_need_not_be_utf_8() {
    use std::os::unix::ffi::OsStrExt;

    let sandbox = Sandbox::new();
    let path = (sandbox.path(".")).join(std::ffi::OsStr::from_bytes(b"caf\xe9.csv"));
    let mut spec = lockstep(&sandbox);
    spec.write_vectors = Some(path.clone());
    job::run(&spec, &()).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap().lines().count(), 203);

    // Such a path still counts as an option that is given.
    (spec.write_vectors, spec.stimulus.vectors) = (None, Some(path));
    assert_eq!(job::run(&spec, &()).unwrap_err().kind(), ErrorKind::Options);
}
