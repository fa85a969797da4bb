//! Every verdict against brute force on the reference simulator.

mod alternating;
mod charge;
mod codes;
mod machines;
mod sets;
mod shortcuts;
mod witnesses;

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::Model;
use altsim_circuit::netlist::{Driver, ElementId, Kind, Load, NetId, Ports};
use altsim_circuit::rules::{Fight, Rules};
use altsim_circuit::testing::{
    Recipe, all_vectors, parse, random_bench, random_rules, with_multiplexers,
};
use altsim_circuit::value::Value::{One, X, Zero};
use altsim_engine::sim::reference::Reference;
use altsim_synth::dualize::dualize;
use fastrand::Rng;
use foldhash::HashSet;

use super::*;
use crate::sat::{Formula, Limits};

struct BruteForce<'a> {
    netlist: &'a Netlist,
    options: &'a Options,
    /// Each code word's periods, and the right outputs.
    words: Vec<[Vec<Vec<Value>>; 2]>,
    storage: Vec<NetId>,
}

#[derive(Debug, Default)]
struct Truth {
    escapes: bool,
    is_changed: bool,
    /// It would escape if its Xs fell badly, or might.
    is_doubtful: bool,
    escapes_alone: HashSet<usize>,
}

/// A list of just the fault with this name.
fn only(netlist: &Netlist, name: &str) -> FaultList {
    FaultList::new(netlist, &Model::ALL).filtered(|_, fault| fault.name(netlist) == name)
}

fn apply(circuit: &mut Reference, periods: &[Vec<Value>]) -> Vec<Vec<Value>> {
    periods.iter().map(|vector| circuit.apply(vector)).collect()
}

impl<'a> BruteForce<'a> {
    fn new(netlist: &'a Netlist, options: &'a Options) -> Self {
        let words = all_vectors(netlist.inputs().len())
            .into_iter()
            .filter(|vector| options.phase.is_none_or(|phase| vector[phase] == Zero))
            .map(|vector| options.periods(&vector))
            .filter(|periods| options.input_code.judge(periods) == One);
        let with_outputs = |periods: Vec<Vec<Value>>| {
            let outputs = apply(&mut Reference::new(netlist, &options.rules, &[]), &periods);
            [periods, outputs]
        };
        Self {
            netlist,
            options,
            words: words.map(with_outputs).collect(),
            storage: (netlist
                .nets()
                .filter(|&net| netlist.driver(net) == Driver::Storage))
            .collect(),
        }
    }

    fn is_code_preserving(&self) -> bool {
        (self.words.iter()).all(|[_, right]| self.options.output_code.judge(right) == One)
    }

    /// Every word, from every pattern of stored charge.
    fn truth(&self, faults: &[Fault]) -> Truth {
        let mut truth = Truth::default();
        let mut circuit = Reference::new(self.netlist, &self.options.rules, faults);
        for charges in all_vectors(self.storage.len()) {
            for [inputs, right] in &self.words {
                (self.storage.iter().zip(&charges))
                    .for_each(|(&net, &bit)| circuit.store(net, bit));
                let outputs = apply(&mut circuit, inputs);
                truth.is_changed |= outputs != *right;
                truth.escapes |=
                    outputs != *right && self.options.output_code.judge(&outputs) == One;
                let is_off = |at: usize| outputs.iter().zip(right).all(|(a, b)| a[at] != b[at]);
                let may_be_wrong = match self.options.output_code {
                    Code::Alternating => (0..right[0].len()).any(is_off),
                    _ => outputs != *right,
                };
                truth.is_doubtful |=
                    may_be_wrong && self.options.output_code.judge(&outputs) != Zero;
                let is_inverted =
                    |&at: &usize| outputs.iter().zip(right).all(|(a, b)| a[at] == !b[at]);
                truth
                    .escapes_alone
                    .extend((0..right[0].len()).filter(is_inverted));
            }
        }
        truth
    }

    /// Every arriving word, from every state that such words reach.
    fn is_flagged(&self, faults: &[Fault]) -> bool {
        self.ever(faults, |outputs| {
            self.options.output_code.judge(outputs) == Zero
        })
    }

