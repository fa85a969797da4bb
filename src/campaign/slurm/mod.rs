//! Runs tasks as Slurm job arrays. The nodes must see the program, the plan's files and the output
//! folder under the same paths as this machine.
//!
//! The queue says only which tasks are still there; a task has succeeded if it left its record.
//! So nothing depends on accounting, or on how long Slurm remembers a job.

mod settings;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use altsim_circuit::error::{Error, ErrorKind, Result, counted};
use foldhash::HashSet;

use super::TASK_COMMAND;
use super::record::{self, Record, at};
use super::store::Store;
use super::task::{Ended, Executor, Task};
use crate::job::Context;

pub use settings::SlurmSpec;

/// `MaxArraySize`, unless the cluster's configuration says otherwise. Indices stay below it.
const DEFAULT_ARRAY_SIZE: usize = 1001;
/// The queue is asked less and less often, to spare the controller.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(30)];
/// How long the controller may be out of reach.
const PATIENCE: Duration = Duration::from_secs(600);
/// Holds the job name of the tasks that may be in the queue.
const SUBMITTED: &str = "slurm-job-name";

/// `word` as a POSIX shell reads it back.
pub(super) fn shell_word(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=,:+@".contains(c);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

/// Runs one of Slurm's commands, and returns its output.
fn ask(command: &mut Command) -> Result<String> {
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

/// The most tasks in one array, from the output of `scontrol show config`.
fn array_size(configuration: &str) -> usize {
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

/// Cancels the tasks that a campaign in this folder has left in the queue, if any.
pub(super) fn cancel(store: &Store) -> Result<()> {
    let path = store.work().join(SUBMITTED);
    match fs::read_to_string(&path) {
        Ok(name) if name.starts_with("altsim-") => {
            ask(Command::new("scancel").arg(format!("--name={name}")))?
        }
        _ => return Ok(()),
    };
    record::remove_file(&path)
}

fn sleep(time: Duration, context: &Context) -> Result<()> {
    let end = Instant::now() + time;
    while Instant::now() < end {
        context.proceed()?;
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(())
}

pub(super) struct Slurm<'a> {
    store: &'a Store,
    /// The program and its options.
    program: Vec<String>,
    settings: SlurmSpec,
    /// Different for every run.
    name: String,
}

/// A task in the queue.
struct Submitted {
    position: usize,
    /// `JOB_INDEX`, as `squeue` prints it.
    id: String,
    attempts: u32,
}

impl<'a> Slurm<'a> {
    pub(super) fn new(
        store: &'a Store,
        program: &Path,
        options: &[String],
        settings: SlurmSpec,
    ) -> Self {
        let unique = format!("{:?}", (&store.root, SystemTime::now(), std::process::id()));
        Self {
            store,
            program: [&[program.to_string_lossy().into_owned()], options].concat(),
            settings,
            name: format!("altsim-{}", &record::hash(unique.as_bytes())[..12]),
        }
    }

    /// Holds the scripts, task lists and logs.
    fn folder(&self) -> PathBuf {
        self.store.work().join("slurm")
    }

    /// Submits one array, and returns its job number.
    fn submit(&self, tasks: &[&Task]) -> Result<String> {
        let folder = self.folder();
        let list = tempfile::Builder::new()
            .prefix("array-")
            .disable_cleanup(true)
            .tempfile_in(&folder);
        let list = at(&folder, list)?.path().to_owned();
        let lines = tasks
            .iter()
            .map(|task| Ok(serde_json::to_string(task).map_err(Error::new)? + "\n"));
        at(&list, fs::write(&list, lines.collect::<Result<String>>()?))?;

        let cpus = self.settings.cpus_per_task.map_or(1, |cpus| cpus.get());
        let rest = [
            TASK_COMMAND.into(),
            format!("--threads={cpus}"),
            list.to_string_lossy().into_owned(),
        ];
        let words: Vec<String> = self
            .program
            .iter()
            .chain(&rest)
            .map(|word| shell_word(word))
            .collect();
        let script = list.with_extension("sh");
        at(
            &script,
            fs::write(
                &script,
                format!(
                    "#!/bin/sh\nexec {} \"$SLURM_ARRAY_TASK_ID\"\n",
                    words.join(" ")
                ),
            ),
        )?;

        // The log's path is a pattern, in which `%` is special and a backslash turns that off.
        let logs = folder.to_string_lossy().replace('%', "%%");
        let log = if logs.contains('\\') {
            "/dev/null".into()
        } else {
            format!("{logs}/%A_%a.log")
        };
        let answer = ask(Command::new("sbatch")
            .arg(format!("--cpus-per-task={cpus}"))
            .args(self.settings.sbatch_options())
            .args([
                "--parsable",
                &format!("--job-name={}", self.name),
                &format!("--output={log}"),
            ])
            .arg(format!("--array=0-{}", tasks.len() - 1))
            .arg(&script))?;
        // A cluster's name may follow the number.
        let number = answer
            .lines()
            .last()
            .and_then(|line| line.trim().split(';').next());
        (number
            .filter(|number| number.parse::<u64>().is_ok())
            .map(str::to_owned))
        .ok_or_else(|| Error::new(format!("sbatch gave no job number: {}", answer.trim())))
    }

    /// The tasks that are waiting, running or suspended.
    fn queue(&self) -> Result<HashSet<String>> {
        const ENDED: [&str; 9] = [
            "BOOT_FAIL",
            "CANCELLED",
            "COMPLETED",
            "DEADLINE",
            "FAILED",
            "NODE_FAIL",
            "OUT_OF_MEMORY",
            "PREEMPTED",
            "TIMEOUT",
        ];
        let answer = ask(Command::new("squeue")
            .args([
                "--noheader",
                "--all",
                "--array",
                "--states=all",
                "--format=%i %T",
            ])
            .arg(format!("--name={}", self.name)))?;
        let tasks = answer
            .lines()
            .filter_map(|line| line.trim().split_once(' '));
        Ok(tasks
            .filter(|(_, state)| !ENDED.contains(state))
            .map(|(id, _)| id.to_owned())
            .collect())
    }

    fn lost(&self, task: &Submitted) -> Record {
        let log =
            fs::read_to_string(self.folder().join(format!("{}.log", task.id))).unwrap_or_default();
        let last_words = log.lines().last().unwrap_or("its log is empty");
        let times = counted(task.attempts, "time");
        Record::error(format!(
            "lost {times} under Slurm, last as {}: {last_words}",
            task.id
        ))
    }

    fn follow(&self, tasks: &[Task], context: &Context, ended: Ended) -> Result<()> {
        let configuration = ask(Command::new("scontrol").args(["show", "config"]));
        let size = array_size(&configuration.unwrap_or_default());
        if size == 0 {
            return Err(Error::new(
                "this cluster allows no job arrays (MaxArraySize is 0)",
            ));
        }
        // Each with the number of its attempts so far.
        let mut waiting: Vec<(usize, u32)> =
            (0..tasks.len()).map(|position| (position, 0)).collect();
        let (mut submitted, mut missing): (Vec<Submitted>, Vec<Submitted>) = Default::default();
        let (mut pause, mut last_answer) = (PAUSES[0], Instant::now());
        while !(waiting.is_empty() && submitted.is_empty() && missing.is_empty()) {
            while !waiting.is_empty() {
                let batch = &waiting[..size.min(waiting.len())];
                let number = match self
                    .submit(&batch.iter().map(|&(at, _)| &tasks[at]).collect::<Vec<_>>())
                {
                    Ok(number) => number,
                    // A limit on submitted jobs lifts as the earlier ones end.
                    Err(_) if !submitted.is_empty() => break,
                    Err(error) => return Err(error),
                };
                context.note(format!(
                    "submitted {} as Slurm job {number}",
                    counted(batch.len(), "task")
                ));
                let batch = waiting.drain(..batch.len()).enumerate();
                submitted.extend(batch.map(|(index, (position, attempts))| Submitted {
                    position,
                    id: format!("{number}_{index}"),
                    attempts: attempts + 1,
                }));
            }
            sleep(pause, context)?;
            pause = pause.mul_f64(1.1).min(PAUSES[1]);
            // A network file system may show a record late, so these had one more pause.
            for task in missing.drain(..) {
                match Record::read(&tasks[task.position].folder) {
                    Some(record) => ended(task.position, record)?,
                    None if task.attempts > self.settings.retries.unwrap_or(2) => {
                        ended(task.position, self.lost(&task))?;
                    }
                    None => {
                        context.note(format!(
                            "{} was lost as {}, and is submitted again",
                            tasks[task.position].label, task.id
                        ));
                        waiting.push((task.position, task.attempts));
                    }
                }
            }
            let queue = match self.queue() {
                Ok(queue) => queue,
                Err(_) if last_answer.elapsed() < PATIENCE => continue,
                Err(error) => return Err(error),
            };
            last_answer = Instant::now();
            for task in submitted.extract_if(.., |task| !queue.contains(&task.id)) {
                match Record::read(&tasks[task.position].folder) {
                    Some(record) => ended(task.position, record)?,
                    None => missing.push(task),
                }
            }
        }
        Ok(())
    }
}

impl Executor for Slurm<'_> {
    fn run(&self, tasks: &[Task], context: &Context, ended: Ended) -> Result<()> {
        at(&self.folder(), fs::create_dir_all(self.folder()))?;
        // Written first, so that the next run can cancel the tasks if this one is killed.
        let marker = self.store.work().join(SUBMITTED);
        at(&marker, fs::write(&marker, &self.name))?;
        let Err(error) = self.follow(tasks, context, ended) else {
            return record::remove_file(&marker);
        };
        let cancelled = cancel(self.store);
        if error.kind() != ErrorKind::Cancelled {
            return Err(error);
        }
        cancelled?;
        Err(Error::new(
            "interrupted: the Slurm tasks are cancelled, and running the campaign again resumes it",
        )
        .of_kind(ErrorKind::Cancelled))
    }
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

    #[test]
    fn the_shell_reads_words_back() {
        for word in ["plain", "", "a b", "it's", "$(echo x)`echo y`", "\\\n\"*"] {
            let script = format!("printf %s {}", shell_word(word));
            assert_eq!(ask(Command::new("sh").args(["-c", &script])).unwrap(), word);
        }
    }
}
