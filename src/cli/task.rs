//! `altsim campaign-task`: the process that a campaign starts for each task.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files;
use altsim_circuit::support::text::{grouped, percentage};
use altsim_circuit::word::simd::InstructionSet;
use clap::Parser;
use serde_json::{Value, json};

use super::safety::judge_safety;
use super::values::{INSTRUCTION_SETS, word_for};
use super::{Console, Exit, Outcome};
use crate::campaign::ResultPath;
use crate::campaign::baseline::gates;
use crate::campaign::record::{self, Hashes, Record, Status, at};
use crate::campaign::task::{Action, Task, Thresholds};
use crate::campaign::{VERSION, store, union};
use crate::job::shard::Part;
use crate::report::page::digest;
use crate::report::safety::Safety;

/// Run one task of a campaign
#[derive(Debug, clap::Args)]
pub(super) struct Arguments {
    /// A file with a task a line [default: one line of standard input, which must stay open]
    #[arg(requires = "index")]
    list: Option<PathBuf>,
    /// The line, from 0
    index: Option<usize>,
    #[arg(from_global)]
    simd: InstructionSet,
}

/// Taken for good by whichever ends the task: the work, or the time limit.
static ENDING: Mutex<()> = Mutex::new(());

impl Arguments {
    fn task(&self) -> Result<Task> {
        let line = match &self.list {
            Some(list) => BufReader::new(at(list, File::open(list))?)
                .lines()
                .nth(self.index.unwrap_or(0)),
            None => {
                let line = io::stdin().lines().next();
                std::thread::spawn(|| {
                    let _ = io::copy(&mut io::stdin(), &mut io::sink());
                    files::remove_temporaries();
                    std::process::exit(Exit::BadInput as i32);
                });
                line
            }
        };
        let line = line.ok_or_else(|| Error::new("there is no such task"))??;
        let task: Task = serde_json::from_str(&line)
            .map_err(|error| Error::new(format!("this is no task: {error}")))?;
        match task.version == VERSION {
            true => Ok(task),
            false => Err(Error::new("altsim was replaced while the campaign ran")),
        }
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome> {
    let started = Instant::now();
    let task = arguments.task()?;
    let scratch = store::scratch_in(&task.scratch)?;
    at(&task.base, std::env::set_current_dir(&task.base))?;
    if let Some(timeout) = task.timeout {
        let (task, scratch) = (task.clone(), scratch.path().to_owned());
        std::thread::spawn(move || {
            std::thread::sleep(timeout);
            let _ending = ENDING.lock();
            let message = format!(
                "error: stopped at the time limit of {} s\n",
                timeout.as_secs_f64()
            );
            let mut record = Record::new(&task.key, Status::Timeout, message);
            record.seconds = timeout.as_secs_f64();
            if let Err(error) = record.commit(&scratch, &task.folder) {
                Console::new(&super::Terminal::default()).error(error);
            }
            files::remove_temporaries();
            std::process::exit(Exit::Undecided as i32);
        });
    }

    let console = Console::new(&()).with_results_in(scratch.path());
    let mut record = perform(&task, arguments.simd, &console).unwrap_or_else(|error| {
        console.error(error);
        Record::new(&task.key, Status::Error, console.messages())
    });
    record.seconds += started.elapsed().as_secs_f64();
    std::mem::forget(ENDING.lock());
    record.commit(scratch.path(), &task.folder)?;
    Ok(Outcome::nothing())
}

fn write(console: &Console, name: &str, text: &str) -> Result<()> {
    console
        .create(Path::new(name))?
        .finish(|out| Ok(out.write_all(text.as_bytes())?))
}

fn perform(task: &Task, simd: InstructionSet, console: &Console) -> Result<Record> {
    let outcome = match &task.action {
        Action::Command { words, part } => run_command(words, part, simd, console)?,
        Action::Union { members, least } => unite(members, *least, console)?,
    };
    write(console, record::RESULT, &outcome.json_text())?;
    write(console, record::REPORT, &outcome.text)?;

    let mut record = Record::new(&task.key, outcome.exit.status(), console.messages());
    let mut hashes = Hashes::new(&task.base);
    record.add_inputs(console.ledger(), &mut hashes)?;
    if let Action::Command {
        part: Part::Join(shards),
        ..
    } = &task.action
    {
        for folder in shards {
            let shard = Record::read(folder).filter(|shard| shard.has_same_inputs(&mut hashes));
            record.seconds += shard
                .ok_or_else(|| Error::new("an input file changed while the job ran"))?
                .seconds;
        }
    }
    Ok(record)
}

/// The option that selects `simd`.
pub(super) fn simd_option(simd: InstructionSet) -> String {
    format!("--simd={}", word_for(INSTRUCTION_SETS, simd))
}

fn run_command(
    words: &[String],
    part: &Part,
    simd: InstructionSet,
    console: &Console,
) -> Result<Outcome> {
    let line = ["altsim".into(), simd_option(simd)]
        .into_iter()
        .chain(words.iter().cloned());
    let mut arguments = super::Arguments::try_parse_from(line).map_err(Error::new)?;
    let mut paged = arguments
        .command
        .paged()
        .ok_or_else(|| Error::new("a job cannot run this command"))?;
    paged.command.set_part(part.clone());
    if part.is_shard() {
        return paged.command.run(console);
    }
    let named = paged
        .command
        .faults_csv()
        .get_or_insert_with(|| ResultPath(record::FAULTS.into()));
    let (named, faults) = (
        console.result_path(named),
        console.result_path(Path::new(record::FAULTS)),
    );
    let outcome = paged.run(console)?;
    if outcome.has_verdicts() {
        if named != faults {
            let mut source = at(&named, File::open(&named).and_then(files::decoded))?;
            console
                .create(&faults)?
                .finish(|out| Ok(io::copy(&mut source, out)?))?;
        }
        let netlist = paged.command.subject().source.load(&Console::new(&()))?;
        (console.create(Path::new(record::GATES))?).finish(|out| gates::write(&netlist, out))?;
        let rows = console.create(Path::new(record::PAGE_ROWS))?;
        write(
            console,
            record::PAGE,
            &rows
                .finish(|out| paged.prepare(&outcome, &faults, out))?
                .to_string(),
        )?;
    }
    Ok(outcome)
}

fn unite(members: &[(String, PathBuf)], least: Thresholds, console: &Console) -> Result<Outcome> {
    let faults = Path::new(record::FAULTS);
    let totals = console
        .create(faults)?
        .finish(|out| union::write(out, members))?;
    let counts = &totals.faults;
    let gates = members[0].1.with_file_name(record::GATES);
    let mut gates = at(&gates, File::open(&gates))?;
    (console.create(Path::new(record::GATES))?).finish(|out| Ok(io::copy(&mut gates, out)?))?;
    let rows = console.create(Path::new(record::PAGE_ROWS))?;
    let digest = rows.finish(|out| digest::read(&console.result_path(faults), out))?;
    write(
        console,
        record::PAGE,
        &json!({ "digest": digest }).to_string(),
    )?;

    let names: Vec<&str> = members.iter().map(|(name, _)| name.as_str()).collect();
    let text = format!(
        "merged from {}\n\ncoverage {} = {} detected / {} faults\n",
        names.join(", "),
        percentage(counts.coverage()),
        grouped(counts.detected),
        grouped(counts.total)
    );
    let results = members.iter().map(|(_, faults)| result_beside(faults));
    let results = results.collect::<Result<Vec<_>>>()?;
    let is_valid = results.iter().all(|result| result["valid"] == true);
    let mut outcome = Outcome {
        text,
        json: json!({ "merged": names, "faults": counts, "coverage": counts.coverage(), "test_coverage": counts.test_coverage(), "valid": is_valid }),
        exit: Exit::Holds,
    };
    if let Some(least) = least.coverage.filter(|&least| counts.coverage() < least) {
        outcome.fail(&format!("the required coverage of {least}% is not reached"));
    }
    if let Some(window) = results[0]["safety"]["alarm_window"].as_u64() {
        let is_sample = results[0]["safety"]["intervals"].is_object();
        let safety = Safety::new(totals.classes, window, is_sample, is_valid);
        outcome.text += &format!("\n{}", safety.text());
        judge_safety(&safety, least.diagnostic_coverage, &mut outcome);
    } else if !is_valid {
        outcome.fail("the run is not valid under one of its stimuli");
    }
    Ok(outcome)
}

/// The JSON of the job that wrote `faults`.
fn result_beside(faults: &Path) -> Result<Value> {
    let path = faults.with_file_name(record::RESULT);
    // Not through `files`: a result that is read back is no input of the run.
    let result = serde_json::from_slice::<Value>(&at(&path, std::fs::read(&path))?);
    result.map_err(|error| Error::new(error).in_file(&path))
}
