//! Runs tasks as Slurm job arrays. The nodes must see the program, the plan's files and the output
//! folder under the same paths as this machine.
//!
//! The queue says only which tasks are still there; a task has succeeded if it left its record.
//! So nothing depends on accounting, or on how long Slurm remembers a job.

mod commands;
mod settings;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant, SystemTime};

use altsim_circuit::error::{Error, ErrorKind, Result, counted};
use altsim_circuit::support::text::shell_line;
use foldhash::{HashMap, HashSet};

use super::TASK_COMMAND;
use super::record::{self, Record, at};
use super::store::Store;
use super::task::{Ended, Executor, Task};
use crate::job::Context;
use commands::{Array, TaskState, array_size, ask};

pub use settings::SlurmSpec;

/// The queue is asked less and less often, to spare the controller.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(30)];
/// How long the controller may be out of reach.
const PATIENCE: Duration = Duration::from_secs(600);
/// How long a record may be out of sight. An NFS client remembers that a file was missing for as
/// long as it trusts the folder's attributes: by default 60 seconds at most (`acdirmax`).
const NFS_DELAY: Duration = Duration::from_secs(65);
/// Holds the job name of the tasks that may be in the queue, and then a line for each other cluster
/// that has some.
const SUBMITTED: &str = "slurm-job-name";

/// Cancels the tasks that a campaign in this folder has left in the queue, if any.
pub(super) fn cancel(store: &Store) -> Result<()> {
    let path = store.work().join(SUBMITTED);
    let text = fs::read_to_string(&path).unwrap_or_default();
    let mut lines = text.lines();
    let Some(name) = lines.next().filter(|name| name.starts_with("altsim-")) else {
        return Ok(());
    };
    // One cluster that is out of reach must not keep the others' tasks alive.
    let outcomes = lines
        .chain([""])
        .map(|cluster| commands::cancel(name, cluster));
    Vec::from_iter(outcomes)
        .into_iter()
        .collect::<Result<()>>()?;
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
    array: Array,
    /// `JOB_INDEX`, as `squeue` prints it.
    id: String,
    attempts: u32,
}

/// How far the tasks of one run have come.
#[derive(Default)]
struct Backlog {
    /// Each task's position, and its attempts so far.
    waiting: Vec<(usize, u32)>,
    submitted: Vec<Submitted>,
    /// Those that have ended and show no record yet, each with the time when it counts as lost.
    missing: Vec<(Submitted, Instant)>,
    /// The most tasks to try in the next array. A refusal halves it, and each end adds one.
    room: usize,
    /// The other clusters that have been given tasks.
    clusters: HashSet<String>,
    /// The arrays that the user has been told are held.
    held: HashSet<Array>,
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

    /// Says where the tasks are, so that the next run can cancel them if this one is killed.
    fn mark(&self, clusters: &HashSet<String>) -> Result<()> {
        let marker = self.store.work().join(SUBMITTED);
        let lines = [&self.name].into_iter().chain(clusters);
        let text = String::from_iter(lines.flat_map(|line| [line, "\n"]));
        at(&marker, fs::write(&marker, text))
    }

    fn submit(&self, tasks: &[&Task]) -> Result<Array> {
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
        let command = shell_line(&[&self.program[..], &rest].concat());
        let script = list.with_extension("sh");
        let text = format!("#!/bin/sh\nexec {command} \"$SLURM_ARRAY_TASK_ID\"\n");
        at(&script, fs::write(&script, text))?;

        // The log's path is a pattern, in which `%` is special and a backslash turns that off.
        let logs = folder.to_string_lossy().replace('%', "%%");
        let log = if logs.contains('\\') {
            "/dev/null".into()
        } else {
            format!("{logs}/%A_%a.log")
        };
        let throttle = self
            .settings
            .throttle()
            .map_or(String::new(), |most| format!("%{most}"));
        // Of an option that is given twice, sbatch takes the last.
        let own = [
            format!("--job-name={}", self.name),
            format!("--output={log}"),
            format!("--array=0-{}{throttle}", tasks.len() - 1),
            script.to_string_lossy().into_owned(),
        ];
        let options = [format!("--cpus-per-task={cpus}")]
            .into_iter()
            .chain(self.settings.sbatch_options());
        commands::submit(options.chain(own)).inspect_err(|_| {
            // What cannot be removed only takes space.
            let _ = (fs::remove_file(&list), fs::remove_file(&script));
        })
    }

