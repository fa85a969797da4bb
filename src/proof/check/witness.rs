//! Stimuli that show something about a fault, and their replay on the reference simulator.

use std::fmt;

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{NetId, Netlist};
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;

use super::{Code, Options};

/// What a code word can show of a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symptom {
    /// The outputs are no code word.
    Flag,
    /// This output is known and the same in both periods.
    FlagAlone(usize),
    /// They are a wrong code word.
    Escape,
    /// This output alternates and is wrong, whatever the others do.
    EscapeAlone(usize),
    /// They would be a wrong code word if their Xs fell badly, or might.
    Doubt,
    /// Some output is wrong or X.
    Change,
}

/// Inputs that show something. It prints as bits, with spaces between vectors.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Witness {
    /// Words to apply in order; under alternation, each is followed by its complement. The last one
    /// shows the effect, and any others set up stored charge.
    pub vectors: Vec<Vec<Value>>,
    /// Nets that must hold this charge at the start, where no vectors were found that put it there.
    pub stored: Vec<(String, bool)>,
    /// The same nets, for a replay.
    stored_nets: Vec<NetId>,
}

/// A circuit in each period of a witness's last word.
pub struct Replay<'a> {
    pub inputs: Vec<Vec<Value>>,
    pub outputs: Vec<Vec<Value>>,
    pub circuits: Vec<Reference<'a>>,
}

/// `0110`.
pub fn bits(vector: &[Value]) -> String {
    vector.iter().map(|value| value.as_str()).collect()
}

/// The vectors as bits, apart by spaces.
pub fn sequence(vectors: &[Vec<Value>]) -> String {
    Vec::from_iter(vectors.iter().map(|vector| bits(vector))).join(" ")
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(format!("{} {}", self.stored_text(), self.text()).trim_start())
    }
}

impl Witness {
    pub(crate) fn of(vector: Vec<Value>) -> Self {
        Self::of_sequence(vec![vector])
    }

    pub(super) fn of_sequence(vectors: Vec<Vec<Value>>) -> Self {
        Self {
            vectors,
            stored: Vec::new(),
            stored_nets: Vec::new(),
        }
    }

    /// Adds a net that must hold `value` at the start.
    pub(super) fn store(&mut self, netlist: &Netlist, net: NetId, value: bool) {
        self.stored
            .push((netlist.net_name(net).into_owned(), value));
        self.stored_nets.push(net);
    }

    /// The vectors as bits, apart by spaces.
    #[doc(hidden)]
    pub fn text(&self) -> String {
        sequence(&self.vectors)
    }

    /// `n1=0 n2=1`.
    #[doc(hidden)]
    pub fn stored_text(&self) -> String {
        let charge = |(net, bit): &(String, bool)| format!("{net}={}", u8::from(*bit));
        self.stored.iter().map(charge).collect::<Vec<_>>().join(" ")
    }

    #[doc(hidden)]
    pub fn replay<'a>(
        &self,
        netlist: &'a Netlist,
        options: &Options,
        faults: &[Fault],
    ) -> Replay<'a> {
        let mut circuit = Reference::new(netlist, &options.rules, faults);
        for (&net, &(_, value)) in self.stored_nets.iter().zip(&self.stored) {
            circuit.store(net, value.into());
        }
        let (last, before) = self.vectors.split_last().expect("a witness has a vector");
        for vector in before.iter().flat_map(|vector| options.periods(vector)) {
            circuit.apply(&vector);
        }
        let inputs = options.periods(last);
        let periods = inputs
            .iter()
            .map(|vector| (circuit.apply(vector), circuit.clone()));
        let (outputs, circuits) = periods.unzip();
        Replay {
            inputs,
            outputs,
            circuits,
        }
    }

    /// Whether the reference simulator agrees that it is made of code words and shows `symptom`.
    pub(super) fn shows(
        &self,
        netlist: &Netlist,
        options: &Options,
        faults: &[Fault],
        symptom: Symptom,
    ) -> bool {
        let is_legal = |vector: &Vec<Value>| {
            options.input_code.judge(&options.periods(vector)) == Value::One
                && options
                    .phase
                    .is_none_or(|phase| vector[phase] == Value::Zero)
        };
        let faulty = self.replay(netlist, options, faults).outputs;
        let good = || self.replay(netlist, options, &[]).outputs;
        let judged = options.output_code.judge(&faulty);
        self.vectors.iter().all(is_legal)
            && match symptom {
                Symptom::Flag => judged == Value::Zero,
                Symptom::FlagAlone(output) => {
                    faulty[0][output] != Value::X && faulty[0][output] == faulty[1][output]
                }
                Symptom::Escape => judged == Value::One && faulty != good(),
                Symptom::EscapeAlone(output) => (faulty.iter().zip(good()))
                    .all(|(faulty, good)| faulty[output] == !good[output]),
                Symptom::Doubt if options.output_code == Code::Alternating => {
                    let good = good();
                    let is_off = |output| (0..2).all(|at| faulty[at][output] != good[at][output]);
                    judged != Value::Zero && (0..good[0].len()).any(is_off)
                }
                Symptom::Doubt => judged != Value::Zero && faulty != good(),
                Symptom::Change => faulty != good(),
            }
    }
}
