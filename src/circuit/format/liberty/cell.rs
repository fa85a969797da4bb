//! The model of one `cell` group. An error says why the cell has none.

use foldhash::HashMap;

use super::function;
use super::groups::LibertyGroup;
use super::pins::{self, Buses, Pin};
use super::state_table::LibertyStateTable;
use crate::error::quoted;
use crate::format::design::{
    CellModel, CellOutput, CellState, Expr, MOST_STATES, TableBehaviour, Trigger, too_many_states,
};
use crate::format::power;
use crate::value::Value;

/// The attributes that say what a cell does.
const LOGIC: [&str; 12] = [
    "direction",
    "function",
    "state_function",
    "three_state",
    "x_function",
    "clocked_on",
    "next_state",
    "enable",
    "data_in",
    "clear",
    "preset",
    "table",
];

/// What the names in a cell's functions stand for.
struct CellScope<'g, 'a> {
    pins: &'g [Pin<'g, 'a>],
    buses: Buses,
    /// Inputs and states. A state is a further pin after the inputs.
    variables: HashMap<String, Expr>,
    inputs: usize,
}

fn function_of<'a>(pin: &Pin<'_, 'a>) -> Option<&'a str> {
    pin.attribute("function")
        .or(pin.attribute("state_function"))
}

pub(super) fn model(
    name: &str,
    cell: &LibertyGroup,
    library: &LibertyGroup,
) -> Result<CellModel, String> {
    if cell.groups("memory").next().is_some() {
        return Err("it has a `memory` group: give its Verilog model".into());
    } else if let Some(attribute) = cell.contradiction(&LOGIC) {
        return Err(format!("it gives {} two values", quoted(attribute)));
    }
    let (pins, buses) = pins::of_cell(cell, library)?;
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for pin in &pins {
        let name = &pin.name;
        match (
            pin.attribute("direction"),
            function_of(pin).or(pin.attribute("internal_node")),
        ) {
            (Some("internal"), _) => {}
            (Some("input" | "inout"), None) if power::rail(name).is_some() => {}
            (Some("input"), _) => inputs.push(name.clone()),
            (Some("output") | None, Some(_)) => outputs.push(pin),
            (Some("output"), None) => {
                return Err(format!("output {} has no function", quoted(name)));
            }
            _ => return Err(format!("pin {} is neither input nor output", quoted(name))),
        }
    }
    // A pull on the input of a cell with logic is weaker than whatever drives that input.
    for pin in &pins {
        let is_input = inputs.contains(&pin.name) && !outputs.is_empty();
        match pin.attribute("driver_type") {
            None | Some("open_drain" | "open_source") => {}
            Some(_) if is_input => {}
            Some(kind) => return Err(format!("pin {} is {}", quoted(&pin.name), quoted(kind))),
        }
    }
    let mut names = CellScope {
        pins: &pins,
        buses,
        variables: inputs.iter().cloned().zip((0..).map(Expr::Pin)).collect(),
        inputs: inputs.len(),
    };
    let mut states = names.registers(cell)?;
    // Beside a register, a table only says the same again.
    if let Some(table) = cell
        .groups("statetable")
        .next()
        .filter(|_| states.is_empty())
    {
        states = names.nodes(&LibertyStateTable::parse(table)?)?;
    }
    let model = CellModel {
        name: name.to_owned(),
        inputs,
        outputs: outputs
            .iter()
            .map(|pin| names.output(pin))
            .collect::<Result<_, _>>()?,
        ..CellModel::default()
    };
    model.with_states(states)
}

impl CellScope<'_, '_> {
    fn state(&self, index: usize) -> Expr {
        Expr::Pin((self.inputs + index) as u32)
    }

    fn pin(&self, name: &str) -> Option<&Pin<'_, '_>> {
        self.pins.iter().find(|pin| pin.name == name)
    }

    /// A bus stands for its member at `position`.
    fn member<'n>(&'n self, name: &'n str, position: Option<usize>) -> Option<&'n str> {
        match self.buses.get(name) {
            Some(members) => members.get(position?).map(String::as_str),
            None => Some(name),
        }
    }

    fn variable(&self, name: &str, position: Option<usize>) -> Option<Expr> {
        let name = self.member(name, position)?;
        let node = || {
            self.variables
                .get(self.pin(name)?.attribute("internal_node")?)
        };
        self.variables.get(name).or_else(node).cloned()
    }

