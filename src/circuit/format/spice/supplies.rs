//! Finds the supplies. SPICE has only a ground, so the rest are known by what `*.PININFO` says, by
//! their names and by transistors' bodies, unless the network shows them to be signals.

use super::subcircuit::{FlatTransistor, Subcircuit};
use crate::error::{Error, Result, quoted};
use crate::format::design::Direction;
use crate::format::power;
use crate::netlist::Kind;
use crate::support::partition::Partition;

/// Whether a node's name is that of a supply, and if so whether of the high one.
pub(super) fn level_by_name(name: &str) -> Option<bool> {
    match name.rsplit('/').next()? {
        "0" => Some(false),
        own => power::rail(own),
    }
}

/// Looks at a flattened subcircuit, in which the top's nodes come first.
pub(super) struct SupplyFinder<'a> {
    pub(super) top: &'a Subcircuit,
    pub(super) nodes: &'a [(String, usize)],
    pub(super) joined: &'a [usize],
    pub(super) transistors: &'a [FlatTransistor<'a>],
}

/// Which terminals of transistors lie on a joined node.
#[derive(Clone, Copy, Default)]
struct TerminalUse {
    gate: bool,
    end: bool,
    /// Of an NMOS, and of a PMOS.
    body: [bool; 2],
}

struct FoundSupplies {
    /// By node, whether it is a supply in its own right.
    own: Vec<bool>,
    /// By joined node.
    levels: Vec<Option<bool>>,
    /// Of the low and of the high ones.
    members: [Vec<usize>; 2],
}

