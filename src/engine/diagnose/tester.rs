//! Applies the same vectors to many faulty circuits, and tells every bit at which each deviates.

use std::sync::OnceLock;

use altsim_circuit::error::{Error, ErrorKind, Result};
use altsim_circuit::fault::Fault;
use altsim_circuit::fault::case::Case;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::support::cancel::Cancel;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::{Block, Columns};
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{LANES, PARTS, Signal, Word, transpose};
use rayon::prelude::*;

use super::deviation::Deviation;
use crate::logic::{Logic, Tuning};
use crate::sim::combinational::{self, LiveFault, Wants};
use crate::sim::sequential::{Circuits, RoundSimulator};

pub struct Tester<'a> {
    pub(super) netlist: &'a Netlist,
    rules: Rules,
    slow: &'a [Fault],
    simd: Simd,
    pub(super) blocks: &'a [Block],
    /// By block, the fault-free outputs.
    pub(super) good: Vec<Columns>,
    /// For single faults, if there is no clocked state.
    unclocked: Option<Logic>,
    /// For all else; compiled when first needed.
    round_simulator: OnceLock<RoundSimulator>,
    cancel: Cancel,
}

impl<'a> Tester<'a> {
    /// `slow` has every transition fault that will be asked about.
    pub fn new(
        netlist: &'a Netlist,
        rules: &Rules,
        slow: &'a [Fault],
        blocks: &'a [Block],
        simd: Simd,
    ) -> Result<Self> {
        if rules.iddq {
            return Err(Error::new(
                "--iddq does not apply: responses hold outputs, and no currents",
            ));
        }
        let is_clocked = rules.is_clocked(netlist);
        let unclocked = (!is_clocked).then(|| Logic::new(netlist, rules, combinational::FORM));
        let mut tester = Self {
            netlist,
            rules: *rules,
            slow,
            simd,
            blocks,
            good: Vec::new(),
            unclocked: unclocked.transpose()?,
            round_simulator: OnceLock::new(),
            cancel: Cancel::default(),
        };
        tester.good = tester.good_outputs()?;
        Ok(tester)
    }

    /// Once `cancel` is set, questions about faulty circuits end with an error.
    pub fn cancellable(self, cancel: &Cancel) -> Self {
        let cancel = cancel.clone();
        Self { cancel, ..self }
    }

    /// The blocks with their positions, until the work is cancelled.
    pub(super) fn each_block(&self) -> impl Iterator<Item = (usize, &Block)> {
        (self.blocks.iter().enumerate()).take_while(|_| !self.cancel.is_cancelled())
    }

    /// Call this before using what came of [`each_block`](Self::each_block).
    pub(super) fn proceed(&self) -> Result<()> {
        match self.cancel.is_cancelled() {
            true => Err(Error::new("the job was cancelled").of_kind(ErrorKind::Cancelled)),
            false => Ok(()),
        }
    }

    fn good_outputs(&self) -> Result<Vec<Columns>> {
        if let Some(mut simulator) = self.fast_simulator() {
            let respond = |block| simulator.run(block, &mut [], &mut |_, _| {}).outputs;
            return Ok(self.blocks.iter().map(respond).collect());
        }
        let simulator = self.round_simulator()?;
        let mut circuit = simulator.circuits([&[][..]].into_iter());
        let respond = |block: &Block| {
            let mut outputs = vec![Signal::default(); simulator.network.output_count];
            self.apply(&mut circuit, block, &mut |_, _| {}, &mut |vector, shown| {
                (outputs.iter_mut().zip(shown))
                    .for_each(|(output, shown)| output.set(vector, shown.get(0)));
            });
            outputs.into_iter().collect()
        };
        Ok(self.blocks.iter().map(respond).collect())
    }

    /// Takes `circuits` through a block. `prepare` is called before each vector, and `show` after it.
    fn apply(
        &self,
        circuits: &mut Circuits,
        block: &Block,
        prepare: &mut dyn FnMut(usize, &mut Circuits),
        show: &mut dyn FnMut(usize, &[Signal]),
    ) {
        let timeline = block.timeline.iter().filter(|_| self.is_clocked());
        let mut steps = timeline.flat_map(|timeline| timeline.steps()).peekable();
        for vector in 0..block.len {
            while let Some(step) = steps.next_if(|step| !step.is_compared) {
                circuits.step(step);
            }
            prepare(vector, circuits);
            match steps.next() {
                Some(step) => show(vector, circuits.step(step)),
                None => show(vector, circuits.apply(&block.inputs.row(vector))),
            }
        }
    }

