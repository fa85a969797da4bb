//! A quick proof for circuits with alarms and no state: an error on a net cannot pass unflagged.
//!
//! Whatever a fault does, it can only invert the one net through which it leaves its fanout-free
//! region. One question about that net so answers for all faults behind it. It is first asked of
//! the net's cone alone, with every other net free, which is enough where the structure is secure.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_engine::logic::{Injection, Lit, Logic};
use altsim_engine::sim::alarm::Sense;
use foldhash::HashMap;

use super::options::form_for_single_faults;
use super::window::encode;
use crate::reach::OutputRoles;
use crate::sat::{Bit, Formula, Limits, Satisfiability};

/// What is harder is left to the proofs about machines.
const CONFLICTS: u64 = 5_000;

pub(super) struct Containment<'a> {
    netlist: &'a Netlist,
    watch: &'a OutputRoles,
    logic: Logic,
    /// By node, the last of its fanout-free region.
    stems: Vec<usize>,
    /// By such a node.
    is_contained: Vec<OnceLock<bool>>,
    limits: Limits,
}

impl<'a> Containment<'a> {
    /// None unless it applies. Without faults, the circuit raises no alarm.
    pub(super) fn new(
        netlist: &'a Netlist,
        rules: &Rules,
        watch: &'a OutputRoles,
        limits: &Limits,
    ) -> Option<Self> {
        let applies = !watch.alternating && !watch.alarms.is_empty() && !rules.is_clocked(netlist);
        let logic =
            applies.then(|| Logic::new(netlist, rules, form_for_single_faults(rules)).ok())??;
        if !logic.states.is_empty() || logic.reads_x || !watch.assumed.is_empty() {
            return None;
        }
        let mut stems = Vec::from_iter(0..logic.nodes.len());
        for (at, node) in logic.nodes.iter().enumerate().rev() {
            if let (&[reader], false) = (&logic.readers[at], node.is_observed) {
                stems[at] = stems[reader as usize];
            }
        }
        Some(Self {
            netlist,
            watch,
            is_contained: vec![OnceLock::new(); stems.len()],
            limits: limits.capped(CONFLICTS),
            logic,
            stems,
        })
    }

    /// Whether it is proved that the fault never makes a data output wrong without the alarm; and
    /// whether it then also makes none X.
    pub(super) fn proves(&self, fault: Fault) -> [bool; 2] {
        let (line, is_binary) = match self.logic.injection(self.netlist, fault) {
            Injection::Lines(stuck) => (self.logic.only_force(stuck).map(|force| force.line), true),
            // An X there leaves each output right or X, since one of its two values is the right one.
            Injection::Stage { stage, .. } => {
                (self.logic.stage(stage).output.map(|it| it.0), false)
            }
            Injection::Slow(_) => (None, false),
        };
        let is_secure = line.is_some_and(|line| {
            let stem = self.stems[line.node as usize];
            let decide = || self.is_refuted(stem, false) || self.is_refuted(stem, true);
            *self.is_contained[stem].get_or_init(decide)
        });
        [is_secure, is_secure && is_binary]
    }

    /// Whether inverting `stem` cannot escape. Unless `is_whole`, the nets beside its cone are free.
    fn is_refuted(&self, stem: usize, is_whole: bool) -> bool {
        let (logic, mut formula) = (&self.logic, Formula::default());
        let (mut cone, mut queue) = (Vec::new(), BTreeSet::from([stem]));
        while let Some(at) = queue.pop_first() {
            cone.push(at);
            queue.extend(logic.readers[at].iter().map(|&reader| reader as usize));
        }
        let mut needed = BTreeSet::from_iter(cone.iter().copied());
        let alarms = self.watch.alarms.iter().flat_map(|alarm| alarm.outputs());
        needed.extend(alarms.map(|output| logic.outputs[output].node()));
        let (mut order, is_open) = (Vec::new(), |at| {
            is_whole || cone[1..].binary_search(&at).is_ok()
        });
        while let Some(at) = needed.pop_last() {
            order.push(at);
            let pins = logic.nodes[at].pins().iter().filter(|_| is_open(at));
            needed.extend(pins.map(|pin| pin.node()));
        }
        // By node: its value without the error, and with it.
        let mut bits = HashMap::<usize, [Bit; 2]>::from_iter([(Lit::ONE.node(), [Bit::TRUE; 2])]);
        let of = |bits: &HashMap<usize, [Bit; 2]>, lit: Lit, side: usize| {
            bits[&lit.node()][side].inverted_if(lit.is_inverted())
        };
        for &at in order.iter().rev().filter(|&&at| at != Lit::ONE.node()) {
            let node = &logic.nodes[at];
            let [right, wrong] = match node.is_gate() && is_open(at) {
                true => [0, 1].map(|side| encode(&mut formula, node, |lit| of(&bits, lit, side))),
                false => [formula.variable(); 2],
            };
            bits.insert(at, [right, wrong.inverted_if(at == stem)]);
        }
        let output = |at: usize, side| of(&bits, logic.outputs[at], side);
        let data = (0..logic.outputs.len()).filter(|&at| self.watch.is_data[at]);
        let data = data.filter(|&at| bits.contains_key(&logic.outputs[at].node()));
        let errors = Vec::from_iter(data.map(|at| formula.xor(output(at, 0), output(at, 1))));
        let mut wanted = vec![formula.or(errors)];
        for (alarm, side) in self
            .watch
            .alarms
            .iter()
            .flat_map(|alarm| [(alarm, 0), (alarm, 1)])
        {
            let raised_at = match alarm.sense {
                Sense::EqualTo(rail) => output(rail, side),
                sense => Bit::constant(sense == Sense::High),
            };
            wanted.push(formula.xor(output(alarm.output, side), raised_at));
        }
        formula.solve(&wanted, &self.limits) == Satisfiability::Unsat
    }
}
