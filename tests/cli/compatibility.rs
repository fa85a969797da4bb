//! What released versions wrote must still be read, and what they printed must still be printed.
//!
//! `tests/compatibility` is never regenerated. If a test here fails, the change breaks users.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::harness::{Sandbox, project_file};

/// A file of `tests/compatibility/commands`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    command: String,
    exit: i32,
    /// Keys that hold times, prose or a search's choices, so that only their form is promised.
    by_type: Vec<String>,
    /// By CSV that the command writes.
    headers: BTreeMap<String, String>,
    json: Value,
}

fn stored_files() -> Sandbox {
    Sandbox::copy_of("tests/compatibility/files")
}

/// The first place at which `new` lacks or changes something of `old`.
fn breach(old: &Value, new: &Value, by_type: &[String], is_exact: bool) -> Option<String> {
    let within = |old, new| breach(old, new, by_type, is_exact);
    let is_kept = match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            return old.iter().find_map(|(key, old)| match new.get(key) {
                Some(new) => breach(old, new, by_type, is_exact && !by_type.contains(key))
                    .map(|breach| format!(".{key}{breach}")),
                None => Some(format!(".{key} is gone")),
            });
        }
        (Value::Array(old), Value::Array(new)) if !is_exact => {
            return within(old.first()?, new.first()?);
        }
        // The list of theorems may grow.
        (Value::Array(old), Value::Array(new)) if old.iter().any(|old| old["id"].is_string()) => {
            return old.iter().find_map(|old| {
                let new = new.iter().find(|new| new["id"] == old["id"]);
                let breach = within(old, new.unwrap_or(&Value::Null))?;
                Some(format!("[{}]{breach}", old["id"]))
            });
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            return old.iter().zip(new).find_map(|(old, new)| within(old, new));
        }
        (Value::Null, _) if !is_exact => true,
        _ if !is_exact => std::mem::discriminant(old) == std::mem::discriminant(new),
        _ if old.is_f64() && new.is_f64() => (old.as_f64()? - new.as_f64()?).abs() < 1e-9,
        _ => old == new,
    };
    (!is_kept).then(|| format!(" was {old}, and is {new}"))
}

#[test]
fn only_additions_are_no_breach() {
    let old = json!({ "a": { "b": 1 }, "list": [1, 2], "time": 0.5, "all": [{ "id": "x" }] });
    let breaks = |key: &str, value: Value| {
        let mut new = old.clone();
        new[key] = value;
        breach(&old, &new, &["time".into()], true).is_some()
    };
    assert!(!breaks("a", json!({ "b": 1, "c": 2 })));
    assert!(!breaks("time", json!(2.5)));
    assert!(!breaks("all", json!([{ "id": "w" }, { "id": "x" }])));
    assert!(breaks("a", json!({ "c": 1 })));
    assert!(breaks("a", json!({ "b": 2 })));
    assert!(breaks("list", json!([1])));
    assert!(breaks("time", json!("2.5")));
    assert!(breaks("all", json!([{ "id": "w" }])));
}

#[test]
fn every_command_keeps_its_options_keys_and_columns() {
    let mut complaints = Vec::new();
    let folder = std::fs::read_dir(project_file("tests/compatibility/commands")).unwrap();
    let paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let stored: Stored = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        let (sandbox, line) = (stored_files(), &stored.command);
        let json = (sandbox.run(&format!("{line} --json")).exits(stored.exit)).json();
        let breach = breach(&stored.json, &json, &stored.by_type, true);
        complaints.extend(breach.map(|breach| format!("{line}: {breach}")));
        for (file, header) in &stored.headers {
            let text = sandbox.read(file);
            let now = text.lines().next().unwrap();
            let mut columns = now.split(',');
            if !(header.split(',')).all(|old| columns.any(|new| new == old)) {
                complaints.push(format!("{line}: {file} began {header}, and begins {now}"));
            }
        }
    }
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
}

#[test]
fn no_option_is_ever_dropped() {
    let stored = ["options.txt", "options-0.2.0.txt"].map(|name| {
        std::fs::read_to_string(project_file(&format!("tests/compatibility/{name}"))).unwrap()
    });
    let sandbox = Sandbox::empty();
    for line in stored.iter().flat_map(|text| text.lines()) {
        let (command, options) = line.split_once(':').unwrap();
        let help = sandbox.run(&format!("{command} --help")).exits(0).stdout;
        // The examples and the descriptions name options too.
        let listed = (help.lines().filter(|line| !line.starts_with("        ")))
            .filter(|line| line.trim_start().starts_with('-'))
            .flat_map(|line| {
                line.split([' ', ','])
                    .filter(|word| !word.is_empty())
                    .take(2)
            });
        let listed: Vec<&str> = listed.collect();
        for option in options.split_whitespace() {
            assert!(listed.contains(&option), "`{command}` has lost {option}");
        }
    }
}

