//! How groups of transistors settle, alone or in a feedback loop.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::schedule::FeedbackLoop;
use altsim_circuit::netlist::{Driver, ElementId, Kind, Load, NetId};
use altsim_circuit::rules::{Charge, Fight};
use altsim_circuit::value::Value::{self, One, X, Zero};

use super::{Reference, Seen};

/// What a storage net is joined to.
#[derive(Clone, Copy, Default)]
struct Connections {
    sources: Seen,
    /// The same without the sources that are X.
    known_sources: Seen,
    charges: Seen,
}

impl Connections {
    fn has_fight(&self) -> bool {
        self.known_sources.zero && self.known_sources.one
    }
}

/// A storage net after its group has settled.
pub(super) struct SettledNet {
    pub(super) net: NetId,
    pub(super) value: Value,
    surely_fights: bool,
}

impl Reference<'_> {
    pub fn conducts(&self, element: ElementId) -> Value {
        let gate = self.read(Load::Pin { element, pin: 0 });
        match self.netlist.kind(element) {
            _ if self.faults.contains(&Fault::Open(element)) => Zero,
            _ if self.faults.contains(&Fault::On(element)) => One,
            Kind::Pmos => !gate,
            _ => gate,
        }
    }

    /// The value at a transistor's end, if that end is on a source.
    pub fn source_at(&self, element: ElementId, pin: u32) -> Option<Value> {
        let load = Load::Pin { element, pin };
        match self.netlist.net_of(load) {
            net if self.netlist.driver(net) == Driver::Storage => self.stuck_stem(net),
            _ => Some(self.read(load)),
        }
    }

    /// What each net of the group reaches through the transistors whose state `passes`.
    fn reach(&self, group: usize, passes: impl Fn(Value) -> bool) -> Vec<Connections> {
        let nets = self.netlist.schedule().group_nets(group);
        let mut neighbours = vec![Vec::new(); nets.len()];
        let mut sources = vec![Vec::new(); nets.len()];
        for &transistor in self.netlist.schedule().group_transistors(group) {
            let position =
                |pin: u32| nets.binary_search(&self.netlist.pins(transistor)[pin as usize]);
            for (here, there) in [(1, 2), (2, 1)] {
                if let (Ok(net), true) = (position(here), passes(self.conducts(transistor))) {
                    match (
                        self.source_at(transistor, here),
                        self.source_at(transistor, there),
                    ) {
                        (Some(_), _) => {}
                        (None, Some(source)) => sources[net].push(source),
                        (None, None) => neighbours[net].extend(position(there)),
                    }
                }
            }
        }
        let mut reaches = vec![Connections::default(); nets.len()];
        let mut is_visited = vec![false; nets.len()];
        for start in 0..nets.len() {
            let (mut members, mut stack, mut reach) =
                (Vec::new(), vec![start], Connections::default());
            while let Some(net) = stack.pop() {
                if !std::mem::replace(&mut is_visited[net], true) {
                    members.push(net);
                    stack.extend(&neighbours[net]);
                    reach.charges.add(self.stored[nets[net].index()]);
                    for &source in &sources[net] {
                        reach.sources.add(source);
                        if source != X {
                            reach.known_sources.add(source);
                        }
                    }
                }
            }
            members.into_iter().for_each(|net| reaches[net] = reach);
        }
        reaches
    }

    pub(super) fn group(&mut self, group: usize) -> Vec<SettledNet> {
        let sure = self.reach(group, |state| state == One);
        let possible = self.reach(group, |state| state != Zero);

        let mut surely_fights = sure.iter().any(Connections::has_fight);
        let mut may_fight = possible
            .iter()
            .any(|reach| reach.sources.zero && reach.sources.one);
        for &transistor in self.netlist.schedule().group_transistors(group) {
            if let (Some(a), Some(b)) =
                (self.source_at(transistor, 1), self.source_at(transistor, 2))
            {
                surely_fights |= self.conducts(transistor) == One && a != X && b == !a;
                may_fight |= self.conducts(transistor) != Zero && (a == X || a != b);
            }
        }
        self.fights[group] = Seen {
            zero: !surely_fights,
            one: may_fight,
        }
        .agreed();

        let nets = self.netlist.schedule().group_nets(group).iter();
        let settled = nets
            .zip(sure)
            .zip(possible)
            .map(|((&net, sure), possible)| {
                let mut candidates = possible.sources;
                if !sure.sources.zero && !sure.sources.one {
                    match self.rules.charge {
                        Charge::Keep => candidates.add(self.stored[net.index()]),
                        Charge::Share => candidates.add_all(possible.charges),
                    }
                }
                let value = match self.rules.fight {
                    Fight::Zero if sure.known_sources.zero => Zero,
                    Fight::One if sure.known_sources.one => One,
                    _ => candidates.agreed(),
                };
                SettledNet {
                    net,
                    value: self.stuck_stem(net).unwrap_or(value),
                    surely_fights: sure.has_fight(),
                }
            });
        settled.collect()
    }

    /// One trip around the loop: every storage net of it, and those of them that are fed back.
    fn pass(
        &mut self,
        the_loop: &FeedbackLoop,
        assumed: &[Value],
    ) -> (Vec<SettledNet>, Vec<usize>) {
        for (net, &value) in the_loop.feedback.iter().zip(assumed) {
            self.values[net.index()] = value;
        }
        the_loop.gates.iter().for_each(|&gate| self.gate(gate));
        let mut settled: Vec<SettledNet> = the_loop
            .groups
            .iter()
            .flat_map(|&group| self.group(group))
            .collect();
        settled.sort_by_key(|settled| settled.net);
        let position = |net: &NetId| settled.partition_point(|settled| settled.net < *net);
        let fed_back = the_loop.feedback.iter().map(position).collect();
        (settled, fed_back)
    }

    pub(super) fn feedback_loop(&mut self, the_loop: &FeedbackLoop) -> Vec<SettledNet> {
        let count = the_loop.feedback.len();
        let mut feedback = vec![X; count];
        if the_loop.is_searched() {
            let (mut stable, mut maybe_stable) =
                (vec![Seen::default(); count], vec![Seen::default(); count]);
            for row in 0..1usize << count {
                let assumed: Vec<Value> = (0..count)
                    .map(|net| Value::from(row >> net & 1 == 1))
                    .collect();
                let (settled, fed_back) = self.pass(the_loop, &assumed);
                let results = || {
                    fed_back
                        .iter()
                        .map(|&position| &settled[position])
                        .zip(&assumed)
                };
                let is_refuted = results().any(|(result, &assumed)| {
                    result.value == !assumed || result.surely_fights && self.rules.fight == Fight::X
                });
                let is_stable = results().all(|(result, &assumed)| result.value == assumed);
                for net in (0..count).filter(|_| !is_refuted) {
                    maybe_stable[net].add(assumed[net]);
                    if is_stable {
                        stable[net].add(assumed[net]);
                    }
                }
            }
            for net in (0..count).filter(|&net| stable[net].agreed() == maybe_stable[net].agreed())
            {
                feedback[net] = stable[net].agreed();
            }
        }
        for _ in 0..the_loop.rounds() {
            let (settled, fed_back) = self.pass(the_loop, &feedback);
            feedback = fed_back
                .iter()
                .map(|&position| settled[position].value)
                .collect();
        }
        self.pass(the_loop, &feedback).0
    }
}
