//! Reading users' files, and writing results so that a failure loses nothing.

pub(crate) mod cells;
mod decode;
mod input;
mod ledger;
mod names;
mod output;
pub(crate) mod spreadsheet;
mod temporary;

pub(crate) use decode::decoded;
pub(crate) use input::{open, read_bytes, read_text, text};
pub(crate) use ledger::{Ledger, stamp};
pub(crate) use names::{extension, stem};
pub(crate) use output::{OutputFile, create_folder};
pub(crate) use temporary::{Temporary, remove_temporaries};
