//! `altsim synth bts`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::{Source, Target};
use crate::cli::{Console, Outcome};
use crate::error::{Result, listed};
use crate::fault::{FaultList, Model, Status};
use crate::rules::Rules;
use crate::sat::Limits;
use crate::sim;
use crate::synth::Built;
use crate::synth::pass::bts::{self, Options, Search, Share};
use crate::vectors::{Stimulus, VectorWriter};

/// Build a binary tree structured network of pass transistors, and its tests
#[derive(Debug, clap::Args)]
#[command(
    before_help = "Examples:\n  altsim synth bts --minterms 0,3,6,7 -o tree.bench --tests tests.csv"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    target: Target,
    /// Use Feizi's algorithm as printed, which keeps nodes whose two subtrees are equal
    #[arg(long)]
    as_printed: bool,
    /// The inputs from the outputs toward the leaves; the others follow [default: as declared]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    order: Vec<String>,
    /// Look for an order of the inputs that takes fewer transistors
    #[arg(long, value_enum, default_value_t, value_name = "WHAT")]
    search: Search,
    /// Which equal subtrees to build only once
    #[arg(long, value_enum, default_value_t, value_name = "WHICH")]
    share: Share,
    /// Put a buffer after every N transistors in series
    #[arg(long, value_name = "N")]
    max_chain: Option<NonZeroUsize>,
    /// Write tests for stuck-at, stuck-open and stuck-on faults, with their expected outputs
    #[arg(long, value_name = "FILE")]
    tests: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let (source, target, path) = (
        &arguments.source,
        &arguments.target,
        arguments.tests.as_deref(),
    );
    crate::cli::declare(
        console,
        source.files(),
        path.into_iter().chain([&*target.output]),
    )?;
    let specification = source.load(console)?;
    let options = Options {
        as_printed: arguments.as_printed,
        order: arguments.order.clone(),
        search: arguments.search,
        share: arguments.share,
        max_chain: arguments.max_chain,
    };
    let limits = target.limits.start(console);
    let mut built = bts::build(&specification, &options, &limits)?;
    let ports = built.netlist.ports_as_written(&target.output);
    let writer = path.map(|path| VectorWriter::create(path, &ports));
    let mut writer = writer.transpose()?;
    let undetected = (writer.as_mut()).map(|writer| write_tests(&mut built, writer, &limits));
    let undetected = undetected.transpose()?;
    let mut outcome = target.deliver(Some(&specification.netlist), &built, console)?;
    if let (Some((writer, path)), false) = (writer.zip(path), outcome.json["output"].is_null()) {
        writer.commit()?;
        outcome.text += &format!("wrote {}\n", path.display());
        outcome.json["undetected"] = undetected.into();
    }
    Ok(outcome)
}

/// Simulates the tests as it writes them, and returns the faults that they miss.
fn write_tests(
    built: &mut Built,
    writer: &mut VectorWriter,
    limits: &Limits,
) -> Result<Vec<String>> {
    let netlist = &built.netlist;
    let Some(vectors) = bts::test_set(netlist, limits) else {
        built.claims.push(("test_set", None));
        return Ok(Vec::new());
    };
    let faults = FaultList::new(netlist, &Model::ALL);
    let graded = sim::simulate_observed(
        netlist,
        &faults,
        &Stimulus::Vectors(vectors),
        &sim::Options::new(Rules::new(netlist)),
        &mut |block, outputs, _| writer.write(block, outputs),
    )?;
    let undetected: Vec<String> = (graded.verdicts.iter().enumerate())
        .filter(|(_, verdict)| verdict.status != Status::Detected)
        .map(|(index, _)| faults.name(netlist, index))
        .collect();
    let tests = serde_json::json!({
        "vectors": graded.vectors,
        "faults": faults.len(),
        "detected": faults.len() - undetected.len(),
    });
    built.facts.push(("graded", tests));
    if !undetected.is_empty() {
        let note = format!("the tests do not detect {}", listed(&undetected));
        built.notes.push(note);
    }
    Ok(undetected)
}
