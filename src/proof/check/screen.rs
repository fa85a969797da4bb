//! Random simulation, which finds most tests and escapes before the solver is asked.

use std::sync::{Arc, OnceLock};

use altsim_circuit::error::{Error, Result};
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Stimulus};
use altsim_circuit::word::simd::{InstructionSet, Simd};
use altsim_engine::logic::Logic;
use altsim_engine::sim;
use altsim_engine::sim::combinational::{LiveFault, Simulator, Wants};
use fastrand::Rng;
use foldhash::HashMap;
use rayon::prelude::*;

use super::code::split_berger;
use super::single::SimulatedWitnesses;
use super::witness::{Symptom, Witness};
use super::{Code, Options};

const MOST_WORDS: usize = 1 << 14;
/// Fewer words are made for circuits with very many inputs.
const MOST_BITS: usize = 1 << 24;
/// How often one word may come, where charge is stored.
const CHARGED_REPEATS: usize = 4;
/// The most words that a witness keeps from the run, to set up stored charge.
const LONGEST_WITNESS: usize = 3;

/// By class of `faults`.
pub(super) fn screen(
    netlist: &Netlist,
    faults: &FaultList,
    options: &Options,
    logic: &Logic,
) -> Result<Vec<SimulatedWitnesses>> {
    let nothing = || vec![SimulatedWitnesses::default(); faults.class_count()];
    if !options.simulate || options.limits.is_expired() {
        return Ok(nothing());
    }
    let mut words = distinct_words(options, netlist, MOST_WORDS);
    words.extend(
        (options.hints.iter())
            .filter(|word| options.lets_arrive(word))
            .cloned(),
    );
    let alternating = options.output_code == Code::Alternating;
    let settings = sim::Options {
        alternating,
        ..sim::Options::new(options.rules)
    };
    let mut stop = |_: &_, _: &_, _| match options.limits.is_expired() {
        true => Err(Error::new("the time is up")),
        false => Ok(()),
    };
    let stimulus = Stimulus::Vectors(words.clone());
    let verdicts = match sim::simulate_observed(netlist, faults, &stimulus, &settings, &mut stop) {
        Err(_) if options.limits.is_expired() => return Ok(nothing()),
        outcome => outcome?.verdicts,
    };

    let simd = Simd::select(InstructionSet::Auto)?;
    let is_memoryless = netlist.transistors().is_empty();
    let shows = |fault: Fault, witness: &Witness, symptom| match alternating {
        true => is_memoryless || shows_from_power_up(logic, netlist, simd, fault, witness, symptom),
        false => witness.shows(netlist, options, &[fault], symptom),
    };
    // By last word and length. A copy for each fault would take faults times inputs of memory.
    let runs = vec![[const { OnceLock::new() }; LONGEST_WITNESS]; words.len()];
    let run = |end: usize, length: usize| -> Arc<Witness> {
        let witness = || Arc::new(Witness::of_sequence(words[end - length..end].to_vec()));
        Arc::clone(runs[end - 1][length - 1].get_or_init(witness))
    };
    let classes: Vec<_> = faults.representatives().zip(verdicts.by_class).collect();
    let findings = classes.into_par_iter().map(|(fault, verdict)| {
        let ending_at = |last: Option<std::num::NonZeroU64>, symptom| {
            let end = last.filter(|_| !options.limits.is_expired())?.get() as usize;
            let longest = if is_memoryless {
                1
            } else {
                LONGEST_WITNESS.min(end)
            };
            let mut candidates = (1..=longest).map(|length| run(end, length));
            candidates.find(|witness| shows(fault, witness, symptom))
        };
        let test = ending_at(verdict.first, Symptom::Flag);
        // Under other codes the engine only finds a wrong word: a flag or else an escape.
        let escape = match alternating {
            true => verdict.escape,
            false => verdict.first.filter(|_| test.is_none()),
        };
        let escape = ending_at(escape, Symptom::Escape);
        SimulatedWitnesses { test, escape }
    });
    Ok(findings.collect())
}

/// Whether the last pair of `witness` still flags, or escapes, without the run that led up to it.
fn shows_from_power_up(
    logic: &Logic,
    netlist: &Netlist,
    simd: Simd,
    fault: Fault,
    witness: &Witness,
    symptom: Symptom,
) -> bool {
    let wants = Wants {
        detection: true,
        possible: false,
        escape: true,
    };
    let mut live_faults = [LiveFault::new(
        logic,
        0,
        logic.injection(netlist, fault),
        wants,
    )];
    let block = Block::from_vectors(0, &witness.vectors);
    let mut is_shown = false;
    Simulator::new(logic, true, false, simd).run(&block, &mut live_faults, &mut |_, effect| {
        let lanes = if symptom == Symptom::Flag {
            effect.detected
        } else {
            effect.escaped
        };
        is_shown |= lanes.get(block.len - 1);
    });
    is_shown
}

