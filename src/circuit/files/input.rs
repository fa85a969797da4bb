//! Opens a user's file, or reads all of it.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::decode::Unpacked;
use crate::error::{Error, Result};

/// The most that is held in memory of one file. Vector files are streamed, and may be longer.
const MOST_BYTES: u64 = 1 << 32;

/// The file's contents, whatever its name: gzip is unpacked, UTF-16 becomes UTF-8, and a
/// byte-order mark is dropped. The name `-` stands for the standard input.
pub fn open(path: &Path) -> Result<Box<dyn Read + Send>> {
    let source = Unpacked::open(path).and_then(|source| source.text(path));
    source.map_err(|error| Error::from(error).in_file(path))
}

/// Whether it can be opened twice over, as a pipe cannot.
pub(crate) fn can_be_reread(path: &Path) -> bool {
    // On macOS and the BSDs, all that open `/dev/stdin` share one position in the file.
    let is_plain = |path: PathBuf| path.is_file() && !path.starts_with("/dev/fd");
    super::is_in_memory(path) || path != Path::new("-") && path.canonicalize().is_ok_and(is_plain)
}

/// All that [`open`] gives.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let in_file = |error| Error::from(error).in_file(path);
    let (mut source, mut bytes) = (open(path)?.take(MOST_BYTES), Vec::new());
    let stored = fs::metadata(path).map_or(0, |metadata| metadata.len());
    if stored < MOST_BYTES {
        bytes.reserve(stored as usize);
        source.read_to_end(&mut bytes).map_err(in_file)?;
    }
    if stored.max(bytes.len() as u64) >= MOST_BYTES {
        return Err(Error::new("the file is over the limit of 4 GiB").in_file(path));
    }
    Ok(bytes)
}

/// The whole file as [`text`].
pub fn read_text(path: &Path) -> Result<String> {
    read_bytes(path).map(text)
}

/// A byte that is not UTF-8 becomes U+FFFD, which does no harm in a comment and which
/// [`check_name`](crate::error::check_name) refuses. Lines that end in a carriage return alone get
/// a line feed instead.
pub fn text(mut bytes: Vec<u8>) -> String {
    if !bytes.contains(&b'\n') {
        let returns = bytes.iter_mut().filter(|byte| **byte == b'\r');
        returns.for_each(|byte| *byte = b'\n');
    }
    String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}
