//! A campaign's page: the list of jobs, and what each task prepared about its job.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use altsim_circuit::error::Result;
use altsim_circuit::files;
use serde::Serialize;

use super::summary::{Summary, figures};
use crate::campaign::baseline::Change;
use crate::campaign::record::{self, Status};
use crate::report::page::{self, Charts, JobView, MOST_ROWS, Page};

const MOST_CHANGES: usize = 1000;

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
    status: Status,
    reasons: &'a [String],
    figures: [String; 5],
    coverage: Option<f64>,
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
    changes: Option<ChangesView<'a>>,
}

#[derive(Serialize)]
struct ChangesView<'a> {
    worse: FirstChanges<'a>,
    better: FirstChanges<'a>,
    added: usize,
    removed: usize,
}

#[derive(Serialize)]
struct FirstChanges<'a> {
    count: usize,
    first: &'a [Change],
}

fn first_of(all: &[Change]) -> FirstChanges<'_> {
    let (count, first) = (all.len(), &all[..all.len().min(MOST_CHANGES)]);
    FirstChanges { count, first }
}

/// The header and the first `rows` rows of a CSV file.
fn first_rows(path: &Path, rows: usize) -> Result<String> {
    let read = || -> Result<String> {
        let mut source = csv::Reader::from_reader(File::open(path)?);
        let mut text = Vec::new();
        let mut copy = csv::Writer::from_writer(&mut text);
        copy.write_record(source.byte_headers()?)?;
        (source.byte_records().take(rows)).try_for_each(|row| copy.write_record(&row?))?;
        drop(copy);
        Ok(files::text(text))
    };
    read().map_err(|error| error.in_file(path))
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

pub(super) fn write(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    let charts = (summary.jobs.iter()).map(|job| {
        job.file(record::PAGE)
            .map(|path| record::read_json(&path))
            .transpose()
    });
    let charts: Vec<Option<Charts>> = charts.collect::<Result<_>>()?;
    let rows = Vec::from_iter(
        charts
            .iter()
            .map(|charts| charts.as_ref().map_or(0, |it| it.digest.rows)),
    );
    let shares = shares(&rows, MOST_ROWS);

    let mut page = Page::start(out, &summary.title)?;
    let jobs = summary.jobs.iter().map(|job| OverviewRow {
        name: &job.name,
        command: &job.command,
        status: job.status,
        reasons: &job.reasons,
        figures: figures(job),
        coverage: job.figures.as_ref().and_then(|figures| figures.coverage),
        worse: job.changes.as_ref().map(|changes| changes.worse.len()),
    });
    let overview = Overview {
        title: &summary.title,
        status: summary.status,
        tally: summary.tally(),
        comparison: summary.comparison(),
        dropped: summary.dropped_jobs.as_deref(),
        jobs: jobs.collect(),
    };
    page.add("campaign", &overview)?;
    for (position, (job, charts)) in summary.jobs.iter().zip(charts).enumerate() {
        let table = job.file(match shares[position] == rows[position] {
            true => record::FAULTS,
            false => record::PAGE_ROWS,
        });
        let details = Details {
            view: JobView {
                name: &job.name,
                status: job.status.name(),
                charts,
                table: (table.map(|path| first_rows(&path, shares[position]))).transpose()?,
                result: page::abridged(&job.result)?,
                text: &job.text,
                messages: &job.record.messages,
            },
            file: format!("{}/{}", job.folder, record::FAULTS),
            line: job.command_line.as_deref(),
            changes: job.changes.as_ref().map(|changes| ChangesView {
                worse: first_of(&changes.worse),
                better: first_of(&changes.better),
                added: changes.added,
                removed: changes.removed,
            }),
        };
        page.add(&format!("job-{position}"), &details)?;
    }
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
