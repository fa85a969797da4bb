//! Decides the faults of alternating logic by simulating every pair, where that beats the solver.
//!
//! The questions are those of [`search`](super::search). Each pair is first simulated from unknown
//! charge. Only where that leaves an output X is every pattern of the charge that matters tried.

use std::sync::Arc;

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Charge;
use altsim_circuit::value::Value;
use altsim_circuit::word::{LANES, Signal, Word};
use altsim_engine::logic::{Logic, Override};
use foldhash::HashSet;

use super::options::PLAIN;
use super::pairs::{GoodPairs, PairSimulator, Pairs, Period, counting};
use super::search::MOST_STATES;
use super::single::SimulatedWitnesses;
use super::witness::{Symptom, Witness};
use super::{Code, FaultOutcome, Options, Test};
use crate::sat::ProofResult;

/// The most blocks of 512 pairs: of gates alone, and with transistors, where the solver is slower.
const MOST_BLOCKS: [usize; 2] = [8, 256];
/// The most blocks times nodes, for the sake of memory.
const MOST_VALUES: usize = 1 << 20;
/// If more nets float in one pair, the fault is left to the solver.
const MOST_FLOATING: usize = 8;

pub(super) struct Exhaustive<'a> {
    pub(super) pairs: Pairs<'a>,
    options: &'a Options,
}

/// The lanes of one block in which each thing happens.
#[derive(Default)]
struct SymptomLanes {
    flag: Word,
    /// Some output is wrong or X in both periods.
    twice: Word,
    change: Word,
    unknown: Word,
    /// The outputs that alternate wrongly in some lane.
    escapes_alone: Vec<usize>,
}

impl SymptomLanes {
    fn new(logic: &Logic, good: &GoodPairs, [first, second]: &[Period; 2]) -> Self {
        let mut shown = Self::default();
        for (output, lit) in logic.outputs.iter().enumerate() {
            let (faulty, right) = (
                [first, second].map(|it| it.outputs[output]),
                lit.read(&good[0]),
            );
            let off = [
                faulty[0].differs(right),
                faulty[1].differs(right.inverted_if(true)),
            ];
            let unknown = faulty[0].unknown | faulty[1].unknown;
            shown.flag |= faulty[0].opposes(faulty[1].inverted_if(true));
            shown.twice |= off[0] & off[1];
            shown.change |= off[0] | off[1];
            shown.unknown |= unknown;
            (shown.escapes_alone).extend((off[0] & off[1] & !unknown).any().then_some(output));
        }
        shown
    }

    fn lanes(&self, symptom: Symptom) -> Word {
        match symptom {
            Symptom::Flag => self.flag,
            Symptom::Escape => self.twice & !self.flag & !self.unknown,
            Symptom::Doubt => self.twice & !self.flag,
            _ => self.change,
        }
    }
}

/// What has been seen of one fault. A witness may rest on stored charge.
#[derive(Default)]
struct Observed {
    test: Option<Witness>,
    escape: Option<Witness>,
    doubt: Option<Witness>,
    is_changed: bool,
    escapes_alone: Vec<usize>,
}

impl<'a> Exhaustive<'a> {
    /// None where it does not apply, or would not pay. The circuit is self-dual.
    pub(super) fn new(netlist: &'a Netlist, options: &'a Options, inputs: usize) -> Option<Self> {
        let has_charge = !netlist.transistors().is_empty();
        // Without charge, a pair shows the same in either order.
        let held = options.phase.or((!has_charge && inputs > 0).then_some(0));
        let free = inputs - usize::from(held.is_some());
        let blocks = 1usize.checked_shl(free.try_into().ok()?)?.div_ceil(LANES);
        let applies = options.simulate
            && options.output_code == Code::Alternating
            && options.arriving.is_none()
            && (options.rules.charge == Charge::Keep || !has_charge)
            && blocks <= MOST_BLOCKS[usize::from(has_charge)];
        let logic = applies.then(|| Logic::new(netlist, &options.rules, PLAIN).ok())??;
        if blocks > 1 && blocks * logic.nodes.len() > MOST_VALUES {
            return None;
        }
        let block = |block: usize| {
            let mut words = counting(free, block);
            held.iter()
                .for_each(|&input| words.insert(input, Word::ZERO));
            words
        };
        let pairs = Pairs::new(netlist, logic, (0..blocks).map(block).collect());
        Some(Self { pairs, options })
    }

