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
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        self.0.insert(identity)
    }
}

/// Where the file `including` would have `name`. The outcome depends on it even if it is absent.
pub(super) fn beside(including: &Path, name: &str) -> PathBuf {
    let path = including.with_file_name("").join(name);
    note(&path);
    path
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
