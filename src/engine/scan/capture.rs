//! The captures of patterns as a network, from the bits that are loaded to those that are compared.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, Model};
use altsim_circuit::netlist::Load;
use altsim_circuit::rules::Rules;
use altsim_circuit::value::Value;
use altsim_circuit::vectors::scan::fail_log::Place;
use altsim_circuit::vectors::scan::{Cycle, Pattern};
use foldhash::HashSet;

use super::implication::Implications;
use super::{InputRole, ScanDesign, constant, on_all_inputs};
use crate::logic::{Injection, Line, Lit, Logic, Script, unroll};
use crate::sim::combinational::FORM;

/// One cycle of a pattern, without its data.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CycleShape {
    /// By input, with X for all that are not [fixed](InputRole::is_fixed).
    pub fixed: Vec<Value>,
    /// Whether those others stay as in the cycle before.
    pub holds_inputs: bool,
    pub compares: bool,
    pub pulses: Vec<bool>,
}

/// A pattern without its data. One network serves all patterns of the same shape.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shape(pub Vec<CycleShape>);

/// The faults that a network is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CaptureKind {
    /// Lines that are stuck in every cycle. Each transistor outside a static CMOS stage has one.
    Stuck,
    /// Slow lines and faulty stages, whose effect in one cycle depends on the cycles before.
    Launched,
}

impl CaptureKind {
    /// Whether such a network may take `fault`.
    pub fn may_take(self, design: &ScanDesign, fault: Fault) -> bool {
        match (self, fault) {
            (Self::Stuck, _) => fault.model() != Model::Transition,
            (Self::Launched, Fault::Stem(net, _)) => {
                design.netlist.schedule().group_of(net).is_some()
            }
            (Self::Launched, Fault::Branch(Load::Pin { element, .. }, _)) => {
                design.netlist.kind(element).is_transistor()
            }
            (Self::Launched, _) => fault.model() != Model::StuckAt,
        }
    }
}

/// The cycles of one [`Shape`] as a network without state.
///
/// The inputs are the loads, then the other inputs of each cycle that changes them, and then, if
/// it has masks, whether each output is compared.
pub struct Capture {
    pub logic: Logic,
    /// By output.
    pub places: Vec<Place>,
    shape: Shape,
    kind: CaptureKind,
    is_at_speed: bool,
    /// The lines and values that the clocks are assumed to follow from.
    clocks: HashSet<(Line, bool)>,
}

