//! Writes the files that a campaign keeps of every job.

use std::io::Write;
use std::path::Path;

use altsim_circuit::error::{Error, Result};
use serde::Serialize;

use super::{FORMAT, gates, record};
use crate::job::{Context, Files};
use crate::report::VerdictTable;
use crate::report::page::Content;

/// A report's JSON as it is stored: without the time, so that equal results give equal files.
#[derive(Serialize)]
struct StoredReport<'a, R> {
    format: u32,
    #[serde(flatten)]
    report: &'a R,
}

pub(super) fn write_json(report: &impl Serialize, out: &mut dyn Write) -> Result<()> {
    let stored = StoredReport {
        format: FORMAT,
        report,
    };
    serde_json::to_writer_pretty(out, &stored).map_err(Error::new)
}

pub(super) fn write<T>(
    name: &str,
    context: &Context,
    write: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<T> {
    context.create(Path::new(name))?.finish(write)
}

pub(super) fn write_report(report: &(impl Serialize + ToString), context: &Context) -> Result<()> {
    write(record::RESULT, context, |out| {
        write_json(report, out)?;
        Ok(writeln!(out)?)
    })?;
    let text = report.to_string();
    write(record::REPORT, context, |out| {
        Ok(out.write_all(text.as_bytes())?)
    })
}

/// `own` are the files that the job has written itself.
pub(super) fn write_verdicts(table: &VerdictTable, own: &Files, context: &Context) -> Result<()> {
    if !own.results.contains(&record::FAULTS.into()) {
        write(record::FAULTS, context, |out| table.write_csv(out))?;
    }
    write(record::GATES, context, |out| {
        gates::write(table.design().drawn(), out)
    })
}

pub(super) fn write_page(content: &Content, context: &Context) -> Result<()> {
    write(record::PAGE, context, |out| {
        serde_json::to_writer(out, content).map_err(Error::new)
    })
}
