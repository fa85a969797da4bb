//! Expands a subcircuit into transistors on numbered nodes.

use foldhash::HashMap;

use super::Deck;
use super::resistors::{self, MOST_WIRE_OHMS};
use super::statements::ohms;
use super::subcircuit::{Device, FlatTransistor, Subcircuit};
use super::supplies;
use crate::error::{Error, Result, counted, quoted};
use crate::format::design::{Direction, MOST_PARTS};
use crate::format::power;
use crate::support::partition::Partition;

/// The top subcircuit's nodes come first, in their own order.
pub(super) struct FlatNetwork<'a> {
    /// Each node's name, and how far below the top it lies.
    pub(super) nodes: Vec<(String, usize)>,
    /// For each node, the first of those that it is shorted to.
    pub(super) joined: Vec<usize>,
    /// By joined node.
    pub(super) rails: Vec<Option<bool>>,
    /// By node, whether it is a supply in its own right, and not just shorted to one.
    pub(super) supplies: Vec<bool>,
    /// On joined nodes, and without those that can switch nothing.
    pub(super) transistors: Vec<FlatTransistor<'a>>,
}

impl FlatNetwork<'_> {
    pub(super) fn nodes_at_ends(&self) -> Vec<bool> {
        let mut at_end = vec![false; self.nodes.len()];
        let ends = self
            .transistors
            .iter()
            .flat_map(|transistor| &transistor.nodes[1..]);
        ends.for_each(|&node| at_end[node] = true);
        at_end
    }

    /// Whether a path of transistors, whatever their gates, joins each node to a supply.
    pub(super) fn nodes_reaching_rails(&self) -> Vec<bool> {
        let mut groups = Partition::new(self.nodes.len());
        (self.transistors.iter()).for_each(|each| groups.join(each.nodes[1], each.nodes[2]));
        let mut reaches = vec![false; self.nodes.len()];
        let rails = (0..self.nodes.len()).filter(|&node| self.rails[node].is_some());
        rails.for_each(|node| reaches[groups.find(node)] = true);
        (0..self.nodes.len())
            .map(|node| reaches[groups.find(node)])
            .collect()
    }
}

/// A device of some subcircuit, and two nodes of the flattened hierarchy that it lies between.
type PlacedDevice<'a> = ([usize; 2], &'a Subcircuit, &'a Device);

fn complaint(owner: &Subcircuit, device: &Device, what: &str) -> Error {
    owner.error(device.line, format!("{} {what}", quoted(&device.name)))
}

struct SpiceFlattener<'a> {
    deck: &'a Deck,
    nodes: Vec<(String, usize)>,
    name_bytes: usize,
    globals: HashMap<String, usize>,
    /// The nodes that have a supply's name, and are neither ports nor global.
    inner_rails: Vec<usize>,
    shorts: Vec<[usize; 2]>,
    resistors: Vec<PlacedDevice<'a>>,
    /// The anode first.
    diodes: Vec<PlacedDevice<'a>>,
    transistors: Vec<FlatTransistor<'a>>,
}

impl Deck {
    /// `top` comes from [`top`](Self::top), so its hierarchy is finite.
    pub(super) fn flatten<'a>(&'a self, top: &'a Subcircuit) -> Result<FlatNetwork<'a>> {
        let mut flattener = SpiceFlattener {
            deck: self,
            nodes: Vec::new(),
            name_bytes: 0,
            globals: HashMap::default(),
            shorts: Vec::new(),
            resistors: Vec::new(),
            diodes: Vec::new(),
            inner_rails: Vec::new(),
            transistors: Vec::new(),
        };
        flattener.expand(top, "", 0)?;
        flattener.finish(top)
    }
}

