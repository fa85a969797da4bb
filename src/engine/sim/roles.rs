//! Which outputs are alarms, which are compared, and which are neither.

use altsim_circuit::error::Result;
use altsim_circuit::netlist::Ports;

use super::alarm::Alarm;
use super::judge::Judge;
use super::options::Options;

pub struct Roles {
    pub alarms: Vec<Alarm>,
    /// By output.
    pub is_data: Vec<bool>,
}

impl Roles {
    pub fn new(ports: &Ports, options: &Options) -> Result<Self> {
        let mut alarms = Vec::new();
        for text in &options.alarms {
            alarms.extend(Alarm::parse(text, ports, options.alternating)?);
        }
        let mut is_data = vec![options.observed.is_empty(); ports.output_names.len()];
        is_data[ports.points.outputs.clone()].fill(false);
        for pattern in &options.observed {
            (ports.find_outputs(pattern)?.into_iter()).for_each(|output| is_data[output] = true);
        }
        (alarms.iter().flat_map(|alarm| alarm.outputs()))
            .for_each(|output| is_data[output] = false);
        Ok(Self { alarms, is_data })
    }

    /// `observed` counts the outputs and the monitors.
    pub(super) fn judge(&self, observed: usize, options: &Options) -> Judge {
        let (is_data, alarms) = (self.is_data.clone(), self.alarms.clone());
        let mut judge = Judge::new(is_data, observed, alarms, options.alternating);
        judge.detections = (!options.matrix).then_some(options.n_detect);
        judge
    }

    /// Why a run in which no data output was ever known could show nothing.
    pub(super) fn cause_of_blindness(&self) -> &'static str {
        if self.is_data.contains(&true) {
            "every observed output is always X without a fault, so no fault can show there"
        } else {
            "every observed output is an alarm, so there is none left to be wrong"
        }
    }
}
