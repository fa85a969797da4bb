//! Properties of every construction, on seeded random functions.

use std::num::NonZeroUsize;

use altsim_circuit::answer::Answer;
use altsim_circuit::netlist::{Driver, NetId};
use altsim_circuit::testing::parse;
use altsim_proof::check::bts::{Bts, FaultCategory, TestMaker};
use fastrand::Rng;

use super::*;
use crate::pass::bts::{Search, Share};
use crate::pass::rows;

/// Later outputs resemble the first, so that there is something to share.
fn random_function(random: &mut Rng, width: usize, outputs: usize, partial: bool) -> Specification {
    let density = random.f32();
    let first: Vec<bool> = (0..1 << width).map(|_| random.f32() < density).collect();
    let (mut ones, mut frees) = (Vec::new(), Vec::new());
    for output in 0..outputs {
        let (noise, freedom) = (random.f32() / 4.0, random.f32());
        let [mut one, mut free] = [(); 2].map(|()| format!("f{output}="));
        for (minterm, &bit) in first.iter().enumerate() {
            if partial && random.f32() < freedom {
                free += &format!("{minterm},");
            } else if bit != (random.f32() < noise) {
                one += &format!("{minterm},");
            }
        }
        ones.push(one);
        frees.push(free);
    }
    let [ones, frees] =
        [&ones, &frees].map(|lists| Vec::from_iter(lists.iter().map(String::as_str)));
    function(width, &ones, &frees)
}

fn random_functions(seeds: u64) -> impl Iterator<Item = (Rng, Specification)> {
    (0..seeds).map(|seed| {
        let mut random = Rng::with_seed(seed);
        let (width, outputs) = (random.usize(1..=5), random.usize(1..=3));
        let specification = random_function(&mut random, width, outputs, seed % 2 == 1);
        (random, specification)
    })
}

/// From the netlist alone. Our transistors have the end nearer the source first.
fn longest_chain(netlist: &Netlist) -> usize {
    fn chain(netlist: &Netlist, net: NetId) -> usize {
        let all = netlist.transistors().iter().map(|&it| netlist.pins(it));
        let below = all.filter(|pins| pins[2] == net && netlist.driver(net) == Driver::Storage);
        below
            .map(|pins| 1 + chain(netlist, pins[1]))
            .max()
            .unwrap_or(0)
    }
    netlist.nets().map(|net| chain(netlist, net)).max().unwrap()
}

#[test]
fn trees_meet_their_functions_under_every_option() {
    for (mut random, specification) in random_functions(100) {
        let search = [Search::None, Search::Order, Search::Branches][random.usize(..3)];
        let options = Options {
            as_printed: search != Search::Branches && random.bool(),
            order: Vec::new(),
            search,
            share: [Share::None, Share::Outputs, Share::All][random.usize(..3)],
            max_chain: NonZeroUsize::new(random.usize(..4)),
        };
        let built = tree(&specification, &options);
        let chain = longest_chain(&built.netlist);
        assert_tells(&built, Fact::LongestChain(chain));
        assert!(options.max_chain.is_none_or(|most| chain <= most.get()));
        if let Ok(bts) = Bts::recognize(&built.netlist) {
            let mut maker = TestMaker::new(&built.netlist, &bts, Fight::Zero, Limits::default());
            let is_claimed = built.claims.contains(&("reduced", Answer::Yes));
            assert_eq!(maker.is_reduced(), is_claimed.into());
        }
    }
}

#[test]
fn more_search_and_more_sharing_never_cost_transistors() {
    for (_, specification) in random_functions(20) {
        let size = |search, share| {
            let options = Options {
                search,
                share,
                ..Options::default()
            };
            size(&bts::build(&specification, &options, &Limits::default()).unwrap())
        };
        let sizes = [
            size(Search::None, Share::None),
            size(Search::None, Share::Outputs),
            size(Search::None, Share::All),
            size(Search::Order, Share::All),
            size(Search::Branches, Share::All),
        ];
        assert!(sizes.iter().rev().is_sorted(), "{sizes:?}");
    }
}

#[test]
fn wider_functions_take_the_other_paths() {
    // Sifting, the proof without the solver, and the greedy cover alone.
    let specification = random_function(&mut Rng::with_seed(1), 8, 2, true);
    let options = Options {
        search: Search::Branches,
        ..Options::default()
    };
    tree(&specification, &options);
    let parity = (0..256u32).filter(|minterm| minterm.count_ones() % 2 == 1);
    let parity: String = parity.map(|minterm| format!("{minterm},")).collect();
    assert_eq!(
        size(&tree(&function(8, &[&parity], &[]), &Options::default())),
        254
    );
    let specification = random_function(&mut Rng::with_seed(2), 7, 2, true);
    network(&specification);
    let (built, _) = rows::array(&specification, None, &Limits::default()).unwrap();
    judged(built, &specification);
}

#[test]
fn the_survey_sees_any_wrong_cell() {
    let specification = random_function(&mut Rng::with_seed(3), 4, 2, false);
    let netlist = tree(&specification, &Options::default()).netlist;
    let bts = Bts::recognize(&netlist).unwrap();
    for (output, minterm) in (0..32).map(|cell| (cell / 16, cell % 16)) {
        let mut tables = specification.truth_tables(4).unwrap();
        tables[output][minterm] = !tables[output][minterm];
        assert!(!bts.survey(&netlist, &tables).agrees);
    }
}

