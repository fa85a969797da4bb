//! `altsim system blocks`.

use std::path::PathBuf;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::support::text::grouped;
use altsim_synth::system::blocks::{design, is_admissible, is_known};
use altsim_synth::system::multibus::Multibus;
use serde::{Deserialize, Serialize};

pub use super::multibus::Report;
use super::multibus::{COLUMNS, MOST_CONNECTIONS, MOST_PROCESSORS, analyse};
use super::{numbered, write_rows};
use crate::job::values::require_within;
use crate::job::{Context, Files, Job};

/// Write a multibus system of the best connectivity, in which each two processors share one bus
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// How many processors there are
    #[arg(long, value_name = "V")]
    pub processors: usize,
    /// How many of them each bus joins
    #[arg(long, value_name = "K")]
    pub bus_size: usize,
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
        let (processors, size) = (self.processors, self.bus_size);
        require_within("processors", processors, 3..=MOST_PROCESSORS)?;
        require_within("bus-size", size, 2..=processors - 1)?;
        if !self.fits(processors) {
            let cause = format!("the limit is {} connections", grouped(MOST_CONNECTIONS));
            return Err(Error::in_options(cause));
        }
        let buses = design(processors, size).ok_or_else(|| self.no_design())?;
        let (bus_names, names) = (numbered("b", buses.len()), numbered("p", processors));
        let system = Multibus { processors, buses };
        let report = analyse(&system, &bus_names, &names, context)?;
        let rows = (system.buses.iter().zip(&bus_names))
            .flat_map(|(bus, name)| bus.iter().map(|&at| [name.as_str(), &names[at]]));
        let output = write_rows(&self.output, COLUMNS, rows, context)?;
        Ok(Report { output, ..report })
    }
}

impl Spec {
    fn fits(&self, processors: usize) -> bool {
        processors * (processors - 1) / (self.bus_size - 1) <= MOST_CONNECTIONS
    }

    fn no_design(&self) -> Error {
        let (processors, size) = (self.processors, self.bus_size);
        let cause = match is_admissible(processors, size) {
            true => "altsim has no construction for this design".into(),
            false => format!(
                "there is no such design: the buses of a processor, {}/{}, and all buses, {}/{}, must be whole numbers, the first at least {size}",
                processors - 1,
                size - 1,
                processors * (processors - 1),
                size * (size - 1),
            ),
        };
        let is_built = |&count: &usize| self.fits(count) && is_known(count, size);
        let nearest = [
            (3..processors).rfind(is_built),
            (processors..=MOST_PROCESSORS).find(is_built),
        ];
        let nearest = Vec::from_iter(nearest.iter().flatten().map(usize::to_string));
        match nearest.is_empty() {
            true => Error::in_options(cause),
            false => Error::in_options(format!(
                "{cause}; try --processors {}",
                nearest.join(" or ")
            )),
        }
    }
}
