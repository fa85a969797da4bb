//! The output folder: its layout and its lock.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files::Temporary;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::record::{self, at};

pub(super) const SUMMARY_CSV: &str = "summary.csv";
pub(super) const SUMMARY_JSON: &str = "summary.json";
pub(super) const MARKDOWN: &str = "summary.md";
pub(super) const JUNIT: &str = "junit.xml";
pub(super) const PAGE: &str = "index.html";
pub(super) const CHANGES: &str = "changes.csv";
pub(super) const TIMINGS: &str = "timings.csv";
/// The JSON marks a finished campaign, so it is removed first.
pub(super) const REPORTS: [&str; 7] = [
    SUMMARY_JSON,
    SUMMARY_CSV,
    MARKDOWN,
    JUNIT,
    PAGE,
    CHANGES,
    TIMINGS,
];

/// Not hidden, since CI services leave hidden files out of artifacts.
pub(super) const WORK: &str = "_work";
/// In [`WORK`]: the first file made there.
const LOCK: &str = "lock";
/// In [`WORK`]: the reports that a campaign has written or begun to write, one a line.
const REPORT_LIST: &str = "reports";

/// A job's name as one part of a path, which differs for different names: a character that could
/// mean something there becomes `%` and its bytes in hexadecimal.
pub(super) fn folder_name(name: &str) -> String {
    const LONGEST: usize = 150;
    let is_taken = REPORTS
        .iter()
        .chain(&[WORK])
        .any(|taken| taken.eq_ignore_ascii_case(name));
    let mut folder = String::new();
    for (position, c) in name.char_indices() {
        let is_plain = c.is_alphanumeric() || c == '_' || (position > 0 && "-.+=,@ ".contains(c));
        if folder.len() >= LONGEST {
            return format!("{folder}~{}", record::hash(name.as_bytes()));
        } else if is_plain && !(is_taken && position == 0) {
            folder.push(c);
        } else {
            folder.extend(c.to_string().bytes().map(|byte| format!("%{byte:02X}")));
        }
    }
    folder
}

/// Where a job's shards are kept until they are joined, from the top of an output folder.
pub(super) fn shards_folder(job: &str) -> PathBuf {
    Path::new(WORK).join("shards").join(job)
}

fn is_job_folder(folder: &Path) -> bool {
    folder.join(record::RECORD).is_file()
}

/// Whether `root` is a campaign's folder, and `path` a report, a working file or part of a job there.
pub(super) fn is_written_in(root: &Path, path: &Path) -> bool {
    let top = path
        .strip_prefix(root)
        .ok()
        .and_then(|rest| rest.iter().next());
    top.is_some_and(|top| {
        root.join(WORK).is_dir()
            && (REPORTS.iter().chain(&[WORK]).any(|name| top == *name)
                || is_job_folder(&root.join(top)))
    })
}

/// Whether the place of the working files holds something else.
pub(super) fn has_foreign_work_folder(root: &Path) -> bool {
    let work = root.join(WORK);
    let has_files = fs::read_dir(&work).is_ok_and(|mut entries| entries.next().is_some());
    work.is_file() || has_files && !work.join(LOCK).exists()
}

/// What is read back of a [`SUMMARY_JSON`], with a `J` for each job.
#[derive(Deserialize)]
pub(super) struct StoredSummary<J> {
    pub(super) format: u32,
    /// None without a baseline.
    dropped_jobs: Option<IgnoredAny>,
    pub(super) jobs: Vec<J>,
}

impl<J: DeserializeOwned> StoredSummary<J> {
    pub(super) fn read(root: &Path) -> Result<Self> {
        record::read_json(&root.join(SUMMARY_JSON))
    }
}

/// The reports in `root` that are a campaign's.
pub(super) fn written_reports(root: &Path) -> Vec<String> {
    if let Ok(list) = fs::read_to_string(root.join(WORK).join(REPORT_LIST)) {
        return list.lines().map(String::from).collect();
    }
    // The results of a finished campaign are whole without its working files.
    let Ok(summary) = StoredSummary::<IgnoredAny>::read(root) else {
        return Vec::new();
    };
    let is_written = |name: &&str| summary.dropped_jobs.is_some() || *name != CHANGES;
    (REPORTS.into_iter().filter(is_written).map(String::from)).collect()
}

