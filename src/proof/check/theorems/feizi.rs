//! Feizi (1985), chapter 6: which faults of a BTS pass network have tests.

use altsim_circuit::answer::Answer;
use altsim_circuit::rules::{Charge, Fight};

use super::case::{Effort, TheoremContext, bts};
use super::conclusion::{Conclusion, Evidence};
use super::theorem::{Premise, Theorem};
use crate::check::bts::{Bts, FaultCategory};
use crate::check::negated;

pub(super) const CREDIT: &str = "Feizi 1985";

const NEEDS_FREE: &str = "If an input occurs twice on a path, enabling the path may fix the leaf's value, or be impossible.";
const NEEDS_REDUCED: &str = "A transistor stuck on changes nothing if it passes the same function as its sibling, and the \
    thesis's own algorithm builds such nodes. The network must be free and reduced, and one value must win fights.";

pub(super) const THEOREMS: &[Theorem] = &[
    Theorem {
        id: "feizi-lemma-6.1",
        credit: CREDIT,
        statement: "A shared subtree can be tested through any one output that uses it: its stuck leaves, stuck nodes and \
            stuck-open transistors all show there.",
        correction: "It needs what Theorems 6.1, 6.2 and 6.4 need. Stuck-on faults are left out: some show only backwards \
            through the shared node, at another output.",
        subject: SHARED_BTS,
        printed: &[],
        added: &[NO_FEEDBACK, FREE, NO_CONSTANT_NODE, CHARGE_STAYS],
        conclusion: |case, effort| {
            case.detectable_at_each_output(
                &[
                    FaultCategory::Leaf,
                    FaultCategory::Node,
                    FaultCategory::Open,
                ],
                effort,
            )
        },
    },
    Theorem {
        id: "feizi-lemma-6.2",
        credit: CREDIT,
        statement: "A stuck leaf of a shared subtree is detected by passing it to any one output that uses the subtree.",
        correction: NEEDS_FREE,
        subject: SHARED_BTS,
        printed: &[],
        added: &[NO_FEEDBACK, FREE],
        conclusion: |case, effort| case.detectable_at_each_output(&[FaultCategory::Leaf], effort),
    },
    Theorem {
        id: "feizi-thm-6.1",
        credit: CREDIT,
        statement: "Every stuck leaf of a BTS network has a test: enable its path and pass the other value.",
        correction: NEEDS_FREE,
        subject: BTS,
        printed: &[],
        added: &[NO_FEEDBACK, FREE],
        conclusion: |case, _| case.detectable(FaultCategory::Leaf).clone(),
    },
    Theorem {
        id: "feizi-thm-6.2",
        credit: CREDIT,
        statement: "Every stuck-open transistor of a BTS network has a test of two vectors: set the output through another \
            path, then pass the other value through the transistor.",
        correction: "The transistor must lie on a path that some input enables, as it does in a free network, and the output \
            must not be constant.",
        subject: BTS,
        printed: &[],
        added: &[
            NO_FEEDBACK,
            Premise {
                text: "each transistor on a path that can be enabled, to an output that is not constant",
                is_met: |case| {
                    case.test_maker().map_or(Answer::Undecided, |mut maker| {
                        maker.every_arm_reaches_a_varying_output()
                    })
                },
            },
            CHARGE_STAYS,
        ],
        conclusion: |case, _| case.detectable(FaultCategory::Open).clone(),
    },
    Theorem {
        id: "feizi-lemma-6.3",
        credit: CREDIT,
        statement: "A BTS network with a constant leaf has a stuck-on transistor that no test detects.",
        correction: "In a shared network a stuck-on transistor can conduct backwards into another output, and show there. \
            The lemma survives sharing for a leaf with the value that loses fights.",
        subject: BTS,
        printed: &[Premise {
            text: "a constant leaf",
            is_met: |case| Answer::from(has_constant_leaf(case)),
        }],
        added: &[
            NO_FEEDBACK,
            ONE_VALUE_WINS,
            Premise {
                text: "no sharing, or a constant leaf that loses fights",
                is_met: |case| {
                    Answer::from(
                        !bts(case).is_shared()
                            || bts(case).has_constant_leaf(case.options.rules.fight == Fight::Zero),
                    )
                },
            },
        ],
        conclusion: some_stuck_on_has_no_test,
    },
    Theorem {
        id: "feizi-thm-6.3",
        credit: CREDIT,
        statement: "In a BTS network without constant leaves every stuck-on transistor has a test: it passes the value that \
            wins fights while its sibling passes the other.",
        correction: NEEDS_REDUCED,
        subject: BTS,
        printed: &[NO_CONSTANT_LEAF],
        added: &[NO_FEEDBACK, FREE, REDUCED, ONE_VALUE_WINS],
        conclusion: |case, _| case.detectable(FaultCategory::On).clone(),
    },
    Theorem {
        id: "feizi-thm-6.4",
        credit: CREDIT,
        statement: "Every stuck node of a BTS network has a test, and the tests of the leaves provide it.",
        correction: "The network must be free, and a node that is constant cannot be found stuck at its own value. In a \
            shared network the tests of the leaves may pass a node by, so nodes then get their own.",
        subject: BTS,
        printed: &[],
        added: &[NO_FEEDBACK, FREE, NO_CONSTANT_NODE],
        conclusion: |case, _| case.detectable(FaultCategory::Node).clone(),
    },
    Theorem {
        id: "feizi-thm-6.5",
        credit: CREDIT,
        statement: "In a BTS network without constant leaves, every stuck leaf, stuck node, stuck-open and stuck-on \
            transistor has a test.",
        correction: NEEDS_REDUCED,
        subject: BTS,
        printed: &[NO_CONSTANT_LEAF],
        added: &[NO_FEEDBACK, FREE, REDUCED, ONE_VALUE_WINS],
        conclusion: |case, _| case.all_detectable(),
    },
];

