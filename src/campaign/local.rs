//! Runs tasks on this machine: small ones side by side, large ones across cores.

use std::io::{self, PipeReader, PipeWriter, Write};
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use altsim_circuit::error::Result;
use foldhash::HashMap;

use super::TASK_COMMAND;
use super::record::Record;
use super::task::{Ended, Executor, Task};
use crate::job::Context;

/// A task gets a thread for each this many bytes of netlist, some 15,000 gates.
const BYTES_PER_THREAD: u64 = 1 << 19;

pub(super) struct Local {
    pub(super) program: PathBuf,
    /// For the program, before the subcommand.
    pub(super) options: Vec<String>,
    pub(super) threads: usize,
}

impl Local {
    /// What the plan says, or else by the netlist's size; more once there are idle cores.
    fn threads_for(&self, task: &Task, tasks_left: usize) -> usize {
        let by_size = (task.size / BYTES_PER_THREAD) as usize;
        let wanted = task
            .threads
            .unwrap_or(by_size.max(self.threads / tasks_left));
        wanted.clamp(1, self.threads)
    }

    /// `pipe` becomes the task's standard input.
    fn run_one(
        &self,
        task: &Task,
        threads: usize,
        pipe: (PipeReader, PipeWriter),
    ) -> io::Result<Record> {
        let (line, (reader, mut writer)) = (serde_json::to_string(task)? + "\n", pipe);
        let child = Command::new(&self.program)
            .args(&self.options)
            .args([TASK_COMMAND, &format!("--threads={threads}")])
            .stdin(reader)
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        // This fails only if the process has ended, and then it tells why.
        let _ = writer.write_all(line.as_bytes());
        drop(writer);
        let Output { status, stderr, .. } = child.wait_with_output()?;
        Ok(Record::read(&task.folder).unwrap_or_else(|| {
            let said = String::from_utf8_lossy(&stderr);
            match said.trim().strip_prefix("error: ") {
                Some(cause) => Record::error(cause),
                None => Record::error(
                    format!("the job ended without a result ({status}) {said}").trim(),
                ),
            }
        }))
    }
}

impl Executor for Local {
    fn run(&self, tasks: &[Task], context: &Context, ended: Ended) -> Result<()> {
        // The largest start first, so that the small ones fill the end.
        let mut waiting: Vec<usize> = (0..tasks.len()).rev().collect();
        waiting.sort_by_key(|&position| tasks[position].size);
        let (sender, receiver) = mpsc::channel();
        let mut free = self.threads;
        std::thread::scope(|scope| {
            // A task ends when its pipe closes, so none outlives this closure, or a kill.
            let mut lifelines = HashMap::default();
            for tasks_left in (1..=tasks.len()).rev() {
                while let Some(&position) = waiting.last() {
                    let (task, sender) = (&tasks[position], sender.clone());
                    let threads = self.threads_for(task, tasks_left);
                    if threads > free {
                        break;
                    }
                    waiting.pop();
                    free -= threads;
                    let pipe = io::pipe()?;
                    lifelines.insert(position, pipe.1.try_clone()?);
                    scope.spawn(move || {
                        let record = self.run_one(task, threads, pipe);
                        let record = record.unwrap_or_else(|error| {
                            Record::error(format!("cannot run {}: {error}", self.program.display()))
                        });
                        sender
                            .send((position, threads, record))
                            .expect("the receiver outlives the scope");
                    });
                }
                let (position, threads, record) = loop {
                    context.proceed()?;
                    if let Ok(message) = receiver.recv_timeout(Duration::from_millis(50)) {
                        break message;
                    }
                };
                lifelines.remove(&position);
                free += threads;
                ended(position, record)?;
            }
            Ok(())
        })
    }
}
