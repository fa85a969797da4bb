//! Reads STIL without scan: each cycle is a vector.

use super::parse::Parser;
use super::run::{Runner, UNSET};
use super::waves::Wave;
use super::{Role, no_port, roles};
use crate::error::{Error, Result, quoted};
use crate::value::Value;
use crate::vectors::file::{Lines, Opened, ReadRequest, RowReader, SERIAL_SCAN};

pub(in crate::vectors::file) fn open(lines: Lines, request: ReadRequest) -> Result<Opened> {
    let parser = Parser::new(lines)?;
    if parser.header.has_chains || !parser.header.shifted_signals().is_empty() {
        return Err(Error::new(SERIAL_SCAN));
    }
    let (roles, claims) = roles(&parser.header, request);
    Ok(Opened {
        layout: claims.finish("there is no signal for")?,
        rows: Box::new(FlatReader {
            runner: Runner::new(parser),
            roles,
            has_state: request.ports.has_state,
        }),
        remarks: Default::default(),
    })
}

struct FlatReader {
    runner: Runner,
    /// By signal.
    roles: Vec<Role>,
    has_state: bool,
}

impl FlatReader {
    /// Fills `row`, and returns whether any output is compared.
    fn fill(&self, row: &mut [u8]) -> Result<bool> {
        let runner = &self.runner;
        let name = |signal| runner.header().signal_name(signal);
        let mut pulses = Vec::new();
        for (signal, role) in self.roles.iter().enumerate() {
            match role {
                _ if runner.characters[signal] == UNSET => {}
                Role::None => return Err(runner.error(no_port(name(signal)))),
                Role::Clock(_) if self.has_state => match runner.wave(signal, false)? {
                    pulse @ Wave { is_pulse: true, .. } => pulses.push(pulse),
                    _ => {
                        let clock = quoted(name(signal));
                        let cause =
                            format!("each vector is a clock cycle, but {clock} has no pulse here");
                        return Err(runner.error(cause));
                    }
                },
                _ => {}
            }
        }
        let is_port = |(_, role): &(usize, &Role)| matches!(role, Role::Input(_) | Role::Output(_));
        let mut compares = false;
        for ((signal, role), cell) in self.roles.iter().enumerate().filter(is_port).zip(row) {
            let is_output = matches!(role, Role::Output(_));
            let wave = runner.wave(signal, is_output)?;
            *cell = wave.level.as_str().as_bytes()[0];
            compares |= is_output && wave.level != Value::X;
            for &pulse in pulses.iter().filter(|_| wave.level != Value::X) {
                if wave.follows(pulse).map_err(|cause| runner.error(cause))? {
                    let name = quoted(name(signal));
                    return Err(runner.error(format!(
                        "a vector ends with its clock pulse, but {name} comes after that"
                    )));
                }
            }
        }
        Ok(compares)
    }
}

impl RowReader for FlatReader {
    fn next_row(&mut self, row: &mut [u8]) -> Result<Option<u64>> {
        while self.runner.next_cycle()? {
            let compares = self.fill(row)?;
            // Without flip-flops, a cycle that only forces and one that only measures are one vector.
            let is_output = |signal: usize| matches!(self.roles[signal], Role::Output(_));
            if compares || self.has_state || !self.runner.next_assigns_only(is_output) {
                return Ok(Some(self.runner.line));
            }
        }
        Ok(None)
    }
}
