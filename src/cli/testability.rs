//! `altsim info --testability`.

use std::num::NonZeroU32;
use std::path::Path;

use super::subject::Subject;
use super::{Console, Outcome};
use crate::campaign::ResultPath;
use crate::error::{Error, Result};
use crate::files::OutputFile;
use crate::report::testability::Testability;
use crate::sim;
use crate::simd::InstructionSet;
use crate::testability::{Analysis, Trial, points};

const HEADING: &str = "Testability";

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Arguments {
    /// Add SCOAP and detection probabilities, the hardest faults, and test points
    #[arg(long, help_heading = HEADING)]
    testability: bool,
    /// Measure with N pseudo-random vectors
    #[arg(long, value_name = "N", default_value = "4096", requires = "testability", help_heading = HEADING)]
    random: NonZeroU32,
    /// The seed of the random vectors
    #[arg(long, default_value_t = 1, requires = "testability", help_heading = HEADING)]
    seed: u64,
    /// List the N hardest faults
    #[arg(long, value_name = "N", default_value_t = 10, requires = "testability", help_heading = HEADING)]
    hardest: usize,
    /// Suggest up to N test points
    #[arg(long, value_name = "N", default_value_t = 5, requires = "testability", help_heading = HEADING)]
    test_points: usize,
    /// Write each net's measures
    #[arg(long, value_name = "FILE", requires = "testability", help_heading = HEADING)]
    nets_csv: Option<ResultPath>,
    /// Write the netlist with the test points; the extension names the format
    #[arg(short, long, value_name = "FILE", requires = "testability", help_heading = HEADING)]
    output: Option<ResultPath>,
    #[arg(from_global)]
    simd: InstructionSet,
}

impl Arguments {
    /// Adds the analysis, if it was asked for. `inputs` are the files that the subject came from.
    pub(super) fn add_to(
        &self,
        outcome: &mut Outcome,
        subject: &Subject,
        inputs: Vec<&Path>,
        console: &Console,
    ) -> Result<()> {
        if !self.testability {
            return Ok(());
        }
        let results = [&self.nets_csv, &self.output].map(Option::as_deref);
        crate::cli::declare(console, inputs, results.into_iter().flatten())?;
        let netlist = &subject.netlist;
        let has_estimates = netlist.transistors().is_empty();
        if !has_estimates {
            let cause = "SCOAP, the estimates and test points need a netlist without transistors";
            if self.output.is_some() {
                return Err(netlist.error_at(Default::default(), Error::new(cause)));
            }
            console.note(format!("{cause}, so only the measurements are shown"));
        }
        let nets_csv = self
            .nets_csv
            .as_deref()
            .map(OutputFile::create)
            .transpose()?;
        let trial = Trial {
            vectors: self.random,
            seed: self.seed,
            options: sim::Options {
                instruction_set: self.simd,
                ..sim::Options::new(subject.rules)
            },
        };
        let analysis = Analysis::new(netlist, &subject.faults, &trial)?;
        for warning in &analysis.warnings {
            // This command has no reset to offer.
            console.warn(warning.replace("--reset or --init 0", "--init 0 or --scan"));
        }
        let suggest = || points::suggest(netlist, &analysis.verdicts, &trial, self.test_points);
        let plan = (has_estimates && self.test_points > 0)
            .then(suggest)
            .transpose()?;
        let report = Testability::new(netlist, &analysis, plan.as_ref(), &trial, self.hardest);
        if let Some(path) = &self.output {
            let changed = plan.as_ref().map_or(netlist, |plan| &plan.netlist);
            (changed.write(&**path)?.iter()).for_each(|note| console.note(note));
        }
        if let Some(file) = nets_csv {
            file.finish(|out| report.write_nets(out))?;
        }
        outcome.text += &report.text();
        outcome.json["testability"] = report.into_json();
        Ok(())
    }
}
