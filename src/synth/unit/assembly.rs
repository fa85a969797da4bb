//! Joins a scheme's logic, flip-flops, reset and checker into one network.
//!
//! Each part is mapped alone, so that no search can share a gate between two of them.

use std::collections::VecDeque;

use altsim_circuit::error::Result;
use altsim_circuit::word::Word;
use altsim_engine::logic::Lit;
use altsim_proof::sat::Limits;
use foldhash::HashMap;

use super::{Plan, Scheme, Unit};
use crate::alternating::graph::RewriteGraph;
use crate::checker::gates::ALARM;
use crate::drawing::{CLOCK, VerilogNames};
use crate::mapping::{CellSpan, Library, Network, Patterns, Schematic, cover};

/// How many pairs are looked at, for one that tests a two-rail cell with the first.
const MOST_PARTNERS: usize = 64;

/// Two nodes that differ unless there is an error.
type TwoRail = [usize; 2];

/// The small networks of which checkers are made.
pub(super) struct CheckerParts {
    pub(super) xor: Network,
    /// Of two pairs.
    pub(super) two_rail: Network,
}

pub(super) fn part(
    inputs: usize,
    library: &Library,
    build: impl FnOnce(&mut RewriteGraph) -> Vec<Lit>,
) -> Network {
    cover(&RewriteGraph::built(inputs, build), CellSpan::Any, library)
        .expect("the library has an AND")
}

impl CheckerParts {
    pub(super) fn new(library: &Library) -> Self {
        // Carter and Schneider's cell still works with all its inputs, or both outputs, inverted.
        let ways = [[false, false], [false, true], [true, false], [true, true]];
        let cells = ways.map(|[before, after]| {
            part(4, library, |graph| {
                let [a, not_a, b, not_b] =
                    [0, 1, 2, 3].map(|at| Lit::input(at).inverted_if(before));
                let rail = |[p, q]: [Lit; 2]| {
                    let products = [vec![a, p], vec![not_a, q]].map(|pins| graph.and(pins));
                    graph.or(products.into()).inverted_if(after)
                };
                [[b, not_b], [not_b, b]].map(rail).into()
            })
        });
        let smallest =
            (cells.into_iter()).min_by(|a, b| a.area(library).total_cmp(&b.area(library)));
        Self {
            xor: part(2, library, |graph| {
                vec![graph.xor(Lit::input(0), Lit::input(1))]
            }),
            two_rail: smallest.expect("there are four"),
        }
    }

    /// Adds a balanced tree for the parity of some nodes.
    pub(super) fn parity(&self, network: &mut Network, nodes: &[usize]) -> usize {
        let mut queue = VecDeque::from(nodes.to_vec());
        while queue.len() > 1 {
            let two = Vec::from_iter(queue.drain(..2));
            queue.extend(network.append(&self.xor, &two, &self.xor.outputs));
        }
        queue[0]
    }
}

pub(super) struct Assembly<'a> {
    plan: &'a Plan<'a>,
    parts: CheckerParts,
    /// Its outputs come last.
    schematic: Schematic,
    /// By port so far, its node.
    ports: Vec<usize>,
    /// By flip-flop so far, the node that it loads, and the value that the reset gives it.
    loads: Vec<(usize, Option<bool>)>,
    /// The nodes of the design's inputs, and then of its state.
    inputs: Vec<usize>,
    /// The name in the logic of each port and flip-flop, and of each D pin, by its name here.
    copied: HashMap<String, String>,
    pairs: Vec<TwoRail>,
    /// The period clock's node.
    phase: Option<usize>,
}