    /// A function may also read an output, as a buffered complement does.
    fn find(&self, name: &str, position: Option<usize>) -> Option<Expr> {
        self.variable(name, position).or_else(|| {
            let pin = self.pin(self.member(name, position)?)?;
            function::parse(function_of(pin)?, &|name| self.variable(name, pin.position)).ok()
        })
    }

    fn parse(&self, text: Option<&str>, position: Option<usize>) -> Result<Option<Expr>, String> {
        text.map(|text| function::parse(text, &|name| self.find(name, position)))
            .transpose()
    }

    fn output(&self, pin: &Pin) -> Result<CellOutput, String> {
        let parse = |text| self.parse(text, pin.position);
        let mut function = (parse(function_of(pin))?.or_else(|| self.variable(&pin.name, None)))
            .ok_or_else(|| format!("output {} has no function", quoted(&pin.name)))?;
        if let Some(unknown) = parse(pin.attribute("x_function"))? {
            function = Expr::mux(unknown, function, Expr::Constant(Value::X));
        }
        let mut floats = Vec::from_iter(parse(pin.attribute("three_state"))?);
        match pin.attribute("driver_type") {
            // IHP marks its ties with the type that could not drive their level.
            _ if matches!(function, Expr::Constant(_)) => {}
            Some("open_drain") => floats.push(function.clone()),
            Some("open_source") => floats.push(!function.clone()),
            _ => {}
        }
        Ok(CellOutput {
            enable: (!floats.is_empty()).then(|| !Expr::joined(floats, Expr::Or)),
            ..CellOutput::new(&pin.name, function)
        })
    }

    /// The states of the `ff` and `latch` groups, and of their banks.
    fn registers(&mut self, cell: &LibertyGroup) -> Result<Vec<CellState>, String> {
        let mut bits = Vec::new();
        for group in &cell.groups {
            let indices = match group.kind {
                "ff" | "latch" => vec![(None, String::new())],
                "ff_bank" | "latch_bank" => self.bank(group)?,
                _ => continue,
            };
            for (position, index) in indices {
                let state = self.state(bits.len());
                let names = group.names.iter().map(|name| format!("{name}{index}"));
                let names: Vec<String> = names.take(2).collect();
                self.variables
                    .extend(names.iter().cloned().zip([state.clone(), !state]));
                bits.push((group, position, names.get(1).cloned()));
            }
            if bits.len() > MOST_STATES {
                return Err(too_many_states());
            }
        }
        let (mut states, mut complements) = (Vec::new(), Vec::new());
        for (group, position, name) in bits {
            let (state, complement) = self.register(group, position, self.state(states.len()))?;
            states.push(state);
            complements.extend(name.zip(complement));
        }
        self.variables.extend(complements);
        Ok(states)
    }

    /// Makes buses of a bank's variables. Returns each bit's position and `[index]`.
    fn bank(&mut self, group: &LibertyGroup) -> Result<Vec<(Option<usize>, String)>, String> {
        let width = group.names.get(2).and_then(|text| text.parse().ok());
        let width = (width.filter(|width| (1..=MOST_STATES).contains(width)))
            .ok_or_else(|| format!("its bank is not 1 to {MOST_STATES} bits wide"))?;
        // Its bits are numbered like those of the cell's first bus.
        let index = |position: usize| {
            let pin = self.pins.iter().find(|pin| pin.position == Some(position));
            let own = pin.and_then(|pin| Some(&pin.name[pin.name.rfind('[')?..]));
            own.map_or(format!("[{position}]"), str::to_owned)
        };
        let indices: Vec<String> = (0..width).map(index).collect();
        for &name in &group.names[..2] {
            let members = indices.iter().map(|index| format!("{name}{index}"));
            self.buses.insert(name.to_owned(), members.collect());
        }
        Ok((0..).map(Some).zip(indices).collect())
    }

