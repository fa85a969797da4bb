//! `altsim system triads`.

use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::files::read_names;
use altsim_synth::system::triads::{MOST_UNITS, survival};
use serde::{Deserialize, Serialize};

use super::{Nodes, named};
use crate::job::values::Seconds;
use crate::job::{Context, Files, Job, LimitSpec};
pub use crate::report::system::{Step, Survival as Report, UnitDegree};

/// Find how many successive faults a task survives by regrouping its triad, and where it should start
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// A CSV with the columns from and to, and a row for each link between two units
    pub graph: PathBuf,
    /// Give up after this long, with lower bounds (exit 3)
    #[arg(long, value_name = "SECONDS", help_heading = "Limits")]
    pub time_limit: Option<Seconds>,
}

impl Job for Spec {
    type Report = Report;

    fn files(&self) -> Files {
        Files::default().reading([&self.graph])
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let (path, mut names) = (&self.graph, Nodes::new("units", MOST_UNITS));
        let links = names.edges(
            path,
            &read_names(path, ["from", "to"], MOST_UNITS * MOST_UNITS)?,
        )?;
        let names = &names.all;
        let limits = LimitSpec {
            time_limit: self.time_limit,
            conflicts: None,
        };
        let found = survival(names.len(), &links, &limits.start(context));
        context.proceed()?;
        let Some(&Some(degree)) = found.degrees.iter().max() else {
            return Err(
                Error::new("no unit has two neighbours, so there is no triad").in_file(path),
            );
        };
        let degrees = (names.iter().zip(found.degrees)).map(|(unit, degree)| UnitDegree {
            unit: unit.clone(),
            degree,
        });
        let degrees = Vec::from_iter(degrees);
        let centre = degrees.iter().filter(|it| it.degree == Some(degree));
        let steps =
            (found.defeat.iter()).flat_map(|defeat| defeat.triads.iter().zip(&defeat.faults));
        let step = |(triad, &fault): (&[usize; 3], &usize)| Step {
            triad: named(names, triad),
            fault: names[fault].clone(),
        };
        Ok(Report {
            units: names.len(),
            degree,
            exact: found.defeat.is_some(),
            centre: centre.map(|it| it.unit.clone()).collect(),
            degrees,
            defeat: steps.map(step).collect(),
        })
    }
}

impl crate::job::Report for Report {
    fn holds(&self) -> Answer {
        Answer::proved(self.exact)
    }
}
