//! `check` on circuits with flip-flops or alarms.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::sync::Arc;

use altsim_circuit::design::Design;
use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::points::Request;
use altsim_circuit::vectors::Stimulus;
use altsim_engine::sim;
use altsim_proof::check::theorems::{self, Effort};
use altsim_proof::check::{self, Code, machine};
use altsim_proof::reach::{self, Bounds};
use altsim_proof::sat::Limits;
use serde::{Deserialize, Serialize};

use super::Machine;
use crate::job::settings::commas;
use crate::job::start::{self, Premises};
use crate::job::values::{Constraint, ResetInput};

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
    /// Inputs that keep their value through a pair, as a plain reset does
    #[arg(long, value_name = "NET,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub steady: Vec<String>,
    /// Compare only these outputs, nets, buses or patterns with *; also 'NET if VALID', or NET@1 for first periods
    #[arg(long, value_name = "OUT,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub observe: Vec<String>,
    /// Hold these inputs, or buses, at 0 or 1 (in the first period of a pair)
    #[arg(long, value_name = "NET=V,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub constrain: Vec<Constraint>,
    /// Assert these inputs for some cycles first, then release them for good; NET=0 or ~NET is active low
    #[arg(long, value_name = "NET,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub reset: Vec<ResetInput>,
    /// How many cycles the reset lasts
    #[arg(long, value_name = "N", default_value_t = Self::default().reset_cycles, help_heading = HEADING)]
    pub reset_cycles: NonZeroU64,
    /// A file of vectors with which every sequence begins
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    pub reset_vectors: Option<PathBuf>,
    /// Count only sequences that keep these nets at 1 without faults, after the reset; ~NET keeps one at 0
    #[arg(long, value_name = "NET,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub assume: Vec<String>,
    /// With --model bit-flip, a gate's output may also be inverted, for one cycle
    #[arg(long, help_heading = HEADING)]
    pub flip_gates: bool,
    /// With --model bit-flip, only these flip-flops, gates, buses or patterns with *
    #[arg(long, value_name = "NET,...", value_delimiter = ',', help_heading = HEADING)]
    #[serde(deserialize_with = "commas")]
    pub flip_only: Vec<String>,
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
            steady: Vec::new(),
            observe: Vec::new(),
            constrain: Vec::new(),
            reset: Vec::new(),
            reset_cycles: NonZeroU64::MIN.saturating_add(1),
            reset_vectors: None,
            assume: Vec::new(),
            flip_gates: false,
            flip_only: Vec::new(),
            depth: NonZeroUsize::new(Bounds::DEPTH).expect("it is not 0"),
            transitions: Bounds::TRANSITIONS,
        }
    }
}

impl MachineSpec {
    pub(crate) fn request(&self, alternating: bool) -> Request<'_> {
        Request {
            observed: &self.observe,
            alarms: &self.alarm,
            assumed: &self.assume,
            alternating,
            steady: &self.steady,
            has_end: false,
        }
    }

    /// Whether the check must follow the circuit through time.
    pub(super) fn applies_to(&self, design: &Design) -> bool {
        design.rules.is_clocked(&design.netlist)
            || !self.alarm.is_empty()
            || !self.observe.is_empty()
            || !self.constrain.is_empty()
            || !self.reset.is_empty()
            || !self.assume.is_empty()
            || self.reset_vectors.is_some()
    }

    pub(super) fn premises(
        &self,
        design: &Design,
        alternating: bool,
        phase: Option<String>,
    ) -> Premises<'_> {
        Premises {
            run: sim::Options {
                alternating,
                phase,
                held: Constraint::pairs(&self.constrain),
                reset: start::reset(
                    design,
                    &self.reset,
                    self.reset_cycles,
                    self.reset_vectors.as_ref(),
                ),
                alarms: self.alarm.clone(),
                observed: self.observe.clone(),
                ..sim::Options::new(design.rules)
            },
            window: self.alarm_window,
            assumed: &self.assume,
            is_calm: false,
            opening: (Stimulus::Vectors(Vec::new()), 0),
        }
    }

    pub(super) fn bounds(&self, limits: Limits) -> Bounds {
        Bounds {
            depth: self.depth.get(),
            transitions: self.transitions,
            ..Bounds::new(limits)
        }
    }

    /// Decides what each fault does. `phase` names the period clock.
    pub(crate) fn examine<'d>(
        &self,
        design: &'d Design,
        alternating: bool,
        phase: Option<String>,
        limits: &Limits,
    ) -> Result<(reach::Machine<'d>, machine::Outcome)> {
        let premises = self.premises(design, alternating, phase);
        let mut machine = premises.compile(design, self.bounds(limits.clone()))?;
        let outcome = machine::run(&mut machine, &design.faults);
        Ok((machine, outcome))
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
        (options.validate(netlist)).map_err(|error| netlist.error_at(Default::default(), error))?;
        let phase = (options.phase).map(|at| netlist.input_names(&design.rules).swap_remove(at));
        let (machine, outcome) = self.examine(&design, alternating, phase, &options.limits)?;
        let tried = theorems::evaluate(design.drawn(), options, None, Effort::Brief)?;
        Ok(Machine::new(&design, &machine, outcome, &tried, most_shown))
    }
}
