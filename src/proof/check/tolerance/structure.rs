//! Masking that follows from redundancy alone, whatever the circuit computes.
//!
//! A node *votes* if two of its pins are [`EquivalentSignals`]. Such a node can outlast a wrong
//! pin; any other is taken to pass every error on. The faults are lumped into *regions* between the
//! votes, such as the modules of a triplicated circuit, and each signal gets the [`Risk`] of losing
//! a 0 and of losing a 1. That overstates what faults can do, so an output without risk is proved
//! right.

use std::collections::VecDeque;

use altsim_circuit::fault::Fault;
use altsim_circuit::support::partition::Partition;
use altsim_engine::logic::{Force, Injection, Line, Lit, Logic, Op};
use foldhash::{HashMap, HashSet};

use super::Masking;
use super::equivalents::EquivalentSignals;
use super::risk::{MOST_REGIONS, Risk};
use crate::sat::Bit;

/// Beyond this many suspects, it pays to look harder for equivalent signals.
const FEW_SUSPECTS: usize = 64;
/// With state, sweeping is repeated for each refinement, and so kept for small networks.
const MOST_SWEPT_WITH_STATE: usize = 2000;

/// A node's places in the partition: its output, and each of up to four pins.
const PLACES: usize = 5;

/// Of losing a 0, and of losing a 1.
type Risks = [Risk; 2];

pub(super) struct RedundancyAnalysis<'a> {
    masking: &'a Masking<'a>,
    logic: &'a Logic,
    equivalents: EquivalentSignals,
    /// By fault.
    forces: Vec<Vec<Force>>,
    /// The suspects among single faults.
    singles: Vec<usize>,
}

/// What each line risks by its own faults.
type LineRisks = HashMap<Line, Risks>;

impl<'a> RedundancyAnalysis<'a> {
    pub(super) fn new(masking: &'a Masking<'a>, faults: &[Fault]) -> Self {
        let hashed = Self::with_equivalents(masking, faults, false);
        let (logic, suspects) = (&masking.logic, hashed.singles.len());
        let is_cheap = logic.states.is_empty() || logic.nodes.len() <= MOST_SWEPT_WITH_STATE;
        let has_time = !masking.options.bounds.limits.is_expired();
        let swept = (suspects > FEW_SUSPECTS && is_cheap && has_time)
            .then(|| Self::with_equivalents(masking, faults, true))
            .filter(|swept| swept.singles.len() < suspects);
        swept.unwrap_or(hashed)
    }

    fn with_equivalents(masking: &'a Masking<'a>, faults: &[Fault], sweeps: bool) -> Self {
        let logic = &masking.logic;
        let forces = |&fault: &Fault| match logic.injection(masking.netlist, fault) {
            Injection::Lines(stuck) => logic.forces(&[stuck]),
            // Whatever goes wrong inside a stage shows only at its output.
            Injection::Stage { stage, .. } => (logic.stage(stage).output.into_iter())
                .flat_map(|(line, _)| [false, true].map(|value| Force { line, value }))
                .collect(),
            Injection::Slow(_) => unreachable!("check takes no transition faults"),
        };
        let mut this = Self {
            masking,
            logic,
            equivalents: match sweeps {
                true => EquivalentSignals::new(masking, logic, true),
                false => masking.equivalents().clone(),
            },
            forces: faults.iter().map(forces).collect(),
            singles: Vec::new(),
        };
        this.singles = this.find_suspects(1);
        this
    }

