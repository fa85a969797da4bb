//! Names what breaks a chain, or leaves a clock or a reset uncontrolled.

use std::collections::BTreeMap;
use std::fmt;

use altsim_circuit::error::{listed, quoted};
use altsim_circuit::netlist::{ClockPin, Driver, Expr, NetId};
use altsim_circuit::value::Value;

use super::chains::ShiftGraph;
use super::{InputRole, ScanDesign, active_controls, gates_into, input_nets};

/// Something that keeps flip-flops out of the chains, or makes a chain unsafe.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Obstacle {
    /// `clock`, `reset`, `break`, `skew` or `not-scan`.
    pub kind: &'static str,
    /// What it is, in words.
    pub cause: String,
    /// The flip-flops and latches that it concerns.
    pub flip_flops: Vec<String>,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.cause, listed(&self.flip_flops))
    }
}

/// In the order in which they are reported: the causes before what follows from them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ObstacleKind {
    Clock,
    Reset,
    Break,
    Skew,
    NotScan,
}

impl ObstacleKind {
    fn name(self) -> &'static str {
        ["clock", "reset", "break", "skew", "not-scan"][self as usize]
    }
}

impl ScanDesign<'_> {
    /// The nets that `logic` reads, from before their buffers and inverters.
    fn roots(&self, logic: &Expr) -> Vec<NetId> {
        let (netlist, mut roots) = (self.netlist, Vec::new());
        logic.for_each_pin(|net| {
            let (mut net, mut named) = (NetId::new(net), None);
            // A ring of inverters has no start.
            for _ in 0..netlist.net_count() {
                named = Some(net).filter(|&net| !netlist.is_hidden(net)).or(named);
                match netlist.driver(net) {
                    Driver::Element(gate)
                        if netlist.kind(gate).is_combinational()
                            && netlist.pins(gate).len() == 1 =>
                    {
                        net = netlist.pins(gate)[0];
                    }
                    _ => break,
                }
            }
            roots.extend(named);
        });
        roots
    }

    /// `roots` by name, with the inputs that `--constrain` could set to change them.
    fn describe(&self, roots: &[NetId]) -> (String, String) {
        let cone = gates_into(self.netlist, roots.iter().copied());
        let nets = input_nets(self.netlist, &self.pins)
            .into_iter()
            .zip(&self.roles)
            .zip(&self.shift.inputs);
        let free = nets.filter(|((net, role), _)| cone[net.index()] && **role != InputRole::Enable);
        let free = Vec::from_iter(
            free.map(|((net, _), value)| format!("{}={value}", self.netlist.net_name(net))),
        );
        let hint = if free.is_empty() {
            String::new()
        } else {
            format!(" under {}", listed(free))
        };
        (
            listed(roots.iter().map(|&net| self.netlist.net_name(net))),
            hint,
        )
    }

    /// `dead_ends` are scan inputs with their last flip-flop, which no output shows. `lock_ups` are
    /// latches with their chain and the cell before them.
    pub(super) fn find_obstacles(
        &self,
        graph: &ShiftGraph,
        dead_ends: &[(usize, usize)],
        lock_ups: &[(usize, usize, usize)],
    ) -> Vec<Obstacle> {
        use ObstacleKind::{Break, Clock, NotScan, Reset, Skew};
        // By kind and cause, the flip-flops.
        let (netlist, mut found) = (self.netlist, BTreeMap::<_, Vec<usize>>::new());
        let mut add = |kind, cause: String, flip_flop| {
            found.entry((kind, cause)).or_default().push(flip_flop)
        };
        let mut is_placed = vec![false; graph.is_scan.len()];
        (self.chains.iter().flat_map(|chain| &chain.cells))
            .for_each(|cell| is_placed[cell.flip_flop] = true);
        lock_ups
            .iter()
            .for_each(|&(latch, ..)| is_placed[latch] = true);
        for &(input, last) in dead_ends {
            let input = quoted(&self.pins.ports.input_names[input]);
            add(
                Break,
                format!("what {input} shifts in reaches no output from"),
                last,
            );
            is_placed[last] = true;
        }
        for shadow in self.shadows.iter().filter(|it| !is_placed[it.flip_flop]) {
            add(
                Break,
                "these get the same bit as a cell, and are not unloaded".into(),
                shadow.flip_flop,
            );
        }
        self.shadows
            .iter()
            .for_each(|shadow| is_placed[shadow.flip_flop] = true);

        // Each of the other flip-flops gets the first reason that applies.
        let mut has_source = vec![false; graph.is_scan.len() + self.pins.outputs.len()];
        graph
            .takers
            .items()
            .iter()
            .for_each(|&(target, _)| has_source[target] = true);
        let active = active_controls(
            netlist,
            &self.rules,
            &input_nets(netlist, &self.pins),
            &self.shift.inputs,
        );
        let mut described = foldhash::HashMap::default();
        let mut describe = |logic| {
            described
                .entry(self.roots(logic))
                .or_insert_with_key(|roots| self.describe(roots))
                .clone()
        };
        for (index, &flip_flop) in netlist
            .flip_flops()
            .iter()
            .enumerate()
            .filter(|(at, _)| !is_placed[*at])
        {
            let timing = netlist.timing(flip_flop);
            let control = timing
                .overrides
                .iter()
                .zip(&active[index])
                .find(|(_, it)| **it != Value::Zero);
            let (kind, cause) = match (&timing.clock, control) {
                // The latch of a clock gate, say, is doing its job.
                (ClockPin::Level(_), _) => continue,
                (ClockPin::Edge(clock), _) if self.shifting.ticks[index] == [false; 2] => {
                    let (name, hint) = describe(clock);
                    (
                        Clock,
                        format!("the clock {name} does not follow a clock input in a shift{hint}"),
                    )
                }
                (_, Some(((when, _), _))) => {
                    let (name, hint) = describe(when);
                    (
                        Reset,
                        format!("the asynchronous control {name} is not held off in a shift{hint}"),
                    )
                }
                _ if !graph.is_scan[index] => (NotScan, "no scan enable leads to".into()),
                _ if has_source[index] => (NotScan, "these shift, but not between two pins".into()),
                _ => (
                    Break,
                    "these take neither one input nor one flip-flop in a shift".into(),
                ),
            };
            add(kind, cause, index);
        }

        // Skew between two clocks with the same edge could let a bit pass two cells in one shift.
        for (at, chain) in self
            .chains
            .iter()
            .enumerate()
            .filter(|_| self.has_unrelated_clocks())
        {
            for (cell, pair) in chain.cells.windows(2).enumerate() {
                let has_lock_up = lock_ups
                    .iter()
                    .any(|&(_, own, before)| (own, before) == (at, cell));
                let [from, to] = [0, 1].map(|side| self.shifting.ticks[pair[side].flip_flop][1]);
                if pair[0].clock != pair[1].clock && from == to && !has_lock_up {
                    add(
                        Skew,
                        "a chain changes its clock without a lock-up latch before".into(),
                        pair[1].flip_flop,
                    );
                }
            }
        }
        let name = |at: usize| netlist.load_name(netlist.flip_flops()[at]).into_owned();
        let obstacle = |((kind, cause), all): ((ObstacleKind, String), Vec<usize>)| Obstacle {
            kind: kind.name(),
            cause,
            flip_flops: all.into_iter().map(name).collect(),
        };
        found.into_iter().map(obstacle).collect()
    }

    /// Whether nothing says that the clocks' edges come together.
    pub fn has_unrelated_clocks(&self) -> bool {
        self.netlist.has_unrelated_clocks() || !self.netlist.periods().is_empty()
    }
}
