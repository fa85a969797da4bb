//! Lines of `0`, `1` and `X` in input order, without a header.

use super::{Layout, Lines, Opened, ReadRequest, RowReader};
use crate::error::{Result, counted, quoted};
use crate::files::cells::starts_with_hash;
use crate::value::Value;
use crate::vectors::pack::Packer;
use crate::word::simd::Simd;

pub(super) fn symbols(line: &str) -> impl Iterator<Item = char> {
    let note = (line.find('#')).filter(|&start| starts_with_hash(&line[start..]));
    line[..note.unwrap_or(line.len())]
        .chars()
        .filter(|&c| !c.is_whitespace() && !matches!(c, ',' | ';' | '_' | '"' | '\''))
}

fn as_value(symbol: char) -> Option<u8> {
    u8::try_from(symbol)
        .ok()
        .filter(|&byte| Value::from_byte(byte).is_some())
}

pub(super) fn starts_with(line: &str, is_csv: bool, request: ReadRequest) -> bool {
    // Inputs may be called `x`, `0` or `1`.
    let may_be_header = is_csv || line == "x" || line.contains([',', ';']);
    let is_vector =
        symbols(line).next().is_some() && symbols(line).all(|symbol| as_value(symbol).is_some());
    is_vector && !(may_be_header && super::header::is_header(line, request))
}

pub(super) fn open(mut lines: Lines, layout: Layout, simd: Simd) -> Opened {
    lines.hold();
    Opened {
        layout,
        rows: Box::new(PlainReader { lines, simd }),
        remarks: Default::default(),
    }
}

struct PlainReader {
    lines: Lines,
    simd: Simd,
}

impl RowReader for PlainReader {
    fn next_run(&mut self, packer: &mut Packer) -> Option<u64> {
        let first = self.lines.number() + 1;
        self.lines.take_bit_run(packer).then_some(first)
    }

    fn has_runs(&self) -> bool {
        true
    }

    fn next_row(&mut self, row: &mut [u8]) -> Result<Option<u64>> {
        let lines = &mut self.lines;
        while !lines.take_bit_row(row, None, self.simd) {
            if !lines.advance_past_comments()? || super::atalanta::is_at_end(lines)? {
                return Ok(None);
            }
            let mut count = 0;
            for symbol in symbols(lines.text()) {
                let Some(value) = as_value(symbol) else {
                    let found = quoted(&symbol.to_string());
                    return Err(lines.error(format!(
                        "column {} holds {found}; a value is 0, 1 or X",
                        count + 1
                    )));
                };
                if let Some(slot) = row.get_mut(count) {
                    *slot = value;
                }
                count += 1;
            }
            if count == row.len() {
                break;
            } else if count > 0 {
                let is_number = lines.text().parse::<f64>().is_ok();
                let hint = if is_number && count < row.len() {
                    super::cell::LOST_ZEROS
                } else {
                    ""
                };
                let found = counted(count, "value");
                return Err(lines.error(format!("{found}, but a vector needs {}{hint}", row.len())));
            }
        }
        Ok(Some(lines.number()))
    }
}
