//! The plain simulator: one vector, one net and one value at a time, straight from the definitions.
//!
//! It shares no evaluation code with the fast engines. They are tested against it, and witnesses
//! are replayed on it.

mod memory;
mod time;
mod transistors;

use altsim_circuit::fault::Fault;
use altsim_circuit::fault::case::Case;
use altsim_circuit::netlist::schedule::Step;
use altsim_circuit::netlist::{Driver, ElementId, Kind, Load, NetId, Netlist, Ports};
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value::{self, One, X, Zero};

use altsim_circuit::vectors::TimedStep;

use self::time::ClockChange;
pub(crate) use self::time::{MOST_PASSES, most_rounds};
use self::transistors::SettledNet;

/// One copy of a circuit, with any number of faults in it.
#[derive(Clone)]
pub struct Reference<'a> {
    netlist: &'a Netlist,
    rules: Rules,
    faults: Vec<Fault>,
    /// By fault, if it is a transition fault: what drove its line at the previous vector, and now.
    driven: Vec<[Value; 2]>,
    inputs: Vec<NetId>,
    outputs: Vec<Load>,
    /// What [`settle`](Self::settle) applies.
    last_vector: Vec<Value>,
    /// By clock.
    levels: Vec<bool>,
    /// Whether a step has more than one phase.
    has_phases: bool,
    /// See [`Netlist::derived_clocks`]. Empty with one phase.
    is_derived: Vec<bool>,
    /// With phases: the values when the outputs were last read; none at power-up.
    shown: Option<(Vec<Value>, Vec<Value>)>,
    /// Whether the slow lines have yet to catch up with the last vector.
    has_ended_vector: bool,
    /// Otherwise the slow lines have time enough.
    is_at_speed: bool,
    /// By memory, word and bit.
    written: foldhash::HashMap<(usize, usize, usize), Value>,
    /// By net: its present value.
    values: Vec<Value>,
    /// By net: the charge on a storage net, the last value at a cut, or the content of the flip-flop that drives it.
    stored: Vec<Value>,
    /// By group: whether it joins a 0 and a 1 source.
    fights: Vec<Value>,
}

/// Which of 0 and 1 may occur.
#[derive(Clone, Copy, Default)]
struct Seen {
    zero: bool,
    one: bool,
}

impl Seen {
    fn add(&mut self, value: Value) {
        self.zero |= value != One;
        self.one |= value != Zero;
    }

    fn add_all(&mut self, other: Self) {
        self.zero |= other.zero;
        self.one |= other.one;
    }

    fn agreed(self) -> Value {
        if self.zero == self.one {
            X
        } else {
            self.one.into()
        }
    }
}

/// The value of a line that is slow to leave `old`.
fn late(old: Value, before: Value, now: Value) -> Value {
    if before == old || now == old {
        old
    } else if before == now {
        now
    } else {
        X
    }
}

impl<'a> Reference<'a> {
    /// Charge starts at X, and flip-flops at the value that the netlist or the rules state.
    pub fn new(netlist: &'a Netlist, rules: &Rules, faults: &[Fault]) -> Self {
        let (inputs, outputs) = Ports::lines(netlist, rules.scan);
        let mut stored = vec![X; netlist.net_count()];
        for &flip_flop in netlist.flip_flops() {
            stored[netlist.output(flip_flop).index()] = rules.initial(netlist, flip_flop);
        }
        let has_phases = !rules.scan && !netlist.has_one_phase();
        Self {
            netlist,
            levels: vec![netlist.idle_level(); netlist.clocks().len()],
            has_phases,
            is_derived: if has_phases {
                netlist.derived_clocks()
            } else {
                Vec::new()
            },
            shown: None,
            has_ended_vector: false,
            is_at_speed: true,
            written: Default::default(),
            rules: *rules,
            faults: faults.to_vec(),
            driven: vec![[X; 2]; faults.len()],
            last_vector: vec![X; inputs.len()],
            inputs,
            outputs,
            values: vec![X; netlist.net_count()],
            stored,
            fights: vec![Zero; netlist.schedule().group_count()],
        }
    }

    /// Applies one vector, reads the outputs, and pulses every clock.
    pub fn apply(&mut self, vector: &[Value]) -> Vec<Value> {
        let outputs = self.change_inputs(vector);
        if self.has_phases {
            let idle = self.netlist.idle_level();
            for (levels, ends_cycle) in [([idle, !idle], true), ([!idle, idle], false)] {
                let levels = &vec![levels; self.levels.len()];
                self.change_clocks(ClockChange { levels, ends_cycle });
            }
        } else {
            self.has_ended_vector = true;
            self.clock_one_phase(None);
        }
        outputs
    }

