//! Whole units, before any proof about their faults.

use altsim_circuit::netlist::Load;

use super::mapped::random_function;
use super::*;
use crate::unit::{self, Plan, Scheme};

fn built(
    wanted: &Specification,
    scheme: Scheme,
    library: &Library,
    groups: Option<usize>,
) -> Built {
    let options = unit::Options {
        library,
        effort: 1,
        reset: None,
        is_latched: false,
        groups,
        limits: Limits::default(),
    };
    let plan = Plan::new(wanted, options).unwrap();
    plan.unit(scheme, &Limits::default()).unwrap().built
}

#[test]
fn only_faults_on_the_ports_pass_a_checker_unseen() {
    let ways = [
        (Scheme::Duplicate, None),
        (Scheme::Parity, None),
        (Scheme::Parity, Some(1)),
    ];
    for (seed, (scheme, groups)) in (0..6).zip(ways.into_iter().cycle()) {
        let wanted = random_function(seed / 2);
        let netlist = &built(&wanted, scheme, &libraries()[seed as usize % 2], groups).netlist;
        let (all, count) = (all_vectors(4), wanted.netlist.outputs().len());
        let right = responses(&wanted.netlist, &[], &all);
        for (good, right) in responses(netlist, &[], &all).iter().zip(&right) {
            assert!(good[..count] == *right && good[count] == !good[count + 1]);
        }
        for fault in stuck_at(netlist) {
            let is_on_port = match fault {
                Fault::Stem(net, _) => netlist.inputs().contains(&net),
                _ => matches!(fault, Fault::Branch(Load::Output(_), _)),
            };
            for (faulty, right) in responses(netlist, &[fault], &all).iter().zip(&right) {
                let is_seen = faulty[..count] == *right || faulty[count] == faulty[count + 1];
                assert!(
                    is_seen || is_on_port,
                    "{} at seed {seed}",
                    fault.name(netlist)
                );
            }
        }
    }
}

#[test]
fn two_cycles_of_reset_clear_every_x_whatever_the_inputs_are() {
    let wanted = example("ex3_1.kiss2");
    for scheme in [
        Scheme::Plain,
        Scheme::Duplicate,
        Scheme::Parity,
        Scheme::Alternating,
    ] {
        let netlist = &built(&wanted, scheme, &libraries()[0], None).netlist;
        let mut circuit = simulator(netlist, &[]);
        (0..2).for_each(|_| drop(circuit.apply(&[Value::X, Value::One])));
        // The sequence 0101 ends at the fourth step.
        for (step, bit) in [false, true, false, true].into_iter().enumerate() {
            let mut outputs = circuit.apply(&[bit.into(), Value::Zero]);
            assert_eq!(outputs[0], (step == 3).into(), "{scheme:?}");
            if scheme.takes_pairs() {
                outputs = circuit.apply(&[(!bit).into(), Value::Zero]);
            }
            assert!(!outputs.contains(&Value::X), "{scheme:?}");
            assert!(
                scheme == Scheme::Plain || outputs[1] != outputs[2],
                "{scheme:?}"
            );
        }
    }
}
