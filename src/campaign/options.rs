//! Turns a job's keys into a command line, by the command's own definition.

use std::any::TypeId;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result, quoted};
use altsim_proof::check::Code;
use clap::builder::{PathBufValueParser, TypedValueParser, ValueParser, ValueParserFactory};
use clap::error::ContextKind;
use clap::{Arg, ArgAction, Command};

use super::document::{Entry, Table, Value};
use super::record;

/// The commands that a job may run.
const COMMANDS: [&str; 3] = ["sim", "check", "atpg"];

/// Options that make no sense in a job.
const EXCLUDED: [&str; 2] = ["help", "json"];

/// Options that take the name of a code, or else a file.
const CODES: [&str; 2] = ["input-code", "output-code"];

pub(super) struct Definitions(Command);

fn key_of(option: &Arg) -> &str {
    option.get_long().unwrap_or(option.get_id().as_str())
}

fn options(command: &Command) -> impl Iterator<Item = &Arg> {
    (command.get_arguments()).filter(|option| !EXCLUDED.contains(&key_of(option)))
}

fn find<'a>(command: &'a Command, key: &str) -> Option<&'a Arg> {
    options(command).find(|option| key_of(option) == key)
}

/// The value of an option that names a file to write, which a job puts into its own folder.
/// A plain `PathBuf` names a file to read.
#[derive(Clone, Debug)]
pub(crate) struct ResultPath(pub(crate) PathBuf);

impl Deref for ResultPath {
    type Target = Path;

    fn deref(&self) -> &Path {
        &self.0
    }
}

impl ValueParserFactory for ResultPath {
    type Parser = ValueParser;

    fn value_parser() -> ValueParser {
        PathBufValueParser::new().map(Self).into()
    }
}

fn is_input(option: &Arg) -> bool {
    option.get_value_parser().type_id() == TypeId::of::<PathBuf>()
}

fn is_result(option: &Arg) -> bool {
    option.get_value_parser().type_id() == TypeId::of::<ResultPath>()
}

/// How many files an option reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reads {
    Nothing,
    One,
    Several,
}

impl Definitions {
    /// `root` is the definition of `altsim` itself.
    pub(super) fn new(mut root: Command) -> Self {
        root.build();
        Self(root)
    }

    fn commands(&self) -> impl Iterator<Item = &Command> {
        (self.0.get_subcommands()).filter(|command| COMMANDS.contains(&command.get_name()))
    }

    pub(super) fn command(&self, entry: &Entry) -> Result<&Command> {
        let name = entry.word()?;
        (self.commands().find(|command| command.get_name() == name))
            .ok_or_else(|| entry.error(format!("expected one of {}", COMMANDS.join(", "))))
    }

