//! One pair in each lane, simulated by events from the fault-free values.
//!
//! Unlike in the engines, a lane follows no other: each starts from the charge that it is given.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_circuit::word::{LANES, Signal, Word};
use altsim_engine::logic::{Injection, Lit, Logic, Op, Override};
use fastrand::Rng;

use super::Options;
use super::options::PLAIN;

/// By period, then by node: the values without faults, from unknown charge.
pub(super) type GoodPairs = [Vec<Signal>; 2];

/// Some blocks of pairs.
pub(super) struct Pairs<'a> {
    pub(super) netlist: &'a Netlist,
    /// All its state is in delays.
    pub(super) logic: Logic,
    /// Each has the inputs of its first periods, and its values.
    pub(super) blocks: Vec<(Vec<Word>, GoodPairs)>,
}

impl<'a> Pairs<'a> {
    pub(super) fn new(netlist: &'a Netlist, logic: Logic, blocks: Vec<Vec<Word>>) -> Self {
        let with_values = |inputs: Vec<Word>| {
            let good = good_pairs(&logic, &inputs);
            (inputs, good)
        };
        Self {
            netlist,
            blocks: blocks.into_iter().map(with_values).collect(),
            logic,
        }
    }

    /// One block of random pairs; none if the network is too large without its stages.
    pub(super) fn sample(netlist: &'a Netlist, options: &Options) -> Option<Self> {
        let logic = Logic::new(netlist, &options.rules, PLAIN).ok()?;
        let mut random = Rng::with_seed(1);
        let mut word = |_| Word(std::array::from_fn(|_| random.u64(..)));
        let mut inputs = Vec::from_iter((0..logic.input_count).map(&mut word));
        (options.phase.iter()).for_each(|&phase| inputs[phase] = Word::ZERO);
        Some(Self::new(netlist, logic, vec![inputs]))
    }

    pub(super) fn vector(&self, block: usize, lane: usize) -> Vec<Value> {
        let inputs = self.blocks[block].0.iter();
        inputs.map(|word| word.get(lane).into()).collect()
    }

    pub(super) fn overrides(&self, fault: Fault) -> Vec<Override> {
        let Injection::Lines(stuck) = self.logic.injection(self.netlist, fault) else {
            unreachable!("this form has no stages, and proofs take no transition faults")
        };
        Override::all(&self.logic.nodes, &self.logic.forces(&[stuck])).collect()
    }

    /// Each output that alternates wrongly on some pair from power-up, with a block and a lane.
    pub(super) fn escapes_alone(
        &self,
        simulator: &mut PairSimulator,
        fault: Fault,
    ) -> Vec<(usize, [usize; 2])> {
        let unknown = vec![Signal::splat(Value::X); self.logic.states.len()];
        let (fault, mut found) = (self.overrides(fault), Vec::new());
        for (block, (_, good)) in self.blocks.iter().enumerate() {
            let [first, second] = simulator.run(good, &fault, &unknown);
            for (output, lit) in self.logic.outputs.iter().enumerate() {
                let lanes = first.outputs[output].opposes(lit.read(&good[0]))
                    & second.outputs[output].opposes(lit.read(&good[1]));
                found.extend(lanes.first().map(|lane| (output, [block, lane])));
            }
        }
        found
    }
}

/// The vectors of one block, among all of `width` bits. The first bit is the most significant.
pub(super) fn counting(width: usize, block: usize) -> Vec<Word> {
    let mut words = vec![Word::ZERO; width];
    for (word, bit) in words.iter_mut().zip((0..width).rev()) {
        (0..LANES).for_each(|lane| word.set(lane, (block * LANES + lane) >> bit & 1 == 1));
    }
    words
}

pub(super) fn good_pairs(logic: &Logic, inputs: &[Word]) -> GoodPairs {
    let mut stored = vec![Signal::splat(Value::X); logic.states.len()];
    [false, true].map(|is_second| {
        let mut values = vec![Signal::splat(Value::One), Signal::splat(Value::X)];
        values.extend((inputs.iter()).map(|&word| Signal::known(word).inverted_if(is_second)));
        for node in &logic.nodes[logic.first_gate()..] {
            values.push(match node.op {
                Op::Delay => stored[node.state()],
                _ => node.ternary(|slot| node.slots[slot].read(&values)),
            });
        }
        stored = (logic.states.iter().map(|state| state.next.read(&values))).collect();
        values
    })
}

/// What a faulty circuit does in one period.
pub(super) struct Period {
    /// By output.
    pub(super) outputs: Vec<Signal>,
    /// By state: what it leaves behind.
    pub(super) stored: Vec<Signal>,
}

/// One thread's working memory.
pub(super) struct PairSimulator<'a> {
    logic: &'a Logic,
    /// By node. They count only where the stamp is the present one.
    values: Vec<Signal>,
    stamps: Vec<u64>,
    stamp: u64,
    /// A bit for each node that is to be evaluated.
    pending: Vec<u64>,
}

impl<'a> PairSimulator<'a> {
    pub(super) fn new(logic: &'a Logic) -> Self {
        let count = logic.nodes.len();
        Self {
            logic,
            values: vec![Signal::default(); count],
            stamps: vec![0; count],
            stamp: 0,
            pending: vec![0; count.div_ceil(64)],
        }
    }

    /// Both periods under a fault, from the charge `stored`.
    pub(super) fn run(
        &mut self,
        good: &GoodPairs,
        fault: &[Override],
        stored: &[Signal],
    ) -> [Period; 2] {
        let first = self.period(&good[0], fault, stored);
        let second = self.period(&good[1], fault, &first.stored);
        [first, second]
    }

    #[inline(always)]
    fn read(&self, good: &[Signal], lit: Lit) -> Signal {
        match self.stamps[lit.node()] == self.stamp {
            true => lit.read(&self.values),
            false => lit.read(good),
        }
    }

    fn wake(&mut self, node: u32) {
        self.pending[node as usize / 64] |= 1 << (node % 64);
    }

    fn period(&mut self, good: &[Signal], fault: &[Override], stored: &[Signal]) -> Period {
        let logic = self.logic;
        self.stamp += 1;
        fault.iter().for_each(|each| self.wake(each.node));
        logic.states.iter().for_each(|state| self.wake(state.node));
        let mut overrides = fault.iter().peekable();
        for word in 0..self.pending.len() {
            while self.pending[word] != 0 {
                let at = 64 * word + self.pending[word].trailing_zeros() as usize;
                self.pending[word] &= self.pending[word] - 1;
                let faulty = overrides.next_if(|each| each.node as usize == at);
                let node = faulty.map_or(&logic.nodes[at], |each| &each.gate);
                let value = match node.op {
                    Op::Delay => stored[node.state()],
                    _ => node.ternary(|slot| self.read(good, node.slots[slot])),
                };
                if value.differs(good[at]).any() {
                    (self.values[at], self.stamps[at]) = (value, self.stamp);
                    for &reader in &logic.readers[at] {
                        if logic.nodes[reader as usize].op != Op::Delay {
                            self.wake(reader);
                        }
                    }
                }
            }
        }
        Period {
            outputs: (logic.outputs.iter().map(|&lit| self.read(good, lit))).collect(),
            stored: (logic.states.iter().map(|state| self.read(good, state.next))).collect(),
        }
    }
}