    /// Returns the outputs as they were before the clocks changed.
    pub fn step(&mut self, step: TimedStep) -> Vec<Value> {
        self.levels = step.clocks.iter().map(|&[before, _]| before).collect();
        let outputs = self.change_inputs(step.inputs);
        let change = ClockChange {
            levels: step.clocks,
            ends_cycle: step.is_compared,
        };
        if self.has_phases {
            self.change_clocks(change);
        } else {
            self.has_ended_vector = step.is_compared;
            self.clock_one_phase(Some(change));
        }
        outputs
    }

    fn change_inputs(&mut self, vector: &[Value]) -> Vec<Value> {
        assert_eq!(vector.len(), self.inputs.len(), "one value an input");
        if self.has_phases {
            let before = self.shown.is_some().then(|| self.pins());
            self.last_vector.copy_from_slice(vector);
            self.run_rounds(before, None);
            self.shown = Some((self.values.clone(), self.fights.clone()));
        } else {
            if std::mem::take(&mut self.has_ended_vector) {
                self.end_vector();
            }
            if self.rules.robust {
                for (old, &new) in self.last_vector.iter_mut().zip(vector) {
                    *old = if *old == new { new } else { X };
                }
                self.settle();
            }
            self.last_vector.copy_from_slice(vector);
            self.settle();
        }
        self.outputs.iter().map(|&load| self.read(load)).collect()
    }

    fn change_clocks(&mut self, change: ClockChange) {
        let before = self.pins();
        if change.ends_cycle {
            self.end_vector();
        }
        self.run_rounds(Some(before), Some(change));
    }

    /// The slow lines catch up with what drives them now.
    fn end_vector(&mut self) {
        for (fault, [before, now]) in self.faults.iter().zip(&mut self.driven) {
            *before = match *fault {
                Fault::SlowBranch(load, _) => self.values[self.netlist.net_of(load).index()],
                _ => *now,
            };
        }
    }

    /// What a flip-flop holds for the next vector.
    pub fn content(&self, flip_flop: ElementId) -> Value {
        self.stored[self.netlist.output(flip_flop).index()]
    }

    /// Inverts what a flip-flop holds.
    pub fn flip(&mut self, flip_flop: ElementId) {
        self.stored[self.netlist.output(flip_flop).index()] = !self.content(flip_flop);
    }

    /// Inverts what a [flip](altsim_circuit::fault::flip::Flip)'s site holds.
    pub fn flip_site(&mut self, site: u32) {
        match self.netlist.memory_bit(site) {
            Some(at) => _ = self.written.insert(at, !self.memory_bit(at)),
            None => self.flip(self.netlist.flip_flops()[site as usize]),
        }
    }

    /// Adds a fault, from the next vector on.
    pub fn inject(&mut self, fault: Fault) {
        self.faults.push(fault);
        self.driven.push(match fault {
            Fault::SlowStem(net, _) => [X, self.value(net)],
            _ => [X; 2],
        });
    }

    /// Whether transition faults act, from the next step on. They do at first.
    pub fn set_at_speed(&mut self, is_at_speed: bool) {
        self.is_at_speed = is_at_speed;
    }

    /// Takes every fault away, from the next vector on.
    pub fn heal(&mut self) {
        self.faults.clear();
        self.driven.clear();
    }

    /// Puts charge on a storage net.
    pub fn store(&mut self, net: NetId, value: Value) {
        self.stored[net.index()] = value;
    }

    /// A net's value when the outputs were last read.
    pub fn value(&self, net: NetId) -> Value {
        self.shown
            .as_ref()
            .map_or(&self.values, |(values, _)| values)[net.index()]
    }

    /// Whether, at the last vector, some group surely fought here and surely did not in `good`.
    pub fn draws_more_current_than(&self, good: &Self) -> bool {
        let [own, good] = [self, good].map(|each| {
            each.shown
                .as_ref()
                .map_or(&each.fights, |(_, fights)| fights)
        });
        own.iter().zip(good).any(|pair| pair == (&One, &Zero))
    }

    fn stuck_stem(&self, net: NetId) -> Option<Value> {
        self.faults.iter().find_map(|fault| match *fault {
            Fault::Stem(stuck, value) if stuck == net => Some(value.into()),
            _ => None,
        })
    }

    fn drive(&mut self, net: NetId, mut value: Value) {
        for (fault, [before, now]) in self.faults.iter().zip(&mut self.driven) {
            if let Fault::SlowStem(slow, old) = *fault
                && slow == net
            {
                *now = value;
                if self.is_at_speed {
                    value = late(old.into(), *before, value);
                }
            }
        }
        self.values[net.index()] = self.stuck_stem(net).unwrap_or(value);
    }

