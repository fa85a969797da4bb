//! Rules out an escape from a few gates around a fault, in a time that does not grow with the circuit.
//!
//! An escape needs an error in both periods. In a chain of cells, such as an adder, no error gets
//! past its own cell in both; and where the clock selects between copies, none gets past that.

use std::collections::BTreeSet;

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_circuit::word::Signal;
use altsim_engine::logic::{Force, Injection, Lit, Logic, Node, Op, Override};
use foldhash::HashMap;

use super::prover::Prover;
use crate::sat::{Bit, Formula};

/// How much of a fault's cone is looked at, how much of the logic before that, and how hard.
const NODES: usize = 24;
const GATES: usize = 192;
const CONFLICTS: u64 = 200;

/// By node: whether the input that is `low` in the first period shuts it off from every output in
/// some period. No fault of such a node changes what does the shutting, which that input alone decides.
pub(super) fn idle_nodes(logic: &Logic, low: usize) -> Vec<bool> {
    let mut values = vec![Signal::splat(Value::X); logic.nodes.len()];
    values[Lit::ONE.node()] = Signal::splat(Value::One);
    (0..2).for_each(|period| values[Lit::input(low).node()].set(period, (period == 1).into()));
    for (at, node) in logic
        .nodes
        .iter()
        .enumerate()
        .filter(|(_, node)| node.is_gate())
    {
        values[at] = node.ternary(|slot| node.slots[slot].read(&values));
    }
    let mut is_idle = vec![false; logic.nodes.len()];
    for period in 0..2 {
        let known = |lit: Lit| lit.read(&values).get(period).known();
        let mut matters = Vec::from_iter(logic.nodes.iter().map(|node| node.is_observed));
        for (at, node) in logic.nodes.iter().enumerate().rev() {
            if known(Lit::new(at)).is_some() {
                continue;
            }
            is_idle[at] |= !matters[at];
            let pins = match (node.op, node.pins()) {
                _ if !matters[at] => &[],
                (Op::Mux, pins) => {
                    known(pins[0]).map_or(pins, |high| &pins[1 + usize::from(high)..][..1])
                }
                (_, pins) => pins,
            };
            pins.iter().for_each(|pin| matters[pin.node()] = true);
        }
    }
    is_idle
}

/// A gate without Xs as a formula, given the bit of each of its pins.
pub(super) fn encode(formula: &mut Formula, node: &Node, pin: impl Fn(Lit) -> Bit) -> Bit {
    let [a, b, c, d] = node.slots.map(pin);
    match node.op {
        Op::Xor => formula.xor(a, b),
        Op::Majority => formula.majority([a, b, c]),
        Op::Mux => formula.mux(a, b, c),
        _ => formula.and([a, b, c, d]),
    }
}

/// The one line that the fault holds, if that is all it does and the circuit has no Xs.
fn force(netlist: &Netlist, logic: &Logic, fault: Fault) -> Option<Force> {
    let is_binary = netlist.transistors().is_empty() && !logic.reads_x;
    match logic.injection(netlist, fault) {
        Injection::Lines(stuck) if is_binary => logic.only_force(stuck),
        _ => None,
    }
}

/// Whether the fault plainly shows in one period at most: its line alternates, or is shut off.
pub(super) fn acts_once(prover: &mut Prover, fault: Fault) -> bool {
    force(prover.netlist, prover.logic, fault).is_some_and(|Force { line, .. }| {
        let (site, nodes) = (line.node as usize, &prover.logic.nodes);
        let lit = (line.pin).map_or(Lit::new(site), |pin| nodes[site].slots[pin as usize]);
        let [first, second] = prover.good_bits(lit);
        first == !second || prover.idle.get(site) == Some(&true)
    })
}

/// The first nodes of the cone of `site`, ascending, and the nodes that read those.
fn first_nodes(logic: &Logic, site: usize) -> (Vec<usize>, BTreeSet<usize>) {
    let (mut nodes, mut queue) = (Vec::new(), BTreeSet::from([site]));
    while let Some(at) = (nodes.len() < NODES).then(|| queue.pop_first()).flatten() {
        nodes.push(at);
        queue.extend(logic.readers[at].iter().map(|&reader| reader as usize));
    }
    (nodes, queue)
}