    /// Its outcome, and the outputs that it makes insecure alone; none if it is too much to try.
    /// The witnesses of `found` stand.
    pub(super) fn decide(
        &self,
        simulator: &mut PairSimulator,
        fault: Fault,
        found: &SimulatedWitnesses,
    ) -> Option<(FaultOutcome, Vec<usize>)> {
        let fault = self.pairs.overrides(fault);
        let unknown = vec![Signal::splat(Value::X); self.pairs.logic.states.len()];
        let (mut seen, mut open) = (Observed::default(), Vec::new());
        let mut floats = vec![false; unknown.len()];
        // First from unknown charge. The pairs that leave an output X stay open.
        for (block, (_, good)) in self.pairs.blocks.iter().enumerate() {
            let periods = simulator.run(good, &fault, &unknown);
            let shown = SymptomLanes::new(&self.pairs.logic, good, &periods);
            let [first, _] = periods;
            (floats.iter_mut().zip(&first.stored)).for_each(|(is, it)| *is |= it.unknown.any());
            open.extend(
                shown
                    .unknown
                    .any()
                    .then_some((block, shown.unknown, shown.twice, first)),
            );
            self.note(&mut seen, &shown, block, &[]);
        }
        // Then each pattern of charge. Once it has a test, only a pair that could escape matters.
        let is_tested = seen.test.is_some() || found.test.is_some();
        for (block, unknown, twice, first) in open {
            let lanes = if is_tested { unknown & twice } else { unknown };
            for stored in charges(&first.stored, lanes)? {
                let good = &self.pairs.blocks[block].1;
                let mut shown = SymptomLanes::new(
                    &self.pairs.logic,
                    good,
                    &simulator.run(good, &fault, &stored),
                );
                (shown.flag, shown.twice) = (shown.flag & lanes, shown.twice & lanes);
                shown.change &= lanes;
                self.note(&mut seen, &shown, block, &stored);
            }
        }
        // An escape may assume its charge, but a test must set it up from power-up.
        let mut reached = |symptom| self.reach(simulator, &fault, &floats, symptom);
        let escape = seen.escape.map(|witness| match witness.stored.is_empty() {
            true => witness,
            false => reached(Symptom::Escape)
                .witness()
                .cloned()
                .unwrap_or(witness),
        });
        let escape = found.escape.clone().or(escape.map(Arc::new));
        let test = match (&found.test, seen.test) {
            (Some(witness), _) => Test::Found(witness.clone()),
            (_, Some(witness)) if witness.stored.is_empty() => Test::Found(Arc::new(witness)),
            (_, Some(_)) => match reached(Symptom::Flag) {
                ProofResult::Refuted(witness) => Test::Found(Arc::new(witness)),
                ProofResult::Proved => Test::NeverFlagged,
                ProofResult::Unknown => Test::Unknown,
            },
            _ if seen.is_changed => Test::NeverFlagged,
            _ => Test::Redundant,
        };
        let outcome = FaultOutcome {
            doubt: seen.doubt.filter(|_| escape.is_none()),
            secure: escape.map_or(ProofResult::Proved, ProofResult::Refuted),
            test,
        };
        Some((outcome, seen.escapes_alone))
    }

