//! The options that choose a result's cells, and the faults that it is built for.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::Model;
use altsim_circuit::files;
use altsim_circuit::format::includes;
use altsim_circuit::rules::Fight;
use altsim_synth::alternating::Basis;
use altsim_synth::{CellChoice, Fact, Library, Specification};
use serde::{Deserialize, Serialize};

use super::{Report, SourceSpec};
use crate::job::settings::commas;
use crate::job::values::{FIGHTS, one_of};
use crate::job::{Context, FaultModel, Relation};

/// Which cells to build from.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct MapSpec {
    /// Build from the cells of this Liberty file, and write structural Verilog
    #[arg(long, value_name = "LIBERTY", help_heading = "Cells")]
    pub map: Option<PathBuf>,
    /// The most inputs of a gate or cell, from 2
    #[arg(long, value_name = "N", help_heading = "Cells")]
    pub max_fanin: Option<NonZeroUsize>,
    /// Leave out these cells, or patterns with *
    #[arg(
        long,
        value_name = "CELL,...",
        value_delimiter = ',',
        help_heading = "Cells"
    )]
    #[serde(deserialize_with = "commas")]
    pub dont_use: Vec<String>,
}

/// Which faults to build for.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct FaultSpec {
    /// Beside stuck-at faults, aim at these [default: all, with --map and --cells]
    #[arg(
        long,
        value_name = "MODEL,...",
        value_delimiter = ',',
        help_heading = "Faults"
    )]
    #[serde(deserialize_with = "commas")]
    pub model: Vec<FaultModel>,
    /// The value of a net that reaches both a 0 and a 1 [default: x]
    #[arg(long, value_parser = one_of(FIGHTS), ignore_case = true, help_heading = "Faults")]
    pub fight: Option<Fight>,
    /// Write the faults that the proof leaves out here, for `check --waivers`
    #[arg(long, value_name = "FILE", help_heading = "Faults")]
    pub waivers: Option<PathBuf>,
}

impl MapSpec {
    pub(super) const RELATIONS: &[Relation] = &[Relation::Needs(&["dont-use"], &["map"])];

    /// Whether any of these options restricts the cells.
    pub(super) fn is_given(&self) -> bool {
        self.map.is_some() || self.max_fanin.is_some()
    }

    /// The function. With `--map`, `--cells` is for the result.
    pub(super) fn load(&self, source: &SourceSpec, context: &Context) -> Result<Specification> {
        let mut source = source.clone();
        source.file.cells.retain(|_| self.map.is_none());
        source.load(context)
    }

    /// Fails unless `output` can hold the cells.
    pub(super) fn check_format(&self, output: &Path) -> Result<()> {
        match self.map.is_none() || files::extension(output) == "v" {
            true => Ok(()),
            false => {
                Err(Error::new("--map writes Verilog: the name must end in .v").in_file(output))
            }
        }
    }

    /// The cells to build from. Without `--map`, that is the gate of `basis`, or else all of
    /// altsim's own gates.
    pub(super) fn library(
        &self,
        basis: Option<Basis>,
        faults: &FaultSpec,
        subcircuits: &[PathBuf],
        context: &Context,
    ) -> Result<Library> {
        if self.max_fanin.is_some_and(|most| most.get() < 2) {
            return Err(Error::in_options("--max-fanin: expected a number from 2"));
        }
        let subcircuits = if self.map.is_some() { subcircuits } else { &[] };
        let choice = CellChoice {
            max_fanin: self.max_fanin.map(NonZeroUsize::get),
            dont_use: self.dont_use.clone(),
            subcircuits: subcircuits.to_vec(),
            models: faults.models(!subcircuits.is_empty())?,
            fight: faults.fight.unwrap_or(Fight::X),
        };
        let Some(path) = &self.map else {
            return Library::gates(basis, &choice);
        };
        if choice.models.len() > 1 && subcircuits.is_empty() {
            let cause = "--model: with --map, the faults of transistors need --cells";
            return Err(Error::in_options(cause));
        }
        let (library, included) = includes::noting(|| Library::liberty(path, &choice));
        (included.iter()).try_for_each(|path| context.ledger().add_input(path))?;
        library
    }
}

impl FaultSpec {
    /// Stuck-at comes first.
    fn models(&self, has_subcircuits: bool) -> Result<Vec<Model>> {
        if [FaultModel::Transition, FaultModel::BitFlip]
            .iter()
            .any(|it| self.model.contains(it))
        {
            return Err(Error::in_options(
                "--model: synthesis aims at stuck-at, stuck-open and stuck-on faults",
            ));
        }
        let is_wanted = |model: &Model| match &self.model[..] {
            _ if *model == Model::StuckAt => true,
            [] => has_subcircuits,
            chosen => chosen.iter().any(|choice| choice.models().contains(model)),
        };
        Ok(Model::ALL.into_iter().filter(is_wanted).collect())
    }
}

/// If the circuit of `report` was written, writes its waivers too, as `--waivers` reads them.
pub(super) fn write_waivers(path: &Path, report: &mut Report, context: &Context) -> Result<()> {
    if report.output.is_none() {
        return Ok(());
    }
    report.waivers = Some(path.display().to_string());
    let waivers = report.facts.iter().flat_map(|fact| match fact {
        Fact::Waived(all) => &all[..],
        _ => &[],
    });
    let rows = waivers.map(|waiver| [&*waiver.fault, waiver.reason]);
    context.write_table(path, [["fault", "reason"]].into_iter().chain(rows))
}
