//! Campaigns on a real Slurm, which scripts/with-slurm.sh starts for the test alone.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use super::{
    ALTSIM, ENDLESS, assert_same_results, column, random_bench, set_plan, wait_for, with_plan,
};
use crate::harness::{Sandbox, project_file};

const INSIDE: &str = "ALTSIM_TEST_SLURM";

#[test]
fn work_meant_for_a_cluster_does_not_run_here() {
    let sandbox = with_plan("[[job]]\ncommand = 'check'\nnetlist = 'netlists/adder.bench'");
    let run = sandbox.run("campaign plan.toml --out out --partition night");
    run.exits(2).says(&["--executor slurm"]);
    assert!(!sandbox.path("out").exists());
}

#[test]
#[ignore = "needs Slurm, munge and root"]
fn on_slurm() {
    if std::env::var_os(INSIDE).is_none() {
        let status = Command::new(project_file("scripts/with-slurm.sh"))
            .arg(std::env::current_exe().unwrap())
            .args(["--ignored", "--exact", "campaign::slurm::on_slurm"])
            .env(INSIDE, "1")
            .output()
            .unwrap();
        let said = [status.stdout, status.stderr]
            .map(|bytes| String::from_utf8(bytes).unwrap())
            .concat();
        assert!(
            status.status.success() && said.contains("1 passed"),
            "{said}"
        );
        return;
    }
    a_campaign_that_loses_a_task_equals_a_local_one();
    tasks_do_not_outlive_their_campaign();
    a_held_array_is_reported_and_keeps_its_throttle();
}

fn start(sandbox: &Sandbox, out: &str, more: &str) -> Child {
    let mut command = sandbox.command(
        ALTSIM,
        &format!("campaign plan.toml --executor slurm {more} --out"),
    );
    command
        .arg(out)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

#[track_caller]
fn finish(campaign: Child, code: i32) -> String {
    let output = campaign.wait_with_output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{said}");
    said
}

fn queue(sandbox: &Sandbox, options: &str) -> Vec<String> {
    let run = sandbox
        .tool("squeue", &format!("--noheader --array {options}"))
        .exits(0);
    run.stdout.lines().map(str::to_owned).collect()
}

fn running_task(sandbox: &Sandbox) -> String {
    wait_for("a running task", || {
        queue(sandbox, "--states=running --format=%i").pop()
    })
}

fn a_campaign_that_loses_a_task_equals_a_local_one() {
    let sandbox = with_plan(
        "[slurm]\npartition = 'debug'\naccount = 'lab'\ntime = '5:00'\nmem = '100M'\n\
         [[job]]\ncommand = 'sim'\nnetlist = 'n.bench'\nmodel = 'all'\nrandom = 500\nshards = 5\n\
         [[job]]\nname = \"it's $(a) `b`\"\ncommand = 'check'\nnetlist = 'netlists/adder.bench'",
    );
    sandbox.write("n.bench", random_bench(200, 0, 5));
    sandbox.json("campaign plan.toml --out local");

    // While the partition starts nothing, one job's netlist becomes a pipe. Its task waits on that,
    // and so is sure to be killed while it runs.
    sandbox
        .tool("scontrol", "update PartitionName=other State=DOWN")
        .exits(0);
    let out = "o 'u' $t %j";
    let campaign = start(&sandbox, out, "--partition other");
    let waiting = wait_for("two arrays", || {
        Some(queue(&sandbox, "--format=%P,%a,%l,%m")).filter(|tasks| tasks.len() == 6)
    });
    assert_eq!(waiting[0], "other,lab,5:00,100M");
    let adder = sandbox.path("netlists/adder.bench");
    std::fs::rename(&adder, sandbox.path("aside")).unwrap();
    sandbox.tool("mkfifo", "netlists/adder.bench").exits(0);
    sandbox
        .tool("scontrol", "update PartitionName=other State=UP")
        .exits(0);
    let _pipe = std::fs::File::options().write(true).open(&adder).unwrap();
    std::fs::rename(sandbox.path("aside"), &adder).unwrap();
    let victim = wait_for("the others' end", || {
        Some(queue(&sandbox, "--format=%i")).filter(|left| left.len() == 1)
    })
    .remove(0);
    sandbox
        .tool("scancel", &format!("--signal=KILL --batch {victim}"))
        .exits(0);

    let said = finish(campaign, 0);
    assert!(said.contains(&format!("was lost as {victim}")), "{said}");
    assert_same_results(&sandbox, "local", out);
    assert!(
        sandbox
            .path(out)
            .join(format!("_work/slurm/{victim}.log"))
            .exists()
    );
}

fn a_held_array_is_reported_and_keeps_its_throttle() {
    let sandbox = with_plan("[[job]]\ncommand = 'check'\nnetlist = 'netlists/adder.bench'");
    let mut campaign = start(&sandbox, "out", "--sbatch=--hold --sbatch=--array=%1");
    let mut said = BufReader::new(campaign.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let warning = said
        .find(|line| line.contains("is held (JobHeldUser)"))
        .unwrap();
    let job = queue(&sandbox, "--format=%F").remove(0);
    assert!(
        warning.contains(&format!("`scontrol release {job}`")),
        "{warning}"
    );
    let shown = sandbox.tool("scontrol", &format!("show job {job}")).stdout;
    assert!(shown.contains("ArrayTaskThrottle=1"), "{shown}");
    sandbox.tool("scontrol", &format!("release {job}")).exits(0);
    finish(campaign, 0);
}

fn tasks_do_not_outlive_their_campaign() {
    let sandbox = with_plan(&format!("[[job]]\ntimeout = 200\n{ENDLESS}"));
    let drained = || {
        wait_for("an empty queue", || {
            queue(&sandbox, "").is_empty().then_some(())
        })
    };

    let campaign = start(&sandbox, "out", "");
    running_task(&sandbox);
    sandbox.write("interrupt.sh", format!("kill -INT {}", campaign.id()));
    sandbox.tool("sh", "interrupt.sh").exits(0);
    assert!(finish(campaign, 2).contains("cancelled"));
    drained();

    let campaign = start(&sandbox, "out", "--retries 0");
    sandbox.tool("scancel", &running_task(&sandbox)).exits(0);
    finish(campaign, 1);
    assert!(column(&sandbox, "out", "reason").contains("lost 1 time"));

    assert!(finish(start(&sandbox, "out", "--partition none"), 2).contains("sbatch failed"));

    // After a kill, the next run clears up.
    let mut campaign = start(&sandbox, "out", "");
    running_task(&sandbox);
    campaign.kill().unwrap();
    campaign.wait().unwrap();
    set_plan(
        &sandbox,
        "[[job]]\ncommand = 'check'\nnetlist = 'netlists/adder.bench'",
    );
    sandbox.json("campaign plan.toml --out out");
    drained();
}
