//! The papers' theorems, tried on one netlist.
//!
//! A theorem is one [`Theorem`] in the table of its chapter. Its hypothesis is a list of
//! [`Premise`]s; its conclusion is proved or simulated on its own, whether or not they are met.
//! What several theorems need is worked out once, by the [`TheoremContext`].

mod butakov;
mod case;
mod checkers;
mod conclusion;
mod detection;
mod drive;
mod feizi;
mod gates;
mod machines;
mod modules;
mod reynolds;
mod sensitization;
mod shared_net;
mod sharing;
mod singles;
#[cfg(test)]
mod tests;
mod theorem;
mod two_level;

pub use case::Effort;
pub use conclusion::{Conclusion, Evidence, Grade};
pub use drive::{Drive, DriveViolation};
pub use theorem::{Premise, Theorem};

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::fault::FaultList;
use altsim_circuit::netlist::Netlist;

use super::{Options, Outcome};
use crate::sat::ProofResult;
use case::TheoremContext;

const CHAPTERS: &[&[Theorem]] = &[
    reynolds::THEOREMS,
    machines::THEOREMS,
    checkers::THEOREMS,
    sharing::THEOREMS,
    feizi::THEOREMS,
    butakov::THEOREMS,
];

pub fn table() -> impl Iterator<Item = &'static Theorem> {
    CHAPTERS.iter().copied().flatten()
}

/// One theorem on one netlist.
pub struct Finding {
    pub theorem: &'static Theorem,
    pub applies_as_printed: Answer,
    pub applies: Answer,
    /// The first premise that fails.
    pub unmet: Option<&'static str>,
    /// None if the netlist is not known to be of the theorem's subject.
    pub conclusion: Option<Conclusion>,
}

#[derive(Default)]
pub struct Report {
    pub findings: Vec<Finding>,
    /// Only if there are transistors.
    pub pass_network: Option<PassNetwork>,
}

pub struct PassNetwork {
    pub drive: Drive,
    /// Why it is not BTS.
    pub not_bts: Option<String>,
}

/// Tries every theorem. `checked` is what [`run`](super::run) found with the same netlist and
/// options; it is used where it answers the same questions.
pub fn evaluate(
    netlist: &Netlist,
    options: &Options,
    checked: Option<(&FaultList, &Outcome)>,
    effort: Effort,
) -> Result<Report> {
    (options.validate(netlist)).map_err(|error| netlist.error_at(Default::default(), error))?;
    // The papers' circuits have one clock edge.
    match (netlist.check_provable(options.rules.scan), effort) {
        (Err(_), Effort::Brief) => return Ok(Report::default()),
        (fits, _) => fits?,
    }
    let case = TheoremContext::new(netlist, options, checked, effort);
    let pass_network = (!netlist.transistors().is_empty()).then(|| PassNetwork {
        drive: drive::decide(&case),
        not_bts: case.bts.as_ref().err().cloned(),
    });
    Ok(Report {
        findings: table().map(|theorem| theorem.try_on(&case)).collect(),
        pass_network,
    })
}

/// Whether the network ever fights or floats, without faults.
pub fn decide_drive(netlist: &Netlist, options: &Options) -> Drive {
    drive::decide(&TheoremContext::new(netlist, options, None, Effort::Full))
}

impl Theorem {
    /// Whether the correction drops the printed premises.
    pub fn is_replaced(&self) -> bool {
        butakov::SWAPPED.contains(&self.id)
    }

    fn try_on(&'static self, case: &TheoremContext) -> Finding {
        let mut unmet = None;
        let mut all_met = |mut so_far: Answer, premises: &'static [Premise]| {
            for premise in premises {
                if so_far != Answer::No {
                    so_far = so_far.and((premise.is_met)(case));
                    unmet = (so_far == Answer::No).then_some(premise.text);
                }
            }
            so_far
        };
        let is_subject = all_met(Answer::Yes, std::slice::from_ref(&self.subject));
        let applies_as_printed = all_met(is_subject, self.printed);
        let kept = if self.is_replaced() {
            is_subject
        } else {
            applies_as_printed
        };
        let applies = all_met(kept, self.added);
        let effort = match (applies_as_printed, applies) {
            (Answer::No, Answer::No) => Effort::Brief,
            _ => case.effort,
        };
        let conclude = || match case.options.limits.is_expired() {
            true => ProofResult::Unknown.into(),
            false => (self.conclusion)(case, effort),
        };
        Finding {
            theorem: self,
            applies_as_printed,
            applies,
            unmet,
            conclusion: (is_subject == Answer::Yes).then(conclude),
        }
    }
}

impl Finding {
    pub fn holds(&self) -> Answer {
        (self.conclusion.as_ref()).map_or(Answer::Undecided, |it| it.verdict.holds())
    }

    pub fn evidence(&self) -> Option<&Evidence> {
        self.conclusion.as_ref()?.verdict.witness()
    }

    /// Whether the corrected theorem is true of the netlist: it holds, or does not apply.
    pub fn stands(&self) -> Answer {
        match (self.applies, self.holds()) {
            (Answer::No, _) | (_, Answer::Yes) => Answer::Yes,
            (Answer::Yes, Answer::No) => Answer::No,
            _ => Answer::Undecided,
        }
    }
}
