//! Scan patterns as a table: a row for the shifts, and then one for each capture cycle.

use std::io::Write;

use foldhash::HashMap;

use super::{Cycle, Pattern, Pins, Program};
use crate::error::{Error, Result, counted, listed, quoted};
use crate::files::cells::{CsvRow, Lines, MOST_TITLE_LINES, SEPARATORS, is_comment, is_rule};
use crate::files::spreadsheet::{self, guarded, unguarded};
use crate::value::Value;
use crate::vectors::unique_names;

const NUMBER: &str = "pattern";
const LOAD: &str = "load:";
const UNLOAD: &str = "unload:";
/// In place of a number, on the row that says what the pins do in a shift.
const SHIFT: &str = "shift";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Column {
    Number,
    Input(usize),
    Clock(usize),
    Output(usize),
    /// With the scan input or output.
    Load(usize),
    Unload(usize),
}

/// Every column that a file for these pins may have, with its title.
fn titles(pins: &Pins) -> Vec<(Column, String)> {
    let (inputs, outputs) = (&pins.ports.input_names, &pins.ports.output_names);
    let (mut columns, mut driven) = (vec![Column::Number], vec![NUMBER.to_owned()]);
    columns.extend((0..inputs.len()).map(Column::Load));
    driven.extend(inputs.iter().map(|name| format!("{LOAD}{name}")));
    columns.extend((0..inputs.len()).map(Column::Input));
    columns.extend((0..pins.ports.clocks.len()).map(Column::Clock));
    driven.extend(pins.driven_names());
    columns.extend((0..outputs.len()).map(Column::Output));
    columns.extend((0..outputs.len()).map(Column::Unload));
    let unloads = outputs.iter().map(|name| format!("{UNLOAD}{name}"));
    let measured = Vec::from_iter(outputs.iter().cloned().chain(unloads));
    columns
        .into_iter()
        .zip(unique_names(&driven, &measured))
        .collect()
}

pub(in crate::vectors) fn is_header(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    line.contains(NUMBER) && line.contains(UNLOAD) && !is_comment(&line)
}

pub(super) fn write(pins: &Pins, program: &Program, out: &mut dyn Write) -> Result<()> {
    let chain = |pins: &[usize], pin: usize| pins.iter().position(|&own| own == pin);
    let (mut columns, mut header) = (Vec::new(), Vec::new());
    for (column, title) in titles(pins) {
        // From here on, a load or unload has the number of its chain.
        let column = match column {
            Column::Load(input) => chain(&program.scan_inputs, input).map(Column::Load),
            Column::Unload(output) => chain(&program.scan_outputs, output).map(Column::Unload),
            other => Some(other),
        };
        header.extend(column.map(|_| guarded(&title).into_owned()));
        columns.extend(column);
    }
    let mut table = spreadsheet::writer(out);
    table.write_record(header)?;
    // The letter keeps a spreadsheet from taking the bits for a number.
    let bits = |all: &Vec<Value>| {
        all.iter()
            .fold("b".to_owned(), |text, bit| text + bit.as_str())
    };
    let mut row = |number: &str, cycle: &Cycle, loads: &[Vec<Value>], unloads: &[Vec<Value>]| {
        table.write_record(columns.iter().map(|&column| match column {
            Column::Number => number.to_owned(),
            Column::Input(at) => cycle.inputs[at].to_string(),
            Column::Clock(at) if cycle.pulses[at] => "P".into(),
            Column::Clock(_) => Value::from(pins.idle_level).to_string(),
            Column::Output(at) => cycle.outputs[at].to_string(),
            Column::Load(at) => loads.get(at).map(bits).unwrap_or_default(),
            Column::Unload(at) => unloads.get(at).map(bits).unwrap_or_default(),
        }))
    };
    row(SHIFT, &program.shift, &[], &[])?;
    let pause = [Cycle {
        inputs: program.shift.inputs.clone(),
        ..Cycle::unknown(pins)
    }];
    for pattern in &program.patterns {
        let cycles = if pattern.cycles.is_empty() {
            &pause[..]
        } else {
            &pattern.cycles
        };
        for (at, cycle) in cycles.iter().enumerate() {
            let loads = if at == 0 { &pattern.loads[..] } else { &[] };
            let unloads = if at + 1 == cycles.len() {
                &pattern.unloads[..]
            } else {
                &[]
            };
            row(&pattern.number.to_string(), cycle, loads, unloads)?;
        }
    }
    Ok(table.flush()?)
}

/// `lines` is on its first line that is not blank.
pub(super) fn read(mut lines: Lines, pins: &Pins, held: &[Option<Value>]) -> Result<Program> {
    for above in 0.. {
        if is_header(lines.text()) {
            break;
        } else if above == MOST_TITLE_LINES || !lines.advance()? {
            return Err(Error::new(format!(
                "scan patterns are STIL, or a CSV with the columns `{NUMBER}`, `{LOAD}INPUT` and `{UNLOAD}OUTPUT`"
            )));
        }
    }
    let width = |separator: &char| CsvRow::new(*separator).split(lines.text()).len();
    let separator = SEPARATORS
        .into_iter()
        .filter(|&it| it != ' ')
        .rev()
        .max_by_key(width);
    let mut row = CsvRow::new(separator.expect("there are separators"));
    let header = row.read(&mut lines)?.clone();
    let mut program = Program::empty(pins);
    let columns =
        find_columns(&header, pins, held, &mut program).map_err(|cause| lines.error(cause))?;

    let (mut has_shift, mut size) = (false, 0);
    while lines.advance_past_comments()? {
        let line = lines.number();
        if is_rule(lines.text()) || *row.read(&mut lines)? == header || row.is_blank() {
            continue;
        }
        size += row.cells.as_slice().len();
        let extra = row
            .cells
            .iter()
            .skip(columns.len())
            .any(|cell| !cell.is_empty());
        let added = match extra {
            true => Err(Error::new(format!(
                "the header has only {}",
                counted(columns.len(), "column")
            ))),
            false => add_row(&row.cells, line, &columns, pins, &mut program),
        };
        let is_shift = Program::check_size(size)
            .and(added)
            .map_err(|error| error.on_line(line))?;
        if is_shift == has_shift {
            return Err(lines.error_at(
                line,
                format!("the first row, and no other, must be `{SHIFT}`"),
            ));
        }
        has_shift = true;
    }
    match program.patterns.is_empty() {
        true => Err(Error::new("the file holds no patterns")),
        false => Ok(program),
    }
}

