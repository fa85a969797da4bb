//! Whether any K bit flips, at any times, make an output wrong with no alarm in time.
//!
//! Induction on [`partitions`] of the flip-flops proves that none do, and a bounded [`search`]
//! finds those that do. The sites of each such escape are set aside, and both go on with the others.

mod dominance;
mod partitions;
mod search;
#[cfg(test)]
mod tests;

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::NetId;
use altsim_circuit::value::Value;
use altsim_engine::logic::Stuck;
use altsim_engine::sim::reference::Reference;
use foldhash::HashSet;

use super::{Goal, Machine, explicit};
use crate::sat::{Bit, Encoder, Past, Trit};
use dominance::essential;
use search::EscapeSearch;

/// What a flip inverts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    /// The content of the flip-flop at this position, when a cycle begins.
    FlipFlop(usize),
    /// The gate's output that is this net, for one cycle.
    Gate(NetId),
}

#[derive(Clone, Copy, Debug)]
pub struct Upset {
    pub site: Site,
    /// From power-up, and from 0.
    pub cycle: usize,
    /// What a gate's output is forced to.
    value: bool,
}

/// Flips that get through, and the vectors from power-up. They have been replayed.
#[derive(Clone, Debug)]
pub struct Escape {
    pub upsets: Vec<Upset>,
    pub steps: Vec<Vec<Value>>,
}

#[derive(Debug)]
pub struct Outcome {
    /// No two share a site.
    pub escapes: Vec<Escape>,
    /// Whether it is proved that there is none without the sites of those.
    pub is_rest_secure: bool,
    /// Otherwise, there is none of up to this many vectors after the reset.
    pub depth: usize,
    /// No sequence was found that makes every data output known, so nothing is proved.
    pub is_blind: bool,
}

/// One flip that the solver may choose.
#[derive(Clone, Copy)]
struct PossibleFlip {
    site: Site,
    happens: Bit,
    value: Bit,
}

/// The good and the faulty machine in one formula.
struct UnrolledMachines<'a> {
    machine: &'a Machine<'a>,
    encoder: Encoder<'a>,
    states: [Vec<Trit>; 2],
}

struct UnrolledCycle {
    inputs: Vec<Trit>,
    /// The good and the faulty outputs, each as a step of one period.
    shown: [[Vec<Trit>; 1]; 2],
    choices: Vec<PossibleFlip>,
}

impl UnrolledMachines<'_> {
    /// Takes both machines through a cycle, in which each of `sites` may flip.
    fn cycle(&mut self, sites: &[Site]) -> UnrolledCycle {
        let (machine, encoder) = (self.machine, &mut self.encoder);
        let (logic, formula) = (&machine.network().logic, &mut encoder.formula);
        let (inputs, mut choices, mut forces) =
            (formula.held_trits(&machine.held), Vec::new(), Vec::new());
        for &site in sites {
            let (happens, mut value) = (formula.variable(), Bit::FALSE);
            match site {
                Site::FlipFlop(at) => {
                    self.states[1][at] = formula.xor_trits(self.states[1][at], happens.into())
                }
                // To force the value that a line has anyway only wastes a flip.
                Site::Gate(net) => {
                    value = formula.variable();
                    for level in [false, true] {
                        let stuck = Stuck::stem(machine.netlist, net, level);
                        forces.push((formula.and([happens, value.is(level)]), stuck));
                    }
                }
            }
            choices.push(PossibleFlip {
                site,
                happens,
                value,
            });
        }
        let [good, base] = (self.states.clone())
            .map(|state| encoder.frame(logic, inputs.clone(), Past::Given(state)));
        let frames = [good, encoder.inject_where(base, &forces)];
        self.states = frames.map(|frame| encoder.next_state(frame));
        UnrolledCycle {
            inputs,
            shown: frames.map(|frame| [encoder.outputs(frame)]),
            choices,
        }
    }
}

impl Machine<'_> {
    /// Decides whether up to `most` flips among `sites` can escape after the reset. The machine has
    /// one phase, is [calm](super::OutputRoles::is_calm), and takes no pairs.
    pub fn decide_flips(&self, sites: &[Site], most: usize) -> Outcome {
        let is_blind =
            !self.is_binary() && explicit::walk(self, self.at_start(Goal::Known, None)).is_none();
        let mut outcome = Outcome {
            escapes: Vec::new(),
            is_rest_secure: false,
            depth: 0,
            is_blind,
        };
        let (mut left, mut searched) = (sites.to_vec(), essential(self, sites));
        let mut search = EscapeSearch::new(self, most);
        let is_secure = |sites: &[Site]| !is_blind && partitions::prove(self, sites, most);
        outcome.is_rest_secure = is_secure(&searched);
        let (mut length, mut is_complete) = (self.watch.window.saturating_add(1), true);
        outcome.depth = self.watch.window.min(self.bounds.depth);
        'deeper: while outcome.depth < self.bounds.depth && !outcome.is_rest_secure && is_complete {
            search.extend(length, &searched);
            // The fewest flips come first: they are the easiest to find, and say the most.
            for flips in 1..=most {
                let before = outcome.escapes.len();
                is_complete &= search.find_all(flips, &mut outcome.escapes);
                let found = outcome.escapes[before..].iter().flat_map(|it| &it.upsets);
                let found = HashSet::from_iter(found.map(|upset| upset.site));
                if found.is_empty() {
                    continue;
                }
                left.retain(|site| !found.contains(site));
                searched.retain(|site| !found.contains(site));
                let needed = essential(self, &left);
                if is_secure(&needed) {
                    outcome.is_rest_secure = true;
                    break;
                } else if needed.len() > searched.len() {
                    // A gate that stood for others is gone, and they are likely to follow it.
                    (search, searched) = (EscapeSearch::new(self, most), left.clone());
                    continue 'deeper;
                }
            }
            outcome.depth = if is_complete { length } else { outcome.depth };
            length = self.bounds.depth.min(2 * length);
        }
        outcome
    }

    /// Whether the reference simulator agrees.
    fn escapes(&self, Escape { upsets, steps }: &Escape) -> bool {
        let outputs = [&[], &upsets[..]].map(|upsets| {
            let mut circuit = Reference::new(self.netlist, &self.rules, &[]);
            let apply = |(cycle, vector): (usize, &Vec<Value>)| {
                circuit.heal();
                for upset in upsets.iter().filter(|upset| upset.cycle == cycle) {
                    match upset.site {
                        Site::FlipFlop(at) => circuit.flip_site(at as u32),
                        Site::Gate(net) => circuit.inject(Fault::Stem(net, upset.value)),
                    }
                }
                circuit.apply(vector)
            };
            steps.iter().enumerate().map(apply).collect()
        });
        self.is_met(Goal::Escape, steps, outputs)
    }
}