    /// The keys of all commands.
    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.commands().flat_map(options).map(key_of)
    }

    pub(super) fn reads(&self, key: &str) -> Reads {
        let mut found = self.commands().filter_map(|command| find(command, key));
        match found.find(|option| is_input(option)).map(Arg::get_action) {
            None => Reads::Nothing,
            Some(ArgAction::Append) => Reads::Several,
            Some(_) => Reads::One,
        }
    }

    /// Whether a default holds for a job: the command has that option, and the job's own keys
    /// don't exclude it, as `exhaustive` excludes `random`.
    pub(super) fn inherits(command: &Command, default: &str, own: &[&Entry]) -> bool {
        let Some(default) = find(command, default) else {
            return false;
        };
        let set = own
            .iter()
            .filter(|entry| !matches!(entry.value, Value::Flag(false)));
        !set.filter_map(|entry| find(command, &entry.key))
            .any(|own| {
                let share_group = command.get_groups().any(|group| {
                    let has = |option: &Arg| group.get_args().any(|id| id == option.get_id());
                    has(own) && has(default) && !group.clone().is_multiple()
                });
                let excludes = |a, b| command.get_arg_conflicts_with(a).contains(&b);
                share_group || excludes(own, default) || excludes(default, own)
            })
    }

    /// The files that a job's keys name: those to read, and those to write.
    pub(super) fn files(
        &self,
        name: &Entry,
        settings: &Table,
    ) -> Result<(Vec<String>, Vec<String>)> {
        let command = self.command(name)?;
        let named = |is_wanted: fn(&Arg) -> bool| -> Vec<String> {
            let entries = settings.entries.iter();
            let entries = entries.filter(|entry| find(command, &entry.key).is_some_and(is_wanted));
            let values = entries.flat_map(|entry| entry.value.items());
            values.filter_map(Value::word).map(String::from).collect()
        };
        let mut results = named(is_result);
        if settings.get("output").is_none() && find(command, "output").is_some() {
            results.push("tests.csv".into());
        }
        Ok((
            named(|option| is_input(option) || CODES.contains(&key_of(option))),
            results,
        ))
    }

    /// The words after `altsim`, checked by the parser. `base` is the plan's folder.
    pub(super) fn words(
        &mut self,
        name: &Entry,
        settings: &Table,
        base: &Path,
    ) -> Result<Vec<String>> {
        let command = self.command(name)?;
        let (mut named, mut positional) = (Vec::new(), Vec::new());
        for entry in &settings.entries {
            let place = format!("for `{}`", command.get_name());
            let option = find(command, &entry.key);
            let option =
                option.ok_or_else(|| entry.unknown(&place, options(command).map(key_of)))?;
            for word in words_of(option, entry, base)? {
                match option.get_index() {
                    Some(index) => positional.push((index, word)),
                    None => named.push((key_of(option), word)),
                }
            }
        }
        if settings.get("output").is_none() && find(command, "output").is_some() {
            named.push(("output", "--output=tests.csv".into()));
        }
        // The order of the keys must not enter the job's content key.
        named.sort_by_key(|&(key, _)| key);
        positional.sort_by_key(|&(index, _)| index);
        let mut words = vec![command.get_name().to_owned()];
        words.extend(named.into_iter().map(|(_, word)| word));
        words.push("--".into());
        words.extend(positional.into_iter().map(|(_, word)| word));

        let line = ["altsim"]
            .into_iter()
            .chain(words.iter().map(String::as_str));
        match self.0.try_get_matches_from_mut(line) {
            Ok(_) => Ok(words),
            Err(error) => Err(refusal(&error, settings)),
        }
    }
}

fn words_of(option: &Arg, entry: &Entry, base: &Path) -> Result<Vec<String>> {
    let key = key_of(option);
    let takes_values = option.get_action().takes_values();
    let may_stand_alone = option
        .get_num_args()
        .is_some_and(|range| range.min_values() == 0);
    match entry.value {
        Value::Flag(false) => return Ok(Vec::new()),
        Value::Flag(true) if may_stand_alone && !option.is_positional() => {
            return Ok(vec![format!("--{key}")]);
        }
        _ if !takes_values => return Err(entry.error("expected true or false")),
        _ => {}
    }
    let word = |item: &Value| {
        let word = item
            .word()
            .ok_or_else(|| entry.error("expected a string or a number"))?;
        if is_result(option) {
            check_result_name(entry, word)?;
        } else if is_input(option) && !base.join(word).is_file() {
            return Err(entry.error(format!(
                "there is no file {}",
                quoted(&base.join(word).to_string_lossy())
            )));
        } else if CODES.contains(&key) && Code::named(word).is_none() && !base.join(word).is_file()
        {
            return Err(entry.error(format!("{} is neither a file nor a code", quoted(word))));
        }
        Ok(match option.is_positional() {
            true => word.to_owned(),
            false => format!("--{key}={word}"),
        })
    };
    entry.value.items().iter().map(word).collect()
}

fn check_result_name(entry: &Entry, name: &str) -> Result<()> {
    if !record::is_plain_name(name) {
        return Err(entry.error("results go into the job's folder: give a file name alone"));
    }
    let is_usual = entry.key == "faults-csv" && name == record::FAULTS;
    match record::OWN_FILES.contains(&name) && !is_usual {
        true => Err(entry.error(format!("the campaign writes {} itself", quoted(name)))),
        false => Ok(()),
    }
}

/// The parser's complaint, on the line of the key that it is about.
fn refusal(error: &clap::Error, settings: &Table) -> Error {
    let option = error
        .get(ContextKind::InvalidArg)
        .map(ToString::to_string)
        .unwrap_or_default();
    let key = option.trim_start_matches('-').split([' ', '=']).next();
    let line = key
        .and_then(|key| settings.get(key))
        .map_or(settings.line, |entry| entry.line);
    let text = error.render().to_string();
    let cause = text
        .trim_start_matches("error: ")
        .split("\n\n")
        .next()
        .unwrap_or_default();
    Error::new(cause.split_whitespace().collect::<Vec<_>>().join(" ")).on_line(line)
}
