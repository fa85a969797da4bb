//! Short runs on every engine, against the definitions applied to one vector or pair at a time.

use std::collections::BTreeSet;
use std::num::NonZeroU64;

use altsim_circuit::value::Value::X;

use super::*;
use crate::sim::reference::Reference;

/// By period: the outputs, and the circuit after them.
type Step<'a> = Vec<(Vec<Value>, Reference<'a>)>;

struct Trial {
    text: String,
    netlist: Netlist,
    ports: Ports,
    options: Options,
    vectors: Vec<Vec<Value>>,
}

fn same(a: Value, b: Value) -> bool {
    a != X && a == b
}

impl Trial {
    fn random(random: &mut Rng) -> Self {
        let (alternating, as_cmos) = (random.u8(..3) == 0, random.u8(..4) == 0);
        let groups = usize::from(random.u8(..3) == 0);
        let recipe = Recipe {
            inputs: random.usize(1..=4),
            gates: random.usize(1..if as_cmos || groups > 0 { 3 } else { 9 }),
            flip_flops: [0, 0, 0, 2][random.usize(..4)],
            groups,
            feedback: !as_cmos && random.u8(..3) == 0,
            self_dual: alternating && random.u8(..8) > 0,
        };
        let mut text = random_bench(random, recipe);
        if groups == 0 && !alternating && random.bool() {
            text = with_multiplexers(&text);
        }
        let netlist = match as_cmos {
            true => parse(&text).with_cmos_cells().unwrap(),
            false => parse(&text),
        };
        let options = Options {
            alternating,
            n_detect: NonZeroU32::new([1, 1, 3][random.usize(..3)]).unwrap(),
            matrix: random.u8(..6) == 0,
            ..Options::new(Rules {
                scan: random.u8(..4) == 0,
                ..random_rules(random)
            })
        };
        let ports = Ports::new(&netlist, options.rules.scan);
        let (count, unknown) = (random.usize(1..12), [0.0, 0.0, 0.2][random.usize(..3)]);
        let mut vectors = random_vectors(random, ports.input_names.len(), count, unknown);
        // All that happens then does so across the edge of a block, or of half of one.
        if netlist.transistors().is_empty() && random.u8(..12) == 0 {
            let wait = [252, 508][random.usize(..2)];
            vectors.splice(..0, vec![vectors[0].clone(); wait]);
        }
        Self {
            text,
            netlist,
            ports,
            options,
            vectors,
        }
    }

    fn steps(&self, faults: &[Fault]) -> Vec<Step<'_>> {
        let mut circuit = Reference::new(&self.netlist, &self.options.rules, faults);
        let step = |first: &Vec<Value>| {
            let second = first.iter().map(|&value| !value).collect();
            let periods = [first.clone(), second].into_iter();
            (periods.take(1 + usize::from(self.options.alternating)))
                .map(|vector| (circuit.apply(&vector), circuit.clone()))
                .collect()
        };
        self.vectors.iter().map(step).collect()
    }

    fn outputs(&self) -> std::ops::Range<usize> {
        0..self.ports.output_names.len()
    }

    /// The first output that is known and the same in both periods.
    fn level_output(&self, step: &Step) -> Option<usize> {
        let is_level = |&at: &usize| step.len() == 2 && same(step[0].0[at], step[1].0[at]);
        self.outputs().find(is_level)
    }

    fn failure(&self, good: &[Step]) -> Option<Failure> {
        good.iter().enumerate().find_map(|(index, step)| {
            let output = self.level_output(step)?;
            Some(Failure {
                vector: index as u64 + 1,
                line: None,
                time: None,
                cause: None,
                inputs: self.vectors[index].clone(),
                output: self.ports.output_names[output].clone(),
                value: step[0].0[output],
                expected: None,
            })
        })
    }

    /// The verdict, and the vectors from 0 that detect the fault.
    fn grade(&self, good: &[Step], fault: Fault) -> (Verdict, Vec<usize>) {
        let (mut detections, mut escapes, mut is_possible) = (Vec::new(), Vec::new(), false);
        for (index, (good, faulty)) in good.iter().zip(self.steps(&[fault])).enumerate() {
            let periods = || good.iter().zip(&faulty);
            let values = || periods().flat_map(|(good, faulty)| good.0.iter().zip(&faulty.0));
            let is_wrong = values().any(|(&good, &faulty)| same(good, !faulty));
            is_possible |= values().any(|(&good, &faulty)| good != X && faulty == X);
            let draws = periods().any(|(good, faulty)| faulty.1.draws_more_current_than(&good.1));
            let (shows, is_escape) = match &faulty[..] {
                [first, second] => (
                    self.level_output(&faulty).is_some(),
                    is_wrong && self.outputs().all(|at| same(first.0[at], !second.0[at])),
                ),
                _ => (is_wrong, false),
            };
            detections.extend((shows || draws && self.options.rules.iddq).then_some(index));
            escapes.extend(is_escape.then_some(index));
        }
        let first = |all: &[usize]| NonZeroU64::new(*all.first()? as u64 + 1);
        let verdict = Verdict {
            status: match (detections.len(), is_possible) {
                (1.., _) => Status::Detected,
                (0, true) => Status::Possibly,
                (0, false) => Status::Undetected,
            },
            first: first(&detections),
            escape: first(&escapes),
            detections: self.options.n_detect.get().min(detections.len() as u32),
        };
        (verdict, detections)
    }

    /// For each output that is ever X: the first such vector, and how many there are.
    fn unknowns(&self, good: &[Step]) -> Vec<(usize, usize)> {
        let of = |output: usize| {
            let is_x = |step: &&Step| step.iter().any(|period| period.0[output] == X);
            let first = good.iter().position(|step| is_x(&step))?;
            Some((first + 1, good.iter().filter(is_x).count()))
        };
        self.outputs().filter_map(of).collect()
    }

    fn check_warnings(&self, good: &[Step], outcome: &Outcome, context: &str) {
        let unknowns = self.unknowns(good);
        let always = unknowns.iter().filter(|when| when.1 == good.len());
        let is_blind = always.count() == self.outputs().len();
        assert_eq!(outcome.is_blind, is_blind, "{context}");
        let says = |part| outcome.warnings.iter().any(|line| line.contains(part));
        assert_eq!(says("always X"), is_blind, "{context}");

        let said = Vec::from_iter(
            outcome
                .warnings
                .iter()
                .filter(|line| line.contains(" X at ")),
        );
        let groups = BTreeSet::from_iter(unknowns);
        assert_eq!(said.len(), groups.len().min(3), "{context}");
        assert_eq!(
            said.iter().any(|line| line.contains("likewise")),
            groups.len() > 3
        );
        for (line, (first, count)) in said.iter().zip(groups) {
            let all = altsim_circuit::error::counted(good.len(), "vector");
            let end = format!(" X at {count} of {all}, first at vector {first}");
            assert!(
                line.split(';').next().unwrap().ends_with(&end),
                "{line}\n{context}"
            );
        }
    }
}