    fn ever(&self, faults: &[Fault], shows: impl Fn(&[Vec<Value>]) -> bool) -> bool {
        let arrives = |inputs: &[Vec<Value>]| {
            (self.options.arriving.iter()).all(|code| code.judge(&inputs[..1]) == One)
        };
        let mut open = vec![Reference::new(self.netlist, &self.options.rules, faults)];
        let mut seen = HashSet::default();
        while let Some(start) = open.pop() {
            for [inputs, _] in self.words.iter().filter(|[inputs, _]| arrives(inputs)) {
                let mut circuit = start.clone();
                if shows(&apply(&mut circuit, inputs)) {
                    return true;
                }
                if seen.insert(
                    self.storage
                        .iter()
                        .map(|&net| circuit.value(net))
                        .collect::<Vec<_>>(),
                ) {
                    open.push(circuit);
                }
            }
        }
        false
    }
}

/// How often each kind of verdict came up, so that a test cannot pass by being trivial.
#[derive(Debug, Default)]
struct Census {
    escapes: usize,
    never_flagged: usize,
    sequences: usize,
    /// By whether it is self-testing alone: outputs that are not failed by a fault that none flags.
    alone: [usize; 2],
}

fn compare(netlist: &Netlist, options: &Options, context: &str, census: &mut Census) {
    let faults = FaultList::new(netlist, &Model::ALL);
    let brute = BruteForce::new(netlist, options);
    let outcome = run(netlist, &faults, options).unwrap();
    let context = format!("{options:?}\n{context}");
    assert_eq!(
        outcome.code_preserving.holds(),
        Answer::from(brute.is_code_preserving()),
        "{context}"
    );
    if !brute.is_code_preserving() {
        return;
    }
    let (mut insecure_alone, mut is_secure, mut is_tested) = (HashSet::default(), true, true);
    for (index, &fault) in faults.faults().iter().enumerate() {
        let (class, truth) = (
            &outcome.classes[faults.class_of(index)],
            brute.truth(&[fault]),
        );
        let name = fault.name(netlist);
        assert_eq!(
            class.secure.holds(),
            Answer::from(!truth.escapes),
            "{name}, {context}"
        );
        assert_eq!(
            class.test.exists(),
            Answer::from(brute.is_flagged(&[fault])),
            "{name}, {context}"
        );
        assert_eq!(
            class.test == Test::Redundant,
            !truth.is_changed,
            "{name}, {context}"
        );
        assert_eq!(
            class.doubt.is_some(),
            truth.is_doubtful && !truth.escapes,
            "{name}, {context}"
        );
        assert_eq!(
            class.test.witness().is_some(),
            class.test.exists() == Answer::Yes
        );
        is_secure &= !truth.escapes;
        is_tested &= class.test.witness().is_some();
        for (witness, symptom) in [
            (class.test.witness(), witness::Symptom::Flag),
            (class.escape(), witness::Symptom::Escape),
        ] {
            let is_true = |witness: &Witness| witness.shows(netlist, options, &[fault], symptom);
            assert!(witness.is_none_or(is_true), "{name}, {context}");
            census.sequences += usize::from(witness.is_some_and(|own| own.vectors.len() > 1));
        }
        insecure_alone.extend(truth.escapes_alone);
        census.escapes += usize::from(truth.escapes);
        census.never_flagged += usize::from(class.test == Test::NeverFlagged);
    }
    let properties = outcome.properties();
    let is_doubted = outcome.classes.iter().any(|class| class.doubt.is_some());
    let both = Answer::from(is_secure && is_tested).and(Answer::proved(!is_doubted));
    assert_eq!(
        [
            properties.fault_secure,
            properties.self_testing,
            outcome.holds()
        ],
        [is_secure.into(), is_tested.into(), both],
        "{context}"
    );
    for (output, verdict) in outcome.secure_alone.iter().enumerate() {
        assert_eq!(
            verdict.holds(),
            Answer::from(!insecure_alone.contains(&output)),
            "{context}"
        );
    }
    let outputs = Ports::lines(netlist, options.rules.scan).1;
    let is_each_decided = outputs.len() > 1 && options.output_code == Code::Alternating;
    let decided =
        |least| usize::from(is_each_decided && options.each_output >= least) * outputs.len();
    let counts = [outcome.secure_alone.len(), outcome.tested_alone.len()];
    assert_eq!(
        counts,
        [EachOutput::Secure, EachOutput::Brief].map(decided),
        "{context}"
    );
    let cones = cones::Cones::new(netlist, &outputs);
    for (output, verdict) in outcome.tested_alone.iter().enumerate() {
        let is_level =
            |both: &[Vec<Value>]| both[0][output] != X && both[0][output] == both[1][output];
        let is_missed = |&fault: &Fault| {
            let (has_path, is_flagged) = (
                cones.outputs_of(fault).any(|at| at == output),
                brute.ever(&[fault], is_level),
            );
            assert!(has_path || !is_flagged, "{fault:?}, {context}");
            has_path && !is_flagged
        };
        let is_tested = !faults.faults().iter().any(is_missed);
        assert_eq!(
            verdict.holds(),
            Answer::from(is_tested),
            "{output}, {context}"
        );
        assert!(
            verdict.witness().is_none_or(is_missed),
            "{output}, {context}"
        );
        let is_telling = verdict
            .witness()
            .is_none_or(|&fault| brute.is_flagged(&[fault]));
        census.alone[usize::from(is_tested)] += usize::from(is_telling);
    }
    // Telling of a finding replays it, and traces its paths.
    let told =
        crate::check::findings::Narrator::new(netlist, options).findings(&faults, &outcome, 5);
    assert!(
        properties.fault_secure == Answer::Yes || !told.is_empty(),
        "{context}"
    );
}

