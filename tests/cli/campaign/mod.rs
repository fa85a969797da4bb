//! `altsim campaign`.

mod judging;
mod library;
mod plans;
mod resuming;
mod scheduler;
mod shards;
mod slurm;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::harness::Sandbox;

const ALTSIM: &str = env!("CARGO_BIN_EXE_altsim");

/// A job that runs until it is stopped.
const ENDLESS: &str =
    "command = 'sim'\nnetlist = 'netlists/adder.bench'\nrandom = 1_000_000_000_000_000\n";

fn with_plan(plan: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    set_plan(&sandbox, plan);
    sandbox
}

fn set_plan(sandbox: &Sandbox, plan: &str) {
    sandbox.write("plan.toml", format!("format = 1\n{plan}"));
}

/// A seeded netlist with 12 inputs. The flip-flops start at 0.
fn random_bench(gates: usize, flip_flops: usize, seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut text, first) = (String::new(), 12 + flip_flops);
    (0..12).for_each(|net| writeln!(text, "INPUT(n{net})").unwrap());
    (12..first).for_each(|net| {
        writeln!(text, "n{net} = DFF(n{}; 0)", first + random.usize(..gates)).unwrap()
    });
    for net in first..first + gates {
        let kind = random.choice(["NAND", "NOR", "XOR", "AND"]).unwrap();
        writeln!(
            text,
            "n{net} = {kind}(n{}, n{})",
            net - 1,
            random.usize(..net - 1)
        )
        .unwrap();
        if (first + gates - 1 - net).is_multiple_of(5) {
            writeln!(text, "OUTPUT(n{net})").unwrap();
        }
    }
    text
}

/// Every file of an output folder, but for those that hold times.
fn results(root: &Path) -> BTreeMap<String, String> {
    let mut files = BTreeMap::new();
    for entry in std::fs::read_dir(root).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if ["_work", "timings.csv"].contains(&&*name) {
            continue;
        } else if entry.path().is_dir() {
            files.extend(
                results(&entry.path())
                    .into_iter()
                    .map(|(inner, text)| (format!("{name}/{inner}"), text)),
            );
        } else {
            let text = std::fs::read_to_string(entry.path()).unwrap();
            let end = text.find("\"seconds\"").filter(|_| name == "record.json");
            files.insert(name, text[..end.unwrap_or(text.len())].to_owned());
        }
    }
    files
}

#[track_caller]
fn assert_same_results(sandbox: &Sandbox, one: &str, other: &str) {
    let (one, other) = (results(&sandbox.path(one)), results(&sandbox.path(other)));
    assert!(one.contains_key("summary.csv"));
    assert_eq!(Vec::from_iter(one.keys()), Vec::from_iter(other.keys()));
    for (name, text) in &one {
        assert!(*text == other[name], "{name} differs");
    }
}

/// One column of `summary.csv`, apart by spaces.
#[track_caller]
fn column(sandbox: &Sandbox, out: &str, title: &str) -> String {
    let rows = sandbox.rows(&format!("{out}/summary.csv"));
    rows.iter()
        .map(|row| row[title].as_str())
        .collect::<Vec<_>>()
        .join(" ")
}

#[track_caller]
fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let end = Instant::now() + Duration::from_secs(120);
    while Instant::now() < end {
        if let Some(found) = look() {
            return found;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    panic!("waited in vain for {what}");
}

#[test]
fn the_example_designs_keep_their_verdicts() {
    let sandbox = Sandbox::new();
    let json = sandbox.json("campaign netlists/checkers.toml --out out");
    assert!(json["counts"]["pass"].as_u64() > Some(25));
}
