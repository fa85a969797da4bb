//! Sharing in pass networks, and their fights and floats.

use altsim_circuit::answer::Answer;

use super::*;

/// Outputs that take some `shared` nets and have paths of their own, none of it made to be safe.
fn random_sharing(random: &mut Rng, shared: &[&str]) -> String {
    let (mut text, mut count) = (rails(3), 0);
    let literal =
        |random: &mut Rng| format!("x{}{}", random.usize(..3), ["", "n"][random.usize(..2)]);
    let mut join = |control: &str, a: &str, b: &str| {
        count += 1;
        writeln!(text, "t{count} = NMOS({control}, {a}, {b})").unwrap();
    };
    for net in shared {
        for _ in 0..random.usize(1..=3) {
            join(&literal(random), &literal(random), net);
        }
    }
    let outputs = random.usize(2..=3);
    for output in 0..outputs {
        let (port, inner) = (format!("f{output}"), format!("a{output}"));
        let [tap, other] =
            [["x0", "x0n"], ["x0", "x0n"], ["x0n", "x0"], ["x1", "x0n"]][random.usize(..4)];
        join(tap, shared[0], [&port, &port, &inner][random.usize(..3)]);
        join(&literal(random), &inner, &port);
        for net in &shared[1..] {
            let control = [other, other, "x2", "x2n"][random.usize(..4)];
            join(
                control,
                net,
                [&port, &inner, shared[0]][random.usize(..7) / 3],
            );
        }
        for _ in 0..random.usize(1..=2) {
            let control = if random.u8(..5) == 0 {
                literal(random)
            } else {
                other.into()
            };
            join(
                &control,
                &literal(random),
                [&port, &inner][random.usize(..2)],
            );
        }
    }
    text + &(0..outputs)
        .map(|output| format!("OUTPUT(f{output})\n"))
        .collect::<String>()
}

#[test]
fn sharing_through_several_nets_holds_as_corrected() {
    let (mut random, mut census) = (Rng::with_seed(4), Census::default());
    for round in 0..200 {
        let text = random_sharing(&mut random, &["s", "r", "q"][..2 + round % 2]);
        let netlist = parse(&text);
        census.take(&netlist, Rules::new(&netlist), &text);
    }
    census.has_seen("feizi", "thm-4.1 thm-4.2", "thm-4.1");
}

