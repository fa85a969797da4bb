//! `--html`: the page of one job.

use std::path::Path;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::files;

use super::{Context, Report};
use crate::report::page::{self, JobView, Page};

/// The page is named after `netlist`.
pub(super) fn write(
    path: &Path,
    netlist: &Path,
    report: &impl Report,
    context: &Context,
) -> Result<()> {
    let (charts, table) = report
        .verdicts()
        .map(page::of_verdicts)
        .transpose()?
        .unzip();
    let view = JobView {
        name: &files::stem(netlist),
        status: match report.holds() {
            Answer::Yes => "pass",
            Answer::No => "fail",
            Answer::Undecided => "undecided",
        },
        charts,
        table,
        result: page::abridged(report)?,
        text: &report.to_string(),
        messages: &context.messages(),
    };
    context.create(path)?.finish(|out| {
        let mut page = Page::start(out, view.name)?;
        page.add("job-0", &view)?;
        page.finish()
    })
}