    pub(super) fn is_scanned(&self) -> bool {
        self.rules.scan
    }

    pub(super) fn is_clocked(&self) -> bool {
        self.unclocked.is_none()
    }

    /// None if there is clocked state.
    pub(super) fn fast_simulator(&self) -> Option<combinational::Simulator<'_>> {
        let (logic, robust) = (self.unclocked.as_ref()?, self.rules.robust);
        Some(combinational::Simulator::new(
            logic, false, robust, self.simd,
        ))
    }

    fn round_simulator(&self) -> Result<&RoundSimulator> {
        if let Some(simulator) = self.round_simulator.get() {
            return Ok(simulator);
        }
        let (netlist, rules) = (self.netlist, &self.rules);
        let simulator = RoundSimulator::new(netlist, rules, self.slow, Tuning::SHIPPED, self.simd)?;
        Ok(self.round_simulator.get_or_init(|| simulator))
    }

    /// The network in which single faults run.
    pub(super) fn logic(&self) -> &Logic {
        let clocked = || Some(&self.round_simulator.get()?.network.logic);
        (self.unclocked.as_ref().or_else(clocked)).expect("the good circuit has run")
    }

    pub(super) fn live_fault(&self, id: usize, fault: Fault) -> LiveFault {
        let wants = Wants {
            detection: true,
            possible: true,
            escape: false,
        };
        let logic = self.logic();
        LiveFault::new(
            logic,
            id as u32,
            logic.injection(self.netlist, fault),
            wants,
        )
    }

    /// For each of `cases`, what `add` makes of its deviations, which come in no fixed order.
    pub(super) fn fold<T: Default + Send>(
        &self,
        cases: &[Case],
        add: impl Fn(&mut T, Deviation) + Sync,
    ) -> Result<Vec<T>> {
        if cases.is_empty() {
            return Ok(Vec::new());
        }
        let mut sums: Vec<T> = cases.iter().map(|_| T::default()).collect();
        let is_single = |case: &Case| case.faults.len() == 1 && case.flips.is_empty();
        if !self.is_clocked() && cases.iter().all(is_single) {
            let share = share_of(cases.len());
            (cases.par_chunks(share).zip(sums.par_chunks_mut(share))).for_each(|(cases, sums)| {
                self.by_events(cases, &mut |at, d| add(&mut sums[at], d))
            });
        } else {
            let round_simulator = self.round_simulator()?;
            (cases.par_chunks(LANES).zip(sums.par_chunks_mut(LANES))).for_each(|(cases, sums)| {
                self.by_sweeps(round_simulator, cases, &mut |at, d| add(&mut sums[at], d));
            });
        }
        self.proceed()?;
        Ok(sums)
    }

    /// The deviations of each of `cases`, in order.
    pub(super) fn responses(&self, cases: &[Case]) -> Result<Vec<Vec<Deviation>>> {
        let mut responses = self.fold(cases, Vec::push)?;
        responses.iter_mut().for_each(|each| each.sort_unstable());
        Ok(responses)
    }

    /// The good circuit's 1s and Xs.
    pub(super) fn good_at(&self, part: u32, output: u32) -> [u64; 2] {
        let (good, part) = (&self.good[part as usize / PARTS], part as usize % PARTS);
        let unknown = good.unknown.get(output as usize);
        let unknown = unknown.map_or(0, |word| word.0[part]);
        [good.values[output as usize].0[part] & !unknown, unknown]
    }

    /// The vectors at which a tester must see `deviation`: both circuits are known, and differ.
    pub(super) fn sure_failures(&self, deviation: &Deviation) -> u64 {
        (deviation.zeros | deviation.ones) & !self.good_at(deviation.part, deviation.output)[1]
    }

    fn deviation(&self, part: usize, output: usize, faulty: [u64; 2]) -> Deviation {
        Deviation::between(
            part,
            output,
            self.good_at(part as u32, output as u32),
            faulty,
        )
    }

    /// One fault at a time, with the vectors in the lanes.
    fn by_events(&self, cases: &[Case], add: &mut dyn FnMut(usize, Deviation)) {
        let mut simulator = self.fast_simulator().expect("there is no clocked state");
        let live_faults = cases.iter().enumerate();
        let mut live_faults: Vec<LiveFault> = live_faults
            .map(|(id, case)| self.live_fault(id, case.faults[0]))
            .collect();
        for (index, block) in self.each_block() {
            simulator.show(
                block,
                &mut live_faults,
                &mut |id, output, vectors, signal| {
                    for part in 0..PARTS {
                        let planes = [signal.value.0[part], signal.unknown.0[part]];
                        let deviation = self.deviation(PARTS * index + part, output, planes);
                        let deviation = deviation.within(vectors.0[part]);
                        if deviation.vectors() != 0 {
                            add(id as usize, deviation);
                        }
                    }
                },
            );
        }
    }

    /// One vector at a time, with the cases in the lanes.
    fn by_sweeps(
        &self,
        simulator: &RoundSimulator,
        cases: &[Case],
        add: &mut dyn FnMut(usize, Deviation),
    ) {
        let overrides = |case: &Case| simulator.network.overrides(self.netlist, &case.faults);
        let overrides: Vec<_> = cases.iter().map(overrides).collect();
        let mut circuits = simulator.circuits(overrides.iter().map(Vec::as_slice));
        let mut flips = Vec::new();
        for (lane, case) in cases.iter().enumerate() {
            let each = case.flips.iter();
            flips.extend(each.map(|flip| (flip.cycle, flip.flip_flop as usize, lane)));
        }
        flips.sort_unstable();
        let mut flips = flips.into_iter().peekable();
        let in_use = Word::first_lanes(cases.len());
        // By output, the vectors of this part at which some lane deviates, with all lanes' values.
        let mut seen: Vec<Vec<(usize, Signal)>> = vec![Vec::new(); simulator.network.output_count];
        for (index, block) in self.each_block() {
            let mut flip = |vector: usize, circuits: &mut Circuits| {
                let cycle = block.first + vector as u64;
                while let Some((_, site, lane)) = flips.next_if(|flip| flip.0 == cycle) {
                    circuits.flip(lane, site);
                }
            };
            self.apply(&mut circuits, block, &mut flip, &mut |vector, shown| {
                for (output, &signal) in shown.iter().enumerate() {
                    let good: Value = self.good[index].get(output).get(vector);
                    if (signal.differs(Signal::splat(good)) & in_use).any() {
                        seen[output].push((vector % 64, signal));
                    }
                }
                if vector % 64 == 63 || vector + 1 == block.len {
                    let part = PARTS * index + vector / 64;
                    for (output, seen) in seen.iter_mut().enumerate() {
                        self.transpose_output(part, output, seen, cases.len(), add);
                        seen.clear();
                    }
                }
            });
        }
    }

    /// Turns one output's values by vector into deviations by lane.
    fn transpose_output(
        &self,
        part: usize,
        output: usize,
        seen: &[(usize, Signal)],
        lanes: usize,
        add: &mut dyn FnMut(usize, Deviation),
    ) {
        if seen.is_empty() {
            return;
        }
        let (mut planes, mut vectors) = ([[Word::ZERO; 64]; 2], 0);
        for &(vector, signal) in seen {
            (planes[0][vector], planes[1][vector]) = (signal.value, signal.unknown);
            vectors |= 1 << vector;
        }
        planes.iter_mut().for_each(transpose);
        for lane in 0..lanes {
            let planes = planes.each_ref().map(|plane| plane[lane % 64].0[lane / 64]);
            let deviation = self.deviation(part, output, planes).within(vectors);
            if deviation.vectors() != 0 {
                add(lane, deviation);
            }
        }
    }
}

/// How many of `count` faults a thread takes at a time. Each share repeats the good circuit.
pub(super) fn share_of(count: usize) -> usize {
    count.div_ceil(4 * rayon::current_num_threads()).max(64)
}
