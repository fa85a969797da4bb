//! Every verdict on masking against brute force on the reference simulator.

use altsim_circuit::answer::Answer;
use altsim_circuit::testing::{
    Recipe, all_vectors, parse, random_bench, random_rules, with_multiplexers,
};
use fastrand::Rng;

use super::*;

/// Whether any sequence shows a change, by visiting every pair of states on the reference simulator.
fn changes_an_output(netlist: &Netlist, options: &Options, faults: &[Fault]) -> bool {
    let mut vectors = all_vectors(options.held.len());
    let fits = |(value, held): (&Value, &Option<bool>)| held.is_none() || value.known() == *held;
    vectors.retain(|vector| vector.iter().zip(&options.held).all(fits));
    let state = |circuit: &Reference| -> Vec<Value> {
        let nets = netlist.nets();
        let storage =
            nets.filter(|&net| netlist.driver(net) == altsim_circuit::netlist::Driver::Storage);
        let contents = netlist.flip_flops().iter().map(|&at| circuit.content(at));
        (storage.map(|net| circuit.value(net)).chain(contents)).collect()
    };
    let mut seen = std::collections::HashSet::new();
    let mut stack = vec![[&[], faults].map(|some| Reference::new(netlist, &options.rules, some))];
    while let Some(before) = stack.pop() {
        for vector in &vectors {
            let mut pair = before.clone();
            let [right, shown] = pair.each_mut().map(|circuit| circuit.apply(vector));
            let is_changed = |at: usize| right[at] != Value::X && right[at] != shown[at];
            if (0..right.len()).any(|at| options.is_observed[at] && is_changed(at)) {
                return true;
            }
            if seen.insert(
                pair.each_ref()
                    .map(|one| state(one).iter().map(|v| v.known()).collect::<Vec<_>>()),
            ) {
                stack.push(pair);
            }
        }
    }
    false
}

/// The size of the smallest set that changes an output, if that is at most `most`.
fn fewest(netlist: &Netlist, options: &Options, faults: &[Fault], most: usize) -> Option<usize> {
    let opposed = |a: Fault, b: Fault| match (a, b) {
        (Fault::Stem(a, _), Fault::Stem(b, _)) => a == b,
        (Fault::Branch(a, _), Fault::Branch(b, _)) => a == b,
        (Fault::Open(a), Fault::On(b)) | (Fault::On(a), Fault::Open(b)) => a == b,
        _ => false,
    };
    let fit = |a: Fault, b: Fault| {
        !opposed(a, b) && (!options.unidirectional || stuck_value(a) == stuck_value(b))
    };
    (1..=most).find(|&size| {
        let sets = (0..1u32 << faults.len()).filter(|set| set.count_ones() as usize == size);
        sets.into_iter().any(|set| {
            let members = (0..faults.len()).filter(|at| set >> at & 1 == 1);
            let set: Vec<Fault> = members.map(|at| faults[at]).collect();
            (0..size).all(|a| (0..a).all(|b| fit(set[a], set[b])))
                && changes_an_output(netlist, options, &set)
        })
    })
}

/// Copies of a random circuit, whose outputs meet in gates that mask much, little or nothing.
fn replicated(random: &mut Rng, recipe: Recipe) -> String {
    let (original, copies) = (
        random_bench(random, recipe),
        [2, 3, 3, 5][random.usize(..4)],
    );
    let renamed = |line: &str, copy: usize| -> String {
        let words = line.split_inclusive([' ', '(', ')', ',', '*', ';']);
        let word = |word: &str| match word.as_bytes() {
            [b'g' | b'q' | b's' | b't', b'0'..=b'9', ..] => format!("m{copy}{word}"),
            _ => word.to_owned(),
        };
        words.map(word).collect()
    };
    let mut text = String::new();
    for (number, line) in original.lines().enumerate() {
        if line.starts_with("INPUT") {
            text += &format!("{line}\n");
        } else if let Some(net) = line.strip_prefix("OUTPUT(") {
            let pins = (0..copies).map(|copy| renamed(net.trim_end_matches(')'), copy));
            let pins = pins.collect::<Vec<_>>().join(", ");
            let kinds = ["AND", "NOR", "XOR", "MAJ", "MAJ", "MAJ", "MAJ", "MIN"];
            let kind = kinds[random.usize(..if copies == 2 { 3 } else { 8 })];
            text += &format!("OUTPUT(y{number})\ny{number} = {kind}({pins})\n");
        } else {
            text.extend((0..copies).map(|copy| renamed(line, copy) + "\n"));
        }
    }
    text
}

