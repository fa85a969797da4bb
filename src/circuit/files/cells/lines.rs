//! A file streamed line by line, whatever ends its lines.

use std::path::{Path, PathBuf};

use super::buffer::Buffer;
use crate::error::{Error, Result};
use crate::files;

const LONGEST_LINE: usize = 1 << 26;

pub(crate) struct Lines {
    path: PathBuf,
    input: Buffer,
    text: String,
    number: u64,
    /// Whether the next move stays on this line.
    is_held: bool,
    /// How much of `text` has been taken.
    position: usize,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self::new(path, files::open(path)?))
    }

    pub fn new(path: &Path, text: Box<dyn std::io::Read + Send>) -> Self {
        Self {
            path: path.to_owned(),
            input: Buffer::new(text),
            text: String::new(),
            number: 0,
            is_held: false,
            position: 0,
        }
    }

    /// What is left of the line, without the spaces around it.
    pub fn text(&self) -> &str {
        self.untrimmed().trim()
    }

    /// What is left of the line. Tabs at its ends may stand between empty cells.
    pub(crate) fn untrimmed(&self) -> &str {
        &self.text[self.position..]
    }

    /// Takes `length` bytes from the start of [`untrimmed`](Self::untrimmed).
    pub fn take(&mut self, length: usize) -> &str {
        self.position += length;
        &self.text[self.position - length..self.position]
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    /// Makes the next [`advance`](Self::advance) stay on this line.
    pub fn hold(&mut self) {
        self.is_held = true;
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.error_at(self.number, cause)
    }

    pub fn error_at(&self, line: u64, cause: impl std::fmt::Display) -> Error {
        Error::at(&self.path, line, cause)
    }

    /// Moves to the next line that is not blank.
    pub fn advance(&mut self) -> Result<bool> {
        if std::mem::take(&mut self.is_held) {
            return Ok(true);
        }
        while self.advance_to_any()? {
            if !self.text().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves to the next line, blank or not.
    pub(super) fn advance_to_any(&mut self) -> Result<bool> {
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        bytes.clear();
        self.position = 0;
        let has_end = self.read_line(&mut bytes);
        let has_end = has_end.map_err(|error| self.error_at(self.number + 1, error))?;
        self.text = files::text(bytes);
        let is_line = has_end || !self.text().is_empty();
        self.number += u64::from(is_line);
        Ok(is_line)
    }

    /// Moves to the next line that is neither blank nor a `#` comment.
    pub(crate) fn advance_past_comments(&mut self) -> Result<bool> {
        while self.advance()? {
            if !super::starts_with_hash(self.text()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Returns whether a line break ended it.
    fn read_line(&mut self, bytes: &mut Vec<u8>) -> std::io::Result<bool> {
        loop {
            let buffer = self.input.next()?;
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            bytes.extend_from_slice(&buffer[..length]);
            let is_return = buffer.get(length) == Some(&b'\r');
            self.input.consume(length + usize::from(end.is_some()));
            if is_return && self.input.next()?.starts_with(b"\n") {
                self.input.consume(1);
            }
            if end.is_some() || length == 0 {
                return Ok(end.is_some());
            } else if bytes.len() > LONGEST_LINE {
                return Err(std::io::Error::other(format!(
                    "the line is over {LONGEST_LINE} bytes long"
                )));
            }
        }
    }

    /// The bytes after this line: at least `wanted`, unless the file ends or the line is held.
    #[inline(always)]
    pub fn ahead(&mut self, wanted: usize) -> &[u8] {
        match self.is_held {
            true => &[],
            false => self.input.ahead(wanted),
        }
    }

    /// Moves past `lines` whole lines of those [ahead](Self::ahead), which are `length` bytes.
    pub fn pass(&mut self, lines: usize, length: usize) {
        self.input.consume(length);
        self.number += lines as u64;
    }
}