/// By cell of a row. A load or unload has its position among the scan pins of `program`.
fn find_columns(
    header: &csv::StringRecord,
    pins: &Pins,
    held: &[Option<Value>],
    program: &mut Program,
) -> Result<Vec<Option<Column>>, String> {
    let mut left: HashMap<String, Column> = titles(pins)
        .into_iter()
        .map(|(column, title)| (title, column))
        .collect();
    let mut columns = Vec::new();
    for title in header.iter().map(unguarded) {
        let exact = left.get_key_value(title);
        let respelled = || {
            left.iter()
                .filter(|(own, _)| own.eq_ignore_ascii_case(title))
                .min_by_key(|it| it.0)
        };
        let found = exact.or_else(respelled).map(|(own, _)| own.clone());
        let add = |pins: &mut Vec<usize>, pin| {
            pins.push(pin);
            pins.len() - 1
        };
        columns.push(match found.and_then(|own| left.remove(&own)) {
            Some(Column::Load(input)) => Some(Column::Load(add(&mut program.scan_inputs, input))),
            Some(Column::Unload(output)) => {
                Some(Column::Unload(add(&mut program.scan_outputs, output)))
            }
            None if !["", "comment", "note", "notes"].contains(&&*title.to_lowercase()) => {
                return Err(format!(
                    "the column {} is repeated, or names no pin of the netlist",
                    quoted(title)
                ));
            }
            other => other,
        });
    }
    let is_needed = |column: Column| match column {
        Column::Input(input) => held[input].is_none(),
        _ => matches!(column, Column::Number | Column::Clock(_)),
    };
    let mut missing = Vec::from_iter(left.iter().filter(|it| is_needed(*it.1)).map(|it| it.0));
    missing.sort();
    match missing.is_empty() {
        true => Ok(columns),
        false => Err(format!("the header has no column for {}", listed(missing))),
    }
}

fn value(cell: &str) -> Option<Value> {
    match cell.as_bytes() {
        [b'-'] => Some(Value::X),
        [byte] | [byte, b'.', b'0'] => Value::from_byte(*byte),
        _ => None,
    }
}

/// Returns whether it is the row of the shifts.
fn add_row(
    cells: &csv::StringRecord,
    line: u64,
    columns: &[Option<Column>],
    pins: &Pins,
    program: &mut Program,
) -> Result<bool> {
    let (mut cycle, mut number) = (Cycle::unknown(pins), None);
    let mut loads = vec![Vec::new(); program.scan_inputs.len()];
    let mut unloads = vec![Vec::new(); program.scan_outputs.len()];
    for (position, column) in columns.iter().enumerate() {
        let cell = cells.get(position).unwrap_or("");
        let wrong = |wanted: &str| {
            Error::new(format!(
                "column {} takes {wanted}, not {}",
                position + 1,
                quoted(cell)
            ))
        };
        let level = || value(cell).ok_or_else(|| wrong("0, 1 or X"));
        let bits = || {
            let bits = cell
                .strip_prefix(['b', 'B'])
                .and_then(|it| it.bytes().map(Value::from_byte).collect());
            bits.ok_or_else(|| wrong("`b` and then bits"))
        };
        match *column {
            Some(Column::Number) if cell.eq_ignore_ascii_case(SHIFT) => {}
            Some(Column::Number) => {
                number = Some(
                    cell.parse::<u64>()
                        .map_err(|_| wrong("a pattern's number"))?,
                )
            }
            Some(Column::Input(at)) => cycle.inputs[at] = level()?,
            Some(Column::Clock(at)) if cell.eq_ignore_ascii_case("P") => cycle.pulses[at] = true,
            Some(Column::Clock(_)) if value(cell) == Some(pins.idle_level.into()) => {}
            Some(Column::Clock(_)) => {
                return Err(wrong(&format!("P or {}", u8::from(pins.idle_level))));
            }
            _ if cell.is_empty() => {}
            Some(Column::Output(at)) => cycle.outputs[at] = level()?,
            Some(Column::Load(at)) => loads[at] = bits()?,
            Some(Column::Unload(at)) => unloads[at] = bits()?,
            None => {}
        }
    }
    let Some(number) = number else {
        program.shift = Cycle {
            outputs: Cycle::unknown(pins).outputs,
            ..cycle
        };
        return Ok(true);
    };
    let is_empty = |all: &[Vec<Value>]| all.iter().all(Vec::is_empty);
    match program.patterns.last_mut() {
        Some(last) if last.number == number && is_empty(&loads) && is_empty(&last.unloads) => {
            last.unloads = unloads;
            last.push(cycle)?;
        }
        Some(last) if last.number >= number => {
            return Err(Error::new(
                "the patterns' numbers must rise, each with its loads on its first row and its unloads on its last",
            ));
        }
        _ => program.patterns.push(Pattern {
            number,
            line,
            loads,
            cycles: vec![cycle],
            unloads,
        }),
    }
    Ok(false)
}
