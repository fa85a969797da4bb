//! STIL (IEEE 1450-1999), as flat vectors: every input is forced and every output measured once
//! in each. Scan cells are pseudo signals, loaded in parallel.

mod procedure;
mod read;
mod tokens;
mod write;

pub(super) use read::open;
pub(in crate::vectors) use write::Writer;

/// Tells an output from the input whose name it shares, since signals need names of their own.
const OUTPUT_SUFFIX: &str = ":out";

pub(super) fn starts_with(line: &str) -> bool {
    line.starts_with("STIL ") || line.starts_with("//") || line.starts_with("/*")
}
