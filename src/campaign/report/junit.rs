//! JUnit XML: one suite, with a case for each job, and one for a baseline that is not matched.

use std::io::Write;

use altsim_circuit::error::Result;

use super::summary::{Summary, before, worse};
use crate::campaign::record::Status;
use crate::report::markup::escaped;

/// CI services cut long messages, or refuse them.
const MOST_NAMED: usize = 200;

pub(super) fn write(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    let gaps = &summary.baseline_warnings;
    let unmatched = usize::from(!gaps.is_empty());
    let tests = summary.jobs.len() + unmatched;
    let failures = summary.counts.of(Status::Fail) + unmatched;
    let errors = tests - failures - summary.counts.of(Status::Pass);
    let title = escaped(&summary.title);
    let totals =
        format!(r#"name="{title}" tests="{tests}" failures="{failures}" errors="{errors}""#);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        "<testsuites {totals}>\n  <testsuite {totals} skipped=\"0\">"
    )?;
    for job in &summary.jobs {
        let (name, command) = (escaped(&job.name), &job.command);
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
            ("system-err", &job.record.messages),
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
