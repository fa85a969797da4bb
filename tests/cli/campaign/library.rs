//! A campaign run from Rust.

use std::sync::Mutex;

use altsim::campaign::{Report, Spec, Status};
use altsim::job::{self, Monitor, Progress, Setting};
use altsim::{Cancel, ErrorKind};

use super::{ALTSIM, ENDLESS, with_plan};
use crate::harness::Sandbox;

const QUICK: &str = "[[job]]\nname = 'quick'\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\nexhaustive = true\n";

fn spec(sandbox: &Sandbox) -> Spec {
    Spec {
        plan: sandbox.path("plan.toml"),
        out: Some(sandbox.path("out")),
        program: Some(ALTSIM.into()),
        ..Spec::default()
    }
}

#[test]
fn its_report_has_each_jobs_figures() {
    let sandbox = with_plan(&format!(
        "{QUICK}[[job]]\ncommand = 'check'\nnetlist = 'netlists/reynolds/ex2_2_adder.bench'"
    ));
    let report = job::run(&spec(&sandbox), &()).unwrap().report;
    let Report::Whole {
        summary, ran: 2, ..
    } = report
    else {
        panic!("{report}");
    };
    assert_eq!(
        (summary.status, summary.counts.of(Status::Pass)),
        (Status::Fail, 1)
    );
    let [graded, proved] = [0, 1].map(|job| summary.jobs[job].figures.as_ref().unwrap());
    assert_eq!(graded.coverage, Some(100.0));
    assert!(proved.failing_properties().contains(&"self-checking"));
    assert!(summary.jobs[0].file("faults.csv").unwrap().is_file());
}

#[test]
#[cfg(target_os = "linux")]
fn a_folder_that_is_not_utf_8_is_refused_before_any_work() {
    use std::os::unix::ffi::OsStrExt;

    let sandbox = with_plan(QUICK);
    let out = (sandbox.path(".")).join(std::ffi::OsStr::from_bytes(b"caf\xe9"));
    let mut spec = spec(&sandbox);
    spec.out = Some(out.clone());
    assert!(job::run(&spec, &()).unwrap_err().cause().contains("UTF-8"));
    assert!(!out.exists());
}

/// Cancels as soon as a task has ended.
#[derive(Default)]
struct Impatient(Cancel, Mutex<Vec<(u64, Option<u64>)>>);

impl Monitor for Impatient {
    fn progress(&self, progress: Progress) {
        self.1.lock().unwrap().push((progress.done, progress.total));
        self.0.cancel();
    }

    fn cancellation(&self) -> Cancel {
        self.0.clone()
    }
}

#[test]
fn cancelling_stops_its_tasks_and_keeps_those_that_ended() {
    let sandbox = with_plan(&format!("{QUICK}[[job]]\ntimeout = 200\n{ENDLESS}"));
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .unwrap();
    let (spec, monitor) = (spec(&sandbox), Impatient::default());
    let error = pool.install(|| job::run(&spec, &monitor)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert_eq!(*monitor.1.lock().unwrap(), [(1, Some(2))]);
    // At its timeout, the endless job would have left a record.
    let left = ["quick/record.json", "adder/record.json", "summary.json"];
    assert_eq!(
        left.map(|name| sandbox.path("out").join(name).exists()),
        [true, false, false]
    );
}

#[test]
fn settings_fill_its_spec_and_errors_tell_their_option() {
    let spec: Spec = job::from_settings(&[("merge".into(), Setting::On)]).unwrap();
    assert_eq!(spec.merge, Some(Vec::new()));
    let shard = ("shard".into(), Setting::Words(vec!["3/2".into()]));
    let error = job::from_settings::<Spec>(&[shard]).unwrap_err();
    assert_eq!(
        (error.kind(), error.option()),
        (ErrorKind::Options, Some("shard"))
    );
}
