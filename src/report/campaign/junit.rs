//! JUnit XML: one suite, with a case for each job, and one for a baseline that is not matched.

use std::io::Write;

use altsim_circuit::error::Result;

use super::{Report, before, worse};
use crate::campaign::record::Status;
use crate::report::markup::escaped;

/// CI services cut long messages, or refuse them.
const MOST_NAMED: usize = 200;

pub(super) fn write(report: &Report, out: &mut dyn Write) -> Result<()> {
    let gaps = report.baseline_gaps();
    let unmatched = usize::from(!gaps.is_empty());
    let tests = report.jobs.len() + unmatched;
    let failures = report.count(Status::Fail) + unmatched;
    let errors = tests - failures - report.count(Status::Pass);
    let title = escaped(report.title);
    let totals =
        format!(r#"name="{title}" tests="{tests}" failures="{failures}" errors="{errors}""#);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        "<testsuites {totals}>\n  <testsuite {totals} skipped=\"0\">"
    )?;
    for job in report.jobs {
        let (name, command) = (escaped(&job.job.name), job.job.command());
        writeln!(
            out,
            r#"    <testcase name="{name}" classname="{title}.{command}">"#
        )?;
        if job.status != Status::Pass {
            let tag = if job.status == Status::Fail {
                "failure"
            } else {
                "error"
            };
            let changes = worse(job).iter().take(MOST_NAMED);
            let changes = changes.map(|change| {
                format!(
                    "{}: was {}; is {}",
                    change.fault,
                    before(change),
                    change.after
                )
            });
            let lines: Vec<String> = job.reasons.iter().cloned().chain(changes).collect();
            let (message, details) = (escaped(&job.reasons.join("; ")), escaped(&lines.join("\n")));
            writeln!(
                out,
                r#"      <{tag} type="{}" message="{message}">{details}</{tag}>"#,
                job.status.name()
            )?;
        }
        for (tag, text) in [
            ("system-out", &job.text),
            ("system-err", &job.ending.record.messages),
        ] {
            if !text.is_empty() {
                writeln!(out, "      <{tag}>{}</{tag}>", escaped(text))?;
            }
        }
        writeln!(out, "    </testcase>")?;
    }
    if !gaps.is_empty() {
        let message = escaped(&gaps.join("; "));
        writeln!(
            out,
            r#"    <testcase name="baseline" classname="{title}.campaign">
      <failure type="fail" message="{message}">{message}</failure>
    </testcase>"#
        )?;
    }
    Ok(writeln!(out, "  </testsuite>\n</testsuites>")?)
}
