//! Finds a pulse on an asynchronous reset that no vector would hold.

use super::Lines;
use crate::error::{Result, quoted};
use crate::netlist::Ports;

pub(super) struct ResetWatch {
    name: String,
    column: usize,
    active: u8,
    /// Whether a pulse would change nothing: the last vector held the reset, or there has been no
    /// vector and the flip-flops have initial values.
    is_covered: bool,
    /// The line at which it first was active since the last vector.
    pulse: Option<u64>,
}

impl ResetWatch {
    pub(super) fn of_port(ports: &Ports, port: usize, column: usize) -> impl Iterator<Item = Self> {
        let resets =
            (ports.clock.iter().filter(|_| ports.has_state)).flat_map(|clock| &clock.resets);
        let own = resets.filter(move |reset| ports.input_names.get(port) == Some(&reset.name));
        own.map(move |reset| Self {
            name: reset.name.clone(),
            column,
            active: b'0' + u8::from(reset.level),
            is_covered: !reset.starts_unknown,
            pulse: None,
        })
    }

    /// Takes the columns after the time step that starts at `line`.
    pub(super) fn observe(&mut self, columns: &[u8], line: u64) {
        if columns[self.column] == self.active {
            self.pulse.get_or_insert(line);
        }
    }

    /// Takes the columns that become a vector.
    pub(super) fn sample(&mut self, columns: &[u8], lines: &Lines) -> Result<()> {
        let is_active = columns[self.column] == self.active;
        let was_covered = std::mem::replace(&mut self.is_covered, is_active);
        match self.pulse.take() {
            Some(line) if !is_active && !was_covered => {
                let cause = format!(
                    "the asynchronous set or reset {} pulses here, and is over by the next clock \
                     edge, so no vector holds it: keep it active across an edge",
                    quoted(&self.name)
                );
                Err(lines.error_at(line, cause))
            }
            _ => Ok(()),
        }
    }
}
