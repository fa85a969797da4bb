//! Chapters 2 to 6 and the appendix of Feizi (1985).

use super::*;
use crate::pass::bts::{Search, Share};
use crate::pass::rows;

const EX_2_1: &str = "2,3,6,7,12,13";
const EX_4_3: [&str; 2] = ["0-7,9,10,11,14,15", "1,2,3,5,6,7,11,15"];

fn printed(name: &str) -> Netlist {
    Netlist::read(format!(
        "{}/netlists/{name}.bench",
        concat!(env!("CARGO_MANIFEST_DIR"), "/../..")
    ))
    .unwrap()
}

fn formulas(formulas: &[&str]) -> Specification {
    let typed = Typed {
        inputs: ["x4", "x3", "x2", "x1"].map(String::from).into(),
        formulas: formulas.iter().map(|&text| text.into()).collect(),
        ..Typed::default()
    };
    typed.specification().unwrap()
}

fn searching(search: Search) -> Options {
    Options {
        search,
        ..Options::default()
    }
}

#[test]
fn figure_2_4_takes_four_transistors() {
    let built = network(&function(4, &[EX_2_1], &[]));
    assert_eq!(size(&built), 4);
    assert_tells(&built, Fact::Rows(3));
}

#[test]
fn example_2_1_partitions_on_x2_and_x4() {
    let specification = function(4, &[EX_2_1], &[]);
    assert_meets(&printed("feizi/ex2_1"), &specification);
    let options = Options {
        order: vec!["x2".into(), "x4".into()],
        ..Options::default()
    };
    let built = tree(&specification, &options);
    assert_eq!(functions(&built)[0], "f = x2(x4') + x2'[x4(x3) + x4'(0)]");
}

#[test]
fn section_2_4_2_factors_on_x2() {
    let specification = formulas(&["x2 & x1 & x4 | !x2 & !x1 & x3 | x2 & !x1"]);
    let options = Options {
        order: vec!["x2".into(), "x1".into()],
        ..Options::default()
    };
    assert_eq!(
        functions(&tree(&specification, &options))[0],
        "f = x2[x1(x4) + x1'(1)] + x2'[x1(0) + x1'(x3)]"
    );
}

#[test]
fn example_3_1_takes_four_transistors_and_seven_comparisons() {
    let specification = function(3, &["0,3,6,7"], &[]);
    for options in [Options::default(), as_printed()] {
        let built = tree(&specification, &options);
        assert_eq!(functions(&built)[0], "f = x3(x2) + x3'[x2(x1) + x2'(x1')]");
        assert_eq!(size(&built), 4);
    }
    assert_tells(&tree(&specification, &as_printed()), Fact::Comparisons(7));
}

#[test]
fn the_appendix_gives_its_three_trees() {
    // The second example's data lacks minterm 12.
    for (width, minterms, expected) in [
        (3, "0,2", "f = x3(0) + x3'(x1')"),
        (
            4,
            "0,1,4,5,9,11,12,14",
            "f = x4[x3(x1') + x3'(x1)] + x4'(x2')",
        ),
        (
            4,
            "3,7,12-15",
            "f = x4(x3) + x4'[x3[x2(x1) + x2'(0)] + x3'[x2(x1) + x2'(0)]]",
        ),
    ] {
        let built = tree(&function(width, &[minterms], &[]), &as_printed());
        assert_eq!(functions(&built)[0], expected);
    }
}

#[test]
fn the_functions_of_chapter_4_are_built_without_a_short() {
    let ex_4_1 = function(4, &["1,5-8,12-15", "1-3,5-8,10-15"], &[]);
    let ex_4_2 = function(4, &["0,1,3,8,9,12,13", "8,9,11"], &[]);
    assert_meets(&printed("feizi/ex4_1"), &ex_4_1);
    assert_meets(&printed("feizi/ex4_2"), &ex_4_2);
    let fig_4_1 = formulas(&["x3 | x4 & !x2", "x3 | x4 & (x2 | x1)"]);
    for specification in [ex_4_1, ex_4_2, fig_4_1] {
        network(&specification);
        let built = tree(&specification, &searching(Search::Branches));
        assert!(size(&built) <= 10, "{:?}", functions(&built));
    }
}

