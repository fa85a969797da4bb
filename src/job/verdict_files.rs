//! The options that write each fault's verdict, for the jobs that grade a fault list.

use std::path::PathBuf;

use altsim_circuit::error::Result;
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
}
