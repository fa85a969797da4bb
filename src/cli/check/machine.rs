//! `check` on circuits with flip-flops or alarms.

use std::num::NonZeroUsize;

use altsim_circuit::error::{Error, Result};
use altsim_circuit::files::OutputFile;
use altsim_circuit::netlist::Ports;
use altsim_engine::sim::{self, roles::Roles};
use altsim_proof::check::{self, Code, machine};
use altsim_proof::reach::{Bounds, Machine, Watch};
use altsim_proof::sat::Limits;

use super::machine_summary::Summary;
use crate::cli::Outcome;
use crate::cli::subject::Subject;
use crate::cli::values::parse_constraint;

const HEADING: &str = "Flip-flops and alarms";

#[derive(Debug, clap::Args)]
pub(super) struct MachineArguments {
    /// Prove that no output is wrong before these raise the alarm: OUT or OUT=1, OUT=0 or ~OUT, A:B or alt:OUT, with @1 or @2 as in sim
    #[arg(long, value_name = "OUT,...", value_delimiter = ',', conflicts_with = "theorems", help_heading = HEADING)]
    alarm: Vec<String>,
    /// An alarm is in time up to N vectors, or pairs, after the first wrong output
    #[arg(long, value_name = "N", default_value_t = 0, requires = "alarm", help_heading = HEADING)]
    alarm_window: usize,
    /// With --alarm, follow each vector by its complement; --phase implies it
    #[arg(long, conflicts_with = "output_code", help_heading = HEADING)]
    alternating: bool,
    /// Compare only these outputs, buses or patterns with *
    #[arg(long, value_name = "OUT,...", value_delimiter = ',', conflicts_with = "theorems", help_heading = HEADING)]
    pub(super) observe: Vec<String>,
    /// Hold these inputs, or buses, at 0 or 1 (in the first period of a pair)
    #[arg(long, value_name = "NET=V,...", value_delimiter = ',', value_parser = parse_constraint, conflicts_with = "theorems", help_heading = HEADING)]
    constrain: Vec<(String, bool)>,
    /// Where nothing can be proved, try all sequences of up to N vectors or pairs
    #[arg(long, value_name = "N", default_value_t = NonZeroUsize::new(Bounds::DEPTH).unwrap(), help_heading = HEADING)]
    depth: NonZeroUsize,
    /// Give up an exact search of the states after N transitions
    #[arg(long, value_name = "N", default_value_t = Bounds::TRANSITIONS, help_heading = HEADING)]
    transitions: usize,
}

impl MachineArguments {
    /// Whether the check must follow the circuit through time.
    pub(super) fn apply_to(&self, subject: &Subject) -> bool {
        let is_clocked = subject.rules.is_clocked(&subject.netlist);
        is_clocked || self.alarm.len() + self.observe.len() + self.constrain.len() > 0
    }

    /// By input: the value that `--constrain` gives it.
    pub(super) fn held(&self, ports: &Ports) -> Result<Vec<Option<bool>>> {
        ports.held(&self.constrain, None)
    }

    pub(super) fn bounds(&self, limits: Limits) -> Bounds {
        Bounds {
            depth: self.depth.get(),
            transitions: self.transitions,
            ..Bounds::new(limits)
        }
    }

    fn compile<'a>(&self, subject: &'a Subject, options: &check::Options) -> Result<Machine<'a>> {
        let netlist = &subject.netlist;
        let located = |error: Error| netlist.error_at(Default::default(), error);
        let is_coded = options.output_code != Code::Alternating || options.arriving.is_some();
        if is_coded || options.checker || options.multiple.is_some() {
            return Err(located(Error::new(
                "codes, --arriving, --checker and multiple faults need a circuit without \
                 flip-flops (or --scan), and no --alarm, --observe or --constrain",
            )));
        }
        let ports = Ports::new(netlist, subject.rules.scan);
        let alternating = self.alternating || self.alarm.is_empty() || options.phase.is_some();
        let roles = sim::Options {
            alternating,
            alarms: self.alarm.clone(),
            observed: self.observe.clone(),
            ..sim::Options::new(subject.rules)
        };
        let Roles { alarms, is_data } = Roles::new(&ports, &roles).map_err(located)?;
        let held = self.held(&ports).map_err(located)?;
        let watch = Watch {
            alternating,
            is_data,
            alarms,
            window: self.alarm_window,
        };
        let bounds = self.bounds(options.limits.clone());
        machine::compile(netlist, options, watch, held, bounds)
    }

    pub(super) fn check(
        &self,
        subject: &Subject,
        options: &check::Options,
        faults_csv: Option<OutputFile>,
        most_shown: usize,
    ) -> Result<Outcome> {
        let mut machine = self.compile(subject, options)?;
        let outcome = machine::run(&mut machine, &subject.faults);
        let summary = Summary {
            subject,
            ports: Ports::new(&subject.netlist, subject.rules.scan),
            machine: &machine,
            outcome: &outcome,
        };
        let verdicts = summary.verdicts();
        if let Some(file) = faults_csv {
            file.finish(|out| summary.write_faults(out, &verdicts))?;
        }
        Ok(summary.outcome(&verdicts, most_shown))
    }
}
