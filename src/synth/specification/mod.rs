//! What a construction is asked to compute: a netlist, a table with don't-cares, or formulas.

mod expression;
mod tables;
#[cfg(test)]
mod tests;
mod typed;

use std::path::Path;

pub use typed::Typed;

use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::files;
use altsim_circuit::format::ReadOptions;
use altsim_circuit::netlist::{Builder, Kind, Netlist, Ports};
use altsim_circuit::table::{Pla, Row, StateTable};
use altsim_circuit::value::Value;

use super::drawing::{fresh_net, new_gate};
use super::support::{element_error, require_outputs};

/// The most values, rows times outputs, that [`Specification::truth_tables`] gives.
const LARGEST_TABLES: usize = 1 << 30;

/// Functions of named inputs, or a machine.
#[derive(Clone, Debug)]
pub struct Specification {
    /// One circuit that meets it: the original whose cost is shown.
    pub netlist: Netlist,
    /// Its transitions, if it came as a state table.
    pub states: Option<StateTable>,
    /// A circuit that is X exactly at the don't-cares, if there are any.
    partial: Option<Netlist>,
}

impl From<Netlist> for Specification {
    fn from(netlist: Netlist) -> Self {
        Self {
            netlist,
            states: None,
            partial: None,
        }
    }
}

impl Specification {
    /// Reads any netlist, PLA or KISS2 file.
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        let extension = files::extension(path);
        let read = match &*extension {
            _ if !options.sources.is_empty() => Netlist::read_with(path, options).map(Self::from),
            "pla" => Pla::parse(&files::read_text(path)?, path).and_then(Self::from_pla),
            "kiss2" | "kiss" => {
                StateTable::parse(&files::read_text(path)?, path).and_then(Self::from_states)
            }
            _ => Netlist::read_with(path, options).map(Self::from),
        };
        read.map_err(|error| error.in_file(path))
    }

    pub(crate) fn from_pla(pla: Pla) -> Result<Self> {
        let has_free = |row: &Row| row.outputs.contains(&Some(Value::X));
        let is_partial = pla.unlisted == Value::X || pla.rows.iter().any(has_free);
        Ok(Self {
            netlist: pla.netlist()?,
            partial: is_partial.then(|| partial_netlist(&pla, &[])).transpose()?,
            states: None,
        })
    }

    pub(crate) fn from_states(states: StateTable) -> Result<Self> {
        let netlist = states.netlist()?;
        Ok(Self {
            states: Some(states),
            ..netlist.into()
        })
    }

    /// What a result is proved equivalent to: its outputs are X where they are free.
    pub fn required(&self) -> &Netlist {
        self.partial.as_ref().unwrap_or(&self.netlist)
    }

    /// Whether it plainly has no don't-cares.
    pub(crate) fn is_fully_specified(&self) -> bool {
        let makes_x = |element| self.netlist.kind(element) == Kind::Tie(Value::X);
        self.partial.is_none()
            && self.netlist.transistors().is_empty()
            && !self.netlist.elements().any(makes_x)
    }

    /// The same requirement, with another circuit that meets it.
    pub(crate) fn drawn_as(&self, netlist: Netlist) -> Self {
        Self {
            partial: self.partial.clone(),
            ..netlist.into()
        }
    }

    /// [`required`](Self::required), and for a state table a machine that is X wherever that is
    /// silent.
    pub fn behaviour(&self) -> Result<Netlist> {
        let Some(table) = &self.states else {
            return Ok(self.required().clone());
        };
        let bits = 0..self.netlist.flip_flops().len();
        let starts = Vec::from_iter(bits.map(|bit| table.reset >> bit & 1 == 1));
        partial_netlist(&table.encoded(), &starts)
    }

    pub fn ports(&self) -> Ports {
        Ports::new(&self.netlist, false)
    }

    /// An error if it has state, or nothing to compute.
    pub(crate) fn require_combinational(&self) -> Result<()> {
        let netlist = &self.netlist;
        if let Some(&first) = netlist.flip_flops().first() {
            let complaint =
                "is a flip-flop, and this kind is combinational; see `altsim synth machine`";
            return Err(element_error(netlist, first, complaint));
        }
        require_outputs(netlist)
    }

    /// By output, then by minterm (first input most significant): its value, or X if it is free
    /// or rests on stored charge. An error if there are flip-flops, or over `most_inputs` inputs.
    pub fn truth_tables(&self, most_inputs: usize) -> Result<Vec<Vec<Value>>> {
        self.require_combinational()?;
        let netlist = self.required();
        let (inputs, outputs) = (netlist.inputs().len(), netlist.outputs().len());
        let most_inputs = most_inputs.min((LARGEST_TABLES / outputs).ilog2() as usize);
        let refuse = |cause: String| self.netlist.error_at(Default::default(), Error::new(cause));
        if inputs > most_inputs {
            let inputs = counted(inputs, "input");
            return Err(refuse(format!(
                "the function has {inputs}, and this kind takes at most {most_inputs}"
            )));
        }
        tables::tabulate(netlist)
    }
}

/// A circuit that is X where `pla` is free. Its last outputs feed its last inputs,
/// through a flip-flop for each of the `starts`.
fn partial_netlist(pla: &Pla, starts: &[bool]) -> Result<Netlist> {
    let mut builder = Builder::new(&pla.name);
    let ports = [&pla.inputs, &pla.outputs].map(|all| all.len() - starts.len());
    let [inputs, outputs] = pla.add_ports(&mut builder, ports[0], ports[1])?;
    for (bit, &start) in starts.iter().enumerate() {
        let (state, next) = (inputs[ports[0] + bit], outputs[ports[1] + bit]);
        builder.gate(Kind::Dff(start.into()), state, &[next])?;
    }
    let mut plane = |value: Value| -> Result<_> {
        let marked = |row: &Row| Row {
            outputs: (row.outputs.iter())
                .map(|&said| (said == Some(value)).then_some(Value::One))
                .collect(),
            ..row.clone()
        };
        let matching = Pla {
            rows: pla.rows.iter().map(marked).collect(),
            unlisted: Value::Zero,
            ..pla.clone()
        };
        let sums = pla.outputs.iter();
        let sums = sums.map(|name| fresh_net(&mut builder, &format!("{name}_{value}")));
        let sums: Vec<_> = sums.collect();
        matching.add_planes(&mut builder, &inputs, &sums)?;
        Ok(sums)
    };
    let [zeros, ones, frees] = [plane(Value::Zero)?, plane(Value::One)?, plane(Value::X)?];
    let unlisted = new_gate(&mut builder, "unlisted", Kind::Tie(pla.unlisted), &[])?;
    let unknown = new_gate(&mut builder, "free", Kind::Tie(Value::X), &[])?;
    for (at, (&output, name)) in outputs.iter().zip(&pla.outputs).enumerate() {
        let mut gate = |kind, pins: &[_]| new_gate(&mut builder, name, kind, pins);
        let not_zero = gate(Kind::Not, &[zeros[at]])?;
        let otherwise = gate(Kind::And, &[not_zero, unlisted])?;
        let listed = gate(Kind::Or, &[ones[at], otherwise])?;
        builder.gate(Kind::Mux, output, &[frees[at], listed, unknown])?;
    }
    builder.finish()
}
