//! The options that write each fault's verdict, for the jobs that grade a fault list.

use std::path::PathBuf;

use altsim_circuit::error::Result;
use altsim_circuit::files::{OutputFile, is_in_memory};
use serde::{Deserialize, Serialize};

use super::{Context, VerdictTable};

/// Where to write each fault's verdict.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct VerdictFiles {
    /// Write each fault's verdict
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub faults_csv: Option<PathBuf>,
    /// Write a report as one self-contained web page
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Results",
        display_order = 900
    )]
    pub html: Option<PathBuf>,
}

impl VerdictFiles {
    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.faults_csv.iter().chain(&self.html)
    }

    /// The page is written later, when the job has finished.
    pub(crate) fn write_csv(&self, table: &VerdictTable, context: &Context) -> Result<()> {
        let write = |path: &PathBuf| context.create(path)?.finish(|out| table.write_csv(out));
        self.faults_csv.iter().try_for_each(write)
    }

    /// A stopped run's verdicts get a name of their own: they must neither replace a whole run's,
    /// nor be taken for them.
    pub(crate) fn write_partial_csv(&self, table: &VerdictTable, context: &Context) -> Result<()> {
        // Nothing can stand beside a device, a pipe or a file in memory.
        if let Some(path) = (self.faults_csv.as_ref())
            .filter(|path| path.is_file() || !path.exists() && !is_in_memory(path))
        {
            let mut name = path.file_stem().unwrap_or_default().to_owned();
            name.push(".partial.csv");
            let path = context.result_path(&path.with_file_name(name));
            context.ledger().add_result(&path)?;
            OutputFile::create(&path)?.finish(|out| table.write_csv(out))?;
            context.note(format!("the verdicts so far are in {}", path.display()));
        }
        Ok(())
    }
}
