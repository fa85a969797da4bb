//! What is run again, and what survives a kill or a full disk.

use std::process::Stdio;
use std::time::Instant;

use super::{ALTSIM, ENDLESS, assert_same_results, random_bench, set_plan, wait_for, with_plan};
use crate::harness::Sandbox;

#[track_caller]
fn ran(sandbox: &Sandbox) -> u64 {
    sandbox.json("campaign plan.toml --out out")["ran"]
        .as_u64()
        .unwrap()
}

#[test]
fn a_job_runs_again_only_if_something_that_it_read_has_changed() {
    let plan = "[[job]]\ncommand = 'sim'\nnetlist = 'rtl/top.v'\nlib = '*.lib'\nvectors = 'v.txt'\nfaults = 'f.txt'\nwaivers = 'w.csv'\n";
    let other = "[[job]]\ncommand = 'check'\nnetlist = 'netlists/adder.bench'\n";
    let sandbox = with_plan(&format!("{other}{plan}"));
    std::fs::create_dir(sandbox.path("rtl")).unwrap();
    let files = [
        (
            "rtl/top.v",
            "`include \"part.v\"\nmodule top(input a, output y); part p(a, y); endmodule\n",
        ),
        (
            "part.v",
            "module part(input a, output y); INV i(.A(a), .Y(y)); endmodule\n",
        ),
        (
            "cells.lib",
            "library(l) { cell(INV) { pin(A) { direction : input; } pin(Y) { direction : output; function : \"!A\"; } } }\n",
        ),
        ("v.txt", "0\n1\n"),
        ("f.txt", "a/sa0\na/sa1\n"),
        ("w.csv", "fault,reason\na/sa0,tied\n"),
    ];
    files
        .iter()
        .for_each(|(name, text)| sandbox.write(name, text));
    assert_eq!([ran(&sandbox), ran(&sandbox)], [2, 0]);
    for (name, text) in files {
        sandbox.write(name, text);
        assert_eq!(ran(&sandbox), 0, "{name} was only touched");
        sandbox.write(name, format!("{text}\n"));
        assert_eq!(ran(&sandbox), 1, "{name}");
    }
    // An include that now hides the other.
    sandbox.write("rtl/part.v", files[1].1);
    assert_eq!(ran(&sandbox), 1);

    set_plan(
        &sandbox,
        &format!("{plan}threads = 1\ntimeout = 99\nshards = 2\n{other}"),
    );
    assert_eq!(ran(&sandbox), 0);
    set_plan(&sandbox, &format!("{plan}n-detect = 2\n{other}"));
    assert_eq!(ran(&sandbox), 1);
    let record = sandbox.read("out/top/record.json");
    for (name, text) in [
        ("faults.csv", String::new()),
        (
            "record.json",
            record.replace("\"version\": \"", "\"version\": \"0"),
        ),
    ] {
        sandbox.write(&format!("out/top/{name}"), text);
        assert_eq!(ran(&sandbox), 1);
    }
    // Without a record that it can read, it cannot tell whose files these are.
    for text in [
        &record.replace("\"format\": 1", "\"format\": 2"),
        &record[..40],
    ] {
        sandbox.write("out/top/record.json", text);
        let refused = sandbox.run("campaign plan.toml --out out");
        refused.exits(2).says(&["no campaign is known"]);
    }
}

/// With whole jobs, shards and a merge, and the results of an undisturbed run in `calm`.
fn mixed_campaign() -> Sandbox {
    let sandbox = with_plan(
        "[defaults]\ncommand = 'sim'\nnetlist = 'n.bench'\nrandom = 200\n\
         [[job]]\nname = 'split'\nmodel = 'all'\nshards = 3\n\
         [[job]]\nmatrix.seed = [1, 2]\nmerge = true",
    );
    sandbox.write("n.bench", random_bench(150, 0, 1));
    sandbox.json("campaign plan.toml --out calm");
    sandbox
}

#[test]
fn killed_at_any_moment_it_ends_with_the_same_files() {
    let sandbox = mixed_campaign();
    let started = Instant::now();
    sandbox.json("campaign plan.toml --out timed");
    let (whole, mut random) = (started.elapsed(), fastrand::Rng::with_seed(1));
    for round in 0..8 {
        let line = format!("campaign plan.toml --out out{round}");
        for _ in 0..=round % 3 {
            let mut campaign = sandbox
                .command(ALTSIM, &line)
                .stdout(Stdio::null())
                .spawn()
                .unwrap();
            std::thread::sleep(whole.mul_f64(random.f64() / f64::from(1 + round % 3)));
            campaign.kill().unwrap();
            campaign.wait().unwrap();
        }
        sandbox.json(&line);
        assert_same_results(&sandbox, "calm", &format!("out{round}"));
    }
}

#[test]
fn writes_that_fail_leave_nothing_wrong_behind() {
    let sandbox = mixed_campaign();
    for blocks in [0, 1, 20, 60, 150] {
        // Without the trap, the writer is killed as well.
        let trap = if blocks == 20 { "" } else { "trap '' XFSZ" };
        let line = format!("campaign plan.toml --out out{blocks}");
        sandbox.write(
            "limited.sh",
            format!("{trap}\nulimit -f {blocks}\nexec \"{ALTSIM}\" {line}"),
        );
        let run = sandbox.tool("sh", "limited.sh");
        assert!(run.code != 0 && !run.stderr.contains("panicked"), "{run:?}");
        sandbox.json(&line);
        assert_same_results(&sandbox, "calm", &format!("out{blocks}"));
    }
}

#[test]
#[ignore = "needs unshare, to mount a small disk"]
fn after_a_full_disk_it_ends_with_the_same_files() {
    let sandbox = mixed_campaign();
    for kib in [4, 40, 100, 180, 260] {
        let script = format!(
            "set -e\nmkdir disk{kib}\nmount -t tmpfs -o size={kib}k none disk{kib}\n\
             run() {{ \"{ALTSIM}\" campaign plan.toml --out disk{kib}/out 2>&1; }}\n\
             if run; then exit 9; fi\nmount -o remount,size=20m disk{kib}\nrun\ncp -r disk{kib}/out out{kib}"
        );
        sandbox.write("full.sh", script);
        let run = sandbox
            .tool("unshare", "--map-root-user --mount sh full.sh")
            .exits(0);
        assert!(run.stdout.contains("No space left"), "{run:?}");
        assert_same_results(&sandbox, "calm", &format!("out{kib}"));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_folder_has_one_campaign_whose_tasks_end_with_it() {
    let sandbox = with_plan(&format!("[[job]]\ntimeout = 200\n{ENDLESS}"));
    let mut first = sandbox
        .command(ALTSIM, "campaign plan.toml --out out")
        .spawn()
        .unwrap();
    // Processes that run in the sandbox.
    let here = sandbox.path("").canonicalize().unwrap();
    let processes = || {
        let all = std::fs::read_dir("/proc").unwrap().flatten();
        all.filter(|entry| {
            entry
                .path()
                .join("cwd")
                .read_link()
                .is_ok_and(|cwd| cwd == here)
        })
        .count()
    };
    wait_for("the task", || (processes() == 2).then_some(()));
    let others = ["", "--shard 1/2"]
        .map(|more| sandbox.run(&format!("campaign plan.toml --out out {more}")));
    first.kill().unwrap();
    first.wait().unwrap();
    for run in others {
        run.exits(2).says(&["another campaign"]);
    }
    wait_for("the task's end", || (processes() == 0).then_some(()));
}
