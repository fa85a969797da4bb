//! Each method against brute force.

use altsim_circuit::fault::{FaultList, Model};
use altsim_circuit::testing::{all_vectors, random_vectors, scale};

use super::*;

fn random_watch(random: &mut Rng, outputs: usize, alternating: bool) -> OutputRoles {
    let mut watch = OutputRoles::plain(outputs, alternating);
    if outputs > 1 && (!alternating || random.bool()) {
        let senses = [Sense::High, Sense::Low, Sense::EqualTo(0), Sense::Steady];
        watch.is_data[1] = false;
        watch.window = random.usize(..3);
        watch.alarms.push(Alarm {
            output: 1,
            sense: senses[random.usize(..3 + usize::from(alternating))],
            only_period: [None, Some(0), Some(1)][random.usize(..3)].filter(|_| alternating),
        });
    }
    watch
}

#[test]
fn every_method_agrees_with_brute_force() {
    const DEPTH: usize = 3;
    let (mut proofs, mut late, mut deep) = (0, 0, 0);
    for seed in 0..120 * scale() as u64 {
        let random = &mut Rng::with_seed(seed);
        let alternating = seed % 2 == 0;
        let (text, netlist, rules) = random_machine(random, alternating);
        let watch = random_watch(random, netlist.outputs().len(), alternating);
        let bounds = Bounds {
            walk: 4,
            ..Bounds::new(Limits::default())
        };
        let mut machine = unconstrained(&netlist, &rules, &watch, bounds);
        let mut questions = vec![(Goal::Known, None), (Goal::PartlyKnown, None)];
        if alternating || !watch.alarms.is_empty() {
            machine.decide_soundness();
            questions.push((Goal::Unsound, None));
        }
        let faults = FaultList::new(&netlist, &Model::ALL);
        for _ in 0..4 {
            let fault = random.choice(faults.faults()).copied();
            questions.push((Goal::Detection, fault));
            if alternating || !watch.alarms.is_empty() {
                questions.extend([Goal::Escape, Goal::Doubt, Goal::Flag].map(|goal| (goal, fault)));
            }
        }
        for (goal, fault) in questions {
            let context = format!("{seed}: {goal:?} {fault:?} {rules:?} {watch:?}\n{text}");
            let shortest = brute_force(&netlist, &rules, &watch, goal, fault);
            let question = machine.at_start(goal, fault);
            let exact = explicit::search(&machine, question);
            let exact = exact.unwrap_or(Reach::NotWithin(0));
            match exact.happens() {
                Answer::Undecided => assert!(goal.is_race() && !machine.is_sound, "{context}"),
                happens => assert_eq!(happens, shortest.is_some().into(), "{context}"),
            }
            let bounded = unroll::search(&machine, question, DEPTH);
            match shortest {
                Some(..=DEPTH) => assert!(bounded.trace().is_some(), "{context}"),
                _ => assert_eq!(bounded, Reach::NotWithin(DEPTH), "{context}"),
            }
            let is_inductive = induction::proves(&machine, question);
            assert!(!(is_inductive && shortest.is_some()), "{context}");
            let walked = explicit::walk(&machine, question);
            for trace in [exact.trace(), bounded.trace(), walked.as_ref()]
                .into_iter()
                .flatten()
            {
                assert!(Some(trace.steps.len()) >= shortest, "{context}");
                // The replay looks at outputs only.
                let is_by_current = rules.iddq && goal == Goal::Detection;
                assert!(
                    is_by_current || machine.confirms(question, trace),
                    "{context}"
                );
            }
            proofs += usize::from(is_inductive);
            late += usize::from(
                [&exact, &bounded]
                    .iter()
                    .any(|reach| reach.trace().is_some_and(|trace| trace.onset > 0)),
            );
            deep += usize::from(shortest > Some(DEPTH));
        }
    }
    assert!(
        proofs > 100 && late > 0 && deep > 0,
        "{proofs} {late} {deep}"
    );
}