/// Every stored cell is in the same row and column of the new table.
#[track_caller]
fn assert_kept(sandbox: &Sandbox, stored: &str, new: &str) {
    let [old, new] = [stored, new].map(|name| json!(sandbox.rows(name)));
    assert_eq!(breach(&old, &new, &[], true), None, "{stored}");
}

#[test]
fn written_netlists_still_give_their_outputs() {
    let sandbox = stored_files();
    for (netlist, vectors) in [
        ("written.bench.gz", "vectors.csv"),
        ("written.v", "vectors.csv"),
        ("written.blif", "vectors.csv"),
        ("written.aig", "vectors.csv"),
        ("written.aag", "vectors.csv"),
        ("transistors.bench", "vectors.csv"),
        ("transistors.spice", "spice.csv"),
        ("dialect.bench", "dialect.csv"),
        ("written_dialect.bench", "dialect.csv"),
        ("written_bus.v", "bus.csv"),
        ("written_pair.v", "pair.csv"),
    ] {
        sandbox.json(&format!(
            "sim {netlist} --vectors {vectors} --write-vectors new.csv"
        ));
        assert_kept(&sandbox, vectors, "new.csv");
    }
    let table = sandbox.json("info recoverable.kiss2");
    assert_eq!(table["state_names"].as_array().unwrap().len(), 4);
    assert_eq!(table["circuit"]["inputs"], 2);
}

#[test]
fn vector_files_are_read_whole() {
    let sandbox = stored_files();
    for file in ["vectors.csv", "vectors.stil", "vectors.test"] {
        sandbox.json(&format!(
            "sim adder.bench --vectors {file} --write-vectors new.csv"
        ));
        assert_kept(&sandbox, "vectors.csv", "new.csv");
    }
}

#[test]
fn a_seed_gives_the_same_vectors_and_a_fault_csv_the_same_faults() {
    let sandbox = stored_files();
    for faults in ["--model all", "--faults faults.csv"] {
        sandbox.json(&format!(
            "sim adder.bench --random 6 --seed 7 {faults} --faults-csv f.csv --write-vectors v.csv"
        ));
        assert_kept(&sandbox, "random.csv", "v.csv");
        assert_kept(&sandbox, "faults.csv", "f.csv");
    }
}

#[test]
fn dictionaries_are_written_the_same() {
    let sandbox = stored_files();
    for (file, option) in [("dictionary.csv", ""), ("pass_fail.csv", "--pass-fail")] {
        sandbox.json(&format!(
            "diagnose adder.bench --exhaustive --dictionary new.csv {option}"
        ));
        assert_kept(&sandbox, file, "new.csv");
    }
}

#[test]
fn a_stored_program_loads_the_stored_fabric_and_a_new_one() {
    let sandbox = stored_files();
    sandbox.json("synth cellular M2.kiss2 --shape tree --programmable -o new.bench");
    // The program, and then a run of the machine with its expected outputs.
    let program = sandbox.read("fabric.program.csv");
    let (header, rows) = program.split_once('\n').unwrap();
    let mut run = format!("{header},z0\n{}", rows.replace('\n', ",X\n"));
    let idle = ",0".repeat(header.matches(',').count());
    for row in sandbox.rows("M2.csv") {
        run += &format!("{}{idle},{}\n", row["x0"], row["z0"]);
    }
    sandbox.write("run.csv", run);
    for fabric in ["fabric.bench", "new.bench"] {
        let graded = sandbox.json(&format!("sim {fabric} --vectors run.csv"));
        assert_eq!(graded["vectors"], 46);
    }
}

#[test]
fn a_stored_baseline_still_shows_what_got_worse() {
    let sandbox = stored_files();
    let plan = sandbox.read("plan.toml").replace("min-coverage = 99.0", "");
    sandbox.write("plan.toml", plan.replace("random = 100", "random = 1"));
    let run = sandbox.run("campaign plan.toml --out new --baseline baseline --json");
    let job = &run.exits(1).json()["jobs"][0];
    let lost = job["result"]["faults"]["undetected"].as_u64().unwrap();
    assert!(lost > 0);
    assert_eq!(
        job["changes"]["worse"].as_array().unwrap().len() as u64,
        lost
    );
}

/// Results are reused only by the code that made them.
#[test]
fn shares_of_another_version_are_refused_by_a_merge_and_redone_by_a_run() {
    let sandbox = stored_files();
    let merged = sandbox.run("campaign plan.toml --out new --merge share1 share2 --json");
    assert_ne!(merged.code, 0);
    assert!(merged.stdout.contains("another version"), "{merged:?}");
    assert_eq!(sandbox.json("campaign plan.toml --out share1")["reused"], 0);
    let faults = ["baseline", "share1"].map(|folder| format!("{folder}/graded/faults.csv"));
    assert_kept(&sandbox, &faults[0], &faults[1]);
}
