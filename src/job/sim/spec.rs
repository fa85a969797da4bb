//! The options of `sim`, and what they mean to the simulator.

use std::num::{NonZeroU32, NonZeroU64};
use std::path::PathBuf;

use altsim_circuit::design::Design;
use altsim_circuit::error::{counted, listed, quoted};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::netlist::points::Request;
use altsim_circuit::support::text::grouped;
use altsim_circuit::vectors::Stimulus;
use altsim_circuit::word::simd::InstructionSet;
use altsim_engine::sim::Options;
use serde::{Deserialize, Serialize};

use super::{FmedaSpec, ProofSpec};
use crate::job::settings::commas;
use crate::job::values::{Constraint, Percent, ResetInput, Window};
use crate::job::{DesignSpec, ScanSpec, StimulusSpec, VerdictFiles, start};

const INJECTION: &str = "Bit flips, multiple faults and traces";

/// Grade vectors: which faults do they detect?
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The netlist and its faults.
    #[command(flatten)]
    pub design: DesignSpec,
    /// Grade only N of the faults or bit flips, chosen by --seed, and give confidence intervals
    #[arg(long, value_name = "N", help_heading = "Faults")]
    pub sample: Option<NonZeroU64>,
    /// Vectors from a file, or random ones.
    #[command(flatten)]
    pub stimulus: StimulusSpec,
    /// Every vector, counting upward
    #[arg(long, help_heading = "Stimulus")]
    pub exhaustive: bool,
    /// Follow each vector by its complement; a fault is detected when an output fails to alternate
    #[arg(long, help_heading = "Stimulus")]
    pub alternating: bool,
    /// The input that is the period clock
    #[arg(long, value_name = "NET", help_heading = "Stimulus")]
    pub phase: Option<String>,
    /// Inputs that keep their value through a pair, as a plain reset does
    #[arg(
        long,
        value_name = "NET,...",
        value_delimiter = ',',
        help_heading = "Stimulus"
    )]
    #[serde(deserialize_with = "commas")]
    pub steady: Vec<String>,
    /// Hold these inputs, or buses, at 0, 1 or X
    #[arg(
        long,
        value_name = "NET=V,...",
        value_delimiter = ',',
        help_heading = "Stimulus"
    )]
    #[serde(deserialize_with = "commas")]
    pub constrain: Vec<Constraint>,
    /// Assert these inputs for some cycles first, then release them; NET=0 or ~NET is active low
    #[arg(
        long,
        value_name = "NET,...",
        value_delimiter = ',',
        help_heading = "Stimulus"
    )]
    #[serde(deserialize_with = "commas")]
    pub reset: Vec<ResetInput>,
    /// How many cycles the reset lasts, of the slowest clock
    #[arg(long, value_name = "N", default_value_t = Self::default().reset_cycles, help_heading = "Stimulus")]
    pub reset_cycles: NonZeroU64,
    /// A file of vectors to apply before the generated ones
    #[arg(long, value_name = "FILE", help_heading = "Stimulus")]
    pub reset_vectors: Option<PathBuf>,
    /// Whether the vectors are scan patterns.
    #[command(flatten)]
    pub chains: ScanSpec,
    /// Do not compare these outputs in the captures of --vectors
    #[arg(
        long,
        value_name = "OUT,...",
        value_delimiter = ',',
        help_heading = "Scan chains"
    )]
    #[serde(deserialize_with = "commas")]
    pub mask: Vec<String>,
    /// Which outputs are alarms, and how much they must catch.
    #[command(flatten)]
    pub alarms: AlarmSpec,
    /// The proofs about what the stimulus did not show.
    #[command(flatten)]
    pub proofs: ProofSpec,
    /// The FMEDA table.
    #[command(flatten)]
    pub table: FmedaSpec,
    /// Faults that are in no fault list, and their waveforms.
    #[command(flatten)]
    pub injection: InjectionSpec,
    /// Where to write each fault's verdict.
    #[command(flatten)]
    pub verdicts: VerdictFiles,
    /// Write the vectors used, with the fault-free outputs: as .stil, Atalanta's .test, or CSV
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub write_vectors: Option<PathBuf>,
    /// Write which vector detects which fault
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub matrix: Option<PathBuf>,
    /// Write coverage against the number of vectors
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub curve: Option<PathBuf>,
    /// Count each fault's detections, up to N
    #[arg(long, value_name = "N", help_heading = "Results")]
    pub n_detect: Option<NonZeroU32>,
    /// Say why each fault was not detected, and where most are lost
    #[arg(long, help_heading = "Results")]
    pub why: bool,
    /// Exit with status 1 if coverage is lower
    #[arg(long, value_name = "PERCENT", help_heading = "Results")]
    pub min_coverage: Option<Percent>,
    /// Use the plain reference simulator: the same verdicts, thousands of times slower
    #[arg(long, help_heading = "General")]
    pub reference: bool,
    /// The vector instructions to use.
    #[arg(from_global)]
    pub simd: InstructionSet,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            design: DesignSpec::default(),
            sample: None,
            stimulus: StimulusSpec::default(),
            exhaustive: false,
            alternating: false,
            phase: None,
            steady: Vec::new(),
            constrain: Vec::new(),
            reset: Vec::new(),
            reset_cycles: NonZeroU64::MIN.saturating_add(1),
            reset_vectors: None,
            chains: ScanSpec::default(),
            mask: Vec::new(),
            alarms: AlarmSpec::default(),
            proofs: ProofSpec::default(),
            table: FmedaSpec::default(),
            injection: InjectionSpec::default(),
            verdicts: VerdictFiles::default(),
            write_vectors: None,
            matrix: None,
            curve: None,
            n_detect: None,
            why: false,
            min_coverage: None,
            reference: false,
            simd: InstructionSet::Auto,
        }
    }
}

