//! Files and folders that hold unfinished work, and must not outlive it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Every [`Temporary`] there is. It is global because a signal ends the whole process, and runs
/// no destructor.
static ALL: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn all() -> MutexGuard<'static, Vec<PathBuf>> {
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For a process that is about to end: removes them all, and blocks any thread that would make or
/// keep one.
pub fn remove_temporaries() {
    let all = all();
    all.iter().for_each(|path| remove(path));
    std::mem::forget(all);
}

fn remove(path: &Path) {
    // What cannot be removed only takes space.
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// It is removed when dropped.
#[derive(Debug)]
pub struct Temporary(PathBuf);

impl Temporary {
    fn make<T>(folder: &Path, make: impl Fn(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut all = all();
        let mut names = tempfile::Builder::new();
        let names = names.prefix(".altsim-").disable_cleanup(true);
        let (made, path) = names.make_in(folder, make)?.into_parts();
        all.push(path.to_owned());
        Ok((made, Self(path.to_owned())))
    }

    pub(super) fn file_in(folder: &Path) -> io::Result<(File, Self)> {
        Self::make(folder, |path| File::create_new(path))
    }

    pub fn folder_in(folder: &Path) -> io::Result<Self> {
        Self::make(folder, |path| fs::create_dir(path)).map(|((), made)| made)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Keeps it as `target`, which it replaces.
    pub(super) fn keep_as(self, target: &Path) -> io::Result<()> {
        let _not_being_removed = all();
        fs::rename(&self.0, target)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut all = all();
        remove(&self.0);
        all.retain(|path| *path != self.0);
    }
}
