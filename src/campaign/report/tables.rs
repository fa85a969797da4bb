//! A campaign's CSV files.

use std::io::Write;

use altsim_circuit::error::Result;
use altsim_circuit::files::spreadsheet::guarded;
use serde_json::Value;

use super::summary::Summary;

/// Only a number or a Boolean gets a column of the summary.
fn is_figure(value: &Value) -> bool {
    value.is_number() || value.is_boolean()
}

fn cell(value: &Value) -> String {
    match is_figure(value) {
        true => value.to_string(),
        false => String::new(),
    }
}

pub(super) fn write_summary(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    let fixed = [
        "job", "status", "faults", "detected", "coverage", "command", "netlist", "folder", "worse",
        "reason",
    ];
    // Then every other count, number and property that some job has.
    let mut further: Vec<(bool, &str)> = Vec::new();
    for job in &summary.jobs {
        for (is_count, object) in [(true, &job.result["faults"]), (false, &job.result)] {
            for (key, value) in object.as_object().into_iter().flatten() {
                let is_known = fixed
                    .iter()
                    .chain(&["format", "total"])
                    .any(|known| known == key)
                    || further.iter().any(|(_, known)| known == key);
                if !is_known && is_figure(value) {
                    further.push((is_count, key));
                }
            }
        }
    }
    let mut table = csv::Writer::from_writer(out);
    table.write_record(fixed.into_iter().chain(further.iter().map(|&(_, key)| key)))?;
    for job in &summary.jobs {
        let counts = &job.result["faults"];
        let cells = [
            guarded(&job.name).into(),
            job.status.name().into(),
            cell(&counts["total"]),
            cell(&counts["detected"]),
            cell(&job.result["coverage"]),
            job.command.clone(),
            guarded(&job.netlist).into(),
            job.folder.clone(),
            job.changes
                .as_ref()
                .map(|changes| changes.worse.len().to_string())
                .unwrap_or_default(),
            guarded(&job.reasons.join("; ")).into(),
        ];
        let rest = further.iter().map(|&(is_count, key)| {
            cell(if is_count {
                &counts[key]
            } else {
                &job.result[key]
            })
        });
        table.write_record(cells.into_iter().chain(rest))?;
    }
    Ok(table.flush()?)
}

pub(super) fn write_timings(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["job", "seconds", "reused"])?;
    for job in &summary.jobs {
        let seconds = job.record.seconds;
        table.serialize((guarded(&job.name), format!("{seconds:.4}"), job.is_reused))?;
    }
    Ok(table.flush()?)
}

pub(super) fn write_changes(summary: &Summary, out: &mut dyn Write) -> Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["job", "fault", "change", "before", "after"])?;
    for (job, changes) in summary
        .jobs
        .iter()
        .filter_map(|job| Some((job, job.changes.as_ref()?)))
    {
        for (direction, list) in [("worse", &changes.worse), ("better", &changes.better)] {
            for change in list {
                table.serialize((
                    guarded(&job.name),
                    guarded(&change.fault),
                    direction,
                    &change.before,
                    &change.after,
                ))?;
            }
        }
    }
    Ok(table.flush()?)
}
