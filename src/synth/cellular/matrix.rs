//! Hu's matrix (chapter 3): a row for each state and output, and columns that lead to next states.
//!
//! A cell passes its row's line to its column under the inputs that it is set to. The column's
//! delay drives the row of the next state. While no delay holds a 1, `idle` drives the reset
//! state's row: that starts the machine, and keeps a definite one from losing its state for good.

use std::collections::BTreeMap;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::{Kind, NetId};
use altsim_circuit::value::Value;

use super::blocks::Blocks;
use super::cell::{CellPosition, assign};
use super::fabric::{DelayedNet, Fabric};
use super::flow::{FlowTable, InputCube};
use super::proof::WatchedLine;
use super::{CellLayout, Line, Options};
use crate::support::{are_compatible, fill};

/// Up to here a Moore machine gets Hu's blocks, with a line for each input vector.
const MOST_INPUTS_IN_BLOCKS: usize = 3;

#[derive(Clone)]
struct MatrixColumn {
    next: Option<usize>,
    /// Those of the next state where the output is registered.
    outputs: Vec<Value>,
    /// By state: the inputs that take it here.
    entries: Vec<Vec<InputCube>>,
}

pub(super) struct Matrix<'a> {
    flow: &'a FlowTable,
    registered: Vec<Option<Vec<Value>>>,
    columns: Vec<MatrixColumn>,
    pub(super) blocks: Option<Blocks>,
    /// Equation 3.1. For a Mealy machine a block has a column for each next state and output.
    pub(super) bound: f64,
}

impl<'a> Matrix<'a> {
    pub(super) fn new(flow: &'a FlowTable, is_programmable: bool) -> Self {
        let (registered, blocks) = (flow.registered(is_programmable), Blocks::new(flow));
        let whole = targets(flow, &registered);
        let count = match &blocks {
            _ if is_programmable => 1.0,
            Some(blocks) => blocks.count as f64,
            None => (flow.width() as f64).exp2(),
        };
        let bound = ((flow.states.len() + flow.outputs.len()) * whole.len()) as f64 * count;
        let part = |column: &MatrixColumn, entry: &dyn Fn(&[InputCube]) -> Option<InputCube>| {
            MatrixColumn {
                entries: (column.entries.iter().map(|all| Vec::from_iter(entry(all)))).collect(),
                ..column.clone()
            }
        };
        let mut columns = Vec::new();
        match &blocks {
            _ if is_programmable => columns = whole,
            Some(blocks) if flow.is_moore() && flow.width() <= MOST_INPUTS_IN_BLOCKS => {
                for block in 0..blocks.count {
                    let entry = |cubes: &[InputCube]| {
                        let vectors = (0..).zip(&blocks.of_vector);
                        let mut own = vectors.filter(|&(_, &own)| own == block);
                        let found = own.find(|&(at, _)| cubes.iter().any(|cube| cube.contains(at)));
                        found.map(|(vector, _)| InputCube::point(vector, flow.width()))
                    };
                    columns.extend(whole.iter().map(|column| part(column, &entry)));
                }
            }
            _ => {
                for column in &whole {
                    let deepest = column.entries.iter().map(Vec::len).max().unwrap_or(0);
                    columns
                        .extend((0..deepest).map(|at| part(column, &|all| all.get(at).copied())));
                }
            }
        }
        Self {
            flow,
            registered,
            columns,
            blocks,
            bound,
        }
    }

