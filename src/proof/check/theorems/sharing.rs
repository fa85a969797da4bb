//! Feizi (1985), chapter 4: when several outputs may share part of a pass network.

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::NetId;
use altsim_circuit::rules::{Fight, Rules};
use altsim_engine::logic::Logic;
use altsim_engine::sim::reference::Reference;

use super::case::{Effort, TheoremContext, bts};
use super::conclusion::{Conclusion, Evidence};
use super::feizi::{CREDIT, NO_FEEDBACK, SHARED_BTS};
use super::shared_net::SharedNet;
use super::theorem::{Premise, Theorem};
use crate::check::options::PLAIN;
use crate::check::{bits, every, impossible, negated};
use crate::sat::{Bit, Encoder, Past, ProofResult};

pub(super) const THEOREMS: &[Theorem] = &[
    Theorem {
        id: "feizi-thm-4.1",
        credit: CREDIT,
        statement: "Outputs can share a net exactly if they all take it through one and the same literal, and all of their \
            other paths hold its complement.",
        correction: "The condition suffices, but is not necessary: the thesis's own Examples 4.2 and 4.3 share a net without \
            a common literal.",
        subject: SHARES_A_NET,
        printed: &[],
        added: &[Premise {
            text: "a common literal, and its complement on all other paths",
            is_met: |case| {
                Answer::from(
                    case.shared_nets()
                        .iter()
                        .any(|shared| shared.has_common_literal),
                )
            },
        }],
        conclusion: safe_exactly_with_a_common_literal,
    },
    Theorem {
        id: "feizi-thm-4.2",
        credit: CREDIT,
        statement: "Two outputs can share a net if one takes it through a literal and the other through its complement.",
        correction: "",
        subject: SHARES_A_NET,
        printed: &[Premise {
            text: "two sides that take it through complementary literals",
            is_met: |case| {
                Answer::from(
                    case.shared_nets()
                        .iter()
                        .any(|shared| shared.has_opposite_literals),
                )
            },
        }],
        added: &[],
        conclusion: safe_with_opposite_literals,
    },
    Theorem {
        id: "feizi-thm-4.3",
        credit: CREDIT,
        statement: "A complete subtree that several BTS networks have in common may be built once: each output keeps its \
            function, and never fights or floats.",
        correction: "",
        subject: SHARED_BTS,
        printed: &[],
        added: &[NO_FEEDBACK],
        conclusion: computes_its_trees,
    },
];

const SHARES_A_NET: Premise = Premise {
    text: "pass networks that meet in a shared net",
    is_met: |case| Answer::from(!case.shared_nets().is_empty()),
};

impl SharedNet {
    /// Whether each side behaves as if it had the net to itself. Letting 0 win and then 1 tells
    /// a fight from a value and from a float.
    fn is_safe(&self, case: &TheoremContext, effort: Effort) -> ProofResult<Evidence> {
        if !case.is_affordable(effort) {
            return ProofResult::Unknown;
        }
        every([Fight::Zero, Fight::One].into_iter().map(|fight| {
            let rules = Rules::with_fight(fight);
            match Logic::new(case.netlist, &rules, PLAIN) {
                Ok(logic) => every(
                    (0..self.sides.len())
                        .map(|side| self.is_undisturbed(side, case, effort, &rules, &logic)),
                ),
                Err(_) => ProofResult::Unknown,
            }
        }))
    }

    fn is_undisturbed(
        &self,
        side: usize,
        case: &TheoremContext,
        effort: Effort,
        rules: &Rules,
        logic: &Logic,
    ) -> ProofResult<Evidence> {
        let netlist = case.netlist;
        let [before, after] = self.cuts(side);
        let mut encoder = Encoder::default();
        let inputs = encoder.formula.known_trits(logic.input_count);
        let drawn = encoder.frame(logic, inputs.clone(), Past::UNKNOWN);
        let [joined, apart] = [&before, &after].map(|cuts| {
            let injections = cuts.iter().map(|&cut| logic.injection(netlist, cut));
            encoder.inject(drawn, &injections.collect::<Vec<_>>())
        });
        every(self.sides[side].iter().map(|&output| {
            let [joined, apart] =
                [joined, apart].map(|frame| encoder.value(frame, logic.outputs[output]));
            let is_same = encoder.formula.identical(joined, apart);
            impossible(encoder.formula.solve(&[!is_same], &case.limits(effort))).map(|()| {
                let vector = encoder.formula.values(&inputs);
                let value =
                    |cuts: &[Fault]| Reference::new(netlist, rules, cuts).apply(&vector)[output];
                assert_ne!(
                    value(&before),
                    value(&after),
                    "the simulator rejects the witness"
                );
                let (output, net) = (netlist.output_name(output), netlist.net_name(self.net));
                let text = format!(
                    "at {}, another output's network reaches {output} through {net}",
                    bits(&vector)
                );
                Evidence::of(text, &before, &[vector])
            })
        }))
    }
}

