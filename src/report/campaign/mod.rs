//! The reports of a campaign. None but `timings.csv` holds a time, so equal results give equal files.

mod html;
mod junit;
mod markdown;

use std::io::Write;

use altsim_circuit::error::{Error, Result, counted, listed};
use altsim_circuit::files::spreadsheet::guarded;
use altsim_circuit::support::text::{aligned, grouped, percentage};
use serde_json::{Value, json};

use crate::campaign::baseline::Change;
use crate::campaign::judge::Judged;
use crate::campaign::record::{self, Status};
use crate::campaign::store::{self, Store};
use crate::campaign::{FORMAT, VERSION};

pub(crate) struct Report<'a> {
    pub(crate) title: &'a str,
    pub(crate) jobs: &'a [Judged<'a>],
    /// With a baseline, its jobs that the plan no longer has.
    pub(crate) dropped: Option<Vec<&'a str>>,
}

fn worse<'a>(job: &'a Judged) -> &'a [Change] {
    job.changes.as_ref().map_or(&[], |changes| &changes.worse)
}

fn before(change: &Change) -> &str {
    if change.before.is_empty() {
        "new"
    } else {
        &change.before
    }
}

const FIGURES: [&str; 5] = [
    "faults",
    "detected",
    "coverage",
    "escapes",
    "diagnostic coverage",
];

/// [`FIGURES`], for people.
fn figures(job: &Judged) -> [String; 5] {
    let count = |key: &str| {
        job.result["faults"][key]
            .as_u64()
            .map(grouped)
            .unwrap_or_default()
    };
    let share = |key: &str| job.result[key].as_f64().map(percentage).unwrap_or_default();
    let range = match share("worst_diagnostic_coverage") {
        worst if worst.is_empty() => worst,
        worst => format!("{worst} to {}", share("diagnostic_coverage")),
    };
    let escapes =
        Some(count("escapes")).filter(|count| count != "0" || job.result["alternating"] == true);
    [
        count("total"),
        count("detected"),
        share("coverage"),
        escapes.unwrap_or_default(),
        range,
    ]
}

/// The titles of [`FIGURES`] and then a row for each job, without the columns that all leave empty.
fn figure_table<'a>(jobs: impl IntoIterator<Item = &'a Judged<'a>>) -> Vec<Vec<String>> {
    let rows: Vec<_> = jobs.into_iter().map(figures).collect();
    let is_used = |&column: &usize| rows.iter().any(|row| !row[column].is_empty());
    let used: Vec<usize> = (0..FIGURES.len()).filter(is_used).collect();
    let titles = FIGURES.map(str::to_owned);
    let cells = |row: &[String; 5]| used.iter().map(|&column| row[column].clone()).collect();
    [&titles].into_iter().chain(&rows).map(cells).collect()
}

