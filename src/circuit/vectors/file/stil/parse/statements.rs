//! Parses the statements of procedures, macros and patterns.

use super::Parser;
use crate::error::{Result, quoted};
use crate::vectors::file::stil::data::decode;
use crate::vectors::file::stil::syntax::{Action, Assignment, Body, Procedure, Statement};

const MOST_DEPTH: usize = 32;

impl Parser {
    pub(super) fn procedures(&mut self, is_macro: bool) -> Result<()> {
        self.tokens.open_block()?;
        while let Some(name) = self.tokens.name_or_close()? {
            let body = self.block(1)?;
            (self.procedures).insert((name.clone(), is_macro), self.header.procedures.len());
            (self.header.procedures).push(Procedure {
                name,
                is_macro,
                body,
            });
        }
        Ok(())
    }

    fn block(&mut self, depth: usize) -> Result<Body> {
        self.tokens.expect('{')?;
        if depth > MOST_DEPTH {
            return Err(self.error(format!("the blocks are nested over {MOST_DEPTH} deep")));
        }
        std::iter::from_fn(|| self.statement(depth).transpose()).collect()
    }

    /// None at the end of the block.
    pub(super) fn statement(&mut self, depth: usize) -> Result<Option<Statement>> {
        let mut label = None;
        while let Some(keyword) = self.tokens.name_or_close()? {
            let line = self.tokens.lines.number();
            if self.tokens.takes(':')? {
                label = Some(keyword);
                continue;
            }
            let action = match &*keyword {
                "W" | "WaveformTable" => {
                    let name = self.tokens.name()?;
                    self.tokens.expect(';').map(|()| Action::Table(name))?
                }
                "C" | "Condition" => Action::Condition(self.assignments(false)?),
                "F" | "Fixed" => Action::Fixed(self.assignments(false)?),
                "V" | "Vector" => Action::Vector(self.assignments(false)?),
                "Call" | "Macro" => {
                    let key = (self.tokens.name()?, keyword == "Macro");
                    let undefined = || self.error(format!("{} is not defined", quoted(&key.0)));
                    let procedure = *self.procedures.get(&key).ok_or_else(undefined)?;
                    Action::Call(procedure, self.assignments(true)?)
                }
                "Loop" => {
                    let count = self.tokens.name()?;
                    let no_count = |_| self.error(format!("{} is no count", quoted(&count)));
                    Action::Loop(count.parse().map_err(no_count)?, self.block(depth + 1)?)
                }
                "Shift" if !self.is_in_pattern => Action::Shift(self.block(depth + 1)?),
                "IddqTestPoint" => self.tokens.expect(';').map(|()| Action::IddqTestPoint)?,
                "ScanChain" | "BreakPoint" => {
                    self.tokens.words()?;
                    continue;
                }
                _ => return Err(self.error(format!("{} is not read here", quoted(&keyword)))),
            };
            return Ok(Some(Statement {
                line,
                label,
                action,
            }));
        }
        Ok(None)
    }

    fn assignments(&mut self, are_parameters: bool) -> Result<Vec<Assignment>> {
        let mut all = Vec::new();
        if !self.tokens.opens_block()? {
            return Ok(all);
        }
        while let Some(group) = self.group_or_close()? {
            self.tokens.expect('=')?;
            let data = decode(
                &self.tokens.words()?,
                &self.header.groups[group],
                are_parameters,
            );
            let data = data.map_err(|cause| self.error(cause))?;
            if (self.is_in_pattern || are_parameters) && data.iter().any(|it| b"#%".contains(it)) {
                return Err(
                    self.error("`#` and `%` are read only in the vectors of a procedure or macro")
                );
            }
            self.in_statement += data.len();
            self.spend(0)?;
            all.push(Assignment { group, data });
        }
        Ok(all)
    }
}
