//! A transistor group as nodes.
//!
//! Which sources a net reaches is a system of Boolean equations, solved here once and for all by
//! Gaussian elimination (Bryant 1987). That covers both directions, bridges and sneak paths, and
//! for trees and series-parallel networks the result is about as large as the group. The formulas
//! never invert a switch, so with Xs they give 1 for a sure source and X for a possible one.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use altsim_circuit::netlist::NetId;
use altsim_circuit::rules::{Charge, Fight, Rules};

use super::graph::Graph;
use super::node::Lit;

/// The most switches that elimination may add to a group, beyond a few for each of its own.
const MOST_FILL: usize = 1 << 23;

#[derive(Clone, Copy)]
pub(super) enum End {
    /// A position in [`TransistorGroup::nets`].
    Net(usize),
    Source(Lit),
}

pub(super) struct Switch {
    pub(super) conducts: Lit,
    pub(super) ends: [End; 2],
}

#[derive(Clone, Copy)]
pub(super) struct StorageNet {
    pub(super) id: Option<NetId>,
    /// The site of its stuck-at faults, if it has any.
    pub(super) site: Option<u32>,
    pub(super) is_read: bool,
    /// Its value at the previous vector. None asks for an [`Op::Hold`](super::Op::Hold), which
    /// cannot share charge.
    pub(super) stored: Option<Lit>,
}

pub(super) struct TransistorGroup {
    pub(super) nets: Vec<StorageNet>,
    pub(super) switches: Vec<Switch>,
}

pub(super) struct Settled {
    /// By net.
    pub(super) values: Vec<Lit>,
    /// By net: whether it reaches a 0 source, and a 1 source.
    pub(super) reaches: Vec<[Lit; 2]>,
    /// Under `iddq`, whether any path joins a 0 and a 1 source.
    pub(super) fights: Lit,
}

/// The group is meshed so densely that its formulas would be huge.
pub(super) struct TooDense;

/// What spreads through conducting switches: a 0 source, a 1 source, a stored 0, a stored 1.
const CHANNELS: usize = 4;

/// A net as it was when it was eliminated.
struct Eliminated {
    net: usize,
    /// What it reaches through the nets eliminated before it.
    local: [Lit; CHANNELS],
    /// The nets still left, each with the condition for a path to it.
    neighbours: BTreeMap<usize, Lit>,
}

impl StorageNet {
    /// A stuck net is a source of its value, whatever it reaches, and has no charge to share.
    fn unless_stuck(&self, graph: &mut Graph, channel: usize, lit: Lit) -> Lit {
        let values = [channel == 0, channel == 1];
        self.site
            .map_or(lit, |site| graph.tap_as(lit, site, values))
    }
}

impl TransistorGroup {
    pub(super) fn settle(&self, graph: &mut Graph, rules: &Rules) -> Result<Settled, TooDense> {
        let channels = if rules.charge == Charge::Share {
            CHANNELS
        } else {
            2
        };
        let mut fights = Vec::new();
        let allowance = MOST_FILL + 8 * self.switches.len();
        let order = self.eliminate(
            graph,
            channels,
            rules.iddq.then_some(&mut fights),
            allowance,
        )?;

        let mut reached = vec![[Lit::ZERO; CHANNELS]; self.nets.len()];
        for Eliminated {
            net,
            local,
            neighbours,
        } in order.into_iter().rev()
        {
            reached[net] = local;
            for channel in (0..channels).filter(|_| !neighbours.is_empty()) {
                let mut ways = vec![local[channel]];
                for (&neighbour, &path) in &neighbours {
                    ways.push(graph.and([path, reached[neighbour][channel]]));
                }
                let any_way = graph.or(ways);
                reached[net][channel] = self.nets[net].unless_stuck(graph, channel, any_way);
            }
        }
        let values = self
            .nets
            .iter()
            .zip(&reached)
            .map(|(net, &all)| resolve(graph, rules, net, all));
        Ok(Settled {
            values: values.collect(),
            reaches: reached.iter().map(|all| [all[0], all[1]]).collect(),
            fights: graph.or(fights),
        })
    }

    /// Whether elimination would add more than so many switches.
    pub(super) fn fills_more_than(&self, allowance: usize) -> bool {
        (self.eliminate(&mut Graph::new(0), 0, None, allowance)).is_err()
    }

