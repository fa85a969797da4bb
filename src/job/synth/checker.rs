//! `altsim synth checker`.

use altsim_circuit::error::{Error, Result};
use altsim_proof::check::Code;
use altsim_synth::checker::{checker, xor_checker};
use altsim_synth::mapped;
use serde::{Deserialize, Serialize};

pub use super::Report;
use super::{FaultSpec, MapSpec, TargetSpec};
use crate::job::{Context, Files, Job, Relation};

const WIDEST: usize = 1 << 16;
/// An M-of-N checker's size goes with the lesser weight times N.
const LARGEST_WEIGHT_TIMES_WIDTH: usize = 1 << 20;

/// Build a totally self-checking checker for a code
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(default)]
pub struct Spec {
    /// two-rail, even, odd, M-of-N (such as 2-of-5), berger or alternating
    #[arg(long)]
    pub code: String,
    /// The number of lines to watch, check bits and both rails included
    #[arg(long, value_name = "N")]
    pub width: Option<usize>,
    /// The number of data bits, in place of --width
    #[arg(long, value_name = "N")]
    pub data_bits: Option<usize>,
    /// For alternating lines, a tree of XOR gates: it needs no flip-flops, but misses two bad lines
    #[arg(long)]
    pub xor: bool,
    /// Its cells.
    #[command(flatten)]
    pub cells: MapSpec,
    /// Where the result goes, and when to give up.
    #[command(flatten)]
    pub target: TargetSpec,
}

impl Job for Spec {
    type Report = Report;

    fn relations() -> Vec<Relation> {
        let own = [
            Relation::AtMostOne(&["width", "data-bits"]),
            Relation::Excludes(&["xor"], &["map", "max-fanin"]),
        ];
        [&own, MapSpec::RELATIONS].concat()
    }

    fn files(&self) -> Files {
        Files::default()
            .reading(&self.cells.map)
            .writing([&self.target.output])
    }

    fn perform(&self, context: &Context) -> Result<Report> {
        let code =
            named(&self.code).map_err(|cause| Error::in_options(format!("--code: {cause}")))?;
        for (option, count) in [("width", self.width), ("data-bits", self.data_bits)] {
            if count.is_some_and(|count| !(1..=WIDEST).contains(&count)) {
                return Err(Error::in_options(format!(
                    "--{option}: expected a number from 1 to {WIDEST}"
                )));
            }
        }
        let width = match (&code, self.width, self.data_bits) {
            (Code::MOfN { .. }, _, Some(_)) => {
                return Err(Error::in_options("an M-of-N code has no data bits"));
            }
            (_, Some(width), _) | (&Code::MOfN { width, .. }, ..) => width,
            (Code::TwoRail, _, Some(bits)) => 2 * bits,
            (Code::Even | Code::Odd, _, Some(bits)) => bits + 1,
            (Code::Berger, _, Some(bits)) => bits + bits.ilog2() as usize + 1,
            (_, _, Some(bits)) => bits,
            _ => {
                return Err(Error::in_options(
                    "give the number of lines with --width, or --data-bits",
                ));
            }
        };
        let limits = self.target.start(context)?;
        let built = match (&code, self.xor) {
            (Code::Alternating, true) => xor_checker(width, &limits)?,
            (_, true) => return Err(Error::in_options("--xor is for --code alternating")),
            (code, false) if self.cells.is_given() => {
                self.cells.check_format(&self.target.output)?;
                let library = self
                    .cells
                    .library(None, &FaultSpec::default(), &[], context)?;
                mapped::checker(code, width, &library, &limits)?
            }
            (code, false) => checker(code, width, &limits)?,
        };
        self.target.deliver(None, &built, context)
    }
}

fn named(name: &str) -> Result<Code, &'static str> {
    match Code::named(name) {
        None | Some(Code::Any) => {
            Err("expected two-rail, even, odd, M-of-N, berger or alternating")
        }
        Some(Code::MOfN { ones, width })
            if width > WIDEST
                || ones.min(width.saturating_sub(ones)) * width > LARGEST_WEIGHT_TIMES_WIDTH =>
        {
            Err("its checker would have millions of gates")
        }
        Some(code) => Ok(code),
    }
}
