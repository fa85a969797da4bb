//! The defects of the chains themselves.
//!
//! One that blocks a chain at one link fills the cells behind the link as they are loaded, and hides
//! those before it. A hold violation moves both by one cell. Other faults are simulated serially.

use std::collections::BTreeMap;

use altsim_circuit::error::Result;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Block;
use altsim_circuit::vectors::scan::Program;
use altsim_circuit::vectors::scan::fail_log::{Bit, Place};
use altsim_circuit::word::{LANES, Signal};
use rayon::prelude::*;

use super::{Captures, Diagnoser, Match, expected};
use crate::scan::{ChainDefect, ScanDesign, serial};

/// The cycles times nets, for each 512 faults, up to which those are simulated serially.
const MOST_SERIAL_WORK: u64 = 1 << 28;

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

/// A cell that, in a shift, takes the bit that the cell before it takes.
#[derive(Clone, Copy, Debug)]
pub struct HoldViolation {
    pub chain: usize,
    pub cell: usize,
    pub fit: Match,
}

/// By chain and value at the scan input: whether it may come out in place of the other. It does
/// not if chain tests expect that other value, and always get it.
pub(super) fn symptoms(design: &ScanDesign, program: &Program, fails: &[Bit]) -> Vec<[bool; 2]> {
    let is_test = Vec::from_iter(program.patterns.iter().map(|it| design.is_chain_test(it)));
    let mut symptoms = vec![[true; 2]; design.chains.len()];
    let wrong =
        |chain: usize, right| usize::from((right == Value::Zero) != design.chains[chain].inverts);
    for (test, _) in program.patterns.iter().zip(&is_test).filter(|it| *it.1) {
        for (chain, unload) in test.unloads.iter().enumerate() {
            for &right in unload.iter().filter(|&&it| it != Value::X) {
                symptoms[chain][wrong(chain, right)] = false;
            }
        }
    }
    for &Bit { pattern, place } in fails {
        if let Place::Unload { chain, .. } = place {
            let value = wrong(chain, program.patterns[pattern].expected(place));
            symptoms[chain][value] |= is_test[pattern];
        }
    }
    symptoms
}

impl Diagnoser<'_> {
    /// The input of the captures that is the first bit of a chain's load.
    fn first_column(&self, chain: usize) -> usize {
        let before = &self.design.chains[..chain];
        before.iter().map(|it| it.cells.len()).sum()
    }

    /// Those of `classes` that do no more to shifting than to block a chain with these `symptoms`.
    pub(super) fn compare_blockages(
        &self,
        symptoms: &[[bool; 2]],
        classes: &[usize],
    ) -> Result<BTreeMap<usize, Match>> {
        let design = self.design;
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
                .filter(|&value| symptoms[link.chain][usize::from(value)])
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
        let compare = |(&blockage, classes): (&_, &Vec<_>)| self.compare_blocked(blockage, classes);
        let mut fits = BTreeMap::new();
        for (class, fit) in Vec::from_par_iter(blockages.par_iter().flat_map_iter(compare)) {
            // A cell that never ticks may hold either value.
            let known = fits.entry(class).or_insert(fit);
            if fit.score() > known.score() {
                *known = fit;
            }
        }
        Ok(fits)
    }

    fn compare_blocked(&self, blockage: Blockage, classes: &[usize]) -> Vec<(usize, Match)> {
        let chain = &self.design.chains[blockage.chain];
        let mut fits = vec![Match::default(); classes.len()];
        let start = self.first_column(blockage.chain);
        let is_hidden = |place| match place {
            Place::Unload {
                chain: own,
                position,
            } => own == blockage.chain && position + blockage.hidden >= chain.cells.len(),
            Place::Capture { .. } => false,
        };
        for Captures {
            networks, blocks, ..
        } in &self.captures
        {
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

    /// By shifting every bit through the chains. Empty if that is too much work.
    pub(super) fn compare_serially(
        &self,
        program: &Program,
        classes: &[usize],
    ) -> Result<Vec<(usize, Match)>> {
        let design = self.design;
        let lines = design.netlist.net_count() * classes.len().div_ceil(LANES);
        if program.tester_cycles().saturating_mul(lines as u64) > MOST_SERIAL_WORK {
            return Ok(Vec::new());
        }
        let faults = Vec::from_iter(classes.iter().map(|&at| self.faults[at]));
        let fits = serial::responses(design, program, &faults, |response| {
            let mut fit = Match::default();
            for all in &self.captures {
                let faulty = design.blocks(&all.batch, &all.networks[0], response);
                for ((index, block, _), faulty) in all.blocks.iter().zip(&faulty) {
                    for output in 0..expected(block).len() {
                        self.add(
                            &mut fit,
                            (*index, block),
                            output,
                            expected(faulty).get(output),
                        );
                    }
                }
            }
            self.evidence.complete(fit)
        })?;
        Ok(classes.iter().copied().zip(fits).collect())
    }

    /// Those with the best score, in the chains that show `symptoms`.
    pub(super) fn hold_violations(&self, symptoms: &[[bool; 2]]) -> Vec<HoldViolation> {
        let chains = (0..symptoms.len()).filter(|&chain| symptoms[chain].contains(&true));
        let cells = chains.flat_map(|chain| {
            (1..self.design.chains[chain].cells.len()).map(move |cell| (chain, cell))
        });
        let all = Vec::from_iter(cells).into_par_iter().map(|(chain, cell)| {
            let fit = self.compare_early(chain, cell);
            HoldViolation { chain, cell, fit }
        });
        let mut all = Vec::from_par_iter(all.filter(|it| it.fit.explained > 0));
        let best = all.iter().map(|it| it.fit.score()).fold(0.0, f64::max);
        all.retain(|it| it.fit.score() == best);
        all
    }

    /// From `cell` on, each cell is loaded with the bit of the one before. What the cells before it
    /// capture comes out one shift early, and last comes a bit of the next load, which is left X.
    fn compare_early(&self, chain: usize, cell: usize) -> Match {
        let (start, length) = (
            self.first_column(chain),
            self.design.chains[chain].cells.len(),
        );
        let mut fit = Match::default();
        for all in &self.captures {
            let (capture, mut simulator) = (&all.networks[0], self.simulator(&all.networks[0]));
            for (index, block, _) in &all.blocks {
                let mut loaded = Block::new(0, block.len, block.inputs.clone());
                for column in start..start + length - cell {
                    loaded.inputs.set(column, block.inputs.get(column + 1));
                }
                // A bit that is not compared may move to where one is.
                for mask in self.design.width(&all.batch.shape)..block.inputs.len() {
                    loaded.inputs.set(mask, Signal::splat(Value::One));
                }
                let outputs = simulator.run(&loaded, &mut [], &mut |_, _| {}).outputs;
                for (output, &place) in capture.places.iter().enumerate() {
                    let signal = match place {
                        Place::Unload {
                            chain: own,
                            position,
                        } if own == chain && position + cell >= length => {
                            match position + 1 < length {
                                true => outputs.get(output + 1),
                                false => Signal::splat(Value::X),
                            }
                        }
                        _ => outputs.get(output),
                    };
                    self.add(&mut fit, (*index, block), output, signal);
                }
            }
        }
        self.evidence.complete(fit)
    }
}