impl<'a> Assembly<'a> {
    /// With the design's ports and state, and room for `more` flip-flops.
    fn new(plan: &'a Plan, more: usize) -> Self {
        let (own, mut names) = (plan.core.logic.ports(), VerilogNames::default());
        let (inputs, states) = own
            .input_names
            .split_at(own.input_names.len() - plan.states());
        let mut copied = HashMap::default();
        let mut named = |names: &mut VerilogNames, all: &[String]| {
            let new = Vec::from_iter(all.iter().map(|name| names.fresh(name)));
            copied.extend(new.iter().cloned().zip(all.iter().cloned()));
            new
        };
        let mut inputs = named(&mut names, inputs);
        let outputs = named(&mut names, &own.output_names[..plan.ports()]);
        let (width, count) = (inputs.len(), states.len() + more);
        inputs.extend((count > 0).then(|| names.fresh(&plan.reset.0)));
        let clock = (names.fresh(&plan.clock.0), plan.clock.1);
        Self {
            plan,
            parts: CheckerParts::new(plan.options.library),
            inputs: (0..width)
                .chain((inputs.len()..).take(states.len()))
                .collect(),
            schematic: Schematic {
                module: plan.name.clone(),
                network: Network::new(inputs.len() + count),
                flip_flops: named(&mut names, states),
                parts: Vec::new(),
                inputs,
                outputs,
                clock,
                names,
            },
            ports: Vec::new(),
            loads: Vec::from_iter(plan.core.reset.iter().map(|&start| (0, Some(start)))),
            copied,
            pairs: Vec::new(),
            phase: None,
        }
    }

    /// The node of the next flip-flop.
    fn next_flip_flop(&self) -> usize {
        self.schematic.inputs.len() + self.loads.len()
    }

    fn flip_flop(&mut self, hint: &str, data: usize, reset: Option<bool>) -> usize {
        let (node, name) = (self.next_flip_flop(), self.schematic.names.fresh(hint));
        self.schematic.flip_flops.push(name);
        self.loads.push((data, reset));
        node
    }

    /// The gates since the last part are named after this one.
    fn end_part(&mut self, name: &'static str) {
        (self.schematic.parts).push((name, self.schematic.network.len()));
    }

    fn add(&mut self, part: &'static str, logic: &Network, inputs: &[usize]) -> Vec<usize> {
        let outputs = self.schematic.network.append(logic, inputs, &logic.outputs);
        self.end_part(part);
        outputs
    }

    /// Adds the logic that drives the ports, and returns its other outputs.
    fn add_logic(&mut self, logic: &Network) -> Vec<usize> {
        let inputs = Vec::from_iter(self.inputs.iter().copied().chain(self.phase));
        self.ports = self.add("logic", logic, &inputs);
        self.ports.split_off(self.plan.ports())
    }

    /// Says that the flip-flop of this number loads that bit of the design's next state.
    fn load_state(&mut self, flip_flop: usize, bit: usize, data: usize) {
        let next = self
            .plan
            .core
            .logic
            .netlist
            .output_name(self.plan.ports() + bit);
        let pin = format!("{}.d", self.schematic.flip_flops[flip_flop]);
        self.copied.insert(pin, next.to_owned());
        self.loads[flip_flop].0 = data;
    }

    /// The logic with one flip-flop for each bit of state. Also returns its further outputs.
    fn once(plan: &'a Plan, logic: &Network, more: usize) -> (Self, Vec<usize>) {
        let mut assembly = Self::new(plan, more);
        let mut nexts = assembly.add_logic(logic);
        let further = nexts.split_off(plan.states());
        (nexts.into_iter().enumerate()).for_each(|(bit, next)| assembly.load_state(bit, bit, next));
        (assembly, further)
    }

    pub(super) fn plain(plan: &'a Plan) -> Self {
        Self::once(plan, &plan.plain, 0).0
    }

    /// The `copy` has a state of its own, and gives the complement of each port.
    pub(super) fn duplicate(plan: &'a Plan, copy: &Network) -> Self {
        let (mut assembly, _) = Self::once(plan, &plan.plain, plan.states());
        let ports = assembly.inputs[..assembly.inputs.len() - plan.states()].iter();
        let states = (assembly.next_flip_flop()..).take(plan.states());
        let inputs = Vec::from_iter(ports.copied().chain(states));
        let outputs = assembly.add("copy", copy, &inputs);
        for (bit, &next) in outputs[plan.ports()..].iter().enumerate() {
            let name = format!("{}_copy", assembly.schematic.flip_flops[bit]);
            assembly.flip_flop(&name, next, Some(plan.core.reset[bit]));
        }
        assembly.pairs = (assembly.ports.iter().zip(outputs))
            .map(|(&a, b)| [a, b])
            .collect();
        assembly
    }