    /// Also returns its second variable, if that is not always the complement of `held`.
    fn register(
        &self,
        group: &LibertyGroup,
        position: Option<usize>,
        held: Expr,
    ) -> Result<(CellState, Option<Expr>), String> {
        if (group
            .attribute("clocked_on_also")
            .or(group.attribute("enable_also")))
        .is_some()
        {
            return Err("it has a second clock".into());
        }
        let parse = |attribute| self.parse(group.attribute(attribute), position);
        let (trigger, next) = match group.kind {
            "ff" | "ff_bank" => (
                parse("clocked_on")?.map(Trigger::Edge),
                parse("next_state")?,
            ),
            _ => (parse("enable")?.map(Trigger::Level), parse("data_in")?),
        };
        let (mut next, mut overrides, mut second) =
            (next.unwrap_or(held.clone()), Vec::new(), None);
        let mut controls = [parse("clear")?, parse("preset")?];
        if let [Some(clear), Some(preset)] = controls.clone() {
            let both = Expr::And(vec![clear.clone(), preset.clone()]);
            // `None` is no change.
            let [own, complement] = ["clear_preset_var1", "clear_preset_var2"].map(|name| {
                match group.attribute(name) {
                    Some("L") => Some(Value::Zero),
                    Some("H") => Some(Value::One),
                    Some("N") => None,
                    _ => Some(Value::X),
                }
            });
            if complement != own.map(|value| !value) {
                second = Some(Expr::mux(
                    both.clone(),
                    !held.clone(),
                    Expr::Constant(complement.unwrap_or(Value::X)),
                ));
            }
            match own {
                Some(value) => overrides.push((both, Expr::Constant(value))),
                None => {
                    next = Expr::mux(both, next, held);
                    controls = [(&clear, &preset), (&preset, &clear)]
                        .map(|(own, other)| Some(Expr::And(vec![own.clone(), !other.clone()])));
                }
            }
        }
        overrides.extend(
            (controls.into_iter().zip([false, true]))
                .filter_map(|(when, value)| Some((when?, value.into()))),
        );
        let trigger = trigger.unwrap_or(Trigger::Level(false.into()));
        Ok((
            CellState {
                trigger,
                next,
                overrides,
            },
            second,
        ))
    }

    /// The states of a table's nodes. A pin with an `input_map`, or in a bus, has a node of its own.
    fn nodes(&mut self, table: &LibertyStateTable) -> Result<Vec<CellState>, String> {
        let node_of = |pin: &Pin| {
            table
                .nodes()
                .iter()
                .position(|&node| Some(node) == pin.attribute("internal_node"))
        };
        // Each state's node, the names in its columns, and its position in their buses.
        let mut copies: Vec<(usize, Vec<&str>, Option<usize>)> = Vec::new();
        let mut copy = |node: usize, columns, position| {
            let (base, is_plain) = table
                .complemented(node)
                .map_or((node, true), |other| (other, false));
            let key = (base, columns, position);
            let index = copies
                .iter()
                .position(|known| *known == key)
                .unwrap_or(copies.len());
            copies.extend((index == copies.len()).then_some(key));
            Expr::Pin((self.inputs + index) as u32).with_polarity(is_plain)
        };
        let mut has_copies = false;
        for (pin, node) in self
            .pins
            .iter()
            .filter_map(|pin| Some((pin, node_of(pin)?)))
        {
            let mut columns = table.columns.clone();
            let map = pin
                .attribute("input_map")
                .unwrap_or_default()
                .split_whitespace();
            (columns
                .iter_mut()
                .zip(map)
                .take(table.inputs)
                .filter(|(_, name)| *name != "*"))
            .for_each(|(own, name)| *own = name);
            has_copies |= columns != table.columns || pin.position.is_some();
            self.variables
                .insert(pin.name.clone(), copy(node, columns, pin.position));
        }
        for (node, &name) in table.nodes().iter().enumerate().filter(|_| !has_copies) {
            let state = copy(node, table.columns.clone(), None);
            self.variables.entry(name.to_owned()).or_insert(state);
        }
        if copies.len() > MOST_STATES {
            return Err(too_many_states());
        }
        let state = |(node, columns, position): &(usize, Vec<&str>, Option<usize>)| {
            let own = table.table(*node);
            let column = |(at, name): (usize, &&str)| match own.reads(at) {
                false => Ok(Expr::Constant(Value::X)),
                true => (self.find(name, *position)).ok_or_else(|| {
                    format!(
                        "its state table reads {}, which is no input or state",
                        quoted(name)
                    )
                }),
            };
            let pins = columns
                .iter()
                .enumerate()
                .map(column)
                .collect::<Result<Vec<_>, _>>()?;
            match own.behaviour(&pins)? {
                TableBehaviour::State(state) => Ok(state),
                TableBehaviour::Function(_) => Err(format!(
                    "its node {} never holds a value",
                    quoted(table.nodes()[*node])
                )),
            }
        };
        copies.iter().map(state).collect()
    }
}
