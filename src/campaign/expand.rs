//! Makes the jobs that one `[[job]]` table stands for: its globs, times its matrix.

use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::files;

use super::document::{Entry, Table, Value};
use super::options::FileRole;
use super::store;

pub(super) const MOST_JOBS: usize = 100_000;

/// Stands for the netlist file's name, without folder and extension.
const PLACEHOLDER: &str = "{netlist}";

const WILDCARDS: [char; 3] = ['*', '?', '['];

/// One choice on every axis.
#[derive(Clone, Default)]
pub(super) struct Variant {
    pub(super) settings: Table,
    /// For each key that varies, its part of the job's name.
    pub(super) labels: Vec<(String, String)>,
}

#[derive(Clone, Copy)]
pub(super) struct Folders<'a> {
    /// Where paths start.
    pub(super) base: &'a Path,
    /// Where this campaign's results go; canonical.
    pub(super) out: Option<&'a Path>,
}

impl Folders<'_> {
    /// Whether `pattern` must pass over `path` since a campaign wrote it. A pattern can take the
    /// results of another campaign, by spelling out its folder.
    fn hides(self, pattern: &str, path: &Path) -> bool {
        let parts = Path::new(pattern).iter();
        let fixed = parts.take_while(|part| !part.to_string_lossy().contains(WILDCARDS));
        let fixed = self.base.join(fixed.collect::<PathBuf>());
        path.ancestors().any(|root| {
            let is_spelled_out = fixed.starts_with(root) && !self.base.starts_with(root);
            store::is_written_in(root, path)
                && (!is_spelled_out || root.canonicalize().ok().as_deref() == self.out)
        })
    }
}

/// `entries` are the job's keys, with `netlist` first; those paired with `true` are its matrix.
pub(super) fn variants(entries: &[(Entry, bool)], folders: Folders) -> Result<Vec<Variant>> {
    let mut variants = vec![Variant::default()];
    for (entry, is_axis) in entries {
        let mut grown = Vec::new();
        for variant in &variants {
            let netlist = variant
                .settings
                .get("netlist")
                .and_then(|entry| entry.value.word());
            let mut entry = entry.clone();
            if let Some(netlist) = netlist {
                fill_in(&mut entry.value, &files::stem(Path::new(netlist)));
            }
            for (value, label) in choices(&entry, *is_axis, folders)? {
                let mut variant = variant.clone();
                variant
                    .labels
                    .extend(label.map(|label| (entry.key.clone(), label)));
                variant.settings.entries.push(Entry {
                    key: entry.key.clone(),
                    value,
                    line: entry.line,
                });
                grown.push(variant);
            }
            if grown.len() > MOST_JOBS {
                return Err(entry.error(format!("this makes over {MOST_JOBS} jobs")));
            }
        }
        variants = grown;
    }
    Ok(variants)
}

fn fill_in(value: &mut Value, netlist: &str) {
    match value {
        Value::Text(text) => *text = text.replace(PLACEHOLDER, netlist),
        Value::List(items) => items.iter_mut().for_each(|item| fill_in(item, netlist)),
        _ => {}
    }
}

/// The values that a key takes in turn, each with its label if the key varies.
fn choices(entry: &Entry, is_axis: bool, folders: Folders) -> Result<Vec<(Value, Option<String>)>> {
    let role = FileRole::of(&entry.key);
    let values = if is_axis {
        entry.value.items()
    } else {
        std::slice::from_ref(&entry.value)
    };
    let choices: Vec<(Value, Option<String>)> = if role == FileRole::Input && !entry.value.is_off()
    {
        let mut paths = Vec::new();
        for value in values.iter().filter(|value| !value.is_off()) {
            paths.extend(matches(entry, value, folders)?);
        }
        let varies = is_axis || entry.value.word().is_none_or(|word| paths != [word]);
        let labels = file_labels(&paths)
            .into_iter()
            .map(|label| varies.then_some(label));
        let off = values.iter().filter(|value| value.is_off());
        let off = off.map(|value| (value.clone(), Some(label(&entry.key, value))));
        paths
            .into_iter()
            .map(Value::Text)
            .zip(labels)
            .chain(off)
            .collect()
    } else {
        let choice = |value: &Value| {
            let label = is_axis.then(|| label(&entry.key, value));
            if !role.is_read() || value.is_off() {
                return Ok((value.clone(), label));
            }
            let paths = matches(entry, value, folders)?.into_iter().map(Value::Text);
            Ok((Value::List(paths.collect()), label))
        };
        values.iter().map(choice).collect::<Result<_>>()?
    };
    match choices.is_empty() {
        true => Err(entry.error("the list is empty")),
        false => Ok(choices),
    }
}

/// The files that `patterns` name, as paths from the plan's folder.
fn matches(entry: &Entry, patterns: &Value, folders: Folders) -> Result<Vec<String>> {
    let base = folders.base;
    let mut paths = Vec::new();
    for pattern in patterns.items() {
        let pattern = pattern
            .word()
            .ok_or_else(|| entry.error("expected a file name"))?;
        if !pattern.contains(WILDCARDS) || base.join(pattern).is_file() {
            paths.push(pattern.to_owned());
            continue;
        }
        let whole = Path::new(&glob::Pattern::escape(&base.to_string_lossy())).join(pattern);
        let found = glob::glob(&whole.to_string_lossy());
        let before = paths.len();
        for path in found.map_err(|error| entry.error(error.msg))? {
            let path = path.map_err(|error| Error::new(error).on_line(entry.line))?;
            let is_hidden = path
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
            if path.is_file() && !is_hidden && !folders.hides(pattern, &path) {
                let path = path.strip_prefix(base).unwrap_or(&path);
                paths.push(path.to_string_lossy().into_owned());
            }
        }
        if paths.len() == before {
            return Err(entry.error(format!("no file matches {}", quoted(pattern))));
        }
    }
    Ok(paths)
}

/// Each file's stem; its whole path where another file has the same stem.
fn file_labels(paths: &[String]) -> Vec<String> {
    let stems: Vec<String> = paths
        .iter()
        .map(|path| files::stem(Path::new(path)))
        .collect();
    let mut counts = foldhash::HashMap::default();
    for stem in &stems {
        *counts.entry(stem.to_lowercase()).or_insert(0) += 1;
    }
    let label = |(path, stem): (&String, &String)| match counts[&stem.to_lowercase()] {
        1 => stem.clone(),
        _ => path.trim_start_matches(['.', '/']).replace('/', "-"),
    };
    paths.iter().zip(&stems).map(label).collect()
}

fn label(key: &str, value: &Value) -> String {
    match value {
        Value::Flag(true) | Value::Table(_) => key.to_owned(),
        Value::Flag(false) => format!("no-{key}"),
        Value::Number(number) => format!("{key}{number}"),
        Value::Text(load) if key == "load" => files::stem(Path::new(
            load.split_once('=').map_or(&**load, |(_, file)| file),
        )),
        Value::Text(text) if !FileRole::of(key).is_read() => text.clone(),
        Value::Text(path) => files::stem(Path::new(path)),
        Value::List(items) => {
            let labels: Vec<String> = items.iter().map(|item| label(key, item)).collect();
            labels.join("+")
        }
    }
}
