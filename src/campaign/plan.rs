//! Reads a campaign file, and checks all of it before anything runs.

use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::time::Duration;

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::files;
use altsim_circuit::support::text::shell_line;
use altsim_engine::safety::Ends;
use foldhash::HashMap;

use super::commands::{Command, Invocation};
use super::document::{self, Entry, Table, Value};
use super::expand::{self, Folders, MOST_JOBS, Variant};
use super::expect::Expectations;
use super::options::{self, FileRole};
use super::slurm::SlurmSpec;
use super::task::Thresholds;
use super::{FORMAT, store};
use crate::job::Files;
use crate::job::values::Percent;

/// A job's keys that are not options of its command.
const JOB_KEYS: [&str; 9] = [
    "name",
    "command",
    "shards",
    "threads",
    "timeout",
    "merge",
    "expect",
    "expect-json",
    "expect-faults",
];

/// The keys over which `merge` joins jobs.
const STIMULUS_KEYS: [&str; 3] = ["seed", "random", "vectors"];

pub(super) struct Plan {
    pub(super) title: String,
    /// The file's folder, absolute. Jobs run in it.
    pub(super) base: PathBuf,
    pub(super) jobs: Vec<PlannedJob>,
    pub(super) slurm: SlurmSpec,
}

#[derive(Clone)]
pub(super) struct PlannedJob {
    pub(super) name: String,
    /// The name with whole paths for files, which no other file of a glob can change.
    pub(super) full_name: String,
    /// The name as one harmless part of a path.
    pub(super) folder: String,
    pub(super) netlist: String,
    pub(super) work: Work,
    /// Inputs start at the plan's folder, and results at the job's.
    pub(super) files: Files,
    pub(super) timeout: Option<Duration>,
    pub(super) threads: Option<NonZeroU16>,
    pub(super) expectations: Expectations,
}

#[derive(Clone)]
pub(super) enum Work {
    Command {
        invocation: Invocation,
        shards: u32,
    },
    /// The coverage of earlier jobs together.
    Union {
        members: Vec<usize>,
        least: Thresholds,
    },
}

impl PlannedJob {
    /// `sim`, `check`, `atpg` or `merge`.
    pub(super) fn command(&self) -> &str {
        match &self.work {
            Work::Command { invocation, .. } => &invocation.command,
            Work::Union { .. } => "merge",
        }
    }

    /// The shell command that repeats the job in the plan's folder.
    pub(super) fn command_line(&self) -> Option<String> {
        let Work::Command { invocation, .. } = &self.work else {
            return None;
        };
        Some(format!("altsim {}", shell_line(&invocation.words())))
    }
}

impl Plan {
    /// `out` is the folder for results.
    pub(super) fn read(path: &Path, out: Option<&Path>) -> Result<Self> {
        let read = || {
            let document = document::parse(&files::read_text(path)?)?;
            let mut base = std::path::absolute(path)?;
            base.pop();
            let planner = Planner {
                out: out.and_then(|out| out.canonicalize().ok()),
                lines: HashMap::default(),
                plan: Self {
                    title: files::stem(path),
                    base: base.canonicalize()?,
                    jobs: Vec::new(),
                    slurm: SlurmSpec::default(),
                },
            };
            planner.read(&document)
        };
        read().map_err(|error: Error| error.in_file(path))
    }
}

struct Planner {
    /// Canonical, if it exists.
    out: Option<PathBuf>,
    /// The line of the job that has each folder, in lower case.
    lines: HashMap<String, u64>,
    plan: Plan,
}

/// A table's keys, each with whether it is an axis of the matrix.
fn flattened(table: &Table) -> Result<Vec<(Entry, bool)>> {
    let mut entries: Vec<(Entry, bool)> = Vec::new();
    for entry in &table.entries {
        match &entry.value {
            // With a file name instead, `matrix` is the option of `sim`.
            Value::Table(matrix) if entry.key == "matrix" => {
                for axis in &matrix.entries {
                    if table.get(&axis.key).is_some() {
                        return Err(axis.error("set both in the matrix and outside it"));
                    }
                    entries.push((axis.clone(), true));
                }
            }
            _ => entries.push((entry.clone(), false)),
        }
    }
    Ok(entries)
}

