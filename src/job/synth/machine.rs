//! `altsim synth machine`.

use altsim_circuit::error::{Error, Result};
use altsim_synth::Fact;
use altsim_synth::machine::{Style, machine};
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::self_checking::LogicSpec;
use super::unit::{Proved, Scheme, SchemeOptions, UnitSpec};
use super::{FaultSpec, MapSpec, SourceSpec, TargetSpec};
use crate::job::values::ResetInput;
use crate::job::{Context, Files, Job, Relation};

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
    /// Start from a synchronous reset, and not from initial values: an input of the design, or a
    /// new one; ~NET is active low [default: rst, with --map or --max-fanin]
    #[arg(long, value_name = "NET")]
    pub reset: Option<ResetInput>,
    /// Its cells. Like a reset, they make it a unit.
    #[command(flatten)]
    pub cells: MapSpec,
    /// Its faults.
    #[command(flatten)]
    pub faults: FaultSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Spec {
    fn is_unit(&self) -> bool {
        self.reset.is_some() || self.cells.is_given()
    }

    fn unit(&self) -> UnitSpec {
        UnitSpec {
            effort: self.logic.effort,
            reset: self.reset.clone(),
            cells: self.cells.clone(),
            faults: self.faults.clone(),
        }
    }
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        const UNIT: &[&str] = &["reset", "map", "max-fanin"];
        let own = [
            Relation::Excludes(UNIT, &["basis", "method", "exact"]),
            Relation::Needs(&["model", "fight", "waivers"], &["checker"]),
            Relation::Needs(&["model", "fight"], UNIT),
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
        match self.checker {
            true => self.unit().files(&self.source, Some(&self.target.output)),
            false => (self.unit().files(&self.source, None)).writing([&self.target.output]),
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
            let kind = (scheme, SchemeOptions::default());
            return (self.unit()).build(kind, &self.source, &self.target, context);
        }
        let wanted = self.source.load(context)?;
        let options = self.logic.options(&self.target.start(context)?);
        let built = machine(&wanted, style, &options)?;
        let (netlist, own) = (&built.netlist, wanted.netlist.inputs().len());
        let phase = netlist.inputs().get(own).map(|&net| netlist.net_name(net));
        let checking = built.facts.iter().find_map(|fact| match fact {
            Fact::Alarm(alarm) => {
                let pairs = phase
                    .as_deref()
                    .map_or(vec!["--alternating"], |it| vec!["--phase", it]);
                let words = pairs.into_iter().chain(["--alarm", alarm]);
                Some(words.map(String::from).collect())
            }
            _ => None,
        });
        (self.unit()).deliver(
            Proved { built, checking },
            &wanted.netlist,
            &self.target,
            context,
        )
    }
}
