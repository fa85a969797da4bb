//! A tester's list of the bits at which a part failed.

use std::path::Path;

use foldhash::HashMap;

use super::{Pattern, Pins, Program};
use crate::error::{Error, Result, counted, quoted};
use crate::files::cells::read_columns;
use crate::value::Value;

/// One compared value of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bit {
    /// Its position among the patterns.
    pub pattern: usize,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Capture {
        cycle: usize,
        output: usize,
    },
    /// `position` is the number of shifts before it shows.
    Unload {
        chain: usize,
        position: usize,
    },
}

impl Pattern {
    pub fn expected(&self, place: Place) -> Value {
        match place {
            Place::Capture { cycle, output } => self.cycles[cycle].outputs[output],
            Place::Unload { chain, position } => self.unloads[chain][position],
        }
    }

    pub fn expected_mut(&mut self, place: Place) -> &mut Value {
        match place {
            Place::Capture { cycle, output } => &mut self.cycles[cycle].outputs[output],
            Place::Unload { chain, position } => &mut self.unloads[chain][position],
        }
    }
}

impl Program {
    /// The output on which `place` shows.
    pub fn output_of(&self, place: Place) -> usize {
        match place {
            Place::Capture { output, .. } => output,
            Place::Unload { chain, .. } => self.scan_outputs[chain],
        }
    }
}

/// The failing bits, in order and each once. `program` compares them all.
pub fn read(path: &Path, pins: &Pins, program: &Program) -> Result<Vec<Bit>> {
    let numbers: HashMap<u64, usize> =
        (program.patterns.iter().map(|it| it.number).zip(0..)).collect();
    let mut bits = Vec::new();
    for entry in read_columns(path, ["pattern", "output", "position"])? {
        if entry.is_marked {
            continue;
        }
        let bit = find(&entry.cells, &numbers, pins, program);
        bits.push(bit.map_err(|error| error.in_file(path).on_line(entry.line))?);
    }
    bits.sort_unstable();
    bits.dedup();
    Ok(bits)
}

/// A whole number, which a data frame writes as `3.0` in a column with gaps.
fn number(cell: &str) -> Option<u64> {
    cell.strip_suffix(".0").unwrap_or(cell).parse().ok()
}

fn find(
    [pattern, name, position]: &[String; 3],
    numbers: &HashMap<u64, usize>,
    pins: &Pins,
    program: &Program,
) -> Result<Bit> {
    let at = number(pattern).and_then(|number| numbers.get(&number));
    let &at = at.ok_or_else(|| Error::new(format!("there is no pattern {}", quoted(pattern))))?;
    let (own, names) = (&program.patterns[at], &pins.ports.output_names);
    let respelled = || names.iter().position(|it| it.eq_ignore_ascii_case(name));
    let output = names.iter().position(|it| it == name).or_else(respelled);
    let output =
        output.ok_or_else(|| Error::new(format!("the netlist has no output {}", quoted(name))))?;
    let mut compared =
        (0..own.cycles.len()).filter(|&cycle| own.cycles[cycle].outputs[output] != Value::X);
    let (name, cycle) = (
        quoted(name),
        position.strip_prefix(['c', 'C']).and_then(number),
    );
    let place = match (number(position), cycle) {
        (Some(position), _) => {
            let chain = program.scan_outputs.iter().position(|&own| own == output);
            let chain = chain.ok_or_else(|| {
                Error::new(format!(
                    "{name} is no scan output: leave its position empty"
                ))
            })?;
            let (position, unload) = (position as usize, &own.unloads[chain]);
            if position >= unload.len() {
                let cells = counted(unload.len(), "cell");
                return Err(Error::new(format!(
                    "the chain into {name} has {cells}, and positions count from 0"
                )));
            }
            (unload[position] != Value::X).then_some(Place::Unload { chain, position })
        }
        (_, Some(wanted)) => compared
            .find(|&cycle| cycle as u64 + 1 == wanted)
            .map(|cycle| Place::Capture { cycle, output }),
        _ if !position.is_empty() => {
            return Err(Error::new(format!("{} is no position", quoted(position))));
        }
        _ if compared.clone().count() > 1 => {
            return Err(Error::new(format!(
                "several cycles compare {name}: give the position `c1`, `c2` and so on"
            )));
        }
        _ => compared
            .next()
            .map(|cycle| Place::Capture { cycle, output }),
    };
    let place = place.ok_or_else(|| {
        Error::new(format!(
            "pattern {pattern} does not compare {name} there, so it cannot fail"
        ))
    })?;
    Ok(Bit { pattern: at, place })
}