/// Where the task with this `key` keeps its checkpoint. That outlasts the `scratch` folder.
pub(super) fn checkpoint_beside(scratch: &Path, key: &str) -> PathBuf {
    scratch.with_file_name(format!("checkpoint-{key}"))
}

pub(super) fn scratch_in(folder: &Path) -> Result<Temporary> {
    at(folder, Temporary::folder_in(folder))
}

pub(super) struct Store {
    /// Absolute.
    pub(super) root: PathBuf,
    /// The system releases them when the process ends, however it does.
    _locks: Vec<File>,
}

impl Store {
    /// With `share`, other shares of the campaign may work in the folder at the same time.
    pub(super) fn open(root: &Path, share: Option<(u32, u32)>) -> Result<Self> {
        let work = root.join(WORK);
        at(root, fs::create_dir_all(&work))?;
        let lock = |name: &str, is_shared: bool| {
            let path = work.join(name);
            let file = at(
                &path,
                File::options()
                    .read(true)
                    .append(true)
                    .create(true)
                    .open(&path),
            )?;
            match if is_shared {
                file.try_lock_shared()
            } else {
                file.try_lock()
            } {
                Ok(()) => Ok(file),
                Err(TryLockError::WouldBlock) => {
                    Err(Error::new("another campaign is running in this folder").in_file(root))
                }
                Err(TryLockError::Error(error)) => {
                    Err(Error::new(format!("cannot lock: {error}")).in_file(&path))
                }
            }
        };
        let mut locks = vec![lock(LOCK, share.is_some())?];
        if let Some((index, count)) = share {
            locks.push(lock(&format!("lock-{index}-of-{count}"), false)?);
        }
        let store = Self {
            root: at(root, root.canonicalize())?,
            _locks: locks,
        };
        if share.is_none() {
            // A killed run's tasks may still be ending in there.
            let _ = fs::remove_dir_all(store.scratch());
        }
        at(&store.scratch(), fs::create_dir_all(store.scratch()))?;
        Ok(store)
    }

    pub(super) fn work(&self) -> PathBuf {
        self.root.join(WORK)
    }

    /// For files that are being written.
    pub(super) fn scratch(&self) -> PathBuf {
        self.work().join("scratch")
    }

    /// The names of all folders that hold a job's result, in order.
    pub(super) fn job_folders(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in at(&self.root, fs::read_dir(&self.root))? {
            let entry = at(&self.root, entry)?;
            if is_job_folder(&entry.path()) {
                names.push(entry.file_name().to_string_lossy().into_owned());
            }
        }
        names.sort();
        Ok(names)
    }

    /// Reports must not outlive the results that they describe.
    pub(super) fn remove_reports(&self) -> Result<()> {
        let written = written_reports(&self.root);
        self.list_reports(&written)?;
        for name in REPORTS {
            if written.iter().any(|listed| listed == name) {
                record::remove_file(&self.root.join(name))?;
            }
        }
        record::remove_file(&self.work().join(REPORT_LIST))
    }

    fn list_reports(&self, names: &[impl AsRef<str>]) -> Result<()> {
        let path = self.work().join(REPORT_LIST);
        let lines: String = (names.iter().flat_map(|name| [name.as_ref(), "\n"])).collect();
        let list = File::options().append(true).create(true).open(&path);
        at(
            &path,
            list.and_then(|mut list| list.write_all(lines.as_bytes())),
        )
    }

    pub(super) fn write_report(
        &self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        // Staged, so that a kill leaves no stray file among the results.
        let (staged, path) = (self.scratch().join(name), self.root.join(name));
        record::stage(&staged, &path, write)?;
        self.list_reports(&[name])?;
        at(&path, fs::rename(&staged, &path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folders_stay_inside_and_apart() {
        let long = "x".repeat(400);
        let names = [
            "a",
            "..",
            ".",
            "../a",
            "/a",
            "a/b",
            "a%2Fb",
            "-r",
            "_work",
            "Index.html",
            "a\n",
            &long,
            &long[1..],
        ];
        let folders = names.map(folder_name);
        for (position, folder) in folders.iter().enumerate() {
            assert!(
                record::is_plain_name(folder) && folder.len() < 255,
                "{folder}"
            );
            assert!(!folders[..position].contains(folder));
        }
        assert_eq!(folders[3], "%2E.%2Fa");
        assert_eq!(folders[8], "%5Fwork");
        assert_eq!(folder_name("c17-stuck-at.v2"), "c17-stuck-at.v2");
    }
}
