//! `altsim hazards`.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::FaultList;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Stimulus, VectorWriter};
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_engine::sim;
use altsim_proof::check::bits;
use altsim_proof::hazard;
pub use altsim_proof::hazard::{Cause, Shape};
use serde::{Deserialize, Serialize};

use super::settings::commas;
use super::values::as_word;
use super::{Context, Files, Job, LimitSpec, NetlistSpec, Relation, StimulusSpec, stimulus};
pub use crate::report::glitch_tests::{GlitchTests, RedundantFault};
pub use crate::report::hazards::{Hazard, HazardCounts, Output, Report};

/// Find the outputs that can glitch when the inputs change, whatever the delays
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The netlist.
    #[command(flatten)]
    pub source: NetlistSpec,
    /// Changes of the inputs, each as two vectors of bits in input order
    #[arg(
        long,
        value_name = "FROM:TO,...",
        value_delimiter = ',',
        help_heading = "Stimulus"
    )]
    #[serde(deserialize_with = "commas")]
    pub change: Vec<Change>,
    /// The other sources of vectors.
    #[command(flatten)]
    pub stimulus: StimulusSpec,
    /// Take the vectors two by two; otherwise each is a change from the one before it
    #[arg(long, help_heading = "Stimulus")]
    pub pairs: bool,
    /// Make each flip-flop an extra input, and its D pin an extra output
    #[arg(long, help_heading = "Rules")]
    pub scan: bool,
    /// Describe the first N hazards; all are counted
    #[arg(long, value_name = "N", default_value_t = Self::default().show, help_heading = "Results")]
    pub show: usize,
    /// Exit with status 1 if there are more hazards
    #[arg(long, value_name = "N", help_heading = "Results")]
    pub max_hazards: Option<u64>,
    /// In place of vectors: write changes at which a glitch shows each redundant stuck-at fault
    #[arg(long, value_name = "FILE", help_heading = "Stimulus")]
    pub tests: Option<PathBuf>,
    /// When to give up.
    #[command(flatten)]
    pub limits: LimitSpec,
    /// The vector instructions to use.
    #[arg(from_global)]
    pub simd: InstructionSet,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            source: NetlistSpec::default(),
            change: Vec::new(),
            stimulus: StimulusSpec::default(),
            pairs: false,
            scan: false,
            show: 20,
            max_hazards: None,
            tests: None,
            limits: LimitSpec::default(),
            simd: InstructionSet::Auto,
        }
    }
}

/// The inputs before and after a change, written `110:010`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change(pub [Vec<Value>; 2]);

as_word!(Change);

impl FromStr for Change {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let vector = |text: &str| Option::from_iter(text.bytes().map(Value::from_byte));
        (text.split_once(':'))
            .and_then(|(from, to)| Some(Self([vector(from)?, vector(to)?])))
            .ok_or("expected two vectors, as in 110:010")
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", bits(&self.0[0]), bits(&self.0[1]))
    }
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        const SOURCES: &[&str] = &["change", "vectors", "random", "tests"];
        vec![
            Relation::AtLeastOne(SOURCES),
            Relation::AtMostOne(SOURCES),
            Relation::Excludes(&["tests"], &["pairs", "max-hazards"]),
            Relation::Qualifies(&["scope", "from", "to"], &["vectors"]),
        ]
    }

    fn files(&self) -> Files {
        let files = Files::default().reading(self.source.inputs());
        files.reading(&self.stimulus.vectors).writing(&self.tests)
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let netlist = self.source.load(context)?;
        if !self.scan && !netlist.flip_flops().is_empty() {
            let cause = "with flip-flops, hazards needs --scan";
            return Err(Error::in_options(cause).in_file(&self.source.netlist));
        }
        if let Some(path) = &self.tests {
            return self.write_tests(&netlist, path, context);
        }
        let given = self.change.iter().flat_map(|change| change.0.clone());
        let stimulus =
            (self.stimulus.chosen()).unwrap_or_else(|| Stimulus::Vectors(given.collect()));
        let options = self.options(self.pairs || !self.change.is_empty(), context)?;
        let survey = hazard::survey(&netlist, &stimulus, &options)?;
        context.progress("changes", survey.changes, Some(survey.changes))?;
        stimulus::pass_on(&survey.remarks, context);
        if self.max_hazards.is_some() && !survey.has_edge && !survey.is_cut_short {
            let cause = "no input ever changes, so --max-hazards would test nothing";
            return Err(stimulus.blamed(Error::new(cause)));
        }
        Ok(Report::new(&netlist, &survey, self.max_hazards))
    }
}

impl Spec {
    fn options(&self, pairs: bool, context: &Context) -> Result<hazard::Options> {
        Ok(hazard::Options {
            pairs,
            most_listed: self.show,
            limits: self.limits.start(context),
            simd: Simd::select(self.simd)?,
        })
    }

    /// The report's hazards are those of the good circuit under the tests.
    fn write_tests(&self, netlist: &Netlist, path: &Path, context: &Context) -> Result<Report> {
        let rules = Rules {
            scan: true,
            ..Rules::new(netlist)
        };
        let simulation = sim::Options {
            instruction_set: self.simd,
            ..sim::Options::new(rules)
        };
        let ports = Ports::new(netlist, true);
        let mut writer = VectorWriter::create(&context.result_path(path), &ports)?;
        let options = hazard::Options {
            most_listed: 0,
            ..self.options(true, context)?
        };
        let found = hazard::glitch_tests(netlist, &simulation, &options.limits)?;
        context.proceed()?;
        let (tests, vectors) = GlitchTests::new(netlist, &found, path, self.show);
        let mut survey = hazard::Survey::default();
        if !vectors.is_empty() {
            let (none, stimulus) = (FaultList::new(netlist, &[]), Stimulus::Vectors(vectors));
            let mut record = |block: &_, outputs: &_, _| writer.write(block, outputs);
            sim::simulate_observed(netlist, &none, &stimulus, &simulation, &mut record)?;
            survey = hazard::survey(netlist, &stimulus, &options)?;
        }
        writer.commit()?;
        let mut report = Report::new(netlist, &survey, None);
        report.tests = Some(tests);
        Ok(report)
    }
}

impl super::Report for Report {
    fn holds(&self) -> Answer {
        let is_decided = self.tests.as_ref().is_none_or(|tests| tests.undecided == 0);
        match self.exceeded {
            Some(_) => Answer::No,
            None if self.complete && self.has_all_causes() && is_decided => Answer::Yes,
            None => Answer::Undecided,
        }
    }
}
