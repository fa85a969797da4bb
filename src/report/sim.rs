//! The report of `sim`.

use std::fmt;
use std::num::NonZeroU64;

use altsim_circuit::fault::{Status, Verdict};
use altsim_circuit::support::text::grouped;
use altsim_engine::safety::Class;
use serde::Serialize;

use super::flips::BitFlips;
use super::fmeda::Fmeda;
use super::proofs::Proofs;
use super::safety::{self, Safety};
use super::scan::Scan;
use super::statistics::{Delays, Sample};
use super::text::step_noun;
use super::why::Why;
use super::{Coverage, NDetect, Stopped, VerdictTable};

/// What came of a simulation.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Report {
    /// Every fault has its verdict.
    Graded(Box<Graded>),
    /// The fault-free circuit failed.
    Stopped(Stopped),
    /// A shard of a campaign leaves the report to the join.
    #[doc(hidden)]
    Shard {},
}

impl Report {
    /// The results, unless the run was [stopped](Self::Stopped).
    pub fn graded(&self) -> Option<&Graded> {
        match self {
            Self::Graded(graded) => Some(graded),
            _ => None,
        }
    }
}

/// The results of a simulation.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Graded {
    /// The counts. Bit flips and an injected set have only the totals.
    #[serde(flatten)]
    pub coverage: Coverage,
    /// How many vectors, or pairs, were applied.
    pub vectors: u64,
    /// The run was cancelled after those vectors. It passes no gate.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
    /// With `scan_enable`, under which the vectors are patterns.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scan: Option<Scan>,
    /// With `n_detect`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_detect: Option<NDetect>,
    /// If the faults are a sample of more.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample: Option<Sample>,
    /// With the model `bit-flip`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bit_flips: Option<BitFlips>,
    /// With `inject`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub injected: Option<Injected>,
    /// From a fault's first effect to its flag. A plain combinational run of pairs has none, nor
    /// has any run without pairs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flag_delay: Option<Delays>,
    /// With alarms: the safety classes, and diagnostic coverage.
    #[serde(flatten, serialize_with = "safety::with_coverage")]
    pub safety: Option<Safety>,
    /// With `prove`, if the run is valid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proofs: Option<Proofs>,
    /// With `why`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why: Option<Why>,
    /// With any option of the FMEDA table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fmeda: Option<Fmeda>,
    /// Whether the fault-free circuit had a known data output, and raised no alarm.
    pub valid: bool,
    /// The last vector, or pair, that detected a new fault.
    #[serde(skip)]
    pub last_detection: Option<NonZeroU64>,
    /// Why the run fails, in words: it is not valid, or misses a threshold.
    #[serde(skip)]
    pub shortfalls: Vec<String>,
    /// Each fault's verdict.
    #[serde(skip)]
    pub verdicts: VerdictTable,
    /// The stimulus, in words.
    #[serde(skip)]
    pub(crate) stimulus: String,
    /// The clocks and their timing in words, unless there is just one edge of one.
    #[serde(skip)]
    pub(crate) clocks: Option<String>,
}

impl Graded {
    /// Each fault's name and safety class, in the order of `verdicts`. It is empty without alarms.
    pub fn classes(&self) -> impl Iterator<Item = (String, Class)> {
        let classes = self.safety.iter().flat_map(|safety| &*safety.by_fault);
        classes
            .zip(self.verdicts.iter())
            .map(|(&class, row)| (row.fault, class))
    }
}

/// What became of the one circuit that has all the injected faults.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Injected {
    /// Their names, apart by commas.
    pub fault: String,
    /// Whether it was detected.
    pub status: Status,
    /// The first vector or pair that detects it.
    pub first: Option<NonZeroU64>,
    /// The first pair in which every output alternates and some output is wrong.
    pub escape: Option<NonZeroU64>,
}

impl Injected {
    pub(crate) fn new(fault: String, verdict: Verdict) -> Self {
        Self {
            fault,
            status: verdict.status,
            first: verdict.first,
            escape: verdict.escape,
        }
    }

    fn text(&self, unit: &str) -> String {
        let at = |time| format!(" at {unit} {}", grouped(time));
        let first = self.first.map(at).unwrap_or_default();
        let escape = self.escape.map(|time| format!("; escapes{}", at(time)));
        format!(
            "\n{}: {}{first}{}\n",
            self.fault,
            self.status,
            escape.unwrap_or_default()
        )
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.graded().map_or(Ok(()), |graded| graded.fmt(f))
    }
}

impl fmt::Display for Graded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let coverage = &self.coverage;
        let unit = step_noun(coverage.alternating, self.scan.is_some());
        let mut rows = vec![("stimulus", self.stimulus.clone())];
        rows.extend(self.clocks.clone().map(|clocks| ("clocks", clocks)));
        rows.extend(self.scan.as_ref().map(|scan| ("scan", scan.summary())));
        f.write_str(&coverage.heading(&rows))?;
        if let Some(flips) = &self.bit_flips {
            flips.fmt(f)?;
        } else if let Some(injected) = &self.injected {
            f.write_str(&injected.text(unit))?;
        } else {
            write!(f, "\n{}", coverage.table())?;
            self.sample.map_or(Ok(()), |sample| sample.fmt(f))?;
            if let Some(last) = self.last_detection {
                writeln!(f, "the last new detection is at {unit} {}", grouped(last))?;
            }
            self.n_detect.map_or(Ok(()), |n_detect| n_detect.fmt(f))?;
            // With alarms, a fault that reaches no output is no gap: the dangerous ones are named.
            if self.safety.is_none() && self.why.is_none() {
                f.write_str(&coverage.undetected())?;
            }
        }
        if let Some(delays) = self.flag_delay.filter(|delays| delays.faults > 0) {
            write!(
                f,
                "\n{}",
                delays.line("from a fault's first effect to its flag", unit)
            )?;
        }
        if let Some(safety) = &self.safety {
            f.write_str(&safety.text_of_run(unit))?;
        }
        self.proofs.iter().try_for_each(|proofs| proofs.fmt(f))?;
        self.why.iter().try_for_each(|why| why.fmt(f))?;
        self.fmeda.iter().try_for_each(|fmeda| fmeda.fmt(f))?;
        (self.shortfalls.iter()).try_for_each(|cause| writeln!(f, "\nFAILED: {cause}"))
    }
}
