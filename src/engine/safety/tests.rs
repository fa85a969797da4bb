//! Paths against every short sequence, and classes against their definitions.

use altsim_circuit::fault::flip::Flip;
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::{Init, Rules};
use altsim_circuit::testing::{Recipe, all_vectors, parse, random_bench, random_rules};
use altsim_circuit::value::Value;
use fastrand::Rng;

use super::*;
use crate::sim::reference::Reference;

const CYCLES: usize = 3;

/// The data outputs under every sequence of `CYCLES` vectors, or under scan every vector.
fn responses(
    netlist: &Netlist,
    rules: &Rules,
    is_data: &[bool],
    faults: &[Fault],
    flip: Option<Flip>,
) -> Vec<Value> {
    let width = Ports::lines(netlist, rules.scan).0.len();
    let mut responses = Vec::new();
    for sequence in all_vectors(width * if rules.scan { 1 } else { CYCLES }) {
        let mut circuit = Reference::new(netlist, rules, faults);
        for (vector, cycle) in sequence.chunks(width).zip(0..) {
            if let Some(flip) = flip.filter(|flip| flip.cycle == cycle) {
                circuit.flip(netlist.flip_flops()[flip.flip_flop as usize]);
            }
            let outputs = circuit.apply(vector).into_iter().zip(is_data);
            responses.extend(outputs.filter_map(|(value, &is_data)| is_data.then_some(value)));
        }
    }
    responses
}

#[test]
fn no_sequence_shows_a_fault_without_a_path() {
    let (mut without, mut shown) = (0, 0);
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: 2,
            gates: 5,
            flip_flops: 2,
            groups: random.usize(..3),
            feedback: random.bool(),
            self_dual: false,
        };
        let text = random_bench(random, recipe);
        let netlist = &parse(&text);
        let rules = &Rules {
            scan: seed % 4 == 0,
            init: if random.bool() { Init::Zero } else { Init::X },
            ..random_rules(random)
        };
        let outputs = Ports::lines(netlist, rules.scan).1;
        let is_data: Vec<bool> = outputs.iter().map(|_| random.bool()).collect();
        let paths = Paths::new(netlist, rules.scan, &is_data);
        let good = responses(netlist, rules, &is_data, &[], None);
        let shows =
            |faults: &[Fault], flip| responses(netlist, rules, &is_data, faults, flip) != good;

        let list = FaultList::new(netlist, &Model::ALL);
        let (open, safe): (Vec<Fault>, Vec<Fault>) =
            list.faults().iter().partition(|&&it| paths.lead_from(it));
        for fault in &safe {
            assert!(!shows(&[*fault], None), "{}\n{text}", fault.name(netlist));
        }
        let set: Vec<Fault> = safe.iter().copied().step_by(2).collect();
        assert!(!shows(&set, None), "{text}");
        for flip_flop in (0..2).filter(|_| !rules.scan) {
            let flip = Flip {
                flip_flop,
                cycle: 1,
            };
            assert!(
                paths.lead_from_flip(flip) || !shows(&[], Some(flip)),
                "{text}"
            );
        }
        without += safe.len();
        shown += open
            .iter()
            .take(4)
            .filter(|&&fault| shows(&[fault], None))
            .count();
    }
    assert!(without > 500 && shown > 20, "{without} {shown}");
}

#[test]
fn the_first_harm_without_an_alarm_in_time_decides() {
    use Observation::{Alarm, Unknown, Wrong};
    for (events, class) in [
        (&[(Unknown, 1), (Alarm, 2)][..], Class::AlarmOnly),
        (&[(Unknown, 1), (Alarm, 3)], Class::Unknown),
        (&[(Unknown, 1), (Wrong, 3), (Alarm, 3)], Class::Unknown),
        (&[(Unknown, 1), (Wrong, 3), (Alarm, 5)], Class::Dangerous),
        (&[(Wrong, 1), (Alarm, 2), (Unknown, 9)], Class::Caught),
        (&[], Class::Unobserved),
    ] {
        let mut record = Record::default();
        (events.iter()).for_each(|&(event, time)| record.note(event, time));
        assert_eq!(Class::of(&record, 1, true), class, "{events:?}");
    }
}
