//! What one type of cell does, whatever format described it.

use std::sync::Arc;

use super::gates::CellOperand;
use super::parts::StatePart;
use super::{CellTable, Expr};
use crate::netlist::Kind;
use crate::value::Value;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CellModel {
    /// Empty for an expression or a primitive, whose instances are named after their output.
    pub(crate) name: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<CellOutput>,
    pub state: Option<CellState>,
    /// Transistors to stand in for the outputs' functions.
    pub(crate) network: Option<CellTransistors>,
    /// Whether it only stands for a port of a memory, until that is lowered.
    pub(crate) is_memory_port: bool,
    /// A table to stand in for the output's function, until the constants on its pins are known.
    pub(crate) table: Option<Arc<CellTable>>,
    /// For a cell with several states: what stands in for `state` and the outputs' functions.
    pub(crate) parts: Vec<StatePart>,
    /// For one of those: its number, and how many there are.
    pub(crate) part: Option<[usize; 2]>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CellOutput {
    pub name: String,
    pub function: Expr,
    /// For a tri-state output: when it drives.
    pub enable: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CellState {
    pub(crate) trigger: Trigger,
    pub(crate) next: Expr,
    /// Asynchronous conditions with the value that each forces, the strongest first.
    pub(crate) overrides: Vec<(Expr, Expr)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Trigger {
    /// The format names no clock.
    EveryCycle,
    /// A flip-flop: when the function rises.
    Edge(Expr),
    /// A latch: while the function is 1.
    Level(Expr),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CellTransistors {
    pub(crate) inner_nets: usize,
    /// Kind, name, and the gate and two ends.
    pub(crate) transistors: Vec<(Kind, String, [CellOperand; 3])>,
    pub(crate) outputs: Vec<CellOperand>,
}

impl CellOutput {
    pub(crate) fn new(name: &str, function: Expr) -> Self {
        Self {
            name: name.to_owned(),
            function,
            enable: None,
        }
    }
}

impl CellModel {
    /// A function of `inputs` pins that are known by their positions.
    pub(crate) fn anonymous(inputs: usize, function: Expr) -> Self {
        Self {
            inputs: (1..=inputs).map(|position| position.to_string()).collect(),
            outputs: vec![CellOutput::new("", function)],
            ..Self::default()
        }
    }

    /// A flip-flop or latch of `inputs` pins that are known by their positions.
    pub(crate) fn register(inputs: usize, state: CellState) -> Self {
        Self {
            state: Some(state),
            ..Self::anonymous(inputs, Expr::State)
        }
    }

    pub(crate) fn pin_count(&self) -> usize {
        self.inputs.len() + self.outputs.len()
    }

    /// The inputs and then the outputs. A pin's position is its place among these.
    pub(super) fn pin_names(&self) -> impl Iterator<Item = &String> {
        (self.inputs.iter()).chain(self.outputs.iter().map(|output| &output.name))
    }

    pub(crate) fn find_pin(&self, name: &str) -> Option<usize> {
        self.pin_names().position(|pin| pin == name)
    }

    /// The positions of the bus `name`, the least significant first.
    pub(crate) fn find_bus(&self, name: &str) -> Vec<usize> {
        let is_bit = |pin: &str| {
            pin.strip_prefix(name)
                .is_some_and(|index| index.starts_with('['))
        };
        let pins = self.pin_names().enumerate();
        let mut bits = Vec::from_iter(pins.filter_map(|(at, pin)| is_bit(pin).then_some(at)));
        bits.reverse();
        bits
    }

    /// For each input, whether it only clocks the flip-flop. Such a pin is no load.
    pub(super) fn clock_pins(&self) -> Vec<bool> {
        let mut clocks = vec![false; self.inputs.len()];
        if let Some(state) = &self.state
            && let Trigger::Edge(clock) = &state.trigger
        {
            clock.for_each_pin(|pin| clocks[pin] = true);
            for data in self.transparent_logic().chain([&state.next]) {
                data.for_each_pin(|pin| clocks[pin] = false);
            }
        }
        clocks
    }

    /// The functions that reach an output within a cycle: the outputs' own, and the overrides.
    pub(super) fn transparent_logic(&self) -> impl Iterator<Item = &Expr> {
        let overrides = self.state.iter().flat_map(|state| &state.overrides);
        (self.outputs.iter())
            .flat_map(|output| output.enable.iter().chain([&output.function]))
            .chain(overrides.flat_map(|(when, to)| [when, to]))
    }

    /// What the flip-flop or latch shows, or takes next, with `overrides` applied.
    pub(super) fn overridden(overrides: &[(Expr, Expr)], value: Expr) -> Expr {
        (overrides.iter().rev()).fold(value, |otherwise, (when, forced)| {
            Expr::mux(when.clone(), otherwise, forced.clone())
        })
    }

    /// If the cell is an integrated clock gate (a latch that is open while the clock is low, ANDed
    /// with the clock): its clock pin and its enable.
    pub(super) fn as_clock_gate(&self) -> Option<(usize, &Expr)> {
        let state = self.state.as_ref().filter(|s| s.overrides.is_empty())?;
        let (Trigger::Level(open), [output]) = (&state.trigger, &self.outputs[..]) else {
            return None;
        };
        let (clock, level) = open.as_literal()?;
        let is_and = [(false, false), (false, true), (true, false), (true, true)]
            .into_iter()
            .all(|(high, held)| {
                let value = output.function.evaluate(&|leaf| match leaf {
                    Expr::State => held.into(),
                    Expr::Pin(pin) if *pin as usize == clock => high.into(),
                    _ => Value::X,
                });
                value == Value::from(high && held)
            });
        (is_and && !level && output.enable.is_none()).then_some((clock, &state.next))
    }
}
