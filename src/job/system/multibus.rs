//! `altsim system multibus`.

use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::files::read_names;
use altsim_synth::system::multibus::{self, Multibus};
use serde::{Deserialize, Serialize};

use super::{Nodes, each_row, named};
use crate::job::{Context, Files, Job};
pub use crate::report::system::{Connectivity as Report, Cut};

pub(super) const COLUMNS: [&str; 2] = ["bus", "processor"];
pub(super) const MOST_PROCESSORS: usize = 2_000;
pub(super) const MOST_CONNECTIONS: usize = 50_000;

/// Find the fewest buses, and the fewest processors, whose failure disconnects a multibus system
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// A CSV with the columns bus and processor, and a row for each connection
    pub graph: PathBuf,
}

impl Job for Spec {
    type Report = Report;

    fn files(&self) -> Files {
        Files::default().reading([&self.graph])
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let path = &self.graph;
        let mut bus_names = Nodes::new("buses", MOST_CONNECTIONS);
        let mut names = Nodes::new("processors", MOST_PROCESSORS);
        let rows = read_names(path, COLUMNS, MOST_CONNECTIONS)?;
        let mut connections = each_row(path, &rows, |[bus, processor]| {
            Ok((bus_names.number(bus)?, names.number(processor)?))
        })?;
        let processors = names.all.len();
        if processors < 2 {
            return Err(Error::new("there is only one processor").in_file(path));
        }
        connections.sort_unstable();
        connections.dedup();
        let mut buses = vec![Vec::new(); bus_names.all.len()];
        (connections.into_iter()).for_each(|(bus, processor)| buses[bus].push(processor));
        analyse(
            &Multibus { processors, buses },
            &bus_names.all,
            &names.all,
            context,
        )
    }
}

impl crate::job::Report for Report {
    fn holds(&self) -> Answer {
        (self.bus_connectivity > 0).into()
    }
}

pub(super) fn analyse(
    system: &Multibus,
    buses: &[String],
    processors: &[String],
    context: &Context,
) -> Result<Report> {
    let cancel = context.cancellation();
    let (bus_cut, processor_cut) = (system.bus_cut(cancel), system.processor_cut(cancel));
    context.proceed()?;
    let by_name = |cut: multibus::Cut, names| Cut {
        failed: named(names, &cut.failed),
        cut_off: named(processors, &cut.cut_off),
    };
    let bus_cut = by_name(bus_cut.expect("there are two processors"), buses);
    Ok(Report {
        processors: processors.len(),
        buses: buses.len(),
        connections: system.connections(),
        bus_connectivity: bus_cut.failed.len(),
        bus_bound: system.bus_bound(),
        bus_cut,
        processor_connectivity: (processor_cut.as_ref())
            .map_or(processors.len() - 1, |cut| cut.failed.len()),
        processor_bound: system.processor_bound(),
        processor_cut: processor_cut.map(|cut| by_name(cut, processors)),
        output: None,
    })
}