    /// Also returns the states' lines, from which the proof works.
    pub(super) fn draw(
        &self,
        fabric: &mut Fabric,
        options: &Options,
    ) -> Result<(CellLayout, Vec<(NetId, WatchedLine)>)> {
        let (flow, spares) = (self.flow, options.spares);
        let needed = [flow.states.len(), self.columns.len()];
        let side = needed[0].max(needed[1]);
        let [height, width] = match options.columns {
            Some(given) if given < side => {
                return Err(Error::new(format!(
                    "the table needs {side} columns, not {given}"
                )));
            }
            given if options.is_programmable => [given.unwrap_or(side); 2],
            _ => needed,
        }
        .map(|count| count + spares);
        let collectors = flow.outputs.len() + spares;
        let cells = options.admit((height + collectors) as f64 * width as f64, "cells")?;
        if options.is_programmable {
            let bits = (height * width) as f64 * (flow.width() as f64).exp2();
            options.admit(bits, "program bits, one for each cell and input vector")?;
        }
        let is_faulty =
            |at| (options.avoided.iter()).any(|cell| cell.row == at + 1 && cell.column == 0);
        let states = assign(needed[0], height, is_faulty, "row")?;
        let columns = options.assign_columns(needed[1], width, height)?;
        let columns = Vec::from_iter(columns.iter().map(|job| job.map(|at| &self.columns[at])));
        let outputs = options.assign_rows(flow.outputs.len(), height, "row")?;

        let name = |names: &[String], job: Option<usize>| {
            job.map_or("spare".into(), |at| names[at].clone())
        };
        let carried = (states.iter().map(|&job| name(&flow.states, job)))
            .chain(outputs.iter().map(|&job| name(&flow.outputs, job)));
        let mut programming = Vec::from_iter(carried.enumerate().map(Line::of_row));
        let delays = Vec::from_iter((0..width).map(|column| {
            fabric.enter(CellPosition::at(height - 1, column));
            DelayedNet::now(fabric.net("d"))
        }));
        let lines = self.state_lines(fabric, &states, &columns, &delays);
        let vectors = self.input_lines(fabric);
        let mut bottoms = Vec::new();
        for (index, (column, delay)) in columns.iter().zip(&delays).enumerate() {
            let mut carried = None;
            for (row, (&state, &line)) in states.iter().zip(&lines).enumerate() {
                let entry = (column.zip(state)).map_or(&[][..], |(own, state)| &own.entries[state]);
                let texts = Vec::from_iter(entry.iter().map(|cube| cube.text(flow.width())));
                programming[row].push_word(&if entry.is_empty() {
                    ".".into()
                } else {
                    texts.join("+")
                });
                fabric.enter(CellPosition::at(row, index));
                let gate = match entry {
                    _ if options.is_programmable => {
                        let is_in =
                            |vector: &InputCube| entry.iter().any(|cube| cube.meets(*vector));
                        Some(fabric.any_of(vectors.iter().map(|(cube, &wire)| (wire, is_in(cube)))))
                    }
                    _ => entry.first().map(|cube| vectors[cube]),
                };
                let passed = gate.map(|gate| fabric.gate("on", Kind::And, &[gate, line]));
                carried = Some(join(fabric, carried, passed));
            }
            let bottom = carried.expect("there is a state");
            fabric.register(delay.net, bottom, false);
            bottoms.push(bottom);
        }
        let mut sums = Vec::new();
        for (row, &job) in (height..).zip(&outputs) {
            let mut carried = None;
            for (index, (column, &bottom)) in columns.iter().zip(&bottoms).enumerate() {
                let is_one = column
                    .zip(job)
                    .is_some_and(|(own, at)| own.outputs[at] == Value::One);
                programming[row].push_word(if is_one { "1" } else { "0" });
                fabric.enter(CellPosition::at(row, index));
                let term = fabric.any_of([(bottom, is_one)]);
                carried = Some(join(fabric, carried, Some(term)));
            }
            fabric.outside(&format!("r{}", row + 1));
            sums.push(carried.unwrap_or_else(|| fabric.constant(false)));
        }
        for (output, values) in self.registered.iter().enumerate() {
            let first = values
                .as_ref()
                .map(|values| values[flow.reset] == Value::One);
            let marks = outputs.iter().map(|&job| job == Some(output));
            fabric.deliver(
                fabric.outputs[output],
                first,
                sums.iter().copied().zip(marks),
            );
        }
        let nexts = columns.iter().map(|column| column.and_then(|own| own.next));
        programming.push(Line {
            line: "delays".into(),
            carries: "next state".into(),
            cells: Vec::from_iter(nexts.map(|at| at.map_or(".", |at| &flow.states[at]))).join(" "),
        });
        let watches = (states.iter().zip(lines))
            .filter_map(|(state, line)| Some((line.net, WatchedLine::State((*state)?))));
        Ok((CellLayout { cells, programming }, watches.collect()))
    }

