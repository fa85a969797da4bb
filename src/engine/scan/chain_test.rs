//! Detects the faults that disturb shifting, without simulating the shifts.
//!
//! A *chain test* is a pattern that unloads just what it loaded. Simulation from power-up would
//! leave many of these faults at X, so the arguments here hold for any start instead.
//!
//! - A link that is stuck, or a cell that never ticks, gives one value for every bit that must pass it.
//! - Suppose that a part passes a chain test, though a fault changes one link. The cells before that
//!   link then hold the right bits because nothing is wrong with them, and those behind it because
//!   they were seen to. If one shift from such a state gives the link a wrong bit, the part cannot
//!   have passed.

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::scan::{Cycle, Pattern, Program};
use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::{LANES, Signal};

use super::ScanDesign;
use super::shift::{self, ChainDefect, Disturbance, Link, Links};
use crate::sim::combinational::{LiveFault, Simulator, Wants};

/// The states of one chain test that are tried: half before the load ends, and half after.
const STATES: usize = 64;

/// By chain and by value at the scan input: the first cell, from the input on, in which a pattern
/// expects what that value would leave there.
type Firsts = Vec<[Option<usize>; 2]>;

impl ScanDesign<'_> {
    /// Whether nothing can change a cell between the load and the unload.
    pub fn is_chain_test(&self, pattern: &Pattern) -> bool {
        let is_still = |cycle: &Cycle| {
            let mut inputs = cycle
                .inputs
                .iter()
                .zip(&self.shift.inputs)
                .zip(&self.is_control);
            !cycle.has_pulse()
                && inputs.all(|((own, shift), is_control)| own == shift || !is_control)
        };
        pattern.cycles.iter().all(is_still)
    }

    /// The chain test with this load, of the chains one after another.
    pub fn chain_test(&self, load: impl Iterator<Item = Value>) -> Pattern {
        let mut pause = Cycle::unknown(&self.pins);
        pause.inputs.clone_from(&self.shift.inputs);
        (self.chains.iter()).for_each(|chain| pause.inputs[chain.input] = Value::Zero);
        self.pattern(load, vec![pause])
    }

    /// By fault, the position of a pattern that detects it by one of the arguments above.
    pub fn implied(&self, program: &Program, faults: &[Fault]) -> Result<Vec<Option<usize>>> {
        let is_test = Vec::from_iter(program.patterns.iter().map(|each| self.is_chain_test(each)));
        let firsts = Vec::from_iter(program.patterns.iter().map(|each| self.firsts(each)));
        let first = |(defects, _): (Vec<ChainDefect>, bool)| {
            defects
                .into_iter()
                .filter_map(|defect| blocked_at(defect, &firsts, &is_test))
                .min()
        };
        let mut found = Vec::from_iter(self.chain_defects(faults)?.into_iter().map(first));
        let tests = Vec::from_iter((0..is_test.len()).filter(|&at| is_test[at]));
        self.refute_passing(program, &tests, faults, &mut found)?;
        Ok(found)
    }

    fn firsts(&self, pattern: &Pattern) -> Firsts {
        let chains = self.chains.iter().zip(&pattern.unloads);
        let first =
            |unload: &[Value], bit: bool| unload.iter().rev().position(|&own| own == bit.into());
        chains
            .map(|(chain, unload)| [false, true].map(|bit| first(unload, bit != chain.inverts)))
            .collect()
    }

    /// The second argument of the header: one shift from a state of a chain test goes wrong. It is
    /// tried on the faults for which no pattern is `found`.
    fn refute_passing(
        &self,
        program: &Program,
        tests: &[usize],
        faults: &[Fault],
        found: &mut [Option<usize>],
    ) -> Result<()> {
        let is_on_one_link = |fault| {
            matches!(
                self.disturbance(fault),
                Some(Disturbance::Links(Links { is_alone: true, .. }))
            )
        };
        let open = Vec::from_iter(
            (0..faults.len()).filter(|&at| found[at].is_none() && is_on_one_link(faults[at])),
        );
        if open.is_empty() || tests.is_empty() {
            return Ok(());
        }
        // An open transistor shows only on charge that the shift before has left.
        let shifts = if self.netlist.transistors().is_empty() {
            1
        } else {
            2
        };
        let (logic, _) = shift::network(
            self.netlist,
            &self.rules,
            &self.pins,
            &self.roles,
            &self.shift,
            shifts,
        )?;
        let mut is_compared = vec![false; logic.outputs.len()];
        self.links()
            .for_each(|link| is_compared[self.target(link).0] = true);
        let logic = logic.comparing_only(&is_compared);
        let wants = Wants {
            detection: true,
            possible: false,
            escape: false,
        };
        let live = |&at: &usize| {
            LiveFault::new(
                &logic,
                at as u32,
                logic.injection(self.netlist, faults[at]),
                wants,
            )
        };
        let mut live = Vec::from_iter(open.iter().map(live));
        live.sort_by_cached_key(|fault| fault.position(&logic));
        let mut simulator = Simulator::new(&logic, false, false, self.simd);
        for tests in tests.chunks(LANES / STATES) {
            let patterns = tests.iter().map(|&at| &program.patterns[at]);
            simulator.run(
                &self.states(patterns, shifts),
                &mut live,
                &mut |fault, effect| {
                    if let Some(lane) = effect.detected.first() {
                        let (first, test) = (&mut found[fault.id as usize], tests[lane / STATES]);
                        *first = Some(first.map_or(test, |earlier| earlier.min(test)));
                    }
                },
            );
            live.retain(|fault| found[fault.id as usize].is_none());
            if live.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// The inputs of the shifts' network at moments of these chain tests. A cell is X unless it
    /// holds a bit of the test that is compared.
    fn states<'p>(
        &self,
        tests: impl ExactSizeIterator<Item = &'p Pattern>,
        shifts: usize,
    ) -> Block {
        let (flip_flops, len) = (self.netlist.flip_flops().len(), STATES * tests.len());
        let mut columns = vec![Signal::splat(Value::X); flip_flops];
        (0..shifts)
            .for_each(|_| columns.extend(self.shift.inputs.iter().map(|&it| Signal::splat(it))));
        for (pattern, first_lane) in tests.zip((0..).step_by(STATES)) {
            for ((chain, load), unload) in
                self.chains.iter().zip(&pattern.loads).zip(&pattern.unloads)
            {
                // The bit that the load leaves in a cell.
                let bit = |cell: Option<usize>| {
                    let at = cell.and_then(|cell| load.len().checked_sub(cell + 1));
                    at.filter(|&at| unload[at] != Value::X)
                        .map_or(Value::X, |at| load[at])
                };
                // Between the load's last shift and the unload's first, other inputs change the charge.
                for state in (0..STATES).filter(|&state| shifts == 1 || state != STATES / 2 + 1) {
                    let lane = first_lane + state;
                    for (at, cell) in chain.cells.iter().enumerate() {
                        let value = bit((at + state).checked_sub(STATES / 2));
                        columns[cell.flip_flop]
                            .set(lane, if cell.is_inverted { !value } else { value });
                    }
                    for shift in 0..shifts {
                        let column = flip_flops + shift * self.roles.len() + chain.input;
                        columns[column].set(lane, bit(state.checked_sub(STATES / 2 + 1 + shift)));
                    }
                }
            }
        }
        Block::new(0, len, Columns::from_iter(columns))
    }
}

/// The first pattern that expects a bit which `defect` cannot give.
fn blocked_at(defect: ChainDefect, firsts: &[Firsts], is_test: &[bool]) -> Option<usize> {
    let mut patterns = firsts.iter().zip(is_test);
    match defect {
        // Every bit of a chain test passes every link, on its way in or out.
        ChainDefect::Stuck(Link { chain, cell }, bit) => patterns.position(|(firsts, &is_test)| {
            firsts[chain][usize::from(!bit)].is_some_and(|first| first < cell || is_test)
        }),
        // What the cell holds is unknown, but stays the same until the next capture.
        ChainDefect::Frozen(Link { chain, cell }) => {
            let mut has_passed = [false; 2];
            patterns.position(|(firsts, &is_test)| {
                has_passed = [0, 1].map(|bit| {
                    is_test && has_passed[bit]
                        || firsts[chain][bit].is_some_and(|first| first <= cell || is_test)
                });
                has_passed == [true; 2]
            })
        }
    }
}
