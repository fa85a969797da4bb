//! Diagnosis of the fail logs that serial simulation gives.

use altsim_circuit::vectors::scan::fail_log::Bit;

use super::*;

#[test]
fn a_hold_violation_is_located() {
    let (mut count, mut candidates) = (0, 0);
    for seed in seeds(10).chain([117]) {
        let random = &mut Rng::with_seed(seed);
        let (text, lengths) = random_source(random, Extras::default());
        let netlist = read(&text, false);
        let design = trace(&netlist, &Rules::new(&netlist));
        let cell = random.usize(..lengths[0]);
        if cell == 0 {
            continue;
        }
        let shape = Shape(vec![design.cycle_shape(false, &design.shift.pulses)]);
        let patterns = (0..16).map(|at| {
            let row = Vec::from_iter((0..design.width(&shape)).map(|_| Value::from(random.bool())));
            match at {
                0..4 => design.chain_test(row.into_iter()),
                _ => design.pattern_from(&shape, &row),
            }
        });
        let mut program = design.program(patterns.collect());
        design.expect(&mut program).unwrap();

        // In the part, the cell is fed from the scan input of the cell before it.
        let source = |cell: usize| match cell {
            _ if text.contains(&format!("INV i{cell}(")) => format!("s{cell}"),
            0 => "si0".into(),
            _ => format!("q{}", cell - 1),
        };
        let (old, new) = (
            format!(", q{})", cell - 1),
            format!(", {})", source(cell - 1)),
        );
        let names = ["i", "m", "c"].map(|kind| format!(" {kind}{cell}("));
        let line = text
            .lines()
            .find(|line| names.iter().any(|it| line.contains(it)))
            .unwrap();
        let part = read(&text.replace(line, &line.replacen(&old, &new, 1)), false);
        let part = ScanDesign {
            chains: design.chains.clone(),
            ..trace(&part, &design.rules)
        };
        let mut fails = Vec::new();
        serial::deviations(&part, &program, &[], |pattern, bit| {
            fails.extend(bit.map(|(place, _)| Bit { pattern, place }));
            true
        });
        fails.sort_unstable();
        let list = FaultList::new(&netlist, &[Model::StuckAt]);
        let found = crate::diagnose::scan::diagnose(&design, &program, &fails, &list, 3).unwrap();
        if found.groups.iter().any(|it| it.fit.is_exact()) {
            continue;
        }
        let own = found
            .hold_violations
            .iter()
            .find(|it| (it.chain, it.cell) == (0, cell));
        assert!(
            own.is_some_and(|it| it.fit.is_consistent()),
            "seed {seed}, {cell}: {found:?}\n{text}"
        );
        (count, candidates) = (count + 1, candidates + found.hold_violations.len());
    }
    assert!(count > 1 && candidates < 2 * count, "{count} {candidates}");
}

#[test]
fn the_injected_fault_is_an_exact_candidate() {
    let mut counts = [0; 2];
    // Under the last two seeds, a stuck chain passes its chain tests.
    for seed in seeds(24).chain([28, 166]) {
        let random = &mut Rng::with_seed(seed);
        let (text, _) = random_source(
            random,
            Extras {
                clocking: seed % 2 == 1,
                ..Extras::default()
            },
        );
        let netlist = read(&text, seed % 4 == 3);
        let design = trace(
            &netlist,
            &Rules {
                init: Init::Random,
                ..Rules::new(&netlist)
            },
        );
        let program = random_program(random, &design, 20);
        let list = FaultList::new(
            &netlist,
            &[Model::StuckAt, Model::Transition][..2 - seed as usize % 2],
        );
        let faults: Vec<Fault> = list.representatives().collect();
        let defects = design.chain_defects(&faults).unwrap();
        for class in (0..6).map(|_| random.usize(..faults.len())) {
            let (mut fails, is_in_chain) = (Vec::new(), design.disturbs_shifting(faults[class]));
            serial::deviations(&design, &program, &faults[class..=class], |pattern, bit| {
                fails.extend(
                    bit.filter(|it| it.1 != Value::X)
                        .map(|(place, _)| Bit { pattern, place }),
                );
                true
            });
            fails.sort_unstable();
            let found = crate::diagnose::scan::diagnose(&design, &program, &fails, &list, 3);
            let groups = found.unwrap().groups;
            assert!(groups.iter().all(|group| group.fit.explained > 0));
            let is_modelled = !is_in_chain
                || matches!(defects[class], (ref all, true) if matches!(all[..], [ChainDefect::Stuck(..)]));
            if is_modelled && !fails.is_empty() {
                let own = groups
                    .iter()
                    .find(|group| group.classes.contains(&(class as u32)));
                assert!(
                    own.is_some_and(|it| it.fit.is_consistent()),
                    "seed {seed}, {}: {own:?}\n{text}",
                    faults[class].name(&netlist)
                );
                counts[usize::from(is_in_chain)] += 1;
            }
        }
    }
    assert!(counts[0] > 20 && counts[1] > 10, "{counts:?}");
}
