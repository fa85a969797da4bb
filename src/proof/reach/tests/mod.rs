//! Random machines, and a search that knows only the reference simulator.

mod methods;

use std::collections::HashSet;

use altsim_circuit::rules::Init;
use altsim_circuit::testing::{Recipe, parse, random_bench, random_rules};
use altsim_engine::sim::alarm::{Alarm, Sense};
use fastrand::Rng;

use super::*;
use Value::{One, X, Zero};

/// Whether a step hits, and whether it raises the alarm; straight from the definitions.
fn judged(
    watch: &OutputRoles,
    goal: Goal,
    good: &[Vec<Value>],
    bad: &[Vec<Value>],
) -> (bool, bool) {
    let data = || (0..watch.is_data.len()).filter(|&output| watch.is_data[output]);
    let pairs = || data().flat_map(|o| good.iter().zip(bad).map(move |(g, b)| (g[o], b[o])));
    let same = |a: Value, b: Value| a != X && a == b;
    let wrong = pairs().any(|(good, bad)| same(good, !bad));
    let level = watch.alternating && data().any(|o| same(bad[0][o], bad[1][o]));
    let alternates = || data().all(|o| same(bad[0][o], !bad[1][o]));
    let raises = |alarm: &Alarm| {
        let mut sampled = alarm.only_period.map_or(bad, |at| &bad[at..=at]).iter();
        sampled.any(|outputs| match alarm.sense {
            Sense::High => outputs[alarm.output] == One,
            Sense::Low => outputs[alarm.output] == Zero,
            Sense::EqualTo(rail) => same(outputs[alarm.output], outputs[rail]),
            Sense::Steady => same(bad[0][alarm.output], bad[1][alarm.output]),
        })
    };
    let has_alarms = !watch.alarms.is_empty();
    let alarm = if has_alarms {
        watch.alarms.iter().any(raises)
    } else {
        level
    };
    let hit = match goal {
        Goal::Escape if has_alarms => wrong || level,
        Goal::Escape => wrong && alternates(),
        Goal::Doubt => pairs().any(|(good, bad)| good != X && bad == X),
        Goal::Flag => alarm,
        Goal::Detection if watch.alternating => level,
        Goal::Detection => wrong,
        Goal::Unsound if has_alarms => alarm || level,
        Goal::Unsound => !alternates(),
        Goal::Known => pairs().all(|(_, bad)| bad != X),
        Goal::PartlyKnown => data().any(|o| bad.iter().all(|outputs| outputs[o] != X)),
        Goal::Change => pairs().any(|(good, bad)| good != X && good != bad),
    };
    (hit, alarm && goal.is_race())
}

/// The length of the shortest sequence that meets the goal.
pub(crate) fn brute_force(
    netlist: &Netlist,
    rules: &Rules,
    watch: &OutputRoles,
    goal: Goal,
    fault: Option<Fault>,
) -> Option<usize> {
    let width = netlist.inputs().len();
    let fresh = Reference::new(netlist, rules, &[]);
    let (mut layer, mut seen) = (vec![([fresh.clone(), fresh], false, 0)], HashSet::new());
    let periods = watch.period_count();
    for length in 1.. {
        for (circuits, was_injected, age) in std::mem::take(&mut layer) {
            // An onset of `periods` is in some later step.
            let onsets = if goal.is_race() && !was_injected {
                periods
            } else {
                0
            };
            for (word, onset) in (0..1 << width).flat_map(|w| (0..=onsets).map(move |o| (w, o))) {
                let step: Vec<Value> = (0..width)
                    .map(|bit| (word >> bit & 1 == 1).into())
                    .collect();
                let [mut good, mut bad] = circuits.clone();
                let (mut right, mut shown, mut draws) = (Vec::new(), Vec::new(), false);
                for (period, vector) in watch.periods(&step).iter().enumerate() {
                    if let Some(fault) = fault.filter(|_| !was_injected && period == onset) {
                        bad.inject(fault);
                    }
                    right.push(good.apply(vector));
                    shown.push(bad.apply(vector));
                    draws |= rules.iddq && bad.draws_more_current_than(&good);
                }
                let (hit, stop) = judged(watch, goal, &right, &shown);
                let age = age + usize::from(age > 0 || hit || draws && goal == Goal::Detection);
                if stop {
                    continue;
                }
                if age > watch.patience(goal) {
                    return Some(length);
                }
                let state = |circuit: &Reference| -> Vec<Value> {
                    let contents = netlist.flip_flops().iter().map(|&one| circuit.content(one));
                    let has_charge = !netlist.transistors().is_empty();
                    let nets = netlist.nets().filter(|_| has_charge);
                    contents.chain(nets.map(|net| circuit.value(net))).collect()
                };
                let last = (rules.robust).then_some(word);
                if seen.insert((state(&good), state(&bad), last, onset < periods, age)) {
                    layer.push(([good, bad], onset < periods, age));
                }
            }
        }
        if layer.is_empty() {
            break;
        }
    }
    None
}