impl ScanDesign<'_> {
    fn free_inputs<'c>(&self, cycle: &'c Cycle) -> impl Iterator<Item = Value> + use<'_, 'c> {
        let inputs = self.roles.iter().zip(&cycle.inputs);
        inputs.filter_map(|(role, &value)| (!role.is_fixed()).then_some(value))
    }

    /// A cycle that compares nothing. The fixed inputs are as in a shift, but the scan enables are
    /// off unless it `shifts`.
    pub fn cycle_shape(&self, shifts: bool, pulses: &[bool]) -> CycleShape {
        let value = |(role, &value): (&InputRole, &Value)| match role {
            InputRole::Enable if !shifts => !value,
            _ if role.is_fixed() => value,
            _ => Value::X,
        };
        CycleShape {
            fixed: self
                .roles
                .iter()
                .zip(&self.shift.inputs)
                .map(value)
                .collect(),
            holds_inputs: false,
            compares: false,
            pulses: pulses.to_vec(),
        }
    }

    pub fn shape_of(&self, pattern: &Pattern) -> Shape {
        let cycles = &pattern.cycles;
        let shape = |(at, cycle): (usize, &Cycle)| {
            let value = |(role, &value): (&InputRole, &Value)| {
                if role.is_fixed() { value } else { Value::X }
            };
            CycleShape {
                fixed: self.roles.iter().zip(&cycle.inputs).map(value).collect(),
                holds_inputs: at > 0
                    && self
                        .free_inputs(cycle)
                        .eq(self.free_inputs(&cycles[at - 1])),
                compares: at + 1 == cycles.len() || cycle.compares(),
                pulses: cycle.pulses.clone(),
            }
        };
        Shape(cycles.iter().enumerate().map(shape).collect())
    }

    /// How many inputs a network for `shape` has, without the masks.
    pub fn width(&self, shape: &Shape) -> usize {
        let free = self.roles.iter().filter(|role| !role.is_fixed()).count();
        self.cell_count() + free * shape.0.iter().filter(|it| !it.holds_inputs).count()
    }

    /// The values that `pattern` gives those inputs.
    pub(super) fn row(&self, shape: &Shape, pattern: &Pattern) -> Vec<Value> {
        let changing = pattern
            .cycles
            .iter()
            .zip(&shape.0)
            .filter(|(_, shape)| !shape.holds_inputs);
        let inputs = changing.flat_map(|(cycle, _)| self.free_inputs(cycle));
        pattern
            .loads
            .iter()
            .flatten()
            .copied()
            .chain(inputs)
            .collect()
    }

    /// Each cycle's inputs: the next of `free` for each that changes, and `fixed` of the others.
    fn cycle_inputs<T: Copy>(
        &self,
        shape: &Shape,
        mut free: impl Iterator<Item = T>,
        fixed: fn(Value) -> T,
    ) -> Vec<Vec<T>> {
        let mut all: Vec<Vec<T>> = Vec::new();
        for cycle in &shape.0 {
            let input = |(at, role): (usize, &InputRole)| match all.last() {
                _ if role.is_fixed() => fixed(cycle.fixed[at]),
                Some(before) if cycle.holds_inputs => before[at],
                _ => free.next().expect("there is a value for each input"),
            };
            all.push(self.roles.iter().enumerate().map(input).collect());
        }
        all
    }

    /// The pattern that has these inputs, and expects nothing yet.
    pub fn pattern_from(&self, shape: &Shape, row: &[Value]) -> Pattern {
        let (load, rest) = row.split_at(self.cell_count());
        let inputs = self.cycle_inputs(shape, rest.iter().copied(), |value| value);
        let cycle = |(inputs, shape): (Vec<Value>, &CycleShape)| Cycle {
            inputs,
            pulses: shape.pulses.clone(),
            ..Cycle::unknown(&self.pins)
        };
        self.pattern(
            load.iter().copied(),
            inputs.into_iter().zip(&shape.0).map(cycle).collect(),
        )
    }

    /// By flip-flop, what it holds after a load.
    fn loaded(&self) -> Vec<Lit> {
        let (mut contents, mut ends) = (vec![Lit::X; self.netlist.flip_flops().len()], vec![0]);
        for chain in &self.chains {
            let end = ends[ends.len() - 1] + chain.cells.len();
            for (at, cell) in chain.cells.iter().enumerate() {
                contents[cell.flip_flop] = Lit::input(end - 1 - at).inverted_if(cell.is_inverted);
            }
            ends.push(end);
        }
        for shadow in &self.shadows {
            let bit = Lit::input(ends[shadow.chain + 1] - 1 - shadow.cell);
            contents[shadow.flip_flop] = bit.inverted_if(shadow.is_inverted);
        }
        contents
    }

    /// Unrolls the cycles of `shape`. With masks, each pattern says which of its bits are compared.
    pub fn capture(&self, shape: &Shape, kind: CaptureKind, has_masks: bool) -> Result<Capture> {
        let (netlist, pins, cycles) = (self.netlist, &self.pins, &shape.0);
        let compared = (0..cycles.len()).filter(|&cycle| cycles[cycle].compares);
        let captures = compared.flat_map(|cycle| {
            (0..pins.outputs.len()).map(move |output| Place::Capture { cycle, output })
        });
        let unloads = self.chains.iter().enumerate().flat_map(|(chain, own)| {
            (0..own.cells.len()).map(move |position| Place::Unload { chain, position })
        });
        let (places, width) = (Vec::from_iter(captures.chain(unloads)), self.width(shape));

        // The last of two pulses in a row is the capture that comes at speed.
        let has_pulse = |cycle: &CycleShape| cycle.pulses.contains(&true);
        let at_speed = cycles
            .windows(2)
            .rposition(|pair| pair.iter().all(has_pulse))
            .map(|launch| launch + 1);
        let inputs = self.cycle_inputs(shape, (self.cell_count()..).map(Lit::input), constant);
        let inputs = inputs
            .into_iter()
            .map(|own| on_all_inputs(netlist, pins, own, Lit::X));
        let around = self
            .shift
            .inputs
            .iter()
            .zip(&self.is_control)
            .map(|(&value, &is_control)| if is_control { constant(value) } else { Lit::X });
        let script = Script {
            input_count: width + places.len() * usize::from(has_masks),
            contents: self.loaded(),
            around: Some(on_all_inputs(netlist, pins, around, Lit::X)),
            cycles: inputs
                .zip(cycles.iter().map(|cycle| cycle.pulses.clone()))
                .collect(),
            focus: at_speed
                .or(cycles.len().checked_sub(1))
                .filter(|_| kind == CaptureKind::Launched),
            form: FORM,
        };
        // A tester measures the current once the clocks have stopped.
        let iddq = self.rules.iddq
            && at_speed.is_none()
            && cycles.last().is_some_and(|last| !has_pulse(last));
        let (logic, _) = unroll(netlist, &Rules { iddq, ..self.rules }, script, |results| {
            for (index, &place) in places.iter().enumerate() {
                let lit = match place {
                    Place::Capture { cycle, output } => {
                        results.outputs[cycle][pins.outputs[output]]
                    }
                    Place::Unload { chain, position } => {
                        let chain = &self.chains[chain];
                        let cell = &chain.cells[chain.cells.len() - 1 - position];
                        results.contents[cell.flip_flop]
                            .inverted_if(cell.is_inverted != chain.inverts)
                    }
                };
                results.observe(
                    lit,
                    if has_masks {
                        Lit::input(width + index)
                    } else {
                        Lit::ONE
                    },
                );
            }
        })?;
        Ok(Capture {
            clocks: Implications::new(&logic, []).clock_assumptions(),
            logic,
            places,
            shape: shape.clone(),
            kind,
            is_at_speed: at_speed.is_some(),
        })
    }
}

