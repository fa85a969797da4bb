//! The pattern files of Atalanta, FSIM and HOPE (Lee and Ha 1991 to 1996): `*` comments, and
//! `N: inputs outputs` with the outputs optional.

use std::io::Write;

use super::layout::{Claims, PortIndex};
use super::{Layout, Lines, Opened, PortSource, ReadRequest, RowReader};
use crate::error::{Error, Result, counted, quoted};
use crate::netlist::Ports;
use crate::value::Value;
use crate::vectors::Remarks;

/// What follows `N:`.
fn pattern(line: &str) -> Option<&str> {
    let (number, bits) = line.split_once(':')?;
    number.trim().parse::<u64>().ok().map(|_| bits)
}

pub(super) fn starts_with(line: &str) -> bool {
    line.starts_with('*') || pattern(line).is_some()
}

/// Whether the line is the `END` that closes a vector file. Nothing may follow it.
pub(super) fn is_at_end(lines: &mut Lines) -> Result<bool> {
    let is_end = lines.text() == "END";
    if is_end && lines.advance_past_comments()? {
        return Err(lines.error("the file goes on after END"));
    }
    Ok(is_end)
}

pub(super) fn open(mut lines: Lines, request: ReadRequest) -> Result<Opened> {
    let mut names: [Vec<String>; 2] = Default::default();
    let mut side = None;
    let first = loop {
        let line = lines.text();
        if let Some(comment) = line.strip_prefix('*') {
            let comment = comment.trim_start().to_ascii_lowercase();
            side = ["primary inputs", "primary outputs"]
                .iter()
                .position(|title| comment.starts_with(title));
        } else if let Some(bits) = pattern(line) {
            break bits;
        } else if let Some(side) = side {
            names[side].extend(line.split_whitespace().map(String::from));
        } else if !is_fault(line) {
            return Err(unexpected(&lines));
        }
        if !lines.advance_past_comments()? {
            return Err(Error::new("the file holds no vectors"));
        }
    };
    let mut remarks = Remarks::default();
    let (layout, inputs) = match by_names(&names, request) {
        Some(layout) => (layout, names[0].len()),
        None => {
            if !names[0].is_empty() {
                let warning = "the file's port names are not the netlist's, so their order decides";
                remarks.warnings.push(lines.error(warning).to_string());
            }
            let first_width = first.split_whitespace().next().map_or(0, str::len);
            let mut layout = Layout::positional(first_width, request.held);
            let index = PortIndex::new(request);
            let ports = names[0]
                .iter()
                .map(|name| index.find(name).first().copied());
            if layout.contradicts(ports) {
                return Err(lines.error(
                    "the file names some of the netlist's inputs in another order, but not all its \
                     ports are the netlist's: correct the names",
                ));
            }
            let inputs = layout.width;
            layout.width += request.ports.output_names.len();
            layout.outputs = (inputs..layout.width).map(PortSource::Column).collect();
            (layout, inputs)
        }
    };
    lines.hold();
    let rows = Box::new(AtalantaReader { lines, inputs });
    Ok(Opened {
        rows,
        layout,
        remarks,
    })
}

fn by_names(names: &[Vec<String>; 2], request: ReadRequest) -> Option<Layout> {
    let (index, mut claims) = (PortIndex::new(request), Claims::new(request));
    for (names, is_input) in names.iter().zip([true, false]) {
        for name in names {
            let ports = index.find(name).iter().copied();
            claims.claim(ports.filter(|&port| (port < request.held.len()) == is_input))?;
        }
    }
    claims.finish("").ok().filter(|layout| layout.width > 0)
}

/// With `-D`, Atalanta names a fault above its patterns.
fn is_fault(line: &str) -> bool {
    line.ends_with(" /0") || line.ends_with(" /1")
}

fn unexpected(lines: &Lines) -> Error {
    lines.error(format!(
        "expected a pattern such as `1: 0110`, found {}",
        quoted(lines.text())
    ))
}

struct AtalantaReader {
    lines: Lines,
    inputs: usize,
}

impl RowReader for AtalantaReader {
    fn next_row(&mut self, row: &mut [u8]) -> Result<Option<u64>> {
        let lines = &mut self.lines;
        loop {
            if !lines.advance_past_comments()? || is_at_end(lines)? {
                return Ok(None);
            } else if !lines.text().starts_with('*') && !is_fault(lines.text()) {
                break;
            }
        }
        let bits = pattern(lines.text()).ok_or_else(|| unexpected(lines))?;
        let (mut count, mut straddles) = (0, false);
        for field in bits.split_whitespace() {
            if !field.bytes().all(|byte| Value::from_byte(byte).is_some()) {
                return Err(
                    lines.error(format!("a value is 0, 1 or X, but found {}", quoted(field)))
                );
            }
            if let Some(slots) = row.get_mut(count..count + field.len()) {
                slots.copy_from_slice(field.as_bytes());
            }
            straddles |= count < self.inputs && count + field.len() > self.inputs;
            count += field.len();
        }
        if straddles || count != self.inputs && count != row.len() {
            let (inputs, outputs) = (
                counted(self.inputs, "input"),
                counted(row.len() - self.inputs, "output"),
            );
            let cause = format!(
                "expected {inputs}, then perhaps {outputs}, found {}",
                quoted(bits.trim())
            );
            return Err(lines.error(cause));
        }
        row[count..].fill(b'X');
        Ok(Some(lines.number()))
    }
}

pub(in crate::vectors) fn write_header(ports: &Ports, out: &mut dyn Write) -> Result<()> {
    let sides = [
        ("inputs ", &ports.input_names),
        ("outputs", &ports.output_names),
    ];
    // Atalanta takes any colon for the start of a pattern. Without names, the order decides.
    let is_awkward =
        |name: &String| name.contains([':', '*', '#']) || name.contains(char::is_whitespace);
    if !sides.iter().any(|(_, names)| names.iter().any(is_awkward)) {
        for (side, names) in sides {
            writeln!(out, "* Primary {side}:")?;
            for line in names.chunks(12) {
                writeln!(out, "  {}", line.join(" "))?;
            }
            writeln!(out)?;
        }
    }
    Ok(writeln!(
        out,
        "* Test patterns and fault free responses:\n"
    )?)
}

pub(in crate::vectors) fn write_vector(
    number: u64,
    [inputs, outputs]: [&str; 2],
    out: &mut dyn Write,
) -> Result<()> {
    Ok(writeln!(
        out,
        "{number:4}: {} {}",
        inputs.to_lowercase(),
        outputs.to_lowercase()
    )?)
}
