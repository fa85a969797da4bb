//! Files that are only in memory, so that a program can hand a job its data, or take a result,
//! through any option that names a file.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

type Content = Arc<Vec<u8>>;

/// Every [`InMemory`] there is. It is global because readers and writers are given only a path.
static ALL: Mutex<Vec<(PathBuf, Option<Content>)>> = Mutex::new(Vec::new());

fn all() -> MutexGuard<'static, Vec<(PathBuf, Option<Content>)>> {
    ALL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Until it is dropped, its path opens and creates it, and no file on a disk.
#[derive(Debug)]
pub struct InMemory(PathBuf);

impl InMemory {
    /// Its path is `<name>`, with a number if another has that. A result starts without `content`.
    pub fn new(name: &str, content: Option<Vec<u8>>) -> Self {
        let mut all = all();
        let numbered = (2..).map(|number| format!("<{name} {number}>"));
        let mut paths = ([format!("<{name}>")].into_iter().chain(numbered)).map(PathBuf::from);
        let path = paths.find(|path| all.iter().all(|(taken, _)| taken != path));
        let path = path.expect("the numbers never end");
        all.push((path.clone(), content.map(Arc::new)));
        Self(path)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// None if nothing was written.
    pub fn content(&self) -> Option<Content> {
        content(&self.0)
    }
}

impl Drop for InMemory {
    fn drop(&mut self) {
        all().retain(|(path, _)| *path != self.0);
    }
}

pub fn is_in_memory(path: &Path) -> bool {
    all().iter().any(|(own, _)| own == path)
}

fn content(path: &Path) -> Option<Content> {
    all().iter().find(|(own, _)| own == path)?.1.clone()
}

pub(super) fn open(path: &Path) -> Option<impl io::Read + Send + use<>> {
    struct Shared(Content);
    impl AsRef<[u8]> for Shared {
        fn as_ref(&self) -> &[u8] {
            &self.0
        }
    }
    content(path).map(|content| io::Cursor::new(Shared(content)))
}

pub(super) fn store(path: &Path, bytes: Vec<u8>) {
    if let Some((_, content)) = all().iter_mut().find(|(own, _)| own == path) {
        *content = Some(Arc::new(bytes));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::{OutputFile, can_be_reread, read_text};

    #[test]
    fn it_is_read_and_written_like_a_file_and_touches_no_disk() {
        let [given, taken] = [Some(b"01\n".to_vec()), None].map(|it| InMemory::new("both", it));
        assert_eq!(
            [given.path(), taken.path()],
            ["<both>", "<both 2>"].map(Path::new)
        );
        assert!(can_be_reread(given.path()));
        assert_eq!(read_text(given.path()).unwrap(), "01\n");

        OutputFile::check(taken.path()).unwrap();
        let mut file = OutputFile::create(taken.path()).unwrap();
        file.write(|out| Ok(out.write_all(b"10\n")?)).unwrap();
        assert_eq!(taken.content(), None);
        file.commit().unwrap();
        assert_eq!(read_text(taken.path()).unwrap(), "10\n");
        assert!(!taken.path().exists());

        drop(given);
        assert!(read_text(Path::new("<both>")).is_err());
    }
}
