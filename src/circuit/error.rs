//! The crate's one error type: a cause, and where in the user's files it lies.

use std::fmt;
use std::path::Path;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Bad input or a failed read or write. Prints as `file:line: cause`.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}{}", .0.place, .0.cause)]
pub struct Error(Box<Detail>);

#[derive(Clone, Debug)]
struct Detail {
    kind: ErrorKind,
    place: Location,
    /// It names options as the command line does.
    cause: String,
    option: Option<String>,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file's content is wrong, or does not fit the job.
    Input,
    /// An option has a bad value, or contradicts another.
    Options,
    /// A file could not be read or written.
    Io,
    /// The caller cancelled the job.
    Cancelled,
}

/// How a caller writes the option `--min-coverage`, where that is not on a command line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// `min-coverage`, in a plan.
    Key,
    /// `min_coverage`, in a program.
    Field,
}

impl Spelling {
    /// `message` with its options in this spelling. What stands in backquotes is the user's text.
    pub fn apply(self, message: &str) -> String {
        let respell = |word: &str| {
            let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '-';
            let option = word.trim_start_matches('(').strip_prefix("--")?;
            let (name, after) =
                option.split_at(option.find(|c| !is_in_name(c)).unwrap_or(option.len()));
            let before = &word[..word.len() - option.len() - 2];
            let name = match self {
                Self::Key => name.to_owned(),
                Self::Field => name.replace('-', "_"),
            };
            (!name.is_empty()).then(|| format!("{before}`{name}`{after}"))
        };
        let parts = message.split('`').enumerate().map(|(index, part)| {
            let words = part.split(' ').map(|word| {
                (respell(word).filter(|_| index % 2 == 0)).unwrap_or_else(|| word.to_owned())
            });
            words.collect::<Vec<_>>().join(" ")
        });
        parts.collect::<Vec<_>>().join("`")
    }
}

#[derive(Clone, Debug, Default)]
struct Location {
    file: Option<String>,
    line: Option<u64>,
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: "),
            (Some(file), None) => write!(f, "{file}: "),
            (None, Some(line)) => write!(f, "line {line}: "),
            (None, None) => Ok(()),
        }
    }
}

impl Error {
    #[doc(hidden)]
    pub fn new(cause: impl fmt::Display) -> Self {
        Self(Box::new(Detail {
            kind: ErrorKind::Input,
            place: Location::default(),
            cause: cause.to_string(),
            option: None,
        }))
    }

    #[doc(hidden)]
    pub fn in_options(cause: impl fmt::Display) -> Self {
        Self::new(cause).of_kind(ErrorKind::Options)
    }

    #[doc(hidden)]
    pub fn of_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    #[doc(hidden)]
    pub fn about(mut self, option: &str) -> Self {
        self.0.option = Some(option.to_owned());
        self
    }

    #[doc(hidden)]
    pub fn spelled(mut self, spelling: Spelling) -> Self {
        self.0.cause = spelling.apply(&self.0.cause);
        self
    }

    #[doc(hidden)]
    pub fn at(file: impl AsRef<Path>, line: u64, cause: impl fmt::Display) -> Self {
        Self::new(cause).in_file(file).on_line(line)
    }

    /// Names the file, unless the error already has one.
    #[doc(hidden)]
    pub fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        let name = || file.as_ref().display().to_string();
        self.0.place.file.get_or_insert_with(name);
        self
    }

    /// Names the line, unless the error already has one. Line 0 stands for none.
    #[doc(hidden)]
    pub fn on_line(mut self, line: u64) -> Self {
        if line > 0 {
            self.0.place.line.get_or_insert(line);
        }
        self
    }

    /// What it is about.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file at fault, if the error is about one.
    pub fn file(&self) -> Option<&str> {
        self.0.place.file.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.place.line
    }

    /// The option at fault, if that is known, by its name on the command line without `--`.
    pub fn option(&self) -> Option<&str> {
        self.0.option.as_deref()
    }

    /// What is wrong, without the place.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(error).of_kind(ErrorKind::Io)
    }
}

// For `?` inside the crate: which CSV reader it uses is no part of the API.
#[doc(hidden)]
impl From<csv::Error> for Error {
    fn from(error: csv::Error) -> Self {
        let line = error.position().map_or(0, csv::Position::line);
        Self::new(error).on_line(line)
    }
}

/// Text from a user's file as a message shows it: quoted, escaped and cut to a readable length.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 120;
    let mut shown = String::from("`");
    for c in text.chars().take(LONGEST) {
        if c.is_control() || c == '\u{feff}' {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    if text.chars().nth(LONGEST).is_some() {
        shown.push_str("...");
    }
    // Bytes that were not UTF-8 are probably why the text is being refused, so say so.
    match text.contains(char::REPLACEMENT_CHARACTER) {
        true => shown + "` (it holds a byte that is not UTF-8: save the file as UTF-8)",
        false => shown + "`",
    }
}

/// Refuses a name with a byte that was not UTF-8, since different such names read the same.
pub fn check_name(name: &str) -> Result<()> {
    match name.contains(char::REPLACEMENT_CHARACTER) {
        true => Err(Error::new(format!("cannot read {}", quoted(name)))),
        false => Ok(()),
    }
}

/// The first few of `names`, quoted, and how many more there are.
pub fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    const SHOWN: usize = 8;
    let mut names = names.into_iter();
    let shown: Vec<String> = (names.by_ref().take(SHOWN))
        .map(|name| quoted(name.as_ref()))
        .collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// `1 input`, `2 inputs`.
pub fn counted(count: impl fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    let plural = if count == "1" { "" } else { "s" };
    format!("{count} {noun}{plural}")
}
