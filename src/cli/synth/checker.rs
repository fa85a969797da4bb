//! `altsim synth checker`.

use super::Target;
use crate::check::Code;
use crate::cli::{Console, Outcome};
use crate::error::{Error, Result};
use crate::synth::checker::{checker, xor_checker};

const WIDEST: usize = 1 << 16;
/// An M-of-N checker's size goes with the lesser weight times N.
const LARGEST_WEIGHT_TIMES_WIDTH: usize = 1 << 20;

/// Build a totally self-checking checker for a code
#[derive(Debug, clap::Args)]
#[command(
    before_help = "Examples:\n  altsim synth checker --code berger --data-bits 8 -o checker.bench"
)]
pub(super) struct Arguments {
    /// two-rail, even, odd, M-of-N (such as 2-of-5), berger or alternating
    #[arg(long, value_parser = code)]
    code: Code,
    /// The number of lines to watch, check bits and both rails included
    #[arg(long, value_name = "N", value_parser = count)]
    width: Option<usize>,
    /// The number of data bits, in place of --width
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "width")]
    data_bits: Option<usize>,
    /// For alternating lines, a tree of XOR gates: it needs no flip-flops, but misses two bad lines
    #[arg(long)]
    xor: bool,
    #[command(flatten)]
    target: Target,
}

fn code(name: &str) -> Result<Code, &'static str> {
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

fn count(text: &str) -> Result<usize, String> {
    let count = text
        .parse()
        .ok()
        .filter(|count| (1..=WIDEST).contains(count));
    count.ok_or_else(|| format!("expected a number from 1 to {WIDEST}"))
}

pub(super) fn run(arguments: &Arguments, console: &Console) -> Result<Outcome> {
    let width = match (&arguments.code, arguments.width, arguments.data_bits) {
        (Code::MOfN { .. }, _, Some(_)) => {
            return Err(Error::new("an M-of-N code has no data bits"));
        }
        (_, Some(width), _) | (&Code::MOfN { width, .. }, ..) => width,
        (Code::TwoRail, _, Some(bits)) => 2 * bits,
        (Code::Parity { .. }, _, Some(bits)) => bits + 1,
        (Code::Berger, _, Some(bits)) => bits + bits.ilog2() as usize + 1,
        (_, _, Some(bits)) => bits,
        _ => {
            return Err(Error::new(
                "give the number of lines with --width, or --data-bits",
            ));
        }
    };
    let limits = arguments.target.limits.start(console);
    let built = match (&arguments.code, arguments.xor) {
        (Code::Alternating, true) => xor_checker(width, &limits)?,
        (_, true) => return Err(Error::new("--xor is for --code alternating")),
        (code, false) => checker(code, width, &limits)?,
    };
    arguments.target.deliver(None, &built, console)
}
