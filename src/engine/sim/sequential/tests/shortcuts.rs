//! The rules by which faults are dropped and gates are skipped: each must spare work, and change no
//! record.

use altsim_circuit::rules::Fight;
use altsim_circuit::word::Word;

use super::super::parts::Parts;
use super::*;
use crate::sim::judge::Observations;

fn network_of(netlist: &Netlist) -> Network {
    compiled(netlist, &Rules::new(netlist), Tuning::SMALL)
}

#[test]
fn faults_are_followed_only_as_far_as_they_can_show() {
    let scale = altsim_circuit::testing::scale() as u64;
    // In the last, an output takes over the slot of a value from outside its part.
    for seed in (0..1500 * scale).chain([22264]) {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            gates: random.usize(4..20),
            groups: usize::from(seed % 5 == 2),
            ..GATES
        };
        // The fewer the cycles, the more is hidden.
        let cycles = [2, 4, 8, 16, 40][random.usize(..5)];
        let mut experiment = Experiment::sized(random, recipe, false, cycles, 30);
        experiment.cases.retain(|case| case.flips.is_empty());
        experiment
            .alarms
            .retain(|alarm| alarm.sense != Sense::Steady);
        (experiment.periods, experiment.is_limited) = (1, true);
        let expected = experiment.expected();
        for sweep_size in [0, 1 << 30] {
            experiment.check(random, Simd::PORTABLE, sweep_size, &expected);
        }
    }
}

/// The fault lets an X into a flip-flop that only `clear` frees again.
#[test]
fn a_flooded_machine_is_dropped_unless_a_later_input_can_clear_it() {
    let netlist = parse(
        "INPUT(a)\nINPUT(clear)\nOUTPUT(y)\nnever = DFF(never)\nleak = AND(a, never)\n\
         keep = NOT(clear)\nq = DFF(d; 0)\nt = XOR(q, leak)\nd = AND(t, keep)\ny = XOR(q, a)",
    );
    let simulator = Simulator::new(network_of(&netlist), Simd::PORTABLE).with_sweep_size(0);
    let fault = Case::find(&netlist, &["a->leak:1/sa1".to_owned()])
        .unwrap()
        .faults;
    let defects = Defects::single(&netlist, &simulator.network, fault.into_iter());
    let judge = Judge::new(vec![true], 1, Vec::new(), false);
    for (clear_at, dropped_by) in [(0, 8), (6, 8), (8, 16), (15, 24), (38, 40)] {
        let vectors = Vec::from_iter((0..40).map(|at| vec![Zero, (at == clear_at).into()]));
        let (columns, lives) = (
            Columns::from_rows(&vectors),
            std::sync::Mutex::new(Vec::new()),
        );
        let after_span = |states: &MachineStates| {
            lives
                .lock()
                .unwrap()
                .push((states.cycles(), states.live_count()));
            Ok(true)
        };
        let (start, pruning) = (simulator.start(&defects), Some(Pruning::HiddenFaults));
        let mut runner = Runner::new((&simulator, &defects, &judge), start, pruning, &after_span);
        for at in (0..40).step_by(8) {
            let span = [0, 1].map(|input| columns.get(input));
            let skip = |it: Signal| Signal::known(it.value.moved_down(at));
            runner.feed(&span.map(skip), 8).unwrap();
        }
        let (states, _) = runner.finish(&|| Ok(())).unwrap();
        assert!(states.records()[0].has(Observation::Unknown));
        let first_empty = lives
            .lock()
            .unwrap()
            .iter()
            .find(|it| it.1 == 0)
            .map(|it| it.0);
        assert_eq!(first_empty, Some(dropped_by), "{clear_at}");
    }
}