/// Returns how many verdicts were proofs, failures of several faults, and undecided.
fn agree_with_brute_force(recipe: Recipe, cmos: bool, rounds: u64) -> [usize; 3] {
    let mut counts = [0; 3];
    for seed in 0..rounds {
        let random = &mut Rng::with_seed(seed);
        let mut text = replicated(random, recipe);
        if seed % 4 == 3 {
            text = with_multiplexers(&text);
        }
        let netlist = match cmos {
            true => parse(&text).with_cmos_cells().unwrap(),
            false => parse(&text),
        };
        let rules = Rules {
            robust: false,
            iddq: false,
            ..random_rules(random)
        };
        let mut options = Options::new(&netlist, rules, &Limits::default());
        options.bounds.depth = 6;
        options.unidirectional = netlist.transistors().is_empty() && random.u8(..4) == 0;
        options.held[0] = (random.u8(..5) == 0).then(|| random.bool());
        (options.is_observed.iter_mut().skip(1)).for_each(|is| *is = random.u8(..4) > 0);
        let list = FaultList::new(&netlist, &Model::ALL).uncollapsed();
        let inner = random.u8(..4) > 0;
        let mut faults = list.faults().to_vec();
        faults.retain(|fault| !inner || fault.name(&netlist).contains('m'));
        random.shuffle(&mut faults);
        faults.truncate(9);
        let masking = Masking::new(&netlist, &options).unwrap();
        let most = random.usize(1..=3);
        let expected = fewest(&netlist, &options, &faults, most);
        let context = format!("seed {seed}, {most} of {faults:?}\n{text}");
        match masking.prove(&faults, most).unwrap() {
            ProofResult::Proved => {
                assert_eq!(expected, None, "{context}");
                counts[0] += 1;
            }
            ProofResult::Refuted(failure) => {
                assert_eq!(expected, Some(failure.faults.len()), "{context}");
                assert!(failure.faults.iter().all(|fault| faults.contains(fault)));
                counts[1] += usize::from(failure.faults.len() > 1);
            }
            ProofResult::Unknown => counts[2] += 1,
        }
        let chosen = list.filtered(|_, fault| faults.contains(&fault));
        for (verdict, &fault) in masking.each(&chosen).unwrap().iter().zip(chosen.faults()) {
            let is_masked = !changes_an_output(&netlist, &options, &[fault]);
            assert_eq!(
                verdict.holds(),
                Answer::from(is_masked),
                "{fault:?}, {context}"
            );
        }
    }
    counts
}

const SMALL: Recipe = Recipe {
    inputs: 2,
    gates: 3,
    flip_flops: 0,
    groups: 0,
    feedback: false,
    self_dual: false,
};

#[test]
fn gates_agree_with_brute_force() {
    let recipe = Recipe { inputs: 3, ..SMALL };
    let [proved, several, undecided] = agree_with_brute_force(recipe, false, 120);
    assert!(proved > 20 && several > 5, "{proved} {several}");
    assert_eq!(undecided, 0);
}

#[test]
fn flip_flops_agree_with_brute_force() {
    let recipe = Recipe {
        flip_flops: 2,
        ..SMALL
    };
    let [proved, several, undecided] = agree_with_brute_force(recipe, false, 50);
    assert!(
        proved > 10 && several > 0 && undecided <= 2,
        "{proved} {several} {undecided}"
    );
}

#[test]
fn transistors_agree_with_brute_force() {
    for (groups, cmos) in [(1, false), (0, true)] {
        let recipe = Recipe {
            groups,
            gates: 1,
            ..SMALL
        };
        let [proved, ..] = agree_with_brute_force(recipe, cmos, 8);
        assert!(proved > 0, "{proved}");
    }
}

#[test]
fn a_limit_leaves_the_verdict_open() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\ny = OR(a, n)");
    let fault = [Fault::Stem(netlist.find_net("n").unwrap(), false)];
    let expired = Limits::new(None, Some(std::time::Duration::ZERO));
    assert_eq!(
        prove(&netlist, &fault, 1, &expired).unwrap(),
        ProofResult::Unknown
    );
    assert_eq!(
        prove(&netlist, &fault, 1, &Limits::default()).unwrap(),
        ProofResult::Proved
    );
}

/// `n` is 1 at one vector in 2^24, which neither a walk nor a search of all vectors would meet.
fn wide_and() -> String {
    let pins: Vec<String> = (0..24).map(|pin| format!("i{pin}")).collect();
    let inputs: String = pins.iter().map(|pin| format!("INPUT({pin})\n")).collect();
    format!("{inputs}n = AND({})\nOUTPUT(y)\n", pins.join(", "))
}

