//! Liberty's syntax: nested groups of attributes. Only the groups that state logic are kept.

use std::cell::OnceCell;
use std::path::Path;

use memchr::{memchr, memchr_iter, memchr3, memmem};

use crate::error::{Error, Result, quoted};
use crate::files;
use crate::format::includes::{self, DEEPEST_INCLUDES};

const DEEPEST: usize = 32;
/// The most uses of `include_file` in one library.
const MOST_INCLUDES: usize = 1 << 14;
const KEPT: [&str; 13] = [
    "type",
    "library",
    "cell",
    "pin",
    "pg_pin",
    "bus",
    "bundle",
    "ff",
    "latch",
    "ff_bank",
    "latch_bank",
    "statetable",
    "memory",
];

#[derive(Default)]
pub(super) struct LibertyGroup<'a> {
    pub(super) kind: &'a str,
    pub(super) names: Vec<&'a str>,
    attributes: Vec<(&'a str, &'a str)>,
    pub(super) groups: Vec<LibertyGroup<'a>>,
}

impl<'a> LibertyGroup<'a> {
    pub(super) fn attribute(&self, name: &str) -> Option<&'a str> {
        self.attributes
            .iter()
            .find(|entry| entry.0 == name)
            .map(|entry| entry.1)
    }

    /// An attribute among `names` that has two values, here or in a group inside.
    pub(super) fn contradiction(&self, names: &[&'a str]) -> Option<&'a str> {
        let is_contradicted = |name: &&str| {
            let mut values = self.attributes.iter().filter(|entry| entry.0 == *name);
            (values.next()).is_some_and(|first| values.any(|other| other != first))
        };
        (names.iter().copied().find(is_contradicted)).or_else(|| {
            self.groups
                .iter()
                .find_map(|inner| inner.contradiction(names))
        })
    }

    pub(super) fn groups(&self, kind: &str) -> impl Iterator<Item = &Self> {
        self.groups.iter().filter(move |group| group.kind == kind)
    }

    /// In a whole file: each `cell` group, with its `library` group.
    pub(super) fn cells(&self) -> impl Iterator<Item = (&Self, &Self)> {
        (self.groups("library"))
            .flat_map(|library| library.groups("cell").map(move |cell| (cell, library)))
    }
}

/// Where the texts of included files are kept, since groups borrow from them.
type IncludedTexts<'a> = std::slice::Iter<'a, OnceCell<String>>;

/// Parses the file, and gives it to `take` as one nameless group. Any error names the file.
pub(super) fn read<T>(path: &Path, take: impl FnOnce(&LibertyGroup) -> Result<T>) -> Result<T> {
    let text = files::read_text(path)?;
    let included = vec![OnceCell::new(); MOST_INCLUDES];
    let mut file = LibertyGroup::default();
    let mut scanner = Scanner {
        text: &text,
        position: 0,
        path,
        includes: 0,
        slots: &mut included.iter(),
    };
    let parsed = scanner.fill(&mut file, 0, false);
    (parsed.and_then(|()| take(&file))).map_err(|error| error.in_file(path))
}

struct Scanner<'s, 'a> {
    text: &'a str,
    position: usize,
    path: &'s Path,
    /// How deep in includes the file lies.
    includes: usize,
    slots: &'s mut IncludedTexts<'a>,
}

impl<'a> Scanner<'_, 'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.position..]
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        let lines = memchr_iter(b'\n', &self.text.as_bytes()[..self.position]).count();
        Error::new(cause).on_line(lines as u64 + 1)
    }

    fn unexpected(&self, expected: &str) -> Error {
        let found = self.text[self.position..].lines().next();
        let found = found.map_or("the end of the file".into(), quoted);
        self.error(format!("expected {expected}, found {found}"))
    }

    /// Skips blanks, comments and line continuations, and returns the next byte.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            let rest = self.rest();
            self.position += match rest {
                [b' ' | b'\t' | b'\r' | b'\n' | b'\\', ..] => 1,
                [b'/', b'*', after @ ..] => {
                    let end = memmem::find(after, b"*/");
                    end.ok_or_else(|| self.error("this comment is never closed"))? + 4
                }
                [b'/', b'/', ..] => memchr(b'\n', rest).unwrap_or(rest.len()),
                _ => return Ok(rest.first().copied()),
            };
        }
    }

    fn accept(&mut self, symbol: u8) -> Result<bool> {
        let found = self.peek()? == Some(symbol);
        self.position += usize::from(found);
        Ok(found)
    }

    fn take(&mut self, length: usize) -> &'a str {
        self.position += length;
        &self.text[self.position - length..self.position]
    }

    /// A quoted string, or else the text up to one of `ends`.
    fn value(&mut self, ends: &[u8]) -> Result<&'a str> {
        if self.peek()? == Some(b'"') {
            let inside = &self.rest()[1..];
            let is_escaped = |at| {
                let backslashes = inside[..at].iter().rev().take_while(|&&byte| byte == b'\\');
                backslashes.count() % 2 == 1
            };
            let length = memchr_iter(b'"', inside).find(|&at| !is_escaped(at));
            let length = length.ok_or_else(|| self.error("this string is never closed"))?;
            return Ok(&self.take(length + 2)[1..=length]);
        }
        let rest = self.rest();
        let is_end = |at: &usize| ends.contains(&rest[*at]) || rest[*at..].starts_with(b"/*");
        let length = (0..rest.len()).find(is_end).unwrap_or(rest.len());
        Ok(self.take(length).trim_ascii_end())
    }

    /// Reads up to the group's `}` if it `is_braced`, and else to the end of the file.
    fn fill(&mut self, group: &mut LibertyGroup<'a>, depth: usize, is_braced: bool) -> Result<()> {
        if depth > DEEPEST {
            return Err(self.error(format!("groups nest over {DEEPEST} deep")));
        }
        loop {
            match (self.peek()?, is_braced) {
                (None, false) => return Ok(()),
                (None, _) => return Err(self.unexpected("`}`")),
                (Some(b'}'), true) => return self.accept(b'}').map(drop),
                (Some(b';'), _) => self.position += 1,
                _ => self.statement(group, depth)?,
            }
        }
    }

    fn statement(&mut self, group: &mut LibertyGroup<'a>, depth: usize) -> Result<()> {
        let name = self.value(b" \t\r\n:(){};")?;
        if name.is_empty() {
            return Err(self.unexpected("an attribute or a group"));
        } else if self.accept(b':')? {
            self.peek()?;
            let start = self.position;
            let mut value = self.value(b";\n}")?;
            // An expression may go on after a quoted operand, or in the next line.
            while let Some(b'*' | b'+' | b'-' | b'&' | b'|' | b'^') = self.peek()? {
                self.value(b";\n}")?;
                value = &self.text[start..self.position];
            }
            group.attributes.push((name, value));
            return Ok(());
        } else if !self.accept(b'(')? {
            return Err(self.unexpected("`:` or `(`"));
        }
        let mut inner = LibertyGroup {
            kind: name,
            ..LibertyGroup::default()
        };
        while !self.accept(b')')? {
            if self.peek()?.is_none() {
                return Err(self.unexpected("`)`"));
            } else if !self.accept(b',')? {
                inner.names.push(self.value(b",)")?);
            }
        }
        if name == "include_file" {
            return self.include(inner.names.first().unwrap_or(&""), group, depth);
        } else if !self.accept(b'{')? {
            // `function ("A")` for `function : "A"`.
            if name == "members" {
                group.groups.push(inner);
            } else if let [value] = inner.names[..] {
                group.attributes.push((name, value));
            }
            return Ok(());
        } else if !KEPT.contains(&name) {
            return self.skip_group();
        }
        self.fill(&mut inner, depth + 1, true)?;
        group.groups.push(inner);
        Ok(())
    }

    /// Reads a file as if it stood here.
    fn include(&mut self, name: &str, group: &mut LibertyGroup<'a>, depth: usize) -> Result<()> {
        let Some(path) = &includes::find(name, self.path, &[]) else {
            return Err(self.error(format!("cannot find the included file {}", quoted(name))));
        };
        let Some(slot) = self
            .slots
            .next()
            .filter(|_| self.includes < DEEPEST_INCLUDES)
        else {
            return Err(self.error(format!(
                "over {MOST_INCLUDES} includes, or includes over {DEEPEST_INCLUDES} deep"
            )));
        };
        let text = files::read_text(path)?;
        let mut scanner = Scanner {
            text: slot.get_or_init(|| text),
            position: 0,
            path,
            includes: self.includes + 1,
            slots: self.slots,
        };
        (scanner.fill(group, depth, false)).map_err(|error| error.in_file(path))
    }

    /// Skips to just after the open group's `}`. Timing and power tables, most of a file, go here.
    fn skip_group(&mut self) -> Result<()> {
        let mut open = 1usize;
        while open > 0 {
            let rest = self.rest();
            let next = memchr3(b'{', b'}', b'"', rest).unwrap_or(rest.len());
            if let Some(slash) = memchr(b'/', &rest[..next]) {
                self.position += slash;
                if self.peek()? == Some(b'/') {
                    self.position += 1;
                }
                continue;
            }
            self.position += next;
            match rest.get(next) {
                None => return Err(self.unexpected("`}`")),
                Some(b'"') => drop(self.value(b"")?),
                Some(brace) => {
                    open = if *brace == b'{' { open + 1 } else { open - 1 };
                    self.position += 1;
                }
            }
        }
        Ok(())
    }
}