    /// After the design's outputs, `logic` has one that makes the parity of each group odd. A group
    /// of state bits is checked after their flip-flops, which it so covers too.
    pub(super) fn parity(plan: &'a Plan, logic: &Network, groups: &[Vec<usize>]) -> Self {
        let is_state = |group: &Vec<usize>| group[0] >= plan.ports();
        let stored = groups.iter().filter(|group| is_state(group)).count();
        let (mut assembly, predicted) = Self::once(plan, logic, stored);
        let states = &assembly.inputs[assembly.inputs.len() - plan.states()..];
        let watched = [&assembly.ports[..], states].concat();
        for (group, mut predicted) in groups.iter().zip(predicted) {
            if is_state(group) {
                let starts = group.iter().map(|&at| plan.core.reset[at - plan.ports()]);
                let start = starts.fold(true, |odd, bit| odd ^ bit);
                predicted = assembly.flip_flop("parity", predicted, Some(start));
            }
            let members = Vec::from_iter(group.iter().map(|&at| watched[at]));
            let actual = (assembly.parts).parity(&mut assembly.schematic.network, &members);
            assembly.pairs.push([actual, predicted]);
        }
        assembly
    }

    /// With a period clock, and room for `more` flip-flops beside that and the checker's latches.
    fn for_pairs(plan: &'a Plan, more: usize) -> Self {
        let mut assembly = Self::new(plan, 1 + more + 2 * usize::from(plan.options.is_latched));
        let itself = assembly.next_flip_flop();
        assembly.phase = Some(assembly.flip_flop(CLOCK, itself, Some(false)));
        assembly
    }

    /// `complement` makes the parity of the ports self-dual, unless it is so already.
    pub(super) fn self_dual_parity(plan: &'a Plan, complement: &Option<Network>) -> Self {
        let mut assembly = Self::for_pairs(plan, 1);
        assembly.add_logic(&plan.plain);
        let (mut members, inputs) = (assembly.ports.clone(), assembly.inputs.clone());
        members.extend(
            complement
                .iter()
                .flat_map(|it| assembly.add("complement", it, &inputs)),
        );
        let parity = (assembly.parts).parity(&mut assembly.schematic.network, &members);
        let before = assembly.flip_flop("parity_before", parity, None);
        assembly.pairs.push([parity, before]);
        assembly
    }

    /// Each bit of state has two flip-flops in series, of which the checker shares the first.
    pub(super) fn alternating(plan: &'a Plan, logic: &Network) -> Self {
        let mut assembly = Self::for_pairs(plan, plan.plain.outputs.len());
        let nexts = assembly.add_logic(logic);
        for (port, node) in assembly.ports.clone().into_iter().enumerate() {
            let name = format!("{}_before", assembly.schematic.outputs[port]);
            let before = assembly.flip_flop(&name, node, None);
            assembly.pairs.push([node, before]);
        }
        for (bit, next) in nexts.into_iter().enumerate() {
            let name = format!("{}_before", assembly.schematic.flip_flops[bit]);
            let before = assembly.flip_flop(&name, next, Some(!plan.core.reset[bit]));
            assembly.load_state(assembly.loads.len() - 1, bit, next);
            assembly.loads[bit].0 = before;
            assembly.pairs.push([next, before]);
        }
        assembly
    }

    /// A tree of two-rail cells. A cell needs all four code words to test it, so each pair is joined
    /// to one with which it is seen to give those.
    fn compared(&mut self) -> TwoRail {
        let (network, library) = (&mut self.schematic.network, self.plan.options.library);
        let blocks = Patterns::sampled(network.inputs).blocks.into_iter();
        let values = Vec::from_iter(blocks.map(|inputs| network.simulate(library, inputs)));
        let seen = |pair: &TwoRail| (*pair, values.iter().map(|all| all[pair[0]]).collect());
        let mut queue: VecDeque<(TwoRail, Vec<Word>)> = self.pairs.iter().map(seen).collect();
        loop {
            let (first, own) = queue.pop_front().expect("there is a pair");
            let gives_all = |(_, other): &(TwoRail, Vec<Word>)| {
                (0..4).all(|word| {
                    let [a, b] = [word & 1, word & 2].map(|bit| Word::splat(bit > 0));
                    own.iter()
                        .zip(other)
                        .any(|(&x, &y)| ((x ^ a) & (y ^ b)).any())
                })
            };
            let partner = queue.iter().take(MOST_PARTNERS).position(gives_all);
            let Some((second, other)) = partner
                .and_then(|at| queue.remove(at))
                .or_else(|| queue.pop_back())
            else {
                return first;
            };
            let cell = &self.parts.two_rail;
            let rails = network.append(cell, &[first, second].concat(), &cell.outputs);
            let both = own.iter().zip(other).map(|(&x, y)| x ^ y);
            queue.push_back(([rails[0], rails[1]], both.collect()));
        }
    }

