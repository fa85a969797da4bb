//! Section 1.2 of Chen (1992), by its numbers. Three variables fill the 64 lanes with all of B4³.

use std::collections::HashSet;

use altsim_circuit::rules::Rules;
use altsim_circuit::testing::{Recipe, parse, random_bench};
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use fastrand::Rng;

use super::*;

const ELEMENTS: [B4; 4] = [B4::THETA, B4::I, B4::D, B4::D_BAR];

/// The lanes whose numbers have this bit set.
fn counting(bit: usize) -> u64 {
    (0..64)
        .filter(|lane| lane >> bit & 1 == 1)
        .map(|lane| 1 << lane)
        .sum()
}

fn variables() -> [B4; 3] {
    [0, 2, 4].map(|bit| B4::new(counting(bit), counting(bit + 1)))
}

fn listed(x: B4) -> [u64; 4] {
    let x = x.components();
    [x.zero, x.one, x.star, x.star_bar]
}

fn vector_form(coefficients: [u64; 4]) -> B4 {
    let terms = coefficients.into_iter().zip(ELEMENTS);
    terms.fold(B4::THETA, |sum, (lanes, element)| {
        sum | B4::steady(lanes) & element
    })
}

/// The same seed gives the same expression.
fn expression(random: &mut Rng, depth: usize, values: &[B4]) -> B4 {
    let operand = |random: &mut Rng| expression(random, depth - 1, values);
    match random.u8(..if depth == 0 { 1 } else { 5 }) {
        0 => [values, values, &ELEMENTS[..2]].concat()[random.usize(..2 * values.len() + 2)],
        1 => !operand(random),
        2 => operand(random) & operand(random),
        _ => operand(random) | !operand(random),
    }
}

fn expressions(values: &[B4]) -> Vec<B4> {
    (0..300)
        .map(|seed| expression(&mut Rng::with_seed(seed), 4, values))
        .collect()
}

#[test]
fn table_1_1() {
    let [o, i, d, e] = ELEMENTS;
    let table = |operation: fn(B4, B4) -> B4| ELEMENTS.map(|x| ELEMENTS.map(|y| operation(x, y)));
    assert_eq!(ELEMENTS.map(|x| !x), [i, o, e, d]);
    assert_eq!(
        table(B4::bitand),
        [[o, o, o, o], [o, i, d, e], [o, d, d, o], [o, e, o, e]]
    );
    assert_eq!(
        table(B4::bitor),
        [[o, i, d, e], [i, i, i, i], [d, i, d, i], [e, i, i, e]]
    );
}

#[test]
fn b4_is_a_boolean_algebra_and_example_1_1() {
    let [x, y, z] = variables();
    assert_eq!([x & y, x | y], [y & x, y | x]);
    assert_eq!([x & (y | z), x | y & z], [x & y | x & z, (x | y) & (x | z)]);
    assert_eq!([x & B4::I, x | B4::THETA], [x, x]);
    assert_eq!([x & !x, x | !x], [B4::THETA, B4::I]);
    assert_eq!([x | x & y, B4::D | B4::D & y, x | x & B4::D], [x, B4::D, x]);
}

#[test]
fn theorem_1_1_and_its_corollary_identities_hold_in_b4_iff_in_b2() {
    let in_b2 = expressions(&[0, 1, 2].map(|bit| B4::steady(counting(bit))));
    let in_b4 = expressions(&variables());
    let mut identities = 0;
    for one in 0..in_b2.len() {
        for other in 0..one {
            assert_eq!(in_b2[one] == in_b2[other], in_b4[one] == in_b4[other]);
            identities += usize::from(in_b2[one] == in_b2[other]);
        }
    }
    assert!((100..40_000).contains(&identities), "{identities}");
}

#[test]
fn components_are_complete_and_orthogonal_and_give_the_vector_form() {
    let [x, ..] = variables();
    assert_eq!(listed(x).into_iter().reduce(u64::bitor), Some(!0));
    assert_eq!(listed(x).map(u64::count_ones), [16; 4]);
    assert_eq!([vector_form(listed(x)), x.components().into()], [x, x]);
}

#[test]
fn theorem_1_2_normalizes_and_example_1_2() {
    let [p, q, r, s] = [0, 1, 2, 3].map(counting);
    let form = Components {
        zero: p,
        one: q,
        star: r,
        star_bar: s,
    };
    assert_eq!(B4::from(form), vector_form([p, q, r, s]));
    assert_eq!(
        listed(form.into()),
        [!q & !r & !s, q | r & s, !q & r & !s, !q & !r & s]
    );
    let (a, b) = (r, s);
    assert_eq!(
        listed(vector_form([0, 0, a, b])),
        [!a & !b, a & b, a & !b, !a & b]
    );
}

#[test]
fn formula_1_6_writes_each_mapping_of_one_variable_once_and_four_are_boolean() {
    let [x, ..] = variables();
    let minterms = |chosen: u8| {
        let chosen = (0..4).filter(|&point| chosen >> point & 1 == 1);
        B4::steady(chosen.map(|point| listed(x)[point]).sum())
    };
    let forms = (0..=255u8).map(|both| minterms(both) & B4::D | minterms(both >> 4) & B4::D_BAR);
    assert_eq!(forms.collect::<HashSet<_>>().len(), 4usize.pow(4));
    assert_eq!(
        expressions(&[x]).into_iter().collect::<HashSet<_>>().len(),
        4
    );
}