impl<'a> SpiceFlattener<'a> {
    /// Returns the index of the subcircuit's first node.
    fn expand(&mut self, subcircuit: &'a Subcircuit, path: &str, depth: usize) -> Result<usize> {
        if let Some(problem) = &subcircuit.problem {
            return Err(problem.clone());
        } else if let Some(line) = subcircuit.condition {
            let cause = "`.if` is not read inside a subcircuit: keep the branch that applies";
            return Err(subcircuit.error(line, cause));
        }
        let first = self.nodes.len();
        self.name_bytes += path.len() * (subcircuit.nodes.len() + subcircuit.devices.len());
        if self.name_bytes > 16 * MOST_PARTS {
            let cause = "the flattened subcircuit has over 1 GiB of names";
            return Err(subcircuit.error(subcircuit.line, cause));
        }
        for (node, name) in subcircuit.nodes.iter().enumerate() {
            self.nodes.push(([path, name].concat(), depth));
            let key = name.to_ascii_lowercase();
            let is_port = node < subcircuit.ports.len();
            let is_global = key == "0"
                || self.deck.globals.contains(&key)
                || (key == "gnd" || key.ends_with('!')) && (!is_port || depth == 0);
            if is_global {
                let global = *self.globals.entry(key).or_insert(first + node);
                self.shorts.push([global, first + node]);
            } else if !is_port && supplies::level_by_name(name).is_some() {
                self.inner_rails.push(first + node);
            }
        }
        let shorts = subcircuit.shorts.iter();
        (self.shorts).extend(shorts.map(|ends| ends.map(|node| first + node)));
        for device in &subcircuit.devices {
            let nodes: Vec<usize> = device.nodes.iter().map(|node| first + node).collect();
            let name = [path, &device.name].concat();
            let Some(child) = self.deck.child(subcircuit, device) else {
                if !device.pins.is_empty() {
                    let cause = format!(
                        "names the pins of {}, which is not defined",
                        quoted(&device.model)
                    );
                    return Err(complaint(subcircuit, device, &cause));
                }
                self.device(subcircuit, device, name, &nodes)?;
                continue;
            };
            let refuse = |what: String| Err(complaint(subcircuit, device, &what));
            let mut ports = Vec::new();
            for pin in &device.pins {
                match child.port(pin).filter(|port| !ports.contains(port)) {
                    Some(port) => ports.push(port),
                    None => {
                        return refuse(format!(
                            "names the port {} twice, or {} lacks it",
                            quoted(pin),
                            quoted(&child.name)
                        ));
                    }
                }
            }
            let ports = if ports.is_empty() {
                &child.ports
            } else {
                &ports
            };
            if ports.len() != nodes.len() {
                let (name, ports) = (quoted(&child.name), child.ports.len());
                let nodes = counted(nodes.len(), "node");
                return refuse(format!("has {nodes}, but {name} has {ports} ports"));
            } else if is_black_box(child) {
                let name = quoted(&child.name);
                return refuse(format!(
                    "is a {name}, which is empty: add the file with its devices"
                ));
            }
            let before = self.transistors.len();
            let inner = self.expand(child, &format!("{name}/"), depth + 1)?;
            if let ([only], Some(_)) = (&mut self.transistors[before..], child.apparent_kind()) {
                only.name = name;
            }
            for (&node, &port) in nodes.iter().zip(ports) {
                // A global node is itself, whatever an instance puts on a port of its name.
                if !(self.deck.globals).contains(&child.nodes[port].to_ascii_lowercase()) {
                    self.shorts.push([node, inner + port]);
                }
            }
        }
        Ok(first)
    }

    /// Adds a device that is not expanded.
    fn device(
        &mut self,
        owner: &'a Subcircuit,
        device: &'a Device,
        name: String,
        nodes: &[usize],
    ) -> Result<()> {
        let refuse = |what: String| Err(complaint(owner, device, &what));
        let model = device.model.as_str();
        let is_signal = |node: &&usize| supplies::level_by_name(&owner.nodes[**node]).is_none();
        let signals = || device.nodes.iter().filter(is_signal).count();
        // A process kit surrounds a transistor with its junctions and series resistances.
        let is_parasitic = || owner.apparent_kind().is_some();
        let is_inside = || device.nodes.iter().any(|&node| node >= owner.ports.len());
        match (
            device.letter(),
            self.deck.transistor_kind(owner, device),
            nodes,
        ) {
            (b'M' | b'N' | b'X', Some(kind), &[drain, gate, source, ref body @ ..])
                if body.len() < 2 =>
            {
                self.transistors.push(FlatTransistor {
                    kind,
                    name,
                    nodes: [gate, source, drain],
                    body: body.first().copied(),
                    subcircuit: owner,
                    line: device.line,
                });
            }
            (b'X' | b'R', _, &[a, b, ..]) if model == "short" => self.shorts.push([a, b]),
            (b'R', _, &[a, b]) => match ohms(model) {
                Some(0.0) => self.shorts.push([a, b]),
                Some(0.0..=MOST_WIRE_OHMS) => self.resistors.push(([a, b], owner, device)),
                None if is_parasitic() && is_inside() => self.shorts.push([a, b]),
                _ => {
                    return refuse(format!(
                        "is a resistor, which is read only as a wire of up to {MOST_WIRE_OHMS} ohms"
                    ));
                }
            },
            (b'C', ..) => {}
            (b'D' | b'X', _, &[a, b]) if device.letter() == b'D' || model.contains("diode") => {
                (self.diodes).extend((!is_parasitic()).then_some(([a, b], owner, device)))
            }
            (b'X', ..) if power::is_antenna_diode(model) && signals() == 1 => {}
            (b'M', ..) => {
                let model = quoted(model);
                return refuse(format!(
                    "has the model {model}: add a `.model` line that says nmos or pmos"
                ));
            }
            (b'X', ..) => return refuse(format!("is a {}, which no file defines", quoted(model))),
            _ => return refuse("is neither a transistor, a wire, a capacitor nor a diode".into()),
        }
        Ok(())
    }

