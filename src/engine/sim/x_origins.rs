//! Follows the good machine's Xs backwards, through gates and through time, to where they start.

use std::collections::BTreeSet;

use altsim_circuit::error::listed;
use altsim_circuit::netlist::{Driver, ElementId, Kind, NetId, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use foldhash::{HashMap, HashSet};

use super::reference::Reference;

/// The most nets that a search visits.
const MOST_WORK: usize = 10_000_000;

/// Where an X starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    FlipFlop(ElementId),
    Memory(usize),
    Input(NetId),
    Net(NetId),
}

pub(super) struct OriginSearch<'a> {
    netlist: &'a Netlist,
    /// Flip-flops are inputs.
    is_scanned: bool,
    /// By the net of a flip-flop that has been known: the origins of the X that it was to load then.
    loaded: HashMap<NetId, BTreeSet<Origin>>,
    /// By the data nets of read ports.
    memories: HashMap<NetId, usize>,
    work: usize,
}

impl<'a> OriginSearch<'a> {
    pub(super) fn new(netlist: &'a Netlist, is_scanned: bool) -> Self {
        let mut memories = HashMap::default();
        for (index, memory) in netlist.memories().iter().enumerate() {
            let nets = memory.reads.iter().flat_map(|port| &port.data);
            memories.extend(nets.map(|&net| (net, index)));
        }
        Self {
            netlist,
            is_scanned,
            loaded: HashMap::default(),
            memories,
            work: 0,
        }
    }

    /// Where the Xs on the `pending` nets start, as `machine` stands now.
    pub(super) fn origins(
        &mut self,
        machine: &Reference,
        mut pending: Vec<NetId>,
    ) -> BTreeSet<Origin> {
        let netlist = self.netlist;
        let (mut origins, mut seen) = (BTreeSet::new(), HashSet::default());
        let is_x = |net: &NetId| machine.value(*net) == Value::X;
        while let Some(net) = pending.pop().filter(|_| self.work < MOST_WORK) {
            self.work += 1;
            if !is_x(&net) || !seen.insert(net) {
                continue;
            }
            let element = match netlist.driver(net) {
                Driver::Element(element) => element,
                driver => {
                    let is_input = driver == Driver::Input;
                    origins.insert(if is_input { Origin::Input } else { Origin::Net }(net));
                    continue;
                }
            };
            // A read port's first pin is the memory itself.
            let mut pins =
                &netlist.pins(element)[usize::from(netlist.kind(element) == Kind::Read)..];
            if netlist.kind(element) == Kind::Mux
                && let Some(select) = machine.value(pins[0]).known()
            {
                pins = &pins[1 + usize::from(select)..][..1];
            }
            if netlist.kind(element).is_flip_flop() {
                match self.loaded.get(&net).filter(|earlier| !earlier.is_empty()) {
                    Some(earlier) => origins.extend(earlier),
                    None => _ = origins.insert(Origin::FlipFlop(element)),
                }
            } else if pins.iter().any(is_x) {
                pending.extend(pins);
            } else {
                let memory = self.memories.get(&net).copied();
                origins.insert(memory.map_or(Origin::Net(net), Origin::Memory));
            }
        }
        origins
    }

    /// Call this after each vector, so that a later X can be followed back through a flip-flop.
    pub(super) fn note_flip_flops(&mut self, machine: &Reference) {
        let netlist = self.netlist;
        for &flip_flop in netlist.flip_flops() {
            let net = netlist.output(flip_flop);
            if !self.is_scanned && machine.value(net) != Value::X {
                let origins = self.origins(machine, vec![netlist.pins(flip_flop)[0]]);
                self.work += origins.len();
                self.loaded.insert(net, origins);
            }
        }
    }

    /// The memories that lead to `nets`, and the flip-flops that do and were never seen known.
    pub(super) fn suspects(
        &self,
        nets: impl Iterator<Item = NetId>,
        rules: &Rules,
    ) -> BTreeSet<Origin> {
        let netlist = self.netlist;
        let cone = netlist.cone(nets);
        let unknown = netlist.flip_flops().iter().copied().filter(|&each| {
            let net = netlist.output(each);
            rules.initial(netlist, each) == Value::X
                && cone[net.index()]
                && !self.loaded.contains_key(&net)
        });
        let read = self.memories.iter().filter(|(net, _)| cone[net.index()]);
        (unknown.map(Origin::FlipFlop))
            .chain(read.map(|(_, &memory)| Origin::Memory(memory)))
            .collect()
    }

    pub(super) fn describe(&self, origins: &BTreeSet<Origin>) -> String {
        const NOUNS: [[&str; 2]; 4] = [
            ["flip-flop", "flip-flops"],
            ["memory", "memories"],
            ["input", "inputs"],
            ["net", "nets"],
        ];
        let netlist = self.netlist;
        let mut groups: [Vec<String>; 4] = Default::default();
        for &origin in origins {
            let (group, name) = match origin {
                Origin::FlipFlop(element) => (0, netlist.element_name(element)),
                Origin::Memory(memory) => (1, netlist.memories()[memory].name.as_str().into()),
                Origin::Input(net) => (2, netlist.net_name(net)),
                Origin::Net(net) => (3, netlist.net_name(net)),
            };
            groups[group].push(name.into_owned());
        }
        let named = groups.iter().zip(NOUNS).filter(|(all, _)| !all.is_empty());
        let phrase = |(names, nouns): (&Vec<String>, [&str; 2])| {
            format!(
                "the {} {}",
                nouns[usize::from(names.len() > 1)],
                listed(names)
            )
        };
        Vec::from_iter(named.map(phrase)).join(" and ")
    }
}