fn is_n_stuck_at_0_masked(text: &str, scan: bool, depth: usize) -> Answer {
    let netlist = parse(text);
    let rules = Rules {
        scan,
        ..Rules::new(&netlist)
    };
    let mut options = Options::new(&netlist, rules, &Limits::default());
    options.bounds.depth = depth;
    let fault = Fault::Stem(netlist.find_net("n").unwrap(), false);
    let masking = Masking::new(&netlist, &options).unwrap();
    masking.single(&masking.machine().unwrap(), fault).holds()
}

#[test]
fn a_change_beyond_the_depth_is_not_taken_for_none() {
    let text = wide_and() + "p = DFF(n; 0)\nq = DFF(p; 0)\ny = DFF(q; 0)";
    // The error reaches `y` in the fourth cycle.
    assert_eq!(is_n_stuck_at_0_masked(&text, false, 3), Answer::Undecided);
    assert_eq!(is_n_stuck_at_0_masked(&text, false, 4), Answer::No);
    assert_eq!(is_n_stuck_at_0_masked(&text, true, 1), Answer::No);
}

#[test]
fn without_state_one_step_is_a_proof_whatever_the_depth() {
    let text = wide_and() + "y = OR(n, i0)\n";
    assert_eq!(is_n_stuck_at_0_masked(&text, false, 0), Answer::Yes);
    let scanned = text + "q = DFF(y)";
    assert_eq!(is_n_stuck_at_0_masked(&scanned, true, 0), Answer::Yes);
    let seen = wide_and() + "y = BUFF(n)";
    assert_eq!(is_n_stuck_at_0_masked(&seen, false, 0), Answer::No);
}

/// Stuck at each of `values`: the stems whose names start with `c`.
fn faults_of_copies(netlist: &Netlist, values: &[bool]) -> Vec<Fault> {
    let nets = netlist
        .nets()
        .filter(|&net| netlist.net_name(net).starts_with('c'));
    (nets.flat_map(|net| values.iter().map(move |&value| Fault::Stem(net, value)))).collect()
}

/// For each gate, an output that is that gate of so many copies of the input.
fn votes(gates: &[(&str, usize)]) -> Netlist {
    let mut text = String::from("INPUT(a)\n");
    for (at, (gate, count)) in gates.iter().enumerate() {
        let pins = Vec::from_iter((0..*count).map(|copy| format!("c{at}_{copy}")));
        text.extend(pins.iter().map(|pin| format!("{pin} = BUFF(a)\n")));
        let weight = if gate.ends_with(';') { "1*" } else { "" };
        text += &format!(
            "OUTPUT(y{at})\ny{at} = {gate}{weight}{})\n",
            pins.join(&format!(", {weight}"))
        );
    }
    parse(&text)
}

#[test]
fn a_failure_has_the_fewest_faults_of_either_direction() {
    let failure = |gates: &[(&str, usize)], most| {
        let netlist = votes(gates);
        let mut options = Options::new(&netlist, Rules::new(&netlist), &Limits::default());
        options.unidirectional = true;
        let faults = faults_of_copies(&netlist, &[false, true]);
        let verdict = Masking::new(&netlist, &options)
            .unwrap()
            .prove(&faults, most);
        let faults = verdict.unwrap().witness()?.faults.clone();
        Some((faults.len(), stuck_value(faults[0]).unwrap()))
    };
    assert_eq!(failure(&[("THR(2;", 4)], 3), Some((2, true)));
    assert_eq!(failure(&[("THR(3;", 4)], 3), Some((2, false)));
    assert_eq!(failure(&[("MAJ(", 3)], 3), Some((2, false)));
    assert_eq!(failure(&[("MAJ(", 5)], 2), None);
    assert_eq!(
        failure(&[("MAJ(", 9), ("MAJ(", 7), ("MAJ(", 9)], 6),
        Some((4, false))
    );
}

#[test]
fn opposite_faults_are_no_unidirectional_set() {
    let netlist =
        parse("INPUT(a)\nOUTPUT(y)\nc0 = BUFF(a)\nc1 = NOT(a)\nn = NOT(c1)\ny = MAJ(a, c0, n)");
    let faults = faults_of_copies(&netlist, &[false, true]);
    let expired = Limits::new(None, Some(std::time::Duration::ZERO));
    let holds = |netlist: &Netlist, faults: &[Fault], unidirectional, limits: Limits| {
        let mut options = Options::new(netlist, Rules::new(netlist), &limits);
        options.unidirectional = unidirectional;
        Masking::new(netlist, &options)
            .unwrap()
            .prove(faults, 2)
            .unwrap()
            .holds()
    };
    assert_eq!(
        holds(&netlist, &faults, true, Limits::default()),
        Answer::Yes
    );
    assert_eq!(
        holds(&netlist, &faults, false, Limits::default()),
        Answer::No
    );
    let bare = votes(&[("AND(", 2)]);
    assert_eq!(
        holds(&bare, &faults_of_copies(&bare, &[false]), true, expired),
        Answer::Undecided
    );
}