/// What a network can say of a fault that does not disturb shifting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taken {
    Yes(Injection),
    /// It is for the other kind of network, or does nothing in these cycles.
    No,
    /// It acts where the network does not follow it, as by making a clock tick.
    Beyond,
}

impl Capture {
    pub fn take(&self, design: &ScanDesign, fault: Fault) -> Taken {
        let (logic, injection) = (&self.logic, self.logic.injection(design.netlist, fault));
        let changes_clock = |stuck| {
            (logic.ranked_forces(stuck)).any(|(it, _)| self.clocks.contains(&(it.line, !it.value)))
        };
        let is_within = match (self.kind, injection) {
            _ if self.shape.0.is_empty() => return Taken::No,
            (CaptureKind::Stuck, Injection::Lines(stuck)) => !changes_clock(stuck),
            (CaptureKind::Launched, Injection::Slow(stuck))
                if self.is_at_speed && !changes_clock(stuck) =>
            {
                logic.is_confined(design.netlist, fault)
            }
            (CaptureKind::Launched, Injection::Stage { stage, .. }) => {
                let is_clock = |(line, _)| {
                    [false, true]
                        .iter()
                        .any(|&value| self.clocks.contains(&(line, value)))
                };
                logic.is_confined(design.netlist, fault)
                    && !logic.stage(stage).output.is_some_and(is_clock)
            }
            _ => return Taken::No,
        };
        if is_within {
            Taken::Yes(injection)
        } else {
            Taken::Beyond
        }
    }
}
