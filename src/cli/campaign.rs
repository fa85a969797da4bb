//! `altsim campaign`.

use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result, counted, listed};
use altsim_circuit::support::text::aligned;
use altsim_circuit::word::simd::InstructionSet;
use clap::CommandFactory;
use foldhash::HashSet;
use serde_json::json;

use super::{Console, Exit, Outcome};
use crate::campaign::baseline::Baseline;
use crate::campaign::judge::Judged;
use crate::campaign::local::Local;
use crate::campaign::plan::Plan;
use crate::campaign::record::Status;
use crate::campaign::run::{Run, Source, Watcher};
use crate::campaign::slurm::{self, Slurm};
use crate::campaign::store::{self, Store};
use crate::campaign::task::Executor;
use crate::report::campaign::Report;

const EXAMPLES: &str = "Examples:
  altsim campaign netlists/checkers.toml --out results
  altsim campaign netlists/checkers.toml --out again --baseline results
  altsim campaign netlists/checkers.toml --list";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
enum ExecutorChoice {
    /// This machine
    #[default]
    Local,
    /// Job arrays on a Slurm cluster
    Slurm,
}

/// Run the jobs of a plan that are missing or changed, and report on all of them
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The campaign file, in TOML
    plan: PathBuf,
    /// The folder for results and reports
    #[arg(short, long, value_name = "DIR", required_unless_present = "list")]
    out: Option<PathBuf>,
    /// Fail if coverage or a fault's verdict is worse than in this earlier folder, or a job of it is gone
    #[arg(long, value_name = "DIR")]
    baseline: Option<PathBuf>,
    /// Check the plan and list its jobs; run nothing
    #[arg(long)]
    list: bool,
    /// Where the jobs run
    #[arg(long, value_enum, default_value_t)]
    executor: ExecutorChoice,
    /// Do only share I of N, counted from 1, and write no reports
    #[arg(long, value_name = "I/N", value_parser = share, conflicts_with_all = ["baseline", "merge"])]
    shard: Option<(u32, u32)>,
    /// Finish from the results that --shard left in these folders, or in --out
    #[arg(long, value_name = "DIR", num_args = 0..)]
    merge: Option<Vec<PathBuf>>,
    #[arg(from_global)]
    simd: InstructionSet,
    #[command(flatten)]
    slurm: slurm::Settings,
}

fn share(text: &str) -> Result<(u32, u32), &'static str> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    (numbers.filter(|&(index, count)| (1..=count).contains(&index)))
        .ok_or("expected I/N, with I from 1 to N")
}

struct Display<'a>(&'a Console<'a>);

impl Watcher for Display<'_> {
    fn progress(&mut self, done: usize, total: usize) {
        let _ = self.0.progress("tasks", done as u64, Some(total as u64));
    }

    fn note(&mut self, message: &str) {
        self.0.note(message);
    }
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    if arguments.executor != ExecutorChoice::Slurm && arguments.slurm != Default::default() {
        return Err(Error::new("Slurm's options need --executor slurm"));
    }
    let plan = Plan::read(
        &arguments.plan,
        arguments.out.as_deref(),
        super::Arguments::command(),
    )?;
    let Some(out) = arguments.out.as_deref().filter(|_| !arguments.list) else {
        return Ok(list(&plan));
    };
    let baseline = arguments
        .baseline
        .as_deref()
        .map(|root| Baseline::open(root, out))
        .transpose()?;
    if let Some(folder) = arguments
        .merge
        .iter()
        .flatten()
        .find(|folder| !folder.is_dir())
    {
        return Err(Error::new("there is no such folder").in_file(folder));
    }
    console.ledger().add_input(&arguments.plan)?;
    crate::campaign::guard::check(&plan, out, console.ledger())?;
    let store = Store::open(out, arguments.shard)?;
    if arguments.shard.is_none() {
        if let Err(error) = slurm::cancel(&store) {
            console.warn(format!(
                "an earlier run may have left tasks in Slurm's queue: {error}"
            ));
        }
    } else if arguments.executor == ExecutorChoice::Slurm {
        return Err(Error::new(
            "--shard is for other schedulers: leave out --executor slurm",
        ));
    }
    store.remove_reports()?;

    let local = Local {
        program: std::env::current_exe()?,
        options: vec![super::task::simd_option(arguments.simd)],
        threads: rayon::current_num_threads(),
    };
    let cluster = (arguments.executor == ExecutorChoice::Slurm).then(|| {
        let settings = arguments.slurm.clone().or(plan.slurm.clone());
        Slurm::new(
            &store,
            &local.program,
            &local.options,
            settings,
            super::signals::wind_down(),
        )
    });
    let executor: &dyn Executor = cluster.as_ref().map_or(&local, |cluster| cluster);
    let mut display = Display(console);
    let run = Run::new(&plan, &store, &mut display);
    if let Some(share) = arguments.shard {
        return run_share(run, share, executor, console);
    }
    let folders = arguments
        .merge
        .as_ref()
        .map(|folders| [folders, std::slice::from_ref(&store.root)].concat());
    let endings = run.all(
        folders.as_deref().map_or(Source::Executor, Source::Folders),
        executor,
        &local,
    )?;

    let jobs = (plan.jobs.iter().zip(endings))
        .map(|(job, ending)| Judged::new(job, ending, &store.root, baseline.as_ref()));
    let jobs = jobs.collect::<Result<Vec<_>>>()?;
    let report = Report {
        title: &plan.title,
        jobs: &jobs,
        dropped: baseline
            .as_ref()
            .map(|baseline| baseline.dropped(&plan.jobs)),
    };
    report.write(&store)?;
    let outcome = summarize(&report, out, console);
    warn_of_stale_folders(&plan, &store, console)?;
    Ok(outcome)
}

