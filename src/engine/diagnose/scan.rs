//! Diagnosis from the bits at which a part failed scan patterns.
//!
//! A fault that leaves shifting alone is simulated in the captures. One that blocks a chain at one
//! link also fills the cells behind the link as they are loaded, and hides those before it.

use std::collections::BTreeMap;

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::scan::Program;
use altsim_circuit::vectors::scan::fail_log::{Bit, Place};
use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::{LANES, PARTS, Signal, Word};
use rayon::prelude::*;

use super::deviation::Deviation;
use super::evidence::{Evidence, Match};
use super::rank::{self, RankedGroup};
use super::tester::share_of;
use crate::scan::{Capture, ChainDefect, Faults, ScanDesign, live_faults};
use crate::sim::combinational::{LiveFault, Simulator};

/// The patterns of one shape, on the networks for both kinds of faults.
struct Captures {
    networks: Vec<Capture>,
    /// Each with its position among all blocks, and the lanes that failed. They expect good values.
    blocks: Vec<(usize, Block, Word)>,
}

/// A chain that gives one value from some cell on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Blockage {
    chain: usize,
    /// The first cell whose load is lost, and how many cells' captures are.
    first_filled: usize,
    hidden: usize,
    /// As at the scan input.
    value: bool,
}

struct Diagnoser<'a> {
    design: &'a ScanDesign<'a>,
    faults: Vec<Fault>,
    captures: Vec<Captures>,
    evidence: Evidence,
}

fn expected(block: &Block) -> &Columns {
    block.expected.as_ref().expect("patterns expect values")
}

/// The `best` groups of classes that explain `fails`, and all others that are consistent.
pub fn diagnose(
    design: &ScanDesign,
    program: &Program,
    fails: &[Bit],
    list: &FaultList,
    best: usize,
) -> Result<Vec<RankedGroup>> {
    if fails.is_empty() {
        return Ok(Vec::new());
    }
    let this = Diagnoser::new(design, program, fails, list.representatives().collect())?;
    let (disturbing, others): (Vec<usize>, Vec<usize>) =
        (0..this.faults.len()).partition(|&at| design.disturbs_shifting(this.faults[at]));
    let mut fits = BTreeMap::from_iter(this.compare_captures(&others));
    let blockages = this.blockages(program, fails, &disturbing)?;
    let blocked = Vec::from_par_iter(
        blockages
            .par_iter()
            .map(|(&blockage, classes)| this.compare_blocked(blockage, classes)),
    );
    for (class, fit) in blocked.into_iter().flatten() {
        // A cell that never ticks may hold either value.
        let known = fits.entry(class).or_insert(fit);
        *known = if fit.score() > known.score() {
            fit
        } else {
            *known
        };
    }
    let listed = fits
        .into_iter()
        .filter(|(class, fit)| rank::is_listed(fit, this.faults.get(*class)));
    let mut groups = rank::grouped(listed.map(|(class, fit)| (class as u32, fit)));
    rank::keep_best(&mut groups, best);
    Ok(groups)
}

impl<'a> Diagnoser<'a> {
    fn new(
        design: &'a ScanDesign<'a>,
        program: &Program,
        fails: &[Bit],
        faults: Vec<Fault>,
    ) -> Result<Self> {
        let mut observed = program.clone();
        for bit in fails {
            let value = observed.patterns[bit.pattern].expected_mut(bit.place);
            *value = !*value;
        }
        let kinds = [Faults::Stuck, Faults::Launched].into_iter();
        let kinds = kinds.filter(|kind| {
            *kind == Faults::Stuck || faults.iter().any(|&it| kind.may_take(design, it))
        });
        let (kinds, mut captures) = (Vec::from_iter(kinds), Vec::new());
        let (mut seen, mut good) = (Vec::new(), Vec::new());
        for batch in design.batches(program) {
            let networks = kinds
                .iter()
                .map(|&kind| design.capture(&batch.shape, kind, true));
            let networks = networks.collect::<Result<Vec<_>>>()?;
            let (right, wrong) = (
                design.blocks(&batch, &networks[0], program),
                design.blocks(&batch, &networks[0], &observed),
            );
            let mut blocks = Vec::new();
            for ((block, part), patterns) in right
                .into_iter()
                .zip(wrong)
                .zip(batch.patterns.chunks(LANES))
            {
                let mut failed = Word::ZERO;
                for (lane, pattern) in patterns.iter().enumerate() {
                    failed.set(
                        lane,
                        fails
                            .binary_search_by_key(pattern, |bit| bit.pattern)
                            .is_ok(),
                    );
                }
                good.push(expected(&block).clone());
                blocks.push((seen.len(), block, failed));
                seen.push(part);
            }
            captures.push(Captures { networks, blocks });
        }
        Ok(Self {
            design,
            faults,
            captures,
            evidence: Evidence::of_blocks(&seen, &good),
        })
    }

    fn live(&self, capture: &Capture, classes: &[usize]) -> Vec<LiveFault> {
        live_faults(
            self.design,
            capture,
            classes.iter().map(|&at| self.faults[at]).enumerate(),
            |_| {},
        )
    }

