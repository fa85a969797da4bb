//! What the proofs made of the faults that a stimulus did not show.

use std::fmt;

use altsim_circuit::error::counted;
use altsim_circuit::support::text::grouped;
use altsim_proof::check::sequence;
use altsim_proof::reach::{Finding, Trace};
use serde::Serialize;

use super::text::explained;

/// The faults that were unobserved before the proofs, by what those found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Proofs {
    /// They never change a data output.
    pub safe: usize,
    /// They never do so ahead of the alarm.
    pub caught: usize,
    /// Some vectors make them do so.
    pub dangerous: usize,
    /// They stay unobserved.
    pub undecided: usize,
    /// The first of the dangerous ones.
    pub counterexample: Option<String>,
}

/// Each fault's finding.
pub(crate) struct Findings {
    /// Positions in `all`; none for a fault that the stimulus showed, or that has no path.
    pub(crate) by_fault: Vec<Option<usize>>,
    pub(crate) all: Vec<Finding>,
}

impl Findings {
    pub(crate) fn of(&self, fault: usize) -> Option<&Finding> {
        Some(&self.all[self.by_fault[fault]?])
    }

    fn trace(&self, fault: usize) -> Option<&Trace> {
        match self.of(fault)? {
            Finding::Dangerous(trace) => Some(trace),
            _ => None,
        }
    }

    pub(crate) fn first_dangerous(&self) -> Option<(usize, &Trace)> {
        (0..self.by_fault.len()).find_map(|fault| Some((fault, self.trace(fault)?)))
    }

    pub(crate) fn word(&self, fault: usize) -> &'static str {
        match self.of(fault) {
            None => "",
            Some(Finding::Safe) => "safe",
            Some(Finding::Caught) => "caught",
            Some(Finding::Dangerous(_)) => "dangerous",
            Some(Finding::Undecided) => "undecided",
        }
    }

    pub(crate) fn vectors(&self, fault: usize) -> String {
        self.trace(fault)
            .map_or(String::new(), |trace| sequence(&trace.steps))
    }

    pub(crate) fn sum_up(&self, name: impl Fn(usize) -> String) -> Proofs {
        let counterexample = self.first_dangerous().map(|(fault, _)| name(fault));
        let mut proofs = Proofs {
            counterexample,
            ..Proofs::default()
        };
        for &at in self.by_fault.iter().flatten() {
            *match self.all[at] {
                Finding::Safe => &mut proofs.safe,
                Finding::Caught => &mut proofs.caught,
                Finding::Dangerous(_) => &mut proofs.dangerous,
                Finding::Undecided => &mut proofs.undecided,
            } += 1;
        }
        proofs
    }
}

impl fmt::Display for Proofs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = [
            ("safe", self.safe, "proved: never changes a data output"),
            (
                "caught",
                self.caught,
                "proved: never does so ahead of the alarm",
            ),
            ("dangerous", self.dangerous, "other vectors make it do so"),
            ("undecided", self.undecided, "still unobserved"),
        ];
        let total = counted(grouped(all.iter().map(|it| it.1).sum::<usize>()), "fault");
        writeln!(
            f,
            "\nthe classes include the proofs on the {total} that the stimulus did not show"
        )?;
        let rows = all.map(|(name, count, meaning)| (vec![name.into(), grouped(count)], meaning));
        f.write_str(&explained(rows))?;
        (self.counterexample.iter())
            .try_for_each(|fault| writeln!(f, "the first counterexample is for {fault}"))
    }
}