/// Which outputs are alarms and which are data, and the diagnostic coverage to reach.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct AlarmSpec {
    /// A checker's outputs or nets: OUT or OUT=1, OUT=0 or ~OUT (active low), A:B (two-rail) or alt:OUT, with @1 or @2 for one period of a pair only
    #[arg(
        long,
        value_name = "OUT,...",
        value_delimiter = ',',
        help_heading = "Alarms"
    )]
    #[serde(deserialize_with = "commas")]
    pub alarm: Vec<String>,
    /// An alarm is in time up to N vectors, or pairs, after the first wrong output
    #[arg(long, value_name = "N", default_value_t = Self::default().alarm_window, help_heading = "Alarms")]
    pub alarm_window: u64,
    /// Compare only these outputs, nets, buses, words or patterns with *; also 'NET if VALID', 'NET at end', 'NET when DONE'
    #[arg(
        long,
        value_name = "OUT,...",
        value_delimiter = ',',
        help_heading = "Alarms"
    )]
    #[serde(deserialize_with = "commas")]
    pub observe: Vec<String>,
    /// Exit with status 1 if the worst case is lower: caught / (caught + dangerous + unknown + unobserved)
    #[arg(long, value_name = "PERCENT", help_heading = "Alarms")]
    pub min_diagnostic_coverage: Option<Percent>,
    /// The same without the unobserved faults, for a stimulus that you trust to show every harm
    #[arg(long, value_name = "PERCENT", help_heading = "Alarms")]
    pub min_observed_diagnostic_coverage: Option<Percent>,
}

/// Bit flips, several faults at once, and the waveforms of a faulty circuit.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct InjectionSpec {
    /// With --model bit-flip, the cycles in which to flip [default: all after the reset]
    #[arg(long, value_name = "FIRST:LAST", help_heading = INJECTION)]
    pub flip_window: Option<Window>,
    /// With --model bit-flip, only these flip-flops, buses, memories, words or patterns with *
    #[arg(long, value_name = "NET,...", value_delimiter = ',', help_heading = INJECTION)]
    #[serde(deserialize_with = "commas")]
    pub flip_only: Vec<String>,
    /// The same as --sample, for bit flips only
    #[arg(long, value_name = "N", help_heading = INJECTION)]
    pub flip_sample: Option<NonZeroU64>,
    /// Simulate one circuit that has all these faults
    #[arg(long, value_name = "FAULT,...", value_delimiter = ',', help_heading = INJECTION)]
    #[serde(deserialize_with = "commas")]
    pub inject: Vec<String>,
    /// The fault, or faults together, that --vcd-out shows [default: those of --inject]
    #[arg(long, value_name = "FAULT,...", value_delimiter = ',', help_heading = INJECTION)]
    #[serde(deserialize_with = "commas")]
    pub trace: Vec<String>,
    /// The cycles that --vcd-out shows [default: all]
    #[arg(long, value_name = "FIRST:LAST", help_heading = INJECTION)]
    pub trace_window: Option<Window>,
    /// The nets, buses or patterns with * that --vcd-out shows beside the outputs [default: all]
    #[arg(long, value_name = "NET,...", value_delimiter = ',', help_heading = INJECTION)]
    #[serde(deserialize_with = "commas")]
    pub trace_nets: Vec<String>,
    /// Write the good and the faulty waveforms of --trace or --inject
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub vcd_out: Option<PathBuf>,
}