#[test]
fn every_engine_follows_the_definitions() {
    let mut seen = BTreeSet::new();
    for seed in 0..500 {
        let random = &mut Rng::with_seed(seed);
        let trial = Trial::random(random);
        let (netlist, options) = (&trial.netlist, &trial.options);
        let is_defined = |fault| transition::check(netlist, &options.rules, &[fault]).is_ok();
        let all = FaultList::new(netlist, &Model::EVERY).filtered(|_, fault| is_defined(fault));
        let share = if trial.vectors.len() > 100 { 4.0 } else { 16.0 } / all.len() as f32;
        let faults = all.filtered(|_, _| random.f32() < share);
        let good = trial.steps(&[]);
        let failure = trial.failure(&good);
        let grades = faults
            .faults()
            .iter()
            .map(|&fault| trial.grade(&good, fault));
        let grades: Vec<_> = grades.collect();

        let engines = [(false, false), (false, true), (true, false)];
        let [fast, sequential, _] = engines.map(|(reference, is_sequential)| {
            let options = Options {
                reference,
                tuning: Tuning::BOTH[seed as usize % 2],
                ..options.on_sequential_engine(is_sequential)
            };
            let context = format!("seed {seed}, {options:?}\n{}", trial.text);
            let stimulus = Stimulus::Vectors(trial.vectors.clone());
            let outcome = simulate(netlist, &faults, &stimulus, &options).unwrap();
            assert_eq!(outcome.failure, failure, "{context}");
            if failure.is_some() {
                seen.insert("failure");
                return Vec::new();
            }
            assert_eq!(outcome.vectors, good.len() as u64, "{context}");
            trial.check_warnings(&good, &outcome, &context);
            for (index, (found, (verdict, detections))) in
                outcome.verdicts.iter().zip(&grades).enumerate()
            {
                let name = faults.name(netlist, index);
                assert_eq!(found, verdict, "{name}, {context}");
                if options.matrix {
                    let row = &outcome.matrix[faults.class_of(index)];
                    assert_eq!(
                        Vec::from_iter(row.iter_ones()),
                        *detections,
                        "{name}, {context}"
                    );
                }
                seen.extend(
                    [verdict.status.name()]
                        .into_iter()
                        .chain(verdict.escape.map(|_| "escape")),
                );
            }
            let mut warnings = outcome.warnings;
            warnings.retain(|line| line.contains(" float") || line.contains(" fight"));
            seen.extend(warnings.first().map(|_| "mishap"));
            warnings
        });
        assert_eq!(fast, sequential, "seed {seed}\n{}", trial.text);
    }
    assert_eq!(seen.len(), 6, "{seen:?}");
}
