//! `altsim synth KIND`: one file a kind. Each loads a [`Source`], builds a circuit, and hands it
//! to [`Target::deliver`].

mod bts;
mod cellular;
mod checker;
mod complete;
mod dualize;
mod machine;
mod pass;
mod pass_pla;
mod recoverable;
mod redundancy;
mod self_checking;
mod smallest;
mod source;
mod threshold;
mod weights;

use std::path::PathBuf;

use serde_json::json;

use super::limits::LimitArguments;
use super::{Console, Exit, Outcome};
use crate::check::all_hold;
use crate::error::Result;
use crate::netlist::{Netlist, Size};
use crate::synth::{Built, Specification};
use source::Source;

const EXAMPLES: &str = "Examples:
  altsim synth self-checking netlists/reynolds/ex7_1_plain.bench -o checked.bench
  altsim synth checker --code berger --data-bits 8 -o checker.bench";

const SPLIT_GATES: &str = "this format splits some gates, and nothing is proved of the faults inside \
    them; .bench keeps them whole";

/// Build a circuit, and prove what is claimed of it
#[derive(Debug, clap::Args)]
#[command(before_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    kind: Kind,
}

#[derive(Debug, clap::Subcommand)]
enum Kind {
    SelfChecking(self_checking::Arguments),
    Machine(machine::Arguments),
    Cellular(cellular::Arguments),
    Recoverable(recoverable::Arguments),
    Checker(checker::Arguments),
    Complete(complete::Arguments),
    Smallest(smallest::Arguments),
    Tmr(redundancy::Tmr),
    Nmr(redundancy::Nmr),
    Quadded(redundancy::Quadded),
    Dualize(dualize::Arguments),
    Pass(pass::Arguments),
    Bts(bts::Arguments),
    PassPla(pass_pla::Arguments),
    Threshold(threshold::Arguments),
    Weights(weights::Recognize),
    Limiting(weights::Limiting),
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    match &arguments.kind {
        Kind::SelfChecking(arguments) => self_checking::run(arguments, console),
        Kind::Machine(arguments) => machine::run(arguments, console),
        Kind::Cellular(arguments) => cellular::run(arguments, console),
        Kind::Recoverable(arguments) => recoverable::run(arguments, console),
        Kind::Checker(arguments) => checker::run(arguments, console),
        Kind::Complete(arguments) => complete::run(arguments, console),
        Kind::Smallest(arguments) => smallest::run(arguments, console),
        Kind::Tmr(arguments) => arguments.run(console),
        Kind::Nmr(arguments) => arguments.run(console),
        Kind::Quadded(arguments) => arguments.run(console),
        Kind::Dualize(arguments) => dualize::run(arguments, console),
        Kind::Pass(arguments) => pass::run(arguments, console),
        Kind::Bts(arguments) => bts::run(arguments, console),
        Kind::PassPla(arguments) => pass_pla::run(arguments, console),
        Kind::Threshold(arguments) => threshold::run(arguments, console),
        Kind::Weights(arguments) => weights::run_recognize(arguments, console),
        Kind::Limiting(arguments) => weights::run_limiting(arguments, console),
    }
}

/// The arguments that every kind has.
#[derive(Debug, clap::Args)]
struct Target {
    /// The file to write; its extension names the format
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    limits: LimitArguments,
}

impl Target {
    /// Reads `source`, unless the result would overwrite it.
    fn load(&self, source: &Source, console: &Console) -> Result<Specification> {
        crate::cli::declare(console, source.files(), [&*self.output])?;
        source.load(console)
    }

    /// Writes the circuit if all its claims are proved, and reports its cost beside the original's.
    fn deliver(
        &self,
        original: Option<&Netlist>,
        built: &Built,
        console: &Console,
    ) -> Result<Outcome> {
        let write = || built.netlist.write(&self.output);
        self.deliver_by(write, original, built, console)
    }

    /// The same, where `write` makes the file and returns its notes.
    fn deliver_by(
        &self,
        write: impl FnOnce() -> Result<Vec<String>>,
        original: Option<&Netlist>,
        built: &Built,
        console: &Console,
    ) -> Result<Outcome> {
        built.notes.iter().for_each(|note| console.note(note));
        let holds = all_hold(built.claims.iter().map(|&(_, holds)| holds));
        let output = (holds == Some(true)).then(|| self.output.display().to_string());
        let original = original.map(Netlist::size);
        let size = built.is_found.then(|| built.netlist.size());
        let mut text = costs(original, size);
        let mut json = json!({ "original": original, "circuit": size, "output": output });
        for (key, fact) in &built.facts {
            json[key] = fact.clone();
            text += &format!("{:<15} {}\n", key.replace('_', " "), plain(fact));
        }
        for &(key, holds) in &built.claims {
            json[key] = holds.into();
            let answer = holds.map_or("undecided", |yes| if yes { "proved" } else { "no" });
            text += &format!("{:<15} {answer}\n", key.replace('_', "-"));
        }
        match output {
            Some(output) => {
                let notes = write()?;
                notes.iter().for_each(|note| console.note(note));
                let is_of_faults =
                    |(key, _): &(&str, _)| ["tolerant", "fault_secure"].contains(key);
                if built.claims.iter().any(is_of_faults)
                    && built.netlist.has_gates_split_in(&self.output)
                {
                    console.note(SPLIT_GATES);
                }
                text += &format!("wrote {output}\n");
            }
            None => text += "nothing was written, since not every claim is proved\n",
        }
        let exit = Exit::of(holds.map(|holds| holds && !built.falls_short));
        Ok(Outcome { text, json, exit })
    }
}

/// A fact as people read it.
fn plain(fact: &serde_json::Value) -> String {
    const MOST_SHOWN: usize = 16;
    use serde_json::Value::{Array, Bool, Null, Object, String as Text};
    let parts: Vec<String> = match fact {
        Null => vec!["undecided".into()],
        Text(text) => vec![text.clone()],
        Bool(yes) => vec![if *yes { "yes" } else { "no" }.into()],
        Array(items) if items.is_empty() => vec!["none".into()],
        Array(items) if items.len() > MOST_SHOWN => {
            let more = format!("and {} more (see --json)", items.len() - MOST_SHOWN);
            items[..MOST_SHOWN]
                .iter()
                .map(plain)
                .chain([more])
                .collect()
        }
        Array(items) => items.iter().map(plain).collect(),
        Object(items) => (items.iter())
            .map(|(key, item)| format!("{key} {}", plain(item)))
            .collect(),
        other => vec![other.to_string()],
    };
    parts.join(", ")
}

fn costs(original: Option<Size>, result: Option<Size>) -> String {
    let counts = |size: Size| {
        [
            size.inputs,
            size.outputs,
            size.gates,
            size.flip_flops,
            size.transistors,
        ]
    };
    let names = ["inputs", "outputs", "gates", "flip-flops", "transistors"];
    let columns = [("original", original), ("result", result)];
    let columns = (columns.iter()).filter_map(|&(title, size)| Some((title, counts(size?))));
    let mut text = " ".repeat(12);
    text.extend(columns.clone().map(|(title, _)| format!("{title:>10}")));
    for (row, name) in names.iter().enumerate() {
        if columns.clone().any(|(_, counts)| counts[row] > 0) {
            text += &format!("\n{name:<12}");
            text.extend(columns.clone().map(|(_, all)| format!("{:>10}", all[row])));
        }
    }
    text + "\n"
}