/// Words that hold unless they are written, a tree of multiplexers that reads them, and a counter.
pub(super) fn register_file(random: &mut Rng) -> String {
    let mut nets = Vec::from_iter((0..4).map(|input| format!("i{input}")));
    let mut text = String::from_iter(nets.iter().map(|net| format!("INPUT({net})\n")));
    let words = random.usize(8..14);
    let (mut level, mut carry) = (Vec::new(), "i0".to_owned());
    for bit in 0..3 {
        text += &format!(
            "c{bit} = DFF(s{bit})\ns{bit} = AND(t{bit}, run)\nt{bit} = XOR(c{bit}, {carry})\n"
        );
        text += &format!("k{bit} = AND(c{bit}, {carry})\n");
        carry = format!("k{bit}");
        nets.push(format!("c{bit}"));
    }
    nets.extend(["read", "w0"].map(String::from));
    let mut any = |nets: &[String]| random.choice(nets).unwrap().clone();
    for word in 0..words {
        let (own, data) = (format!("w{word}"), any(&nets));
        // Every third loop inverts twice.
        let (held, gate) = (format!("v{word}"), ["NOT", "BUFF", "BUFF"][word % 3]);
        let arms = if word % 2 == 0 {
            [&held, &data]
        } else {
            [&data, &held]
        };
        text += &format!("e{word} = AND({}, {})\n", any(&nets), any(&nets));
        text += &format!("h{word} = MUX(e{word}, {}, {})\n", arms[0], arms[1]);
        text +=
            &format!("{own} = DFF(d{word})\nd{word} = {gate}(h{word})\n{held} = {gate}({own})\n");
        level.push(own);
    }
    for mux in 0..words - 1 {
        let (low, high, invert) = (level.remove(0), level.remove(0), ["BUFF", "NOT"][mux % 2]);
        text += &format!("m{mux} = MUX({}, {low}, {high})\n", any(&nets[..7]));
        text += &format!("n{mux} = {invert}(m{mux})\n");
        level.push(format!("n{mux}"));
    }
    if words.is_multiple_of(4) {
        text += "OUTPUT(h2)\nOUTPUT(early)\nearly = XOR(h1, i0)\n";
    }
    let (root, gate) = (&level[0], any(&nets));
    text + &format!(
        "run = OR(i1, i2, i3)\nread = DFF({root})\ny = AND(read, k1)\nz = AND({gate}, k2)\nOUTPUT(y)\nOUTPUT(z)"
    )
}

#[test]
fn register_files_and_counters() {
    let scale = altsim_circuit::testing::scale() as u64;
    for seed in 0..100 * scale {
        let random = &mut Rng::with_seed(seed);
        let (text, cycles) = (register_file(random), [12, 70, 200][random.usize(..3)]);
        let mut experiment = Experiment::around(random, text.clone(), parse(&text), cycles, 20);
        experiment.limit_if(seed % 2 == 0);
        let expected = experiment.expected();
        for sweep_size in [0, 30, 3000, 1 << 30] {
            experiment.check(random, Simd::PORTABLE, sweep_size, &expected);
        }
    }
}

/// The inputs rest until well into a span, so events give the sweeps a head start.
#[test]
fn faults_that_grow_busy_late_join_the_sweeps_there() {
    let seeds = 0..12 * altsim_circuit::testing::scale() as u64;
    for (seed, counts) in seeds.flat_map(|seed| [(seed, Zero), (seed, One)]) {
        let random = &mut Rng::with_seed(seed);
        let text = register_file(random);
        let mut experiment = Experiment::around(random, text.clone(), parse(&text), 260, 20);
        (experiment.periods, experiment.rules.init) = (1, Init::Zero);
        (experiment.alarms).retain(|alarm| alarm.sense != Sense::Steady);
        experiment.vectors = random_vectors(random, 4, 260, 0.0);
        experiment.vectors[..200].fill(vec![counts, counts, Zero, Zero]);
        let expected = experiment.expected();
        for sweep_size in [30, 100, 300, 1000, 3000] {
            experiment.check(random, Simd::PORTABLE, sweep_size, &expected);
        }
    }
}

/// Two machines on the same inputs, whose flip-flops take more than one chunk. The second also reads
/// a gate of the first.
fn two_cores(random: &mut Rng) -> String {
    let mut core = |name: &str| {
        let recipe = Recipe {
            flip_flops: [4, 64, 70][random.usize(..3)],
            ..GATES
        };
        let text = with_multiplexers(&random_bench(random, recipe));
        let own = |letter: char| format!("{name}{letter}");
        let renamed = text.replace('q', &own('q')).replace('g', &own('g'));
        renamed.replace(&format!("{name}gnd"), "gnd")
    };
    let (first, second) = (core("a"), core("b").replace("i0", "ag9"));
    let is_shared = |line: &str| line.starts_with("INPUT") || first.lines().any(|it| it == line);
    let rest = Vec::from_iter(second.lines().filter(|line| !is_shared(line))).join("\n");
    format!("{first}\n{rest}")
}

