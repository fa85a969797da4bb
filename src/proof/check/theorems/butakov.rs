//! Butakov and Posherstnick (1977): when two levels of threshold gates mask faults in the first.
//!
//! The hypotheses are measured on the codes. What is masked is asked of the solver.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::fault::Fault;

use super::case::{Effort, TheoremContext};
use super::conclusion::{Conclusion, Evidence};
use super::theorem::{Premise, Theorem};
use super::two_level::{Codes, TwoLevel};
use crate::check::{bits, every, negated, tolerance};
use crate::sat::ProofResult;

const CREDIT: &str = "Butakov and Posherstnick 1977";

/// The most work for measuring the codes, with brief and with full effort.
const MOST_WORK: [usize; 2] = [1 << 22, 1 << 30];

/// The theorems that are printed with each other's hypothesis.
pub(super) const SWAPPED: [&str; 2] = ["butakov-thm-2", "butakov-thm-3"];

pub(super) const THEOREMS: &[Theorem] = &[
    Theorem {
        id: "butakov-thm-1",
        credit: CREDIT,
        statement: "To mask h first-level elements stuck at one value, the code of every 1 of an output must differ from \
            the code of every 0 in at least h + 1 places.",
        correction: "",
        subject: TWO_LEVELS,
        printed: &[Premise {
            text: "inputs that reach only the first level",
            is_met: |case| Answer::from(!network(case).has_direct_inputs),
        }],
        added: &[],
        conclusion: |case, effort| {
            let one_way = |value| needs_distance(case, effort, &[value], |distance| distance);
            every([false, true].into_iter().map(one_way)).into()
        },
    },
    Theorem {
        id: SWAPPED[0],
        credit: CREDIT,
        statement: "A network masks h first-level elements stuck at 0 exactly if each output stays 0 within distance h of \
            the codes of its zeros.",
        correction: "Theorems 2 and 3 have their conditions swapped. A false 0 lowers a sum of positive weights, so it is \
            the ones that must keep their value within distance h.",
        subject: TWO_LEVELS,
        printed: &[ZEROS_HAVE_ROOM],
        added: &[POSITIVE_WEIGHTS, ONES_HAVE_ROOM],
        conclusion: |case, effort| masks_its_radius(case, effort, &[false]).into(),
    },
    Theorem {
        id: SWAPPED[1],
        credit: CREDIT,
        statement: "A network masks h first-level elements stuck at 1 exactly if each output stays 1 within distance h of \
            the codes of its ones.",
        correction: "Theorems 2 and 3 have their conditions swapped. A false 1 raises a sum of positive weights, so it is \
            the zeros that must keep their value within distance h.",
        subject: TWO_LEVELS,
        printed: &[ONES_HAVE_ROOM],
        added: &[POSITIVE_WEIGHTS, ZEROS_HAVE_ROOM],
        conclusion: |case, effort| masks_its_radius(case, effort, &[true]).into(),
    },
    Theorem {
        id: "butakov-cor-1",
        credit: CREDIT,
        statement: "A network masks h first-level elements stuck at either value exactly if each output keeps its value \
            within distance h of every code. The codes of its ones and zeros then differ in at least 2h + 1 places.",
        correction: "",
        subject: TWO_LEVELS,
        printed: &[ZEROS_HAVE_ROOM, ONES_HAVE_ROOM],
        added: &[],
        conclusion: masks_both_values,
    },
];

const TWO_LEVELS: Premise = Premise {
    text: "two levels of THR gates",
    is_met: |case| Answer::from(case.two_level().is_some()),
};

const POSITIVE_WEIGHTS: Premise = Premise {
    text: "no negative weight on a first-level element",
    is_met: |case| Answer::from(!network(case).has_negative_weights),
};

const ZEROS_HAVE_ROOM: Premise = Premise {
    text: "outputs that stay 0 next to the codes of their zeros",
    is_met: |case| codes(case).map(|codes| codes.radius[0] > 0).into(),
};

const ONES_HAVE_ROOM: Premise = Premise {
    text: "outputs that stay 1 next to the codes of their ones",
    is_met: |case| codes(case).map(|codes| codes.radius[1] > 0).into(),
};

impl TheoremContext<'_> {
    fn two_level(&self) -> Option<&TwoLevel> {
        let most_work = MOST_WORK[usize::from(self.effort == Effort::Full)];
        let recognize = || TwoLevel::recognize(self.netlist, most_work);
        self.two_level.get_or_init(recognize).as_ref()
    }
}

fn network<'a>(case: &'a TheoremContext) -> &'a TwoLevel {
    case.two_level().expect("it is the theorems' subject")
}

fn codes<'a>(case: &'a TheoremContext) -> Option<&'a Codes> {
    network(case).codes.as_ref()
}

