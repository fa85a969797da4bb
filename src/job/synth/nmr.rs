//! `altsim synth nmr`.

use std::path::{Path, PathBuf};

use altsim_circuit::error::{Error, Result, quoted};
use altsim_circuit::files::read_names;
use altsim_synth::redundancy::{
    Comparing, MOST_COMPARATORS, MOST_MODULES, Voters, Voting, compared, voted,
};
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::tmr::VoteSpec;
use super::{SourceSpec, TargetSpec};
use crate::job::values::require_within;
use crate::job::{Context, Files, Job, Relation};

/// Vote among N modules, with an output `bad_K` that tells when module K disagrees; or compare them
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// 3, 5 or 7 modules, which mask 1, 2 or 3 faults; with --comparisons, 3 to 7
    #[arg(long, value_name = "N", default_value_t = Self::default().modules)]
    pub modules: usize,
    /// Do not vote, but compare these pairs of modules and choose the likeliest good one: a CSV with
    /// their numbers in the columns tester and tested
    #[arg(long, value_name = "FILE")]
    pub comparisons: Option<PathBuf>,
    /// The chance that a module is good, for the reliability with --comparisons
    #[arg(long, value_name = "P", default_value_t = Self::default().module_reliability)]
    pub module_reliability: f64,
    /// The chance that a comparator is good
    #[arg(long, value_name = "P", default_value_t = Self::default().comparator_reliability)]
    pub comparator_reliability: f64,
    /// Where else to vote.
    #[command(flatten)]
    pub votes: VoteSpec,
    /// The function.
    #[command(flatten)]
    pub source: SourceSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            modules: 3,
            comparisons: None,
            module_reliability: 0.9,
            comparator_reliability: 0.999,
            votes: VoteSpec::default(),
            source: SourceSpec::default(),
            target: TargetSpec::default(),
        }
    }
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        let own = [
            Relation::Needs(
                &["module-reliability", "comparator-reliability"],
                &["comparisons"],
            ),
            Relation::Excludes(&["comparisons"], &["vote-at"]),
        ];
        [SourceSpec::RELATIONS, &own].concat()
    }

    fn files(&self) -> Files {
        (self.source.files().reading(&self.comparisons)).writing([&self.target.output])
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        if let Some(path) = &self.comparisons {
            return self.compare(path, context);
        }
        if ![3, 5, 7].contains(&self.modules) {
            return Err(Error::in_options("--modules: expected 3, 5 or 7"));
        }
        let plan = Voting {
            modules: self.modules,
            voters: Voters::Single,
            vote_at: &self.votes.vote_at,
            compares: true,
        };
        self.target.build(&self.source, context, |wanted, limits| {
            voted(&wanted.netlist, &plan, limits)
        })
    }
}

impl Spec {
    fn compare(&self, path: &Path, context: &Context) -> Result<Report> {
        require_within("modules", self.modules, 3..=MOST_MODULES)?;
        let reliabilities = [self.module_reliability, self.comparator_reliability];
        for (chance, part) in reliabilities.iter().zip(["module", "comparator"]) {
            if !(0.0..=1.0).contains(chance) {
                return Err(Error::in_options(format!(
                    "--{part}-reliability: expected 0 to 1"
                )));
            }
        }
        let pairs = &self.read_pairs(path)?;
        let plan = Comparing {
            modules: self.modules,
            pairs,
            reliabilities,
        };
        self.target.build(&self.source, context, |wanted, limits| {
            compared(&wanted.netlist, &plan, limits)
        })
    }

    /// Each pair once, with its modules in order and numbered from 0.
    fn read_pairs(&self, path: &Path) -> Result<Vec<[usize; 2]>> {
        let mut pairs = Vec::new();
        for row in read_names(path, ["tester", "tested"], MOST_MODULES * MOST_MODULES)? {
            let error = |cause: String| Error::at(path, row.line, cause);
            let module = |cell: &str| match cell.parse() {
                Ok(number) if (1..=self.modules).contains(&number) => Ok(number - 1),
                _ => {
                    let (cell, most) = (quoted(cell), self.modules);
                    Err(error(format!(
                        "{cell} is no number from 1 to {most}; see --modules"
                    )))
                }
            };
            let (a, b) = (module(&row.cells[0])?, module(&row.cells[1])?);
            if a == b {
                return Err(error(format!("module {} is compared with itself", a + 1)));
            }
            pairs.push([a.min(b), a.max(b)]);
        }
        pairs.sort_unstable();
        pairs.dedup();
        match pairs.len() > MOST_COMPARATORS {
            true => Err(
                Error::new(format!("the limit is {MOST_COMPARATORS} comparators")).in_file(path),
            ),
            false => Ok(pairs),
        }
    }
}