#[test]
fn sweeps_of_one_core_take_the_other_from_the_good_machine() {
    let (count, mut divided) = (60 * altsim_circuit::testing::scale(), 0);
    for seed in 0..count as u64 {
        let random = &mut Rng::with_seed(seed);
        let (text, cycles) = (two_cores(random), [8, 20, 70][random.usize(..3)]);
        let mut experiment = Experiment::around(random, text.clone(), parse(&text), cycles, 20);
        experiment.limit_if(seed % 2 == 0);
        experiment.check(random, Simd::PORTABLE, 0, &experiment.expected());
        let network = network_of(&experiment.netlist);
        let parts = Parts::new(&network);
        let is_short = |part| parts.tape(&network, part).next.len() < network.states.len();
        divided += usize::from((0..parts.whole()).any(is_short));
    }
    assert!(divided > count / 10, "{divided}");
}

#[test]
fn a_fault_gets_the_smallest_part_that_it_cannot_leave() {
    // Three rings of flip-flops, of which the first feeds the second.
    let mut text = String::from("INPUT(i)\nOUTPUT(b0)\nOUTPUT(c0)\n");
    for (ring, other, length) in [("a", "i", 64), ("b", "a0", 64), ("c", "i", 128)] {
        for at in 0..length {
            let before = (at + length - 1) % length;
            text += &format!(
                "{ring}{at} = DFF({ring}d{at})\n{ring}d{at} = XOR({ring}{before}, {other})\n"
            );
        }
    }
    let netlist = parse(&text);
    let network = network_of(&netlist);
    let parts = Parts::new(&network);
    for (name, chunks) in [
        ("bd5/sa0", &[1][..]),
        ("c7/flip@1", &[2, 3]),
        ("ad5/sa0", &[0, 1]),
        ("i/sa0", &[0, 1, 2, 3]),
    ] {
        let (case, mut defects) = (
            Case::find(&netlist, &[name.to_owned()]).unwrap(),
            Defects::default(),
        );
        defects.push(&network.overrides(&netlist, &case.faults), &case.flips);
        let part = parts.of(&network, &defects, &machine::FaultyMachine::new(0));
        assert_eq!(parts.tape(&network, part).chunks, chunks, "{name}");
    }
    // A site beyond the flip-flops is a bit of a memory, which has no marks of its own.
    let (flip_flop, mut defects) = (network.flip_flop_count as u32, Defects::default());
    defects.push(
        &[],
        &[Flip {
            flip_flop,
            cycle: 0,
        }],
    );
    let part = parts.of(&network, &defects, &machine::FaultyMachine::new(0));
    assert_eq!(part, parts.whole());
}

#[test]
fn a_sweep_walks_only_the_selected_branches_of_a_tree() {
    let mut text = String::from_iter((0..6).map(|level| format!("INPUT(s{level})\n")));
    text.extend((64..128).map(|leaf| format!("INPUT(m{leaf})\n")));
    for node in 1..64usize {
        text += &format!(
            "m{node} = MUX(s{}, m{}, m{})\n",
            node.ilog2(),
            2 * node,
            2 * node + 1
        );
    }
    let simulator = Simulator::new(network_of(&parse(&(text + "OUTPUT(m1)"))), Simd::PORTABLE);
    let gates = |lanes: Word| {
        let mut batch = simulator.batch();
        batch.inputs_mut()[0].set(1, One);
        batch.keep_only(lanes);
        batch.step_keeping(true, &mut |_, _, _| {});
        batch.gates_per_sweep().unwrap()
    };
    // One path of six multiplexers, and then a second from the root on.
    assert_eq!([gates(Word::first_lanes(1)), gates(Word::ONES)], [6, 11]);
}

