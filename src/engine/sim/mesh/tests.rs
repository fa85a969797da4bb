//! Seeded random meshes, against the reference simulator and against their own formulas.

use altsim_circuit::fault::{FaultList, Model, Status};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::{Charge, Fight, Rules};
use altsim_circuit::testing::mesh::{INPUTS, Wiring, meshes};
use altsim_circuit::testing::{parse, random_rules, random_vectors};
use altsim_circuit::vectors::Block;
use altsim_circuit::word::Word;
use altsim_circuit::word::simd::Simd;
use fastrand::Rng;

use crate::logic::{Logic, Tuning};
use crate::sim::Options;
use crate::sim::combinational::{FORM, LiveFault, Simulator, Wants};
use crate::sim::tests::compare;

const FIGHTS: [Fight; 3] = [Fight::Zero, Fight::One, Fight::X];

/// Compares `rounds` circuits with the reference, and checks which of them have meshes.
fn campaign(seed: u64, rounds: usize, wiring: Wiring, rules: impl Fn(&mut Rng) -> Rules) {
    let (mut random, mut statuses) = (Rng::with_seed(seed), Vec::new());
    let scale = altsim_circuit::testing::scale();
    for round in 0..rounds * scale {
        let count = 1 + round % 2;
        let text = meshes(&mut random, count, 6, wiring);
        let netlist = parse(&text);
        let mut options = Options::new(Rules {
            fight: FIGHTS[round % 3],
            ..rules(&mut random)
        });
        options.alternating = wiring == Wiring::SelfDual;
        let logic = Logic::with_meshes(&netlist, &options.rules, FORM, Tuning::SMALL).unwrap();
        let keeps = usize::from(options.rules.charge == Charge::Keep);
        assert_eq!(logic.meshes.len(), count * keeps, "{text}");
        let unknown = [0.0, 0.0, 0.002, 0.1][random.usize(..4)];
        let verdicts = compare(&mut random, &text, &netlist, &Model::ALL, options, unknown);
        statuses.extend(verdicts.iter().map(|verdict| verdict.status));
    }
    for status in [Status::Detected, Status::Possibly, Status::Undetected] {
        assert!(statuses.contains(&status), "no fault was {status:?}");
    }
}

fn robust_if(robust: bool) -> Rules {
    Rules {
        robust,
        ..Rules::with_fight(Fight::X)
    }
}

#[test]
fn plain_vectors() {
    campaign(1, 3, Wiring::Forward, |_| robust_if(false));
}

#[test]
fn skewed_inputs() {
    campaign(2, 3, Wiring::Forward, |_| robust_if(true));
}

#[test]
fn alternating_pairs() {
    campaign(3, 3, Wiring::SelfDual, |random| robust_if(random.bool()));
}

#[test]
fn currents() {
    campaign(6, 6, Wiring::Forward, |random| Rules {
        iddq: true,
        ..robust_if(random.bool())
    });
}

#[test]
fn shared_charge() {
    campaign(4, 2, Wiring::Forward, |random| Rules {
        charge: Charge::Share,
        ..random_rules(random)
    });
}

/// By fault and block, the lanes that detect it and the others in which it may be seen; and
/// whether cuts were used.
fn effects(netlist: &Netlist, logic: &Logic, blocks: &[Block]) -> (Vec<Vec<[Word; 2]>>, bool) {
    let wants = Wants {
        detection: true,
        possible: true,
        escape: false,
    };
    let faults = FaultList::new(netlist, &Model::ALL);
    let live_fault =
        |(fault, id)| LiveFault::new(logic, id, logic.injection(netlist, fault), wants);
    let mut live_faults: Vec<LiveFault> =
        faults.representatives().zip(0..).map(live_fault).collect();
    let mut simulator = Simulator::new(logic, false, false, Simd::available()[0]);
    let mut effects = vec![vec![[Word::ZERO; 2]; blocks.len()]; live_faults.len()];
    for (index, block) in blocks.iter().enumerate() {
        simulator.run(block, &mut live_faults, &mut |live_fault, effect| {
            let [detected, possible] = &mut effects[live_fault.id as usize][index];
            *detected |= effect.detected;
            *possible |= effect.possible & !effect.detected;
        });
    }
    let solutions = simulator
        .meshes()
        .into_iter()
        .flat_map(|all| &all.solutions);
    let mut channels = solutions.flat_map(|solution| solution.channels.as_flattened());
    (effects, channels.any(|channel| channel.cuts.is_some()))
}

/// The reference is too slow for every fault at every vector of a larger mesh.
#[test]
fn larger_meshes_agree_with_their_formulas_at_every_vector() {
    let mut random = Rng::with_seed(5);
    let scale = altsim_circuit::testing::scale();
    for round in 0..12 * scale {
        let mut text = meshes(&mut random, 1 + round % 2, 20, Wiring::Forward);
        // A loop before the meshes and one after them, whose delays send the events back.
        text = text.replace("s0 = NOT(i7)", "s0 = NOT(before)");
        for (net, gate) in [("before", "i3"), ("after", "y0")] {
            text += &format!("{net}_set = NMOS({gate}, i4, {net})\nOUTPUT({net})\n");
            text += &format!("{net}_keep = NMOS({net}, i5, {net})\n");
        }
        // And a mesh that only a current can show.
        for at in 0..10 {
            let (gate, here, next) = (at % INPUTS, at % 5, (at + 1 + at / 5) % 5);
            text += &format!("unread{at} = NMOS(i{gate}, u{here}, u{next})\n");
        }
        text += "high = PMOS(i0, VDD, u0)\nlow = NMOS(i1, i2, u3)\n";
        let netlist = parse(&text);
        let rules = Rules {
            iddq: round % 4 > 1,
            ..Rules::with_fight(FIGHTS[round % 3])
        };
        let blocks = [(0, 512), (512, 70)].map(|(first, len)| {
            let unknown = [0.0, 0.05][random.usize(..2)];
            Block::from_vectors(first, &random_vectors(&mut random, INPUTS, len, unknown))
        });
        let formulas = Logic::new(&netlist, &rules, FORM).unwrap();
        let meshes = Logic::with_meshes(&netlist, &rules, FORM, Tuning::SMALL).unwrap();
        let [(expected, _), (found, used_cuts)] =
            [formulas, meshes].map(|logic| effects(&netlist, &logic, &blocks));
        assert!(used_cuts, "{text}");
        assert!(found == expected, "{rules:?}\n{text}");
    }
}
