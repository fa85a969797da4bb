//! A read buffer that, unlike `BufReader`, can look any distance ahead.

use std::io::{self, ErrorKind, Read};

/// The least that is asked of the source at once. Little more than is needed stays in the cache.
const LEAST_READ: usize = 1 << 15;

pub(super) struct Buffer {
    source: Box<dyn Read + Send>,
    bytes: Vec<u8>,
    /// What has been read and not consumed lies between these.
    start: usize,
    end: usize,
    /// How the source ended. An error waits until the bytes before it are consumed.
    outcome: Option<io::Result<()>>,
}

impl Buffer {
    pub(super) fn new(source: Box<dyn Read + Send>) -> Self {
        Self {
            source,
            bytes: Vec::new(),
            start: 0,
            end: 0,
            outcome: None,
        }
    }

    /// The bytes that come next: at least `wanted`, unless the source ends or fails first.
    pub(super) fn ahead(&mut self, wanted: usize) -> &[u8] {
        if self.end - self.start < wanted && self.outcome.is_none() {
            self.refill(wanted);
        }
        &self.bytes[self.start..self.end]
    }

    /// Some of the bytes that come next; none only at the end.
    pub(super) fn next(&mut self) -> io::Result<&[u8]> {
        if self.ahead(1).is_empty() {
            self.outcome.replace(Ok(())).transpose()?;
        }
        Ok(&self.bytes[self.start..self.end])
    }

    pub(super) fn consume(&mut self, count: usize) {
        self.start += count;
    }

    fn refill(&mut self, wanted: usize) {
        self.bytes.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        let room = wanted.max(self.end + LEAST_READ);
        self.bytes.resize(room.max(self.bytes.len()), 0);
        while self.end < wanted && self.outcome.is_none() {
            match self.source.read(&mut self.bytes[self.end..room]) {
                Ok(0) => self.outcome = Some(Ok(())),
                Ok(count) => self.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => self.outcome = Some(Err(error)),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Broken;

    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("broken"))
        }
    }

    #[test]
    fn an_error_met_while_looking_ahead_comes_after_the_bytes_before_it() {
        let mut buffer = Buffer::new(Box::new(b"ab".chain(&b"cd"[..]).chain(Broken)));
        assert_eq!(buffer.ahead(3), b"abcd");
        buffer.consume(1);
        assert_eq!(buffer.ahead(100), b"bcd");
        assert_eq!(buffer.next().unwrap(), b"bcd");
        buffer.consume(3);
        assert_eq!(buffer.next().unwrap_err().to_string(), "broken");
    }
}