#[test]
fn the_shortcut_without_state_agrees_with_brute_force() {
    let (simd, mut answers) = (Simd::available()[0], [0; 2]);
    for seed in 0..12 * scale() as u64 {
        let random = &mut Rng::with_seed(seed);
        // Sixteen inputs on one gate keep the rest from the random vectors.
        let rare = Vec::from_iter((0..16).map(|at| format!("r{at}")));
        let mut nets = Vec::from(["a", "b", "c"].map(String::from));
        let mut text =
            String::from_iter(nets.iter().chain(&rare).map(|it| format!("INPUT({it})\n")));
        for gate in 0..7 {
            let kind = ["NAND", "NOR", "XOR"][random.usize(..3)];
            let [p, q] = [nets.len() - 1, random.usize(..nets.len() - 1)];
            for copy in ["g", "h"] {
                let [p, q] = [p, q].map(|at| nets[at].replace('g', copy));
                text += &format!("{copy}{gate} = {kind}({p}, {q})\n");
            }
            nets.push(format!("g{gate}"));
        }
        let end = format!(
            "OUTPUT(g6)\nOUTPUT(alarm)\nw = XOR(g6, h6)\nalarm = AND(w, {})",
            rare.join(", ")
        );
        let netlist = parse(&(text.clone() + &end));
        let (rules, mut watch) = (Rules::new(&netlist), OutputRoles::plain(2, false));
        watch.is_data[1] = false;
        watch.alarms.push(Alarm {
            output: 1,
            sense: Sense::High,
            only_period: None,
        });
        let mut held = vec![None; 19];
        held[0] = [None, Some(false), Some(true)][seed as usize % 3];
        let bounds = Bounds {
            transitions: 0,
            ..Bounds::new(Limits::default())
        };
        let mut machine =
            Machine::new(&netlist, &rules, watch, held.clone(), bounds, simd).unwrap();
        assert_eq!(machine.decide_soundness(), Reach::Never);
        let mut vectors = all_vectors(3);
        vectors.retain(|it| held[0].is_none_or(|bit| it[0] == bit.into()));
        vectors.iter_mut().for_each(|it| it.resize(19, One));
        for fault in FaultList::new(&netlist, &[Model::StuckAt]).representatives() {
            let mut circuit = Reference::new(&netlist, &rules, &[fault]);
            let is_flagged = vectors.iter().any(|it| circuit.apply(it)[1] == One);
            let question = machine.at_start(Goal::Flag, Some(fault));
            let Some(reach) = stateless::flag(&machine, question) else {
                continue;
            };
            assert_eq!(reach.happens(), is_flagged.into(), "{fault:?}\n{text}");
            assert!(
                reach
                    .trace()
                    .is_none_or(|it| machine.confirms(question, it))
            );
            answers[usize::from(is_flagged)] += 1;
        }
    }
    assert!(answers.iter().all(|&count| count > 100), "{answers:?}");
}

#[test]
fn what_a_checker_stores_is_dead_only_where_it_is_not_read() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\nOUTPUT(before)\ny = NOT(a)\nbefore = DFF(y)\n");
    let rules = Rules::new(&netlist);
    for (only_period, is_live) in [(Some(1), false), (Some(0), true), (None, true)] {
        let mut watch = OutputRoles::plain(2, true);
        watch.is_data[1] = false;
        watch.alarms.push(Alarm {
            output: 1,
            sense: Sense::EqualTo(0),
            only_period,
        });
        let bounds = Bounds::new(Limits::default());
        let machine = unconstrained(&netlist, &rules, &watch, bounds);
        assert_eq!(machine.is_live, [is_live]);
        assert_eq!(machine.state_count(), Some(3));
    }
}

/// Whether some sequence of `left` more steps meets `goal`, by trying each. `fault` is yet to appear.
fn is_within(
    watch: &OutputRoles,
    goal: Goal,
    (circuits, fault): (&[Reference; 2], Option<Fault>),
    (width, age, left): (usize, usize, usize),
) -> bool {
    let choices = all_vectors(width)
        .into_iter()
        .flat_map(|it| [(it.clone(), true), (it, false)]);
    choices
        .filter(|(_, appears)| left > 0 && (*appears || fault.is_some()))
        .any(|(vector, appears)| {
            let mut next = circuits.clone();
            fault
                .into_iter()
                .filter(|_| appears)
                .for_each(|fault| next[1].inject(fault));
            let [good, bad] = next.each_mut().map(|circuit| [circuit.apply(&vector)]);
            let (hit, stop) = judged(watch, goal, &good, &bad);
            let is_void = watch
                .assumed
                .iter()
                .any(|&(at, value)| good[0][at] == (!value).into());
            let (age, fault) = (
                age + usize::from(age > 0 || hit),
                fault.filter(|_| !appears),
            );
            !stop
                && !is_void
                && (age > watch.patience(goal)
                    || is_within(watch, goal, (&next, fault), (width, age, left - 1)))
        })
}

