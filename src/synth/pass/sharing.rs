//! General pass networks whose outputs share parts (Feizi, section 4.1).
//!
//! Several functions may take one part, each through a transistor of the same input, if all their
//! other paths hold the opposite literal. That covers Theorem 4.1, where the literals agree, and
//! Theorem 4.2, where they differ. The shared part and the rests may share parts in turn.

use altsim_circuit::error::Result;
use altsim_circuit::netlist::NetId;
use altsim_circuit::value::Value;
use altsim_proof::sat::Limits;
use foldhash::HashMap;

use super::implicants::{CostMeasure, Implicant, cover};
use super::rows::{MOST_CONTROLS, MOST_SPELLED, too_large};
use super::wiring::Wiring;
use super::{Leaf, prove_by_solver};
use crate::support::{are_compatible, fill};
use crate::{Built, Fact, Specification};

const MOST_INPUTS: usize = 12;

/// By minterm, the first input most significant. X is a don't-care.
type Table = Vec<Value>;

/// A net of the network. The outputs come first.
enum Node {
    /// A row of transistors for each implicant of this function.
    Sum(Table),
    /// An input, and the nodes that it passes at 0 and at 1.
    Choice(usize, [usize; 2]),
}

/// Some sums that can take one part through the same input.
struct Sharing {
    input: usize,
    /// The shared part, and then the distinct rests.
    parts: Vec<Table>,
    /// Each sum's node, and the parts that it passes at 0 and at 1.
    members: Vec<(usize, [usize; 2])>,
}

struct SharedNetwork {
    width: usize,
    nodes: Vec<Node>,
    covers: HashMap<Table, Option<Vec<Implicant>>>,
}

pub fn network(specification: &Specification, limits: &Limits) -> Result<Built> {
    let tables = specification.truth_tables(MOST_INPUTS)?;
    let (ports, outputs) = (specification.ports(), tables.len());
    let mut network = SharedNetwork {
        width: ports.input_names.len(),
        nodes: tables.iter().cloned().map(Node::Sum).collect(),
        covers: HashMap::default(),
    };
    let unshared: usize = tables.iter().map(|table| network.cost(table)).sum();
    if unshared > MOST_CONTROLS {
        return Err(too_large());
    }
    let search = limits.share(0.5);
    while let Some(sharing) = network.best_sharing(&search) {
        let first = network.nodes.len();
        network
            .nodes
            .extend(sharing.parts.into_iter().map(Node::Sum));
        for (node, parts) in sharing.members {
            network.nodes[node] = Node::Choice(sharing.input, parts.map(|part| first + part));
        }
    }
    let mut wiring = Wiring::new(specification)?;
    let mut nets = Vec::new();
    for node in 0..network.nodes.len() {
        nets.push(match network.as_leaf(node) {
            Some(leaf) if node < outputs => wiring
                .drive_with_leaf(node, leaf)
                .map(|()| wiring.output(node))?,
            Some(leaf) => wiring.leaf(leaf)?,
            None if node < outputs => wiring.output(node),
            None => wiring.node(),
        });
    }
    network.lay(&mut wiring, &nets)?;
    let mut built = Built::new(wiring.finish()?);
    built.note_stored_charge(specification, limits);
    let (functions, terms) = network.spelled(
        &ports.input_names,
        |node| match node < outputs {
            true => ports.output_names[node].clone(),
            false => built.netlist.net_name(nets[node]).into_owned(),
        },
        outputs,
    );
    (built.facts).extend((terms <= MOST_SPELLED).then_some(Fact::Functions(functions)));
    built.facts.push(Fact::Unshared(unshared));
    prove_by_solver(&mut built, specification, limits)?;
    Ok(built)
}

impl SharedNetwork {
    /// The transistors of `table` as a sum.
    fn cost(&mut self, table: &Table) -> usize {
        if !self.covers.contains_key(table) {
            let implicants = cover(table, CostMeasure::Transistors, MOST_CONTROLS);
            self.covers.insert(table.clone(), implicants);
        }
        let lengths = |all: &Vec<Implicant>| all.iter().map(Implicant::length).sum();
        (self.covers[table].as_ref()).map_or(MOST_CONTROLS + 1, lengths)
    }

    fn implicants(&self, table: &Table) -> &[Implicant] {
        self.covers[table]
            .as_ref()
            .expect("a sum that is kept is small")
    }