/// Of the nets that meet the condition, if there are any; else of the others.
fn safe_exactly_with_a_common_literal(case: &TheoremContext, effort: Effort) -> Conclusion {
    let nets = case.shared_nets();
    if nets.iter().any(|shared| shared.has_common_literal) {
        let fitting = nets.iter().filter(|shared| shared.has_common_literal);
        return case
            .for_all(effort, fitting, |shared| shared.is_safe(case, effort))
            .into();
    }
    let agrees = all_unsafe(case, effort).map(|net| {
        let net = case.netlist.net_name(net);
        Evidence::of(
            format!("{net} is shared safely, though the condition is not met"),
            &[],
            &[],
        )
    });
    agrees.into()
}

/// Of the nets that meet the condition. If none does, one safe net is enough: the others may be
/// nets of one output that merely lie on the way to it.
fn safe_with_opposite_literals(case: &TheoremContext, effort: Effort) -> Conclusion {
    let nets = case.shared_nets();
    let is_safe = |shared: &SharedNet| shared.is_safe(case, effort);
    if nets.iter().any(|shared| shared.has_opposite_literals) {
        return case
            .for_all(
                effort,
                nets.iter().filter(|shared| shared.has_opposite_literals),
                is_safe,
            )
            .into();
    }
    match all_unsafe(case, effort) {
        ProofResult::Proved => is_safe(&nets[0]),
        ProofResult::Refuted(_) => ProofResult::Proved,
        ProofResult::Unknown => ProofResult::Unknown,
    }
    .into()
}

/// Refuted by a net that is shared safely.
fn all_unsafe(case: &TheoremContext, effort: Effort) -> ProofResult<NetId> {
    case.for_all(effort, case.shared_nets(), |shared| {
        negated(shared.is_safe(case, effort)).map(|()| shared.net)
    })
}

/// With no value winning and no charge stored, a fight or a float is an X.
fn computes_its_trees(case: &TheoremContext, effort: Effort) -> Conclusion {
    let (netlist, rules, limits) = (
        case.netlist,
        Rules::with_fight(Fight::X),
        case.limits(effort),
    );
    let Some(Ok(logic)) = case
        .is_affordable(effort)
        .then(|| Logic::new(netlist, &rules, PLAIN))
    else {
        return ProofResult::Unknown.into();
    };
    let mut encoder = Encoder::default();
    let inputs = encoder.formula.known_trits(logic.input_count);
    let ones: Vec<Bit> = inputs.iter().map(|input| input.one).collect();
    let trees = bts(case).output_bits(&bts(case).functions(netlist, &mut encoder.formula, &ones));
    let frame = encoder.frame(&logic, inputs.clone(), Past::UNKNOWN);
    let outputs = encoder.outputs(frame).into_iter().zip(trees).enumerate();
    let computes = every(outputs.map(|(output, (value, tree))| {
        let is_right = encoder.formula.agree(value, tree.into());
        impossible(encoder.formula.solve(&[!is_right], &limits)).map(|()| {
            let vector = encoder.formula.values(&inputs);
            let value = Reference::new(netlist, &rules, &[]).apply(&vector)[output];
            assert_ne!(
                value,
                encoder.formula.value(tree).into(),
                "the simulator rejects the witness"
            );
            let text = format!(
                "at {}, {} is {value}",
                bits(&vector),
                netlist.output_name(output)
            );
            Evidence::of(text, &[], &[vector])
        })
    }));
    computes.into()
}
