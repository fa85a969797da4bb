//! Holds each job's result against the plan's expectations and the baseline. Neither is part of a
//! job's key, so changing them runs nothing again.

use std::path::{Path, PathBuf};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::files;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::baseline::{Baseline, Changes};
use super::figures::Figures;
use super::plan::PlannedJob;
use super::record::{self, Record, Status};
use super::run::Ending;

/// What became of one job of the plan.
#[derive(Clone, Debug, Serialize)]
pub struct JobSummary {
    /// Its name.
    #[serde(rename = "job")]
    pub name: String,
    /// The name with whole paths for files, by which a later run finds it in its baseline.
    pub full_name: String,
    /// How it stands against the plan's expectations and the baseline.
    pub status: Status,
    /// Why the status is not `pass`; or that the job failed as it had to.
    pub reasons: Vec<String>,
    /// `sim`, `check`, `atpg` or `merge`.
    pub command: String,
    /// The netlist's file, from the plan's folder.
    pub netlist: String,
    /// The name of its folder in the campaign's.
    pub folder: String,
    /// The command's JSON; null without a verdict.
    pub(super) result: Json,
    /// If there is a baseline, and both have verdicts.
    pub changes: Option<Changes>,
    /// None after an error or a timeout.
    #[serde(skip)]
    pub figures: Option<Figures>,
    /// What the command prints; empty after an error or a timeout.
    #[serde(skip)]
    pub text: String,
    /// Nothing had to be run for it.
    #[serde(skip)]
    pub is_reused: bool,
    /// How many of the first reasons only repeat what the command found.
    #[serde(skip)]
    pub(super) own_reasons: usize,
    #[serde(skip)]
    pub(super) command_line: Option<String>,
    #[serde(skip)]
    pub(super) record: Record,
    /// Its folder.
    #[serde(skip)]
    path: PathBuf,
}

impl JobSummary {
    pub(super) fn new(
        job: &PlannedJob,
        ending: Ending,
        root: &Path,
        baseline: Option<&Baseline>,
    ) -> Result<Self> {
        let mut judged = Self {
            name: job.name.clone(),
            full_name: job.full_name.clone(),
            status: ending.record.status,
            reasons: Vec::new(),
            command: job.command().into(),
            netlist: job.netlist.clone(),
            folder: job.folder.clone(),
            result: Json::Null,
            changes: None,
            figures: None,
            text: String::new(),
            is_reused: ending.is_reused,
            own_reasons: 0,
            command_line: job.command_line(),
            record: ending.record,
            path: root.join(&job.folder),
        };
        if !judged.status.is_verdict() {
            judged.reasons = judged.complaints();
            return Ok(judged);
        }
        let result = judged.path.join(record::RESULT);
        judged.result = record::read_json(&result)?;
        let figures = Figures::deserialize(&judged.result);
        let figures = figures.map_err(|error| Error::new(error).in_file(&result))?;
        judged.text = files::read_text(&judged.path.join(record::REPORT))?;
        let (found, expectations) = (judged.status, &job.expectations);
        let faults = judged.file(record::FAULTS);
        let mut unmet: Vec<String> = expectations.unmet_values(&judged.result).collect();
        unmet.extend(expectations.unmet_faults(faults.as_deref())?);
        // A planted bug is not found by a run that means nothing, unless the plan says what it means.
        if found == expectations.status && figures.valid == Answer::No && !expectations.has_values()
        {
            unmet.push("the run is not valid, so its failure shows nothing".into());
        }
        if let Some(baseline) = baseline {
            let comparison = baseline.compare(job, &judged.path, &figures)?;
            judged.changes = comparison.changes;
            unmet.extend(comparison.regressions);
        }
        judged.figures = Some(figures);
        (judged.status, judged.reasons) = match (expectations.status, found) {
            (Status::Pass, Status::Pass) => (Status::Pass, Vec::new()),
            (Status::Pass, _) => (found, judged.complaints()),
            (expected, _) if expected == found && !unmet.is_empty() => (Status::Fail, Vec::new()),
            (expected, _) if expected == found => (
                Status::Pass,
                vec![format!("`{}`, as expected", found.name())],
            ),
            (expected, _) => {
                let reason = format!("expected `{}`, found `{}`", expected.name(), found.name());
                (
                    if found == Status::Undecided {
                        found
                    } else {
                        Status::Fail
                    },
                    vec![reason],
                )
            }
        };
        if expectations.status == Status::Pass || expectations.status == found {
            judged.own_reasons = judged.reasons.len();
        }
        if !unmet.is_empty() {
            judged.status = Status::Fail;
            judged.reasons.extend(unmet);
        }
        Ok(judged)
    }

    /// The path of one of the job's files, such as `faults.csv`, if it has that one.
    pub fn file(&self, name: &str) -> Option<PathBuf> {
        self.record.has(name).then(|| self.path.join(name))
    }

    /// What the command itself found wrong.
    fn complaints(&self) -> Vec<String> {
        let lines = self.record.messages.lines().chain(self.text.lines());
        let said = lines.filter_map(|line| {
            line.strip_prefix("error: ")
                .or(line.strip_prefix("FAILED: "))
        });
        let mut complaints: Vec<String> = said.map(str::to_owned).collect();
        if complaints.is_empty() && self.status == Status::Fail {
            let failing =
                (self.figures.as_ref()).map_or_else(Vec::new, Figures::failing_properties);
            complaints
                .extend((!failing.is_empty()).then(|| format!("not {}", failing.join(", not "))));
        }
        if complaints.is_empty() {
            complaints.push(format!("see {}/{}", self.folder, record::REPORT));
        }
        complaints
    }
}
