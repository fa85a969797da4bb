//! The steps that a waveform's timeline leaves out change no output.

use std::fmt::Write;

use altsim_circuit::rules::Init;
use altsim_circuit::testing::clocked::{Features, random_clocked};
use altsim_circuit::vectors::TimedStep;

use super::*;
use crate::sim::reference::Reference;

#[test]
fn a_waveform_gives_the_outputs_of_all_its_steps() {
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let features = Features::random(random);
        let (text, netlist) = random_clocked(random, features);
        let rules = Rules {
            init: Init::Zero,
            ..Rules::new(&netlist)
        };
        let ports = Ports::new(&netlist, false);
        let (clocks, inputs) = (&ports.clocks, ports.input_names.len());
        let names =
            Vec::from_iter((ports.input_names.iter()).chain(clocks.iter().map(|it| &it.name)));
        let declare = |name| format!("$var wire 1 {name} {name} $end\n");
        let mut waveform = String::from_iter(names.iter().map(declare)) + "$enddefinitions $end\n";

        let (mut circuit, mut expected) = (Reference::new(&netlist, &rules, &[]), Vec::new());
        let mut now = Vec::from_iter(names.iter().map(|_| random.bool()));
        for time in 0..120 {
            let before = now.clone();
            (now.iter_mut()).for_each(|level| *level ^= time > 0 && random.usize(..3) == 0);
            writeln!(waveform, "#{time}").unwrap();
            for (name, &level) in names.iter().zip(&now) {
                writeln!(waveform, "{}{name}", u8::from(level)).unwrap();
            }
            let levels = Vec::from_iter((inputs..now.len()).map(|at| [before[at], now[at]]));
            let mut edges = clocks.iter().zip(&levels);
            let is_compared = edges.any(|(clock, &both)| both == [!clock.rising, clock.rising]);
            let outputs = circuit.step(TimedStep {
                inputs: &Vec::from_iter(before[..inputs].iter().map(|&level| level.into())),
                is_compared,
                clocks: &levels,
            });
            expected.extend(is_compared.then_some(outputs));
        }
        if expected.is_empty() {
            continue;
        }
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, waveform).unwrap();
        let stimulus = Stimulus::File(file.path().into());
        let found = fault_free::simulate(&netlist, &stimulus, &Options::new(rules)).unwrap();
        assert_eq!(found.outputs.len(), expected.len(), "{seed}\n{text}");
        // A needless step can only add an X: behind an unknown clock, or in an oscillation.
        for (found, expected) in found.outputs.concat().into_iter().zip(expected.concat()) {
            assert!(found == expected || expected == Value::X, "{seed}\n{text}");
        }
    }
}
