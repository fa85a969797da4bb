//! Turns a job's keys into the options of its command.

use std::path::Path;

use altsim_circuit::error::{Error, Result, Spelling, quoted};
use altsim_proof::check::Code;

use super::commands::{COMMANDS, Command, Invocation};
use super::document::{Entry, Table, Value};
use super::record;
use crate::job::{Files, Setting};

/// Whether the value of an option names a file, and what the job does with that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FileRole {
    NoFile,
    /// A file to read.
    Input,
    /// Any number of them.
    Inputs,
    /// A file to write.
    Result,
}

impl FileRole {
    pub(super) fn of(key: &str) -> Self {
        match key {
            "netlist" | "faults" | "waivers" | "vectors" | "reset-vectors" | "arriving"
            | "top-up" | "observed" | "groups" | "equals" => Self::Input,
            "sources" | "lib" | "cells" => Self::Inputs,
            "faults-csv" | "html" | "write-vectors" | "matrix" | "curve" | "vcd-out" | "output"
            | "testbench" | "fmeda" | "counterexample" => Self::Result,
            _ => Self::NoFile,
        }
    }

    pub(super) fn is_read(self) -> bool {
        matches!(self, Self::Input | Self::Inputs)
    }
}

/// Options that take the name of a code, or else a file.
const CODES: [&str; 2] = ["input-code", "output-code"];

/// The options of all commands.
pub(super) fn keys() -> impl Iterator<Item = &'static str> {
    (COMMANDS.iter().flat_map(|command| &command.options)).map(String::as_str)
}

pub(super) fn command(entry: &Entry) -> Result<&'static Command> {
    Command::named(entry.word()?).ok_or_else(|| {
        let names = COMMANDS.each_ref().map(|command| command.name);
        entry.error(format!("expected one of {}", names.join(", ")))
    })
}

/// Whether a default holds for a job: the command has that option, and the job's own keys don't
/// exclude it, as `exhaustive` excludes `random`.
pub(super) fn inherits(command: &Command, default: &str, own: &[&Entry]) -> bool {
    let excludes = |own: &&Entry| {
        !own.value.is_off()
            && (command.relations.iter()).any(|relation| relation.separates(&own.key, default))
    };
    command.has(default) && !own.iter().any(excludes)
}

/// Checks `keys` as the command would, and gives the files that they name. `base` is the plan's folder.
pub(super) fn read(command: &Command, keys: &Table, base: &Path) -> Result<(Invocation, Files)> {
    let mut settings = Vec::new();
    for entry in &keys.entries {
        if !command.has(&entry.key) {
            let known = command.options.iter().map(String::as_str);
            return Err(entry.unknown(&format!("for `{}`", command.name), known));
        }
        settings.extend(setting(entry, base)?.map(|setting| (entry.key.clone(), setting)));
    }
    if command.has("output") && !settings.iter().any(|(option, _)| option == "output") {
        settings.push(("output".into(), Setting::Words(vec!["tests.csv".into()])));
    }
    settings.sort_by(|a, b| a.0.cmp(&b.0));
    let on_its_line = |error: Error| {
        let entry = error.option().and_then(|option| keys.get(option));
        (error.spelled(Spelling::Key)).on_line(entry.map_or(keys.line, |entry| entry.line))
    };
    let files = (command.files)(&settings).map_err(on_its_line)?;
    let command = command.name.to_owned();
    Ok((Invocation { command, settings }, files))
}

/// None if the key leaves its option out.
fn setting(entry: &Entry, base: &Path) -> Result<Option<Setting>> {
    if let Value::Flag(is_on) = entry.value {
        return Ok(is_on.then_some(Setting::On));
    }
    let mut words = Vec::new();
    for item in entry.value.items() {
        let word = (item.word()).ok_or_else(|| entry.error("expected a string or a number"))?;
        check_file(entry, word, base).map_err(|cause| entry.error(cause))?;
        words.push(word.to_owned());
    }
    Ok((!words.is_empty()).then_some(Setting::Words(words)))
}

fn check_file(entry: &Entry, word: &str, base: &Path) -> Result<(), String> {
    let (key, path) = (entry.key.as_str(), base.join(word));
    let is_usual = key == "faults-csv" && word == record::FAULTS;
    let missing = |path: &Path| format!("there is no file {}", quoted(&path.to_string_lossy()));
    Err(match FileRole::of(key) {
        FileRole::Result if !record::is_plain_name(word) => {
            "results go into the job's folder: give a file name alone".into()
        }
        FileRole::Result if record::OWN_FILES.contains(&word) && !is_usual => {
            format!("the campaign writes {} itself", quoted(word))
        }
        FileRole::Input | FileRole::Inputs if !path.is_file() => missing(&path),
        _ if key == "load" => match word.split_once('=').map(|(_, file)| base.join(file)) {
            Some(path) if !path.is_file() => missing(&path),
            _ => return Ok(()),
        },
        _ if CODES.contains(&key) && Code::named(word).is_none() && !path.is_file() => {
            format!("{} is neither a file nor a code", quoted(word))
        }
        _ => return Ok(()),
    })
}

#[cfg(test)]
mod tests;
