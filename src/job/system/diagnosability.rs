//! `altsim system diagnosability`.

use std::path::{Path, PathBuf};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::files::{Entry, read_names};
use altsim_synth::system::diagnosis::TestGraph;
use serde::{Deserialize, Serialize};

use super::{MODELS, Nodes, TestModel, named};
use crate::job::values::one_of;
use crate::job::{Context, Files, Job};
pub use crate::report::system::Diagnosability as Report;

pub(super) const COLUMNS: [&str; 2] = ["tester", "tested"];
pub(super) const MOST_UNITS: usize = 5_000;
pub(super) const MOST_TESTS: usize = 500_000;

/// Find how many faulty units a graph of tests identifies, and two larger sets that it confuses
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// A CSV with the columns tester and tested
    pub graph: PathBuf,
    /// What a test can give when units are faulty
    #[arg(long, value_parser = one_of(MODELS), default_value = "pmc")]
    pub model: TestModel,
}

impl Job for Spec {
    type Report = Report;

    fn files(&self) -> Files {
        Files::default().reading([&self.graph])
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let rows = read_names(&self.graph, COLUMNS, MOST_TESTS)?;
        let (graph, names) = graph_of(&self.graph, &rows, self.model)?;
        analyse(&graph, &names, context)
    }
}

impl crate::job::Report for Report {
    fn holds(&self) -> Answer {
        Answer::Yes
    }
}

/// With the names of its units.
pub(super) fn graph_of<const N: usize>(
    path: &Path,
    rows: &[Entry<N>],
    model: TestModel,
) -> Result<(TestGraph, Vec<String>)> {
    let mut names = Nodes::new("units", MOST_UNITS);
    let tests = names.edges(path, rows)?;
    let units = names.all.len();
    Ok((
        TestGraph {
            model,
            units,
            tests,
        },
        names.all,
    ))
}

pub(super) fn analyse(graph: &TestGraph, names: &[String], context: &Context) -> Result<Report> {
    let confused = graph.least_confusion(context.cancellation());
    context.proceed()?;
    Ok(Report {
        model: graph.model,
        units: graph.units,
        tests: graph.tests.len(),
        diagnosability: confused[0].len() - 1,
        confused: confused.map(|set| named(names, &set)),
        output: None,
    })
}