    /// What a node reads: its pins, or what it stores.
    fn sources(&self, node: usize) -> &'a [Lit] {
        let node = &self.logic.nodes[node];
        match node.op {
            Op::Delay => std::slice::from_ref(&self.logic.states[node.state()].next),
            _ => node.pins(),
        }
    }

    fn has_equivalents(&self, mut lits: impl Iterator<Item = Lit>) -> bool {
        let mut seen = HashSet::default();
        lits.any(|lit| !seen.insert(self.equivalents.value(lit)))
    }

    /// By fault. Any partition is sound. This one is coarse, but keeps apart what a vote compares.
    /// Single faults can afford finer regions, in which a gate that masks errors of one direction
    /// is not taken to be stuck both ways at once.
    fn regions(&self, is_single: bool) -> Vec<u32> {
        let nodes = 0..self.logic.nodes.len();
        let votes = nodes.map(|node| self.has_equivalents(self.sources(node).iter().copied()));
        let mut votes: Vec<bool> = votes.collect();
        loop {
            let (regions, mut partition) = self.lump(&votes, is_single);
            // Equivalent signals of one region fail together, so a vote among them only splits that
            // region.
            let mut is_settled = true;
            for (node, votes) in votes.iter_mut().enumerate().filter(|(_, it)| **it) {
                let sources = self.sources(node).iter();
                let placed = sources.map(|&lit| {
                    (
                        self.equivalents.value(lit),
                        partition.find(PLACES * lit.node()),
                    )
                });
                let placed: Vec<_> = placed.collect();
                let is_apart = |a: &(_, _)| placed.iter().any(|b| a.0 == b.0 && a.1 != b.1);
                *votes = is_single || placed.iter().any(is_apart);
                is_settled &= *votes;
            }
            if is_settled {
                return regions;
            }
        }
    }

    /// The region of each fault, and the partition of all places.
    fn lump(&self, votes: &[bool], is_single: bool) -> (Vec<u32>, Partition) {
        let count = self.logic.nodes.len();
        // A pin has a place of its own only if its node votes. In sets, such a pin counts as the
        // node that it reads, or there would be too many ways to outvote.
        let place = |line: Line| {
            let node = line.node as usize;
            let Some(pin) = line.pin.filter(|_| votes[node]).map(usize::from) else {
                return PLACES * node;
            };
            let source = self.sources(node)[pin].node();
            match self.logic.nodes[source].op {
                Op::Input | Op::Constant => PLACES * node + pin + 1,
                _ if is_single => PLACES * node + pin + 1,
                _ => PLACES * source,
            }
        };
        let mut partition = Partition::new(PLACES * count);
        let mut stack = Vec::new();
        for forces in &self.forces {
            for force in forces {
                partition.join(place(forces[0].line), place(force.line));
                let place = place(force.line);
                stack.extend((place % PLACES == 0).then_some(place / PLACES));
            }
        }
        let mut is_done = vec![false; count];
        while let Some(node) = stack.pop() {
            if std::mem::replace(&mut is_done[node], true) {
                continue;
            }
            let readers = self.logic.readers[node].iter().map(|&at| at as usize);
            let op = self.logic.nodes[node].op;
            let feeds_copies = || self.has_equivalents(readers.clone().map(Lit::new));
            if op == Op::Input || is_single && votes[node] && (op == Op::And || feeds_copies()) {
                continue;
            }
            for reader in readers.filter(|&reader| !votes[reader]) {
                partition.join(PLACES * node, PLACES * reader);
                stack.push(reader);
            }
        }
        let mut region = |force: &Force| {
            2 * partition.find(place(force.line)) as u32 + u32::from(is_single && force.value)
        };
        let firsts = self.forces.iter().map(|forces| forces.first());
        let regions = firsts.map(|first| first.map_or(0, &mut region)).collect();
        (regions, partition)
    }

    /// The positions of the faults that may belong to a least set of up to `most` that changes an
    /// output, nearest to an output first.
    pub(super) fn suspects(&self, most: usize) -> Vec<usize> {
        match most {
            1 => self.singles.clone(),
            _ => self.find_suspects(most),
        }
    }

    fn find_suspects(&self, most: usize) -> Vec<usize> {
        let regions = self.regions(most == 1);
        let outputs = self.logic.outputs.iter();
        let outputs = outputs.zip(&self.masking.options.is_observed);
        let outputs = outputs.filter_map(|(lit, &is_observed)| is_observed.then_some(lit.node()));
        let risks = (most <= MOST_REGIONS).then(|| self.risks(&regions, most));
        let is_at_risk = |&node: &usize| {
            (risks.as_ref()).is_none_or(|risks| !risks[node].iter().all(Risk::is_none))
        };
        // A fault matters only along a path on which every node can be spoilt.
        let mut distances = vec![None; self.logic.nodes.len()];
        let starts = outputs.clone().filter(is_at_risk);
        let mut queue: VecDeque<(usize, usize)> = starts.map(|node| (node, 0)).collect();
        while let Some((node, distance)) = queue.pop_front() {
            if distances[node].is_none() {
                distances[node] = Some(distance);
                let sources = self.sources(node).iter().map(|lit| lit.node());
                queue.extend(sources.filter(is_at_risk).map(|node| (node, distance + 1)));
            }
        }
        // In a larger set, a fault outside these regions may be what lets an error through.
        let risky_regions = risks.as_ref().filter(|_| most == 1).and_then(|risks| {
            let all = outputs.flat_map(|node| &risks[node]);
            let regions = all.clone().flat_map(Risk::regions);
            (!all.clone().any(Risk::is_certain)).then(|| regions.collect::<HashSet<u32>>())
        });
        let placed = (0..self.forces.len())
            .filter(|&at| (risky_regions.as_ref()).is_none_or(|all| all.contains(&regions[at])))
            .filter_map(|at| {
                let nodes = self.forces[at].iter().map(|force| force.line.node as usize);
                Some((nodes.filter_map(|node| distances[node]).min()?, at))
            });
        let mut placed: Vec<(usize, usize)> = placed.collect();
        placed.sort_unstable();
        placed.into_iter().map(|(_, at)| at).collect()
    }

    /// By node, over all cycles.
    fn risks(&self, regions: &[u32], most: usize) -> Vec<Risks> {
        let mut own = LineRisks::default();
        for (forces, &region) in self.forces.iter().zip(regions) {
            for force in forces {
                let lost = &mut own.entry(force.line).or_default()[usize::from(!force.value)];
                *lost = lost.either(&Risk::of(region));
            }
        }
        let count = self.logic.nodes.len();
        let (mut risks, mut is_stale) = (vec![Risks::default(); count], vec![true; count]);
        while is_stale.contains(&true) {
            for node in 0..count {
                if !std::mem::take(&mut is_stale[node]) {
                    continue;
                }
                let grown = self.evaluate(node, &own, &risks, most);
                let grown = [0, 1].map(|value| risks[node][value].either(&grown[value]));
                if grown != risks[node] {
                    risks[node] = grown;
                    let readers = self.logic.readers[node].iter();
                    readers.for_each(|&reader| is_stale[reader as usize] = true);
                }
            }
        }
        risks
    }

    fn evaluate(&self, node: usize, own: &LineRisks, risks: &[Risks], most: usize) -> Risks {
        let sources = self.sources(node);
        // What a line that carries `lit` risks, with its own faults.
        let on_line = |pin: Option<u8>, lit: Lit, value: bool, risk: &Risk| {
            let node = node as u32;
            match own.get(&Line { node, pin }) {
                _ if self.equivalents.value(lit).is(!value) == Bit::TRUE => Risk::default(),
                Some(own) => risk.either(&own[usize::from(value)]),
                None => risk.clone(),
            }
        };
        let loses = |pin: usize, value: bool| {
            let lit = sources[pin];
            let risk = &risks[lit.node()][usize::from(value != lit.is_inverted())];
            on_line(Some(pin as u8), lit, value, risk)
        };
        let equivalents_of = |pin: usize| {
            let value = self.equivalents.value(sources[pin]);
            (0..sources.len()).filter(move |&other| self.equivalents.value(sources[other]) == value)
        };
        let pins = 0..sources.len();
        [false, true].map(|value| {
            let ways: Vec<Risk> = match self.logic.nodes[node].op {
                Op::Constant | Op::Input => Vec::new(),
                // A 0 comes from some pin, and is kept by any pin that is equivalent to it.
                Op::And if !value => (pins.clone())
                    .filter(|&pin| equivalents_of(pin).next() == Some(pin))
                    .filter_map(|pin| {
                        let each = equivalents_of(pin).map(|equivalent| loses(equivalent, false));
                        each.reduce(|all, one| all.both(&one, most))
                    })
                    .collect(),
                Op::Majority if equivalents_of(0).count() == 3 => {
                    let [a, b, c] = [0, 1, 2].map(|pin| loses(pin, value));
                    vec![a.both(&b, most), a.either(&b).both(&c, most)]
                }
                Op::And | Op::Majority | Op::Delay => {
                    pins.clone().map(|pin| loses(pin, value)).collect()
                }
                Op::Xor | Op::Mux => (pins.clone())
                    .flat_map(|pin| [loses(pin, false), loses(pin, true)])
                    .collect(),
                Op::Hold => unreachable!("this form has no holds"),
            };
            let risk = (ways.iter()).fold(Risk::default(), |any, way| any.either(way));
            on_line(None, Lit::new(node), value, &risk)
        })
    }
}
