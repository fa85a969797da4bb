//! Circuits with any clocking, in the lanes of a batch, by the rounds of the reference simulator.
//!
//! One sweep is one pass over the logic, and is repeated until no lane changes. So a step takes
//! several sweeps, but nothing is assumed about when a clock ticks or whether a loop settles.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, Model};
use altsim_circuit::netlist::{ClockPin, Netlist};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::TimedStep;
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};

use super::batch::Batch;
use super::contents::Contents;
use super::memory::LaneMemories;
use super::network::Network;
use super::tape::Tape;
use crate::logic::{Evaluation, Override, Tuning, Wanted};
use crate::sim::reference::{MOST_PASSES, most_rounds};

/// The flip-flops and write ports on one clock.
struct Domain {
    pin: ClockPin,
    is_derived: bool,
    /// Positions among the netlist's clock pins.
    members: Vec<usize>,
}

/// A netlist compiled for [`Circuits`].
pub struct RoundSimulator {
    pub network: Network,
    tape: Tape,
    simd: Simd,
    domains: Vec<Domain>,
    /// By clock, whether it is a net.
    is_net: Vec<bool>,
    idle_level: bool,
    has_one_phase: bool,
    has_slow_lines: bool,
    most_rounds: usize,
}

impl RoundSimulator {
    /// It can also take the transition faults among `faults`.
    pub fn new(
        netlist: &Netlist,
        rules: &Rules,
        faults: &[Fault],
        tuning: Tuning,
        simd: Simd,
    ) -> Result<Self> {
        let wanted = Wanted::for_simulation(Evaluation::Settlings, faults, tuning);
        let network = Network::lower(netlist, rules, wanted)?.expect("any netlist can settle once");
        let is_derived = netlist.derived_clocks();
        let (mut domains, mut positions) = (Vec::new(), foldhash::HashMap::default());
        for (index, pin) in netlist.clock_pins().enumerate().filter(|_| !rules.scan) {
            let position = *positions.entry(pin).or_insert(domains.len());
            if position == domains.len() {
                domains.push(Domain {
                    pin: pin.clone(),
                    is_derived: is_derived[index],
                    members: Vec::new(),
                });
            }
            domains[position].members.push(index);
        }
        Ok(Self {
            tape: Tape::new(&network),
            network,
            simd,
            domains,
            is_net: (netlist.clocks().iter().map(|clock| clock.net().is_some())).collect(),
            idle_level: netlist.idle_level(),
            has_one_phase: rules.scan || netlist.has_one_phase(),
            has_slow_lines: faults.iter().any(|it| it.model() == Model::Transition),
            most_rounds: most_rounds(&is_derived),
        })
    }

    /// One circuit for each set of faults, at power-up.
    pub fn circuits<'b>(
        &self,
        lanes: impl ExactSizeIterator<Item = &'b [Override]>,
    ) -> Circuits<'_> {
        let count = lanes.len();
        let mut batch = Batch::new(&self.tape, self.simd);
        batch.inject(lanes);
        batch.set_state(&self.network.initial);
        Circuits {
            simulator: self,
            batch,
            lanes: Word::first_lanes(count),
            memories: LaneMemories::new(&self.network, vec![Contents::default(); count], None),
            pins: None,
            shown: Vec::new(),
            time: 0,
        }
    }
}

/// Up to 512 circuits that get the same inputs.
pub struct Circuits<'a> {
    simulator: &'a RoundSimulator,
    batch: Batch<'a>,
    lanes: Word,
    memories: LaneMemories<'a>,
    /// The network's probes when all had last settled; none at power-up.
    pins: Option<Vec<Signal>>,
    /// The outputs and monitors, before the clocks last changed.
    shown: Vec<Signal>,
    /// That of the last write.
    time: u64,
}

/// A change of the input clocks: each one's level before and after, and whether it ends a cycle.
type ClockChange<'a> = (&'a [[bool; 2]], bool);

/// `new` where `condition` is 1, `old` where it is 0, and elsewhere what they agree on.
#[inline(always)]
fn choose(condition: Signal, old: Signal, new: Signal) -> Signal {
    let (sure, unsure) = (condition.ones(), condition.unknown);
    Signal {
        value: sure.select(new.value, old.value),
        unknown: sure.select(new.unknown, old.unknown) | unsure & old.differs(new),
    }
}

