//! Traces the chains: which flip-flop or output takes which flip-flop or input in a shift.

use altsim_circuit::netlist::{ClockPin, ElementId};
use altsim_circuit::support::rows::Rows;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::scan::{Chain, Program, ScanCell};

use super::{InputRole, ScanDesign, Shadow, gates_into, input_nets};
use crate::logic::{Lit, reached_from};

/// A flip-flop or output that a scan input's bits come to.
#[derive(Clone, Copy)]
struct Stop {
    /// An output of the shift's network.
    target: usize,
    /// The stop before it.
    parent: Option<usize>,
    /// How many flip-flops come before it, and how many of those the scan enable leads to.
    depth: usize,
    scan_cells: usize,
    is_inverted: bool,
}

/// What one shift does, by input of its network.
pub(super) struct ShiftGraph {
    /// The outputs that take its value, and whether inverted.
    pub takers: Rows<(usize, bool)>,
    /// By flip-flop, whether the scan enable leads to its D pin.
    pub is_scan: Vec<bool>,
}

fn names_a_scan_output(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let mut words = name.split(|letter: char| !letter.is_ascii_alphabetic());
    words.any(|word| ["so", "sout", "sdo", "tdo"].contains(&word) || word.starts_with("scan"))
}

impl ScanDesign<'_> {
    fn graph(&self) -> ShiftGraph {
        let (netlist, logic) = (self.netlist, &self.shifting.logic);
        let outputs = logic
            .outputs
            .iter()
            .enumerate()
            .map(|(output, lit)| (lit.node(), output));
        let outputs = Rows::group(logic.nodes.len(), outputs);
        let (mut implications, mut takers) = (self.implications(), Rows::default());
        for input in 0..logic.input_count {
            // An output takes the input if it follows both of its values, with all other data X.
            let is_free = implications.value(Lit::input(input)) == Value::X;
            let [mut low, high] = [false, true].map(|bit| {
                implications.with_input(input, bit, |all| {
                    let changed = all.changed().flat_map(|node| &outputs[node]);
                    let known = changed
                        .filter_map(|&at| Some((at, all.value(logic.outputs[at]).known()? != bit)));
                    let mut known = Vec::from_iter(known.filter(|_| is_free));
                    known.sort_unstable();
                    known
                })
            });
            low.retain(|taker| high.binary_search(taker).is_ok());
            takers.push(low);
        }
        let enables = input_nets(netlist, &self.pins).into_iter().zip(&self.roles);
        let enables = enables.filter_map(|(net, &role)| (role == InputRole::Enable).then_some(net));
        let is_reached = reached_from(netlist, enables);
        let is_scan = |&each: &ElementId| is_reached[netlist.pins(each)[0].index()];
        ShiftGraph {
            takers,
            is_scan: netlist.flip_flops().iter().map(is_scan).collect(),
        }
    }

    /// Everything that `input` is shifted to. Each target takes one source, so this is a tree.
    fn follow(&self, graph: &ShiftGraph, input: usize) -> Vec<Stop> {
        let first = &graph.takers[graph.is_scan.len() + input];
        let mut stops = Vec::from_iter(first.iter().map(|&(target, is_inverted)| Stop {
            target,
            parent: None,
            depth: 0,
            scan_cells: 0,
            is_inverted,
        }));
        let mut next = 0;
        while let Some(&stop) = stops.get(next) {
            if let Some(&is_scan) = graph.is_scan.get(stop.target) {
                stops.extend(
                    graph.takers[stop.target]
                        .iter()
                        .map(|&(target, inverts)| Stop {
                            target,
                            parent: Some(next),
                            depth: stop.depth + 1,
                            scan_cells: stop.scan_cells + usize::from(is_scan),
                            is_inverted: stop.is_inverted != inverts,
                        }),
                );
            }
            next += 1;
        }
        stops
    }

    /// By flip-flop, the clock that reaches it.
    fn clocks(&self) -> Vec<Option<usize>> {
        let netlist = self.netlist;
        let reached = Vec::from_iter(
            netlist
                .clocks()
                .iter()
                .map(|clock| reached_from(netlist, clock.net().into_iter())),
        );
        let clock = |&each: &ElementId| match &netlist.timing(each).clock {
            ClockPin::EveryCycle => Some(0),
            ClockPin::Port { port, .. } => Some(*port),
            ClockPin::Edge(logic) | ClockPin::Level(logic) => {
                let mut found = None;
                logic.for_each_pin(|net| found = found.or(reached.iter().position(|all| all[net])));
                found
            }
        };
        netlist.flip_flops().iter().map(clock).collect()
    }

    /// Sets the chains, the shadows and the obstacles.
    pub(super) fn find_chains(&mut self, program: Option<&Program>) {
        let (netlist, graph, clocks) = (self.netlist, self.graph(), self.clocks());
        // Targets from `count` on are outputs.
        let (flip_flops, count) = (netlist.flip_flops(), graph.is_scan.len());
        let name = |at: usize| netlist.load_name(flip_flops[at]).into_owned();
        let inputs = program.map_or((0..self.roles.len()).collect(), |it| it.scan_inputs.clone());
        let (mut dead_ends, mut lock_ups) = (Vec::new(), Vec::new());
        for input in inputs {
            let stops = self.follow(&graph, input);
            let deepest = stops
                .iter()
                .filter(|stop| graph.is_scan.get(stop.target) == Some(&true))
                .max_by_key(|it| it.depth);
            // A pipeline between two pins shifts too, but is no chain.
            let Some(deepest) = deepest else { continue };
            // The bits may reach several outputs. The chain ends at the one that the patterns use,
            // else behind the most scan cells, else by its name, else at the nearest.
            let merit = |stop: &&Stop| {
                let output = stop.target - count;
                let is_used = program.is_some_and(|it| it.scan_outputs.contains(&output));
                let is_named = names_a_scan_output(&self.pins.ports.output_names[output]);
                (
                    is_used,
                    stop.scan_cells,
                    is_named,
                    std::cmp::Reverse((stop.depth, output)),
                )
            };
            let end = stops
                .iter()
                .filter(|stop| stop.target >= count && stop.depth > 0)
                .max_by_key(merit);
            if end.is_none_or(|end| end.depth <= deepest.depth) {
                dead_ends.push((input, deepest.target));
            }
            let Some(end) = end else { continue };
            let path =
                std::iter::successors(end.parent, |&at| stops[at].parent).map(|at| ScanCell {
                    flip_flop: stops[at].target,
                    name: name(stops[at].target),
                    is_inverted: stops[at].is_inverted,
                    clock: clocks[stops[at].target],
                });
            let mut chain = Chain {
                input,
                output: end.target - count,
                cells: path.collect(),
                inverts: end.is_inverted,
                lock_ups: Vec::new(),
            };
            chain.cells.reverse();
            // Off the path, a latch that feeds the next cell is a lock-up latch, and a scan
            // flip-flop is a shadow.
            let beside = |stop: &&Stop| {
                stop.target < count
                    && chain
                        .cells
                        .get(stop.depth)
                        .is_some_and(|cell| cell.flip_flop != stop.target)
            };
            for stop in Vec::from_iter(stops.iter().filter(beside)) {
                if netlist.is_latch(flip_flops[stop.target]) {
                    let next = chain
                        .cells
                        .get(stop.depth + 1)
                        .map_or(netlist.outputs()[self.pins.outputs[chain.output]], |cell| {
                            netlist.pins(flip_flops[cell.flip_flop])[0]
                        });
                    if gates_into(netlist, [next])[netlist.output(flip_flops[stop.target]).index()]
                    {
                        chain.lock_ups.push(name(stop.target));
                        lock_ups.push((stop.target, self.chains.len(), stop.depth));
                    }
                } else if graph.is_scan[stop.target] {
                    self.shadows.push(Shadow {
                        flip_flop: stop.target,
                        source: stop
                            .parent
                            .map_or(count + input, |parent| stops[parent].target),
                        chain: self.chains.len(),
                        cell: stop.depth,
                        is_inverted: stop.is_inverted,
                    });
                }
            }
            self.chains.push(chain);
        }
        // A shadow counts only behind a cell, whose link then stands for all that comes before.
        let chains = &self.chains;
        self.shadows.retain(|it| {
            it.cell == 0 || chains[it.chain].cells[it.cell - 1].flip_flop == it.source
        });
        self.obstacles = self.find_obstacles(&graph, &dead_ends, &lock_ups);
    }
}