/// Whether any `most` first-level elements can stick at `values` without changing an output.
fn masks(
    case: &TheoremContext,
    effort: Effort,
    values: &[bool],
    most: usize,
) -> ProofResult<Evidence> {
    let netlist = case.netlist;
    let nets = network(case).first_level.iter();
    let faults = nets.flat_map(|&net| values.iter().map(move |&value| Fault::Stem(net, value)));
    let faults: Vec<Fault> = faults.collect();
    let verdict = tolerance::prove(netlist, &faults, most, &case.limits(effort));
    verdict.unwrap_or(ProofResult::Unknown).map(|failure| {
        let text = format!(
            "with {}, {} is {} at {}",
            listed(failure.faults.iter().map(|fault| fault.name(netlist))),
            quoted(netlist.output_name(failure.output)),
            failure.found,
            bits(failure.vectors.last().expect("a failure has a vector"))
        );
        Evidence::of(text, &failure.faults, &failure.vectors)
    })
}

/// That it does not mask so many, for the reason `why`.
fn fails(
    case: &TheoremContext,
    effort: Effort,
    values: &[bool],
    most: usize,
    why: &str,
) -> ProofResult<Evidence> {
    let text = format!("it masks {}, though {why}", counted(most, "fault"));
    negated(masks(case, effort, values, most)).map(|()| Evidence::of(text, &[], &[]))
}

/// That it fails under as many faults as the distance between its codes rules out.
fn needs_distance(
    case: &TheoremContext,
    effort: Effort,
    values: &[bool],
    too_many: fn(usize) -> usize,
) -> ProofResult<Evidence> {
    match codes(case).map(|codes| codes.distance) {
        None => ProofResult::Unknown,
        Some(None) => ProofResult::Proved,
        Some(Some(distance)) => {
            let why = format!("a 1 and a 0 have codes at distance {distance}");
            fails(case, effort, values, too_many(distance), &why)
        }
    }
}

/// That it masks a fault, and just as many as the radius about the codes that those threaten.
fn masks_its_radius(
    case: &TheoremContext,
    effort: Effort,
    values: &[bool],
) -> ProofResult<Evidence> {
    let Some(codes) = codes(case) else {
        return ProofResult::Unknown;
    };
    let radii = values
        .iter()
        .map(|&value| codes.radius[usize::from(!value)]);
    let radius = radii.min().expect("elements stick at some value");
    let why = format!("an output changes at distance {} from a code", radius + 1);
    let no_more = (radius < network(case).first_level.len())
        .then_some(())
        .into_iter()
        .map(|()| fails(case, effort, values, radius + 1, &why));
    every(std::iter::once(masks(case, effort, values, radius.max(1))).chain(no_more))
}

fn masks_both_values(case: &TheoremContext, effort: Effort) -> Conclusion {
    let both = &[false, true];
    // Direct inputs tell points apart themselves.
    let distance = (!network(case).has_direct_inputs)
        .then(|| needs_distance(case, effort, both, |distance| distance.div_ceil(2)));
    every(std::iter::once(masks_its_radius(case, effort, both)).chain(distance)).into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::{Code, Options};
    use altsim_circuit::netlist::Netlist;

    fn random_network(random: &mut fastrand::Rng, is_positive: bool, is_direct: bool) -> Netlist {
        let mut text = String::from("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(f)\nf = THR(");
        let (mut terms, mut first, mut total) = (Vec::new(), String::new(), 0);
        for kind in 0..random.usize(1..=3) {
            let [at_least, a, b, c] = [(); 4].map(|()| random.i64(-1..=2));
            for copy in 0..random.usize(1..=4) {
                let weight = random.i64(1..=2) * if is_positive || kind > 0 { 1 } else { -1 };
                first += &format!("y{kind}_{copy} = THR({at_least}; {a}*a, {b}*b, {c}*c)\n");
                terms.push(format!("{weight}*y{kind}_{copy}"));
                total += weight;
            }
        }
        terms.extend(is_direct.then(|| format!("{}*a", random.i64(-4..=4))));
        text += &format!(
            "{}; {})\n",
            total / 2 + random.i64(-1..=2),
            terms.join(", ")
        );
        Netlist::from_bench(&(text + &first)).unwrap()
    }

    #[test]
    fn the_corrected_conditions_are_necessary_and_sufficient() {
        let (mut random, mut applied) = (fastrand::Rng::with_seed(1), [0; 4]);
        let mut unprinted = 0;
        for round in 0..60 {
            let (is_positive, is_direct) = (round % 3 > 0, round % 4 == 0);
            let netlist = random_network(&mut random, is_positive, is_direct);
            let options = Options::coded(&netlist, Code::Any, Code::Any);
            let case = TheoremContext::new(&netlist, &options, None, Effort::Full);
            let is_exact = [!is_direct, is_positive, is_positive, true];
            for (at, theorem) in THEOREMS.iter().enumerate() {
                let finding = theorem.try_on(&case);
                assert_eq!(
                    finding.stands(),
                    Answer::Yes,
                    "{} in round {round}",
                    theorem.id
                );
                let is_corrected = finding.applies != finding.applies_as_printed;
                unprinted += usize::from(is_corrected && finding.applies == Answer::Yes);
                if is_exact[at] {
                    assert_eq!(
                        finding.applies,
                        finding.holds(),
                        "{} in round {round}",
                        theorem.id
                    );
                }
                applied[at] += usize::from(finding.applies == Answer::Yes);
            }
        }
        assert!(applied.iter().all(|&count| count >= 5), "{applied:?}");
        assert!(unprinted > 0, "a swapped theorem applies only as corrected");
    }
}