    fn simulator<'c>(&self, capture: &'c Capture) -> Simulator<'c> {
        Simulator::new(&capture.logic, false, false, self.design.simd)
    }

    /// Adds to `fit` that an output of a block has the value `faulty`.
    fn add(&self, fit: &mut Match, (index, block): (usize, &Block), output: usize, faulty: Signal) {
        let good = expected(block).get(output);
        if (faulty.differs(good) & !good.unknown).any() {
            for part in 0..PARTS {
                let planes = |signal: Signal| [signal.ones().0[part], signal.unknown.0[part]];
                self.evidence.add(
                    fit,
                    Deviation::between(PARTS * index + part, output, planes(good), planes(faulty)),
                );
            }
        }
    }

    /// Those of `classes` that show in some failing pattern, with their fits.
    fn compare_captures(&self, classes: &[usize]) -> Vec<(usize, Match)> {
        let networks = || {
            self.captures
                .iter()
                .flat_map(|all| all.networks.iter().map(move |it| (it, &all.blocks)))
        };
        let compare = |classes: &[usize]| {
            let mut shows = vec![false; classes.len()];
            for (capture, blocks) in networks() {
                let (mut simulator, mut live) =
                    (self.simulator(capture), self.live(capture, classes));
                for (_, block, failed) in blocks.iter().filter(|(.., failed)| failed.any()) {
                    simulator.run(block, &mut live, &mut |fault, effect| {
                        shows[fault.id as usize] |=
                            ((effect.detected | effect.possible) & *failed).any();
                    });
                }
            }
            let classes = Vec::from_iter(
                classes
                    .iter()
                    .zip(shows)
                    .filter_map(|(&class, shows)| shows.then_some(class)),
            );
            let mut fits = vec![Match::default(); classes.len()];
            for (capture, blocks) in networks() {
                let (mut simulator, mut live) =
                    (self.simulator(capture), self.live(capture, &classes));
                for (index, block, _) in blocks {
                    simulator.show(block, &mut live, &mut |id, output, _, signal| {
                        self.add(&mut fits[id as usize], (*index, block), output, signal);
                    });
                }
            }
            classes
                .into_iter()
                .zip(fits.into_iter().map(|fit| self.evidence.complete(fit)))
        };
        classes
            .par_chunks(share_of(classes.len()))
            .flat_map_iter(compare)
            .collect()
    }

    /// Those that one of `classes` makes alone, in the chains that may be blocked.
    fn blockages(
        &self,
        program: &Program,
        fails: &[Bit],
        classes: &[usize],
    ) -> Result<BTreeMap<Blockage, Vec<usize>>> {
        let design = self.design;
        let has_test = program
            .patterns
            .iter()
            .any(|pattern| design.is_chain_test(pattern));
        // By chain and value: whether it came out in place of the other.
        let mut is_suspect = vec![[false; 2]; design.chains.len()];
        for &Bit { pattern, place } in fails {
            let pattern = &program.patterns[pattern];
            if let Place::Unload { chain, .. } = place
                && (!has_test || design.is_chain_test(pattern))
            {
                let value =
                    (pattern.expected(place) == Value::Zero) != design.chains[chain].inverts;
                is_suspect[chain][usize::from(value)] = true;
            }
        }
        let defects =
            design.chain_defects(&Vec::from_iter(classes.iter().map(|&at| self.faults[at])))?;
        let mut blockages = BTreeMap::<_, Vec<usize>>::new();
        for (&class, (defects, is_alone)) in classes.iter().zip(defects) {
            let (link, hidden, values) = match defects[..] {
                [ChainDefect::Stuck(link, value)] if is_alone => (link, link.cell, vec![value]),
                [ChainDefect::Frozen(link)] => (link, link.cell + 1, vec![false, true]),
                _ => continue,
            };
            for value in values
                .into_iter()
                .filter(|&value| is_suspect[link.chain][usize::from(value)])
            {
                let blockage = Blockage {
                    chain: link.chain,
                    first_filled: link.cell,
                    hidden,
                    value,
                };
                blockages.entry(blockage).or_default().push(class);
            }
        }
        Ok(blockages)
    }

    fn compare_blocked(&self, blockage: Blockage, classes: &[usize]) -> Vec<(usize, Match)> {
        let chains = &self.design.chains;
        let (chain, mut fits) = (
            &chains[blockage.chain],
            vec![Match::default(); classes.len()],
        );
        let start: usize = chains[..blockage.chain]
            .iter()
            .map(|it| it.cells.len())
            .sum();
        let is_hidden = |place| matches!(place, Place::Unload { chain: own, position } if own == blockage.chain && position + blockage.hidden >= chain.cells.len());
        for Captures { networks, blocks } in &self.captures {
            let (capture, mut simulator) = (&networks[0], self.simulator(&networks[0]));
            for (index, block, _) in blocks {
                let mut loaded = Block::new(0, block.len, block.inputs.clone());
                for column in start..start + chain.cells.len() - blockage.first_filled {
                    loaded
                        .inputs
                        .set(column, Signal::splat(blockage.value.into()));
                }
                let outputs = simulator.run(&loaded, &mut [], &mut |_, _| {}).outputs;
                let mut changes = vec![BTreeMap::new(); classes.len()];
                simulator.show(
                    &loaded,
                    &mut self.live(capture, classes),
                    &mut |id, output, _, signal| {
                        changes[id as usize].insert(output, signal);
                    },
                );
                for (fit, changes) in fits.iter_mut().zip(changes) {
                    for (output, &place) in capture.places.iter().enumerate() {
                        let signal = match is_hidden(place) {
                            true => Signal::splat((blockage.value != chain.inverts).into()),
                            false => changes
                                .get(&output)
                                .copied()
                                .unwrap_or_else(|| outputs.get(output)),
                        };
                        self.add(fit, (*index, block), output, signal);
                    }
                }
            }
        }
        classes
            .iter()
            .copied()
            .zip(fits.into_iter().map(|fit| self.evidence.complete(fit)))
            .collect()
    }
}
