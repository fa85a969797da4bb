//! The netlist at hand, what is known of it so far, and how much work may go into it.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_engine::logic::Logic;
use foldhash::HashMap;

use super::conclusion::{Conclusion, Evidence};
use super::gates::GateNetwork;
use super::shared_net::{self, SharedNet};
use super::singles::SingleFaults;
use super::two_level::TwoLevel;
use crate::check::bts::{Bts, FaultCategory};
use crate::check::{self, Code, EachOutput, Options, Outcome, every};
use crate::sat::{Limits, ProofResult};

/// Under [`Effort::Brief`]: the most elements of a netlist whose faults are examined anew,
const BRIEF_ELEMENTS: usize = 2_000;
/// the most transistors among them,
const BRIEF_TRANSISTORS: usize = 500;
/// the most questions times elements for one conclusion,
const BRIEF_WORK: usize = 200_000;
/// and the most conflicts for one question.
const BRIEF_CONFLICTS: u64 = 2_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// A bounded amount, counted in work rather than time so that results repeat.
    Brief,
    /// Whatever the user's limits allow.
    Full,
}

/// What has been worked out so far of a BTS network's tests.
#[derive(Default)]
pub(super) struct Detection {
    pub(super) logic: OnceCell<Option<Logic>>,
    pub(super) by_category: [OnceCell<Conclusion>; FaultCategory::ALL.len()],
    pub(super) is_reduced: OnceCell<Answer>,
    pub(super) has_test: RefCell<HashMap<Fault, ProofResult<Evidence>>>,
}

/// The checker of Theorem 4.4. Its flip-flops tick once a period.
pub(super) struct TwoRailChecker {
    /// Whether the outputs come from flip-flops, one period late.
    pub(super) is_latched: bool,
    /// Of its gates alone, as a checker of the two-rail code.
    pub(super) is_self_checking: Answer,
    /// First vectors of pairs that test those gates.
    pub(super) tests: Vec<Vec<Value>>,
}

pub(super) struct TheoremContext<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) options: &'a Options,
    pub(super) checked: Option<(&'a FaultList, &'a Outcome)>,
    pub(super) effort: Effort,
    /// None unless it is a combinational network of gates.
    pub(super) gates: Option<GateNetwork<'a>>,
    /// Or why it is not BTS.
    pub(super) bts: Result<Bts, String>,
    pub(super) singles: OnceCell<SingleFaults<'a>>,
    pub(super) two_rail_checker: OnceCell<Option<TwoRailChecker>>,
    pub(super) shared_nets: OnceCell<Vec<SharedNet>>,
    pub(super) detection: Detection,
    pub(super) two_level: OnceCell<Option<TwoLevel>>,
}

impl<'a> TheoremContext<'a> {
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
            gates: GateNetwork::new(netlist, options.rules.scan),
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

    /// Alternating logic with every pair arriving, whatever codes the user is checking.
    pub(super) fn alternating(&self, effort: Effort) -> Options {
        Options {
            rules: self.options.rules,
            each_output: EachOutput::Secure,
            simulate: self.options.simulate,
            limits: self.limits(effort),
            ..Options::alternating(self.netlist)
        }
    }

    /// Only for a network of gates.
    pub(super) fn singles(&self) -> &SingleFaults<'a> {
        self.singles.get_or_init(|| {
            let (netlist, given) = (self.netlist, self.options);
            let mut faults = FaultList::new(netlist, &[Model::StuckAt]);
            let is_alike = given.alternates()
                && given.output_code == Code::Alternating
                && given.arriving.is_none();
            let run = |faults: &FaultList, options: &Options| {
                check::run(netlist, faults, options).expect("gates always compile")
            };
            let options = self.alternating(self.effort);
            let outcome = match self.checked {
                Some((list, outcome)) if is_alike && list.faults() == faults.faults() => {
                    // The outcome goes by the classes of its own list.
                    faults = list.clone();
                    Cow::Borrowed(outcome)
                }
                _ if self.is_affordable(self.effort) => Cow::Owned(run(&faults, &options)),
                _ => {
                    let options = Options {
                        each_output: EachOutput::Nothing,
                        simulate: false,
                        ..options
                    };
                    Cow::Owned(run(&faults.filtered(|_, _| false), &options))
                }
            };
            SingleFaults {
                netlist,
                faults,
                outcome,
            }
        })
    }

    pub(super) fn shared_nets(&self) -> &[SharedNet] {
        (self.shared_nets).get_or_init(|| shared_net::find(self.netlist))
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
        mut answer: impl FnMut(T) -> ProofResult<W>,
    ) -> ProofResult<W> {
        let allowance = self.allowance(effort);
        every(questions.into_iter().enumerate().map(|(asked, question)| {
            match asked < allowance && !self.options.limits.is_expired() {
                true => answer(question),
                false => ProofResult::Unknown,
            }
        }))
    }
}

pub(super) fn gates<'c, 'a>(case: &'c TheoremContext<'a>) -> &'c GateNetwork<'a> {
    case.gates
        .as_ref()
        .expect("the subject is a network of gates")
}

pub(super) fn bts<'c>(case: &'c TheoremContext) -> &'c Bts {
    case.bts.as_ref().expect("the subject is a BTS network")
}
