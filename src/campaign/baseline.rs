//! Compares each job with that of an earlier campaign: by its figures, and fault by fault where a
//! name still means the same gate.

mod faults;
pub(crate) mod gates;

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use serde::Deserialize;
use serde_json::Value as Json;

pub(crate) use faults::{Change, Changes};
use gates::Kept;

use super::plan::Job;
use super::{FORMAT, record, store};
use altsim_circuit::error::{Error, Result, counted, listed};
use altsim_circuit::fault::percent;

pub(crate) struct Baseline {
    root: PathBuf,
    jobs: Vec<OldJob>,
}

struct OldJob {
    name: String,
    full_name: Option<String>,
    netlist: String,
    figures: Option<Figures>,
}

/// How a job stands against the baseline.
#[derive(Default)]
pub(super) struct Comparison {
    /// If it has verdicts on both sides.
    pub(super) changes: Option<Changes>,
    /// Why it fails.
    pub(super) regressions: Vec<String>,
}

/// What is compared of a command's JSON.
#[derive(Deserialize)]
struct Figures {
    circuit: Option<Json>,
    faults: FaultCounts,
    coverage: f64,
    safety: Option<SafetyFigures>,
}

#[derive(Deserialize)]
struct FaultCounts {
    total: usize,
    aborted: usize,
    escapes: usize,
}

#[derive(Deserialize)]
struct SafetyFigures {
    valid: bool,
    diagnostic_coverage: Option<f64>,
    worst_diagnostic_coverage: Option<f64>,
    /// Version 0.1 has no such class, and no worst case.
    unobserved: Option<usize>,
}

impl Figures {
    /// None unless some fault has a verdict.
    fn of(result: &Json) -> Option<Self> {
        let figures = Self::deserialize(result).ok()?;
        (figures.faults.total > figures.faults.aborted).then_some(figures)
    }

    /// Version 0.1 gave figures for an invalid run too.
    fn safety(&self) -> Option<&SafetyFigures> {
        self.safety.as_ref().filter(|safety| safety.valid)
    }

    /// The percentages that must not fall.
    fn gated(&self) -> [(&'static str, Option<f64>); 4] {
        let FaultCounts { total, escapes, .. } = self.faults;
        let observed = self.safety().and_then(|it| it.diagnostic_coverage);
        let worst = self.safety().and_then(|it| it.worst_diagnostic_coverage);
        [
            ("diagnostic coverage", observed),
            ("worst-case diagnostic coverage", worst),
            ("coverage", Some(self.coverage)),
            (
                "the share of faults without an escape",
                Some(percent(total - escapes, total)),
            ),
        ]
    }
}

/// How a percentage fell, if it did, with enough digits to show it.
fn fall(label: &str, old: f64, new: Option<f64>) -> Option<String> {
    // A number may come back from JSON with another last bit.
    const ROUNDING: f64 = 1e-11;
    let Some(new) = new else {
        return Some(format!("{label} was {old:.2}%, and now there is none"));
    };
    let digits = (-(old - new).log10()).ceil().max(2.0) as usize;
    (old - new > ROUNDING).then(|| format!("{label} fell from {old:.digits$}% to {new:.digits$}%"))
}

impl Baseline {
    pub(crate) fn open(root: &Path, out: &Path) -> Result<Self> {
        let path = root.join(store::SUMMARY_JSON);
        if !path.is_file() {
            return Err(Error::new("this is not the folder of a finished campaign").in_file(root));
        }
        if root.canonicalize().ok() == out.canonicalize().ok() {
            return Err(
                Error::new("the baseline would be overwritten: use another --out").in_file(root),
            );
        }
        let summary = record::read_json(&path)?;
        let jobs = summary["jobs"]
            .as_array()
            .filter(|_| summary["format"] == FORMAT);
        let jobs = jobs.ok_or_else(|| {
            Error::new(format!("this is no summary of format {FORMAT}")).in_file(&path)
        })?;
        let jobs = jobs.iter().filter_map(|job| {
            Some(OldJob {
                name: job["job"].as_str()?.to_owned(),
                full_name: job["full_name"].as_str().map(str::to_owned),
                netlist: job["netlist"].as_str()?.to_owned(),
                figures: Figures::of(&job["result"]),
            })
        });
        Ok(Self {
            root: root.to_owned(),
            jobs: jobs.collect(),
        })
    }

    /// The full name comes first: a file that joins a glob can change the names of other jobs.
    fn counterpart(&self, job: &Job) -> Option<&OldJob> {
        let is_same = |old: &&OldJob| old.full_name.as_ref() == Some(&job.full_name);
        (self.jobs.iter().find(is_same))
            .or_else(|| self.jobs.iter().find(|old| old.name == job.name))
    }

    /// The baseline's jobs that are none of `jobs`.
    pub(crate) fn dropped(&self, jobs: &[Job]) -> Vec<&str> {
        let kept = jobs.iter().filter_map(|job| self.counterpart(job));
        let kept: HashSet<&str> = kept.map(|old| old.name.as_str()).collect();
        let names = self.jobs.iter().map(|old| old.name.as_str());
        names.filter(|name| !kept.contains(name)).collect()
    }

    /// `result` is the job's JSON, and `folder` has its files.
    pub(super) fn compare(&self, job: &Job, folder: &Path, result: &Json) -> Result<Comparison> {
        let old = self.counterpart(job);
        let Some((old, was)) = old.and_then(|old| Some((old, old.figures.as_ref()?))) else {
            return Ok(Comparison::default());
        };
        let Some(is) = Figures::of(result) else {
            return Ok(Comparison {
                changes: None,
                regressions: vec![
                    "the baseline has verdicts on faults, and now there are none".into(),
                ],
            });
        };
        let old_folder = self.root.join(store::folder_name(&old.name));
        let kept = || {
            let print = netlist_hash(&old_folder, &old.netlist);
            let is_same_file = print.is_some() && print == netlist_hash(folder, &job.netlist);
            Kept::between(
                &old_folder,
                folder,
                is_same_file && was.circuit == is.circuit,
            )
        };
        let tables = [&old_folder, folder].map(|folder| folder.join(record::FAULTS));
        let changes = faults::compare(&tables[0], &tables[1], kept)?;

        let mut figures = is.gated();
        if was.safety().is_some_and(|it| it.unobserved.is_none()) && is.safety().is_some() {
            figures[0].1 = faults::diagnostic_coverage_by_old_rules(&tables[0], &tables[1])?;
        }
        let falls = (was.gated().into_iter().zip(figures))
            .filter_map(|((label, old), (_, new))| fall(label, old?, new));
        let worse = (!changes.worse.is_empty()).then(|| {
            let names = listed(changes.worse.iter().map(|change| &change.fault));
            format!(
                "{} got worse: {names}",
                counted(changes.worse.len(), "fault")
            )
        });
        Ok(Comparison {
            regressions: falls.chain(worse).collect(),
            changes: Some(changes),
        })
    }
}

/// The hash of the file `netlist`, when the job in `folder` read it.
fn netlist_hash(folder: &Path, netlist: &str) -> Option<Json> {
    let record = record::read_json(&folder.join(record::RECORD)).ok()?;
    let mut inputs = record["inputs"].as_array()?.iter();
    Some(inputs.find(|input| input[0] == netlist)?[1].clone())
}
