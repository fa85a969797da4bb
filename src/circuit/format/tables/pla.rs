//! Espresso's PLA format (Rudell 1986), for two-valued functions.

use std::path::Path;

use super::header::TableHeader;
use super::rows::{check_consistency, cube_value, in_file, read_until_end};
use crate::error::{Error, Result, quoted};
use crate::files;
use crate::table::{Pla, Row};
use crate::value::Value;

impl Pla {
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let mut reader = PlaReader {
            header: TableHeader::default(),
            sets: "fd".into(),
            rows: Vec::new(),
            unfinished: None,
            has_begun: false,
        };
        read_until_end(text, path, |line, number| {
            reader.line(line, number).map(|()| reader.header.has_ended)
        })?;
        reader.finish(path).map_err(|error| error.in_file(path))
    }
}

struct PlaReader {
    header: TableHeader,
    /// Which sets the rows list: `f` for the 1s, `d` for the don't-cares, `r` for the 0s.
    sets: String,
    rows: Vec<Row>,
    /// A row that goes on in the next line.
    unfinished: Option<Row>,
    has_begun: bool,
}

impl PlaReader {
    fn line(&mut self, line: &str, number: usize) -> Result<()> {
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        if !line.starts_with('.') {
            // Espresso takes a first line that is no keyword for the table's name.
            let is_title = is_first && line.starts_with(|c: char| c.is_ascii_alphabetic());
            return if is_title {
                Ok(())
            } else {
                self.row(line, number)
            };
        }
        self.check_row_is_whole()?;
        let words: Vec<&str> = line.split_whitespace().collect();
        match (&*words[0].to_ascii_lowercase(), &words[1..]) {
            (keyword, words) if self.header.accept(keyword, words)? => {}
            (".type", [sets @ ("f" | "r" | "fd" | "fr" | "dr" | "fdr")]) => {
                self.sets = (*sets).into()
            }
            (".type", _) => {
                let cause = format!("the type must be f, r, fd, fr, dr or fdr: {}", quoted(line));
                return Err(Error::new(cause));
            }
            // These only steer minimization.
            (".phase" | ".pair", _) => {}
            (".mv" | ".kiss" | ".symbolic" | ".symbolic-output" | ".label", _) => {
                let cause = format!(
                    "{} is for multiple-valued functions, which are not supported",
                    words[0]
                );
                return Err(Error::new(cause));
            }
            _ => return Err(Error::new(format!("unknown keyword {}", quoted(words[0])))),
        }
        Ok(())
    }

    fn row(&mut self, line: &str, number: usize) -> Result<()> {
        let [inputs, outputs] = self.header.widths()?;
        let mut row = self.unfinished.take().unwrap_or(Row {
            inputs: Vec::new(),
            outputs: Vec::new(),
            line: number,
        });
        let fields = line.split(|c: char| c.is_whitespace() || c == '|');
        let fields: Vec<&str> = fields.filter(|field| !field.is_empty()).collect();
        for field in &fields {
            // Else a miscounted `.i` would shift columns from one side to the other, unnoticed.
            let straddles = row.inputs.len() < inputs && row.inputs.len() + field.len() > inputs;
            for symbol in field.chars() {
                if row.inputs.len() < inputs {
                    row.inputs.push(cube_value(symbol)?);
                } else {
                    row.outputs.push(match symbol {
                        '~' | '3' => None,
                        '4' => Some(Value::One),
                        _ => Some(cube_value(symbol)?),
                    });
                }
            }
            if straddles && fields.len() > 1 || row.outputs.len() > outputs {
                return Err(misfit(&row, [inputs, outputs]));
            }
        }
        if row.inputs.len() + row.outputs.len() == inputs + outputs {
            self.rows.push(row);
        } else {
            self.unfinished = Some(row);
        }
        Ok(())
    }

    fn check_row_is_whole(&self) -> Result<()> {
        match &self.unfinished {
            Some(row) => Err(misfit(row, self.header.widths()?)),
            None => Ok(()),
        }
    }

    fn finish(mut self, path: &Path) -> Result<Pla> {
        self.check_row_is_whole()?;
        let [inputs, outputs] = self.header.names()?;
        let lists = |value| match value {
            Value::One => self.sets.contains('f'),
            Value::X => self.sets.contains('d'),
            Value::Zero => self.sets.contains('r'),
        };
        for output in self.rows.iter_mut().flat_map(|row| &mut row.outputs) {
            output.take_if(|value| !lists(*value));
        }
        let miscount = self.header.check_rows(self.rows.len())?;
        let mut pla = Pla {
            name: files::stem(path),
            inputs,
            outputs,
            rows: self.rows,
            unlisted: match (lists(Value::One), lists(Value::Zero)) {
                (true, true) => Value::X,
                (_, lists_zeros) => lists_zeros.into(),
            },
            warnings: Vec::new(),
        };
        let unchecked = match pla.unlisted {
            Value::X => check_consistency(&pla, pla.outputs.len())?,
            _ => None,
        };
        pla.warnings = in_file([miscount, unchecked], path);
        Ok(pla)
    }
}

fn misfit(row: &Row, [inputs, outputs]: [usize; 2]) -> Error {
    Error::new(format!(
        "this row does not fit .i {inputs} and .o {outputs}"
    ))
    .on_line(row.line as u64)
}
