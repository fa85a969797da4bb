//! A campaign's options, and its course from the plan to the reports.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use altsim_circuit::error::{Error, Result, counted, listed};
use altsim_circuit::word::simd::InstructionSet;
use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::baseline::Baseline;
use super::guard;
use super::judge::JobSummary;
use super::local::Local;
use super::plan::Plan;
use super::report::{ListedJob, Report, Summary};
use super::run::{ResultSource, Run};
use super::slurm::{self, Slurm, SlurmSpec};
use super::store::{self, Store};
use super::task::Executor;
use crate::job::values::{INSTRUCTION_SETS, as_word, word_for};
use crate::job::{Context, Files, Job, Relation};

/// Where a campaign's jobs run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ExecutorKind {
    /// This machine
    #[default]
    Local,
    /// Job arrays on a Slurm cluster
    Slurm,
}

/// Every Nth task of a campaign, from the Ith. It is parsed from `I/N`, with I counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    index: u32,
    count: u32,
}

impl FromStr for Share {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text
            .split_once('/')
            .map(|(index, count)| (index.parse(), count.parse()))
        {
            Some((Ok(index @ 1..), Ok(count))) if index <= count => Ok(Self { index, count }),
            _ => Err("expected I/N, with I from 1 to N"),
        }
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

as_word!(Share);

/// Run the jobs of a plan that are missing or changed, and report on all of them
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The campaign file, in TOML
    pub plan: PathBuf,
    /// The folder for results and reports
    #[arg(short, long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Fail if coverage or a fault's verdict is worse than in this earlier folder, or a job of it is gone
    #[arg(long, value_name = "DIR")]
    pub baseline: Option<PathBuf>,
    /// Check the plan and list its jobs; run nothing
    #[arg(long)]
    pub list: bool,
    /// Where the jobs run
    #[arg(long, value_enum, default_value_t)]
    pub executor: ExecutorKind,
    /// Do only share I of N, counted from 1, and write no reports
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Share>,
    /// Finish from the results that --shard left in these folders, or in --out
    #[arg(long, value_name = "DIR", num_args = 0..)]
    pub merge: Option<Vec<PathBuf>>,
    /// The vector instructions of the jobs that choose none.
    #[arg(from_global)]
    pub simd: InstructionSet,
    /// What is passed on to `sbatch`.
    #[command(flatten)]
    pub slurm: SlurmSpec,
    /// The `altsim` command that runs the tasks; by default the one on the `PATH`. It must be built
    /// from the same source as this library.
    #[arg(skip)]
    pub program: Option<PathBuf>,
    /// What that program needs before altsim's own arguments, if it is an interpreter.
    #[arg(skip)]
    pub program_arguments: Vec<String>,
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        vec![
            Relation::AtLeastOne(&["out", "list"]),
            Relation::Excludes(&["shard"], &["baseline", "merge"]),
        ]
    }

    /// The jobs' files depend on the plan, and are checked by `guard`.
    fn files(&self) -> Files {
        Files::default().reading([&self.plan])
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let on_slurm = self.executor == ExecutorKind::Slurm;
        if !on_slurm && self.slurm != SlurmSpec::default() {
            return Err(Error::in_options("Slurm's options need --executor slurm"));
        } else if on_slurm && self.shard.is_some() {
            return Err(Error::in_options(
                "--shard is for other schedulers: leave out --executor slurm",
            ));
        }
        let plan = Plan::read(&self.plan, self.out.as_deref())?;
        let Some(out) = self.out.as_deref().filter(|_| !self.list) else {
            let jobs = plan.jobs.iter().map(ListedJob::new).collect();
            return Ok(Report::List { jobs });
        };
        let baseline = (self
            .baseline
            .as_deref()
            .map(|root| Baseline::open(root, out)))
        .transpose()?;
        let store = self.open(&plan, out, context)?;

        let simd = format!("--simd={}", word_for(INSTRUCTION_SETS, self.simd));
        let local = Local {
            program: self.program.clone().unwrap_or("altsim".into()),
            options: [&self.program_arguments[..], &[simd]].concat(),
            threads: rayon::current_num_threads(),
        };
        let cluster = on_slurm.then(|| {
            let settings = self.slurm.clone().or(plan.slurm.clone());
            Slurm::new(&store, &local.program, &local.options, settings)
        });
        let executor: &dyn Executor = cluster.as_ref().map_or(&local, |cluster| cluster);
        let run = Run::new(&plan, &store, context);
        if let Some(share) = self.shard {
            return run_share(run, share, executor, context);
        }
        let folders = (self.merge.as_ref())
            .map(|folders| [folders, std::slice::from_ref(&store.root)].concat());
        let source = folders
            .as_deref()
            .map_or(ResultSource::Executor, ResultSource::Folders);
        let endings = run.all(source, executor, &local)?;

        let jobs = (plan.jobs.iter().zip(endings))
            .map(|(job, ending)| JobSummary::new(job, ending, &store.root, baseline.as_ref()));
        let dropped = baseline
            .as_ref()
            .map(|baseline| baseline.dropped(&plan.jobs));
        let summary = Summary::new(&plan.title, jobs.collect::<Result<_>>()?, dropped);
        context.proceed()?;
        summary.write(&store)?;
        pass_on_warnings(&summary, context);
        warn_of_stale_folders(&plan, &store, context)?;
        let reused = summary.jobs.iter().filter(|job| job.is_reused).count();
        Ok(Report::Whole {
            ran: summary.jobs.len() - reused,
            reused,
            page: out.join(store::PAGE),
            summary,
        })
    }
}

