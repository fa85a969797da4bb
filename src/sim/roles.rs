//! Which outputs are alarms, which are compared, and which are neither.

use super::alarm::Alarm;
use super::{Options, Run};
use crate::error::Result;
use crate::netlist::Ports;
use crate::vectors::Columns;
use crate::word::Word;

pub(crate) struct Roles {
    pub(crate) alarms: Vec<Alarm>,
    pub(crate) is_data: Vec<bool>,
}

impl Roles {
    pub(crate) fn new(ports: &Ports, options: &Options) -> Result<Self> {
        let mut alarms = Vec::new();
        for text in &options.alarms {
            alarms.extend(Alarm::parse(text, ports, options.alternating)?);
        }
        let mut is_data = vec![options.observed.is_empty(); ports.output_names.len()];
        for pattern in &options.observed {
            (ports.find_outputs(pattern)?.into_iter()).for_each(|output| is_data[output] = true);
        }
        (alarms.iter().flat_map(|alarm| alarm.outputs()))
            .for_each(|output| is_data[output] = false);
        Ok(Self { alarms, is_data })
    }

    /// Says why the run could show nothing, unless a data output was known or it says so already.
    pub(super) fn note_blindness(&self, has_known_data: bool, run: &mut Run) {
        if !has_known_data && !std::mem::replace(&mut run.is_blind, true) {
            let cause = if self.is_data.contains(&true) {
                "every observed output is always X without a fault, so no fault can show there"
            } else {
                "every observed output is an alarm, so there is none left to be wrong"
            };
            run.warnings.push(cause.to_owned());
        }
    }

    /// Whether a data output is known at one of the first `vectors`.
    pub(super) fn has_known_data(&self, outputs: &Columns, vectors: usize) -> bool {
        let in_use = Word::first_lanes(vectors);
        (0..outputs.len()).any(|at| self.is_data[at] && (!outputs.get(at).unknown & in_use).any())
    }
}
