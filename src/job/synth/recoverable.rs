//! `altsim synth recoverable`.

use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::table::StateTable;
use altsim_synth::cellular::recoverable;
use serde::{Deserialize, Serialize};

use super::TargetSpec;
use super::cellular::read_table;
use crate::job::info::states::recovering;
use crate::job::{self, Context, Files, Job};
pub use crate::report::construction::Recoverable as Report;

/// Add an input by which a state table can be led to any state from anywhere
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The KISS2 file
    pub table: PathBuf,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    type Report = Report;

    fn files(&self) -> Files {
        Files::default()
            .reading([&self.table])
            .writing([&self.target.output])
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let (path, target) = (&self.table, &self.target);
        if !StateTable::is_named_by(&target.output) {
            Netlist::check_format(&target.output)?;
        }
        target.check_module()?;
        let original = read_table(path, context)?;
        let result = recoverable(&original, &target.limits.start(context))
            .map_err(|error| error.in_file(path))?;
        let table = &result.table;
        let write = || match StateTable::is_named_by(&target.output) {
            true => table.write(&context.result_path(&target.output)),
            false => target.write(&result.built, context),
        };
        Ok(Report {
            construction: target.deliver_by(
                write,
                Some(&original.netlist()?),
                &result.built,
                context,
            )?,
            recovery: recovering(&table.states, table.inputs.len(), &result.recovery),
        })
    }
}

impl job::Report for Report {
    fn holds(&self) -> Answer {
        self.construction.holds()
    }
}
