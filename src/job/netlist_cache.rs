//! A netlist that is read once, and serves many jobs.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files::{self, Ledger, Stamp};
use altsim_circuit::format::ReadOptions;
use altsim_circuit::netlist::Netlist;

/// Keeps the netlist of the first job that uses it, as it was read then.
///
/// A job may need it read otherwise, as `--sites pins` does. So that all jobs speak of one design,
/// its files are then read again only if they have not changed.
#[derive(Default)]
pub struct NetlistCache(Mutex<Option<Original>>);

struct Original {
    path: PathBuf,
    /// Those that it was read from, and those that were looked for.
    files: Vec<(PathBuf, Stamp)>,
    /// The netlist as it was first read, and as it was last read with other options.
    readings: Vec<(ReadOptions, Arc<Netlist>)>,
}

impl NetlistCache {
    fn original(&self) -> MutexGuard<'_, Option<Original>> {
        self.0.lock().expect("no thread panicked")
    }

    /// The netlist at `path`, if it has been read in this way. Enters its files in the `ledger`.
    pub(super) fn get(
        &self,
        path: &Path,
        options: &ReadOptions,
        ledger: &Ledger,
    ) -> Result<Option<Arc<Netlist>>> {
        let original = self.original();
        let Some(original) = original.as_ref().filter(|it| it.path == path) else {
            return Ok(None);
        };
        (original.files.iter()).try_for_each(|(path, _)| ledger.add_input(path))?;
        let reading = original.readings.iter().find(|(own, _)| own == options);
        Ok(reading.map(|(_, netlist)| Arc::clone(netlist)))
    }

    /// Call this before reading the netlist at `path`.
    pub(super) fn require_unchanged(&self, path: &Path) -> Result<()> {
        let original = self.original();
        let mut files = (original.iter().filter(|it| it.path == path)).flat_map(|it| &it.files);
        let cause =
            "this job must read the loaded netlist again, but the file has changed or is gone";
        match files.find(|(path, stamp)| files::stamp(path) != *stamp) {
            Some((path, _)) => Err(Error::new(cause).in_file(path)),
            None => Ok(()),
        }
    }

    /// `ledger` has the files that it was read from.
    pub(super) fn keep(
        &self,
        path: &Path,
        options: ReadOptions,
        netlist: &Netlist,
        ledger: &Ledger,
    ) {
        let mut original = self.original();
        let original = original.get_or_insert_with(|| Original {
            path: path.to_owned(),
            files: ledger.inputs(),
            readings: Vec::new(),
        });
        if original.path == path {
            original.readings.truncate(1);
            (original.readings).push((options, Arc::new(netlist.clone())));
        }
    }
}