impl Planner {
    fn read(mut self, document: &Table) -> Result<Plan> {
        const KEYS: [&str; 5] = ["format", "title", "defaults", "slurm", "job"];
        let format = document.get("format");
        let format = format
            .ok_or_else(|| Error::new(format!("the file must start with `format = {FORMAT}`")))?;
        if format.parsed::<u32>("a number")? != FORMAT {
            return Err(format.error(format!("this version of altsim reads only format {FORMAT}")));
        }
        if let Some(entry) = document
            .entries
            .iter()
            .find(|entry| !KEYS.contains(&&*entry.key))
        {
            return Err(entry.unknown("outside any job", KEYS));
        }
        if let Some(title) = document.get("title") {
            self.plan.title = title.word()?.to_owned();
        }
        if let Some(table) = document.get("slurm") {
            self.plan.slurm = SlurmSpec::read(table.table()?)?;
        }
        let defaults = document
            .get("defaults")
            .map(|entry| flattened(entry.table()?));
        let defaults = defaults.transpose()?.unwrap_or_default();
        Self::check_known(&defaults, "in the defaults")?;
        if let Some(entry) = document.get("job") {
            for job in entry.value.items() {
                let Value::Table(job) = job else {
                    return Err(entry.error("expected [[job]] tables"));
                };
                self.add_table(job, &defaults)
                    .map_err(|error| error.on_line(job.line))?;
            }
        }
        if self.plan.jobs.is_empty() {
            return Err(Error::new("the file has no [[job]]"));
        }
        self.check_thresholds(&defaults)?;
        Ok(self.plan)
    }

    /// A threshold that no job can take would let the campaign pass unchecked.
    fn check_thresholds(&self, defaults: &[(Entry, bool)]) -> Result<()> {
        let takes = |job: &PlannedJob, key: &str| match &job.work {
            Work::Command { invocation, .. } => {
                Command::named(&invocation.command).is_some_and(|command| command.has(key))
            }
            Work::Union { .. } => false,
        };
        let mut thresholds = (defaults.iter().map(|(entry, _)| entry))
            .filter(|entry| entry.key.starts_with("min-") && !entry.value.is_off());
        match thresholds.find(|entry| !self.plan.jobs.iter().any(|job| takes(job, &entry.key))) {
            Some(entry) => Err(entry.error("no job's command has this threshold")),
            None => Ok(()),
        }
    }

    fn check_known(entries: &[(Entry, bool)], place: &str) -> Result<()> {
        let known = || options::keys().chain(JOB_KEYS);
        match entries
            .iter()
            .find(|(entry, _)| !known().any(|key| key == entry.key))
        {
            Some((entry, _)) => Err(entry.unknown(place, known())),
            None => Ok(()),
        }
    }

    /// The job's keys with the defaults that hold for it, `netlist` first.
    fn with_defaults(table: &Table, defaults: &[(Entry, bool)]) -> Result<Vec<(Entry, bool)>> {
        let mut entries = flattened(table)?;
        Self::check_known(&entries, "in this job")?;
        let own: Vec<&Entry> = entries.iter().map(|(entry, _)| entry).collect();
        let required = |key: &str| {
            let found = entries
                .iter()
                .chain(defaults)
                .find(|(entry, _)| entry.key == key);
            found.ok_or_else(|| Error::new(format!("this job has no `{key}`")))
        };
        let command = options::command(&required("command")?.0)?;
        required("netlist")?;
        let holds = |key: &str| match key {
            _ if own.iter().any(|entry| entry.key == key) => false,
            "shards" | "merge" => command.name == "sim",
            _ => JOB_KEYS.contains(&key) || options::inherits(command, key, &own),
        };
        let inherited: Vec<_> = defaults
            .iter()
            .filter(|(entry, _)| holds(&entry.key))
            .cloned()
            .collect();
        entries.extend(inherited);
        entries.sort_by_key(|(entry, _)| entry.key != "netlist");
        Ok(entries)
    }

    fn add_table(&mut self, table: &Table, defaults: &[(Entry, bool)]) -> Result<()> {
        let entries = Self::with_defaults(table, defaults)?;
        let mut unions: Vec<PlannedJob> = Vec::new();
        let folders = Folders {
            base: &self.plan.base,
            out: self.out.as_deref(),
        };
        for mut variant in expand::variants(&entries, folders)? {
            variant.settings.line = table.line;
            let merge = variant.settings.take("merge");
            let merge = merge.filter(|entry| !entry.value.is_off());
            if let Some(merge) = merge {
                let union = self.split_off_union(&merge, &mut variant)?;
                let known = unions.iter().position(|known| known.name == union.name);
                let position = known.unwrap_or_else(|| {
                    unions.push(union);
                    unions.len() - 1
                });
                if let Work::Union { members, .. } = &mut unions[position].work {
                    members.push(self.plan.jobs.len());
                }
            }
            let job = self.job(variant)?;
            self.add(job, table.line)?;
        }
        unions
            .into_iter()
            .try_for_each(|job| self.add(job, table.line))
    }

