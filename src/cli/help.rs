//! The command's account of itself: `--help`, `altsim completions` and `altsim man`.

use std::io::{self, Write};
use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Result, counted};
use altsim_circuit::files::{self, OutputFile};
use clap::{Command, CommandFactory};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};
use serde::Serialize;

use super::Terminal;

const EXIT_STATUS: [&str; 4] = [
    "0  done, and everything asked for holds",
    "1  a property, expected output or threshold fails",
    "2  bad input or usage",
    "3  undecided within the limit",
];

/// The definition that parses the command line.
pub(super) fn definition() -> Command {
    let statuses = format!("Exit status:\n  {}", EXIT_STATUS.join("\n  "));
    with_whole_examples(super::Arguments::command().after_help(statuses))
}

/// clap wraps `before_help` to the terminal, and a wrapped example cannot be pasted. It leaves a
/// template's own text alone.
fn with_whole_examples(command: Command) -> Command {
    const REST: &str = "{about-with-newline}\n{usage-heading} {usage}\n\n{all-args}{after-help}";
    let template = (command.get_before_help()).map(|examples| format!("{examples}\n\n{REST}"));
    let command = command.mut_subcommands(with_whole_examples);
    match template {
        Some(template) => command.help_template(template),
        None => command,
    }
}

/// The definition without its hidden subcommands, which clap would complete.
fn visible_definition() -> Command {
    let whole = super::Arguments::command();
    let visible = (whole.get_subcommands()).filter(|command| !command.is_hide_set());
    Command::new("altsim")
        .version(env!("CARGO_PKG_VERSION"))
        .about(whole.get_about().cloned().unwrap_or_default())
        .before_help(super::EXAMPLES)
        .args(whole.get_arguments())
        .subcommands(visible)
}

const COMPLETIONS_EXAMPLES: &str = "Examples:
  source <(altsim completions bash)
  altsim completions zsh > _altsim         # for a folder in $fpath
  altsim completions fish > altsim.fish    # for ~/.config/fish/completions";

/// Print a script with which a shell completes commands and options
#[derive(Debug, clap::Args)]
#[command(before_help = COMPLETIONS_EXAMPLES)]
pub(super) struct CompletionsArguments {
    /// The shell
    shell: clap_complete::Shell,
}

#[derive(Serialize)]
struct Completions<'a> {
    shell: String,
    script: &'a str,
}

pub(super) fn completions(arguments: &CompletionsArguments, terminal: &Terminal) -> Result<Answer> {
    let (shell, mut script) = (arguments.shell, Vec::new());
    clap_complete::generate(shell, &mut visible_definition(), "altsim", &mut script);
    let (shell, script) = (shell.to_string(), &files::text(script));
    terminal.finish(script, Completions { shell, script })
}

/// Write a man page for each command
#[derive(Debug, clap::Args)]
#[command(before_help = "Examples:\n  altsim man --out man/man1    # then: man -M man altsim-sim")]
pub(super) struct ManArguments {
    /// The folder to write into, such as ~/.local/share/man/man1
    #[arg(short, long, value_name = "DIR")]
    out: PathBuf,
}

#[derive(Serialize)]
struct ManPages {
    out: String,
    written: Vec<String>,
}

pub(super) fn man(arguments: &ManArguments, terminal: &Terminal) -> Result<Answer> {
    files::create_folder(&arguments.out)?;
    let mut root = visible_definition().disable_help_subcommand(true);
    root.build();
    let (mut commands, mut written) = (vec![&root], Vec::new());
    while let Some(command) = commands.pop() {
        commands.extend(command.get_subcommands());
        let page = Man::new(command.clone()).source(concat!("altsim ", env!("CARGO_PKG_VERSION")));
        let name = page.get_filename();
        OutputFile::create(&arguments.out.join(&name))?
            .finish(|out| Ok(render(&page, command, out)?))?;
        written.push(name);
    }
    written.sort();
    let out = arguments.out.display().to_string();
    let text = format!("wrote {} to {out}\n", counted(written.len(), "page"));
    terminal.finish(text, ManPages { out, written })
}

fn render(page: &Man, command: &Command, out: &mut dyn Write) -> io::Result<()> {
    page.render(out)?;
    let examples = command.get_before_help().map(ToString::to_string);
    let examples = examples.iter().flat_map(|text| text.lines().skip(1));
    let mut roff = Roff::new();
    for (heading, lines) in [
        ("EXIT STATUS", EXIT_STATUS.to_vec()),
        ("EXAMPLES", examples.map(str::trim).collect()),
    ] {
        roff.control("SH", [heading]).control("nf", []);
        for line in lines {
            roff.text([roman(line)]);
        }
        roff.control("fi", []);
    }
    roff.to_writer(out)
}
