//! A plan's keys agree with the options of the commands.

use std::any::TypeId;
use std::path::PathBuf;

use clap::{Arg, ArgAction, Args, FromArgMatches};

use super::*;
use crate::job::values::{INSTRUCTION_SETS, one_of};
use crate::job::{self, Job, atpg, check, sim};

/// `altsim`, with `J` as its only command.
fn definition<J: Args>() -> clap::Command {
    let simd = Arg::new("simd").long("simd").global(true);
    let simd = simd.value_parser(one_of(INSTRUCTION_SETS));
    let root = clap::Command::new("altsim").arg(simd.default_value("auto"));
    root.subcommand(J::augment_args(clap::Command::new("job")))
}

fn options<J: Args>() -> Vec<(String, Arg)> {
    let command = J::augment_args(clap::Command::new("job"));
    let key = |option: &Arg| option.get_long().unwrap_or(option.get_id().as_str()).into();
    (command
        .get_arguments()
        .map(|option| (key(option), option.clone())))
    .collect()
}

/// One option, and those that the command cannot do without.
fn with_required<J: Args>(key: &str, setting: Setting) -> Vec<(String, Setting)> {
    let is_required = |own: &String| own != key && ["netlist", "output"].contains(&&**own);
    let required = options::<J>()
        .into_iter()
        .map(|(own, _)| own)
        .filter(is_required);
    let required = required.map(|own| (own, Setting::Words(vec!["required".into()])));
    required.chain([(key.into(), setting)]).collect()
}

fn files_agree<J: Job + Args>() {
    for (key, option) in options::<J>() {
        let role = FileRole::of(&key);
        // Of a folder, the files that a reader includes become known as it does.
        let is_path =
            option.get_value_parser().type_id() == TypeId::of::<PathBuf>() && key != "include-dir";
        assert_eq!(is_path, role != FileRole::NoFile, "{key}");
        if is_path {
            let repeats = matches!(option.get_action(), ArgAction::Append);
            assert_eq!(repeats, role == FileRole::Inputs, "{key}");
            let settings = with_required::<J>(&key, Setting::Words(vec!["file".into()]));
            let files = job::from_settings::<J>(&settings).unwrap().files();
            let found = [files.inputs, files.results].map(|all| all.contains(&"file".into()));
            assert_eq!(found, [role.is_read(), role == FileRole::Result], "{key}");
        }
    }
}

#[test]
fn the_table_of_files_agrees_with_the_commands() {
    files_agree::<sim::Spec>();
    files_agree::<check::Spec>();
    files_agree::<atpg::Spec>();
}

fn specs_agree<J: Job + Args + FromArgMatches>(name: &str) {
    const WORDS: [&str; 10] = [
        "0",
        "7",
        "-1",
        "2.5",
        "95%",
        "2:3",
        "a,b",
        "a=1,b=0",
        "a=x",
        "stuck-at,stuck-open",
    ];
    let command = Command::named(name).unwrap();
    let mut keys = Vec::from_iter(options::<J>().into_iter().map(|(key, _)| key));
    keys.push("simd".into());
    keys.sort();
    let mut known = command.options.clone();
    known.sort();
    assert_eq!(keys, known);
    let mut related = command
        .relations
        .iter()
        .flat_map(|relation| relation.options());
    assert_eq!(related.find(|option| !command.has(option)), None);

    let mut definition = definition::<J>();
    for (key, option) in options::<J>() {
        let choices = option.get_possible_values();
        let words = (choices.iter().map(|choice| choice.get_name())).chain(WORDS);
        let lists = words.flat_map(|word| [1, 2].map(|count| vec![word.to_owned(); count]));
        // A second netlist on a command line is one of `sources`.
        let lists = lists.filter(|words| key != "netlist" || words.len() == 1);
        let mut accepted = 0;
        for setting in lists
            .map(Setting::Words)
            .chain((!option.is_positional()).then_some(Setting::On))
        {
            let settings = with_required::<J>(&key, setting);
            let planned = job::from_settings::<J>(&settings).ok();
            let words = Invocation {
                command: "job".into(),
                settings,
            }
            .words();
            let matches =
                definition.try_get_matches_from_mut([&["altsim".into()], &words[..]].concat());
            let typed =
                (matches.ok()).map(|all| J::from_arg_matches(all.subcommand().unwrap().1).unwrap());
            let [planned, typed] = [planned, typed].map(|spec| serde_json::to_value(spec).unwrap());
            assert_eq!(planned, typed, "{name} {words:?}");
            accepted += usize::from(!typed.is_null());
        }
        assert!(accepted > 0, "{name} {key}");
    }
}

#[test]
fn every_option_gives_the_same_spec_from_a_plan_and_from_a_command_line() {
    specs_agree::<sim::Spec>("sim");
    specs_agree::<check::Spec>("check");
    specs_agree::<atpg::Spec>("atpg");
}