/// But for the first, no one net parts these outputs.
#[test]
fn nets_shared_side_by_side_or_in_a_ring_are_found() {
    let shared = |taps: &str| {
        let mut text = rails(4) + "OUTPUT(f)\nOUTPUT(g)\nOUTPUT(h)\nown = NMOS(x3, x0, h)\n";
        for net in ["r", "s", "t"] {
            writeln!(
                text,
                "{net}1 = NMOS(x2, x3, {net})\n{net}0 = NMOS(x2n, GND, {net})"
            )
            .unwrap();
        }
        for (index, pins) in taps.split("; ").enumerate() {
            writeln!(text, "tap{index} = NMOS({})", pins.replace(' ', ", ")).unwrap();
        }
        let netlist = parse(&text);
        let options = Options::alternating(&netlist);
        let case = TheoremContext::new(&netlist, &options, None, Effort::Full);
        let nets = case.shared_nets().iter().map(|one| {
            let theorems = [
                (one.has_common_literal, ":4.1"),
                (one.has_opposite_literals, ":4.2"),
            ];
            let theorem = theorems.iter().find(|met| met.0).map_or("", |met| met.1);
            format!("{}{theorem}", netlist.net_name(one.net))
        });
        Census::default().take(&netlist, Rules::new(&netlist), &text);
        nets.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(shared("x0 r f; x0 r g"), "r:4.1");
    assert_eq!(shared("x0 r f; x0 r g; x0n s f; x0n s g"), "r:4.1 s:4.1");
    assert_eq!(
        shared("x0 r f; x0n r a; x1 a g; x1 s f; x1n s g"),
        "r:4.2 s:4.2"
    );
    assert_eq!(shared("x0 r f; x0 r g; x1 s f; x1 s g"), "r s");
    let ring = "x0 r f; x0n r g; x0 s g; x0n s h; x0 t h; x0n t f";
    assert_eq!(shared(ring), "r:4.2 s:4.2 t:4.2");
}

/// The outputs are joined through `s`, and through a chain of which any net would part them.
#[test]
fn of_several_nets_in_a_row_the_most_like_a_shared_one_is_taken() {
    for chain in [
        // All its taps are on one input.
        "x0 f won; x0n won lost; x2 VDD won; x2 VDD lost; x0 lost g; x1 lost g",
        // Two of them are.
        "x0 f won; x0n f won; x1 won lost; x2 VDD won; x2 VDD lost; x0 lost g",
        // It has a source, at once or further down.
        "x0 f won; x1 won lost; x2 VDD won; x0 lost g",
        "x0 f won; x1 won lost; x2 below won; x2 VDD below; x0 lost g",
        // The least like one touches no output.
        "x0 f a; x0 a b; x1 b won; x2 VDD won; x1n won g",
    ] {
        let mut taps = Vec::from_iter(chain.split("; "));
        // Ties go by the order of the nets, which must not matter here.
        for _ in 0..2 {
            taps.reverse();
            let mut text = rails(3) + "OUTPUT(f)\nOUTPUT(g)\n";
            for (index, pins) in taps
                .iter()
                .chain(&["x0 f s", "x0 s g", "x2 VDD s"])
                .enumerate()
            {
                writeln!(text, "tap{index} = NMOS({})", pins.replace(' ', ", ")).unwrap();
            }
            let netlist = parse(&text);
            let options = Options::alternating(&netlist);
            let case = TheoremContext::new(&netlist, &options, None, Effort::Full);
            let nets = case.shared_nets().iter();
            let mut names = Vec::from_iter(nets.map(|one| netlist.net_name(one.net)));
            names.sort();
            assert_eq!(names, ["s", "won"], "{text}");
        }
    }
}

#[test]
fn sharing_holds_as_corrected_and_fights_and_floats_are_exact() {
    let (mut random, mut census, mut kinds) = (Rng::with_seed(3), Census::default(), [[0; 2]; 2]);
    for round in 0..450 {
        let text = match round % 3 {
            0 => random_bench(
                &mut random,
                Recipe {
                    inputs: 3,
                    gates: 2,
                    groups: 2,
                    ..Recipe::default()
                },
            ),
            _ => random_sharing(&mut random, &["s"]),
        };
        let netlist = parse(&text);
        let rules = Rules {
            iddq: true,
            ..Rules::with_fight(Fight::Zero)
        };
        let drive = census
            .take(&netlist, Rules::new(&netlist), &text)
            .pass_network
            .unwrap()
            .drive;
        let fresh = Reference::new(&netlist, &rules, &[]);
        let mut expected = [Vec::new(), Vec::new()];
        for vector in all_vectors(3) {
            let mut circuit = fresh.clone();
            let floats = circuit.apply(&vector).contains(&Value::X);
            expected[0].extend(
                circuit
                    .draws_more_current_than(&fresh)
                    .then(|| vector.clone()),
            );
            expected[1].extend(floats.then_some(vector));
        }
        kinds[usize::from(expected[0].is_empty())][usize::from(expected[1].is_empty())] += 1;
        for (never, expected) in [drive.never_fights, drive.never_floats]
            .into_iter()
            .zip(expected)
        {
            assert_eq!(never.holds(), Answer::from(expected.is_empty()), "{text}");
            assert_eq!(
                never
                    .witness()
                    .map(|violation| violation.vectors.clone())
                    .unwrap_or_default(),
                expected,
                "{text}"
            );
        }
    }
    assert!(!kinds.as_flattened().contains(&0), "{kinds:?}");
    census.has_seen("feizi", "thm-4.1 thm-4.2", "thm-4.1");
}