impl SupplyFinder<'_> {
    /// By node whether it is a supply in its own right, and by joined node its level.
    /// `outer` are the global nodes; `inner_rails` have a supply's name, but are neither those nor ports.
    pub(super) fn supplies(
        &self,
        mut outer: Vec<usize>,
        inner_rails: &[usize],
    ) -> Result<(Vec<bool>, Vec<Option<bool>>)> {
        let (top, uses) = (self.top, self.uses());
        let mut found = FoundSupplies {
            own: vec![false; uses.len()],
            levels: vec![None; uses.len()],
            members: Default::default(),
        };
        outer.extend(top.ports.iter().chain(top.rails.keys()));
        outer.sort_unstable();
        outer.dedup();
        for node in outer {
            let usage = uses[self.joined[node]];
            // Much CDL calls its supplies inputs, but those do more than gate transistors.
            let only_gates = usage.gate && !usage.end && usage.body == [false; 2];
            let is_signal = self.is_stated_signal(node) || only_gates && self.is_stated(node);
            let by_name = self.level_by_name(node).filter(|_| !is_signal);
            if let Some(high) = top.rails.get(&node).copied().or(by_name) {
                self.add(&mut found, node, high)?;
            }
        }
        let on_bodies = self.add_ports_on_bodies(&mut found, &uses)?;
        self.add_inner_rails(&mut found, inner_rails, &uses)?;
        if let Some(port) = on_bodies.filter(|_| found.members.iter().any(Vec::is_empty)) {
            return Err(self.unclear_body(port));
        }
        self.refuse_switched(&found)?;
        Ok((found.own, found.levels))
    }

    fn uses(&self) -> Vec<TerminalUse> {
        let mut uses = vec![TerminalUse::default(); self.nodes.len()];
        for transistor in self.transistors {
            let [gate, source, drain] = transistor.nodes.map(|node| self.joined[node]);
            uses[gate].gate = true;
            (uses[source].end, uses[drain].end) = (true, true);
            if let Some(body) = transistor.body {
                uses[self.joined[body]].body[usize::from(transistor.kind == Kind::Pmos)] = true;
            }
        }
        uses
    }

    fn level_by_name(&self, node: usize) -> Option<bool> {
        level_by_name(&self.nodes[node].0)
    }

    fn is_stated(&self, node: usize) -> bool {
        self.top.directions.contains_key(&node)
    }

    /// `:I` rules a supply out only where supplies have marks of their own.
    fn is_stated_signal(&self, node: usize) -> bool {
        (self.top.directions.get(&node))
            .is_some_and(|&way| way == Direction::Output || !self.top.rails.is_empty())
    }

    fn add(&self, found: &mut FoundSupplies, node: usize, high: bool) -> Result<()> {
        found.own[node] = true;
        match found.levels[self.joined[node]].replace(high) {
            None => found.members[usize::from(high)].push(node),
            Some(known) if known == high => {}
            Some(_) => return Err(self.error(node, "is shorted to the other supply")),
        }
        Ok(())
    }

    fn error(&self, node: usize, what: &str) -> Error {
        let cause = format!("{} {what}", quoted(&self.nodes[node].0));
        self.top.error(self.top.line, cause)
    }

    fn unclear_body(&self, port: usize) -> Error {
        let what = "lies on transistors' bodies, so it may be a supply or a signal: mark every port \
                    in a line such as `*.PININFO a:I y:O vdd:P vss:G`";
        self.error(port, what)
    }

    /// Takes the ports on bodies as supplies. Returns one of them that does more than bias a well.
    fn add_ports_on_bodies(
        &self,
        found: &mut FoundSupplies,
        uses: &[TerminalUse],
    ) -> Result<Option<usize>> {
        let mut has_level = found
            .members
            .each_ref()
            .map(|members| (members.iter()).any(|&node| uses[self.joined[node]].end));
        let mut in_use = None;
        for &port in &self.top.ports {
            let usage = uses[self.joined[port]];
            if usage.body == [false; 2]
                || found.levels[self.joined[port]].is_some()
                || self.is_stated_signal(port)
            {
                continue;
            }
            let high = usage.body[1];
            if usage.end || usage.gate {
                // A signal is on a body where that is tied to the transistor's source.
                let is_second = std::mem::replace(&mut has_level[usize::from(high)], true);
                if is_second || usage.body == [true; 2] {
                    return Err(self.unclear_body(port));
                }
                in_use = Some(port);
            }
            self.add(found, port, high)?;
        }
        Ok(in_use)
    }

    /// Some decks leave their supplies undeclared. But a node that transistors feed from a supply
    /// of its level, as a power switch does, is a node like any other.
    fn add_inner_rails(
        &self,
        found: &mut FoundSupplies,
        inner: &[usize],
        uses: &[TerminalUse],
    ) -> Result<()> {
        let mut level_at = found.levels.clone();
        for &node in inner {
            let level = &mut level_at[self.joined[node]];
            *level = level.or(self.level_by_name(node));
        }
        for high in [false, true] {
            let mut groups = Partition::new(self.nodes.len());
            for transistor in self.transistors {
                let [_, a, b] = transistor.nodes.map(|node| self.joined[node]);
                if level_at[a] != Some(!high) && level_at[b] != Some(!high) {
                    groups.join(a, b);
                }
            }
            let declared = found.members[usize::from(high)].clone();
            (declared.windows(2)).for_each(|p| groups.join(self.joined[p[0]], self.joined[p[1]]));
            let own_name = |node: usize| self.nodes[node].0.rsplit('/').next().unwrap_or_default();
            let names: foldhash::HashSet<String> = (declared.iter())
                .map(|&node| own_name(node).to_ascii_lowercase())
                .collect();
            let feeds = declared.iter().any(|&node| uses[self.joined[node]].end);
            for &node in inner {
                let joined = self.joined[node];
                let is_fed = (declared.first())
                    .is_some_and(|&first| groups.find(self.joined[first]) == groups.find(joined));
                // A node that is wired to a port has its value from there.
                let is_wired = joined < self.top.ports.len() || found.levels[joined].is_some();
                if self.level_by_name(node) != Some(high) || is_fed || is_wired {
                    continue;
                } else if feeds
                    && uses[joined].end
                    && !names.contains(&own_name(node).to_ascii_lowercase())
                {
                    let what = "has a supply's name, but no supply feeds it: make it a port or \
                                `.global` if it is one, and rename it if not";
                    return Err(self.error(node, what));
                }
                self.add(found, node, high)?;
            }
        }
        Ok(())
    }

    /// Refuses a transistor that switches between two supplies, if one may be the other's load.
    fn refuse_switched(&self, found: &FoundSupplies) -> Result<()> {
        let is_doubtful = |&node: &usize| {
            found.levels[node].is_some_and(|high| found.members[usize::from(high)].len() > 1)
                && !self.top.rails.contains_key(&node)
                && self.nodes[node].0 != "0"
        };
        for transistor in self.transistors {
            let [gate, a, b] = transistor.nodes.map(|node| self.joined[node]);
            let is_supply = |node: usize| found.levels[node].is_some();
            if a != b
                && is_supply(a)
                && is_supply(b)
                && !is_supply(gate)
                && [a, b].iter().any(is_doubtful)
            {
                let [name, a, b] =
                    [&transistor.name, &self.nodes[a].0, &self.nodes[b].0].map(|n| quoted(n));
                let cause = format!(
                    "{name} switches between {a} and {b}, which both look like supplies: mark them \
                     in the top subcircuit, in a line such as `*.PININFO vdd:P vss:G vdd1:O`"
                );
                return Err(transistor.subcircuit.error(transistor.line, cause));
            }
        }
        Ok(())
    }
}