    /// Removes the nets one by one, fewest neighbours first, joining each one's neighbours.
    fn eliminate(
        &self,
        graph: &mut Graph,
        channels: usize,
        mut fights: Option<&mut Vec<Lit>>,
        mut allowance: usize,
    ) -> Result<Vec<Eliminated>, TooDense> {
        let mut paths = vec![BTreeMap::new(); self.nets.len()];
        let mut ways: Vec<[Vec<Lit>; CHANNELS]> = vec![Default::default(); self.nets.len()];
        for &Switch { conducts, ends } in &self.switches {
            match ends {
                [End::Net(a), End::Net(b)] => add_path(graph, &mut paths, a, b, conducts),
                [End::Net(net), End::Source(source)] | [End::Source(source), End::Net(net)] => {
                    ways[net][0].push(graph.and([conducts, !source]));
                    ways[net][1].push(graph.and([conducts, source]));
                }
                [End::Source(a), End::Source(b)] => {
                    if let Some(fights) = &mut fights {
                        let differ = graph.xor(a, b);
                        fights.push(graph.and([conducts, differ]));
                    }
                }
            }
        }
        for (net, ways) in self.nets.iter().zip(&mut ways) {
            ways[2].extend(net.stored.map(|stored| !stored));
            ways[3].extend(net.stored);
        }

        // Nets that are read go last among equals: then the others need no back-substitution.
        let key = |net: usize, degree: usize| Reverse((degree, self.nets[net].is_read, net));
        let mut queue: BinaryHeap<_> = (0..self.nets.len())
            .map(|net| key(net, paths[net].len()))
            .collect();
        let mut is_done = vec![false; self.nets.len()];
        let mut order = Vec::with_capacity(self.nets.len());
        while let Some(Reverse((degree, _, net))) = queue.pop() {
            if degree != paths[net].len() || std::mem::replace(&mut is_done[net], true) {
                continue;
            }
            allowance = allowance
                .checked_sub(degree * degree.saturating_sub(1) / 2)
                .ok_or(TooDense)?;
            let storage = &self.nets[net];
            let (mut free, mut local) = ([Lit::ZERO; CHANNELS], [Lit::ZERO; CHANNELS]);
            for channel in 0..channels {
                free[channel] = graph.or(std::mem::take(&mut ways[net][channel]));
                local[channel] = storage.unless_stuck(graph, channel, free[channel]);
            }
            if let Some(fights) = &mut fights {
                // Every path between sources shows at the last of its nets to be eliminated.
                let sides = [0, 1].map(|side| match storage.site {
                    Some(_) => graph.or([free[side], local[side]]),
                    None => free[side],
                });
                fights.push(graph.and(sides));
            }
            let passes = match storage.site {
                Some(site) if degree > 1 => graph.tap_as(Lit::ONE, site, [false; 2]),
                _ => Lit::ONE,
            };
            let neighbours = std::mem::take(&mut paths[net]);
            for (&a, &to_a) in &neighbours {
                paths[a].remove(&net);
                for channel in 0..channels {
                    ways[a][channel].push(graph.and([to_a, local[channel]]));
                }
                for (&b, &to_b) in neighbours.range(..a) {
                    let through = graph.and([to_a, to_b, passes]);
                    add_path(graph, &mut paths, a, b, through);
                }
            }
            queue.extend(neighbours.keys().map(|&net| key(net, paths[net].len())));
            order.push(Eliminated {
                net,
                local,
                neighbours,
            });
        }
        Ok(order)
    }
}

fn add_path(graph: &mut Graph, paths: &mut [BTreeMap<usize, Lit>], a: usize, b: usize, path: Lit) {
    if a != b {
        let either = graph.or([paths[a].get(&b).copied().unwrap_or(Lit::ZERO), path]);
        paths[a].insert(b, either);
        paths[b].insert(a, either);
    }
}

/// A net's value from what it reaches: `driven | keeps & stored`.
pub(super) fn resolve(
    graph: &mut Graph,
    rules: &Rules,
    net: &StorageNet,
    reached: [Lit; CHANNELS],
) -> Lit {
    let [zero, one, stored_zero, stored_one] = reached;
    let driven = match rules.fight {
        Fight::Zero => graph.and([one, !zero]),
        Fight::One => one,
        Fight::X => {
            let unopposed = graph.or([!zero, Lit::X]);
            graph.and([one, unopposed])
        }
    };
    let value = match net.stored {
        None => graph.hold(driven, !zero, net.id),
        Some(own) => {
            let stored = match rules.charge {
                Charge::Keep => own,
                Charge::Share => {
                    let mixed = graph.and([stored_one, Lit::X]);
                    graph.or([!stored_zero, mixed])
                }
            };
            let kept = graph.and([!zero, stored]);
            graph.or([driven, kept])
        }
    };
    net.site.map_or(value, |site| graph.tap(value, site))
}
