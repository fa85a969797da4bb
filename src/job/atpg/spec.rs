//! The options of `altsim atpg`.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

use altsim_circuit::word::simd::InstructionSet;
use altsim_proof::effort::Effort;
use serde::{Deserialize, Serialize};

use crate::job::settings::commas;
use crate::job::values::{Constraint, EFFORTS, one_of};
use crate::job::{DesignSpec, LimitSpec, ScanSpec, VerdictFiles};

/// How a scan pattern launches a transition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Launch {
    /// By a capture
    #[default]
    Capture,
    /// By one more shift, after which the scan enable must turn off at speed
    Shift,
}

/// Generate few vectors that detect every fault, or prove that it has no test
#[derive(Clone, Debug, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// The vector file to write: .csv, .stil or .test
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// The design.
    #[command(flatten)]
    pub design: DesignSpec,
    /// Whether to make scan patterns.
    #[command(flatten)]
    pub chains: ScanSpec,
    /// How patterns launch the transitions of --model transition
    #[arg(long, value_enum, default_value_t, help_heading = "Scan chains")]
    pub launch: Launch,
    /// How hard to try for few vectors
    #[arg(long, value_parser = one_of(EFFORTS), default_value = "normal", help_heading = "Tests")]
    pub effort: Effort,
    /// The same seed gives the same tests
    #[arg(long, default_value_t = Self::default().seed, help_heading = "Tests")]
    pub seed: u64,
    /// Generate pairs, a vector and its complement, in which an output fails to alternate
    #[arg(long, help_heading = "Tests")]
    pub alternating: bool,
    /// The input that is the period clock
    #[arg(long, value_name = "NET", help_heading = "Tests")]
    pub phase: Option<String>,
    /// Detect each fault with N different vectors, if it has that many
    #[arg(long, value_name = "N", help_heading = "Tests")]
    pub n_detect: Option<NonZeroU32>,
    /// Start from these vectors, and add what they lack
    #[arg(long, value_name = "FILE", help_heading = "Tests")]
    pub top_up: Option<PathBuf>,
    /// The instance in the waveform that is the netlist [default: the one that has its ports]
    #[arg(long, value_name = "PATH", help_heading = "Tests")]
    pub scope: Option<String>,
    /// Add nothing to the vectors of --top-up, and drop those that are not needed
    #[arg(long, help_heading = "Tests")]
    pub compact_only: bool,
    /// Hold these inputs, or buses, at 0 or 1 (in the first period of a pair)
    #[arg(
        long,
        value_name = "NET=V,...",
        value_delimiter = ',',
        value_parser = parse_known,
        help_heading = "Tests"
    )]
    #[serde(deserialize_with = "commas")]
    pub constrain: Vec<Constraint>,
    /// Write X for the inputs that no detection needs
    #[arg(long, help_heading = "Tests")]
    pub keep_x: bool,
    /// Add vectors that tell the faults apart, or prove that none can
    #[arg(long, help_heading = "Tests")]
    pub distinguish: bool,
    /// Start from these vectors and a bad part's outputs, and tell its candidates apart
    #[arg(long, value_name = "FILE", help_heading = "Tests")]
    pub observed: Option<PathBuf>,
    /// Write every test of this one fault, as cubes in which X is free
    #[arg(long, value_name = "FAULT", help_heading = "Tests")]
    pub all_tests: Option<String>,
    /// With --all-tests, give up if there are more cubes
    #[arg(long, value_name = "N", default_value_t = Self::default().max_cubes, help_heading = "Limits")]
    pub max_cubes: u64,
    /// Where to write each fault's verdict.
    #[command(flatten)]
    pub verdict_files: VerdictFiles,
    /// Write a self-checking Verilog testbench that replays the tests
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub testbench: Option<PathBuf>,
    /// Through flip-flops, search for tests of up to N vectors, pairs or captures [default: by effort]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub depth: Option<NonZeroUsize>,
    /// When to give up.
    #[command(flatten)]
    pub limits: LimitSpec,
    /// The vector instructions to use.
    #[arg(from_global)]
    pub simd: InstructionSet,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            output: PathBuf::new(),
            design: DesignSpec::default(),
            chains: ScanSpec::default(),
            launch: Launch::default(),
            effort: Effort::default(),
            seed: 1,
            alternating: false,
            phase: None,
            n_detect: None,
            top_up: None,
            scope: None,
            compact_only: false,
            constrain: Vec::new(),
            keep_x: false,
            distinguish: false,
            observed: None,
            all_tests: None,
            max_cubes: 10_000,
            verdict_files: VerdictFiles::default(),
            testbench: None,
            depth: None,
            limits: LimitSpec::default(),
            simd: InstructionSet::Auto,
        }
    }
}

/// Only the message differs from that of `Constraint`: it offers no X, which the search refuses.
fn parse_known(text: &str) -> Result<Constraint, &'static str> {
    text.parse().map_err(|_| "expected NET=0 or NET=1")
}
