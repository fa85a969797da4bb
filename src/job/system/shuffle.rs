//! `altsim system shuffle`.

use std::path::PathBuf;

use altsim_circuit::error::{Error, Result};
use altsim_synth::system::beta::BetaNetwork;
use serde::{Deserialize, Serialize};

pub use super::beta::Report;
use super::beta::{COLUMNS, MOST_SWITCHES, analyse};
use super::{numbered, write_rows};
use crate::job::values::require_within;
use crate::job::{Context, Files, Job, LimitSpec};

/// Write the links of a shuffle-exchange network
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// How many switches it has: a power of two
    #[arg(long, value_name = "N")]
    pub switches: usize,
    /// Swap the ends of its two loops, so that it survives any one stuck switch
    #[arg(long)]
    pub tolerant: bool,
    /// The CSV to write
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
}

impl Job for Spec {
    type Report = Report;

    fn files(&self) -> Files {
        Files::default().writing([&self.output])
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        require_within("switches", self.switches, 2..=MOST_SWITCHES)?;
        if !self.switches.is_power_of_two() {
            return Err(Error::in_options("--switches: expected a power of two"));
        }
        let network = BetaNetwork::shuffle_exchange(self.switches, self.tolerant);
        let names = numbered("s", self.switches);
        let report = analyse(&network, &names, &LimitSpec::default(), context)?;
        let port = |at: usize| ["0", "1"][at % 2];
        let rows = (network.feeds.iter().enumerate()).map(|(link, &input)| {
            [
                &*names[link / 2],
                port(link),
                &*names[input / 2],
                port(input),
            ]
        });
        let output = write_rows(&self.output, COLUMNS, rows, context)?;
        Ok(Report { output, ..report })
    }
}