#[test]
fn theorems_1_3_to_1_5_give_the_components_of_and_or_and_not() {
    let [x, y, _] = variables();
    let ([x0, x1, xs, xb], [y0, y1, ys, yb]) = (listed(x), listed(y));
    let and = [
        x0 | y0 | xs & yb | xb & ys,
        x1 & y1,
        xs & y1 | x1 & ys | xs & ys,
        xb & y1 | x1 & yb | xb & yb,
    ];
    let or = [
        x0 & y0,
        x1 | y1 | xs & yb | xb & ys,
        xs & y0 | x0 & ys | xs & ys,
        xb & y0 | x0 & yb | xb & yb,
    ];
    assert_eq!([x & y, x | y, !x].map(listed), [and, or, [x1, x0, xb, xs]]);
}

#[test]
fn theorem_1_6_the_two_stars_trade_places() {
    let swapped = variables().map(|x| {
        let [zero, one, star, star_bar] = listed(x);
        vector_form([zero, one, star_bar, star])
    });
    for (f, mirrored) in expressions(&variables())
        .into_iter()
        .zip(expressions(&swapped))
    {
        assert_eq!(f.components().star_bar, mirrored.components().star);
        assert_eq!(f.components().star, mirrored.components().star_bar);
    }
}

#[test]
fn functions_and_their_differences_match_the_reference() {
    let recipe = Recipe {
        inputs: 2,
        gates: 12,
        flip_flops: 1,
        ..Recipe::default()
    };
    for seed in 0..30 {
        let text = random_bench(&mut Rng::with_seed(seed), recipe);
        let netlist = parse(&text);
        let rules = Rules {
            scan: true,
            ..Rules::new(&netlist)
        };
        let mut reference = Reference::new(&netlist, &rules, &[]);
        let in_lane = |words: &[u64], lane: usize| -> Vec<Value> {
            words
                .iter()
                .map(|word| (word >> lane & 1 == 1).into())
                .collect()
        };
        let (function, inputs) = (Function::new(&netlist).unwrap(), variables());
        let outputs = function.evaluate(&inputs);
        for half in [|x: B4| x.first, |x: B4| x.second] {
            let (points, values) = (
                inputs.map(half),
                Vec::from_iter(outputs.iter().copied().map(half)),
            );
            let differences = function.boolean_difference(1, &points);
            for lane in 0..64 {
                let mut point = in_lane(&points, lane);
                let here = reference.apply(&point);
                assert_eq!(here, in_lane(&values, lane), "{text}");
                point[1] = !point[1];
                let differs = here
                    .iter()
                    .zip(reference.apply(&point))
                    .map(|(&a, b)| Value::from(a != b));
                assert_eq!(
                    Vec::from_iter(differs),
                    in_lane(&differences, lane),
                    "{text}"
                );
            }
        }
    }
}

#[test]
fn sums_have_the_values_of_the_components_and_differences() {
    let recipe = Recipe {
        inputs: 2,
        gates: 12,
        flip_flops: 1,
        ..Recipe::default()
    };
    fn value<T: Copy>(sum: &Sum<T>, factor: impl Fn(usize, T) -> u64) -> u64 {
        let product = |all: &Vec<_>| all.iter().fold(!0, |lanes, &(at, x)| lanes & factor(at, x));
        sum.iter().map(product).fold(0, u64::bitor)
    }
    let inputs = variables();
    let points = inputs.map(|x| x.first);
    let component = |at: usize, element: B4| (inputs[at] ^ element).components().zero;
    let literal = |at: usize, bit: bool| if bit { points[at] } else { !points[at] };
    for seed in 0..30 {
        let text = random_bench(&mut Rng::with_seed(seed), recipe);
        let netlist = parse(&text);
        let function = Function::new(&netlist).unwrap();
        for (output, expected) in function.evaluate(&inputs).into_iter().enumerate() {
            let sums = function.component_sums(output).unwrap().unwrap();
            assert_eq!(
                sums.map(|sum| value(&sum, component)),
                listed(expected),
                "{text}"
            );
            for input in 0..3 {
                let sum = function.difference_sum(output, input).unwrap().unwrap();
                let expected = function.boolean_difference(input, &points)[output];
                assert_eq!(value(&sum, literal), expected, "{text}");
            }
        }
    }
}

/// No `.bench` gate is a multiplexer, so the random circuits have none.
#[test]
fn a_multiplexer_s_wave_follows_from_all_samples_of_its_pins() {
    let glitch = Wave::clean(B4::D).and(Wave::clean(B4::D_BAR));
    let samples = |wave: Wave| -> Vec<B4> {
        let B4 { first, second } = wave.ends;
        match wave.hazards() {
            0 => vec![B4::steady(first), wave.ends, B4::steady(second)],
            _ => ELEMENTS.to_vec(),
        }
    };
    let clean = ELEMENTS.map(Wave::clean);
    let waves = [clean, clean.map(|wave| wave.xor(glitch))].concat();
    for choice in 0..8 * 8 * 8 {
        let [select, low, high] = [0, 3, 6].map(|shift| waves[choice >> shift & 7]);
        let mut seen = HashSet::new();
        for s in samples(select) {
            for l in samples(low) {
                seen.extend(samples(high).into_iter().map(|h| !s & l | s & h));
            }
        }
        let found = HashSet::from_iter(samples(select.select(low, high)));
        assert_eq!(seen, found, "{select:?} {low:?} {high:?}");
    }
}