    /// Hu's H-lines.
    fn state_lines(
        &self,
        fabric: &mut Fabric,
        states: &[Option<usize>],
        columns: &[Option<&MatrixColumn>],
        delays: &[DelayedNet],
    ) -> Vec<DelayedNet> {
        let nexts = columns.iter().map(|column| column.and_then(|own| own.next));
        let nexts = Vec::from_iter(delays.iter().copied().zip(nexts));
        fabric.outside("idle");
        let busy = fabric.any_of(nexts.iter().map(|&(delay, next)| (delay, next.is_some())));
        let idle = fabric.gate("", Kind::Not, &[busy]);
        let line = |(row, &state): (usize, &Option<usize>)| {
            let column = 0;
            fabric.enter(CellPosition {
                column,
                ..CellPosition::at(row, 0)
            });
            let entering = nexts
                .iter()
                .map(|&(delay, next)| (delay, next.is_some() && next == state));
            let any = fabric.any_of(entering.chain([(idle, state == Some(self.flow.reset))]));
            fabric.gate("", Kind::Buf, &[any])
        };
        states.iter().enumerate().map(line).collect()
    }

    /// Hu's V-lines: one for each entry, or in a programmable matrix for each input vector.
    fn input_lines(&self, fabric: &mut Fabric) -> BTreeMap<InputCube, DelayedNet> {
        let width = self.flow.width();
        let cubes: Vec<InputCube> = match fabric.is_programmable {
            true => (0..1 << width)
                .map(|at| InputCube::point(at, width))
                .collect(),
            false => (self.columns.iter().flat_map(|own| own.entries.concat())).collect(),
        };
        let mut lines = BTreeMap::new();
        for cube in cubes {
            lines.entry(cube).or_insert_with(|| {
                fabric.outside(&format!("v{}", cube.text(width).replace('-', "x")));
                let rails = Vec::from_iter(cube.literals(width).map(|(input, value)| {
                    let bus = DelayedNet::now(fabric.inputs[input]);
                    if value {
                        bus
                    } else {
                        fabric.complement(bus, Kind::Not)
                    }
                }));
                match rails[..] {
                    [] => fabric.constant(true),
                    [rail] => rail,
                    _ => fabric.gate("", Kind::And, &rails),
                }
            });
        }
        lines
    }
}

/// A cell's output: what its neighbour carries, or what it adds.
fn join(fabric: &mut Fabric, carried: Option<DelayedNet>, added: Option<DelayedNet>) -> DelayedNet {
    let pins = Vec::from_iter(carried.into_iter().chain(added));
    let kind = [Kind::Tie(Value::Zero), Kind::Buf, Kind::Or][pins.len()];
    fabric.gate("", kind, &pins)
}

/// A column for each state, and more where moves into it differ in their outputs.
fn targets(flow: &FlowTable, registered: &[Option<Vec<Value>>]) -> Vec<MatrixColumn> {
    let column = |next: Option<usize>| {
        let value = |values: &Option<Vec<Value>>| Some(values.as_ref()?[next?]);
        MatrixColumn {
            next,
            outputs: Vec::from_iter(registered.iter().map(|own| value(own).unwrap_or(Value::X))),
            entries: vec![Vec::new(); flow.states.len()],
        }
    };
    let mut columns = Vec::from_iter((0..flow.states.len()).map(Some).map(column));
    for (state, edges) in flow.edges.iter().enumerate() {
        for edge in edges {
            let direct = edge.outputs.iter().zip(registered);
            let direct = direct.map(|(&value, own)| if own.is_some() { Value::X } else { value });
            let direct = Vec::from_iter(direct);
            if edge.next.is_none() && !direct.contains(&Value::One) {
                continue;
            }
            let suits = |column: &MatrixColumn| {
                column.next == edge.next && are_compatible(&column.outputs, &direct)
            };
            let place = columns.iter().position(suits).unwrap_or_else(|| {
                columns.push(column(edge.next));
                columns.len() - 1
            });
            fill(&mut columns[place].outputs, &direct);
            columns[place].entries[state].push(edge.cube);
        }
    }
    columns
}
