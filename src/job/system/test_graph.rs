//! `altsim system test-graph`.

use std::path::PathBuf;

use altsim_circuit::error::Result;
use altsim_synth::system::diagnosis::TestGraph;
use serde::{Deserialize, Serialize};

pub use super::diagnosability::Report;
use super::diagnosability::{COLUMNS, MOST_TESTS, MOST_UNITS, analyse};
use super::{MODELS, TestModel, numbered, write_rows};
use crate::job::values::{one_of, require_within};
use crate::job::{Context, Files, Job};

/// Write the graph with the fewest tests that identifies a number of faulty units
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// How many units there are
    #[arg(long, value_name = "N")]
    pub units: usize,
    /// How many of them may be faulty
    #[arg(long, value_name = "T")]
    pub faults: usize,
    /// What a test can give when units are faulty
    #[arg(long, value_parser = one_of(MODELS), default_value = "pmc")]
    pub model: TestModel,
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
        require_within("units", self.units, 3..=MOST_UNITS)?;
        require_within(
            "faults",
            self.faults,
            1..=self.units.min(MOST_TESTS / self.units),
        )?;
        let graph = TestGraph::optimal(self.model, self.units, self.faults)?;
        let names = numbered("", self.units);
        let report = analyse(&graph, &names, context)?;
        assert_eq!(report.diagnosability, self.faults, "the design is wrong");
        let rows = graph
            .tests
            .iter()
            .map(|test| test.map(|unit| &*names[unit]));
        let output = write_rows(&self.output, COLUMNS, rows, context)?;
        Ok(Report { output, ..report })
    }
}
