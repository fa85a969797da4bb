//! `altsim synth machine`.

use serde::{Deserialize, Serialize};

pub use super::Report;
use super::self_checking::LogicSpec;
use super::unit::{Choices, Scheme, UnitSpec};
use super::{MapSpec, SourceSpec, TargetSpec};
use crate::job::{Context, Files, Job, Relation};
use altsim_circuit::error::{Error, Result};
use altsim_synth::machine::{Style, machine};

/// Build a plain or alternating machine from a state table or a sequential netlist
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// Make it self-checking: each step takes a vector and then its complement
    #[arg(long)]
    pub alternating: bool,
    /// Attach a two-rail checker to its outputs and next-state lines; implies --alternating
    #[arg(long)]
    pub checker: bool,
    /// How to build the logic.
    #[command(flatten)]
    pub logic: LogicSpec,
    /// A reset or cells, either of which makes it a unit.
    #[command(flatten)]
    pub unit: UnitSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Spec {
    fn is_unit(&self) -> bool {
        let UnitSpec { reset, cells, .. } = &self.unit;
        reset.is_some() || cells.map.is_some() || cells.max_fanin.is_some()
    }
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        const UNIT: &[&str] = &["reset", "map", "max-fanin"];
        const FAULTS: &[&str] = &["model", "fight", "waivers"];
        let own = [
            Relation::Excludes(UNIT, &["basis", "method", "exact"]),
            Relation::Needs(FAULTS, &["checker"]),
            Relation::Needs(FAULTS, UNIT),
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
        match self.is_unit() && self.checker {
            true => self.unit.files(&self.source, Some(&self.target.output)),
            false => (self.unit.files(&self.source, None)).writing([&self.target.output]),
        }
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let style = match (self.checker, self.alternating) {
            (true, _) => Style::Checked,
            (_, true) => Style::Alternating,
            _ => Style::Plain,
        };
        if self.is_unit() {
            let scheme = match style {
                Style::Plain => Scheme::Plain,
                Style::Checked => Scheme::Alternating,
                Style::Alternating => {
                    let cause = "with --reset, --map or --max-fanin, --alternating needs --checker";
                    return Err(Error::in_options(cause));
                }
            };
            let choices = Choices {
                effort: self.logic.effort,
                ..Choices::default()
            };
            return (self.unit).build((scheme, choices), &self.source, &self.target, context);
        }
        self.target.build(&self.source, context, |wanted, limits| {
            machine(wanted, style, &self.logic.options(limits))
        })
    }
}