#[test]
fn sets_are_proved_by_induction_and_refuted_at_their_depth() {
    let copy = |at| format!("c{at} = BUFF(a)\np{at} = DFF(c{at}; 0)\nq{at} = DFF(p{at}; 0)\n");
    // With a toggle no state repeats at once, so that is no shortcut to a proof.
    let copies = String::from_iter((0..3).map(copy)) + "t = DFF(u; 0)\nu = NOT(t)";
    let netlist = parse(&format!(
        "INPUT(a)\nOUTPUT(y)\ny = MAJ(q0, q1, q2)\n{copies}"
    ));
    let all = faults_of_copies(&netlist, &[false, true]);
    let holds = |faults: &[Fault], depth| {
        let mut options = Options::new(&netlist, Rules::new(&netlist), &Limits::default());
        options.bounds.depth = depth;
        let masking = Masking::new(&netlist, &options).unwrap();
        sets::decide(&masking, faults, 2).unwrap().holds()
    };
    assert_eq!(holds(&all[..2], 1), Answer::Yes);
    assert_eq!(
        [2, 3].map(|depth| holds(&all, depth)),
        [Answer::Undecided, Answer::No]
    );
}

#[test]
fn only_what_is_surely_low_is_never_high_and_slow_lines_are_refused() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\nOUTPUT(z)\ny = XOR(a, a)\nz = BUFF(a)");
    let options = Options::new(&netlist, Rules::new(&netlist), &Limits::default());
    let masking = Masking::new(&netlist, &options).unwrap();
    assert_eq!(
        [0, 1].map(|output| masking.is_never_high(output)),
        [true, false]
    );
    let slow = FaultList::new(&netlist, &[Model::Transition]);
    assert!(masking.each(&slow).is_err() && masking.prove(slow.faults(), 1).is_err());
}

#[test]
fn a_failure_in_one_direction_stands_though_the_other_is_undecided() {
    let deep = "m = NOT(n)\np = DFF(m; 1)\nq = DFF(p; 1)\ny = DFF(q; 1)\n";
    let vote = "OUTPUT(z)\nc0 = BUFF(i0)\nc1 = BUFF(i0)\nz = MAJ(i0, c0, c1)";
    let netlist = parse(&(wide_and() + deep + vote));
    let mut options = Options::new(&netlist, Rules::new(&netlist), &Limits::default());
    (options.unidirectional, options.bounds.depth) = (true, 2);
    let masking = Masking::new(&netlist, &options).unwrap();
    let mut faults = vec![Fault::Stem(netlist.find_net("m").unwrap(), true)];
    assert_eq!(
        masking.prove(&faults, 2).unwrap().holds(),
        Answer::Undecided
    );
    faults.extend(faults_of_copies(&netlist, &[false]));
    assert_eq!(masking.prove(&faults, 2).unwrap().holds(), Answer::No);
}

#[test]
fn a_fault_that_only_lets_an_error_through_belongs_to_a_set() {
    // By structure alone, `c0` seems to need no help.
    let netlist = parse(
        "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nc0 = BUFF(a)\nc1 = BUFF(a)
        vote = MAJ(a, c0, c1)\nspare = AND(c0, b)\ny = OR(vote, spare)",
    );
    let faults = faults_of_copies(&netlist, &[false]);
    let holds = |most| {
        prove(&netlist, &faults, most, &Limits::default())
            .unwrap()
            .holds()
    };
    assert_eq!([1, 2].map(holds), [Answer::Yes, Answer::No]);
}

#[test]
fn faults_too_many_to_tell_apart_all_stay_suspects() {
    let pins = Vec::from_iter((0..300).map(|pin| format!("c{pin}")));
    let inputs = String::from_iter(pins.iter().map(|pin| format!("INPUT({pin})\n")));
    let netlist = parse(&format!("{inputs}OUTPUT(y)\ny = XOR({})", pins.join(", ")));
    let faults = faults_of_copies(&netlist, &[false, true]);
    let options = Options::new(&netlist, Rules::new(&netlist), &Limits::default());
    let masking = Masking::new(&netlist, &options).unwrap();
    assert_eq!(
        RedundancyAnalysis::new(&masking, &faults).suspects(1).len(),
        600
    );
}
