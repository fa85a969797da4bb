//! Theorems 7.1 to 7.4 against what a set of modules really generates.

use fastrand::Rng;

use super::formulas;
use crate::completeness::{Module, alternating_obstacles, ordinary_obstacles, spare};

/// Whether modules of three pins give all 16 functions of two inputs, with the constant 0 that the
/// clock stands for on at most `clock_pins` pins of each.
fn generates_all(modules: &[u8], clock_pins: usize) -> bool {
    const CLOCK: u8 = 16;
    let mut known = vec![0b1010, 0b1100, CLOCK];
    loop {
        let (before, count) = (known.clone(), known.len());
        for choice in 0..count.pow(3) {
            let pins = [1, count, count * count].map(|place| before[choice / place % count]);
            if pins.iter().filter(|&&pin| pin == CLOCK).count() > clock_pins {
                continue;
            }
            for module in modules {
                let index = |row: u8| (0..3).map(|at| (pins[at] >> row & 1) << at).sum::<u8>();
                let function = (0..4).map(|row| (module >> index(row) & 1) << row).sum();
                known.extend((!known.contains(&function)).then_some(function));
            }
        }
        if known.len() == count {
            return count == 17;
        }
    }
}

fn classified(tables: &[u8]) -> Vec<Module> {
    let module = |table: &u8| {
        Module::new(
            "m",
            &Vec::from_iter((0..8).map(|row| table >> row & 1 == 1)),
        )
    };
    tables.iter().map(module).collect()
}

#[test]
fn the_conditions_are_sufficient_and_necessary() {
    let self_dual: Vec<u8> = (0..=255)
        .filter(|table: &u8| !table.reverse_bits() == *table)
        .collect();
    for set in self_dual
        .iter()
        .flat_map(|&a| self_dual.iter().map(move |&b| [a, b]))
    {
        let is_complete = alternating_obstacles(&classified(&set)).is_empty();
        assert_eq!(
            [generates_all(&set, 3), generates_all(&set, 1)],
            [is_complete; 2],
            "{set:?}"
        );
    }
    let mut random = Rng::with_seed(1);
    for set in (0..=255).flat_map(|a| [[a, a], [a, random.u8(..)]]) {
        assert_eq!(
            generates_all(&set, 0),
            ordinary_obstacles(&classified(&set)).is_empty(),
            "{set:?}"
        );
    }
}

#[test]
fn the_sets_of_sections_7_3_and_7_4_are_minimal() {
    let modules = |texts: &[&str]| Module::all_of(&formulas(texts)).unwrap();
    for set in [modules(&["maj(a, b, c)", "!a"]), modules(&["min(a, b, c)"])] {
        assert!(
            alternating_obstacles(&set).is_empty() && spare(&set, alternating_obstacles).is_empty()
        );
    }
    assert_eq!(
        spare(
            &modules(&["m = min(a, b, c)", "n = !a"]),
            alternating_obstacles
        ),
        ["n"]
    );
    for (set, reason) in [
        ("maj(a, b, c)", "0 on all zeros"),
        ("!(a ^ b ^ c)", "linear"),
        ("!(a b)", "not self-dual"),
    ] {
        let reasons = alternating_obstacles(&modules(&[set]));
        assert!(
            reasons.len() == 1 && reasons[0].contains(reason),
            "{reasons:?}"
        );
    }
}