#[test]
fn networks_and_arrays_meet_their_functions() {
    for (mut random, specification) in random_functions(60) {
        let built = network(&specification);
        assert_tells(&built, Fact::LongestChain(longest_chain(&built.netlist)));

        let max_chain = NonZeroUsize::new(random.usize(..4));
        let (built, map) = rows::array(&specification, max_chain, &Limits::default()).unwrap();
        let built = judged(built, &specification);
        let chain = longest_chain(&built.netlist);
        assert_tells(&built, Fact::LongestChain(chain));
        assert!(max_chain.is_none_or(|most| chain <= most.get()));
        assert_map_describes(&map, &built.netlist);
    }
}

fn assert_map_describes(map: &rows::ProgrammingMap, netlist: &Netlist) {
    let width = netlist.inputs().len();
    for vector in all_vectors(width) {
        let outputs = Reference::new(netlist, &Rules::new(netlist), &[]).apply(&vector);
        let mut passed = vec![Value::X; outputs.len()];
        for row in &map[1..] {
            let mut controls = row[2..].iter().zip(&vector);
            if controls.all(|(cell, value)| cell == "-" || cell == value.as_str()) {
                let name = row[1].trim_end_matches('\'');
                let value = match map[0][2..].iter().position(|input| input == name) {
                    Some(input) => (vector[input] == Value::One) == (name == row[1]),
                    None => name == "1",
                };
                let contacts = passed.iter_mut().zip(&row[2 + width..]);
                (contacts.filter(|(_, cell)| *cell != "-")).for_each(|(it, _)| *it = value.into());
            }
        }
        assert_eq!(passed, outputs);
    }
}

#[test]
fn the_tests_miss_only_stuck_ons_and_for_one_output_only_those_without_a_test() {
    for (_, specification) in random_functions(50) {
        let netlist = &tree(&specification, &Options::default()).netlist;
        let Ok(bts) = Bts::recognize(netlist) else {
            continue;
        };
        let tests = bts::test_set(netlist, &Limits::default()).unwrap();
        let (width, rules) = (netlist.inputs().len(), Rules::new(netlist));
        let all = all_vectors(width);
        for class in FaultCategory::ALL {
            for target in bts.targets(netlist, class) {
                let fault = target.fault.expect("tie gates carry faults");
                if !detects(netlist, &rules, fault, &tests) {
                    assert_eq!(class, FaultCategory::On, "{}", fault.name(netlist));
                    assert!(bts.has_constant_leaf(false) || bts.has_constant_leaf(true));
                    assert!(bts.is_shared() || !detects(netlist, &rules, fault, &all));
                }
            }
        }
    }
}

#[test]
fn ports_keep_their_names_whatever_they_are() {
    let specification = Specification::from(parse(
        "INPUT(t1)\nINPUT(m1)\nINPUT(zero)\nINPUT(t1_n)\nOUTPUT(t1)\nOUTPUT(one)\nOUTPUT(t2)
        OUTPUT(twin)\nOUTPUT(k)\nOUTPUT(m2)
        one = AND(t1, m1, zero)\ntwin = BUFF(one)\nt2 = NOT(m1)\nk = XOR(m1, m1)\nm2 = AND(m1, zero)",
    ));
    let array = rows::array(&specification, None, &Limits::default())
        .unwrap()
        .0;
    let array = judged(array, &specification);
    for built in [
        tree(&specification, &Options::default()),
        network(&specification),
        array,
    ] {
        let (ports, wanted) = (
            Specification::from(built.netlist).ports(),
            specification.ports(),
        );
        assert_eq!(ports.input_names, wanted.input_names);
        assert_eq!(ports.output_names, wanted.output_names);
    }
}

#[test]
fn shared_parts_never_join_the_outputs() {
    let (mut random, mut smaller) = (fastrand::Rng::with_seed(9), 0);
    for round in 0..24 {
        // Halves from a small stock, so that some recur.
        let stock = [(); 3].map(|()| random.u16(..));
        let mut list = |table: u32| {
            let ones = (1..32)
                .filter(|at| table >> at & 1 == 1)
                .map(|at| format!(",{at}"));
            format!("{}{}", random.u8(..2), String::from_iter(ones))
        };
        let tables = [(0, 1), (round % 3, 0), (2, round / 3 % 3)];
        let lists = tables.map(|(a, b)| list(u32::from(stock[a]) << 16 | u32::from(stock[b])));
        let free = ["0,1", "0,1,7,20,21"][round % 2];
        let wanted = function(5, &lists.each_ref().map(String::as_str), &[free]);
        let shared = crate::pass::sharing::network(&wanted, &Limits::default()).unwrap();
        let [shared, plain] = [judged(shared, &wanted), network(&wanted)].map(|it| size(&it));
        assert!(shared <= plain);
        smaller += usize::from(shared < plain);
    }
    assert!(smaller > 12, "{smaller}");
}
