//! A campaign's page: the list of jobs, and what each task prepared about its job.

use std::io::Write;

use altsim_circuit::error::Result;
use serde_json::{Value, json};

use super::{Report, figures};
use crate::campaign::record;
use crate::report::page::{self, MOST_ROWS, Page};

const MOST_CHANGES: usize = 1000;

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

pub(super) fn write(report: &Report, out: &mut dyn Write) -> Result<()> {
    let prepared = report.jobs.iter().map(|job| {
        job.file(record::PAGE)
            .map_or(Ok(json!({})), |path| record::read_json(&path))
    });
    let prepared = prepared.collect::<Result<Vec<Value>>>()?;
    let counts = |key: &str| -> Vec<usize> {
        prepared
            .iter()
            .map(|data| data["digest"][key].as_u64().unwrap_or(0) as usize)
            .collect()
    };
    let rows = counts("rows");
    let shares = shares(&rows, MOST_ROWS);

    let mut page = Page::start(out, report.title)?;
    let jobs = report.jobs.iter().map(|job| {
        json!({
            "name": job.job.name,
            "command": job.job.command(),
            "status": job.status,
            "reasons": job.reasons,
            "figures": figures(job),
            "coverage": job.result["coverage"],
            "worse": job.changes.as_ref().map(|changes| changes.worse.len()),
        })
    });
    let overview = json!({
        "title": report.title,
        "status": report.status(),
        "tally": report.tally(),
        "comparison": report.comparison(),
        "dropped": report.dropped,
        "jobs": jobs.collect::<Value>(),
    });
    page.add("campaign", &overview)?;
    for (position, (job, mut data)) in report.jobs.iter().zip(prepared).enumerate() {
        let table = if shares[position] == rows[position] {
            record::FAULTS
        } else {
            record::PAGE_ROWS
        };
        data["table"] = job
            .file(table)
            .map(|path| page::first_rows(&path, shares[position]))
            .transpose()?
            .into();
        data["file"] = format!("{}/{}", job.job.folder, record::FAULTS).into();
        data["line"] = job.job.command_line().into();
        data["result"] = page::abridged(&job.result);
        data["text"] = job.text.as_str().into();
        data["messages"] = job.ending.record.messages.as_str().into();
        if let Some(changes) = &job.changes {
            let list = |all: &[_]| json!({ "count": all.len(), "first": all[..all.len().min(MOST_CHANGES)] });
            data["changes"] = json!({
                "worse": list(&changes.worse),
                "better": list(&changes.better),
                "added": changes.added,
                "removed": changes.removed,
            });
        }
        page.add(&format!("job-{position}"), &data)?;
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
