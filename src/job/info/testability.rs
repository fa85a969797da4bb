//! `altsim info --testability`.

use std::num::{NonZeroU16, NonZeroU32};
use std::path::PathBuf;

use altsim_circuit::error::Result;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::word::simd::InstructionSet;
use altsim_engine::sim;
use altsim_engine::testability::{Analysis, RandomRun, least, points};
use serde::{Deserialize, Serialize};

use crate::job::{Context, Design, convert};
use crate::report::least_cost::LeastCost;
use crate::report::testability::Testability;

const HEADING: &str = "Testability";

/// Whether and how to measure testability.
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct TestabilitySpec {
    /// Add SCOAP and detection probabilities, the hardest faults, and test points
    #[arg(long, help_heading = HEADING)]
    pub testability: bool,
    /// Measure with N pseudo-random vectors
    #[arg(long, value_name = "N", default_value_t = Self::default().random, help_heading = HEADING)]
    pub random: NonZeroU32,
    /// The seed of the random vectors
    #[arg(long, default_value_t = Self::default().seed, help_heading = HEADING)]
    pub seed: u64,
    /// List the N hardest faults
    #[arg(long, value_name = "N", default_value_t = Self::default().hardest, help_heading = HEADING)]
    pub hardest: usize,
    /// Suggest up to N test points
    #[arg(long, value_name = "N", default_value_t = Self::default().test_points, help_heading = HEADING)]
    pub test_points: usize,
    /// Also find the cheapest test points that leave no SCOAP measure above N; -o then writes those
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub max_scoap: Option<u32>,
    /// What an observation point costs
    #[arg(long, value_name = "N", default_value_t = Self::default().observe_cost, help_heading = HEADING)]
    pub observe_cost: NonZeroU16,
    /// What a control point costs
    #[arg(long, value_name = "N", default_value_t = Self::default().control_cost, help_heading = HEADING)]
    pub control_cost: NonZeroU16,
    /// Write each net's measures
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub nets_csv: Option<PathBuf>,
    /// Write the netlist with the test points; the extension names the format
    #[arg(short, long, value_name = "FILE", help_heading = HEADING)]
    pub output: Option<PathBuf>,
    /// The vector instructions to use.
    #[arg(from_global)]
    pub simd: InstructionSet,
}

impl Default for TestabilitySpec {
    fn default() -> Self {
        Self {
            testability: false,
            random: const { NonZeroU32::new(4096).unwrap() },
            seed: 1,
            hardest: 10,
            test_points: 5,
            max_scoap: None,
            observe_cost: NonZeroU16::MIN,
            control_cost: NonZeroU16::MIN,
            nets_csv: None,
            output: None,
            simd: InstructionSet::Auto,
        }
    }
}

impl TestabilitySpec {
    /// None unless it was asked for.
    pub(super) fn measure(
        &self,
        design: &Design,
        context: &Context,
    ) -> Result<Option<Testability>> {
        if !self.testability {
            return Ok(None);
        }
        (self.output.iter()).try_for_each(|path| Netlist::check_format(path))?;
        let netlist = &design.netlist;
        let has_estimates = netlist.transistors().is_empty();
        if !has_estimates {
            let cause = "SCOAP, the estimates and test points need a netlist without transistors";
            if self.output.is_some() {
                return Err(netlist.error_at(Default::default(), cause));
            }
            context.note(format!("{cause}, so only the measurements are shown"));
        }
        let trial = RandomRun {
            vectors: self.random,
            seed: self.seed,
            options: sim::Options {
                instruction_set: self.simd,
                ..sim::Options::new(design.rules)
            },
        };
        let analysis = Analysis::new(netlist, &design.faults, &trial)?;
        for warning in &analysis.warnings {
            // This command has no reset to offer.
            context.warn(warning.replace("--reset or --init 0", "--init 0 or --scan"));
        }
        let cheapest = self.cheapest(design, &analysis, context)?;
        let suggest = || points::suggest(netlist, &analysis.verdicts, &trial, self.test_points);
        let plan = (has_estimates && self.test_points > 0)
            .then(suggest)
            .transpose()?;
        let mut report = Testability::new(netlist, &analysis, plan.as_ref(), &trial, self.hardest);
        let mut changed = Some(plan.as_ref().map_or(netlist, |plan| &plan.netlist));
        if let Some((target, cheapest)) = &cheapest {
            changed = cheapest.netlist();
            let grade = |changed| points::grade([netlist, changed], &design.faults, &trial);
            let counts = changed.map(grade).transpose()?;
            report.least_cost = Some(LeastCost::new(netlist, *target, cheapest, counts));
        }
        if let Some((path, changed)) = self.output.as_ref().zip(changed) {
            convert::write(changed, path, context)?;
        }
        if let Some(path) = &self.nets_csv {
            context.create(path)?.finish(|out| report.write_nets(out))?;
        }
        Ok(Some(report))
    }

    fn cheapest(
        &self,
        Design { netlist, rules, .. }: &Design,
        analysis: &Analysis,
        context: &Context,
    ) -> Result<Option<(least::Target, least::Cheapest)>> {
        let Some(limit) = self.max_scoap else {
            return Ok(None);
        };
        if analysis.structure.is_none() || rules.is_clocked(netlist) {
            let cause = "--max-scoap needs gates without loops, memories or transistors, \
                and with flip-flops --scan";
            return Err(netlist.error_at(Default::default(), cause));
        }
        let target = least::Target {
            limit,
            observe_cost: self.observe_cost.get().into(),
            control_cost: self.control_cost.get().into(),
        };
        let cheapest = least::cheapest(netlist, rules, target, context.cancellation())?;
        context.proceed()?;
        Ok(Some((target, cheapest)))
    }
}
