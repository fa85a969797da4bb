//! `altsim synth pass-pla`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::{Source, Target};
use crate::cli::{Console, Outcome};
use crate::error::Result;
use crate::files::OutputFile;
use crate::report::table::aligned;
use crate::synth::pass::rows;

/// The most rows of a map that are printed.
const MOST_SHOWN: usize = 40;

/// Build an array of pass transistors whose rows serve several outputs
#[derive(Debug, clap::Args)]
#[command(
    before_help = "Examples:\n  altsim synth pass-pla netlists/adder.bench -o array.bench --map map.csv"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    target: Target,
    /// Write the programming map as a CSV
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// Put a buffer after every N transistors in series
    #[arg(long, value_name = "N")]
    max_chain: Option<NonZeroUsize>,
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let (source, target, path) = (
        &arguments.source,
        &arguments.target,
        arguments.map.as_deref(),
    );
    crate::cli::declare(
        console,
        source.files(),
        path.into_iter().chain([&*target.output]),
    )?;
    let specification = source.load(console)?;
    let file = path.map(OutputFile::create).transpose()?;
    let (built, map) = rows::array(
        &specification,
        arguments.max_chain,
        &target.limits.start(console),
    )?;
    let mut outcome = target.deliver(Some(&specification.netlist), &built, console)?;
    if outcome.json["output"].is_null() {
        return Ok(outcome);
    }
    if let Some((file, path)) = file.zip(path) {
        file.finish(|out| {
            let mut table = csv::Writer::from_writer(out);
            map.iter().try_for_each(|line| table.write_record(line))?;
            Ok(table.flush()?)
        })?;
        outcome.text += &format!("wrote {}\n", path.display());
    }
    if map.len() <= 1 + MOST_SHOWN {
        outcome.text += &format!("\n{}", aligned(&map, 2));
    } else if path.is_none() {
        outcome.text += "the programming map is too long to show; --map FILE writes it\n";
    }
    outcome.json["map"] = map.into();
    Ok(outcome)
}
