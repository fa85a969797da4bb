//! What became of all jobs of a campaign, as JSON and text.

use std::fmt;

use altsim_circuit::error::{counted, listed};
use altsim_circuit::support::text::{aligned, grouped, percentage};
use serde::Serialize;

use crate::campaign::baseline::Change;
use crate::campaign::judge::JobSummary;
use crate::campaign::record::Status;
use crate::campaign::{VERSION, store};

/// What became of all jobs: the content of `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Of altsim, with a hash of its source.
    pub version: &'static str,
    /// The plan's.
    pub title: String,
    /// Pass, fail or undecided.
    pub status: Status,
    /// How many jobs have each status.
    pub counts: StatusCounts,
    /// With a baseline, its jobs that the plan lacks.
    pub dropped_jobs: Option<Vec<String>>,
    /// What the baseline could not guard. It fails the campaign, whatever the jobs do.
    pub baseline_warnings: Vec<String>,
    /// In the order of the plan.
    pub jobs: Vec<JobSummary>,
}

/// How many jobs have each [`Status`].
#[derive(Clone, Copy, Debug)]
pub struct StatusCounts([usize; Status::ALL.len()]);

impl StatusCounts {
    /// How many have this one.
    pub fn of(&self, status: Status) -> usize {
        self.0[status as usize]
    }
}

impl Serialize for StatusCounts {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Status::ALL.map(|status| (status, self.of(status))))
    }
}

pub(super) fn worse(job: &JobSummary) -> &[Change] {
    job.changes.as_ref().map_or(&[], |changes| &changes.worse)
}

pub(super) fn before(change: &Change) -> &str {
    if change.before.is_empty() {
        "new"
    } else {
        &change.before
    }
}

const FIGURES: [&str; 5] = [
    "faults",
    "detected",
    "coverage",
    "escapes",
    "diagnostic coverage",
];

/// [`FIGURES`], for people.
fn figures(job: &JobSummary) -> [String; 5] {
    let Some(figures) = &job.figures else {
        return Default::default();
    };
    let range = figures
        .worst_diagnostic_coverage
        .zip(figures.diagnostic_coverage);
    let escapes = (figures.faults).filter(|faults| faults.escapes > 0 || figures.alternating);
    [
        figures.faults.map(|faults| grouped(faults.total)),
        figures.faults.map(|faults| grouped(faults.detected)),
        figures.coverage.map(percentage),
        escapes.map(|faults| grouped(faults.escapes)),
        range.map(|(worst, observed)| format!("{} to {}", percentage(worst), percentage(observed))),
    ]
    .map(Option::unwrap_or_default)
}

/// The titles of [`FIGURES`] and then a row for each job, without the columns that all leave empty.
pub(super) fn figure_table<'a>(jobs: impl IntoIterator<Item = &'a JobSummary>) -> Vec<Vec<String>> {
    let rows: Vec<_> = jobs.into_iter().map(figures).collect();
    let is_used = |&column: &usize| rows.iter().any(|row| !row[column].is_empty());
    let used: Vec<usize> = (0..FIGURES.len()).filter(is_used).collect();
    let titles = FIGURES.map(str::to_owned);
    let cells = |row: &[String; 5]| used.iter().map(|&column| row[column].clone()).collect();
    [&titles].into_iter().chain(&rows).map(cells).collect()
}

fn baseline_warnings(jobs: &[JobSummary], dropped: &[String]) -> Vec<String> {
    let mut warnings = Vec::new();
    if jobs.iter().all(|job| job.changes.is_none()) {
        warnings.push(
            "NOTHING WAS COMPARED with the baseline: no job has verdicts on both sides".into(),
        );
    }
    if !dropped.is_empty() {
        let (count, names) = (counted(dropped.len(), "job"), listed(dropped));
        warnings.push(format!("THE PLAN LACKS {count} of the baseline: {names}"));
    }
    warnings
}

impl Summary {
    pub(in crate::campaign) fn new(
        title: &str,
        jobs: Vec<JobSummary>,
        dropped_jobs: Option<Vec<String>>,
    ) -> Self {
        let count = |status| jobs.iter().filter(|job| job.status == status).count();
        let warnings = (dropped_jobs.as_ref())
            .map_or_else(Vec::new, |dropped| baseline_warnings(&jobs, dropped));
        Self {
            version: VERSION,
            title: title.into(),
            status: match jobs.len() - count(Status::Pass) {
                _ if !warnings.is_empty() => Status::Fail,
                0 => Status::Pass,
                rest if rest == count(Status::Undecided) => Status::Undecided,
                _ => Status::Fail,
            },
            counts: StatusCounts(Status::ALL.map(count)),
            dropped_jobs,
            baseline_warnings: warnings,
            jobs,
        }
    }

    /// `3 jobs: 2 pass, 1 fail`.
    pub(super) fn tally(&self) -> String {
        let counts = Status::ALL
            .into_iter()
            .filter(|&status| self.counts.of(status) > 0);
        let counts: Vec<String> = counts
            .map(|status| format!("{} {}", self.counts.of(status), status.name()))
            .collect();
        format!("{}: {}", counted(self.jobs.len(), "job"), counts.join(", "))
    }

    /// How the jobs compare with the baseline's, if there is one.
    pub(super) fn comparison(&self) -> Option<String> {
        let dropped = self.dropped_jobs.as_ref()?.len();
        let changes = || self.jobs.iter().filter_map(|job| job.changes.as_ref());
        let counts = format!(
            "against the baseline: {} worse, {} better, {} added, {} removed; {} compared, {} not compared, {dropped} dropped",
            counted(
                changes().map(|changes| changes.worse.len()).sum::<usize>(),
                "fault"
            ),
            changes().map(|changes| changes.better.len()).sum::<usize>(),
            changes().map(|changes| changes.added).sum::<usize>(),
            changes().map(|changes| changes.removed).sum::<usize>(),
            counted(changes().count(), "job"),
            self.jobs.len() - changes().count(),
        );
        Some(
            [vec![counts], self.baseline_warnings.clone()]
                .concat()
                .join(". "),
        )
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_NAMED: usize = 50;
        let mut rows = figure_table(&self.jobs);
        let labels = (self.jobs.iter()).map(|job| [job.name.as_str(), job.status.name()]);
        for (row, labels) in rows
            .iter_mut()
            .zip([["job", "status"]].into_iter().chain(labels))
        {
            row.splice(..0, labels.map(str::to_owned));
        }
        f.write_str(&aligned(&rows, 2))?;
        for job in self.jobs.iter().filter(|job| job.status != Status::Pass) {
            writeln!(f, "\n{}: {}", job.name, job.status.name())?;
            (job.reasons.iter()).try_for_each(|reason| writeln!(f, "  {reason}"))?;
            for change in worse(job).iter().take(MOST_NAMED) {
                let Change { fault, after, .. } = change;
                writeln!(f, "    {fault}: was {}; is {after}", before(change))?;
            }
            if worse(job).len() > MOST_NAMED {
                writeln!(f, "    ... and the rest in {}", store::CHANGES)?;
            }
        }
        writeln!(f)?;
        (self.comparison().iter()).try_for_each(|line| writeln!(f, "{line}"))?;
        if !self.baseline_warnings.is_empty() {
            writeln!(
                f,
                "FAILED: the baseline is not matched; to accept that, make this folder the baseline"
            )?;
        }
        writeln!(f, "{}", self.tally())
    }
}
