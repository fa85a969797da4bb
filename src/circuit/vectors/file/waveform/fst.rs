//! GTKWave's FST, read by the fst-reader crate.
//!
//! The crate calls back for each change, so it runs on a thread of its own. It trusts its input:
//! [`survey`] checks the sizes that it allocates, and its panics are taken for damage.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::sync::mpsc::{self, Receiver, SyncSender};

use fst_reader::{
    FstFilter, FstHierarchyEntry, FstReader, FstSignalHandle, FstSignalValue, FstVarType,
};

use super::scopes::Definitions;
use super::{Dump, Moment, PortValues};
use crate::error::{Error, Result};
use crate::files::Unpacked;
use crate::support::time::Time;
use crate::vectors::file::{Opened, ReadRequest};

/// The kinds of block. Each is followed by its length, which counts itself.
const HEADER: u8 = 0;
const CHANGES: [u8; 3] = [1, 5, 8];
const BLACKOUTS: u8 = 2;
const GEOMETRY: u8 = 3;
const HIERARCHIES: [u8; 2] = [4, 6];
const TWICE_PACKED_HIERARCHY: u8 = 7;
/// The whole file in gzip, after its length.
const WRAPPER: u8 = 254;
const SKIPPED: u8 = 255;

/// The most bytes that one table of the file may unpack to, and the most signals.
const LARGEST_TABLE: u64 = 1 << 30;
const MOST_SIGNALS: u64 = 1 << 26;
/// The bytes of changes that are handed over at a time.
const BATCH: usize = 1 << 16;

const DAMAGED: &str = "the FST file is damaged, or its simulator did not close it";

pub(in super::super) fn starts_with(head: &[u8]) -> bool {
    head.starts_with(&[HEADER, 0, 0, 0, 0, 0, 0, 1, 73]) || head.starts_with(&[WRAPPER, 0, 0, 0])
}

pub(in super::super) fn open(
    path: &Path,
    source: Unpacked,
    request: ReadRequest,
) -> Result<Opened> {
    let mut file = BufReader::new(seekable(path, source)?);
    let blackouts = survey(&mut file).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => Error::new(DAMAGED),
        _ => error.into(),
    })?;
    let mut reader = guarded(|| FstReader::open(file))?;
    let (mut definitions, mut outcome) = (Definitions::new(request), Ok(()));
    guarded(|| {
        reader.read_hierarchy(|entry| match entry {
            FstHierarchyEntry::Scope { name, .. } => {
                outcome = outcome.and(definitions.enter(&name))
            }
            FstHierarchyEntry::UpScope => outcome = outcome.and(definitions.leave()),
            FstHierarchyEntry::Var {
                tpe,
                name,
                length,
                handle,
                ..
            } if tpe != FstVarType::Port => {
                let code = handle.get_index().to_string();
                definitions.variable(length, &code, &name.replace(' ', ""));
            }
            _ => {}
        })
    })?;
    outcome.map_err(Error::new)?;
    let tick = Time::power_of_ten(reader.get_header().timescale_exponent);
    super::open(definitions.finish()?, tick, request, |signals| {
        let wanted = signals.watched.keys().filter_map(|code| code.parse().ok());
        let filter = FstFilter::filter_signals(wanted.map(FstSignalHandle::from_index).collect());
        let (sender, batches) = mpsc::sync_channel(4);
        // It ends at its next batch once the receiver is gone.
        std::thread::spawn(move || send_changes(reader, &filter, &sender));
        Fst {
            path: path.to_owned(),
            batches,
            batch: ChangeBatch::default(),
            done: 0,
            blackouts: blackouts.into_iter().peekable(),
            is_off: false,
        }
    })
}

/// The file itself, or a temporary one with what a pipe or gzip holds.
fn seekable(path: &Path, mut source: Unpacked) -> io::Result<File> {
    if source.head()[0] == WRAPPER {
        source.read_exact(&mut [0; 17])?;
        source = Unpacked::new(source)?;
    } else if source.is_plain_file() {
        return File::open(path);
    }
    let mut file = tempfile::tempfile()?;
    io::copy(&mut source, &mut file)?;
    file.rewind().map(|()| file)
}

fn word(file: &mut impl Read) -> io::Result<u64> {
    let mut bytes = [0; 8];
    file.read_exact(&mut bytes)?;
    Ok(u64::from_be_bytes(bytes))
}

fn byte(file: &mut impl Read) -> io::Result<u8> {
    let mut byte = [0];
    file.read_exact(&mut byte).map(|()| byte[0])
}

fn varint(file: &mut impl Read) -> io::Result<u64> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = byte(file)?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(io::Error::other(DAMAGED))
}

