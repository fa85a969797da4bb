//! Transistor faults in cells that the network keeps as gates.

use altsim_circuit::rules::{Charge, Fight};

use super::shortcuts::register_file;
use super::*;

pub(super) fn keeping_cells(netlist: &Netlist, rules: &Rules) -> Network {
    let wanted = Wanted {
        keeps_cells: true,
        ..Wanted::for_simulation(Evaluation::Cycles, &[], Tuning::SMALL)
    };
    Network::lower(netlist, rules, wanted).unwrap().unwrap()
}

fn check_single_faults(random: &mut Rng, text: String, cycles: usize, count: usize) {
    let netlist = parse(&text).with_cmos_cells().unwrap();
    let mut it = Experiment::around(random, text, netlist, cycles, count);
    (it.cases).retain(|case| case.flips.is_empty() && case.faults.len() == 1);
    (it.rules.charge, it.rules.robust, it.rules.iddq) = (Charge::Keep, false, false);
    it.is_limited = it.periods == 1 && random.u8(..4) > 0;
    let expected = it.expected();
    for sweep_size in [0, 300, 1 << 30] {
        let network = keeping_cells(&it.netlist, &it.rules);
        it.check_on(network, random, Simd::PORTABLE, sweep_size, &expected);
    }
}

#[test]
fn cells_among_gates_and_transistors() {
    for seed in 0..150 * altsim_circuit::testing::scale() as u64 {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            gates: random.usize(1..6),
            flip_flops: random.usize(..4),
            groups: usize::from(seed % 6 == 2),
            self_dual: seed % 6 == 4,
            ..GATES
        };
        let mut text = random_bench(random, recipe);
        if seed % 2 == 1 {
            text = with_multiplexers(&text);
        }
        let cycles = [2, 4, 8, 16, 40][random.usize(..5)];
        check_single_faults(random, text, cycles, 40);
    }
}

#[test]
fn cells_keep_their_charge_behind_shut_guards() {
    for seed in 0..6 * altsim_circuit::testing::scale() as u64 {
        let random = &mut Rng::with_seed(seed);
        let (text, cycles) = (register_file(random), [12, 40, 140][random.usize(..3)]);
        check_single_faults(random, text, cycles, 3000 / cycles);
    }
}

#[test]
fn a_cell_is_one_node_without_state() {
    let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nx = XOR(a, b)\nn = NOT(x)\nm = MUX(a, n, b)\n\
                v = MAJ(a, b, m)\ny = NOR(a, b, v, x)";
    let netlist = parse(text).with_cmos_cells().unwrap();
    let mut rules = Rules::with_fight(Fight::X);
    let network = keeping_cells(&netlist, &rules);
    let gates = network.nodes.iter().filter(|node| node.is_gate());
    assert_eq!((gates.count(), network.states.len()), (5, 0));
    // One input does not make a threshold gate a buffer.
    let threshold = parse("INPUT(a)\nOUTPUT(y)\ny = THR(0; -1*a)")
        .with_cmos_cells()
        .unwrap();
    assert!(!keeping_cells(&threshold, &rules).states.is_empty());
    rules.iddq = true;
    assert!(keeping_cells(&netlist, &rules).states.len() >= 10);
}
