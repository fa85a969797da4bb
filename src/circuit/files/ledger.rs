//! Knows every file that one run reads or writes, so that no result replaces an input.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};
use std::time::SystemTime;

use foldhash::HashMap;

use crate::error::{Error, Result};

/// A file's length and last change; `None` if there is no such file.
pub type Stamp = Option<(u64, Option<SystemTime>)>;

pub fn stamp(path: &Path) -> Stamp {
    let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    Some((metadata.len(), metadata.modified().ok()))
}

/// A run enters the files that its options name before it starts, and those that they include as
/// soon as it has read them. The two may come in any order.
#[derive(Debug, Default)]
pub struct Ledger(Mutex<Entries>);

#[derive(Debug, Default)]
struct Entries {
    /// By [`identity`].
    roles: HashMap<PathBuf, FileRole>,
    /// By the name that they were given.
    inputs: BTreeMap<PathBuf, Stamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum FileRole {
    Input,
    Result,
}

/// The same for all paths to one file, whether or not it exists yet. Pipes and devices have none,
/// since writing to them replaces nothing.
fn identity(path: &Path) -> Option<PathBuf> {
    let in_real_folder = || {
        let path = std::path::absolute(path).ok()?;
        let folder = fs::canonicalize(path.parent()?).ok()?;
        Some(folder.join(path.file_name()?))
    };
    let found = fs::canonicalize(path).ok().or_else(in_real_folder);
    found.filter(|path| path.is_file() || !path.exists())
}

const REPLACES_INPUT: &str = "will not overwrite a file that this run also reads";

impl Ledger {
    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.0.lock().expect("no thread panicked")
    }

    /// Notes that the outcome depends on this file, or on its absence.
    pub fn add_input(&self, path: &Path) -> Result<()> {
        let mut entries = self.entries();
        if entries.inputs.contains_key(path) {
            return Ok(());
        }
        let stamp = stamp(path);
        entries.inputs.insert(path.to_owned(), stamp);
        let file = identity(path).filter(|_| stamp.is_some());
        match file.and_then(|file| entries.roles.insert(file, FileRole::Input)) {
            Some(FileRole::Result) => Err(Error::new(REPLACES_INPUT).in_file(path)),
            _ => Ok(()),
        }
    }

    /// Notes that the run will write, replace or remove this file.
    pub fn add_result(&self, path: &Path) -> Result<()> {
        let earlier =
            identity(path).and_then(|file| self.entries().roles.insert(file, FileRole::Result));
        let cause = match earlier {
            None => return Ok(()),
            Some(FileRole::Input) => REPLACES_INPUT,
            Some(FileRole::Result) => "will not overwrite another result of this run",
        };
        Err(Error::new(cause).in_file(path))
    }

    /// The inputs, as they were when they were entered.
    pub fn inputs(&self) -> Vec<(PathBuf, Stamp)> {
        self.entries().inputs.clone().into_iter().collect()
    }
}
