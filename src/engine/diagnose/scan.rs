//! Diagnosis from the bits at which a part failed scan patterns.
//!
//! A fault that leaves shifting alone is simulated in the captures. The others are left to [`chains`].

mod chains;

use std::collections::BTreeMap;

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::vectors::scan::Program;
use altsim_circuit::vectors::scan::fail_log::Bit;
use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::{LANES, PARTS, Signal, Word};
use rayon::prelude::*;

pub use self::chains::HoldViolation;
use super::deviation::Deviation;
use super::evidence::{Evidence, Match};
use super::rank::{self, RankedGroup};
use super::tester::share_of;
use crate::scan::{Capture, CaptureKind, PatternBatch, ScanDesign, live_faults};
use crate::sim::combinational::{LiveFault, Simulator};

/// The patterns of one shape, on the networks for both kinds of faults.
struct Captures {
    batch: PatternBatch,
    networks: Vec<Capture>,
    /// Each with its position among all blocks, and the lanes that failed. They expect good values.
    blocks: Vec<(usize, Block, Word)>,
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

/// What explains a fail log.
#[derive(Debug, Default)]
pub struct Diagnosis {
    pub groups: Vec<RankedGroup>,
    /// The best, if they are consistent or none of those does better.
    pub hold_violations: Vec<HoldViolation>,
}

/// The `best` groups of classes that explain `fails`, which are sorted, and all others that are
/// consistent.
pub fn diagnose(
    design: &ScanDesign,
    program: &Program,
    fails: &[Bit],
    list: &FaultList,
    best: usize,
) -> Result<Diagnosis> {
    if fails.is_empty() {
        return Ok(Diagnosis::default());
    }
    let this = Diagnoser::new(design, program, fails, list.representatives().collect())?;
    let (mut disturbing, others): (Vec<usize>, Vec<usize>) =
        (0..this.faults.len()).partition(|&at| design.disturbs_shifting(this.faults[at]));
    let mut fits = BTreeMap::from_iter(this.compare_captures(&others));
    let symptoms = chains::symptoms(design, program, fails);
    fits.extend(this.compare_blockages(&symptoms, &disturbing)?);

    // The dear methods run only if a chain may be broken, and nothing explains the log exactly.
    let mut hold_violations = Vec::new();
    if symptoms.concat().contains(&true) && !fits.values().any(Match::is_exact) {
        disturbing.retain(|class| !fits.contains_key(class));
        fits.extend(this.compare_serially(program, &disturbing)?);
        hold_violations = this.hold_violations(&symptoms);
    }
    let listed = fits
        .into_iter()
        .filter(|(class, fit)| rank::is_listed(fit, this.faults.get(*class)));
    let mut groups = rank::grouped(listed.map(|(class, fit)| (class as u32, fit)));
    rank::keep_best(&mut groups, best);
    // A fault that is X from power-up on contradicts little, and scores well without explaining much.
    let is_beaten = |own: &Match| {
        let beats = |it: &Match| it.score() > own.score() && it.explained >= own.explained;
        groups.iter().any(|group| beats(&group.fit))
    };
    hold_violations.retain(|it| it.fit.is_consistent() || !is_beaten(&it.fit));
    Ok(Diagnosis {
        groups,
        hold_violations,
    })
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
        let mut kinds = vec![CaptureKind::Stuck];
        if faults
            .iter()
            .any(|&it| CaptureKind::Launched.may_take(design, it))
        {
            kinds.push(CaptureKind::Launched);
        }
        let has_failed = |&pattern: &usize| {
            fails
                .binary_search_by_key(&pattern, |bit| bit.pattern)
                .is_ok()
        };
        let (mut captures, mut seen, mut good) = (Vec::new(), Vec::new(), Vec::new());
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
                    failed.set(lane, has_failed(pattern));
                }
                good.push(expected(&block).clone());
                blocks.push((seen.len(), block, failed));
                seen.push(part);
            }
            captures.push(Captures {
                batch,
                networks,
                blocks,
            });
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
            // Detections are cheaper than whole responses, and rule out most faults.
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
}
