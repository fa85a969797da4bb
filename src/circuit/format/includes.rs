//! Netlists that are spread over several files, as Verilog and SPICE may be.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

pub(super) const DEEPEST_INCLUDES: usize = 16;

/// The files read so far. One that is named again, by any path, is skipped.
#[derive(Default)]
pub(super) struct SeenFiles(HashSet<PathBuf>);

impl SeenFiles {
    /// Returns whether the file is new.
    pub(super) fn insert(&mut self, path: &Path) -> bool {
        note(path);
        self.0.insert(identity(path))
    }
}

/// The same for all paths to one file.
pub(super) fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Looks for `name` beside the file `including`, in the working folder, and then in `folders`. Each
/// place that it tries is noted, since the outcome also depends on a file being absent.
pub(super) fn find(name: &str, including: &Path, folders: &[PathBuf]) -> Option<PathBuf> {
    let first = [including.with_file_name(""), PathBuf::new()];
    (first.iter().chain(folders).map(|folder| folder.join(name)))
        .inspect(|path| note(path))
        .find(|path| path.is_file())
}

thread_local! {
    static NOTED: RefCell<Option<Vec<PathBuf>>> = const { RefCell::new(None) };
}

fn note(path: &Path) {
    NOTED.with_borrow_mut(|noted| noted.iter_mut().for_each(|all| all.push(path.to_owned())));
}

/// Runs a reader, and also returns the files that it included or looked for.
pub fn noting<T>(read: impl FnOnce() -> T) -> (T, Vec<PathBuf>) {
    let outer = NOTED.replace(Some(Vec::new()));
    (read(), NOTED.replace(outer).unwrap_or_default())
}