#[test]
fn example_4_3_takes_ten_transistors() {
    let specification = function(4, &EX_4_3, &[]);
    let built = tree(&specification, &Options::default());
    let expected = [
        "f1 = x4[x3(x2) + x3'[x2(1) + x2'(x1)]] + x4'(1)",
        "f2 = x4[x2(x1) + x2'(0)] + x4'[x2(1) + x2'(x1)]",
    ];
    assert_eq!(functions(&built), expected);
    assert_eq!(size(&built), 10);
    assert_tells(&built, Fact::Unshared(12));
    let apart = Options {
        share: Share::None,
        ..Options::default()
    };
    assert_eq!(size(&tree(&specification, &apart)), 12);

    // The thesis's own algorithm does not give its F2.
    let built = tree(&function(4, &EX_4_3[1..], &[]), &as_printed());
    assert_eq!(size(&built), 14);
    assert_tells(&built, Fact::Reduced(false));
}

#[test]
fn example_5_2_fits_in_its_seven_rows() {
    // Section 5.2's functions. Example 5.2 drops the term x4'(x2') from the second.
    let specification = formulas(&[
        "!x4 & !x2 | x4 & x3 & !x1 | x4 & !x3 & x1",
        "!x4 & !x2 | x4 & x3 & x2",
        "x4 & x3 & x2 | x4 & !x3 & !x2",
    ]);
    let (built, map) = rows::array(&specification, None, &Limits::default()).unwrap();
    judged(built, &specification);
    assert!(map.len() <= 1 + 7, "{map:?}");
    let shared = ["x2'", "0", "-", "-", "-", "T", "T", "-"];
    assert!(map.iter().any(|row| row[1..] == shared), "{map:?}");
}

#[test]
fn example_6_4_is_spoiled_by_skew_and_our_tests_are_not() {
    let netlist = tree(&formulas(&["x4 & x2 | !x4 & x1"]), &Options::default()).netlist;
    assert_eq!(netlist.transistors().len(), 2);
    let detects = |vectors: &[Vec<Value>], robust| {
        let rules = Rules {
            robust,
            ..Rules::new(&netlist)
        };
        detects(
            &netlist,
            &rules,
            Fault::Open(netlist.transistors()[1]),
            vectors,
        )
    };
    let [first, between, second] =
        [0b1010, 0b1000, 0b0000].map(|minterm| minterm_vector(4, minterm));
    assert!(detects(&[first.clone(), second.clone()], false));
    assert!(!detects(&[first.clone(), between, second.clone()], false));
    assert!(!detects(&[first, second], true));
    assert!(detects(
        &bts::test_set(&netlist, &Limits::default()).unwrap(),
        true
    ));
}

#[test]
fn lemma_3_1_and_the_transistor_bound_hold_for_all_small_functions() {
    use crate::pass::forest::Forest;
    use crate::pass::partition::{KarnaughMap, Partitioner};
    // The width, how many functions reach the bound, and how many come out unreduced.
    for (width, tight, unreduced) in [(2, 10, 0), (3, 100, 10), (4, 10_000, 5258)] {
        let (cells, order) = (1 << width, Vec::from_iter(0..width));
        let mut counts = (0, 0);
        for table in (0..1 << cells).map(|bits| minterm_vector(cells, bits)) {
            let mut forest = Forest::default();
            let (root, comparisons) = KarnaughMap::new(&table, &order).as_printed(&mut forest);
            let printed = forest.size(root);
            let reduced = Partitioner::run(&[table], &order, 0)
                .0
                .transistors(Share::None);
            assert!(comparisons < cells && reduced <= printed && printed <= cells - 2);
            counts.0 += usize::from(printed == cells - 2);
            counts.1 += usize::from(reduced < printed);
        }
        assert_eq!(counts, (tight, unreduced));
    }
}

#[test]
fn branches_can_beat_every_single_order() {
    let typed = Typed {
        formulas: vec!["s & (a & b | !a & c) | !s & (b & a | !b & c)".into()],
        ..Typed::default()
    };
    let specification = typed.specification().unwrap();
    let sizes =
        [Search::Order, Search::Branches].map(|it| size(&tree(&specification, &searching(it))));
    assert!(sizes[1] <= 6 && sizes[1] < sizes[0], "{sizes:?}");
}

#[test]
fn examples_4_1_and_4_2_share_a_part() {
    let examples = [
        (["1,5-8,12-15", "1-3,5-8,10-15"], 8),
        (["0,1,3,8,9,12,13", "8,9,11"], 8),
    ];
    for (minterms, printed) in examples {
        let wanted = function(4, &minterms, &[]);
        let shared = crate::pass::sharing::network(&wanted, &Limits::default()).unwrap();
        let shared = size(&judged(shared, &wanted));
        assert!(
            shared <= printed && shared <= size(&network(&wanted)),
            "{shared}"
        );
    }
}