    /// The merged job that `variant` is part of. It takes over the thresholds and the expectations.
    fn split_off_union(&self, merge: &Entry, variant: &mut Variant) -> Result<PlannedJob> {
        let mut whole = variant.clone();
        whole
            .labels
            .retain(|(key, _)| !STIMULUS_KEYS.contains(&&**key));
        let has_stimuli = whole.labels.len() < variant.labels.len();
        whole.labels.push((merge.key.clone(), "merged".into()));
        let mut union = self.job(whole)?;
        if !matches!(merge.value, Value::Flag(true)) {
            return Err(merge.error("expected true or false"));
        } else if !has_stimuli || union.command() != "sim" {
            return Err(merge
                .error("needs a `sim` job with several values of `seed`, `random` or `vectors`"));
        }
        let mut take_percent = |key| {
            let entry = variant.settings.take(key)?;
            let Percent(percent) = entry.value.items().first()?.word()?.parse().ok()?;
            Some(percent)
        };
        union.files.results.clear();
        union.work = Work::Union {
            members: Vec::new(),
            least: Thresholds {
                coverage: take_percent("min-coverage"),
                diagnostic_coverage: Ends {
                    worst: take_percent("min-diagnostic-coverage"),
                    observed: take_percent("min-observed-diagnostic-coverage"),
                },
            },
        };
        variant
            .settings
            .entries
            .retain(|entry| !entry.key.starts_with("expect"));
        Ok(union)
    }

    fn job(
        &self,
        Variant {
            mut settings,
            labels,
        }: Variant,
    ) -> Result<PlannedJob> {
        let netlist = settings
            .get("netlist")
            .expect("it is required")
            .word()?
            .to_owned();
        let command = settings.take("command").expect("it is required");
        let mut parts: Vec<String> = Vec::new();
        let is_netlist_named = labels.iter().any(|(key, _)| key == "netlist");
        match settings.take("name") {
            Some(name) if name.word()?.is_empty() => return Err(name.error("the name is empty")),
            Some(name) => parts.push(name.word()?.to_owned()),
            None if is_netlist_named => {}
            None => parts.push(files::stem(Path::new(&netlist))),
        }
        let full_labels = labels.iter().map(|(key, label)| {
            let file = settings
                .get(key)
                .filter(|_| FileRole::of(key) == FileRole::Input);
            file.and_then(|entry| entry.value.word()).unwrap_or(label)
        });
        let full_parts: Vec<&str> = parts
            .iter()
            .map(String::as_str)
            .chain(full_labels)
            .collect();
        let full_name = full_parts.join("-");
        parts.extend(labels.into_iter().map(|(_, label)| label));
        let name = parts.join("-");

        let mut take = |key| settings.take(key).filter(|entry| !entry.value.is_off());
        let count = |entry: Entry| entry.parsed::<NonZeroU16>("a number from 1 to 65535");
        let shards = match take("shards") {
            Some(entry) if command.word()? != "sim" => {
                return Err(entry.error(
                    "only `sim` jobs can be split: the others decide over all faults together",
                ));
            }
            entry => entry
                .map(count)
                .transpose()?
                .map_or(1, |shards| shards.get().into()),
        };
        let seconds = |entry: Entry| {
            const EXPECTED: &str = "a number of seconds above 0";
            let duration = Duration::try_from_secs_f64(entry.parsed(EXPECTED)?).ok();
            (duration.filter(|time| !time.is_zero()))
                .ok_or_else(|| entry.error(format!("expected {EXPECTED}")))
        };
        let (threads, timeout) = (take("threads").map(count), take("timeout").map(seconds));
        let expectations =
            Expectations::read(take("expect"), take("expect-json"), take("expect-faults"));
        let (threads, timeout, expectations) =
            (threads.transpose()?, timeout.transpose()?, expectations?);
        let (invocation, files) =
            options::read(options::command(&command)?, &settings, &self.plan.base)?;
        Ok(PlannedJob {
            folder: store::folder_name(&name),
            name,
            full_name,
            netlist,
            files,
            threads,
            timeout,
            expectations,
            work: Work::Command { invocation, shards },
        })
    }

    fn add(&mut self, job: PlannedJob, line: u64) -> Result<()> {
        if let Some(other) = self.lines.insert(job.folder.to_lowercase(), line) {
            let name = quoted(&job.name);
            return Err(Error::new(format!(
                "there is a job {name} already, from line {other}: give this one another `name`"
            )));
        }
        self.plan.jobs.push(job);
        match self.plan.jobs.len() > MOST_JOBS {
            true => Err(Error::new(format!("the plan has over {MOST_JOBS} jobs"))),
            false => Ok(()),
        }
    }
}
