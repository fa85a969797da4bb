//! `altsim synth bts`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Result, listed};
use altsim_circuit::fault::{FaultList, Model, Status};
use altsim_circuit::rules::Rules;
use altsim_circuit::vectors::{Stimulus, VectorWriter};
use altsim_engine::sim;
use altsim_proof::sat::Limits;
use altsim_synth::Built;
use altsim_synth::pass::bts::{self, Options};
pub use altsim_synth::pass::bts::{Search, Share};
use serde::{Deserialize, Serialize};

use super::{Fact, Graded, SourceSpec, TargetSpec};
use crate::job::settings::commas;
use crate::job::values::{Choices, one_of};
use crate::job::{self, Context, Files, Job, Relation};
pub use crate::report::construction::Tree as Report;

const SEARCHES: Choices<Search> = &[
    (Search::None, "none", "Keep the order"),
    (Search::Order, "order", "One order for the whole network"),
    (
        Search::Branches,
        "branches",
        "Each branch may have its own order",
    ),
];

pub(super) const SHARES: Choices<Share> = &[
    (Share::None, "none", "Every output stands alone"),
    (
        Share::Outputs,
        "outputs",
        "Those that occur in several outputs",
    ),
    (
        Share::All,
        "all",
        "Also those that repeat within one output",
    ),
];

/// Build a binary tree structured network of pass transistors, and its tests
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
    /// Use Feizi's algorithm as printed, which keeps nodes whose two subtrees are equal
    #[arg(long)]
    pub as_printed: bool,
    /// The inputs from the outputs toward the leaves; the others follow [default: as declared]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    #[serde(deserialize_with = "commas")]
    pub order: Vec<String>,
    /// Look for an order of the inputs that takes fewer transistors
    #[arg(long, value_parser = one_of(SEARCHES), default_value = "none", value_name = "WHAT")]
    pub search: Search,
    /// Which equal subtrees to build only once
    #[arg(long, value_parser = one_of(SHARES), default_value = "outputs", value_name = "WHICH")]
    pub share: Share,
    /// Put a buffer after every N transistors in series
    #[arg(long, value_name = "N")]
    pub max_chain: Option<NonZeroUsize>,
    /// Write tests for stuck-at, stuck-open and stuck-on faults, with their expected outputs
    #[arg(long, value_name = "FILE")]
    pub tests: Option<PathBuf>,
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        SourceSpec::RELATIONS.into()
    }

    fn files(&self) -> Files {
        (self.source.files()).writing(self.tests.iter().chain([&self.target.output]))
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let (source, target, path) = (&self.source, &self.target, self.tests.as_deref());
        let specification = source.load(context)?;
        let options = Options {
            as_printed: self.as_printed,
            order: self.order.clone(),
            search: self.search,
            share: self.share,
            max_chain: self.max_chain,
        };
        let limits = target.start(context)?;
        let mut built = bts::build(&specification, &options, &limits)?;
        let ports = built.netlist.ports_as_written(&target.output);
        let writer = path.map(|path| VectorWriter::create(&context.result_path(path), &ports));
        let mut writer = writer.transpose()?;
        let undetected = (writer.as_mut()).map(|writer| write_tests(&mut built, writer, &limits));
        let undetected = undetected.transpose()?;
        let construction = target.deliver(Some(&specification.netlist), &built, context)?;
        let is_written = construction.output.is_some();
        if is_written {
            writer.map_or(Ok(()), VectorWriter::commit)?;
        }
        Ok(Report {
            construction,
            tests: path.filter(|_| is_written).map(PathBuf::from),
            undetected: undetected.filter(|_| is_written),
        })
    }
}

impl job::Report for Report {
    fn holds(&self) -> Answer {
        self.construction.holds()
    }
}

/// Simulates the tests as it writes them, and returns the faults that they miss.
fn write_tests(
    built: &mut Built,
    writer: &mut VectorWriter,
    limits: &Limits,
) -> Result<Vec<String>> {
    let netlist = &built.netlist;
    let Some(vectors) = bts::test_set(netlist, limits) else {
        built.claims.push(("test_set", Answer::Undecided));
        return Ok(Vec::new());
    };
    let faults = FaultList::new(netlist, &Model::ALL);
    let graded = sim::simulate_observed(
        netlist,
        &faults,
        &Stimulus::Vectors(vectors),
        &sim::Options::new(Rules::new(netlist)),
        &mut |block, outputs, _| writer.write(block, outputs),
    )?;
    let undetected: Vec<String> = (graded.verdicts.iter().enumerate())
        .filter(|(_, verdict)| verdict.status != Status::Detected)
        .map(|(index, _)| faults.name(netlist, index))
        .collect();
    built.facts.push(Fact::Graded(Graded {
        vectors: graded.vectors,
        faults: faults.len(),
        detected: faults.len() - undetected.len(),
    }));
    if !undetected.is_empty() {
        let note = format!("the tests do not detect {}", listed(&undetected));
        built.notes.push(note);
    }
    Ok(undetected)
}
