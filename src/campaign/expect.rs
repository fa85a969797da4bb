//! What a plan expects of a job: `expect`, `expect-json` and `expect-faults`.

use std::path::Path;

use altsim_circuit::error::{Result, quoted};
use altsim_circuit::fault::table::FaultTable;
use foldhash::HashMap;
use serde_json::Value as Json;

use super::document::{Entry, Value};
use super::record::Status;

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

#[derive(Clone)]
pub(super) struct Expectations {
    pub(super) status: Status,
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

    pub(super) fn has_values(&self) -> bool {
        !self.values.is_empty()
    }

    pub(super) fn unmet_values(&self, result: &Json) -> impl Iterator<Item = String> {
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

    pub(super) fn unmet_faults(&self, faults: Option<&Path>) -> Result<Vec<String>> {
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
                "secure" => !["escapes", "undecided", "dangerous", "unknown"]
                    .into_iter()
                    .any(has),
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
