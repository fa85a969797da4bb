//! What a task leaves beside its files: how it ended, and what they were made from.
//!
//! A record lists a file before that is moved in, and until it is removed, so a file that no record
//! lists is the user's. It gives a verdict only once all its files are there.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::files::{self, Ledger, OutputFile};
use foldhash::HashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::{FORMAT, VERSION};

pub(super) const RECORD: &str = "record.json";
pub(super) const FAULTS: &str = "faults.csv";
pub(super) const RESULT: &str = "result.json";
pub(super) const REPORT: &str = "report.txt";
/// What the HTML page shows of the job.
pub(super) const PAGE: &str = "page.json";
/// What a later run needs to know of the netlist, to take this one as its baseline.
pub(super) const GATES: &str = "gates.json";
pub(super) const OWN_FILES: [&str; 6] = [RECORD, FAULTS, RESULT, REPORT, PAGE, GATES];

/// How a job ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// All that was asked for holds.
    Pass,
    /// Something does not.
    Fail,
    /// A limit of the job's own came first.
    Undecided,
    /// The job could not be done.
    Error,
    /// It was stopped at the plan's `timeout`.
    Timeout,
}

impl From<Answer> for Status {
    fn from(holds: Answer) -> Self {
        match holds {
            Answer::Yes => Self::Pass,
            Answer::No => Self::Fail,
            Answer::Undecided => Self::Undecided,
        }
    }
}

impl Status {
    pub(super) const ALL: [Self; 5] = [
        Self::Pass,
        Self::Fail,
        Self::Undecided,
        Self::Error,
        Self::Timeout,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Undecided => "undecided",
            Self::Error => "error",
            Self::Timeout => "timeout",
        }
    }

    /// An error or a timeout may be the machine's doing, so it is never reused.
    pub(super) fn is_verdict(self) -> bool {
        !matches!(self, Self::Error | Self::Timeout)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Record {
    format: u32,
    version: String,
    /// A hash of the options.
    pub(super) key: String,
    pub(super) status: Status,
    /// What the command wrote to standard error.
    pub(super) messages: String,
    /// Each file that was read, with its hash; none if it was looked for and not there.
    inputs: Vec<(PathBuf, Option<String>)>,
    /// Each file in the folder, with its length.
    outputs: Vec<(String, u64)>,
    pub(super) seconds: f64,
}

/// What a record says until its files are all in place.
const UNFINISHED: &str = "the job was stopped while it stored its results";

pub(super) fn hash(bytes: &[u8]) -> String {
    format!("{:032x}", xxh3_128(bytes))
}

pub(super) fn hash_file(path: &Path) -> io::Result<String> {
    let (mut file, mut hasher, mut buffer) = (File::open(path)?, Xxh3::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(format!("{:032x}", hasher.digest128())),
            length => hasher.update(&buffer[..length]),
        }
    }
}

/// The hashes of input files, each read once.
pub(super) struct Hashes {
    base: PathBuf,
    known: HashMap<PathBuf, Option<String>>,
}

impl Hashes {
    pub(super) fn new(base: &Path) -> Self {
        Self {
            base: base.to_owned(),
            known: HashMap::default(),
        }
    }

    fn of(&mut self, path: &Path) -> &Option<String> {
        let whole = self.base.join(path);
        (self.known.entry(path.to_owned()))
            .or_insert_with(|| files::stamp(&whole).and_then(|_| hash_file(&whole).ok()))
    }
}

/// Whether `name` names a file in a folder, and nothing outside it.
pub(super) fn is_plain_name(name: &str) -> bool {
    Path::new(name).file_name().is_some_and(|last| last == name)
}

/// Names `path` in the error.
pub(super) fn at<T>(path: &Path, result: io::Result<T>) -> Result<T> {
    result.map_err(|error| Error::from(error).in_file(path))
}

pub(super) fn remove_file(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => at(path, other),
    }
}

/// Writes the file `staged`, which is then to be moved to `path`. An error names `path`, since the
/// user knows no other.
pub(super) fn stage(
    staged: &Path,
    path: &Path,
    write: impl FnOnce(&mut dyn io::Write) -> Result<()>,
) -> Result<()> {
    let written = OutputFile::create(staged).and_then(|file| file.finish(write));
    written.map_err(|error| match error.file() == staged.to_str() {
        true => Error::new(error.cause()).in_file(path),
        false => error,
    })
}

impl Record {
    pub(super) fn new(key: &str, status: Status, messages: String) -> Self {
        Self {
            format: FORMAT,
            version: VERSION.into(),
            key: key.into(),
            status,
            messages,
            inputs: Vec::new(),
            outputs: Vec::new(),
            seconds: 0.0,
        }
    }

    pub(super) fn error(cause: impl std::fmt::Display) -> Self {
        Self::new("", Status::Error, format!("error: {cause}\n"))
    }

    /// The record in `folder`, if there is one that this version can read.
    pub(super) fn read(folder: &Path) -> Option<Self> {
        let record: Self = serde_json::from_slice(&fs::read(folder.join(RECORD)).ok()?).ok()?;
        let is_sound = record.outputs.iter().all(|(name, _)| is_plain_name(name));
        (record.format == FORMAT && is_sound).then_some(record)
    }