/// They are not removed: they may hold the user's files, or hours of work that another plan reuses.
fn warn_of_stale_folders(plan: &Plan, store: &Store, console: &Console) -> Result<()> {
    let current: HashSet<&String> = plan.jobs.iter().map(|job| &job.folder).collect();
    let mut stale = store.job_folders()?;
    stale.retain(|folder| !current.contains(folder));
    if !stale.is_empty() {
        console.warn(format!(
            "--out has {} of jobs that are not in the plan: {}",
            counted(stale.len(), "stale folder"),
            listed(stale.iter())
        ));
    }
    Ok(())
}

fn summarize(report: &Report, out: &Path, console: &Console) -> Outcome {
    for job in report.jobs {
        let messages = job.ending.record.messages.lines();
        for warning in messages.filter_map(|line| line.strip_prefix("warning: ")) {
            console.warn(format!("{}: {warning}", job.job.name));
        }
    }
    for gap in report.baseline_gaps() {
        console.warn(gap);
    }
    let reused = report
        .jobs
        .iter()
        .filter(|job| job.ending.is_reused)
        .count();
    let (ran, page) = (report.jobs.len() - reused, out.join(store::PAGE));
    let mut json = report.json();
    (json["ran"], json["reused"]) = (ran.into(), reused.into());
    Outcome {
        text: format!(
            "{}{ran} run, {reused} reused; see {}\n",
            report.text(),
            page.display()
        ),
        json,
        exit: match report.status() {
            Status::Undecided => Exit::Undecided,
            status => Exit::of(Some(status == Status::Pass)),
        },
    }
}

/// Verdicts are judged when the shares are merged; a share fails only if a task has none.
fn run_share(
    run: Run,
    share: (u32, u32),
    executor: &dyn Executor,
    console: &Console,
) -> Result<Outcome> {
    let (tasks, ran) = run.share(share, executor)?;
    let failed: Vec<_> = ran
        .iter()
        .filter(|(_, record)| !record.status.is_verdict())
        .collect();
    for (label, record) in &failed {
        let last = record.messages.lines().last().unwrap_or_default();
        console.error(format!("{label}: {}", last.trim_start_matches("error: ")));
    }
    let (ran, reused) = (ran.len(), tasks - ran.len());
    Ok(Outcome {
        text: format!(
            "share {}/{}: {}, {ran} run, {reused} reused\n",
            share.0,
            share.1,
            counted(tasks, "task")
        ),
        json: json!({ "tasks": tasks, "ran": ran, "reused": reused, "errors": failed.len() }),
        exit: Exit::of(Some(failed.is_empty())),
    })
}

fn list(plan: &Plan) -> Outcome {
    let rows = plan.jobs.iter().map(|job| {
        vec![
            job.name.clone(),
            job.command_line().unwrap_or("(merged coverage)".into()),
        ]
    });
    let jobs = plan.jobs.iter().map(
        |job| json!({ "job": job.name, "folder": job.folder, "command_line": job.command_line() }),
    );
    Outcome {
        text: aligned(&rows.collect::<Vec<_>>(), 2),
        json: json!({ "jobs": jobs.collect::<Vec<_>>() }),
        exit: Exit::Holds,
    }
}
