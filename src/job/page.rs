//! The page of one job.

use std::io::Write;

use altsim_circuit::error::Result;

use super::Report;
use crate::report::page::digest::Digest;
use crate::report::page::opening::Opening;
use crate::report::page::{Content, JobView, Page};

/// `text` is the report's, and `messages` are the job's remarks.
pub(crate) fn content(report: &impl Report, text: &str, messages: &str) -> Content {
    Content {
        opening: Opening::settled(report.opening(), report.holds(), text, messages),
        faults: report.verdicts().map(Digest::new),
    }
}

pub(crate) fn write(
    name: &str,
    report: &impl Report,
    messages: &str,
    out: &mut dyn Write,
) -> Result<()> {
    let text = &report.to_string();
    let view = JobView::new(name, content(report, text, messages), text, messages);
    let mut page = Page::start(out, name)?;
    page.add("job-0", &view)?;
    page.finish()
}
