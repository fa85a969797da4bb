//! The searches for tolerant networks, and their lower bounds.

use super::*;

fn problem(inputs: usize, outputs: &[u64], most: usize, stuck: Option<bool>) -> ToleranceProblem {
    ToleranceProblem {
        inputs,
        outputs: outputs.iter().map(|&on| complete(inputs, on)).collect(),
        faults: FaultAssumption { most, stuck },
        direct_inputs: false,
    }
}

/// Tries every point under every set of faults.
fn is_tolerant<T: Table>(problem: &ToleranceProblem<T>, network: &TwoLevelNetwork<T>) -> bool {
    fn stays(
        faults: FaultAssumption,
        weights: &[i64],
        code: &[bool],
        excess: i64,
        wanted: bool,
    ) -> bool {
        let fewer = FaultAssumption {
            most: faults.most.saturating_sub(1),
            ..faults
        };
        let can_flip = |&at: &usize| faults.most > 0 && faults.stuck != Some(code[at]);
        (excess >= 0) == wanted
            && (0..code.len()).filter(can_flip).all(|at| {
                let excess = excess + if code[at] { -weights[at] } else { weights[at] };
                stays(fewer, &weights[at + 1..], &code[at + 1..], excess, wanted)
            })
    }
    let direct = problem.direct_pins();
    problem
        .outputs
        .iter()
        .zip(&network.outputs)
        .all(|(wanted, element)| {
            wanted.rows().into_iter().all(|(point, wanted)| {
                let inputs = (0..direct).rev().map(|bit| point >> bit & 1 == 1);
                let pins: Vec<bool> = inputs
                    .chain(network.elements.iter().map(|&it| has(it, point)))
                    .collect();
                let sum: i64 = element
                    .weights
                    .iter()
                    .zip(&pins)
                    .map(|(weight, &high)| weight * i64::from(high))
                    .sum();
                let (weights, code) = (&element.weights[direct..], &pins[direct..]);
                stays(
                    problem.faults,
                    weights,
                    code,
                    sum - element.at_least,
                    wanted,
                )
            })
        })
}

#[track_caller]
fn designed(problem: &ToleranceProblem, effort: Effort) -> BestNetwork {
    let design = design(problem, effort, &Limits::default(), search);
    assert!(
        is_tolerant(problem, &design.network),
        "{problem:?} {:?}",
        design.network
    );
    design
}

#[track_caller]
fn fewest(problem: &ToleranceProblem) -> usize {
    let design = designed(problem, Effort::Normal);
    assert!(design.is_minimal(), "{problem:?}");
    design.fewest
}

#[test]
fn theorem_4_an_element_may_give_way_to_one_that_exceeds_it() {
    let (all, mut random, mut trials) = (threshold_functions(3), Rng::with_seed(5), 0);
    while trials < 300 {
        let elements: Vec<u64> = (0..7).map(|_| all[random.usize(..all.len())]).collect();
        let weights: Vec<i64> = (0..7).map(|_| random.i64(1..=3)).collect();
        let at_least = random.i64(4..=9);
        let sum = |at| {
            (elements.iter().zip(&weights))
                .map(|(&it, weight)| weight * i64::from(has(it, at)))
                .sum::<i64>()
        };
        let stuck = [None, Some(false), Some(true)][random.usize(..3)];
        let problem = problem(
            3,
            &[tabulate(3, |at| sum(at) >= at_least)],
            trials % 2,
            stuck,
        );
        let mut network = TwoLevelNetwork {
            elements,
            outputs: vec![Threshold { weights, at_least }],
        };
        let better = all
            .iter()
            .filter(|&&it| exceeds(problem.outputs[0], it, network.elements[0]));
        if let Some(&better) = random
            .choice(better.collect::<Vec<_>>())
            .filter(|_| is_tolerant(&problem, &network))
        {
            network.elements[0] = better;
            assert!(is_tolerant(&problem, &network), "{problem:?} {network:?}");
            trials += 1;
        }
    }
}

#[test]
fn the_papers_networks_have_the_fewest_elements() {
    assert_eq!(fewest(&problem(3, &[PARITY], 0, None)), 3);
    assert_eq!(fewest(&problem(3, &[PARITY], 1, Some(false))), 4);
    assert_eq!(fewest(&problem(3, &[PARITY], 1, Some(true))), 4);
    assert_eq!(fewest(&problem(3, &[PARITY, CARRY], 1, None)), 7);
    let direct = |most| ToleranceProblem {
        direct_inputs: true,
        ..problem(3, &[PARITY], most, None)
    };
    assert_eq!([0, 1].map(|most| fewest(&direct(most))), [1, 4]);
}

/// Whether some multiset of `left` more from `pool` has output weights, of any sign.
fn exists(
    problem: &ToleranceProblem,
    chosen: &mut Vec<ElementInput>,
    pool: &[u64],
    left: usize,
) -> bool {
    if left == 0 {
        let budget = &mut Budget::new(u64::MAX, &Limits::default());
        let mut solve = |output| Separation::of_output(problem, output, chosen).solve(budget);
        return (0..problem.outputs.len()).all(|output| solve(output).unwrap().is_ok());
    }
    (0..pool.len()).any(|at| {
        chosen.push(ElementInput {
            table: pool[at],
            is_negative: None,
        });
        let found = exists(problem, chosen, &pool[at..], left - 1);
        chosen.pop();
        found
    })
}