/// The first vectors of up to `most` random words that arrive. None comes twice, unless the charge
/// that it meets may differ.
pub(super) fn distinct_words(options: &Options, netlist: &Netlist, most: usize) -> Vec<Vec<Value>> {
    let width = Ports::lines(netlist, options.rules.scan).0.len();
    let draws = (8 << width.min(16))
        .min(most)
        .min(MOST_BITS / (width + 1) + 1);
    let code = options.arriving.as_ref().unwrap_or(&options.input_code);
    let mut random = Rng::with_seed(1);
    let words = (0..draws).map(|_| {
        let mut word = random_word(code, width, &mut random);
        (options.phase.iter()).for_each(|&phase| word[phase] = Value::Zero);
        word
    });
    let is_memoryless = netlist.transistors().is_empty();
    let repeats = if is_memoryless { 1 } else { CHARGED_REPEATS };
    let mut counts = HashMap::default();
    let is_fresh = |word: &Vec<Value>| {
        // Without charge, a pair shows the same in either order.
        let is_turned = is_memoryless && options.alternates() && word.first() == Some(&Value::One);
        let bits = word.iter().map(|&bit| (bit == Value::One) != is_turned);
        let count = counts.entry(bits.collect::<Vec<bool>>()).or_insert(0);
        *count += 1;
        *count <= repeats
    };
    words.filter(is_fresh).collect()
}

/// The first vector of a random code word.
fn random_word(code: &Code, width: usize, random: &mut Rng) -> Vec<Value> {
    let mut bits: Vec<bool> = (0..width).map(|_| random.bool()).collect();
    match *code {
        Code::Any | Code::Alternating => {}
        Code::TwoRail => bits.chunks_mut(2).for_each(|pair| pair[1] = !pair[0]),
        Code::Even | Code::Odd => {
            bits[0] = bits[1..]
                .iter()
                .fold(*code == Code::Odd, |parity, bit| parity ^ bit)
        }
        Code::MOfN { ones, .. } => {
            bits = (0..width).map(|position| position < ones).collect();
            random.shuffle(&mut bits);
        }
        Code::Berger => {
            let (data, check) = split_berger(&bits);
            let (zeros, digits) = (data.iter().filter(|&&bit| !bit).count(), check.len());
            (0..digits).for_each(|place| bits[width - 1 - place] = zeros >> place & 1 == 1);
        }
        Code::Words(ref words) => {
            let word = &words[random.usize(..words.len())];
            (bits.iter_mut().zip(word)).for_each(|(bit, own)| *bit = own.known().unwrap_or(*bit));
        }
    }
    bits.into_iter().map(Value::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use altsim_circuit::testing::parse;

    /// Any other word would be thrown away, and leave its faults to the solver.
    #[test]
    fn random_words_are_code_words() {
        let random = &mut Rng::with_seed(1);
        for name in ["two-rail", "even", "odd", "3-of-10", "berger"] {
            let code = Code::named(name).unwrap();
            for _ in 0..50 {
                let word = [random_word(&code, 10, random)];
                assert_eq!(code.judge(&word), Value::One, "{name} {word:?}");
            }
        }
    }

    #[test]
    fn no_more_words_are_simulated_than_exist() {
        let inputs = "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nOUTPUT(y)\n";
        let gates = parse(&format!("{inputs}y = MAJ(a, b, c)\n"));
        let pass = parse(&format!("{inputs}t = NMOS(a, b, y)\n"));
        let count = |netlist, options| distinct_words(&options, netlist, MOST_WORDS).len();
        let clocked = |netlist| Options {
            phase: Some(2),
            ..Options::alternating(netlist)
        };
        assert_eq!(count(&gates, Options::alternating(&gates)), 8);
        assert_eq!(count(&gates, clocked(&gates)), 8);
        let two_rail = Options::coded(&gates, Code::TwoRail, Code::Any);
        assert_eq!(count(&gates, two_rail), 4);
        assert_eq!(count(&pass, clocked(&pass)), 8 * CHARGED_REPEATS);
    }
}