    fn as_leaf(&self, node: usize) -> Option<Leaf> {
        let Node::Sum(table) = &self.nodes[node] else {
            return None;
        };
        let whole = self.implicants(table).iter().find(|it| it.length() == 0);
        whole.map(|implicant| implicant.passes)
    }

    /// The one that saves the most transistors, if any saves some.
    fn best_sharing(&mut self, limits: &Limits) -> Option<Sharing> {
        let sums = self
            .nodes
            .iter()
            .enumerate()
            .filter_map(|(at, node)| match node {
                Node::Sum(table) if self.as_leaf(at).is_none() => Some((at, table.clone())),
                _ => None,
            });
        let (sums, mut best) = (Vec::from_iter(sums), (0, None));
        for input in (0..self.width).take_while(|_| !limits.is_expired()) {
            let bit = 1 << (self.width - 1 - input);
            let halves = Vec::from_iter(sums.iter().map(|(_, table)| {
                [0, bit].map(|side| {
                    Table::from_iter((0..table.len()).map(|row| table[row & !bit | side]))
                })
            }));
            for (first, side) in (0..sums.len()).flat_map(|first| [(first, 0), (first, 1)]) {
                let mut sharing = Sharing {
                    input,
                    parts: vec![halves[first][side].clone()],
                    members: Vec::new(),
                };
                let mut before = 0;
                for ((node, table), halves) in sums.iter().zip(&halves).skip(first) {
                    if sharing.admit(*node, halves) {
                        before += self.cost(table);
                    }
                }
                if sharing.members.len() > 1 {
                    let parts: usize = sharing.parts.iter().map(|part| self.cost(part)).sum();
                    let saved = before.saturating_sub(parts + 2 * sharing.members.len());
                    if saved > best.0 && self.cost(&sharing.parts[0]) > 0 {
                        best = (saved, Some(sharing));
                    }
                }
            }
        }
        best.1
    }

    fn lay(&self, wiring: &mut Wiring, nets: &[NetId]) -> Result<()> {
        for (at, node) in self.nodes.iter().enumerate() {
            match node {
                _ if self.as_leaf(at).is_some() => {}
                Node::Choice(input, parts) => {
                    for (value, &part) in [false, true].into_iter().zip(parts) {
                        let control = wiring.leaf(Leaf::Literal(*input, value))?;
                        wiring.transistor(control, nets[part], nets[at])?;
                    }
                }
                Node::Sum(table) => {
                    for implicant in self.implicants(table) {
                        let mut line = wiring.leaf(implicant.passes)?;
                        for (control, count) in implicant.controls().zip(1..) {
                            let is_last = count == implicant.length();
                            let next = if is_last { nets[at] } else { wiring.node() };
                            let control = wiring.leaf(control)?;
                            wiring.transistor(control, std::mem::replace(&mut line, next), next)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Each output and inner net in Feizi's notation, and how many terms they have.
    fn spelled(
        &self,
        inputs: &[String],
        name: impl Fn(usize) -> String,
        outputs: usize,
    ) -> (Vec<String>, usize) {
        let (mut functions, mut count) = (Vec::new(), 0);
        let passed = |node| {
            self.as_leaf(node)
                .map_or_else(|| name(node), |leaf| leaf.text(inputs))
        };
        for at in (0..self.nodes.len()).filter(|&at| at < outputs || self.as_leaf(at).is_none()) {
            let terms: Vec<String> = match &self.nodes[at] {
                Node::Sum(table) => self
                    .implicants(table)
                    .iter()
                    .map(|it| it.text(inputs))
                    .collect(),
                Node::Choice(input, parts) => Vec::from([true, false].map(|value| {
                    let control = Leaf::Literal(*input, value).text(inputs);
                    format!("{control}({})", passed(parts[usize::from(value)]))
                })),
            };
            count += terms.len();
            functions.push(format!("{} = {}", name(at), terms.join(" + ")));
        }
        (functions, count)
    }
}

impl Sharing {
    /// Takes in the sum with these `halves`, if one of them agrees with the shared part.
    fn admit(&mut self, node: usize, halves: &[Table; 2]) -> bool {
        let fits_shared_part = |half: &Table| are_compatible(half, &self.parts[0]);
        if !halves.iter().any(fits_shared_part) {
            return false;
        }
        let parts = halves.each_ref().map(|half| {
            let place = self.parts.iter().position(|it| are_compatible(half, it));
            let place = place.unwrap_or_else(|| {
                self.parts.push(half.clone());
                self.parts.len() - 1
            });
            fill(&mut self.parts[place], half);
            place
        });
        self.members.push((node, parts));
        true
    }
}
