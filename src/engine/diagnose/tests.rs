//! Rankings, sets and dictionaries against the reference simulator.

use altsim_circuit::fault::FaultList;
use altsim_circuit::fault::case::Case;
use altsim_circuit::fault::flip::Population;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::testing::{parse, random_design, random_vectors};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns, Stimulus};
use altsim_circuit::word::LANES;
use altsim_circuit::word::simd::Simd;
use fastrand::Rng;

use super::*;
use crate::sim::reference::respond;

type Table = Vec<Vec<Value>>;

fn blocks(vectors: &Table, observed: &Table) -> Vec<Block> {
    let pairs = vectors.chunks(LANES).zip(observed.chunks(LANES));
    let block = |(index, (vectors, observed))| Block {
        expected: Some(Columns::from_rows(observed)),
        ..Block::from_vectors((index * LANES) as u64, vectors)
    };
    pairs.enumerate().map(block).collect()
}

fn tester<'a>(
    netlist: &'a Netlist,
    rules: &Rules,
    list: &'a FaultList,
    blocks: &'a [Block],
) -> Tester<'a> {
    Tester::new(netlist, rules, list.transitions(), blocks, Simd::PORTABLE).unwrap()
}

/// The counts of a match, from their definitions.
fn counts(good: &Table, faulty: &Table, observed: &Table) -> [u64; 5] {
    let mut counts = [0; 5];
    let [good, faulty, observed] = [good, faulty, observed].map(|table| table.iter().flatten());
    for ((&good, &faulty), &seen) in good.zip(faulty).zip(observed) {
        let kind = match (seen == !good, faulty) {
            _ if seen == Value::X => continue,
            (true, Value::X) => 3,
            (true, _) => usize::from(faulty != seen),
            (false, Value::X) if good != Value::X => 4,
            (false, _) if faulty == !seen => 2,
            _ => continue,
        };
        counts[kind] += 1;
    }
    counts
}

fn counts_of(fit: &Match) -> [u64; 5] {
    let unknown = [fit.unknown_failing, fit.unknown_passing];
    [
        fit.explained,
        fit.unexplained,
        fit.mispredicted,
        unknown[0],
        unknown[1],
    ]
}

#[test]
fn rankings_are_those_of_the_reference_simulator() {
    let mut failing_parts = 0;
    for seed in 0..48 {
        let random = &mut Rng::with_seed(seed);
        let (text, netlist, rules, mut list) = random_design(random, seed);
        let count = if seed < 4 { 530 } else { random.usize(5..70) };
        let vectors = random_vectors(random, 4, count, [0.0, 0.0, 0.1][seed as usize % 3]);
        if list.len() * count > 6000 {
            list = list.filtered(|_, _| random.usize(..list.len() * count) < 6000);
        }
        let population = Population::new([0, 1], 0..count as u64);
        let suspects = match seed % 8 {
            7 => Suspects::Flips(population.sample(40, 1).unwrap()),
            _ => Suspects::faults(&list),
        };
        let all = 0..suspects.class_count() as u32;
        let response = |set: &[u32]| respond(&netlist, &rules, &suspects.case(set), &vectors);
        let (good, each) = (response(&[]), all.clone().map(|class| response(&[class])));
        let each: Vec<Table> = each.collect();

        for noise in [0.0, 0.03] {
            let injected = random.usize(..each.len());
            let mut observed = each[injected].clone();
            for value in observed.iter_mut().flatten() {
                *value = match random.f32() {
                    chance if chance < noise => !*value,
                    chance if chance < 2.0 * noise => Value::X,
                    _ if *value == Value::X => random.bool().into(),
                    _ => *value,
                };
            }
            let blocks = blocks(&vectors, &observed);
            let tester = tester(&netlist, &rules, &list, &blocks);
            let evidence = Evidence::new(&tester);
            if evidence.failing_bits() == 0 {
                continue;
            }
            failing_parts += 1;
            let classes: Vec<u32> = all.clone().collect();
            let fits = rank::compare(&tester, &suspects, &evidence, &classes).unwrap();
            for (fit, faulty) in fits.iter().zip(&each) {
                assert_eq!(counts_of(fit), counts(&good, faulty, &observed), "{text}");
            }
            let mut groups = rank::grouped(classes.into_iter().zip(fits));
            let seen = |group: &RankedGroup| -> Vec<Vec<Value>> {
                let masked = |&class: &u32| {
                    let bits = each[class as usize]
                        .iter()
                        .flatten()
                        .zip(observed.iter().flatten());
                    let bits = bits.filter(|(_, seen)| **seen != Value::X);
                    bits.map(|(&value, _)| value).collect()
                };
                let mut responses: Vec<_> = group.classes.iter().map(masked).collect();
                responses.dedup();
                responses
            };
            let responses: Vec<_> = groups.iter().flat_map(seen).collect();
            let distinct: std::collections::BTreeSet<_> = responses.iter().collect();
            assert_eq!(
                [responses.len(), distinct.len()],
                [groups.len(); 2],
                "{text}"
            );

            for RankedGroup { classes, fit } in &mut groups {
                classes.retain(|&it| rank::is_listed(fit, suspects.case(&[it]).faults.first()));
            }
            groups.retain(|group| !group.classes.is_empty());
            rank::keep_best(&mut groups, 2);
            let ranked = rank::rank(&tester, &suspects, &evidence, 2).unwrap();
            assert_eq!(ranked, groups, "{text}");
            let is_definite = !each[injected].iter().flatten().any(|&it| it == Value::X);
            let is_found = ranked.iter().any(|group| group.fit.is_consistent());
            assert!(noise > 0.0 || !is_definite || is_found);
        }
    }
    assert!(failing_parts > 50, "{failing_parts}");
}

