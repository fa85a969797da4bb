//! `altsim info`.

mod expansion;
pub(super) mod states;
mod testability;

use std::collections::BTreeMap;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::fault::Verdicts;
use altsim_circuit::netlist::Ports;
use altsim_circuit::word::simd::InstructionSet;
pub use altsim_synth::cellular::Feedback as FeedbackKind;
use serde::{Deserialize, Serialize};

use super::settings::commas;
use super::values::Constraint;
use super::{Context, DesignSpec, Files, Job, Relation, Scan, ScanSpec};
use crate::report::coverage::describe_circuit;
pub use crate::report::info::expansion::{Components, Difference, Expansion, Products};
pub use crate::report::info::states::{Equation, Feedback, Machine, Move, Recovering};
pub use crate::report::info::{FaultTotals, Memory, Report, Total};
pub use crate::report::least_cost::{LeastCost, Point};
pub use crate::report::testability::{
    Cost, Estimates, HardFault, NetMeasures, Scoap, SequentialScoap, TestPoint, Testability,
};
pub use expansion::ExpansionSpec;
pub use testability::TestabilitySpec;

/// Show a netlist's ports, gates and fault counts, and a state table's memory
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The design.
    #[command(flatten)]
    pub design: DesignSpec,
    /// Whether to trace its scan chains.
    #[command(flatten)]
    pub chains: ScanSpec,
    /// Hold these inputs, such as a test mode, at 0, 1 or X
    #[arg(
        long,
        value_name = "NET=V,...",
        value_delimiter = ',',
        help_heading = "Scan chains"
    )]
    #[serde(deserialize_with = "commas")]
    pub constrain: Vec<Constraint>,
    /// Whether and how to measure its testability.
    #[command(flatten)]
    pub measures: TestabilitySpec,
    /// Which sums of products to add.
    #[command(flatten)]
    pub expansion: ExpansionSpec,
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        let details = &[
            "random",
            "seed",
            "hardest",
            "test-points",
            "max-scoap",
            "nets-csv",
            "output",
        ];
        vec![
            Relation::Needs(details, &["testability"]),
            Relation::Needs(&["observe-cost", "control-cost"], &["max-scoap"]),
            Relation::Needs(&["constrain"], &["scan-enable"]),
            Relation::Excludes(&["scan-enable"], &["scan"]),
        ]
    }

    fn files(&self) -> Files {
        let results = self.measures.nets_csv.iter().chain(&self.measures.output);
        (Files::default().reading(self.design.inputs())).writing(results)
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let mut design = (self.design).load_with_any_clocking(context, &Default::default())?;
        design.rules.seed = self.measures.seed;
        let design = &design;
        let (netlist, faults, scan) = (&design.netlist, &design.faults, design.rules.scan);
        let ports = Ports::new(netlist, scan);
        let mut gate_types = BTreeMap::<&str, usize>::new();
        (netlist.gate_types()).for_each(|gate| *gate_types.entry(gate).or_default() += 1);
        let clocks: Vec<String> = netlist.clocks().iter().map(ToString::to_string).collect();
        let ungraded = Verdicts::new(faults, vec![Default::default(); faults.class_count()]);
        let models = ungraded
            .by_model()
            .into_iter()
            .map(|(model, full, collapsed)| {
                (model.name(), FaultTotals::new(full.total, collapsed.total))
            });
        let trace = || {
            self.chains
                .tracer(design, &self.constrain, InstructionSet::Auto)?
                .trace(None)
        };
        let chains = self.chains.is_given().then(trace).transpose()?;
        Ok(Report {
            scan: chains.map(|chains| Scan::new(&chains, None)),
            name: netlist.name().into(),
            circuit: netlist.size(),
            description: describe_circuit(netlist),
            input_names: ports.input_names,
            output_names: ports.output_names,
            clock: netlist.clock().map(|clock| clock.name.clone()),
            clocks: netlist
                .clocks()
                .iter()
                .map(|clock| clock.name.clone())
                .collect(),
            clocking: clocks.join("; "),
            memories: netlist.memories().iter().map(Memory::of).collect(),
            gate_types: gate_types.into_iter().collect(),
            totals: FaultTotals::new(faults.len(), faults.class_count()),
            models: models.collect(),
            machine: states::describe(&self.design.source.netlist, context)?,
            expansion: self.expansion.expand(design)?,
            testability: self.measures.measure(design, context)?,
        })
    }
}

impl super::Report for Report {
    fn holds(&self) -> Answer {
        let least_cost = (self.testability.iter()).flat_map(|it| &it.least_cost);
        let is_met = Answer::all(least_cost.map(|it| it.feasible));
        is_met.and(self.expansion.is_whole().then_some(true).into())
    }
}