impl Circuits<'_> {
    /// Applies a vector, and then pulses every clock. Returns the outputs and monitors.
    pub fn apply(&mut self, inputs: &[Value]) -> &[Signal] {
        let (idle, clocks) = (self.simulator.idle_level, self.simulator.is_net.len());
        self.step(TimedStep {
            inputs,
            is_compared: true,
            clocks: &vec![[idle, !idle]; clocks],
        });
        if !self.simulator.has_one_phase {
            self.change_clocks((&vec![[!idle, idle]; clocks], false));
        }
        &self.shown
    }

    /// Returns the outputs and monitors, as they were before the clocks changed.
    pub fn step(&mut self, step: TimedStep) -> &[Signal] {
        let simulator = self.simulator;
        let levels = step.clocks.iter().map(|&[before, _]| before.into());
        let ends_vector = (simulator.has_one_phase && step.is_compared).into();
        let values = step
            .inputs
            .iter()
            .copied()
            .chain(levels)
            .chain([ends_vector]);
        for (input, value) in self.batch.inputs_mut().iter_mut().zip(values) {
            *input = Signal::splat(value);
        }
        let change = (step.clocks, step.is_compared);
        if simulator.has_one_phase {
            self.pass();
        } else {
            self.stabilize();
            self.run_rounds(None, false);
        }
        self.shown.clear();
        (self.shown).extend(&self.batch.observed()[..simulator.network.observed.len()]);
        if simulator.has_one_phase {
            let pins = self.probes().to_vec();
            self.tick(&pins, |domain| port_edge(&domain.pin, change));
        } else {
            self.change_clocks(change);
        }
        &self.shown
    }

    /// Inverts a flip-flop, or else a bit of a memory, in one lane.
    pub fn flip(&mut self, lane: usize, site: usize) {
        match self.simulator.network.memory_bit(site) {
            Some(bit) => self.memories.flip(lane, bit, self.time),
            None => {
                let state = &mut self.batch.state_mut()[site];
                state.set(lane, !state.get(lane));
            }
        }
    }

    pub(super) fn state(&self) -> &[Signal] {
        self.batch.state()
    }

    /// Whether two lanes differ in what they hold.
    pub(super) fn differ(&self, lanes: [usize; 2]) -> bool {
        let differs = |state: &Signal| state.get(lanes[0]) != state.get(lanes[1]);
        self.state().iter().any(differs) || self.memories.differ(lanes)
    }

    /// Gives `lane` all that a lane of `other` holds.
    pub(super) fn copy_lane(&mut self, lane: usize, other: &Self, from: usize) {
        let pins = other.pins.as_deref().unwrap_or_default();
        self.pins = other
            .pins
            .as_ref()
            .map(|all| self.pins.take().unwrap_or_else(|| all.clone()));
        let own = self
            .batch
            .state_mut()
            .iter_mut()
            .chain(self.pins.iter_mut().flatten());
        for (signal, other) in own.zip(other.state().iter().chain(pins)) {
            signal.set(lane, other.get(from));
        }
        self.memories
            .replace(lane, other.memories.own[from].clone());
        self.time = self.time.max(other.time);
    }

    fn probes(&self) -> &[Signal] {
        &self.batch.observed()[self.simulator.network.observed.len()..]
    }

    fn is_same(&self, a: &[Signal], b: &[Signal]) -> bool {
        let moved = a
            .iter()
            .zip(b)
            .fold(Word::ZERO, |lanes, (a, b)| lanes | a.differs(*b));
        !(moved & self.lanes).any()
    }

    fn pass(&mut self) {
        let (memories, simulator) = (&mut self.memories, self.simulator);
        self.batch.step_with(&mut |port, address, data| {
            data.fill(Signal::default());
            let port = &simulator.network.logic.reads[port];
            simulator.simd.run(
                #[inline(always)]
                || memories.read(port, address, data, Word::ONES),
            );
        });
    }

    /// Whether it became stable within `most` passes. With `merges`, whatever changes becomes X.
    fn pass_until_stable(&mut self, most: usize, merges: bool) -> bool {
        let mut before = Vec::new();
        (0..most).any(|_| {
            self.state().clone_into(&mut before);
            self.pass();
            if merges {
                for (now, &before) in self.batch.state_mut().iter_mut().zip(&before) {
                    *now = choose(Signal::splat(Value::X), before, *now);
                }
            }
            self.is_same(self.state(), &before)
        })
    }

    fn stabilize(&mut self) {
        if !self.pass_until_stable(MOST_PASSES, false) {
            self.pass_until_stable(usize::MAX, true);
            self.pass_until_stable(self.state().len() + 1, false);
        }
    }

    fn change_clocks(&mut self, change @ (levels, ends_cycle): ClockChange) {
        let simulator = self.simulator;
        let last = simulator.network.input_count - 1;
        let moves_line = ends_cycle && simulator.has_slow_lines;
        if moves_line {
            self.batch.inputs_mut()[last] = Signal::splat(Value::One);
            self.pass();
            self.batch.inputs_mut()[last] = Signal::splat(Value::Zero);
        }
        let inputs = &mut self.batch.inputs_mut()[last - levels.len()..];
        let mut moves_net = false;
        for ((input, &[before, after]), &is_net) in
            inputs.iter_mut().zip(levels).zip(&simulator.is_net)
        {
            *input = Signal::splat(after.into());
            moves_net |= is_net && before != after;
        }
        if moves_net || moves_line {
            self.stabilize();
        }
        self.run_rounds(Some(change), moves_net);
    }

    /// See `run_rounds` of the reference simulator. The logic has settled.
    fn run_rounds(&mut self, change: Option<ClockChange>, moves_net: bool) {
        let most = self.simulator.most_rounds;
        let Some(mut before) = self.pins.take() else {
            self.pins = Some(self.probes().to_vec());
            return;
        };
        for round in 0..2 * most {
            let (now, state) = (self.probes().to_vec(), self.state().to_vec());
            let has_ticked = self.tick(if round == 0 { &before } else { &now }, |domain| {
                let ClockPin::Edge(_) = domain.pin else {
                    let change = change.filter(|_| round == 0);
                    return change
                        .map_or(Signal::default(), |change| port_edge(&domain.pin, change));
                };
                let [old, new] = [&before, &now].map(|pins| pins[domain.members[0]]);
                let hides_edges = domain.is_derived || moves_net && round == 0;
                let idle = old.unknown & new.unknown & Word::splat(!hides_edges);
                let sure = old.zeros() & new.ones() & Word::splat(round < most);
                Signal::between(sure, !(old.ones() | new.zeros() | idle))
            });
            if has_ticked {
                self.stabilize();
            }
            let is_still = self.is_same(&before, &now);
            before = now;
            if round > 0
                && is_still
                && (!has_ticked
                    || self.is_same(self.state(), &state) && self.is_same(self.probes(), &before))
            {
                break;
            }
        }
        before.copy_from_slice(self.probes());
        self.pins = Some(before);
    }

    /// Lets each domain take `pins` at its `edge`, and returns whether any lane may have had one.
    fn tick(&mut self, pins: &[Signal], edge: impl Fn(&Domain) -> Signal) -> bool {
        let simulator = self.simulator;
        let (logic, flip_flops) = (&simulator.network.logic, simulator.network.flip_flop_count);
        let data = &pins[flip_flops + logic.writes.len()..];
        let (mut has_ticked, mut writing) = (false, Vec::new());
        for domain in &simulator.domains {
            let edge = edge(domain);
            if !(!edge.zeros() & self.lanes).any() {
                continue;
            }
            has_ticked = true;
            let state = self.batch.state_mut();
            for &member in &domain.members {
                match member.checked_sub(flip_flops) {
                    None => state[member] = choose(edge, state[member], data[member]),
                    Some(port) => writing.push((port, edge)),
                }
            }
        }
        writing.sort_unstable_by_key(|&(port, _)| port);
        for (index, edge) in writing {
            let (port, mut pins) = (&logic.writes[index], pins.to_vec());
            for enable in &mut pins[port.enables.clone()] {
                *enable = Signal::between(
                    enable.ones() & edge.ones(),
                    !(enable.zeros() | edge.zeros()),
                );
            }
            self.memories
                .write(port, &pins, self.time + 1 + index as u64);
        }
        self.time += logic.writes.len() as u64;
        has_ticked
    }
}

fn port_edge(pin: &ClockPin, (levels, ends_cycle): ClockChange) -> Signal {
    Signal::known(Word::splat(match *pin {
        ClockPin::Port { port, rising } => levels[port] == [!rising, rising],
        ClockPin::Level(_) => false,
        _ => ends_cycle,
    }))
}
