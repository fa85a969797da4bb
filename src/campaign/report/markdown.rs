//! A summary for a pull request: what is wrong first, and short enough for a comment.

use std::io::Write;

use altsim_circuit::error::Result;

use super::summary::{Summary, before, figure_table, worse};
use crate::campaign::judge::JobSummary;
use crate::campaign::record::Status;
use crate::campaign::store::{CHANGES, SUMMARY_CSV};
use crate::report::markup::code;

/// Rows in each list.
const MOST_ROWS: usize = 60;

pub(super) fn write(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    writeln!(
        out,
        "## {}: {}\n\n{}",
        code(&summary.title),
        summary.status.name(),
        summary.tally()
    )?;
    if let Some(line) = summary.comparison() {
        writeln!(out, "\n{line}")?;
    }
    let (passed, others): (Vec<&JobSummary>, Vec<&JobSummary>) = summary
        .jobs
        .iter()
        .partition(|job| job.status == Status::Pass);
    if !others.is_empty() {
        write_jobs(&others, out)?;
        writeln!(out)?;
        let reasons = others
            .iter()
            .flat_map(|job| job.reasons.iter().map(|reason| (&job.name, reason)));
        for (name, reason) in reasons.take(MOST_ROWS) {
            writeln!(out, "- {}: {}", code(name), code(reason))?;
        }
    }
    let changes = others
        .iter()
        .flat_map(|job| worse(job).iter().map(|change| (&job.name, change)));
    let count = changes.clone().count();
    if count > 0 {
        writeln!(
            out,
            "\n### Faults that got worse\n\n| job | fault | was | is |\n|---|---|---|---|"
        )?;
        for (name, change) in changes.take(MOST_ROWS) {
            writeln!(
                out,
                "| {} | {} | {} | {} |",
                code(name),
                code(&change.fault),
                code(before(change)),
                code(&change.after)
            )?;
        }
        write_rest(count, CHANGES, out)?;
    }
    if !passed.is_empty() {
        writeln!(out, "\n<details><summary>{} passed</summary>", passed.len())?;
        write_jobs(&passed, out)?;
        writeln!(out, "\n</details>")?;
    }
    Ok(())
}

fn write_jobs(jobs: &[&JobSummary], out: &mut dyn Write) -> Result<()> {
    let table = figure_table(jobs.iter().take(MOST_ROWS).copied());
    let cells =
        |row: &[String]| -> String { row.iter().map(|cell| format!(" {cell} |")).collect() };
    let alignments = "--:|".repeat(table[0].len());
    writeln!(
        out,
        "\n| job | status |{}\n|---|---|{alignments}",
        cells(&table[0])
    )?;
    for (job, row) in jobs.iter().zip(&table[1..]) {
        let (name, status) = (code(&job.name), job.status.name());
        writeln!(out, "| {name} | {status} |{}", cells(row))?;
    }
    write_rest(jobs.len(), SUMMARY_CSV, out)
}

fn write_rest(count: usize, file: &str, out: &mut dyn Write) -> Result<()> {
    if count > MOST_ROWS {
        writeln!(out, "\n{} more are in `{file}`.", count - MOST_ROWS)?;
    }
    Ok(())
}
