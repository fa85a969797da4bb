//! The netlist at hand, what is known of it so far, and how much work may go into it.

use std::cell::OnceCell;

use super::checkers::TwoRailChecker;
use super::detection::Detection;
use super::every;
use super::gates::Gates;
use super::shared_net::SharedNet;
use super::singles::Singles;
use super::two_level::TwoLevel;
use crate::check::bts::Bts;
use crate::check::{Options, Outcome};
use crate::fault::FaultList;
use crate::netlist::Netlist;
use crate::sat::{Limits, Verdict};

/// Under [`Effort::Brief`]: the most elements of a netlist whose faults are examined anew,
const BRIEF_ELEMENTS: usize = 2_000;
/// the most transistors among them,
const BRIEF_TRANSISTORS: usize = 500;
/// the most questions times elements for one conclusion,
const BRIEF_WORK: usize = 200_000;
/// and the most conflicts for one question.
const BRIEF_CONFLICTS: u64 = 2_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// A bounded amount, counted in work rather than time so that results repeat.
    Brief,
    /// Whatever the user's limits allow.
    Full,
}

pub(super) struct Case<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) options: &'a Options,
    pub(super) checked: Option<(&'a FaultList, &'a Outcome)>,
    pub(super) effort: Effort,
    /// None unless it is a combinational network of gates.
    pub(super) gates: Option<Gates<'a>>,
    /// Or why it is not BTS.
    pub(super) bts: Result<Bts, String>,
    pub(super) singles: OnceCell<Singles<'a>>,
    pub(super) two_rail_checker: OnceCell<Option<TwoRailChecker>>,
    pub(super) shared_nets: OnceCell<Vec<SharedNet>>,
    pub(super) detection: Detection,
    pub(super) two_level: OnceCell<Option<TwoLevel>>,
}

impl<'a> Case<'a> {
    pub(super) fn new(
        netlist: &'a Netlist,
        options: &'a Options,
        checked: Option<(&'a FaultList, &'a Outcome)>,
        effort: Effort,
    ) -> Self {
        Self {
            netlist,
            options,
            checked,
            effort,
            gates: Gates::new(netlist, options.rules.scan),
            bts: Bts::recognize(netlist),
            singles: OnceCell::new(),
            two_rail_checker: OnceCell::new(),
            shared_nets: OnceCell::new(),
            detection: Detection::default(),
            two_level: OnceCell::new(),
        }
    }

    pub(super) fn limits(&self, effort: Effort) -> Limits {
        match effort {
            Effort::Brief => self.options.limits.capped(BRIEF_CONFLICTS),
            Effort::Full => self.options.limits.clone(),
        }
    }

    /// Whether all of its faults may be examined.
    pub(super) fn is_affordable(&self, effort: Effort) -> bool {
        let is_small = self.netlist.elements().len() <= BRIEF_ELEMENTS
            && self.netlist.transistors().len() <= BRIEF_TRANSISTORS;
        effort == Effort::Full || is_small
    }

    /// How many questions about the whole netlist one conclusion may ask.
    pub(super) fn allowance(&self, effort: Effort) -> usize {
        match effort {
            Effort::Brief => BRIEF_WORK / (self.netlist.elements().len() + 1),
            Effort::Full => usize::MAX,
        }
    }

    /// [`every`] answer, as far as the allowance and the time go.
    pub(super) fn for_all<T, W>(
        &self,
        effort: Effort,
        questions: impl IntoIterator<Item = T>,
        mut answer: impl FnMut(T) -> Verdict<W>,
    ) -> Verdict<W> {
        let allowance = self.allowance(effort);
        every(questions.into_iter().enumerate().map(|(asked, question)| {
            match asked < allowance && !self.options.limits.is_expired() {
                true => answer(question),
                false => Verdict::Unknown,
            }
        }))
    }
}
