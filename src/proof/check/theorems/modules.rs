//! Whether a network is made of self-dual modules (Reynolds 1976, chapter 7). A module is what
//! carries faults on its pins only: a gate, or a whole cell.

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::netlist::threshold::Threshold;
use altsim_circuit::netlist::{Builder, Driver, ElementId, Kind, Load, NetId, Netlist};
use foldhash::HashMap;

use super::case::{TheoremContext, gates};
use crate::check::{self, Options};
use crate::sat::ProofResult;

/// A module apart from the names of its nets, so that each kind is examined once.
#[derive(Default, PartialEq, Eq, Hash)]
struct ModuleStructure {
    lines: Vec<ModuleLine>,
    outputs: Vec<usize>,
}

/// Pins are earlier lines.
#[derive(PartialEq, Eq, Hash)]
enum ModuleLine {
    Input,
    Supply(bool),
    Gate(Kind, Vec<usize>),
    Threshold(Threshold, Vec<usize>),
}

impl ModuleStructure {
    /// Each of `members` comes after those that it reads.
    fn new(netlist: &Netlist, members: &[ElementId]) -> Self {
        let mut structure = Self::default();
        let mut line_of: HashMap<NetId, usize> = HashMap::default();
        for &gate in members {
            let mut line = |&net: &NetId| {
                *line_of.entry(net).or_insert_with(|| {
                    structure.lines.push(match netlist.driver(net) {
                        Driver::Supply(high) => ModuleLine::Supply(high),
                        _ => ModuleLine::Input,
                    });
                    structure.lines.len() - 1
                })
            };
            let pins = netlist.pins(gate).iter().map(&mut line).collect();
            line_of.insert(netlist.output(gate), structure.lines.len());
            structure.lines.push(match netlist.kind(gate) {
                Kind::Thr => ModuleLine::Threshold(netlist.threshold(gate).clone(), pins),
                kind => ModuleLine::Gate(kind, pins),
            });
        }
        let is_inside = |load: &Load| {
            matches!(*load, Load::Pin { element, .. }
                if netlist.kind(element).is_combinational() && line_of.contains_key(&netlist.output(element)))
        };
        let driven = members.iter().map(|&gate| netlist.output(gate));
        let seen = driven
            .filter(|&net| !netlist.is_hidden(net) || !netlist.loads(net).iter().all(is_inside));
        structure.outputs = seen.map(|net| line_of[&net]).collect();
        structure
    }

    fn netlist(&self) -> Result<Netlist> {
        let (mut builder, mut nets) = (Builder::new("module"), Vec::new());
        for line in &self.lines {
            let net = match *line {
                ModuleLine::Supply(high) => builder.supply(high),
                _ => builder.net(&nets.len().to_string()),
            };
            let read = |pins: &[usize]| pins.iter().map(|&pin| nets[pin]).collect::<Vec<NetId>>();
            match line {
                ModuleLine::Input => builder.input(net)?,
                ModuleLine::Supply(_) => {}
                ModuleLine::Gate(kind, pins) => builder.gate(*kind, net, &read(pins))?,
                ModuleLine::Threshold(weights, pins) => {
                    builder.threshold_gate(weights.clone(), net, &read(pins))?;
                }
            }
            nets.push(net);
        }
        for &line in &self.outputs {
            builder.output(&line.to_string(), nets[line])?;
        }
        builder.finish()
    }

    fn is_self_dual(&self, case: &TheoremContext) -> Answer {
        if self.outputs.is_empty() {
            return Answer::Yes;
        }
        let Ok(netlist) = self.netlist() else {
            return Answer::Undecided;
        };
        let options = Options {
            limits: case.limits(case.effort),
            ..Options::alternating(&netlist)
        };
        let outputs = check::self_duality(&netlist, &options);
        outputs.map_or(Answer::Undecided, |outputs| {
            Answer::all(outputs.iter().map(ProofResult::holds))
        })
    }
}

/// Only for a network of gates. A pin on a supply counts as part of its module.
pub(super) fn are_self_dual(case: &TheoremContext) -> Answer {
    let netlist = case.netlist;
    let module_of = |gate: &ElementId| {
        (netlist.cell_around(*gate)).map_or(gate.index(), |(_, elements)| elements.start)
    };
    let mut order = gates(case).order.clone();
    order.sort_by_key(module_of);
    let mut known = HashMap::default();
    let modules = order.chunk_by(|a, b| module_of(a) == module_of(b));
    Answer::all(modules.map(|members| {
        let structure = known.entry(ModuleStructure::new(netlist, members));
        *structure.or_insert_with_key(|structure| structure.is_self_dual(case))
    }))
}
