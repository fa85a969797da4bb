//! `altsim synth KIND`: one module a kind. Most take a function from a [`SourceSpec`], and write a
//! circuit where their [`TargetSpec`] says.

/// All of a `Job` but `perform`, for a spec that builds from its `source` into its `target` and names
/// no other file. The argument is its relations beside those of the source.
macro_rules! from_source_to_target {
    ($($relations:expr)?) => {
        type Report = Report;

        fn relations() -> Vec<crate::job::Relation> {
            [SourceSpec::RELATIONS, $($relations)?].concat()
        }

        fn files(&self) -> crate::job::Files {
            self.source.files().writing([&self.target.output])
        }
    };
}

/// The same for a spec that builds a `unit` with a checker.
macro_rules! from_source_to_unit {
    () => {
        type Report = Report;

        fn relations() -> Vec<crate::job::Relation> {
            [SourceSpec::RELATIONS, super::MapSpec::RELATIONS].concat()
        }

        fn files(&self) -> crate::job::Files {
            self.unit.files(&self.source, Some(&self.target.output))
        }
    };
}

pub mod alternating;
pub mod bts;
mod cells;
pub mod cellular;
pub mod checker;
pub mod compare;
pub mod complete;
pub mod cutpoint;
pub mod dualize;
pub mod duplicate;
pub mod limiting;
pub mod machine;
pub mod nmr;
pub mod parity;
pub mod pass;
pub mod pass_pla;
pub mod quadded;
pub mod recoverable;
pub mod self_checking;
pub mod self_dual_parity;
pub mod smallest;
mod source;
pub mod threshold;
pub mod tmr;
mod unit;
pub mod weights;

use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::format::verilog::legal_name;
use altsim_circuit::netlist::Netlist;
use altsim_proof::sat::Limits;
pub use altsim_synth::redundancy::Reliability;
use altsim_synth::{Built, Specification};
pub use altsim_synth::{Fact, Graded, StateCodes, Waiver};
use serde::{Deserialize, Serialize};

use super::{Context, LimitSpec, convert};
pub use crate::report::construction::{Claim, Construction as Report};
pub use cells::{FaultSpec, MapSpec};
pub use source::SourceSpec;
pub use unit::{Scheme, UnitSpec};

const SPLIT_GATES: &str = "this format splits some gates, and nothing is proved of the faults inside \
    them";

/// Where a circuit goes, and when to give up on it.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct TargetSpec {
    /// The file to write; its extension names the format
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// The name of its module [default: the original's]
    #[arg(long, value_name = "NAME")]
    pub module: Option<String>,
    /// When to give up.
    #[command(flatten)]
    pub limits: LimitSpec,
}

impl TargetSpec {
    /// The limits of the search. Fails before it if its result could not be written.
    fn start(&self, context: &Context) -> Result<Limits> {
        Netlist::check_format(&self.output)?;
        self.check_module()?;
        Ok(self.limits.start(context))
    }

    fn check_module(&self) -> Result<()> {
        match &self.module {
            Some(name) if legal_name(name) != **name => Err(Error::in_options(format!(
                "--module: Verilog cannot hold the name {}",
                quoted(name)
            ))),
            _ => Ok(()),
        }
    }

    fn write(&self, built: &Built, context: &Context) -> Result<()> {
        let name = self.module.as_deref().unwrap_or(built.netlist.name());
        let Some(mut cells) = built.cells.clone() else {
            let mut netlist = built.netlist.clone();
            netlist.rename(name);
            return convert::write(&netlist, &self.output, context);
        };
        name.clone_into(&mut cells.name);
        (context.create(&self.output)?).finish(|out| Ok(write!(out, "{cells}")?))
    }

    /// The whole job of a kind that makes one circuit of one function.
    fn build(
        &self,
        source: &SourceSpec,
        context: &Context,
        construct: impl FnOnce(&Specification, &Limits) -> Result<Built>,
    ) -> Result<Report> {
        let wanted = source.load(context)?;
        let built = construct(&wanted, &self.start(context)?)?;
        self.deliver(Some(&wanted.netlist), &built, context)
    }

    /// Writes the circuit if all its claims are proved, and reports its cost beside the original's.
    fn deliver(
        &self,
        original: Option<&Netlist>,
        built: &Built,
        context: &Context,
    ) -> Result<Report> {
        self.deliver_by(|| self.write(built, context), original, built, context)
    }

    /// The same, where `write` makes the file.
    fn deliver_by(
        &self,
        write: impl FnOnce() -> Result<()>,
        original: Option<&Netlist>,
        built: &Built,
        context: &Context,
    ) -> Result<Report> {
        context.proceed()?;
        built.notes.iter().for_each(|note| context.note(note));
        let claim = |&(property, holds)| Claim { property, holds };
        let claims = Vec::from_iter(built.claims.iter().map(claim));
        let is_proved = built.is_proved();
        if is_proved {
            write()?;
            let is_of_faults =
                |claim: &Claim| ["tolerant", "fault_secure"].contains(&claim.property);
            let is_split = built.cells.is_none() && built.netlist.has_gates_split_in(&self.output);
            if claims.iter().any(is_of_faults) && is_split {
                context.note(match built.netlist.extension_for_whole_gates() {
                    Some(extension) => format!("{SPLIT_GATES}; .{extension} keeps them whole"),
                    None => SPLIT_GATES.to_owned(),
                });
            }
        }
        Ok(Report {
            original: original.map(Netlist::size),
            circuit: built.is_found.then(|| built.netlist.size()),
            output: is_proved.then(|| self.output.display().to_string()),
            waivers: None,
            facts: built.facts.clone(),
            claims,
            falls_short: built.falls_short,
        })
    }
}

impl super::Report for Report {
    fn holds(&self) -> Answer {
        match Answer::all(self.claims.iter().map(|claim| claim.holds)) {
            Answer::Yes if self.falls_short => Answer::No,
            answer => answer,
        }
    }
}