impl Spec {
    /// Takes the output folder, unless that would cost a file, and ends what is left of earlier runs.
    fn open(&self, plan: &Plan, out: &Path, context: &Context) -> Result<Store> {
        if let Some(folder) = self.merge.iter().flatten().find(|folder| !folder.is_dir()) {
            return Err(Error::new("there is no such folder").in_file(folder));
        }
        // Tasks and records hold paths as text.
        for folder in [&plan.base, &std::path::absolute(out)?] {
            if folder.to_str().is_none() {
                let cause = "a campaign needs folders whose paths are UTF-8; rename this one";
                return Err(Error::new(cause).in_file(folder));
            }
        }
        guard::check(plan, out, context.ledger())?;
        context.proceed()?;
        let store = Store::open(out, self.shard.map(|share| (share.index, share.count)))?;
        if self.shard.is_none()
            && let Err(error) = slurm::cancel(&store)
        {
            context.warn(format!(
                "an earlier run may have left tasks in Slurm's queue: {error}"
            ));
        }
        store.remove_reports()?;
        Ok(store)
    }
}

/// Verdicts are judged when the shares are merged; a share fails only if a task has none.
fn run_share(run: Run, share: Share, executor: &dyn Executor, context: &Context) -> Result<Report> {
    let (tasks, ran) = run.share((share.index, share.count), executor)?;
    let failed = ran.iter().filter(|(_, record)| !record.status.is_verdict());
    for (label, record) in failed.clone() {
        let last = record.messages.lines().last().unwrap_or_default();
        context.error(format!("{label}: {}", last.trim_start_matches("error: ")));
    }
    Ok(Report::Share {
        share: share.to_string(),
        tasks,
        ran: ran.len(),
        reused: tasks - ran.len(),
        errors: failed.count(),
    })
}

fn pass_on_warnings(summary: &Summary, context: &Context) {
    for job in &summary.jobs {
        for warning in job.record.warnings() {
            context.warn(format!("{}: {warning}", job.name));
        }
    }
    (summary.baseline_warnings.iter()).for_each(|gap| context.warn(gap));
}

/// They are not removed: they may hold the user's files, or hours of work that another plan reuses.
fn warn_of_stale_folders(plan: &Plan, store: &Store, context: &Context) -> Result<()> {
    let current: HashSet<&String> = plan.jobs.iter().map(|job| &job.folder).collect();
    let mut stale = store.job_folders()?;
    stale.retain(|folder| !current.contains(folder));
    if !stale.is_empty() {
        context.warn(format!(
            "--out has {} of jobs that are not in the plan: {}",
            counted(stale.len(), "stale folder"),
            listed(stale.iter())
        ));
    }
    Ok(())
}