    /// What a pin or output saw at the last vector.
    pub fn read(&self, load: Load) -> Value {
        let mut value = self.values[self.netlist.net_of(load).index()];
        for (fault, &[before, _]) in self.faults.iter().zip(&self.driven) {
            match *fault {
                Fault::Branch(stuck, value) if stuck == load => return value.into(),
                Fault::SlowBranch(slow, old) if slow == load && self.is_at_speed => {
                    value = late(old.into(), before, value)
                }
                _ => {}
            }
        }
        value
    }

    fn settle(&mut self) {
        let netlist = self.netlist;
        for net in netlist.nets() {
            match netlist.driver(net) {
                Driver::Supply(high) => self.drive(net, high.into()),
                Driver::Element(e) if netlist.kind(e).is_flip_flop() => {
                    self.drive(net, self.stored[net.index()])
                }
                _ => self.drive(net, X),
            }
        }
        for index in 0..self.inputs.len() {
            self.drive(self.inputs[index], self.last_vector[index]);
        }
        if self.has_phases {
            for (index, clock) in netlist.clocks().iter().enumerate() {
                clock
                    .net()
                    .into_iter()
                    .for_each(|net| self.drive(net, self.levels[index].into()));
            }
        }
        for net in &netlist.schedule().cuts {
            self.values[net.index()] = self.stored[net.index()];
        }
        for &step in &netlist.schedule().steps {
            let settled = match step {
                Step::Gate(gate) => {
                    self.gate(gate);
                    continue;
                }
                Step::Group(group) => self.group(group as usize),
                Step::Loop(index) => self.feedback_loop(&netlist.schedule().loops[index as usize]),
            };
            for SettledNet { net, value, .. } in settled {
                self.values[net.index()] = value;
                self.stored[net.index()] = value;
            }
        }
    }

    fn gate(&mut self, element: ElementId) {
        let count = self.netlist.pins(element).len();
        let pin = |pin: usize| {
            self.read(Load::Pin {
                element,
                pin: pin as u32,
            })
        };
        let pins_at = |value: Value| (0..count).filter(|&index| pin(index) == value).count();
        let at_least =
            |needed: usize| match (pins_at(One) >= needed, count - pins_at(Zero) >= needed) {
                (true, _) => One,
                (_, true) => X,
                _ => Zero,
            };
        let parity = || {
            if pins_at(X) > 0 {
                X
            } else {
                Value::from(pins_at(One) % 2 == 1)
            }
        };
        let value = match self.netlist.kind(element) {
            Kind::Buf | Kind::Wire => pin(0),
            Kind::Not => !pin(0),
            Kind::And => at_least(count),
            Kind::Nand => !at_least(count),
            Kind::Or => at_least(1),
            Kind::Nor => !at_least(1),
            Kind::Maj => at_least(count / 2 + 1),
            Kind::Min => !at_least(count / 2 + 1),
            Kind::Xor => parity(),
            Kind::Xnor => !parity(),
            Kind::Thr => {
                let threshold = self.netlist.threshold(element);
                let (mut least, mut most) = (0i128, 0i128);
                for (index, &weight) in threshold.weights.iter().enumerate() {
                    let (low, high) = match pin(index) {
                        Zero => (0, 0),
                        One => (weight, weight),
                        X => (weight.min(0), weight.max(0)),
                    };
                    (least, most) = (least + i128::from(low), most + i128::from(high));
                }
                let needed = i128::from(threshold.at_least);
                Seen {
                    zero: least < needed,
                    one: most >= needed,
                }
                .agreed()
            }
            Kind::Mux => match pin(0) {
                One => pin(2),
                X if pin(1) != pin(2) => X,
                _ => pin(1),
            },
            Kind::Tie(value) => value,
            Kind::Read => self.read_bit(element),
            Kind::Dff(_) | Kind::Memory | Kind::Nmos | Kind::Pmos => {
                unreachable!("only gates are scheduled as gates")
            }
        };
        self.drive(self.netlist.output(element), value);
    }
}

/// The outputs of one faulty circuit at each of `vectors`, from power-up.
pub fn respond(
    netlist: &Netlist,
    rules: &Rules,
    case: &Case,
    vectors: &[Vec<Value>],
) -> Vec<Vec<Value>> {
    let mut circuit = Reference::new(netlist, rules, &case.faults);
    let apply = |(vector, cycle): (&Vec<Value>, u64)| {
        for flip in case.flips.iter().filter(|flip| flip.cycle == cycle) {
            circuit.flip_site(flip.flip_flop);
        }
        circuit.apply(vector)
    };
    vectors.iter().zip(0..).map(apply).collect()
}
