//! What `altsim atpg` reports.

mod all_tests;
mod distinction;

use std::fmt;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

pub use all_tests::{AllTests, Extent};
use altsim_circuit::answer::Answer;
use altsim_circuit::design::Design;
use altsim_circuit::error::counted;
use altsim_circuit::fault::Verdicts;
use altsim_circuit::support::text::grouped;
use altsim_proof::atpg::FaultRemark;
use altsim_proof::atpg::scan::ScanTests;
use altsim_proof::testgen::{NEVER_KNOWN, Options, Outcome};
pub use distinction::Distinction;
use serde::Serialize;

use super::scan::Scan;
use super::{Coverage, NDetect, Stopped, VerdictTable};

/// What came of test generation.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Report {
    /// A test set.
    Tests(Box<Tests>),
    /// With `all_tests`, every test of one fault.
    AllTests(Box<AllTests>),
    /// The fault-free circuit failed, and nothing was written.
    Stopped(Stopped),
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tests(tests) => tests.fmt(f),
            Self::AllTests(all) => all.fmt(f),
            Self::Stopped(_) => Ok(()),
        }
    }
}

/// A test set that was written, and what simulating it showed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tests {
    /// How many faults are detected, untestable and aborted.
    #[serde(flatten)]
    pub coverage: Coverage,
    /// How many vectors, or pairs, there are.
    pub vectors: usize,
    /// How many were given to start from.
    #[serde(skip)]
    pub given: usize,
    /// Their file.
    pub output: String,
    /// Whether any vectors can make a fault-free output known. If not, the figures mean nothing.
    pub valid: Answer,
    /// The faults that are untestable under skew, but testable without it.
    pub non_robust: usize,
    /// The faults that are detected only if a 0 wins through over four transistors.
    pub long_zero_path: usize,
    /// With `n_detect`, the faults that a limit left with too few detections.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unfinished: Option<usize>,
    /// With `n_detect`, the faults that are detected that often.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub n_detect: Option<NDetect>,
    /// With `distinguish`, what the added vectors achieved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distinguish: Option<Distinction>,
    /// With `scan_enable`, under which the vectors are patterns.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scan: Option<Scan>,
    /// Then, the faults that no pattern of the kinds that were tried detects, though none is proved untestable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub no_pattern: Option<usize>,
    /// Then, the faults that corrupt loads or unloads, but not surely where a pattern looks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disturbs_shifting: Option<usize>,
    /// Each fault's verdict.
    #[serde(skip)]
    pub verdicts: VerdictTable,
    #[serde(skip)]
    is_compacted: bool,
    #[serde(skip)]
    is_clocked: bool,
}

impl Tests {
    /// What all kinds of tests have, and a function that counts the faults with a remark. `remarks`
    /// go by class.
    fn of_verdicts(
        design: &Arc<Design>,
        verdicts: &Verdicts,
        remarks: &[Option<FaultRemark>],
        alternating: bool,
    ) -> (Self, impl Fn(FaultRemark) -> usize + use<>) {
        let faults = &design.faults;
        let remarks: Arc<[_]> = (0..faults.len())
            .map(|index| remarks[faults.class_of(index)])
            .collect();
        let (mut table, notes) = (
            VerdictTable::new(design, verdicts.by_class.clone()),
            remarks.clone(),
        );
        table.add_column("note", move |index| {
            notes[index].map_or("", FaultRemark::note).to_owned()
        });
        let count = move |remark| remarks.iter().filter(|own| **own == Some(remark)).count();
        let report = Self {
            coverage: Coverage::of_list(
                &design.netlist,
                &design.rules,
                alternating,
                faults,
                &verdicts.by_class,
            ),
            vectors: 0,
            given: 0,
            output: String::new(),
            valid: Answer::Yes,
            non_robust: count(FaultRemark::OnlyWithoutSkew),
            long_zero_path: count(FaultRemark::LongZeroPath),
            unfinished: None,
            n_detect: None,
            distinguish: None,
            scan: None,
            no_pattern: None,
            disturbs_shifting: None,
            verdicts: table,
            is_compacted: false,
            is_clocked: false,
        };
        (report, count)
    }

