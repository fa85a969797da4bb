//! Reads and checks the rows of PLA and KISS2 files.

use std::path::Path;

use crate::error::{Error, Result, check_name, quoted};
use crate::format::lines::lines;
use crate::table::{Conflict, Pla};
use crate::value::Value;

/// Hands each line of a table to `read`, until that answers that the table has ended.
pub(super) fn read_until_end<'a>(
    text: &'a str,
    path: &Path,
    mut read: impl FnMut(&'a str, usize) -> Result<bool>,
) -> Result<()> {
    for (line, number) in lines(text) {
        let has_ended = check_name(line).and_then(|()| read(line, number));
        if has_ended.map_err(|error| error.in_file(path).on_line(number as u64))? {
            break;
        }
    }
    Ok(())
}

/// One position of a cube. Espresso also writes `-` as `2`.
pub(super) fn cube_value(symbol: char) -> Result<Value> {
    match symbol {
        '0' => Ok(Value::Zero),
        '1' => Ok(Value::One),
        '-' | '2' | 'x' | 'X' => Ok(Value::X),
        _ => Err(Error::new(format!(
            "expected 0, 1 or -, found {}",
            quoted(&symbol.to_string())
        ))),
    }
}

/// Refuses rows that contradict each other, or warns that there are too many to tell. Outputs from
/// `ports` on are a machine's next state.
pub(super) fn check_consistency(pla: &Pla, ports: usize) -> Result<Option<String>> {
    match pla.find_conflict() {
        Conflict::None => Ok(None),
        Conflict::TooManyRows => Ok(Some(
            "too many rows to check that none contradict each other".into(),
        )),
        Conflict::Found {
            lines: [first, second],
            output,
        } => {
            let what = match output < ports {
                true => format!("output {}", quoted(&pla.outputs[output])),
                false => "the next state".into(),
            };
            let cause =
                format!("this row overlaps the one on line {first}, and disagrees on {what}");
            Err(Error::new(cause).on_line(second as u64))
        }
    }
}

/// The warnings that are not `None`, each with the file's name in front.
pub(super) fn in_file(
    warnings: impl IntoIterator<Item = Option<String>>,
    path: &Path,
) -> Vec<String> {
    let place = |warning| Error::new(warning).in_file(path).to_string();
    warnings.into_iter().flatten().map(place).collect()
}
