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

pub mod bts;
pub mod cellular;
pub mod checker;
pub mod complete;
pub mod dualize;
pub mod limiting;
pub mod machine;
pub mod nmr;
pub mod pass;
pub mod pass_pla;
pub mod quadded;
pub mod recoverable;
pub mod self_checking;
pub mod smallest;
mod source;
pub mod threshold;
pub mod tmr;
pub mod weights;

use std::path::PathBuf;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::netlist::Netlist;
use serde::{Deserialize, Serialize};

use super::{Context, LimitSpec, convert};
pub use crate::report::construction::{Claim, Construction as Report};
use altsim_proof::sat::Limits;
use altsim_synth::{Built, Specification};
pub use altsim_synth::{Fact, Graded, StateCodes};
pub use source::SourceSpec;

const SPLIT_GATES: &str = "this format splits some gates, and nothing is proved of the faults inside \
    them; .bench keeps them whole";

/// Where a circuit goes, and when to give up on it.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct TargetSpec {
    /// The file to write; its extension names the format
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// When to give up.
    #[command(flatten)]
    pub limits: LimitSpec,
}

impl TargetSpec {
    /// The limits of the search, unless its result could not be written.
    fn start(&self, context: &Context) -> Result<Limits> {
        Netlist::check_format(&self.output)?;
        Ok(self.limits.start(context))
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
        let write = || convert::write(&built.netlist, &self.output, context);
        self.deliver_by(write, original, built, context)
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
        let is_proved = claims.iter().all(|claim| claim.holds == Answer::Yes);
        if is_proved {
            write()?;
            let is_of_faults =
                |claim: &Claim| ["tolerant", "fault_secure"].contains(&claim.property);
            if claims.iter().any(is_of_faults) && built.netlist.has_gates_split_in(&self.output) {
                context.note(SPLIT_GATES);
            }
        }
        Ok(Report {
            original: original.map(Netlist::size),
            circuit: built.is_found.then(|| built.netlist.size()),
            output: is_proved.then(|| self.output.display().to_string()),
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