/// `f(x ^ phi) ^ phi`: self-dual, though no line inside `f` alternates.
fn behind_xors(text: &str) -> String {
    let mut seen = HashSet::default();
    let lines = text.lines().filter(|&line| seen.insert(line)).map(|line| {
        let port = |keyword| line.strip_prefix(keyword)?.strip_suffix(')');
        match (port("INPUT("), port("OUTPUT(")) {
            (Some(net), _) => format!("INPUT(x_{net})\n{net} = XOR(x_{net}, phi)\n"),
            (_, Some(net)) => format!("OUTPUT(y_{net})\ny_{net} = XOR({net}, phi)\n"),
            _ => format!("{line}\n"),
        }
    });
    lines.collect::<String>() + "INPUT(phi)\n"
}

/// Mostly a self-dual circuit, by one of three constructions.
fn random_alternating(random: &mut Rng, gates: usize, groups: usize) -> (Netlist, String) {
    let style = random.u8(..4);
    let recipe = Recipe {
        inputs: 3,
        gates: random.usize(1..=gates),
        groups,
        self_dual: style == 0,
        ..Recipe::default()
    };
    let text = random_bench(random, recipe);
    match style {
        1 if groups == 0 => {
            let built = dualize(&parse(&text), &Default::default()).unwrap();
            assert!(
                built.claims.iter().all(|claim| claim.1 == Answer::Yes),
                "{text}"
            );
            (built.netlist, format!("the dual of\n{text}"))
        }
        0 | 1 => (parse(&text), text),
        _ => (parse(&behind_xors(&text)), behind_xors(&text)),
    }
}

fn random_options(random: &mut Rng, netlist: &Netlist, input: Code, output: Code) -> Options {
    let has_phase = input == Code::Alternating && random.bool();
    Options {
        rules: Rules {
            robust: false,
            iddq: false,
            ..random_rules(random)
        },
        phase: has_phase.then_some(netlist.inputs().len() - 1),
        each_output: EachOutput::Full,
        simulate: random.u8(..4) == 0,
        ..Options::coded(netlist, input, output)
    }
}

fn alternating_options(random: &mut Rng, netlist: &Netlist) -> Options {
    random_options(random, netlist, Code::Alternating, Code::Alternating)
}
