//! What a one-node Slurm cannot show, against scripts that answer as its manual says: another
//! cluster, a limit on submitted jobs, and a file system that shows records late.

use std::os::unix::fs::PermissionsExt;

use super::{column, with_plan};
use crate::harness::{Run, Sandbox};

/// Takes up to three tasks at a time, for the cluster `far`.
const SBATCH: &str = r#"
for word; do case $word in --array=*) array=${word#*=};; esac; script=$word; done
last=${array#0-}; last=${last%\%*}
if [ $(($(wc -l < queue) + last + 1)) -gt 3 ]; then
    echo "sbatch: error: AssocMaxSubmitJobLimit" >&2
    exit 1
fi
echo "$array" >> arrays
job=$(wc -l < arrays | tr -d ' ')
for index in $(seq 0 "$last"); do echo "$job $index $script" >> queue; done
echo "$job;far"
"#;

/// First shows each task as held. Then it is complete, but its record appears a second later.
const SQUEUE: &str = r#"
[ "$1" = --clusters=far ] || exit 0
echo "CLUSTER: far"
if [ ! -e released ]; then
    touch released
    while read -r job index script; do echo "${job}_$index|PENDING|JobHeldAdmin"; done < queue
    exit 0
fi
while read -r job index script; do
    echo "${job}_$index|COMPLETED|None"
    (sleep 1; SLURM_ARRAY_TASK_ID=$index sh "$script") >/dev/null 2>&1 </dev/null &
done < queue
: > queue
"#;

fn cluster(sbatch: &str) -> Sandbox {
    let sandbox = with_plan(
        "[[job]]\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\nrandom = 9\nmatrix = { seed = [1, 2, 3, 4, 5] }",
    );
    std::fs::create_dir(sandbox.path("bin")).unwrap();
    let scripts = [
        ("sbatch", sbatch),
        ("squeue", SQUEUE),
        ("scancel", "echo \"$1\" >> cancelled"),
        ("scontrol", ""),
    ];
    for (name, script) in scripts {
        let name = format!("bin/{name}");
        sandbox.write(&name, format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(sandbox.path(&name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    sandbox.write("queue", "");
    sandbox
}

fn campaign(sandbox: &Sandbox, more: &str) -> Run {
    sandbox.shell(&format!(
        "PATH=$PWD/bin:$PATH altsim campaign plan.toml --out out --executor slurm {more}"
    ))
}

#[test]
fn tasks_fit_the_limit_of_another_cluster_and_their_records_are_awaited() {
    let sandbox = cluster(SBATCH);
    let said = campaign(&sandbox, "--retries 0").exits(0).stdout;
    assert_eq!(column(&sandbox, "out", "status"), ["pass"; 5].join(" "));
    assert_eq!(sandbox.read("arrays"), "0-1\n0-0\n0-1\n");
    assert_eq!(
        said.matches("job 1 on far is held (JobHeldAdmin)").count(),
        1,
        "{said}"
    );
}

#[test]
fn a_throttle_is_kept_and_holds_across_arrays() {
    let sandbox = cluster(&format!("[ -s queue ] && touch overlapped\n{SBATCH}"));
    campaign(&sandbox, "--sbatch=--array=0-99%2").exits(0);
    assert_eq!(sandbox.read("arrays"), "0-1%2\n0-2%2\n");
    assert!(!sandbox.path("overlapped").exists());
}

#[test]
fn a_limit_that_no_task_fits_is_an_error_and_cancels_on_every_cluster() {
    let sandbox = cluster(&SBATCH.replace("-gt 3 ]", "-gt 3 ] || [ -e released ]"));
    let said = campaign(&sandbox, "").exits(2).stdout;
    assert!(said.contains("AssocMaxSubmitJobLimit"), "{said}");
    assert!(
        sandbox
            .read("cancelled")
            .starts_with("--clusters=far\n--name=altsim-")
    );
}