/// Checks the blocks' sizes, and rewinds. Returns when dumping was switched on or off, which the
/// crate does not tell.
fn survey(file: &mut BufReader<File>) -> io::Result<Vec<(u64, bool)>> {
    let within = |value: u64, most: u64| match value <= most {
        true => Ok(value),
        false => Err(io::Error::other(DAMAGED)),
    };
    let table = |size: u64| match size <= LARGEST_TABLE {
        true => Ok(size),
        false => Err(io::Error::other(format!(
            "{DAMAGED}: it has a table of over 1 GiB"
        ))),
    };
    let (size, mut end, mut blackouts) = (file.get_ref().metadata()?.len(), 0, Vec::new());
    while end < size {
        file.seek(SeekFrom::Start(end))?;
        let (kind, length) = (byte(file)?, word(file)?);
        if kind == SKIPPED && length == 0 {
            break;
        }
        within(8, length)?;
        end += 1 + within(length, size - end - 1)?;
        if CHANGES.contains(&kind) {
            // After its times: the first values, and the number of signals.
            file.seek_relative(24)?;
            table(varint(file)?)?;
            let packed = within(varint(file)?, length)?;
            varint(file)?;
            file.seek_relative(packed as i64)?;
            within(varint(file)?, MOST_SIGNALS)?;
            // From its end: the table of times, and the length of the index.
            file.seek(SeekFrom::Start(end - 24))?;
            let (unpacked, packed) = (table(word(file)?)?, within(word(file)?, length)?);
            within(word(file)?, unpacked)?;
            file.seek_relative(-(packed as i64) - 32)?;
            within(word(file)?, length)?;
        } else if kind == GEOMETRY {
            within(24, length)?;
            let unpacked = table(word(file)?)?;
            within(word(file)?, unpacked.min(MOST_SIGNALS))?;
        } else if HIERARCHIES.contains(&kind) || kind == TWICE_PACKED_HIERARCHY {
            within(32, length)?;
            table(word(file)?)?;
            if kind == TWICE_PACKED_HIERARCHY {
                table(varint(file)?)?;
            }
        } else if kind == BLACKOUTS {
            let mut time = 0u64;
            for _ in 0..within(varint(file)?, length)? {
                let is_on = byte(file)? != 0;
                time = time.saturating_add(varint(file)?);
                blackouts.push((time, is_on));
            }
        }
    }
    file.rewind().map(|()| blackouts)
}

/// Runs a call into the crate. Its panic is an error, and is not printed.
fn guarded<T, E>(call: impl FnOnce() -> Result<T, E>) -> Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |report| {
            if !IS_GUARDED.get() {
                usual(report);
            }
        }));
    });
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(false);
    (outcome.ok().and_then(Result::ok)).ok_or_else(|| Error::new(DAMAGED))
}

#[derive(Default)]
struct ChangeBatch {
    /// Each with its time, its signal, and its place in `values`.
    changes: Vec<(u64, usize, std::ops::Range<usize>)>,
    values: Vec<u8>,
}

fn send_changes(
    mut reader: FstReader<BufReader<File>>,
    filter: &FstFilter,
    sender: &SyncSender<Result<ChangeBatch>>,
) {
    let mut batch = ChangeBatch::default();
    let outcome = guarded(|| {
        reader.read_signals(filter, |time, signal, value| {
            let start = batch.values.len();
            if let FstSignalValue::String(value) = value {
                batch.values.extend(value);
            }
            (batch.changes).push((time, signal.get_index(), start..batch.values.len()));
            match batch.values.len() + batch.changes.len() < BATCH {
                true => Ok(()),
                false => sender.send(Ok(std::mem::take(&mut batch))).map_err(drop),
            }
        })
    });
    _ = sender.send(outcome.map(|()| batch));
}

struct Fst {
    path: PathBuf,
    batches: Receiver<Result<ChangeBatch>>,
    batch: ChangeBatch,
    /// How many of its changes are applied.
    done: usize,
    blackouts: std::iter::Peekable<std::vec::IntoIter<(u64, bool)>>,
    is_off: bool,
}

impl Fst {
    fn next_time(&mut self) -> Result<Option<u64>> {
        while self.done == self.batch.changes.len() {
            let Ok(batch) = self.batches.recv() else {
                return Ok(None);
            };
            (self.batch, self.done) = (batch.map_err(|error| error.in_file(&self.path))?, 0);
        }
        Ok(Some(self.batch.changes[self.done].0))
    }
}

impl Dump for Fst {
    fn next_moment(&mut self, signals: &mut PortValues) -> Result<Option<Moment>> {
        let (Some(time), mut gap) = (self.next_time()?, None) else {
            return Ok(None);
        };
        while let Some((_, is_on)) = self.blackouts.next_if(|&(since, _)| since <= time) {
            gap = gap.or((self.is_off && is_on).then_some(0));
            self.is_off = !is_on;
        }
        while let Some(next) = self.next_time()?.filter(|&next| next <= time) {
            let (_, signal, value) = self.batch.changes[self.done].clone();
            self.done += 1;
            let mut code = itoa::Buffer::new();
            if next < time {
                return Err(self.error_at(0, DAMAGED));
            } else if !self.is_off
                && !signals.change(code.format(signal), &self.batch.values[value])
            {
                return Err(self.error_at(0, "a port takes something other than logic values"));
            }
        }
        Ok(Some(Moment { time, line: 0, gap }))
    }

    fn error_at(&self, line: u64, cause: &str) -> Error {
        Error::at(&self.path, line, cause)
    }
}
