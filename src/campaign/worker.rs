//! The process that a campaign starts for each task.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

use altsim_circuit::error::{Error, Result, Spelling};
use altsim_circuit::files::Ledger;
use altsim_circuit::word::simd::InstructionSet;

use super::commands::{Command, SIMD};
use super::record::{self, Hashes, Record, Status, at};
use super::task::{Action, Task};
use super::{VERSION, store, union};
use crate::job::checkpoint::Checkpoint;
use crate::job::shard::Part;
use crate::job::values::{INSTRUCTION_SETS, word_for};
use crate::job::{Context, Setting};

/// Whichever ends the task, the work or the time limit, locks it and never lets go. So only one of
/// them writes a record.
static ENDING: Mutex<()> = Mutex::new(());

/// Ends the process from any thread, while the work goes on.
pub(crate) type Quit = fn(Error) -> !;

/// The task on a line of a file, counted from 0. Without one it is on standard input, which the
/// campaign keeps open for as long as it wants the result.
fn receive(place: Option<(&Path, usize)>, quit: Quit) -> Result<Task> {
    let line = match place {
        Some((list, index)) => BufReader::new(at(list, File::open(list))?)
            .lines()
            .nth(index),
        None => {
            let line = io::stdin().lines().next();
            std::thread::spawn(move || {
                let _ = io::copy(&mut io::stdin(), &mut io::sink());
                quit(Error::new("the campaign has ended"))
            });
            line
        }
    };
    let line = line.ok_or_else(|| Error::new("there is no such task"))??;
    let task = serde_json::from_str::<Task>(&line).ok();
    task.filter(|task| task.version == VERSION)
        .ok_or_else(|| Error::new("this is not the version of altsim that began the campaign"))
}

/// Does one task, and leaves its record. It changes the process's working folder.
pub(crate) fn run(place: Option<(&Path, usize)>, simd: InstructionSet, quit: Quit) -> Result<()> {
    let started = Instant::now();
    let task = receive(place, quit)?;
    let scratch = store::scratch_in(&task.scratch)?;
    at(&task.base, std::env::set_current_dir(&task.base))?;
    if let Some(timeout) = task.timeout {
        let (task, scratch) = (task.clone(), scratch.path().to_owned());
        std::thread::spawn(move || {
            std::thread::sleep(timeout);
            let (_ending, seconds) = (ENDING.lock(), timeout.as_secs_f64());
            let cause = Error::new(format!("stopped at the time limit of {seconds} s"));
            let mut record = Record::new(&task.key, Status::Timeout, format!("error: {cause}\n"));
            record.seconds = seconds;
            quit(record.commit(&scratch, &task.folder).err().unwrap_or(cause))
        });
    }

    let part = match &task.action {
        Action::Command { part, .. } => part.clone(),
        Action::Union { .. } => Part::Whole,
    };
    let checkpoint = store::checkpoint_beside(&task.scratch, &task.key);
    // A checkpoint is stamped with the inputs' hashes, so there is none if an input is a pipe.
    let open = |ledger: &Ledger| {
        let mut record = Record::new(&task.key, Status::Error, String::new());
        record
            .add_inputs(ledger, &mut Hashes::new(&task.base))
            .ok()?;
        let stamp = format!("{VERSION} {}", record.fingerprint());
        record
            .has_only_files()
            .then(|| Checkpoint::new(checkpoint.clone(), stamp, started))
    };
    let context = (Context::new(&()).with_results_in(scratch.path()))
        .with_part(part)
        .with_checkpoint(&open);
    let mut record = perform(&task, simd, &context).unwrap_or_else(|error| {
        context.error(error.spelled(Spelling::Key));
        Record::new(&task.key, Status::Error, context.messages())
    });
    record.seconds += started.elapsed().as_secs_f64();
    std::mem::forget(ENDING.lock());
    record.commit(scratch.path(), &task.folder)?;
    record::remove_file(&checkpoint)
}

fn perform(task: &Task, simd: InstructionSet, context: &Context) -> Result<Record> {
    let status = match &task.action {
        Action::Command { invocation, .. } => {
            let mut settings = invocation.settings.clone();
            if !settings.iter().any(|(option, _)| option == SIMD) {
                let word = word_for(INSTRUCTION_SETS, simd).to_owned();
                settings.push((SIMD.into(), Setting::Words(vec![word])));
            }
            let command = Command::named(&invocation.command);
            (command
                .ok_or_else(|| Error::new("there is no such command"))?
                .run)(&settings, context)?
        }
        Action::Union { members, least } => union::run(members, *least, context)?.into(),
    };
    let mut record = Record::new(&task.key, status, context.messages());
    let mut hashes = Hashes::new(&task.base);
    record.add_inputs(context.ledger(), &mut hashes)?;
    if let Part::Join(shards) = context.part() {
        for folder in shards {
            let shard = Record::read(folder).filter(|shard| shard.has_same_inputs(&mut hashes));
            record.seconds += shard
                .ok_or_else(|| Error::new("an input file changed while the job ran"))?
                .seconds;
        }
    }
    Ok(record)
}