    /// Adds what one block shows to `seen`. `stored` is empty for a run from unknown charge, whose
    /// Xs prove nothing yet.
    fn note(&self, seen: &mut Observed, shown: &SymptomLanes, block: usize, stored: &[Signal]) {
        let is_final = stored.len() == self.pairs.logic.states.len();
        let counted = if is_final { Word::ONES } else { !shown.unknown };
        let witness = |lanes: Word| {
            let lane = lanes.first()?;
            let mut witness = Witness::of(self.pairs.vector(block, lane));
            for (state, charge) in self.pairs.logic.states.iter().zip(stored) {
                if let Some((net, value)) = state.net.zip(charge.get(lane).known()) {
                    witness.store(self.pairs.netlist, net, value);
                }
            }
            Some(witness)
        };
        let [flag, escape, doubt] = [Symptom::Flag, Symptom::Escape, Symptom::Doubt];
        seen.test = seen.test.take().or_else(|| witness(shown.lanes(flag)));
        seen.escape = seen.escape.take().or_else(|| witness(shown.lanes(escape)));
        seen.doubt = (seen.doubt.take()).or_else(|| witness(shown.lanes(doubt) & counted));
        seen.is_changed |= (shown.change & counted).any();
        seen.escapes_alone.extend(&shown.escapes_alone);
    }

    /// Searches the patterns of charge that pairs reach from power-up, breadth first. Only that of
    /// the states that can float counts.
    fn reach(
        &self,
        simulator: &mut PairSimulator,
        fault: &[Override],
        floats: &[bool],
        symptom: Symptom,
    ) -> ProofResult<Witness> {
        let start = vec![Value::X; floats.len()];
        let mut known = HashSet::from_iter([start.clone()]);
        let (mut queue, mut done) = (vec![(start, Vec::<Vec<Value>>::new())], 0);
        while let Some((state, path)) = queue.get(done).cloned() {
            if done == MOST_STATES || self.options.limits.is_expired() {
                return ProofResult::Unknown;
            }
            done += 1;
            let stored = Vec::from_iter(state.into_iter().map(Signal::splat));
            for (block, (_, good)) in self.pairs.blocks.iter().enumerate() {
                let periods = simulator.run(good, fault, &stored);
                let longer = |lane| [&path[..], &[self.pairs.vector(block, lane)]].concat();
                if let Some(lane) = SymptomLanes::new(&self.pairs.logic, good, &periods)
                    .lanes(symptom)
                    .first()
                {
                    return ProofResult::Refuted(Witness::of_sequence(longer(lane)));
                }
                let mut rest = Word::ONES;
                while let Some(lane) = rest.first().filter(|_| queue.len() <= MOST_STATES) {
                    let (mut next, mut alike) = (vec![Value::X; floats.len()], rest);
                    for at in (0..floats.len()).filter(|&at| floats[at]) {
                        next[at] = periods[1].stored[at].get(lane);
                        alike &= !periods[1].stored[at].differs(Signal::splat(next[at]));
                    }
                    rest &= !alike;
                    queue.extend(known.insert(next.clone()).then(|| (next, longer(lane))));
                }
            }
        }
        ProofResult::Proved
    }
}

/// In each of the `lanes`, every pattern of charge on the nets that are X `after` the first period.
/// The others' charge is overwritten. None if the patterns are too many.
fn charges(after: &[Signal], lanes: Word) -> Option<impl Iterator<Item = Vec<Signal>>> {
    // By count: the lanes with so many such nets among those so far.
    let mut counts = [Word::ZERO; MOST_FLOATING + 1];
    counts[0] = lanes;
    let mut ranks = Vec::new();
    for (state, signal) in after
        .iter()
        .enumerate()
        .filter(|(_, it)| (it.unknown & lanes).any())
    {
        let here = counts.map(|lanes| lanes & signal.unknown);
        if here[MOST_FLOATING].any() {
            return None;
        }
        for count in 0..MOST_FLOATING {
            counts[count] &= !here[count];
            counts[count + 1] |= here[count];
        }
        ranks.push((state, here));
    }
    let most = counts.iter().rposition(|lanes| lanes.any());
    let pattern = move |number: usize| {
        let mut stored = vec![Signal::splat(Value::X); after.len()];
        for (state, here) in &ranks {
            let ones = (0..MOST_FLOATING).filter(|rank| number >> rank & 1 == 1);
            let ones = ones.fold(Word::ZERO, |all, rank| all | here[rank]);
            stored[*state] =
                Signal::known(ones).within(after[*state].unknown & lanes, stored[*state]);
        }
        stored
    };
    Some((0..most.map_or(0, |most| 1 << most)).map(pattern))
}