    /// Whether running the task again would give the files that are in `folder`.
    pub(super) fn is_current(&self, folder: &Path, key: &str, hashes: &mut Hashes) -> bool {
        let is_there = |(name, length): &(String, u64)| {
            fs::metadata(folder.join(name)).is_ok_and(|found| found.len() == *length)
        };
        (self.status.is_verdict() && self.version == VERSION && self.key == key)
            && self.outputs.iter().all(is_there)
            && self.has_same_inputs(hashes)
    }

    pub(super) fn has_same_inputs(&self, hashes: &mut Hashes) -> bool {
        self.inputs
            .iter()
            .all(|(path, hash)| hashes.of(path) == hash)
    }

    /// The hash of an input, when the job read it.
    pub(super) fn hash_of(&self, input: &Path) -> Option<&str> {
        self.inputs
            .iter()
            .find(|(path, _)| path == input)?
            .1
            .as_deref()
    }

    /// The `chosen` inputs, if the job will read them again: it has the same `key`, and its other
    /// inputs are unchanged.
    pub(super) fn inputs_among(
        &self,
        chosen: impl Fn(&Path) -> bool,
        key: &str,
        hashes: &mut Hashes,
    ) -> Vec<&Path> {
        let (among, others): (Vec<_>, Vec<_>) =
            self.inputs.iter().partition(|(path, _)| chosen(path));
        let will_reread = !among.is_empty()
            && self.key == key
            && others.iter().all(|(path, hash)| hashes.of(path) == hash);
        among
            .iter()
            .filter(|_| will_reread)
            .map(|(path, _)| &**path)
            .collect()
    }

    /// Changes whenever the results may have.
    pub(super) fn fingerprint(&self) -> String {
        hash(format!("{:?}", (&self.key, &self.inputs)).as_bytes())
    }

    /// Takes in the files that the job has read.
    pub(super) fn add_inputs(&mut self, ledger: &Ledger, hashes: &mut Hashes) -> Result<()> {
        for (path, stamp) in ledger.inputs() {
            let hash = hashes.of(&path).clone();
            if files::stamp(&path) != stamp {
                return Err(Error::new("the file changed while the job ran").in_file(&path));
            }
            self.inputs.push((path, hash));
        }
        Ok(())
    }

    /// Whether every input is a file, and so would be the same if it were read again.
    pub(super) fn has_only_files(&self) -> bool {
        self.inputs.iter().all(|(_, hash)| hash.is_some())
    }

    /// Whether a task that is still at work would yet replace it.
    pub(super) fn is_unfinished(&self) -> bool {
        self.messages.contains(UNFINISHED)
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = &str> {
        (self.messages.lines()).filter_map(|line| line.strip_prefix("warning: "))
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.outputs.iter().any(|(output, _)| output == name)
    }

    /// Moves the files of `scratch` into `folder`, and then writes the record there.
    pub(super) fn commit(mut self, scratch: &Path, folder: &Path) -> Result<()> {
        let entries = at(scratch, fs::read_dir(scratch))?;
        at(folder, fs::create_dir_all(folder))?;
        for entry in entries.filter(|_| self.status.is_verdict()) {
            let entry = at(scratch, entry)?;
            let name = entry.file_name().to_string_lossy().into_owned();
            self.outputs
                .push((name, at(scratch, entry.metadata())?.len()));
        }
        self.outputs.sort();
        let unfinished = Self {
            outputs: self.outputs.clone(),
            ..Self::error(UNFINISHED)
        };
        unfinished.write(scratch, folder)?;
        for (name, _) in &self.outputs {
            let target = folder.join(name);
            at(&target, fs::rename(scratch.join(name), &target))?;
        }
        self.write(scratch, folder)
    }

    /// By way of `scratch`, so that a kill leaves no stray file in `folder`.
    fn write(&self, scratch: &Path, folder: &Path) -> Result<()> {
        let (staged, path) = (scratch.join(RECORD), folder.join(RECORD));
        stage(&staged, &path, |out| {
            serde_json::to_writer_pretty(out, self).map_err(Error::new)
        })?;
        at(&path, fs::rename(&staged, &path))
    }

    /// The files that it lists, and last itself.
    pub(super) fn files(&self) -> Vec<String> {
        let names = self.outputs.iter().map(|(name, _)| name.as_str());
        names.chain([RECORD]).map(String::from).collect()
    }

    /// Copies the result from the folder of another run.
    pub(super) fn import(&self, from: &Path, scratch: &Path, folder: &Path) -> Result<()> {
        for (name, _) in &self.outputs {
            let (source, copy) = (from.join(name), scratch.join(name));
            at(&source, fs::copy(&source, &copy))?;
            at(&copy, File::open(&copy).and_then(|file| file.sync_data()))?;
        }
        Self::clear(folder)?;
        Self {
            outputs: Vec::new(),
            ..self.clone()
        }
        .commit(scratch, folder)
    }

    /// Removes the result in `folder`, and no other file there.
    pub(super) fn clear(folder: &Path) -> Result<()> {
        let names = Self::read(folder).map_or_else(Vec::new, |record| record.files());
        (names.iter()).try_for_each(|name| remove_file(&folder.join(name)))
    }
}

pub(super) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_slice(&files::read_bytes(path)?)
        .map_err(|error| Error::new(error).in_file(path))
}
