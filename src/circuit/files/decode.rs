//! Undoes gzip, and UTF-16 with a byte-order mark, on the fly.

use std::fs::File;
use std::io::{self, Chain, Cursor, ErrorKind, Read, Take};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

/// A gzip file may unpack to this many bytes, and [`MOST_RATIO`] times its size more. Netlists and
/// waveforms shrink 5 to 50 times; a bomb shrinks 1,000 times.
const FREE_BYTES: u64 = 32 << 20;
const MOST_RATIO: u64 = 250;

type ByteSource = Box<dyn Read + Send>;

/// What [`open`](super::open) gives, for a file that is open already.
pub fn decoded(file: impl Read + Send + 'static) -> io::Result<ByteSource> {
    Unpacked::new(file)?.text(Path::new(""))
}

/// A file's bytes, unpacked if it is gzipped. The first can be peeked at, even in a pipe.
pub(crate) struct Unpacked {
    source: Peeked,
    is_plain_file: bool,
}

impl Unpacked {
    pub(crate) fn new(file: impl Read + Send + 'static) -> io::Result<Self> {
        Self::of(Box::new(file), false)
    }

    /// The file at `path`, or for `-` the standard input.
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        if let Some(content) = super::memory::open(path) {
            return Self::new(content);
        }
        match path == Path::new("-") {
            true => Self::new(io::stdin()),
            false => Self::of(Box::new(File::open(path)?), super::can_be_reread(path)),
        }
    }

    fn of(file: ByteSource, mut is_plain_file: bool) -> io::Result<Self> {
        let mut source = peeked(file)?;
        if head(&source).starts_with(b"\x1f\x8b") {
            is_plain_file = false;
            source = peeked(Box::new(Gunzip {
                decoder: MultiGzDecoder::new(source.take(u64::MAX)),
                unpacked: 0,
            }))?;
        }
        Ok(Self {
            source,
            is_plain_file,
        })
    }

    pub(crate) fn head(&self) -> &[u8] {
        head(&self.source)
    }

    /// Whether opening its path again gives these bytes.
    pub(crate) fn is_plain_file(&self) -> bool {
        self.is_plain_file
    }

    /// As UTF-8. The `path` helps to name a binary file.
    pub(crate) fn text(self, path: &Path) -> io::Result<ByteSource> {
        // Other bytes pass as they are, since binary AIGER is no text.
        let mut decoder = DecodeReaderBytesBuilder::new();
        let text = decoder.utf8_passthru(true).strip_bom(true).build(self);
        let source = peeked(Box::new(text))?;
        match super::binary::complaint(head(&source), path) {
            Some(cause) => Err(io::Error::other(cause)),
            None => Ok(Box::new(source)),
        }
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.source.read(buffer)
    }
}

type Peeked = Chain<Cursor<Vec<u8>>, ByteSource>;

fn peeked(mut source: ByteSource) -> io::Result<Peeked> {
    let mut head = Vec::new();
    source.by_ref().take(256).read_to_end(&mut head)?;
    Ok(Cursor::new(head).chain(source))
}

fn head(source: &Peeked) -> &[u8] {
    source.get_ref().0.get_ref()
}

struct Gunzip {
    /// The `Take` only counts.
    decoder: MultiGzDecoder<Take<Peeked>>,
    unpacked: u64,
}

impl Read for Gunzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let step = buffer.len().min(1 << 20);
        let count =
            (self.decoder.read(&mut buffer[..step])).map_err(|error| match error.kind() {
                ErrorKind::UnexpectedEof => io::Error::other("the gzip data is cut short"),
                ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                    io::Error::other(format!("the gzip data is damaged: {error}"))
                }
                _ => error,
            })?;
        self.unpacked += count as u64;
        let packed = u64::MAX - self.decoder.get_ref().limit();
        if self.unpacked > FREE_BYTES + MOST_RATIO * packed {
            return Err(io::Error::other(format!(
                "the gzip data unpacks to over {MOST_RATIO} times its size; \
                 if that is meant, unpack it first"
            )));
        }
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::{Compression, write::GzEncoder};

    use super::*;

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    fn decode(bytes: Vec<u8>) -> io::Result<String> {
        io::read_to_string(decoded(Cursor::new(bytes))?)
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        // Long enough for a surrogate pair to straddle two pieces.
        let text = format!("ab{}", "é𝛗x𝛗y".repeat(40_000));
        let marked = format!("\u{feff}{text}");
        let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.clone().into_bytes(), marked.into_bytes(), little, big] {
            assert!(decode(gzip(&bytes)).unwrap() == text);
            assert!(decode(bytes).unwrap() == text);
        }
    }

    #[test]
    fn gzip_members_are_joined() {
        assert_eq!(decode([gzip(b"a"), gzip(b"b")].concat()).unwrap(), "ab");
    }

    #[test]
    fn damaged_gzip_is_refused() {
        let mut bytes = gzip(b"INPUT(a)\n");
        let cut = decode(bytes[..bytes.len() - 3].to_vec()).unwrap_err();
        assert!(cut.to_string().contains("cut short"), "{cut}");
        *bytes.iter_mut().nth_back(5).unwrap() ^= 1;
        let damaged = decode(bytes).unwrap_err();
        assert!(damaged.to_string().contains("damaged"), "{damaged}");
    }

    #[test]
    fn a_bomb_is_refused_early() {
        let ten_gigabytes = gzip(&[b' '; 1 << 20]).repeat(10_000);
        let mut start = decoded(Cursor::new(ten_gigabytes)).unwrap().take(64 << 20);
        let error = io::copy(&mut start, &mut io::sink()).unwrap_err();
        assert!(error.to_string().contains("times its size"), "{error}");
    }
}
