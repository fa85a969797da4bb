//! Holds each job's result against the plan's expectations and the baseline. Neither is part of a
//! job's key, so changing them runs nothing again.

use std::path::{Path, PathBuf};

use altsim_circuit::error::{Result, quoted};
use altsim_circuit::fault::table::FaultTable;
use altsim_circuit::files;
use foldhash::HashMap;
use serde_json::Value as Json;

use super::baseline::{Baseline, Changes};
use super::document::{Entry, Value};
use super::plan::Job;
use super::record::{self, Status};
use super::run::Ending;

const VERDICT_WORDS: [&str; 14] = [
    "detected",
    "possibly",
    "undetected",
    "untestable",
    "aborted",
    "escapes",
    "secure",
    "caught",
    "dangerous",
    "alarm-only",
    "unknown",
    "unobserved",
    "safe",
    "proved-safe",
];

/// The keys of a command's JSON that are verdicts. Other Booleans only repeat its options.
const PROPERTIES: [&str; 8] = [
    "self_dual",
    "code_preserving",
    "no_false_alarm",
    "fault_secure",
    "self_testing",
    "self_checking",
    "code_disjoint",
    "tolerant",
];

#[derive(Clone)]
pub(super) struct Expectations {
    status: Status,
    /// Each with its path into the command's JSON.
    values: Vec<(Vec<String>, Json)>,
    /// Faults, each with one of [`VERDICT_WORDS`].
    faults: Vec<(String, String)>,
}

fn add_values(path: &[String], entry: &Entry, values: &mut Vec<(Vec<String>, Json)>) -> Result<()> {
    for inner in &entry.table()?.entries {
        let path = [path, std::slice::from_ref(&inner.key)].concat();
        match &inner.value {
            Value::Table(_) => add_values(&path, inner, values)?,
            value => values.push((path, value.json())),
        }
    }
    Ok(())
}

/// An object's value, or the item of a list that has `key` as its `id` or `path`.
fn member<'a>(json: &'a Json, key: &str) -> Option<&'a Json> {
    match json {
        Json::Array(items) => items
            .iter()
            .find(|item| item["id"] == key || item["path"] == key),
        _ => json.get(key),
    }
}

impl Expectations {
    pub(super) fn read(
        status: Option<Entry>,
        json: Option<Entry>,
        faults: Option<Entry>,
    ) -> Result<Self> {
        let status = status.map(|entry| {
            let named = Status::ALL
                .into_iter()
                .find(|status| status.is_verdict() && entry.value.word() == Some(status.name()));
            named.ok_or_else(|| entry.error("expected \"pass\", \"fail\" or \"undecided\""))
        });
        let mut expectations = Self {
            status: status.transpose()?.unwrap_or(Status::Pass),
            values: Vec::new(),
            faults: Vec::new(),
        };
        if let Some(entry) = json {
            add_values(&[], &entry, &mut expectations.values)?;
        }
        if let Some(entry) = faults {
            for fault in &entry.table()?.entries {
                if !VERDICT_WORDS.contains(&fault.word()?) {
                    return Err(
                        fault.error(format!("expected one of {}", VERDICT_WORDS.join(", ")))
                    );
                }
                expectations
                    .faults
                    .push((fault.key.clone(), fault.word()?.to_owned()));
            }
        }
        Ok(expectations)
    }

    fn unmet_values(&self, result: &Json) -> impl Iterator<Item = String> {
        self.values.iter().filter_map(move |(path, expected)| {
            let name = quoted(&path.join("."));
            match path.iter().try_fold(result, |json, key| member(json, key)) {
                None => Some(format!("the result has no {name}")),
                Some(found)
                    if found == expected
                        || (found.is_number() && found.as_f64() == expected.as_f64()) =>
                {
                    None
                }
                Some(found) => Some(format!("{name} is {found}, not {expected}")),
            }
        })
    }

