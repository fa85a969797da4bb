//! `check` on circuits with flip-flops or alarms.

use std::num::NonZeroUsize;
use std::sync::Arc;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::Ports;
use altsim_engine::sim::{self, roles::Roles};
use altsim_proof::check::theorems::{self, Effort};
use altsim_proof::check::{self, Code, machine};
use altsim_proof::reach::{Bounds, OutputRoles};
use altsim_proof::sat::Limits;
use serde::{Deserialize, Serialize};

use super::Machine;
use crate::job::settings::commas;
use crate::job::values::Constraint;

const HEADING: &str = "Flip-flops and alarms";

/// The options for a circuit that must be followed through time.
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct MachineSpec {
    /// Prove that no output is wrong before these raise the alarm: OUT or OUT=1, OUT=0 or ~OUT, A:B or alt:OUT, with @1 or @2 as in sim
    #[arg(long, value_name = "OUT,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub alarm: Vec<String>,
    /// An alarm is in time up to N vectors, or pairs, after the first wrong output
    #[arg(long, value_name = "N", default_value_t = Self::default().alarm_window, help_heading = HEADING)]
    pub alarm_window: usize,
    /// With --alarm, follow each vector by its complement; --phase implies it
    #[arg(long, help_heading = HEADING)]
    pub alternating: bool,
    /// Compare only these outputs, nets, buses or patterns with *; also 'NET if VALID'
    #[arg(long, value_name = "OUT,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub observe: Vec<String>,
    /// Hold these inputs, or buses, at 0 or 1 (in the first period of a pair)
    #[arg(long, value_name = "NET=V,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub constrain: Vec<Constraint>,
    /// Where nothing can be proved, try all sequences of up to N vectors or pairs
    #[arg(long, value_name = "N", default_value_t = Self::default().depth, help_heading = HEADING)]
    pub depth: NonZeroUsize,
    /// Give up an exact search of the states after N transitions
    #[arg(long, value_name = "N", default_value_t = Self::default().transitions, help_heading = HEADING)]
    pub transitions: usize,
}

impl Default for MachineSpec {
    fn default() -> Self {
        Self {
            alarm: Vec::new(),
            alarm_window: 0,
            alternating: false,
            observe: Vec::new(),
            constrain: Vec::new(),
            depth: NonZeroUsize::new(Bounds::DEPTH).expect("it is not 0"),
            transitions: Bounds::TRANSITIONS,
        }
    }
}

impl MachineSpec {
    /// Whether the check must follow the circuit through time.
    pub(super) fn applies_to(&self, design: &Design) -> bool {
        let is_clocked = design.rules.is_clocked(&design.netlist);
        is_clocked || self.alarm.len() + self.observe.len() + self.constrain.len() > 0
    }

    /// By input: the value that `--constrain` gives it.
    pub(super) fn held(&self, ports: &Ports) -> Result<Vec<Option<bool>>> {
        let known = |held: &Constraint| match held.value.known() {
            Some(value) => Ok((held.net.clone(), value)),
            None => Err(Error::in_options(format!(
                "--constrain {held}: expected NET=0 or NET=1"
            ))),
        };
        let constraints: Result<Vec<_>> = self.constrain.iter().map(known).collect();
        ports.held(&constraints?, None)
    }

    pub(super) fn bounds(&self, limits: Limits) -> Bounds {
        Bounds {
            depth: self.depth.get(),
            transitions: self.transitions,
            ..Bounds::new(limits)
        }
    }

    pub(super) fn prove(
        &self,
        design: Design,
        options: &check::Options,
        alternating: bool,
        most_shown: usize,
    ) -> Result<Machine> {
        let is_coded = options.output_code != Code::Alternating || options.arriving.is_some();
        if is_coded || options.checker || options.multiple.is_some() {
            return Err(Error::in_options(
                "codes, --arriving, --checker and multiple faults need a circuit without \
                 flip-flops (or --scan), and no --alarm, --observe or --constrain",
            ));
        }
        let design = Arc::new(design);
        let netlist = &design.netlist;
        let located = |error: Error| netlist.error_at(Default::default(), error);
        let ports = Ports::new(netlist, design.rules.scan);
        let roles = sim::Options {
            alternating,
            alarms: self.alarm.clone(),
            observed: self.observe.clone(),
            ..sim::Options::new(design.rules)
        };
        let Roles { alarms, is_data } = Roles::new(&ports, &roles).map_err(located)?;
        let held = self.held(&ports).map_err(located)?;
        let watch = OutputRoles {
            alternating,
            is_data,
            alarms,
            window: self.alarm_window,
        };
        let bounds = self.bounds(options.limits.clone());
        let mut machine = machine::compile(netlist, options, watch, held, bounds)?;
        let outcome = machine::run(&mut machine, &design.faults);
        let tried = theorems::evaluate(design.drawn(), options, None, Effort::Brief)?;
        Ok(Machine::new(&design, &machine, outcome, &tried, most_shown))
    }
}