/// The nodes of the fault's [`Window`], ascending.
pub(super) fn nodes(netlist: &Netlist, logic: &Logic, fault: Fault) -> Vec<usize> {
    let site = force(netlist, logic, fault).map(|force| force.line.node as usize);
    site.map_or(Vec::new(), |site| first_nodes(logic, site).0)
}

/// The first nodes of a fault's cone.
#[derive(Default)]
pub(super) struct Window {
    /// Each of those that is an output, and in each period whether it is wrong.
    outputs: Vec<(usize, [Bit; 2])>,
    /// By period, whether an error goes on beyond them.
    leaks: [Vec<Bit>; 2],
}

impl Window {
    /// For a stuck line among gates without Xs.
    pub(super) fn new(prover: &mut Prover, fault: Fault) -> Option<Self> {
        let (logic, mut window) = (prover.logic, Self::default());
        let force = force(prover.netlist, logic, fault)?;
        let site = force.line.node as usize;
        let faulty_gate = Override::all(&logic.nodes, &[force]).next()?.gate;
        let (nodes, beyond) = first_nodes(logic, site);
        let (mut faulty, mut errors) = (HashMap::<usize, [Bit; 2]>::default(), Vec::new());
        for at in nodes {
            let node = if at == site {
                &faulty_gate
            } else {
                &logic.nodes[at]
            };
            let right = prover.good_bits(Lit::new(at));
            let pins = node.slots.map(|lit| match faulty.get(&lit.node()) {
                Some(bits) => (lit, bits.map(|bit| bit.inverted_if(lit.is_inverted()))),
                None => (lit, prover.good_bits(lit)),
            });
            let formula = &mut prover.encoder.formula;
            let bits = [0, 1].map(|period| {
                let of = |lit| {
                    pins.iter()
                        .find(|pin| pin.0 == lit)
                        .map_or(Bit::TRUE, |pin| pin.1[period])
                };
                encode(formula, node, of)
            });
            errors.push((
                at,
                [0, 1].map(|period| formula.xor(right[period], bits[period])),
            ));
            faulty.insert(at, bits);
        }
        for (at, wrong) in errors {
            window
                .outputs
                .extend(logic.nodes[at].is_observed.then_some((at, wrong)));
            if logic.readers[at]
                .iter()
                .any(|&reader| beyond.contains(&(reader as usize)))
            {
                (0..2).for_each(|period| window.leaks[period].push(wrong[period]));
            }
        }
        Some(window)
    }

    /// Whether it is proved that no output beyond it, and none of the `watched` nodes within it,
    /// is wrong in both periods. With `unflagged`, only pairs count that flag nothing within it.
    pub(super) fn rules_out(
        &self,
        prover: &mut Prover,
        watched: impl Fn(usize) -> bool,
        unflagged: bool,
    ) -> bool {
        let formula = &mut prover.encoder.formula;
        let leaks = self
            .leaks
            .each_ref()
            .map(|errors| formula.or(errors.iter().copied()));
        let within = self
            .outputs
            .iter()
            .filter(|(node, _)| watched(*node))
            .map(|it| it.1);
        let ways = Vec::from_iter(within.chain([leaks]).map(|both| formula.and(both)));
        let mut wanted = vec![formula.or(ways)];
        for &(_, [first, second]) in self.outputs.iter().filter(|_| unflagged) {
            wanted.push(!formula.xor(first, second));
        }
        is_refuted(prover, &wanted)
    }

    /// Whether it is proved that the output at `node` alternates in spite of the fault.
    pub(super) fn never_flags(&self, prover: &mut Prover, node: usize) -> bool {
        let within = self.outputs.iter().find(|(own, _)| *own == node);
        within.is_some_and(|&(_, [first, second])| {
            let flags = prover.encoder.formula.xor(first, second);
            is_refuted(prover, &[flags])
        })
    }
}

fn is_refuted(prover: &Prover, wanted: &[Bit]) -> bool {
    let limits = prover.options.limits.capped(CONFLICTS);
    wanted.contains(&Bit::FALSE)
        || (prover.encoder.formula).is_refuted_nearby(wanted, GATES, &limits)
}