#[test]
fn resets_and_assumptions_agree_with_every_short_sequence() {
    let mut counts = [0; 3];
    for seed in 0..300 * scale() as u64 {
        let random = &mut Rng::with_seed(seed);
        let (text, netlist, rules) = random_machine(random, false);
        let (width, outputs) = (netlist.inputs().len(), netlist.outputs().len());
        let mut watch = random_watch(random, outputs, false);
        watch
            .assumed
            .extend((outputs > 2).then(|| (2, random.bool())));
        let (reset, rules) = (
            random_vectors(random, width, seed as usize % 3, 0.0),
            Rules {
                robust: false,
                iddq: false,
                ..rules
            },
        );
        // Without the exact search, induction and time frames are tested.
        let bounds = Bounds {
            depth: 4,
            walk: 1,
            transitions: [0, 5000][seed as usize % 2],
            limits: Limits::default(),
        };
        let machine = unconstrained(&netlist, &rules, &watch, bounds);
        let Ok(mut machine) = machine.starting_with(reset.clone()) else {
            continue;
        };
        machine.decide_soundness();
        let faults = FaultList::new(&netlist, &Model::ALL);
        for goal in [Goal::Escape, Goal::Doubt, Goal::Flag]
            .into_iter()
            .filter(|_| outputs > 1)
        {
            let fault = *random.choice(faults.faults()).unwrap();
            let start = |faults: &[Fault]| {
                let mut circuit = Reference::new(&netlist, &rules, faults);
                reset.iter().for_each(|vector| _ = circuit.apply(vector));
                circuit
            };
            let happens = is_within(
                &watch,
                goal,
                (&[start(&[]), start(&[fault])], None),
                (width, 0, 4),
            ) || goal.is_race()
                && is_within(
                    &watch,
                    goal,
                    (&[start(&[]), start(&[])], Some(fault)),
                    (width, 0, 4),
                );
            let reach = machine.decide(goal, Some(fault));
            let is_short = reach
                .trace()
                .is_some_and(|trace| trace.steps.len() <= reset.len() + 4);
            assert!(
                happens && reach.trace().is_some() || !happens && !is_short,
                "{seed} {goal:?} {fault:?} {reach:?}\n{text}"
            );
            counts[reach.happens() as usize] += 1;
        }
    }
    assert!(counts[0] > 50 && counts[1] > 50, "{counts:?}");
}

#[test]
fn constants_groups_and_findings_agree_with_brute_force() {
    let (mut hidden, mut secure, mut dangerous) = (0, 0, 0);
    for seed in 0..40 * scale() as u64 {
        let random = &mut Rng::with_seed(seed);
        let (text, netlist, rules, watch) = random_lockstep(random);
        let bounds = Bounds {
            walk: 2,
            ..Bounds::new(Limits::default())
        };
        let machine = unconstrained(&netlist, &rules, &watch, bounds);
        let mut faults = Vec::from_iter(FaultList::new(&netlist, &Model::ALL).representatives());
        random.shuffle(&mut faults);
        faults.truncate(16);
        let by_constants = machine.hidden_by_constants(&faults);
        let by_groups = machine.secure_in_groups(&faults, &Limits::default());
        for (at, finding) in machine.decide_rest(&faults).into_iter().enumerate() {
            let context = format!("{seed} {:?} {finding:?}\n{text}", faults[at]);
            let happens =
                |goal| brute_force(&netlist, &rules, &watch, goal, Some(faults[at])).is_some();
            let (changes, escapes) = (happens(Goal::Change), happens(Goal::Escape));
            assert!(!(by_constants[at] && changes), "{context}");
            assert!(
                !(by_groups[at] && (escapes || happens(Goal::Doubt))),
                "{context}"
            );
            assert_eq!(finding == Finding::Safe, !changes, "{context}");
            assert!(
                escapes || !matches!(finding, Finding::Dangerous(_)),
                "{context}"
            );
            hidden += usize::from(by_constants[at]);
            secure += usize::from(by_groups[at] && changes);
            dangerous += usize::from(matches!(finding, Finding::Dangerous(_)));
        }
    }
    assert!(
        hidden > 50 && secure > 30 && dangerous > 30,
        "{hidden} {secure} {dangerous}"
    );
}
