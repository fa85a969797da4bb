//! The records of the combinational engine, from the same definitions.

use super::*;

/// A circuit without flip-flops, whose last two outputs check its first without a false alarm.
fn checked_circuit(random: &mut Rng, round: usize) -> Experiment {
    let (is_paired, as_cmos, groups) = (round % 2 == 1, round % 10 / 2 == 3, round % 10 / 8);
    let recipe = Recipe {
        gates: random.usize(2..if as_cmos { 4 } else { 16 }),
        flip_flops: 0,
        groups,
        self_dual: is_paired,
        ..GATES
    };
    let mut text = random_bench(random, recipe);
    let first = Ports::new(&parse(&text), false).output_names.remove(0);
    text +=
        &format!("\nOUTPUT(rail)\nOUTPUT(both)\nrail = NOT({first})\nboth = AND(rail, {first})");
    let mut netlist = parse(&text);
    if as_cmos {
        netlist = cmos::expand(&netlist, Boundary::Kept).unwrap();
    }
    let cycles = if round.is_multiple_of(7) { 1100 } else { 70 };
    let mut it = Experiment::around(random, text, netlist, cycles, 0);
    it.periods = 1 + usize::from(is_paired);
    for cycle in (1..cycles).filter(|cycle| cycle % it.periods == 1) {
        it.vectors[cycle] = it.vectors[cycle - 1].iter().map(|&value| !value).collect();
    }
    let (rail, both) = (it.is_data.len() - 2, it.is_data.len() - 1);
    if random.bool() {
        let checks = [
            (both, Sense::High),
            (rail, Sense::EqualTo(0)),
            (rail, Sense::Steady),
        ];
        let chosen = checks.into_iter().filter(|_| random.bool());
        it.alarms = Vec::from_iter(chosen.map(|(output, sense)| Alarm {
            output,
            sense,
            only_period: None,
        }));
    }
    let is_valid = |alarm: &Alarm| match alarm.sense {
        Sense::EqualTo(other) => other != alarm.output,
        sense => is_paired || sense != Sense::Steady,
    };
    it.alarms.retain(is_valid);
    for alarm in &mut it.alarms {
        alarm.only_period.take_if(|_| !is_paired);
        alarm
            .outputs()
            .for_each(|output| it.is_data[output] = false);
    }
    it.is_data[both] = false;
    it
}

#[test]
fn the_combinational_engine_keeps_the_same_records() {
    let scale = altsim_circuit::testing::scale();
    let (mut seen, mut false_alarms) = (Vec::new(), Vec::new());
    for round in 0..150 * scale {
        let random = &mut Rng::with_seed(round as u64);
        let mut it = checked_circuit(random, round);
        let ports = Ports::new(&it.netlist, false);
        let data = (ports.output_names.iter().zip(&it.is_data)).filter(|(_, is_data)| **is_data);
        let mut options = Options {
            alternating: it.periods == 2,
            alarms: it.alarms.iter().map(|alarm| alarm.name(&ports)).collect(),
            observed: data.map(|(name, _)| name.clone()).collect(),
            n_detect: it.detections,
            ..Options::new(it.rules)
        };
        if options.observed.is_empty() || !options.keeps_records(&it.netlist) {
            continue;
        }
        let is_defined = |fault| transition::check(&it.netlist, &it.rules, &[fault]).is_ok();
        let all = FaultList::new(&it.netlist, &Model::EVERY).filtered(|_, fault| is_defined(fault));
        let share = 30.0 / all.len() as f32;
        let faults = all.filtered(|_, _| random.f32() < share).uncollapsed();
        let case = |fault| Case {
            faults: vec![fault],
            ..Case::default()
        };
        it.cases = faults.representatives().map(case).collect();
        let expected = Vec::from_iter(it.expected().into_iter().map(|(record, _)| record));

        let stimulus = Stimulus::Vectors(it.vectors.iter().step_by(it.periods).cloned().collect());
        let run = |options: &Options| simulate(&it.netlist, &faults, &stimulus, options).unwrap();
        let sequential = run(&options.on_sequential_engine(true));
        for (tuning, threads) in [(Tuning::SMALL, 1), (Tuning::SMALL, 3), (Tuning::SHIPPED, 1)] {
            options.tuning = tuning;
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
            let found = pool.build().unwrap().install(|| run(&options));
            let context = format!("round {round}, {threads} threads, {options:?}\n{}", it.text);
            assert_eq!(found.failure, sequential.failure, "{context}");
            assert_eq!(found.warnings, sequential.warnings, "{context}");
            assert_eq!(found.is_blind, sequential.is_blind, "{context}");
            if found.failure.is_none() {
                for (index, pair) in found.records.unwrap().iter().zip(&expected).enumerate() {
                    assert_eq!(
                        pair.0,
                        pair.1,
                        "{} {context}",
                        faults.name(&it.netlist, index)
                    );
                }
                seen.extend(&expected);
                false_alarms.extend(options.alarms.first().map(|_| found.has_false_alarm));
            }
        }
    }
    assert!(false_alarms.contains(&true) && false_alarms.contains(&false));
    for event in Observation::ALL {
        assert!(
            seen.iter().any(|record: &Record| record.has(event)),
            "no {event:?}"
        );
    }
}
