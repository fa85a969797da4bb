//! No run replaces an input, or leaves half a result behind.

use std::collections::BTreeSet;
use std::time::Duration;

use super::cases;
use crate::harness::Sandbox;

const ALTSIM: &str = env!("CARGO_BIN_EXE_altsim");

/// Every file and folder in the sandbox, with its content.
fn contents(sandbox: &Sandbox) -> BTreeSet<(String, Vec<u8>)> {
    let found = sandbox.tool("find", ".").exits(0).stdout;
    let content = |name| std::fs::read(sandbox.path(name)).unwrap_or_default();
    (found.lines().map(|name| (name.to_owned(), content(name)))).collect()
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, line: &str, parts: &[&str]) {
    let before = contents(sandbox);
    sandbox.refuses(line, parts);
    assert!(contents(sandbox) == before, "{line} changed a file");
}

#[test]
fn no_command_replaces_a_file_that_its_netlist_includes() {
    let sandbox = cases();
    for line in [
        "sim topinc.v --exhaustive --faults-csv inc.v",
        "sim topinc.v --exhaustive --html ./inc.v",
        "sim topinc.v --exhaustive --write-vectors inc.v",
        "check topinc.v --faults-csv inc.v",
        "atpg topinc.v -o t.csv --testbench inc.v",
        "diagnose topinc.v --exhaustive --dictionary inc.v",
        "info topinc.v --testability -o inc.v",
        "convert topinc.v -o inc.v",
        "synth tmr topinc.v -o inc.v",
    ] {
        assert_refused(&sandbox, line, &["inc.v: will not overwrite"]);
    }
    sandbox.write("top.sp", ".include \"cell.sp\"\n");
    sandbox.write("cell.sp", sandbox.read("wrapper4.sp"));
    let line = "convert top.sp --top top -o cell.sp";
    assert_refused(&sandbox, line, &["cell.sp: will not overwrite"]);
}

#[test]
fn a_bad_path_is_refused_before_the_work() {
    let sandbox = cases();
    sandbox.write("kept.csv", "mine\n");
    sandbox.tool("chmod", "a-w kept.csv").exits(0);
    let endless = "sim hard.bench --random 99999999999999";
    for (path, cause) in [
        ("nowhere/f.csv", "its folder does not exist"),
        ("clobber", "is a directory"),
        ("kept.csv", "permission denied"),
    ] {
        for option in ["faults-csv", "html", "curve"] {
            let line = format!("{endless} --{option} {path}");
            assert_refused(&sandbox, &line, &[path, cause]);
        }
    }
    let twice = format!("{endless} --faults-csv f.csv --html ./f.csv");
    assert_refused(&sandbox, &twice, &["another result"]);
}

#[test]
fn a_signal_leaves_no_unfinished_file() {
    let sandbox = cases();
    let before = contents(&sandbox);
    for signal in ["INT", "TERM"] {
        let line = "sim hard.bench --random 99999999999999 --write-vectors v.csv";
        let mut run = sandbox.command(ALTSIM, line).spawn().unwrap();
        while sandbox
            .tool("find", ". -name .altsim-* -size +0")
            .stdout
            .is_empty()
        {
            assert_eq!(run.try_wait().unwrap(), None);
            std::thread::sleep(Duration::from_millis(10));
        }
        sandbox
            .shell(&format!("kill -{signal} {}", run.id()))
            .exits(0);
        assert_eq!(run.wait().unwrap().code(), None, "it ends by the signal");
        assert!(contents(&sandbox) == before);
    }
}

const JOB: &str = "[[job]]\ncommand = 'sim'\nnetlist = 'adder.bench'\nexhaustive = true\n";

#[test]
fn a_campaign_replaces_no_input_of_any_job() {
    let sandbox = cases();
    let line = "campaign clobber/plan.toml --out clobber";
    assert_refused(&sandbox, line, &["faults.csv: will not overwrite"]);

    sandbox.write("plan.toml", format!("format = 1\n{JOB}"));
    sandbox.json("campaign plan.toml --out out");
    let reader = format!("{JOB}name = 'reader'\nfaults = 'out/adder/faults.csv'\n");
    sandbox.write("plan.toml", format!("format = 1\n{JOB}seed = 2\n{reader}"));
    assert_refused(&sandbox, "campaign plan.toml --out out", &["also reads"]);
}

#[test]
fn a_campaign_replaces_no_file_that_it_knows_to_be_included() {
    let sandbox = cases();
    let plan = |writer: &str| {
        let reader = "[[job]]\ncommand = 'sim'\nnetlist = 'top.v'\nexhaustive = true\n";
        sandbox.write("plan.toml", format!("format = 1\n{reader}{writer}"));
    };
    let writer = format!("{JOB}curve = 'inc.v'\n");
    sandbox.write("plan.toml", format!("format = 1\n{writer}"));
    sandbox.json("campaign plan.toml --out out");
    sandbox.write("out/adder/inc.v", sandbox.read("inc.v"));
    sandbox.write(
        "top.v",
        sandbox.read("topinc.v").replace("inc.v", "out/adder/inc.v"),
    );
    plan("");
    sandbox.json("campaign plan.toml --out out");
    plan(&writer);
    assert_refused(
        &sandbox,
        "campaign plan.toml --out out",
        &["inc.v: will not overwrite"],
    );

    sandbox.write("top.v", sandbox.read("topinc.v"));
    assert_eq!(sandbox.json("campaign plan.toml --out out")["ran"], 2);
}

#[test]
fn a_campaign_replaces_only_what_a_campaign_wrote() {
    for name in [
        "index.html",
        "summary.json",
        "changes.csv",
        "adder",
        "adder/report.txt",
        "adder/record.json",
        "adder/curve.csv",
        "_work/scratch/notes.txt",
    ] {
        let sandbox = cases();
        sandbox.write("plan.toml", format!("format = 1\n{JOB}curve = 'curve.csv'"));
        let path = format!("out/{name}");
        std::fs::create_dir_all(sandbox.path(&path).parent().unwrap()).unwrap();
        sandbox.write(&path, "mine\n");
        assert_refused(&sandbox, "campaign plan.toml --out out", &["no campaign"]);
    }

    let sandbox = cases();
    sandbox.write("plan.toml", format!("format = 1\n{JOB}"));
    sandbox.json("campaign plan.toml --out out");
    // Results are whole without the working files, and other files may stand beside them.
    std::fs::remove_dir_all(sandbox.path("out/_work")).unwrap();
    sandbox.write("out/adder/curve.csv", "mine\n");
    assert_eq!(sandbox.json("campaign plan.toml --out out")["reused"], 1);
    sandbox.write("plan.toml", format!("format = 1\n{JOB}curve = 'curve.csv'"));
    assert_refused(&sandbox, "campaign plan.toml --out out", &["curve.csv"]);
}
