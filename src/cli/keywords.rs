//! The jobs as functions, and their options as keywords, read off the command's own definition.

use std::any::TypeId;
use std::num::{NonZeroU16, NonZeroU32, NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use clap::{Arg, ArgAction, Args, Command, CommandFactory};
use serde::Serialize;

use super::embedded::Call;
use crate::job::NetlistSpec;

/// One job.
#[derive(Debug, Serialize)]
pub struct Function {
    /// Its words on the command line, such as `synth tmr`.
    pub name: String,
    /// What it does.
    pub about: String,
    /// The arguments without a name on the command line, in order.
    pub positional: Vec<Keyword>,
    /// The others.
    pub options: Vec<Keyword>,
}

/// One argument of a job.
#[derive(Debug, Serialize)]
pub struct Keyword {
    /// As a Python program spells it.
    pub name: String,
    /// As the command line does, without `--`.
    pub option: String,
    /// What it means.
    pub help: String,
    /// What a value of it is.
    pub takes: Takes,
    /// The words that it takes, if there are only some.
    pub choices: Vec<String>,
    /// It takes any number of values.
    pub is_list: bool,
    /// It may also stand without a value.
    pub stands_alone: bool,
    /// A call must give it.
    pub is_required: bool,
    /// Unless a call names a file for it, the result stays in memory.
    pub is_kept: bool,
}

/// What a value of an option is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Takes {
    /// It is a flag.
    Nothing,
    /// The path of one file to read or write, which may be in memory.
    File,
    /// Any other path.
    Path,
    /// A whole number.
    Integer,
    /// A name, a choice or another number.
    Word,
}

impl Keyword {
    fn new(function: &str, argument: &Arg) -> Self {
        let option = argument.get_long().unwrap_or(argument.get_id().as_str());
        let value = argument.get_value_parser().type_id();
        let is_list = matches!(argument.get_action(), ArgAction::Append);
        let is_file = argument
            .get_value_names()
            .is_some_and(|names| names == ["FILE"]);
        let integers = [
            TypeId::of::<u32>(),
            TypeId::of::<u64>(),
            TypeId::of::<usize>(),
            TypeId::of::<NonZeroU16>(),
            TypeId::of::<NonZeroU32>(),
            TypeId::of::<NonZeroU64>(),
            TypeId::of::<NonZeroUsize>(),
        ];
        let takes = match value == TypeId::of::<PathBuf>() {
            _ if !argument.get_action().takes_values() => Takes::Nothing,
            true if is_file && !is_list && !argument.is_positional() => Takes::File,
            true => Takes::Path,
            false if integers.iter().any(|integer| value == *integer) => Takes::Integer,
            false => Takes::Word,
        };
        let choices = argument.get_possible_values().into_iter();
        let is_kept = (function, option) == ("atpg", "output");
        let defaults = argument.get_default_values().iter();
        let defaults = defaults.filter(|it| !it.is_empty() && takes != Takes::Nothing);
        let help = argument
            .get_help()
            .map(ToString::to_string)
            .unwrap_or_default();
        Self {
            // Of Python's reserved words, these could name an option.
            name: match option {
                "from" | "in" | "with" | "as" | "class" | "if" | "for" | "pass" | "except" => {
                    format!("{option}_")
                }
                _ => option.replace('-', "_"),
            },
            option: option.into(),
            help: defaults.fold(help, |help, it| {
                format!("{help} [default: {}]", it.display())
            }),
            takes,
            choices: choices.map(|choice| choice.get_name().into()).collect(),
            is_list,
            stands_alone: argument
                .get_num_args()
                .is_some_and(|it| it.min_values() == 0),
            is_required: argument.is_required_set() && !is_kept,
            is_kept,
        }
    }
}

impl Function {
    fn new(name: String, command: &Command) -> Self {
        let keyword = |argument| Keyword::new(&name, argument);
        let options = (command.get_arguments()).filter(|argument| {
            !argument.is_positional() && !["help", "json"].contains(&argument.get_id().as_str())
        });
        Self {
            about: command
                .get_about()
                .map(ToString::to_string)
                .unwrap_or_default(),
            positional: command.get_positionals().map(keyword).collect(),
            options: options.map(keyword).collect(),
            name,
        }
    }
}

/// Every job, and `load`, which is `info` with only the options that say how to read a netlist.
pub fn functions() -> Vec<Function> {
    let mut root = Call::command().disable_help_subcommand(true);
    let load = NetlistSpec::augment_args(Command::new("load"));
    let mut load = load.about("Read a netlist once, to give it to many jobs");
    root.build();
    load.build();
    let mut functions = vec![Function::new("load".into(), &load)];
    for command in root.get_subcommands() {
        let name = command.get_name();
        let of_kind = |kind: &Command| Function::new(format!("{name} {}", kind.get_name()), kind);
        match command.has_subcommands() {
            true => functions.extend(command.get_subcommands().map(of_kind)),
            false => functions.push(Function::new(name.into(), command)),
        }
    }
    functions
}