#[test]
fn no_multiset_of_threshold_functions_beats_the_search() {
    let (mut random, mut compared) = (Rng::with_seed(6), 0);
    for round in 0..150 {
        let inputs = 2 + usize::from(round % 3 == 0);
        let function = |_| match random.u8(..4) {
            0 => partial(inputs, &mut random),
            _ => complete(inputs, random.u64(..)),
        };
        let outputs: Vec<PartialFunction> = (0..1 + round % 2).map(function).collect();
        let stuck = [None, Some(false), Some(true)][random.usize(..3)];
        let problem = ToleranceProblem {
            outputs,
            direct_inputs: random.bool(),
            ..problem(inputs, &[], random.usize(..2), stuck)
        };
        let mut pool = threshold_functions(inputs);
        pool.retain(|&it| {
            it != 0 && it != all_points(inputs) && (problem.faults.is_one_way() || it & 1 == 0)
        });
        let size = fewest(&problem);
        if size > 0 && pool.len().pow(size as u32 - 1) < 3_000 {
            assert!(
                !exists(&problem, &mut Vec::new(), &pool, size - 1),
                "{problem:?}"
            );
            compared += 1;
        }
    }
    assert!(compared > 40, "{compared}");
}

#[test]
fn the_search_agrees_with_trying_all_limiting_functions_of_four_inputs() {
    let mut random = Rng::with_seed(7);
    for round in 0..4 {
        let problem = ToleranceProblem {
            direct_inputs: round % 2 == 1,
            ..problem(4, &[random.u64(..)], 0, None)
        };
        let pool = limiting_functions(4, problem.outputs[0]);
        assert!(!exists(
            &problem,
            &mut Vec::new(),
            &pool,
            fewest(&problem) - 1
        ));
    }
}

#[test]
fn local_searches_leave_tolerant_networks() {
    let mut random = Rng::with_seed(8);
    for (outputs, most, stuck, direct_inputs) in [
        (1, 1, None, false),
        (1, 1, Some(true), true),
        (2, 1, Some(false), false),
    ] {
        let problem = ToleranceProblem {
            outputs: (0..outputs).map(|_| partial(5, &mut random)).collect(),
            direct_inputs,
            ..problem(5, &[], most, stuck)
        };
        let design = design(&problem, Effort::Low, &Limits::default(), search);
        assert!(is_tolerant(&problem, &design.network), "{problem:?}");
        assert!(
            design.network.elements.len() <= 5 * problem.faults.distance(),
            "{:?}",
            design.network
        );
    }
}

/// A function with more ones than zeros takes as many elements as its complement.
#[test]
fn every_function_of_four_inputs_is_settled() {
    let mut classes = classes_of_four_inputs();
    classes.retain(|(table, _)| table.count_ones() <= 8);
    let hardest = [(0, None), (1, Some(false)), (1, None)].map(|(most, stuck)| {
        let sizes = classes
            .iter()
            .map(|&(table, _)| fewest(&problem(4, &[table], most, stuck)));
        sizes.max()
    });
    assert_eq!(hardest, [4, 6, 8].map(Some));
}

/// The exchanges know nothing of demands, prices or symmetries.
#[test]
fn exchanges_never_beat_the_lower_bound() {
    let mut random = Rng::with_seed(9);
    for round in 0..12 {
        let (inputs, outputs) = [(4, 1), (3, 2)][round % 2];
        let outputs: Vec<u64> = (0..outputs).map(|_| random.u64(..)).collect();
        let problem = ToleranceProblem {
            direct_inputs: round % 4 == 1,
            ..problem(
                inputs,
                &outputs,
                1,
                [None, Some(false), Some(true)][round % 3],
            )
        };
        let BestNetwork {
            mut network,
            fewest,
        } = designed(&problem, Effort::Normal);
        let (pool, budget) = (
            threshold_functions(inputs),
            &mut Budget::new(10_000_000, &Limits::default()),
        );
        let _ = exchange::shrink(&problem, &mut network, &pool, 0, budget);
        assert!(is_tolerant(&problem, &network));
        assert_eq!(network.elements.len(), fewest, "{problem:?}");
    }
}

#[test]
fn the_sample_for_wide_functions_is_of_limiting_functions() {
    let mut random = Rng::with_seed(10);
    for _ in 0..4 {
        let narrow = complete(5, random.u64(..));
        let [on, off] = [narrow.on, narrow.off].map(|side| Word::tabulate(5, |at| has(side, at)));
        let all = limiting_functions(5, narrow);
        let sample = wide::sample(5, PartialFunction { on, off }, 100, &Limits::default());
        assert!(sample.len() > 20 && sample.iter().all(|it| all.contains(&it.0[0])));
    }
}

/// Inputs that a function ignores change nothing, so the complete search knows the answer.
#[test]
fn wide_networks_are_tolerant_and_their_bounds_hold() {
    let mut random = Rng::with_seed(11);
    for (inputs, most, direct_inputs) in [(7, 1, false), (8, 0, true)] {
        let narrow = ToleranceProblem {
            direct_inputs,
            ..problem(4, &[random.u64(..)], most, None)
        };
        let on = narrow.outputs[0].on;
        let values = Vec::from_iter((0..1 << inputs).map(|at| Value::from(has(on, at >> 2 & 15))));
        let wide = ToleranceProblem {
            inputs,
            outputs: vec![PartialFunction::<Word>::of(&values)],
            faults: narrow.faults,
            direct_inputs,
        };
        let found = wide::search(&wide, 0.002, &Limits::default());
        assert!(is_tolerant(&wide, &found.network));
        assert!((found.fewest..=found.network.elements.len()).contains(&fewest(&narrow)));
        assert!(found.fewest > 0);
    }
}