    /// Submits as many of the waiting tasks as the cluster takes.
    fn fill_queue(&self, tasks: &[Task], backlog: &mut Backlog, context: &Context) -> Result<()> {
        // Slurm throttles each array on its own.
        let is_throttled = self.settings.throttle().is_some();
        while !is_throttled || backlog.submitted.is_empty() {
            let count = backlog.room.min(backlog.waiting.len());
            if count == 0 {
                break;
            }
            let batch = backlog.waiting[..count].iter().map(|&(at, _)| &tasks[at]);
            let array = match self.submit(&Vec::from_iter(batch)) {
                Ok(array) => array,
                Err(error)
                    if commands::is_too_large(&error)
                        && (count > 1 || !backlog.submitted.is_empty()) =>
                {
                    backlog.room = count / 2;
                    continue;
                }
                // Other limits may also lift as the earlier tasks end.
                Err(_) if !backlog.submitted.is_empty() => break,
                Err(error) => return Err(error),
            };
            if !array.cluster.is_empty() && backlog.clusters.insert(array.cluster.clone()) {
                self.mark(&backlog.clusters)?;
            }
            context.note(format!(
                "submitted {} as Slurm job {array}",
                counted(count, "task")
            ));
            let batch = backlog.waiting.drain(..count).enumerate();
            (backlog.submitted).extend(batch.map(|(index, (position, attempts))| Submitted {
                position,
                array: array.clone(),
                id: format!("{}_{index}", array.number),
                attempts: attempts + 1,
            }));
        }
        Ok(())
    }

    /// The state of each submitted task, unless Slurm has forgotten it.
    fn states(&self, submitted: &[Submitted]) -> Result<Vec<Option<TaskState>>> {
        let clusters: HashSet<&str> = submitted.iter().map(|task| &*task.array.cluster).collect();
        let queue = |cluster| Ok((cluster, commands::queue(&self.name, cluster)?));
        let queues: HashMap<_, _> = clusters.into_iter().map(queue).collect::<Result<_>>()?;
        let state = |task: &Submitted| queues[&*task.array.cluster].get(&task.id).cloned();
        Ok(submitted.iter().map(state).collect())
    }

    /// Hands on the records that have appeared, and gives up on those that are overdue.
    fn collect(
        &self,
        tasks: &[Task],
        backlog: &mut Backlog,
        context: &Context,
        ended: Ended,
    ) -> Result<()> {
        for (task, due) in std::mem::take(&mut backlog.missing) {
            let is_overdue = Instant::now() > due;
            let record = Record::read(&tasks[task.position].folder);
            match record.filter(|record| !record.is_unfinished()) {
                Some(record) => ended(task.position, record)?,
                None if !is_overdue => backlog.missing.push((task, due)),
                None if task.attempts > self.settings.retries.unwrap_or(2) => {
                    ended(task.position, self.lost(&task))?;
                }
                None => {
                    context.note(format!(
                        "{} was lost as {}, and is submitted again",
                        tasks[task.position].label, task.id
                    ));
                    backlog.waiting.push((task.position, task.attempts));
                }
            }
        }
        Ok(())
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
        let mut backlog = Backlog {
            waiting: (0..tasks.len()).map(|position| (position, 0)).collect(),
            room: size,
            ..Backlog::default()
        };
        let (mut pause, mut last_answer) = (PAUSES[0], Instant::now());
        while backlog.waiting.len() + backlog.submitted.len() + backlog.missing.len() > 0 {
            self.fill_queue(tasks, &mut backlog, context)?;
            sleep(pause, context)?;
            pause = pause.mul_f64(1.1).min(PAUSES[1]);
            let states = match self.states(&backlog.submitted) {
                Ok(states) => states,
                Err(_) if last_answer.elapsed() < PATIENCE => continue,
                Err(error) => return Err(error),
            };
            last_answer = Instant::now();
            for (task, state) in std::mem::take(&mut backlog.submitted)
                .into_iter()
                .zip(states)
            {
                if let Some(TaskState::Held(reason)) = &state
                    && backlog.held.insert(task.array.clone())
                {
                    context.warn(format!(
                        "Slurm job {} is held ({reason}): the campaign waits for `scontrol release {}`",
                        task.array, task.array.number
                    ));
                }
                let delay = match state {
                    Some(TaskState::Active | TaskState::Held(_)) => {
                        backlog.submitted.push(task);
                        continue;
                    }
                    Some(TaskState::Completed) | None => NFS_DELAY,
                    // A task that reaches its own time limit leaves a record, and fails.
                    Some(TaskState::Failed) if tasks[task.position].timeout.is_some() => NFS_DELAY,
                    Some(TaskState::Failed | TaskState::Stopped) => PAUSES[0],
                };
                backlog.room = size.min(backlog.room + 1);
                backlog.missing.push((task, last_answer + delay));
            }
            self.collect(tasks, &mut backlog, context, ended)?;
        }
        Ok(())
    }
}

impl Executor for Slurm<'_> {
    fn run(&self, tasks: &[Task], context: &Context, ended: Ended) -> Result<()> {
        at(&self.folder(), fs::create_dir_all(self.folder()))?;
        self.mark(&HashSet::default())?;
        let Err(error) = self.follow(tasks, context, ended) else {
            return record::remove_file(&self.store.work().join(SUBMITTED));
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