impl Spec {
    pub(super) fn stimulus(&self) -> Stimulus {
        self.stimulus.chosen().unwrap_or(Stimulus::Exhaustive)
    }

    pub(super) fn request(&self) -> Request<'_> {
        Request {
            observed: &self.alarms.observe,
            alarms: &self.alarms.alarm,
            assumed: &self.proofs.assume,
            alternating: self.alternating,
            steady: &self.steady,
            has_end: !self.proofs.prove,
        }
    }

    pub(super) fn options(&self, design: &Design) -> Options {
        let mut options = Options::new(design.rules);
        options.alternating = self.alternating;
        options.phase = self.phase.clone();
        options.held = Constraint::pairs(&self.constrain);
        options.reset = start::reset(
            design,
            &self.reset,
            self.reset_cycles,
            self.reset_vectors.as_ref(),
        );
        options.alarms = self.alarms.alarm.clone();
        options.observed = self.alarms.observe.clone();
        options.n_detect = self.n_detect.unwrap_or(NonZeroU32::MIN);
        options.instruction_set = self.simd;
        options.reference = self.reference;
        options.matrix = self.matrix.is_some();
        options.untimed_for = self.proofs.prove.then_some("--prove");
        options
    }

    /// The stimulus in one line, once it is known to have so many `vectors`.
    pub(super) fn describe_stimulus(&self, design: &Design, vectors: u64) -> String {
        let unit = if self.alternating {
            "alternating pair"
        } else if self.chains.is_given() {
            "pattern"
        } else {
            "vector"
        };
        let mut text = counted(grouped(vectors), unit);
        text += &match (&self.stimulus.vectors, self.stimulus.random) {
            (Some(path), _) => format!(" from {}", path.display()),
            (_, Some(_)) => format!(", random with seed {}", self.stimulus.seed),
            _ => ", exhaustive".to_owned(),
        };
        if let Some(path) = &self.reset_vectors {
            text += &format!(", the first from {}", path.display());
        } else if !self.reset.is_empty() {
            text += &format!(
                ", the first {} in reset",
                start::reset_length(design, self.reset_cycles)
            );
        }
        for Constraint { net, value } in &self.constrain {
            text += &format!("; {net} held at {value}");
        }
        text
    }

    /// The clocks and their timing in one line, unless a vector is simply one edge of one clock.
    pub(super) fn describe_clocks(&self, netlist: &Netlist, has_waveform: bool) -> Option<String> {
        let clocks = netlist.clocks();
        let is_scanned = self.design.scan || self.chains.is_given();
        if is_scanned || clocks.len() <= usize::from(netlist.has_one_phase()) {
            return None;
        }
        let names = listed(clocks.iter().map(|clock| &clock.name));
        Some(match netlist.periods() {
            _ if has_waveform && self.stimulus.vectors.is_some() => {
                format!("{names}, timed by the waveform")
            }
            [] if clocks.len() == 1 => format!("{names}, one pulse for each vector"),
            [] => format!("{names}, one pulse together for each vector"),
            periods => {
                let both = clocks.iter().zip(periods);
                let each =
                    both.map(|(clock, period)| format!("{} every {period}", quoted(&clock.name)));
                Vec::from_iter(each).join(", ") + "; a vector for each moment with an active edge"
            }
        })
    }
}
