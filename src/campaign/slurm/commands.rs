//! Runs Slurm's commands, and reads their answers.

use std::process::{Command, Stdio};

use altsim_circuit::error::{Error, Result};
use foldhash::HashMap;

/// `MaxArraySize`, unless the cluster's configuration says otherwise. Indices stay below it.
const DEFAULT_ARRAY_SIZE: usize = 1001;

/// The states of a task that Slurm has stopped, or could not start.
const STOPPED: [&str; 7] = [
    "BOOT_FAIL",
    "CANCELLED",
    "DEADLINE",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
];

/// An array in the queue.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Array {
    pub(super) number: u64,
    /// Empty for the cluster that the commands reach by default.
    pub(super) cluster: String,
}

impl std::fmt::Display for Array {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match &*self.cluster {
            "" => write!(out, "{}", self.number),
            cluster => write!(out, "{} on {cluster}", self.number),
        }
    }
}

#[derive(Clone)]
pub(super) enum TaskState {
    /// Waiting, running or suspended.
    Active,
    /// With the reason. It does not start until somebody releases it.
    Held(String),
    Completed,
    Failed,
    Stopped,
}

/// Runs one of Slurm's commands, and returns its output.
pub(super) fn ask(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    // A user's standing filters would hide tasks, and SBATCH_WAIT would block.
    for (name, _) in std::env::vars_os() {
        if ["SQUEUE_", "SCANCEL_", "SBATCH_WAIT"]
            .iter()
            .any(|start| name.to_string_lossy().starts_with(start))
        {
            command.env_remove(name);
        }
    }
    let output = command.stdin(Stdio::null()).output();
    let output = output.map_err(|error| Error::new(format!("cannot run {program}: {error}")))?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        false => Err(Error::new(format!(
            "{program} failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        ))),
    }
}

fn on_cluster(program: &str, cluster: &str) -> Command {
    let mut command = Command::new(program);
    command.args((!cluster.is_empty()).then(|| format!("--clusters={cluster}")));
    command
}

/// The most tasks in one array, from the output of `scontrol show config`.
pub(super) fn array_size(configuration: &str) -> usize {
    let number_after = |key: &str| {
        let rest = configuration
            .split_once(key)?
            .1
            .trim_start_matches([' ', '=']);
        rest.split(|c: char| !c.is_ascii_digit())
            .next()?
            .parse::<usize>()
            .ok()
    };
    let size = number_after("MaxArraySize").unwrap_or(DEFAULT_ARRAY_SIZE);
    size.min(number_after("max_array_tasks").unwrap_or(size))
}

/// `arguments` end with the script.
pub(super) fn submit(arguments: impl Iterator<Item = String>) -> Result<Array> {
    let answer = ask(Command::new("sbatch").arg("--parsable").args(arguments))?;
    let last = answer.lines().last().unwrap_or_default().trim();
    let (number, cluster) = last.split_once(';').unwrap_or((last, ""));
    let number = number
        .parse()
        .map_err(|_| Error::new(format!("sbatch gave no job number: {}", answer.trim())))?;
    Ok(Array {
        number,
        cluster: cluster.to_owned(),
    })
}

/// Whether sbatch may take a smaller array. Each task counts as a job against `MaxSubmitJobs` and
/// `GrpSubmitJobs`, and another cluster has its own `MaxArraySize`.
pub(super) fn is_too_large(refusal: &Error) -> bool {
    let signs = ["MaxSubmit", "GrpSubmit", "Invalid job array specification"];
    signs.iter().any(|sign| refusal.cause().contains(sign))
}

/// The tasks with this job name that Slurm still knows, by `JOB_INDEX`.
pub(super) fn queue(name: &str, cluster: &str) -> Result<HashMap<String, TaskState>> {
    let answer = ask(on_cluster("squeue", cluster)
        .args([
            "--noheader",
            "--all",
            "--array",
            "--states=all",
            "--format=%i|%T|%r",
        ])
        .arg(format!("--name={name}")))?;
    let task = |line: &str| {
        let (id, rest) = line.trim().split_once('|')?;
        let state = match rest.split_once('|')? {
            ("COMPLETED", _) => TaskState::Completed,
            ("FAILED", _) => TaskState::Failed,
            (state, _) if STOPPED.contains(&state) => TaskState::Stopped,
            (state @ ("REQUEUE_HOLD" | "RESV_DEL_HOLD" | "SPECIAL_EXIT"), _) => {
                TaskState::Held(state.into())
            }
            ("PENDING", reason) if reason.to_lowercase().contains("held") => {
                TaskState::Held(reason.into())
            }
            _ => TaskState::Active,
        };
        Some((id.to_owned(), state))
    };
    Ok(answer.lines().filter_map(task).collect())
}

pub(super) fn cancel(name: &str, cluster: &str) -> Result<()> {
    ask(on_cluster("scancel", cluster).arg(format!("--name={name}"))).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_obey_both_limits() {
        assert_eq!(array_size(""), 1001);
        assert_eq!(
            array_size("MaxArraySize            = 40\nMaxJobCount = 9"),
            40
        );
        assert_eq!(
            array_size("MaxArraySize = 40\nSchedulerParameters = a,max_array_tasks=7,b"),
            7
        );
    }
}
