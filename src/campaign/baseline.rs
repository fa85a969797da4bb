//! Compares each job with that of an earlier campaign: by its figures, and fault by fault where a
//! name still means the same gate.

mod faults;

use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result, counted, listed};
use altsim_circuit::fault::percent;
use foldhash::HashSet;
use serde::Deserialize;

use super::FORMAT;
use super::figures::{Figures, SafetyFigures};
use super::gates::KeptNames;
use super::plan::PlannedJob;
use super::record::{self, Record};
use super::store::{self, StoredSummary};
pub use faults::{Change, Changes};

pub(super) struct Baseline {
    root: PathBuf,
    jobs: Vec<OldJob>,
}

#[derive(Deserialize)]
struct OldJob {
    #[serde(rename = "job")]
    name: String,
    full_name: Option<String>,
    netlist: String,
    result: Option<Figures>,
}

/// How a job stands against the baseline.
#[derive(Default)]
pub(super) struct Comparison {
    /// If it has verdicts on both sides.
    pub(super) changes: Option<Changes>,
    /// Why it fails.
    pub(super) regressions: Vec<String>,
}

impl Figures {
    fn has_verdicts(&self) -> bool {
        (self.faults).is_some_and(|faults| faults.total > faults.aborted)
    }

    fn valid_safety(&self) -> Option<&SafetyFigures> {
        self.safety.as_ref().filter(|safety| safety.valid)
    }

    /// The percentages that must not fall.
    fn gated(&self) -> [(&'static str, Option<f64>); 8] {
        let metrics = self
            .fmeda
            .as_ref()
            .map(|fmeda| fmeda.total)
            .unwrap_or_default();
        let if_valid = |figure: Option<f64>| self.valid_safety().and(figure);
        let secure =
            (self.faults).map(|faults| percent(faults.total - faults.escapes, faults.total));
        [
            ("diagnostic coverage", if_valid(self.diagnostic_coverage)),
            (
                "worst-case diagnostic coverage",
                if_valid(self.worst_diagnostic_coverage),
            ),
            ("coverage", self.coverage),
            ("the share of faults without an escape", secure),
            ("the single-point fault metric", metrics.spfm),
            (
                "the worst-case single-point fault metric",
                metrics.worst_spfm,
            ),
            ("the latent fault metric", metrics.lfm),
            ("the worst-case latent fault metric", metrics.worst_lfm),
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
    pub(super) fn open(root: &Path, out: &Path) -> Result<Self> {
        let path = root.join(store::SUMMARY_JSON);
        if !path.is_file() {
            return Err(Error::new("this is not the folder of a finished campaign").in_file(root));
        }
        if root.canonicalize().ok() == out.canonicalize().ok() {
            return Err(
                Error::new("the baseline would be overwritten: use another --out").in_file(root),
            );
        }
        let StoredSummary { format, jobs, .. } = StoredSummary::read(root)?;
        if format != FORMAT {
            return Err(Error::new(format!("this is no summary of format {FORMAT}")).in_file(&path));
        }
        Ok(Self {
            root: root.to_owned(),
            jobs,
        })
    }

    /// The full name comes first: a file that joins a glob can change the names of other jobs.
    fn counterpart(&self, job: &PlannedJob) -> Option<&OldJob> {
        let is_same = |old: &&OldJob| old.full_name.as_ref() == Some(&job.full_name);
        (self.jobs.iter().find(is_same))
            .or_else(|| self.jobs.iter().find(|old| old.name == job.name))
    }

    /// The baseline's jobs that are none of `jobs`.
    pub(super) fn dropped(&self, jobs: &[PlannedJob]) -> Vec<String> {
        let kept = jobs.iter().filter_map(|job| self.counterpart(job));
        let kept: HashSet<&str> = kept.map(|old| old.name.as_str()).collect();
        let names = self.jobs.iter().map(|old| old.name.as_str());
        names
            .filter(|name| !kept.contains(name))
            .map(String::from)
            .collect()
    }

    /// `is` has the job's present figures, and `folder` its files.
    pub(super) fn compare(
        &self,
        job: &PlannedJob,
        folder: &Path,
        is: &Figures,
    ) -> Result<Comparison> {
        let old = self.counterpart(job);
        let was = old.and_then(|old| old.result.as_ref().filter(|was| was.has_verdicts()));
        let Some((old, was)) = old.zip(was) else {
            return Ok(Comparison::default());
        };
        if !is.has_verdicts() {
            return Ok(Comparison {
                changes: None,
                regressions: vec![
                    "the baseline has verdicts on faults, and now there are none".into(),
                ],
            });
        }
        let old_folder = self.root.join(store::folder_name(&old.name));
        let kept = || {
            let print = netlist_hash(&old_folder, &old.netlist);
            let is_same_file = print.is_some() && print == netlist_hash(folder, &job.netlist);
            KeptNames::between(
                &old_folder,
                folder,
                is_same_file && was.circuit == is.circuit,
            )
        };
        let tables = [&old_folder, folder].map(|folder| folder.join(record::FAULTS));
        let changes = faults::compare(&tables[0], &tables[1], kept)?;

        let mut figures = is.gated();
        // Version 0.1 classed faults otherwise, so its diagnostic coverage is compared by its rules.
        if was.valid_safety().is_some_and(|it| it.unobserved.is_none())
            && is.valid_safety().is_some()
        {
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
fn netlist_hash(folder: &Path, netlist: &str) -> Option<String> {
    Record::read(folder)?
        .hash_of(Path::new(netlist))
        .map(str::to_owned)
}
