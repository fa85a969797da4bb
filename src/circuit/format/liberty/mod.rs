//! Reads the logic of a Liberty library's cells.

mod function;
mod groups;

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use super::design::{CellModel, CellState, Expr, Output, Trigger};
use super::power;
use crate::error::{Error, Result, quoted};
use crate::files;
use crate::value::Value;
use groups::LibertyGroup;

/// The most pins of one cell.
const MOST_PINS: usize = 256;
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

pub struct LibertyCell {
    /// The cell's model, or why it has none. That matters only if a netlist uses the cell.
    pub model: Result<CellModel, String>,
    pub(super) power_pins: Vec<String>,
    pub(super) file: PathBuf,
}

pub fn read(path: &Path) -> Result<Vec<(String, LibertyCell)>> {
    if files::extension(path) == "db" {
        let cause =
            "this is a compiled library; --lib takes the Liberty text that it was made from";
        return Err(Error::new(cause).in_file(path));
    }
    parse(&files::read_text(path)?, path).map_err(|error| error.in_file(path))
}

fn parse(text: &str, path: &Path) -> Result<Vec<(String, LibertyCell)>> {
    let included = vec![OnceCell::new(); groups::MOST_INCLUDES];
    let file = groups::parse(text, path, &mut included.iter())?;
    if file.groups("library").next().is_none() {
        return Err(Error::new("the file holds no Liberty library"));
    }
    let cells = file
        .groups("library")
        .flat_map(|library| library.groups("cell"));
    let cells = cells.filter_map(|cell| {
        let name = (*cell.names.first()?).to_owned();
        let power_pins = cell.groups("pg_pin").flat_map(|pin| &pin.names);
        let cell = LibertyCell {
            model: model(&name, cell),
            file: path.to_owned(),
            power_pins: power_pins.map(|&pin| pin.to_owned()).collect(),
        };
        Some((name, cell))
    });
    Ok(cells.collect())
}

fn model(name: &str, cell: &LibertyGroup) -> Result<CellModel, String> {
    let is_plain = |kind| matches!(kind, "pin" | "pg_pin" | "ff" | "latch" | "statetable");
    if let Some(group) = cell.groups.iter().find(|group| !is_plain(group.kind)) {
        return Err(format!("it has a {} group", quoted(group.kind)));
    } else if let Some(attribute) = cell.contradiction(&LOGIC) {
        return Err(format!("it gives {} two values", quoted(attribute)));
    }
    let pins: Vec<(&str, &LibertyGroup)> = (cell.groups("pin"))
        .flat_map(|pin| pin.names.iter().map(move |&name| (name, pin)))
        .collect();
    if pins.len() > MOST_PINS {
        return Err(format!("it has over {MOST_PINS} pins"));
    }
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for (position, &(name, pin)) in pins.iter().enumerate() {
        if pins[..position].iter().any(|earlier| earlier.0 == name) {
            return Err(format!("it defines pin {} twice", quoted(name)));
        }
        let function = pin
            .attribute("function")
            .or(pin.attribute("state_function"));
        match (pin.attribute("direction"), function) {
            (Some("internal"), _) => {}
            (Some("input" | "inout"), None) if power::rail(name).is_some() => {}
            (Some("input"), _) => inputs.push(name),
            (Some("output") | None, Some(function)) => outputs.push((name, pin, function)),
            (Some("output"), None) => {
                return Err(format!("output {} has no function", quoted(name)));
            }
            _ => return Err(format!("pin {} is neither input nor output", quoted(name))),
        }
    }
    // A pull on the input of a cell with logic is weaker than whatever drives that input.
    for (name, pin) in &pins {
        let is_input = inputs.contains(name) && !outputs.is_empty();
        match pin.attribute("driver_type") {
            None | Some("open_drain" | "open_source") => {}
            Some(_) if is_input => {}
            Some(kind) => return Err(format!("pin {} is {}", quoted(name), quoted(kind))),
        }
    }
    let input = |name: &str| Some(Expr::Pin(inputs.iter().position(|&pin| pin == name)? as u32));
    let (state, variables) = state(cell, &input)?.unzip();
    let variables = variables.unwrap_or_default();
    let variable = |name: &str| {
        let node = pins
            .iter()
            .find(|pin| pin.0 == name)
            .and_then(|pin| pin.1.attribute("internal_node"));
        let found = variables
            .iter()
            .find(|variable| variable.0 == node.unwrap_or(name));
        input(name).or_else(|| Some(found?.1.clone()))
    };
    // One output's function may read another output, as a buffered complement does.
    let names = |name: &str| {
        let output = || outputs.iter().find(|output| output.0 == name);
        variable(name).or_else(|| function::parse(output()?.2, &variable).ok())
    };
    let outputs = outputs.iter().map(|&(name, pin, text)| {
        let parse = |attribute| {
            pin.attribute(attribute)
                .map(|text| function::parse(text, &names))
        };
        let mut function = function::parse(text, &names)?;
        if let Some(unknown) = parse("x_function").transpose()? {
            function = Expr::mux(unknown, function, Expr::Constant(Value::X));
        }
        let mut floats = Vec::from_iter(parse("three_state").transpose()?);
        match pin.attribute("driver_type") {
            Some("open_drain") => floats.push(function.clone()),
            Some("open_source") => floats.push(!function.clone()),
            _ => {}
        }
        Ok(Output {
            enable: (!floats.is_empty()).then(|| !Expr::joined(floats, Expr::Or)),
            ..Output::new(name, function)
        })
    });
    Ok(CellModel {
        name: name.to_owned(),
        inputs: inputs.iter().map(|&pin| pin.to_owned()).collect(),
        outputs: outputs.collect::<Result<_, String>>()?,
        state,
        ..CellModel::default()
    })
}