/// Two shift registers that are compared, and an alarm that holds until `i1` and `i2` clear it.
#[test]
fn a_flip_is_dropped_at_an_alarm_only_if_that_stays_up() {
    let (count, mut dropped) = (150 * altsim_circuit::testing::scale(), 0);
    for seed in 0..count as u64 {
        let random = &mut Rng::with_seed(seed);
        let mut pick = |all: [&'static str; 3]| all[random.usize(..3)];
        let (clears, shown) = (pick(["i2", "i2", "a1"]), pick(["i0", "i0", "a1"]));
        // The last of these alarms is up without a fault.
        let (compare, port) = (pick(["XOR", "XOR", "OR"]), pick(["BUFF", "NOT", "NOT"]));
        let text = format!(
            "INPUT(i0)\nINPUT(i1)\nINPUT(i2)\nOUTPUT(alarm)\nOUTPUT(y)\ny = BUFF({shown})\n\
             a0 = DFF(i0; 0)\na1 = DFF(a0; 0)\nb0 = DFF(i0; 0)\nb1 = DFF(b0; 0)\ne = {compare}(a1, b1)\n\
             keep = NAND(i1, {clears})\nset = OR(up, e)\nd = AND(set, keep)\nup = DFF(d; 0)\n\
             alarm = {port}(up)"
        );
        let (netlist, cycles) = (parse(&text), random.usize(4..30));
        let mut experiment = Experiment::around(random, text, netlist, cycles, 30);
        let last_clear = random.usize(..cycles);
        (experiment.vectors[last_clear..].iter_mut()).for_each(|vector| vector[1] = Zero);
        experiment.rules = Rules::new(&experiment.netlist);
        experiment.alarms = vec![Alarm {
            output: 0,
            sense: if port == "NOT" {
                Sense::Low
            } else {
                Sense::High
            },
            only_period: None,
        }];
        (experiment.periods, experiment.is_data) = (1, vec![false, true]);
        let (network, expected) = (network_of(&experiment.netlist), experiment.expected());
        let sweep_size = [0, 1 << 30][seed as usize % 2];
        dropped += experiment.check_on(network, random, Simd::PORTABLE, sweep_size, &expected);
    }
    assert!(dropped > count / 5, "{dropped}");
}

/// Each is out of sight for another reason, and is next to one that is not.
#[test]
fn the_faults_that_a_stimulus_hides_are_never_simulated() {
    let netlist = parse(
        "INPUT(off)\nINPUT(a)\nINPUT(b)\nOUTPUT(gated)\nOUTPUT(chosen)\nOUTPUT(voted)\nOUTPUT(never)\n\
         q = DFF(a; 0)\ngated = AND(off, q)\nlow = BUFF(a)\nhigh = BUFF(b)\nchosen = MUX(off, low, high)\n\
         odd = NOT(a)\nvoted = MAJ(a, a, odd)\nnever = DFF(mixed)\nmixed = XOR(never, b)\n\
         OUTPUT(alarm)\nstuck = DFF(stuck)\nalarm = MUX(off, stuck, a)",
    );
    let simulator = Simulator::new(network_of(&netlist), Simd::PORTABLE);
    let alarm = Alarm {
        output: 4,
        sense: Sense::High,
        only_period: None,
    };
    let judge = Judge::new(vec![true, true, true, true, false], 5, vec![alarm], false);
    let vectors = [[Zero, Zero, One], [Zero, One, Zero], [Zero, One, One]].map(Vec::from);
    let columns = Columns::from_rows(&vectors);
    let span = simulator.span(
        &simulator.network.initial,
        &[0, 1, 2].map(|at| columns.get(at)),
        3,
    );
    let mut exposure = exposure::Exposure::new(&simulator.network, &judge);
    exposure.step_back(&span);
    let shows = |name: &str| {
        let faults = Case::find(&netlist, &[name.to_owned()]).unwrap().faults;
        (simulator.network.overrides(&netlist, &faults).iter()).any(|it| exposure.shows(it))
    };
    for name in [
        "off/sa0",
        "q/sa0",
        "q/sa1",
        "gated/sa0",
        "high/sa0",
        "odd/sa1",
        "mixed/sa0",
        "never/sa1",
    ] {
        assert!(!shows(name), "{name}");
    }
    for name in [
        "off->gated:1/sa1",
        "off->alarm:1/sa1",
        "gated/sa1",
        "low/sa0",
        "low/sa1",
        "voted/sa0",
    ] {
        assert!(shows(name), "{name}");
    }
}

/// One fault floods `y`. The other shows late: as the only wrong value that `z` can have, or in a
/// value that `y` loads.
#[test]
fn a_flooded_machine_is_followed_while_any_output_can_be_wrong() {
    let text = "INPUT(a)\nINPUT(late)\nINPUT(load)\nINPUT(data)\nOUTPUT(y)\nOUTPUT(z)\nnever = DFF(never)\n\
                leak = AND(a, never)\ny = DFF(d; 0)\nd = MUX(load, held, new)\nheld = XOR(y, leak)\n\
                off = NOR(a, data, other)\nother = NOT(data)\nnew = XOR(data, off)\nz = BUFF(late)";
    for (stuck, [usual, late], load) in [
        ("z/sa0", [Zero, One], Zero),
        ("z/sa1", [One, Zero], Zero),
        ("off/sa1", [Zero; 2], One),
    ] {
        let random = &mut Rng::with_seed(0);
        let mut it = Experiment::around(random, text.to_owned(), parse(text), 40, 0);
        it.vectors = vec![vec![Zero, usual, Zero, Zero]; 40];
        it.vectors[38] = vec![Zero, late, load, One];
        let faults = ["a->leak:1/sa1", stuck].map(String::from);
        it.cases = vec![Case::find(&it.netlist, &faults).unwrap()];
        (it.rules, it.is_data) = (Rules::new(&it.netlist), vec![true; 2]);
        (it.alarms, it.periods, it.is_limited) = (Vec::new(), 1, true);
        let expected = it.expected();
        assert!(expected[0].0.has(Observation::Detection));
        it.check(random, Simd::PORTABLE, 0, &expected);
    }
}

/// A 1 clears the first flip-flop, and only the next pass finds that the second can be known too.
#[test]
fn a_flooded_machine_is_followed_while_a_chain_of_states_can_recover() {
    let text = "INPUT(a)\nINPUT(late)\nOUTPUT(y)\nnever = DFF(never)\nleak = AND(a, never)\n\
                first = DFF(d; 0)\nheld = XOR(first, leak)\nd = OR(held, late)\nsecond = DFF(first; 0)\n\
                early = NOT(late)\noff = AND(early, late)\ny = XOR(second, off)";
    let random = &mut Rng::with_seed(0);
    let mut it = Experiment::around(random, text.to_owned(), parse(text), 40, 0);
    it.vectors = Vec::from_iter((0..40).map(|cycle| vec![Zero, (cycle >= 35).into()]));
    let faults = ["a/sa1", "early/sa1"].map(String::from);
    it.cases = vec![Case::find(&it.netlist, &faults).unwrap()];
    (it.rules, it.is_data) = (Rules::new(&it.netlist), vec![true]);
    (it.alarms, it.periods, it.is_limited) = (Vec::new(), 1, true);
    let expected = it.expected();
    assert!(expected[0].0.has(Observation::Detection));
    it.check(random, Simd::PORTABLE, 0, &expected);
}

/// Events stop early on the strength of `would_be_done`, before anything is noted.
#[test]
fn a_machine_would_be_done_just_if_it_is_once_the_lanes_are_noted() {
    let (random, mut answers) = (&mut Rng::with_seed(1), [0; 2]);
    let netlist = parse("INPUT(a)\nOUTPUT(y)\ny = NOT(a)")
        .with_cmos_cells()
        .unwrap();
    let network = super::cells::keeping_cells(&netlist, &Rules::with_fight(Fight::X));
    let faults = FaultList::new(&netlist, &Model::ALL);
    let defects = Defects::single(&netlist, &network, faults.representatives());
    for _ in 0..300 {
        let mut judge = Judge::new(vec![true], 1, Vec::new(), false);
        judge.detections = NonZeroU32::new(random.u32(..3));
        let mut states = MachineStates::new(&network.initial, defects.len());
        states.limit_reach(&network, &defects, &judge);
        let mut machine = random.choice(states.machines).unwrap();
        let mut few_lanes = || Word::repeat(random.u64(..8)) & Word::first_lanes(3);
        let observations = Observations(std::array::from_fn(|_| few_lanes()));
        let lanes = few_lanes();
        let foreseen = machine.would_be_done(&judge, &observations, lanes);
        for observation in Observation::ALL {
            for lane in (observations[observation] & lanes).lanes() {
                machine.note(&judge, observation, lane as u64);
            }
        }
        assert_eq!(foreseen, machine.is_done(&judge), "{machine:?}");
        answers[usize::from(foreseen)] += 1;
    }
    assert!(answers.iter().all(|&count| count > 50), "{answers:?}");
}
