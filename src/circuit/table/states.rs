//! A Mealy machine as a list of transitions.

use super::{Pla, Row};
use crate::error::Result;
use crate::netlist::{Builder, Kind, Netlist};
use crate::support::names::unused_name;
use crate::value::Value;

/// It may be incomplete: where no transition matches, the next state and the outputs are free.
/// Transitions that overlap agree wherever both say something.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StateTable {
    pub name: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    /// Those with rows of their own first, each kind in the order in which the table names them.
    pub states: Vec<String>,
    /// The state that the table names as such, or else the first.
    pub reset: usize,
    pub transitions: Vec<Transition>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transition {
    /// X matches both values.
    pub inputs: Vec<Value>,
    /// `None` for every state.
    pub present: Option<usize>,
    /// `None` for a don't-care.
    pub next: Option<usize>,
    /// X is a don't-care.
    pub outputs: Vec<Value>,
    /// In the file; 0 if there is none.
    pub line: usize,
}

impl StateTable {
    /// The combinational part, with each state's number in binary: the inputs are followed by
    /// `state0`..., and the outputs by `next0`..., least significant first.
    pub fn encoded(&self) -> Pla {
        let bits = self.states.len().next_power_of_two().ilog2();
        let code = |state: Option<usize>| {
            (0..bits)
                .map(move |bit| state.map_or(Value::X, |state| Value::from(state >> bit & 1 == 1)))
        };
        let is_port =
            |name: &str| (self.inputs.iter().chain(&self.outputs)).any(|port| port == name);
        let extended = |ports: &[String], stem: &str| {
            let added = (0..bits).map(|bit| unused_name(format!("{stem}{bit}"), is_port));
            ports.iter().cloned().chain(added).collect()
        };
        let row = |transition: &Transition| Row {
            inputs: (transition.inputs.iter().copied())
                .chain(code(transition.present))
                .collect(),
            outputs: (transition.outputs.iter().copied())
                .chain(code(transition.next))
                .map(|value| value.known().map(Value::from))
                .collect(),
            line: transition.line,
        };
        Pla {
            name: self.name.clone(),
            inputs: extended(&self.inputs, "state"),
            outputs: extended(&self.outputs, "next"),
            rows: self.transitions.iter().map(row).collect(),
            unlisted: Value::X,
            warnings: self.warnings.clone(),
        }
    }

    /// The two-level netlist of [`encoded`](Self::encoded), with flip-flops that start in the
    /// reset state.
    pub fn netlist(&self) -> Result<Netlist> {
        let (pla, mut builder) = (self.encoded(), Builder::new(&self.name));
        let [inputs, outputs] =
            pla.add_ports(&mut builder, self.inputs.len(), self.outputs.len())?;
        let (states, nexts) = (&inputs[self.inputs.len()..], &outputs[self.outputs.len()..]);
        for (bit, (&state, &next)) in states.iter().zip(nexts).enumerate() {
            builder.gate(
                Kind::Dff(Value::from(self.reset >> bit & 1 == 1)),
                state,
                &[next],
            )?;
        }
        pla.add_planes(&mut builder, &inputs, &outputs)?;
        builder.finish()
    }
}
