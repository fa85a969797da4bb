//! Undoes gzip, and UTF-16 with a byte-order mark, on the fly.

use std::io::{self, Chain, Cursor, ErrorKind, Read, Take};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

/// A gzip file may unpack to this many bytes, and [`MOST_RATIO`] times its size more. Netlists and
/// waveforms shrink 5 to 50 times; a bomb shrinks 1,000 times.
const FREE_BYTES: u64 = 32 << 20;
const MOST_RATIO: u64 = 250;

type ByteSource = Box<dyn Read + Send>;

pub fn decoded(file: impl Read + Send + 'static) -> io::Result<ByteSource> {
    let mut source = peeked(Box::new(file))?;
    if head(&source).starts_with(b"\x1f\x8b") {
        source = peeked(Box::new(Gunzip {
            decoder: MultiGzDecoder::new(source.take(u64::MAX)),
            unpacked: 0,
        }))?;
    }
    // Other bytes pass as they are, since binary AIGER is no text.
    let mut decoder = DecodeReaderBytesBuilder::new();
    let text = decoder.utf8_passthru(true).strip_bom(true).build(source);
    let source = peeked(Box::new(text))?;
    // Even binary AIGER starts with a line of text.
    if head(&source).contains(&0) {
        return Err(io::Error::other(
            "this is a binary file, or UTF-16 without a byte-order mark, where text was expected",
        ));
    }
    Ok(Box::new(source))
}

/// A source whose first bytes can be looked at, even if it is a pipe.
type Peeked = Chain<Cursor<Vec<u8>>, ByteSource>;

fn peeked(mut source: ByteSource) -> io::Result<Peeked> {
    let mut head = Vec::new();
    source.by_ref().take(12).read_to_end(&mut head)?;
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