    fn shorted(&self) -> Partition {
        let mut sets = Partition::new(self.nodes.len());
        self.shorts.iter().for_each(|&[a, b]| sets.join(a, b));
        sets
    }

    fn refuse_loads(
        &self,
        top: &Subcircuit,
        supplies: &[bool],
        level: impl Fn(usize) -> Option<bool>,
    ) -> Result<()> {
        let ends: Vec<[usize; 2]> = self.resistors.iter().map(|each| each.0).collect();
        let found = resistors::find_load(
            &ends,
            self.shorted(),
            supplies,
            level,
            &self.transistors,
            &top.ports,
        );
        let Some((index, node)) = found else {
            return Ok(());
        };
        let (_, subcircuit, device) = self.resistors[index];
        let cause = format!(
            "is a load between a supply and {}, which transistors drive, but strengths are not modelled",
            quoted(&self.nodes[node].0)
        );
        Err(complaint(subcircuit, device, &cause))
    }

    fn finish(mut self, top: &Subcircuit) -> Result<FlatNetwork<'a>> {
        let mut sets = self.shorted();
        (self.resistors.iter()).for_each(|&([a, b], ..)| sets.join(a, b));
        let joined: Vec<usize> = (0..self.nodes.len()).map(|node| sets.find(node)).collect();
        let network = supplies::SupplyFinder {
            top,
            nodes: &self.nodes,
            joined: &joined,
            transistors: &self.transistors,
        };
        let globals = self.globals.values().copied().collect();
        let (supplies, rails) = network.supplies(globals, &self.inner_rails)?;
        let level = |node: usize| rails[joined[node]];
        self.refuse_loads(top, &supplies, level)?;
        let can_conduct =
            |&&([anode, cathode], ..): &&PlacedDevice| match (level(anode), level(cathode)) {
                (Some(false), _) | (_, Some(true)) | (Some(_), Some(_)) => false,
                _ => joined[anode] != joined[cathode],
            };
        if let Some(&(_, owner, device)) = self.diodes.iter().find(can_conduct) {
            let what =
                "is a diode that can conduct, which is not modelled: remove it if it never does";
            return Err(complaint(owner, device, what));
        }
        (self.transistors.iter_mut())
            .for_each(|each| each.nodes = each.nodes.map(|node| joined[node]));
        // One with its ends on the same node is a capacitor.
        self.transistors
            .retain(|each| each.nodes[1] != each.nodes[2]);
        Ok(FlatNetwork {
            nodes: self.nodes,
            joined,
            rails,
            supplies,
            transistors: self.transistors,
        })
    }
}

/// Whether it has no devices, though it has an output or could join two signals.
fn is_black_box(subcircuit: &Subcircuit) -> bool {
    let is_signal = |port: &&usize| {
        !subcircuit.rails.contains_key(port) && power::rail(&subcircuit.nodes[**port]).is_none()
    };
    let signals = || subcircuit.ports.iter().filter(is_signal);
    let stated = |port, direction| subcircuit.directions.get(port) == Some(&direction);
    subcircuit.is_empty()
        && (signals().any(|port| stated(port, Direction::Output))
            || signals().count() > 1 && !signals().all(|port| stated(port, Direction::Input)))
}
