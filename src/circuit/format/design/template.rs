//! A model compiled once into the primitives that each of its instances gets.

use super::gates::{CellGates, CellOperand};
use super::{CellModel, Expr, Trigger};
use crate::error::quoted;
use crate::netlist::Kind;
use crate::value::Value;

#[derive(Clone, Copy)]
pub(super) enum OutputDrive {
    /// The gate that drives the output's net. Nothing in the cell reads it.
    Gate(usize),
    /// Whether a tri-state output pulls its net down, and up.
    Pulls([CellOperand; 2]),
}

pub(super) struct CellTemplate {
    pub(super) gates: Vec<(Kind, Vec<CellOperand>)>,
    pub(super) outputs: Vec<OutputDrive>,
    /// The inputs that are loads: all but a flip-flop's clock.
    pub(super) loads: Vec<usize>,
    /// The output that shows the flip-flop's value, and so names it.
    pub(super) state_output: Option<usize>,
    /// The pins of asynchronous sets and resets, each with its active level.
    pub(super) controls: Vec<(usize, bool)>,
    /// Whether the flip-flop loads a value that is not constant, asynchronously.
    pub(super) loads_asynchronously: bool,
    /// Whether the gates may give X where the function is decided.
    pub(super) is_inexact: bool,
}

pub(super) fn inexact_warning(cell: &str) -> String {
    let cell = quoted(cell);
    format!("the function of {cell} is so large that X inputs may make it X where it need not be")
}

impl CellTemplate {
    pub(super) fn new(model: &CellModel) -> Self {
        let mut gates = CellGates::default();
        let overrides = model
            .state
            .as_ref()
            .map_or(&[][..], |state| &state.overrides);
        if let Some(state) = &model.state {
            gates.push(Kind::Dff(Value::X), Vec::new());
            let next = match &state.trigger {
                Trigger::Level(open) => Expr::mux(open.clone(), Expr::State, state.next.clone()),
                _ => state.next.clone(),
            };
            gates.list[0].1 = vec![gates.add(&CellModel::overridden(overrides, next))];
        }
        let shown = CellModel::overridden(overrides, Expr::State);
        let mut add = |mut logic: Expr| {
            logic.substitute(&Expr::State, &shown);
            gates.add(&logic)
        };
        let mut results = Vec::new();
        for output in &model.outputs {
            let function = || output.function.clone();
            results.push(match &output.enable {
                None => vec![add(function())],
                Some(enable) => vec![
                    add(Expr::And(vec![enable.clone(), !function()])),
                    add(Expr::And(vec![enable.clone(), function()])),
                ],
            });
        }
        let outputs = (results.iter().map(|result| match result[..] {
            [value] => drive(&mut gates, value, &results),
            _ => OutputDrive::Pulls([result[0], result[1]]),
        }))
        .collect();

        let mut controls = Vec::new();
        (overrides.iter()).for_each(|(when, _)| collect_controls(when, true, &mut controls));
        controls.sort_unstable();
        controls.dedup();
        let clocks = model.clock_pins();
        Self {
            is_inexact: gates.is_inexact,
            gates: gates.list,
            outputs,
            loads: (0..clocks.len()).filter(|&pin| !clocks[pin]).collect(),
            state_output: (model.outputs.iter())
                .position(|output| output.function == Expr::State && output.enable.is_none()),
            controls,
            loads_asynchronously: (overrides.iter()).any(|o| !matches!(o.1, Expr::Constant(_))),
        }
    }

    /// The kind, if the cell is one primitive that reads each load once and in order.
    pub(super) fn as_primitive(&self) -> Option<Kind> {
        let pins = self.loads.iter().map(|&pin| CellOperand::Pin(pin as u32));
        match (&self.gates[..], &self.outputs[..]) {
            ([(kind, operands)], [OutputDrive::Gate(0)]) if pins.eq(operands.iter().copied()) => {
                Some(*kind)
            }
            _ => None,
        }
    }
}

fn drive(gates: &mut CellGates, value: CellOperand, results: &[Vec<CellOperand>]) -> OutputDrive {
    let operands = gates.list.iter().map(|gate| &gate.1).chain(results);
    let readers = operands.flatten().filter(|&&each| each == value).count();
    match value {
        CellOperand::Inner(gate) if readers == 1 => return OutputDrive::Gate(gate as usize),
        CellOperand::Inner(_) => gates.push(Kind::Wire, vec![value]),
        CellOperand::Pin(_) => gates.push(Kind::Buf, vec![value]),
        CellOperand::Supply(high) => gates.push(Kind::Tie(high.into()), Vec::new()),
    };
    OutputDrive::Gate(gates.list.len() - 1)
}

fn collect_controls(logic: &Expr, level: bool, controls: &mut Vec<(usize, bool)>) {
    match logic {
        Expr::Pin(pin) => controls.push((*pin as usize, level)),
        Expr::Not(inner) => collect_controls(inner, !level, controls),
        Expr::And(operands) | Expr::Or(operands) => {
            (operands.iter()).for_each(|operand| collect_controls(operand, level, controls));
        }
        _ => logic.for_each_pin(|pin| controls.extend([(pin, false), (pin, true)])),
    }
}
