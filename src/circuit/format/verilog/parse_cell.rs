//! Parses what only the models of cells hold: user-defined primitives, and timing checks.

use std::sync::Arc;

use super::lexer::Token;
use super::parser::VerilogParser;
use super::syntax::{Assignment, Expression, Item};
use crate::error::{Error, Result, counted, quoted};
use crate::format::design::{CellTable, CellTableRow, MOST_ROWS, entry};
use crate::value::Value;

fn level(symbol: u8) -> Option<u8> {
    Some(match symbol {
        b'0' => entry::LOW,
        b'1' => entry::HIGH,
        b'x' => entry::UNKNOWN,
        b'b' => entry::LOW | entry::HIGH,
        b'?' => entry::ANY,
        _ => return None,
    })
}

/// The row, and whether it has an edge (IEEE 1364-2005, 8.1.6). Changes to and from x are left out.
fn row(text: &str, has_state: bool) -> Option<(CellTableRow, bool)> {
    let fields: Vec<&[u8]> = text.split(':').map(str::as_bytes).collect();
    let (mut rest, state, next) = match (&fields[..], has_state) {
        (&[inputs, &[next]], false) if next != b'-' => (inputs, b'?', next),
        (&[inputs, &[state], &[next]], true) => (inputs, state, next),
        _ => return None,
    };
    let (mut entries, mut edges) = (Vec::new(), 0);
    while !rest.is_empty() {
        let (edge, length) = match *rest {
            [b'(', from, to, b')', ..] => {
                let [from, to] = [level(from)?, level(to)?];
                let passes = |before, edge| if from & before != 0 { to & edge } else { 0 };
                (
                    Some(passes(entry::LOW, entry::RISES) | passes(entry::HIGH, entry::FALLS)),
                    4,
                )
            }
            [b'r' | b'p', ..] => (Some(entry::RISES), 1),
            [b'f' | b'n', ..] => (Some(entry::FALLS), 1),
            [b'*', ..] => (Some(entry::RISES | entry::FALLS), 1),
            _ => (None, 1),
        };
        edges += usize::from(edge.is_some());
        entries.push(edge.or_else(|| level(rest[0]))?);
        rest = &rest[length..];
    }
    entries.push(level(state)?);
    let next = match next {
        b'-' => None,
        b'0' | b'1' => Some((next == b'1').into()),
        b'x' => Some(Value::X),
        _ => return None,
    };
    (edges <= usize::from(has_state)).then_some((CellTableRow { entries, next }, edges > 0))
}

impl VerilogParser<'_> {
    /// From `table` to `endtable`.
    pub(super) fn table(&mut self) -> Result<()> {
        let Some(&output) = self.module.ports.first() else {
            return Err(self.error("a primitive needs an output"));
        };
        let has_state = self.module.signals[output as usize].is_variable;
        let (inputs, mut rows) = (self.module.ports.len() - 1, Vec::new());
        self.advance()?;
        while !self.accept("endtable")? {
            let (line, mut text) = (self.lexer.line, String::new());
            while !self.accept(";")? {
                match self.token {
                    Token::Word(part) | Token::Number(part) | Token::Symbol(part)
                        if !part.starts_with("end") =>
                    {
                        text += part
                    }
                    _ => return Err(self.unexpected("a row and its `;`")),
                }
                self.advance()?;
            }
            let parsed = row(&text.to_ascii_lowercase(), has_state);
            rows.push(
                parsed
                    .filter(|(row, _)| row.entries.len() == inputs + 1)
                    .ok_or_else(|| {
                        let (text, inputs) = (quoted(&text), counted(inputs, "input"));
                        let state = if has_state { "a state" } else { "no state" };
                        Error::new(format!(
                            "{text} is no row of a table with {inputs} and {state}"
                        ))
                        .on_line(line.into())
                    })?,
            );
            if rows.len() > MOST_ROWS {
                return Err(self.error(format!("the table has over {MOST_ROWS} rows")));
            }
        }
        // Rows of levels win over rows with an edge.
        rows.sort_by_key(|&(_, has_edge)| has_edge);
        let rows = rows.into_iter().map(|(row, _)| row).collect();
        self.module.table = Some(Arc::new(CellTable { rows, has_state }));
        Ok(())
    }

    /// From `specify` to `endspecify`. All that matters there is which nets are delayed copies.
    pub(super) fn specify(&mut self) -> Result<()> {
        self.module.is_marked_cell = true;
        while !self.accept("endspecify")? {
            if matches!(self.token, Token::End | Token::Word("endmodule")) {
                return Err(self.unexpected("`endspecify`"));
            } else if matches!(self.advance()?, Token::Word("$setuphold" | "$recrem")) {
                self.timing_check()?;
            }
        }
        Ok(())
    }

    /// Its first two arguments are events, and its eighth and ninth their delayed signals.
    fn timing_check(&mut self) -> Result<()> {
        self.expect("(")?;
        let mut events: Vec<Expression> = Vec::new();
        for position in 0.. {
            if position < 2 {
                let _ = self.accept("posedge")? || self.accept("negedge")?;
                if self.accept("edge")? && self.at("[") {
                    self.skip_past("]")?;
                }
                events.push(self.primary()?);
            } else if matches!(position, 7 | 8) && !self.at(",") && !self.at(")") {
                let (line, target) = (self.lexer.line, self.primary()?);
                let value = events[position - 7].clone();
                (self.module.items).push(Item::Assign(Assignment {
                    target,
                    value,
                    line,
                }));
            }
            let mut open = 0usize;
            loop {
                match self.advance()? {
                    Token::Symbol(",") if open == 0 => break,
                    Token::Symbol(")") if open == 0 => return Ok(()),
                    Token::Symbol("(" | "{") => open += 1,
                    Token::Symbol(")" | "}") => open = open.saturating_sub(1),
                    Token::End | Token::Symbol(";") => return Err(self.unexpected("`)`")),
                    _ => {}
                }
            }
        }
        Ok(())
    }
}
