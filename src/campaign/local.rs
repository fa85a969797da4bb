//! Runs tasks on this machine: small ones side by side, large ones across cores.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc;

use altsim_circuit::error::Result;

use super::record::Record;
use super::task::{Event, Executor, SUBCOMMAND, Task};

/// A task gets a thread for each this many bytes of netlist, some 15,000 gates.
const BYTES_PER_THREAD: u64 = 1 << 19;

pub(crate) struct Local {
    pub(crate) program: PathBuf,
    /// For the program, before the subcommand.
    pub(crate) options: Vec<String>,
    pub(crate) threads: usize,
}

impl Local {
    fn threads_for(&self, task: &Task, tasks_left: usize) -> usize {
        let by_size = (task.size / BYTES_PER_THREAD) as usize;
        let wanted = task
            .threads
            .unwrap_or(by_size.max(self.threads / tasks_left));
        wanted.clamp(1, self.threads)
    }

    fn run_one(&self, task: &Task, threads: usize) -> io::Result<Record> {
        let mut child = Command::new(&self.program)
            .args(&self.options)
            .args([SUBCOMMAND, &format!("--threads={threads}")])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        // The task ends when this pipe closes, so it cannot outlive a campaign that is killed.
        let mut lifeline = child.stdin.take().expect("it is piped");
        let mut said = Vec::new();
        let talked = serde_json::to_string(task)
            .map_err(io::Error::from)
            .and_then(|line| {
                lifeline.write_all((line + "\n").as_bytes())?;
                child
                    .stderr
                    .take()
                    .expect("it is piped")
                    .read_to_end(&mut said)
            });
        if talked.is_err() {
            child.kill()?;
        }
        let status = child.wait()?;
        talked?;
        Ok(Record::read(&task.folder).unwrap_or_else(|| {
            let said = String::from_utf8_lossy(&said);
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
    fn run(&self, tasks: &[Task], tell: &mut dyn FnMut(Event)) -> Result<()> {
        // The largest start first, so that the small ones fill the end.
        let mut waiting: Vec<usize> = (0..tasks.len()).rev().collect();
        waiting.sort_by_key(|&position| tasks[position].size);
        let (sender, ended) = mpsc::channel();
        let mut free = self.threads;
        std::thread::scope(|scope| {
            for tasks_left in (1..=tasks.len()).rev() {
                while let Some(&position) = waiting.last() {
                    let (task, sender) = (&tasks[position], sender.clone());
                    let threads = self.threads_for(task, tasks_left);
                    if threads > free {
                        break;
                    }
                    waiting.pop();
                    free -= threads;
                    scope.spawn(move || {
                        let record = self.run_one(task, threads);
                        let record = record.unwrap_or_else(|error| {
                            Record::error(format!("cannot run the job: {error}"))
                        });
                        sender
                            .send((position, threads, record))
                            .expect("the receiver outlives the scope");
                    });
                }
                let (position, threads, record) = ended.recv().expect("a sender is held here");
                free += threads;
                tell(Event::Ended(position, record));
            }
        });
        Ok(())
    }
}