const BTS: Premise = Premise {
    text: "a BTS pass network",
    is_met: |case| Answer::from(case.bts.is_ok()),
};
pub(super) const SHARED_BTS: Premise = Premise {
    text: "a BTS pass network with a shared subtree",
    is_met: |case| Answer::from(case.bts.as_ref().is_ok_and(Bts::is_shared)),
};
/// The thesis leaves buffers out of its proofs.
pub(super) const NO_FEEDBACK: Premise = Premise {
    text: "no buffer between two nodes that transistors also join",
    is_met: |case| Answer::from(case.netlist.schedule().loops.is_empty()),
};
const FREE: Premise = Premise {
    text: "no input twice on a path (free)",
    is_met: |case| Answer::from(bts(case).is_free()),
};
const REDUCED: Premise = Premise {
    text: "no node with two equal subtrees (reduced)",
    is_met: |case| case.is_reduced(),
};
const NO_CONSTANT_LEAF: Premise = Premise {
    text: "no constant leaf",
    is_met: |case| Answer::from(!has_constant_leaf(case)),
};
const NO_CONSTANT_NODE: Premise = Premise {
    text: "no constant node",
    is_met: |case| {
        case.test_maker()
            .map_or(Answer::Undecided, |mut maker| maker.every_node_varies())
    },
};
const ONE_VALUE_WINS: Premise = Premise {
    text: "a value that wins fights",
    is_met: |case| Answer::from(case.options.rules.fight != Fight::X),
};
/// Otherwise the charge on inner nodes counts, and only a test that flips one control is sure to set it.
const CHARGE_STAYS: Premise = Premise {
    text: "a free and reduced network, if it has buffers or shares charge",
    is_met: |case| match bts(case).is_buffered() || case.options.rules.charge == Charge::Share {
        true if bts(case).is_free() => case.is_reduced(),
        matters => Answer::from(!matters),
    },
};

fn has_constant_leaf(case: &TheoremContext) -> bool {
    bts(case).has_constant_leaf(false) || bts(case).has_constant_leaf(true)
}

fn some_stuck_on_has_no_test(case: &TheoremContext, _: Effort) -> Conclusion {
    let Conclusion { verdict, tests } = case.detectable(FaultCategory::On).clone();
    let verdict = negated(verdict).map(|()| {
        let complete = tests.iter().find(|grade| grade.missed.is_empty());
        let vectors = complete.map_or(&[][..], |grade| &grade.vectors);
        Evidence::of("every stuck-on transistor has a test".into(), &[], vectors)
    });
    Conclusion { verdict, tests }
}