/// A small machine. One in four has transistors, and half start from a known state.
pub(crate) fn random_machine(random: &mut Rng, self_dual: bool) -> (String, Netlist, Rules) {
    let recipe = Recipe {
        inputs: random.usize(1..=2),
        gates: random.usize(2..if self_dual { 4 } else { 7 }),
        flip_flops: random.usize(1..=3),
        groups: usize::from(random.u8(..4) == 0),
        self_dual,
        ..Recipe::default()
    };
    let mut text = random_bench(random, recipe);
    if self_dual {
        // A second rank makes the state alternate.
        let line = |line: &str| match line.split_once(" = DFF(") {
            Some((q, rest)) => {
                let d = rest.split([';', ')']).next().unwrap();
                format!("{q}p = DFF({d}; 1)\n{q} = DFF({q}p; 0)\n")
            }
            None => format!("{line}\n"),
        };
        text = text.lines().map(line).collect();
    }
    let mut rules = random_rules(random);
    if random.bool() {
        rules.init = Init::Zero;
    }
    let netlist = parse(&text);
    (text, netlist, rules)
}

/// With no input held.
pub(crate) fn unconstrained<'a>(
    netlist: &'a Netlist,
    rules: &Rules,
    watch: &OutputRoles,
    bounds: Bounds,
) -> Machine<'a> {
    let (held, simd) = (vec![None; netlist.inputs().len()], Simd::available()[0]);
    Machine::new(netlist, rules, watch.clone(), held, bounds, simd).unwrap()
}

/// Two copies of a random machine, the first's outputs, and a comparator that may have a hole or a
/// flip-flop. The alarm is output 0.
pub(super) fn random_lockstep(random: &mut Rng) -> (String, Netlist, Rules, OutputRoles) {
    let recipe = Recipe {
        inputs: 2,
        gates: random.usize(2..6),
        flip_flops: random.usize(1..3),
        ..Recipe::default()
    };
    let core = random_bench(random, recipe);
    let twin = |text: &str| {
        text.replace('q', "r")
            .replace('g', "h")
            .replace("hnd", "gnd")
    };
    let mut text = format!("OUTPUT(alarm)\n{core}");
    (core.lines().filter(|line| line.contains(" = ")))
        .for_each(|line| text += &(twin(line) + "\n"));
    let outputs = core
        .lines()
        .filter_map(|line| line.strip_prefix("OUTPUT(")?.strip_suffix(')'));
    let mut differences = Vec::new();
    for (at, net) in outputs.chain(["q0"]).enumerate() {
        text += &format!("d{at} = XOR({net}, {})\n", twin(net));
        differences.extend((at == 0 || random.u8(..4) > 0).then(|| format!("d{at}")));
    }
    let window = random.usize(..2);
    let last = ["BUFF(any)", "DFF(any; 0)"][window & random.usize(..4).min(1)];
    text += &format!("any = OR({})\nalarm = {last}\n", differences.join(", "));
    let netlist = parse(&text);
    let init = [Init::X, Init::Zero][random.usize(..3).min(1)];
    let mut watch = OutputRoles {
        window,
        is_calm: true,
        ..OutputRoles::plain(netlist.outputs().len(), false)
    };
    watch.is_data[0] = false;
    watch.alarms.push(Alarm {
        output: 0,
        sense: Sense::High,
        only_period: None,
    });
    let rules = Rules {
        init,
        ..Rules::new(&netlist)
    };
    (text, netlist, rules, watch)
}
