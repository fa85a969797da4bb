//! The file from which a campaign resumes a long job.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files::OutputFile;
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_128;

/// A job works for this many times as long as its last checkpoint took, and at least this long,
/// before it writes the next.
const WORK_PER_WRITE: u32 = 100;
const LEAST_WORK: Duration = Duration::from_secs(5);

pub(crate) struct Checkpoint {
    path: PathBuf,
    /// It names the program, the options and the inputs. A file with another stamp is ignored.
    stamp: String,
    due: Instant,
}

impl Checkpoint {
    pub(crate) fn new(path: PathBuf, stamp: String, started: Instant) -> Self {
        let due = started + LEAST_WORK;
        Self { path, stamp, due }
    }

    /// A checksum of the stamp and the contents, with which the file begins.
    fn checksum(&self, contents: &[u8]) -> [u8; 16] {
        (xxh3_128(self.stamp.as_bytes()) ^ xxh3_128(contents)).to_le_bytes()
    }

    pub(crate) fn read<T: DeserializeOwned>(&self) -> Option<T> {
        let bytes = fs::read(&self.path).ok()?;
        let (checksum, contents) = bytes.split_first_chunk()?;
        (*checksum == self.checksum(contents)).then(|| postcard::from_bytes(contents).ok())?
    }

    pub(crate) fn write_if_due(&mut self, state: &impl Serialize) -> Result<()> {
        let started = Instant::now();
        if started >= self.due {
            let contents = postcard::to_stdvec(state).map_err(Error::new)?;
            let bytes = [&self.checksum(&contents), &contents[..]].concat();
            OutputFile::create(&self.path)?.finish(|out| Ok(out.write_all(&bytes)?))?;
            self.due = Instant::now() + LEAST_WORK.max(WORK_PER_WRITE * started.elapsed());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_file_of_the_same_job_is_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("checkpoint");
        let open = |stamp: &str| Checkpoint::new(path.clone(), stamp.into(), Instant::now());
        let mut checkpoint = open("one");
        checkpoint.write_if_due(&1u8).unwrap();
        assert_eq!(checkpoint.read::<u8>(), None);
        checkpoint.due = Instant::now();
        checkpoint.write_if_due(&2u8).unwrap();
        assert_eq!(
            [open("one").read(), open("other").read()],
            [Some(2u8), None]
        );
        let mut bytes = fs::read(&path).unwrap();
        bytes[16] = 3;
        fs::write(&path, bytes).unwrap();
        assert_eq!(checkpoint.read::<u8>(), None);
    }
}
