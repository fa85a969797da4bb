//! Threshold functions, their least weights, and limiting functions.

use super::*;

/// Every element with weights up to `reach`, and the least sum of magnitudes for each function.
fn by_enumeration(inputs: usize, reach: i64) -> HashMap<u64, i64> {
    let (mut least, base) = (HashMap::default(), 2 * reach + 1);
    for number in 0..base.pow(inputs as u32) {
        let weights = (0..inputs as u32).map(|at| number / base.pow(at) % base - reach);
        let mut element = Threshold {
            weights: weights.collect(),
            at_least: 0,
        };
        let cost = magnitude(&element);
        for at_least in -cost..=cost + 1 {
            element.at_least = at_least;
            let entry = least
                .entry(tabulate(inputs, |at| fires(&element, at)))
                .or_insert(cost);
            *entry = cost.min(*entry);
        }
    }
    least
}

#[test]
fn the_threshold_functions_are_all_there() {
    let counts = [0, 1, 2, 3, 4, 5].map(|inputs| threshold_functions(inputs).len());
    assert_eq!(counts, [2, 4, 14, 104, 1882, 94_572]);
}

#[test]
fn weights_are_least_and_other_functions_are_summable() {
    let (least, mut random) = (by_enumeration(4, 3), Rng::with_seed(1));
    assert_eq!(least.len(), 1882);
    for table in threshold_functions(4) {
        assert_eq!(magnitude(&weights_of(4, table)), least[&table]);
    }
    for _ in 0..500 {
        let wanted = partial(4, &mut random);
        let value = |at| {
            if has(wanted.cares(), at) {
                has(wanted.on, at).into()
            } else {
                Value::X
            }
        };
        let fitting = least
            .iter()
            .filter(|(table, _)| wanted.errors_of(**table) == 0);
        let found = match recognize(&(0..16).map(value).collect::<Vec<_>>(), &Limits::default()) {
            Recognition::Weights {
                element,
                is_least: true,
            } => Some(magnitude(&element)),
            Recognition::Summable(_) => None,
            other => panic!("{other:?}"),
        };
        assert_eq!(found, fitting.map(|(_, &cost)| cost).min(), "{wanted:?}");
    }
}

#[test]
fn some_functions_need_a_proof_of_more_than_four_points() {
    let mut values = [Value::X; 8];
    (values[0b000], values[0b111]) = (Value::One, Value::One);
    [0b001, 0b010, 0b100]
        .iter()
        .for_each(|&at| values[at] = Value::Zero);
    let Recognition::Summable(proof) = recognize(&values, &Limits::default()) else {
        panic!("it has no weights");
    };
    assert_eq!(proof.ones, [(0b000, 2), (0b111, 1)]);
    assert_eq!(proof.zeros, [(0b001, 1), (0b010, 1), (0b100, 1)]);
}

#[test]
fn wide_functions_get_weights_no_heavier_than_their_own() {
    let mut random = Rng::with_seed(2);
    for inputs in [7, 8, 9, 9, 10, 10] {
        let weights = (0..inputs).map(|_| random.i64(-40..=40)).collect();
        let own = Threshold {
            weights,
            at_least: random.i64(-9..=9),
        };
        let values: Vec<Value> = (0..1 << inputs).map(|at| fires(&own, at).into()).collect();
        let Recognition::Weights { element, is_least } = recognize(&values, &Limits::default())
        else {
            panic!("{own:?} is not recognized");
        };
        assert!(is_least && magnitude(&element) <= magnitude(&own));
    }
}

#[test]
fn parity_has_the_twelve_limiting_functions_of_table_one() {
    let table = [
        ([-1, -1, 1], 1),
        ([1, 1, 1], 3),
        ([-1, 1, -1], 1),
        ([1, -1, -1], 1),
        ([-1, 1, 1], 1),
        ([1, -1, 1], 1),
        ([-1, -1, -1], -1),
        ([1, 1, -1], 1),
        ([1, 1, 1], 1),
        ([-1, -1, 1], -1),
        ([-1, 1, -1], -1),
        ([1, -1, -1], -1),
    ];
    let found = limiting_functions(3, complete(3, PARITY));
    assert_eq!(found.len(), 12);
    for (weights, at_least) in table {
        let element = Threshold {
            weights: weights.into(),
            at_least,
        };
        assert!(
            found.iter().any(|&it| weights_of(3, it) == element),
            "{element:?}"
        );
    }
}

/// The paper prints 37.
#[test]
fn a_function_of_four_inputs_has_38_80_limiting_functions_on_average() {
    let (mut total, mut most) = (0, 0);
    for (table, members) in classes_of_four_inputs() {
        let count = limiting_functions(4, complete(4, table)).len();
        (total, most) = (total + members * count, count.max(most));
    }
    assert_eq!((total, most), (2_542_858, 96));
    assert_eq!(format!("{:.2}", total as f64 / 65_536.0), "38.80");
}

#[test]
fn limiting_functions_are_those_that_nothing_exceeds() {
    let mut random = Rng::with_seed(3);
    let small = (0..256).map(|table| (3, complete(3, table)));
    let free = (0..40).map(|round| 3 + usize::from(round < 4));
    for (inputs, wanted) in small.chain(free.map(|inputs| (inputs, partial(inputs, &mut random)))) {
        let all = threshold_functions(inputs);
        let is_limiting = |table: &&u64| !all.iter().any(|&other| exceeds(wanted, other, **table));
        let expected: HashSet<u64> = all
            .iter()
            .filter(is_limiting)
            .map(|it| it & wanted.cares())
            .collect();
        let found = limiting_functions(inputs, wanted);
        assert_eq!(found.len(), expected.len());
        assert!(
            found
                .iter()
                .all(|it| expected.contains(&(it & wanted.cares())))
        );
    }
}

/// The points whose weighted sum is the threshold, or one less.
fn extreme_points(element: &Threshold) -> u64 {
    let moved = |by| Threshold {
        at_least: element.at_least + by,
        ..element.clone()
    };
    tabulate(element.weights.len(), |at| {
        fires(&moved(-1), at) && !fires(&moved(1), at)
    })
}

#[test]
fn theorem_5_and_its_lemma_hold_for_least_weights() {
    let mut random = Rng::with_seed(4);
    for inputs in [2, 3, 4] {
        let all = threshold_functions(inputs);
        let extremes: Vec<u64> = all
            .iter()
            .map(|&it| extreme_points(&weights_of(inputs, it)))
            .collect();
        for (table, &extreme) in all.iter().zip(&extremes) {
            assert!(points(extreme).all(|at| all.binary_search(&(table ^ 1 << at)).is_ok()));
        }
        for round in 0..256 {
            let wanted = complete(inputs, if inputs < 4 { round } else { random.u64(..) });
            let agreeing = all
                .iter()
                .zip(&extremes)
                .filter(|(it, extreme)| wanted.errors_of(**it) & **extreme == 0);
            let mut limiting = limiting_functions(inputs, wanted);
            limiting.sort_unstable();
            assert_eq!(agreeing.map(|(&it, _)| it).collect::<Vec<_>>(), limiting);
        }
    }
}

#[test]
fn theorem_5_fails_for_other_weights() {
    let and = Threshold {
        weights: vec![1, 2],
        at_least: 3,
    };
    let (table, first_input) = (tabulate(2, |at| fires(&and, at)), complete(2, 0b1100));
    assert_eq!(first_input.errors_of(table) & extreme_points(&and), 0);
    assert!(!limiting_functions(2, first_input).contains(&table));
}