/// The names by which functions read the state.
type Variables<'a> = Vec<(&'a str, Expr)>;

fn state<'a>(
    cell: &LibertyGroup<'a>,
    input: &dyn Fn(&str) -> Option<Expr>,
) -> Result<Option<(CellState, Variables<'a>)>, String> {
    let mut registers = cell.groups("ff").chain(cell.groups("latch"));
    match (
        registers.next(),
        registers.next(),
        cell.groups("statetable").next(),
    ) {
        (None, _, None) => Ok(None),
        (Some(register), None, _) => register_state(register, input).map(Some),
        (None, _, Some(table)) => match table_state(table, input) {
            Some(latch) => Ok(Some(latch)),
            None => Err("its state table is not that of one plain latch".into()),
        },
        _ => Err("it holds several flip-flops or latches".into()),
    }
}

fn register_state<'a>(
    group: &LibertyGroup<'a>,
    input: &dyn Fn(&str) -> Option<Expr>,
) -> Result<(CellState, Variables<'a>), String> {
    if group
        .attribute("clocked_on_also")
        .or(group.attribute("enable_also"))
        .is_some()
    {
        return Err("it has a second clock".into());
    }
    let mut variables: Variables = (group.names.iter().copied())
        .zip([Expr::State, !Expr::State])
        .collect();
    let parse = |attribute, names: &dyn Fn(&str) -> Option<Expr>| {
        (group
            .attribute(attribute)
            .map(|text| function::parse(text, names)))
        .transpose()
    };
    let with_state = |name: &str| {
        input(name).or_else(|| Some(variables.iter().find(|v| v.0 == name)?.1.clone()))
    };
    let (trigger, next) = match group.kind {
        "ff" => (
            parse("clocked_on", input)?.map(Trigger::Edge),
            parse("next_state", &with_state)?,
        ),
        _ => (
            parse("enable", input)?.map(Trigger::Level),
            parse("data_in", &with_state)?,
        ),
    };
    let mut overrides = Vec::new();
    let (clear, preset) = (parse("clear", input)?, parse("preset", input)?);
    if let (Some(clear), Some(preset)) = (&clear, &preset) {
        let both = Expr::And(vec![clear.clone(), preset.clone()]);
        let [own, complement] =
            ["clear_preset_var1", "clear_preset_var2"].map(|name| match group.attribute(name) {
                Some("L") => Value::Zero,
                Some("H") => Value::One,
                _ => Value::X,
            });
        overrides.push((both.clone(), Expr::Constant(own)));
        if let Some((_, logic)) = variables.get_mut(1).filter(|_| complement != !own) {
            *logic = Expr::mux(both, !Expr::State, Expr::Constant(complement));
        }
    }
    overrides.extend(clear.map(|when| (when, false.into())));
    overrides.extend(preset.map(|when| (when, true.into())));
    let state = CellState {
        trigger: trigger.unwrap_or(Trigger::Level(false.into())),
        next: next.unwrap_or(Expr::State),
        overrides,
    };
    Ok((state, variables))
}

/// The latch that a state table describes, as in a clock gate: one input opens it, and the
/// others give its value.
fn table_state<'a>(
    table: &LibertyGroup<'a>,
    input: &dyn Fn(&str) -> Option<Expr>,
) -> Option<(CellState, Variables<'a>)> {
    let [columns, node] = table.names[..] else {
        return None;
    };
    let pins: Vec<Expr> = columns
        .split_whitespace()
        .map(input)
        .collect::<Option<_>>()?;
    if node.split_whitespace().count() != 1 || pins.len() > 8 {
        return None;
    }
    let text = table.attribute("table")?.replace('\\', " ");
    let rows =
        text.split(',').map(
            |row| match row.split(':').map(str::trim).collect::<Vec<_>>()[..] {
                [levels, "-", next] => Some((levels.split_whitespace().collect::<Vec<_>>(), next)),
                _ => None,
            },
        );
    let rows = rows.collect::<Option<Vec<_>>>()?;
    let is_level = |level: &&str| matches!(*level, "L" | "H" | "-");
    if !rows
        .iter()
        .all(|row| row.0.len() == pins.len() && row.0.iter().all(is_level))
    {
        return None;
    }
    let bit = |code: usize, pin: usize| code >> pin & 1 == 1;
    let next = |code| {
        let fits = |(pin, level): (usize, &&str)| *level != if bit(code, pin) { "L" } else { "H" };
        rows.iter()
            .find(|row| row.0.iter().enumerate().all(fits))
            .map_or("X", |row| row.1)
    };
    let codes = || 0..1usize << pins.len();
    let opens = |&(pin, level): &(usize, bool)| {
        codes().all(|code| match next(code) {
            "L" | "H" => bit(code, pin) == level,
            other => other == "N" && bit(code, pin) != level,
        })
    };
    let (gate, level) = (0..pins.len())
        .flat_map(|pin| [(pin, false), (pin, true)])
        .find(opens)?;
    let product = |code| {
        let others = pins.iter().enumerate().filter(|&(pin, _)| pin != gate);
        Expr::And(
            others
                .map(|(pin, logic)| logic.clone().with_polarity(bit(code, pin)))
                .collect(),
        )
    };
    let state = CellState {
        trigger: Trigger::Level(pins[gate].clone().with_polarity(level)),
        next: Expr::Or(
            codes()
                .filter(|&code| next(code) == "H")
                .map(product)
                .collect(),
        ),
        overrides: Vec::new(),
    };
    Some((state, vec![(node.trim(), Expr::State)]))
}
