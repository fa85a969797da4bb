//! A campaign's page: the list of jobs, and what each task prepared about its job.

use std::io::Write;

use altsim_circuit::error::Result;
use serde::Serialize;

use super::summary::{self, Summary};
use crate::campaign::baseline::Changes;
use crate::campaign::judge::JobSummary;
use crate::campaign::record::{self, Status};
use crate::report::page::opening::{Opening, Tone};
use crate::report::page::packed::{Packed, Unpacked};
use crate::report::page::{Content, JobView, Page};

/// Of all jobs' faults together, and again of their changes. At about five bytes each, the page
/// stays a file that can be sent.
const MOST_ROWS: usize = 2_000_000;

#[derive(Serialize)]
struct Overview<'a> {
    title: &'a str,
    status: Status,
    tally: String,
    comparison: Option<String>,
    dropped: Option<&'a [String]>,
    jobs: Vec<OverviewRow<'a>>,
}

#[derive(Serialize)]
struct OverviewRow<'a> {
    name: &'a str,
    command: &'a str,
    /// Against the plan and the baseline.
    status: Status,
    /// Of the command alone.
    own_status: Status,
    /// Those that the verdict does not give.
    reasons: &'a [String],
    tone: Tone,
    verdict: String,
    warnings: usize,
    /// The faults, the coverage and the diagnostic coverage, where the job's own page has them.
    figures: [Option<String>; 3],
    worse: Option<usize>,
}

/// What a campaign adds to the view of a job.
#[derive(Serialize)]
struct Details<'a> {
    #[serde(flatten)]
    view: JobView<'a>,
    /// The fault CSV, from the page.
    file: String,
    line: Option<&'a str>,
    changes: Option<ChangesView>,
}

#[derive(Serialize)]
struct ChangesView {
    worse: usize,
    better: usize,
    added: usize,
    removed: usize,
    /// The worse and then the better faults, each with its verdict before and after.
    rows: Packed,
}

impl ChangesView {
    fn new(changes: &Changes, most_rows: usize) -> Self {
        let mut rows = Unpacked::default();
        for change in changes.worse.iter().chain(&changes.better).take(most_rows) {
            rows.push(&[&change.fault, summary::before(change), &change.after]);
        }
        Self {
            worse: changes.worse.len(),
            better: changes.better.len(),
            added: changes.added,
            removed: changes.removed,
            rows: Packed::new(&[rows]),
        }
    }
}

/// How many of the `wanted` rows each gets: the same at most, with what some leave going to others.
fn shares(wanted: &[usize], mut budget: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..wanted.len()).collect();
    order.sort_by_key(|&position| wanted[position]);
    let mut shares = vec![0; wanted.len()];
    for (served, position) in order.into_iter().enumerate() {
        shares[position] = wanted[position].min(budget / (wanted.len() - served));
        budget -= shares[position];
    }
    shares
}

fn content(job: &JobSummary) -> Result<Content> {
    let without_result = || Content {
        opening: Opening::new(Tone::Bad, "The job has no result"),
        faults: None,
    };
    (job.file(record::PAGE)).map_or(Ok(without_result()), |path| record::read_json(&path))
}

pub(super) fn write(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    let share_out = |wanted: fn(&JobSummary) -> Option<usize>| {
        let wanted = summary.jobs.iter().map(|job| wanted(job).unwrap_or(0));
        shares(&Vec::from_iter(wanted), MOST_ROWS)
    };
    let faults = share_out(|job| Some(job.figures.as_ref()?.faults?.total));
    let changes =
        share_out(|job| (job.changes.as_ref()).map(|it| it.worse.len() + it.better.len()));

    let (mut page, mut rows) = (Page::start(out, &summary.title)?, Vec::new());
    for (position, job) in summary.jobs.iter().enumerate() {
        let mut view = JobView::new(&job.name, content(job)?, &job.text, &job.record.messages);
        (view.faults.iter_mut()).for_each(|digest| digest.rows.truncate(faults[position]));
        let (opening, own_status) = (&view.opening, job.record.status);
        let figures = ["faults", "coverage", "diagnostic coverage"];
        rows.push(OverviewRow {
            name: &job.name,
            command: &job.command,
            status: job.status,
            own_status,
            reasons: &job.reasons[job.own_reasons..],
            tone: opening.tone,
            verdict: opening.verdict.clone(),
            warnings: opening.warning_count(),
            figures: figures.map(|label| opening.figure(label).map(String::from)),
            worse: job.changes.as_ref().map(|changes| changes.worse.len()),
        });
        let details = Details {
            view,
            file: format!("{}/{}", job.folder, record::FAULTS),
            line: job.command_line.as_deref(),
            changes: (job.changes.as_ref()).map(|it| ChangesView::new(it, changes[position])),
        };
        page.add(&format!("job-{position}"), &details)?;
    }
    let overview = Overview {
        title: &summary.title,
        status: summary.status,
        tally: summary.tally(),
        comparison: summary.comparison(),
        dropped: summary.dropped_jobs.as_deref(),
        jobs: rows,
    };
    page.add("campaign", &overview)?;
    page.finish()
}

#[cfg(test)]
mod tests {
    #[test]
    fn small_tables_are_whole_and_large_ones_share_the_rest() {
        assert_eq!(super::shares(&[900, 10, 0, 500], 100), [45, 10, 0, 45]);
        assert_eq!(super::shares(&[60, 40], 100), [60, 40]);
    }
}
