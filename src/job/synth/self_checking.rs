//! `altsim synth self-checking`.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files;
use altsim_proof::effort::Effort;
use altsim_proof::sat::Limits;
pub use altsim_synth::alternating::{Basis, Method};
use altsim_synth::alternating::{Options, Primitives, self_checking, self_checking_of};
use altsim_synth::mapped;
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::cells::write_waivers;
use super::{FaultSpec, MapSpec, SourceSpec, TargetSpec};
use crate::job::values::{Choices, EFFORTS, as_word, one_of, value_of};
use crate::job::{Context, Files, Job, Relation};

pub(super) const BASES: Choices<Basis> = &[
    (Basis::Nand, "nand", "NAND gates"),
    (Basis::Nor, "nor", "NOR gates"),
    (Basis::Majority, "majority", "Majority gates"),
    (Basis::Minority, "minority", "Minority gates"),
    (
        Basis::AndOr,
        "and-or",
        "AND and OR gates, with NOT on the inputs alone",
    ),
];

const METHODS: Choices<Method> = &[
    (
        Method::TwoLevel,
        "two-level",
        "Prime implicants of the self-dual function",
    ),
    (
        Method::Algebra,
        "algebra",
        "The NAND/NOR algebra, keeping each gate at odd or at even levels",
    ),
    (
        Method::DualCopy,
        "dual-copy",
        "The circuit and its dual, one for each period",
    ),
    (
        Method::Modules,
        "modules",
        "Each gate as a majority module with the clock on one pin",
    ),
    (
        Method::Repair,
        "repair",
        "A circuit that alternates already, with gates copied where faults escape",
    ),
];

/// Build fault-secure and self-testing alternating logic
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// How to build the logic.
    #[command(flatten)]
    pub logic: LogicSpec,
    /// Build from modules of your own: this self-dual formula is one, as in `m = maj(a, b, !c)`; may be repeated
    #[arg(long, value_name = "[NAME=]FORMULA")]
    pub primitive: Vec<String>,
    /// The same, where each output of this netlist or PLA is a module
    #[arg(long, value_name = "FILE")]
    pub primitives: Option<PathBuf>,
    /// Its cells.
    #[command(flatten)]
    pub cells: MapSpec,
    /// Its faults.
    #[command(flatten)]
    pub faults: FaultSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        let own = [
            Relation::Excludes(&["map"], &["basis", "method"]),
            Relation::Excludes(&["exact"], &["map", "max-fanin", "model"]),
            Relation::AtMostOne(&["primitive", "primitives"]),
            Relation::Excludes(
                &["primitive", "primitives"],
                &["basis", "method", "exact", "map", "max-fanin", "model"],
            ),
        ];
        [
            SourceSpec::RELATIONS,
            LogicSpec::RELATIONS,
            MapSpec::RELATIONS,
            &own,
        ]
        .concat()
    }

    fn files(&self) -> Files {
        let files = self.source.files().reading(&self.cells.map);
        files
            .reading(&self.primitives)
            .writing([&self.target.output])
            .writing(&self.faults.waivers)
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let Self { cells, faults, .. } = self;
        cells.check_format(&self.target.output)?;
        let wanted = cells.load(&self.source, context)?;
        let options = self.logic.options(&self.target.start(context)?);
        let is_mapped = cells.is_given() || !faults.model.is_empty();
        let built = if let Some(primitives) = self.own_modules(context)? {
            (self.target.module.iter()).try_for_each(|name| primitives.require_other_name(name))?;
            self_checking_of(&wanted, &primitives, &options)?
        } else if is_mapped {
            options.basis.require_one_kind("--max-fanin or --model")?;
            let library = cells.library(
                Some(options.basis),
                faults,
                &self.source.file.cells,
                context,
            )?;
            mapped::self_checking(&wanted, &options, &library)?
        } else {
            self_checking(&wanted, &options)?
        };
        let mut report = (self.target).deliver(Some(&wanted.netlist), &built, context)?;
        if let Some(path) = &faults.waivers {
            write_waivers(path, &mut report, context)?;
        }
        Ok(report)
    }
}

impl Spec {
    fn own_modules(&self, context: &Context) -> Result<Option<Primitives>> {
        if self.primitive.is_empty() && self.primitives.is_none() {
            return Ok(None);
        }
        let output = &self.target.output;
        if files::extension(output) != "v" {
            let cause = "modules of your own are written as Verilog: the name must end in .v";
            return Err(Error::new(cause).in_file(output));
        }
        let mut source = SourceSpec {
            expr: self.primitive.clone(),
            ..SourceSpec::default()
        };
        source.file.netlist = self.primitives.clone().unwrap_or_default();
        let primitives = Primitives::new(&source.load(context)?);
        match &self.primitives {
            Some(path) => primitives.map_err(|error| error.in_file(path)).map(Some),
            None => primitives.map(Some),
        }
    }
}

/// How to build alternating logic.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct LogicSpec {
    /// The gate to use, beside NOT
    #[arg(long, value_parser = one_of(BASES), default_value = "nand")]
    pub basis: Basis,
    /// Use only this method [default: the smallest result of all that apply]
    #[arg(long, value_parser = one_of(METHODS))]
    pub method: Option<Method>,
    /// How hard to try for few gates: low, normal, high, or a number (those are 1, 10 and 100; 0 for no search)
    #[arg(long, default_value = "normal")]
    pub effort: Work,
    /// Find the fewest gates with the SAT solver; practical up to about ten
    #[arg(long)]
    pub exact: bool,
}

impl LogicSpec {
    pub(super) const RELATIONS: &[Relation] = &[Relation::AtMostOne(&["exact", "method"])];

    pub(super) fn options(&self, limits: &Limits) -> Options {
        Options {
            basis: self.basis,
            method: self.method,
            effort: self.effort.0.into(),
            exact: self.exact,
            limits: limits.clone(),
        }
    }
}

/// How long to search for fewer gates. It is written as a number, or as `low`, `normal` or `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Work(pub u16);

as_word!(Work);

impl From<Effort> for Work {
    fn from(effort: Effort) -> Self {
        Self(match effort {
            Effort::Low => 1,
            Effort::Normal => 10,
            Effort::High => 100,
        })
    }
}

impl Default for Work {
    fn default() -> Self {
        Effort::default().into()
    }
}

impl FromStr for Work {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let work = value_of(EFFORTS, text).map(Self::from);
        (work.or(text.parse().ok().map(Self)))
            .ok_or("expected low, normal, high or a number up to 65535")
    }
}

impl fmt::Display for Work {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