    fn unmet_faults(&self, faults: Option<&Path>) -> Result<Vec<String>> {
        let mut found: HashMap<&str, Option<String>> = self
            .faults
            .iter()
            .map(|(name, _)| (name.as_str(), None))
            .collect();
        if let Some(path) = faults.filter(|_| !found.is_empty()) {
            let mut table = FaultTable::open(path)?;
            while table.advance()? {
                if let Some(verdict) = found.get_mut(table.name().as_str()) {
                    *verdict = Some(table.verdict());
                }
            }
        }
        let unmet = self.faults.iter().filter_map(|(name, expected)| {
            let Some(verdict) = &found[name.as_str()] else {
                return Some(format!("there is no fault {}", quoted(name)));
            };
            let has = |word: &str| verdict.split(", ").any(|found| found == word);
            let is_met = match expected.as_str() {
                "secure" => !has("escapes"),
                // Stored plans say `safe` of any fault that showed nothing.
                "safe" => has("safe") || has("unobserved"),
                "proved-safe" => has("safe"),
                word => has(word),
            };
            (!is_met).then(|| format!("{}: expected {expected}, found {verdict}", quoted(name)))
        });
        Ok(unmet.collect())
    }
}

/// A job as the reports show it.
pub(crate) struct Judged<'a> {
    pub(crate) job: &'a Job,
    pub(crate) ending: Ending,
    pub(crate) folder: PathBuf,
    pub(crate) status: Status,
    /// Why the status is not `pass`; or that the job failed as it had to.
    pub(crate) reasons: Vec<String>,
    /// The command's JSON and text; null and empty without a verdict.
    pub(crate) result: Json,
    pub(crate) text: String,
    /// If there is a baseline, and both have verdicts.
    pub(crate) changes: Option<Changes>,
}

impl<'a> Judged<'a> {
    pub(crate) fn new(
        job: &'a Job,
        ending: Ending,
        root: &Path,
        baseline: Option<&Baseline>,
    ) -> Result<Self> {
        let mut judged = Self {
            job,
            folder: root.join(&job.folder),
            status: ending.record.status,
            ending,
            reasons: Vec::new(),
            result: Json::Null,
            text: String::new(),
            changes: None,
        };
        if !judged.status.is_verdict() {
            judged.reasons = judged.complaints();
            return Ok(judged);
        }
        judged.result = record::read_json(&judged.folder.join(record::RESULT))?;
        judged.text = files::read_text(&judged.folder.join(record::REPORT))?;
        let (found, expectations) = (judged.status, &job.expectations);
        let faults = judged.file(record::FAULTS);
        let mut unmet: Vec<String> = expectations.unmet_values(&judged.result).collect();
        unmet.extend(expectations.unmet_faults(faults.as_deref())?);
        // A planted bug is not found by a run that means nothing, unless the plan says what it means.
        if found == expectations.status
            && judged.result["valid"] == false
            && expectations.values.is_empty()
        {
            unmet.push("the run is not valid, so its failure shows nothing".into());
        }
        if let Some(baseline) = baseline {
            let comparison = baseline.compare(job, &judged.folder, &judged.result)?;
            judged.changes = comparison.changes;
            unmet.extend(comparison.regressions);
        }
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
        if !unmet.is_empty() {
            judged.status = Status::Fail;
            judged.reasons.extend(unmet);
        }
        Ok(judged)
    }

    /// The path of one of the job's files, if it has that one.
    pub(crate) fn file(&self, name: &str) -> Option<PathBuf> {
        self.ending.record.has(name).then(|| self.folder.join(name))
    }

    /// What the command itself found wrong.
    fn complaints(&self) -> Vec<String> {
        let lines = self.ending.record.messages.lines().chain(self.text.lines());
        let said = lines.filter_map(|line| {
            line.strip_prefix("error: ")
                .or(line.strip_prefix("FAILED: "))
        });
        let mut complaints: Vec<String> = said.map(str::to_owned).collect();
        if complaints.is_empty() && self.status == Status::Fail {
            let failing = PROPERTIES.iter().filter(|&key| self.result[key] == false);
            let failing = Vec::from_iter(failing.map(|key| key.replace('_', "-")));
            complaints
                .extend((!failing.is_empty()).then(|| format!("not {}", failing.join(", not "))));
        }
        if complaints.is_empty() {
            complaints.push(format!("see {}/{}", self.job.folder, record::REPORT));
        }
        complaints
    }
}