impl Report<'_> {
    /// The JSON comes last: it marks the folder as that of a finished campaign.
    pub(crate) fn write(&self, store: &Store) -> Result<()> {
        store.write_report(store::SUMMARY_CSV, |out| self.write_csv(out))?;
        store.write_report(store::TIMINGS, |out| self.write_timings(out))?;
        if self.dropped.is_some() {
            store.write_report(store::CHANGES, |out| self.write_changes(out))?;
        }
        store.write_report(store::JUNIT, |out| junit::write(self, out))?;
        store.write_report(store::MARKDOWN, |out| markdown::write(self, out))?;
        store.write_report(store::PAGE, |out| html::write(self, out))?;
        store.write_report(store::SUMMARY_JSON, |out| {
            serde_json::to_writer_pretty(out, &self.json()).map_err(Error::new)
        })
    }

    fn count(&self, status: Status) -> usize {
        self.jobs.iter().filter(|job| job.status == status).count()
    }

    /// Pass, fail or undecided.
    pub(crate) fn status(&self) -> Status {
        match self.jobs.len() - self.count(Status::Pass) {
            _ if !self.baseline_gaps().is_empty() => Status::Fail,
            0 => Status::Pass,
            rest if rest == self.count(Status::Undecided) => Status::Undecided,
            _ => Status::Fail,
        }
    }

    /// `3 jobs: 2 pass, 1 fail`.
    fn tally(&self) -> String {
        let counts = Status::ALL
            .into_iter()
            .filter(|&status| self.count(status) > 0);
        let counts: Vec<String> = counts
            .map(|status| format!("{} {}", self.count(status), status.name()))
            .collect();
        format!("{}: {}", counted(self.jobs.len(), "job"), counts.join(", "))
    }

    /// What the baseline could not guard. It fails the campaign, whatever the jobs do.
    pub(crate) fn baseline_gaps(&self) -> Vec<String> {
        let Some(dropped) = &self.dropped else {
            return Vec::new();
        };
        let mut gaps = Vec::new();
        if self.jobs.iter().all(|job| job.changes.is_none()) {
            gaps.push(
                "NOTHING WAS COMPARED with the baseline: no job has verdicts on both sides".into(),
            );
        }
        if !dropped.is_empty() {
            gaps.push(format!(
                "THE PLAN LACKS {} of the baseline: {}",
                counted(dropped.len(), "job"),
                listed(dropped.iter())
            ));
        }
        gaps
    }

    /// How the jobs compare with the baseline's, if there is one.
    fn comparison(&self) -> Option<String> {
        let dropped = self.dropped.as_ref()?.len();
        let changes = || self.jobs.iter().filter_map(|job| job.changes.as_ref());
        let counts = format!(
            "against the baseline: {} worse, {} better, {} added, {} removed; {} compared, {} not compared, {dropped} dropped",
            counted(
                changes().map(|changes| changes.worse.len()).sum::<usize>(),
                "fault"
            ),
            changes().map(|changes| changes.better.len()).sum::<usize>(),
            changes().map(|changes| changes.added).sum::<usize>(),
            changes().map(|changes| changes.removed).sum::<usize>(),
            counted(changes().count(), "job"),
            self.jobs.len() - changes().count(),
        );
        Some([vec![counts], self.baseline_gaps()].concat().join(". "))
    }

    pub(crate) fn json(&self) -> Value {
        let jobs = self.jobs.iter().map(|job| {
            json!({
                "job": job.job.name,
                "full_name": job.job.full_name,
                "status": job.status,
                "reasons": job.reasons,
                "command": job.job.command(),
                "netlist": job.job.netlist,
                "folder": job.job.folder,
                "result": job.result,
                "changes": job.changes,
            })
        });
        let counts = Status::ALL.map(|status| (status.name(), self.count(status)));
        json!({
            "format": FORMAT,
            "version": VERSION,
            "title": self.title,
            "status": self.status(),
            "counts": Value::from_iter(counts),
            "dropped_jobs": self.dropped,
            "baseline_warnings": self.baseline_gaps(),
            "jobs": jobs.collect::<Value>(),
        })
    }

    pub(crate) fn text(&self) -> String {
        const MOST_NAMED: usize = 50;
        let mut rows = figure_table(self.jobs);
        let labels = (self.jobs.iter()).map(|job| [job.job.name.as_str(), job.status.name()]);
        for (row, labels) in rows
            .iter_mut()
            .zip([["job", "status"]].into_iter().chain(labels))
        {
            row.splice(..0, labels.map(str::to_owned));
        }
        let mut text = aligned(&rows, 2);
        for job in self.jobs.iter().filter(|job| job.status != Status::Pass) {
            text += &format!("\n{}: {}\n", job.job.name, job.status.name());
            job.reasons
                .iter()
                .for_each(|reason| text += &format!("  {reason}\n"));
            for change in worse(job).iter().take(MOST_NAMED) {
                text += &format!(
                    "    {}: was {}; is {}\n",
                    change.fault,
                    before(change),
                    change.after
                );
            }
            if worse(job).len() > MOST_NAMED {
                text += &format!("    ... and the rest in {}\n", store::CHANGES);
            }
        }
        text.push('\n');
        text.extend(self.comparison().map(|line| line + "\n"));
        if !self.baseline_gaps().is_empty() {
            text += "FAILED: the baseline is not matched; to accept that, make this folder the baseline\n";
        }
        text + &self.tally() + "\n"
    }

    fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let fixed = [
            "job", "status", "faults", "detected", "coverage", "command", "netlist", "folder",
            "worse", "reason",
        ];
        // Then every other count, number and property that some job has.
        let mut further: Vec<(bool, &str)> = Vec::new();
        for job in self.jobs {
            for (is_count, object) in [(true, &job.result["faults"]), (false, &job.result)] {
                for (key, value) in object.as_object().into_iter().flatten() {
                    let is_known = fixed
                        .iter()
                        .chain(&["format", "total"])
                        .any(|known| known == key)
                        || further.iter().any(|(_, known)| known == key);
                    if !is_known && (value.is_number() || value.is_boolean()) {
                        further.push((is_count, key));
                    }
                }
            }
        }
        let mut table = csv::Writer::from_writer(out);
        table.write_record(fixed.into_iter().chain(further.iter().map(|&(_, key)| key)))?;
        for job in self.jobs {
            let counts = &job.result["faults"];
            let cell = |value: &Value| {
                if value.is_number() || value.is_boolean() {
                    value.to_string()
                } else {
                    String::new()
                }
            };
            let cells = [
                guarded(&job.job.name).into(),
                job.status.name().into(),
                cell(&counts["total"]),
                cell(&counts["detected"]),
                cell(&job.result["coverage"]),
                job.job.command().into(),
                guarded(&job.job.netlist).into(),
                job.job.folder.clone(),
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

    fn write_timings(&self, out: &mut dyn Write) -> Result<()> {
        let mut table = csv::Writer::from_writer(out);
        table.write_record(["job", "seconds", "reused"])?;
        for job in self.jobs {
            let record::Record { seconds, .. } = job.ending.record;
            table.serialize((
                guarded(&job.job.name),
                format!("{seconds:.4}"),
                job.ending.is_reused,
            ))?;
        }
        Ok(table.flush()?)
    }

    fn write_changes(&self, out: &mut dyn Write) -> Result<()> {
        let mut table = csv::Writer::from_writer(out);
        table.write_record(["job", "fault", "change", "before", "after"])?;
        for (job, changes) in self
            .jobs
            .iter()
            .filter_map(|job| Some((job.job, job.changes.as_ref()?)))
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
}