#[test]
fn double_faults_are_explained_by_sets() {
    let (mut tried, mut explained) = (0, 0);
    for seed in 0..80 {
        let random = &mut Rng::with_seed(seed);
        let (text, netlist, rules, list) = random_design(random, [0, 3, 0, 4][seed as usize % 4]);
        let vectors = random_vectors(random, 4, 16, 0.0);
        let suspects = Suspects::faults(&list);
        let response = |set: &[u32]| respond(&netlist, &rules, &suspects.case(set), &vectors);
        let good = response(&[]);
        let mut pair: Vec<u32> = (0..list.class_count() as u32).collect();
        random.shuffle(&mut pair);
        let pair: Vec<u32> =
            (pair.into_iter().filter(|&c| response(&[c]) != good).take(2)).collect();
        if pair.len() < 2 || suspects.clash(&netlist, pair[0], pair[1]) {
            continue;
        }
        let observed = response(&pair);
        let blocks = blocks(&vectors, &observed);
        let tester = tester(&netlist, &rules, &list, &blocks);
        let found = diagnose(
            &tester,
            &suspects,
            &Evidence::new(&tester),
            Options::DEFAULT,
        )
        .unwrap();
        for set in found.multiple.iter().take(3) {
            let expected = counts(&good, &response(&set.classes), &observed);
            assert_eq!(counts_of(&set.fit), expected, "{text}");
            let is_listed = |class| found.groups.iter().any(|g| g.classes.contains(class));
            assert!(set.classes.iter().all(is_listed));
        }
        if found
            .groups
            .first()
            .is_some_and(|best| !best.fit.is_exact())
        {
            tried += 1;
            explained += usize::from(found.multiple.first().is_some_and(|set| set.fit.is_exact()));
        }
    }
    assert!(tried >= 15 && explained == tried, "{explained} of {tried}");
}

#[test]
fn remarks_on_the_observed_file_are_kept() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\ny = NOT(a)");
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "$var wire 1 ! a $end $enddefinitions $end #0 0!").unwrap();
    let stimulus = Stimulus::File(file.path().to_owned());
    let options = crate::sim::Options::new(Rules::new(&netlist));
    let remarks = Applied::read(&netlist, &stimulus, &options)
        .unwrap()
        .remarks;
    assert!(remarks.sampling.unwrap().contains("before each change"));
    assert!(remarks.warnings[0].contains("output `y`"));
}

#[test]
fn dictionaries_hold_the_reference_responses() {
    for seed in 0..8 {
        let random = &mut Rng::with_seed(seed);
        let (text, netlist, rules, list) = random_design(random, seed);
        let vectors = random_vectors(random, 4, 66, 0.03);
        let list = list.filtered(|index, _| index % 3 == 0);
        let (ports, blocks) = (
            Ports::new(&netlist, false),
            [Block::from_vectors(0, &vectors)],
        );
        let tester = tester(&netlist, &rules, &list, &blocks);
        let mut written = Vec::new();
        dictionary::write(
            &mut written,
            &tester,
            &Suspects::faults(&list),
            &ports,
            false,
        )
        .unwrap();
        let good = respond(&netlist, &rules, &Case::default(), &vectors);
        let rows: Vec<_> = csv::Reader::from_reader(&written[..])
            .into_records()
            .flatten()
            .collect();
        assert_eq!(rows.len(), list.len());
        for row in rows {
            let case = Case::find(&netlist, &[row[0].to_owned()]).unwrap();
            let mut expected = Vec::new();
            for (at, outputs) in respond(&netlist, &rules, &case, &vectors)
                .iter()
                .enumerate()
            {
                let wrong = (0..outputs.len()).filter(|&o| outputs[o] != good[at][o]);
                let names = &ports.output_names;
                expected.extend(wrong.map(|o| format!("{}:{}={}", at + 1, names[o], outputs[o])));
            }
            assert_eq!(row[2], expected.join(" "), "{} in {text}", &row[0]);
        }
    }
}
