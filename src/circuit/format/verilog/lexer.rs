//! Verilog's tokens, with comments dropped and compiler directives applied.

use foldhash::HashMap;
use memchr::{memchr, memchr_iter, memmem};

use crate::error::{Error, Result, quoted};

const DEEPEST_MACROS: usize = 32;
/// Bytes that the macros of one file may expand to.
const MOST_EXPANSION: usize = 1 << 24;

const OPERATORS: [&str; 19] = [
    "===", "!==", "<<<", ">>>", "==", "!=", "<=", ">=", "<<", ">>", "&&", "||", "~^", "^~", "~&",
    "~|", "**", "+:", "-:",
];

/// A macro's text, or `None` if it takes arguments.
pub(super) type Macros<'a> = HashMap<&'a str, Option<&'a str>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A name or a keyword.
    Word(&'a str),
    /// A name that was written after a backslash, and so is never a keyword.
    Escaped(&'a str),
    Number(&'a str),
    Text(&'a str),
    Symbol(&'a str),
    /// A macro that could not be expanded.
    Macro(&'a str),
    Include(&'a str),
    End,
}

impl Token<'_> {
    pub(super) fn describe(self) -> String {
        match self {
            Self::Word(text) | Self::Escaped(text) | Self::Number(text) | Self::Symbol(text) => {
                quoted(text)
            }
            Self::Text(text) => format!("the string {}", quoted(text)),
            Self::Macro(name) => {
                format!(
                    "the macro {}, which is undefined or takes arguments",
                    quoted(name)
                )
            }
            Self::Include(_) => "an include, which is read only between modules".into(),
            Self::End => "the end of the file".into(),
        }
    }
}

pub(super) struct Lexer<'a> {
    rest: &'a str,
    /// What follows each macro that is being expanded.
    suspended: Vec<&'a str>,
    expanded: usize,
    pub(super) line: u32,
    pub(super) macros: Macros<'a>,
    /// For each open `` `ifdef ``: whether its current branch is read, and whether one has been.
    conditions: Vec<(bool, bool)>,
    /// Between `` `celldefine `` and its end.
    pub(super) is_in_cell: bool,
    /// The insides of the `(* *)` just before the latest token.
    pub(super) attributes: Vec<&'a str>,
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$'
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str, macros: Macros<'a>) -> Self {
        Self {
            rest: text,
            suspended: Vec::new(),
            expanded: 0,
            line: 1,
            macros,
            conditions: Vec::new(),
            is_in_cell: false,
            attributes: Vec::new(),
        }
    }

    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).on_line(self.line.into())
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let length = self.rest.bytes().position(|byte| !wanted(byte));
        self.take(length.unwrap_or(self.rest.len()))
    }

    fn take_lines(&mut self, length: usize) -> &'a str {
        let taken = self.take(length);
        if self.suspended.is_empty() {
            let lines = memchr_iter(b'\n', taken.as_bytes()).count();
            self.line = self.line.saturating_add(lines as u32);
        }
        taken
    }

    /// The text between a two-byte opener and `closer`.
    fn take_block(&mut self, closer: &str, what: &str) -> Result<&'a str> {
        let length = memmem::find(&self.rest.as_bytes()[2..], closer.as_bytes())
            .ok_or_else(|| self.error(format!("this {what} is never closed")))?;
        Ok(&self.take_lines(length + 4)[2..length + 2])
    }

    fn take_line(&mut self) -> &'a str {
        let end = memchr(b'\n', self.rest.as_bytes());
        self.take(end.unwrap_or(self.rest.len()))
    }

    pub(super) fn is_followed_by(&self, symbol: char) -> bool {
        self.rest.trim_start_matches(' ').starts_with(symbol)
    }

    fn is_active(&self) -> bool {
        self.conditions.last().is_none_or(|&(active, _)| active)
    }

    pub(super) fn next(&mut self) -> Result<Token<'a>> {
        self.attributes.clear();
        loop {
            let token = match *self.rest.as_bytes() {
                [b'\n', ..] => {
                    self.line = self.line.saturating_add(self.suspended.is_empty().into());
                    self.take(1);
                    continue;
                }
                [b' ' | b'\t' | b'\r' | 0x0c | 0x1a, ..] | [b'\\', b'\r' | b'\n', ..] => {
                    self.take(1);
                    continue;
                }
                // A no-break space, as code copied from a web page has.
                [0xc2, 0xa0, ..] => {
                    self.take(2);
                    continue;
                }
                [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$', ..] => {
                    Token::Word(self.take_while(is_word_byte))
                }
                [b'/', b'/', ..] => {
                    self.take_line();
                    continue;
                }
                [b'/', b'*', ..] => {
                    self.take_block("*/", "comment")?;
                    continue;
                }
                [b'(', b'*', ..] if !self.rest[2..].trim_ascii_start().starts_with(')') => {
                    let attribute = self.take_block("*)", "attribute")?;
                    self.attributes
                        .extend(self.is_active().then_some(attribute));
                    continue;
                }
                [b'(' | b')' | b',' | b'.' | b';' | b'[' | b']', ..] => Token::Symbol(self.take(1)),
                [b'\\', b'!'..=u8::MAX, ..] => Token::Escaped(&self.take_while(|b| b > b' ')[1..]),
                [b'0'..=b'9' | b'\'', ..] => Token::Number(self.number()),
                [b'"', ..] => Token::Text(self.string()?),
                [b'`', ..] => match self.directive()? {
                    Some(token) => token,
                    None => continue,
                },
                [] => match self.suspended.pop() {
                    Some(outer) => {
                        self.rest = outer;
                        continue;
                    }
                    None if self.conditions.is_empty() => Token::End,
                    None => return Err(self.error("an `ifdef has no `endif")),
                },
                _ => {
                    let operator = OPERATORS
                        .iter()
                        .find(|known| self.rest.starts_with(**known));
                    let single = self.rest.chars().next().map_or(0, char::len_utf8);
                    Token::Symbol(self.take(operator.map_or(single, |known| known.len())))
                }
            };
            if self.is_active() {
                return Ok(token);
            }
        }
    }

    /// A number with its size and base, which spaces may set apart.
    fn number(&mut self) -> &'a str {
        let start = self.rest;
        let is_blank = |byte| byte == b' ' || byte == b'\t';
        self.take_while(|byte| is_word_byte(byte) || byte == b'.');
        if self.rest.trim_start_matches([' ', '\t']).starts_with('\'') {
            self.take_while(is_blank);
            self.take(1);
            self.take_while(|byte| byte.eq_ignore_ascii_case(&b's'));
            if self
                .rest
                .starts_with(['b', 'B', 'o', 'O', 'd', 'D', 'h', 'H'])
            {
                self.take(1);
                self.take_while(is_blank);
            }
            self.take_while(|byte| is_word_byte(byte) || byte == b'?');
        }
        &start[..start.len() - self.rest.len()]
    }

    fn string(&mut self) -> Result<&'a str> {
        let mut escaped = false;
        let length = self.rest.bytes().skip(1).position(|byte| {
            let closes = byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
            closes
        });
        let length = length.ok_or_else(|| self.error("this string is never closed"))?;
        Ok(&self.take_lines(length + 2)[1..=length])
    }

    fn macro_name(&mut self) -> &'a str {
        self.take_while(|byte| byte == b' ' || byte == b'\t');
        self.take_while(is_word_byte)
    }

    fn directive(&mut self) -> Result<Option<Token<'a>>> {
        self.take(1);
        let name = self.take_while(is_word_byte);
        let active = self.is_active();
        match name {
            "ifdef" | "ifndef" => {
                let tested = self.macro_name();
                let holds = self.macros.contains_key(tested) == (name == "ifdef");
                self.conditions.push((active && holds, !active || holds));
            }
            "elsif" | "else" | "endif" => {
                let (_, done) = (self.conditions.pop())
                    .ok_or_else(|| self.error(format!("this `{name} has no `ifdef")))?;
                let tested = (name == "elsif").then(|| self.macro_name());
                let holds = tested.is_none_or(|tested| self.macros.contains_key(tested));
                (self.conditions)
                    .extend((name != "endif").then_some((!done && holds, done || holds)));
            }
            "define" => {
                let (defined, start) = (self.macro_name(), self.rest);
                while self.take_line().trim_ascii_end().ends_with('\\') && !self.rest.is_empty() {
                    self.take_lines(1);
                }
                let text = &start[..start.len() - self.rest.len()];
                if active {
                    (self.macros).insert(defined, (!text.starts_with('(')).then_some(text));
                }
            }
            _ if !active => {}
            "undef" => {
                let undefined = self.macro_name();
                self.macros.remove(undefined);
            }
            "include" => {
                self.take_while(|byte| byte == b' ' || byte == b'\t');
                if !self.rest.starts_with('"') {
                    return Err(self.error("`include needs a file name in quotes"));
                }
                return Ok(Some(Token::Include(self.string()?)));
            }
            "default_nettype" => match self.macro_name() {
                "wire" | "tri" | "uwire" | "none" => {}
                kind => {
                    let kind = quoted(kind);
                    return Err(self.error(format!(
                        "implicit nets are wires: declare those of type {kind}"
                    )));
                }
            },
            "celldefine" | "endcelldefine" => self.is_in_cell = name == "celldefine",
            "timescale" | "line" | "pragma" | "begin_keywords" => {
                self.take_line();
            }
            "resetall" | "end_keywords" | "suppress_faults" | "nosuppress_faults"
            | "enable_portfaults" | "disable_portfaults" => {}
            _ if name.starts_with("delay_mode_") => {}
            _ => {
                let Some(&Some(text)) = self.macros.get(name) else {
                    // Sky130's models leave this delay to the command line.
                    return Ok((name != "UNIT_DELAY").then_some(Token::Macro(name)));
                };
                self.expanded += text.len();
                if self.suspended.len() == DEEPEST_MACROS || self.expanded > MOST_EXPANSION {
                    return Err(self.error(format!(
                        "macros nest over {DEEPEST_MACROS} deep or expand to over 16 MiB"
                    )));
                }
                self.suspended.push(std::mem::replace(&mut self.rest, text));
            }
        }
        Ok(None)
    }
}