    pub(crate) fn new(
        design: &Arc<Design>,
        options: &Options,
        tests: Outcome,
        output: &Path,
        n_detect: Option<NonZeroU32>,
    ) -> Self {
        let (common, count) =
            Self::of_verdicts(design, &tests.verdicts, &tests.remarks, options.alternating);
        let mut report = Self {
            vectors: tests.vectors.len(),
            given: options.given.len(),
            output: output.display().to_string(),
            valid: tests.valid,
            unfinished: n_detect.map(|_| count(FaultRemark::Unfinished)),
            n_detect: n_detect.map(|n| NDetect::new(n, &tests.verdicts)),
            distinguish: (tests.distinction.as_ref()).map(|found| Distinction::new(design, found)),
            is_compacted: options.compact_only,
            is_clocked: design.rules.is_clocked(&design.netlist),
            ..common
        };
        if n_detect.is_some() {
            let counts = Vec::from_iter(tests.verdicts.iter().map(|verdict| verdict.detections));
            (report.verdicts).add_column("detections", move |index| counts[index].to_string());
        }
        report
    }

    pub(crate) fn of_patterns(
        design: &Arc<Design>,
        tests: ScanTests,
        scan: Scan,
        given: usize,
        output: &Path,
    ) -> Self {
        let verdicts = Verdicts::new(&design.faults, tests.verdicts);
        let (common, count) = Self::of_verdicts(design, &verdicts, &tests.remarks, false);
        Self {
            vectors: tests.program.patterns.len(),
            given,
            output: output.display().to_string(),
            scan: Some(scan),
            no_pattern: Some(count(FaultRemark::NoPattern)),
            disturbs_shifting: Some(count(FaultRemark::DisturbsShifting)),
            ..common
        }
    }

    pub(crate) fn holds(&self) -> Answer {
        let is_decided = self.coverage.faults.aborted + self.unfinished.unwrap_or(0) == 0
            && (self.distinguish.as_ref()).is_none_or(Distinction::is_decided);
        self.valid.and(Answer::proved(is_decided))
    }
}

impl fmt::Display for Tests {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = match self.coverage.alternating {
            true => "alternating pair",
            false if self.scan.is_some() => "pattern",
            false => "vector",
        };
        let mut tests = format!(
            "{} in {}",
            counted(grouped(self.vectors), unit),
            self.output
        );
        if self.is_compacted {
            tests += &format!(", of {} given", grouped(self.given));
        } else if self.given > 0 {
            tests += &format!(", {} of them given", grouped(self.given));
        }
        let mut rows = vec![("tests", tests)];
        rows.extend(self.scan.as_ref().map(|scan| ("scan", scan.summary())));
        let heading = self.coverage.heading(&rows);
        write!(f, "{heading}\n{}", self.coverage.table())?;

        let unfinished = self.unfinished.unwrap_or(0);
        let mut remark = |count: usize, remark: FaultRemark, meaning: &str| {
            let faults = counted(grouped(count), "fault");
            match count {
                0 => Ok(()),
                _ => writeln!(f, "{faults}: {meaning} (note {})", remark.note()),
            }
        };
        let meaning = "untestable under skew, but testable without --robust";
        remark(self.non_robust, FaultRemark::OnlyWithoutSkew, meaning)?;
        let meaning = "detected only if a 0 wins through over four transistors";
        remark(self.long_zero_path, FaultRemark::LongZeroPath, meaning)?;
        let meaning = "detected too seldom, as a limit ended the search";
        remark(unfinished, FaultRemark::Unfinished, meaning)?;
        let [no_pattern, shifting] =
            [self.no_pattern, self.disturbs_shifting].map(Option::unwrap_or_default);
        let meaning = "beyond what such patterns can set, launch or see";
        remark(no_pattern, FaultRemark::NoPattern, meaning)?;
        let meaning = "corrupting loads or unloads, but not provably where they are compared";
        remark(shifting, FaultRemark::DisturbsShifting, meaning)?;
        self.n_detect.iter().try_for_each(|line| line.fmt(f))?;

        if self.coverage.faults.aborted > 0 {
            writeln!(
                f,
                "\nUNDECIDED: a limit ended the search for the aborted faults"
            )?;
            if self.is_clocked {
                writeln!(
                    f,
                    "through flip-flops the search is bounded: see --depth, --init and --scan"
                )?;
            }
        } else if unfinished > 0 {
            writeln!(
                f,
                "\nUNDECIDED: a limit ended the search for further detections"
            )?;
        }
        self.distinguish.iter().try_for_each(|lines| lines.fmt(f))?;
        write_validity(f, self.valid)
    }
}

fn write_validity(f: &mut fmt::Formatter<'_>, valid: Answer) -> fmt::Result {
    match valid {
        Answer::Yes => Ok(()),
        Answer::No => writeln!(f, "\nFAILED: the run is not valid: {NEVER_KNOWN}"),
        Answer::Undecided => writeln!(
            f,
            "\nUNDECIDED: no vectors were found that make an output known"
        ),
    }
}