    fn add_port(&mut self, name: String, node: usize) {
        self.schematic.outputs.push(name);
        self.ports.push(node);
    }

    /// Adds the checker's ports, and the period clock's. Returns them as `--alarm` takes them.
    fn add_alarms(&mut self, is_latched: bool) -> Vec<String> {
        let (library, mut names) = (self.plan.options.library, Vec::new());
        for (hint, (mut rail, start)) in ALARM
            .into_iter()
            .zip(self.compared().into_iter().zip([false, true]))
        {
            let network = &mut self.schematic.network;
            if !is_latched && (rail < network.inputs || self.ports.contains(&rail)) {
                rail = network.push_buffer(rail, false, library);
            }
            let name = if is_latched {
                rail = self.flip_flop(hint, rail, Some(start));
                self.schematic.flip_flops[self.loads.len() - 1].clone()
            } else {
                self.schematic.names.fresh(hint)
            };
            names.push(name.clone());
            self.add_port(name, rail);
        }
        let Some(phase) = self.phase else {
            return vec![names.join(":")];
        };
        let name = self.schematic.flip_flops[phase - self.schematic.inputs.len()].clone();
        self.add_port(name.clone(), phase);
        let period = if is_latched { "@1" } else { "@2" };
        vec![names.join(":") + period, format!("alt:{name}")]
    }

    /// The nodes on the D pins. Each has a gate of its own for the reset, which so clears an X.
    fn with_resets(&mut self) -> Vec<usize> {
        let (library, active) = (self.plan.options.library, self.plan.reset.1);
        let gate = |toggles: bool, start: bool| {
            part(2, library, |graph| {
                let (data, idle) = (
                    Lit::input(0).inverted_if(toggles),
                    Lit::input(1).inverted_if(active),
                );
                vec![
                    graph
                        .and(vec![data.inverted_if(start), idle])
                        .inverted_if(start),
                ]
            })
        };
        let gates = [gate(false, false), gate(false, true), gate(true, false)];
        let first = self.schematic.inputs.len();
        let pin = |(&(data, start), node): (&(usize, Option<bool>), usize)| {
            let gate = match start {
                _ if Some(node) == self.phase => &gates[2],
                Some(start) => &gates[usize::from(start)],
                None => return data,
            };
            (self.schematic.network).append(gate, &[data, first - 1], &gate.outputs)[0]
        };
        self.loads.iter().zip(first..).map(pin).collect()
    }

    /// With the claim that it computes what the design does.
    pub(super) fn finish(mut self, scheme: Scheme, limits: &Limits) -> Result<Unit> {
        let is_latched = self.plan.options.is_latched && scheme.takes_pairs();
        let alarms = match scheme {
            Scheme::Plain => Vec::new(),
            _ => self.add_alarms(is_latched),
        };
        self.end_part("check");
        let (first_reset_gate, pins) = (self.schematic.network.len(), self.with_resets());
        self.end_part("reset");
        let (plan, mut schematic) = (self.plan, self.schematic);
        schematic.network.outputs = [self.ports, pins].concat();
        let nets = schematic.nets();
        let port = schematic.inputs.last().filter(|_| !self.loads.is_empty());
        let reset = port.map(|port| (port.clone(), plan.reset.1));

        let mut built = schematic.built(plan.options.library)?;
        let held = reset.iter().map(|(port, active)| (port.as_str(), !active));
        let held = Vec::from_iter(held.chain(self.phase.map(|node| (nets[node].as_str(), false))));
        built.prove_copies(plan.core.logic.required(), &held, &self.copied, limits)?;
        let ports = schematic.inputs.iter().chain(&schematic.outputs);
        built.note_renamed(ports.filter_map(|new| Some((self.copied.get(new)?, new))));
        Ok(Unit {
            built,
            scheme,
            alarms,
            window: is_latched.into(),
            reset,
            reset_gates: nets[first_reset_gate..].iter().cloned().collect(),
        })
    }
}
